/* A worker or the checkpoint process dies, or the store fails. */
#include "tests/core/common.h"

#define CELLS 10
#define TIMER "recovery: {overload_stop_after: 2s}\n"

static struct world *world;

static uint32_t cells_of_worker(uint32_t worker)
{
    uint32_t count = 0;
    for (uint32_t cell = 0; cell < CELLS; cell++)
        count += world_cell(world, cell)->worker == worker;
    ck_assert(count > 0 && count < CELLS);
    return count;
}

/* Every cell is throttled for mme-a. Returns how many of them worker 0 has. */
static uint32_t begin_overloaded(const char *yaml)
{
    const struct sim_cell_config cell = {.id = {0, ENB_HOME, 0x100}, .quirks = SIM_IGNORE_OVERLOAD};
    world = world_start(CELLS, &cell, NULL, yaml);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_wait(world, 200);
    world_capture(world);
    return cells_of_worker(0);
}

static void crash(void)
{
    world_restart_worker(world, 0, IPC__FATE__FATE_KILLED);
}

static void end(void)
{
    check_lists(world);
    world_finish(world);
}

START_TEST(the_timer_stops_the_recovered_cells_and_the_next_start_fills_the_list)
{
    const uint32_t recovered = begin_overloaded(WORLD_CONF TIMER);
    const struct mme *mme = world_mme(world, "mme-a");
    crash();
    world_wait(world, 1900);
    ck_assert_uint_eq(stops_sent(world), 0);
    ck_assert_uint_ne(world->core->workers[0].overload_stop_at_ms, 0);
    world_wait(world, 1000);
    ck_assert_uint_eq(stops_sent(world), recovered);
    ck_assert_uint_eq(starts_sent(world), 0);
    ck_assert_uint_eq(mme->overload.list.count, CELLS - recovered);
    check_lists(world);

    attach_ues(world, 10);
    ck_assert_uint_eq(sim_mme_view(world->sim, 0)->ues, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    ck_assert_uint_eq(starts_sent(world), recovered);
    ck_assert_uint_eq(mme->overload.list.count, CELLS);
    end();
}
END_TEST

/* _i: whether the START comes while the worker is still dead. */
START_TEST(a_repeated_start_reaches_the_recovered_cells_and_spares_them)
{
    const uint32_t recovered = begin_overloaded(WORLD_CONF TIMER);
    world_kill_worker(world, 0, IPC__FATE__FATE_KILLED, 0);
    world_wait(world, 100);
    if (_i == 0)
        world_revive_worker(world, 0);
    world_wait(world, 100);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_revive_worker(world, 0);
    world_wait(world, 100);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_wait(world, 3000);
    ck_assert_uint_eq(starts_sent(world), recovered);
    ck_assert_uint_eq(stops_sent(world), 0);
    end();
}
END_TEST

START_TEST(a_start_that_crosses_the_timers_news_keeps_the_cells_listed)
{
    const uint32_t recovered = begin_overloaded(WORLD_CONF TIMER);
    crash();
    world->workers[0].stalled = true;
    world_wait(world, 2200);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world->workers[0].stalled = false;
    world_run(world);
    ck_assert_uint_eq(stops_sent(world), recovered);
    ck_assert_uint_eq(starts_sent(world), recovered);
    ck_assert_uint_eq(world_mme(world, "mme-a")->overload.list.count, CELLS);
    end();
}
END_TEST

START_TEST(the_manager_renews_the_start_where_it_is_told_to)
{
    const uint32_t recovered =
        begin_overloaded(WORLD_CONF "recovery: {overload_stop_after: 2s, renew_overload: true}\n");
    crash();
    world_wait(world, 3000);
    ck_assert_uint_eq(starts_sent(world), recovered);
    ck_assert_uint_eq(stops_sent(world), 0);
    end();
}
END_TEST

START_TEST(rotation_does_not_fill_a_list_that_the_timer_has_thinned)
{
    begin_overloaded(WORLD_CONF TIMER "overload: {rotate_every: 3s, default_percent: 60}\n");
    const struct overload *overload = &world_mme(world, "mme-a")->overload;
    crash();
    world_wait(world, 2200);
    const size_t left = overload->list.count;
    ck_assert(left > 0 && left < 6);
    world_wait(world, 4000);
    ck_assert_uint_eq(overload->list.count, left);
    end();
}
END_TEST

START_TEST(a_planned_restart_starts_no_timer)
{
    begin_overloaded(WORLD_CONF TIMER);
    world_restart_worker(world, 0, IPC__FATE__FATE_PLANNED);
    world_wait(world, 3000);
    ck_assert_uint_eq(world->captured.count, 0);
    end();
}
END_TEST

START_TEST(a_stop_while_the_worker_is_dead_reaches_its_cells_once)
{
    begin_overloaded(WORLD_CONF TIMER);
    world_kill_worker(world, 0, IPC__FATE__FATE_KILLED, 0);
    stop_overload(world, 0);
    world_revive_worker(world, 0);
    world_wait(world, 3000);
    ck_assert_uint_eq(stops_sent(world), CELLS);
    end();
}
END_TEST

START_TEST(the_ues_of_other_workers_do_not_wait)
{
    world = world_start(CELLS, NULL, NULL, WORLD_CONF);
    attach_ues(world, CELLS);
    world_kill_worker(world, 0, IPC__FATE__FATE_KILLED, 0);
    ck_assert_uint_eq(ping_all(world), cells_of_worker(1));
    world_revive_worker(world, 0);
    world_run(world);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], CELLS);
    end();
}
END_TEST

START_TEST(an_mme_is_still_read_while_much_waits_for_a_dead_worker)
{
    world = world_start(CELLS, NULL, NULL, WORLD_CONF "recovery: {journal_size: 4MiB}\n");
    attach_ues(world, CELLS);
    world_kill_worker(world, 0, IPC__FATE__FATE_KILLED, 0);
    for (uint32_t ue = 0; ue < CELLS; ue++)
        if (world_cell(world, ue)->worker == 0)
            ck_assert(sim_ue_ping_from_mme(world->sim, ue, 30, 10000));
    world_run(world);
    ck_assert_uint_gt(world->core->workers[0].backlog_size, 1024 * 1024);
    ck_assert_uint_eq(ping_all(world), cells_of_worker(1));
    world_revive_worker(world, 0);
    end();
}
END_TEST

START_TEST(the_journal_keeps_to_its_limit_however_long_the_interval)
{
    world = world_start(1, NULL, NULL,
                        WORLD_CONF "recovery: {journal_size: 1MiB, checkpoint_interval: 1h}\n");
    attach_ues(world, 1);
    for (int round = 0; round < 20; round++) {
        ck_assert(sim_ue_ping(world->sim, 0, 10, 10000));
        world_wait(world, 100);
        ck_assert_uint_lt(world->core->workers[world_cell(world, 0)->worker].size, 1024 * 1024);
    }
    end();
}
END_TEST

START_TEST(a_ue_that_comes_and_goes_between_two_checkpoints_is_never_stored)
{
    world = world_start(CELLS, NULL, NULL, WORLD_CONF "workers: 1\n");
    await_checkpoint(world, 0);
    attach_ues(world, 20);
    for (uint32_t ue = 1; ue < 20; ue++)
        ck_assert(sim_ue_release(world->sim, ue));
    world_wait(world, 200);
    ck_assert_uint_eq(world->store.puts, 1);
    ck_assert_uint_lt(world->core->workers[0].size, 1024);
    end();
}
END_TEST

#define POISON_PADDING 3000

static bool is_long_pdu(const struct record *event, void *user)
{
    *(uint32_t *)user += event->data.size > POISON_PADDING;
    return event->data.size > POISON_PADDING;
}

START_TEST(an_event_that_faults_again_alone_is_set_aside_and_its_neighbours_go_on)
{
    uint32_t faults = 0;
    world = world_start(1, NULL, NULL, WORLD_CONF);
    attach_ues(world, 9);
    world->is_poison = is_long_pdu;
    world->user = &faults;
    for (uint32_t ue = 0; ue < 9; ue++)
        ck_assert(sim_ue_ping(world->sim, ue, 1, ue == 4 ? POISON_PADDING : 0));
    world_run(world);
    ck_assert_uint_eq(faults, 2);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], 8);
    ck_assert_uint_eq(world->core->counters.drops[DROP_SET_ASIDE], 1);
    ck_assert_uint_eq(world_log_count(world, "is set aside"), 1);

    /* A later replay does not meet it again. */
    world_restart_worker(world, world_cell(world, 0)->worker, IPC__FATE__FATE_KILLED);
    ck_assert_uint_eq(faults, 2);
    ck_assert_uint_eq(ping_all(world), 8);
    end();
}
END_TEST

static void kill_with_a_suspect_in_hand(struct world *dying, void *user)
{
    uint32_t *kills = user;
    const uint32_t index = world_cell(dying, 0)->worker;
    const struct journal *journal = &dying->core->workers[index];
    if (*kills < 5 && journal->incarnation == dying->workers[index].incarnation &&
        journal->answered < journal->suspects && journal->sent > journal->answered) {
        world_kill_worker(dying, index, IPC__FATE__FATE_KILLED, 0);
        world_revive_worker(dying, index);
        (*kills)++;
    }
}

START_TEST(a_kill_from_outside_never_counts_against_an_event)
{
    uint32_t kills = 0;
    world = world_start(1, NULL, NULL, WORLD_CONF);
    attach_ues(world, 9);
    const uint32_t index = world_cell(world, 0)->worker;
    world_kill_worker(world, index, IPC__FATE__FATE_FAULT, 0);
    ck_assert_uint_eq(ping_all(world), 0);
    world->interfere = kill_with_a_suspect_in_hand;
    world->user = &kills;
    world_revive_worker(world, index);
    world_run(world);
    ck_assert_uint_eq(kills, 5);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], 9);
    ck_assert_uint_eq(world->core->counters.drops[DROP_SET_ASIDE], 0);
    end();
}
END_TEST

START_TEST(a_worker_survives_while_the_store_fails)
{
    world = world_start(CELLS, NULL, NULL, WORLD_CONF);
    attach_ues(world, 10);
    world_wait(world, 200);
    world->store.disk_full = true;
    attach_ues(world, 10);
    world_wait(world, 2000);
    ck_assert_str_eq(world->core->store.error.text, "No space left on device");
    crash();
    ck_assert_uint_eq(ping_all(world), 20);
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_UES), 10);
    world->store.disk_full = false;
    world_wait(world, 2000);
    ck_assert_str_eq(world->core->store.error.text, "");
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_UES), 20);
    end();
}
END_TEST

/* Churns one cell's UEs until its worker's uncommitted checkpoints outgrow their limit. */
static uint32_t overflow(void)
{
    world = world_start(1, NULL, NULL, WORLD_CONF "recovery: {journal_size: 1MiB}\n");
    const uint32_t index = world_cell(world, 0)->worker;
    const struct journal *journal = &world->core->workers[index];
    attach_ues(world, 500);
    world->store.disk_full = true;
    for (int round = 0; !journal->held.broken; round++) {
        ck_assert_int_lt(round, 100);
        for (uint32_t ue = 0; ue < 500; ue++)
            if (!sim_ue_release(world->sim, ue))
                sim_ue_service_request(world->sim, ue, NULL);
        world_wait(world, 60);
        ck_assert_uint_le(journal->held.size, 1024 * 1024);
    }
    attach_ues(world, 10);
    ck_assert_uint_eq(world->core->counters.events[COUNTER_JOURNAL_OVERFLOWS], 1);
    return index;
}

START_TEST(protection_resumes_by_itself_after_an_overflow)
{
    const uint32_t index = overflow();
    world->store.disk_full = false;
    world_wait(world, 2000);
    ck_assert(!world->core->workers[index].held.broken);
    world_restart_worker(world, index, IPC__FATE__FATE_KILLED);
    ck_assert_uint_ge(ping_all(world), 10);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_LINKS_LOST], 0);
    end();
}
END_TEST

START_TEST(a_worker_that_dies_after_an_overflow_has_its_peers_start_afresh)
{
    world_restart_worker(world, overflow(), IPC__FATE__FATE_KILLED);
    world_wait(world, 1500);
    world_wait_ready(world);
    ck_assert_uint_eq(world->core->counters.events[COUNTER_FRESH_STARTS], 1);
    ck_assert_uint_eq(sim_cell_view(world->sim, 0).setups, 2);
    ck_assert_uint_eq(sim_totals(world->sim)->ues_at_mmes, 0);
    attach_ues(world, 10);
    ck_assert_uint_eq(ping_all(world), 10);
    end();
}
END_TEST

START_TEST(a_store_that_missed_checkpoints_is_not_trusted_after_a_restart)
{
    const uint32_t index = overflow();
    world->workers[index].stalled = true; /* so that it sends no full checkpoint */
    world->store.disk_full = false;
    world_wait(world, 1500);
    world_kill_manager(world, true);
    world_kill_worker(world, index, IPC__FATE__FATE_KILLED, 0);
    world->workers[index].stalled = false;
    world_revive_manager(world);
    world_wait(world, 1500);
    world_wait_ready(world);
    ck_assert_uint_eq(sim_totals(world->sim)->ues_at_mmes, 0);
    end();
}
END_TEST

/* _i: whether a worker dies before the manager has heard of it. */
START_TEST(a_store_that_was_replaced_is_filled_again)
{
    world = world_start(CELLS, NULL, NULL, WORLD_CONF);
    attach_ues(world, 20);
    world_wait(world, 200);
    memory_store_free(&world->store);
    if (_i == 1)
        crash();
    world_restart_store(world);
    world_wait(world, 1500);
    world_wait_ready(world);
    ck_assert_uint_eq(world->core->counters.events[COUNTER_FRESH_STARTS], _i == 1);
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_UES), _i == 1 ? 0 : 20);
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_CELLS), CELLS);
    ck_assert_uint_eq(memory_store_count(&world->store, TABLE_MMES), 2);
    end();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("recovery");
    TCase *timer = test_case(suite, "overload-stop timer");
    tcase_add_test(timer, the_timer_stops_the_recovered_cells_and_the_next_start_fills_the_list);
    tcase_add_loop_test(timer, a_repeated_start_reaches_the_recovered_cells_and_spares_them, 0, 2);
    tcase_add_test(timer, a_start_that_crosses_the_timers_news_keeps_the_cells_listed);
    tcase_add_test(timer, the_manager_renews_the_start_where_it_is_told_to);
    tcase_add_test(timer, rotation_does_not_fill_a_list_that_the_timer_has_thinned);
    tcase_add_test(timer, a_planned_restart_starts_no_timer);
    tcase_add_test(timer, a_stop_while_the_worker_is_dead_reaches_its_cells_once);
    TCase *worker = test_case(suite, "worker");
    tcase_add_test(worker, the_ues_of_other_workers_do_not_wait);
    tcase_add_test(worker, an_mme_is_still_read_while_much_waits_for_a_dead_worker);
    tcase_add_test(worker, the_journal_keeps_to_its_limit_however_long_the_interval);
    tcase_add_test(worker, a_ue_that_comes_and_goes_between_two_checkpoints_is_never_stored);
    tcase_add_test(worker, an_event_that_faults_again_alone_is_set_aside_and_its_neighbours_go_on);
    tcase_add_test(worker, a_kill_from_outside_never_counts_against_an_event);
    TCase *store = test_case(suite, "store");
    tcase_add_test(store, a_worker_survives_while_the_store_fails);
    tcase_add_test(store, protection_resumes_by_itself_after_an_overflow);
    tcase_add_test(store, a_worker_that_dies_after_an_overflow_has_its_peers_start_afresh);
    tcase_add_test(store, a_store_that_missed_checkpoints_is_not_trusted_after_a_restart);
    tcase_add_loop_test(store, a_store_that_was_replaced_is_filled_again, 0, 2);
    return suite;
}
