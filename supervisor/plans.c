/* What takes several children and several steps: the start, planned restarts, and the stop. */
#include "supervisor/supervisor.h"

/* Before the gateway has ever run, so many short lives in a row mean that it never will. */
#define HOPELESS_SHORT_LIVES 6
/* Processes that still fail after so many inspections have met what no inspection sees. */
#define MAX_INSPECTIONS 3
#define INSPECTIONS_APART_MS 30000

void plans_request(struct supervisor *supervisor, const Ipc__Restart *restart)
{
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i];
        if (restart->all ||
            (restart->kind == ward->view.kind && restart->index == ward->view.index))
            ward->restart_wanted = true;
    }
    supervisor->handover_wanted |= restart->all;
    supervisor->view_changed = true;
}

bool plans_pending(const struct supervisor *supervisor)
{
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        if (supervisor->wards[i].restart_wanted || supervisor->wards[i].awaited)
            return true;
    }
    return supervisor->handover_wanted;
}

static void abandon_restarts(struct supervisor *supervisor)
{
    for (size_t i = 0; i < supervisor->ward_count; i++)
        supervisor->wards[i].restart_wanted = supervisor->wards[i].awaited = false;
    supervisor->handover_wanted = false;
}

void plans_suspect_store(struct supervisor *supervisor, const struct ward *ward)
{
    struct inspection *inspection = &supervisor->inspection;
    struct ward *checkpoint = &supervisor->wards[WARD_CHECKPOINT];
    if (inspection->by_incarnation != 0 || ward->life.in_store_since_ms < inspection->ended_ms)
        return;
    log_printf(&supervisor->log, LOG_LEVEL_WARN, "%s failed on the store; having it checked",
               ward_name(ward).text);
    if (supervisor->now_ms - inspection->ended_ms > INSPECTIONS_APART_MS ||
        inspection->in_a_row > MAX_INSPECTIONS)
        inspection->in_a_row = 0;
    inspection->in_a_row++;
    inspection->by_incarnation = checkpoint->view.incarnation + 1;
    ward_dismiss(supervisor, checkpoint, IPC__ORDER__ORDER_NONE);
}

bool plans_discard_store(const struct supervisor *supervisor)
{
    return supervisor->inspection.by_incarnation != 0 &&
           supervisor->inspection.in_a_row > MAX_INSPECTIONS;
}

static void end_inspection(struct supervisor *supervisor, const struct ward *ward)
{
    struct inspection *inspection = &supervisor->inspection;
    if (ward->view.kind != PROCESS_CHECKPOINT || inspection->by_incarnation == 0 ||
        ward->view.incarnation < inspection->by_incarnation)
        return;
    inspection->by_incarnation = 0;
    inspection->ended_ms = supervisor->now_ms;
}

void plans_note_running(struct supervisor *supervisor, struct ward *ward)
{
    end_inspection(supervisor, ward);
    ward->awaited = false;
    if (supervisor->ready) {
        log_printf(&supervisor->log, LOG_LEVEL_INFO, "%s runs again, as pid %u",
                   ward_name(ward).text, ward->view.pid);
        return;
    }
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        if (supervisor->wards[i].view.state != PROCESS_RUNNING)
            return;
    }
    supervisor->ready = true;
    log_printf(&supervisor->log, LOG_LEVEL_INFO, "ready");
    notify_send("READY=1");
}

void plans_note_death(struct supervisor *supervisor, struct ward *ward)
{
    if (supervisor->stopping)
        return;
    if (!supervisor->ready) {
        if (!ward->life.gave_up && ward->view.short_lives < HOPELESS_SHORT_LIVES)
            return;
        log_printf(&supervisor->log, LOG_LEVEL_ERROR, "the gateway cannot start, because %s cannot",
                   ward_name(ward).text);
        plans_stop(supervisor, EXIT_FAILURE);
        return;
    }
    /* The relay must not wait for a checkpoint process that cannot run. */
    end_inspection(supervisor, ward);
    if (ward->awaited && ward->view.state == PROCESS_STARTING &&
        ward->view.last_fate == IPC__FATE__FATE_FAULT) {
        log_printf(&supervisor->log, LOG_LEVEL_ERROR,
                   "the new %s fails, so the planned restart goes no further",
                   ward_name(ward).text);
        abandon_restarts(supervisor);
    }
}

void plans_stop(struct supervisor *supervisor, int exit_status)
{
    if (supervisor->stopping)
        return;
    supervisor->stopping = true;
    supervisor->exit_status = exit_status;
    abandon_restarts(supervisor);
    notify_send("STOPPING=1");
    ward_dismiss(supervisor, &supervisor->wards[WARD_MANAGER], IPC__ORDER__ORDER_STOP);
}

/* The manager goes first, since it needs the others for its last commit. */
static bool advance_stop(struct supervisor *supervisor)
{
    if (supervisor->wards[WARD_MANAGER].view.pid != 0)
        return true;
    holdings_release_all(&supervisor->holdings);
    bool any_left = false;
    for (size_t i = WARD_CHECKPOINT; i < supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i];
        any_left |= ward->view.pid != 0;
        if (ward->view.state != PROCESS_STOPPING)
            ward_dismiss(supervisor, ward, IPC__ORDER__ORDER_STOP);
    }
    return any_left;
}

static void restart(struct supervisor *supervisor, struct ward *ward)
{
    /* A worker has nothing to finish: the manager's journal has all that it knows. */
    static const Ipc__Order orders[] = {
        [PROCESS_MANAGER] = IPC__ORDER__ORDER_HAND_OVER,
        [PROCESS_CHECKPOINT] = IPC__ORDER__ORDER_STOP,
        [PROCESS_WORKER] = IPC__ORDER__ORDER_NONE,
    };
    log_printf(&supervisor->log, LOG_LEVEL_INFO, "restarting %s, as planned", ward_name(ward).text);
    ward->restart_wanted = false;
    ward->awaited = true;
    ward->start_at_ms = supervisor->now_ms;
    ward_dismiss(supervisor, ward, orders[ward->view.kind]);
}

/* One at a time: the checkpoint process, the workers, the manager, and the supervisor. */
static void advance_restarts(struct supervisor *supervisor)
{
    bool backed_up = supervisor->holdings.handing;
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        if (supervisor->wards[i].awaited)
            return;
        backed_up |= tether_is_backed_up(&supervisor->wards[i].tether);
    }
    for (size_t i = 1; i <= supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i % supervisor->ward_count];
        if (ward->restart_wanted) {
            restart(supervisor, ward);
            return;
        }
    }
    if (supervisor->handover_wanted && !backed_up) {
        supervisor->handover_wanted = false;
        supervisor->view_changed = true;
        handover_execute(supervisor);
    }
}

bool plans_advance(struct supervisor *supervisor)
{
    if (supervisor->stopping)
        return advance_stop(supervisor);
    struct ward *manager = &supervisor->wards[WARD_MANAGER];
    if (supervisor->reload_wanted && manager->view.pid != 0 &&
        manager->view.state != PROCESS_STOPPING && !supervisor->holdings.handing) {
        supervisor->reload_wanted = false;
        ward_order(manager, IPC__ORDER__ORDER_RELOAD);
    }
    if (supervisor->ready)
        advance_restarts(supervisor);
    return true;
}
