#include "base/net.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

bool net_address_parse(const char *text, struct net_address *address)
{
    *address = (struct net_address){.family = strchr(text, ':') != NULL ? AF_INET6 : AF_INET};
    return inet_pton(address->family, text, address->octets) == 1;
}

struct label net_address_text(const struct net_address *address)
{
    struct label label = {"-"};
    inet_ntop(address->family, address->octets, label.text, sizeof label.text);
    return label;
}

bool net_address_equal(const struct net_address *a, const struct net_address *b)
{
    return a->family == b->family && memcmp(a->octets, b->octets, sizeof a->octets) == 0;
}

uint16_t net_address_from_socket(const struct sockaddr *from, struct net_address *address)
{
    *address = (struct net_address){.family = AF_INET};
    if (from->sa_family == AF_INET) {
        struct sockaddr_in v4;
        memcpy(&v4, from, sizeof v4);
        memcpy(address->octets, &v4.sin_addr, 4);
        return ntohs(v4.sin_port);
    }
    struct sockaddr_in6 v6;
    memcpy(&v6, from, sizeof v6);
    if (IN6_IS_ADDR_V4MAPPED(&v6.sin6_addr)) {
        memcpy(address->octets, &v6.sin6_addr.s6_addr[12], 4);
    } else {
        address->family = AF_INET6;
        memcpy(address->octets, &v6.sin6_addr, 16);
    }
    return ntohs(v6.sin6_port);
}

socklen_t net_address_to_socket(const struct net_address *address, uint16_t port,
                                struct sockaddr_storage *to)
{
    if (address->family == AF_INET) {
        struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&v4.sin_addr, address->octets, 4);
        memcpy(to, &v4, sizeof v4);
        return sizeof v4;
    }
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
    memcpy(&v6.sin6_addr, address->octets, 16);
    memcpy(to, &v6, sizeof v6);
    return sizeof v6;
}

bool net_prefix_contains(const struct net_prefix *prefix, const struct net_address *address)
{
    const size_t whole = prefix->bits / 8U;
    const unsigned rest = prefix->bits % 8U;
    return prefix->address.family == address->family &&
           memcmp(prefix->address.octets, address->octets, whole) == 0 &&
           (rest == 0 ||
            (prefix->address.octets[whole] ^ address->octets[whole]) >> (8 - rest) == 0);
}

bool net_endpoint_equal(const struct net_endpoint *a, const struct net_endpoint *b)
{
    if (a->address_count != b->address_count || a->port != b->port || a->udp_port != b->udp_port)
        return false;
    for (size_t i = 0; i < a->address_count; i++)
        if (!net_address_equal(&a->addresses[i], &b->addresses[i]))
            return false;
    return true;
}

struct label net_endpoint_text(const struct net_endpoint *endpoint)
{
    const bool v6 = endpoint->addresses[0].family == AF_INET6;
    struct label label;
    snprintf(label.text, sizeof label.text, "%s%.46s%s:%u", v6 ? "[" : "",
             net_address_text(&endpoint->addresses[0]).text, v6 ? "]" : "", endpoint->port);
    return label;
}
