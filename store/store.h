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

/* Is shown the changes of each checkpoint that a commit applied, in order, once it has succeeded.
 */
struct store_witness {
    void (*see)(void *user, const Ipc__Records *changes);
    void *user;
};

/* store_commit(), before a witness. */
enum store_result store_commit_before(struct store *store, Ipc__Checkpoint *const *checkpoints,
                                      size_t count, const struct store_witness *witness,
                                      struct error *error);

/* Makes the last commit durable. */
enum store_result store_sync(struct store *store, struct error *error);

/* What is committed for a source below SOURCE_COUNT; run 0 where there is nothing. */
const Ipc__Mark *store_mark(const struct store *store, uint32_t source);

/* Of the file, in octets. */
uint64_t store_size(const struct store *store);

/* Copying one store to another. Marks are not copied: no manager of the copy knows their runs. */

/* Where a scan stands. Zeroed to start. */
struct store_cursor {
    uint32_t section; /* these two name the next record, if it exists */
    uint64_t key;
    bool done;
};

/*
 * Adds the next records as CHANGE_PUT: at least one, and then until records_size() reaches
 * `max_size`. Each call sees the last commit. Neither this nor the next may meet staged changes.
 */
enum store_result store_scan(struct store *store, struct store_cursor *cursor, uint64_t max_size,
                             struct records *records, struct error *error);

/* Appends one record's value. False where there is none, or it cannot be read. */
bool store_get(struct store *store, uint32_t section, uint64_t key, struct buffer *value);

/*
 * Applies changes in a transaction that stays open, and that no reader sees. A failure, a
 * store_commit() and store_close() each abandon all that is staged.
 */
enum store_result store_stage(struct store *store, const Ipc__Records *changes,
                              struct error *error);

/* Commits all that is staged, or abandons it. */
enum store_result store_publish(struct store *store, struct error *error);
void store_abandon(struct store *store);
