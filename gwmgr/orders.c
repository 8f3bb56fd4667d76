/* The manager's end of its tether: the supervisor's orders and news, and requests to it. */
#include "gwmgr/core/state.h"
#include "gwmgr/private.h"

#include <poll.h>

#define SILENT_WORKER_US 2000000

static void note_processes(struct shell *shell, const Ipc__Processes *news)
{
    shell->restart_pending = news->restart_pending;
    shell->processes.count = 0;
    for (size_t i = 0; i < news->n_processes; i++) {
        const Ipc__Process *process = news->processes[i];
        VEC_PUSH(shell->processes, (struct process_view){
                                       .kind = (enum process_kind)process->kind,
                                       .index = process->index,
                                       .pid = process->pid,
                                       .state = (enum process_state)process->state,
                                       .incarnation = process->incarnation,
                                       .restarts = MAX_OF(process->incarnation, 1) - 1,
                                       .last_fate = process->last_fate,
                                       .backing_off = process->short_lives > 0,
                                       .started_unix_ms = process->started_unix_ms,
                                   });
    }
}

/* Takes in all that is news, up to the next order. */
static enum tether_result next_order(struct shell *shell, Ipc__Order *order)
{
    for (;;) {
        Ipc__ToChild *message = NULL;
        int descriptor = -1;
        const enum tether_result result = child_receive(&shell->own->child, &message, &descriptor);
        if (result != TETHER_MESSAGE)
            return result;
        if (message->inherited != NULL)
            holds_add_legacy(shell, message->inherited, descriptor);
        if (message->processes != NULL)
            note_processes(shell, message->processes);
        *order = message->order;
        if (*order != IPC__ORDER__ORDER_NONE)
            return result;
    }
}

static bool is_stop(Ipc__Order order)
{
    return order == IPC__ORDER__ORDER_STOP || order == IPC__ORDER__ORDER_HAND_OVER;
}

bool orders_await_begin(struct shell *shell)
{
    Ipc__Order order = IPC__ORDER__ORDER_NONE;
    while (order != IPC__ORDER__ORDER_BEGIN) {
        const enum tether_result result = next_order(shell, &order);
        if (result == TETHER_CLOSED)
            return false;
        if (result == TETHER_EMPTY)
            poll(&(struct pollfd){.fd = PROCESS_TETHER, .events = POLLIN}, 1, -1);
        else if (is_stop(order))
            shell->own->stop_order = order;
    }
    return true;
}

static void on_tether(uv_poll_t *poll, int status, int events);

static void watch(struct shell *shell)
{
    struct shell_private *own = shell->own;
    const int events = UV_READABLE | (tether_is_backed_up(&own->child.tether) ? UV_WRITABLE : 0);
    if (events != own->tether_events)
        uv_poll_start(&own->tether_poll, events, on_tether);
    own->tether_events = events;
}

static void on_tether(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct shell *shell = poll->data;
    tether_flush(&shell->own->child.tether);
    Ipc__Order order = IPC__ORDER__ORDER_NONE;
    enum tether_result result;
    while ((result = next_order(shell, &order)) == TETHER_MESSAGE) {
        if (is_stop(order))
            stop_begin(shell, order);
        else if (order == IPC__ORDER__ORDER_RELOAD)
            shell_reload(shell, NULL);
    }
    /* The supervisor is dead, and the kernel's SIGKILL is on its way. */
    if (result == TETHER_CLOSED || status < 0)
        _Exit(EXIT_FAILURE);
    watch(shell);
}

void orders_start(struct shell *shell)
{
    uv_poll_init(shell->loop, &shell->own->tether_poll, PROCESS_TETHER);
    shell->own->tether_poll.data = shell;
    watch(shell);
}

void orders_tell(struct shell *shell, const Ipc__FromChild *message, int descriptor)
{
    child_tell(&shell->own->child, message, descriptor);
    watch(shell);
}

void orders_tick(struct shell *shell, uint64_t now_ms)
{
    shell->own->child.ready = shell->core == NULL || shell->core->served;
    child_beat(&shell->own->child, now_ms);
    watch(shell);
}

/* A worker's restart loses nothing only where the store and the journal add up to its state. */
static bool check_protected(const struct shell *shell, uint32_t worker, struct error *error)
{
    const struct gwmgr *core = shell->core;
    if (core == NULL || !core->workers[worker].held.broken)
        return true;
    const char *trouble = core->store.error.text;
    return error_set(error,
                     "a restart of worker %u would lose its UEs now: %s; try again once \"show "
                     "recovery\" says that it is protected",
                     worker, trouble[0] != '\0' ? trouble : "the store is behind it");
}

/* A manager hands over only what its workers have answered and the store has committed. */
static bool check_can_hand_over(const struct shell *shell, struct error *error)
{
    const struct gwmgr *core = shell->core;
    if (core == NULL || !core->served)
        return true;
    if (core->store.error.text[0] != '\0')
        return error_set(error,
                         "restarting the manager now would lose what the store cannot take: %s",
                         core->store.error.text);
    for (uint32_t index = 0; index < shell->conf->workers; index++)
        if (core->now_us - core->workers[index].heard_us > SILENT_WORKER_US)
            return error_set(error,
                             "restarting the manager now would lose the events that wait for "
                             "worker %u, which does not answer",
                             index);
    return true;
}

bool shell_restart(struct shell *shell, enum restart_target target, uint32_t worker,
                   struct error *error)
{
    static const enum process_kind kinds[] = {
        [RESTART_WORKER] = PROCESS_WORKER,
        [RESTART_CHECKPOINT] = PROCESS_CHECKPOINT,
        [RESTART_MANAGER] = PROCESS_MANAGER,
        [RESTART_ALL] = PROCESS_MANAGER,
    };
    if (shell->stopping)
        return error_set(error, "the manager is stopping");
    if (target == RESTART_WORKER && worker >= shell->conf->workers)
        return error_set(error, "there is no worker %u; the workers are 0 to %u", worker,
                         shell->conf->workers - 1);
    for (uint32_t index = 0; index < shell->conf->workers; index++) {
        const bool affected =
            target == RESTART_ALL || (target == RESTART_WORKER && index == worker);
        if (affected && !check_protected(shell, index, error))
            return false;
    }
    if (kinds[target] == PROCESS_MANAGER && !check_can_hand_over(shell, error))
        return false;
    Ipc__Restart restart = IPC__RESTART__INIT;
    restart.all = target == RESTART_ALL;
    restart.kind = kinds[target];
    restart.index = target == RESTART_WORKER ? worker : 0;
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.restart = &restart;
    orders_tell(shell, &message, -1);
    shell->restart_pending = true;
    return true;
}
