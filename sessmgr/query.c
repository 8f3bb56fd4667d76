#include "sessmgr/query.h"

#include "sessmgr/tables.h"

#define PAGE_UES 1024
#define PAGE_SLOTS 32768

static const char *const state_names[UE_STATE_COUNT] = {
    [UE_OPENING] = "opening",
    [UE_CONNECTED] = "connected",
    [UE_SUSPENDED] = "suspended",
    [UE_RELEASE_REQUESTED] = "release-requested",
    [UE_CLOSING] = "closing",
    [UE_RESETTING_AT_MME] = "resetting-at-mme",
    [UE_RELEASING_AT_MME] = "releasing-at-mme",
    [UE_RESETTING_AT_CELL] = "resetting-at-cell",
    [UE_RELEASING_AT_CELL] = "releasing-at-cell",
};

static void add_if_asked(struct sessmgr *worker, const struct ue *ue, const Ipc__UeQuery *query,
                         Ipc__UeReply *reply)
{
    const struct contexts *all = &worker->all;
    if (ue == NULL || ue->state == UE_FREE)
        return;
    const uint64_t cell = ue->cell != NO_SLOT ? all->cells.items[ue->cell].key : 0;
    const uint32_t mme = ue->mme != NO_SLOT ? all->mmes.items[ue->mme].key : 0;
    if ((query->by_cell && cell != query->cell) || (query->mme != 0 && mme != query->mme))
        return;
    Ipc__UeView *view = arena_new(&worker->arena, 1, sizeof *view);
    ipc__ue_view__init(view);
    view->id = ue->id;
    view->id_at_cell = ue_ids_at_cell(ue).mme_id;
    view->cell = cell;
    view->mme = mme;
    view->has_cell_ue_id = ue_has(ue, UE_HAS_CELL_ID);
    view->cell_ue_id = ue->cell_ue_id;
    view->has_mme_ue_id = ue_has(ue, UE_HAS_MME_ID);
    view->mme_ue_id = ue->mme_ue_id;
    view->gummei = ue->gummei;
    view->state = (char *)state_names[ue->state];
    reply->ues[reply->n_ues++] = view;
}

Ipc__UeReply query_ues(struct sessmgr *worker, const Ipc__UeQuery *query)
{
    const struct contexts *all = &worker->all;
    const size_t limit = query->limit > 0 ? MIN_OF(query->limit, PAGE_UES) : PAGE_UES;
    Ipc__UeReply reply = IPC__UE_REPLY__INIT;
    reply.id = query->id;
    reply.ues = arena_new(&worker->arena, limit, sizeof *reply.ues);
    if (query->by_id) {
        add_if_asked(worker, ue_by_id(all, query->ue_id), query, &reply);
        return reply;
    }
    const size_t end = MIN_OF(all->ues.count, (size_t)query->cursor + PAGE_SLOTS);
    size_t slot = query->cursor;
    for (; slot < end && reply.n_ues < limit; slot++)
        add_if_asked(worker, &all->ues.items[slot], query, &reply);
    reply.cursor = slot < all->ues.count ? (uint32_t)slot : 0;
    return reply;
}
