/* The reductions in force on one Iu link: TS 25.413 clause 8.25.1, once for each scope. */
#pragma once

#include "base/steps.h"
#include "gwmgr/pair/pair.h"
#include "gwmgr/pair/share.h"
#include "iuproto/ranap.h"

#define MAX_CUTS 1024 /* toward each side */

/* The traffic that a signal is about. */
struct scope {
    enum side toward;
    struct m3ua_points points;
    enum ranap_domain domain; /* RANAP_NO_DOMAIN: both */
};

enum traffic_class {
    TRAFFIC_ALL,
    TRAFFIC_DELAY_TOLERANT,
    TRAFFIC_CLASS_COUNT,
};

struct cut {
    struct scope scope;
    struct ranap_node node; /* that the latest signal named, for the operator */
    struct steps steps[TRAFFIC_CLASS_COUNT];
    struct share shares[TRAFFIC_CLASS_COUNT];
};

struct signal {
    struct scope scope;
    struct ranap_node node;
    enum traffic_class class;
    uint32_t steps;
};

/* Zeroed to start. The owner sets `conf` and `now_ms` before each call. */
struct cuts {
    const struct conf_iu *conf;
    uint64_t now_ms;
    VEC(struct cut) toward[SIDE_COUNT];
};

enum signal_outcome {
    SIGNAL_APPLIED,
    SIGNAL_IGNORED,
    SIGNAL_NO_ROOM,
};

enum signal_outcome cuts_signal(struct cuts *cuts, const struct signal *signal);

/* Whether this message falls to a cut. Where several cover it, the deepest alone applies. */
bool cuts_take(struct cuts *cuts, enum side toward, uint32_t point, enum ranap_domain domain,
               enum traffic_class class);

/* Runs the increase timers, and forgets the cuts that are over. Returns whether there were any. */
bool cuts_advance(struct cuts *cuts);

/* The deepest step in force toward a side. */
uint32_t cuts_deepest(const struct cuts *cuts, enum side toward);

/* Times are stored on the wall clock, which is `unix_offset_ms` ahead of `now_ms`. */
void cuts_save(const struct cuts *cuts, uint64_t unix_offset_ms, struct arena *arena,
               Kept__Relayed *record);
void cuts_load(struct cuts *cuts, uint64_t unix_offset_ms, const Kept__Relayed *record);
void cuts_free(struct cuts *cuts);

/* NULL stands for an absent node. */
Kept__Node *node_save(struct ranap_node node, struct arena *arena);
struct ranap_node node_load(const Kept__Node *saved);
