/* The driver of the kernel stack: one descriptor to an association, which others may hold too. */
#include "base/memory.h"
#include "sctp/host.h"
#include "sctp/kernel_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sock_diag.h>
#include <netinet/sctp.h>
#include <string.h>
#include <unistd.h>

enum {
    LISTEN_BACKLOG = 16384, /* the kernel caps it at net.core.somaxconn */
    ACCEPTS_PER_TURN = 64,
    ACCEPT_RETRY_MS = 100,
};

struct kernel_channel {
    struct channel base;
    struct assoc_stack *stack;
    int descriptor;
    uv_poll_t poll;
    uint32_t held_size; /* see note_progress() */
    bool awaits_progress;
};

struct acceptor {
    struct assoc_listener *listener; /* NULL once closed */
    int descriptor;
    uv_poll_t poll;
    uv_timer_t retry;
};

/* An association. */

static void on_ready(uv_poll_t *poll, int status, int events)
{
    const struct kernel_channel *channel = poll->data;
    assoc_wake(channel->base.assoc, status < 0 || (events & UV_READABLE) != 0,
               status < 0 || (events & UV_WRITABLE) != 0);
    stack_serve(channel->stack);
}

static void watch(struct channel *base, bool readable, bool writable)
{
    struct kernel_channel *channel = (struct kernel_channel *)base;
    uv_poll_start(&channel->poll, (readable ? UV_READABLE : 0) | (writable ? UV_WRITABLE : 0),
                  on_ready);
}

static void set_abortive_close(int descriptor, bool abortive)
{
    const struct linger linger = {.l_onoff = abortive};
    setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &linger, sizeof linger);
}

/* Takes the descriptor over. NULL where it cannot be watched. */
static struct channel *add_channel(struct assoc_stack *stack, int descriptor)
{
    struct kernel_channel *channel = memory_new(1, sizeof *channel);
    *channel = (struct kernel_channel){.stack = stack, .descriptor = descriptor};
    if (uv_poll_init(stack->loop, &channel->poll, descriptor) != 0) {
        close(descriptor);
        free(channel);
        return NULL;
    }
    channel->poll.data = channel;
    return &channel->base;
}

/* A one-to-one socket can abort only by closing, so the ABORT leaves with the last copy. */
static void release(struct channel *base, bool abort)
{
    struct kernel_channel *channel = (struct kernel_channel *)base;
    if (abort)
        set_abortive_close(channel->descriptor, true);
    uv_close((uv_handle_t *)&channel->poll, host_free_handle);
    close(channel->descriptor);
}

static int descriptor_of(const struct channel *base)
{
    return ((const struct kernel_channel *)base)->descriptor;
}

static struct channel *connect_to(struct assoc_stack *stack, const struct net_endpoint *local,
                                  const struct net_endpoint *peer, size_t window_size,
                                  struct error *error)
{
    const int descriptor = kernel_socket_connect(stack, local, peer, window_size, error);
    if (descriptor < 0)
        return NULL;
    struct channel *channel = add_channel(stack, descriptor);
    if (channel == NULL)
        error_set(error, "cannot watch another socket: raise fs.epoll.max_user_watches");
    return channel;
}

static bool describe(struct channel *base, struct assoc_info *info)
{
    if (!kernel_socket_describe(descriptor_of(base), info))
        return false;
    if (info->peer.address_count > 1)
        kernel_socket_fail_over_quickly(base->assoc->stack, descriptor_of(base));
    return true;
}

/*
 * The kernel does not tell how much the peer has acknowledged, but sent data holds memory until
 * then. So from a check that finds a backlog until it first shrinks, each send is measured.
 */
static void note_progress(struct kernel_channel *channel, size_t added_size)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof memory;
    getsockopt(channel->descriptor, SOL_SOCKET, SO_MEMINFO, memory, &size);
    if (memory[SK_MEMINFO_WMEM_QUEUED] < channel->held_size + added_size)
        channel->awaits_progress = false;
    channel->held_size = memory[SK_MEMINFO_WMEM_QUEUED];
}

static bool try_send(struct kernel_channel *channel, const struct assoc_message *message, bool more)
{
    const struct sctp_sndinfo info = {.snd_sid = message->stream, .snd_ppid = htonl(message->ppid)};
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof info)];
    struct iovec data = {(void *)message->data.data, message->data.size};
    struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = control};
    host_set_control(&header, IPPROTO_SCTP, SCTP_SNDINFO, &info, sizeof info);
    if (channel->awaits_progress)
        note_progress(channel, 0);
    if (sendmsg(channel->descriptor, &header, MSG_NOSIGNAL | (more ? MSG_MORE : 0)) < 0)
        return false;
    if (channel->awaits_progress)
        note_progress(channel, message->data.size);
    return true;
}

static enum send_result send_message(struct channel *base, const struct assoc_message *message,
                                     bool more)
{
    struct kernel_channel *channel = (struct kernel_channel *)base;
    if (try_send(channel, message, more))
        return SEND_DONE;
    if (errno == EMSGSIZE) { /* a message must fit the buffer whole */
        host_set_buffer(channel->descriptor, SO_SNDBUF, message->data.size);
        if (try_send(channel, message, more))
            return SEND_DONE;
    }
    return errno == EAGAIN || errno == ENOMEM || errno == ENOBUFS ? SEND_BLOCKED : SEND_BROKEN;
}

static enum reading_kind read_notification(const uint8_t *data, size_t size)
{
    static const enum reading_kind kinds[] = {
        [SCTP_COMM_UP] = READ_UP,          [SCTP_COMM_LOST] = READ_LOST,
        [SCTP_RESTART] = READ_RESTARTED,   [SCTP_SHUTDOWN_COMP] = READ_CLOSED,
        [SCTP_CANT_STR_ASSOC] = READ_LOST,
    };
    struct sctp_assoc_change change = {0};
    memcpy(&change, data, MIN_OF(size, sizeof change));
    if (change.sac_type != SCTP_ASSOC_CHANGE || change.sac_state >= COUNT_OF(kinds))
        return READ_IGNORED;
    return kinds[change.sac_state];
}

static struct reading read_part(struct channel *base, uint8_t *room, size_t room_size)
{
    struct sctp_rcvinfo info = {0};
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof info)];
    struct iovec data = {room, room_size};
    struct msghdr header = {.msg_iov = &data,
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    const ssize_t size = recvmsg(descriptor_of(base), &header, 0);
    if (size < 0)
        return (struct reading){.kind = errno == EAGAIN ? READ_NOTHING : READ_LOST};
    if (size == 0)
        return (struct reading){.kind = READ_CLOSED};
    if ((header.msg_flags & MSG_NOTIFICATION) != 0)
        return (struct reading){.kind = read_notification(room, (size_t)size)};
    const struct cmsghdr *first = CMSG_FIRSTHDR(&header);
    if (first != NULL && first->cmsg_level == IPPROTO_SCTP && first->cmsg_type == SCTP_RCVINFO)
        memcpy(&info, CMSG_DATA(first), sizeof info);
    return (struct reading){
        .kind = READ_DATA,
        .part = {.data = {room, (size_t)size},
                 .ppid = ntohl(info.rcv_ppid),
                 .stream = info.rcv_sid},
        .is_last_part = (header.msg_flags & MSG_EOR) != 0,
    };
}

static enum progress get_progress(struct channel *base)
{
    struct kernel_channel *channel = (struct kernel_channel *)base;
    note_progress(channel, 0);
    const bool stood_still = channel->awaits_progress;
    channel->awaits_progress = channel->held_size > 0;
    if (channel->held_size == 0)
        return PROGRESS_COMPLETE;
    return stood_still ? PROGRESS_NONE : PROGRESS_SOME;
}

static bool get_tags(const struct channel *base, struct tags *tags)
{
    return kernel_socket_tags(&base->assoc->info, tags);
}

static void shut_down(struct channel *base)
{
    shutdown(descriptor_of(base), SHUT_WR);
}

/* Listening. */

static void on_connection(uv_poll_t *poll, int status, int events);

static void resume_accepting(uv_timer_t *timer)
{
    struct acceptor *acceptor = timer->data;
    uv_poll_start(&acceptor->poll, UV_READABLE, on_connection);
}

static void on_connection(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct acceptor *acceptor = poll->data;
    for (int i = 0; i < ACCEPTS_PER_TURN && acceptor->listener != NULL; i++) {
        const int descriptor =
            accept4(acceptor->descriptor, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (descriptor < 0) {
            /* Out of descriptors, most likely. The peers wait in the backlog meanwhile. */
            if (errno != EAGAIN || status < 0) {
                uv_poll_stop(poll);
                uv_timer_start(&acceptor->retry, resume_accepting, ACCEPT_RETRY_MS, 0);
            }
            return;
        }
        struct channel *channel = add_channel(acceptor->listener->stack, descriptor);
        if (channel != NULL)
            assoc_accept(acceptor->listener, channel);
    }
}

/* Takes the descriptor over. */
static bool start_accepting(struct assoc_listener *listener, int descriptor, struct error *error)
{
    struct acceptor *acceptor = memory_new(1, sizeof *acceptor);
    *acceptor = (struct acceptor){.listener = listener, .descriptor = descriptor};
    if (listen(descriptor, LISTEN_BACKLOG) != 0 ||
        uv_poll_init(listener->stack->loop, &acceptor->poll, descriptor) != 0) {
        if (errno == ENOSYS)
            error_set(error, "the kernel cannot sign SCTP cookies: run \"modprobe hmac\"");
        else
            host_bind_error(error, errno, &listener->local.addresses[0], "SCTP",
                            listener->local.port);
        close(descriptor);
        free(acceptor);
        return false;
    }
    uv_timer_init(listener->stack->loop, &acceptor->retry);
    acceptor->poll.data = acceptor->retry.data = acceptor;
    listener->acceptor = acceptor;
    resume_accepting(&acceptor->retry);
    return true;
}

static bool start_listening(struct assoc_listener *listener, struct error *error)
{
    const int descriptor = kernel_socket_open(listener->stack, &listener->local,
                                              stack_window_size(listener->service), error);
    if (descriptor < 0)
        return false;
    struct net_endpoint bound;
    if (kernel_socket_local(descriptor, &bound))
        listener->local.port = bound.port;
    return start_accepting(listener, descriptor, error);
}

static void close_retry(uv_handle_t *poll)
{
    struct acceptor *acceptor = poll->data;
    uv_close((uv_handle_t *)&acceptor->retry, host_free_handle);
}

static void stop_listening(struct assoc_listener *listener)
{
    struct acceptor *acceptor = listener->acceptor;
    if (acceptor == NULL)
        return;
    acceptor->listener = NULL;
    uv_timer_stop(&acceptor->retry);
    uv_close((uv_handle_t *)&acceptor->poll, close_retry);
    close(acceptor->descriptor);
}

const struct driver kernel_driver = {
    .listen = start_listening,
    .unlisten = stop_listening,
    .connect = connect_to,
    .describe = describe,
    .send = send_message,
    .read = read_part,
    .watch = watch,
    .progress = get_progress,
    .tags = get_tags,
    .shutdown = shut_down,
    .release = release,
};

/* Handing over. */

int assoc_descriptor(const struct assoc *assoc)
{
    const bool has_one = assoc->stack->driver == &kernel_driver && assoc->channel != NULL;
    return has_one ? descriptor_of(assoc->channel) : -1;
}

int assoc_listener_descriptor(const struct assoc_listener *listener)
{
    return listener->acceptor != NULL ? listener->acceptor->descriptor : -1;
}

struct assoc *assoc_adopt(struct assoc_stack *stack, int descriptor,
                          const struct assoc_service *service, void *user)
{
    if (stack->driver != &kernel_driver) {
        close(descriptor);
        return NULL;
    }
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    set_abortive_close(descriptor, false); /* as a predecessor's assoc_stack_close() left it */
    struct channel *channel = add_channel(stack, descriptor);
    return channel != NULL ? assoc_establish(stack, channel, service, user) : NULL;
}

struct assoc_listener *assoc_listener_adopt(struct assoc_stack *stack, int descriptor,
                                            const struct assoc_service *service,
                                            void *listener_user, struct error *error)
{
    struct net_endpoint local;
    if (stack->driver != &kernel_driver || !kernel_socket_local(descriptor, &local)) {
        error_set(error, "only a bound SCTP socket can be adopted, and only on the kernel stack");
        close(descriptor);
        return NULL;
    }
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    struct assoc_listener *listener = stack_add_listener(stack, &local, service, listener_user);
    if (!start_accepting(listener, descriptor, error)) {
        assoc_listener_close(listener);
        return NULL;
    }
    ring_join(&stack->listeners, &listener->place);
    return listener;
}
