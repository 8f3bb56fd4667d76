#include "tools/sim/x2_iu_peers.h"

#include "tools/sim/net.h"

#define TICK_MS 5
#define MAX_QUEUE_SIZE (64U << 20)

static struct bare *add_peer(struct bare_net *net)
{
    struct bare *peer = memory_new(1, sizeof(*peer));
    peer->net = net;
    VEC_PUSH(net->peers, peer);
    return peer;
}

static void empty_inbox(struct bare *peer)
{
    VEC_EACH (message, peer->inbox)
        buffer_free(&message->pdu);
    peer->inbox.count = peer->taken = 0;
}

static void *on_accepted(void *listener_user, struct assoc *assoc)
{
    struct bare_door *door = listener_user;
    struct bare *peer = add_peer(door->net);
    peer->assoc = assoc;
    peer->up = true;
    VEC_PUSH(door->accepted, peer);
    return peer;
}

static void on_connected(void *user)
{
    ((struct bare *)user)->up = true;
}

static void on_received(void *user, const struct assoc_message *message)
{
    struct bare *peer = user;
    struct bare_message copy = {.ppid = message->ppid, .stream = message->stream};
    if (bare_pending(peer) == 0)
        empty_inbox(peer);
    buffer_append(&copy.pdu, message->data.data, message->data.size);
    VEC_PUSH(peer->inbox, copy);
}

static void on_ended(void *user, enum assoc_end why)
{
    (void)why;
    struct bare *peer = user;
    peer->assoc = NULL;
    peer->up = false;
}

static const struct assoc_service service = {
    .max_queue_size = MAX_QUEUE_SIZE,
    .accepted = on_accepted,
    .connected = on_connected,
    .received = on_received,
    .ended = on_ended,
};

static void on_tick(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

struct bare_net *bare_open(const struct conf *conf, uint32_t patience_ms, struct error *error)
{
    const struct assoc_stack_options options = sim_net_options_of(conf).stack;
    struct bare_net *net = memory_new(1, sizeof(*net));
    net->patience_ms = patience_ms;
    if (uv_loop_init(&net->loop) != 0) {
        error_set(error, "cannot make an event loop");
        free(net);
        return NULL;
    }
    uv_timer_init(&net->loop, &net->tick);
    uv_timer_start(&net->tick, on_tick, TICK_MS, TICK_MS);
    net->stack = assoc_stack_open(&net->loop, &options, error);
    if (net->stack != NULL)
        return net;
    bare_close(net);
    return NULL;
}

void bare_close(struct bare_net *net)
{
    if (net->stack != NULL)
        assoc_stack_close(net->stack);
    uv_close((uv_handle_t *)&net->tick, NULL);
    uv_run(&net->loop, UV_RUN_DEFAULT);
    uv_loop_close(&net->loop);
    VEC_EACH (peer, net->peers) {
        empty_inbox(*peer);
        VEC_FREE((*peer)->inbox);
        free(*peer);
    }
    VEC_EACH (door, net->doors) {
        VEC_FREE((*door)->accepted);
        free(*door);
    }
    VEC_FREE(net->peers);
    VEC_FREE(net->doors);
    free(net);
}

bool bare_turn(struct bare_net *net, uint64_t deadline_ms)
{
    if (clock_monotonic_ms() >= deadline_ms)
        return false;
    uv_run(&net->loop, UV_RUN_ONCE);
    return true;
}

void bare_run_until(struct bare_net *net, uint64_t deadline_ms)
{
    while (bare_turn(net, deadline_ms))
        continue;
}

struct bare_door *bare_listen(struct bare_net *net, const struct net_endpoint *local)
{
    struct bare_door *door = memory_new(1, sizeof(*door));
    door->net = net;
    VEC_PUSH(net->doors, door);
    return assoc_listen(net->stack, local, &service, door, &net->error) != NULL ? door : NULL;
}

struct bare *bare_accept(struct bare_door *door)
{
    if (!BARE_AWAIT(door->net, door->taken < door->accepted.count, "the gateway to connect"))
        return NULL;
    return door->accepted.items[door->taken++];
}

/* A gateway that listens on every address is reached on loopback. */
static struct net_endpoint reachable(struct net_endpoint endpoint)
{
    struct net_address *address = &endpoint.addresses[0];
    if (net_address_equal(address, &(struct net_address){.family = address->family}))
        net_address_parse(address->family == AF_INET ? "127.0.0.1" : "::1", address);
    return endpoint;
}

struct bare *bare_begin_connect(struct bare_net *net, const struct net_endpoint *peer)
{
    const struct net_endpoint endpoint = reachable(*peer);
    struct bare *own = add_peer(net);
    own->assoc =
        assoc_connect(net->stack, &(struct net_endpoint){0}, &endpoint, &service, own, &net->error);
    return own->assoc != NULL ? own : NULL;
}

struct bare *bare_connect(struct bare_net *net, const struct net_endpoint *peer)
{
    struct bare *own = bare_begin_connect(net, peer);
    if (own == NULL)
        return NULL;
    if (BARE_AWAIT(net, own->up || own->assoc == NULL, "the gateway") && own->up)
        return own;
    error_set(&net->error, "cannot connect to %s; is the gateway running?",
              net_endpoint_text(peer).text);
    return NULL;
}

void bare_send(struct bare *peer, uint32_t ppid, uint16_t stream, struct buffer *pdu)
{
    if (peer->assoc != NULL)
        assoc_send(peer->assoc, &(struct assoc_message){
                                    .data = buffer_bytes(pdu), .ppid = ppid, .stream = stream});
    pdu->size = 0;
}

const struct bare_message *bare_take(struct bare *peer, const char *what)
{
    if (!BARE_AWAIT(peer->net, bare_pending(peer) > 0 || peer->assoc == NULL, what))
        return NULL;
    if (bare_pending(peer) > 0)
        return &peer->inbox.items[peer->taken++];
    error_set(&peer->net->error, "the association ended before %s", what);
    return NULL;
}

bool bare_expect(struct bare *peer, struct bytes pdu, const char *what)
{
    const struct bare_message *message = bare_take(peer, what);
    return message != NULL &&
           (bytes_equal(buffer_bytes(&message->pdu), pdu) ||
            error_set(&peer->net->error, "another message came in place of %s", what));
}

bool bare_relay(struct bare *from, struct bare *to, uint32_t ppid, uint16_t stream,
                struct buffer *pdu, const char *what)
{
    const struct bytes sent = buffer_bytes(pdu);
    bare_send(from, ppid, stream, pdu);
    if (!bare_expect(to, sent, what))
        return false;
    const struct bare_message *message = &to->inbox.items[to->taken - 1];
    return (message->ppid == ppid && message->stream == stream) ||
           error_set(&to->net->error, "%s came with another PPID or stream", what);
}

void bare_abort(struct bare *peer)
{
    if (peer->assoc != NULL)
        assoc_abort(peer->assoc);
    on_ended(peer, ASSOC_END_LOST);
}

bool bare_pair(struct bare_net *net, const struct net_endpoint *listen,
               const struct net_endpoint *peer, struct bare **near, struct bare **far)
{
    struct bare_door *door = bare_listen(net, peer);
    *near = door == NULL ? NULL : bare_connect(net, listen);
    *far = *near == NULL ? NULL : bare_accept(door);
    return *far != NULL;
}
