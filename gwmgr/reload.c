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

/* Takes over `next`. */
static bool try_reload(struct shell *shell, struct conf *next, struct reload_report *report)
{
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

static void move_waiters(struct reloads *reloads)
{
    while (!list_is_empty(&reloads->next_waiters))
        list_append(&reloads->waiters, reloads->next_waiters.next);
    reloads->again = false;
}

static void conclude(struct shell *shell, const struct reload_report *report)
{
    if (report->applied)
        log_changes(shell, &report->changes);
    else
        log_printf(&shell->log, LOG_LEVEL_ERROR, "reload failed, and nothing changed: %s",
                   report->error.text);
    for (struct list *head = &shell->own->reloads.waiters; !list_is_empty(head);) {
        struct reload_waiter *waiter = LIST_OWNER(head->next, struct reload_waiter, node);
        list_remove(&waiter->node);
        waiter->finished(waiter, report);
    }
}

/* On a thread of the pool: a name server or a file system may take many seconds. */
static void load(uv_work_t *work)
{
    struct reloads *reloads = LIST_OWNER(work, struct reloads, work);
    reloads->loaded = conf_load(reloads->path, &reloads->error);
}

static void on_loaded(uv_work_t *work, int status);

static void begin_loading(struct shell *shell)
{
    struct reloads *reloads = &shell->own->reloads;
    move_waiters(reloads);
    reloads->loading = true;
    reloads->path = shell->conf->path; /* only on_loaded() replaces `conf` */
    reloads->work.data = shell;
    uv_queue_work(shell->loop, &reloads->work, load, on_loaded);
}

static void on_loaded(uv_work_t *work, int status)
{
    (void)status;
    struct shell *shell = work->data;
    struct reloads *reloads = &shell->own->reloads;
    reloads->loading = false;
    if (shell->stopping) {
        conf_free(reloads->loaded);
        return;
    }
    struct reload_report report = {.error = reloads->error};
    report.applied = reloads->loaded != NULL && try_reload(shell, reloads->loaded, &report);
    conclude(shell, &report);
    conf_changes_free(&report.changes);
    if (reloads->again)
        begin_loading(shell);
}

void reloads_abandon(struct shell *shell)
{
    struct reloads *reloads = &shell->own->reloads;
    if (!reloads->loading && !reloads->again)
        return;
    move_waiters(reloads);
    conclude(shell, &(struct reload_report){.error = {"the manager is stopping"}});
}

void shell_reload(struct shell *shell, struct reload_waiter *waiter)
{
    struct reloads *reloads = &shell->own->reloads;
    reloads->again = true;
    if (waiter != NULL)
        list_append(&reloads->next_waiters, &waiter->node);
    if (shell->stopping)
        reloads_abandon(shell);
    else if (!reloads->loading)
        begin_loading(shell);
    else
        log_printf(&shell->log, LOG_LEVEL_INFO, "a reload waits for the one before it");
}
