/* The associations between the gateway's core and the simulator's. */
#include "tests/support/world_parts.h"

struct world_wire {
    uint32_t peer; /* the simulator's link; SIM_NONE before it is up */
    uint32_t mme;  /* SIM_NONE for a cell */
    struct link *link;
    uint64_t link_id;
    struct net_endpoint from;
    bool at_gateway; /* each end still has it */
    bool at_peer;
    bool paused;
    bool muted;
    bool blocked; /* in this round */
};

enum transit_kind {
    TRANSIT_OPEN,
    TRANSIT_PDU,
    TRANSIT_END,
};

struct world_transit {
    enum transit_kind kind;
    struct world_wire *wire;
    uint16_t stream;
    uint32_t ppid;
    struct buffer pdu;
};

/* The newest wire of that link. */
static struct world_wire *wire_of(const struct world *world, uint32_t link)
{
    const uint32_t slot = hashmap_get(&world->wire_index, link);
    return slot != HASHMAP_NONE ? world->wires.items[slot] : NULL;
}

static struct world_wire *known_wire(const struct world *world, uint32_t link)
{
    struct world_wire *wire = wire_of(world, link);
    if (wire == NULL)
        ck_abort_msg("link 0x%x never connected", link);
    return wire;
}

static struct world_wire *add_wire(struct world *world, uint32_t mme)
{
    struct world_wire *wire = memory_new(1, sizeof *wire);
    *wire = (struct world_wire){.peer = SIM_NONE, .mme = mme};
    VEC_PUSH(world->wires, wire);
    return wire;
}

static void name_wire(struct world *world, struct world_wire *wire, uint32_t link)
{
    uint32_t slot = (uint32_t)world->wires.count - 1;
    while (world->wires.items[slot] != wire)
        slot--;
    hashmap_remove(&world->wire_index, link, hashmap_get(&world->wire_index, link));
    hashmap_add(&world->wire_index, link, slot);
    wire->peer = link;
    wire->at_peer = true;
}

static void capture(struct world *world, struct world_pdu entry, struct bytes pdu)
{
    if (!world->capturing)
        return;
    entry.time_ms = world->now_ms;
    buffer_append(&entry.octets, pdu.data, pdu.size);
    VEC_PUSH(world->captured, entry);
}

static struct world_transit carrying(struct world_wire *wire, uint16_t stream, uint32_t ppid,
                                     struct bytes pdu)
{
    struct world_transit transit = {TRANSIT_PDU, wire, stream, ppid, {0}};
    buffer_append(&transit.pdu, pdu.data, pdu.size);
    return transit;
}

static struct world_transit signal_of(enum transit_kind kind, struct world_wire *wire)
{
    return (struct world_transit){.kind = kind, .wire = wire};
}

void world_send(struct world *world, uint32_t link, uint16_t stream, uint32_t ppid,
                struct bytes pdu)
{
    VEC_PUSH(world->to_gateway, carrying(known_wire(world, link), stream, ppid, pdu));
}

static void peer_sends(void *world, const struct sim_message *message)
{
    world_send(world, message->link, message->stream, message->ppid, message->pdu);
}

static void peer_connects(void *user, uint32_t link)
{
    struct world *world = user;
    struct world_wire *wire = add_wire(world, SIM_NONE);
    wire->from = (struct net_endpoint){{world->cell_from}, 1, (uint16_t)(1024 + link), 0};
    name_wire(world, wire, link);
    VEC_PUSH(world->to_gateway, signal_of(TRANSIT_OPEN, wire));
}

static void peer_closes(void *user, uint32_t link, bool silently)
{
    struct world *world = user;
    struct world_wire *wire = known_wire(world, link);
    wire->at_peer = false;
    if (!silently)
        VEC_PUSH(world->to_gateway, signal_of(TRANSIT_END, wire));
}

struct sim_io world_sim_io(struct world *world)
{
    return (struct sim_io){world, peer_sends, peer_connects, peer_closes};
}

uint32_t world_connect_raw(struct world *world)
{
    const uint32_t link = WORLD_RAW_LINK + world->raw_links++;
    peer_connects(world, link);
    return link;
}

static void *gateway_connects(void *context, struct link *link, const struct net_endpoint *local,
                              const struct net_endpoint *peer, struct error *error)
{
    (void)local;
    struct world *world = context;
    for (uint32_t mme = 0; mme < sim_totals(world->sim)->mmes; mme++) {
        if (!net_endpoint_equal(&sim_mme_view(world->sim, mme)->config.endpoint, peer) ||
            (mme < 64 && (world->unreachable_mmes >> mme & 1)))
            continue;
        struct world_wire *wire = add_wire(world, mme);
        wire->link = link;
        wire->link_id = gwmgr_link_id(link);
        wire->from = *peer;
        wire->at_gateway = true;
        VEC_PUSH(world->to_peers, signal_of(TRANSIT_OPEN, wire));
        return wire;
    }
    error_set(error, "nobody listens there");
    return NULL;
}

static void gateway_sends(void *context, void *assoc, uint16_t stream, struct bytes pdu,
                          bool urgent)
{
    struct world *world = context;
    struct world_wire *wire = assoc;
    capture(world, (struct world_pdu){wire->peer, true, urgent, stream, 0, {0}}, pdu);
    if (pdu.data[1] != S1AP_OVERLOAD_START && pdu.data[1] != S1AP_OVERLOAD_STOP)
        world->transcript = hashmap_mix(world->transcript ^ bytes_digest(pdu)) +
                            ((uint64_t)stream << 32 | wire->peer);
    if (!wire->muted)
        VEC_PUSH(world->to_peers, carrying(wire, stream, S1AP_PPID, pdu));
}

static void gateway_aborts(void *context, void *assoc)
{
    struct world *world = context;
    struct world_wire *wire = assoc;
    wire->at_gateway = wire->paused = false;
    world->transcript = hashmap_mix(world->transcript ^ wire->peer);
    VEC_PUSH(world->to_peers, signal_of(TRANSIT_END, wire));
}

static void gateway_pauses(void *context, void *assoc, bool paused)
{
    (void)context;
    ((struct world_wire *)assoc)->paused = paused;
}

static size_t gateway_queued(void *context, void *assoc)
{
    (void)assoc;
    return ((const struct world *)context)->queued;
}

void world_fill_net_io(struct gwmgr_io *io)
{
    io->connect = gateway_connects;
    io->send = gateway_sends;
    io->abort = gateway_aborts;
    io->pause = gateway_pauses;
    io->queued = gateway_queued;
}

static void accept_cell(struct world *world, struct world_wire *wire)
{
    wire->link = gwmgr_accept(world->core, wire, &wire->from);
    wire->at_gateway = wire->link != NULL;
    wire->link_id = wire->at_gateway ? gwmgr_link_id(wire->link) : 0;
    VEC_PUSH(world->to_peers, signal_of(wire->at_gateway ? TRANSIT_OPEN : TRANSIT_END, wire));
}

static void arrive_at_gateway(struct world *world, const struct world_transit *transit)
{
    struct world_wire *wire = transit->wire;
    const struct bytes pdu = buffer_bytes(&transit->pdu);
    if (transit->kind == TRANSIT_OPEN && wire->mme == SIM_NONE) {
        accept_cell(world, wire);
    } else if (!wire->at_gateway) {
        return;
    } else if (transit->kind == TRANSIT_OPEN) {
        gwmgr_connected(world->core, wire->link);
    } else if (transit->kind == TRANSIT_END) {
        wire->at_gateway = false;
        gwmgr_ended(world->core, wire->link, "aborted by the peer");
    } else if (pdu.size > world->conf->limits.pdu_size) {
        gwmgr_oversized(world->core, wire->link);
    } else {
        capture(world, (struct world_pdu){.link = wire->peer, .stream = transit->stream}, pdu);
        gwmgr_received(world->core, wire->link, transit->stream, transit->ppid, pdu);
    }
}

bool world_deliver_to_gateway(struct world *world)
{
    if (world->core == NULL)
        return false;
    const size_t count = world->to_gateway.count;
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct world_transit transit = world->to_gateway.items[i];
        if (transit.wire->blocked || (transit.wire->paused && transit.kind == TRANSIT_PDU)) {
            transit.wire->blocked = true;
            world->to_gateway.items[kept++] = transit;
        } else {
            arrive_at_gateway(world, &transit);
            buffer_free(&transit.pdu);
        }
    }
    world->to_gateway.count = kept;
    VEC_EACH (transit, world->to_gateway)
        transit->wire->blocked = false;
    return kept < count;
}

static void arrive_at_peer(struct world *world, const struct world_transit *transit)
{
    struct world_wire *wire = transit->wire;
    const uint16_t streams = (uint16_t)world->conf->sctp.streams;
    if (transit->kind == TRANSIT_OPEN && wire->mme != SIM_NONE) {
        name_wire(world, wire, sim_mme_up(world->sim, wire->mme, streams));
        VEC_PUSH(world->to_gateway, signal_of(TRANSIT_OPEN, wire));
        return;
    }
    const bool simulated = wire->at_peer && (wire->mme != SIM_NONE || wire->peer < WORLD_RAW_LINK);
    if (transit->kind == TRANSIT_END)
        wire->at_peer = false;
    if (!simulated)
        return;
    if (transit->kind == TRANSIT_OPEN)
        sim_cell_up(world->sim, wire->peer, streams);
    else if (transit->kind == TRANSIT_END)
        sim_link_down(world->sim, wire->peer);
    else
        sim_receive(world->sim, &(struct sim_message){wire->peer, transit->stream, transit->ppid,
                                                      buffer_bytes(&transit->pdu)});
}

bool world_deliver_to_peers(struct world *world)
{
    const bool any = world->to_peers.count > 0;
    VEC_EACH (transit, world->to_peers) {
        arrive_at_peer(world, transit);
        buffer_free(&transit->pdu);
    }
    world->to_peers.count = 0;
    return any;
}

void world_mute(struct world *world, uint32_t link, bool muted)
{
    known_wire(world, link)->muted = muted;
}

void world_cut(struct world *world, uint32_t link)
{
    VEC_PUSH(world->to_gateway, signal_of(TRANSIT_END, known_wire(world, link)));
    VEC_PUSH(world->to_peers, signal_of(TRANSIT_END, known_wire(world, link)));
}

void world_abort_at_gateway(struct world *world, uint32_t link)
{
    gateway_aborts(world, known_wire(world, link));
}

bool world_is_up(struct world *world, uint32_t link)
{
    return wire_of(world, link) != NULL && wire_of(world, link)->at_gateway;
}

bool world_is_paused(struct world *world, uint32_t link)
{
    return known_wire(world, link)->paused;
}

void world_orphan_wires(struct world *world, bool survive)
{
    VEC_EACH (wire, world->wires) {
        (*wire)->paused = false;
        if ((*wire)->at_gateway && !survive)
            gateway_aborts(world, *wire);
    }
}

void world_adopt_wires(struct world *world)
{
    VEC_EACH (each, world->wires) {
        struct world_wire *wire = *each;
        if (!wire->at_gateway)
            continue;
        wire->link =
            gwmgr_adopt(world->core, wire, &wire->from, wire->link_id, wire->mme != SIM_NONE);
        if (wire->link == NULL)
            gateway_aborts(world, wire);
    }
}

void world_capture(struct world *world)
{
    VEC_EACH (pdu, world->captured)
        buffer_free(&pdu->octets);
    VEC_FREE(world->captured);
    world->capturing = true;
}

static bool matches(const struct world_pdu *pdu, uint32_t link, enum s1ap_procedure procedure,
                    enum aper_kind kind)
{
    struct aper_header header;
    return pdu->from_gateway && (link == SIM_NONE || pdu->link == link) &&
           aper_read_header(buffer_bytes(&pdu->octets), &header) && header.procedure == procedure &&
           header.kind == kind;
}

size_t world_sent(const struct world *world, uint32_t link, enum s1ap_procedure procedure,
                  enum aper_kind kind)
{
    size_t count = 0;
    VEC_EACH (pdu, world->captured)
        count += matches(pdu, link, procedure, kind);
    return count;
}

const struct world_pdu *world_last_sent(const struct world *world, uint32_t link,
                                        enum s1ap_procedure procedure, enum aper_kind kind)
{
    for (size_t i = world->captured.count; i-- > 0;)
        if (matches(&world->captured.items[i], link, procedure, kind))
            return &world->captured.items[i];
    return NULL;
}

void world_free_net(struct world *world)
{
    world_capture(world);
    VEC_EACH (transit, world->to_gateway)
        buffer_free(&transit->pdu);
    VEC_EACH (transit, world->to_peers)
        buffer_free(&transit->pdu);
    VEC_EACH (wire, world->wires)
        free(*wire);
    VEC_FREE(world->to_gateway);
    VEC_FREE(world->to_peers);
    VEC_FREE(world->wires);
    hashmap_free(&world->wire_index);
}
