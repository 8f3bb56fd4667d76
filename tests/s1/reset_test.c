/* Reset, and peers that are lost. */
#include "tests/s1/script.h"

enum mishap {
    CELL_RESET,
    CELL_LOST,
    CELL_SETUP_AGAIN,
    CELL_RECONNECTS,
    MME_RESET,
    MME_LOST,
    MISHAP_COUNT,
};

static void suffer(enum mishap mishap)
{
    if (mishap == CELL_RESET)
        ck_assert(sim_cell_reset(world->sim, 0, NULL, 0));
    else if (mishap == CELL_LOST)
        sim_cell_stop(world->sim, 0);
    else if (mishap == CELL_SETUP_AGAIN)
        ck_assert(sim_cell_setup_again(world->sim, 0));
    else if (mishap == CELL_RECONNECTS)
        sim_cell_reconnect(world->sim, 0, true);
    else if (mishap == MME_RESET)
        ck_assert(sim_mme_reset(world->sim, 0, NULL, 0));
    else
        sim_mme_abort(world->sim, 0);
}

/* Each cell has more UEs at each MME than one RESET can name. */
START_TEST(a_mishap_of_one_peer_resets_its_ues_and_no_others)
{
    const enum mishap mishap = (enum mishap)(_i / 2);
    const uint32_t quirks = _i % 2 ? SIM_IGNORE_RESET : SIM_ONE_PARTIAL_RESET;
    simulate(3, &(struct sim_cell_config){.quirks = quirks},
             &(struct sim_mme_config){.quirks = quirks}, WORLD_CONF "timers: {reset: 200ms}\n");
    attach(1560);
    suffer(mishap);
    wait_ms(1000);
    ck_assert_uint_eq(world_ues(world), mishap < MME_RESET ? 1040 : 780);
    ck_assert_uint_eq(mishap < MME_RESET ? sim_cell_view(world->sim, 0).ues
                                         : sim_mme_view(world->sim, 0)->ues,
                      0);
    ck_assert_uint_eq(sim_cell_view(world->sim, 1).whole_resets, 0);
    ck_assert_uint_eq(sim_mme_view(world->sim, 1)->whole_resets, 0);
    if (quirks != SIM_IGNORE_RESET)
        ck_assert_uint_eq(mishap < MME_RESET ? sim_mme_view(world->sim, 1)->partial_resets
                                             : sim_cell_view(world->sim, 1).partial_resets,
                          2);
    agree();
}
END_TEST

START_TEST(a_partial_reset_is_acknowledged_with_its_items_in_order)
{
    script(1, NULL, WORLD_CONF);
    struct s1ap_ue_ids ids[4];
    struct call call;
    for (uint32_t i = 0; i < COUNT_OF(ids); i++) {
        call = open_call(0, i, i);
        ids[i] = _i ? call.at_mme : call.at_cell;
    }
    const struct s1ap_reset reset = {S1AP_CAUSE_OM_INTERVENTION,
                                     6,
                                     {ids[2], both_ids(77, 77), MME_ID(ids[0].mme_id), NO_IDS,
                                      ENB_ID(ids[1].enb_id), both_ids(77, ids[3].enb_id)}};
    const uint32_t sender = _i ? mme_a : 0;
    const uint32_t other = _i ? 0 : mme_a;
    s1ap_build_reset(&reset, fresh());
    say_pdu(sender, built());
    SENT(other, "Reset *ues=3");
    const struct bytes acknowledge = last_pdu(sender);
    s1ap_build_reset_acknowledge(&reset, NULL, fresh());
    assert_built(acknowledge);
    answer(other, S1AP_RESET, NO_IDS, "");
    ck_assert_uint_eq(world_ues(world), 1);
    check_call(call);
}
END_TEST

START_TEST(a_reset_toward_an_mme_names_our_id_alone)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 1, 2);
    say(0, S1AP_RESET, NO_IDS, "2=43 92!00");
    SENT(0, "ResetAcknowledge*");
    SILENT(mme_b);
    struct s1ap_reset reset;
    ck_assert(s1ap_read_reset(indexed(last_pdu(mme_a)), &reset));
    ck_assert(reset.item_count == 1 && !reset.items[0].has_mme_id);
    ck_assert_uint_eq(reset.items[0].enb_id, call.at_mme.enb_id);
}
END_TEST

START_TEST(resets_that_cross_are_both_acknowledged)
{
    script(1, NULL, WORLD_CONF);
    open_call(0, 1, 2);
    say(0, S1AP_RESET, NO_IDS, "2=43 92!00");
    say(mme_a, S1AP_RESET, NO_IDS, "2=43 92!00");
    SENT(SIM_NONE, "ResetAcknowledge*");
    ck_assert_uint_eq(world_ues(world), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-reset");
    TCase *tests = script_case(suite, "reset");
    tcase_add_loop_test(tests, a_mishap_of_one_peer_resets_its_ues_and_no_others, 0,
                        2 * MISHAP_COUNT);
    tcase_add_loop_test(tests, a_partial_reset_is_acknowledged_with_its_items_in_order, 0, 2);
    tcase_add_test(tests, a_reset_toward_an_mme_names_our_id_alone);
    tcase_add_test(tests, resets_that_cross_are_both_acknowledged);
    return suite;
}
