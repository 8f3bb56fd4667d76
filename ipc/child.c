#include "ipc/child.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXIT_USAGE 2

static void answer_options(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        printf("%s %s\n", program_invocation_short_name, HENBGW_VERSION);
        exit(EXIT_SUCCESS);
    }
    if (argc == 2 && strcmp(argv[1], "--help") == 0) {
        printf("%s is a part of henbgw, which starts it. See henbgw --help.\n",
               program_invocation_short_name);
        exit(EXIT_SUCCESS);
    }
}

enum tether_result child_receive(struct child *child, Ipc__ToChild **message, int *descriptor)
{
    const enum tether_result result =
        tether_receive(&child->tether, &ipc__to_child__descriptor, (void **)message, descriptor);
    if (result == TETHER_MESSAGE && (*message)->tuning != NULL)
        process_copy_tuning(&child->tuning, (*message)->tuning, &child->log);
    return result;
}

void child_open(struct child *child, enum process_kind kind, int argc, char **argv)
{
    answer_options(argc, argv);
    *child = (struct child){.tether.socket = PROCESS_TETHER, .reported = IPC__HEARTBEAT__INIT};
    Ipc__ToChild *message = NULL;
    if (child_receive(child, &message, &child->launch_descriptor) != TETHER_MESSAGE ||
        message->launch == NULL || message->launch->site == NULL) {
        fprintf(stderr, "%s is started by henbgw; run henbgw -c FILE\n",
                program_invocation_short_name);
        _exit(EXIT_USAGE);
    }
    /* Executing a file that has capabilities clears this. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);

    struct buffer copy = {0};
    message_pack(&message->base, &copy);
    child->first = ipc__to_child__unpack(NULL, copy.size, copy.data);
    buffer_free(&copy);
    child->launch = child->first->launch;
    child->run_dir = memory_string(child->launch->site->run_dir);
    child->state_dir = memory_string(child->launch->site->state_dir);
    child->name = process_label(kind, child->launch->index);
    child->log.process = child->name.text;
}

void child_close(struct child *child)
{
    tether_close(&child->tether);
    ipc__to_child__free_unpacked(child->first, NULL);
    free(child->run_dir);
    free(child->state_dir);
}

/* Root without capabilities may not pass through another user's home: go by the open folder. */
static void keep_reachable(char **path, int folder)
{
    if (folder < 0)
        return;
    if (access(*path, F_OK) == 0 || errno != EACCES) {
        close(folder);
        return;
    }
    struct label detour;
    snprintf(detour.text, sizeof detour.text, "/proc/self/fd/%d", folder);
    free(*path);
    *path = memory_string(detour.text);
}

bool child_drop_privileges(struct child *child, struct error *error)
{
    const int run_dir = open(child->run_dir, O_PATH | O_CLOEXEC);
    const int state_dir = open(child->state_dir, O_PATH | O_CLOEXEC);

    /* This ends past the last capability, or at once in a process that may not drop any. */
    unsigned long capability = 0;
    while (prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) == 0)
        capability++;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    const struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || syscall(SYS_capset, &header, none) != 0)
        return error_set(error, "cannot give up privileges: %s", strerror(errno));

    keep_reachable(&child->run_dir, run_dir);
    keep_reachable(&child->state_dir, state_dir);
    return true;
}

void child_tell(struct child *child, const Ipc__FromChild *message, int descriptor)
{
    tether_send(&child->tether, &message->base, descriptor);
}

void child_announce(struct child *child, Ipc__Activity activity)
{
    /* A supervisor that does not read gets no pile of heartbeats. */
    tether_flush(&child->tether);
    if (tether_is_backed_up(&child->tether))
        return;
    child->reported.activity = activity;
    child->reported.ready = child->ready;
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.heartbeat = &child->reported;
    child_tell(child, &message, -1);
}

bool child_beat(struct child *child, uint64_t now_ms)
{
    const bool due = now_ms >= child->next_beat_ms;
    if (due)
        child->next_beat_ms = now_ms + CHILD_BEAT_MS;
    if (due || child->reported.activity != IPC__ACTIVITY__ACTIVITY_SERVING ||
        child->reported.ready != child->ready)
        child_announce(child, IPC__ACTIVITY__ACTIVITY_SERVING);
    return due;
}

bool child_must_stop(struct child *child)
{
    for (;;) {
        Ipc__ToChild *message = NULL;
        int descriptor = -1;
        const enum tether_result result = child_receive(child, &message, &descriptor);
        if (result != TETHER_MESSAGE)
            return result == TETHER_CLOSED;
        if (message->order == IPC__ORDER__ORDER_STOP)
            return true;
    }
}

int child_fail(struct child *child, const struct error *error)
{
    log_printf(&child->log, LOG_LEVEL_ERROR, "%s", error->text);
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.failure = (char *)error->text;
    child_tell(child, &message, -1);
    return EXIT_FAILURE;
}
