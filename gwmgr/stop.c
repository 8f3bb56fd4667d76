/* Ending the manager in order. Each step waits for its condition, but not for ever. */
#include "gwmgr/core/state.h"
#include "gwmgr/private.h"

#define STEP_LIMIT_MS 2000

static bool is_committed(const struct shell *shell)
{
    return shell->core == NULL || !shell->core->served ||
           (shell->own->holds.released.count == 0 && gwmgr_is_quiet(shell->core));
}

static bool is_drained(const struct shell *shell)
{
    return is_committed(shell) && assoc_stack_is_idle(shell->stack) &&
           !tether_is_backed_up(&shell->own->child.tether);
}

static bool is_shut_down(const struct shell *shell)
{
    return list_is_empty(&shell->own->holds.all);
}

static const struct step {
    bool (*is_done)(const struct shell *shell);
    const char *awaited;
} steps[] = {
    [STOP_QUIESCING] = {is_drained, "the workers, the store and the send queues"},
    [STOP_SHUTTING_DOWN] = {is_shut_down, "peers to complete the SCTP shutdown"},
    [STOP_COMMITTING] = {is_committed, "the last commit"},
};

void stop_begin(struct shell *shell, Ipc__Order order)
{
    struct shell_private *own = shell->own;
    if (own->stop_order != IPC__ORDER__ORDER_STOP)
        own->stop_order = order;
    if (shell->stopping)
        return;
    shell->stopping = true;
    reloads_abandon(shell);
    own->stop_phase = STOP_QUIESCING;
    own->stop_phase_ends_ms = shell_enter(shell) + STEP_LIMIT_MS;
    if (shell->core == NULL)
        return;
    gwmgr_quiesce(shell->core);
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->quiesce != NULL)
            services[id]->quiesce(shell->services[id]);
    }
}

void stop_advance(struct shell *shell, uint64_t now_ms)
{
    struct shell_private *own = shell->own;
    if (own->stop_phase == STOP_NONE)
        return;
    const struct step *step = &steps[own->stop_phase];
    if (!step->is_done(shell)) {
        if (now_ms < own->stop_phase_ends_ms)
            return;
        log_printf(&shell->log, LOG_LEVEL_WARN, "gave up waiting for %s", step->awaited);
    }
    own->stop_phase_ends_ms = now_ms + STEP_LIMIT_MS;
    if (own->stop_phase == STOP_COMMITTING) {
        uv_stop(shell->loop);
    } else if (own->stop_phase == STOP_SHUTTING_DOWN) {
        own->stop_phase = STOP_COMMITTING;
    } else if (own->stop_order == IPC__ORDER__ORDER_HAND_OVER &&
               assoc_stack_kind(shell->stack) == ASSOC_STACK_KERNEL) {
        /* The supervisor's copies keep every association up. */
        _Exit(EXIT_SUCCESS);
    } else {
        own->stop_phase = STOP_SHUTTING_DOWN;
        holds_shut_down_all(shell);
    }
}
