/* An MME's overload, its end after a crash, and the gateway's own. */
#include "tests/e2e/stage.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

static void start_overload(enum stage_mme mme, uint8_t percent)
{
    const struct s1ap_overload overload = {.action = S1AP_REJECT_SIGNALLING, .percent = percent};
    ck_assert(sim_mme_overload_start(stage.sim, mme, &overload));
}

static uint32_t throttled(enum stage_mme mme)
{
    return sim_cells_overloaded(stage.sim, stage_gummei(mme));
}

static void kill_both_workers(void)
{
    gateway_kill(stage.gateway, "sessmgr.0", SIGKILL);
    gateway_kill(stage.gateway, "sessmgr.1", SIGKILL);
    STAGE_WAIT(gateway_log_count(stage.gateway, "is restored with") == 2);
}

START_TEST(the_overload_stop_timer_frees_the_cells_of_a_recovered_worker)
{
    stage_open((struct stage_plan){.settings = "recovery: {overload_stop_after: 500ms}"});
    stage_attach(24);
    start_overload(MME_A, 50);
    STAGE_WAIT(throttled(MME_A) == 6);
    sim_net_run_for(stage.net, 700);
    ck_assert_uint_eq(throttled(MME_A), 6);

    const uint64_t killed_ms = clock_monotonic_ms();
    kill_both_workers();
    STAGE_WAIT(throttled(MME_A) < 6);
    ck_assert_uint_ge(clock_monotonic_ms() - killed_ms, 500);
    STAGE_WAIT(throttled(MME_A) == 0);
    ck_assert_uint_eq(stage_number("show counters", "events.overload_timer_stops"), 6);
    ck_assert_uint_eq(stage_number("show overload", "mmes.throttled_cells"), 0);

    const uint32_t ues = sim_mme_view(stage.sim, MME_A)->ues;
    stage_attach(24);
    ck_assert_msg(sim_mme_view(stage.sim, MME_A)->ues == ues, "the MME is still congested");
    start_overload(MME_A, 50);
    STAGE_WAIT(throttled(MME_A) == 6);
    stage_close();
}
END_TEST

START_TEST(a_new_start_spares_a_cell_from_the_timer)
{
    stage_open((struct stage_plan){.settings = "recovery: {overload_stop_after: 2s}"});
    const uint32_t cells = stage.plan.cells;
    start_overload(MME_A, 0);
    start_overload(MME_B, 0);
    STAGE_WAIT(throttled(MME_A) == cells && throttled(MME_B) == cells);
    kill_both_workers();
    start_overload(MME_A, 0);
    STAGE_WAIT(throttled(MME_B) == 0);
    ck_assert_uint_eq(stage_number("show overload", "mmes.throttled_cells"), cells);
    ck_assert_uint_eq(throttled(MME_A), cells);
    for (uint32_t cell = 0; cell < cells; cell++) {
        ck_assert_uint_eq(sim_cell_view(stage.sim, cell).overload_starts, 3);
        ck_assert_uint_eq(sim_cell_view(stage.sim, cell).overload_stops, 1);
    }
    ck_assert(sim_mme_overload_stop(stage.sim, MME_A, NULL));
    STAGE_WAIT(throttled(MME_A) == 0);
    stage_close();
}
END_TEST

static void expect_all_admitted(uint32_t mme, enum s1ap_rrc_cause cause)
{
    const struct sim_attempts attempts = sim_attempts(stage.sim, mme, cause);
    ck_assert_uint_gt(attempts.made, 0);
    ck_assert_uint_eq(attempts.admitted, attempts.made);
}

static void attempt_once_each(uint32_t ues, enum stage_mme named)
{
    const struct s1ap_gummei mme = stage_gummei(named);
    const uint32_t load = stage_start_load(
        stage_add_ues(ues),
        (struct sim_load){.script = "attach",
                          .window = 64,
                          .runs = ues,
                          .cause_weights = {[S1AP_RRC_EMERGENCY] = 1, [S1AP_RRC_MO_SIGNALLING] = 9},
                          .mme = &mme});
    STAGE_WAIT(sim_load_view(stage.sim, load).done);
}

START_TEST(an_overload_of_30_percent_cuts_30_percent_of_the_forbidden_attempts)
{
    const bool enforce = _i == 1;
    stage_open((struct stage_plan){
        .cells = 1000,
        .cell_quirks = enforce ? SIM_IGNORE_OVERLOAD : 0,
        .settings = enforce ? "overload: {enforce: true, shedding: {enabled: false}}"
                            : "overload: {shedding: {enabled: false}}"});
    start_overload(MME_A, 30);
    STAGE_WAIT(throttled(MME_A) == 300);
    attempt_once_each(2000, MME_A);
    attempt_once_each(1000, MME_B);

    const struct sim_attempts forbidden = sim_attempts(stage.sim, MME_A, S1AP_RRC_MO_SIGNALLING);
    const uint64_t arrived = sim_mme_view(stage.sim, MME_A)->new_ues[S1AP_RRC_MO_SIGNALLING];
    const double cut_percent = 100.0 * (double)(forbidden.made - arrived) / (double)forbidden.made;
    printf("%s: %.1f%% of %" PRIu64 " attempts cut\n", enforce ? "enforced" : "obeyed", cut_percent,
           forbidden.made);
    ck_assert_double_eq_tol(cut_percent, 30, 3);
    ck_assert_uint_eq(enforce ? forbidden.refused : forbidden.barred, forbidden.made - arrived);
    expect_all_admitted(MME_A, S1AP_RRC_EMERGENCY);
    expect_all_admitted(MME_B, S1AP_RRC_CAUSE_COUNT);
    stage_close();
}
END_TEST

#define CYCLE_US 40000
#define WORKER_RUNS_US 2000
#define MME_PDUS_A_CYCLE 80

/* Lets the process run for a small part of each cycle, until the returned child is killed. */
static pid_t start_brake(pid_t process)
{
    const pid_t brake = fork();
    ck_assert_int_ge(brake, 0);
    if (brake > 0)
        return brake;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    while (kill(process, SIGSTOP) == 0) {
        usleep(CYCLE_US - WORKER_RUNS_US);
        kill(process, SIGCONT);
        usleep(WORKER_RUNS_US);
    }
    _exit(EXIT_SUCCESS);
}

/* An MME that reads so many PDUs in each cycle, and no more. */
static struct {
    uv_timer_t cycle;
    uint32_t link;
    uint32_t taken;
} slow_mme;

static bool count_taken(void *user, const struct sim_message *message, bool received)
{
    (void)user;
    if (received && message->link == slow_mme.link && ++slow_mme.taken >= MME_PDUS_A_CYCLE)
        sim_net_pause(stage.net, slow_mme.link, true);
    return true;
}

static void begin_cycle(uv_timer_t *timer)
{
    (void)timer;
    slow_mme.taken = 0;
    sim_net_pause(stage.net, slow_mme.link, false);
}

#define CALL "attach,release"
#define CALL_WINDOW 200
#define MEASURED_CALLS 600
#define OFFERED_CALLS 3000

/* Calls per second, in a closed loop that is too small to make the gateway shed. */
static uint32_t measure_capacity(void)
{
    const uint64_t began_ms = clock_monotonic_ms();
    const uint32_t load = stage_start_load(
        stage_add_ues(MEASURED_CALLS),
        (struct sim_load){.script = CALL, .window = CALL_WINDOW, .runs = MEASURED_CALLS});
    STAGE_WAIT(sim_load_view(stage.sim, load).done);
    const uint64_t completed = sim_load_view(stage.sim, load).completed;
    return (uint32_t)(completed * 1000 / (clock_monotonic_ms() - began_ms)) + 1;
}

/* Offers twice the capacity while existing UEs talk. Returns the peak of a queue's size. */
static uint64_t offer_twice_the_capacity(struct crowd standing, const char *command,
                                         const char *queue)
{
    const uint32_t capacity = measure_capacity();
    sim_clear_counts(stage.sim);
    const uint32_t talk =
        stage_start_load(standing, (struct sim_load){.script = "ping", .window = 8, .burst = 2});
    const uint32_t flood = stage_start_load(
        stage_add_ues(OFFERED_CALLS),
        (struct sim_load){.script = CALL,
                          .rate = 2 * capacity,
                          .runs = OFFERED_CALLS,
                          .cause_weights = {[S1AP_RRC_EMERGENCY] = 1, [S1AP_RRC_MO_DATA] = 19}});
    uint64_t peak = 0;
    for (uint64_t since_ms = 0; !sim_load_view(stage.sim, flood).done;) {
        const uint64_t size = stage_number(command, queue);
        peak = MAX_OF(peak, size);
        sim_net_run_for(stage.net, 100);
        stage_pause(&since_ms, "the end of the flood");
    }
    stage_finish_load(talk);
    stage_expect_served(standing);
    stage_expect_undisturbed();
    expect_all_admitted(SIM_NONE, S1AP_RRC_EMERGENCY);
    const struct sim_attempts data = sim_attempts(stage.sim, SIM_NONE, S1AP_RRC_MO_DATA);
    printf("%u calls/s carried, twice that offered: %" PRIu64 " of %" PRIu64
           " shed, %s at most %" PRIu64 "\n",
           capacity, data.refused, data.made, queue, peak);
    ck_assert_uint_gt(data.refused, 0);
    ck_assert_uint_eq(data.refused + data.admitted, data.made);
    return peak;
}

START_TEST(at_twice_a_workers_capacity_only_new_ues_are_shed_and_no_emergency)
{
    stage_open((struct stage_plan){.workers = 1,
                                   .settings =
                                       "overload: {shedding: {worker_backlog: 250, ignore: 50ms}}\n"
                                       "recovery: {hang_timeout: 5m}"});
    const struct crowd standing = stage_attach(48);
    const pid_t worker = gateway_pid(stage.gateway, "sessmgr.0");
    const pid_t brake = start_brake(worker);
    const uint64_t peak = offer_twice_the_capacity(standing, "show workers", "workers.backlog");
    kill(brake, SIGKILL);
    waitpid(brake, NULL, 0);
    kill(worker, SIGCONT);
    /* Without shedding, more than half of all calls would come to wait there at once. */
    ck_assert_uint_lt(peak, OFFERED_CALLS / 2);
    stage_close();
}
END_TEST

START_TEST(at_twice_an_mmes_capacity_only_new_ues_are_shed_and_no_emergency)
{
    stage_open((struct stage_plan){
        .mmes = "a",
        .mme_queue_size = 256 << 10,
        .settings = "overload: {shedding: {mme_queue_size: 4KiB, ignore: 50ms}}\n"
                    "limits: {mme_queue_size: 256KiB}"});
    const struct crowd standing = stage_attach(48);
    slow_mme.link = sim_mme_link(stage.sim, MME_A, 0, NULL);
    sim_set_tap(stage.sim, count_taken, NULL);
    uv_timer_init(sim_net_loop(stage.net), &slow_mme.cycle);
    uv_timer_start(&slow_mme.cycle, begin_cycle, 0, CYCLE_US / 1000);
    const uint64_t peak = offer_twice_the_capacity(standing, "show mmes", "mmes.queued_bytes");
    sim_set_tap(stage.sim, NULL, NULL);
    begin_cycle(NULL);
    uv_close((uv_handle_t *)&slow_mme.cycle, NULL);
    ck_assert_uint_lt(peak, 128 << 10);
    stage_close();
}
END_TEST

START_TEST(a_manager_that_is_behind_with_reading_sheds_all_but_emergencies)
{
    stage_open((struct stage_plan){.cells = 400,
                                   .settings = "overload: {shedding: {steps: 1, increase: 1m}}\n"
                                               "recovery: {hang_timeout: 5m}"});
    const struct crowd crowd = stage_add_ues(stage.plan.cells);
    gateway_kill(stage.gateway, "gwmgr", SIGSTOP);
    for (uint32_t ue = 0; ue < crowd.count; ue++)
        ck_assert(sim_ue_attach(stage.sim, ue, &(struct sim_access){.cause = S1AP_RRC_EMERGENCY}));
    sim_net_run_for(stage.net, 400);
    gateway_kill(stage.gateway, "gwmgr", SIGCONT);
    STAGE_WAIT(stage_number("show workers", "workers.shedding_steps") == stage.plan.workers);
    attempt_once_each(100, MME_A);
    stage_expect_agreement();
    expect_all_admitted(SIM_NONE, S1AP_RRC_EMERGENCY);
    expect_all_admitted(MME_A, S1AP_RRC_EMERGENCY);
    ck_assert_uint_eq(sim_attempts(stage.sim, MME_A, S1AP_RRC_MO_SIGNALLING).admitted, 0);
    stage_expect_served(crowd);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("overload");
    TCase *timer = test_case(suite, "timer");
    tcase_add_test(timer, the_overload_stop_timer_frees_the_cells_of_a_recovered_worker);
    tcase_add_test(timer, a_new_start_spares_a_cell_from_the_timer);
    tcase_add_loop_test(test_case(suite, "cut"),
                        an_overload_of_30_percent_cuts_30_percent_of_the_forbidden_attempts, 0, 2);
    TCase *own = test_case(suite, "own");
    tcase_add_test(own, at_twice_a_workers_capacity_only_new_ues_are_shed_and_no_emergency);
    tcase_add_test(own, at_twice_an_mmes_capacity_only_new_ues_are_shed_and_no_emergency);
    tcase_add_test(test_case(suite, "manager"),
                   a_manager_that_is_behind_with_reading_sheds_all_but_emergencies);
    return suite;
}
