/* The life of each child: when it starts, when it counts as hung, and how its end is judged. */
#include "supervisor/supervisor.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#define FIRST_BACKOFF_MS UINT64_C(25)
#define MAX_BACKOFF_MS 5000
#define STOP_LIMIT_MS 10000
/* For a process that waits on the disk or on a name server, or has yet to reach its loop. */
#define LONG_PATIENCE_MS 30000
#define MIN_PATIENCE_MS (4 * CHILD_BEAT_MS)

void wards_create(struct supervisor *supervisor)
{
    supervisor->ward_count = WARD_FIRST_WORKER + supervisor->site.workers;
    supervisor->wards = memory_new(supervisor->ward_count, sizeof *supervisor->wards);
    for (uint32_t i = 0; i < supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i];
        *ward = (struct ward){.view = IPC__PROCESS__INIT, .tether.socket = -1};
        ward->view.state = PROCESS_WAITING;
        ward->view.kind = i == WARD_MANAGER      ? PROCESS_MANAGER
                          : i == WARD_CHECKPOINT ? PROCESS_CHECKPOINT
                                                 : PROCESS_WORKER;
        ward->view.index = i < WARD_FIRST_WORKER ? 0 : i - WARD_FIRST_WORKER;
    }
}

void wards_free(struct supervisor *supervisor)
{
    for (size_t i = 0; i < supervisor->ward_count; i++)
        tether_close(&supervisor->wards[i].tether);
    free(supervisor->wards);
}

struct label ward_name(const struct ward *ward)
{
    return process_label((enum process_kind)ward->view.kind, ward->view.index);
}

void ward_set_state(struct supervisor *supervisor, struct ward *ward, enum process_state state)
{
    ward->view.state = state;
    supervisor->view_changed = true;
}

Ipc__Processes wards_describe(struct supervisor *supervisor, Ipc__Process **views)
{
    Ipc__Processes processes = IPC__PROCESSES__INIT;
    for (size_t i = 0; i < supervisor->ward_count; i++)
        views[i] = &supervisor->wards[i].view;
    processes.processes = views;
    processes.n_processes = supervisor->ward_count;
    processes.restart_pending = plans_pending(supervisor);
    return processes;
}

void ward_order(struct ward *ward, Ipc__Order order)
{
    Ipc__ToChild message = IPC__TO_CHILD__INIT;
    message.order = order;
    tether_send(&ward->tether, &message.base, -1);
}

static void execute_verdict(struct ward *ward, Ipc__Fate verdict)
{
    ward->life.verdict = verdict;
    kill((pid_t)ward->view.pid, SIGKILL);
}

void ward_dismiss(struct supervisor *supervisor, struct ward *ward, Ipc__Order order)
{
    if (ward->view.pid == 0)
        return;
    ward_set_state(supervisor, ward, PROCESS_STOPPING);
    ward->life.kill_at_ms = supervisor->now_ms + STOP_LIMIT_MS;
    if (order != IPC__ORDER__ORDER_NONE)
        ward_order(ward, order);
    else if (ward->life.verdict == IPC__FATE__FATE_NONE)
        execute_verdict(ward, IPC__FATE__FATE_PLANNED);
}

static bool is_crash(int signal_number)
{
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGSYS, SIGTRAP};
    for (size_t i = 0; i < COUNT_OF(crashes); i++) {
        if (crashes[i] == signal_number)
            return true;
    }
    return false;
}

static Ipc__Fate judge(const struct ward *ward, int status)
{
    if (WIFEXITED(status))
        return WEXITSTATUS(status) == 0 && ward->view.state == PROCESS_STOPPING
                   ? IPC__FATE__FATE_PLANNED
                   : IPC__FATE__FATE_FAULT;
    if (WTERMSIG(status) == SIGKILL && ward->life.verdict != IPC__FATE__FATE_NONE)
        return ward->life.verdict;
    return is_crash(WTERMSIG(status)) ? IPC__FATE__FATE_FAULT : IPC__FATE__FATE_KILLED;
}

static uint64_t backoff_ms(uint32_t short_lives)
{
    return short_lives == 0
               ? 0
               : MIN_OF(FIRST_BACKOFF_MS << MIN_OF(short_lives - 1, 16), MAX_BACKOFF_MS);
}

static void report_death(const struct supervisor *supervisor, const struct ward *ward, int status)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s (pid %u) ", ward_name(ward).text, ward->view.pid);
    if (WIFEXITED(status))
        buffer_printf(&text, "exited with status %d", WEXITSTATUS(status));
    else
        buffer_printf(&text, "%s signal %d (%s)",
                      is_crash(WTERMSIG(status)) ? "crashed with" : "was killed by",
                      WTERMSIG(status), strsignal(WTERMSIG(status)));
    if (!supervisor->stopping && ward->view.short_lives > 0)
        buffer_printf(&text,
                      "; it lived under a second, so its restart backs off for %" PRIu64 " ms",
                      backoff_ms(ward->view.short_lives));
    else if (!supervisor->stopping)
        buffer_printf(&text, "; restarting it");
    log_printf(&supervisor->log, LOG_LEVEL_WARN, "%s", buffer_text(&text));
    buffer_free(&text);
}

static void bury(struct supervisor *supervisor, struct ward *ward, int status)
{
    messages_read(supervisor, ward);
    tether_close(&ward->tether);
    const Ipc__Fate fate = judge(ward, status);
    const bool was_short = supervisor->now_ms - ward->life.began_ms < SHORT_LIFE_MS;
    ward->view.last_fate = fate;
    ward->view.short_lives =
        fate != IPC__FATE__FATE_PLANNED && was_short ? ward->view.short_lives + 1 : 0;
    ward->start_at_ms = supervisor->now_ms + backoff_ms(ward->view.short_lives);
    plans_note_death(supervisor, ward);
    if (fate != IPC__FATE__FATE_PLANNED)
        report_death(supervisor, ward, status);
    ward->view.pid = 0;
    ward_set_state(supervisor, ward, PROCESS_WAITING);
    if (fate == IPC__FATE__FATE_FAULT && ward->life.verdict == IPC__FATE__FATE_NONE &&
        ward->life.activity == IPC__ACTIVITY__ACTIVITY_IN_STORE)
        plans_suspect_store(supervisor, ward);
}

void wards_reap(struct supervisor *supervisor)
{
    int status = 0;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
        for (size_t i = 0; i < supervisor->ward_count; i++) {
            if (supervisor->wards[i].view.pid == (uint32_t)pid)
                bury(supervisor, &supervisor->wards[i], status);
        }
    }
}

/* By a signal or by a debugger. */
static bool is_stopped(uint32_t pid)
{
    char text[256];
    snprintf(text, sizeof text, "/proc/%u/stat", pid);
    FILE *file = fopen(text, "re");
    if (file == NULL)
        return false;
    const char *name_end = fgets(text, sizeof text, file) != NULL ? strrchr(text, ')') : NULL;
    fclose(file);
    return name_end != NULL && name_end[1] == ' ' && (name_end[2] == 'T' || name_end[2] == 't');
}

static void watch(struct supervisor *supervisor, struct ward *ward, uint64_t elapsed_ms)
{
    struct life *life = &ward->life;
    life->silent_ms += elapsed_ms;
    if (ward->view.short_lives > 0 && supervisor->now_ms - life->began_ms >= SHORT_LIFE_MS) {
        ward->view.short_lives = 0;
        supervisor->view_changed = true;
    }
    const bool overdue = life->kill_at_ms != 0 && supervisor->now_ms >= life->kill_at_ms;
    const uint64_t patience_ms = MAX_OF(supervisor->tuning.hang_timeout_ms, MIN_PATIENCE_MS);
    if (life->verdict != IPC__FATE__FATE_NONE || (life->silent_ms < patience_ms && !overdue))
        return;

    const bool stopped = is_stopped(ward->view.pid);
    const bool may_be_slow =
        life->activity != IPC__ACTIVITY__ACTIVITY_SERVING || ward->view.kind == PROCESS_CHECKPOINT;
    if (!stopped && !overdue && may_be_slow && life->silent_ms < patience_ms + LONG_PATIENCE_MS)
        return;
    log_printf(&supervisor->log, LOG_LEVEL_WARN,
               "%s (pid %u) %s: no heartbeat for %" PRIu64 " ms; killing it", ward_name(ward).text,
               ward->view.pid,
               stopped   ? "is stopped"
               : overdue ? "does not end"
                         : "hangs",
               life->silent_ms);
    execute_verdict(ward, stopped ? IPC__FATE__FATE_KILLED : IPC__FATE__FATE_FAULT);
}

static bool may_start(const struct supervisor *supervisor, const struct ward *ward)
{
    /* A manager that is stopping needs the others for its last commit. */
    if (supervisor->stopping && supervisor->wards[WARD_MANAGER].view.pid == 0)
        return false;
    return supervisor->now_ms >= ward->start_at_ms &&
           (ward->view.kind == PROCESS_CHECKPOINT || supervisor->inspection.by_incarnation == 0);
}

static void start(struct supervisor *supervisor, struct ward *ward)
{
    if (!spawn_ward(supervisor, ward)) {
        ward->start_at_ms = supervisor->now_ms + backoff_ms(++ward->view.short_lives);
        supervisor->view_changed = true;
        return;
    }
    ward->life =
        (struct life){.began_ms = supervisor->now_ms, .activity = IPC__ACTIVITY__ACTIVITY_WAITING};
    ward_set_state(supervisor, ward, PROCESS_STARTING);
    if (ward->view.kind == PROCESS_MANAGER) {
        supervisor->holdings.handed = 0;
        supervisor->holdings.handing = true;
    }
}

void wards_tend(struct supervisor *supervisor, uint64_t elapsed_ms)
{
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i];
        if (ward->view.pid != 0)
            watch(supervisor, ward, elapsed_ms);
        else if (may_start(supervisor, ward))
            start(supervisor, ward);
    }
}
