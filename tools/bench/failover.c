/*
 * The active node of a pair loses power. Half the cells are idle; the others hold UEs and keep
 * attaching more. Each round is a new pair.
 */
#include "tools/bench/failover_site.h"
#include "tools/bench/rig.h"

#define CELLS 1000
#define UES_PER_BUSY_CELL 10
#define LOAD_UES_PER_BUSY_CELL 4
#define LOAD_RATE 200
#define YOUNGEST_UE_MS 1000
#define TARGET_SECONDS 3
#define PATIENCE_MS 60000
#define ASK_EVERY_MS 50
/* An answer comes within milliseconds; a UE that was lost never gets one. */
#define PING_PATIENCE_MS 5000

struct round {
    struct bench *bench;
    struct site site;
    struct sim_net *net;
    struct sim *sim;
    uint32_t cells;
    uint32_t busy_cells;
    uint32_t ues; /* the first of the simulator's */
    uint32_t load;
};

struct figures {
    struct samples seconds;
    struct samples abort_seconds;
    uint32_t retained; /* in the worst round */
    uint64_t mixed_up;
};

static bool turn(struct round *round, uint64_t deadline_ms, const char *what)
{
    if (bench_interrupted())
        return error_set(&round->bench->error, "interrupted");
    return sim_net_turn(round->net, deadline_ms) ||
           error_set(&round->bench->error, "gave up waiting for %s", what);
}

static bool await(struct round *round, bool (*condition)(struct round *round), const char *what)
{
    const uint64_t deadline_ms = clock_monotonic_ms() + PATIENCE_MS;
    while (!condition(round))
        if (!turn(round, deadline_ms, what))
            return false;
    return true;
}

static bool mmes_are_up(struct round *round)
{
    return sim_totals(round->sim)->enbs_ready == sim_totals(round->sim)->mmes;
}

static bool cells_are_up(struct round *round)
{
    return sim_cells_ready(round->sim);
}

static bool is_quiet(struct round *round)
{
    return sim_is_quiet(round->sim);
}

static bool standby_is_ready(struct round *round)
{
    sim_net_run_for(round->net, ASK_EVERY_MS);
    return site_says(&round->site, 1, "\"replication\":\"in-step\"") &&
           site_says(&round->site, 1, "\"watched\":true");
}

static bool start_pair(struct round *round)
{
    struct error *error = &round->bench->error;
    const struct conf *conf = round->site.conf;
    round->net = sim_net_open_for(conf, NULL, error);
    if (round->net == NULL)
        return false;
    round->sim = sim_net_core(round->net);
    sim_add_mmes_of(round->sim, conf, &(struct sim_mme_config){.retain_ues = true});
    if (!sim_net_listen_all(round->net, error) || !site_boot(&round->site, 0, error) ||
        !await(round, mmes_are_up, "the first node to be promoted"))
        return false;
    sim_add_cells_of(round->sim, conf, round->cells, &(struct sim_cell_config){.retain_ues = true});
    return site_boot(&round->site, 1, error) && await(round, cells_are_up, "the cells") &&
           await(round, standby_is_ready, "the standby");
}

static uint32_t add_ues(struct round *round, uint32_t count)
{
    const uint32_t first = sim_totals(round->sim)->ues;
    for (uint32_t i = 0; i < count; i++)
        sim_add_ue(round->sim, i % round->busy_cells);
    return first;
}

static bool start_traffic(struct round *round)
{
    struct error *error = &round->bench->error;
    const struct sim_load fill = {.script = "attach",
                                  .first_ue = add_ues(round, round->ues),
                                  .window = MIN_OF(round->ues, 100),
                                  .runs = round->ues};
    if (sim_load_start(round->sim, &fill, error) == SIM_NONE || !await(round, is_quiet, "the UEs"))
        return false;
    if (sim_totals(round->sim)->ues_at_mmes != round->ues)
        return error_set(error, "not every UE could attach");
    const struct sim_load load = {.first_ue =
                                      add_ues(round, round->busy_cells * LOAD_UES_PER_BUSY_CELL),
                                  .rate = bench_sized(round->bench, LOAD_RATE)};
    round->load = sim_load_start(round->sim, &load, error);
    sim_net_run_for(round->net, YOUNGEST_UE_MS);
    return round->load != SIM_NONE;
}

static bool an_association_was_aborted(struct round *round)
{
    return sim_totals(round->sim)->counts[SIM_LINKS_LOST] > 0;
}

static bool all_are_back(struct round *round)
{
    const struct sim_totals *totals = sim_totals(round->sim);
    return totals->counts[SIM_LINKS_LOST] >= round->cells + totals->mmes && cells_are_up(round) &&
           mmes_are_up(round);
}

static bool newest_ue_is_done(struct round *round)
{
    return sim_ue_view(round->sim, sim_totals(round->sim)->ues - 1).outcome != SIM_PENDING;
}

static bool fail_over(struct round *round, struct figures *figures)
{
    struct error *error = &round->bench->error;
    if (an_association_was_aborted(round))
        return error_set(error, "an association was lost before the node was killed");
    const uint64_t killed_ns = clock_monotonic_ns();
    if (!site_kill(&round->site, 0, error) ||
        !await(round, an_association_was_aborted, "the takeover"))
        return false;
    samples_add(&figures->abort_seconds, (double)(clock_monotonic_ns() - killed_ns) / 1e9);
    if (!await(round, all_are_back, "the cells and MMEs to set up again"))
        return false;
    const uint32_t ue = sim_attach_at(round->sim, round->cells - 1);
    if (ue == SIM_NONE || !await(round, newest_ue_is_done, "a new attach") ||
        !sim_ue_view(round->sim, ue).connected)
        return error_set(error, "a new UE could not attach after the takeover");
    samples_add(&figures->seconds, (double)(clock_monotonic_ns() - killed_ns) / 1e9);
    return true;
}

/* A UE counts as retained where its MME answers it through the new node. */
static void count_retained(struct round *round, struct figures *figures)
{
    struct sim *sim = round->sim;
    sim_load_stop(sim, round->load);
    uint32_t retained = 0;
    for (uint32_t first = 0; first < round->ues; first += round->busy_cells) {
        for (uint32_t ue = first; ue < first + round->busy_cells; ue++)
            sim_ue_ping(sim, ue, 1, 0);
        const uint64_t deadline_ms = clock_monotonic_ms() + PING_PATIENCE_MS;
        for (uint32_t ue = first; ue < first + round->busy_cells; ue++) {
            while (sim_ue_view(sim, ue).outcome == SIM_PENDING &&
                   sim_net_turn(round->net, deadline_ms))
                continue;
            retained += sim_ue_view(sim, ue).connected && sim_ue_view(sim, ue).outcome == SIM_DONE;
        }
    }
    figures->retained = MIN_OF(figures->retained, retained);
    /* What was on its way through the dead node is lost, and no fault of the survivor's. */
    const uint64_t *faults = sim_totals(sim)->faults;
    if (faults[SIM_CROSSED] + faults[SIM_WRONG_ID] > 0)
        bench_progress("%s", sim_fault_text(sim));
    figures->mixed_up += faults[SIM_CROSSED] + faults[SIM_WRONG_ID];
}

static bool run_round(struct round round, struct figures *figures)
{
    const bool good = site_open(&round.site, &round.bench->error) && start_pair(&round) &&
                      start_traffic(&round) && fail_over(&round, figures);
    if (good)
        count_retained(&round, figures);
    if (round.net != NULL)
        sim_net_close(round.net);
    site_close(&round.site, !good && !bench_interrupted());
    return good;
}

enum bench_outcome bench_failover(struct bench *bench)
{
    const char *why = site_unavailable();
    if (why != NULL) {
        error_set(&bench->error, "%s", why);
        return BENCH_SKIPPED;
    }
    struct round round = {.bench = bench, .cells = bench_sized(bench, CELLS)};
    round.busy_cells = round.cells / 2;
    round.ues = round.busy_cells * UES_PER_BUSY_CELL;
    struct figures figures = {.retained = round.ues};
    for (uint32_t i = 0; i < bench->rounds; i++) {
        bench_progress("failover: round %u of %u", i + 1, bench->rounds);
        if (!run_round(round, &figures))
            return BENCH_FAILED;
    }
    report_count(bench, "cells", round.cells);
    report_count(bench, "idle_cells", round.cells - round.busy_cells);
    report_samples(bench, "seconds", &figures.seconds);
    report_samples(bench, "first_abort_seconds", &figures.abort_seconds);
    report_count(bench, "ues", round.ues);
    report_count(bench, "ues_retained", figures.retained);
    report_count(bench, "ues_lost", round.ues - figures.retained);
    report_count(bench, "ids_mixed_up", figures.mixed_up);
    report_target(bench, "seconds", TARGET_SECONDS);
    report_target(bench, "ues_lost", 0);
    report_target(bench, "ids_mixed_up", 0);
    bench->faulty |= figures.mixed_up > 0;
    return BENCH_MEASURED;
}
