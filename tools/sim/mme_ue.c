/* A UE's connection as its MME sees it. The UE's NAS messages say what the MME does next. */
#include "tools/sim/messages.h"

#define MAGMA_NEW_UES_PER_SECOND 5

void mme_release(struct sim *sim, struct context *context, enum s1ap_cause cause)
{
    struct context *partner = context->partner;
    if (partner != NULL) {
        VEC_PUSH(sim->orphans, partner);
        partner->partner = context->partner = NULL;
    }
    struct s1ap_ue_ids ids = context_ids(context);
    /* An id that source and target share names neither. */
    if (peer_has(context->peer, SIM_RELEASE_BY_MME_ID) &&
        !peer_has(context->peer, SIM_SHARED_HANDOVER_ID))
        ids.has_enb_id = false;
    context->pinging = false;
    context_enter(sim, context, RELEASING);
    s1ap_build_release_command(ids, cause, &sim->out);
    context_send(sim, context);
}

static void set_up_context(struct sim *sim, struct context *context)
{
    context_enter(sim, context, SETTING_UP);
    struct aper_builder message =
        message_begin_for(sim, context, S1AP_INITIAL_CONTEXT_SETUP, APER_INITIATING);
    message_add_bitrate(&message);
    /* QCI 9, priority 9. */
    aper_add_value(
        &message, IE_ERABS_TO_SET_UP, APER_REJECT,
        OCTETS(0, 0, 52, 0, 14, DEFAULT_ERAB, 0, 9, 0x24, 0x0f, 0x80, TUNNEL(context->ue)));
    message_add_capabilities(&message, APER_REJECT);
    message_add_stamp(&message, IE_SECURITY_KEY, context);
    message_send(sim, context, &message);
}

static bool is_too_fast(const struct sim *sim, const struct peer *peer)
{
    struct mme *mme = peer->mme;
    if (!peer_has(peer, SIM_SLOW_ATTACH))
        return false;
    if (mme->new_ues_this_second == 0 || sim_now_ms(sim) >= mme->second_began_ms + 1000) {
        mme->second_began_ms = sim_now_ms(sim);
        mme->new_ues_this_second = 0;
    }
    return ++mme->new_ues_this_second > MAGMA_NEW_UES_PER_SECOND;
}

static void count_arrival(struct sim *sim, struct mme *mme)
{
    struct aper_reader reader = aper_read_ie(&sim->in, S1AP_IE_RRC_ESTABLISHMENT_CAUSE);
    const uint32_t cause = aper_get_index(&reader, S1AP_RRC_DELAY_TOLERANT);
    mme->view.new_ues[reader.failed ? S1AP_RRC_UNKNOWN : MIN_OF(cause, S1AP_RRC_UNKNOWN)]++;
}

void mme_on_initial_ue(struct sim *sim, struct peer *peer)
{
    struct s1ap_ue_ids ids;
    struct nas nas;
    if (!nas_read(sim, peer, &nas))
        return;
    if (!s1ap_read_ue_ids(&sim->in, &ids) || !ids.has_enb_id || nas.kind > NAS_SERVICE) {
        sim_fault(sim, peer, SIM_MALFORMED, "an INITIAL UE MESSAGE without its id or its request");
        return;
    }
    const struct context *held = context_find(sim, peer, ids);
    if (held != NULL && held->ue == nas.ue && !context_is_disturbed(sim, held)) {
        sim_fault(sim, peer, SIM_REPEATED, "a second INITIAL UE MESSAGE of UE %u", nas.ue);
        return;
    }
    count_arrival(sim, peer->mme);
    struct context *context = context_open(sim, peer, nas.ue, context_new_id(sim, peer));
    context_bind(sim, context, ids.enb_id);
    context->in_stream = sim->in_stream;
    context->expected = 1;
    if (nas.ue < sim->ues.count)
        sim->ues.items[nas.ue].at_mme = context;
    if (is_too_fast(sim, peer)) {
        mme_release(sim, context, S1AP_CAUSE_MISC_UNSPECIFIED);
    } else if (nas.kind == NAS_SERVICE) {
        set_up_context(sim, context);
    } else {
        context_enter(sim, context, OPENING);
        nas_send(sim, context, (struct nas){.kind = NAS_CHALLENGE});
    }
}

/* The cell goes on with a UE only after its INITIAL CONTEXT SETUP RESPONSE. */
static void expect_set_up(struct sim *sim, struct context *context)
{
    if (context->state != SETTING_UP)
        return;
    if (!context_is_disturbed(sim, context))
        sim_fault(sim, context->peer, SIM_LOST, "UE %u goes on without its context being set up",
                  context->ue);
    context_enter(sim, context, CONNECTED);
}

void mme_on_nas(struct sim *sim, struct context *context)
{
    struct nas nas;
    if (!nas_receive(sim, context, &nas))
        return;
    expect_set_up(sim, context);
    if (nas.kind == NAS_RESPONSE && context->state == OPENING)
        set_up_context(sim, context);
    else if (nas.kind == NAS_DETACH)
        mme_release(sim, context, S1AP_CAUSE_DETACH);
    else if (nas.kind == NAS_DETACH_AND_PAGE && s1ap_read_tai(&sim->in, &context->page_in))
        mme_release(sim, context, S1AP_CAUSE_NORMAL_RELEASE);
    else
        sim_fault(sim, context->peer, SIM_UNEXPECTED, "UE %u has a NAS PDU out of turn", nas.ue);
}

void mme_on_context_set_up(struct sim *sim, struct context *context)
{
    if (message_expect_tunnel(sim, context, IE_ERABS_SET_UP))
        context_enter(sim, context, CONNECTED);
}

void mme_on_release_request(struct sim *sim, struct context *context)
{
    if (aper_find(&sim->in, S1AP_IE_GW_CONTEXT_RELEASE_INDICATION) != NULL)
        sim_fault(sim, context->peer, SIM_WRONG_GATEWAY_IE, "IE 164 of UE %u reaches the MME",
                  context->ue);
    const enum s1ap_cause cause = s1ap_read_cause(&sim->in);
    if (cause == S1AP_CAUSE_USER_INACTIVITY)
        expect_set_up(sim, context);
    mme_release(sim, context, cause != S1AP_CAUSE_ABSENT ? cause : S1AP_CAUSE_RADIO_UNSPECIFIED);
}

void mme_on_release_complete(struct sim *sim, struct context *context)
{
    if (context->page_in.plmn != 0)
        mme_page(sim, context->peer->mme, context->ue, context->page_in);
    context_close(sim, context);
}

void mme_on_suspend_or_resume(struct sim *sim, struct context *context)
{
    const enum s1ap_procedure procedure = sim->in.header.procedure;
    context_enter(sim, context, procedure == S1AP_UE_CONTEXT_SUSPEND ? SUSPENDED : CONNECTED);
    message_send_plain(sim, context, procedure, APER_SUCCESSFUL, S1AP_CAUSE_ABSENT);
}

static struct context *settled_at_mme(const struct sim *sim, uint32_t ue)
{
    struct context *context = sim->ues.items[ue].at_mme;
    return context != NULL && !context->waiting && context->peer->ready ? context : NULL;
}

bool sim_ue_ping_from_mme(struct sim *sim, uint32_t ue, uint32_t count, size_t padding)
{
    struct context *context = settled_at_mme(sim, ue);
    if (context == NULL || context->state != CONNECTED)
        return false;
    nas_ping(sim, context, count, padding);
    return true;
}

bool sim_ue_release_from_mme(struct sim *sim, uint32_t ue)
{
    struct context *context = settled_at_mme(sim, ue);
    if (context != NULL)
        mme_release(sim, context, S1AP_CAUSE_NORMAL_RELEASE);
    return context != NULL;
}
