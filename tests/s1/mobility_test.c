/* S1 handover and path switch. */
#include "s1proto/ue.h"
#include "tests/s1/script.h"

/* The cell that the sample of a HANDOVER REQUEST is for. */
#define TARGET 0xabcdef1

static const struct {
    enum enb_kind kind;
    uint32_t cell_quirks;
    uint32_t mme_quirks;
} peers[] = {
    {ENB_HOME, 0, SIM_MACRO_IDS_ONLY},
    {ENB_MACRO, SIM_NO_GUMMEI | SIM_ONE_STREAM, SIM_NEW_ID_ON_SWITCH},
    {ENB_SHORT_MACRO, SIM_LONG_IDS | SIM_PPID_ZERO, SIM_SHARED_HANDOVER_ID | SIM_MACRO_IDS_ONLY},
    {ENB_LONG_MACRO, SIM_ODD_NAME, SIM_SHARED_HANDOVER_ID | SIM_RELEASE_BY_MME_ID},
    {ENB_HOME, SIM_NO_GUMMEI, SIM_SHARED_HANDOVER_ID | SIM_RELEASE_BY_MME_ID | SIM_LONG_IDS},
};

START_TEST(a_ue_moves_across_workers_and_logical_enbs)
{
    const struct sim_cell_config cell = {.id = {PLMN, peers[_i].kind, 0x100},
                                         .quirks = peers[_i].cell_quirks};
    simulate(6, &cell, &(struct sim_mme_config){.quirks = peers[_i].mme_quirks}, TWO_ENBS_CONF);
    const uint32_t ue = attach(6);
    for (uint32_t move = 1; move <= 10; move++) {
        const uint32_t target = (sim_ue_view(world->sim, ue).cell + 1 + move % 5) % 6;
        for (int outcome = SIM_HANDOVER_FAIL; outcome <= SIM_HANDOVER_CANCEL_EARLY; outcome++) {
            ck_assert(sim_ue_handover(world->sim, ue, target, (enum sim_handover)outcome));
            world_check_agreement(world);
        }
        ck_assert(sim_ue_path_switch(world->sim, ue, target, true));
        world_check_agreement(world);
        ck_assert(move % 2 ? sim_ue_handover(world->sim, ue, target, SIM_HANDOVER_COMPLETE)
                           : sim_ue_path_switch(world->sim, ue, target, false));
        world_check_agreement(world);
        ck_assert_uint_eq(sim_ue_view(world->sim, ue).cell, target);
        ck_assert(sim_ue_ping(world->sim, ue, 1, 0));
        world_run(world);
    }
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_STATUS_TRANSFERS], 5);
    ck_assert_uint_eq(world_ues(world), 6);
    agree();
}
END_TEST

/* Cell 0 is the samples' target. */
static void script_target(uint32_t cells, enum sim_access_mode access)
{
    const struct sim_cell_config cell = {{PLMN, ENB_HOME, TARGET}, .access = access, .csg_id = 5};
    script(cells, &cell, WORLD_CONF);
}

static void say_sample(uint32_t link, const char *name, struct s1ap_ue_ids ids)
{
    s1ap_rewrite(indexed(sample("%s", name)), &(struct s1ap_relay_edit){.ids = ids}, fresh());
    say_pdu(link, built());
}

/* Returns the ids for the target's answer. */
static struct s1ap_ue_ids request_handover(uint32_t mme_id)
{
    say_sample(mme_a, "handover request", MME_ID(mme_id));
    SENT(0, "HandoverRequest * mme-ue-2=%u gummei=001-01/1/1 *", mme_id);
    return both_ids(last_ids(0).mme_id, 50);
}

START_TEST(only_a_target_of_our_own_becomes_its_logical_enb)
{
    script_target(2, SIM_OPEN);
    const struct call call = open_call(1, 1, 1);
    say_sample(1, "handover to home", call.at_cell);
    SENT(mme_a, "HandoverRequired *target=001-01/macro/0x101*");
    say_sample(1, "handover to macro", call.at_cell);
    SENT(mme_a, "HandoverRequired *target=001-01/macro/0xabcde*");
}
END_TEST

START_TEST(a_handover_fails_where_its_target_is_unknown_or_lost)
{
    script_target(1, SIM_OPEN);
    request_handover(1);
    sim_cell_stop(world->sim, 0);
    wait_ms(0);
    SENT(mme_a, "HandoverFailure mme-ue=1 *cell-not-available");
    say_sample(mme_a, "handover request", MME_ID(2));
    SENT(mme_a, "HandoverFailure mme-ue=2 *unknown-targetID");
    ck_assert_uint_eq(world_ues(world), 0);
}
END_TEST

START_TEST(a_release_for_a_source_that_is_gone_spares_the_target)
{
    script_target(2, SIM_OPEN);
    const struct call source = open_call(1, 1, 9);
    say_sample(1, "handover to home", source.at_cell);
    struct call target = {.at_cell = request_handover(9)};
    answer(0, S1AP_HANDOVER_RESOURCE_ALLOCATION, target.at_cell, "");
    target.at_mme = last_ids(mme_a);
    sim_cell_stop(world->sim, 1);
    wait_ms(0);
    answer(mme_a, S1AP_RESET, NO_IDS, "");
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, MME_ID(9), SUCCESSFUL_HANDOVER);
    SILENT(SIM_NONE);
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, source.at_mme, SUCCESSFUL_HANDOVER);
    SILENT(0);
    check_call(target);
}
END_TEST

START_TEST(a_release_for_a_target_that_is_gone_spares_the_source)
{
    script_target(2, SIM_OPEN);
    const struct call source = open_call(1, 1, 9);
    say_sample(1, "handover to home", source.at_cell);
    say_pdu(0,
            message(S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_UNSUCCESSFUL, request_handover(9), ""));
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, MME_ID(9), HANDOVER_CANCELLED);
    SILENT(SIM_NONE);
    check_call(source);
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, MME_ID(9), "2=24");
    SENT(1, "UEContextReleaseCommand*");
}
END_TEST

START_TEST(a_closed_cell_cannot_claim_another_group_or_mode)
{
    static const char *const claims[] = {"127=000000c0", "127=000000a0 145=00", ""};
    script_target(1, SIM_CLOSED);
    for (uint32_t i = 0; i < COUNT_OF(claims); i++) {
        say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(1), claims[i]);
        SENT(SIM_NONE, "UEContextReleaseCommand *invalid-CSG-Id");
        say(0, S1AP_PATH_SWITCH, both_ids(1, 2), claims[i]);
        SENT(SIM_NONE, "PathSwitchRequestFailure *invalid-CSG-Id");
    }
    for (uint32_t i = 0; i < 2; i++) {
        answer(0, S1AP_HANDOVER_RESOURCE_ALLOCATION, request_handover(i), claims[i]);
        SENT(0, "UEContextReleaseCommand *enb-ue=50 *invalid-CSG-Id");
        SENT(mme_a, "HandoverFailure mme-ue=%u *invalid-CSG-Id", i);
    }
    ck_assert_uint_eq(world_ues(world), 0);
    answer(0, S1AP_HANDOVER_RESOURCE_ALLOCATION, request_handover(3), "");
    SENT(mme_a, "HandoverRequestAcknowledge*");
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(1), "127=000000a0");
    SENT(SIM_NONE, "InitialUEMessage*");
}
END_TEST

/* Returns the id that the gateway gave the target toward the MME. */
static uint32_t request_switch(uint32_t cell, uint32_t source_id)
{
    say(cell, S1AP_PATH_SWITCH, both_ids(source_id, 60), FROM_MME_A);
    SENT(mme_a, "PathSwitchRequest *mme-ue=%u *", source_id);
    return last_ids(mme_a).enb_id;
}

START_TEST(a_target_that_speaks_before_the_acknowledge_keeps_its_ue)
{
    script(1, NULL, WORLD_CONF);
    struct call call = {.at_mme = both_ids(9, request_switch(0, 9))};
    say(0, S1AP_UPLINK_NAS_TRANSPORT, both_ids(9, 60), NAS);
    SILENT(SIM_NONE);
    answer(mme_a, S1AP_PATH_SWITCH, call.at_mme, "");
    SENT(0, "PathSwitchRequestAcknowledge *enb-ue=60 mme-ue-2=9");
    call.at_cell = last_ids(0);
    say(0, S1AP_UPLINK_NAS_TRANSPORT, both_ids(9, 60), NAS);
    SENT(SIM_NONE, "UplinkNASTransport mme-ue=9 enb-ue=%u", call.at_mme.enb_id);
    check_call(call);
}
END_TEST

START_TEST(a_new_ue_may_get_the_id_that_a_path_switch_frees)
{
    script(3, NULL, WORLD_CONF);
    open_call(0, 1, 9);
    const uint32_t moved = request_switch(1, 9);
    say(2, S1AP_INITIAL_UE_MESSAGE, ENB_ID(1), NAS TAI NAMES_MME_A);
    struct call next = {.cell = 2, .at_mme = both_ids(9, last_ids(mme_a).enb_id)};
    world_send(world, mme_a, 1, S1AP_PPID,
               message(S1AP_PATH_SWITCH, APER_SUCCESSFUL, both_ids(10, moved), ""));
    say(mme_a, S1AP_DOWNLINK_NAS_TRANSPORT, next.at_mme, NAS);
    next.at_cell = last_ids(2);
    ck_assert_uint_eq(world_ues(world), 2);
    check_call(next);
}
END_TEST

START_TEST(a_path_switch_fails_where_its_mme_cannot_be_found)
{
    script(1, NULL, WORLD_CONF);
    say(0, S1AP_PATH_SWITCH, both_ids(9, 1), "157=0000f110000109");
    SENT(SIM_NONE, "PathSwitchRequestFailure mme-ue=9 enb-ue=1 *");
    say(0, S1AP_PATH_SWITCH, both_ids(0xe0000009, 1), "");
    SENT(SIM_NONE, "PathSwitchRequestFailure * enb-ue=1 *");
    ck_assert_uint_eq(world_ues(world), 0);
}
END_TEST

START_TEST(a_gateway_context_release_ends_at_the_gateway)
{
    script(1, NULL, WORLD_CONF);
    say(0, S1AP_UE_CONTEXT_RELEASE_REQUEST, open_call(0, 1, 1).at_cell, "164!00");
    SILENT(SIM_NONE);
    const struct call closing = open_call(0, 2, 2);
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, closing.at_mme, "");
    say(0, S1AP_UE_CONTEXT_RELEASE_REQUEST, closing.at_cell, "164!00");
    SENT(SIM_NONE, "UEContextReleaseComplete mme-ue=2 enb-ue=%u", closing.at_mme.enb_id);
    ck_assert_uint_eq(world_ues(world), 0);
}
END_TEST

START_TEST(a_path_switch_without_a_gummei_goes_to_the_only_mme)
{
    simulate(1, NULL, NULL,
             "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
             "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1],\n"
             "     mmes: [{name: mme-a, address: 127.0.0.1}]}\n");
    world_mute(world, mme_a, true);
    say(0, S1AP_PATH_SWITCH, both_ids(9, 1), "");
    SENT(mme_a, "PathSwitchRequest mme-ue=9 *");
    say(0, S1AP_PATH_SWITCH, both_ids(0xe0000009, 2), "");
    SENT(mme_a, "PathSwitchRequest mme-ue=%u *", 0xe0000009);
}
END_TEST

START_TEST(the_check_of_closed_cells_can_be_turned_off)
{
    script(1, &(struct sim_cell_config){.access = SIM_CLOSED, .csg_id = 5},
           WORLD_CONF "csg: {check: false}\n");
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(1), "127=000000c0");
    SENT(SIM_NONE, "InitialUEMessage*");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-mobility");
    TCase *tests = script_case(suite, "mobility");
    tcase_add_loop_test(tests, a_ue_moves_across_workers_and_logical_enbs, 0, COUNT_OF(peers));
    tcase_add_test(tests, only_a_target_of_our_own_becomes_its_logical_enb);
    tcase_add_test(tests, a_handover_fails_where_its_target_is_unknown_or_lost);
    tcase_add_test(tests, a_release_for_a_source_that_is_gone_spares_the_target);
    tcase_add_test(tests, a_release_for_a_target_that_is_gone_spares_the_source);
    tcase_add_test(tests, a_closed_cell_cannot_claim_another_group_or_mode);
    tcase_add_test(tests, a_target_that_speaks_before_the_acknowledge_keeps_its_ue);
    tcase_add_test(tests, a_new_ue_may_get_the_id_that_a_path_switch_frees);
    tcase_add_test(tests, a_path_switch_fails_where_its_mme_cannot_be_found);
    tcase_add_test(tests, a_gateway_context_release_ends_at_the_gateway);
    tcase_add_test(tests, a_path_switch_without_a_gummei_goes_to_the_only_mme);
    tcase_add_test(tests, the_check_of_closed_cells_can_be_turned_off);
    return suite;
}
