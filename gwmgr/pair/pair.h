/*
 * The paired relay. Each association that a relay accepts (its near leg) is paired with a new one
 * to the relay's peer (its far leg). Messages pass on their streams, unless the rules stop them,
 * and when one leg ends so does the other. The near leg is not read until the far one is up, and
 * neither is read while the other's queue is long, so SCTP's own flow control loses nothing.
 */
#pragma once

#include "aper/container.h"
#include "base/hashmap.h"
#include "gwmgr/pair/kept.pb-c.h"
#include "gwmgr/pair/leg.h"

enum side {
    SIDE_NEAR,
    SIDE_FAR,
    SIDE_COUNT,
};

static inline enum side side_opposite(enum side side)
{
    return side == SIDE_NEAR ? SIDE_FAR : SIDE_NEAR;
}

/* It points into the configuration in force. */
struct relay_settings {
    const char *name;
    const struct net_endpoint *listen;
    const struct net_endpoint *peer;
    const void *entry; /* a conf_en_gnb or a conf_iu */
};

struct relays;

/* The first member of the rules' own record of a relay. */
struct relay {
    struct relays *relays;
    char *name;
    struct relay_settings settings;
    VEC(struct pair *) pairs;
    size_t pairs_up;
    uint64_t relayed[SIDE_COUNT]; /* by the side that they came from */
    uint64_t failed_at_ms;
    struct error failure; /* why the latest attempt to connect failed; empty if it did not */
};

/* The first member of the rules' own record of a pair. */
struct pair {
    struct relay *relay;
    size_t index;
    struct leg legs[SIDE_COUNT];
    bool up;
    uint64_t since_unix_ms;
};

/* A protocol's part. What `save_*` puts in a record is allocated from the arena. */
struct relay_rules {
    const char *kinds[SIDE_COUNT];
    size_t max_pairs; /* of all relays together; 0: the near legs are cells, under admission */
    size_t relay_size;
    size_t pair_size;

    /* False past the last. */
    bool (*settings)(const struct conf *conf, size_t index, struct relay_settings *settings);
    /* Whether the message passes. Where it does not, this may call pair_abort(). */
    bool (*inspect)(struct pair *pair, enum side from, const struct leg_message *message);
    void (*tick)(struct relay *relay);
    void (*clear_counters)(struct relay *relay);

    void (*save_pair)(const struct pair *pair, struct arena *arena, Kept__Relayed *record);
    void (*load_pair)(struct pair *pair, const Kept__Relayed *record);
    void (*free_pair)(struct pair *pair);
    void (*save_relay)(const struct relay *relay, struct arena *arena, Kept__Relayed *record);
    void (*load_relay)(struct relay *relay, const Kept__Relayed *record);
    void (*free_relay)(struct relay *relay);
};

struct relays {
    struct legs *legs;
    const struct relay_rules *rules;
    VEC(struct relay *) relays; /* in the configuration's order */
    size_t pair_count;
    VEC(struct leg *) orphans; /* of the last manager, until relays_start() */
    struct hashmap orphan_index;
    struct arena arena;
    struct aper_pdu pdu; /* scratch, for the rules */
    struct buffer out;
};

/* These make up a struct legs_core, whose `core` is a struct relays. */
struct relays *relays_create(struct legs *legs, const struct relay_rules *rules);
struct leg *relays_inherit(void *core, uint64_t id);
void relays_start(void *core);
struct leg *relays_accept(void *core, size_t door, void *assoc, uint64_t id,
                          const struct net_endpoint *peer);
void relays_reconfigure(void *core);
void relays_tick(void *core);
void relays_clear_counters(void *core);
void relays_destroy(void *core);

#define RELAYS_CORE(name, door, create)                                                      \
    {                                                                                        \
        name, door, create, relays_inherit, relays_start, relays_accept, relays_reconfigure, \
            relays_tick, relays_clear_counters, relays_destroy                               \
    }

/* NULL where there is none. */
struct relay *relays_find(const struct relays *relays, const char *name);

/* Whether the peer could not be reached at the latest attempt, within the last minute. */
bool relay_is_unreachable(const struct relay *relay);

/* Aborts both legs, and frees the pair. */
void pair_abort(struct pair *pair);

/* For the rules, after they change what they save. */
void relay_keep(struct relay *relay);
void pair_keep(struct pair *pair);
