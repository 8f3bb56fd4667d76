#include "ipc/channel.h"

#include "base/memory.h"

#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SCHEME "ipc://"
#define RECONNECT_MS 5
/* Well above a full checkpoint of the most UEs that ids allow. */
#define MAX_FRAME_SIZE INT64_C(0x7fffffff)

/* A routing id. Those that begin with a zero are ZeroMQ's own. */
struct spoke_name {
    uint8_t octets[1 + sizeof(uint64_t)];
};

static struct spoke_name name_of(uint32_t place, uint64_t incarnation)
{
    struct spoke_name name = {{(uint8_t)(place + 1)}};
    const uint64_t ordered = htobe64(incarnation);
    memcpy(name.octets + 1, &ordered, sizeof ordered);
    return name;
}

static bool set_option(struct channel *channel, int option, int value)
{
    return zmq_setsockopt(channel->socket, option, &value, sizeof value) == 0;
}

static bool open_socket(struct channel *channel, int type)
{
    *channel = (struct channel){.context = zmq_ctx_new(), .timeout_ms = -1, .folder = -1};
    zmq_msg_init(&channel->frame);
    if (channel->context == NULL)
        return false;
    channel->socket = zmq_socket(channel->context, type);
    const int64_t max_size = MAX_FRAME_SIZE;
    return channel->socket != NULL && set_option(channel, ZMQ_LINGER, 0) &&
           set_option(channel, ZMQ_SNDHWM, 0) && set_option(channel, ZMQ_RCVHWM, 0) &&
           zmq_setsockopt(channel->socket, ZMQ_MAXMSGSIZE, &max_size, sizeof max_size) == 0;
}

struct address {
    char text[sizeof SCHEME - 1 + sizeof((struct sockaddr_un){0}.sun_path)];
};

/* A folder whose name is too long for a socket's address is reached through its descriptor. */
static bool find_address(struct channel *channel, const char *run_dir, struct address *address,
                         struct error *error)
{
    const int room = sizeof address->text;
    if (snprintf(address->text, sizeof address->text, SCHEME "%s/channel", run_dir) < room)
        return true;
    channel->folder = open(run_dir, O_PATH | O_CLOEXEC);
    snprintf(address->text, sizeof address->text, SCHEME "/proc/self/fd/%d/channel",
             channel->folder);
    return (channel->folder >= 0 && access("/proc/self/fd", F_OK) == 0) ||
           error_set(error,
                     "run_dir is too long for a unix socket; set a shorter one than %s, or mount "
                     "/proc",
                     run_dir);
}

static bool refuse(const char *verb, const char *run_dir, struct error *error)
{
    return error_set(error, "cannot %s the channel in %s: %s", verb, run_dir, zmq_strerror(errno));
}

bool channel_open_hub(struct channel *hub, const char *run_dir, struct error *error)
{
    if (!open_socket(hub, ZMQ_ROUTER) || !set_option(hub, ZMQ_ROUTER_HANDOVER, 1))
        return refuse("open", run_dir, error);
    struct address address;
    if (!find_address(hub, run_dir, &address, error))
        return false;
    /* The group may use the control socket, but has no business here. */
    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    const bool bound = zmq_bind(hub->socket, address.text) == 0;
    umask(mask);
    return bound || refuse("listen on", run_dir, error);
}

bool channel_open_spoke(struct channel *spoke, const char *run_dir, uint32_t place,
                        uint64_t incarnation, struct error *error)
{
    const struct spoke_name name = name_of(place, incarnation);
    /* With ZMQ_IMMEDIATE each connection has its own queues, and its own probe. */
    if (!open_socket(spoke, ZMQ_DEALER) || !set_option(spoke, ZMQ_IMMEDIATE, 1) ||
        !set_option(spoke, ZMQ_PROBE_ROUTER, 1) ||
        !set_option(spoke, ZMQ_RECONNECT_IVL, RECONNECT_MS) ||
        zmq_setsockopt(spoke->socket, ZMQ_ROUTING_ID, &name, sizeof name) != 0)
        return refuse("open", run_dir, error);
    struct address address;
    return find_address(spoke, run_dir, &address, error) &&
           (zmq_connect(spoke->socket, address.text) == 0 || refuse("connect to", run_dir, error));
}

void channel_close(struct channel *channel)
{
    if (channel->context == NULL)
        return;
    zmq_msg_close(&channel->frame);
    if (channel->socket != NULL)
        zmq_close(channel->socket);
    zmq_ctx_term(channel->context);
    if (channel->folder >= 0)
        close(channel->folder);
    *channel = (struct channel){0};
}

static bool receive_part(struct channel *channel, int flags, struct bytes *part)
{
    while (zmq_msg_recv(&channel->frame, channel->socket, flags) < 0) {
        if (errno != EINTR)
            return false;
    }
    *part = (struct bytes){zmq_msg_data(&channel->frame), zmq_msg_size(&channel->frame)};
    return true;
}

/* To lose a frame for a live peer would be worse than to die, which recovery makes good. */
static void send_part(struct channel *channel, struct bytes part, int flags)
{
    while (zmq_send(channel->socket, part.data, part.size, flags | ZMQ_DONTWAIT) < 0) {
        if (errno == EAGAIN)
            return;
        if (errno != EINTR) {
            perror("zmq_send");
            abort();
        }
    }
}

int hub_descriptor(const struct channel *hub)
{
    int descriptor = -1;
    size_t size = sizeof descriptor;
    zmq_getsockopt(hub->socket, ZMQ_FD, &descriptor, &size);
    return descriptor;
}

/* Whether a frame under this routing id is from the living incarnation of a place. */
static bool admit(struct channel *hub, struct bytes name, uint32_t *place)
{
    if (name.size != sizeof(struct spoke_name) || name.data[0] == 0 ||
        name.data[0] > CHANNEL_PLACES)
        return false;
    *place = name.data[0] - 1U;
    uint64_t incarnation = 0;
    memcpy(&incarnation, name.data + 1, sizeof incarnation);
    incarnation = be64toh(incarnation);
    if (incarnation < hub->incarnations[*place] || incarnation <= hub->retired[*place])
        return false;
    hub->incarnations[*place] = incarnation;
    return true;
}

bool hub_receive(struct channel *hub, uint32_t *place, struct bytes *frame)
{
    struct bytes name;
    while (receive_part(hub, ZMQ_DONTWAIT, &name)) {
        const bool admitted = admit(hub, name, place);
        *frame = (struct bytes){0};
        while (zmq_msg_more(&hub->frame) && receive_part(hub, ZMQ_DONTWAIT, frame))
            continue;
        if (admitted && frame->size > 0)
            return true;
        if (admitted)
            hub_send(hub, *place, *frame);
    }
    return false;
}

void hub_send(struct channel *hub, uint32_t place, struct bytes frame)
{
    if (hub->incarnations[place] <= hub->retired[place])
        return;
    const struct spoke_name name = name_of(place, hub->incarnations[place]);
    send_part(hub, (struct bytes){name.octets, sizeof name}, ZMQ_SNDMORE);
    send_part(hub, frame, 0);
}

void hub_greet(struct channel *hub)
{
    for (uint32_t place = 0; place < CHANNEL_PLACES; place++)
        hub_send(hub, place, (struct bytes){0});
}

void hub_retire(struct channel *hub, uint32_t place, uint64_t incarnation)
{
    hub->retired[place] = MAX_OF(incarnation, hub->incarnations[place]);
}

bool spoke_receive(struct channel *spoke, int timeout_ms, struct bytes *frame)
{
    if (timeout_ms != spoke->timeout_ms && set_option(spoke, ZMQ_RCVTIMEO, timeout_ms))
        spoke->timeout_ms = timeout_ms;
    return receive_part(spoke, 0, frame);
}

void spoke_send(struct channel *spoke, struct bytes frame)
{
    send_part(spoke, frame, 0);
}
