/* S1 Setup on both sides, admission, GUMMEIs and the topology. */
#include "tests/s1/script.h"

static void offer(uint32_t link, uint32_t id, uint32_t plmn, uint16_t tac)
{
    struct s1ap_enb_config config = {.id = {PLMN, ENB_HOME, id}, .ta_count = 1, .paging_drx = 128};
    config.tas[0] = (struct s1ap_supported_ta){tac, 1, {plmn}};
    s1ap_build_setup_request(&config, fresh());
    say_pdu(link, built());
}

static const struct sim_mme_view *mme(uint32_t index)
{
    return sim_mme_view(world->sim, index);
}

static struct sim_cell_view cell(uint32_t index)
{
    return sim_cell_view(world->sim, index);
}

START_TEST(a_refused_setup_has_a_true_cause_and_a_log_line_that_compares)
{
    simulate(0, NULL, NULL, TWO_ENBS_CONF);
    const uint32_t link = world_connect_raw(world);
    offer(link, 1, PLMN, 7);
    SENT(link, "S1SetupFailure cause=misc/unspecified");
    ck_assert(world_log_count(world, "TAC 7 offered, logical eNB \"city\" serves 1, 2; logical eNB "
                                     "\"town\" serves 3"));
    offer(link, 1, OTHER_PLMN, 1);
    SENT(link, "S1SetupFailure cause=misc/unknown-PLMN");
    ck_assert(world_log_count(world, "PLMN 315-010 offered, the gateway serves 001-01"));
    world->unreachable_mmes = 3;
    sim_mme_abort(world->sim, 0);
    sim_mme_abort(world->sim, 1);
    offer(link, 1, PLMN, 1);
    SENT(link, "S1SetupFailure cause=transport/transport-resource-unavailable *1*");
}
END_TEST

START_TEST(admission_goes_by_id_source_and_count)
{
    simulate(0, NULL, NULL,
             WORLD_CONF "admission: {cells: [001-01/home/0x1-0x2], sources: [192.0.2.0/24],"
                        " max_cells: 1}\n");
    const uint32_t first = world_connect_raw(world);
    const uint32_t second = world_connect_raw(world);
    offer(first, 3, PLMN, 1);
    SENT(first, "S1SetupFailure cause=misc/om-intervention");
    offer(first, 1, PLMN, 1);
    SENT(first, "S1SetupResponse*");
    offer(second, 2, PLMN, 1);
    SENT(second, "S1SetupFailure cause=misc/control-processing-overload *10*");
    offer(second, 1, PLMN, 1);
    SENT(second, "S1SetupResponse*");
    ck_assert(!world_is_up(world, first));
    ck_assert(net_address_parse("198.51.100.1", &world->cell_from));
    const uint32_t stranger = world_connect_raw(world);
    world_run(world);
    ck_assert(!world_is_up(world, stranger));
    ck_assert_uint_eq(drops(DROP_NOT_ADMITTED), 3);
}
END_TEST

START_TEST(neither_silence_nor_asking_again_outlasts_the_setup_timeout)
{
    simulate(1, NULL, NULL, WORLD_CONF "admission: {setup_timeout: 1s}\n");
    const uint32_t silent = world_connect_raw(world);
    const uint32_t insistent = world_connect_raw(world);
    for (uint32_t i = 0; i < 4; i++) {
        offer(insistent, 1, PLMN, 7);
        ck_assert(world_is_up(world, silent) == (i < 3));
        wait_ms(400);
    }
    ck_assert(!world_is_up(world, insistent) && world_is_up(world, 0));
    ck_assert_uint_eq(drops(DROP_SETUP_TIMEOUT), 2);
}
END_TEST

START_TEST(a_cell_is_held_to_its_limits_and_loses_no_message)
{
    simulate(1, NULL, NULL,
             WORLD_CONF "admission: {max_ues_per_cell: 3, max_messages_per_second: 50}\n");
    const uint32_t ue = attach(4);
    ck_assert_uint_eq(sim_ue_view(world->sim, ue + 3).outcome, SIM_REFUSED);
    ck_assert(sim_ue_ping(world->sim, ue, 150, 0));
    wait_ms(1000);
    ck_assert_uint_gt(world->core->counters.events[COUNTER_RATE_PAUSES], 0);
    ck_assert_uint_lt(world_sent(world, SIM_NONE, S1AP_UPLINK_NAS_TRANSPORT, APER_INITIATING), 101);
    wait_ms(3000);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], 150);
    agree();
}
END_TEST

START_TEST(a_cell_updates_its_area_within_its_logical_enb_only)
{
    simulate(1, NULL, NULL, TWO_ENBS_CONF);
    ck_assert(sim_cell_update(world->sim, 0, (struct s1ap_tai){PLMN, 3}));
    wait_ms(0);
    SENT(SIM_NONE, "ENBConfigurationUpdateFailure cause=misc/unspecified");
    ck_assert(world_log_count(world, "only S1 Setup can move a cell to logical eNB \"town\""));
    ck_assert(sim_cell_update(world->sim, 0, (struct s1ap_tai){PLMN, 2}));
    wait_ms(0);
    SENT(SIM_NONE, "ENBConfigurationUpdateAcknowledge");
    for (uint16_t tac = 1; tac <= 2; tac++) {
        sim_mme_page(world->sim, 0,
                     &(struct sim_paging){&(struct s1ap_tai){PLMN, tac}, 1, NULL, 0});
        world_run(world);
        ck_assert_uint_eq(cell(0).pagings, tac - 1U);
    }
    agree();
}
END_TEST

START_TEST(an_mme_is_offered_the_configured_areas_and_nothing_optional)
{
    const struct sim_mme_config strict = {.quirks = SIM_STRICT_IES | SIM_SIX_TAS | SIM_STRICT_SCTP |
                                                    SIM_MACRO_IDS_ONLY | SIM_TIME_TO_WAIT};
    world = world_new(NULL, WORLD_CONF);
    sim_add_mmes_of(world->sim, world->conf, &strict);
    wait_ms(1000);
    ck_assert(mme(0)->setup_failures == 1 && mme(0)->enbs == 0);
    wait_ms(1000);
    mme_a = sim_mme_link(world->sim, 0, 0, NULL);
    SENT(mme_a, "S1SetupRequest enb=001-01/macro/0x101 tac=1,2");
    ck_assert_uint_eq(indexed(last_pdu(mme_a))->ie_count, 3);
    agree();
}
END_TEST

START_TEST(a_lost_mme_is_tried_again_with_growing_waits)
{
    simulate(1, NULL, NULL, WORLD_CONF);
    world->unreachable_mmes = 1;
    sim_mme_abort(world->sim, 0);
    wait_ms(20000);
    ck_assert_uint_eq(world_mme(world, "mme-a")->backoff_ms, 10000);
    ck_assert_uint_eq(world_log_count(world, "cannot connect"), 1);
    world->unreachable_mmes = 0;
    wait_ms(10000);
    ck_assert_uint_eq(mme(0)->enbs, 1);
    agree();
}
END_TEST

START_TEST(gummeis_are_combined_by_rat_in_order_without_duplicates)
{
    script(1, NULL, WORLD_CONF);
    say_pdu(mme_b, vector("MMEConfigurationUpdate", "RAT 2"));
    wait_ms(100);
    struct s1ap_mme_config update;
    ck_assert(s1ap_read_mme_config(indexed(last_pdu(0)), &update));
    const struct s1ap_served_rat *lte = &update.served.rats[0];
    ck_assert(update.served.rat_count == 2 && update.served.rats[1].codes[0] == 9);
    ck_assert(lte->plmn_count == 2 && lte->plmns[0] == PLMN && lte->plmns[1] == 0x99f907);
    ck_assert(lte->group_count == 2 && lte->groups[0] == 1 && lte->groups[1] == 32770);
    ck_assert_uint_eq(lte->code_count, 3);
    ck_assert_mem_eq(lte->codes, "\1\2\3", 3);
    answer(0, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "");
    say_pdu(mme_b, vector("MMEConfigurationUpdate", "RAT 2"));
    say(mme_a, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "87!07");
    wait_ms(100);
    SILENT(0);
}
END_TEST

START_TEST(one_update_is_outstanding_and_an_unanswered_one_keeps_the_link)
{
    script(1, NULL, WORLD_CONF "timers: {response: 1s}\n");
    say(mme_b, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "105!000000f110000000010005");
    wait_ms(100);
    SENT(0, "MMEConfigurationUpdate *code=1,5");
    say(mme_b, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "105!000000f110000000010006");
    wait_ms(800);
    SILENT(0);
    wait_ms(200);
    SENT(0, "MMEConfigurationUpdate *code=1,6");
    say_pdu(0, vector("MMEConfigurationUpdateFailure", "5 s"));
    wait_ms(4900);
    SILENT(0);
    wait_ms(200);
    SENT(0, "MMEConfigurationUpdate *code=1,6");
}
END_TEST

START_TEST(updates_follow_the_pool_at_their_pace)
{
    simulate(100, NULL, NULL, WORLD_CONF "gummei_updates: {per_second: 100}\n");
    world->unreachable_mmes = 2;
    sim_mme_abort(world->sim, 1);
    wait_ms(500);
    const size_t sent = world_sent(world, SIM_NONE, S1AP_MME_CONFIGURATION_UPDATE, APER_INITIATING);
    ck_assert_msg(sent >= 45 && sent <= 55, "%zu updates", sent);
    wait_ms(600);
    world->unreachable_mmes = 0;
    wait_ms(4000);
    for (uint32_t i = 0; i < 100; i++)
        ck_assert_uint_eq(cell(i).mme_updates, 2);
    agree();
}
END_TEST

START_TEST(eight_logical_enbs_have_256_areas_and_32_mmes_each)
{
    struct buffer *yaml = fresh();
    buffer_printf(yaml, "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n");
    for (unsigned enb = 0; enb < 8; enb++) {
        buffer_printf(yaml, "  - {name: e%u, plmn: 001-01, enb_id: %u, tacs: [%u-%u], mmes: [", enb,
                      enb + 1, enb * 256 + 1, enb * 256 + 256);
        for (unsigned i = 0; i < 32; i++)
            buffer_printf(yaml, "{name: m%u, address: 127.0.0.1, udp_port: %u},", i, 10000 + i);
        buffer_printf(yaml, "]}\n");
    }
    simulate(64, NULL, &(struct sim_mme_config){.quirks = SIM_256_TAIS}, buffer_text(yaml));
    attach(512);
    for (uint32_t i = 0; i < 32; i++)
        ck_assert(mme(i)->enbs == 8 && mme(i)->ues == 16);
    struct s1ap_served_gummeis served;
    ck_assert(sim_cell_served(world->sim, 63, &served) && served.rats[0].code_count == 32);
    ck_assert(sim_cell_update(world->sim, 63, (struct s1ap_tai){PLMN, 2048}));
    world_run(world);
    sim_mme_page(world->sim, 31, &(struct sim_paging){&(struct s1ap_tai){PLMN, 2048}, 1, NULL, 0});
    wait_ms(0);
    SENT(SIM_NONE, "Paging tai=001-01/2048");
    ck_assert_uint_eq(cell(63).pagings, 1);
    agree();
}
END_TEST

START_TEST(a_reload_disturbs_only_what_it_changes)
{
    simulate(4, NULL, &(struct sim_mme_config){.quirks = _i ? SIM_IGNORE_UPDATES : 0},
             TWO_ENBS_CONF);
    attach(8);
    world_reconfigure(world, TWO_ENBS_CONF);
    wait_ms(100);
    SILENT(SIM_NONE);

    /* Only cell 0 still has its area. */
    world_reconfigure(world, "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
                             "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 9], mmes: [\n"
                             "      {name: mme-a, address: 127.0.0.1, udp_port: 9901}]}\n");
    wait_ms(6000);
    ck_assert(cell(0).connections == 1 && cell(0).mme_updates == 1);
    ck_assert(!cell(1).ready && !cell(2).ready && !cell(3).ready);
    ck_assert(mme(0)->setups == 2 && mme(0)->enbs == 1 && mme(1)->enbs == 0);
    ck_assert_uint_eq(world_sent(world, SIM_NONE, S1AP_ENB_CONFIGURATION_UPDATE, APER_INITIATING),
                      1);
    ck_assert_uint_eq(drops(DROP_NO_ANSWER), (unsigned)_i);
    ck_assert_uint_eq(world_ues(world), cell(0).ues);
    ck_assert_uint_gt(cell(0).ues, 0);

    world_reconfigure(world, TWO_ENBS_CONF);
    world_wait_ready(world);
    attach(8);
    ck_assert(mme(0)->enbs == 2 && mme(1)->enbs == 2);
    agree();
}
END_TEST

START_TEST(new_ues_are_paced_for_an_mme_that_takes_five_a_second)
{
    simulate(1, NULL, &(struct sim_mme_config){.quirks = SIM_SLOW_ATTACH},
             "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
             "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1], mmes: [\n"
             "      {name: mme-a, address: 127.0.0.1, new_ues_per_second: 5}]}\n");
    for (uint32_t i = 0; i < 50; i++) {
        attach(4);
        wait_ms(40);
    }
    const struct sim_attempts attempts = sim_attempts(world->sim, SIM_NONE, S1AP_RRC_CAUSE_COUNT);
    ck_assert_uint_eq(attempts.rejected, 0);
    ck_assert_uint_eq(attempts.admitted, 10);
    agree();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-setup");
    TCase *tests = script_case(suite, "setup");
    tcase_add_test(tests, a_refused_setup_has_a_true_cause_and_a_log_line_that_compares);
    tcase_add_test(tests, admission_goes_by_id_source_and_count);
    tcase_add_test(tests, neither_silence_nor_asking_again_outlasts_the_setup_timeout);
    tcase_add_test(tests, a_cell_is_held_to_its_limits_and_loses_no_message);
    tcase_add_test(tests, a_cell_updates_its_area_within_its_logical_enb_only);
    tcase_add_test(tests, an_mme_is_offered_the_configured_areas_and_nothing_optional);
    tcase_add_test(tests, a_lost_mme_is_tried_again_with_growing_waits);
    tcase_add_test(tests, gummeis_are_combined_by_rat_in_order_without_duplicates);
    tcase_add_test(tests, one_update_is_outstanding_and_an_unanswered_one_keeps_the_link);
    tcase_add_test(tests, updates_follow_the_pool_at_their_pace);
    tcase_add_test(tests, eight_logical_enbs_have_256_areas_and_32_mmes_each);
    tcase_add_loop_test(tests, a_reload_disturbs_only_what_it_changes, 0, 2);
    tcase_add_test(tests, new_ues_are_paced_for_an_mme_that_takes_five_a_second);
    return suite;
}
