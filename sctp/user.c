/* The driver of the raw and udp stacks: usrsctp's upper side, one socket to an association. */
#include "base/memory.h"
#include "sctp/host.h"
#include "sctp/wire.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>
#include <usrsctp.h>

enum {
    /* On the raw stack, keep clear of the ports that other programs listen on. */
    FIRST_RAW_PORT = 40000,
    FIRST_UDP_PORT = 1024,
    LISTEN_BACKLOG = 16,
};

struct user_channel {
    struct channel base;
    struct wire *wire;
    struct socket *socket;
    struct link *link;    /* NULL once a newer association of the same peer has taken it */
    uint32_t checked_tsn; /* what was acknowledged at the last check of progress */
    bool holds_back;      /* Nagle's algorithm is on */
};

#define SET_OPTION(socket, name, value) \
    (usrsctp_setsockopt(socket, IPPROTO_SCTP, name, &(value), sizeof(value)) == 0)

static bool configure(struct socket *socket, const struct wire *wire)
{
    const struct assoc_stack_options *options = &wire->stack->options;
    const int on = 1;
    const struct sctp_event event = {.se_type = SCTP_ASSOC_CHANGE, .se_on = 1};
    const struct sctp_initmsg init = {
        .sinit_num_ostreams = options->streams,
        .sinit_max_instreams = options->streams,
        .sinit_max_attempts = options->max_retransmissions,
        .sinit_max_init_timeo = (uint16_t)MIN_OF(options->rto_max_ms, UINT16_MAX),
    };
    const struct sctp_rtoinfo rto = {.srto_initial = options->rto_initial_ms,
                                     .srto_max = options->rto_max_ms,
                                     .srto_min = options->rto_min_ms};
    const struct sctp_assocparams association = {.sasoc_asocmaxrxt = options->max_retransmissions};
    const struct sctp_paddrparams path = {
        .spp_hbinterval = options->heartbeat_ms,
        .spp_pathmaxrxt = options->max_retransmissions,
        .spp_pathmtu = (uint32_t)wire->carriers.packet_size - PACKET_HEADER_SIZE,
        .spp_flags = SPP_HB_ENABLE | SPP_PMTUD_DISABLE,
    };
    return usrsctp_set_non_blocking(socket, 1) == 0 && SET_OPTION(socket, SCTP_NODELAY, on) &&
           SET_OPTION(socket, SCTP_RECVRCVINFO, on) && SET_OPTION(socket, SCTP_EVENT, event) &&
           SET_OPTION(socket, SCTP_INITMSG, init) && SET_OPTION(socket, SCTP_RTOINFO, rto) &&
           SET_OPTION(socket, SCTP_ASSOCINFO, association) &&
           SET_OPTION(socket, SCTP_PEER_ADDR_PARAMS, path);
}

static struct socket *open_socket(const struct wire *wire, uint16_t port, struct error *error)
{
    struct socket *socket = usrsctp_socket(AF_CONN, SOCK_STREAM, IPPROTO_SCTP, NULL, NULL, 0, NULL);
    if (socket != NULL && configure(socket, wire) && wire_bind(socket, port))
        return socket;
    error_set(error, "usrsctp refuses a socket (%s): check the settings under \"sctp\"",
              strerror(errno));
    usrsctp_close(socket);
    return NULL;
}

/* Runs inside usrsctp, after each packet and at each change. */
static void on_change(struct socket *socket, void *user, int flags)
{
    (void)socket, (void)flags;
    const struct channel *channel = user;
    if (channel != NULL && channel->assoc != NULL)
        assoc_wake(channel->assoc, true, channel->assoc->blocked);
}

static struct channel *add_channel(struct wire *wire, struct socket *socket, struct link *link)
{
    struct user_channel *channel = memory_new(1, sizeof *channel);
    *channel = (struct user_channel){.wire = wire, .socket = socket, .link = link};
    if (link->channel != NULL)
        ((struct user_channel *)link->channel)->link = NULL;
    links_confirm(&wire->links, link, &channel->base);
    usrsctp_set_upcall(socket, on_change, channel);
    return &channel->base;
}

static void release(struct channel *base, bool abort)
{
    (void)abort; /* after an orderly end there is nothing left to abort */
    struct user_channel *channel = (struct user_channel *)base;
    const struct linger at_once = {.l_onoff = 1};
    usrsctp_set_upcall(channel->socket, on_change, NULL);
    usrsctp_setsockopt(channel->socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    usrsctp_close(channel->socket);
    if (channel->link != NULL)
        links_remove(&channel->wire->links, channel->link);
    free(channel);
}

/* Listening. */

static void accept_link(struct wire *wire, struct link *link, struct assoc_listener *listener)
{
    struct socket *socket = usrsctp_accept(wire->listening, NULL, NULL);
    if (socket == NULL)
        return;
    usrsctp_set_non_blocking(socket, 1);
    struct channel *channel = add_channel(wire, socket, link);
    if (listener != NULL)
        assoc_accept(listener, channel);
    else
        release(channel, true);
}

/*
 * Nothing in the kernel stops two processes from serving one port over raw sockets, each aborting
 * the other's associations. An abstract socket's name has the same scope, and dies with its owner.
 */
static bool claim_raw_port(const struct net_address *address, uint16_t port, int *claim,
                           struct error *error)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "henbgw-sctp/%s/%u",
             net_address_text(address).text, port);
    *claim = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return (*claim >= 0 && bind(*claim, (struct sockaddr *)&name, sizeof name) == 0) ||
           host_bind_error(error, errno, address, "SCTP", port);
}

static bool listen_on_address(struct assoc_listener *listener, size_t index, struct error *error)
{
    struct wire *wire = listener->stack->wire;
    struct net_endpoint *local = &listener->local;
    const struct net_address *address = &local->addresses[index];
    if (!host_has_address(address, error))
        return false;
    struct carrier *carrier = carrier_acquire(&wire->carriers, address, local->udp_port, error);
    if (carrier == NULL)
        return false;
    struct foothold *foothold = &listener->footholds[index];
    *foothold = (struct foothold){.carrier = carrier, .claim = -1};
    local->udp_port = carrier_udp_port(carrier);
    if (stack_find_listener(listener->stack, address, local->port, local->udp_port) != NULL)
        return host_bind_error(error, EADDRINUSE, address, "SCTP", local->port);
    return wire->carriers.udp || claim_raw_port(address, local->port, &foothold->claim, error);
}

static bool start_listening(struct assoc_listener *listener, struct error *error)
{
    if (listener->local.port == 0)
        return error_set(error, "cannot listen: give an SCTP port");
    for (size_t i = 0; i < listener->local.address_count; i++)
        if (!listen_on_address(listener, i, error))
            return false;
    return true;
}

static void stop_listening(struct assoc_listener *listener)
{
    for (size_t i = 0; i < NET_MAX_ADDRESSES && listener->footholds[i].carrier != NULL; i++) {
        const struct foothold *foothold = &listener->footholds[i];
        links_remove_tentative(&listener->stack->wire->links, foothold->carrier,
                               listener->local.port);
        carrier_release(foothold->carrier);
        if (foothold->claim >= 0)
            close(foothold->claim);
    }
}

/* Connecting. */

/* These stacks are single-homed: takes the first pair of addresses that go together. */
static bool choose_addresses(const struct net_endpoint *local, const struct net_endpoint *peer,
                             struct route *route, struct error *error)
{
    for (size_t p = 0; p < peer->address_count; p++) {
        route->peer = peer->addresses[p];
        if (local->address_count == 0 && host_source_address(&route->peer, &route->local, error))
            return true;
        for (size_t l = 0; l < local->address_count; l++) {
            route->local = local->addresses[l];
            if (route->local.family == route->peer.family)
                return host_address_is_any(&route->local)
                           ? host_source_address(&route->peer, &route->local, error)
                           : host_has_address(&route->local, error);
        }
    }
    return local->address_count > 0 && host_family_error(error, &route->local, &route->peer);
}

static bool choose_port(struct wire *wire, struct route *route, struct error *error)
{
    if (route->local_port != 0) {
        struct link *link = links_find(&wire->links, route);
        if (link != NULL && link->channel != NULL)
            return host_bind_error(error, EADDRINUSE, &route->local, "SCTP", route->local_port);
        if (link != NULL)
            links_remove(&wire->links, link);
        return true;
    }
    const unsigned first = wire->carriers.udp ? FIRST_UDP_PORT : FIRST_RAW_PORT;
    const unsigned count = UINT16_MAX + 1 - first;
    for (unsigned tried = 0; tried < count; tried++) {
        wire->last_port = (uint16_t)((wire->last_port + 1U) % count);
        route->local_port = (uint16_t)(first + wire->last_port);
        if (links_find(&wire->links, route) == NULL &&
            stack_find_listener(wire->stack, &route->local, route->local_port,
                                route->local_udp_port) == NULL)
            return true;
    }
    return error_set(error, "no SCTP port of %s is free: connect from more addresses",
                     net_address_text(&route->local).text);
}

static struct link *add_outgoing_link(struct wire *wire, const struct net_endpoint *local,
                                      const struct net_endpoint *peer, struct error *error)
{
    struct route route = {.local_port = local->port, .peer_port = peer->port};
    if (wire->carriers.udp && peer->udp_port == 0) {
        error_set(error, "cannot connect to %s: on the udp stack, give its udp_port",
                  net_endpoint_text(peer).text);
        return NULL;
    }
    if (!choose_addresses(local, peer, &route, error))
        return NULL;
    struct carrier *carrier =
        carrier_acquire(&wire->carriers, &route.local, local->udp_port, error);
    if (carrier == NULL)
        return NULL;
    route.local_udp_port = carrier_udp_port(carrier);
    route.peer_udp_port = wire->carriers.udp ? peer->udp_port : 0;
    struct link *link = NULL;
    if (choose_port(wire, &route, error)) {
        link = links_add(&wire->links, carrier, &route);
        if (link == NULL)
            error_set(error, "this stack holds at most %d associations: use the kernel stack",
                      LINK_MAX_CONFIRMED);
    }
    carrier_release(carrier);
    return link;
}

static struct channel *connect_to(struct assoc_stack *stack, const struct net_endpoint *local,
                                  const struct net_endpoint *peer, size_t window_size,
                                  struct error *error)
{
    struct link *link = add_outgoing_link(stack->wire, local, peer, error);
    if (link == NULL)
        return NULL;
    link->outgoing = true;
    struct socket *socket = open_socket(stack->wire, link->number, error);
    if (socket == NULL) {
        links_remove(&stack->wire->links, link);
        return NULL;
    }
    wire_set_window(socket, window_size);
    struct channel *channel = add_channel(stack->wire, socket, link);
    if (wire_reach(socket, WIRE_CALLED_PORT))
        return channel;
    error_set(error, "cannot connect to %s: %s", net_endpoint_text(peer).text, strerror(errno));
    release(channel, true);
    return NULL;
}

/* An association. */

static bool get_status(const struct user_channel *channel, struct sctp_status *status)
{
    socklen_t size = sizeof *status;
    *status = (struct sctp_status){0};
    return usrsctp_getsockopt(channel->socket, IPPROTO_SCTP, SCTP_STATUS, status, &size) == 0;
}

static bool describe(struct channel *base, struct assoc_info *info)
{
    const struct user_channel *channel = (struct user_channel *)base;
    struct sctp_status status;
    if (channel->link == NULL || !get_status(channel, &status))
        return false;
    const struct route *route = &channel->link->route;
    *info = (struct assoc_info){
        .local = {{route->local}, 1, route->local_port, route->local_udp_port},
        .peer = {{route->peer}, 1, route->peer_port, route->peer_udp_port},
        .out_streams = status.sstat_outstrms,
        .in_streams = status.sstat_instrms,
    };
    return true;
}

static bool try_send(struct user_channel *channel, const struct assoc_message *message)
{
    struct sctp_sndinfo info = {.snd_sid = message->stream, .snd_ppid = htonl(message->ppid)};
    return usrsctp_sendv(channel->socket, message->data.data, message->data.size, NULL, 0, &info,
                         sizeof info, SCTP_SENDV_SNDINFO, 0) >= 0;
}

static enum send_result send_message(struct channel *base, const struct assoc_message *message,
                                     bool more)
{
    struct user_channel *channel = (struct user_channel *)base;
    /* Nagle's algorithm, for all but the last message, saves building a packet for each. */
    if (channel->holds_back != more) {
        const int no_delay = !more;
        channel->holds_back = SET_OPTION(channel->socket, SCTP_NODELAY, no_delay) && more;
    }
    if (try_send(channel, message))
        return SEND_DONE;
    if (errno == EMSGSIZE) { /* a message must fit the buffer whole */
        const int size = (int)MIN_OF(message->data.size, (size_t)INT32_MAX);
        usrsctp_setsockopt(channel->socket, SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
        if (try_send(channel, message))
            return SEND_DONE;
    }
    return errno == EWOULDBLOCK ? SEND_BLOCKED : SEND_BROKEN;
}

static enum reading_kind read_notification(const uint8_t *data, size_t size)
{
    struct sctp_assoc_change change;
    if (size < sizeof change)
        return READ_IGNORED;
    memcpy(&change, data, sizeof change);
    if (change.sac_type != SCTP_ASSOC_CHANGE)
        return READ_IGNORED;
    switch (change.sac_state) {
    case SCTP_COMM_UP:
        return READ_UP;
    case SCTP_RESTART:
        return READ_RESTARTED;
    case SCTP_SHUTDOWN_COMP:
        return READ_CLOSED;
    default:
        return READ_LOST;
    }
}

static struct reading read_part(struct channel *base, uint8_t *room, size_t room_size)
{
    struct sctp_rcvinfo info = {0};
    socklen_t info_size = sizeof info;
    unsigned info_type = 0;
    int flags = 0;
    const ssize_t size = usrsctp_recvv(((struct user_channel *)base)->socket, room, room_size, NULL,
                                       NULL, &info, &info_size, &info_type, &flags);
    if (size < 0)
        return (struct reading){.kind = errno == EWOULDBLOCK ? READ_NOTHING : READ_LOST};
    if (size == 0)
        return (struct reading){.kind = READ_CLOSED};
    if ((flags & MSG_NOTIFICATION) != 0)
        return (struct reading){.kind = read_notification(room, (size_t)size)};
    return (struct reading){
        .kind = READ_DATA,
        .part = {.data = {room, (size_t)size},
                 .ppid = ntohl(info.rcv_ppid),
                 .stream = info.rcv_sid},
        .is_last_part = (flags & MSG_EOR) != 0,
    };
}

static enum progress get_progress(struct channel *base)
{
    struct user_channel *channel = (struct user_channel *)base;
    struct sctp_status status;
    if (channel->link == NULL || !get_status(channel, &status) || status.sstat_unackdata == 0)
        return PROGRESS_COMPLETE;
    const uint32_t before = channel->checked_tsn;
    channel->checked_tsn = channel->link->acknowledged_tsn;
    return channel->checked_tsn != before ? PROGRESS_SOME : PROGRESS_NONE;
}

static bool get_tags(const struct channel *base, struct tags *tags)
{
    const struct link *link = ((const struct user_channel *)base)->link;
    if (link != NULL)
        *tags = link->tags;
    return link != NULL;
}

static void shut_down(struct channel *base)
{
    usrsctp_shutdown(((struct user_channel *)base)->socket, SHUT_WR);
}

/* The stack. */

static void close_stack(struct assoc_stack *stack)
{
    usrsctp_close(stack->wire->listening);
    wire_close(stack->wire);
}

static bool open_stack(struct assoc_stack *stack, struct error *error)
{
    struct wire *wire = stack->wire = wire_open(stack, error);
    if (wire == NULL)
        return false;
    wire->accept = accept_link;
    wire->listening = open_socket(wire, WIRE_LISTENING_PORT, error);
    if (wire->listening != NULL && (usrsctp_listen(wire->listening, LISTEN_BACKLOG) == 0 ||
                                    error_set(error, "usrsctp cannot listen: %s", strerror(errno))))
        return true;
    close_stack(stack);
    return false;
}

static void flush(struct assoc_stack *stack)
{
    carriers_flush(&stack->wire->carriers);
}

static bool is_busy(const struct assoc_stack *stack)
{
    return !ring_is_empty(&stack->wire->carriers.due);
}

const struct driver user_driver = {
    .open = open_stack,
    .close = close_stack,
    .flush = flush,
    .is_busy = is_busy,
    .listen = start_listening,
    .unlisten = stop_listening,
    .connect = connect_to,
    .describe = describe,
    .send = send_message,
    .read = read_part,
    .progress = get_progress,
    .tags = get_tags,
    .shutdown = shut_down,
    .release = release,
};
