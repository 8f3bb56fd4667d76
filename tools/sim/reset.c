/* Reset (TS 36.413 clause 8.7.1) and the handling of unknown ids (10.6), alike at both ends. */
#include "tools/sim/state.h"

#define HOLD_MS 20

static uint64_t digest_of(const struct s1ap_reset *reset)
{
    uint64_t digest = 0;
    for (size_t i = 0; i < reset->item_count; i++) {
        const struct s1ap_ue_ids *item = &reset->items[i];
        digest = hashmap_mix(digest + (item->has_mme_id ? item->mme_id + 2ULL : 1));
        digest = hashmap_mix(digest + (item->has_enb_id ? item->enb_id + 2ULL : 1));
    }
    return digest;
}

/* With no items, resets the whole interface. */
void reset_send_items(struct sim *sim, struct peer *peer, const struct s1ap_ue_ids *items,
                      size_t count)
{
    struct s1ap_reset reset = {.cause = S1AP_CAUSE_OM_INTERVENTION, .item_count = count};
    for (size_t i = 0; i < count; i++)
        reset.items[i] = items[i];
    peer->resetting |= count == 0;
    VEC_PUSH(peer->resets, digest_of(&reset));
    s1ap_build_reset(&reset, &sim->out);
    sim_peer_request(sim, peer);
}

void reset_context(struct sim *sim, struct context *context, enum sim_outcome outcome)
{
    const struct s1ap_ue_ids ids = context_ids(context);
    context_drop(sim, context, outcome);
    if (context->peer->ready)
        reset_send_items(sim, context->peer, &ids, 1);
    else
        VEC_PUSH(context->peer->unsettled, ids);
}

void reset_unsettled(struct sim *sim, struct peer *peer)
{
    for (size_t i = 0; i < peer->unsettled.count; i += S1AP_MAX_RESET_ITEMS)
        reset_send_items(sim, peer, &peer->unsettled.items[i],
                         MIN_OF(peer->unsettled.count - i, S1AP_MAX_RESET_ITEMS));
    peer->unsettled.count = 0;
}

static bool reset_peer(struct sim *sim, struct peer *peer, const uint32_t *ues, size_t count)
{
    if (!peer->ready || count > S1AP_MAX_RESET_ITEMS)
        return false;
    struct s1ap_ue_ids items[S1AP_MAX_RESET_ITEMS];
    size_t item_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct ue *ue = &sim->ues.items[ues[i]];
        struct context *context = peer->cell != NULL ? ue->context : ue->at_mme;
        if (context != NULL && context->peer == peer) {
            items[item_count++] = context_ids(context);
            context_drop(sim, context, SIM_DROPPED);
        }
    }
    if (count == 0)
        context_drop_all(sim, peer);
    else if (item_count == 0)
        return false;
    reset_send_items(sim, peer, items, item_count);
    return true;
}

bool sim_cell_reset(struct sim *sim, uint32_t cell, const uint32_t *ues, size_t count)
{
    const bool sent = reset_peer(sim, &sim->cells.items[cell]->peer, ues, count);
    sim_settle(sim);
    return sent;
}

bool sim_mme_reset(struct sim *sim, uint32_t mme, const uint32_t *ues, size_t count)
{
    bool sent = false;
    VEC_EACH (peer, sim->mmes.items[mme]->ready)
        sent |= reset_peer(sim, *peer, ues, count);
    sim_settle(sim);
    return sent;
}

static void drop_named(struct sim *sim, struct peer *peer, struct s1ap_ue_ids ids)
{
    for (struct context *context;
         (context = context_find(sim, peer, ids)) != NULL && context->state != DROPPED;)
        context_drop(sim, context, SIM_DROPPED);
}

static void hold_acknowledge(struct sim *sim, struct peer *peer, const struct s1ap_reset *reset)
{
    if (peer->held_acknowledge.size > 0)
        sim_fault(sim, peer, SIM_PEER_UPSET, "a second partial RESET while one is pending");
    else
        VEC_PUSH(sim->holding, peer);
    peer->held_acknowledge.size = 0;
    peer->held_until_ms = sim_now_ms(sim) + HOLD_MS;
    s1ap_build_reset_acknowledge(reset, NULL, &peer->held_acknowledge);
}

void reset_release_held(struct sim *sim)
{
    for (size_t i = sim->holding.count; i-- > 0;) {
        struct peer *peer = sim->holding.items[i];
        if (peer->held_until_ms > sim_now_ms(sim))
            continue;
        if (peer->held_acknowledge.size > 0)
            sim_send(sim, peer->link, 0, buffer_bytes(&peer->held_acknowledge));
        peer->held_acknowledge.size = 0;
        VEC_SWAP_OUT(sim->holding, i);
    }
}

void reset_received(struct sim *sim, struct peer *peer)
{
    struct s1ap_reset reset;
    if (!s1ap_read_reset(&sim->in, &reset)) {
        sim_fault(sim, peer, SIM_MALFORMED, "an unreadable RESET");
        return;
    }
    const bool whole = reset.item_count == 0;
    PEER_VIEW(peer, whole_resets) += whole;
    PEER_VIEW(peer, partial_resets) += !whole;
    if (peer_has(peer, SIM_IGNORE_RESET))
        return;
    if (whole)
        context_drop_all(sim, peer);
    for (size_t i = 0; i < reset.item_count; i++)
        drop_named(sim, peer, reset.items[i]);
    if (!whole && peer->mme != NULL && peer_has(peer, SIM_ONE_PARTIAL_RESET)) {
        hold_acknowledge(sim, peer, &reset);
        return;
    }
    s1ap_build_reset_acknowledge(&reset, NULL, &sim->out);
    sim_peer_send(sim, peer, 0);
}

void reset_acknowledged(struct sim *sim, struct peer *peer)
{
    if (!sim_peer_answered(sim, peer))
        return;
    struct s1ap_reset reset;
    const bool readable = s1ap_read_reset(&sim->in, &reset);
    for (size_t i = 0; readable && i < peer->resets.count; i++) {
        if (peer->resets.items[i] == digest_of(&reset)) {
            VEC_SWAP_OUT(peer->resets, i);
            peer->resetting &= peer->resets.count > 0;
            return;
        }
    }
    sim_fault(sim, peer, SIM_MALFORMED, "a RESET ACKNOWLEDGE lists other items than its RESET");
    peer->resetting = false;
}

void reset_on_unknown_ids(struct sim *sim, struct peer *peer, struct s1ap_ue_ids ids, bool last)
{
    const struct s1ap_ue_ids by_mme_id = {.has_mme_id = true, .mme_id = ids.mme_id};
    const struct s1ap_ue_ids by_enb_id = {.has_enb_id = ids.has_enb_id, .enb_id = ids.enb_id};
    if (context_find(sim, peer, ids) == NULL) {
        drop_named(sim, peer, by_mme_id);
        drop_named(sim, peer, by_enb_id);
    }
    if (last)
        return;
    s1ap_build_error_indication(
        ids, ids.has_enb_id ? S1AP_CAUSE_UNKNOWN_PAIR_UE_ID : S1AP_CAUSE_UNKNOWN_MME_UE_ID, NULL,
        &sim->out);
    sim_peer_send(sim, peer, sim->in_stream < peer->streams ? sim->in_stream : 0);
}

void reset_on_error_indication(struct sim *sim, struct peer *peer)
{
    PEER_VIEW(peer, error_indications)++;
    struct s1ap_ue_ids ids = {0};
    const enum s1ap_cause cause = s1ap_read_cause(&sim->in);
    const bool about_ids = s1ap_read_ue_ids(&sim->in, &ids) &&
                           cause >= S1AP_CAUSE_UNKNOWN_MME_UE_ID &&
                           cause <= S1AP_CAUSE_UNKNOWN_PAIR_UE_ID;
    struct context *context = about_ids ? context_find(sim, peer, ids) : NULL;
    /* What crosses a second S1 Setup finds the other end in another state. */
    const bool crossed = cause == S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE && !peer->ready;
    if (!crossed && (!about_ids || !context_is_disturbed(sim, context)))
        sim_fault(sim, peer, SIM_ERROR_INDICATION, "%s; MME's id %u, eNB's %u",
                  s1ap_cause_text(cause).text, ids.mme_id, ids.enb_id);
    if (context != NULL && context->state != DROPPED)
        context_drop(sim, context, SIM_DROPPED);
}

static bool forget(struct sim *sim, struct context *context)
{
    if (context == NULL)
        return false;
    context_drop(sim, context, SIM_DROPPED);
    sim_settle(sim);
    return true;
}

bool sim_ue_forget_at_cell(struct sim *sim, uint32_t ue)
{
    return forget(sim, sim->ues.items[ue].context);
}

bool sim_ue_forget_at_mme(struct sim *sim, uint32_t ue)
{
    return forget(sim, sim->ues.items[ue].at_mme);
}
