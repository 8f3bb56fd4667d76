/* The commands that show the gateway itself: status, processes, counters and settings. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/view.h"

static size_t workers_up(const struct shell *shell)
{
    size_t up = 0;
    for (size_t i = 0; i < shell->processes.count; i++)
        up += shell->processes.items[i].kind == PROCESS_WORKER &&
              shell->processes.items[i].state == PROCESS_RUNNING;
    return up;
}

void show_status(struct request *request)
{
    const struct shell *shell = request->shell;
    struct reply *reply = &request->reply;
    struct alarms *alarms = control_of(shell)->alarms;
    const struct totals totals = view_totals(request->core);
    alarms_update(alarms, shell);
    reply_text(reply, "state", view_gateway_state(shell));
    reply_text(reply, "version", HENBGW_VERSION);
    reply_number(reply, "pid", shell->supervisor_pid);
    reply_number(reply, "uptime_s", view_age_s(shell->started_unix_ms));
    reply_text(reply, "config", shell->conf->path);
    reply_text(reply, "sctp_stack", assoc_stack_name(assoc_stack_kind(shell->stack)));
    reply_text(reply, "access", net_endpoint_text(&shell->conf->access).text);
    reply_text(reply, "log_level", log_level_name(shell->log.level));
    reply_number(reply, "logical_enbs", shell->conf->logical_enbs.count);
    reply_number(reply, "mmes", totals.mmes);
    reply_number(reply, "mmes_up", totals.mmes_up);
    reply_number(reply, "mmes_overloaded", totals.mmes_overloaded);
    reply_number(reply, "cells", totals.cells);
    reply_number(reply, "cells_connecting", totals.cells_connecting);
    reply_number(reply, "cells_blocked", request->core != NULL ? request->core->blocked_cells : 0);
    reply_number(reply, "ues", totals.ues);
    reply_number(reply, "workers", shell->conf->workers);
    reply_number(reply, "workers_up", workers_up(shell));
    reply_number(reply, "alarms", alarms_count(alarms));
}

static void process_fields(struct reply *reply, const struct process_view *process)
{
    reply_text(reply, "process", process_name(process).text);
    reply_number_if(reply, "pid", process->pid != 0, process->pid);
    reply_text(reply, "state", process_state_name(process->state));
    reply_number_if(reply, "uptime_s", process->pid != 0, view_age_s(process->started_unix_ms));
    reply_number(reply, "restarts", process->restarts);
}

void show_workers(struct request *request)
{
    static const struct journal idle = {.next_event = 1};
    struct reply *reply = &request->reply;
    reply_list(reply, "workers",
               "worker pid state uptime_s restarts cells ues backlog shedding_steps", NULL);
    for (uint32_t i = 0; i < request->shell->conf->workers; i++) {
        const struct process_view *process = view_process(request->shell, PROCESS_WORKER, i);
        const struct process_view unknown = {.kind = PROCESS_WORKER, .index = i};
        const struct journal *journal = request->core != NULL ? &request->core->workers[i] : &idle;
        reply_row(reply);
        reply_number(reply, "worker", i);
        process_fields(reply, process != NULL ? process : &unknown);
        reply_number(reply, "cells", journal->cells);
        reply_number(reply, "ues", journal->ues);
        reply_number(reply, "events", journal->answered);
        reply_number(reply, "backlog", journal_backlog(journal));
        reply_number(reply, "shedding_steps", journal->shedding.cut);
        reply_close(reply);
    }
}

static void store_object(struct reply *reply, const struct gwmgr *core)
{
    const struct store_link *store = &core->store;
    const bool failing = store->error.text[0] != '\0';
    reply_object(reply, "store");
    reply_text(reply, "path", core->conf->state_dir);
    reply_text(reply, "state",
               failing                      ? "failing"
               : view_store_is_silent(core) ? "silent"
               : store->incarnation == 0    ? "starting"
                                            : "ok");
    reply_number(reply, "size_bytes", store->size);
    reply_number(reply, "checkpoint_lag_ms", view_checkpoint_lag_us(core) / 1000);
    reply_text(reply, "error", failing ? store->error.text : NULL);
    reply_text(reply, "moved_to", store->moved_to.text[0] != '\0' ? store->moved_to.text : NULL);
    reply_close(reply);
}

static void journal_row(struct reply *reply, const struct gwmgr *core,
                        const struct journal *journal)
{
    const uint64_t stop_at_ms = journal->overload_stop_at_ms;
    reply_row(reply);
    reply_number(reply, "worker", journal->index);
    reply_bool(reply, "protected", !journal->held.broken);
    reply_number(reply, "recoveries", journal->recoveries);
    reply_time(reply, "last_recovery", journal->recovered_unix_ms);
    reply_number(reply, "checkpoint_lag_ms", held_lag_us(&journal->held, core->now_us) / 1000);
    reply_number(reply, "journal_bytes", journal->size + journal->held.size);
    reply_number(reply, "set_aside", journal->set_aside);
    reply_number_if(reply, "overload_stop_in_ms", stop_at_ms != 0,
                    stop_at_ms - MIN_OF(stop_at_ms, core->now_ms));
    reply_close(reply);
}

void show_recovery(struct request *request)
{
    const struct gwmgr *core = request->core;
    struct reply *reply = &request->reply;
    reply_bool(reply, "restart_pending", request->shell->restart_pending);
    if (core != NULL)
        store_object(reply, core);
    else
        reply_null(reply, "store");

    reply_list(reply, "processes", "process pid state uptime_s restarts last_end backing_off",
               NULL);
    VEC_EACH (process, request->shell->processes) {
        reply_row(reply);
        process_fields(reply, process);
        reply_text(reply, "last_end",
                   process->last_fate != IPC__FATE__FATE_NONE
                       ? process_fate_name(process->last_fate)
                       : NULL);
        reply_bool(reply, "backing_off", process->backing_off);
        reply_close(reply);
    }
    reply_list(reply, "workers",
               "worker protected recoveries checkpoint_lag_ms journal_bytes set_aside "
               "overload_stop_in_ms",
               NULL);
    for (uint32_t i = 0; core != NULL && i < core->conf->workers; i++)
        journal_row(reply, core, &core->workers[i]);
}

/* The upper bound of the bucket that holds that share of the samples; null in the last. */
static void latency_quantile(struct reply *reply, const char *key, const struct counters *counters,
                             uint64_t total, uint64_t per_mille)
{
    unsigned bucket = 0;
    for (uint64_t seen = counters->latency[0]; seen * 1000 < total * per_mille;)
        seen += counters->latency[++bucket];
    reply_number_if(reply, key, total > 0 && bucket < LATENCY_BUCKETS - 1,
                    (uint64_t)LATENCY_FIRST_US << bucket);
}

static void latency_object(struct reply *reply, const struct counters *counters)
{
    uint64_t total = 0;
    for (size_t i = 0; i < LATENCY_BUCKETS; i++)
        total += counters->latency[i];
    reply_object(reply, "latency");
    reply_number(reply, "count", total);
    reply_number_if(reply, "mean_us", total > 0, counters->latency_sum_us / MAX_OF(total, 1));
    latency_quantile(reply, "p50_us", counters, total, 500);
    latency_quantile(reply, "p99_us", counters, total, 990);
    latency_quantile(reply, "p999_us", counters, total, 999);
    reply_close(reply);
}

static void message_counts(struct reply *reply, const struct counters *counters)
{
    static const char *const keys[DIRECTION_COUNT] = {[FROM_CELL] = "from_cell",
                                                      [TO_CELL] = "to_cell",
                                                      [FROM_MME] = "from_mme",
                                                      [TO_MME] = "to_mme"};
    uint64_t totals[DIRECTION_COUNT] = {0};
    reply_list(reply, "messages", "procedure from_cell to_mme from_mme to_cell", NULL);
    for (size_t procedure = 0; procedure <= S1AP_PROCEDURE_COUNT; procedure++) {
        if (!view_procedure_was_seen(counters, procedure))
            continue;
        reply_row(reply);
        reply_text(reply, "procedure", view_procedure_name(procedure));
        for (size_t i = 0; i < DIRECTION_COUNT; i++) {
            reply_number(reply, keys[i], counters->messages[i][procedure]);
            totals[i] += counters->messages[i][procedure];
        }
        reply_close(reply);
    }
    reply_object(reply, "totals");
    for (size_t i = 0; i < DIRECTION_COUNT; i++)
        reply_number(reply, keys[i], totals[i]);
    reply_close(reply);
}

void show_counters(struct request *request)
{
    const struct counters *counters = &request->core->counters;
    struct reply *reply = &request->reply;
    message_counts(reply, counters);
    reply_object(reply, "drops");
    for (enum drop reason = 0; reason < DROP_COUNT; reason++)
        reply_number(reply, drop_name(reason).name, counters->drops[reason]);
    reply_close(reply);
    reply_object(reply, "events");
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        reply_number(reply, counter_name(counter).name, counters->events[counter]);
    reply_close(reply);
    latency_object(reply, counters);
}

void show_config(struct request *request)
{
    reply_json(&request->reply, "config", conf_to_json(request->shell->conf));
}
