/* Keeps the store open and writable through damage and a full disk. */
#pragma once

#include "ipc/child.h"
#include "store/store.h"

/* Zeroed but for `child` to start. */
struct keeper {
    struct child *child;
    struct store *store; /* NULL while it cannot be opened */
    bool inspected;
    struct error error; /* empty while all is well */
    struct log_limit log_limit;
    struct buffer moved_to;
};

/* Opens the store unless it is open. A damaged one is moved aside, and an empty one begun. */
enum store_result keeper_open(struct keeper *keeper);
void keeper_close(struct keeper *keeper);

/* Moves the store aside. The next keeper_open() begins an empty one. */
void keeper_discard(struct keeper *keeper, const char *why);

/* A failure shows in the status. The sender repeats what is not confirmed. */
void keeper_commit(struct keeper *keeper, Ipc__Checkpoint *const *checkpoints, size_t count);

void keeper_sync(struct keeper *keeper);

/* Appends a StoreStatus message. */
struct bytes keeper_status(struct keeper *keeper, struct buffer *out);
