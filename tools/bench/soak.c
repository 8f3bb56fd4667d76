/*
 * `soak`: a modest load for a long time, in cycles of churn, overload, a reload and a kill. A kill
 * would hide a leak, so worker 0 is never killed, and the checkpoint process only in the first
 * half.
 */
#include "tools/bench/soak_probe.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#define CELLS 300
#define CELLS_PER_AREA 3
#define STANDING_UES 10000
#define LIFETIMES_PER_SECOND 40
#define PINGS_PER_SECOND 100
#define LIFETIME "attach,ping,handover:10,release,service,switch:10,ping,page,release"
#define VISITORS 20 /* cells under ids never seen before, which stay for one cycle */
#define UES_PER_VISITOR 5
#define STEP_MS 1000
#define DRAIN_MS 60000
#define POLL_MS 100
#define MAX_GROWTH_PERCENT 10

struct soak {
    struct rig rig;
    uint64_t began_ms;
    uint32_t cycle;
    uint32_t first_visitor;
    uint32_t kills;
    struct buffer conf_text;
    VEC(struct soak_sample) samples;
};

static uint64_t elapsed_s(const struct soak *soak)
{
    return (clock_monotonic_ms() - soak->began_ms) / 1000;
}

static bool replace_visitors(struct soak *soak)
{
    struct rig *rig = &soak->rig;
    for (uint32_t i = 0; soak->cycle > 0 && i < VISITORS; i++)
        sim_cell_stop(rig->sim, soak->first_visitor + i);
    soak->first_visitor = sim_add_cells_of(rig->sim, rig->conf, VISITORS, NULL);
    if (!RIG_AWAIT(rig, sim_cells_ready(rig->sim)))
        return false;
    for (uint32_t i = 0; i < VISITORS * UES_PER_VISITOR; i++)
        sim_attach_at(rig->sim, soak->first_visitor + i % VISITORS);
    return true;
}

static bool disturb_cells(struct soak *soak)
{
    struct sim *sim = soak->rig.sim;
    sim_cell_reconnect(sim, soak->cycle % soak->rig.plan.cells, false);
    sim_cell_reset(sim, soak->first_visitor, NULL, 0);
    sim_cell_setup_again(sim, soak->first_visitor + 1);
    return true;
}

static bool start_overload(struct soak *soak)
{
    struct rig *rig = &soak->rig;
    sim_mme_overload_start(rig->sim, 0, &(struct s1ap_overload){.action = S1AP_REJECT_MO_DATA});
    return RIG_AWAIT(rig, sim_totals(rig->sim)->cells_overloaded > 0);
}

static bool stop_overload(struct soak *soak)
{
    struct rig *rig = &soak->rig;
    sim_mme_overload_stop(rig->sim, 0, NULL);
    return RIG_AWAIT(rig, sim_totals(rig->sim)->cells_overloaded == 0);
}

/* Each reload changes a setting that the workers are told of. */
static bool reload(struct soak *soak)
{
    struct rig *rig = &soak->rig;
    FILE *file = fopen(rig->conf->path, "we");
    if (file != NULL)
        fprintf(file, "%soverload: {enforce: %u}\n", buffer_text(&soak->conf_text),
                (soak->cycle + 1) % 2);
    if (file == NULL || fclose(file) != 0)
        return error_set(&rig->bench->error, "cannot write %s: %s", rig->conf->path,
                         strerror(errno));
    json_t *reply = soak_ask(rig, "reload");
    const bool reloaded = reply != NULL;
    json_decref(reply);
    return reloaded;
}

static bool kill_one(struct soak *soak)
{
    const bool store = soak->cycle % 3 == 1 && elapsed_s(soak) < soak->rig.bench->seconds / 2;
    const char *name = store ? "checkpoint" : "sessmgr.1";
    struct soak_sample now;
    if (!soak_take_sample(&soak->rig, &now))
        return false;
    const pid_t pid = soak_process(&now, name).pid;
    soak->kills++;
    return (pid != 0 && kill(pid, SIGKILL) == 0) ||
           error_set(&soak->rig.bench->error, "%s does not run", name);
}

static bool rest(struct soak *soak)
{
    return rig_run_for(&soak->rig, STEP_MS);
}

static bool sample(struct soak *soak)
{
    struct soak_sample now;
    if (!soak_take_sample(&soak->rig, &now))
        return false;
    VEC_PUSH(soak->samples, now);
    struct buffer line = {0};
    for (size_t i = 0; i < now.process_count; i++)
        buffer_printf(&line, "%s %" PRIu64 "/%" PRIu64 ", ", now.processes[i].name,
                      now.processes[i].private_size / 1024, now.processes[i].descriptors);
    bench_progress("  %4" PRIu64 " s, KiB/descriptors: %sstore %" PRIu64 "; %" PRIu64 " faults",
                   elapsed_s(soak), buffer_text(&line), now.store_size / 1024,
                   soak->rig.plan.harm->faults + sim_fault_total(soak->rig.sim));
    buffer_free(&line);
    return true;
}

static bool run_cycles(struct soak *soak)
{
    static bool (*const steps[])(struct soak *) = {
        replace_visitors, disturb_cells, reload, start_overload,
        kill_one,         stop_overload, rest,   sample,
    };
    soak->began_ms = clock_monotonic_ms();
    for (; elapsed_s(soak) < soak->rig.bench->seconds; soak->cycle++)
        for (size_t i = 0; i < COUNT_OF(steps); i++)
            if (!steps[i](soak) || !rest(soak))
                return false;
    return true;
}

static bool run_under_load(struct soak *soak, uint32_t first, uint32_t count)
{
    struct rig *rig = &soak->rig;
    const struct sim_load traffic[] = {
        {.script = "service,ping", .first_ue = first, .ue_count = count, .rate = PINGS_PER_SECOND},
        {.script = LIFETIME,
         .first_ue = rig->first_load_ue,
         .ue_count = bench_sized(rig->bench, RIG_LOAD_UES),
         .rate = LIFETIMES_PER_SECOND},
    };
    uint32_t loads[COUNT_OF(traffic)];
    bool good = true;
    for (size_t i = 0; i < COUNT_OF(traffic); i++) {
        loads[i] = rig_start_load(rig, &traffic[i]);
        good &= loads[i] != SIM_NONE;
    }
    good = good && run_cycles(soak);
    for (size_t i = 0; good && i < COUNT_OF(traffic); i++) {
        sim_load_stop(rig->sim, loads[i]);
        good = rig_finish_load(rig, loads[i]);
    }
    return good && RIG_AWAIT(rig, sim_is_quiet(rig->sim));
}

static uint64_t ues_left(struct rig *rig)
{
    const struct sim_totals *totals = sim_totals(rig->sim);
    return MAX_OF(soak_workers_hold(rig, "ues"), MAX_OF(totals->ues_at_cells, totals->ues_at_mmes));
}

static uint64_t cells_left(struct rig *rig)
{
    const uint64_t at_workers = soak_workers_hold(rig, "cells");
    const uint64_t at_manager = soak_status(rig, "cells");
    return MAX_OF(at_workers, at_manager);
}

static void report_left(struct rig *rig, const char *field, uint64_t (*count)(struct rig *rig))
{
    uint64_t left = count(rig);
    for (uint32_t ms = 0; left > 0 && ms < DRAIN_MS && rig_run_for(rig, POLL_MS); ms += POLL_MS)
        left = count(rig);
    report_count(rig->bench, field, left);
    report_target(rig->bench, field, 0);
    rig->bench->faulty |= left > 0;
}

/* UEs go first and one by one: a cell's end would sweep away those that only the gateway holds. */
static bool wind_down(struct rig *rig)
{
    const struct sim_totals *totals = sim_totals(rig->sim);
    report_count(rig->bench, "pdus",
                 (totals->counts[SIM_PDUS_SENT] + totals->counts[SIM_PDUS_RECEIVED]) / 2);
    report_count(rig->bench, "attaches", totals->counts[SIM_ATTACHES]);
    report_count(rig->bench, "cells_seen", totals->cells);
    for (uint32_t ue = 0; ue < totals->ues; ue++)
        if (sim_ue_release(rig->sim, ue) && ue % RIG_WINDOW == 0 &&
            !RIG_AWAIT(rig, sim_is_quiet(rig->sim)))
            return false;
    report_left(rig, "ues_left", ues_left);
    for (uint32_t cell = 0; cell < totals->cells; cell++)
        sim_cell_stop(rig->sim, cell);
    report_left(rig, "cells_left", cells_left);
    return !bench_interrupted();
}

static bool play(struct soak *soak)
{
    struct rig *rig = &soak->rig;
    FILE *file = fopen(rig->conf->path, "re");
    if (file == NULL)
        return error_set(&rig->bench->error, "cannot read %s", rig->conf->path);
    for (char line[256]; fgets(line, sizeof line, file) != NULL;)
        buffer_printf(&soak->conf_text, "%s", line);
    fclose(file);
    const uint32_t count = bench_sized(rig->bench, STANDING_UES);
    const uint32_t first = rig_fill(rig, count);
    return first != SIM_NONE && run_under_load(soak, first, count) && wind_down(rig);
}

/* The most of each figure in one quarter of the run. A NULL `name` gives the store's size. */
static struct process_sample peak(const struct soak *soak, const char *name, size_t quarter)
{
    struct process_sample most = {0};
    const size_t last = soak->samples.count - 1;
    for (size_t i = last * (quarter - 1) / 4; i <= last * quarter / 4; i++) {
        const struct soak_sample *at = &soak->samples.items[i];
        const struct process_sample one =
            name != NULL ? soak_process(at, name)
                         : (struct process_sample){.private_size = at->store_size};
        most.private_size = MAX_OF(most.private_size, one.private_size);
        most.descriptors = MAX_OF(most.descriptors, one.descriptors);
    }
    return most;
}

static struct label field_of(const char *name, const char *figure)
{
    struct label field;
    snprintf(field.text, sizeof field.text, "%.31s_%s", name != NULL ? name : "store", figure);
    return field;
}

/* The last quarter against the second: the first is for pools and tables to reach their size. */
static void report_growth(const struct soak *soak, const char *name)
{
    struct bench *bench = soak->rig.bench;
    const struct process_sample early = peak(soak, name, 2);
    const struct process_sample late = peak(soak, name, 4);
    report_count(bench, field_of(name, "kib").text, late.private_size / 1024);
    report_number(bench, field_of(name, "growth_percent").text,
                  100 * ((double)late.private_size / (double)early.private_size - 1));
    report_target(bench, field_of(name, "growth_percent").text, MAX_GROWTH_PERCENT);
    if (name == NULL)
        return;
    report_count(bench, field_of(name, "descriptors").text, late.descriptors);
    report_target(bench, field_of(name, "descriptors").text, (double)early.descriptors);
}

static void report(const struct soak *soak)
{
    struct bench *bench = soak->rig.bench;
    const struct soak_sample *last = &soak->samples.items[soak->samples.count - 1];
    uint64_t restarts = 0;
    for (size_t i = 0; i < last->process_count; i++) {
        report_growth(soak, last->processes[i].name);
        restarts += last->processes[i].restarts;
    }
    report_growth(soak, NULL);
    report_count(bench, "cycles", soak->cycle);
    report_count(bench, "kills", soak->kills);
    report_count(bench, "restarts", restarts);
    report_target(bench, "restarts", soak->kills);
    report_count(bench, "faults", soak->rig.plan.harm->faults);
    report_target(bench, "faults", 0);
    bench->faulty |= soak->rig.plan.harm->faults > 0 || restarts > soak->kills;
}

enum bench_outcome bench_soak(struct bench *bench)
{
    struct harm harm = {0};
    struct soak soak = {0};
    const struct rig_plan plan = {.subject = SUBJECT_GATEWAY,
                                  .cells = bench_sized(bench, CELLS),
                                  .cells_per_area = CELLS_PER_AREA,
                                  .workers = 2,
                                  .harm = &harm};
    const bool good = rig_close(&soak.rig, rig_open(&soak.rig, bench, plan) &&
                                               rig_add_cells(&soak.rig) && play(&soak));
    if (good)
        report(&soak);
    buffer_free(&soak.conf_text);
    VEC_FREE(soak.samples);
    return good ? BENCH_MEASURED : BENCH_FAILED;
}
