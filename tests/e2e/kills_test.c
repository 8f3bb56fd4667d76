/* Workers and the checkpoint process die under load, and the disk fills. */
#include "tests/e2e/stage.h"
#include "tests/support/disk.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#define DEFAULT_KILLS 16
#define SECONDS_A_KILL 5
#define LONGEST_GAP_MS 400
#define LONG_LIFE_MS 1100
#define MAX_SHORT_LIVES 3 /* in a row; each doubles the supervisor's back-off */

struct victim {
    const char *name;
    pid_t killed;
    uint64_t seen_ms;
    uint32_t short_lives;
    uint32_t kills;
};

static uint32_t setting(const char *variable, uint32_t otherwise)
{
    const char *text = getenv(variable);
    uint64_t value = otherwise;
    if (text != NULL && !text_parse_number(text, UINT32_MAX, &value))
        fprintf(stderr, "%s is not a number; taking %u\n", variable, otherwise);
    return (uint32_t)value;
}

static bool has_successor(const struct victim *victim)
{
    const pid_t pid = gateway_pid(stage.gateway, victim->name);
    return pid != 0 && pid != victim->killed;
}

/* It does not wait for the recovery, so the next kill may fall into it. */
static void strike(struct victim *victim)
{
    STAGE_WAIT(has_successor(victim));
    if (victim->short_lives == MAX_SHORT_LIVES) {
        sim_net_run_for(stage.net, LONG_LIFE_MS);
        victim->short_lives = 0;
    }
    const bool lived_long = clock_monotonic_ms() - victim->seen_ms > 2 * (uint64_t)LONG_LIFE_MS;
    victim->short_lives = lived_long ? 0 : victim->short_lives + 1;
    victim->killed = gateway_kill(stage.gateway, victim->name, SIGKILL);
    victim->seen_ms = clock_monotonic_ms();
    victim->kills++;
}

START_TEST(random_kills_under_load_lose_repeat_and_reorder_nothing)
{
    struct victim victims[] = {{.name = "checkpoint"},
                               {.name = "sessmgr.0"},
                               {.name = "sessmgr.1"},
                               {.name = "sessmgr.2"}};
    const uint32_t kills = setting("HENBGW_TEST_KILLS", DEFAULT_KILLS);
    uint64_t seed = setting("HENBGW_TEST_SEED", 1);
    stage_open((struct stage_plan){.workers = 3, .cells = 30});
    const struct crowd standing = stage_attach(300);
    const uint32_t talk =
        stage_start_load(standing, (struct sim_load){.script = "ping", .window = 32, .burst = 4});
    const uint32_t traffic = stage_start_traffic();
    for (uint32_t i = 0; i < kills; i++) {
        sim_net_run_for(stage.net, test_random(&seed, LONGEST_GAP_MS));
        strike(&victims[test_random(&seed, COUNT_OF(victims))]);
    }
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    stage_finish_load(talk);
    stage_expect_served(standing);
    stage_expect_undisturbed();
    STAGE_WAIT(stage_number("show recovery", "processes.restarts") == kills);
    stage_wait_stored();
    ck_assert_uint_eq(stage_number("show counters", "drops.set_aside"), 0);
    printf("%u kills, %u of the checkpoint process: %" PRIu64 " PDUs received, %" PRIu64
           " events replayed, %" PRIu64 " faults\n",
           kills, victims[0].kills, stage.totals->counts[SIM_PDUS_RECEIVED],
           stage_number("show counters", "events.events_replayed"), sim_fault_total(stage.sim));
    stage_close();
}
END_TEST

START_TEST(a_stopped_process_is_replaced_and_nothing_is_lost)
{
    stage_open((struct stage_plan){.settings = "recovery: {hang_timeout: 1s}"});
    const struct crowd standing = stage_attach(100);
    const uint32_t traffic = stage_start_traffic();
    stage_kill(_i == 0 ? "sessmgr.0" : "checkpoint", SIGSTOP);
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    stage_expect_served(standing);
    stage_expect_undisturbed();
    ck_assert_uint_eq(stage_number("show counters", "drops.set_aside"), 0);
    stage_close();
}
END_TEST

/* A UE of a cell that the worker has. */
static uint32_t ue_of_worker(const char *show_its_ues)
{
    json_t *answer = stage_ask(show_its_ues);
    const json_t *first = json_array_get(json_object_get(answer, "ues"), 0);
    ck_assert_ptr_nonnull(first);
    const json_int_t id = json_integer_value(json_object_get(first, "id"));
    json_decref(answer);
    uint32_t ue = 0;
    while (ue < stage.totals->ues && sim_ue_view(stage.sim, ue).at_mme.enb_id != id)
        ue++;
    ck_assert_uint_lt(ue, stage.totals->ues);
    return ue;
}

START_TEST(the_ues_of_other_workers_do_not_wait_for_a_stopped_one)
{
    stage_open((struct stage_plan){.settings = "recovery: {hang_timeout: 5m}"});
    stage_attach(24);
    const uint32_t waiting = ue_of_worker("show ues worker 0");
    const uint32_t other = ue_of_worker("show ues worker 1");
    gateway_kill(stage.gateway, "sessmgr.0", SIGSTOP);
    ck_assert(sim_ue_ping(stage.sim, waiting, 3, 0));
    for (int round = 0; round < 10; round++)
        stage_expect_served((struct crowd){other, 1});
    ck_assert_int_eq(sim_ue_view(stage.sim, waiting).outcome, SIM_PENDING);
    stage_kill("sessmgr.0", SIGKILL);
    STAGE_WAIT(sim_ue_view(stage.sim, waiting).outcome == SIM_DONE);
    stage_close();
}
END_TEST

/* Shedding is off, because so small a journal makes every burst look like an overload. */
#define SMALL_JOURNAL                                      \
    "recovery: {journal_size: 128KiB, hang_timeout: 5m}\n" \
    "overload: {shedding: {enabled: false}}"

static char disk[64];

/* Returns the UEs that it attached; some of them no store has seen. */
static struct crowd open_and_fill_disk(const char *settings)
{
    stage_prepare((struct stage_plan){.settings = settings});
    snprintf(disk, sizeof disk, "%s/state", gateway_folder(stage.gateway));
    disk_mount(disk, 16 << 20);
    stage_start_peers();
    stage_start_gateway();
    stage_wait_set_up();
    struct crowd standing = stage_attach(100);
    stage_wait_stored();
    disk_fill(disk);
    STAGE_WAIT((standing.count += stage_attach(200).count, stage_has_alarm("store_failing")));
    return standing;
}

/*
 * Whenever a full disk takes a commit, the manager asks for snapshots, which protect the workers
 * for a while. So a stopped checkpoint process is what keeps them unprotected until the test ends.
 */
static void overflow_journals(void)
{
    const uint32_t traffic = stage_start_traffic();
    STAGE_WAIT(stage_number("show counters", "events.journal_overflows") > 0);
    gateway_kill(stage.gateway, "checkpoint", SIGSTOP);
    STAGE_WAIT(stage_number("show recovery", "workers.protected") == 0);
    STAGE_WAIT(stage_has_alarm("worker_unprotected"));
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    STAGE_WAIT(stage_number("show recovery", "workers.journal_bytes") < 128 << 10);
    stage_expect_undisturbed();
}

static void expect_protection_to_resume(struct crowd standing)
{
    gateway_kill(stage.gateway, "checkpoint", SIGCONT);
    disk_relieve(disk);
    stage_wait_stored();
    STAGE_WAIT(stage_number("show status", "alarms") == 0);
    sim_clear_counts(stage.sim);
    stage_kill("sessmgr.0", SIGKILL);
    stage_kill("sessmgr.1", SIGKILL);
    stage_expect_served(standing);
    stage_expect_undisturbed();
}

static void expect_refusal(const char *command)
{
    json_t *answer = stage_ask(command);
    const char *error = json_string_value(json_object_get(answer, "error"));
    ck_assert_msg(error != NULL && strstr(error, "would lose its UEs") != NULL, "\"%s\": %s",
                  command, error != NULL ? error : "done");
    json_decref(answer);
}

START_TEST(on_a_full_disk_the_journal_still_restores_a_worker)
{
    const struct crowd standing = open_and_fill_disk(NULL);
    const uint32_t traffic = stage_start_traffic();
    sim_net_run_for(stage.net, 2500); /* while the manager tries the store again */
    ck_assert_uint_eq(gateway_log_count(stage.gateway, "alarm cleared: store_failing"), 0);
    stage_kill("sessmgr.0", SIGKILL);
    stage_kill("checkpoint", SIGKILL);
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    stage_expect_served(standing);
    stage_expect_undisturbed();
    expect_protection_to_resume(standing);
    stage_close();
}
END_TEST

START_TEST(after_an_overflow_the_relay_goes_on_and_protection_resumes_by_itself)
{
    const struct crowd standing = open_and_fill_disk(SMALL_JOURNAL);
    overflow_journals();
    expect_refusal("restart worker 1");
    expect_refusal("restart all");
    stage_expect_served(standing);
    expect_protection_to_resume(standing);
    stage_command("restart worker 1");
    stage_expect_served(standing);
    stage_close();
}
END_TEST

START_TEST(a_worker_that_dies_unprotected_leaves_no_stale_context)
{
    open_and_fill_disk(SMALL_JOURNAL);
    overflow_journals();
    stage_kill("sessmgr.0", SIGKILL);
    STAGE_WAIT(stage.totals->ues_at_cells == 0 && stage.totals->ues_at_mmes == 0);
    stage_wait_set_up();
    stage_expect_agreement();
    ck_assert_uint_eq(stage_number("show counters", "events.fresh_starts"), 1);
    expect_protection_to_resume(stage_attach(100));
    stage_close();
}
END_TEST

START_TEST(a_worker_is_not_restarted_while_a_silent_store_leaves_it_unprotected)
{
    stage_open((struct stage_plan){.settings = SMALL_JOURNAL});
    const struct crowd standing = stage_attach(100);
    gateway_kill(stage.gateway, "checkpoint", SIGSTOP);
    overflow_journals();
    expect_refusal("restart worker 0");
    gateway_kill(stage.gateway, "checkpoint", SIGCONT);
    stage_wait_stored();
    stage_command("restart worker 0");
    stage_expect_served(standing);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("kills");
    TCase *random = test_case(suite, "random");
    tcase_set_timeout(random, 180.0 + SECONDS_A_KILL * setting("HENBGW_TEST_KILLS", DEFAULT_KILLS));
    tcase_add_test(random, random_kills_under_load_lose_repeat_and_reorder_nothing);

    TCase *stopped = test_case(suite, "stopped");
    tcase_add_loop_test(stopped, a_stopped_process_is_replaced_and_nothing_is_lost, 0, 2);
    tcase_add_test(stopped, the_ues_of_other_workers_do_not_wait_for_a_stopped_one);
    tcase_add_test(stopped, a_worker_is_not_restarted_while_a_silent_store_leaves_it_unprotected);

    const char *obstacle = disk_unavailable();
    if (obstacle != NULL) {
        test_skipped("a full disk under load", obstacle);
        return suite;
    }
    TCase *full = test_case(suite, "disk");
    tcase_add_test(full, on_a_full_disk_the_journal_still_restores_a_worker);
    tcase_add_test(full, after_an_overflow_the_relay_goes_on_and_protection_resumes_by_itself);
    tcase_add_test(full, a_worker_that_dies_unprotected_leaves_no_stale_context);
    return suite;
}
