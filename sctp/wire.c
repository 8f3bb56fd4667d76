#include "sctp/wire.h"

#include "base/memory.h"
#include "sctp/host.h"

#include <errno.h>
#include <signal.h>
#include <usrsctp.h>

enum {
    /* usrsctp walks all its timers at every tick, so ticks get rarer as associations get more. */
    MIN_TICK_MS = 20,
    MAX_TICK_MS = 100,
    LINKS_PER_TICK_MS = 10,
    IPV6_HEADER_SIZE = 40,
    UDP_HEADER_SIZE = 8,
    MIN_MTU = 576,
    MAX_QUEUED_CHUNKS = 65536,
};

/* usrsctp is global, and so is this. Its address is the one that usrsctp has registered. */
static struct {
    struct wire *wire;
    bool started;
} library;

/* From usrsctp to the network. */

/* usrsctp does not tell the verification tags, so they are read off the handshake. */
static void note_tags(struct wire *wire, struct link *link, struct bytes packet)
{
    switch (packet.data[PACKET_HEADER_SIZE]) {
    case CHUNK_INIT:
        links_set_local_tag(&wire->links, link, packet_initiate_tag(packet));
        break;
    case CHUNK_INIT_ACK:
        link->offered_tags[link->offer_count++ % LINK_OFFERED_TAGS] = packet_initiate_tag(packet);
        break;
    case CHUNK_COOKIE_ACK:
        if (wire->arriving_tag != 0)
            links_set_local_tag(&wire->links, link, wire->arriving_tag);
        link->tags.peer = packet_get32(packet.data + PACKET_TAG);
        break;
    case CHUNK_COOKIE_ECHO:
        link->tags.peer = packet_get32(packet.data + PACKET_TAG);
        break;
    default:
        break;
    }
}

static int on_output(void *address, void *data, size_t size, uint8_t tos, uint8_t dont_fragment)
{
    (void)address, (void)tos, (void)dont_fragment;
    struct wire *wire = library.wire;
    const struct bytes packet = {data, size};
    if (wire == NULL || size < PACKET_MIN_SIZE)
        return 0;
    uint16_t number = packet_get16(packet.data + PACKET_SOURCE_PORT);
    if (number == WIRE_LISTENING_PORT)
        number = packet_get16(packet.data + PACKET_DESTINATION_PORT);
    struct link *link = wire->links.by_number[number];
    if (link == NULL)
        return 0;

    /* usrsctp sends a SACK, and the first message after a silence, at once and alone. */
    const uint8_t type = packet.data[PACKET_HEADER_SIZE];
    const struct bytes chunks = {packet.data + PACKET_HEADER_SIZE, size - PACKET_HEADER_SIZE};
    if (type == CHUNK_DATA && carrier_bundle(link->carrier, link->open_packet, chunks))
        return 0;
    note_tags(wire, link, packet);
    const uint64_t serial = carrier_send(link->carrier, &link->route, packet);
    link->open_packet = type == CHUNK_DATA || type == CHUNK_SACK ? serial : 0;
    return 0;
}

bool wire_send_bare(struct wire *wire, const struct route *route, struct bare_packet packet)
{
    struct error error;
    if (!host_has_address(&route->local, &error))
        return false;
    struct carrier *carrier =
        carrier_acquire(&wire->carriers, &route->local, route->local_udp_port, &error);
    /* A peer finds the association by its tag, from whichever UDP port (RFC 6951 clause 5.4). */
    if (carrier == NULL)
        carrier = carrier_acquire(&wire->carriers, &route->local, 0, &error);
    if (carrier == NULL)
        return false;
    carrier_send(carrier, route, (struct bytes){packet.octets, sizeof packet.octets});
    carrier_release(carrier);
    return true;
}

/* From the network to usrsctp. */

static struct assoc_listener *find_listener(const struct wire *wire, const struct route *route)
{
    return stack_find_listener(wire->stack, &route->local, route->local_port,
                               route->local_udp_port);
}

static void feed(struct wire *wire, struct link *link, uint8_t *packet, size_t size)
{
    if (link->outgoing)
        packet_set_ports(packet, WIRE_CALLED_PORT, link->number);
    else
        packet_set_ports(packet, link->number, WIRE_LISTENING_PORT);
    wire->arriving_tag = packet_get32(packet + PACKET_TAG);
    if (wire->arriving_tag == link->tags.local)
        packet_acknowledges((struct bytes){packet, size}, &link->acknowledged_tsn);
    usrsctp_conninput(&library, packet, size, 0);
    wire->arriving_tag = 0;
}

static void feed_handshake(struct wire *wire, struct link *link, uint8_t *packet, size_t size)
{
    struct assoc_listener *listener = find_listener(wire, &link->route);
    if (listener != NULL)
        wire_set_window(wire->listening, stack_window_size(listener->service));
    feed(wire, link, packet, size);
    if (packet[PACKET_HEADER_SIZE] == CHUNK_COOKIE_ECHO)
        wire->accept(wire, link, listener);
}

/* A cookie names only the link's number, which another peer may have had when it was made. */
static bool was_offered(const struct link *link, uint32_t tag)
{
    for (size_t i = 0; i < LINK_OFFERED_TAGS; i++)
        if (tag != 0 && link->offered_tags[i] == tag)
            return true;
    return false;
}

/* A packet of no association: a step of a handshake, or a stray. */
static void take_unassociated(struct wire *wire, struct carrier *carrier, const struct route *route,
                              uint8_t *packet, size_t size)
{
    const bool listening = find_listener(wire, route) != NULL;
    /* A raw socket also sees the packets of every other program on the host. */
    if ((!listening && !wire->carriers.udp) || route->peer_port == 0 ||
        !packet_unseal(packet, size))
        return;
    const uint8_t type = packet[PACKET_HEADER_SIZE];
    const uint32_t tag = packet_get32(packet + PACKET_TAG);
    struct link *link = links_find(&wire->links, route);
    if (listening && type == CHUNK_INIT && tag == 0 && link == NULL)
        link = links_add(&wire->links, carrier, route);
    struct bare_packet answer;
    if (link != NULL &&
        (type == CHUNK_INIT || (type == CHUNK_COOKIE_ECHO && was_offered(link, tag))))
        feed_handshake(wire, link, packet, size);
    else if (packet_answer_stray((struct bytes){packet, size}, &answer))
        carrier_send(carrier, route, (struct bytes){answer.octets, sizeof answer.octets});
}

static void on_arrived(void *user, struct carrier *carrier, const struct route *route,
                       uint8_t *packet, size_t size)
{
    struct wire *wire = user;
    struct link *link = links_find(&wire->links, route);
    /* A multi-homed peer may send from another address, and a NAT may change its UDP port. */
    if (link == NULL)
        link = links_find_by_tag(&wire->links, route, packet_get32(packet + PACKET_TAG));
    if (link == NULL || link->channel == NULL) {
        take_unassociated(wire, carrier, route, packet, size);
        return;
    }
    /* Two raw sockets, one of them on all addresses, each get a copy. */
    if (link->carrier != carrier || !packet_unseal(packet, size))
        return;
    if (route->peer_udp_port != link->route.peer_udp_port &&
        net_address_equal(&route->peer, &link->route.peer))
        links_set_peer_udp_port(&wire->links, link, route->peer_udp_port);
    const uint8_t type = packet[PACKET_HEADER_SIZE];
    if (!link->outgoing && (type == CHUNK_INIT || type == CHUNK_COOKIE_ECHO))
        feed_handshake(wire, link, packet, size);
    else
        feed(wire, link, packet, size);
}

/* RFC 9260 clause 10 and RFC 6951 clause 5.5: as good as an ABORT, if the tag is right. */
static void on_refused(void *user, const struct route *route, struct bytes packet)
{
    struct wire *wire = user;
    struct link *link = links_find(&wire->links, route);
    if (link == NULL || link->channel == NULL)
        return;
    const uint32_t tag = packet_get32(packet.data + PACKET_TAG);
    const bool is_our_init = packet.data[PACKET_HEADER_SIZE] == CHUNK_INIT &&
                             link->tags.peer == 0 &&
                             packet_initiate_tag(packet) == link->tags.local;
    if (tag != 0 ? tag != link->tags.peer : !is_our_init)
        return;
    struct bare_packet abort = packet_bare(CHUNK_ABORT, link->tags.local, false);
    feed(wire, link, abort.octets, sizeof abort.octets);
}

static void on_behind(void *user, uint64_t delay_ms)
{
    struct assoc_stack *stack = ((struct wire *)user)->stack;
    stack->input_delay_ms = MAX_OF(stack->input_delay_ms, delay_ms);
}

static void on_batch_done(void *user)
{
    stack_serve(((struct wire *)user)->stack);
}

static void on_flush_due(void *user)
{
    stack_schedule(((struct wire *)user)->stack);
}

static void on_tick(uv_timer_t *timer)
{
    struct wire *wire = timer->data;
    const uint64_t now_ms = uv_now(timer->loop);
    usrsctp_handle_timers((uint32_t)(now_ms - wire->ticked_ms));
    wire->ticked_ms = now_ms;
    const size_t wanted_ms = (wire->links.count - wire->links.tentative_count) / LINKS_PER_TICK_MS;
    uv_timer_start(timer, on_tick, MIN_OF(MAX_OF(wanted_ms, MIN_TICK_MS), MAX_TICK_MS), 0);
}

/* Sockets. */

void wire_set_window(struct socket *socket, size_t size)
{
    const int value = (int)size;
    usrsctp_setsockopt(socket, SOL_SOCKET, SO_RCVBUF, &value, sizeof value);
    usrsctp_setsockopt(socket, SOL_SOCKET, SO_SNDBUF, &value, sizeof value);
}

static struct sockaddr_conn made_up_address(uint16_t port)
{
    return (struct sockaddr_conn){
        .sconn_family = AF_CONN, .sconn_port = htons(port), .sconn_addr = &library};
}

bool wire_bind(struct socket *socket, uint16_t port)
{
    struct sockaddr_conn address = made_up_address(port);
    return usrsctp_bind(socket, (struct sockaddr *)&address, sizeof address) == 0;
}

bool wire_reach(struct socket *socket, uint16_t port)
{
    struct sockaddr_conn address = made_up_address(port);
    return usrsctp_connect(socket, (struct sockaddr *)&address, sizeof address) == 0 ||
           errno == EINPROGRESS;
}

/* Starting and stopping. */

static void start_library(void)
{
    /* Even so it starts one thread, which only sleeps. Signals must not go there. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    usrsctp_init_nothreads(0, on_output, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    usrsctp_enable_crc32c_offload();
    usrsctp_register_address(&library);
    library.started = true;
}

static void tune_library(const struct assoc_stack *stack)
{
    /* Signalling needs none of the extensions, and each is more code for a peer to reach. */
    usrsctp_sysctl_set_sctp_auto_asconf(0);
    usrsctp_sysctl_set_sctp_asconf_enable(0);
    usrsctp_sysctl_set_sctp_auth_enable(0);
    usrsctp_sysctl_set_sctp_pr_enable(0);
    usrsctp_sysctl_set_sctp_reconfig_enable(0);
    usrsctp_sysctl_set_sctp_ecn_enable(0);
    usrsctp_sysctl_set_sctp_default_frag_interleave(0);
    /* Keeps the order of sending across streams, as Linux does. */
    usrsctp_sysctl_set_sctp_default_ss_module(SCTP_SS_FIRST_COME);
    usrsctp_sysctl_set_sctp_max_chunks_on_queue(MAX_QUEUED_CHUNKS);
    usrsctp_sysctl_set_sctp_max_burst_default(0);
    usrsctp_sysctl_set_sctp_delayed_sack_time_default(stack_sack_delay_ms(stack));
    /* The list of old tags has no bound, and is searched at every INIT. */
    usrsctp_sysctl_set_sctp_vtag_time_wait(0);
    /* A table in every socket, of use only to those that hold many associations. */
    usrsctp_tunable_set_sctp_pcbtblsize(1);
}

struct wire *wire_open(struct assoc_stack *stack, struct error *error)
{
    static const struct carrier_handlers handlers = {on_arrived, on_refused, on_batch_done,
                                                     on_flush_due, on_behind};
    uint64_t random[2];
    if (library.wire != NULL) {
        error_set(error, "a process can have only one user-space SCTP stack");
        return NULL;
    }
    if (stack->options.mtu < MIN_MTU) {
        error_set(error, "sctp.mtu must be at least %d", MIN_MTU);
        return NULL;
    }
    if (uv_random(NULL, NULL, random, sizeof random, 0, NULL) != 0) {
        error_set(error, "the system gives no random numbers, which SCTP needs");
        return NULL;
    }
    if (!library.started)
        start_library();
    tune_library(stack);

    struct wire *wire = library.wire = memory_new(1, sizeof *wire);
    const bool udp = stack->options.kind == ASSOC_STACK_UDP;
    const size_t payload_size =
        (size_t)stack->options.mtu - IPV6_HEADER_SIZE - (udp ? UDP_HEADER_SIZE : 0);
    wire->stack = stack;
    wire->carriers = (struct carriers){.loop = stack->loop,
                                       .udp = udp,
                                       .packet_size = payload_size / 4 * 4,
                                       .handlers = &handlers,
                                       .user = wire};
    carriers_init(&wire->carriers);
    links_init(&wire->links, random[0]);
    wire->last_port = (uint16_t)random[1];
    uv_timer_init(stack->loop, &wire->tick);
    wire->tick.data = wire;
    wire->ticked_ms = uv_now(stack->loop);
    uv_timer_start(&wire->tick, on_tick, MIN_TICK_MS, 0);
    uv_unref((uv_handle_t *)&wire->tick);
    return wire;
}

void wire_close(struct wire *wire)
{
    carriers_free(&wire->carriers);
    links_free(&wire->links);
    library.wire = NULL;
    uv_close((uv_handle_t *)&wire->tick, host_free_handle);
    /* It frees some sockets only from a timer. Should it still not stop, it is used again. */
    for (int tick = 0; tick < 3 && library.started; tick++) {
        usrsctp_handle_timers(MAX_TICK_MS);
        library.started = usrsctp_finish() != 0;
    }
}
