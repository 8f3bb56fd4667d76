/* Where things are: addresses and host names, prefixes, and paths. */
#include "conf/reader.h"

#include <limits.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define DIGITS "0123456789"

/*
 * A last label that is a number is no host name (RFC 1123 clause 2.1). The resolver would take
 * "10.1" and "010.0.0.1" for addresses that were hardly meant.
 */
static bool is_host_name(const char *text)
{
    static const char allowed[] = DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ-_.";
    size_t length = strspn(text, allowed);
    if (length == 0 || length > 254 || text[length] != '\0' || strchr("-.", text[0]) != NULL ||
        strstr(text, "..") != NULL)
        return false;
    length -= text[length - 1] == '.';
    const char *dot = memrchr(text, '.', length);
    const char *label = dot != NULL ? dot + 1 : text;
    return label + strspn(label, DIGITS) < text + length && strncasecmp(label, "0x", 2) != 0;
}

/* IPv4 first, then the lowest: a name server that rotates its answers must not move a peer. */
static bool is_preferred(const struct net_address *a, const struct net_address *b)
{
    if (a->family != b->family)
        return a->family == AF_INET;
    return memcmp(a->octets, b->octets, sizeof a->octets) < 0;
}

static bool resolve(struct conf_reader *reader, const char *name, struct net_address *address)
{
    if (reader->offline)
        return conf_fail(reader, "host names are not looked up here; give \"%.60s\" as an address",
                         name);
    const struct addrinfo hints = {.ai_family = AF_UNSPEC, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found = NULL;
    const int status = getaddrinfo(name, NULL, &hints, &found);
    if (status != 0)
        return conf_fail(reader, "cannot resolve \"%.100s\": %s; correct it, or give an address",
                         name, gai_strerror(status));
    for (const struct addrinfo *each = found; each != NULL; each = each->ai_next) {
        struct net_address candidate;
        net_address_from_socket(each->ai_addr, &candidate);
        if (each == found || is_preferred(&candidate, address))
            *address = candidate;
    }
    freeaddrinfo(found);
    return true;
}

/* Peers' addresses reach us with ::ffff:a.b.c.d as IPv4, so that is what must match them. */
static bool parse_numeric(const char *text, struct net_address *address)
{
    if (!net_address_parse(text, address))
        return false;
    struct sockaddr_storage socket_address;
    net_address_to_socket(address, 0, &socket_address);
    net_address_from_socket((const struct sockaddr *)&socket_address, address);
    return true;
}

static bool parse_address(struct conf_reader *reader, const struct conf_field *field,
                          const char *text, void *value)
{
    (void)field;
    if (parse_numeric(text, value))
        return true;
    if (is_host_name(text))
        return resolve(reader, text, value);
    const char *colon = strchr(text, ':');
    const char *remedy = "write it as 192.0.2.1, with no leading zeros, or as 2001:db8::1";
    if (strchr(text, ',') != NULL)
        remedy = "put several addresses in [brackets]";
    else if (strstr(text, "]:") != NULL || (colon != NULL && strchr(colon + 1, ':') == NULL))
        remedy = "give the port under a key of its own";
    else if (strchr(text, '/') != NULL)
        remedy = "leave out the prefix length";
    return conf_fail(reader, "\"%.60s\" is no IP address or host name; %s", text, remedy);
}

static json_t *write_address(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_string(net_address_text(value).text);
}

const struct conf_type conf_address_type = {.parse = parse_address, .write = write_address};

/* The value is a whole struct net_endpoint, of which this fills the addresses. */
static bool read_addresses(struct conf_reader *reader, const struct conf_field *field,
                           const struct conf_node *node, void *value)
{
    static const struct conf_field one = {.type = &conf_address_type};
    struct net_endpoint *endpoint = value;
    const size_t count = conf_item_count(node);
    if (count == 0 && (field->flags & CONF_REQUIRED) != 0)
        return conf_fail(reader, "the value is missing; give an IP address or a host name");
    if (count > NET_MAX_ADDRESSES)
        return conf_fail(reader, "%zu addresses; give at most %d", count, NET_MAX_ADDRESSES);
    for (size_t i = 0; i < count; i++) {
        if (!conf_read(reader, &one, conf_item(node, i), &endpoint->addresses[i]))
            return false;
        for (size_t k = 0; k < i; k++)
            if (net_address_equal(&endpoint->addresses[k], &endpoint->addresses[i]))
                return conf_fail(reader, "%s is listed twice; remove one",
                                 net_address_text(&endpoint->addresses[i]).text);
    }
    endpoint->address_count = count;
    return true;
}

static json_t *write_addresses(const struct conf_field *field, const void *value)
{
    const struct net_endpoint *endpoint = value;
    json_t *array = json_array();
    for (size_t i = 0; i < endpoint->address_count; i++)
        json_array_append_new(array, write_address(field, &endpoint->addresses[i]));
    return array;
}

const struct conf_type conf_addresses_type = {.read = read_addresses, .write = write_addresses};

static struct net_address network_of(const struct net_prefix *prefix)
{
    struct net_address network = prefix->address;
    for (size_t bit = prefix->bits; bit < 8 * sizeof network.octets; bit++)
        network.octets[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
    return network;
}

static bool parse_prefix(struct conf_reader *reader, const struct conf_field *field,
                         const char *text, void *value)
{
    (void)field;
    struct net_prefix *prefix = value;
    const char *slash = strchrnul(text, '/');
    struct label address;
    snprintf(address.text, sizeof address.text, "%.*s", (int)(slash - text), text);
    const uint64_t width = strchr(address.text, ':') != NULL ? 128 : 32;
    uint64_t bits = width;
    if (!parse_numeric(address.text, &prefix->address) ||
        (*slash == '/' && !text_parse_number(slash + 1, width, &bits)))
        return conf_fail(reader, "\"%.60s\" is not a prefix; write 10.0.0.0/8 or 2001:db8::/32",
                         text);
    if (width == 128 && prefix->address.family == AF_INET)
        return conf_fail(reader, "\"%.60s\" is IPv4 in disguise; write it as IPv4", text);
    prefix->bits = (uint8_t)bits;
    const struct net_address network = network_of(prefix);
    return net_address_equal(&network, &prefix->address) ||
           conf_fail(reader, "\"%.60s\" has bits set past its length; write %s/%u, or %s alone",
                     text, net_address_text(&network).text, prefix->bits, address.text);
}

static json_t *write_prefix(const struct conf_field *field, const void *value)
{
    (void)field;
    const struct net_prefix *prefix = value;
    return json_sprintf("%s/%u", net_address_text(&prefix->address).text, prefix->bits);
}

const struct conf_type conf_prefix_type = {.parse = parse_prefix, .write = write_prefix};

/* Leaves ".." alone, since what it means depends on symbolic links. */
static void append_components(struct buffer *out, const char *path, size_t size)
{
    for (size_t at = 0, length = 0; at < size; at += length + 1) {
        length = strcspn(path + at, "/");
        if (length > 1 || (length == 1 && path[at] != '.'))
            buffer_printf(out, "/%.*s", (int)length, path + at);
    }
}

char *conf_absolute_path(const char *path, const char *anchor)
{
    struct buffer out = {0};
    char current[PATH_MAX];
    if (path[0] != '/' && anchor != NULL)
        append_components(&out, anchor, (size_t)(strrchr(anchor, '/') - anchor));
    else if (path[0] != '/' && getcwd(current, sizeof current) != NULL)
        append_components(&out, current, strlen(current));
    else if (path[0] != '/')
        return NULL;
    append_components(&out, path, strlen(path));
    if (out.size == 0)
        buffer_printf(&out, "/");
    return (char *)out.data;
}

/* Not a `parse`, because a path keeps the spaces around it. */
static bool read_path(struct conf_reader *reader, const struct conf_field *field,
                      const struct conf_node *node, void *value)
{
    (void)field;
    if (node->kind != CONF_NODE_SCALAR || node->text[0] == '\0')
        return conf_fail(reader, "found no path; give one");
    if (node->text[0] == '~' || node->text[0] == '$')
        return conf_fail(reader, "\"%.60s\" is not expanded; write the path in full", node->text);
    char *path = conf_absolute_path(node->text, reader->conf->path);
    *(char **)value = path;
    if (strlen(path) >= PATH_MAX || !conf_is_plain_text(path))
        return conf_fail(reader, "\"%.100s\" is too long or not printable UTF-8; use another path",
                         path);
    return true;
}

const struct conf_type conf_path_type = {
    .read = read_path, .write = conf_write_string, .release = conf_release_string};
