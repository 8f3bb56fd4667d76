/* `recovery`: a full worker is killed under traffic, once a round. */
#include "tools/bench/rig.h"

#include <signal.h>

#define CELLS 1000
#define UES 250000
#define PINGS_PER_SECOND 5000
#define LIFETIMES_PER_SECOND 500
/* A worker that dies younger than a second is restarted with a delay. */
#define LIFE_MS 1500
#define MAX_PAUSE_MS 300

struct findings {
    uint32_t ues;
    uint32_t ues_after;
    struct samples pauses_ms;
    double calm_wait_ms;
};

static double longest_wait_ms(const struct rig *rig)
{
    return (double)sim_longest_wait_us(rig->sim) / 1e3;
}

static bool kill_worker(struct rig *rig, struct samples *pauses_ms)
{
    const pid_t worker = family_find(rig->pid, "henbgw-sessmgr");
    if (worker == 0)
        return error_set(&rig->bench->error, "the gateway has no worker");
    rig_clear_counts(rig);
    kill(worker, SIGKILL);
    /* Answers that were already on their way do not show that the worker is back. */
    if (!rig_run_for(rig, LIFE_MS))
        return false;
    const uint64_t *attaches = &sim_totals(rig->sim)->counts[SIM_ATTACHES];
    const uint64_t attaches_before = *attaches;
    if (!RIG_AWAIT(rig, *attaches > attaches_before))
        return false;
    bench_progress("  killed the worker: the longest wait was %.0f ms", longest_wait_ms(rig));
    samples_add(pauses_ms, longest_wait_ms(rig));
    return true;
}

static bool kill_under_traffic(struct rig *rig, uint32_t first, uint32_t count,
                               struct findings *findings)
{
    const struct bench *bench = rig->bench;
    const struct sim_load traffic[] = {
        {.script = "ping",
         .first_ue = first,
         .ue_count = count,
         .rate = bench_sized(bench, PINGS_PER_SECOND)},
        {.first_ue = rig->first_load_ue,
         .ue_count = bench_sized(bench, RIG_LOAD_UES),
         .rate = bench_sized(bench, LIFETIMES_PER_SECOND)},
    };
    uint32_t loads[COUNT_OF(traffic)];
    bool good = true;
    rig_clear_counts(rig);
    for (size_t i = 0; i < COUNT_OF(traffic); i++) {
        loads[i] = rig_start_load(rig, &traffic[i]);
        good &= loads[i] != SIM_NONE;
    }
    good = good && rig_run_for(rig, bench_sized(bench, LIFE_MS));
    findings->calm_wait_ms = longest_wait_ms(rig);
    for (uint32_t round = 0; good && round < bench->rounds; round++)
        good = kill_worker(rig, &findings->pauses_ms);
    for (size_t i = 0; good && i < COUNT_OF(traffic); i++) {
        sim_load_stop(rig->sim, loads[i]);
        good = rig_finish_load(rig, loads[i]);
    }
    return good && RIG_AWAIT(rig, sim_is_quiet(rig->sim));
}

static bool play(struct rig *rig, struct findings *findings)
{
    const uint32_t count = bench_sized(rig->bench, UES);
    const struct sim_totals *totals = sim_totals(rig->sim);
    const uint32_t first = rig_fill(rig, count);
    findings->ues = totals->ues_at_cells;
    if (first == SIM_NONE || !kill_under_traffic(rig, first, count, findings))
        return false;
    bench_progress("  asking every UE");
    rig_clear_counts(rig);
    if (!rig_run_each(rig, "ping", first, count))
        return false;
    findings->ues_after = (uint32_t)totals->counts[SIM_PINGS];
    return true;
}

enum bench_outcome bench_recovery(struct bench *bench)
{
    struct harm harm = {0};
    struct findings findings = {0};
    struct rig rig;
    const struct rig_plan plan = {.subject = SUBJECT_GATEWAY,
                                  .cells = bench_sized(bench, CELLS),
                                  .cells_per_area = 1,
                                  .workers = 1,
                                  .harm = &harm};
    if (!rig_close(&rig,
                   rig_open(&rig, bench, plan) && rig_add_cells(&rig) && play(&rig, &findings)))
        return BENCH_FAILED;
    harm.lost += findings.ues - MIN_OF(findings.ues_after, findings.ues);
    report_count(bench, "ues", findings.ues);
    report_count(bench, "kills", findings.pauses_ms.count);
    report_number(bench, "pause_ms", findings.pauses_ms.values[findings.pauses_ms.count - 1]);
    report_target(bench, "pause_ms", MAX_PAUSE_MS);
    report_samples(bench, "median_pause_ms", &findings.pauses_ms);
    report_number(bench, "longest_wait_before_ms", findings.calm_wait_ms);
    report_harm(bench, &harm);
    return BENCH_MEASURED;
}
