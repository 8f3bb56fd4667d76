/* Putting a new configuration, or a new log level, in force in every process. */
#include "gwmgr/core/actions.h"
#include "gwmgr/private.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

/* `conf_file` is for the managers to come; -1 where the configuration stays. */
static void spread_tuning(struct shell *shell, enum log_level level, int conf_file)
{
    struct child *child = &shell->own->child;
    Ipc__Tuning tuning = process_tuning(shell->conf);
    tuning.log_level = level;
    process_copy_tuning(&child->tuning, &tuning, &child->log);
    shell->log = child->log;
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    message.tuning = &tuning;
    orders_tell(shell, &message, conf_file);
}

void shell_set_log_level(struct shell *shell, enum log_level level)
{
    spread_tuning(shell, level, -1);
}

static bool prepare_services(struct shell *shell, const struct conf *next, struct error *error)
{
    size_t id = 0;
    while (id < SERVICE_COUNT &&
           (services[id] == NULL || services[id]->prepare_reconfigure == NULL ||
            services[id]->prepare_reconfigure(shell->services[id], next, error)))
        id++;
    if (id == SERVICE_COUNT)
        return true;
    while (id-- > 0) {
        if (services[id] != NULL && services[id]->cancel_reconfigure != NULL)
            services[id]->cancel_reconfigure(shell->services[id]);
    }
    return false;
}

static void put_in_force(struct shell *shell, struct conf *next, int conf_file)
{
    struct conf *previous = shell->own->conf;
    shell->conf = shell->own->conf = next;
    spread_tuning(shell,
                  next->log.level == previous->log.level ? shell->log.level : next->log.level,
                  conf_file);
    if (shell->core != NULL)
        gwmgr_reconfigure(shell->core, next);
    for (size_t id = 0; id < SERVICE_COUNT; id++) {
        if (services[id] != NULL && services[id]->reconfigure != NULL)
            services[id]->reconfigure(shell->services[id], previous);
    }
    conf_free(previous);
}

static bool try_reload(struct shell *shell, struct reload_report *report)
{
    if (shell->stopping)
        return error_set(&report->error, "the manager is stopping");
    child_announce(&shell->own->child, IPC__ACTIVITY__ACTIVITY_WAITING);
    struct conf *next = conf_load(shell->conf->path, &report->error);
    if (next == NULL)
        return false;
    conf_reconcile(shell->conf, next, &report->changes);
    shell_enter(shell);

    const int conf_file = tether_pack_file(text_bytes(next->resolved));
    if (conf_file < 0)
        error_set(&report->error, "cannot keep the configuration in memory: %s", strerror(errno));
    const bool prepared = conf_file >= 0 && prepare_services(shell, next, &report->error);
    if (prepared)
        put_in_force(shell, next, conf_file);
    else
        conf_free(next);
    if (conf_file >= 0)
        close(conf_file);
    return prepared;
}

static void log_changes(const struct shell *shell, const conf_changes *changes)
{
    size_t waiting = 0;
    VEC_EACH (change, *changes) {
        waiting += change->needs_restart;
        log_printf(&shell->log, change->needs_restart ? LOG_LEVEL_WARN : LOG_LEVEL_INFO,
                   "reload: %s: %s%s", change->key, change->description,
                   change->needs_restart ? " (not in force: it needs a restart of henbgw)" : "");
    }
    VEC_EACH (warning, shell->conf->warnings)
        log_printf(&shell->log, LOG_LEVEL_WARN, "%s", *warning);
    log_printf(&shell->log, LOG_LEVEL_INFO, "reloaded %s: %zu changed, %zu waiting for a restart",
               shell->conf->path, changes->count - waiting, waiting);
}

bool shell_reload(struct shell *shell, struct reload_report *report)
{
    *report = (struct reload_report){0};
    if (try_reload(shell, report)) {
        log_changes(shell, &report->changes);
        return true;
    }
    conf_changes_free(&report->changes);
    report->changes = (conf_changes){0};
    log_printf(&shell->log, LOG_LEVEL_ERROR, "reload failed, and nothing changed: %s",
               report->error.text);
    return false;
}
