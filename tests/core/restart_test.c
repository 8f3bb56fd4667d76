/* The manager dies or is restarted, alone or with the whole gateway. */
#include "tests/core/common.h"

#define CELLS 10
#define UES 30
#define TIMERS "recovery: {overload_stop_after: 2s, retain_for: 5s}\n"

static struct world *world;

static void begin(bool cells_retain, bool mmes_retain)
{
    const struct sim_cell_config cell = {
        .id = {0, ENB_HOME, 0x100}, .quirks = SIM_IGNORE_OVERLOAD, .retain_ues = cells_retain};
    const struct sim_mme_config mme = {.capacity = 100, .retain_ues = mmes_retain};
    world = world_start(CELLS, &cell, &mme, WORLD_CONF TIMERS);
    attach_ues(world, UES);
    world_wait(world, 200);
    world_capture(world);
}

static void end(void)
{
    check_lists(world);
    world_finish(world);
}

static void restart_manager(bool associations_survive)
{
    world_kill_manager(world, associations_survive);
    world_revive_manager(world);
    world_run(world);
}

static void kill_gateway(void)
{
    world_kill_manager(world, false);
    for (uint32_t i = 0; i < world->worker_count; i++)
        world_kill_worker(world, i, IPC__FATE__FATE_NONE, 0);
}

static void revive(void)
{
    world_revive_manager(world);
    world_wait(world, 200);
    world_wait_ready(world);
}

/* _i: whether a worker dies with it. */
START_TEST(associations_that_survive_keep_their_ues_and_hear_nothing)
{
    begin(false, false);
    if (_i == 1)
        world_kill_worker(world, 0, IPC__FATE__FATE_KILLED, 0);
    restart_manager(true);
    world_wait(world, 1000);
    ck_assert_uint_eq(world->captured.count, 0);
    ck_assert_uint_eq(world_cell(world, 0)->ues, UES / CELLS);
    ck_assert_uint_eq(ping_all(world), UES);

    const struct s1ap_tai tai = {WORLD_PLMN, 1};
    ck_assert(sim_mme_page(world->sim, 0, &(struct sim_paging){&tai, 1, NULL, 0}));
    attach_ues(world, 10);
    ck_assert_uint_eq(world_sent(world, SIM_NONE, S1AP_PAGING, APER_INITIATING), CELLS / 2);
    world_restart_worker(world, 1, IPC__FATE__FATE_KILLED);
    ck_assert_uint_eq(ping_all(world), UES + 10);
    end();
}
END_TEST

START_TEST(a_worker_may_die_while_a_new_manager_starts)
{
    begin(false, false);
    world_kill_manager(world, true);
    world_revive_manager(world);
    world->workers[1].stalled = true;
    world_run(world);
    world_restart_worker(world, (uint32_t)_i, IPC__FATE__FATE_KILLED);
    world->workers[1].stalled = false;
    world_wait(world, 200);
    ck_assert_uint_eq(ping_all(world), UES);
    end();
}
END_TEST

START_TEST(a_planned_restart_in_mid_traffic_loses_nothing_and_keeps_an_overload)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    for (uint32_t ue = 0; ue < UES; ue++)
        ck_assert(_i == 0
                      ? sim_ue_ping(world->sim, ue, 3, 0)
                      : sim_ue_handover(world->sim, ue, (ue + 1) % CELLS, SIM_HANDOVER_COMPLETE));
    for (int hop = 0; hop < 8; hop++) {
        world_deliver_to_gateway(world);
        world_quiesce(world);
        world_kill_manager(world, true);
        world_revive_manager(world);
        world_round(world);
    }
    world_wait(world, 3000);
    const struct sim_totals *totals = sim_totals(world->sim);
    ck_assert_uint_eq(totals->counts[_i == 0 ? SIM_PINGS : SIM_HANDOVERS], _i == 0 ? 3 * UES : UES);
    ck_assert_uint_eq(starts_sent(world), 3);
    ck_assert_uint_eq(stops_sent(world), 0);
    end();
}
END_TEST

START_TEST(the_operators_drains_and_blocks_outlive_the_gateway)
{
    begin(false, false);
    gwmgr_drain_mme(world->core, world_mme(world, "mme-a"), true);
    ck_assert(gwmgr_block_cell(world->core, world_cell(world, 3)->key, true));
    world_run(world);
    kill_gateway();
    world_revive_manager(world);
    world_wait(world, 1000);
    ck_assert(world_mme(world, "mme-a")->drained);
    ck_assert_uint_eq(world->core->blocked_cells, 1);
    ck_assert_uint_eq(sim_totals(world->sim)->cells_ready, CELLS - 1);
    ck_assert_int_eq(sim_cell_view(world->sim, 3).failure_cause, S1AP_CAUSE_OM_INTERVENTION);
    end();
}
END_TEST

/* _i: whether the MME repeats its START. */
START_TEST(after_a_crash_the_lists_are_rebuilt_and_no_cell_stays_throttled_for_ever)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    world_capture(world);
    restart_manager(true);
    ck_assert_uint_eq(starts_sent(world), 0);
    ck_assert_uint_eq(stops_sent(world), 7);
    ck_assert_uint_eq(sim_cells_overloaded(world->sim, GUMMEI_A), 3);
    check_lists(world);
    if (_i == 1)
        start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    world_wait(world, 2200);
    ck_assert_uint_eq(sim_cells_overloaded(world->sim, GUMMEI_A), _i == 1 ? 3 : 0);
    ck_assert_int_eq(world_mme(world, "mme-a")->overload.active, _i);
    end();
}
END_TEST

START_TEST(a_stop_that_died_with_the_manager_is_made_good)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        world_mute(world, cell, true);
    stop_overload(world, 0);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        world_mute(world, cell, false);
    ck_assert_uint_eq(sim_cells_overloaded(world->sim, GUMMEI_A), CELLS);
    restart_manager(true);
    ck_assert_uint_eq(sim_cells_overloaded(world->sim, GUMMEI_A), 0);
    end();
}
END_TEST

START_TEST(a_partial_stop_that_died_with_the_manager_is_made_good)
{
    world =
        world_start(1, NULL, &(struct sim_mme_config){.capacity = 1, .more_codes = 1}, WORLD_CONF);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_mute(world, 0, true);
    const struct s1ap_overload stop = {.gummei_count = 1, .gummeis = {GUMMEI_A}};
    ck_assert(sim_mme_overload_stop(world->sim, 0, &stop));
    world_run(world);
    world_mute(world, 0, false);
    ck_assert_uint_eq(sim_cell_view(world->sim, 0).overloads, 2);
    restart_manager(true);
    ck_assert_uint_eq(sim_cell_view(world->sim, 0).overloads, 1);
    end();
}
END_TEST

START_TEST(an_overload_that_is_unconfirmed_stays_so_across_a_planned_restart)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    restart_manager(true);
    world_quiesce(world);
    restart_manager(true);
    world_wait(world, 2200);
    ck_assert(!world_mme(world, "mme-a")->overload.active);
    end();
}
END_TEST

START_TEST(a_reload_may_remove_an_overloaded_mme_while_the_manager_starts)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_kill_manager(world, true);
    world_abort_at_gateway(world, sim_mme_link(world->sim, 0, 0, NULL));
    world_revive_manager(world);
    world->workers[1].stalled = true;
    world_run(world);
    world_reconfigure(world, "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
                             "  - {name: city, plmn: 001-01, enb_id: 0x101, tacs: [1, 2], mmes: [\n"
                             "      {name: mme-b, address: 127.0.0.1, udp_port: 9902}]}\n");
    world->workers[1].stalled = false;
    world_wait(world, 200);
    ck_assert_uint_eq(sim_totals(world->sim)->cells_overloaded, 0);
    check_lists(world);
    world_free(world);
}
END_TEST

START_TEST(a_gummei_update_that_was_under_way_is_finished)
{
    begin(false, false);
    const struct s1ap_served_gummeis served = {1, {{1, 1, 2, {WORLD_PLMN}, {1}, {1, 77}}}};
    ck_assert(sim_mme_update(world->sim, 0, &served, NULL));
    world_run(world);
    ck_assert_uint_eq(sim_cell_view(world->sim, 9).mme_updates, 0);
    restart_manager(true);
    world_wait(world, 200);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        ck_assert_uint_eq(sim_cell_view(world->sim, cell).mme_updates, 1);
    end();
}
END_TEST

/* _i: a bit each for cells that agree, MMEs that agree, and workers that died too. */
START_TEST(ues_are_retained_where_both_sides_agree_and_released_where_not)
{
    begin(_i & 1, _i & 2);
    if (_i & 4)
        kill_gateway();
    else
        world_kill_manager(world, false);
    revive();
    const uint32_t kept = (_i & 3) == 3 ? UES : 0;
    ck_assert_uint_eq(sim_totals(world->sim)->ues_at_mmes, kept);
    ck_assert_uint_eq(ping_all(world), kept);
    end();
}
END_TEST

START_TEST(a_store_opens_under_another_number_of_workers)
{
    static const char *const confs[] = {WORLD_CONF "workers: 1\n", WORLD_CONF "workers: 5\n",
                                        WORLD_CONF "workers: 3\n"};
    begin(true, true);
    for (size_t i = 0; i < COUNT_OF(confs); i++) {
        kill_gateway();
        world_reconfigure(world, confs[i]);
        revive();
        world_restart_worker(world, 0, IPC__FATE__FATE_KILLED);
        ck_assert_uint_eq(ping_all(world), UES);
    }
    end();
}
END_TEST

START_TEST(ues_of_a_peer_that_stays_away_go_when_retention_ends)
{
    begin(true, true);
    kill_gateway();
    if (_i == 0)
        sim_cell_stop(world->sim, 0);
    else
        world->unreachable_mmes = 1;
    revive();
    world_wait(world, 4000);
    ck_assert_uint_eq(world_ues(world), UES);
    world_wait(world, 1500);
    const uint32_t left = _i == 0 ? UES - UES / CELLS : UES / 2;
    ck_assert_uint_eq(world_ues(world), left);

    sim_cell_start(world->sim, 0);
    world->unreachable_mmes = 0;
    world_wait(world, 11000);
    ck_assert_uint_eq(ping_all(world), left);
    end();
}
END_TEST

START_TEST(a_store_older_than_the_limit_retains_nothing)
{
    begin(true, true);
    kill_gateway();
    world_wait(world, 5100);
    revive();
    ck_assert_uint_eq(world_ues(world), 0);
    end();
}
END_TEST

START_TEST(an_id_that_was_given_out_and_not_stored_is_not_given_again)
{
    begin(true, true);
    await_checkpoint(world, world_cell(world, 0)->worker);
    const uint32_t unstored = sim_attach_at(world->sim, 0);
    world_run(world);
    const uint32_t id = sim_ue_view(world->sim, unstored).at_mme.enb_id;
    kill_gateway();
    revive();
    const uint32_t later = sim_attach_at(world->sim, 0);
    world_run(world);
    ck_assert_uint_gt(sim_ue_view(world->sim, later).at_mme.enb_id, id);

    /* Clause 10.6 clears each peer as it uses the id. */
    ck_assert(sim_ue_ping(world->sim, unstored, 1, 0));
    ck_assert(sim_ue_ping_from_mme(world->sim, unstored, 1, 0));
    world_run(world);
    ck_assert_uint_eq(world_sent(world, SIM_NONE, S1AP_ERROR_INDICATION, APER_INITIATING), 2);
    world_check_agreement(world);
    ck_assert_uint_eq(world->listed.count, UES + 1);
    world_free(world);
}
END_TEST

/* _i: whether the MME starts a new overload first. */
START_TEST(a_cell_that_was_flagged_gets_a_precautionary_stop)
{
    begin(false, false);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    world_wait(world, 200);
    kill_gateway();
    revive();
    ck_assert_uint_eq(world_mme(world, "mme-a")->overload.list.count, 0);
    world_capture(world);
    if (_i == 1)
        start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    world_wait(world, 2000);
    ck_assert_uint_eq(starts_sent(world), _i == 1 ? CELLS : 0);
    ck_assert_uint_eq(stops_sent(world), _i == 1 ? 0 : 3);
    end();
}
END_TEST

START_TEST(a_handover_whose_request_went_with_the_association_fails_at_once)
{
    begin(true, true);
    world_mute(world, 1, true);
    ck_assert(sim_ue_handover(world->sim, 0, 1, SIM_HANDOVER_COMPLETE));
    world_run(world);
    sim_cell_reconnect(world->sim, 1, true);
    world_wait(world, 200);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_HANDOVERS_FAILED], 1);
    ck_assert_uint_eq(ping_all(world), UES);
    end();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restart");
    TCase *manager = test_case(suite, "manager");
    tcase_add_loop_test(manager, associations_that_survive_keep_their_ues_and_hear_nothing, 0, 2);
    tcase_add_loop_test(manager, a_worker_may_die_while_a_new_manager_starts, 0, 2);
    tcase_add_loop_test(manager,
                        a_planned_restart_in_mid_traffic_loses_nothing_and_keeps_an_overload, 0, 2);
    tcase_add_loop_test(
        manager, after_a_crash_the_lists_are_rebuilt_and_no_cell_stays_throttled_for_ever, 0, 2);
    tcase_add_test(manager, a_stop_that_died_with_the_manager_is_made_good);
    tcase_add_test(manager, a_partial_stop_that_died_with_the_manager_is_made_good);
    tcase_add_test(manager, an_overload_that_is_unconfirmed_stays_so_across_a_planned_restart);
    tcase_add_test(manager, a_reload_may_remove_an_overloaded_mme_while_the_manager_starts);
    tcase_add_test(manager, a_gummei_update_that_was_under_way_is_finished);
    TCase *whole = test_case(suite, "retention");
    tcase_add_test(whole, the_operators_drains_and_blocks_outlive_the_gateway);
    tcase_add_loop_test(whole, ues_are_retained_where_both_sides_agree_and_released_where_not, 0,
                        8);
    tcase_add_test(whole, a_store_opens_under_another_number_of_workers);
    tcase_add_loop_test(whole, ues_of_a_peer_that_stays_away_go_when_retention_ends, 0, 2);
    tcase_add_test(whole, a_store_older_than_the_limit_retains_nothing);
    tcase_add_test(whole, an_id_that_was_given_out_and_not_stored_is_not_given_again);
    tcase_add_loop_test(whole, a_cell_that_was_flagged_gets_a_precautionary_stop, 0, 2);
    tcase_add_test(whole, a_handover_whose_request_went_with_the_association_fails_at_once);
    return suite;
}
