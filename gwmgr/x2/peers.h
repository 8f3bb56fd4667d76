/* The X2 gateway's table of eNBs, and of who has exchanged messages with whom. */
#pragma once

#include "aper/container.h"
#include "base/hashmap.h"
#include "gwmgr/pair/leg.h"

/* An exchange past these limits is still routed; its ends only miss their X2 RELEASE. */
#define X2_MAX_CONTACTS_BEGUN 4096
#define X2_MAX_CONTACTS (1U << 20)

struct x2_gateway;

struct x2_peer {
    struct leg leg;
    struct x2_gateway *gateway;
    uint32_t slot;
    uint64_t key; /* once its leg is `named`: it has registered, or is configured */
    uint64_t since_unix_ms;

    const struct conf_x2_enb *conf; /* NULL unless we connect to it */
    uint32_t retry_ms;
    struct error failure; /* why a configured eNB is not up */

    struct list contacts[2]; /* those that it began, and those that others began */
    uint32_t contact_counts[2];
    struct list in_changed;
};

struct x2_counters {
    uint64_t registrations;
    uint64_t routed;
    uint64_t releases;
};

struct x2_gateway {
    struct legs *legs;
    VEC(struct x2_peer *) peers; /* NULL in a free slot */
    VEC(uint32_t) free_slots;
    size_t accepted_count;
    size_t next_review;
    struct hashmap by_key;
    struct hashmap by_link; /* of the last manager, until the start */
    struct hashmap contacts;
    struct list changed;
    struct x2_counters counters;
    struct aper_pdu pdu;
    struct buffer out;
};

struct x2_peer *x2_add_peer(struct x2_gateway *gateway);
void x2_name_peer(struct x2_peer *peer, uint64_t key);

/* Aborts its association, and leaves the store as it is. */
void x2_free_peer(struct x2_peer *peer);

/* NULL where there is none. A configured eNB is found while it is down too. */
struct x2_peer *x2_find_peer(const struct x2_gateway *gateway, uint64_t key);

/* False where a limit keeps the exchange from being remembered. */
bool x2_add_contact(struct x2_peer *from, struct x2_peer *to);

/* Forgets one of the peer's contacts, and returns its other end. NULL where none is left. */
struct x2_peer *x2_take_contact(struct x2_peer *peer);

/* x2_keep_changed() will store the peer. */
void x2_mark_changed(struct x2_peer *peer);
void x2_keep_changed(struct x2_gateway *gateway);

/* Adds the contacts of a stored record. Its peer and theirs must be in the table. */
void x2_load_contacts(void *gateway, uint64_t link, struct bytes value);
