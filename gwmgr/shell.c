/* Opening and closing the manager, and making it active or a standby. */
#include "base/clock.h"
#include "gwmgr/private.h"

#include <unistd.h>

struct label process_name(const struct process_view *process)
{
    return process_label(process->kind, process->index);
}

static void tell_role(struct shell *shell, Ipc__Role role)
{
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.role = role;
    orders_tell(shell, &message, -1);
}

void shell_drop_core(struct shell *shell)
{
    if (shell->core == NULL)
        return;
    while (shell->own->active_services > 0) {
        const size_t id = --shell->own->active_services;
        if (services[id] != NULL && services[id]->deactivate != NULL)
            services[id]->deactivate(shell->services[id]);
    }
    gwmgr_free(shell->core);
    shell->core = NULL;
    shell->own->holds.released.count = 0;
    shell->own->holds.stale_tickets.count = 0;
}

static bool activate_services(struct shell *shell, struct error *error)
{
    while (shell->own->active_services < SERVICE_COUNT) {
        const size_t id = shell->own->active_services++;
        if (services[id] != NULL && services[id]->activate != NULL &&
            !services[id]->activate(shell->services[id], error))
            return false;
    }
    return true;
}

/* Leaves what it began in place where it fails. */
static bool try_activate(struct shell *shell, struct error *error)
{
    shell->core = gwmgr_new(&(struct gwmgr_options){
        .conf = shell->conf,
        .io = turn_io(shell),
        .now_us = clock_monotonic_ns() / 1000,
        .unix_ms = clock_unix_ms(),
        .run = process_random(),
        .seed = process_random(),
    });
    if (!activate_services(shell, error))
        return false;
    holds_settle(shell);
    tell_role(shell, IPC__ROLE__ROLE_ACTIVE);
    hub_greet(&shell->own->hub);
    shell->own->hub_due = true;
    shell_enter(shell);
    return true;
}

bool shell_activate(struct shell *shell, struct error *error)
{
    if (shell->stopping)
        return error_set(error, "the manager is stopping");
    if (shell->core != NULL || try_activate(shell, error))
        return true;
    shell_drop_core(shell);
    return false;
}

void shell_deactivate(struct shell *shell)
{
    if (shell->core == NULL)
        return;
    shell_drop_core(shell);
    /* Until they are dead, these workers could offer their contexts to the next core. */
    VEC_EACH (process, shell->processes) {
        if (process->kind == PROCESS_WORKER)
            hub_retire(&shell->own->hub, process->index, process->incarnation);
    }
    tell_role(shell, IPC__ROLE__ROLE_STANDBY);
}

static bool read_conf(struct shell *shell, struct error *error)
{
    const struct child *child = &shell->own->child;
    struct buffer text = {0};
    if (tether_read_file(child->launch_descriptor, &text))
        shell->own->conf =
            conf_parse_offline(buffer_bytes(&text), child->launch->site->conf_path, error);
    else
        error_set(error, "the supervisor sent no configuration");
    buffer_free(&text);
    close(child->launch_descriptor);
    shell->conf = shell->own->conf;
    return shell->conf != NULL;
}

static bool open_stack(struct shell *shell, struct error *error)
{
    static const enum assoc_stack_kind kinds[] = {
        [CONF_STACK_AUTO] = ASSOC_STACK_AUTO,
        [CONF_STACK_KERNEL] = ASSOC_STACK_KERNEL,
        [CONF_STACK_RAW] = ASSOC_STACK_RAW,
        [CONF_STACK_UDP] = ASSOC_STACK_UDP,
    };
    const struct conf_sctp *sctp = &shell->conf->sctp;
    const struct assoc_stack_options options = {
        .kind = kinds[sctp->stack],
        .streams = (uint16_t)sctp->streams,
        .max_message_size = shell->conf->limits.pdu_size,
        .heartbeat_ms = sctp->heartbeat_ms,
        .rto_initial_ms = sctp->rto_initial_ms,
        .rto_min_ms = sctp->rto_min_ms,
        .rto_max_ms = sctp->rto_max_ms,
        .max_retransmissions = (uint16_t)sctp->max_retransmissions,
        .stall_timeout_ms = sctp->stall_timeout_ms,
        .mtu = (uint16_t)sctp->mtu,
    };
    shell->stack = assoc_stack_open(shell->loop, &options, error);
    return shell->stack != NULL;
}

static bool open_shell(struct shell *shell, struct error *error)
{
    struct shell_private *own = shell->own;
    if (!orders_await_begin(shell))
        return error_set(error, "the supervisor is gone");
    if (!read_conf(shell, error) || !channel_open_hub(&own->hub, own->child.run_dir, error) ||
        !open_stack(shell, error))
        return false;
    turn_start(shell);
    orders_start(shell);
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL &&
            (shell->services[id] = services[id]->open(shell, error)) == NULL)
            return false;
    }
    if (own->child.launch->active)
        return try_activate(shell, error);
    log_printf(&shell->log, LOG_LEVEL_INFO, "waiting as a standby");
    return true;
}

static void close_shell(struct shell *shell)
{
    struct shell_private *own = shell->own;
    shell_drop_core(shell);
    for (size_t id = SERVICE_COUNT; id-- > 0;) {
        if (shell->services[id] != NULL && services[id]->close != NULL)
            services[id]->close(shell->services[id]);
        shell->services[id] = NULL;
    }
    assoc_stack_close(shell->stack);
    turn_stop(shell);
    uv_close((uv_handle_t *)&own->tether_poll, NULL);
    /* A look-up cannot be cancelled, and both the loop and exit() would wait for its thread. */
    if (own->reloads.loading)
        _Exit(EXIT_SUCCESS);
    uv_run(shell->loop, UV_RUN_DEFAULT);
    uv_loop_close(shell->loop);
    holds_free(shell);
    channel_close(&own->hub);
    conf_free(own->conf);
    VEC_FREE(shell->processes);
    child_close(&own->child);
}

int shell_main(int argc, char **argv)
{
    struct shell_private own = {0};
    child_open(&own.child, PROCESS_MANAGER, argc, argv);
    struct shell shell = {
        .loop = uv_default_loop(),
        .log = own.child.log,
        .supervisor_pid = (uint32_t)getppid(),
        .started_unix_ms = own.child.launch->site->started_unix_ms,
        .own = &own,
    };
    struct error error;
    if (!open_shell(&shell, &error)) {
        /* Nothing is closed: what it inherited stays up for a manager that can run. */
        _exit(child_fail(&own.child, &error));
    }
    if (own.stop_order != IPC__ORDER__ORDER_NONE)
        stop_begin(&shell, own.stop_order);
    uv_run(shell.loop, UV_RUN_DEFAULT);
    close_shell(&shell);
    return EXIT_SUCCESS;
}
