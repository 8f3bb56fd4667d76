#include "tools/sim/net.h"

#define CELL_QUEUE_SIZE (1U << 20)
#define MME_QUEUE_SIZE (256U << 20)
#define BUSY_TICK_MS 1
#define QUIET_TICK_MS 5

/* An association's `user`. It is freed when the association ends. */
struct wire {
    struct sim_net *net;
    struct assoc *assoc;
    uint32_t link; /* SIM_NONE once the core has left it behind */
    uint32_t mme;  /* at an MME */
    bool trunked;  /* it is one of many on `assoc`, and no association's `user` */
    uint32_t ppid; /* if so, its own */
};

struct port {
    struct sim_net *net;
    uint32_t mme;
    struct assoc_listener *listener;
};

typedef VEC(struct wire *) wire_list;

struct sim_net {
    struct sim_net_options options;
    uv_loop_t loop;
    uv_timer_t tick;
    struct assoc_stack *stack;
    struct sim *sim;
    wire_list cell_wires;
    wire_list mme_wires;
    wire_list abandoned;         /* trunks too: they have no link of their own */
    VEC(uint32_t) trunked_links; /* by PPID; the last that had it */
    VEC(struct port *) ports;
    VEC(uint32_t) unreachable; /* cells whose assoc_connect() failed outright */
    struct error connect_error;
    struct assoc_service mme_service;
    uint64_t ends[ASSOC_END_QUEUE_FULL + 1];
};

static struct wire **slot_of(struct sim_net *net, uint32_t link)
{
    wire_list *wires = (link & SIM_MME_LINK) != 0 ? &net->mme_wires : &net->cell_wires;
    const uint32_t index = link & ~SIM_MME_LINK;
    while (wires->count <= index)
        VEC_PUSH(*wires, NULL);
    return &wires->items[index];
}

static struct sim *timed_core(struct sim_net *net)
{
    sim_set_time_us(net->sim, clock_monotonic_ns() / 1000);
    return net->sim;
}

static uint16_t streams_of(const struct assoc *assoc)
{
    return MIN_OF(assoc_info(assoc)->in_streams, assoc_info(assoc)->out_streams);
}

static void *on_accepted(void *listener_user, struct assoc *assoc)
{
    const struct port *port = listener_user;
    struct wire *wire = memory_new(1, sizeof *wire);
    *wire = (struct wire){.net = port->net, .assoc = assoc, .mme = port->mme};
    wire->link = sim_mme_up(timed_core(port->net), port->mme, streams_of(assoc));
    *slot_of(port->net, wire->link) = wire;
    return wire;
}

static void on_connected(void *user)
{
    const struct wire *wire = user;
    if (wire->link != SIM_NONE)
        sim_cell_up(timed_core(wire->net), wire->link, streams_of(wire->assoc));
}

static void on_received(void *user, const struct assoc_message *message)
{
    const struct wire *wire = user;
    if (wire->link != SIM_NONE)
        sim_receive(timed_core(wire->net), &(struct sim_message){wire->link, message->stream,
                                                                 message->ppid, message->data});
}

static void on_ended(void *user, enum assoc_end why)
{
    struct wire *wire = user;
    struct sim_net *net = wire->net;
    if (wire->link != SIM_NONE) {
        net->ends[why]++;
        *slot_of(net, wire->link) = NULL;
        sim_link_down(timed_core(net), wire->link);
    }
    for (size_t i = net->abandoned.count; i-- > 0;)
        if (net->abandoned.items[i] == wire)
            VEC_SWAP_OUT(net->abandoned, i);
    free(wire);
}

static void *on_trunk_accepted(void *listener_user, struct assoc *assoc)
{
    const struct port *port = listener_user;
    struct wire *trunk = memory_new(1, sizeof *trunk);
    *trunk = (struct wire){.net = port->net, .assoc = assoc, .link = SIM_NONE, .mme = port->mme};
    VEC_PUSH(port->net->abandoned, trunk);
    return trunk;
}

/* An eNB's link comes up with its first PDU. */
static void on_trunk_received(void *user, const struct assoc_message *message)
{
    const struct wire *trunk = user;
    struct sim_net *net = trunk->net;
    if (message->ppid >= SIM_NET_MAX_TRUNKED)
        return;
    while (net->trunked_links.count <= message->ppid)
        VEC_PUSH(net->trunked_links, SIM_MME_LINK);
    uint32_t *link = &net->trunked_links.items[message->ppid];
    struct wire *wire = *slot_of(net, *link);
    if (wire == NULL || wire->ppid != message->ppid) {
        wire = on_accepted(net->ports.items[trunk->mme], trunk->assoc);
        wire->trunked = true;
        wire->ppid = message->ppid;
        *link = wire->link;
    }
    on_received(wire, &(struct assoc_message){message->data, S1AP_PPID, message->stream, false});
}

static void on_trunk_ended(void *user, enum assoc_end why)
{
    struct wire *trunk = user;
    const wire_list *wires = &trunk->net->mme_wires;
    for (size_t i = wires->count; i-- > 0;)
        if (wires->items[i] != NULL && wires->items[i]->assoc == trunk->assoc)
            on_ended(wires->items[i], why);
    on_ended(trunk, why);
}

static const struct assoc_service trunk_service = {
    .max_queue_size = MME_QUEUE_SIZE,
    .accepted = on_trunk_accepted,
    .received = on_trunk_received,
    .ended = on_trunk_ended,
};

static const struct assoc_service cell_service = {
    .max_queue_size = CELL_QUEUE_SIZE,
    .connected = on_connected,
    .received = on_received,
    .ended = on_ended,
};

static const struct assoc_service mme_service = {
    .max_queue_size = MME_QUEUE_SIZE,
    .accepted = on_accepted,
    .received = on_received,
    .ended = on_ended,
};

static void send_message(void *user, const struct sim_message *message)
{
    const struct wire *wire = *slot_of(user, message->link);
    if (wire != NULL)
        assoc_send(wire->assoc,
                   &(struct assoc_message){.data = message->pdu,
                                           .ppid = wire->trunked ? wire->ppid : message->ppid,
                                           .stream = message->stream});
}

static void connect_cell(void *user, uint32_t cell)
{
    struct sim_net *net = user;
    struct wire *wire = memory_new(1, sizeof *wire);
    *wire = (struct wire){.net = net, .link = cell};
    wire->assoc = assoc_connect(net->stack, &net->options.local, &net->options.gateway,
                                &cell_service, wire, &net->connect_error);
    if (wire->assoc != NULL) {
        *slot_of(net, cell) = wire;
        return;
    }
    free(wire);
    VEC_PUSH(net->unreachable, cell);
}

static void close_link(void *user, uint32_t link, bool silently)
{
    struct sim_net *net = user;
    struct wire *wire = *slot_of(net, link);
    *slot_of(net, link) = NULL;
    if (wire == NULL)
        return;
    if (silently) {
        wire->link = SIM_NONE;
        VEC_PUSH(net->abandoned, wire);
        return;
    }
    if (!wire->trunked)
        assoc_abort(wire->assoc);
    free(wire);
}

static void on_tick(uv_timer_t *timer)
{
    struct sim_net *net = timer->data;
    sim_tick(timed_core(net), clock_monotonic_ms());
    while (net->unreachable.count > 0)
        sim_link_down(net->sim, net->unreachable.items[--net->unreachable.count]);
    uv_timer_start(timer, on_tick, sim_is_quiet(net->sim) ? QUIET_TICK_MS : BUSY_TICK_MS, 0);
    /* Else the turn would go on to wait for I/O, with a condition that may now hold. */
    uv_stop(&net->loop);
}

struct sim_net_options sim_net_options_of(const struct conf *conf)
{
    static const enum assoc_stack_kind kinds[] = {
        [CONF_STACK_AUTO] = ASSOC_STACK_AUTO,
        [CONF_STACK_KERNEL] = ASSOC_STACK_KERNEL,
        [CONF_STACK_RAW] = ASSOC_STACK_RAW,
        [CONF_STACK_UDP] = ASSOC_STACK_UDP,
    };
    return (struct sim_net_options){
        .sim.code_list_ie = (uint16_t)conf->proposed_ies.mme_code_list,
        .stack = {.kind = kinds[conf->sctp.stack],
                  .streams = (uint16_t)conf->sctp.streams,
                  .max_message_size = 2 * conf->limits.pdu_size,
                  .heartbeat_ms = conf->sctp.heartbeat_ms,
                  .rto_initial_ms = conf->sctp.rto_initial_ms,
                  .rto_min_ms = conf->sctp.rto_min_ms,
                  .rto_max_ms = conf->sctp.rto_max_ms,
                  .max_retransmissions = (uint16_t)conf->sctp.max_retransmissions,
                  .mtu = (uint16_t)conf->sctp.mtu},
        .gateway = conf->access,
    };
}

struct sim_net *sim_net_open(const struct sim_net_options *options, struct error *error)
{
    struct sim_net *net = memory_new(1, sizeof *net);
    net->options = *options;
    net->mme_service = options->trunked ? trunk_service : mme_service;
    if (options->mme_queue_size != 0)
        net->mme_service.max_queue_size = options->mme_queue_size;
    const int status = uv_loop_init(&net->loop);
    if (status != 0) {
        error_set(error, "cannot make an event loop: %s", uv_strerror(status));
        free(net);
        return NULL;
    }
    uv_timer_init(&net->loop, &net->tick);
    net->tick.data = net;
    net->stack = assoc_stack_open(&net->loop, &options->stack, error);
    if (net->stack == NULL) {
        sim_net_close(net);
        return NULL;
    }
    net->sim =
        sim_new(&options->sim, &(struct sim_io){net, send_message, connect_cell, close_link});
    timed_core(net);
    uv_timer_start(&net->tick, on_tick, 0, 0);
    return net;
}

struct sim_net *sim_net_open_for(const struct conf *conf, const struct sim_options *options,
                                 struct error *error)
{
    struct sim_net_options all = sim_net_options_of(conf);
    const uint16_t code_list_ie = all.sim.code_list_ie;
    if (options != NULL)
        all.sim = *options;
    if (all.sim.code_list_ie == 0)
        all.sim.code_list_ie = code_list_ie;
    return sim_net_open(&all, error);
}

static void free_wires(wire_list *wires)
{
    VEC_EACH (wire, *wires)
        free(*wire);
    VEC_FREE(*wires);
}

void sim_net_close(struct sim_net *net)
{
    if (net == NULL)
        return;
    if (net->stack != NULL)
        assoc_stack_close(net->stack);
    uv_close((uv_handle_t *)&net->tick, NULL);
    uv_run(&net->loop, UV_RUN_DEFAULT);
    uv_loop_close(&net->loop);
    free_wires(&net->cell_wires);
    free_wires(&net->mme_wires);
    free_wires(&net->abandoned);
    VEC_EACH (port, net->ports)
        free(*port);
    VEC_FREE(net->ports);
    VEC_FREE(net->trunked_links);
    VEC_FREE(net->unreachable);
    sim_free(net->sim);
    free(net);
}

struct sim *sim_net_core(struct sim_net *net)
{
    return timed_core(net);
}

uv_loop_t *sim_net_loop(struct sim_net *net)
{
    return &net->loop;
}

const char *sim_net_connect_error(const struct sim_net *net)
{
    return net->connect_error.text;
}

uint64_t sim_net_ends(const struct sim_net *net, enum assoc_end why)
{
    return net->ends[why];
}

static struct port *port_of(struct sim_net *net, uint32_t mme)
{
    while (net->ports.count <= mme) {
        struct port *port = memory_new(1, sizeof *port);
        *port = (struct port){.net = net, .mme = (uint32_t)net->ports.count};
        VEC_PUSH(net->ports, port);
    }
    return net->ports.items[mme];
}

bool sim_net_listen(struct sim_net *net, uint32_t mme, struct error *error)
{
    struct port *port = port_of(net, mme);
    if (port->listener == NULL)
        port->listener = assoc_listen(net->stack, &sim_mme_view(net->sim, mme)->config.endpoint,
                                      &net->mme_service, port, error);
    return port->listener != NULL;
}

bool sim_net_listen_all(struct sim_net *net, struct error *error)
{
    for (uint32_t mme = 0; mme < sim_totals(net->sim)->mmes; mme++)
        if (!sim_net_listen(net, mme, error))
            return false;
    return true;
}

void sim_net_stop_mme(struct sim_net *net, uint32_t mme)
{
    struct port *port = port_of(net, mme);
    sim_mme_abort(timed_core(net), mme);
    if (port->listener != NULL)
        assoc_listener_close(port->listener);
    port->listener = NULL;
}

void sim_net_pause(struct sim_net *net, uint32_t link, bool paused)
{
    const struct wire *wire = link != SIM_NONE ? *slot_of(net, link) : NULL;
    if (wire != NULL)
        assoc_pause(wire->assoc, paused);
}

bool sim_net_turn(struct sim_net *net, uint64_t deadline_ms)
{
    if (clock_monotonic_ms() >= deadline_ms)
        return false;
    uv_run(&net->loop, UV_RUN_ONCE);
    timed_core(net);
    return true;
}

bool sim_net_run_until_ready(struct sim_net *net, uint32_t limit_ms)
{
    return SIM_NET_AWAIT(net, sim_cells_ready(net->sim), limit_ms);
}

bool sim_net_run_until_agreed(struct sim_net *net, uint32_t limit_ms)
{
    const struct sim_totals *totals = sim_totals(net->sim);
    return SIM_NET_AWAIT(net,
                         sim_is_quiet(net->sim) && totals->ues_at_cells == totals->ues_at_mmes &&
                             sim_disagreements(net->sim) == 0,
                         limit_ms);
}

void sim_net_run_for(struct sim_net *net, uint32_t duration_ms)
{
    (void)SIM_NET_AWAIT(net, false, duration_ms);
}
