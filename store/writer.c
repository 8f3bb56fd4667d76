#include "base/memory.h"
#include "store/layout.h"

#include <errno.h>
#include <sys/stat.h>

/* LMDB keeps the last two snapshots, and writes a third beside them. */
#define SNAPSHOTS 3

struct marks {
    Ipc__Mark of[SOURCE_COUNT];
};

/* A cursor that stays on its page makes neighbouring keys cheap. */
struct pen {
    MDB_txn *txn;
    MDB_cursor *cursors[LAYOUT_OWNERS];
};

struct store {
    struct layout layout;
    struct layout_path file;
    struct marks marks;
    uint64_t max_size;
    uint64_t records_size; /* of the pages that hold records */
    bool unsynced;
    struct pen staged;
};

static int measure(const struct store *store, MDB_txn *txn, uint64_t *size)
{
    *size = 0;
    for (uint32_t owner = 0; owner < LAYOUT_OWNERS; owner++) {
        MDB_stat stat;
        const int code = mdb_stat(txn, store->layout.owners[owner], &stat);
        if (code != 0)
            return code;
        *size += (stat.ms_branch_pages + stat.ms_leaf_pages + stat.ms_overflow_pages) *
                 (uint64_t)stat.ms_psize;
    }
    return 0;
}

static int conclude(MDB_txn *txn, int code)
{
    if (code == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return code;
}

static int load(struct store *store)
{
    MDB_txn *txn = NULL;
    int code = mdb_reader_check(store->layout.env, NULL);
    if (code == 0)
        code = mdb_txn_begin(store->layout.env, NULL, MDB_RDONLY, &txn);
    if (code != 0)
        return code;
    code = layout_attach(&store->layout, txn);
    for (uint32_t source = 0; source < SOURCE_COUNT && code == 0; source++) {
        store->marks.of[source] = (Ipc__Mark)IPC__MARK__INIT;
        store->marks.of[source].source = source;
        code = layout_get_mark(&store->layout, txn, &store->marks.of[source]);
    }
    return conclude(txn, code == 0 ? measure(store, txn, &store->records_size) : code);
}

enum store_result store_open(const char *state_dir, uint64_t max_size, struct store **store,
                             struct error *error)
{
    struct store *opened = memory_new(1, sizeof *opened);
    opened->max_size = max_size;
    opened->file = layout_path(state_dir, LAYOUT_FOLDER "/data.mdb");
    /* One flush a commit in place of two. The file stays whole, whenever the power goes. */
    const unsigned flags = MDB_NOMETASYNC;
    int code = layout_open(&opened->layout, state_dir, flags, max_size);
    if (code == LAYOUT_ABSENT && (code = layout_create(state_dir)) == 0)
        code = layout_open(&opened->layout, state_dir, flags, max_size);
    if (code == 0)
        code = load(opened);
    if (code != 0)
        store_close(opened);
    *store = code == 0 ? opened : NULL;
    return layout_explain(code, "open", error);
}

void store_close(struct store *store)
{
    if (store == NULL)
        return;
    store_abandon(store);
    layout_close(&store->layout);
    free(store);
}

static int apply_change(const struct store *store, struct pen *pen, const struct record *change)
{
    const uint32_t owner = section_owner(change->tag);
    if (owner >= LAYOUT_OWNERS || change->kind > CHANGE_CLEAR)
        return EBADMSG;
    MDB_cursor **cursor = &pen->cursors[owner];
    if (change->kind == CHANGE_CLEAR) {
        if (*cursor != NULL)
            mdb_cursor_close(*cursor);
        *cursor = NULL;
        return mdb_drop(pen->txn, store->layout.owners[owner], 0);
    }
    int code = *cursor != NULL ? 0 : mdb_cursor_open(pen->txn, store->layout.owners[owner], cursor);
    if (code != 0)
        return code;

    uint8_t name[LAYOUT_KEY_SIZE];
    layout_key(change, name);
    MDB_val key = {sizeof name, name};
    MDB_val value = {LAYOUT_CHECKSUM_SIZE + change->data.size, NULL};
    if (change->kind == CHANGE_DELETE) {
        code = mdb_del(pen->txn, store->layout.owners[owner], &key, NULL);
        return code == MDB_NOTFOUND ? 0 : code;
    }
    code = mdb_cursor_put(*cursor, &key, &value, MDB_RESERVE);
    if (code == 0)
        layout_value(change, value.mv_data);
    return code;
}

static int apply_changes(const struct store *store, struct pen *pen, const Ipc__Records *changes)
{
    struct records_reader reader;
    struct record change;
    int code = records_open(&reader, changes) ? 0 : EBADMSG;
    while (code == 0 && records_next(&reader, &change))
        code = apply_change(store, pen, &change);
    return code;
}

/* Moves the source's mark on, where the checkpoint follows it. */
static bool advance(struct marks *marks, const Ipc__Checkpoint *checkpoint)
{
    Ipc__Mark *mark = &marks->of[checkpoint->mark->source];
    if (!checkpoint_follows(checkpoint, mark))
        return false;
    mark->run = checkpoint->mark->run;
    mark->event = checkpoint->mark->event;
    return true;
}

static int apply_checkpoint(const struct store *store, struct pen *pen,
                            const Ipc__Checkpoint *checkpoint, struct marks *marks)
{
    struct records_reader reader;
    if (checkpoint->mark == NULL || checkpoint->mark->run == 0 ||
        checkpoint->mark->source >= SOURCE_COUNT || !records_open(&reader, checkpoint->changes))
        return EBADMSG;
    if (!advance(marks, checkpoint))
        return 0;
    const int code = layout_put_mark(&store->layout, pen->txn, checkpoint->mark);
    return code == 0 ? apply_changes(store, pen, checkpoint->changes) : code;
}

/* Commits unless `code` is a failure, or the records have outgrown their share of the file. */
static int conclude_writing(struct store *store, MDB_txn *txn, int code)
{
    uint64_t size = 0;
    if (code == 0)
        code = measure(store, txn, &size);
    if (code == 0 && size > MAX_OF(store->max_size / SNAPSHOTS, store->records_size))
        code = LAYOUT_OVER_LIMIT;
    code = conclude(txn, code);
    if (code == 0) {
        store->records_size = size;
        store->unsynced = true;
    }
    return code;
}

static int try_commit(struct store *store, Ipc__Checkpoint *const *checkpoints, size_t count)
{
    struct pen pen = {0};
    struct marks marks = store->marks;
    int code = mdb_txn_begin(store->layout.env, NULL, 0, &pen.txn);
    if (code != 0)
        return code;
    for (size_t i = 0; i < count && code == 0; i++)
        code = apply_checkpoint(store, &pen, checkpoints[i], &marks);
    code = conclude_writing(store, pen.txn, code);
    if (code == 0)
        store->marks = marks;
    return code;
}

/* The pages that a commit frees can be used again only after a further one. */
static int release_old_snapshot(struct store *store)
{
    MDB_txn *txn = NULL;
    const int code = mdb_txn_begin(store->layout.env, NULL, 0, &txn);
    return code == 0 ? conclude(txn, layout_put_format(&store->layout, txn)) : code;
}

/* Commits to a file that readers no longer find would be confirmed, and protect nothing. */
static bool is_in_place(const struct store *store)
{
    int file = -1;
    struct stat written;
    struct stat named;
    return mdb_env_get_fd(store->layout.env, &file) == 0 && fstat(file, &written) == 0 &&
           stat(store->file.text, &named) == 0 && written.st_dev == named.st_dev &&
           written.st_ino == named.st_ino;
}

static int prepare_to_write(struct store *store)
{
    store_abandon(store);
    /* A reader that died would keep every later page from being used again. */
    return is_in_place(store) ? mdb_reader_check(store->layout.env, NULL) : LAYOUT_REMOVED;
}

static bool is_out_of_room(int code)
{
    return code == MDB_MAP_FULL || code == ENOSPC || code == EIO;
}

enum store_result store_commit(struct store *store, Ipc__Checkpoint *const *checkpoints,
                               size_t count, struct error *error)
{
    int code = prepare_to_write(store);
    if (code == 0)
        code = try_commit(store, checkpoints, count);
    if (is_out_of_room(code) && release_old_snapshot(store) == 0)
        code = try_commit(store, checkpoints, count);
    return layout_explain(code, "write", error);
}

enum store_result store_commit_before(struct store *store, Ipc__Checkpoint *const *checkpoints,
                                      size_t count, const struct store_witness *witness,
                                      struct error *error)
{
    struct marks marks = store->marks;
    const enum store_result result = store_commit(store, checkpoints, count, error);
    for (size_t i = 0; i < count && result == STORE_OK; i++)
        if (advance(&marks, checkpoints[i]))
            witness->see(witness->user, checkpoints[i]->changes);
    return result;
}

void store_abandon(struct store *store)
{
    if (store->staged.txn != NULL)
        mdb_txn_abort(store->staged.txn);
    store->staged = (struct pen){0};
}

/* The copy that follows a failure finds what room can be made. */
static enum store_result explain_staging(struct store *store, int code, struct error *error)
{
    if (code != 0)
        store_abandon(store);
    if (is_out_of_room(code))
        release_old_snapshot(store);
    return layout_explain(code, "write", error);
}

enum store_result store_stage(struct store *store, const Ipc__Records *changes, struct error *error)
{
    int code = 0;
    if (store->staged.txn == NULL && (code = prepare_to_write(store)) == 0)
        code = mdb_txn_begin(store->layout.env, NULL, 0, &store->staged.txn);
    if (code == 0)
        code = apply_changes(store, &store->staged, changes);
    return explain_staging(store, code, error);
}

enum store_result store_publish(struct store *store, struct error *error)
{
    MDB_txn *txn = store->staged.txn;
    store->staged = (struct pen){0};
    return explain_staging(store, txn != NULL ? conclude_writing(store, txn, 0) : 0, error);
}

enum store_result store_scan(struct store *store, struct store_cursor *cursor, uint64_t max_size,
                             struct records *records, struct error *error)
{
    MDB_txn *txn = NULL;
    const size_t count = records->count;
    int code = mdb_txn_begin(store->layout.env, NULL, MDB_RDONLY, &txn);
    while (code == 0 && !cursor->done &&
           (records->count == count || records_size(records) < max_size))
        code = layout_scan(&store->layout, txn, cursor, max_size, records);
    if (txn != NULL)
        mdb_txn_abort(txn);
    return layout_explain(code, "read", error);
}

bool store_get(struct store *store, uint32_t section, uint64_t key, struct buffer *value)
{
    struct store_cursor cursor = {.section = section, .key = key};
    struct records next = {0};
    struct error error;
    const bool found = store_scan(store, &cursor, 0, &next, &error) == STORE_OK && next.count > 0 &&
                       next.tags[0] == section && next.keys[0] == key;
    if (found)
        buffer_append(value, next.data.data, next.data.size);
    records_free(&next);
    return found;
}

enum store_result store_sync(struct store *store, struct error *error)
{
    const int code = store->unsynced ? mdb_env_sync(store->layout.env, 1) : 0;
    store->unsynced = code != 0;
    return layout_explain(code, "write", error);
}

const Ipc__Mark *store_mark(const struct store *store, uint32_t source)
{
    return &store->marks.of[source];
}

uint64_t store_size(const struct store *store)
{
    MDB_envinfo info;
    MDB_stat stat;
    mdb_env_info(store->layout.env, &info);
    mdb_env_stat(store->layout.env, &stat);
    return (info.me_last_pgno + 1) * (uint64_t)stat.ms_psize;
}
