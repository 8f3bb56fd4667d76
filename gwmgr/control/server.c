/* The control service: its socket, and its place in the manager's life. */
#include "control/wire.h"
#include "gwmgr/control/control.h"
#include "gwmgr/control/services.h"

#include <signal.h>
#include <unistd.h>

#define ALARM_INTERVAL_MS 200
#define BACKLOG 64

static void on_connection(uv_stream_t *listener, int status)
{
    if (status == 0)
        clients_accept(listener->data);
}

static void on_closed(uv_handle_t *handle)
{
    struct control *control = handle->data;
    if (--control->open_handles == 0)
        free(control);
}

static void control_close(void *state)
{
    struct control *control = state;
    struct buffer path = {0};
    buffer_printf(&path, "%s/" WIRE_SOCKET_NAME, control->shell->conf->run_dir);
    unlink(buffer_text(&path));
    buffer_free(&path);
    clients_close(control);
    refusals_clear(&control->refusals);
    alarms_free(control->alarms);
    uv_close((uv_handle_t *)&control->listener, on_closed);
    uv_close((uv_handle_t *)&control->idle, on_closed);
}

static void *control_open(struct shell *shell, struct error *error)
{
    const int descriptor = wire_listen(shell->conf->run_dir, error);
    if (descriptor < 0)
        return NULL;
    signal(SIGPIPE, SIG_IGN); /* a client may vanish at any time */
    struct control *control = memory_new(1, sizeof *control);
    control->shell = shell;
    control->alarms = alarms_new();
    uv_pipe_init(shell->loop, &control->listener, 0);
    uv_idle_init(shell->loop, &control->idle);
    control->listener.data = control->idle.data = control;
    control->open_handles = 2;

    int status = uv_pipe_open(&control->listener, descriptor);
    if (status != 0)
        close(descriptor);
    else
        status = uv_listen((uv_stream_t *)&control->listener, BACKLOG, on_connection);
    if (status == 0)
        return control;
    error_set(error, "cannot serve the control socket: %s", uv_strerror(status));
    control_close(control);
    return NULL;
}

static void control_tick(void *state, uint64_t now_ms)
{
    struct control *control = state;
    clients_tick(control);
    trace_sync_tapping(control);
    if (control->shell->core != NULL)
        refusals_update(&control->refusals, &control->shell->core->errors);
    if (now_ms >= control->alarms_due_ms) {
        control->alarms_due_ms = now_ms + ALARM_INTERVAL_MS;
        alarms_update(control->alarms, control->shell);
    }
}

static void control_deactivate(void *state)
{
    struct control *control = state;
    clients_lose_core(control, control->shell->stopping ? "the manager is stopping"
                                                        : "this node has become the standby");
    control->tapping = false;
    refusals_clear(&control->refusals);
}

static void control_tap(void *state, const struct gwmgr_tap *tap)
{
    trace_tap(state, tap);
}

static void control_replied(void *state, const Ipc__UeReply *reply)
{
    ues_replied(state, reply);
}

const struct service control_service = {
    .name = "control",
    .open = control_open,
    .tick = control_tick,
    .deactivate = control_deactivate,
    .close = control_close,
    .tap = control_tap,
    .replied = control_replied,
};
