/*
 * The deterministic simulation. A seed makes a scenario of attaches, handovers, path switches,
 * resets, lost peers and overloads. It runs once undisturbed, and once with workers and the
 * checkpoint process killed between any two steps. The peers must see the same octets in the same
 * order. To see one seed's PDUs: SEED=N build-test/tests/test-core-simulation.
 */
#include "tests/core/common.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>

#define GROUPS 8
#define SEEDS_PER_GROUP 30
#define CELLS 8
#define UES 24
#define STEPS 60

/* A UE's cell may be done with a procedure while its last message is still on its way. */
#define REST_STEPS 4

static const char conf[] = "workers: %u\n"
                           "sctp: {stack: udp}\n"
                           "access: {address: 127.0.0.1}\n"
                           "logical_enbs:\n"
                           "  - {name: north, plmn: 001-01, enb_id: 1, tacs: [1], mmes: &pool [\n"
                           "      {name: mme-a, address: 127.0.0.1, udp_port: 9901},\n"
                           "      {name: mme-b, address: 127.0.0.1, udp_port: 9902}]}\n"
                           "  - {name: south, plmn: 001-01, enb_id: 2, tacs: [2], mmes: *pool}\n"
                           "overload: {shedding: {enabled: false}}\n"
                           "timers: {reset: 100ms, ue: 400ms, reconnect_max: 200ms}\n"
                           "recovery: {overload_stop_after: 200ms, checkpoint_interval: %ums}\n";

struct run {
    uint64_t seed;
    uint64_t scenario; /* two generators, so that the faults do not change the scenario */
    uint64_t faults;
    uint32_t one_in;      /* steps between kills */
    bool outages;         /* a dead worker stays dead while time passes */
    uint32_t rested[UES]; /* steps since it was last busy */
    uint32_t kills;
    uint32_t kills_left; /* in this step of the scenario: a long replay must get through */
};

struct outcome {
    uint64_t transcript;
    struct sim_totals totals;
    uint64_t replayed;
};

/* A fault twice running would blame an event, and this scenario has no poison. */
static void kill_worker(struct world *world, struct run *run)
{
    const uint32_t index = test_random(&run->faults, world->worker_count);
    const struct journal *journal = &world->core->workers[index];
    const bool may_fault = journal->suspects <= journal->answered &&
                           journal->incarnation == world->workers[index].incarnation &&
                           test_random(&run->faults, 3) == 0;
    world_kill_worker(world, index, may_fault ? IPC__FATE__FATE_FAULT : IPC__FATE__FATE_KILLED,
                      test_random(&run->faults, 4));
    if (!run->outages)
        world_revive_worker(world, index);
    run->kills++;
    run->kills_left--;
}

/* The store lags by a random number of steps, so that kills meet every state of the protocol. */
static void interfere(struct world *world, void *user)
{
    struct run *run = user;
    if (run->kills_left > 0 && test_random(&run->faults, run->one_in) == 0)
        kill_worker(world, run);
    if (test_random(&run->faults, 3) == 0)
        world_step_store(world);
    if (test_random(&run->faults, 4 * run->one_in) == 0)
        world_restart_store(world);
    if (test_random(&run->faults, 200) == 0)
        world->store.disk_full = !world->store.disk_full;
}

static void move_ue(struct sim *sim, struct run *run, uint32_t ue)
{
    const uint32_t target = test_random(&run->scenario, CELLS);
    const uint32_t pick = test_random(&run->scenario, 10);
    if (pick < 6)
        sim_ue_handover(sim, ue, target,
                        pick < 4 ? (enum sim_handover)pick : SIM_HANDOVER_COMPLETE);
    else
        sim_ue_path_switch(sim, ue, target, pick == 9);
}

static void act_on_ue(struct sim *sim, struct run *run)
{
    const uint32_t ue = test_random(&run->scenario, UES);
    const uint32_t pick = test_random(&run->scenario, 12);
    if (run->rested[ue] < REST_STEPS)
        return;
    run->rested[ue] = 0;
    if (sim_ue_service_request(sim, ue, NULL) || sim_ue_attach(sim, ue, NULL) ||
        sim_ue_resume(sim, ue))
        return;
    if (pick < 3)
        sim_ue_ping(sim, ue, 1 + pick, 0);
    else if (pick < 8)
        move_ue(sim, run, ue);
    else if (pick < 10)
        sim_ue_detach(sim, ue, pick == 8);
    else if (pick == 10)
        sim_ue_release(sim, ue);
    else
        sim_ue_suspend(sim, ue);
}

/* Only one MME is ever overloaded: were both, selection would depend on the lists. */
static void act_on_peer(struct sim *sim, struct run *run)
{
    const uint32_t cell = test_random(&run->scenario, CELLS);
    const uint32_t mme = test_random(&run->scenario, 2);
    uint32_t ues[6];
    for (size_t i = 0; i < COUNT_OF(ues); i++)
        ues[i] = test_random(&run->scenario, UES);
    const struct s1ap_overload overload = {.action = ues[0] % S1AP_OVERLOAD_ACTION_COUNT,
                                           .percent = (uint8_t)(ues[1] * 4)};
    const uint32_t pick = test_random(&run->scenario, 16);
    if (pick < 3)
        sim_cell_reset(sim, cell, ues, pick == 0 ? 0 : COUNT_OF(ues));
    else if (pick < 6)
        sim_mme_reset(sim, mme, ues, pick == 3 ? 0 : COUNT_OF(ues));
    else if (pick < 8)
        sim_cell_reconnect(sim, cell, pick == 6);
    else if (pick == 8)
        sim_cell_setup_again(sim, cell);
    else if (pick == 9)
        sim_mme_abort(sim, 0);
    else if (pick < 14)
        sim_mme_overload_start(sim, 0, &overload);
    else
        sim_mme_overload_stop(sim, 0, NULL);
}

static uint32_t some_of(struct run *run, const enum sim_quirk *quirks, size_t count)
{
    uint32_t chosen = 0;
    for (size_t i = 0; i < count; i++)
        chosen |= test_random(&run->scenario, 3) == 0 ? quirks[i] : 0;
    return chosen;
}

static struct world *build(struct run *run)
{
    static const enum sim_quirk of_cells[] = {SIM_IGNORE_RESET, SIM_NO_GUMMEI};
    static const enum sim_quirk of_mmes[] = {SIM_IGNORE_RESET, SIM_SHARED_HANDOVER_ID,
                                             SIM_NEW_ID_ON_SWITCH, SIM_RELEASE_BY_MME_ID};
    char yaml[sizeof conf + 16];
    const uint32_t workers = 1 + test_random(&run->scenario, 3);
    snprintf(yaml, sizeof yaml, conf, workers, 20U << test_random(&run->scenario, 4));
    const struct sim_cell_config cell = {.id = {0, ENB_HOME, 0x100},
                                         .quirks = SIM_IGNORE_OVERLOAD |
                                                   some_of(run, of_cells, COUNT_OF(of_cells))};
    const struct sim_mme_config mme = {.capacity = 100,
                                       .quirks = some_of(run, of_mmes, COUNT_OF(of_mmes))};
    struct world *world = world_new(&(struct sim_options){.timeout_ms = 1000}, yaml);
    sim_add_mmes_of(world->sim, world->conf, &mme);
    sim_add_cells_of(world->sim, world->conf, CELLS, &cell);
    world_wait_ready(world);
    sim_add_ues(world->sim, UES);
    world->user = run;
    world->capturing = getenv("SEED") != NULL;
    return world;
}

static void revive_workers(struct world *world)
{
    for (uint32_t i = 0; i < world->worker_count; i++)
        world_revive_worker(world, i);
}

static void check_settled(struct world *world, const struct run *run)
{
    ck_assert_msg(sim_fault_total(world->sim) == 0, "seed %" PRIu64 ": %s", run->seed,
                  sim_fault_text(world->sim));
    ck_assert_msg(world->core->counters.events[COUNTER_FRESH_STARTS] == 0, "seed %" PRIu64,
                  run->seed);
    check_lists(world);
    world_check_agreement(world);
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_UES), world->listed.count);
}

static struct outcome play(struct run *run)
{
    run->scenario = run->seed;
    run->faults = ~run->seed;
    struct world *world = build(run);
    for (uint32_t ue = 0; ue < UES; ue++)
        sim_ue_attach(world->sim, ue, NULL);
    world->interfere = run->one_in > 0 ? interfere : NULL;
    world->store_stalled = run->one_in > 0;
    for (uint32_t step = 0; step < STEPS; step++) {
        run->kills_left = 3;
        for (uint32_t ue = 0; ue < UES; ue++)
            run->rested[ue] =
                sim_ue_view(world->sim, ue).outcome == SIM_PENDING ? 0 : run->rested[ue] + 1;
        for (uint32_t i = 0; i < 4; i++)
            act_on_ue(world->sim, run);
        if (test_random(&run->scenario, 5) == 0)
            act_on_peer(world->sim, run);
        /* Procedures are left half done, so that resets and checkpoints fall inside them. */
        world_round(world);
        world_round(world);
        world_tick(world);
        if (step % 2 == 0)
            revive_workers(world);
    }
    world->interfere = NULL;
    world->store_stalled = world->store.disk_full = false;
    revive_workers(world);
    world_wait(world, 1200);
    world_print(world);
    check_settled(world, run);
    const struct outcome outcome = {world->transcript, *sim_totals(world->sim),
                                    world->core->counters.events[COUNTER_EVENTS_REPLAYED]};
    world_free(world);
    return outcome;
}

/* Shared with the runner, since a failed check or a sanitizer ends the test's process at once. */
static volatile uint64_t *unfinished_seeds;

static void share_seeds(void)
{
    unfinished_seeds = mmap(NULL, 2 * GROUPS * sizeof *unfinished_seeds, PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    ck_assert(unfinished_seeds != MAP_FAILED);
}

static void print_seeds(void)
{
    for (size_t i = 0; i < 2 * GROUPS; i++)
        if (unfinished_seeds[i] != 0)
            fprintf(stderr, "the simulation failed with SEED=%" PRIu64 "\n", unfinished_seeds[i]);
}

static void each_seed(int group, void (*test)(uint64_t seed, struct sim_totals *sum))
{
    const char *only = getenv("SEED");
    struct sim_totals sum = {0};
    for (uint64_t i = 0; i < SEEDS_PER_GROUP && (only == NULL || (i == 0 && group % GROUPS == 0));
         i++) {
        const uint64_t seed =
            only != NULL ? strtoull(only, NULL, 10) : (uint64_t)group * SEEDS_PER_GROUP + i + 1;
        unfinished_seeds[group] = seed;
        test(seed, &sum);
    }
    unfinished_seeds[group] = 0;
    static const enum sim_count covered[] = {SIM_HANDOVERS,     SIM_HANDOVERS_FAILED,
                                             SIM_PATH_SWITCHES, SIM_HANDOVERS_CANCELLED,
                                             SIM_UES_DROPPED,   SIM_RESUMES};
    for (size_t i = 0; only == NULL && i < COUNT_OF(covered); i++)
        ck_assert_msg(sum.counts[covered[i]] > 0, "no %s", sim_count_name(covered[i]));
}

static void add_counts(struct sim_totals *sum, const struct sim_totals *totals)
{
    for (size_t i = 0; i < SIM_COUNT_COUNT; i++)
        sum->counts[i] += totals->counts[i];
}

static void compare_runs(uint64_t seed, struct sim_totals *sum)
{
    struct run calm = {.seed = seed};
    struct run rough = {.seed = seed, .one_in = 12U << seed % 3};
    const struct outcome expected = play(&calm);
    const struct outcome actual = play(&rough);
    ck_assert_msg(actual.transcript == expected.transcript,
                  "seed %" PRIu64 ": the peers saw something else after %u kills", seed,
                  rough.kills);
    ck_assert_msg(rough.kills > 0 && actual.replayed > 0, "seed %" PRIu64 " killed nothing", seed);
    add_counts(sum, &actual.totals);
}

START_TEST(peers_see_the_same_with_and_without_crashes)
{
    each_seed(_i, compare_runs);
}
END_TEST

static void run_with_outages(uint64_t seed, struct sim_totals *sum)
{
    struct run run = {.seed = seed, .one_in = 40, .outages = true};
    const struct outcome outcome = play(&run);
    add_counts(sum, &outcome.totals);
}

START_TEST(nothing_is_lost_while_time_passes_without_a_worker)
{
    each_seed(_i, run_with_outages);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("simulation");
    TCase *crashes = test_case(suite, "crashes");
    tcase_add_unchecked_fixture(crashes, share_seeds, print_seeds);
    tcase_add_loop_test(crashes, peers_see_the_same_with_and_without_crashes, 0, GROUPS);
    tcase_add_loop_test(crashes, nothing_is_lost_while_time_passes_without_a_worker, GROUPS,
                        GROUPS + 2);
    return suite;
}
