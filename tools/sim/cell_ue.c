/* A UE's connection as its cell sees it: opening, NAS, suspension and release. */
#include "tools/sim/messages.h"

struct ue *ue_if_in(struct sim *sim, uint32_t ue, enum context_state state)
{
    struct ue *self = &sim->ues.items[ue];
    const struct context *context = self->context;
    return !self->busy && context != NULL && context->state == state && context->peer->ready ? self
                                                                                             : NULL;
}

struct ue *ue_if_idle(struct sim *sim, uint32_t ue)
{
    struct ue *self = &sim->ues.items[ue];
    const struct peer *peer = &sim->cells.items[self->cell]->peer;
    return !self->busy && self->context == NULL && peer->ready && !peer->resetting ? self : NULL;
}

void ue_begin(struct ue *ue)
{
    ue->busy = true;
    ue->confirmed = true;
    ue->outcome = SIM_DONE;
}

void ue_settle(struct sim *sim, uint32_t ue)
{
    struct ue *self = &sim->ues.items[ue];
    if (!self->busy || self->other != NULL || (self->context != NULL && self->context->waiting))
        return;
    self->busy = false;
    if (self->load != 0)
        VEC_PUSH(sim->settled, ue);
}

static struct context *open_context(struct sim *sim, uint32_t ue, enum context_state state)
{
    struct ue *self = &sim->ues.items[ue];
    struct peer *peer = &sim->cells.items[self->cell]->peer;
    self->context = context_open(sim, peer, ue, context_new_id(sim, peer));
    context_enter(sim, self->context, state);
    return self->context;
}

static void send_initial(struct sim *sim, struct context *context, const struct sim_access *access,
                         struct s1ap_gummei named)
{
    const struct cell *cell = context->peer->cell;
    const bool attaching = sim->ues.items[context->ue].attaching;
    struct aper_builder message = message_begin(sim, S1AP_INITIAL_UE_MESSAGE, APER_INITIATING);
    message_add_id(&message, context->peer, S1AP_IE_ENB_UE_ID, APER_REJECT, context->local_id);
    if (!attaching && access->by_s_tmsi)
        nas_add_service_request(&message, context);
    else
        nas_add(&message, context, (struct nas){.kind = attaching ? NAS_ATTACH : NAS_SERVICE});
    message_add_tai(&message, APER_REJECT, cell->view.config.tai);
    message_add_ecgi(&message, cell);
    aper_put_index(aper_add_ie(&message, S1AP_IE_RRC_ESTABLISHMENT_CAUSE, APER_IGNORE),
                   access->cause, S1AP_RRC_DELAY_TOLERANT);
    if (access->by_s_tmsi)
        aper_add_value(&message, S1AP_IE_S_TMSI, APER_REJECT,
                       OCTETS(BE16(named.code << 6), BE32(context->ue)));
    message_add_csg_id(&message, APER_REJECT, cell);
    if (access->by_gummei && !peer_has(context->peer, SIM_NO_GUMMEI))
        message_add_gummei(&message, S1AP_IE_GUMMEI, APER_REJECT, named);
    message_add_access_mode(&message, APER_REJECT, cell);
    message_send(sim, context, &message);
}

static void request_connection(struct sim *sim, uint32_t ue, struct sim_access access,
                               bool attaching)
{
    struct ue *self = &sim->ues.items[ue];
    const struct s1ap_gummei named = access.mme != NULL ? *access.mme : self->gummei;
    if (named.plmn == 0)
        access.by_gummei = access.by_s_tmsi = false;
    self->attaching = attaching;
    self->rrc_cause = (uint8_t)MIN_OF(access.cause, S1AP_RRC_UNKNOWN);
    self->named_mme = access.by_gummei || access.by_s_tmsi ? mme_of_gummei(sim, named) : SIM_NONE;
    sim_attempts_of(sim, self)->made++;
    if (overload_bars(sim, ue, &access, named)) {
        sim_attempts_of(sim, self)->barred++;
        self->outcome = SIM_BARRED;
        ue_settle(sim, ue);
        return;
    }
    send_initial(sim, open_context(sim, ue, OPENING), &access, named);
}

static bool connect_idle(struct sim *sim, uint32_t ue, struct sim_access access, bool attaching)
{
    struct ue *self = ue_if_idle(sim, ue);
    if (self == NULL)
        return false;
    ue_begin(self);
    request_connection(sim, ue, access, attaching);
    return true;
}

bool sim_ue_attach(struct sim *sim, uint32_t ue, const struct sim_access *access)
{
    static const struct sim_access usual = {.cause = S1AP_RRC_MO_SIGNALLING};
    return connect_idle(sim, ue, access != NULL ? *access : usual, true);
}

bool sim_ue_service_request(struct sim *sim, uint32_t ue, const struct sim_access *access)
{
    static const struct sim_access usual = {.cause = S1AP_RRC_MO_DATA, .by_s_tmsi = true};
    return connect_idle(sim, ue, access != NULL ? *access : usual, false);
}

uint32_t sim_attach_at(struct sim *sim, uint32_t cell)
{
    if (!sim->cells.items[cell]->peer.ready)
        return SIM_NONE;
    const uint32_t ue = sim_add_ue(sim, cell);
    return sim_ue_attach(sim, ue, NULL) ? ue : SIM_NONE;
}

void ue_await_paging(struct sim *sim, uint32_t ue)
{
    open_context(sim, ue, PAGED);
}

void ue_answer_paging(struct sim *sim, uint32_t ue)
{
    context_close(sim, sim->ues.items[ue].context);
    sim->totals.counts[SIM_PAGINGS_ANSWERED]++;
    request_connection(sim, ue, (struct sim_access){.cause = S1AP_RRC_MT_ACCESS, .by_s_tmsi = true},
                       false);
}

/* Begins an action of a UE in state `from`. Returns its context, now in state `to`; or NULL. */
static struct context *begin(struct sim *sim, uint32_t ue, enum context_state from,
                             enum context_state to)
{
    struct ue *self = ue_if_in(sim, ue, from);
    if (self == NULL)
        return NULL;
    ue_begin(self);
    context_enter(sim, self->context, to);
    return self->context;
}

static bool request(struct sim *sim, struct context *context, enum s1ap_procedure procedure,
                    enum s1ap_cause cause)
{
    if (context != NULL)
        message_send_plain(sim, context, procedure, APER_INITIATING, cause);
    return context != NULL;
}

bool sim_ue_ping(struct sim *sim, uint32_t ue, uint32_t count, size_t padding)
{
    struct context *context = begin(sim, ue, CONNECTED, CONNECTED);
    if (context != NULL)
        nas_ping(sim, context, count, padding);
    return context != NULL;
}

bool sim_ue_release(struct sim *sim, uint32_t ue)
{
    const enum context_state from = ue_if_in(sim, ue, SUSPENDED) != NULL ? SUSPENDED : CONNECTED;
    return request(sim, begin(sim, ue, from, RELEASING), S1AP_UE_CONTEXT_RELEASE_REQUEST,
                   S1AP_CAUSE_USER_INACTIVITY);
}

bool sim_ue_detach(struct sim *sim, uint32_t ue, bool then_page)
{
    struct context *context = begin(sim, ue, CONNECTED, RELEASING);
    if (context == NULL)
        return false;
    sim->ues.items[ue].expects_paging = then_page;
    nas_send(sim, context, (struct nas){.kind = then_page ? NAS_DETACH_AND_PAGE : NAS_DETACH});
    return true;
}

bool sim_ue_suspend(struct sim *sim, uint32_t ue)
{
    return request(sim, begin(sim, ue, CONNECTED, SUSPENDING), S1AP_UE_CONTEXT_SUSPEND,
                   S1AP_CAUSE_ABSENT);
}

bool sim_ue_resume(struct sim *sim, uint32_t ue)
{
    return request(sim, begin(sim, ue, SUSPENDED, RESUMING), S1AP_UE_CONTEXT_RESUME,
                   S1AP_CAUSE_ABSENT);
}

void cell_on_suspended(struct sim *sim, struct context *context)
{
    sim->totals.counts[SIM_SUSPENDS]++;
    context_enter(sim, context, SUSPENDED);
}

void cell_on_resumed(struct sim *sim, struct context *context)
{
    sim->totals.counts[SIM_RESUMES]++;
    context_enter(sim, context, CONNECTED);
}

void cell_on_nas(struct sim *sim, struct context *context)
{
    struct nas nas;
    if (!nas_receive(sim, context, &nas))
        return;
    if (nas.kind != NAS_CHALLENGE || context->state != OPENING) {
        sim_fault(sim, context->peer, SIM_UNEXPECTED, "UE %u has a NAS PDU out of turn", nas.ue);
        return;
    }
    context_enter(sim, context, OPENING);
    nas_send(sim, context, (struct nas){.kind = NAS_RESPONSE});
}

/* An MME may serve many GUMMEIs, and a gateway may name any of them. */
static bool is_same_mme(const struct sim *sim, struct s1ap_gummei a, struct s1ap_gummei b)
{
    return s1ap_gummei_key(a) == s1ap_gummei_key(b) ||
           (mme_of_gummei(sim, a) != SIM_NONE && mme_of_gummei(sim, a) == mme_of_gummei(sim, b));
}

static void check_gateway_ies(struct sim *sim, const struct context *context,
                              const struct stamp *stamp)
{
    uint32_t mme_id = 0;
    if (!s1ap_read_mme_id_2(&sim->in, &mme_id) || mme_id != stamp->mme_id)
        sim_fault(sim, context->peer, SIM_WRONG_GATEWAY_IE, "IE 158 of UE %u is absent or not %u",
                  context->ue, stamp->mme_id);
    struct s1ap_gummei gummei;
    if (sim->in.header.procedure != S1AP_PATH_SWITCH &&
        (!s1ap_read_gummei(&sim->in, S1AP_IE_GUMMEI, &gummei) ||
         !is_same_mme(sim, gummei, stamp->gummei)))
        sim_fault(sim, context->peer, SIM_WRONG_GATEWAY_IE, "IE 75 of UE %u is absent or not %s",
                  context->ue, s1ap_gummei_text(stamp->gummei).text);
}

bool cell_take_stamp(struct sim *sim, struct context *context)
{
    struct stamp stamp;
    if (!message_read_stamp(sim, context->peer, &stamp))
        return false;
    if (stamp.ue != context->ue) {
        sim_fault(sim, context->peer, SIM_CROSSED, "UE %u has the key of UE %u", context->ue,
                  stamp.ue);
        return false;
    }
    if (!sim->options.no_gateway)
        check_gateway_ies(sim, context, &stamp);
    context->real_mme_id = stamp.mme_id;
    sim->ues.items[context->ue].gummei = stamp.gummei;
    return true;
}

void cell_on_context_setup(struct sim *sim, struct context *context)
{
    if (!cell_take_stamp(sim, context))
        return;
    struct ue *ue = &sim->ues.items[context->ue];
    ue->confirmed = false;
    sim_attempts_of(sim, ue)->admitted++;
    sim->totals.counts[ue->attaching ? SIM_ATTACHES : SIM_SERVICE_REQUESTS]++;
    sim->totals.counts[SIM_REDIRECTED] +=
        ue->named_mme != SIM_NONE && ue->named_mme != mme_of_gummei(sim, ue->gummei);
    context_enter(sim, context, CONNECTED);
    struct aper_builder message =
        message_begin_for(sim, context, S1AP_INITIAL_CONTEXT_SETUP, APER_SUCCESSFUL);
    aper_add_value(&message, IE_ERABS_SET_UP, APER_IGNORE,
                   OCTETS(0, 0, 50, 0x40, 10, DEFAULT_ERAB << 1, 0x1f, TUNNEL(context->ue)));
    message_send(sim, context, &message);
}

/* Whether a release is the end that the UE's action is heading for. */
static bool is_planned(const struct ue *ue, const struct context *context)
{
    return context->state == RELEASING || (context == ue->other && context->state != SWITCHING);
}

void cell_on_release_command(struct sim *sim, struct context *context)
{
    const uint32_t index = context->ue;
    struct ue *ue = &sim->ues.items[index];
    ue->cause = (uint16_t)s1ap_read_cause(&sim->in);
    if (ue->busy && !is_planned(ue, context))
        ue->outcome = SIM_REFUSED;
    if (context->state != OPENING)
        sim->totals.counts[SIM_RELEASES]++;
    else if (ue->cause == S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD)
        sim_attempts_of(sim, ue)->refused++;
    else
        sim_attempts_of(sim, ue)->rejected++;
    message_send_plain(sim, context, S1AP_UE_CONTEXT_RELEASE, APER_SUCCESSFUL, S1AP_CAUSE_ABSENT);
    context_close(sim, context);
    if (ue->expects_paging && ue->cause == S1AP_CAUSE_NORMAL_RELEASE)
        ue_await_paging(sim, index);
    ue->expects_paging = false;
}
