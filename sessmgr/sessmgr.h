/*
 * The worker's core: the eNB and UE contexts of its shards. It does no I/O and reads no clock, and
 * the same checkpoint and events always give the same state and the same PDUs.
 */
#pragma once

#include "ipc/changes.h"

struct sessmgr;

struct sessmgr_options {
    uint32_t index;
    uint32_t worker_count;
    uint64_t hash_seed; /* a secret, so that cells cannot choose ids that collide */
    uint64_t incarnation;
    Ipc__Fate predecessor;
    struct change_source store;

    /* Sends a FromWorker message, valid during the call. None may be lost or reordered. */
    void (*send)(void *context, struct bytes frame);
    /* May be NULL. Lets a test make an event fatal. */
    void (*before_event)(void *context, const struct record *event);
    void *context;
};

struct sessmgr *sessmgr_new(const struct sessmgr_options *options);
void sessmgr_free(struct sessmgr *worker);

/* Call it whenever a manager may have appeared. A manager ignores repeats. */
void sessmgr_hello(struct sessmgr *worker);

/* Handles a ToWorker message. False where it is none. */
bool sessmgr_receive(struct sessmgr *worker, struct bytes frame);
