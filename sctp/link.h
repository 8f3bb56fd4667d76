/*
 * The table behind the made-up ports. usrsctp walks all its registered addresses for every packet,
 * so it gets only one, and tells peers apart by a port number of our making: their link's.
 *
 * A link that only an INIT has asked for is *tentative*. Those are bounded, and the oldest gives
 * way, so a flood of INITs can take neither memory nor the place of an association.
 */
#pragma once

#include "base/hashmap.h"
#include "sctp/carrier.h"
#include "sctp/driver.h"

enum {
    LINK_FIRST_NUMBER = 16,     /* lower ports are free for other uses */
    LINK_MAX_CONFIRMED = 40000, /* usrsctp's own limit of associations */
    LINK_MAX_TENTATIVE = 16384,
    LINK_OFFERED_TAGS = 4,
};

struct link {
    struct route route;
    struct carrier *carrier;
    struct channel *channel; /* NULL while tentative */
    struct ring tentative;
    uint16_t number;
    bool outgoing;
    uint8_t offer_count;
    uint32_t offered_tags[LINK_OFFERED_TAGS]; /* of our last INIT ACKs */
    struct tags tags;
    uint32_t acknowledged_tsn;
    uint64_t open_packet; /* the serial number of a packet that more DATA may join, or 0 */
};

struct links {
    struct link *by_number[UINT16_MAX + 1];
    struct hashmap by_route;
    struct hashmap by_tag;
    struct ring tentative;
    size_t count;
    size_t tentative_count;
    uint16_t last_number;
};

/* On zeroed memory. `seed` must be secret, as peers choose their addresses and ports. */
void links_init(struct links *links, uint64_t seed);
void links_free(struct links *links);

/* Adds a tentative link, which holds the carrier. NULL at LINK_MAX_CONFIRMED. */
struct link *links_add(struct links *links, struct carrier *carrier, const struct route *route);
void links_remove(struct links *links, struct link *link);

/* The link carries an association from now on. */
void links_confirm(struct links *links, struct link *link, struct channel *channel);

/* Removes the tentative links of a carrier and SCTP port. */
void links_remove_tentative(struct links *links, const struct carrier *carrier, uint16_t port);

void links_set_local_tag(struct links *links, struct link *link, uint32_t tag);
void links_set_peer_udp_port(struct links *links, struct link *link, uint16_t port);

struct link *links_find(const struct links *links, const struct route *route);

/* Finds a link by our tag and all of the route but the peer's address and UDP port. */
struct link *links_find_by_tag(const struct links *links, const struct route *route, uint32_t tag);
