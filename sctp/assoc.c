/* One association, on whichever stack: its queues, its reassembly and its end. */
#include "base/memory.h"
#include "sctp/driver.h"

enum {
    /* What one association may deliver before the others have their turn. */
    READS_PER_TURN = 1024,
    /* A turn's messages go to the stack early once there are this many octets of them. */
    EARLY_WRITE_SIZE = 64 * 1024,
    /* An empty queue keeps this part of its limit, so that bursts to many peers leave nothing. */
    KEPT_QUEUE_DIVISOR = 2048,
};

static size_t waiting_octets(const struct assoc *assoc)
{
    return assoc->urgent.octets + assoc->ordinary.octets;
}

static void free_queues(struct assoc *assoc)
{
    queue_free(&assoc->urgent);
    queue_free(&assoc->ordinary);
}

static void watch(struct assoc *assoc)
{
    if (assoc->stack->driver->watch == NULL)
        return;
    const bool doomed = assoc->state == ASSOC_DOOMED;
    const bool reads = assoc->state == ASSOC_CONNECTING || !assoc->paused;
    assoc->stack->driver->watch(assoc->channel, reads && !doomed, assoc->blocked && !doomed);
}

static struct assoc *create(struct assoc_stack *stack, struct channel *channel,
                            const struct assoc_service *service, void *user)
{
    struct assoc *assoc = memory_new(1, sizeof *assoc);
    *assoc = (struct assoc){.stack = stack, .channel = channel, .service = service, .user = user};
    channel->assoc = assoc;
    ring_join(&stack->assocs, &assoc->place);
    watch(assoc);
    return assoc;
}

/* Its memory stays until the end of the turn, for the sake of the callers above us. */
static struct channel *retire(struct assoc *assoc)
{
    struct channel *channel = assoc->channel;
    channel->assoc = NULL;
    assoc->channel = NULL;
    assoc->state = ASSOC_DEAD;
    assoc->closing = true;
    ring_leave(&assoc->readable);
    ring_leave(&assoc->unsent);
    ring_leave(&assoc->unacknowledged);
    ring_leave(&assoc->place);
    ring_join(&assoc->stack->dead, &assoc->place);
    stack_schedule(assoc->stack);
    return channel;
}

void assoc_free(struct assoc *assoc)
{
    free_queues(assoc);
    buffer_free(&assoc->partial);
    free(assoc);
}

static void end(struct assoc *assoc, enum assoc_end why)
{
    if (assoc->state == ASSOC_CONNECTING)
        why = ASSOC_END_FAILED;
    assoc->stack->driver->release(retire(assoc), why != ASSOC_END_CLOSED);
    assoc->service->ended(assoc->user, why);
}

static void doom(struct assoc *assoc, enum assoc_end why)
{
    assoc->state = ASSOC_DOOMED;
    assoc->doom = why;
    assoc->closing = true;
    free_queues(assoc);
    watch(assoc);
    assoc_wake(assoc, true, false);
}

void assoc_abort(struct assoc *assoc)
{
    if (assoc->state != ASSOC_DEAD)
        assoc->stack->driver->release(retire(assoc), true);
}

struct assoc *assoc_connect(struct assoc_stack *stack, const struct net_endpoint *local,
                            const struct net_endpoint *peer, const struct assoc_service *service,
                            void *user, struct error *error)
{
    if (peer->address_count == 0 || peer->port == 0) {
        error_set(error, "cannot connect: the peer needs an address and a port");
        return NULL;
    }
    struct channel *channel =
        stack->driver->connect(stack, local, peer, stack_window_size(service), error);
    if (channel == NULL)
        return NULL;
    struct assoc *assoc = create(stack, channel, service, user);
    assoc->info = (struct assoc_info){.local = *local, .peer = *peer};
    return assoc;
}

struct assoc *assoc_establish(struct assoc_stack *stack, struct channel *channel,
                              const struct assoc_service *service, void *user)
{
    struct assoc *assoc = create(stack, channel, service, user);
    if (!stack->driver->describe(channel, &assoc->info)) {
        assoc_abort(assoc);
        return NULL;
    }
    assoc->state = ASSOC_UP;
    assoc_wake(assoc, true, false);
    return assoc;
}

void assoc_accept(struct assoc_listener *listener, struct channel *channel)
{
    struct assoc *assoc = assoc_establish(listener->stack, channel, listener->service, NULL);
    if (assoc == NULL)
        return;
    assoc->user = listener->service->accepted(listener->user, assoc);
    if (assoc->user == NULL)
        assoc_abort(assoc);
}

const struct assoc_info *assoc_info(const struct assoc *assoc)
{
    return &assoc->info;
}

void assoc_wake(struct assoc *assoc, bool readable, bool writable)
{
    if (readable)
        ring_join(&assoc->stack->readable, &assoc->readable);
    if (writable && (waiting_octets(assoc) > 0 || assoc->shutdown_due))
        ring_join(&assoc->stack->unsent, &assoc->unsent);
    stack_schedule(assoc->stack);
}

/* Receiving. */

static void come_up(struct assoc *assoc)
{
    if (assoc->state != ASSOC_CONNECTING)
        return;
    /* If it is gone already, what the peer sent before it left is still delivered. */
    assoc->stack->driver->describe(assoc->channel, &assoc->info);
    assoc->state = ASSOC_UP;
    watch(assoc);
    assoc_wake(assoc, false, true);
    assoc->service->connected(assoc->user);
}

/* The socket now carries the peer's new association, which a listener gets like any other. */
static void restart(struct assoc *assoc)
{
    struct assoc_stack *stack = assoc->stack;
    struct channel *channel = retire(assoc);
    assoc->service->ended(assoc->user, ASSOC_END_RESTARTED);
    const struct net_endpoint *local = &assoc->info.local;
    struct assoc_listener *listener =
        stack_find_listener(stack, &local->addresses[0], local->port, local->udp_port);
    if (listener != NULL)
        assoc_accept(listener, channel);
    else
        stack->driver->release(channel, true);
}

static void take_part(struct assoc *assoc, const struct reading *reading)
{
    struct assoc_message message = reading->part;
    if (assoc->partial.size + message.data.size > assoc->stack->options.max_message_size) {
        assoc->discarding = true;
        buffer_free(&assoc->partial);
    }
    if (assoc->discarding) {
        assoc->discarding = !reading->is_last_part;
        if (reading->is_last_part && assoc->service->oversized != NULL)
            assoc->service->oversized(assoc->user);
        return;
    }
    if (reading->is_last_part && assoc->partial.size == 0) {
        assoc->service->received(assoc->user, &message);
        return;
    }
    buffer_append(&assoc->partial, message.data.data, message.data.size);
    if (reading->is_last_part) {
        message.data = buffer_bytes(&assoc->partial);
        assoc->service->received(assoc->user, &message);
        buffer_free(&assoc->partial);
    }
}

/* Returns whether there may be more. */
static bool read_once(struct assoc *assoc)
{
    const struct reading reading =
        assoc->stack->driver->read(assoc->channel, assoc->stack->read_room, READ_ROOM_SIZE);
    switch (reading.kind) {
    case READ_NOTHING:
        return false;
    case READ_IGNORED:
        break;
    case READ_DATA:
        take_part(assoc, &reading);
        break;
    case READ_UP:
        come_up(assoc);
        break;
    case READ_RESTARTED:
        restart(assoc);
        break;
    case READ_CLOSED:
        end(assoc, ASSOC_END_CLOSED);
        break;
    case READ_LOST:
        end(assoc, ASSOC_END_LOST);
        break;
    }
    return true;
}

static void fall_behind(struct assoc *assoc, uint64_t since_ms)
{
    struct assoc_stack *stack = assoc->stack;
    const uint64_t now_ms = uv_now(stack->loop);
    assoc->behind_since_ms = since_ms != 0 ? since_ms : now_ms;
    if (assoc->service->trusted)
        stack->input_delay_ms = MAX_OF(stack->input_delay_ms, now_ms - assoc->behind_since_ms);
    assoc_wake(assoc, true, false);
}

void assoc_read(struct assoc *assoc)
{
    const uint64_t behind_since_ms = assoc->behind_since_ms;
    assoc->behind_since_ms = 0;
    for (size_t reads = 0; assoc->state != ASSOC_DEAD; reads++) {
        if (assoc->state == ASSOC_DOOMED) {
            end(assoc, assoc->doom);
            return;
        }
        if (reads == READS_PER_TURN) {
            fall_behind(assoc, behind_since_ms);
            return;
        }
        if ((assoc->paused && assoc->state == ASSOC_UP) || !read_once(assoc))
            return;
    }
}

void assoc_pause(struct assoc *assoc, bool paused)
{
    if (assoc->paused == paused || assoc->state == ASSOC_DEAD)
        return;
    assoc->paused = paused;
    watch(assoc);
    if (!paused && assoc->state == ASSOC_UP)
        assoc_wake(assoc, true, false);
}

/* Sending. */

static uint16_t fold_stream(uint16_t stream, uint16_t count)
{
    if (stream < count)
        return stream;
    return (uint16_t)(count <= 1 ? 0 : 1 + (stream - 1) % (count - 1));
}

static enum send_result write_queues(struct assoc *assoc)
{
    for (size_t left = assoc->urgent.count + assoc->ordinary.count; left > 0; left--) {
        struct queue *queue = assoc->urgent.count > 0 ? &assoc->urgent : &assoc->ordinary;
        struct assoc_message message = queue_front(queue);
        message.stream = fold_stream(message.stream, assoc->info.out_streams);
        const enum send_result result =
            assoc->stack->driver->send(assoc->channel, &message, left > 1);
        if (result != SEND_DONE)
            return result;
        queue_pop(queue);
    }
    if (assoc->ordinary.records.capacity > assoc->service->max_queue_size / KEPT_QUEUE_DIVISOR)
        queue_free(&assoc->ordinary);
    return SEND_DONE;
}

void assoc_write(struct assoc *assoc)
{
    if (assoc->state != ASSOC_UP)
        return;
    const enum send_result result = write_queues(assoc);
    ring_join(&assoc->stack->unacknowledged, &assoc->unacknowledged);
    if (result == SEND_BROKEN) { /* a message is lost, so it must end, if it is not ending yet */
        assoc->closing = assoc->shutdown_due = true;
        free_queues(assoc);
    }
    if (assoc->blocked != (result == SEND_BLOCKED)) {
        assoc->blocked = result == SEND_BLOCKED;
        watch(assoc);
    }
    if (assoc->shutdown_due && !assoc->blocked) {
        assoc->shutdown_due = false;
        assoc->stack->driver->shutdown(assoc->channel);
    }
}

bool assoc_send(struct assoc *assoc, const struct assoc_message *message)
{
    if (assoc->closing)
        return false;
    if (message->data.size == 0) /* SCTP has no empty message */
        return true;
    queue_push(message->urgent ? &assoc->urgent : &assoc->ordinary, message);
    const size_t limit = assoc->service->max_queue_size;
    if (!assoc->blocked) {
        assoc_wake(assoc, false, true);
        if (waiting_octets(assoc) > MIN_OF(limit, (size_t)EARLY_WRITE_SIZE))
            assoc_write(assoc);
    }
    if (waiting_octets(assoc) > limit)
        doom(assoc, ASSOC_END_QUEUE_FULL);
    return !assoc->closing;
}

size_t assoc_queued(const struct assoc *assoc)
{
    return assoc->blocked ? waiting_octets(assoc) : 0;
}

void assoc_shutdown(struct assoc *assoc)
{
    assoc_pause(assoc, false); /* the end comes behind all that is unread */
    if (assoc->closing)
        return;
    if (assoc->state == ASSOC_CONNECTING && waiting_octets(assoc) == 0) {
        doom(assoc, ASSOC_END_FAILED);
        return;
    }
    assoc->closing = assoc->shutdown_due = true;
    assoc_wake(assoc, false, true);
}

/* Counts checks, not time, so that a pause of our own process is not held against the peer. */
void assoc_check_progress(struct assoc *assoc)
{
    if (assoc->state != ASSOC_UP)
        return;
    const enum progress progress = assoc->stack->driver->progress(assoc->channel);
    if (progress == PROGRESS_COMPLETE && waiting_octets(assoc) == 0) {
        assoc->checks_without_progress = 0;
        free_queues(assoc); /* an idle association keeps no buffer */
        return;
    }
    if (progress == PROGRESS_SOME)
        assoc->checks_without_progress = 0;
    if (assoc->checks_without_progress++ == STALL_CHECKS)
        doom(assoc, ASSOC_END_STALLED);
    else
        ring_join(&assoc->stack->unacknowledged, &assoc->unacknowledged);
}
