/* Cells and MMEs that come and go, and what is retained of them across a restart. */
#include "sessmgr/checkpoint.h"
#include "sessmgr/handlers.h"

/* More than a shard gives out in the time that a checkpoint or a replica is behind. */
#define IDS_SKIPPED (UINT64_C(1) << 16)

static void set_info(struct contexts *all, struct enb_context *cell, struct bytes info)
{
    cell->info.size = 0;
    buffer_append(&cell->info, info.data, info.size);
    cell_touch(all, cell);
}

/* Clause 8.7.3.1: S1 Setup clears a cell's overload state, and so does losing the association. */
static void clear_flags(struct contexts *all, struct enb_context *cell)
{
    for (size_t i = cell->flags.count; i-- > 0;)
        if (cell->flags.items[i].kind != IPC__FLAG_KIND__FLAG_KIND_PRECAUTION)
            cell_remove_flag(all, cell, i);
}

static bool has_ue_to_retain(const struct contexts *all, const struct enb_context *cell)
{
    for (uint32_t slot = cell->first_ue; slot != NO_SLOT; slot = all->ues.items[slot].next)
        if (ue_has_both_sides(&all->ues.items[slot]))
            return true;
    return false;
}

/* The answer that would have opened a UE may have gone with the old association. */
static void retain_at_cell(struct sessmgr *worker, struct ue *ue)
{
    if (ue->mme != NO_SLOT && !ue_has(ue, UE_HAS_CELL_ID))
        ue_release_everywhere(worker, ue, S1AP_CAUSE_HANDOVER_CANCELLED);
    else
        ue_remind(worker, ue);
}

void on_cell_setup(struct sessmgr *worker, const struct record *event)
{
    struct contexts *all = &worker->all;
    const Ipc__CellInfo *info =
        message_unpack(&worker->arena, &ipc__cell_info__descriptor, event->data);
    if (info == NULL)
        return;
    struct enb_context *cell = cell_find_or_add(all, event->key);
    const bool retained =
        event->tag != 0 && cell->logical_enb == info->logical_enb && has_ue_to_retain(all, cell);
    cell->logical_enb = info->logical_enb;
    set_info(all, cell, event->data);
    cell_set_link(all, cell, event->arg);
    clear_flags(all, cell);
    records_add(&worker->outputs, (struct record){OUTPUT_CELL_READY, cell->link, retained, 0, {0}});
    ues_each(worker, ues_of_cell(all, cell), retained ? retain_at_cell : ue_lost_at_cell);
}

void on_cell_update(struct sessmgr *worker, const struct record *event)
{
    struct enb_context *cell = cell_by_link(&worker->all, event->key);
    if (cell != NULL)
        set_info(&worker->all, cell, event->data);
}

void cell_collect(struct contexts *all, struct enb_context *cell)
{
    if (cell->link == 0 && cell->ue_count == 0 && cell->flags.count == 0)
        cell_delete(all, cell);
}

static void end_cell(struct sessmgr *worker, struct enb_context *cell)
{
    cell_set_link(&worker->all, cell, 0);
    clear_flags(&worker->all, cell);
    ues_each(worker, ues_of_cell(&worker->all, cell), ue_lost_at_cell);
    cell_collect(&worker->all, cell);
}

void on_cell_down(struct sessmgr *worker, const struct record *event)
{
    struct enb_context *cell = cell_by_link(&worker->all, event->key);
    if (cell != NULL)
        end_cell(worker, cell);
}

void cells_end_retention(struct sessmgr *worker)
{
    worker->all.retain_until_ms = 0;
    worker->all.dirty = true;
    u64_vec keys = cell_keys(&worker->all);
    VEC_EACH (key, keys) {
        struct enb_context *cell = cell_by_key(&worker->all, *key);
        if (cell->link == 0)
            end_cell(worker, cell);
    }
    VEC_FREE(keys);
}

void on_mme_up(struct sessmgr *worker, const struct record *event)
{
    struct mme_context *mme = mme_find_or_add(&worker->all, event->tag);
    mme_set_link(&worker->all, mme, event->key);
    ues_each(worker, ues_of_mme(&worker->all, mme), event->arg != 0 ? ue_remind : ue_lost_at_mme);
}

void on_mme_down(struct sessmgr *worker, const struct record *event)
{
    struct mme_context *mme = mme_by_key(&worker->all, event->tag);
    if (mme == NULL)
        return;
    mme_set_link(&worker->all, mme, 0);
    worker->reset_cause = S1AP_CAUSE_TRANSPORT_UNAVAILABLE;
    ues_each(worker, ues_of_mme(&worker->all, mme), ue_lost_at_mme);
}

/* The times in the store may be of another clock. */
static void restart_timers(struct sessmgr *worker)
{
    struct contexts *all = &worker->all;
    VEC_EACH (timer, all->timers)
        timer->deadline_ms = worker->now_ms + all->settings.ue_ms;
    all->no_timer_before_ms = all->overload_stop_at_ms = all->retain_until_ms = 0;
}

static void resync_cell(struct sessmgr *worker, struct enb_context *cell, const Ipc__Resync *resync)
{
    struct contexts *all = &worker->all;
    if (resync->n_links > 0 && bsearch(&cell->link, resync->links, resync->n_links,
                                       sizeof *resync->links, u64_compare) != NULL) {
        checkpoint_pack_cell(worker, cell, output_buffer(worker));
        records_add(&worker->outputs, (struct record){.kind = OUTPUT_HOLDS_CELL});
        cell_recount(all, cell);
        return;
    }
    if (cell->link != 0 || all->retain_until_ms == 0)
        all->retain_until_ms = worker->now_ms + resync->retain_ms + 1;
    cell_set_link(all, cell, 0);
    VEC_EACH (flag, cell->flags)
        flag->kind = IPC__FLAG_KIND__FLAG_KIND_PRECAUTION;
}

/* Every MME is away until the manager says which are still there. */
void on_resync(struct sessmgr *worker, const struct record *event)
{
    struct contexts *all = &worker->all;
    const Ipc__Resync *resync =
        message_unpack(&worker->arena, &ipc__resync__descriptor, event->data);
    if (resync == NULL)
        return;
    if (resync->from_store)
        restart_timers(worker);
    const bool unclean = !resync->planned || resync->from_store;
    for (size_t i = 0; unclean && i < SHARD_COUNT; i++)
        all->shards[i].allocated += IDS_SKIPPED;
    VEC_EACH (mme, all->mmes) {
        mme_set_link(all, mme, 0);
        mme->recounted = true;
        if (mme->ue_count > 0)
            records_add(&worker->outputs,
                        (struct record){.kind = OUTPUT_HOLDS_MME, .tag = mme->key});
    }
    u64_vec keys = cell_keys(all);
    VEC_EACH (key, keys)
        resync_cell(worker, cell_by_key(all, *key), resync);
    VEC_FREE(keys);
    overload_recover(worker, unclean);
    if (resync->retain_ms == 0)
        cells_end_retention(worker);
    worker->snapshot_due = true;
}
