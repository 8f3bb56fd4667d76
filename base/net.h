/* IP addresses and SCTP endpoints as plain values. */
#pragma once

#include "base/identity.h"

#include <stddef.h>
#include <sys/socket.h>

#define NET_MAX_ADDRESSES 8

/* `family` is AF_INET or AF_INET6. Unused octets are zero. */
struct net_address {
    uint16_t family;
    uint8_t octets[16];
};

struct net_prefix {
    struct net_address address;
    uint8_t bits;
};

struct net_endpoint {
    struct net_address addresses[NET_MAX_ADDRESSES]; /* more than one: multi-homing */
    size_t address_count;
    uint16_t port;
    uint16_t udp_port; /* the udp stack only */
};

/* Numeric addresses only. */
bool net_address_parse(const char *text, struct net_address *address);
struct label net_address_text(const struct net_address *address);
bool net_address_equal(const struct net_address *a, const struct net_address *b);

/* An IPv4-mapped IPv6 address comes out as IPv4. Returns the port. */
uint16_t net_address_from_socket(const struct sockaddr *from, struct net_address *address);
socklen_t net_address_to_socket(const struct net_address *address, uint16_t port,
                                struct sockaddr_storage *to);

bool net_prefix_contains(const struct net_prefix *prefix, const struct net_address *address);

bool net_endpoint_equal(const struct net_endpoint *a, const struct net_endpoint *b);

/* The first address and the SCTP port: "192.0.2.1:36412" or "[2001:db8::1]:36412". */
struct label net_endpoint_text(const struct net_endpoint *endpoint);
