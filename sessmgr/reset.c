/* The Reset procedure of TS 36.413 clause 8.7.1. The manager sends the RESETs toward MMEs. */
#include "s1proto/procedures.h"
#include "sessmgr/handlers.h"

static int compare_resets(const void *a, const void *b)
{
    const struct pending_reset *left = a;
    const struct pending_reset *right = b;
    if (left->link != right->link)
        return left->link < right->link ? -1 : 1;
    return (left->id > right->id) - (left->id < right->id);
}

static void reset_at_mme(struct sessmgr *worker, const struct pending_reset *ues, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buffer_append(output_buffer(worker), &ues[i].id, sizeof ues[i].id);
    records_add(&worker->outputs, (struct record){.kind = OUTPUT_RESET_MME, .key = ues->link});
}

/* A cell that has had no message for a UE does not know our id, and might not find the pair. */
static void reset_at_cell(struct sessmgr *worker, const struct pending_reset *ues, size_t count)
{
    struct s1ap_reset reset;
    reset.cause = worker->reset_cause;
    reset.item_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct ue *ue = ue_by_id(&worker->all, ues[i].id);
        if (ue == NULL)
            continue;
        reset.items[reset.item_count] = ue_ids_at_cell(ue);
        reset.items[reset.item_count++].has_mme_id = ue_has(ue, UE_TOLD_CELL);
    }
    if (reset.item_count == 0)
        return;
    s1ap_build_reset(&reset, output_buffer(worker));
    output_pdu(worker, ues->link);
}

static void flush(struct sessmgr *worker, pending_resets *resets,
                  void (*send)(struct sessmgr *, const struct pending_reset *, size_t))
{
    if (resets->count == 0)
        return;
    qsort(resets->items, resets->count, sizeof *resets->items, compare_resets);
    for (size_t first = 0, end = 1; first < resets->count; end++) {
        if (end == resets->count || end - first == S1AP_MAX_RESET_ITEMS ||
            resets->items[end].link != resets->items[first].link) {
            send(worker, &resets->items[first], end - first);
            first = end;
        }
    }
    VEC_FREE(*resets);
}

void resets_send(struct sessmgr *worker)
{
    flush(worker, &worker->mme_resets, reset_at_mme);
    flush(worker, &worker->cell_resets, reset_at_cell);
    worker->reset_cause = S1AP_CAUSE_MISC_UNSPECIFIED;
}

/* Where an item has both ids, both must be the UE's. */
static struct ue *find_at_cell(const struct contexts *all, const struct enb_context *cell,
                               struct s1ap_ue_ids item)
{
    if (!item.has_mme_id)
        return item.has_enb_id ? ue_by_cell_id(all, cell, item.enb_id) : NULL;
    struct ue *ue = ue_by_id_at_cell(all, item.mme_id);
    if (ue == NULL || ue->cell != cell->slot)
        return NULL;
    return !item.has_enb_id || !ue_has(ue, UE_HAS_CELL_ID) || ue->cell_ue_id == item.enb_id ? ue
                                                                                            : NULL;
}

static void confirm(struct sessmgr *worker, struct ue *ue)
{
    if (ue->mme == NO_SLOT)
        ue_remove(&worker->all, ue);
}

/* RESET and RESET ACKNOWLEDGE, which the manager has checked. */
void on_reset_from_cell(struct sessmgr *worker, const struct record *event)
{
    const struct enb_context *cell = cell_by_link(&worker->all, event->key);
    struct s1ap_reset reset;
    if (cell == NULL || aper_index(&worker->pdu, event->data) != APER_OK ||
        !s1ap_read_reset(&worker->pdu, &reset))
        return;
    const bool request = worker->pdu.header.kind == APER_INITIATING;
    void (*const act)(struct sessmgr *, struct ue *) = request ? ue_lost_at_cell : confirm;
    if (reset.item_count == 0)
        ues_each(worker, ues_of_cell(&worker->all, cell), act);
    for (size_t i = 0; i < reset.item_count; i++) {
        struct ue *ue = find_at_cell(&worker->all, cell, reset.items[i]);
        if (ue != NULL)
            act(worker, ue);
    }
    if (request) {
        struct s1ap_fault notice = {0};
        s1ap_check(&worker->pdu, 0, &notice);
        s1ap_build_reset_acknowledge(&reset,
                                     notice.diagnostics.ie_count > 0 ? &notice.diagnostics : NULL,
                                     output_buffer(worker));
        output_pdu(worker, cell->link);
    }
}

static void reset_item_of_mme(struct sessmgr *worker, const struct mme_context *mme,
                              struct s1ap_ue_ids item)
{
    if (!item.has_enb_id) {
        if (item.has_mme_id)
            ues_each(worker, ues_with_mme_id(&worker->all, mme, item.mme_id), ue_lost_at_mme);
        return;
    }
    struct ue *ue = ue_by_id(&worker->all, item.enb_id);
    if (ue != NULL && ue->mme == mme->slot &&
        (!item.has_mme_id || !ue_has(ue, UE_HAS_MME_ID) || ue->mme_ue_id == item.mme_id))
        ue_lost_at_mme(worker, ue);
}

/* Every worker gets the whole message, and the manager acknowledges it once all have answered. */
void on_reset_from_mme(struct sessmgr *worker, const struct record *event)
{
    const struct mme_context *mme = mme_by_link(&worker->all, event->key);
    struct s1ap_reset reset;
    if (mme != NULL && aper_index(&worker->pdu, event->data) == APER_OK &&
        s1ap_read_reset(&worker->pdu, &reset)) {
        if (reset.item_count == 0)
            ues_each(worker, ues_of_mme(&worker->all, mme), ue_lost_at_mme);
        for (size_t i = 0; i < reset.item_count; i++)
            reset_item_of_mme(worker, mme, reset.items[i]);
    }
    records_add(&worker->outputs, (struct record){OUTPUT_ANSWER, event->arg, ANSWER_DONE, 0, {0}});
}

static void release_by_operator(struct sessmgr *worker, struct ue *ue)
{
    ue_release_everywhere(worker, ue, S1AP_CAUSE_OM_INTERVENTION);
}

/* The RESET clears what the gateway does not know of; the commands serve cells that ignore it. */
void on_reset_cell(struct sessmgr *worker, const struct record *event)
{
    const struct enb_context *cell = cell_by_link(&worker->all, event->key);
    if (cell == NULL)
        return;
    ues_each(worker, ues_of_cell(&worker->all, cell), release_by_operator);
    s1ap_build_reset(&(struct s1ap_reset){.cause = S1AP_CAUSE_OM_INTERVENTION},
                     output_buffer(worker));
    output_pdu(worker, cell->link);
}
