/*
 * How the store lies in LMDB. Numbers are big-endian, so that keys sort by table and key.
 *
 *   database   key                 value
 *   (main)     "format"            4 octets; here in every version
 *   marks      source (1)          run (8), event (8)
 *   owner-N    table (1), key (8)  checksum (4), then the record
 */
#pragma once

#include "store/store.h"

#include <limits.h>
#include <lmdb.h>

#define LAYOUT_OWNERS (OWNER_MANAGER + 1)
#define LAYOUT_KEY_SIZE 9
#define LAYOUT_CHECKSUM_SIZE 4
#define LAYOUT_FOLDER "store"

/* Results of our own, beside LMDB's and errno. */
enum {
    LAYOUT_ABSENT = -1,
    LAYOUT_NEWER = -2,
    LAYOUT_NO_FORMAT = -3,
    LAYOUT_BAD_RECORD = -4,
    LAYOUT_EMPTY_FILE = -5,
    LAYOUT_OVER_LIMIT = -6,
    LAYOUT_REMOVED = -7,
};

struct layout_path {
    char text[PATH_MAX];
};

struct layout {
    MDB_env *env;
    MDB_dbi main;
    MDB_dbi marks;
    MDB_dbi owners[LAYOUT_OWNERS];
};

struct layout_path layout_path(const char *folder, const char *name);

/* Opens a store that exists. A `max_size` of 0 is that of its writer. Close it whatever happens. */
int layout_open(struct layout *layout, const char *state_dir, unsigned flags, uint64_t max_size);
void layout_close(struct layout *layout);

/* Makes an empty store. */
int layout_create(const char *state_dir);

/* Checks the format and opens the databases, whose handles last only if `txn` commits. */
int layout_attach(struct layout *layout, MDB_txn *txn);

int layout_put_format(const struct layout *layout, MDB_txn *txn);
int layout_get_mark(const struct layout *layout, MDB_txn *txn, Ipc__Mark *mark);
int layout_put_mark(const struct layout *layout, MDB_txn *txn, const Ipc__Mark *mark);

void layout_key(const struct record *change, uint8_t key[LAYOUT_KEY_SIZE]);

/* Fills LAYOUT_CHECKSUM_SIZE + `change->data.size` octets. */
void layout_value(const struct record *change, uint8_t *value);

/* Visits an owner's records in order. With `verify`, also checks their order, count and checksums.
 */
int layout_walk(const struct layout *layout, MDB_txn *txn, uint32_t owner, bool verify,
                void (*visit)(void *user, const struct record *change), void *user);

/* As store_scan(), within the cursor's owner. At that owner's end it moves to the next. */
int layout_scan(const struct layout *layout, MDB_txn *txn, struct store_cursor *place,
                uint64_t max_size, struct records *records);

/* What a result of the above or of LMDB means, as in "cannot `verb` the store: ...". */
enum store_result layout_explain(int code, const char *verb, struct error *error);
