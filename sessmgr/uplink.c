/* UE-associated messages from cells. */
#include "sessmgr/handlers.h"

static void relay(struct sessmgr *worker, const struct ue *ue, const struct enb_id *target)
{
    const struct s1ap_relay_edit edit = {.ids = ue_ids_at_mme(ue), .target = target};
    s1ap_rewrite(&worker->pdu, &edit, output_buffer(worker));
    output_ue_pdu(worker, ue_mme_link(&worker->all, ue), ue->id);
}

struct ue *ue_open(struct sessmgr *worker, struct enb_context *cell, struct mme_context *mme,
                   uint64_t gummei)
{
    struct contexts *all = &worker->all;
    if (mme == NULL || mme->link == 0) {
        output_drop(worker, cell->link, DROP_NO_MME, "new UE refused: its MME is down");
        return NULL;
    }
    if (cell->ue_count >= all->settings.max_ues_per_cell) {
        output_drop(worker, cell->link, DROP_CELL_UE_LIMIT,
                    "new UE refused: the cell has %u, which is admission.max_ues_per_cell",
                    cell->ue_count);
        return NULL;
    }
    if (all->ue_by_id.count >= all->settings.max_ues || shard_is_full(all, cell)) {
        output_drop(worker, cell->link, DROP_UE_LIMIT,
                    "new UE refused: its worker is full with %zu UEs; see limits.ues",
                    all->ue_by_id.count);
        return NULL;
    }
    struct ue *ue = ue_allocate(all, cell, mme);
    ue->gummei = gummei;
    ue_enter(worker, ue, UE_OPENING);
    return ue;
}

/*
 * Clause 10.6: a first message whose id is in use ends both connections. A context that only waits
 * for the cell to forget it has evidently had its wish.
 */
static bool claim_cell_id(struct sessmgr *worker, const struct enb_context *cell,
                          struct s1ap_ue_ids reported)
{
    struct ue *holder = ue_by_cell_id(&worker->all, cell, worker->ids.enb_id);
    if (holder == NULL)
        return true;
    const bool was_ending = holder->mme == NO_SLOT || holder->state == UE_CLOSING ||
                            holder->state == UE_RELEASE_REQUESTED;
    ue_lost_at_cell(worker, holder);
    if (!was_ending)
        output_id_error(worker, cell->link, reported, S1AP_CAUSE_UNKNOWN_ENB_UE_ID,
                        DROP_DUPLICATE_UE);
    return was_ending;
}

static void open_from_cell(struct sessmgr *worker, const struct record *event, bool switching)
{
    struct contexts *all = &worker->all;
    struct enb_context *cell = cell_by_link(all, event->key);
    if (cell == NULL || !event_read_pdu(worker, event))
        return;
    const uint32_t id = worker->ids.enb_id;
    if (!claim_cell_id(worker, cell, (struct s1ap_ue_ids){.has_enb_id = true, .enb_id = id}))
        return;

    struct ue *ue = ue_open(worker, cell, mme_by_key(all, event->tag), event->arg);
    if (ue == NULL) {
        const struct s1ap_ue_ids refused = {true, true, ue_id_refused(id), id};
        (switching ? s1ap_build_path_switch_failure : s1ap_build_release_command)(
            refused, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD, output_buffer(worker));
        output_stray_pdu(worker, cell->link, id);
        return;
    }
    ue_set_cell_id(all, ue, id);
    if (switching) {
        ue->flags |= UE_SWITCHING;
        ue_set_mme_id(all, ue, worker->ids.mme_id);
    }
    relay(worker, ue, NULL);
}

void on_new_from_cell(struct sessmgr *worker, const struct record *event)
{
    open_from_cell(worker, event, false);
}

void on_switch_to_cell(struct sessmgr *worker, const struct record *event)
{
    open_from_cell(worker, event, true);
}

/* Nothing of the source changes here: only the MME's acknowledge moves a UE. */
void on_find_source(struct sessmgr *worker, const struct record *event)
{
    if (!event_read_pdu(worker, event))
        return;
    struct record found = {OUTPUT_SOURCE, event->key, 0, 0, event->data};
    const struct ue *ue = ue_by_id_at_cell(&worker->all, worker->ids.mme_id);
    if (ue != NULL && ue_has(ue, UE_HAS_MME_ID)) {
        const struct s1ap_relay_edit edit = {
            .ids = {true, true, ue->mme_ue_id, worker->ids.enb_id}};
        s1ap_rewrite(&worker->pdu, &edit, output_buffer(worker));
        found.tag = worker->all.mmes.items[ue->mme].key;
        found.arg = ue->gummei;
        found.data = (struct bytes){0};
    }
    records_add(&worker->outputs, found);
}

static bool is_last_message(const struct sessmgr *worker)
{
    return pdu_is(worker, S1AP_UE_CONTEXT_RELEASE, APER_SUCCESSFUL) ||
           pdu_is(worker, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_UNSUCCESSFUL);
}

/* TS 36.300 clause 4.6.2: the source of an X2 handover tells the gateway alone to let go. */
static bool releases_at_gateway(const struct sessmgr *worker)
{
    return pdu_is(worker, S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING) &&
           aper_find(&worker->pdu, S1AP_IE_GW_CONTEXT_RELEASE_INDICATION) != NULL;
}

void report_wrong_ids(struct sessmgr *worker, uint64_t link, enum s1ap_cause cause)
{
    if (pdu_is(worker, S1AP_ERROR_INDICATION, APER_INITIATING))
        output_drop(worker, link, DROP_ERROR_INDICATION,
                    "sent an Error Indication for a UE that is not known: %s",
                    s1ap_cause_text(s1ap_read_cause(&worker->pdu)).text);
    else
        output_id_error(worker, link, worker->ids, cause, DROP_UNKNOWN_UE);
}

/* Clause 10.6, for ids that are not those of one UE. Only this cell's own UEs can be hit. */
static void handle_wrong_ids(struct sessmgr *worker, const struct enb_context *cell,
                             struct ue *by_our_id, struct ue *by_its_id)
{
    const struct s1ap_ue_ids ids = worker->ids;
    if (releases_at_gateway(worker))
        return;
    const enum s1ap_cause cause = by_our_id != NULL || by_its_id != NULL
                                      ? S1AP_CAUSE_UNKNOWN_PAIR_UE_ID
                                  : ids.has_mme_id ? S1AP_CAUSE_UNKNOWN_MME_UE_ID
                                                   : S1AP_CAUSE_UNKNOWN_ENB_UE_ID;
    if (!is_last_message(worker))
        report_wrong_ids(worker, cell->link, cause);
    if (by_our_id != NULL)
        ue_lost_at_cell(worker, by_our_id);
    if (by_its_id != NULL)
        ue_lost_at_cell(worker, by_its_id);
}

/*
 * Until the acknowledge of its path switch reaches it, a target knows only the id that it had from
 * the source. It may well have a message by then, such as a tracking area update.
 */
static bool uses_source_id(const struct sessmgr *worker, const struct ue *ue)
{
    return !releases_at_gateway(worker) &&
           (ue_has(ue, UE_SWITCHING) || (ue_has(ue, UE_SWITCHED) && ue_has(ue, UE_HAS_MME_ID) &&
                                         ue->mme_ue_id == worker->ids.mme_id));
}

static struct ue *find_ue(struct sessmgr *worker, const struct enb_context *cell)
{
    struct contexts *all = &worker->all;
    const struct s1ap_ue_ids ids = worker->ids;
    if (ids.has_mme_id && ue_id_prefix(ids.mme_id) == UE_PREFIX_REFUSED && is_last_message(worker))
        return NULL;
    struct ue *ue =
        ids.has_mme_id ? ue_by_id_at_cell(all, ids.mme_id) : ue_by_cell_id(all, cell, ids.enb_id);
    if (ue != NULL && ue->cell != cell->slot)
        ue = NULL;
    if (ue != NULL && !ids.has_enb_id)
        return ue;
    if (ue != NULL && ue_has(ue, UE_HAS_CELL_ID) && ue->cell_ue_id == ids.enb_id)
        return ue;
    if (ue == NULL || ue_has(ue, UE_HAS_CELL_ID)) {
        struct ue *by_its_id = ids.has_enb_id ? ue_by_cell_id(all, cell, ids.enb_id) : NULL;
        if (by_its_id != NULL && uses_source_id(worker, by_its_id))
            return by_its_id;
        handle_wrong_ids(worker, cell, ue, by_its_id);
        return NULL;
    }
    /* The first returned message of a handover's target. */
    if (!claim_cell_id(worker, cell, ids)) {
        ue_lost_at_cell(worker, ue);
        return NULL;
    }
    ue_set_cell_id(all, ue, ids.enb_id);
    if (ue->state == UE_OPENING)
        ue_enter(worker, ue, UE_CONNECTED);
    return ue;
}

/* What a cell also sends for a UE that it has given up. Anything else shows that the UE stays. */
static bool may_follow_release_request(const struct sessmgr *worker)
{
    static const bool reports[S1AP_PROCEDURE_COUNT] = {
        [S1AP_ERAB_RELEASE_INDICATION] = true,     [S1AP_ERROR_INDICATION] = true,
        [S1AP_NAS_NON_DELIVERY_INDICATION] = true, [S1AP_TRACE_FAILURE_INDICATION] = true,
        [S1AP_LOCATION_REPORTING_FAILURE] = true,  [S1AP_SECONDARY_RAT_DATA_USAGE_REPORT] = true,
    };
    const struct aper_header header = worker->pdu.header;
    return header.kind == APER_UNSUCCESSFUL ||
           (header.procedure < COUNT_OF(reports) && reports[header.procedure]);
}

static void follow_procedure(struct sessmgr *worker, struct ue *ue)
{
    const uint8_t before = ue->flags;
    ue->flags &= (uint8_t)~UE_UNANSWERED;
    if (pdu_is(worker, S1AP_HANDOVER_PREPARATION, APER_INITIATING))
        ue->flags |= UE_HANDOVER_SOURCE;
    if (ue->flags != before)
        ue_touch(&worker->all, ue);

    if (is_last_message(worker)) {
        ue_remove(&worker->all, ue);
    } else if (pdu_is(worker, S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING)) {
        if (ue->state != UE_CLOSING)
            ue_enter(worker, ue, UE_RELEASE_REQUESTED);
    } else if (ue->state == UE_RELEASE_REQUESTED && !may_follow_release_request(worker)) {
        ue_enter(worker, ue, UE_CONNECTED);
    }
}

/* The MME has not heard the target's answer, so to it the handover simply fails. */
static void refuse_handover(struct sessmgr *worker, struct ue *ue)
{
    ue_command_release(worker, ue, S1AP_CAUSE_INVALID_CSG_ID);
    s1ap_build_handover_failure(ue->mme_ue_id, S1AP_CAUSE_INVALID_CSG_ID, output_buffer(worker));
    output_ue_pdu(worker, ue_mme_link(&worker->all, ue), ue->id);
    ue_remove(&worker->all, ue);
}

/* The MME's side is gone, or has yet to return after a restart. */
static void handle_without_mme(struct sessmgr *worker, const struct enb_context *cell,
                               struct ue *ue)
{
    if (is_last_message(worker)) {
        ue_lost_at_cell(worker, ue);
    } else if (!pdu_is(worker, S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING)) {
        if (ue->mme != NO_SLOT)
            output_drop(worker, cell->link, DROP_PEER_AWAY,
                        "message for UE %u dropped: its MME has not come back yet", ue->id);
    } else if (ue->mme != NO_SLOT) {
        ue_release_everywhere(worker, ue, S1AP_CAUSE_NORMAL_RELEASE);
    } else if (ue->state == UE_RESETTING_AT_CELL) {
        ue_command_release(worker, ue, S1AP_CAUSE_NORMAL_RELEASE);
        ue_enter(worker, ue, UE_RELEASING_AT_CELL);
    }
}

void on_from_cell(struct sessmgr *worker, const struct record *event)
{
    const struct enb_context *cell = cell_by_link(&worker->all, event->key);
    if (cell == NULL || !event_read_pdu(worker, event))
        return;
    struct ue *ue = find_ue(worker, cell);
    if (ue == NULL)
        return;

    if (releases_at_gateway(worker)) {
        if (ue->state == UE_CLOSING)
            ue_lost_at_cell(worker, ue); /* its MME waits for the end of the release */
        else
            ue_remove(&worker->all, ue);
    } else if (pdu_reports_wrong_ids(worker)) {
        output_drop(worker, cell->link, DROP_ERROR_INDICATION, "it does not know UE %u", ue->id);
        ue_lost_at_cell(worker, ue);
    } else if (ue_mme_link(&worker->all, ue) == 0) {
        handle_without_mme(worker, cell, ue);
    } else if (ue_has(ue, UE_SWITCHING) || (worker->ids.has_mme_id && !ue_has(ue, UE_HAS_MME_ID))) {
        /* It was not told our id, and must not speak under the id that it claimed for the source.
         */
        output_drop(worker, cell->link, DROP_OUT_OF_STATE,
                    "message for UE %u dropped: its MME has not answered yet", ue->id);
    } else if (event->tag != 0) {
        refuse_handover(worker, ue);
    } else {
        const struct enb_id target = enb_id_from_key(event->arg);
        relay(worker, ue, event->arg != 0 ? &target : NULL);
        follow_procedure(worker, ue);
    }
}
