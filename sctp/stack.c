/* The choice of a stack, its listeners, and the work at the end of each turn of the loop. */
#include "base/memory.h"
#include "sctp/driver.h"
#include "sctp/host.h"

enum {
    MIN_WINDOW_SIZE = 64 * 1024,
    MAX_WINDOW_SIZE = 4 * 1024 * 1024,
    MAX_SACK_DELAY_MS = 200,
};

const char *assoc_stack_name(enum assoc_stack_kind kind)
{
    static const char *const names[] = {
        [ASSOC_STACK_AUTO] = "auto",
        [ASSOC_STACK_KERNEL] = "kernel",
        [ASSOC_STACK_RAW] = "raw",
        [ASSOC_STACK_UDP] = "udp",
    };
    return names[kind];
}

const char *assoc_end_text(enum assoc_end why)
{
    static const char *const texts[] = {
        [ASSOC_END_CLOSED] = "shut down",
        [ASSOC_END_LOST] = "aborted by the peer or timed out",
        [ASSOC_END_RESTARTED] = "restarted by the peer",
        [ASSOC_END_FAILED] = "refused or not answered",
        [ASSOC_END_STALLED] = "stalled: the peer does not read, or the path's MTU is too small",
        [ASSOC_END_QUEUE_FULL] = "send queue full: the peer reads too slowly",
    };
    return texts[why];
}

enum assoc_stack_kind assoc_stack_kind(const struct assoc_stack *stack)
{
    return stack->options.kind;
}

uint64_t assoc_stack_take_input_delay_ms(struct assoc_stack *stack)
{
    const uint64_t delay_ms = stack->input_delay_ms;
    stack->input_delay_ms = 0;
    return delay_ms;
}

size_t stack_window_size(const struct assoc_service *service)
{
    return MIN_OF(MAX_OF(service->max_queue_size / 4, (size_t)MIN_WINDOW_SIZE),
                  (size_t)MAX_WINDOW_SIZE);
}

uint32_t stack_sack_delay_ms(const struct assoc_stack *stack)
{
    return MIN_OF(stack->options.rto_min_ms / 3 + 1, (uint32_t)MAX_SACK_DELAY_MS);
}

void stack_serve(struct assoc_stack *stack)
{
    struct ring due;
    ring_move(&stack->readable, &due);
    for (struct ring *place; (place = ring_shift(&due)) != NULL;)
        assoc_read(RING_OWNER(place, struct assoc, readable));
}

static void free_dead(struct assoc_stack *stack)
{
    for (struct ring *place; (place = ring_shift(&stack->dead)) != NULL;)
        assoc_free(RING_OWNER(place, struct assoc, place));
}

static void end_turn(uv_idle_t *turn)
{
    struct assoc_stack *stack = turn->data;
    stack_serve(stack);
    struct ring due;
    ring_move(&stack->unsent, &due);
    for (struct ring *place; (place = ring_shift(&due)) != NULL;)
        assoc_write(RING_OWNER(place, struct assoc, unsent));
    if (stack->driver->flush != NULL)
        stack->driver->flush(stack);
    free_dead(stack);
    if (ring_is_empty(&stack->readable) && ring_is_empty(&stack->unsent))
        uv_idle_stop(turn);
}

/* An idle handle keeps the loop from waiting, whichever phase of the loop started it. */
void stack_schedule(struct assoc_stack *stack)
{
    uv_idle_start(&stack->turn, end_turn);
}

static void check_progress(uv_timer_t *timer)
{
    struct assoc_stack *stack = timer->data;
    struct ring due;
    ring_move(&stack->unacknowledged, &due);
    for (struct ring *place; (place = ring_shift(&due)) != NULL;)
        assoc_check_progress(RING_OWNER(place, struct assoc, unacknowledged));
}

#define DEFAULT_TO(field, value) ((field) = (field) != 0 ? (field) : (value))

static struct assoc_stack_options with_defaults(struct assoc_stack_options options)
{
    DEFAULT_TO(options.streams, 16);
    DEFAULT_TO(options.max_message_size, 65535);
    DEFAULT_TO(options.heartbeat_ms, 30000);
    DEFAULT_TO(options.rto_min_ms, 1000);
    DEFAULT_TO(options.rto_max_ms, 60000);
    DEFAULT_TO(options.rto_initial_ms, options.rto_min_ms);
    DEFAULT_TO(options.max_retransmissions, 10);
    DEFAULT_TO(options.stall_timeout_ms, 30000);
    DEFAULT_TO(options.mtu, 1500);
    return options;
}

static bool settle_options(struct assoc_stack_options *options, struct error *error)
{
    if (options->rto_min_ms > options->rto_initial_ms ||
        options->rto_initial_ms > options->rto_max_ms)
        return error_set(error,
                         "the SCTP retransmission timeouts must be in the order minimum (%u ms), "
                         "initial (%u ms), maximum (%u ms)",
                         options->rto_min_ms, options->rto_initial_ms, options->rto_max_ms);
    return host_choose_stack(&options->kind, error);
}

static void handle_closed(uv_handle_t *handle)
{
    struct assoc_stack *stack = handle->data;
    if (--stack->open_handles == 0)
        free(stack);
}

struct assoc_stack *assoc_stack_open(uv_loop_t *loop, const struct assoc_stack_options *options,
                                     struct error *error)
{
    struct assoc_stack_options settled = with_defaults(*options);
    if (!settle_options(&settled, error))
        return NULL;
    struct assoc_stack *stack = memory_new(1, sizeof *stack);
    stack->loop = loop;
    stack->options = settled;
    stack->driver = settled.kind == ASSOC_STACK_KERNEL ? &kernel_driver : &user_driver;
    if (stack->driver->open != NULL && !stack->driver->open(stack, error)) {
        free(stack);
        return NULL;
    }
    struct ring *rings[] = {&stack->listeners, &stack->assocs,         &stack->readable,
                            &stack->unsent,    &stack->unacknowledged, &stack->dead};
    for (size_t i = 0; i < COUNT_OF(rings); i++)
        ring_init(rings[i]);
    stack->read_room = memory_new(READ_ROOM_SIZE, 1);
    uv_idle_init(loop, &stack->turn);
    uv_timer_init(loop, &stack->stall_timer);
    stack->turn.data = stack->stall_timer.data = stack;
    stack->open_handles = 2;
    const uint64_t interval_ms = settled.stall_timeout_ms / STALL_CHECKS + 1;
    uv_timer_start(&stack->stall_timer, check_progress, interval_ms, interval_ms);
    uv_unref((uv_handle_t *)&stack->stall_timer);
    return stack;
}

void assoc_stack_close(struct assoc_stack *stack)
{
    for (struct ring *place; (place = ring_shift(&stack->assocs)) != NULL;)
        assoc_abort(RING_OWNER(place, struct assoc, place));
    for (struct ring *place; (place = ring_shift(&stack->listeners)) != NULL;)
        assoc_listener_close(RING_OWNER(place, struct assoc_listener, place));
    if (stack->driver->close != NULL)
        stack->driver->close(stack);
    free_dead(stack);
    free(stack->read_room);
    uv_close((uv_handle_t *)&stack->turn, handle_closed);
    uv_close((uv_handle_t *)&stack->stall_timer, handle_closed);
}

bool assoc_stack_is_idle(const struct assoc_stack *stack)
{
    for (const struct ring *place = stack->assocs.next; place != &stack->assocs;
         place = place->next) {
        const struct assoc *assoc = RING_OWNER(place, const struct assoc, place);
        if (assoc->urgent.count > 0 || assoc->ordinary.count > 0 || assoc->partial.size > 0 ||
            assoc->discarding || assoc->shutdown_due)
            return false;
    }
    return stack->driver->is_busy == NULL || !stack->driver->is_busy(stack);
}

struct assoc_listener *stack_add_listener(struct assoc_stack *stack,
                                          const struct net_endpoint *local,
                                          const struct assoc_service *service, void *user)
{
    struct assoc_listener *listener = memory_new(1, sizeof *listener);
    *listener =
        (struct assoc_listener){.stack = stack, .local = *local, .service = service, .user = user};
    if (stack->options.kind != ASSOC_STACK_UDP)
        listener->local.udp_port = 0;
    return listener;
}

struct assoc_listener *stack_find_listener(const struct assoc_stack *stack,
                                           const struct net_address *address, uint16_t port,
                                           uint16_t udp_port)
{
    for (struct ring *place = stack->listeners.next; place != &stack->listeners;
         place = place->next) {
        struct assoc_listener *listener = RING_OWNER(place, struct assoc_listener, place);
        const struct net_endpoint *local = &listener->local;
        if (local->port != port || local->udp_port != udp_port)
            continue;
        for (size_t i = 0; i < local->address_count; i++)
            if (host_address_covers(&local->addresses[i], address))
                return listener;
    }
    return NULL;
}

struct assoc_listener *assoc_listen(struct assoc_stack *stack, const struct net_endpoint *local,
                                    const struct assoc_service *service, void *listener_user,
                                    struct error *error)
{
    if (local->address_count == 0) {
        error_set(error, "cannot listen: give an address");
        return NULL;
    }
    struct assoc_listener *listener = stack_add_listener(stack, local, service, listener_user);
    if (!stack->driver->listen(listener, error)) {
        assoc_listener_close(listener);
        return NULL;
    }
    ring_join(&stack->listeners, &listener->place);
    return listener;
}

const struct net_endpoint *assoc_listener_endpoint(const struct assoc_listener *listener)
{
    return &listener->local;
}

void assoc_listener_close(struct assoc_listener *listener)
{
    ring_leave(&listener->place);
    listener->stack->driver->unlisten(listener);
    free(listener);
}
