#include "gwmgr/iu/iu.h"

#include "iuproto/nas.h"

static struct cuts *cuts_of(struct relay *relay)
{
    struct cuts *cuts = &iu_link_of(relay)->cuts;
    cuts->conf = relay->settings.entry;
    cuts->now_ms = relay->relays->legs->now_ms;
    return cuts;
}

static void apply(struct pair *pair, const struct signal *signal)
{
    struct iu_link *link = iu_link_of(pair->relay);
    const enum side side = signal->scope.toward;
    const enum signal_outcome outcome = cuts_signal(cuts_of(pair->relay), signal);
    link->toward[side].signals_applied += outcome == SIGNAL_APPLIED;
    link->toward[side].signals_ignored += outcome != SIGNAL_APPLIED;
    link->cuts_changed |= outcome == SIGNAL_APPLIED;
    if (outcome == SIGNAL_NO_ROOM)
        leg_drop(&pair->legs[side], DROP_TABLE_FULL, (struct bytes){0},
                 "congestion signal ignored: %d cuts are in force", MAX_CUTS);
}

/* Where a node was seen. One that was not, or was seen at the sender too, is the sender. */
static uint32_t point_of(const struct relay *relay, enum side side, struct ranap_node node,
                         uint32_t sender)
{
    uint32_t point = sender;
    VEC_EACH (pair, relay->pairs) {
        VEC_EACH (route, iu_pair_of(*pair)->routes) {
            if (!ranap_node_equal(route->nodes[side], node))
                continue;
            point = route_point(route, side);
            if (point == sender)
                return sender;
        }
    }
    return point;
}

/* Clauses 8.25.3.1 and 8.25.3.2. */
static void take_overload(struct pair *pair, enum side from, const struct ranap_packet *packet)
{
    const struct ranap_ies *ies = &packet->ies;
    struct signal signal = {.scope = {from, {.code = packet->label.opc}, ies->domain},
                            .node = route_named_node(ies, from),
                            .steps = MAX_OF(ies->steps, 1)};
    if (signal.node.present)
        signal.scope.points.code = point_of(pair->relay, from, signal.node, packet->label.opc);
    else if (from == SIDE_FAR && ies->domain != RANAP_NO_DOMAIN)
        signal.scope.points = M3UA_ALL_POINTS;

    if (from == SIDE_FAR && ies->has_priority_classes) {
        if (!(ies->priority_classes & RANAP_DELAY_TOLERANT)) {
            iu_link_of(pair->relay)->toward[from].signals_ignored++;
            return;
        }
        signal.class = TRAFFIC_DELAY_TOLERANT;
    }
    apply(pair, &signal);
}

static void take_scon(struct pair *pair, enum side from, const struct m3ua_scon *scon)
{
    for (size_t i = 0; scon->congested && i < MIN_OF(scon->affected_count, MAX_CUTS); i++)
        apply(pair, &(struct signal){.scope = {from, m3ua_affected(scon, i), RANAP_NO_DOMAIN},
                                     .steps = 1});
}

static bool admit(struct relay *relay, enum side toward, const struct ranap_packet *packet,
                  enum traffic_class class)
{
    const bool cut =
        cuts_take(cuts_of(relay), toward, packet->label.dpc, packet->ies.domain, class);
    iu_link_of(relay)->toward[toward].cut += cut;
    iu_link_of(relay)->toward[toward].passed += !cut;
    return !cut;
}

static bool admit_connection(struct pair *pair, const struct ranap_packet *packet, uint16_t stream)
{
    const enum nas_class class = nas_classify(packet->ies.nas);
    if (class != NAS_ORDINARY && class != NAS_DELAY_TOLERANT) {
        iu_link_of(pair->relay)->toward[SIDE_FAR].exempt++;
        return true;
    }
    if (admit(pair->relay, SIDE_FAR, packet,
              class == NAS_ORDINARY ? TRAFFIC_ALL : TRAFFIC_DELAY_TOLERANT))
        return true;
    struct buffer *out = &pair->relay->relays->out;
    const struct m3ua_label label = m3ua_label_reversed(packet->label);
    const struct sccp_message refusal = {
        .type = SCCP_CREF, .reference = packet->sccp.reference, .cause = SCCP_END_USER_CONGESTION};
    out->size = 0;
    ranap_wrap(&label, &refusal, out);
    leg_answer(&pair->legs[SIDE_NEAR], &(struct leg_message){buffer_bytes(out), M3UA_PPID, stream});
    return false;
}

static void learn(struct pair *pair, enum side from, uint16_t stream,
                  const struct ranap_packet *packet)
{
    const enum route_news news = routes_learn(&iu_pair_of(pair)->routes, from, stream, packet);
    iu_pair_of(pair)->routes_changed |= news == ROUTE_CHANGED;
    if (news == ROUTE_NO_ROOM)
        leg_drop(&pair->legs[from], DROP_TABLE_FULL, (struct bytes){0},
                 "over %d routes: that from point code %u to %u is relayed, and not remembered",
                 MAX_ROUTES, packet->label.opc, packet->label.dpc);
}

static bool inspect(struct pair *pair, enum side from, const struct leg_message *message)
{
    const struct conf_iu *conf = pair->relay->settings.entry;
    struct m3ua_scon scon;
    struct ranap_packet packet;
    if (message->ppid != M3UA_PPID && message->ppid != 0)
        return true;
    if (m3ua_read_scon(message->pdu, &scon))
        take_scon(pair, from, &scon);
    if (!ranap_unwrap(message->pdu, &pair->relay->relays->pdu, &packet)) {
        iu_link_of(pair->relay)->toward[side_opposite(from)].empty_requests +=
            ranap_is_empty_request(message->pdu);
        return true;
    }
    learn(pair, from, message->stream, &packet);
    if (packet.header.kind != APER_INITIATING)
        return true;
    if (packet.sccp.type == SCCP_CR)
        return from == SIDE_FAR || packet.header.procedure != RANAP_INITIAL_UE_MESSAGE ||
               admit_connection(pair, &packet, message->stream);
    if (packet.header.procedure == RANAP_OVERLOAD) {
        take_overload(pair, from, &packet);
        return conf->pass_overload;
    }
    return from == SIDE_NEAR || packet.header.procedure != RANAP_PAGING ||
           admit(pair->relay, SIDE_NEAR, &packet, TRAFFIC_ALL);
}

static void send_overload(struct leg *leg, const struct route *route, enum side toward,
                          struct ranap_ies ies)
{
    struct buffer overload = {0};
    struct buffer out = {0};
    if (toward == SIDE_FAR)
        ranap_name_rnc(&ies, route->nodes[SIDE_NEAR]);
    else
        ies.cn = route->nodes[SIDE_FAR];
    ranap_build_overload(&ies, &overload);
    route_wrap(route, toward, buffer_bytes(&overload), &out);
    leg_send(leg, &(struct leg_message){buffer_bytes(&out), M3UA_PPID, route->stream});
    buffer_free(&overload);
    buffer_free(&out);
}

size_t iu_send_overload(struct iu_link *link, enum side toward, const struct ranap_ies *ies)
{
    size_t sent = 0;
    VEC_EACH (pair, link->relay.pairs) {
        VEC_EACH (route, iu_pair_of(*pair)->routes) {
            if (!(*pair)->up)
                break;
            send_overload(&(*pair)->legs[toward], route, toward, *ies);
            sent++;
        }
    }
    link->toward[toward].overloads_sent += sent;
    return sent;
}

static void tick(struct relay *relay)
{
    struct iu_link *link = iu_link_of(relay);
    if (cuts_advance(cuts_of(relay)) || link->cuts_changed)
        relay_keep(relay);
    link->cuts_changed = false;
    VEC_EACH (pair, relay->pairs) {
        if (iu_pair_of(*pair)->routes_changed && (*pair)->up)
            pair_keep(*pair);
        iu_pair_of(*pair)->routes_changed = false;
    }
}

static void clear_counters(struct relay *relay)
{
    for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++)
        iu_link_of(relay)->toward[side] = (struct iu_counters){0};
}

static void save_pair(const struct pair *pair, struct arena *arena, Kept__Relayed *record)
{
    routes_save(&iu_pair_of(pair)->routes, arena, record);
}

static void load_pair(struct pair *pair, const Kept__Relayed *record)
{
    routes_load(&iu_pair_of(pair)->routes, record);
}

static void free_pair(struct pair *pair)
{
    VEC_FREE(iu_pair_of(pair)->routes);
}

static void save_relay(const struct relay *relay, struct arena *arena, Kept__Relayed *record)
{
    cuts_save(&iu_link_of(relay)->cuts, relay->relays->legs->unix_offset_ms, arena, record);
}

static void load_relay(struct relay *relay, const Kept__Relayed *record)
{
    cuts_load(cuts_of(relay), relay->relays->legs->unix_offset_ms, record);
}

static void free_relay(struct relay *relay)
{
    cuts_free(&iu_link_of(relay)->cuts);
}

static bool settings_at(const struct conf *conf, size_t index, struct relay_settings *settings)
{
    if (index >= conf->iu.count)
        return false;
    const struct conf_iu *iu = &conf->iu.items[index];
    *settings = (struct relay_settings){iu->name, &iu->listen, &iu->peer, iu};
    return true;
}

static const struct relay_rules rules = {
    .kinds = {"rnc", "core"},
    .max_pairs = IU_MAX_PAIRS,
    .relay_size = sizeof(struct iu_link),
    .pair_size = sizeof(struct iu_pair),
    .settings = settings_at,
    .inspect = inspect,
    .tick = tick,
    .clear_counters = clear_counters,
    .save_pair = save_pair,
    .load_pair = load_pair,
    .free_pair = free_pair,
    .save_relay = save_relay,
    .load_relay = load_relay,
    .free_relay = free_relay,
};

static const struct net_endpoint *door(const struct conf *conf, size_t index)
{
    return index < conf->iu.count ? &conf->iu.items[index].listen : NULL;
}

static void *create(struct legs *legs)
{
    return relays_create(legs, &rules);
}

const struct legs_core iu_core = RELAYS_CORE("iu", door, create);
