/* Paging, public warnings and configuration transfer. */
#include "tests/s1/script.h"

static const struct s1ap_tai tais[] = {{PLMN, 2}, {PLMN, 2}, {PLMN, 1}};

START_TEST(a_paging_reaches_each_cell_of_its_areas_once)
{
    simulate(6, NULL, NULL, WORLD_CONF);
    sim_cell_stop(world->sim, 1);
    world_run(world);
    ck_assert(sim_mme_page(world->sim, 0, &(struct sim_paging){tais, 2, NULL, 0}));
    ck_assert(sim_mme_page(world->sim, 1, &(struct sim_paging){tais, 3, NULL, 0}));
    world_run(world);
    for (uint32_t cell = 0; cell < 6; cell++)
        ck_assert_uint_eq(sim_cell_view(world->sim, cell).pagings, cell == 1 ? 0 : 1 + cell % 2);
    agree();
}
END_TEST

START_TEST(a_paging_skips_closed_cells_of_other_groups_unless_that_is_off)
{
    simulate(0, NULL, NULL, _i ? WORLD_CONF "csg: {filter_paging: false}\n" : WORLD_CONF);
    static const enum sim_access_mode modes[] = {SIM_OPEN, SIM_HYBRID, SIM_CLOSED, SIM_CLOSED};
    for (uint32_t i = 0; i < COUNT_OF(modes); i++) {
        sim_add_cell(world->sim, &(struct sim_cell_config){
                                     {PLMN, ENB_HOME, i}, tais[0], modes[i], .csg_id = i});
    }
    world_wait_ready(world);
    ck_assert(sim_mme_page(world->sim, 0, &(struct sim_paging){tais, 1, &(uint32_t){2}, 1}));
    ck_assert(sim_mme_page(world->sim, 0, &(struct sim_paging){tais, 1, NULL, 0}));
    wait_ms(0);
    for (uint32_t cell = 0; cell < COUNT_OF(modes); cell++)
        ck_assert_uint_eq(world_sent(world, cell, S1AP_PAGING, APER_INITIATING),
                          cell == 3 && !_i ? 1 : 2);
}
END_TEST

static const uint32_t listed[] = {5, 0};
static const struct {
    struct sim_warning warning;
    uint32_t cells;
} warnings[] = {
    {{.message_id = 1}, 6},
    {{.tais = tais, .tai_count = 1}, 3},
    {{.cells = listed, .cell_count = 2}, 2},
    {{.emergency_areas = listed, .emergency_area_count = 1}, 6},
};

/* With every worker stalled, which must not hold a warning up. */
START_TEST(a_warning_goes_first_to_its_area_and_gets_one_answer)
{
    simulate(6, NULL, NULL, WORLD_CONF);
    world->workers[0].stalled = world->workers[1].stalled = true;
    struct sim_warning warning = warnings[_i].warning;
    for (uint32_t round = 1; round <= 2; round++) {
        warning.kill = round == 2;
        const enum s1ap_procedure procedure = warning.kill ? S1AP_KILL : S1AP_WRITE_REPLACE_WARNING;
        ck_assert(sim_mme_warn(world->sim, 0, &warning));
        wait_ms(0);
        ck_assert_uint_eq(world_sent(world, SIM_NONE, procedure, APER_INITIATING),
                          warnings[_i].cells);
        ck_assert(world_last_sent(world, 5, procedure, APER_INITIATING)->urgent);
        ck_assert_uint_eq(sim_mme_view(world->sim, 0)->warning_responses, round);
        ck_assert_uint_eq(sim_mme_view(world->sim, 0)->warned_cells, round * warnings[_i].cells);
    }
    world->workers[0].stalled = world->workers[1].stalled = false;
    agree();
}
END_TEST

START_TEST(a_silent_cell_delays_the_answer_by_the_timer_and_a_lost_one_not_at_all)
{
    simulate(3, NULL, NULL, WORLD_CONF "timers: {warning: 1s}\n");
    const struct sim_mme_view *mme = sim_mme_view(world->sim, 0);
    sim_cell_set_quirks(world->sim, 1, SIM_IGNORE_WARNINGS);
    ck_assert(sim_mme_warn(world->sim, 0, &(struct sim_warning){.message_id = 1}));
    wait_ms(900);
    ck_assert_uint_eq(mme->warning_responses, 0);
    wait_ms(200);
    ck_assert(mme->warning_responses == 1 && mme->warned_cells == 2);
    ck_assert(sim_mme_warn(world->sim, 0, &(struct sim_warning){.message_id = 2}));
    wait_ms(0);
    sim_cell_stop(world->sim, 1);
    wait_ms(0);
    ck_assert_uint_eq(mme->warning_responses, 2);
    agree();
}
END_TEST

START_TEST(pws_indications_go_up_under_the_id_of_the_logical_enb)
{
    script(1, NULL, WORLD_CONF);
    static const enum s1ap_procedure procedures[] = {S1AP_PWS_RESTART_INDICATION,
                                                     S1AP_PWS_FAILURE_INDICATION};
    for (size_t i = 0; i < COUNT_OF(procedures); i++) {
        say(0, procedures[i], NO_IDS, "59!0000f1104000001000 900=01");
        const struct bytes sent = last_pdu(mme_a);
        ck_assert(bytes_equal(
            sent, message(procedures[i], APER_INITIATING, NO_IDS, "59!0000f11000001010 900=01")));
    }
}
END_TEST

START_TEST(a_configuration_transfer_is_routed_by_its_target)
{
    script(2, &(struct sim_cell_config){.id = sample_enbs[ENB_HOME]}, WORLD_CONF);
    say_pdu(0, sample("transfer SON"));
    ck_assert(bytes_equal(last_pdu(mme_a), sample("transfer SON")));
    say_pdu(1, sample("transfer SON"));
    SENT(SIM_NONE, "ErrorIndication *semantic-error*");
    say_pdu(mme_a, sample("transfer SON delivered"));
    SILENT(SIM_NONE);

    const uint32_t target = world_connect_raw(world);
    say(target, S1AP_S1_SETUP, NO_IDS, "59!0000f1108103d5e6f0 64!0000004000f110");
    say_pdu(0, sample("transfer SON"));
    SILENT(mme_a);
    ck_assert(bytes_equal(last_pdu(target), sample("transfer SON delivered")));
    say_pdu(mme_a, sample("transfer SON delivered"));
    ck_assert(bytes_equal(last_pdu(target), sample("transfer SON delivered")));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-area");
    TCase *tests = script_case(suite, "area");
    tcase_add_loop_test(tests, a_paging_skips_closed_cells_of_other_groups_unless_that_is_off, 0,
                        2);
    tcase_add_loop_test(tests, a_warning_goes_first_to_its_area_and_gets_one_answer, 0,
                        COUNT_OF(warnings));
    tcase_add_test(tests, a_paging_reaches_each_cell_of_its_areas_once);
    tcase_add_test(tests, a_silent_cell_delays_the_answer_by_the_timer_and_a_lost_one_not_at_all);
    tcase_add_test(tests, pws_indications_go_up_under_the_id_of_the_logical_enb);
    tcase_add_test(tests, a_configuration_transfer_is_routed_by_its_target);
    return suite;
}
