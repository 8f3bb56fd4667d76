/*
 * The store: an LMDB environment in STATE_DIR/store. One process writes it and any may read it.
 * The folder comes into being whole and is moved aside whole, and a reader opens it afresh for
 * each read, so no reader ever sees half a store or an old one.
 */
#pragma once

#include "ipc/changes.h"

/* Raise it when an older henbgw could misread what this one writes. */
#define STORE_FORMAT 1

enum store_result {
    STORE_OK,
    STORE_FAILED,  /* for now: a full disk, say */
    STORE_BROKEN,  /* until it is closed and opened again */
    STORE_DAMAGED, /* for good */
    STORE_NEWER,   /* of a format that this version does not know */
};

/* Reading. */

/* The `read` of struct change_source. Some damage kills the caller: see store_inspect(). */
enum store_result store_read(const char *state_dir, uint32_t first, uint32_t step, uint32_t end,
                             Ipc__Mark *mark,
                             void (*visit)(void *user, const struct record *change), void *user,
                             struct error *error);

/* Writing. The process must not be reading at the same time. */

/*
 * Checks every page and record in a process of its own, because LMDB trusts its file and may crash
 * on it. For the writer, before store_open(). Changes nothing. No store at all is STORE_OK.
 */
enum store_result store_inspect(const char *state_dir, struct error *error);

/* Renames the store, and appends its new name within `state_dir` to `name`. */
bool store_move_aside(const char *state_dir, struct buffer *name, struct error *error);

struct store;

/*
 * Creates the store where there is none. Its file stays under `max_size`, and its records under a
 * third of that, so that there is always room to replace or delete them all.
 */
enum store_result store_open(const char *state_dir, uint64_t max_size, struct store **store,
                             struct error *error);

/* NULL is ignored. */
void store_close(struct store *store);

/*
 * Applies each checkpoint that follows its source's mark, in one transaction: all or none. A power
 * cut may take back the last commit, whole, until store_sync() or the next commit.
 */
enum store_result store_commit(struct store *store, Ipc__Checkpoint *const *checkpoints,
                               size_t count, struct error *error);

/* Makes the last commit durable. */
enum store_result store_sync(struct store *store, struct error *error);

/* What is committed for a source below SOURCE_COUNT; run 0 where there is nothing. */
const Ipc__Mark *store_mark(const struct store *store, uint32_t source);

/* Of the file, in octets. */
uint64_t store_size(const struct store *store);
