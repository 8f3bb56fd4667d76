/* What the children tell the supervisor. */
#include "supervisor/supervisor.h"

#include <unistd.h>

static void hear(struct supervisor *supervisor, struct ward *ward, const Ipc__Heartbeat *heartbeat)
{
    ward->life.silent_ms = 0;
    ward->life.activity = heartbeat->activity;
    if (heartbeat->activity == IPC__ACTIVITY__ACTIVITY_IN_STORE)
        ward->life.in_store_since_ms = supervisor->now_ms;
    /* A standby gives its workers nothing to load. */
    const bool ready =
        heartbeat->ready || (ward->view.kind == PROCESS_WORKER && !supervisor->active);
    if (ready && ward->view.state == PROCESS_STARTING) {
        ward_set_state(supervisor, ward, PROCESS_RUNNING);
        plans_note_running(supervisor, ward);
    }
}

static void tune(struct supervisor *supervisor, const Ipc__Tuning *tuning)
{
    process_copy_tuning(&supervisor->tuning, tuning, &supervisor->log);
    Ipc__ToChild message = IPC__TO_CHILD__INIT;
    message.tuning = &supervisor->tuning;
    for (size_t i = WARD_CHECKPOINT; i < supervisor->ward_count; i++)
        tether_send(&supervisor->wards[i].tether, &message.base, -1);
}

static void change_role(struct supervisor *supervisor, Ipc__Role role)
{
    supervisor->active = role == IPC__ROLE__ROLE_ACTIVE;
    if (supervisor->active)
        return;
    holdings_release_all(&supervisor->holdings);
    for (size_t i = WARD_FIRST_WORKER; i < supervisor->ward_count; i++)
        ward_dismiss(supervisor, &supervisor->wards[i], IPC__ORDER__ORDER_NONE);
}

static void hold(struct supervisor *supervisor, struct ward *manager, const Ipc__Holding *holding,
                 int descriptor)
{
    struct log_entry entry = {
        .level = LOG_LEVEL_ERROR,
        .message = "out of descriptors: an association will not outlive the manager; raise the "
                   "limit of open files",
    };
    if (descriptor >= 0)
        holdings_add(&supervisor->holdings, holding, descriptor);
    else if (log_limit_admits(&manager->log_limit, supervisor->now_ms, &entry.suppressed))
        log_write(&supervisor->log, &entry);
}

/* Returns the descriptor that is left over, or -1. */
static int obey_manager(struct supervisor *supervisor, struct ward *manager,
                        const Ipc__FromChild *message, int descriptor)
{
    if (message->hold != NULL) {
        hold(supervisor, manager, message->hold, descriptor);
        return -1;
    }
    if (message->release != NULL)
        holdings_release(&supervisor->holdings, message->release);
    if (message->restart != NULL)
        plans_request(supervisor, message->restart);
    if (message->role != IPC__ROLE__ROLE_UNCHANGED)
        change_role(supervisor, message->role);
    if (message->tuning == NULL)
        return descriptor;
    tune(supervisor, message->tuning);
    if (descriptor < 0)
        return -1;
    const int previous = supervisor->conf;
    supervisor->conf = descriptor;
    return previous;
}

void messages_read(struct supervisor *supervisor, struct ward *ward)
{
    Ipc__FromChild *message = NULL;
    int descriptor = -1;
    enum tether_result result = TETHER_EMPTY;
    while (ward->tether.socket >= 0 &&
           (result = tether_receive(&ward->tether, &ipc__from_child__descriptor, (void **)&message,
                                    &descriptor)) == TETHER_MESSAGE) {
        if (message->heartbeat != NULL)
            hear(supervisor, ward, message->heartbeat);
        if (message->failure[0] != '\0')
            ward->life.gave_up = true;
        if (message->store_damaged)
            plans_suspect_store(supervisor, ward);
        if (ward->view.kind == PROCESS_MANAGER)
            descriptor = obey_manager(supervisor, ward, message, descriptor);
        if (descriptor >= 0)
            close(descriptor);
    }
    if (result == TETHER_CLOSED)
        tether_close(&ward->tether);
}
