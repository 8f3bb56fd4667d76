/* What every child of the supervisor does: learn who it is, send heartbeats, take orders. */
#pragma once

#include "ipc/process.h"
#include "ipc/tether.h"

struct child {
    struct tether tether;
    struct log log;
    struct label name;
    Ipc__Launch *launch;
    int launch_descriptor; /* what came with the launch, or -1 */
    char *run_dir;         /* the site's folders, as this process can reach them */
    char *state_dir;
    Ipc__Tuning tuning;
    bool ready; /* set by the child, for its next heartbeat */
    Ipc__Heartbeat reported;
    uint64_t next_beat_ms;
    Ipc__ToChild *first; /* owns `launch` */
};

/* Exits with a message where henbgw did not start this process, and after --version or --help. */
void child_open(struct child *child, enum process_kind kind, int argc, char **argv);
void child_close(struct child *child);

/* Gives up every capability for good. Call it before the first thread starts. */
bool child_drop_privileges(struct child *child, struct error *error);

/* Sends a heartbeat where one is due or has news. True if it was due. */
bool child_beat(struct child *child, uint64_t now_ms);

/* Asks for more patience until the next heartbeat. */
void child_announce(struct child *child, Ipc__Activity activity);

/* As tether_receive(), and applies a new tuning. */
enum tether_result child_receive(struct child *child, Ipc__ToChild **message, int *descriptor);

/* For a child whose only order is to stop: reads all messages, and says whether to. */
bool child_must_stop(struct child *child);

void child_tell(struct child *child, const Ipc__FromChild *message, int descriptor);

/* Logs why this process cannot work, and tells the supervisor. Returns its exit status. */
int child_fail(struct child *child, const struct error *error);
