/* Forking and executing one child. */
#include "base/clock.h"
#include "supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

static const char *const programs[] = {
    [PROCESS_MANAGER] = "henbgw-gwmgr",
    [PROCESS_CHECKPOINT] = "henbgw-checkpoint",
    [PROCESS_WORKER] = "henbgw-sessmgr",
};

/* Beside henbgw, as in a build folder; else where it is installed. */
static void find_program(const char *executable, const char *program, struct buffer *path)
{
    char *resolved = realpath(executable, NULL);
    if (resolved != NULL)
        buffer_printf(path, "%s/%s", dirname(resolved), program);
    free(resolved);
    if (path->size > 0 && access(buffer_text(path), F_OK) == 0)
        return;
    path->size = 0;
    buffer_printf(path, "%s/%s", HENBGW_LIBEXEC_DIR, program);
}

/* What a terminal sends to the whole process group is for the supervisor alone. */
static void detach_from_signals(void)
{
    static const int ignored[] = {SIGHUP, SIGPIPE, SIGTTOU, SIGXFSZ};
    setpgid(0, 0);
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        signal(ignored[i], SIG_IGN);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static _Noreturn void become(const struct supervisor *supervisor, const struct ward *ward,
                             int tether, pid_t parent)
{
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent)
        _exit(EXIT_FAILURE);
    detach_from_signals();
    unsetenv("NOTIFY_SOCKET");
    dup2(tether, PROCESS_TETHER);
    fcntl(PROCESS_TETHER, F_SETFD, 0);

    const char *program = programs[ward->view.kind];
    struct buffer path = {0};
    find_program(supervisor->executable, program, &path);
    /* The index is there for `ps`. */
    char index[16];
    snprintf(index, sizeof index, "%u", ward->view.index);
    execl(buffer_text(&path), program, ward->view.kind == PROCESS_WORKER ? index : NULL, NULL);

    struct error error;
    error_set(&error, "cannot run %s: %s", buffer_text(&path), strerror(errno));
    log_printf(&supervisor->log, LOG_LEVEL_ERROR, "%s", error.text);
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.failure = error.text;
    tether_send(&(struct tether){.socket = PROCESS_TETHER}, &message.base, -1);
    _exit(EXIT_FAILURE);
}

static void send_launch(struct supervisor *supervisor, struct ward *ward)
{
    Ipc__Launch launch = IPC__LAUNCH__INIT;
    launch.site = &supervisor->site;
    launch.index = ward->view.index;
    launch.incarnation = ward->view.incarnation + 1;
    launch.predecessor = ward->view.last_fate;
    launch.active = supervisor->active;
    launch.discard_store = plans_discard_store(supervisor);
    Ipc__ToChild message = IPC__TO_CHILD__INIT;
    message.launch = &launch;
    message.tuning = &supervisor->tuning;
    tether_send(&ward->tether, &message.base,
                ward->view.kind == PROCESS_MANAGER ? supervisor->conf : -1);
}

bool spawn_ward(struct supervisor *supervisor, struct ward *ward)
{
    int ends[2] = {-1, -1};
    pid_t pid = -1;
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0) {
        ward->tether.socket = ends[0];
        send_launch(supervisor, ward);
        const pid_t parent = getpid();
        pid = fork();
        if (pid == 0)
            become(supervisor, ward, ends[1], parent);
    }
    if (pid < 0) {
        log_printf(&supervisor->log, LOG_LEVEL_ERROR, "cannot start %s: %s", ward_name(ward).text,
                   strerror(errno));
        tether_close(&ward->tether);
    }
    if (ends[1] >= 0)
        close(ends[1]);
    if (pid < 0)
        return false;
    ward->view.pid = (uint32_t)pid;
    ward->view.incarnation++;
    ward->view.started_unix_ms = clock_unix_ms();
    return true;
}
