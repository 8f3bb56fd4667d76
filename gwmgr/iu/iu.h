/*
 * The Iu relay: a paired relay for M3UA between RNCs (the near side) and the core network (the far
 * side), which acts on RANAP's OVERLOAD in their place. Its `core` is a struct relays.
 */
#pragma once

#include "gwmgr/iu/cuts.h"
#include "gwmgr/iu/routes.h"

#define IU_MAX_PAIRS 1024

/* Each is about the side that is protected. New connections go to the core, PAGING to an RNC. */
struct iu_counters {
    uint64_t signals_applied;
    uint64_t signals_ignored;
    uint64_t passed;
    uint64_t cut;
    uint64_t exempt;
    uint64_t empty_requests;
    uint64_t overloads_sent; /* of our own, to that side */
};

struct iu_link {
    struct relay relay;
    struct cuts cuts;
    bool cuts_changed;
    struct iu_counters toward[SIDE_COUNT];
};

struct iu_pair {
    struct pair pair;
    routes routes;
    bool routes_changed;
};

extern const struct legs_core iu_core;

static inline struct iu_link *iu_link_of(const struct relay *relay)
{
    return (struct iu_link *)relay;
}

static inline struct iu_pair *iu_pair_of(const struct pair *pair)
{
    return (struct iu_pair *)pair;
}

/*
 * Sends an OVERLOAD to one end of every route, in the name of its other end, whose id is added to
 * `ies` where it is known. Returns how many were sent.
 */
size_t iu_send_overload(struct iu_link *link, enum side toward, const struct ranap_ies *ies);
