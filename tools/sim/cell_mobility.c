/* Handover and path switch at the cells. Source and target reach each other through the UE. */
#include "tools/sim/messages.h"

#include <string.h>

#define UNKNOWN_ERAB 6
#define CONTAINER_SIZE 24

/* One E-RAB, whose uplink and downlink PDCP SN and HFN spell the UE. */
#define STATUS_OF(ue)                                                                             \
    OCTETS(0, 0, 0, 89, 0x40, 11, DEFAULT_ERAB, 0, BE16((ue)&0xfff), 0, (uint8_t)((ue) >> 24), 0, \
           BE16((ue) >> 12 & 0xfff), 0, 1)

/* An RRC HandoverCommand around an empty RRCConnectionReconfiguration. */
#define TARGET_TO_SOURCE OCTETS(7, 0, 5, 0x00, 0x19, 0, 0, 0)

/* An empty RRC HandoverPreparationInformation, the target cell, and the source as history. */
static struct bytes source_to_target(const struct sim *sim, uint32_t ue,
                                     uint8_t octets[CONTAINER_SIZE])
{
    const struct ue *self = &sim->ues.items[ue];
    memcpy(octets, OCTETS(CONTAINER_SIZE - 1, 0, 2, 0, 0).data, 5);
    memcpy(octets + 5, sim->cells.items[self->target]->ecgi, 8);
    memcpy(octets + 13, sim->cells.items[self->cell]->ecgi, 8);
    memcpy(octets + 21, OCTETS(0x80, BE16(ue & 0xfff)).data, 3);
    return (struct bytes){octets, CONTAINER_SIZE};
}

static void add_target_id(struct aper_builder *message, const struct sim_cell_config *target)
{
    struct aper_writer *writer = aper_add_ie(message, S1AP_IE_TARGET_ID, APER_REJECT);
    aper_put_index(writer, 0, S1AP_TARGET_FORMS);
    aper_put_sequence(writer, 0, 0);
    aper_put_enb_id(writer, target->id);
    s1ap_put_tai(writer, target->tai);
}

static struct ue *begin_move(struct sim *sim, uint32_t ue, uint32_t target)
{
    struct ue *self = ue_if_in(sim, ue, CONNECTED);
    if (self == NULL || target >= sim->cells.count || target == self->cell)
        return NULL;
    ue_begin(self);
    self->target = target;
    return self;
}

bool sim_ue_handover(struct sim *sim, uint32_t ue, uint32_t target, enum sim_handover outcome)
{
    struct ue *self = begin_move(sim, ue, target);
    if (self == NULL)
        return false;
    self->plan = (uint8_t)outcome;
    context_enter(sim, self->context, PREPARING);
    const struct cell *cell = sim->cells.items[target];
    uint8_t container[CONTAINER_SIZE];
    struct aper_builder message =
        message_begin_for(sim, self->context, S1AP_HANDOVER_PREPARATION, APER_INITIATING);
    aper_add_value(&message, IE_HANDOVER_TYPE, APER_REJECT, OCTETS(0));
    message_add_cause(&message, S1AP_CAUSE_RADIO_UNSPECIFIED);
    add_target_id(&message, &cell->view.config);
    aper_add_value(&message, S1AP_IE_SOURCE_TO_TARGET_CONTAINER, APER_REJECT,
                   source_to_target(sim, ue, container));
    message_add_csg_id(&message, APER_REJECT, cell);
    message_add_access_mode(&message, APER_REJECT, cell);
    message_send(sim, self->context, &message);
    return true;
}

static void cancel(struct sim *sim, struct context *source)
{
    context_enter(sim, source, CANCELLING);
    message_send_plain(sim, source, S1AP_HANDOVER_CANCEL, APER_INITIATING,
                       S1AP_CAUSE_HANDOVER_CANCELLED);
}

static void acknowledge(struct sim *sim, const struct context *target)
{
    struct aper_builder message =
        message_begin_for(sim, target, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_SUCCESSFUL);
    aper_add_value(&message, IE_ERABS_ADMITTED, APER_IGNORE,
                   OCTETS(0, 0, 20, 0x40, 11, 0, DEFAULT_ERAB << 5 | 1, 0xf0, TUNNEL(target->ue)));
    aper_add_value(&message, IE_TARGET_TO_SOURCE_CONTAINER, APER_REJECT, TARGET_TO_SOURCE);
    message_add_csg_id(&message, APER_IGNORE, target->peer->cell);
    message_add_access_mode(&message, APER_IGNORE, target->peer->cell);
    message_send(sim, target, &message);
}

static void refuse(struct sim *sim, struct peer *peer, uint32_t mme_id)
{
    s1ap_build_handover_failure(mme_id, S1AP_CAUSE_NO_RADIO_RESOURCES_IN_TARGET, &sim->out);
    sim_peer_send(sim, peer, MIN_OF(sim->in_stream, (uint16_t)(peer->streams - 1)));
}

static void prepare(struct sim *sim, struct peer *peer, uint32_t ue, uint32_t mme_id)
{
    struct ue *self = &sim->ues.items[ue];
    uint8_t container[CONTAINER_SIZE];
    message_expect(sim, peer, S1AP_IE_SOURCE_TO_TARGET_CONTAINER,
                   source_to_target(sim, ue, container));
    struct context *target = context_open(sim, peer, ue, context_new_id(sim, peer));
    self->other = target;
    target->in_stream = sim->in_stream;
    context_enter(sim, target, PREPARED);
    context_bind(sim, target, mme_id);
    cell_take_stamp(sim, target);
    if (self->plan != SIM_HANDOVER_CANCEL_EARLY)
        acknowledge(sim, target);
    else if (self->context != NULL)
        cancel(sim, self->context);
}

void cell_on_handover_request(struct sim *sim, struct peer *peer)
{
    struct s1ap_ue_ids ids;
    struct stamp stamp;
    if (!message_read_stamp(sim, peer, &stamp))
        return;
    if (!s1ap_read_ue_ids(&sim->in, &ids) || !ids.has_mme_id || stamp.ue >= sim->ues.count) {
        sim_fault(sim, peer, SIM_MALFORMED, "a HANDOVER REQUEST for no UE");
        return;
    }
    const struct ue *ue = &sim->ues.items[stamp.ue];
    const struct context *held = context_find(sim, peer, ids);
    if (held != NULL && held == ue->other && !context_is_disturbed(sim, held)) {
        sim_fault(sim, peer, SIM_REPEATED, "a second HANDOVER REQUEST for UE %u", stamp.ue);
        return;
    }
    const bool awaited = ue->context != NULL && ue->context->state == PREPARING &&
                         ue->other == NULL && ue->target == peer->cell->index;
    if (!awaited && !context_is_disturbed(sim, NULL) && ue->outcome != SIM_REFUSED)
        sim_fault(sim, peer, SIM_UNEXPECTED, "UE %u is not being handed over to here", stamp.ue);
    if (awaited && ue->plan != SIM_HANDOVER_FAIL)
        prepare(sim, peer, stamp.ue, ids.mme_id);
    else
        refuse(sim, peer, ids.mme_id);
}

void cell_on_handover_command(struct sim *sim, struct context *source)
{
    message_expect(sim, source->peer, IE_TARGET_TO_SOURCE_CONTAINER, TARGET_TO_SOURCE);
    if (sim->ues.items[source->ue].plan == SIM_HANDOVER_CANCEL) {
        cancel(sim, source);
        return;
    }
    context_enter(sim, source, EXECUTING);
    struct aper_builder message =
        message_begin_for(sim, source, S1AP_ENB_STATUS_TRANSFER, APER_INITIATING);
    aper_add_value(&message, S1AP_IE_STATUS_CONTAINER, APER_REJECT, STATUS_OF(source->ue));
    message_send(sim, source, &message);
}

void cell_on_preparation_failure(struct sim *sim, struct context *source)
{
    if (source->state == CANCELLING)
        return;
    struct ue *ue = &sim->ues.items[source->ue];
    ue->cause = (uint16_t)s1ap_read_cause(&sim->in);
    if (ue->plan != SIM_HANDOVER_FAIL)
        ue->outcome = SIM_REFUSED;
    sim->totals.counts[SIM_HANDOVERS_FAILED]++;
    context_enter(sim, source, CONNECTED);
}

void cell_on_cancelled(struct sim *sim, struct context *source)
{
    sim->totals.counts[SIM_HANDOVERS_CANCELLED]++;
    context_enter(sim, source, CONNECTED);
}

/* The UE is now served by `target`. Its other context, if any, is the source's. */
static void arrive(struct sim *sim, struct ue *ue, struct context *target)
{
    if (ue->context != NULL)
        context_carry_over(target, ue->context);
    else
        target->resync = true;
    ue->other = ue->context;
    ue->context = target;
    ue->cell = target->peer->cell->index;
    context_enter(sim, target, CONNECTED);
}

void cell_on_status_transfer(struct sim *sim, struct context *target)
{
    struct ue *ue = &sim->ues.items[target->ue];
    sim->totals.counts[SIM_STATUS_TRANSFERS] +=
        message_expect(sim, target->peer, S1AP_IE_STATUS_CONTAINER, STATUS_OF(target->ue));
    /* With the source gone, the UE never comes, and the MME releases the target. */
    if (ue->context == NULL)
        return;
    arrive(sim, ue, target);
    sim->totals.counts[SIM_HANDOVERS]++;
    struct aper_builder message =
        message_begin_for(sim, target, S1AP_HANDOVER_NOTIFICATION, APER_INITIATING);
    message_add_ecgi(&message, target->peer->cell);
    message_add_tai(&message, APER_IGNORE, target->peer->cell->view.config.tai);
    message_send(sim, target, &message);
}

static void send_path_switch(struct sim *sim, const struct ue *ue, uint8_t erab)
{
    const struct context *target = ue->other;
    const struct cell *cell = target->peer->cell;
    const bool aware = !peer_has(target->peer, SIM_NO_GUMMEI);
    struct aper_builder message = message_begin(sim, S1AP_PATH_SWITCH, APER_INITIATING);
    message_add_id(&message, target->peer, S1AP_IE_ENB_UE_ID, APER_REJECT, target->local_id);
    aper_add_value(&message, IE_ERABS_TO_SWITCH, APER_REJECT,
                   OCTETS(0, 0, 23, 0, 10, (uint8_t)(erab << 1), 0x1f, TUNNEL(target->ue)));
    message_add_id(&message, target->peer, S1AP_IE_SOURCE_MME_UE_ID, APER_REJECT,
                   aware ? ue->context->real_mme_id : ue->context->remote_id);
    message_add_ecgi(&message, cell);
    message_add_tai(&message, APER_IGNORE, cell->view.config.tai);
    message_add_capabilities(&message, APER_IGNORE);
    message_add_csg_id(&message, APER_IGNORE, cell);
    message_add_access_mode(&message, APER_IGNORE, cell);
    if (aware)
        message_add_gummei(&message, S1AP_IE_SOURCE_MME_GUMMEI, APER_IGNORE, ue->gummei);
    message_send(sim, target, &message);
}

bool sim_ue_path_switch(struct sim *sim, uint32_t ue, uint32_t target, bool fail)
{
    if (target >= sim->cells.count)
        return false;
    struct peer *peer = &sim->cells.items[target]->peer;
    struct ue *self = peer->ready && !peer->resetting ? begin_move(sim, ue, target) : NULL;
    if (self == NULL)
        return false;
    self->plan = fail ? SIM_HANDOVER_FAIL : SIM_HANDOVER_COMPLETE;
    self->other = context_open(sim, peer, ue, context_new_id(sim, peer));
    context_carry_over(self->other, self->context);
    context_enter(sim, self->other, SWITCHING);
    send_path_switch(sim, self, fail ? UNKNOWN_ERAB : DEFAULT_ERAB);
    return true;
}

/* TS 36.300 clause 4.6.2: the source tells its gateway, and gets no answer. */
static void release_gateway_context(struct sim *sim, const struct context *source)
{
    struct aper_builder message =
        message_begin_for(sim, source, S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING);
    message_add_cause(&message, S1AP_CAUSE_SUCCESSFUL_HANDOVER);
    aper_add_value(&message, S1AP_IE_GW_CONTEXT_RELEASE_INDICATION, APER_REJECT, OCTETS(0));
    message_send(sim, source, &message);
}

void cell_on_switched(struct sim *sim, struct context *target)
{
    struct ue *ue = &sim->ues.items[target->ue];
    if (!cell_take_stamp(sim, target))
        return;
    arrive(sim, ue, target);
    sim->totals.counts[SIM_PATH_SWITCHES]++;
    struct context *source = ue->other;
    if (source == NULL)
        return;
    if (!sim->options.no_gateway && source->peer->ready && !peer_has(source->peer, SIM_NO_GUMMEI) &&
        !peer_has(target->peer, SIM_NO_GUMMEI))
        release_gateway_context(sim, source);
    context_close(sim, source);
}

void cell_on_switch_failure(struct sim *sim, struct context *target)
{
    struct ue *ue = &sim->ues.items[target->ue];
    ue->cause = (uint16_t)s1ap_read_cause(&sim->in);
    if (ue->plan != SIM_HANDOVER_FAIL)
        ue->outcome = SIM_REFUSED;
    sim->totals.counts[SIM_PATH_SWITCHES_FAILED]++;
    context_close(sim, target);
}
