/* Keeps the store open and writable through damage and a full disk. */
#pragma once

#include "ipc/child.h"
#include "store/store.h"

/* Zeroed but for `child` to start. */
struct keeper {
    struct child *child;
    struct store *store; /* NULL while it cannot be opened */
    uint64_t generation; /* changes whenever `store` does */
    bool inspected;
    struct error error;      /* empty while all is well */
    uint64_t doubt_until_ms; /* before this, no success ends `error` */
    bool mending;            /* the last attempt was such a success */
    struct log_limit log_limit;
    struct buffer moved_to;
};

/* Opens the store unless it is open. A damaged one is moved aside, and an empty one begun. */
enum store_result keeper_open(struct keeper *keeper);
void keeper_close(struct keeper *keeper);

/* Moves the store aside. The next keeper_open() begins an empty one. */
void keeper_discard(struct keeper *keeper, const char *why);

/* A failure shows in the status. The sender repeats what is not confirmed. */
bool keeper_commit(struct keeper *keeper, Ipc__Checkpoint *const *checkpoints, size_t count,
                   const struct store_witness *witness);

/* Acts on the outcome of another's write to `store`, which may close it. */
void keeper_heed(struct keeper *keeper, enum store_result result, const struct error *error);

void keeper_sync(struct keeper *keeper);

/* Appends a StoreStatus message, with `cluster` in it. */
struct bytes keeper_status(struct keeper *keeper, struct bytes cluster, struct buffer *out);
