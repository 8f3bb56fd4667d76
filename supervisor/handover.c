/* Executing a new supervisor in this process, which keeps its pid, children and descriptors. */
#include "supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define VARIABLE "HENBGW_HANDOVER"
#define TRIAL_SECONDS 5

/* The locks stay open across exec in any case. */
static void set_inheritance(const struct supervisor *supervisor, bool inherited)
{
    const int flags = inherited ? 0 : FD_CLOEXEC;
    fcntl(supervisor->conf, F_SETFD, flags);
    for (size_t i = 0; i < supervisor->ward_count; i++)
        fcntl(supervisor->wards[i].tether.socket, F_SETFD, flags);
    VEC_EACH (holding, supervisor->holdings.all)
        fcntl(holding->descriptor, F_SETFD, flags);
}

/* If the new binary died at once, every child would die with it. */
static bool runs(const char *executable)
{
    const pid_t pid = fork();
    if (pid == 0) {
        unsetenv(VARIABLE);
        dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
        alarm(TRIAL_SECONDS);
        execl(executable, "henbgw", "--version", NULL);
        _exit(EXIT_FAILURE);
    }
    int status = 0;
    return pid > 0 && waitpid(pid, &status, 0) == pid && status == 0;
}

static int pack(struct supervisor *supervisor)
{
    Ipc__Process *views[WARD_FIRST_WORKER + CONF_MAX_WORKERS];
    int32_t tethers[COUNT_OF(views)];
    Ipc__Processes processes = wards_describe(supervisor, views);
    for (size_t i = 0; i < supervisor->ward_count; i++)
        tethers[i] = supervisor->wards[i].tether.socket;
    VEC(Ipc__Holding *) holdings = {0};
    VEC_EACH (holding, supervisor->holdings.all)
        VEC_PUSH(holdings, holding);

    Ipc__Handover handover = IPC__HANDOVER__INIT;
    handover.site = &supervisor->site;
    handover.tuning = &supervisor->tuning;
    handover.active = supervisor->active;
    handover.conf = supervisor->conf;
    handover.tethers = tethers;
    handover.n_tethers = supervisor->ward_count;
    handover.processes = &processes;
    handover.holdings = holdings.items;
    handover.n_holdings = holdings.count;
    struct buffer packed = {0};
    const int file = tether_pack_file(message_pack(&handover.base, &packed));
    buffer_free(&packed);
    VEC_FREE(holdings);
    return file;
}

void handover_execute(struct supervisor *supervisor)
{
    if (!runs(supervisor->executable)) {
        log_printf(&supervisor->log, LOG_LEVEL_ERROR,
                   "%s does not run, so the present supervisor stays", supervisor->executable);
        return;
    }
    const int file = pack(supervisor);
    char number[16];
    snprintf(number, sizeof number, "%d", file);
    if (file >= 0 && fcntl(file, F_SETFD, 0) == 0 && setenv(VARIABLE, number, 1) == 0) {
        set_inheritance(supervisor, true);
        execv(supervisor->executable, supervisor->argv);
    }
    log_printf(&supervisor->log, LOG_LEVEL_ERROR, "cannot execute %s: %s", supervisor->executable,
               strerror(errno));
    set_inheritance(supervisor, false);
    unsetenv(VARIABLE);
    if (file >= 0)
        close(file);
}

bool handover_is_offered(void)
{
    return getenv(VARIABLE) != NULL;
}

static bool is_whole(const Ipc__Handover *handover)
{
    return handover != NULL && handover->site != NULL && handover->tuning != NULL &&
           handover->processes != NULL && handover->site->workers <= CONF_MAX_WORKERS &&
           handover->n_tethers == WARD_FIRST_WORKER + handover->site->workers &&
           handover->processes->n_processes == handover->n_tethers;
}

static void resume(struct supervisor *supervisor, const Ipc__Handover *handover)
{
    site_set(supervisor, handover->site);
    process_copy_tuning(&supervisor->tuning, handover->tuning, &supervisor->log);
    supervisor->active = handover->active;
    supervisor->conf = handover->conf;
    supervisor->ready = true;
    supervisor->view_changed = true;
    wards_create(supervisor);
    for (size_t i = 0; i < supervisor->ward_count; i++) {
        struct ward *ward = &supervisor->wards[i];
        const ProtobufCMessage plain = ward->view.base;
        ward->view = *handover->processes->processes[i];
        ward->view.base = plain;
        ward->tether.socket = handover->tethers[i];
        ward->life.activity = IPC__ACTIVITY__ACTIVITY_WAITING;
    }
    for (size_t i = 0; i < handover->n_holdings; i++)
        holdings_add(&supervisor->holdings, handover->holdings[i],
                     handover->holdings[i]->descriptor);
    set_inheritance(supervisor, false);
    log_printf(&supervisor->log, LOG_LEVEL_INFO, "henbgw %s has taken over as the supervisor",
               HENBGW_VERSION);
}

bool handover_accept(struct supervisor *supervisor, struct error *error)
{
    const char *number = getenv(VARIABLE);
    uint64_t file = 0;
    struct buffer packed = {0};
    struct arena arena = {0};
    const Ipc__Handover *handover = NULL;
    if (number != NULL && text_parse_number(number, INT32_MAX, &file) &&
        tether_read_file((int)file, &packed))
        handover = message_unpack(&arena, &ipc__handover__descriptor, buffer_bytes(&packed));
    const bool whole = is_whole(handover);
    if (whole) {
        close((int)file);
        unsetenv(VARIABLE);
        resume(supervisor, handover);
    }
    arena_free(&arena);
    buffer_free(&packed);
    return whole || error_set(error, "%s is for henbgw's own use; unset it", VARIABLE);
}
