/* What to do with each PDU of a flow, and the ids that the gateway has given its connections. */
#include "s1proto/area.h"
#include "tools/sim/replay_peers.h"

/* Each end keeps its id of the flow, and learns the gateway's in place of the other end's. */
struct connection {
    uint32_t association;
    struct s1ap_ue_ids own;
    struct s1ap_ue_ids gateway;
};

struct replay {
    struct replay_peers peers;
    VEC(struct connection) connections;
    /* The step in hand. */
    const struct flow_pdu *pdu;
    uint32_t cell;
    struct aper_pdu sent;
    struct s1ap_ue_ids ids;
    struct buffer out;
    struct error reason;
};

typedef enum replay_verdict play_function(struct replay *replay);

const char *replay_verdict_name(enum replay_verdict verdict)
{
    static const char *const names[] = {"relayed", "terminated", "skipped", "failed"};
    return names[verdict];
}

static enum replay_verdict skip(struct replay *replay, const char *reason)
{
    error_set(&replay->reason, "%s", reason);
    return REPLAY_SKIPPED;
}

static enum replay_verdict or_failed(bool good, enum replay_verdict verdict)
{
    return good ? verdict : REPLAY_FAILED;
}

static bool is(const struct replay *replay, enum s1ap_procedure procedure, enum aper_kind kind)
{
    return replay->sent.header.procedure == procedure && replay->sent.header.kind == kind;
}

static uint32_t near_link(const struct replay *replay)
{
    return replay_link(&replay->peers, replay->cell, !replay->pdu->uplink);
}

static uint32_t far_link(const struct replay *replay)
{
    return replay_link(&replay->peers, replay->cell, replay->pdu->uplink);
}

static bool send_on(struct replay *replay, struct bytes octets)
{
    return replay_send(&replay->peers, near_link(replay), replay->pdu->stream, octets,
                       &replay->reason);
}

static bool send_as_it_is(struct replay *replay)
{
    return send_on(replay, buffer_bytes(&replay->pdu->octets));
}

static bool send_with_ids(struct replay *replay, struct s1ap_ue_ids ids)
{
    replay->out.size = 0;
    s1ap_rewrite(&replay->sent, &(struct s1ap_relay_edit){.ids = ids}, &replay->out);
    return send_on(replay, buffer_bytes(&replay->out));
}

/* The ids by which the sender of the step knows a connection. */
static struct s1ap_ue_ids ids_at_sender(const struct replay *replay,
                                        const struct connection *connection)
{
    const struct s1ap_ue_ids *mme = replay->pdu->uplink ? &connection->gateway : &connection->own;
    const struct s1ap_ue_ids *enb = replay->pdu->uplink ? &connection->own : &connection->gateway;
    return (struct s1ap_ue_ids){mme->has_mme_id, enb->has_enb_id, mme->mme_id, enb->enb_id};
}

/* Whether at least one id is known to be the same, and none to differ. */
static bool matches(struct s1ap_ue_ids a, struct s1ap_ue_ids b)
{
    const bool by_mme_id = a.has_mme_id && b.has_mme_id;
    const bool by_enb_id = a.has_enb_id && b.has_enb_id;
    return (by_mme_id || by_enb_id) && (!by_mme_id || a.mme_id == b.mme_id) &&
           (!by_enb_id || a.enb_id == b.enb_id);
}

static struct connection *find(struct replay *replay, struct s1ap_ue_ids ids)
{
    VEC_EACH (connection, replay->connections)
        if (connection->association == replay->pdu->association && matches(connection->own, ids))
            return connection;
    return NULL;
}

static void forget(struct replay *replay, const struct connection *connection)
{
    const size_t index = (size_t)(connection - replay->connections.items);
    VEC_SWAP_OUT(replay->connections, index);
}

/* Resets connections from the sender's side, and sees that through at both ends. */
static bool send_reset(struct replay *replay, const struct s1ap_reset *reset)
{
    struct replay_peers *peers = &replay->peers;
    const uint64_t before = peers->reset_items[replay->pdu->uplink];
    replay->out.size = 0;
    s1ap_build_reset(reset, &replay->out);
    return replay_send(peers, near_link(replay), 0, buffer_bytes(&replay->out), &replay->reason) &&
           replay_await(peers, near_link(replay), S1AP_RESET, &replay->reason) &&
           replay_await_resets(peers, replay->pdu->uplink, before + reset->item_count,
                               &replay->reason);
}

static bool names(const struct s1ap_reset *reset, const struct connection *connection)
{
    for (size_t i = 0; i < reset->item_count; i++)
        if (matches(reset->items[i], connection->own))
            return true;
    return reset->item_count == 0;
}

/* Always in part: the MME's whole interface toward a gateway would be more than this eNB's. */
static bool reset_named(struct replay *replay, const struct s1ap_reset *named)
{
    struct s1ap_reset reset = {.cause = named->cause};
    for (size_t i = replay->connections.count; i-- > 0;) {
        const struct connection *connection = &replay->connections.items[i];
        if (connection->association == replay->pdu->association && names(named, connection)) {
            reset.items[reset.item_count++] = ids_at_sender(replay, connection);
            forget(replay, connection);
        }
        if (reset.item_count == S1AP_MAX_RESET_ITEMS || (i == 0 && reset.item_count > 0)) {
            if (!send_reset(replay, &reset))
                return false;
            reset.item_count = 0;
        }
    }
    return true;
}

static enum replay_verdict play_reset(struct replay *replay)
{
    struct s1ap_reset reset;
    if (!s1ap_read_reset(&replay->sent, &reset))
        return skip(replay, "it cannot be decoded");
    return or_failed(reset_named(replay, &reset), REPLAY_TERMINATED);
}

static enum replay_verdict play_setup(struct replay *replay)
{
    struct s1ap_enb_config config;
    if (!replay->pdu->uplink || !s1ap_read_enb_config(&replay->sent, &config))
        return skip(replay, "it cannot be decoded");
    if (replay->cell != replay->pdu->association)
        return skip(replay, "its eNB is set up already, by its association with another MME");
    for (size_t i = replay->connections.count; i-- > 0;)
        if (replay->connections.items[i].association == replay->pdu->association)
            VEC_SWAP_OUT(replay->connections, i);
    return or_failed(replay_set_up(&replay->peers, replay->cell, buffer_bytes(&replay->pdu->octets),
                                   &replay->reason),
                     REPLAY_TERMINATED);
}

static enum replay_verdict play_update(struct replay *replay)
{
    struct s1ap_mme_config config;
    if (!replay->pdu->uplink && s1ap_read_mme_config(&replay->sent, &config) &&
        config.served.rat_count > 0)
        replay->peers.plan->mme.served = config.served;
    return or_failed(send_as_it_is(replay) &&
                         replay_await(&replay->peers, near_link(replay),
                                      replay->sent.header.procedure, &replay->reason),
                     REPLAY_TERMINATED);
}

static enum replay_verdict play_overload(struct replay *replay)
{
    return skip(replay, "the gateway would throttle other cells than the flow's MME did");
}

static enum replay_verdict play_unanswered(struct replay *replay)
{
    return or_failed(send_as_it_is(replay), REPLAY_TERMINATED);
}

static bool pages_cell(const struct replay *replay)
{
    struct s1ap_paging paging;
    if (!s1ap_read_paging(&replay->sent, &paging))
        return false;
    VEC_EACH (tai, replay->peers.plan->cells.items[replay->cell].tais)
        for (size_t i = 0; i < paging.tai_count; i++)
            if (paging.tais[i].plmn == tai->plmn && paging.tais[i].tac == tai->tac)
                return true;
    return false;
}

/* Copies of earlier pagings, for other cells of the area, may still be on their way. */
static enum replay_verdict play_paging(struct replay *replay)
{
    if (!pages_cell(replay))
        return skip(replay, "it lists no tracking area that the cell is known to have");
    if (!send_as_it_is(replay))
        return REPLAY_FAILED;
    while (replay_await(&replay->peers, far_link(replay), S1AP_PAGING, &replay->reason))
        if (replay_compare(&replay->sent, &replay->peers.in, &(struct replay_allowance){0},
                           &replay->reason))
            return REPLAY_RELAYED;
    return REPLAY_FAILED;
}

/* The logical eNB that stands for a handover's target, if that is one of the gateway's cells. */
static bool logical_target(const struct replay *replay, struct enb_id *target)
{
    const struct replay_peers *peers = &replay->peers;
    if (!is(replay, S1AP_HANDOVER_PREPARATION, APER_INITIATING) ||
        !s1ap_read_target_enb(&replay->sent, target))
        return false;
    for (uint32_t i = 0; i < peers->plan->cells.count; i++) {
        if (enb_id_key(peers->plan->cells.items[i].id) == enb_id_key(*target) &&
            sim_cell_view(peers->sim, i).up) {
            const struct conf_logical_enb *enb = replay_enb_of(peers, i);
            *target = (struct enb_id){enb->plmns.items[0], ENB_MACRO, enb->enb_id};
            return true;
        }
    }
    return false;
}

/* The receiver's own id must be the flow's, and the gateway's must stay what it was. */
static bool learn_ids(struct replay *replay, struct connection *connection)
{
    struct s1ap_ue_ids ids;
    struct s1ap_ue_ids *gateway = &connection->gateway;
    if (!s1ap_read_ue_ids(&replay->peers.in, &ids) || ids.has_mme_id != replay->ids.has_mme_id ||
        (replay->ids.has_enb_id && !ids.has_enb_id))
        return error_set(&replay->reason, "it arrived with another set of ids");
    struct s1ap_ue_ids expected = connection->own;
    if (replay->pdu->uplink) {
        if (ids.has_enb_id && !gateway->has_enb_id)
            *gateway = (struct s1ap_ue_ids){gateway->has_mme_id, true, gateway->mme_id, ids.enb_id};
        expected.enb_id = gateway->enb_id;
    } else {
        if (ids.has_mme_id && !gateway->has_mme_id)
            *gateway = (struct s1ap_ue_ids){true, gateway->has_enb_id, ids.mme_id, gateway->enb_id};
        expected.mme_id = gateway->mme_id;
    }
    return matches(ids, expected) ||
           error_set(&replay->reason, "it arrived with the ids %u and %u, not %u and %u",
                     ids.mme_id, ids.enb_id, expected.mme_id, expected.enb_id);
}

static bool relay(struct replay *replay, struct connection *connection, struct s1ap_ue_ids ids)
{
    struct enb_id target;
    const struct replay_allowance allowance = {&replay->peers.plan->mme.served,
                                               connection->own.mme_id,
                                               logical_target(replay, &target) ? &target : NULL};
    return send_with_ids(replay, ids) &&
           replay_await(&replay->peers, far_link(replay), replay->sent.header.procedure,
                        &replay->reason) &&
           replay_compare(&replay->sent, &replay->peers.in, &allowance, &replay->reason) &&
           learn_ids(replay, connection);
}

/* A capture may lack the end of a connection whose id is now used again. */
static struct connection *open_connection(struct replay *replay)
{
    struct s1ap_reset stale = {S1AP_CAUSE_RADIO_UNSPECIFIED, 1, {replay->ids}};
    stale.items[0].has_mme_id = !replay->pdu->uplink;
    if (!reset_named(replay, &stale))
        return NULL;
    VEC_PUSH(replay->connections,
             (struct connection){replay->pdu->association, .own = replay->ids});
    return &replay->connections.items[replay->connections.count - 1];
}

static enum replay_verdict play_opening(struct replay *replay)
{
    struct connection *connection = open_connection(replay);
    return or_failed(connection != NULL && relay(replay, connection, replay->ids), REPLAY_RELAYED);
}

/* A cell that sends no Source MME GUMMEI names the id that the gateway gave the source. */
static enum replay_verdict play_path_switch(struct replay *replay)
{
    const struct connection *source = NULL;
    VEC_EACH (connection, replay->connections)
        if (connection->gateway.has_mme_id && connection->own.mme_id == replay->ids.mme_id)
            source = connection;
    struct s1ap_ue_ids ids = replay->ids;
    if (aper_find(&replay->sent, S1AP_IE_SOURCE_MME_GUMMEI) == NULL) {
        if (source == NULL)
            return skip(replay, "its source's connection is not in the flow");
        ids.mme_id = source->gateway.mme_id;
    }
    if (source != NULL)
        forget(replay, source);
    struct connection *target = open_connection(replay);
    if (target == NULL || !relay(replay, target, ids))
        return REPLAY_FAILED;
    target->own.has_mme_id = false; /* the acknowledge may change it */
    return REPLAY_RELAYED;
}

static bool reports_unknown_ids(const struct replay *replay)
{
    const enum s1ap_cause cause = s1ap_read_cause(&replay->sent);
    return is(replay, S1AP_ERROR_INDICATION, APER_INITIATING) &&
           cause >= S1AP_CAUSE_UNKNOWN_MME_UE_ID && cause <= S1AP_CAUSE_UNKNOWN_PAIR_UE_ID;
}

/* Ids mean something on one hop only: the gateway resets the connection on the other. */
static enum replay_verdict play_unknown_ids(struct replay *replay,
                                            const struct connection *connection)
{
    const uint64_t before = replay->peers.reset_items[replay->pdu->uplink];
    const bool sent = send_with_ids(replay, ids_at_sender(replay, connection));
    forget(replay, connection);
    return or_failed(sent && replay_await_resets(&replay->peers, replay->pdu->uplink, before + 1,
                                                 &replay->reason),
                     REPLAY_TERMINATED);
}

static bool ends_connection(const struct replay *replay)
{
    return is(replay, S1AP_UE_CONTEXT_RELEASE, APER_SUCCESSFUL) ||
           is(replay, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_UNSUCCESSFUL) ||
           is(replay, S1AP_PATH_SWITCH, APER_UNSUCCESSFUL);
}

static enum replay_verdict play_of_connection(struct replay *replay)
{
    struct connection *connection = find(replay, replay->ids);
    if (aper_find(&replay->sent, S1AP_IE_GW_CONTEXT_RELEASE_INDICATION) != NULL)
        return skip(replay, "it was meant for another gateway");
    if (connection == NULL ||
        (replay->pdu->uplink && replay->ids.has_mme_id && !connection->gateway.has_mme_id))
        return skip(replay, "its connection does not begin in the flow");
    struct s1ap_ue_ids *own = &connection->own;
    if (!own->has_mme_id && !replay->pdu->uplink)
        *own = (struct s1ap_ue_ids){replay->ids.has_mme_id, own->has_enb_id, replay->ids.mme_id,
                                    own->enb_id};
    if (!own->has_enb_id && replay->pdu->uplink)
        *own = (struct s1ap_ue_ids){own->has_mme_id, replay->ids.has_enb_id, own->mme_id,
                                    replay->ids.enb_id};
    if (reports_unknown_ids(replay))
        return play_unknown_ids(replay, connection);
    if (!relay(replay, connection, ids_at_sender(replay, connection)))
        return REPLAY_FAILED;
    if (ends_connection(replay))
        forget(replay, connection);
    return REPLAY_RELAYED;
}

/* The gateway, and the two ends here, answer these requests themselves. */
static enum replay_verdict play_answer(struct replay *replay)
{
    (void)replay;
    return REPLAY_TERMINATED;
}

static play_function *player_of(const struct replay *replay)
{
    static play_function *const players[S1AP_PROCEDURE_COUNT][APER_OUTCOME] = {
        [S1AP_S1_SETUP] = {play_setup, play_answer, play_answer},
        [S1AP_RESET] = {play_reset, play_answer},
        [S1AP_ENB_CONFIGURATION_UPDATE] = {play_update, play_answer, play_answer},
        [S1AP_MME_CONFIGURATION_UPDATE] = {play_update, play_answer, play_answer},
        [S1AP_OVERLOAD_START] = {play_overload},
        [S1AP_OVERLOAD_STOP] = {play_overload},
        [S1AP_PAGING] = {play_paging},
        [S1AP_INITIAL_UE_MESSAGE] = {play_opening},
        [S1AP_ENB_CP_RELOCATION_INDICATION] = {play_opening},
        [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {play_opening},
        [S1AP_PATH_SWITCH] = {play_path_switch},
    };
    const struct aper_header header = replay->sent.header;
    if (header.procedure < S1AP_PROCEDURE_COUNT && header.kind < APER_OUTCOME &&
        players[header.procedure][header.kind] != NULL)
        return players[header.procedure][header.kind];
    return replay->ids.has_mme_id || replay->ids.has_enb_id ? play_of_connection : play_unanswered;
}

static struct replay_step play(struct replay *replay, const struct flow_pdu *pdu)
{
    struct replay_step step = {pdu, "(undecodable)", REPLAY_SKIPPED, "it cannot be decoded"};
    if (aper_index(&replay->sent, buffer_bytes(&pdu->octets)) != APER_OK ||
        !s1ap_read_ue_ids(&replay->sent, &replay->ids))
        return step;
    const char *name = s1ap_message_name(replay->sent.header.procedure, replay->sent.header.kind);
    replay->pdu = pdu;
    replay->cell = replay->peers.plan->cells.items[pdu->association].played_by;
    step.message = name != NULL ? name : "(unknown)";
    step.verdict = player_of(replay)(replay);
    step.reason = step.verdict >= REPLAY_SKIPPED ? replay->reason.text : "";
    return step;
}

static bool play_all(struct replay *replay, const struct flow *flow,
                     const struct replay_options *options, struct replay_result *result,
                     struct error *error)
{
    VEC_EACH (pdu, flow->pdus) {
        const struct replay_step step = play(replay, pdu);
        result->verdicts[step.verdict]++;
        if (options->on_step != NULL)
            options->on_step(options->user, &step);
        if (step.verdict == REPLAY_FAILED)
            return error_set(error, "%s, %s: %s", flow_place(flow, pdu).text, step.message,
                             step.reason);
    }
    return true;
}

bool replay_run(struct sim_net *net, const struct conf *conf, const struct flow *flow,
                const struct replay_options *options, struct replay_result *result,
                struct error *error)
{
    struct replay *replay = memory_new(1, sizeof *replay);
    struct replay_peers *peers = &replay->peers;
    peers->net = net;
    peers->sim = sim_net_core(net);
    peers->conf = conf;
    peers->plan = replay_plan_new(flow);
    peers->timeout_ms = options->timeout_ms;
    *result = (struct replay_result){0};
    const bool held =
        replay_peers_open(peers, error) && play_all(replay, flow, options, result, error);
    replay_peers_close(peers);
    replay_plan_free(peers->plan);
    VEC_FREE(replay->connections);
    aper_pdu_free(&replay->sent);
    buffer_free(&replay->out);
    free(replay);
    return held;
}
