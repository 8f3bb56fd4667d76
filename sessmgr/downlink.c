/* UE-associated messages from MMEs. */
#include "sessmgr/handlers.h"

static bool is_release_command(const struct sessmgr *worker)
{
    return pdu_is(worker, S1AP_UE_CONTEXT_RELEASE, APER_INITIATING);
}

static bool is_last_message(const struct sessmgr *worker)
{
    return pdu_is(worker, S1AP_PATH_SWITCH, APER_UNSUCCESSFUL) ||
           pdu_is(worker, S1AP_UE_CONTEXT_RESUME, APER_UNSUCCESSFUL);
}

/* TS 36.300 clause 4.6.2: for a later X2 handover the cell needs the real MME and its id. */
static void relay(struct sessmgr *worker, struct ue *ue)
{
    if (!ue_has(ue, UE_TOLD_CELL)) {
        ue->flags |= UE_TOLD_CELL;
        ue_touch(&worker->all, ue);
    }
    const struct s1ap_gummei gummei = s1ap_gummei_from_key(ue->gummei);
    const bool creates_context = pdu_is(worker, S1AP_INITIAL_CONTEXT_SETUP, APER_INITIATING) ||
                                 pdu_is(worker, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_INITIATING);
    const bool switches = pdu_is(worker, S1AP_PATH_SWITCH, APER_SUCCESSFUL);
    const struct s1ap_relay_edit edit = {
        .ids = ue_ids_at_cell(ue),
        .gummei = creates_context ? &gummei : NULL,
        .mme_id_2 = creates_context || switches ? &ue->mme_ue_id : NULL,
    };
    s1ap_rewrite(&worker->pdu, &edit, output_buffer(worker));
    output_ue_pdu(worker, ue_cell_link(&worker->all, ue), ue->id);
}

static enum ue_state state_after(const struct sessmgr *worker, const struct ue *ue)
{
    if (is_release_command(worker) || ue->state == UE_CLOSING)
        return UE_CLOSING;
    if (pdu_is(worker, S1AP_UE_CONTEXT_SUSPEND, APER_SUCCESSFUL))
        return UE_SUSPENDED;
    const bool opens = ue->state == UE_OPENING && ue_has(ue, UE_HAS_CELL_ID) &&
                       ue_has(ue, UE_HAS_MME_ID) && !ue_has(ue, UE_SWITCHING);
    return opens || pdu_is(worker, S1AP_UE_CONTEXT_RESUME, APER_SUCCESSFUL) ? UE_CONNECTED
                                                                            : ue->state;
}

/* The cell's side is gone, or has yet to return after a restart. */
static void handle_without_cell(struct sessmgr *worker, struct ue *ue)
{
    const uint64_t link = ue_mme_link(&worker->all, ue);
    if (is_release_command(worker)) {
        s1ap_build_release_complete(ue_ids_at_mme(ue), output_buffer(worker));
        output_ue_pdu(worker, link, ue->id);
    }
    if (is_release_command(worker) || is_last_message(worker))
        ue_lost_at_mme(worker, ue);
    else if (ue->cell != NO_SLOT)
        output_drop(worker, link, DROP_PEER_AWAY,
                    "message for UE %u dropped: its cell has not come back yet", ue->id);
}

static void deliver(struct sessmgr *worker, struct ue *ue)
{
    if (pdu_reports_wrong_ids(worker)) {
        output_drop(worker, ue_mme_link(&worker->all, ue), DROP_ERROR_INDICATION,
                    "it does not know UE %u", ue->id);
        ue_lost_at_mme(worker, ue);
        return;
    }
    if (ue_cell_link(&worker->all, ue) == 0) {
        handle_without_cell(worker, ue);
        return;
    }
    relay(worker, ue);
    const enum ue_state next = state_after(worker, ue);
    if (is_last_message(worker))
        ue_remove(&worker->all, ue);
    else if (next != ue->state)
        ue_enter(worker, ue, next);
}

/* Takes the MME's id from its first returned message. False where the UE has another. */
static bool accept_mme_id(struct sessmgr *worker, struct ue *ue)
{
    const struct s1ap_ue_ids ids = worker->ids;
    if (!ids.has_mme_id)
        return true;
    if (ue_has(ue, UE_HAS_MME_ID) && !ue_has(ue, UE_SWITCHING))
        return ue->mme_ue_id == ids.mme_id;

    if (ue_has(ue, UE_SWITCHING) && pdu_is(worker, S1AP_PATH_SWITCH, APER_SUCCESSFUL)) {
        const uint64_t source = (uint64_t)worker->all.mmes.items[ue->mme].key << 32 | ue->mme_ue_id;
        records_add(&worker->outputs,
                    (struct record){OUTPUT_MOVED, source, ue->id, ue->gummei, {0}});
        ue->flags = (uint8_t)((ue->flags & ~UE_SWITCHING) | UE_SWITCHED);
    } else if (ue_has(ue, UE_SWITCHING)) {
        /* Other messages may overtake the acknowledge; the source's id is needed until then. */
        if (!is_release_command(worker))
            return true;
        ue->flags &= (uint8_t)~UE_SWITCHING;
    } else {
        ue->flags |= UE_UNANSWERED;
    }
    ue_set_mme_id(&worker->all, ue, ids.mme_id);
    if (ue->state == UE_RELEASING_AT_MME && !is_release_command(worker))
        ue_request_release(worker, ue, S1AP_CAUSE_RADIO_CONNECTION_LOST);
    return true;
}

/*
 * Clause 10.6. A UE that merely has the same id at the MME stays: it may be the other end of a
 * handover, and this a late message for the end that has gone.
 */
static struct ue *find_ue(struct sessmgr *worker, const struct record *event, uint32_t id)
{
    const struct mme_context *mme = mme_by_link(&worker->all, event->key);
    if (mme == NULL)
        return NULL;
    struct ue *ue = ue_by_id(&worker->all, id);
    const bool known = ue != NULL && ue->mme == mme->slot;
    if (known && accept_mme_id(worker, ue))
        return ue;
    if (!is_last_message(worker))
        report_wrong_ids(worker, event->key,
                         known ? S1AP_CAUSE_UNKNOWN_PAIR_UE_ID : S1AP_CAUSE_UNKNOWN_ENB_UE_ID);
    if (known)
        ue_lost_at_mme(worker, ue);
    return NULL;
}

void on_from_mme(struct sessmgr *worker, const struct record *event)
{
    struct ue *ue = event_read_pdu(worker, event) ? find_ue(worker, event, event->tag) : NULL;
    if (ue != NULL)
        deliver(worker, ue);
}

void on_handover(struct sessmgr *worker, const struct record *event)
{
    struct enb_context *cell = cell_by_link(&worker->all, event->key);
    struct mme_context *mme = mme_by_key(&worker->all, event->tag);
    if (mme == NULL || !event_read_pdu(worker, event))
        return;
    struct ue *ue = cell != NULL ? ue_open(worker, cell, mme, event->arg) : NULL;
    if (ue == NULL) {
        s1ap_build_handover_failure(worker->ids.mme_id, S1AP_CAUSE_NO_RADIO_RESOURCES_IN_TARGET,
                                    output_buffer(worker));
        output_stray_pdu(worker, mme->link, worker->ids.mme_id);
        return;
    }
    ue->flags |= UE_HANDOVER_TARGET | UE_UNANSWERED;
    ue_set_mme_id(&worker->all, ue, worker->ids.mme_id);
    relay(worker, ue);
}

/* Clause 8.6.2.5. The gateway selects MMEs, so the cell hears nothing of it. */
void on_reroute_ue(struct sessmgr *worker, const struct record *event)
{
    struct ue *ue =
        event_read_pdu(worker, event) ? find_ue(worker, event, worker->ids.enb_id) : NULL;
    if (ue == NULL)
        return;
    struct mme_context *mme = mme_by_key(&worker->all, event->tag);
    struct s1ap_reroute reroute;
    struct aper_pdu *initial = memory_new(1, sizeof *initial);
    if (ue->cell != NO_SLOT && mme != NULL && mme->link != 0 &&
        s1ap_read_reroute(&worker->pdu, &reroute, &worker->scratch) &&
        aper_index(initial, reroute.message) == APER_OK) {
        ue_set_mme(&worker->all, ue, mme);
        ue->gummei = event->arg;
        ue_enter(worker, ue, UE_OPENING);
        s1ap_rewrite_rerouted(initial, &worker->pdu, ue->id, output_buffer(worker));
        output_ue_pdu(worker, mme->link, ue->id);
    } else {
        ue_lost_at_mme(worker, ue);
    }
    aper_pdu_free(initial);
    free(initial);
}

/*
 * Source and target of a handover may share the MME's id, in different workers. A successful
 * handover ends the source; for all else the MME would name the source by its pair of ids.
 */
static bool is_surely_meant(const struct sessmgr *worker, const struct ue *ue)
{
    const bool source_meant = s1ap_read_cause(&worker->pdu) == S1AP_CAUSE_SUCCESSFUL_HANDOVER;
    return ue_has(ue, UE_HANDOVER_SOURCE) == source_meant && ue->state != UE_CLOSING;
}

/* Where the end that is meant has gone already, the end that carries the call must not go for it.
 */
static bool is_other_end_meant(const struct sessmgr *worker, const struct ue *ue)
{
    const enum s1ap_cause cause = s1ap_read_cause(&worker->pdu);
    if (ue_has(ue, UE_HANDOVER_SOURCE))
        return cause == S1AP_CAUSE_HANDOVER_CANCELLED;
    return ue_has(ue, UE_HANDOVER_TARGET) && cause == S1AP_CAUSE_SUCCESSFUL_HANDOVER;
}

void on_by_mme_id(struct sessmgr *worker, const struct record *event)
{
    struct record answer = {OUTPUT_ANSWER, event->arg, ANSWER_UNKNOWN, 0, {0}};
    const struct mme_context *mme = mme_by_link(&worker->all, event->key);
    u64_vec ids = {0};
    if (mme != NULL && event_read_pdu(worker, event))
        ids = ues_with_mme_id(&worker->all, mme, worker->ids.mme_id);
    VEC_EACH (id, ids) {
        struct ue *ue = ue_by_id(&worker->all, (uint32_t)*id);
        if (is_surely_meant(worker, ue)) {
            answer.tag = ANSWER_DONE;
            deliver(worker, ue);
            break;
        }
        /* An Error Indication would have the MME drop the other end too, so that counts as done. */
        if (is_other_end_meant(worker, ue))
            answer.tag = ANSWER_DONE;
        else if (answer.tag != ANSWER_DONE)
            answer = (struct record){OUTPUT_ANSWER, event->arg, ANSWER_PERHAPS, ue->id, {0}};
    }
    VEC_FREE(ids);
    records_add(&worker->outputs, answer);
}

/*
 * The source has let go by X2 and the MME knows, so nobody is told. An MME that changed the id may
 * have given the old one to a new UE meanwhile, whose cell cannot have answered yet.
 */
void on_moved(struct sessmgr *worker, const struct record *event)
{
    const struct mme_context *mme = mme_by_key(&worker->all, event->tag);
    if (mme == NULL)
        return;
    u64_vec ids = ues_with_mme_id(&worker->all, mme, (uint32_t)event->key);
    VEC_EACH (id, ids) {
        struct ue *ue = ue_by_id(&worker->all, (uint32_t)*id);
        if (ue->id != event->arg && !ue_has(ue, UE_UNANSWERED))
            ue_remove(&worker->all, ue);
    }
    VEC_FREE(ids);
}
