/* `relay`: the bare relay and the gateway in turn, saturated with whole UE lifetimes. */
#include "tools/bench/rig.h"

#define CELLS 1000
#define ROUND_MS 2500
#define MAX_CPU_RATIO 1.5

struct figures {
    struct samples cpu_us_per_pdu;
    struct samples pdus_per_second;
    struct samples attaches_per_second;
};

static bool saturate(struct bench *bench, struct rig_plan plan, struct figures *figures,
                     struct measurement *measured)
{
    struct rig rig;
    const struct sim_load load = {.window = bench_sized(bench, RIG_WINDOW)};
    if (!rig_close(&rig, rig_open(&rig, bench, plan) && rig_add_cells(&rig) &&
                             rig_measure(&rig, load, bench_sized(bench, ROUND_MS), measured)))
        return false;
    bench_progress("  %-10s %7.0f PDUs/s, %5.2f us of CPU each", subject_name(plan.subject),
                   measured->pdus_per_second, measured->cpu_us_per_pdu);
    samples_add(&figures->cpu_us_per_pdu, measured->cpu_us_per_pdu);
    samples_add(&figures->pdus_per_second, measured->pdus_per_second);
    samples_add(&figures->attaches_per_second, measured->attaches_per_second);
    return true;
}

enum bench_outcome bench_relay(struct bench *bench)
{
    struct harm harm = {0};
    struct figures figures[SUBJECT_COUNT] = {0};
    struct samples ratios = {0};
    struct rig_plan plan = {.cells = bench_sized(bench, CELLS), .cells_per_area = 1, .harm = &harm};
    for (uint32_t round = 0; round < bench->rounds; round++) {
        struct measurement measured[SUBJECT_COUNT] = {0};
        for (plan.subject = 0; plan.subject < SUBJECT_COUNT; plan.subject++)
            if (!saturate(bench, plan, &figures[plan.subject], &measured[plan.subject]))
                return BENCH_FAILED;
        samples_add(&ratios, measured[SUBJECT_GATEWAY].cpu_us_per_pdu /
                                 measured[SUBJECT_BARE_RELAY].cpu_us_per_pdu);
    }
    const struct figures *ours = &figures[SUBJECT_GATEWAY];
    const struct figures *bare = &figures[SUBJECT_BARE_RELAY];
    report_count(bench, "cells", plan.cells);
    report_samples(bench, "cpu_ratio", &ratios);
    report_target(bench, "cpu_ratio", MAX_CPU_RATIO);
    report_samples(bench, "cpu_us_per_pdu", &ours->cpu_us_per_pdu);
    report_samples(bench, "pdus_per_second", &ours->pdus_per_second);
    report_samples(bench, "attaches_per_second", &ours->attaches_per_second);
    report_samples(bench, "bare_cpu_us_per_pdu", &bare->cpu_us_per_pdu);
    report_samples(bench, "bare_pdus_per_second", &bare->pdus_per_second);
    report_harm(bench, &harm);
    return BENCH_MEASURED;
}
