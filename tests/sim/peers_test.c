/* The simulator's cells and MMEs carry each procedure through. */
#include "tests/sim/direct.h"

static const struct s1ap_gummei mme_gummei = {DIRECT_PLMN, 1, 7};

#define EVERY_STEP                                                                           \
    "attach,ping,handover,ping,switch,handover-fail,handover-cancel,suspend,resume,release," \
    "service,page,ping:50,detach"

static uint32_t start(struct direct *direct, struct sim_load load)
{
    struct error error;
    const uint32_t number = sim_load_start(direct->sim, &load, &error);
    ck_assert_msg(number != SIM_NONE, "%s", error.text);
    return number;
}

static const struct {
    uint32_t cell;
    uint32_t mme;
} quirk_sets[] = {
    {0, 0},
    {SIM_NO_GUMMEI | SIM_ONE_STREAM | SIM_LONG_IDS, SIM_SHARED_HANDOVER_ID | SIM_ODD_NAME},
    {SIM_PPID_ZERO | SIM_ODD_NAME, SIM_NEW_ID_ON_SWITCH | SIM_RELEASE_BY_MME_ID | SIM_LONG_IDS},
};

START_TEST(a_load_takes_each_ue_through_every_step)
{
    struct direct *direct =
        direct_new(NULL, 4, &(struct sim_cell_config){.quirks = quirk_sets[_i].cell},
                   &(struct sim_mme_config){.quirks = quirk_sets[_i].mme});
    sim_add_ues(direct->sim, 96);
    const uint32_t load =
        start(direct, (struct sim_load){.script = EVERY_STEP, .window = 30, .runs = 200});
    direct_run(direct);
    ck_assert_uint_eq(sim_load_view(direct->sim, load).completed, 200);
    static const enum sim_count once_a_run[] = {
        SIM_ATTACHES,      SIM_HANDOVERS,        SIM_STATUS_TRANSFERS,
        SIM_PATH_SWITCHES, SIM_HANDOVERS_FAILED, SIM_HANDOVERS_CANCELLED,
        SIM_SUSPENDS,      SIM_RESUMES,          SIM_PAGINGS_ANSWERED};
    for (size_t i = 0; i < COUNT_OF(once_a_run); i++)
        ck_assert_uint_eq(direct->totals->counts[once_a_run[i]], 200);
    ck_assert_uint_eq(direct->totals->counts[SIM_SERVICE_REQUESTS], 400);
    ck_assert_uint_gt(direct->totals->counts[SIM_PINGS], 450);
    ck_assert_uint_lt(direct->totals->counts[SIM_PINGS], 550);
    ck_assert_uint_eq(direct->totals->ues_at_mmes, 0);
    direct_finish(direct);
}
END_TEST

static uint64_t digest_with(uint64_t seed)
{
    struct direct *direct =
        direct_new(&(struct sim_options){.seed = seed, .no_gateway = true}, 4, NULL, NULL);
    start(direct, (struct sim_load){.script = EVERY_STEP, .window = 3, .runs = 12});
    direct_run(direct);
    const uint64_t digest = direct->digest;
    direct_finish(direct);
    return digest;
}

START_TEST(the_seed_alone_decides_what_is_sent)
{
    ck_assert_uint_eq(digest_with(1), digest_with(1));
    ck_assert_uint_ne(digest_with(1), digest_with(2));
}
END_TEST

START_TEST(an_open_loop_keeps_its_rate)
{
    struct direct *direct = direct_new(NULL, 2, NULL, NULL);
    const uint32_t load = start(direct, (struct sim_load){.script = "attach,release", .rate = 250});
    direct_wait(direct, 400);
    sim_load_stop(direct->sim, load);
    ck_assert_uint_eq(direct->totals->counts[SIM_ATTACHES], 100);
    direct_finish(direct);
}
END_TEST

START_TEST(a_bad_load_is_refused_with_its_reason)
{
    struct direct *direct = direct_new(NULL, 2, NULL, NULL);
    const struct {
        struct sim_load load;
        const char *reason;
    } cases[] = {
        {{.script = "attach,pong", .window = 1}, "unknown step \"pong\""},
        {{.script = "ping:101", .window = 1}, "from 0 to 100"},
        {{.script = "ping"}, "a window or a rate"},
        {{.script = "ping", .rate = 1, .ue_count = 3}, "more UEs"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        ck_assert_uint_eq(sim_load_start(direct->sim, &cases[i].load, &error), SIM_NONE);
        ck_assert_msg(strstr(error.text, cases[i].reason) != NULL, "%s", error.text);
    }
    direct_finish(direct);
}
END_TEST

START_TEST(a_ue_stays_at_its_source_unless_the_move_completes)
{
    struct direct *direct = direct_attached();
    const uint32_t absent = sim_add_cell(
        direct->sim, &(struct sim_cell_config){.id = {DIRECT_PLMN, ENB_MACRO, 9}, .stopped = true});
    ck_assert(sim_ue_handover(direct->sim, 0, absent, SIM_HANDOVER_COMPLETE));
    ck_assert(sim_ue_handover(direct->sim, 1, 0, SIM_HANDOVER_CANCEL_EARLY));
    ck_assert(sim_ue_path_switch(direct->sim, 2, 0, true));
    direct_run(direct);
    ck_assert_int_eq(sim_ue_view(direct->sim, 0).cause, S1AP_CAUSE_UNKNOWN_TARGET_ID);
    ck_assert_uint_eq(direct->totals->counts[SIM_HANDOVERS_CANCELLED], 1);
    ck_assert_uint_eq(direct->totals->counts[SIM_PATH_SWITCHES_FAILED], 1);
    for (uint32_t ue = 0; ue < 3; ue++) {
        ck_assert_uint_eq(sim_ue_view(direct->sim, ue).cell, ue);
        ck_assert(sim_ue_ping(direct->sim, ue, 2, 20000));
    }
    direct_finish(direct);
}
END_TEST

START_TEST(an_mme_pings_releases_and_pages)
{
    struct direct *direct = direct_attached();
    ck_assert(sim_ue_ping_from_mme(direct->sim, 0, 3, 0));
    ck_assert(sim_ue_release_from_mme(direct->sim, 2));
    direct_run(direct);
    ck_assert_uint_eq(direct->totals->counts[SIM_PINGS], 3);
    ck_assert(!sim_ue_view(direct->sim, 2).connected);
    ck_assert(sim_ue_page(direct->sim, 2));
    direct_run(direct);
    ck_assert_uint_eq(sim_attempts(direct->sim, 0, S1AP_RRC_MT_ACCESS).admitted, 1);
    for (uint32_t cell = 0; cell < 3; cell++)
        ck_assert_uint_eq(sim_cell_view(direct->sim, cell).pagings, cell != 1);
    direct_finish(direct);
}
END_TEST

START_TEST(a_reset_ends_the_ues_that_it_names_at_both_ends)
{
    struct direct *direct = direct_attached();
    const uint32_t second = sim_attach_at(direct->sim, 0);
    direct_run(direct);
    ck_assert(sim_cell_reset(direct->sim, 0, &second, 1));
    ck_assert(sim_mme_reset(direct->sim, 0, (const uint32_t[]){1}, 1));
    direct_run(direct);
    ck_assert_uint_eq(direct->totals->ues_at_mmes, 2);
    ck_assert(sim_ue_view(direct->sim, 0).connected);
    ck_assert(sim_cell_reset(direct->sim, 0, NULL, 0));
    direct_run(direct);
    ck_assert_uint_eq(direct->totals->ues_at_mmes, 1);
    ck_assert(sim_mme_reset(direct->sim, 0, NULL, 0));
    direct_run(direct);
    ck_assert_uint_eq(direct->totals->ues_at_cells, 0);
    direct_finish(direct);
}
END_TEST

START_TEST(a_forgotten_ue_is_ended_by_an_error_indication)
{
    struct direct *direct = direct_attached();
    ck_assert(sim_ue_forget_at_cell(direct->sim, 0) && sim_ue_forget_at_mme(direct->sim, 1));
    ck_assert_uint_eq(sim_disagreements(direct->sim), 2);
    ck_assert(sim_ue_ping_from_mme(direct->sim, 0, 1, 0) && sim_ue_ping(direct->sim, 1, 1, 0));
    direct_run(direct);
    ck_assert_uint_eq(sim_mme_view(direct->sim, 0)->error_indications, 1);
    ck_assert_int_eq(sim_ue_view(direct->sim, 1).outcome, SIM_DROPPED);
    direct_finish(direct);
}
END_TEST

START_TEST(a_cell_bars_what_an_overload_forbids_unless_it_ignores_it)
{
    struct direct *direct = direct_new(NULL, 4, NULL, NULL);
    sim_cell_set_quirks(direct->sim, 1, SIM_IGNORE_OVERLOAD);
    const struct s1ap_overload overload = {S1AP_REJECT_MO_DATA, .gummei_count = 1, {mme_gummei}};
    ck_assert(sim_mme_overload_start(direct->sim, 0, &overload));
    direct_run(direct);
    ck_assert_uint_eq(sim_cells_overloaded(direct->sim, mme_gummei), 4);
    const struct sim_access accesses[] = {
        {S1AP_RRC_MO_DATA, .by_s_tmsi = true, .mme = &mme_gummei},
        {S1AP_RRC_MO_DATA, .by_gummei = true, .mme = &mme_gummei},
        {S1AP_RRC_EMERGENCY, .by_gummei = true, .mme = &mme_gummei},
        {.cause = S1AP_RRC_MO_DATA},
    };
    for (uint32_t ue = 0; ue < 4; ue++)
        ck_assert(sim_ue_service_request(direct->sim, ue, &accesses[ue]));
    ck_assert(sim_mme_overload_stop(direct->sim, 0, NULL));
    direct_run(direct);
    for (uint32_t ue = 0; ue < 4; ue++)
        ck_assert_int_eq(sim_ue_view(direct->sim, ue).outcome, ue == 0 ? SIM_BARRED : SIM_DONE);
    const struct sim_attempts data = sim_attempts(direct->sim, 0, S1AP_RRC_MO_DATA);
    ck_assert(data.made == 2 && data.barred == 1 && data.admitted == 1);
    ck_assert_uint_eq(direct->totals->cells_overloaded, 0);
    direct_finish(direct);
}
END_TEST

START_TEST(ues_outlive_an_association_only_where_both_ends_agree)
{
    const bool at_cell = (_i & 1) != 0;
    const bool at_mme = (_i & 2) != 0;
    struct direct *direct = direct_new(NULL, 1, &(struct sim_cell_config){.retain_ues = at_cell},
                                       &(struct sim_mme_config){.retain_ues = at_mme});
    ck_assert(sim_ue_attach(direct->sim, 0, NULL));
    const uint32_t busy = sim_attach_at(direct->sim, 0);
    direct_run(direct);
    ck_assert(sim_ue_ping(direct->sim, busy, 1, 0));
    sim_cell_reconnect(direct->sim, 0, _i == 3);
    direct_wait(direct, 5);
    ck_assert_uint_eq(sim_cell_view(direct->sim, 0).setups, 2);
    ck_assert_uint_eq(direct->totals->ues_at_mmes, at_cell && at_mme);
    ck_assert(sim_ue_ping(direct->sim, 0, 1, 0) == (at_cell && at_mme));
    direct_finish(direct);
}
END_TEST

START_TEST(a_cell_honours_time_to_wait_and_reconnects)
{
    struct direct *direct =
        direct_new(NULL, 1, NULL, &(struct sim_mme_config){.quirks = SIM_TIME_TO_WAIT});
    direct_wait(direct, 999);
    ck_assert(!sim_cells_ready(direct->sim));
    direct_wait(direct, 1);
    ck_assert(sim_cells_ready(direct->sim));
    sim_mme_abort(direct->sim, 0);
    direct_wait(direct, 100);
    ck_assert_uint_eq(sim_cell_view(direct->sim, 0).setups, 2);
    direct_finish(direct);
}
END_TEST

START_TEST(configuration_updates_take_effect)
{
    struct direct *direct = direct_attached();
    struct s1ap_served_gummeis served = {1, {{1, 1, 2, {DIRECT_PLMN}, {5}, {8, 9}}}};
    const struct s1ap_tai tai = {DIRECT_PLMN, 77};
    ck_assert(sim_mme_update(direct->sim, 0, &served, NULL) &&
              sim_cell_update(direct->sim, 1, tai));
    direct_run(direct);
    served.rat_count = 0;
    ck_assert(sim_cell_served(direct->sim, 2, &served));
    ck_assert_uint_eq(served.rats[0].codes[1], 9);
    ck_assert(sim_mme_page(direct->sim, 0, &(struct sim_paging){.tais = &tai, .tai_count = 1}));
    direct_run(direct);
    ck_assert_uint_eq(sim_cell_view(direct->sim, 1).pagings, 1);
    direct_finish(direct);
}
END_TEST

START_TEST(cells_in_a_warnings_area_report_themselves)
{
    const struct sim_warning warnings[] = {
        {0},
        {.cells = (const uint32_t[]){1}, .cell_count = 1},
        {.tais = &(const struct s1ap_tai){DIRECT_PLMN, 1}, .tai_count = 1},
        {.emergency_areas = (const uint32_t[]){5, 6}, .emergency_area_count = 2},
    };
    static const uint32_t covered[] = {3, 1, 2, 3};
    struct direct *direct = direct_attached();
    struct sim_warning warning = warnings[_i / 2];
    warning.kill = _i % 2 != 0;
    ck_assert(sim_mme_warn(direct->sim, 0, &warning));
    direct_run(direct);
    ck_assert_uint_eq(sim_mme_view(direct->sim, 0)->warned_cells, covered[_i / 2]);
    direct_finish(direct);
}
END_TEST

START_TEST(a_peer_that_ignores_a_request_leaves_it_open)
{
    static const uint32_t quirks[] = {SIM_IGNORE_RESET, SIM_IGNORE_UPDATES, SIM_IGNORE_WARNINGS};
    struct direct *direct = direct_attached();
    sim_cell_set_quirks(direct->sim, 0, quirks[_i]);
    if (quirks[_i] == SIM_IGNORE_RESET)
        DIRECT_PLAY(direct, sim_mme_reset(direct->sim, 0, NULL, 0));
    else if (quirks[_i] == SIM_IGNORE_UPDATES)
        DIRECT_PLAY(direct, sim_mme_update(direct->sim, 0, NULL, &(uint8_t){1}));
    else
        DIRECT_PLAY(direct, sim_mme_warn(direct->sim, 0, &(struct sim_warning){0}));
    ck_assert(!sim_is_quiet(direct->sim));
    ck_assert(sim_ue_view(direct->sim, 0).connected);
    sim_cell_stop(direct->sim, 0);
    direct_finish(direct);
}
END_TEST

START_TEST(a_refused_update_changes_nothing)
{
    struct direct *direct = direct_attached();
    sim_mme_set_quirks(direct->sim, 0, SIM_REFUSE_UPDATES);
    DIRECT_PLAY(direct, sim_cell_update(direct->sim, 0, (struct s1ap_tai){DIRECT_PLMN, 77}));
    ck_assert_uint_eq(sim_cell_view(direct->sim, 0).config.tai.tac, 1);
    ck_assert_uint_eq(sim_cell_view(direct->sim, 0).time_to_wait_ms, 1000);
    direct_finish(direct);
}
END_TEST

START_TEST(a_slow_mme_takes_five_new_ues_a_second)
{
    struct direct *direct =
        direct_new(NULL, 1, NULL, &(struct sim_mme_config){.quirks = SIM_SLOW_ATTACH});
    for (int second = 0; second < 2; second++) {
        for (int i = 0; i < 8; i++)
            sim_attach_at(direct->sim, 0);
        direct_wait(direct, 1000);
    }
    const struct sim_attempts attempts = sim_attempts(direct->sim, SIM_NONE, S1AP_RRC_CAUSE_COUNT);
    ck_assert(attempts.admitted == 10 && attempts.rejected == 6);
    direct_finish(direct);
}
END_TEST

START_TEST(an_mme_that_stores_256_tais_pages_no_more)
{
    struct direct *direct = direct_attached();
    sim_mme_set_quirks(direct->sim, 0, SIM_256_TAIS);
    struct s1ap_enb_config config = {
        .id = {DIRECT_PLMN, ENB_MACRO, 1}, .ta_count = 129, .paging_drx = 128};
    for (uint16_t i = 0; i < 129; i++)
        config.tas[i] =
            (struct s1ap_supported_ta){(uint16_t)(1000 + i), 2, {DIRECT_PLMN, 0x99f907}};
    struct buffer update = {0};
    s1ap_build_enb_update(&config, &update);
    ck_assert(sim_send(direct->sim, 0, 0, buffer_bytes(&update)));
    direct_step(direct);
    for (uint16_t tac = 1127; tac <= 1128; tac++) {
        const struct sim_paging paging = {.tais = &(struct s1ap_tai){DIRECT_PLMN, tac},
                                          .tai_count = 1};
        ck_assert(sim_mme_page(direct->sim, 0, &paging) == (tac == 1127));
    }
    buffer_free(&update);
    direct_free(direct);
}
END_TEST

/* Whatever crosses a reset or a lost association is no fault, and leaves nothing behind. */
START_TEST(resets_under_load_raise_no_false_alarm)
{
    uint64_t random = (uint64_t)_i;
    struct direct *direct = direct_new(NULL, 4, NULL, NULL);
    sim_add_ues(direct->sim, 16);
    const uint32_t load =
        start(direct, (struct sim_load){.script = EVERY_STEP, .window = 12, .runs = 150});
    while (direct->queue.count > 0) {
        const uint32_t ue = test_random(&random, 20);
        const uint32_t pick = test_random(&random, 200);
        if (pick == 0)
            sim_cell_reset(direct->sim, ue % 4, NULL, 0);
        else if (pick < 3)
            sim_mme_reset(direct->sim, 0, &ue, 1);
        else if (pick < 5)
            sim_cell_reset(direct->sim, sim_ue_view(direct->sim, ue).cell, &ue, 1);
        direct_step(direct);
    }
    sim_load_stop(direct->sim, load);
    direct_wait(direct, 2 * DIRECT_TIMEOUT_MS);
    ck_assert_uint_gt(direct->totals->counts[SIM_UES_DROPPED], 0);
    direct_finish(direct);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-peers");
    TCase *load = test_case(suite, "load");
    tcase_add_loop_test(load, a_load_takes_each_ue_through_every_step, 0, COUNT_OF(quirk_sets));
    tcase_add_test(load, the_seed_alone_decides_what_is_sent);
    tcase_add_test(load, an_open_loop_keeps_its_rate);
    tcase_add_test(load, a_bad_load_is_refused_with_its_reason);
    tcase_add_loop_test(load, resets_under_load_raise_no_false_alarm, 0, 20);
    TCase *actions = test_case(suite, "actions");
    tcase_add_test(actions, a_ue_stays_at_its_source_unless_the_move_completes);
    tcase_add_test(actions, an_mme_pings_releases_and_pages);
    tcase_add_test(actions, a_reset_ends_the_ues_that_it_names_at_both_ends);
    tcase_add_test(actions, a_forgotten_ue_is_ended_by_an_error_indication);
    tcase_add_test(actions, a_cell_bars_what_an_overload_forbids_unless_it_ignores_it);
    tcase_add_loop_test(actions, ues_outlive_an_association_only_where_both_ends_agree, 0, 4);
    tcase_add_test(actions, a_cell_honours_time_to_wait_and_reconnects);
    tcase_add_test(actions, configuration_updates_take_effect);
    tcase_add_loop_test(actions, a_peer_that_ignores_a_request_leaves_it_open, 0, 3);
    tcase_add_test(actions, a_refused_update_changes_nothing);
    tcase_add_test(actions, a_slow_mme_takes_five_new_ues_a_second);
    tcase_add_test(actions, an_mme_that_stores_256_tais_pages_no_more);
    tcase_add_loop_test(actions, cells_in_a_warnings_area_report_themselves, 0, 8);
    return suite;
}
