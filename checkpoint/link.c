#include "checkpoint/link.h"

#include "base/memory.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define GATE_ADDRESS "inproc://zeromq.zap.01"
#define GATE_DOMAIN "henbgw"
#define RETRY_MS 2000
#define KEY_ERROR_MS (3 * RETRY_MS)
#define MAX_HANDSHAKES_A_TURN 64

/* The frames of a request in ZeroMQ's authentication protocol, ZAP, that matter here. */
enum {
    ZAP_REQUEST_ID = 1,
    ZAP_ADDRESS = 3,
    ZAP_CLIENT_KEY = 6,
    ZAP_FRAMES,
};

struct zap_frame {
    char text[64];
    size_t size;
};

static const struct {
    int option;
    int value;
} tcp_options[] = {
    {ZMQ_LINGER, 0},
    {ZMQ_IPV6, 1},
    {ZMQ_IMMEDIATE, 1},
    {ZMQ_SNDHWM, 4096},
    {ZMQ_RCVHWM, 0}, /* the sender's window bounds it */
    {ZMQ_RECONNECT_IVL, 100},
    {ZMQ_CONNECT_TIMEOUT, 500},
    {ZMQ_HANDSHAKE_IVL, RETRY_MS},
    /* After a partition, TCP alone would wait ever longer before it tried again. */
    {ZMQ_HEARTBEAT_IVL, 250},
    {ZMQ_HEARTBEAT_TIMEOUT, RETRY_MS},
};

static bool set_number(void *socket, int option, int value)
{
    return zmq_setsockopt(socket, option, &value, sizeof value) == 0;
}

static bool set_text(void *socket, int option, const char *text)
{
    return zmq_setsockopt(socket, option, text, strlen(text)) == 0;
}

static void close_socket(void **socket)
{
    if (*socket != NULL) {
        set_number(*socket, ZMQ_LINGER, 0);
        zmq_close(*socket);
    }
    *socket = NULL;
}

static bool open_tcp(struct link *link, void **socket, int type, const char *secret_key)
{
    const int64_t max_size = LINK_MAX_MESSAGE_SIZE;
    *socket = zmq_socket(link->context, type);
    for (size_t i = 0; i < COUNT_OF(tcp_options); i++)
        if (*socket == NULL || !set_number(*socket, tcp_options[i].option, tcp_options[i].value))
            return false;
    return zmq_setsockopt(*socket, ZMQ_MAXMSGSIZE, &max_size, sizeof max_size) == 0 &&
           set_text(*socket, ZMQ_CURVE_SECRETKEY, secret_key);
}

/* Without a gate, CURVE would admit any client that knows our public key. */
static bool open_gate(struct link *link)
{
    if (link->gate != NULL)
        return true;
    link->gate = zmq_socket(link->context, ZMQ_REP);
    if (link->gate != NULL && zmq_bind(link->gate, GATE_ADDRESS) == 0)
        return true;
    close_socket(&link->gate);
    return false;
}

static void listen_for_peer(struct link *link, const Ipc__ClusterOrder *order)
{
    link->error.text[0] = '\0';
    if (strlen(order->peer_key) != KEY_LENGTH ||
        zmq_z85_decode(link->peer_key, order->peer_key) == NULL) {
        error_set(&link->error, "cluster.peer_key is no key");
    } else if (!open_gate(link) || !open_tcp(link, &link->in, ZMQ_PULL, order->secret_key) ||
               !set_number(link->in, ZMQ_CURVE_SERVER, 1) ||
               !set_text(link->in, ZMQ_ZAP_DOMAIN, GATE_DOMAIN) ||
               zmq_bind(link->in, order->listen) != 0) {
        error_set(&link->error, "cannot listen on %s (cluster.listen): %s", order->listen,
                  zmq_strerror(errno));
        close_socket(&link->in);
    }
}

static void disconnect(struct link *link)
{
    /* ZeroMQ's own thread would block on a monitor that nobody reads. */
    if (link->out != NULL)
        zmq_socket_monitor(link->out, NULL, 0);
    close_socket(&link->out);
    close_socket(&link->monitor);
}

static bool watch_handshakes(struct link *link)
{
    char address[48];
    snprintf(address, sizeof address, "inproc://monitor.%ju", (uintmax_t)link->connections++);
    link->monitor = zmq_socket(link->context, ZMQ_PAIR);
    return link->monitor != NULL && set_number(link->monitor, ZMQ_RCVHWM, 0) &&
           zmq_socket_monitor(link->out, address, ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) == 0 &&
           zmq_connect(link->monitor, address) == 0;
}

/* A socket whose handshake was refused never tries again by itself. */
static void connect_to_peer(struct link *link, const Ipc__ClusterOrder *order)
{
    char public_key[KEY_LENGTH + 1];
    disconnect(link);
    if (open_tcp(link, &link->out, ZMQ_PUSH, order->secret_key) &&
        zmq_curve_public(public_key, order->secret_key) == 0 &&
        set_text(link->out, ZMQ_CURVE_PUBLICKEY, public_key) &&
        set_text(link->out, ZMQ_CURVE_SERVERKEY, order->peer_key) && watch_handshakes(link) &&
        zmq_connect(link->out, order->peer) == 0)
        return;
    error_set(&link->error, "cannot connect to %s (cluster.peer): %s", order->peer,
              zmq_strerror(errno));
    disconnect(link);
}

/* Reads one whole message, and keeps the start of each of its first ZAP_FRAMES frames. */
static bool receive_frames(void *socket, struct zap_frame frames[ZAP_FRAMES + 1])
{
    memset(frames, 0, (ZAP_FRAMES + 1) * sizeof *frames);
    int more = 1;
    for (size_t i = 0; more != 0; i = MIN_OF(i + 1, ZAP_FRAMES)) {
        const int size = zmq_recv(socket, frames[i].text, sizeof frames->text - 1, ZMQ_DONTWAIT);
        if (size < 0)
            return false;
        frames[i].size = MIN_OF((size_t)size, sizeof frames->text - 1);
        zmq_getsockopt(socket, ZMQ_RCVMORE, &more, &(size_t){sizeof more});
    }
    return true;
}

static void answer_gate(struct link *link, const struct zap_frame *request, uint64_t now_ms)
{
    const struct zap_frame *key = &request[ZAP_CLIENT_KEY];
    const bool admitted = key->size == KEY_SIZE && memcmp(key->text, link->peer_key, KEY_SIZE) == 0;
    const struct bytes reply[] = {
        text_bytes("1.0"),
        {(const uint8_t *)request[ZAP_REQUEST_ID].text, request[ZAP_REQUEST_ID].size},
        text_bytes(admitted ? "200" : "400"),
        text_bytes(""), /* the reason, a user id and metadata */
        text_bytes(""),
        text_bytes(""),
    };
    for (size_t i = 0; i < COUNT_OF(reply); i++)
        zmq_send(link->gate, reply[i].data, reply[i].size,
                 ZMQ_DONTWAIT | (i + 1 < COUNT_OF(reply) ? ZMQ_SNDMORE : 0));
    if (admitted)
        return;
    char offered[KEY_LENGTH + 1];
    zmq_z85_encode(offered, (const uint8_t *)key->text, KEY_SIZE);
    link->refusals++;
    link->key_error_until_ms = now_ms + KEY_ERROR_MS;
    error_set(&link->key_error, "refused %s: its public key \"%s\" is not cluster.peer_key",
              request[ZAP_ADDRESS].text, offered);
}

static void serve_handshakes(struct link *link, uint64_t now_ms)
{
    struct zap_frame frames[ZAP_FRAMES + 1];
    if (now_ms >= link->key_error_until_ms)
        link->key_error.text[0] = '\0';
    for (unsigned count = 0;
         count < MAX_HANDSHAKES_A_TURN && link->gate != NULL && receive_frames(link->gate, frames);
         count++)
        answer_gate(link, frames, now_ms);
    while (link->monitor != NULL && receive_frames(link->monitor, frames)) {
        link->key_error_until_ms = now_ms + KEY_ERROR_MS;
        error_set(&link->key_error,
                  "the peer refuses this node's key; set its cluster.peer_key to the public key "
                  "that \"show cluster\" gives here");
    }
}

void link_tend(struct link *link, const Ipc__ClusterOrder *order, uint64_t now_ms)
{
    if (link->context == NULL)
        link->context = zmq_ctx_new();
    if (link->in == NULL && now_ms >= link->listen_at_ms) {
        link->listen_at_ms = now_ms + RETRY_MS;
        listen_for_peer(link, order);
    }
    serve_handshakes(link, now_ms);
    if (link->in != NULL && now_ms >= link->connect_at_ms) {
        link->connect_at_ms = now_ms + RETRY_MS;
        link->error.text[0] = '\0';
        connect_to_peer(link, order);
    }
}

void link_close(struct link *link)
{
    disconnect(link);
    close_socket(&link->in);
    close_socket(&link->gate);
    if (link->context != NULL)
        zmq_ctx_term(link->context);
    arena_free(&link->arena);
    *link = (struct link){0};
}

size_t link_poll_items(const struct link *link, zmq_pollitem_t *items)
{
    void *const sockets[LINK_SOCKETS] = {link->gate, link->in, link->monitor};
    size_t count = 0;
    for (size_t i = 0; i < LINK_SOCKETS; i++)
        if (sockets[i] != NULL)
            items[count++] = (zmq_pollitem_t){.socket = sockets[i], .events = ZMQ_POLLIN};
    return count;
}

bool link_send(struct link *link, struct bytes message, uint64_t now_ms)
{
    if (link->out == NULL || zmq_send(link->out, message.data, message.size, ZMQ_DONTWAIT) < 0)
        return false;
    link->connect_at_ms = now_ms + RETRY_MS;
    return true;
}

const Ipc__PeerMessage *link_receive(struct link *link)
{
    const Ipc__PeerMessage *message = NULL;
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    while (message == NULL && link->in != NULL &&
           zmq_msg_recv(&frame, link->in, ZMQ_DONTWAIT) >= 0) {
        arena_reset(&link->arena);
        message = message_unpack(&link->arena, &ipc__peer_message__descriptor,
                                 (struct bytes){zmq_msg_data(&frame), zmq_msg_size(&frame)});
    }
    zmq_msg_close(&frame);
    return message;
}
