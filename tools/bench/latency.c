/* `latency`: the delay through each subject, with one UE at a time and at half of saturation. */
#include "tools/bench/echo.h"
#include "tools/bench/rig.h"

#define CELLS 1000
#define SATURATION_MS 2500
#define IDLE_MS 800
#define LOADED_MS 2000
#define MAX_EXTRA_ROUND_TRIPS 1.5
#define MAX_P99_RATIO 3

struct figures {
    struct samples idle_p50_us;
    struct samples idle_p99_us;
    struct samples loaded_p50_us;
    struct samples loaded_p99_us;
    struct samples pdus_per_second;
};

/* Half the lifetimes a second that saturate the gateway. Both subjects are offered that. */
static bool find_rate(struct bench *bench, struct rig_plan plan, uint32_t *rate)
{
    struct rig rig;
    struct measurement full = {0};
    const struct sim_load load = {.window = bench_sized(bench, RIG_WINDOW)};
    plan.subject = SUBJECT_GATEWAY;
    if (!rig_close(&rig, rig_open(&rig, bench, plan) && rig_add_cells(&rig) &&
                             rig_measure(&rig, load, bench_sized(bench, SATURATION_MS), &full)))
        return false;
    *rate = (uint32_t)(full.attaches_per_second / 2) + 1;
    bench_progress("  the gateway saturates at %.0f lifetimes/s", full.attaches_per_second);
    return true;
}

static bool time_subject(struct bench *bench, struct rig_plan plan, uint32_t rate,
                         struct figures *figures)
{
    struct rig rig;
    struct measurement idle = {0};
    struct measurement loaded = {0};
    const bool good =
        rig_open(&rig, bench, plan) && rig_add_cells(&rig) &&
        rig_measure(&rig, (struct sim_load){.window = 1}, bench_sized(bench, IDLE_MS), &idle) &&
        rig_measure(&rig, (struct sim_load){.rate = rate}, bench_sized(bench, LOADED_MS), &loaded);
    if (!rig_close(&rig, good))
        return false;
    bench_progress("  %-10s idle p50 %4.0f us, loaded p99 %6.0f us", subject_name(plan.subject),
                   idle.p50_us, loaded.p99_us);
    samples_add(&figures->idle_p50_us, idle.p50_us);
    samples_add(&figures->idle_p99_us, idle.p99_us);
    samples_add(&figures->loaded_p50_us, loaded.p50_us);
    samples_add(&figures->loaded_p99_us, loaded.p99_us);
    samples_add(&figures->pdus_per_second, loaded.pdus_per_second);
    return true;
}

static void report(struct bench *bench, const struct figures *ours, const struct figures *bare,
                   const struct samples *round_trips_us)
{
    report_samples(bench, "idle_p50_us", &ours->idle_p50_us);
    report_samples(bench, "idle_p99_us", &ours->idle_p99_us);
    report_samples(bench, "loaded_p50_us", &ours->loaded_p50_us);
    report_samples(bench, "loaded_p99_us", &ours->loaded_p99_us);
    report_samples(bench, "loaded_pdus_per_second", &ours->pdus_per_second);
    const double idle_us = report_samples(bench, "bare_idle_p50_us", &bare->idle_p50_us);
    report_samples(bench, "bare_idle_p99_us", &bare->idle_p99_us);
    report_samples(bench, "bare_loaded_p50_us", &bare->loaded_p50_us);
    const double loaded_us = report_samples(bench, "bare_loaded_p99_us", &bare->loaded_p99_us);
    report_samples(bench, "bare_loaded_pdus_per_second", &bare->pdus_per_second);
    const double trip_us = report_samples(bench, "zeromq_round_trip_us", round_trips_us);
    report_target(bench, "idle_p50_us", idle_us + MAX_EXTRA_ROUND_TRIPS * trip_us);
    report_target(bench, "loaded_p99_us", MAX_P99_RATIO * loaded_us);
}

enum bench_outcome bench_latency(struct bench *bench)
{
    struct harm harm = {0};
    struct figures figures[SUBJECT_COUNT] = {0};
    struct samples round_trips_us = {0};
    struct rig_plan plan = {.cells = bench_sized(bench, CELLS), .cells_per_area = 1, .harm = &harm};
    uint32_t rate = 0;
    if (!find_rate(bench, plan, &rate))
        return BENCH_FAILED;
    for (uint32_t round = 0; round < bench->rounds; round++) {
        double trip_us = 0;
        if (!echo_round_trip(bench, &trip_us))
            return BENCH_FAILED;
        samples_add(&round_trips_us, trip_us);
        for (plan.subject = 0; plan.subject < SUBJECT_COUNT; plan.subject++)
            if (!time_subject(bench, plan, rate, &figures[plan.subject]))
                return BENCH_FAILED;
    }
    report_count(bench, "cells", plan.cells);
    report(bench, &figures[SUBJECT_GATEWAY], &figures[SUBJECT_BARE_RELAY], &round_trips_us);
    report_harm(bench, &harm);
    return BENCH_MEASURED;
}
