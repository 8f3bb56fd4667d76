#include "store/layout.h"

static int begin(struct layout *layout, MDB_txn **txn)
{
    int code = mdb_txn_begin(layout->env, NULL, MDB_RDONLY, txn);
    if (code == MDB_READERS_FULL)
        code = mdb_reader_check(layout->env, NULL);
    else if (code == MDB_MAP_RESIZED)
        code = mdb_env_set_mapsize(layout->env, 0);
    else
        return code;
    return code == 0 ? mdb_txn_begin(layout->env, NULL, MDB_RDONLY, txn) : code;
}

enum store_result store_read(const char *state_dir, uint32_t first, uint32_t step, uint32_t end,
                             Ipc__Mark *mark,
                             void (*visit)(void *user, const struct record *change), void *user,
                             struct error *error)
{
    mark->run = 0;
    mark->event = 0;
    struct layout layout;
    MDB_txn *txn = NULL;
    int code = layout_open(&layout, state_dir, MDB_RDONLY, 0);
    if (code == 0)
        code = begin(&layout, &txn);
    if (code == 0)
        code = layout_attach(&layout, txn);
    if (code == 0)
        code = layout_get_mark(&layout, txn, mark);
    for (uint32_t owner = first; owner < end && owner < LAYOUT_OWNERS && code == 0; owner += step)
        code = layout_walk(&layout, txn, owner, false, visit, user);
    if (txn != NULL)
        mdb_txn_abort(txn);
    layout_close(&layout);
    return layout_explain(code == LAYOUT_ABSENT ? 0 : code, "read", error);
}
