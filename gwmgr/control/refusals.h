/*
 * The last refusal of each cell. A few cells that retry soon fill the core's ring of errors, and
 * the operator may ask about another, so refusals are copied out of the ring at every tick.
 */
#pragma once

#include "base/hashmap.h"
#include "base/memory.h"
#include "gwmgr/core/counters.h"

#define REFUSALS_KEPT 4096

struct refusal {
    uint64_t key; /* a digest of the cell's id or, without one, of its address */
    struct error_entry entry;
};

/* Zeroed to start. */
struct refusals {
    VEC(struct refusal) all;
    struct hashmap index;
    size_t oldest;   /* the next to make way, once `all` is full */
    uint64_t copied; /* of the core's errors */
};

bool error_is_refusal(const struct error_entry *entry);

/* Copies what is new in `errors`. */
void refusals_update(struct refusals *refusals, const struct errors *errors);

/* Call it too when the core's errors start again from none. */
void refusals_clear(struct refusals *refusals);
