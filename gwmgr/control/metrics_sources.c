/* The metrics of S1, and of the gateway's own processes. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/view.h"

#include <stdio.h>

void metrics_of_gateway(const struct shell *shell, struct metrics *metrics)
{
    struct gwmgr *core = shell->core;
    const struct totals totals = view_totals(core);
    metrics_family(metrics, "build_info", METRIC_GAUGE, "Always 1, with the manager's version.");
    metrics_sample(metrics, METRIC_LABELS("version", HENBGW_VERSION), 1);
    metrics_single(metrics, "start_time_seconds", METRIC_GAUGE, "When the gateway was started.",
                   (double)shell->started_unix_ms / 1e3);
    metrics_single(metrics, "serving", METRIC_GAUGE, "1 unless starting, stopping or on standby.",
                   core != NULL && core->phase == GWMGR_SERVING);
    if (core == NULL)
        return;
    metrics_single(metrics, "ues", METRIC_GAUGE, "UEs that have a context.", (double)totals.ues);
    metrics_single(metrics, "ues_limit", METRIC_GAUGE, "The setting limits.ues.",
                   core->conf->limits.ues);
    metrics_single(metrics, "cells_connecting", METRIC_GAUGE,
                   "Associations of cells that are not set up.", (double)totals.cells_connecting);
    metrics_single(metrics, "cells_blocked", METRIC_GAUGE, "Cells that the operator has blocked.",
                   (double)core->blocked_cells);
    metrics_family(metrics, "cells", METRIC_GAUGE, "Cells that are set up.");
    VEC_EACH (enb, core->enbs)
        metrics_sample(metrics, METRIC_LABELS("logical_enb", (*enb)->conf->name),
                       (double)(*enb)->cells.count);
}

static void latency_histogram(struct metrics *metrics, const struct counters *counters)
{
    uint64_t total = 0;
    metrics_family(metrics, "relay_latency_seconds", METRIC_HISTOGRAM,
                   "From reading a UE's message to sending it on.");
    for (unsigned i = 0; i < LATENCY_BUCKETS; i++) {
        char bound[24] = "+Inf";
        if (i < LATENCY_BUCKETS - 1)
            snprintf(bound, sizeof bound, "%g", (double)((uint64_t)LATENCY_FIRST_US << i) / 1e6);
        total += counters->latency[i];
        metrics_part(metrics, "_bucket", METRIC_LABELS("le", bound), (double)total);
    }
    metrics_part(metrics, "_sum", NULL, (double)counters->latency_sum_us / 1e6);
    metrics_part(metrics, "_count", NULL, (double)total);
}

void metrics_of_traffic(const struct shell *shell, struct metrics *metrics)
{
    if (shell->core == NULL)
        return;
    const struct counters *counters = &shell->core->counters;
    /* Zeros too: Prometheus cannot see the first increase of a series that begins above zero. */
    metrics_family(metrics, "messages_total", METRIC_COUNTER, "S1AP messages.");
    for (size_t procedure = 0; procedure <= S1AP_PROCEDURE_COUNT; procedure++)
        for (enum direction direction = 0; direction < DIRECTION_COUNT; direction++)
            metrics_sample(metrics,
                           METRIC_LABELS("procedure", view_procedure_name(procedure), "direction",
                                         direction_name(direction)),
                           (double)counters->messages[direction][procedure]);
    metrics_family(metrics, "drops_total", METRIC_COUNTER, "What was refused or not relayed.");
    for (enum drop reason = 0; reason < DROP_COUNT; reason++)
        metrics_sample(metrics, METRIC_LABELS("reason", drop_name(reason).name),
                       (double)counters->drops[reason]);
    metrics_family(metrics, "events_total", METRIC_COUNTER, "Setups, losses and other events.");
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        metrics_sample(metrics, METRIC_LABELS("event", counter_name(counter).name),
                       (double)counters->events[counter]);
    latency_histogram(metrics, counters);
}

struct family {
    const char *name;
    enum metric_type type;
    const char *help;
};

/* mme_value() follows this order, as worker_value() does the next table's. */
static const struct family mme_families[] = {
    {"mme_up", METRIC_GAUGE, "1 while S1 is set up."},
    {"mme_drained", METRIC_GAUGE, "1 while the operator has it drained."},
    {"mme_ues", METRIC_GAUGE, "UEs at the MME."},
    {"mme_new_ues_total", METRIC_COUNTER, "New UEs that were sent to the MME."},
    {"mme_queue_bytes", METRIC_GAUGE, "What waits to be sent to the MME."},
    {"mme_overload_ratio", METRIC_GAUGE, "The share of cells to throttle; 0 without overload."},
    {"mme_throttled_cells", METRIC_GAUGE, "Cells on the MME's overload list."},
    {"mme_shedding_steps", METRIC_GAUGE, "Steps by which new UEs for the MME are shed."},
};

static double mme_value(const struct gwmgr *core, const struct mme *mme, size_t family)
{
    const double values[COUNT_OF(mme_families)] = {
        mme->state == MME_UP,
        mme->drained,
        (double)view_mme_ues(mme),
        (double)mme->selected,
        (double)view_queued(core, mme->link),
        view_overload(mme).percent / 100.0,
        (double)mme->overload.list.count,
        mme->shedding.cut,
    };
    return values[family];
}

void metrics_of_mmes(const struct shell *shell, struct metrics *metrics)
{
    for (size_t i = 0; shell->core != NULL && i < COUNT_OF(mme_families); i++) {
        metrics_family(metrics, mme_families[i].name, mme_families[i].type, mme_families[i].help);
        VEC_EACH (mme, shell->core->mmes)
            metrics_sample(
                metrics,
                METRIC_LABELS("logical_enb", (*mme)->enb->conf->name, "mme", (*mme)->conf->name),
                mme_value(shell->core, *mme, i));
    }
}

static const struct family worker_families[] = {
    {"worker_cells", METRIC_GAUGE, "Cells that the worker holds."},
    {"worker_ues", METRIC_GAUGE, "UEs that the worker holds."},
    {"worker_backlog_events", METRIC_GAUGE, "Events that the worker has yet to answer."},
    {"worker_shedding_steps", METRIC_GAUGE, "Steps by which the worker's new UEs are shed."},
    {"worker_protected", METRIC_GAUGE, "1 while the worker could die without loss."},
    {"worker_journal_bytes", METRIC_GAUGE, "Events and checkpoints that are not yet committed."},
};

static double worker_value(const struct journal *journal, size_t family)
{
    const double values[COUNT_OF(worker_families)] = {
        journal->cells,        journal->ues,          (double)journal_backlog(journal),
        journal->shedding.cut, !journal->held.broken, (double)(journal->size + journal->held.size),
    };
    return values[family];
}

void metrics_of_recovery(const struct shell *shell, struct metrics *metrics)
{
    const struct gwmgr *core = shell->core;
    metrics_family(metrics, "restarts_total", METRIC_COUNTER, "Restarts, planned ones included.");
    for (size_t i = 0; i < shell->processes.count; i++)
        metrics_sample(metrics,
                       METRIC_LABELS("process", process_name(&shell->processes.items[i]).text),
                       (double)shell->processes.items[i].restarts);
    if (core == NULL)
        return;
    metrics_single(metrics, "checkpoint_lag_seconds", METRIC_GAUGE,
                   "The age of the oldest checkpoint that is not committed.",
                   (double)view_checkpoint_lag_us(core) / 1e6);
    metrics_single(metrics, "store_bytes", METRIC_GAUGE, "The size of the store.",
                   (double)core->store.size);
    for (size_t i = 0; i < COUNT_OF(worker_families); i++) {
        const struct family *family = &worker_families[i];
        metrics_family(metrics, family->name, family->type, family->help);
        for (uint32_t worker = 0; worker < core->conf->workers; worker++) {
            char number[16];
            snprintf(number, sizeof number, "%u", worker);
            metrics_sample(metrics, METRIC_LABELS("worker", number),
                           worker_value(&core->workers[worker], i));
        }
    }
}
