/* `scale`: one logical eNB with all the cells and UEs, and the same at a tenth of the size. */
#include "tools/bench/rig.h"

#include <stdio.h>

#define CELLS 10000
#define UES_PER_CELL 100
#define CELLS_PER_AREA 40
/* A paging reaches a whole area. So rare, it is about one PDU of a lifetime, as in `relay`. */
#define LIFETIME "attach,ping,release,service,ping,page:3,release"
#define ROUND_MS 600
/* Longer than a checkpoint takes to commit, and than SCTP holds an acknowledgement back. */
#define SETTLE_MS 300
#define MAX_BYTES_PER_UE 200
#define MAX_CPU_RATIO 1.5
#define MAX_GROWTH 12

enum cost {
    COST_SETUP,
    COST_PAGING,
    COST_OVERLOAD,
    COST_GUMMEI_UPDATE,
    COST_COUNT,
};

struct findings {
    uint32_t cells;
    uint32_t ues;
    struct family_memory empty;
    struct family_memory with_cells;
    struct family_memory with_ues;
    struct samples costs_ms[COST_COUNT];
    struct samples cpu_us_per_pdu;
    struct samples pdus_per_second;
};

static double ms_since(uint64_t began_ns)
{
    return (double)(clock_monotonic_ns() - began_ns) / 1e6;
}

static bool settle(struct rig *rig)
{
    return RIG_AWAIT(rig, sim_is_quiet(rig->sim)) &&
           rig_run_for(rig, bench_sized(rig->bench, SETTLE_MS));
}

static bool set_up(struct rig *rig, struct findings *findings)
{
    if (!settle(rig))
        return false;
    findings->empty = family_memory(rig->pid);
    const uint64_t began_ns = clock_monotonic_ns();
    if (!rig_add_cells(rig))
        return false;
    samples_add(&findings->costs_ms[COST_SETUP], ms_since(began_ns));
    findings->cells = sim_totals(rig->sim)->cells_ready;
    return true;
}

static bool fill(struct rig *rig, struct findings *findings)
{
    if (!settle(rig))
        return false;
    findings->with_cells = family_memory(rig->pid);
    if (rig_fill(rig, rig->plan.cells * UES_PER_CELL) == SIM_NONE || !settle(rig))
        return false;
    findings->with_ues = family_memory(rig->pid);
    findings->ues = sim_totals(rig->sim)->ues_at_mmes;
    return true;
}

static bool saturate(struct rig *rig, struct findings *findings)
{
    const struct bench *bench = rig->bench;
    const struct sim_load load = {.script = LIFETIME, .window = bench_sized(bench, RIG_WINDOW)};
    for (uint32_t round = 0; round < bench->rounds; round++) {
        struct measurement measured;
        if (!rig_measure(rig, load, bench_sized(bench, ROUND_MS), &measured))
            return false;
        samples_add(&findings->cpu_us_per_pdu, measured.cpu_us_per_pdu);
        samples_add(&findings->pdus_per_second, measured.pdus_per_second);
    }
    bench_progress("  %-10s %7.0f PDUs/s, %5.2f us of CPU each", subject_name(rig->plan.subject),
                   samples_median(&findings->pdus_per_second),
                   samples_median(&findings->cpu_us_per_pdu));
    return true;
}

/* Fan-out. */

static struct s1ap_tai first_area(const struct rig *rig)
{
    return sim_cell_view(rig->sim, 0).config.tai;
}

static void page(struct rig *rig)
{
    const struct s1ap_tai tai = first_area(rig);
    sim_mme_page(rig->sim, 0, &(struct sim_paging){.tais = &tai, .tai_count = 1});
}

static void start_overload(struct rig *rig)
{
    sim_mme_overload_start(rig->sim, 0, &(struct s1ap_overload){.action = S1AP_REJECT_MO_DATA});
}

/* The MME takes on a second code, a new one each time. */
static void update_gummeis(struct rig *rig)
{
    const struct s1ap_gummei own = sim_mme_view(rig->sim, 0)->config.gummei;
    const uint8_t code = (uint8_t)(own.code + 1 + sim_cell_view(rig->sim, 0).mme_updates);
    const struct s1ap_served_gummeis served = {
        .rat_count = 1, .rats = {{1, 1, 2, {own.plmn}, {own.group}, {own.code, code}}}};
    sim_mme_update(rig->sim, 0, &served, NULL);
}

static const struct {
    const char *name;
    void (*begin)(struct rig *rig);
    enum s1ap_procedure procedure; /* that reaches each cell */
} costs[COST_COUNT] = {
    [COST_SETUP] = {"setup", NULL, S1AP_S1_SETUP},
    [COST_PAGING] = {"paging", page, S1AP_PAGING},
    [COST_OVERLOAD] = {"overload", start_overload, S1AP_OVERLOAD_START},
    [COST_GUMMEI_UPDATE] = {"gummei_update", update_gummeis, S1AP_MME_CONFIGURATION_UPDATE},
};

struct arrivals {
    enum s1ap_procedure procedure;
    uint32_t count;
};

static bool count_arrival(void *user, const struct sim_message *message, bool received)
{
    struct arrivals *arrivals = user;
    struct aper_header header;
    arrivals->count += received && (message->link & SIM_MME_LINK) == 0 &&
                       aper_read_header(message->pdu, &header) &&
                       header.procedure == arrivals->procedure;
    return true;
}

static bool time_fan_out(struct rig *rig, enum cost cost, struct samples *times_ms)
{
    struct arrivals arrivals = {.procedure = costs[cost].procedure};
    sim_set_tap(rig->sim, count_arrival, &arrivals);
    const uint64_t began_ns = clock_monotonic_ns();
    costs[cost].begin(rig);
    const bool reached = RIG_AWAIT(rig, arrivals.count >= rig->plan.cells);
    samples_add(times_ms, ms_since(began_ns));
    sim_set_tap(rig->sim, NULL, NULL);
    const struct sim_totals *totals = sim_totals(rig->sim);
    if (totals->cells_overloaded > 0)
        sim_mme_overload_stop(rig->sim, 0, NULL);
    return reached && RIG_AWAIT(rig, totals->cells_overloaded == 0) && settle(rig);
}

/* All cells first move into one tracking area, so that one short PAGING is for them all. */
static bool fan_out(struct rig *rig, struct findings *findings)
{
    bench_progress("  sending to all cells");
    for (uint32_t cell = 0; cell < rig->plan.cells; cell++)
        sim_cell_update(rig->sim, cell, first_area(rig));
    bool good = settle(rig);
    for (uint32_t round = 0; round < rig->bench->rounds; round++)
        for (enum cost cost = COST_PAGING; good && cost < COST_COUNT; cost++)
            good = time_fan_out(rig, cost, &findings->costs_ms[cost]);
    return good;
}

/* The whole. */

/* The bare relay knows of no UE, so it is not filled. */
static bool examine(struct bench *bench, struct rig_plan plan, bool loaded,
                    struct findings *findings)
{
    const bool full = plan.subject == SUBJECT_GATEWAY;
    struct rig rig;
    bench_progress("  the %s with %u cells", subject_name(plan.subject), plan.cells);
    return rig_close(&rig, rig_open(&rig, bench, plan) && set_up(&rig, findings) &&
                               (!full || fill(&rig, findings)) &&
                               (!loaded || saturate(&rig, findings)) &&
                               (!full || fan_out(&rig, findings)));
}

static double growth(uint64_t before, uint64_t after)
{
    return (double)after - (double)before;
}

static void report_memory(struct bench *bench, const struct findings *full)
{
    report_number(bench, "bytes_per_ue",
                  growth(full->with_cells.private_size, full->with_ues.private_size) / full->ues);
    report_target(bench, "bytes_per_ue", MAX_BYTES_PER_UE);
    report_number(bench, "anonymous_bytes_per_ue",
                  growth(full->with_cells.anonymous_size, full->with_ues.anonymous_size) /
                      full->ues);
    report_number(bench, "bytes_per_cell",
                  growth(full->empty.private_size, full->with_cells.private_size) / full->cells);
    report_count(bench, "private_bytes", full->with_ues.private_size);
}

static void report_cpu(struct bench *bench, const struct findings *full,
                       const struct findings *bare)
{
    const double ours_us = report_samples(bench, "cpu_us_per_pdu", &full->cpu_us_per_pdu);
    const double bare_us = report_samples(bench, "bare_cpu_us_per_pdu", &bare->cpu_us_per_pdu);
    report_number(bench, "cpu_ratio", ours_us / bare_us);
    report_target(bench, "cpu_ratio", MAX_CPU_RATIO);
    report_samples(bench, "pdus_per_second", &full->pdus_per_second);
}

static void report_costs(struct bench *bench, const struct findings *full,
                         const struct findings *tenth)
{
    for (enum cost cost = 0; cost < COST_COUNT; cost++) {
        struct label field;
        snprintf(field.text, sizeof field.text, "%s_ms", costs[cost].name);
        const double full_ms = report_samples(bench, field.text, &full->costs_ms[cost]);
        snprintf(field.text, sizeof field.text, "%s_tenth_ms", costs[cost].name);
        const double tenth_ms = report_samples(bench, field.text, &tenth->costs_ms[cost]);
        snprintf(field.text, sizeof field.text, "%s_growth", costs[cost].name);
        report_number(bench, field.text, full_ms / tenth_ms);
        report_target(bench, field.text, MAX_GROWTH);
    }
}

enum bench_outcome bench_scale(struct bench *bench)
{
    struct harm harm = {0};
    struct findings full = {0};
    struct findings tenth = {0};
    struct findings bare = {0};
    const struct rig_plan plan = {.subject = SUBJECT_GATEWAY,
                                  .cells = bench_sized(bench, CELLS),
                                  .cells_per_area = CELLS_PER_AREA,
                                  .harm = &harm};
    struct rig_plan tenth_plan = plan;
    struct rig_plan bare_plan = plan;
    tenth_plan.cells /= 10;
    bare_plan.subject = SUBJECT_BARE_RELAY;
    if (!examine(bench, tenth_plan, false, &tenth) || !examine(bench, plan, true, &full) ||
        !examine(bench, bare_plan, true, &bare))
        return BENCH_FAILED;
    report_count(bench, "cells", full.cells);
    report_count(bench, "ues", full.ues);
    report_memory(bench, &full);
    report_cpu(bench, &full, &bare);
    report_costs(bench, &full, &tenth);
    report_harm(bench, &harm);
    return BENCH_MEASURED;
}
