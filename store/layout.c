#include "store/layout.h"

#include "base/hashmap.h"
#include "base/memory.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_MODE 0600
#define FOLDER_MODE 0700
#define LOCK_FILE_SIZE 8192 /* LMDB's own choice: room for 126 readers */

static MDB_val format_key(void)
{
    return (MDB_val){strlen("format"), "format"};
}

struct layout_path layout_path(const char *folder, const char *name)
{
    struct layout_path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) >= (int)sizeof path.text)
        path.text[0] = '\0';
    return path;
}

/* LMDB maps a sparse lock file, and on a full disk its first write to that would be a SIGBUS. */
static int reserve_lock_file(const char *folder)
{
    const int file =
        open(layout_path(folder, "lock.mdb").text, O_RDWR | O_CREAT | O_CLOEXEC, FILE_MODE);
    if (file < 0)
        return errno;
    const int code = posix_fallocate(file, 0, LOCK_FILE_SIZE);
    close(file);
    return code;
}

static int open_folder(struct layout *layout, const char *folder, unsigned flags, uint64_t max_size)
{
    int code = (flags & MDB_NOLOCK) != 0 ? 0 : reserve_lock_file(folder);
    if (code == 0)
        code = mdb_env_create(&layout->env);
    if (code == 0)
        code = mdb_env_set_maxdbs(layout->env, LAYOUT_OWNERS + 1);
    if (code == 0 && max_size != 0)
        code = mdb_env_set_mapsize(layout->env, max_size);
    return code == 0 ? mdb_env_open(layout->env, folder, flags, FILE_MODE) : code;
}

int layout_open(struct layout *layout, const char *state_dir, unsigned flags, uint64_t max_size)
{
    *layout = (struct layout){0};
    const struct layout_path folder = layout_path(state_dir, LAYOUT_FOLDER);
    struct stat status;
    if (stat(folder.text, &status) != 0)
        return errno == ENOENT ? LAYOUT_ABSENT : errno;
    if (stat(layout_path(folder.text, "data.mdb").text, &status) != 0)
        return errno == ENOENT || errno == ENOTDIR ? LAYOUT_EMPTY_FILE : errno;
    if (status.st_size == 0)
        return LAYOUT_EMPTY_FILE;
    return open_folder(layout, folder.text, flags, max_size);
}

void layout_close(struct layout *layout)
{
    if (layout->env != NULL)
        mdb_env_close(layout->env);
    layout->env = NULL;
}

static int open_databases(struct layout *layout, MDB_txn *txn, unsigned flags)
{
    int code = mdb_dbi_open(txn, "marks", flags, &layout->marks);
    for (uint32_t owner = 0; owner < LAYOUT_OWNERS && code == 0; owner++) {
        char name[16];
        snprintf(name, sizeof name, "owner-%u", owner);
        code = mdb_dbi_open(txn, name, flags, &layout->owners[owner]);
    }
    return code;
}

static int write_empty(struct layout *layout)
{
    MDB_txn *txn = NULL;
    int code = mdb_txn_begin(layout->env, NULL, 0, &txn);
    if (code != 0)
        return code;
    code = mdb_dbi_open(txn, NULL, 0, &layout->main);
    if (code == 0)
        code = layout_put_format(layout, txn);
    if (code == 0)
        code = open_databases(layout, txn, MDB_CREATE);
    if (code == 0)
        return mdb_txn_commit(txn);
    mdb_txn_abort(txn);
    return code;
}

static int sync_folder(const char *path)
{
    const int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return errno;
    /* Not every file system can. */
    const int code = fsync(folder) == 0 || errno == EINVAL ? 0 : errno;
    close(folder);
    return code;
}

int layout_create(const char *state_dir)
{
    const struct layout_path draft = layout_path(state_dir, LAYOUT_FOLDER ".new");
    if ((mkdir(state_dir, FOLDER_MODE) != 0 && errno != EEXIST) ||
        (mkdir(draft.text, FOLDER_MODE) != 0 && errno != EEXIST))
        return errno;
    unlink(layout_path(draft.text, "data.mdb").text);
    struct layout layout = {0};
    int code = open_folder(&layout, draft.text, 0, 0);
    if (code == 0)
        code = write_empty(&layout);
    layout_close(&layout);
    if (code == 0)
        code = sync_folder(draft.text);
    if (code == 0 && rename(draft.text, layout_path(state_dir, LAYOUT_FOLDER).text) != 0)
        code = errno;
    return code == 0 ? sync_folder(state_dir) : code;
}

int layout_attach(struct layout *layout, MDB_txn *txn)
{
    MDB_val key = format_key();
    MDB_val value;
    uint32_t format = 0;
    int code = mdb_dbi_open(txn, NULL, 0, &layout->main);
    if (code == 0)
        code = mdb_get(txn, layout->main, &key, &value);
    if (code == MDB_NOTFOUND || (code == 0 && value.mv_size != sizeof format))
        return LAYOUT_NO_FORMAT;
    if (code != 0)
        return code;
    memcpy(&format, value.mv_data, sizeof format);
    return be32toh(format) > STORE_FORMAT ? LAYOUT_NEWER : open_databases(layout, txn, 0);
}

int layout_put_format(const struct layout *layout, MDB_txn *txn)
{
    uint32_t format = htobe32(STORE_FORMAT);
    MDB_val key = format_key();
    return mdb_put(txn, layout->main, &key, &(MDB_val){sizeof format, &format}, 0);
}

int layout_get_mark(const struct layout *layout, MDB_txn *txn, Ipc__Mark *mark)
{
    uint8_t source = (uint8_t)mark->source;
    uint64_t fields[2] = {0};
    MDB_val value;
    const int code = mdb_get(txn, layout->marks, &(MDB_val){sizeof source, &source}, &value);
    if (code == 0 && value.mv_size != sizeof fields)
        return LAYOUT_BAD_RECORD;
    if (code == 0)
        memcpy(fields, value.mv_data, sizeof fields);
    mark->run = be64toh(fields[0]);
    mark->event = be64toh(fields[1]);
    return code == MDB_NOTFOUND ? 0 : code;
}

int layout_put_mark(const struct layout *layout, MDB_txn *txn, const Ipc__Mark *mark)
{
    uint8_t source = (uint8_t)mark->source;
    uint64_t fields[2] = {htobe64(mark->run), htobe64(mark->event)};
    return mdb_put(txn, layout->marks, &(MDB_val){sizeof source, &source},
                   &(MDB_val){sizeof fields, fields}, 0);
}

void layout_key(const struct record *change, uint8_t key[LAYOUT_KEY_SIZE])
{
    const uint64_t ordered = htobe64(change->key);
    key[0] = (uint8_t)section_table(change->tag);
    memcpy(key + 1, &ordered, sizeof ordered);
}

/* LMDB has no checksums, and a context that is quietly wrong would cross two UEs. */
static uint32_t checksum(const struct record *change)
{
    const uint64_t place = hashmap_mix(change->key) + change->tag;
    return htobe32((uint32_t)hashmap_mix(place ^ bytes_digest(change->data)));
}

void layout_value(const struct record *change, uint8_t *value)
{
    const uint32_t sum = checksum(change);
    memcpy(value, &sum, sizeof sum);
    if (change->data.size > 0)
        memcpy(value + sizeof sum, change->data.data, change->data.size);
}

static bool decode(uint32_t owner, MDB_val key, MDB_val value, struct record *change)
{
    if (key.mv_size != LAYOUT_KEY_SIZE || value.mv_size < LAYOUT_CHECKSUM_SIZE)
        return false;
    const uint8_t *name = key.mv_data;
    uint64_t ordered = 0;
    memcpy(&ordered, name + 1, sizeof ordered);
    *change = (struct record){
        .kind = CHANGE_PUT,
        .key = be64toh(ordered),
        .tag = section_of(owner, (enum table)name[0]),
        .data = {(const uint8_t *)value.mv_data + LAYOUT_CHECKSUM_SIZE,
                 value.mv_size - LAYOUT_CHECKSUM_SIZE},
    };
    return true;
}

static bool is_sound(const struct record *change, MDB_val key, MDB_val value, MDB_val last_key)
{
    const uint32_t sum = checksum(change);
    return memcmp(value.mv_data, &sum, sizeof sum) == 0 &&
           (last_key.mv_data == NULL || memcmp(last_key.mv_data, key.mv_data, key.mv_size) < 0);
}

int layout_walk(const struct layout *layout, MDB_txn *txn, uint32_t owner, bool verify,
                void (*visit)(void *user, const struct record *change), void *user)
{
    MDB_stat stat;
    MDB_cursor *cursor = NULL;
    int code = mdb_stat(txn, layout->owners[owner], &stat);
    if (code == 0)
        code = mdb_cursor_open(txn, layout->owners[owner], &cursor);
    if (code != 0)
        return code;
    MDB_val key;
    MDB_val value;
    MDB_val last_key = {0};
    size_t count = 0;
    while ((code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == 0) {
        struct record change;
        if (++count > stat.ms_entries || !decode(owner, key, value, &change) ||
            (verify && !is_sound(&change, key, value, last_key)))
            break;
        last_key = key;
        if (visit != NULL)
            visit(user, &change);
    }
    mdb_cursor_close(cursor);
    if (code == MDB_NOTFOUND && count == stat.ms_entries)
        return 0;
    return code == 0 || code == MDB_NOTFOUND ? LAYOUT_BAD_RECORD : code;
}

int layout_scan(const struct layout *layout, MDB_txn *txn, struct store_cursor *place,
                uint64_t max_size, struct records *records)
{
    const uint32_t owner = section_owner(place->section);
    MDB_cursor *cursor = NULL;
    int code = mdb_cursor_open(txn, layout->owners[owner], &cursor);
    if (code != 0)
        return code;
    uint8_t name[LAYOUT_KEY_SIZE];
    layout_key(&(struct record){.tag = place->section, .key = place->key}, name);
    MDB_val key = {sizeof name, name};
    MDB_val value;
    for (MDB_cursor_op move = MDB_SET_RANGE;
         (code = mdb_cursor_get(cursor, &key, &value, move)) == 0; move = MDB_NEXT) {
        struct record change;
        /* The copy gets checksums of its own, which must not vouch for damage. */
        if (!decode(owner, key, value, &change) || !is_sound(&change, key, value, (MDB_val){0})) {
            code = LAYOUT_BAD_RECORD;
            break;
        }
        *place = (struct store_cursor){.section = change.tag, .key = change.key};
        if (move == MDB_NEXT && records_size(records) >= max_size)
            break;
        records_add(records, change);
    }
    mdb_cursor_close(cursor);
    if (code != MDB_NOTFOUND)
        return code;
    *place = (struct store_cursor){.section = section_of(owner + 1, TABLE_WORKER),
                                   .done = owner + 1 == LAYOUT_OWNERS};
    return 0;
}

static const struct meaning {
    int code;
    enum store_result result;
    const char *text; /* NULL: LMDB's own */
} meanings[] = {
    {LAYOUT_NEWER, STORE_NEWER, NULL},
    {MDB_VERSION_MISMATCH, STORE_NEWER, NULL},
    {LAYOUT_NO_FORMAT, STORE_DAMAGED, "it names no format"},
    {LAYOUT_BAD_RECORD, STORE_DAMAGED, "a record is damaged or missing"},
    {LAYOUT_EMPTY_FILE, STORE_DAMAGED, "its data file is missing or empty"},
    {MDB_NOTFOUND, STORE_DAMAGED, "a table is missing"},
    {MDB_INVALID, STORE_DAMAGED, NULL},
    {MDB_CORRUPTED, STORE_DAMAGED, NULL},
    {MDB_PAGE_NOTFOUND, STORE_DAMAGED, NULL},
    {MDB_CURSOR_FULL, STORE_DAMAGED, NULL},
    {MDB_PAGE_FULL, STORE_DAMAGED, NULL},
    {MDB_INCOMPATIBLE, STORE_DAMAGED, NULL},
    {MDB_BAD_TXN, STORE_DAMAGED, NULL},
    {LAYOUT_REMOVED, STORE_BROKEN, "its file was removed or replaced"},
    {MDB_PANIC, STORE_BROKEN, NULL},
    {LAYOUT_OVER_LIMIT, STORE_FAILED, "it is full; raise recovery.store_size"},
    {MDB_MAP_FULL, STORE_FAILED, "it is full; raise recovery.store_size"},
    /* LMDB reports a short write so. */
    {EIO, STORE_FAILED, "the disk is full or failing"},
};

enum store_result layout_explain(int code, const char *verb, struct error *error)
{
    if (code == 0)
        return STORE_OK;
    struct meaning meaning = {code, STORE_FAILED, NULL};
    for (size_t i = 0; i < COUNT_OF(meanings); i++) {
        if (meanings[i].code == code)
            meaning = meanings[i];
    }
    if (meaning.result == STORE_NEWER)
        error_set(error,
                  "the store is of a newer format than %d, which is what henbgw %s reads; it is "
                  "left untouched: run the version that wrote it, or move it out of state_dir",
                  STORE_FORMAT, HENBGW_VERSION);
    else
        error_set(error, "cannot %s the store: %s", verb,
                  meaning.text != NULL ? meaning.text : mdb_strerror(code));
    return meaning.result;
}
