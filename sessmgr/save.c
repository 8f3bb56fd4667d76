#include "sessmgr/checkpoint.h"
#include "sessmgr/tables.h"

/* More than the nine numbers of a Ue can take. Saves measuring each. */
#define UE_RECORD_MAX 128

/* The value is what was last appended to the changes' data. */
static void add(struct sessmgr *worker, enum change_kind kind, uint32_t shard, enum table table,
                uint64_t key)
{
    records_add(&worker->changes, (struct record){kind, key, section_of(shard, table), 0, {0}});
}

static void save_worker(struct sessmgr *worker)
{
    struct contexts *all = &worker->all;
    Ipc__Worker record = IPC__WORKER__INIT;
    record.settings = &all->settings;
    record.overload_stop_at_ms = all->overload_stop_at_ms;
    record.retain_until_ms = all->retain_until_ms;
    record.mmes = arena_new(&worker->arena, all->mmes.count, sizeof *record.mmes);
    VEC_EACH (mme, all->mmes) {
        if (mme->link == 0)
            continue;
        Ipc__MmeLink *link = arena_new(&worker->arena, 1, sizeof *link);
        ipc__mme_link__init(link);
        link->mme = mme->key;
        link->link = mme->link;
        record.mmes[record.n_mmes++] = link;
    }
    message_pack(&record.base, &worker->changes.data);
    add(worker, CHANGE_PUT, worker->options.index, TABLE_WORKER, 0);
}

static void save_shard(struct sessmgr *worker, uint32_t shard)
{
    Ipc__Shard record = IPC__SHARD__INIT;
    record.allocated = worker->all.shards[shard].allocated;
    message_pack(&record.base, &worker->changes.data);
    add(worker, CHANGE_PUT, shard, TABLE_SHARD, 0);
}

void checkpoint_pack_cell(struct sessmgr *worker, const struct enb_context *cell,
                          struct buffer *out)
{
    Ipc__Cell record = IPC__CELL__INIT;
    record.link = cell->link;
    record.logical_enb = cell->logical_enb;
    record.info = message_field(buffer_bytes(&cell->info));
    record.flags = arena_new(&worker->arena, cell->flags.count, sizeof *record.flags);
    VEC_EACH (flag, cell->flags) {
        Ipc__OverloadFlag *packed = arena_new(&worker->arena, 1, sizeof *packed);
        ipc__overload_flag__init(packed);
        packed->mme = flag->mme;
        packed->generation = flag->generation;
        packed->kind = flag->kind;
        packed->view = flag->view.items;
        packed->n_view = flag->view.count;
        record.flags[record.n_flags++] = packed;
    }
    message_pack(&record.base, out);
}

static void save_cell(struct sessmgr *worker, const struct enb_context *cell)
{
    if (!cell->used)
        return;
    checkpoint_pack_cell(worker, cell, &worker->changes.data);
    add(worker, CHANGE_PUT, shard_of_cell(cell->key), TABLE_CELLS, cell->key);
}

static void save_ue(struct sessmgr *worker, struct ue *ue)
{
    const struct contexts *all = &worker->all;
    if (ue->state == UE_FREE)
        return;
    Ipc__Ue record = IPC__UE__INIT;
    record.cell = ue->cell != NO_SLOT ? all->cells.items[ue->cell].key : 0;
    record.mme = ue->mme != NO_SLOT ? all->mmes.items[ue->mme].key : 0;
    record.cell_ue_id = ue->cell_ue_id;
    record.mme_ue_id = ue->mme_ue_id;
    record.gummei = ue->gummei;
    record.state = ue->state;
    record.flags = ue->flags;
    record.lap = ue->lap;
    record.deadline_ms = ue->timer != NO_SLOT ? all->timers.items[ue->timer].deadline_ms : 0;
    struct buffer *data = &worker->changes.data;
    uint8_t *octets = buffer_reserve(data, UE_RECORD_MAX);
    data->size += ipc__ue__pack(&record, octets);
    add(worker, CHANGE_PUT, shard_of_ue(ue->id), TABLE_UES, ue->id);
    ue->stored = true;
}

void checkpoint_mark_saved(struct contexts *all)
{
    all->dirty = false;
    for (size_t i = 0; i < SHARD_COUNT; i++)
        all->shards[i].dirty = false;
    VEC_EACH (slot, all->dirty_cells)
        all->cells.items[*slot].dirty = false;
    VEC_EACH (slot, all->dirty_ues)
        all->ues.items[*slot].dirty = false;
    VEC_FREE(all->dirty_cells);
    VEC_FREE(all->dirty_ues);
    VEC_FREE(all->ended_ues);
    VEC_FREE(all->ended_cells);
}

static void save_everything(struct sessmgr *worker)
{
    const struct sessmgr_options *options = &worker->options;
    for (uint32_t shard = options->index; shard < SHARD_COUNT; shard += options->worker_count) {
        add(worker, CHANGE_CLEAR, shard, TABLE_WORKER, 0);
        save_shard(worker, shard);
    }
    save_worker(worker);
    VEC_EACH (cell, worker->all.cells)
        save_cell(worker, cell);
    VEC_EACH (ue, worker->all.ues)
        save_ue(worker, ue);
}

/* In an order in which no UE ever lacks its cell. */
static void save_changes(struct sessmgr *worker)
{
    struct contexts *all = &worker->all;
    if (all->dirty)
        save_worker(worker);
    for (uint32_t shard = 0; shard < SHARD_COUNT; shard++)
        if (all->shards[shard].dirty)
            save_shard(worker, shard);
    VEC_EACH (id, all->ended_ues)
        add(worker, CHANGE_DELETE, shard_of_ue(*id), TABLE_UES, *id);
    VEC_EACH (slot, all->dirty_cells)
        save_cell(worker, &all->cells.items[*slot]);
    VEC_EACH (slot, all->dirty_ues)
        save_ue(worker, &all->ues.items[*slot]);
    VEC_EACH (key, all->ended_cells)
        if (cell_by_key(all, *key) == NULL)
            add(worker, CHANGE_DELETE, shard_of_cell(*key), TABLE_CELLS, *key);
}

void checkpoint_save(struct sessmgr *worker, bool full)
{
    (full ? save_everything : save_changes)(worker);
    checkpoint_mark_saved(&worker->all);
}
