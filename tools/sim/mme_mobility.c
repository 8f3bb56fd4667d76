/* Handover and path switch at an MME. */
#include "tools/sim/messages.h"

static void part(struct context *context)
{
    if (context->partner != NULL)
        context->partner->partner = NULL;
    context->partner = NULL;
}

static void fail_preparation(struct sim *sim, struct context *source, enum s1ap_cause cause)
{
    context_enter(sim, source, CONNECTED);
    message_send_plain(sim, source, S1AP_HANDOVER_PREPARATION, APER_UNSUCCESSFUL, cause);
}

static void copy_ie(struct sim *sim, struct aper_builder *message, uint16_t id)
{
    const struct aper_ie *ie = aper_find(&sim->in, id);
    if (ie != NULL)
        aper_copy_ie(message, ie);
}

static void request_handover(struct sim *sim, const struct context *target)
{
    struct aper_builder message =
        message_begin(sim, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_INITIATING);
    message_add_id(&message, target->peer, S1AP_IE_MME_UE_ID, APER_REJECT, target->local_id);
    copy_ie(sim, &message, IE_HANDOVER_TYPE);
    copy_ie(sim, &message, S1AP_IE_CAUSE);
    message_add_bitrate(&message);
    aper_add_value(
        &message, IE_ERABS_TO_HAND_OVER, APER_REJECT,
        OCTETS(0, 0, 27, 0, 13, DEFAULT_ERAB << 1, 0x1f, TUNNEL(target->ue), 0, 9, 0x24));
    copy_ie(sim, &message, S1AP_IE_SOURCE_TO_TARGET_CONTAINER);
    message_add_capabilities(&message, APER_REJECT);
    message_add_stamp(&message, IE_SECURITY_CONTEXT, target);
    copy_ie(sim, &message, S1AP_IE_CSG_ID);
    message_send(sim, target, &message);
}

static struct peer *find_target(struct sim *sim, const struct peer *source)
{
    struct enb_id id;
    if (!s1ap_read_target_enb(&sim->in, &id)) {
        sim_fault(sim, source, SIM_MALFORMED, "an unreadable Target ID");
        return NULL;
    }
    if (peer_has(source, SIM_MACRO_IDS_ONLY) && id.kind >= ENB_SHORT_MACRO)
        sim_fault(sim, source, SIM_PEER_UPSET, "a handover to %s", enb_id_text(id).text);
    return mme_find_enb(sim, source->mme, id);
}

void mme_on_handover_required(struct sim *sim, struct context *source)
{
    struct peer *peer = find_target(sim, source->peer);
    if (peer == NULL) {
        fail_preparation(sim, source, S1AP_CAUSE_UNKNOWN_TARGET_ID);
        return;
    }
    const uint32_t id =
        peer_has(peer, SIM_SHARED_HANDOVER_ID) ? source->local_id : context_new_id(sim, peer);
    struct context *target = context_open(sim, peer, source->ue, id);
    source->partner = target;
    target->partner = source;
    context_enter(sim, source, PREPARING);
    context_enter(sim, target, REQUESTED);
    request_handover(sim, target);
}

void mme_on_handover_acknowledge(struct sim *sim, struct context *target)
{
    struct context *source = target->partner;
    if (source == NULL || !message_expect_tunnel(sim, target, IE_ERABS_ADMITTED))
        return;
    context_enter(sim, target, PREPARED);
    context_enter(sim, source, EXECUTING);
    struct aper_builder message =
        message_begin_for(sim, source, S1AP_HANDOVER_PREPARATION, APER_SUCCESSFUL);
    aper_add_value(&message, IE_HANDOVER_TYPE, APER_REJECT, OCTETS(0));
    copy_ie(sim, &message, IE_TARGET_TO_SOURCE_CONTAINER);
    message_send(sim, source, &message);
}

void mme_on_handover_failure(struct sim *sim, struct context *target)
{
    struct context *source = target->partner;
    part(target);
    if (source == NULL) {
        /* Our release is on its way to a target that never held the UE. */
        context_drop(sim, target, SIM_DROPPED);
        return;
    }
    context_close(sim, target);
    const enum s1ap_cause cause = s1ap_read_cause(&sim->in);
    fail_preparation(sim, source,
                     cause != S1AP_CAUSE_ABSENT ? cause : S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
}

void mme_on_status_transfer(struct sim *sim, struct context *source)
{
    const struct context *target = source->partner;
    if (target == NULL)
        return;
    struct aper_builder message =
        message_begin_for(sim, target, S1AP_MME_STATUS_TRANSFER, APER_INITIATING);
    copy_ie(sim, &message, S1AP_IE_STATUS_CONTAINER);
    message_send(sim, target, &message);
}

static void take_over(struct sim *sim, struct context *target, const struct context *source)
{
    context_carry_over(target, source);
    context_enter(sim, target, CONNECTED);
    if (target->ue < sim->ues.count)
        sim->ues.items[target->ue].at_mme = target;
}

void mme_on_handover_notify(struct sim *sim, struct context *target)
{
    struct context *source = target->partner;
    if (source == NULL)
        return;
    part(target);
    take_over(sim, target, source);
    mme_release(sim, source, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
}

void mme_on_handover_cancel(struct sim *sim, struct context *source)
{
    struct context *target = source->partner;
    part(source);
    context_enter(sim, source, CONNECTED);
    message_send_plain(sim, source, S1AP_HANDOVER_CANCEL, APER_SUCCESSFUL, S1AP_CAUSE_ABSENT);
    if (target != NULL)
        mme_release(sim, target, S1AP_CAUSE_HANDOVER_CANCELLED);
}

void mme_end_orphan(struct sim *sim, struct context *context)
{
    if (context->state == PREPARING)
        fail_preparation(sim, context, S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET);
    else if (context->state != RELEASING)
        mme_release(sim, context, S1AP_CAUSE_HANDOVER_CANCELLED);
}

/* Returns the connection that a PATH SWITCH REQUEST may move, or NULL. */
static struct context *switched_from(struct sim *sim, const struct peer *peer, uint32_t mme_id)
{
    struct context *source = context_find_at_mme(sim, peer, mme_id);
    if (source == NULL) {
        if (!context_is_disturbed(sim, NULL) && !sim->options.no_gateway)
            sim_fault(sim, peer, SIM_WRONG_ID, "a path switch from the unknown id %u", mme_id);
        return NULL;
    }
    const struct aper_ie *erabs = aper_find(&sim->in, IE_ERABS_TO_SWITCH);
    if (sim->options.no_gateway && erabs != NULL &&
        !bytes_equal(erabs->value,
                     OCTETS(0, 0, 23, 0, 10, DEFAULT_ERAB << 1, 0x1f, TUNNEL(source->ue))))
        return NULL; /* with nothing to route it, it may be meant for another MME */
    if (!message_expect_tunnel(sim, source, IE_ERABS_TO_SWITCH) || erabs == NULL)
        return NULL;
    return erabs->value.size > 5 && erabs->value.data[5] == DEFAULT_ERAB << 1 ? source : NULL;
}

void mme_on_path_switch(struct sim *sim, struct peer *peer)
{
    struct s1ap_ue_ids ids;
    if (!s1ap_read_ue_ids(&sim->in, &ids) || !ids.has_enb_id || !ids.has_mme_id) {
        sim_fault(sim, peer, SIM_MALFORMED, "a PATH SWITCH REQUEST without its ids");
        return;
    }
    struct context *source = switched_from(sim, peer, ids.mme_id);
    if (source == NULL) {
        s1ap_build_path_switch_failure(ids, S1AP_CAUSE_RADIO_UNSPECIFIED, &sim->out);
        sim_peer_send(sim, peer, MIN_OF(sim->in_stream, (uint16_t)(peer->streams - 1)));
        return;
    }
    const uint32_t id =
        peer_has(peer, SIM_NEW_ID_ON_SWITCH) ? context_new_id(sim, peer) : source->local_id;
    struct context *target = context_open(sim, peer, source->ue, id);
    take_over(sim, target, source);
    context_retire(sim, source);
    context_bind(sim, target, ids.enb_id);
    target->in_stream = sim->in_stream;
    struct aper_builder message = message_begin_for(sim, target, S1AP_PATH_SWITCH, APER_SUCCESSFUL);
    message_add_stamp(&message, IE_SECURITY_CONTEXT, target);
    message_send(sim, target, &message);
}
