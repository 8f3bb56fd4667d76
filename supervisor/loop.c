/* The supervisor's one loop. */
#include "base/clock.h"
#include "supervisor/supervisor.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define TICK_MS UINT64_C(50)
#define MAX_WARDS (WARD_FIRST_WORKER + CONF_MAX_WORKERS)

static const int handled[] = {SIGCHLD, SIGHUP, SIGINT, SIGTERM};

static sigset_t handled_signals(void)
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(handled); i++)
        sigaddset(&set, handled[i]);
    return set;
}

void loop_block_signals(void)
{
    const sigset_t set = handled_signals();
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Were it ignored, as a parent may have left it, children would leave no status. */
    struct sigaction action;
    if (sigaction(SIGCHLD, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);
}

static void read_signals(struct supervisor *supervisor, int signals)
{
    struct signalfd_siginfo info;
    while (read(signals, &info, sizeof info) == (ssize_t)sizeof info) {
        if (info.ssi_signo == SIGHUP) {
            supervisor->reload_wanted = true;
        } else if (info.ssi_signo != SIGCHLD && !supervisor->stopping) {
            log_printf(&supervisor->log, LOG_LEVEL_INFO, "stopping on SIG%s",
                       sigabbrev_np((int)info.ssi_signo));
            plans_stop(supervisor, EXIT_SUCCESS);
        }
    }
    wards_reap(supervisor);
}

static void inform_manager(struct supervisor *supervisor)
{
    struct ward *manager = &supervisor->wards[WARD_MANAGER];
    if (supervisor->view_changed && !tether_is_backed_up(&manager->tether)) {
        supervisor->view_changed = false;
        Ipc__Process *views[MAX_WARDS];
        Ipc__Processes processes = wards_describe(supervisor, views);
        Ipc__ToChild message = IPC__TO_CHILD__INIT;
        message.processes = &processes;
        tether_send(&manager->tether, &message.base, -1);
    }
    holdings_hand_on(&supervisor->holdings, manager);
}

static void wait_and_read(struct supervisor *supervisor, int signals)
{
    struct pollfd polled[MAX_WARDS + 1];
    const size_t count = supervisor->ward_count;
    uint64_t timeout_ms = TICK_MS;
    for (size_t i = 0; i < count; i++) {
        const struct ward *ward = &supervisor->wards[i];
        const short events = tether_is_backed_up(&ward->tether) ? POLLIN | POLLOUT : POLLIN;
        polled[i] = (struct pollfd){.fd = ward->tether.socket, .events = events};
        if (ward->view.pid == 0 && ward->start_at_ms > supervisor->now_ms)
            timeout_ms = MIN_OF(timeout_ms, ward->start_at_ms - supervisor->now_ms);
    }
    polled[count] = (struct pollfd){.fd = signals, .events = POLLIN};
    poll(polled, count + 1, (int)timeout_ms);

    supervisor->now_ms = clock_monotonic_ms();
    for (size_t i = 0; i < count; i++) {
        if (polled[i].revents == 0)
            continue;
        tether_flush(&supervisor->wards[i].tether);
        messages_read(supervisor, &supervisor->wards[i]);
    }
    if (polled[count].revents != 0)
        read_signals(supervisor, signals);
}

int loop_run(struct supervisor *supervisor)
{
    const sigset_t set = handled_signals();
    const int signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    if (signals < 0) {
        log_printf(&supervisor->log, LOG_LEVEL_ERROR, "signalfd: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    const uint64_t watchdog_ms = notify_watchdog_ms();
    uint64_t watchdog_at_ms = 0;
    uint64_t elapsed_ms = 0;
    supervisor->now_ms = clock_monotonic_ms();
    while (plans_advance(supervisor)) {
        wards_tend(supervisor, elapsed_ms);
        inform_manager(supervisor);
        if (watchdog_ms != 0 && supervisor->now_ms >= watchdog_at_ms) {
            watchdog_at_ms = supervisor->now_ms + watchdog_ms;
            notify_send("WATCHDOG=1");
        }
        const uint64_t before_ms = supervisor->now_ms;
        wait_and_read(supervisor, signals);
        /* Time in which this process did not run either, as in a paused machine, is no hang. */
        elapsed_ms = MIN_OF(supervisor->now_ms - before_ms, 2 * TICK_MS);
    }
    close(signals);
    if (supervisor->exit_status == EXIT_SUCCESS)
        log_printf(&supervisor->log, LOG_LEVEL_INFO, "stopped");
    return supervisor->exit_status;
}
