/*
 * The EN-DC proxy (TS 36.423 clause 8.7.17): a paired relay between cells and an en-gNB, which
 * turns additions away on the cells' behalf. Its `core` is a struct relays.
 */
#pragma once

#include "gwmgr/pair/share.h"
#include "gwmgr/x2/paths.h"

/* Of one association: all 256 of today's, and some. */
#define ENDC_MAX_INSTANCES 320

struct endc_counters {
    uint64_t status_indications;
    uint64_t additions_passed;
    uint64_t rejected_for_overload;
    uint64_t rejected_for_path;
};

struct endc_gnb {
    struct relay relay;
    struct paths paths;
    bool paths_changed;
    bool paths_suspect; /* the association that reported one may be gone */
    size_t overloaded_pairs;
    size_t next_review;
    struct share share;
    struct endc_counters counters;
};

struct endc_pair {
    struct pair pair;
    uint64_t cell;            /* its key, once the near leg is `named` */
    VEC(uint32_t) overloaded; /* interface instances, or X2AP_NO_INSTANCE */
};

extern const struct legs_core endc_core;

/* endc_cells.c: which cells may use the proxy. */

/* Whether a cell's message, which is indexed in the relays' `pdu`, passes. May free the pair. */
bool endc_admit(struct pair *pair, struct bytes pdu);

/* Ends some of the pairs that a reload, a block or the setup timeout no longer admits. */
void endc_review(struct endc_gnb *gnb);

void endc_name_cell(struct pair *pair, uint64_t key);

static inline struct endc_gnb *endc_gnb_of(const struct relay *relay)
{
    return (struct endc_gnb *)relay;
}

static inline struct endc_pair *endc_pair_of(const struct pair *pair)
{
    return (struct endc_pair *)pair;
}
