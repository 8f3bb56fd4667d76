/* Bad input, by TS 36.413 clause 10. */
#include "s1proto/ue.h"
#include "tests/s1/script.h"

#define ENB "59!0000f11000abcde0 "
#define TAS "64!0000004000f110 "

static const struct {
    const char *hex;
    const char *answer;
    enum drop reason;
} raw[] = {
    {"ff", "ErrorIndication cause=protocol/transfer-syntax-error", DROP_UNDECODABLE},
    {"000d4035000005", "ErrorIndication *transfer-syntax-error procedure=13", DROP_UNDECODABLE},
    {"000f4035000005", "", DROP_UNDECODABLE},
    {"00c80003000000", "ErrorIndication *error-reject procedure=200", DROP_UNSUPPORTED},
    {"00c88003000000", "ErrorIndication *ignore-and-notify procedure=200", DROP_UNSUPPORTED},
    {"00c84003000000", "", DROP_UNSUPPORTED},
    {"00254003000000", "", DROP_UNSUPPORTED},
    {"00430003000000", "ErrorIndication *error-reject procedure=67", DROP_UNSUPPORTED},
};

START_TEST(a_bad_pdu_is_answered_counted_and_logged_at_a_limited_rate)
{
    script(2, NULL, WORLD_CONF);
    const struct call call = open_call(0, 1, 2);
    world->log.size = 0;
    for (uint32_t i = 0; i < 100; i++) {
        const uint32_t link = i % 2 == 0 ? 0 : mme_a;
        say_pdu(link, from_hex(raw[_i].hex));
        SENT(link, "%s", raw[_i].answer);
        SENT(SIM_NONE, "%s", raw[_i].answer);
    }
    ck_assert_uint_eq(drops(raw[_i].reason), 100);
    ck_assert_uint_ge(world_log_count(world, "cell=001-01/home/0x100"), 1);
    ck_assert_uint_le(world_log_count(world, "\n"), 20);
    check_call(call);
}
END_TEST

enum sender {
    CELL,
    STRANGER,
    MME
};

static const struct {
    enum sender sender;
    enum s1ap_procedure procedure;
    const char *ies;
    const char *answer;
    enum drop reason;
} faulty[] = {
    {STRANGER, S1AP_INITIAL_UE_MESSAGE, "8=0001", "ErrorIndication enb-ue=1 *receiver-state*",
     DROP_OUT_OF_STATE},
    {STRANGER, S1AP_ENB_CONFIGURATION_UPDATE, "", "ENBConfigurationUpdateFailure*receiver-state",
     DROP_OUT_OF_STATE},
    {STRANGER, S1AP_S1_SETUP, TAS, "S1SetupFailure *error-reject missing-ie=59", DROP_BAD_IES},
    {STRANGER, S1AP_S1_SETUP, ENB TAS "900!00", "S1SetupFailure *unknown-ie=900", DROP_BAD_IES},
    {STRANGER, S1AP_S1_SETUP, TAS ENB, "S1SetupFailure *falsely-constructed*", DROP_BAD_IES},
    {STRANGER, S1AP_S1_SETUP, ENB "64!00", "S1SetupFailure *transfer-syntax*", DROP_UNDECODABLE},
    {CELL, S1AP_OVERLOAD_START, "101!00", "ErrorIndication *receiver-state*", DROP_OUT_OF_STATE},
    {CELL, S1AP_PAGING, "", "ErrorIndication *receiver-state procedure=10", DROP_OUT_OF_STATE},
    {CELL, S1AP_UPLINK_NAS_TRANSPORT, "8=0001", "ErrorIndication *missing-ie=0*", DROP_BAD_IES},
    {CELL, S1AP_UPLINK_NAS_TRANSPORT, "0=0001 8=0001 8=0002 " NAS, "*falsely-constructed*",
     DROP_BAD_IES},
    {CELL, S1AP_UPLINK_NAS_TRANSPORT, "0=c0 8=0001 " NAS, "*transfer-syntax*", DROP_UNDECODABLE},
    {CELL, S1AP_RETRIEVE_UE_INFORMATION, "", "*error-reject*missing-ie=96", DROP_BAD_IES},
    {CELL, S1AP_RESET, "", "ErrorIndication *missing-ie=92", DROP_BAD_IES},
    {CELL, S1AP_ERROR_INDICATION, "2=30", "", DROP_ERROR_INDICATION},
    {CELL, S1AP_ERROR_INDICATION, "0=0009 8=0009", "", DROP_ERROR_INDICATION},
    {MME, S1AP_ERROR_INDICATION, "0=0009 8=0009", "", DROP_ERROR_INDICATION},
    {MME, S1AP_ERROR_INDICATION, "0=0009", "", DROP_ERROR_INDICATION},
    {MME, S1AP_S1_SETUP, ENB TAS, "S1SetupFailure *receiver-state", DROP_OUT_OF_STATE},
    {MME, S1AP_PAGING, "", "", DROP_BAD_IES},
    {MME, S1AP_KILL, "112!0001", "ErrorIndication *error-reject*missing-ie=111", DROP_BAD_IES},
    {MME, S1AP_HANDOVER_RESOURCE_ALLOCATION, "0=0009", "HandoverFailure mme-ue=9 *missing-ie=104*",
     DROP_BAD_IES},
    {MME, S1AP_DOWNLINK_NAS_TRANSPORT, "0=0009 8=0009", "*enb-ue=9 *unknown-enb-ue-s1ap-id",
     DROP_UNKNOWN_UE},
    {MME, S1AP_UE_CONTEXT_RELEASE, "99!4009", "*mme-ue=9 *unknown-mme-ue-s1ap-id", DROP_UNKNOWN_UE},
};

START_TEST(a_faulty_message_gets_the_cause_that_clause_10_names)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 1, 1);
    const uint32_t links[] = {0, world_connect_raw(world), mme_a};
    const uint32_t link = links[faulty[_i].sender];
    say(link, faulty[_i].procedure, NO_IDS, faulty[_i].ies);
    SENT(link, "%s", faulty[_i].answer);
    SILENT(link == mme_a ? 0 : mme_a);
    ck_assert_uint_eq(drops(faulty[_i].reason), 1);
    check_call(call);
}
END_TEST

START_TEST(an_unknown_ie_marked_notify_is_reported_in_the_response)
{
    script(1, NULL, WORLD_CONF);
    const uint32_t link = world_connect_raw(world);
    say(link, S1AP_S1_SETUP, NO_IDS, ENB TAS "900?00 901=00");
    SENT(link, "S1SetupResponse unknown-ie=900 plmn=*");
    say(link, S1AP_RESET, NO_IDS, "2=43 92!00 900?00");
    SENT(link, "ResetAcknowledge*unknown-ie=900*");
    say(mme_a, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "900?00");
    SENT(mme_a, "MMEConfigurationUpdateAcknowledge unknown-ie=900");
}
END_TEST

START_TEST(a_pdu_that_is_too_long_or_of_another_protocol_is_dropped)
{
    script(1, NULL, WORLD_CONF);
    struct buffer *zeros = fresh();
    while (zeros->size <= world->conf->limits.pdu_size)
        buffer_printf(zeros, "%4096d", 0);
    say_pdu(0, buffer_bytes(zeros));
    SENT(0, "ErrorIndication *transfer-syntax-error");
    world_send(world, 0, 0, 27, message(S1AP_INITIAL_UE_MESSAGE, APER_INITIATING, ENB_ID(1), ""));
    wait_ms(0);
    SILENT(SIM_NONE);
    ck_assert(drops(DROP_OVERSIZED) == 1 && drops(DROP_WRONG_PPID) == 1);
}
END_TEST

/* Of nine cells, some share a worker with the victim's. */
START_TEST(a_cell_never_reaches_the_ue_of_another)
{
    script(9, NULL, WORLD_CONF);
    const struct call victim = open_call(0, 7, 7);
    for (uint32_t cell = 1; cell < 9; cell++) {
        say(cell, S1AP_UPLINK_NAS_TRANSPORT, victim.at_cell, NAS);
        SENT(SIM_NONE,
             "ErrorIndication mme-ue=%u enb-ue=7 cause=radioNetwork/unknown-mme-ue-s1ap-id",
             victim.at_cell.mme_id);
        say(cell, S1AP_UE_CONTEXT_RELEASE_REQUEST, victim.at_cell, "164!00");
        answer(cell, S1AP_UE_CONTEXT_RELEASE, victim.at_cell, "");
        say(cell, S1AP_ERROR_INDICATION, MME_ID(victim.at_cell.mme_id), "2=01a0");
        const struct s1ap_reset reset = {
            S1AP_CAUSE_OM_INTERVENTION,
            3,
            {victim.at_cell, MME_ID(victim.at_cell.mme_id), ENB_ID(7)}};
        s1ap_build_reset(&reset, fresh());
        say_pdu(cell, built());
        SENT(SIM_NONE, "ResetAcknowledge ues=3");
        check_call(victim);
    }
    say(mme_b, S1AP_UE_CONTEXT_RELEASE, victim.at_mme, "");
    SILENT(0);
    check_call(victim);
}
END_TEST

START_TEST(a_wrong_pair_from_a_cell_ends_the_ues_of_both_ids)
{
    script(1, NULL, WORLD_CONF);
    const struct call one = open_call(0, 1, 1);
    const struct call two = open_call(0, 2, 2);
    const struct call three = open_call(0, 3, 3);
    say(0, S1AP_UPLINK_NAS_TRANSPORT, both_ids(one.at_cell.mme_id, two.at_cell.enb_id), NAS);
    SENT(0, "ErrorIndication *unknown-pair-ue-s1ap-id");
    SENT(mme_a, "Reset *ues=2");
    answer(mme_a, S1AP_RESET, NO_IDS, "");
    ck_assert_uint_eq(world_ues(world), 1);
    check_call(three);
}
END_TEST

START_TEST(a_wrong_pair_from_an_mme_ends_only_the_ue_of_our_id)
{
    script(1, NULL, WORLD_CONF);
    const struct call one = open_call(0, 1, 1);
    const struct call two = open_call(0, 2, 2);
    say(mme_a, S1AP_DOWNLINK_NAS_TRANSPORT, both_ids(2, one.at_mme.enb_id), NAS);
    SENT(mme_a, "ErrorIndication *unknown-pair-ue-s1ap-id");
    SENT(0, "Reset *ues=1");
    check_call(two);
}
END_TEST

START_TEST(a_response_with_only_an_unknown_id_of_the_cell_is_reported)
{
    script(1, NULL, WORLD_CONF);
    answer(0, S1AP_ERAB_SETUP, ENB_ID(9), "");
    SENT(SIM_NONE, "ErrorIndication enb-ue=9 cause=radioNetwork/unknown-enb-ue-s1ap-id");
}
END_TEST

START_TEST(a_first_message_with_an_id_in_use_ends_both_connections)
{
    script(1, NULL, WORLD_CONF);
    open_call(0, 1, 1);
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(1), NAS TAI NAMES_MME_A);
    SENT(0, "ErrorIndication enb-ue=1 cause=radioNetwork/unknown-enb-ue-s1ap-id");
    SENT(mme_a, "Reset *ues=1");
    check_call(open_call(0, 1, 2));
}
END_TEST

START_TEST(an_error_indication_is_relayed_unless_its_sender_lost_the_ue)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 1, 1);
    say(0, S1AP_ERROR_INDICATION, call.at_cell, "2=34");
    SENT(mme_a, "ErrorIndication mme-ue=1 enb-ue=%u *semantic-error", call.at_mme.enb_id);
    say(mme_a, S1AP_ERROR_INDICATION, call.at_mme, "2=01a0");
    SENT(SIM_NONE, "Reset *ues=1");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-errors");
    TCase *tests = script_case(suite, "errors");
    tcase_add_loop_test(tests, a_bad_pdu_is_answered_counted_and_logged_at_a_limited_rate, 0,
                        COUNT_OF(raw));
    tcase_add_loop_test(tests, a_faulty_message_gets_the_cause_that_clause_10_names, 0,
                        COUNT_OF(faulty));
    tcase_add_test(tests, an_unknown_ie_marked_notify_is_reported_in_the_response);
    tcase_add_test(tests, a_pdu_that_is_too_long_or_of_another_protocol_is_dropped);
    tcase_add_test(tests, a_cell_never_reaches_the_ue_of_another);
    tcase_add_test(tests, a_wrong_pair_from_a_cell_ends_the_ues_of_both_ids);
    tcase_add_test(tests, a_wrong_pair_from_an_mme_ends_only_the_ue_of_our_id);
    tcase_add_test(tests, a_response_with_only_an_unknown_id_of_the_cell_is_reported);
    tcase_add_test(tests, a_first_message_with_an_id_in_use_ends_both_connections);
    tcase_add_test(tests, an_error_indication_is_relayed_unless_its_sender_lost_the_ue);
    return suite;
}
