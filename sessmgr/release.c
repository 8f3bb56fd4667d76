/*
 * Ending a UE that one side has forgotten. The context stays until the other side has confirmed, so
 * that its id is not given out again, and late messages are known for what they are. That side is
 * first sent a RESET, and, if it ignores that, a release for each UE.
 */
#include "sessmgr/handlers.h"

#include <string.h>

void ue_enter(struct sessmgr *worker, struct ue *ue, enum ue_state state)
{
    const Ipc__Settings *settings = &worker->all.settings;
    const uint32_t limit_ms = state == UE_RESETTING_AT_CELL ? settings->reset_ms : settings->ue_ms;
    const bool stable = state == UE_CONNECTED || state == UE_SUSPENDED;
    ue_set_state(&worker->all, ue, state, stable ? 0 : worker->now_ms + limit_ms);
}

void ues_each(struct sessmgr *worker, u64_vec ids, void (*act)(struct sessmgr *, struct ue *))
{
    VEC_EACH (id, ids) {
        struct ue *ue = ue_by_id(&worker->all, (uint32_t)*id);
        if (ue != NULL)
            act(worker, ue);
    }
    VEC_FREE(ids);
}

void ue_remind(struct sessmgr *worker, struct ue *ue)
{
    if (ue_has_both_sides(ue))
        return;
    const bool at_mme = ue->cell == NO_SLOT;
    ue_enter(worker, ue, at_mme ? UE_RESETTING_AT_MME : UE_RESETTING_AT_CELL);
    const uint64_t link = at_mme ? ue_mme_link(&worker->all, ue) : ue_cell_link(&worker->all, ue);
    pending_resets *resets = at_mme ? &worker->mme_resets : &worker->cell_resets;
    if (link != 0)
        VEC_PUSH(*resets, (struct pending_reset){link, ue->id});
}

void ue_lost_at_cell(struct sessmgr *worker, struct ue *ue)
{
    const uint64_t link = ue_mme_link(&worker->all, ue);
    if (link != 0 && ue->state == UE_CLOSING) {
        s1ap_build_release_complete(ue_ids_at_mme(ue), output_buffer(worker));
        output_ue_pdu(worker, link, ue->id);
    } else if (link != 0 && !ue_has(ue, UE_HAS_CELL_ID)) {
        s1ap_build_handover_failure(ue->mme_ue_id, S1AP_CAUSE_CELL_NOT_AVAILABLE,
                                    output_buffer(worker));
        output_ue_pdu(worker, link, ue->id);
    } else if (ue->mme != NO_SLOT) {
        ue_clear_cell(&worker->all, ue);
        ue_remind(worker, ue);
        return;
    }
    ue_remove(&worker->all, ue);
}

void ue_lost_at_mme(struct sessmgr *worker, struct ue *ue)
{
    if (ue->cell == NO_SLOT) {
        ue_remove(&worker->all, ue);
        return;
    }
    ue_set_mme(&worker->all, ue, NULL);
    if (ue->state == UE_CLOSING)
        ue_enter(worker, ue, UE_RELEASING_AT_CELL);
    else
        ue_remind(worker, ue);
}

void ue_command_release(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause)
{
    s1ap_build_release_command(ue_ids_at_cell(ue), cause, output_buffer(worker));
    output_ue_pdu(worker, ue_cell_link(&worker->all, ue), ue->id);
}

/* The request needs the MME's id. The one that a cell claimed in a path switch is another UE's. */
void ue_request_release(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause)
{
    if (!ue_has(ue, UE_HAS_MME_ID) || ue_has(ue, UE_SWITCHING))
        return;
    s1ap_build_release_request(ue_ids_at_mme(ue), cause, output_buffer(worker));
    output_ue_pdu(worker, ue_mme_link(&worker->all, ue), ue->id);
}

void ue_release_everywhere(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause)
{
    ue_command_release(worker, ue, cause);
    ue_lost_at_cell(worker, ue);
}

void ue_timer_expired(struct sessmgr *worker, struct ue *ue)
{
    const uint64_t cell_link = ue_cell_link(&worker->all, ue);
    const uint64_t mme_link = ue_mme_link(&worker->all, ue);
    if ((ue->cell != NO_SLOT && cell_link == 0) || (ue->mme != NO_SLOT && mme_link == 0)) {
        /* A peer that may yet return must hear of it. The time limit on retention bounds this. */
        ue_enter(worker, ue, ue->state);
    } else if (ue->state == UE_RESETTING_AT_CELL) {
        ue_command_release(worker, ue, S1AP_CAUSE_MISC_UNSPECIFIED);
        ue_enter(worker, ue, UE_RELEASING_AT_CELL);
    } else if (ue->state == UE_RESETTING_AT_MME) {
        ue_request_release(worker, ue, S1AP_CAUSE_RADIO_CONNECTION_LOST);
        ue_enter(worker, ue, UE_RELEASING_AT_MME);
    } else {
        output_drop(worker, cell_link != 0 ? cell_link : mme_link, DROP_UE_TIMEOUT,
                    "UE %u did not finish %s within timers.ue, and is released", ue->id,
                    ue->state == UE_OPENING ? "opening" : "closing");
        if (ue_has_both_sides(ue))
            ue_release_everywhere(worker, ue, S1AP_CAUSE_MISC_UNSPECIFIED);
        else
            ue_remove(&worker->all, ue);
    }
}

/* The next UE of the event's list that still waits for that MME, or NULL. */
static struct ue *next_waiting(struct sessmgr *worker, const struct record *event, size_t *at)
{
    const struct mme_context *mme = mme_by_key(&worker->all, event->tag);
    for (uint32_t id; mme != NULL && event->data.size - *at >= sizeof id;) {
        memcpy(&id, event->data.data + *at, sizeof id);
        *at += sizeof id;
        struct ue *ue = ue_by_id(&worker->all, id);
        if (ue != NULL && ue->cell == NO_SLOT && ue->mme == mme->slot)
            return ue;
    }
    return NULL;
}

void on_reset_done(struct sessmgr *worker, const struct record *event)
{
    size_t at = 0;
    for (struct ue *ue; (ue = next_waiting(worker, event, &at)) != NULL;)
        ue_remove(&worker->all, ue);
}

void on_reset_ignored(struct sessmgr *worker, const struct record *event)
{
    size_t at = 0;
    for (struct ue *ue; (ue = next_waiting(worker, event, &at)) != NULL;)
        if (ue->state == UE_RESETTING_AT_MME)
            ue_timer_expired(worker, ue);
}

void on_release_ue(struct sessmgr *worker, const struct record *event)
{
    struct ue *ue = ue_by_id(&worker->all, event->tag);
    if (ue == NULL || !ue_has_both_sides(ue) || ue->state == UE_CLOSING)
        return;
    if (ue_cell_link(&worker->all, ue) == 0 || ue_mme_link(&worker->all, ue) == 0 ||
        ue->state != UE_CONNECTED) {
        ue_release_everywhere(worker, ue, S1AP_CAUSE_OM_INTERVENTION);
        return;
    }
    ue_request_release(worker, ue, S1AP_CAUSE_OM_INTERVENTION);
    ue_enter(worker, ue, UE_RELEASE_REQUESTED);
}
