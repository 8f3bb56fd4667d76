/* The commands that change something. Each may be repeated without harm. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/lookup.h"
#include "gwmgr/control/view.h"
#include "gwmgr/core/actions.h"
#include "gwmgr/pair/show.h"

#include <string.h>

void act_drain_mme(struct request *request)
{
    const bool drain = request->command.id == COMMAND_DRAIN_MME;
    struct mme_set mmes;
    if (!lookup_mmes(request, &mmes))
        return;
    uint64_t ues = 0;
    for (size_t i = 0; i < mmes.count; i++) {
        gwmgr_drain_mme(request->core, mmes.items[i], drain);
        ues += view_mme_ues(mmes.items[i]);
    }
    const char *name = command_text(&request->command, "MME");
    if (drain)
        reply_printf(&request->reply, "result", "MME %s is drained; UEs still on it: %ju.", name,
                     (uintmax_t)ues);
    else
        reply_printf(&request->reply, "result", "MME %s takes new UEs.", name);
}

void act_block_cell(struct request *request)
{
    const bool block = request->command.id == COMMAND_BLOCK_CELL;
    uint64_t key;
    if (!lookup_cell_key(request, &key))
        return;
    const bool changes = view_is_blocked(request->core, key) != block;
    if (!gwmgr_block_cell(request->core, key, block)) {
        request_fail(request, "too many cells are blocked; unblock one, or use admission.cells");
        return;
    }
    reply_printf(&request->reply, "result", "Cell %s %s.", enb_id_text(enb_id_from_key(key)).text,
                 block     ? "is blocked"
                 : changes ? "is no longer blocked"
                           : "was not blocked");
}

void act_reset_cell(struct request *request)
{
    struct cell *cell = lookup_connected_cell(request);
    if (cell == NULL)
        return;
    const struct label id = enb_id_text(enb_id_from_key(cell->key));
    if (!cell->ready) {
        request_fail(request, "cell %s has not finished S1 Setup", id.text);
        return;
    }
    reply_printf(&request->reply, "result", "Cell %s is being reset; its UEs: %u.", id.text,
                 cell->ues);
    gwmgr_reset_cell(request->core, cell);
}

void act_disconnect_cell(struct request *request)
{
    struct cell *cell = lookup_connected_cell(request);
    if (cell == NULL)
        return;
    reply_printf(&request->reply, "result", "Cell %s is disconnected.",
                 enb_id_text(enb_id_from_key(cell->key)).text);
    gwmgr_disconnect_cell(request->core, cell);
}

static enum s1ap_overload_action chosen_action(const struct command *command)
{
    const char *name = command_text(command, "ACTION");
    for (enum s1ap_overload_action action = 0; action < S1AP_OVERLOAD_ACTION_COUNT; action++)
        if (name != NULL && strcmp(name, s1ap_overload_action_name(action)) == 0)
            return action;
    return S1AP_REJECT_SIGNALLING;
}

void act_start_overload(struct request *request)
{
    const char *name = command_text(&request->command, "MME");
    const enum s1ap_overload_action action = chosen_action(&request->command);
    const uint32_t percent = (uint32_t)command_number(
        &request->command, "PERCENT", request->core->conf->overload.default_percent);
    struct mme_set mmes;
    if (!lookup_mmes(request, &mmes))
        return;
    size_t started = 0;
    for (size_t i = 0; i < mmes.count; i++) {
        if (mmes.items[i]->state == MME_UP) {
            gwmgr_start_overload(request->core, mmes.items[i], action, percent);
            started++;
        }
    }
    if (started == 0)
        request_fail(request, "MME %s is not up", name);
    else
        reply_printf(&request->reply, "result", "MME %s is overloaded: %s at %u%% of the cells.",
                     name, s1ap_overload_action_name(action), percent);
}

void act_stop_overload(struct request *request)
{
    struct mme_set mmes;
    if (!lookup_mmes(request, &mmes))
        return;
    bool was_overloaded = false;
    for (size_t i = 0; i < mmes.count; i++) {
        was_overloaded |= mmes.items[i]->overload.active;
        if (mmes.items[i]->state == MME_UP || mmes.items[i]->overload.active)
            gwmgr_stop_overload(request->core, mmes.items[i]);
    }
    reply_printf(&request->reply, "result", "MME %s %s overloaded.",
                 command_text(&request->command, "MME"),
                 was_overloaded ? "is no longer" : "was not");
}

/* The CLI then waits for the new processes, as this one may be among the old. */
void act_restart(struct request *request)
{
    static const enum restart_target targets[COMMAND_COUNT] = {
        [COMMAND_RESTART_WORKER] = RESTART_WORKER,
        [COMMAND_RESTART_CHECKPOINT] = RESTART_CHECKPOINT,
        [COMMAND_RESTART_MANAGER] = RESTART_MANAGER,
        [COMMAND_RESTART_ALL] = RESTART_ALL,
    };
    static const enum process_kind kinds[] = {
        [RESTART_WORKER] = PROCESS_WORKER,
        [RESTART_CHECKPOINT] = PROCESS_CHECKPOINT,
        [RESTART_MANAGER] = PROCESS_MANAGER,
    };
    const enum restart_target target = targets[request->command.id];
    struct error error;
    uint32_t worker;
    if (!lookup_worker(request, &worker))
        return;
    if (!shell_restart(request->shell, target, worker, &error)) {
        request_fail(request, "%s", error.text);
        return;
    }
    reply_list(&request->reply, "restarted", "process old_pid", NULL);
    VEC_EACH (process, request->shell->processes) {
        if (target != RESTART_ALL && process != view_process(request->shell, kinds[target], worker))
            continue;
        reply_row(&request->reply);
        reply_text(&request->reply, "process", process_name(process).text);
        reply_number_if(&request->reply, "old_pid", process->pid != 0, process->pid);
        reply_close(&request->reply);
    }
}

void act_set_log_level(struct request *request)
{
    const char *name = command_text(&request->command, "LEVEL");
    for (enum log_level level = 0; level < LOG_LEVEL_COUNT; level++)
        if (strcmp(name, log_level_name(level)) == 0)
            shell_set_log_level(request->shell, level);
    reply_printf(&request->reply, "result", "The log level is %s.", name);
}

void act_clear_counters(struct request *request)
{
    gwmgr_clear_counters(request->core);
    refusals_clear(&control_of(request->shell)->refusals);
    legs_clear_counters(request->shell);
    reply_text(&request->reply, "result", "Counters and errors are cleared.");
}

static void reply_reloaded(struct request *request, const conf_changes *changes)
{
    struct reply *reply = &request->reply;
    size_t deferred = 0;
    reply_list(reply, "changes", "key needs_restart change", NULL);
    VEC_EACH (change, *changes) {
        deferred += change->needs_restart;
        reply_row(reply);
        reply_text(reply, "key", change->key);
        reply_text(reply, "change", change->description);
        reply_bool(reply, "needs_restart", change->needs_restart);
        reply_close(reply);
    }
    const struct conf *conf = request->shell->conf;
    reply_list(reply, "warnings", "warning", NULL);
    for (size_t i = 0; i < conf->warnings.count; i++) {
        reply_row(reply);
        reply_text(reply, "warning", conf->warnings.items[i]);
        reply_close(reply);
    }
    if (changes->count == 0)
        reply_text(reply, "result", "Reloaded; nothing has changed.");
    else
        reply_printf(reply, "result",
                     "Reloaded. Changes in force: %zu; waiting for the gateway's next start: %zu.",
                     changes->count - deferred, deferred);
}

struct reloading {
    struct reload_waiter waiter;
    struct request *request;
};

static void on_reloaded(struct reload_waiter *waiter, const struct reload_report *report)
{
    struct request *request = LIST_OWNER(waiter, struct reloading, waiter)->request;
    if (report->applied)
        reply_reloaded(request, &report->changes);
    else
        request_fail(request, "nothing was changed: %s", report->error.text);
    request_wake(request);
}

static enum request_step await_reload(struct request *request, void *state)
{
    (void)request;
    return list_is_linked(&((struct reloading *)state)->waiter.node) ? REQUEST_WAIT : REQUEST_DONE;
}

static void withdraw(void *state)
{
    list_remove(&((struct reloading *)state)->waiter.node);
}

void act_reload(struct request *request)
{
    struct reloading *reloading =
        request_continue(request, await_reload, sizeof *reloading, withdraw);
    *reloading = (struct reloading){{.finished = on_reloaded}, request};
    shell_reload(request->shell, &reloading->waiter);
}
