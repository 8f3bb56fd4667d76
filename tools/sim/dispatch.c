/* Which handler takes a message, and the checks of streams, ids and states that come first. */
#include "tools/sim/state.h"

#define PEER(function)        \
    {                         \
        .of_peer = (function) \
    }
#define OPENS(function)                      \
    {                                        \
        .of_peer = (function), .opens = true \
    }
#define UE(function, in)                         \
    {                                            \
        .of_context = (function), .states = (in) \
    }
#define LAST(function, in)                                     \
    {                                                          \
        .of_context = (function), .states = (in), .last = true \
    }

/* Each row: the initiating message, the successful outcome, the unsuccessful one. */
static const handler_table at_cell = {
    [S1AP_HANDOVER_PREPARATION] = {[1] = UE(cell_on_handover_command, IN(PREPARING)),
                                   UE(cell_on_preparation_failure, IN(PREPARING) | IN(CANCELLING))},
    [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {OPENS(cell_on_handover_request)},
    [S1AP_PATH_SWITCH] = {[1] = UE(cell_on_switched, IN(SWITCHING)),
                          LAST(cell_on_switch_failure, IN(SWITCHING))},
    [S1AP_HANDOVER_CANCEL] = {[1] = UE(cell_on_cancelled, IN(CANCELLING))},
    [S1AP_INITIAL_CONTEXT_SETUP] = {UE(cell_on_context_setup, IN(OPENING))},
    [S1AP_PAGING] = {PEER(cell_on_paging)},
    [S1AP_DOWNLINK_NAS_TRANSPORT] = {UE(cell_on_nas, IN_ANY)},
    [S1AP_RESET] = {PEER(reset_received), PEER(reset_acknowledged)},
    [S1AP_S1_SETUP] = {[1] = PEER(cell_on_setup_response), PEER(cell_on_setup_failure)},
    [S1AP_UE_CONTEXT_RELEASE] = {UE(cell_on_release_command, IN_ANY)},
    [S1AP_MME_STATUS_TRANSFER] = {UE(cell_on_status_transfer, IN(PREPARED))},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {[1] = PEER(cell_on_update_outcome),
                                       PEER(cell_on_update_outcome)},
    [S1AP_MME_CONFIGURATION_UPDATE] = {PEER(cell_on_mme_update)},
    [S1AP_OVERLOAD_START] = {PEER(cell_on_overload)},
    [S1AP_OVERLOAD_STOP] = {PEER(cell_on_overload)},
    [S1AP_WRITE_REPLACE_WARNING] = {PEER(cell_on_warning)},
    [S1AP_KILL] = {PEER(cell_on_warning)},
    [S1AP_UE_CONTEXT_SUSPEND] = {[1] = UE(cell_on_suspended, IN(SUSPENDING))},
    [S1AP_UE_CONTEXT_RESUME] = {[1] = UE(cell_on_resumed, IN(RESUMING))},
};

static const handler_table at_mme = {
    [S1AP_HANDOVER_PREPARATION] = {UE(mme_on_handover_required, IN(CONNECTED))},
    [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {[1] = UE(mme_on_handover_acknowledge, IN(REQUESTED)),
                                           LAST(mme_on_handover_failure,
                                                IN(REQUESTED) | IN(RELEASING))},
    [S1AP_HANDOVER_NOTIFICATION] = {UE(mme_on_handover_notify, IN(PREPARED))},
    [S1AP_PATH_SWITCH] = {OPENS(mme_on_path_switch)},
    [S1AP_HANDOVER_CANCEL] = {UE(mme_on_handover_cancel,
                                 IN(PREPARING) | IN(EXECUTING) | IN(CONNECTED))},
    [S1AP_INITIAL_CONTEXT_SETUP] = {[1] = UE(mme_on_context_set_up, IN(SETTING_UP))},
    [S1AP_INITIAL_UE_MESSAGE] = {OPENS(mme_on_initial_ue)},
    [S1AP_UPLINK_NAS_TRANSPORT] = {UE(mme_on_nas, IN_ANY)},
    [S1AP_RESET] = {PEER(reset_received), PEER(reset_acknowledged)},
    [S1AP_UE_CONTEXT_RELEASE_REQUEST] = {UE(mme_on_release_request, ~IN(RELEASING))},
    [S1AP_UE_CONTEXT_RELEASE] = {[1] = LAST(mme_on_release_complete, IN(RELEASING))},
    [S1AP_ENB_STATUS_TRANSFER] = {UE(mme_on_status_transfer, IN(EXECUTING))},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {PEER(mme_on_enb_update)},
    [S1AP_MME_CONFIGURATION_UPDATE] = {[1] = PEER(mme_on_update_outcome),
                                       PEER(mme_on_update_outcome)},
    [S1AP_WRITE_REPLACE_WARNING] = {[1] = PEER(mme_on_warning_response)},
    [S1AP_KILL] = {[1] = PEER(mme_on_warning_response)},
    [S1AP_UE_CONTEXT_SUSPEND] = {UE(mme_on_suspend_or_resume, IN(CONNECTED))},
    [S1AP_UE_CONTEXT_RESUME] = {UE(mme_on_suspend_or_resume, IN(SUSPENDED))},
};

static const char *name_of(const struct sim *sim)
{
    const char *name = s1ap_message_name(sim->in.header.procedure, sim->in.header.kind);
    return name != NULL ? name : "an unknown message";
}

/* TS 36.412 clause 7. */
static void check_stream(struct sim *sim, const struct peer *peer, bool of_ue)
{
    const bool shared = peer->streams < 2;
    if (sim->in_stream >= peer->streams || (!shared && of_ue != (sim->in_stream != 0)))
        sim_fault(sim, peer, SIM_WRONG_STREAM, "%s on stream %u", name_of(sim), sim->in_stream);
}

static void check_same_stream(struct sim *sim, struct context *context)
{
    if (context->in_stream != NO_STREAM && context->in_stream != sim->in_stream)
        sim_fault(sim, context->peer, SIM_WRONG_STREAM,
                  "UE %u changes from stream %u to %u with %s", context->ue, context->in_stream,
                  sim->in_stream, name_of(sim));
    context->in_stream = sim->in_stream;
}

/* A message that crosses an MME's release is no fault. */
static bool check_state(struct sim *sim, struct context *context, const struct handler *handler)
{
    const uint16_t message = (uint16_t)(1 + sim->in.header.procedure * 4U + sim->in.header.kind);
    const bool repeated = message == context->last_message;
    context->last_message = message;
    if ((handler->states & IN(context->state)) != 0)
        return true;
    const bool crossed = !repeated && context->state == RELEASING && context->peer->mme != NULL &&
                         sim->in.header.procedure != S1AP_INITIAL_CONTEXT_SETUP;
    if (!crossed && !context_is_disturbed(sim, context))
        sim_fault(sim, context->peer, repeated ? SIM_REPEATED : SIM_UNEXPECTED,
                  "UE %u has %s out of turn", context->ue, name_of(sim));
    return false;
}

/* Returns the context that the message is for, having dealt with unknown ids. */
static struct context *find_context(struct sim *sim, struct peer *peer, bool last)
{
    struct s1ap_ue_ids ids;
    if (!s1ap_read_ue_ids(&sim->in, &ids) || !ids.has_mme_id) {
        sim_fault(sim, peer, SIM_MALFORMED, "%s without its ids", name_of(sim));
        return NULL;
    }
    struct context *context = context_find(sim, peer, ids);
    if (context != NULL && context->state != DROPPED) {
        if (!context->has_remote_id && ids.has_enb_id)
            context_bind(sim, context, peer->cell != NULL ? ids.mme_id : ids.enb_id);
        return context;
    }
    /* A dropped context cannot be found by the other end's id alone. */
    if ((context != NULL || !ids.has_enb_id) && context_is_disturbed(sim, context))
        sim->totals.counts[SIM_STALE_PDUS]++;
    else
        sim_fault(sim, peer, SIM_WRONG_ID, "%s for unknown ids: MME's %u, eNB's %u", name_of(sim),
                  ids.mme_id, ids.enb_id);
    reset_on_unknown_ids(sim, peer, ids, last);
    return NULL;
}

static void dispatch_to_context(struct sim *sim, struct peer *peer, const struct handler *handler)
{
    struct context *context = find_context(sim, peer, handler->last);
    if (context == NULL)
        return;
    const uint32_t ue = context->ue;
    check_same_stream(sim, context);
    if (check_state(sim, context, handler))
        handler->of_context(sim, context);
    if (peer->cell != NULL)
        ue_settle(sim, ue);
}

void sim_dispatch(struct sim *sim, struct peer *peer)
{
    static const struct handler none;
    const struct aper_header header = sim->in.header;
    if (header.procedure == S1AP_ERROR_INDICATION) {
        reset_on_error_indication(sim, peer);
        return;
    }
    const struct handler *handler = &none;
    if (header.procedure < S1AP_PROCEDURE_COUNT && header.kind < APER_OUTCOME)
        handler = &(peer->cell != NULL ? at_cell : at_mme)[header.procedure][header.kind];
    if (handler->of_peer == NULL && handler->of_context == NULL) {
        sim_fault(sim, peer, SIM_UNEXPECTED, "%s, which the other side never sends", name_of(sim));
        return;
    }
    if (!peer->ready && header.procedure != S1AP_S1_SETUP) {
        /* It may have crossed a second S1 Setup. */
        if (PEER_VIEW(peer, setups) == 0)
            sim_fault(sim, peer, SIM_UNEXPECTED, "%s before S1 Setup", name_of(sim));
        else
            sim->totals.counts[SIM_STALE_PDUS]++;
        return;
    }
    check_stream(sim, peer, handler->of_context != NULL || handler->opens);
    if (handler->of_peer != NULL)
        handler->of_peer(sim, peer);
    else
        dispatch_to_context(sim, peer, handler);
}
