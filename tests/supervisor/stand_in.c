/*
 * Plays any child of the supervisor, by the name that it is run under. It logs its launch, and
 * misbehaves on demand: SIGUSR1 makes it hang, and SIGUSR2 crash in the store.
 */
#include "base/clock.h"
#include "ipc/child.h"

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static volatile sig_atomic_t demand;

static void note_demand(int signal_number)
{
    demand = signal_number;
}

int main(int argc, char **argv)
{
    signal(SIGUSR1, note_demand);
    signal(SIGUSR2, note_demand);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    struct child child;
    child_open(&child,
               strstr(argv[0], "gwmgr") != NULL     ? PROCESS_MANAGER
               : strstr(argv[0], "sessmgr") != NULL ? PROCESS_WORKER
                                                    : PROCESS_CHECKPOINT,
               argc, argv);
    child.ready = true;
    child_beat(&child, clock_monotonic_ms());
    log_printf(&child.log, LOG_LEVEL_INFO, "is %" PRIu64 " after %s%s", child.launch->incarnation,
               process_fate_name(child.launch->predecessor),
               child.launch->discard_store ? ", and discards the store" : "");
    while (!child_must_stop(&child)) {
        while (demand == SIGUSR1)
            pause();
        if (demand == SIGUSR2) {
            child_announce(&child, IPC__ACTIVITY__ACTIVITY_IN_STORE);
            abort();
        }
        child_beat(&child, clock_monotonic_ms());
        poll(&(struct pollfd){.fd = PROCESS_TETHER, .events = POLLIN}, 1, CHILD_BEAT_MS);
    }
    child_close(&child);
    return EXIT_SUCCESS;
}
