/* One turn of the loop: frames in, the tick, and one flush of the core before the loop waits. */
#include "base/clock.h"
#include "gwmgr/private.h"
#include "store/source.h"

/* So that busy workers cannot keep the loop from the associations. */
#define MAX_FRAMES_A_TURN 64

static uint64_t set_time(struct shell *shell)
{
    const uint64_t now_us = clock_monotonic_ns() / 1000;
    if (shell->core != NULL)
        gwmgr_set_time(shell->core, now_us);
    return now_us / 1000;
}

uint64_t shell_enter(struct shell *shell)
{
    shell->own->flush_due = true;
    return set_time(shell);
}

static void share_store_status(const struct shell *shell, struct bytes status)
{
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->store_reported != NULL)
            services[id]->store_reported(shell->services[id], status);
    }
}

static void read_hub(struct shell *shell)
{
    struct shell_private *own = shell->own;
    for (unsigned count = 0; count < MAX_FRAMES_A_TURN; count++) {
        uint32_t place = 0;
        struct bytes frame;
        if (!hub_receive(&own->hub, &place, &frame)) {
            own->hub_due = false;
            return;
        }
        if (place == CHANNEL_STORE)
            share_store_status(shell, frame);
        if (shell->core == NULL)
            continue;
        shell_enter(shell);
        if (place == CHANNEL_STORE)
            gwmgr_from_store(shell->core, frame);
        else if (place < shell->conf->workers)
            gwmgr_from_worker(shell->core, place, frame);
    }
    own->hub_due = true;
}

static void on_hub(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    read_hub(poll->data);
}

static void keep_awake(uv_idle_t *idle)
{
    (void)idle;
}

static void end_turn(uv_prepare_t *prepare)
{
    struct shell *shell = prepare->data;
    struct shell_private *own = shell->own;
    if (own->flush_due && shell->core != NULL) {
        set_time(shell);
        holds_forget_released(shell);
        gwmgr_flush(shell->core);
    }
    own->flush_due = false;
    if (own->hub_due)
        read_hub(shell);
    if (own->flush_due || own->hub_due)
        uv_idle_start(&own->no_wait, keep_awake);
    else
        uv_idle_stop(&own->no_wait);
}

static void on_tick(uv_timer_t *timer)
{
    struct shell *shell = timer->data;
    const uint64_t now_ms = shell_enter(shell);
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->tick != NULL)
            services[id]->tick(shell->services[id], now_ms);
    }
    const uint32_t limit_ms = shell->conf->overload.shedding.input_delay_ms;
    if (assoc_stack_take_input_delay_ms(shell->stack) > limit_ms && limit_ms > 0 &&
        shell->core != NULL)
        gwmgr_congested(shell->core);
    holds_tick(shell);
    orders_tick(shell, now_ms);
    stop_advance(shell, now_ms);
}

void turn_start(struct shell *shell)
{
    struct shell_private *own = shell->own;
    uv_poll_init(shell->loop, &own->hub_poll, hub_descriptor(&own->hub));
    uv_timer_init(shell->loop, &own->tick);
    uv_prepare_init(shell->loop, &own->turn_end);
    uv_idle_init(shell->loop, &own->no_wait);
    own->hub_poll.data = own->tick.data = own->turn_end.data = shell;
    uv_poll_start(&own->hub_poll, UV_READABLE, on_hub);
    uv_timer_start(&own->tick, on_tick, 0, GWMGR_TICK_MS);
    uv_prepare_start(&own->turn_end, end_turn);
    own->hub_due = true;
}

void turn_stop(struct shell *shell)
{
    struct shell_private *own = shell->own;
    uv_close((uv_handle_t *)&own->hub_poll, NULL);
    uv_close((uv_handle_t *)&own->tick, NULL);
    uv_close((uv_handle_t *)&own->turn_end, NULL);
    uv_close((uv_handle_t *)&own->no_wait, NULL);
}

static void to_place(void *context, uint32_t place, struct bytes frame)
{
    struct shell *shell = context;
    hub_send(&shell->own->hub, place, frame);
    shell->own->hub_due = true;
}

static void to_store(void *context, struct bytes checkpoint)
{
    to_place(context, CHANNEL_STORE, checkpoint);
}

void shell_tell_store(struct shell *shell, struct bytes frame)
{
    to_store(shell, frame);
}

static void write_log(void *context, const struct log_entry *entry)
{
    const struct shell *shell = context;
    log_write(&shell->log, entry);
}

static void share_tap(void *context, const struct gwmgr_tap *tap)
{
    const struct shell *shell = context;
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->tap != NULL)
            services[id]->tap(shell->services[id], tap);
    }
}

static void share_reply(void *context, const Ipc__UeReply *reply)
{
    const struct shell *shell = context;
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->replied != NULL)
            services[id]->replied(shell->services[id], reply);
    }
}

struct gwmgr_io turn_io(struct shell *shell)
{
    struct gwmgr_io io = {
        .context = shell,
        .to_worker = to_place,
        .to_store = to_store,
        .store = store_source(&shell->own->child),
        .log = write_log,
        .tap = share_tap,
        .replied = share_reply,
    };
    s1_fill_io(&io);
    return io;
}
