#include "s1proto/management.h"
#include "tests/s1proto/fixture.h"

#include <string.h>

#define CODE_LIST_IE 65000

static struct s1ap_enb_config enb;
static struct s1ap_mme_config mme;
static struct s1ap_overload overload;
static struct s1ap_reset reset;

static const struct s1ap_diagnostics notified = {
    .has_header = true, .ie_count = 1, .ies = {{999, APER_NOTIFY, false}}};

static const struct {
    const char *message;
    const char *words;
    const char *description;
} stated[] = {
    {"OverloadStart", "reduction 30", " action=reject-rrc-cr-signalling percent=30"},
    {"OverloadStart", "reduction 99",
     " action=reject-non-emergency-mo-dt percent=99 gummei=001-01/1/1,001-01/1/2"},
    {"OverloadStop", "no IEs", ""},
    {"OverloadStop", "GUMMEI", " gummei=001-01/1/2"},
    {"MMEConfigurationUpdate", "", " plmn=001-01,999-70 group=1,32770 code=1,2,3 capacity=50"},
    {"MMEConfigurationUpdateFailure", "", " cause=misc/om-intervention wait=5s"},
    {"S1SetupFailure", "", " cause=misc/unknown-PLMN wait=20s"},
    {"S1SetupRequest", "home", " enb=001-01/home/0x0 tac=1 csg=5"},
    {"S1SetupRequest", "long", " enb=001-01/long-macro/0x1abcde tac=1,2,3,4,5,6,7,8,+248"},
    {"ENBStatusTransfer", "",
     " mme-ue=4294967295 enb-ue=16777215"
     " [e-rab=5 ul-sn=105 ul-hfn=7 dl-sn=4095 dl-hfn=1048575 receive-status]"
     " [e-rab=6 ul-sn=106 ul-hfn=7 dl-sn=4095 dl-hfn=1048575]"},
    {"UECapabilityInfoIndication", "", " mme-ue=1 enb-ue=2"},
    {"UEContextReleaseCommand", "", " mme-ue=70000 cause=nas/detach"},
    {"Reset", "", " cause=misc/om-intervention ues=4"},
};

START_TEST(vectors_decode_to_their_stated_values)
{
    for (size_t i = 0; i < COUNT_OF(stated); i++) {
        struct buffer *line = fresh();
        buffer_printf(line, "%s%s", stated[i].message, stated[i].description);
        ck_assert_str_eq(described(vector(stated[i].message, stated[i].words)), buffer_text(line));
    }
}
END_TEST

START_TEST(samples_decode_to_what_was_put_in)
{
    for (size_t row = 0; row < traffic_rows(samples()); row++)
        ck_assert_str_eq(described(traffic_pdu(samples(), row)),
                         traffic_text(samples(), row, "description"));
}
END_TEST

START_TEST(overload_vectors_are_read_and_built_again)
{
    unsigned actions_seen = 0;
    for (size_t row = 0; row < traffic_rows(vectors()); row++) {
        const char *message = traffic_text(vectors(), row, "message");
        const bool starts = strcmp(message, "OverloadStart") == 0;
        if (!starts && strcmp(message, "OverloadStop") != 0)
            continue;
        ck_assert(
            s1ap_read_overload(indexed(traffic_pdu(vectors(), row)), CODE_LIST_IE, &overload));
        (starts ? s1ap_build_overload_start : s1ap_build_overload_stop)(&overload, CODE_LIST_IE,
                                                                        fresh());
        assert_built(traffic_pdu(vectors(), row));
        ck_assert(!starts || strstr(traffic_text(vectors(), row, "content"),
                                    s1ap_overload_action_name(overload.action)) != NULL);
        actions_seen |= 1U << overload.action;
    }
    ck_assert_uint_eq(actions_seen, 0x7f);
}
END_TEST

START_TEST(the_mme_code_list_is_read_only_under_its_given_id)
{
    const struct aper_pdu *pdu = indexed(vector("OverloadStart", "MME Code List"));
    ck_assert(s1ap_read_overload(pdu, CODE_LIST_IE, &overload));
    ck_assert_uint_eq(overload.code_count, 2);
    ck_assert_mem_eq(overload.codes, "\2\3", 2);
    ck_assert(s1ap_read_overload(pdu, 0, &overload));
    ck_assert_uint_eq(overload.code_count, 0);
}
END_TEST

START_TEST(an_unknown_or_absent_overload_action_is_refused)
{
    ck_assert(!s1ap_read_overload(indexed(from_hex("00224009000001006500024200")), 0, &overload));
    ck_assert(!s1ap_read_overload(indexed(from_hex("00224003000000")), 0, &overload));
}
END_TEST

START_TEST(each_action_permits_the_causes_of_clause_8_7_6_2)
{
    /* Emergency, high priority, MT, signalling, data, delay tolerant, voice, exception, unknown. */
    static const char *const permitted[S1AP_OVERLOAD_ACTION_COUNT] = {
        "yyyy---yy", "yyy----yy", "y-y------", "-yy------", "yyyyy-yyy", "-yy----y-", "yyyy--yyy",
    };
    for (enum s1ap_overload_action action = 0; action < S1AP_OVERLOAD_ACTION_COUNT; action++) {
        for (enum s1ap_rrc_cause cause = 0; cause < S1AP_RRC_CAUSE_COUNT; cause++) {
            const bool expected = permitted[action][cause] == 'y';
            ck_assert(s1ap_overload_permits(action, cause, false) == expected);
            ck_assert(s1ap_overload_permits(action, cause, true) ==
                      (expected || action == S1AP_REJECT_CP_CIOT_DATA));
        }
    }
}
END_TEST

static void assert_setup_is_built_again(struct bytes pdu)
{
    ck_assert(s1ap_read_enb_config(indexed(pdu), &enb));
    s1ap_build_setup_request(&enb, fresh());
    assert_built(pdu);
}

START_TEST(setup_requests_of_every_kind_of_id_are_built_again)
{
    for (size_t kind = 0; kind < ENB_KIND_COUNT; kind++)
        assert_setup_is_built_again(sample("setup %s", sample_kinds[kind]));
    assert_setup_is_built_again(vector("S1SetupRequest", "long"));
    ck_assert_uint_eq(enb.tas[255].tac, 256);
    assert_setup_is_built_again(vector("S1SetupRequest", "home"));
    ck_assert(enb.ues_retained);
    ck_assert_uint_eq(enb.paging_drx, 128);
}
END_TEST

START_TEST(captured_setups_and_resets_are_read)
{
    struct traffic *traffic = traffic_open("s1ap.tsv");
    size_t count = 0;
    for (size_t row = 0; row < traffic_rows(traffic); row++) {
        const struct aper_pdu *pdu = indexed(traffic_pdu(traffic, row));
        if (pdu->header.procedure == S1AP_RESET)
            ck_assert(s1ap_read_reset(pdu, &reset));
        else if (pdu->header.procedure != S1AP_S1_SETUP)
            continue;
        else if (pdu->header.kind == APER_INITIATING)
            ck_assert(s1ap_read_enb_config(pdu, &enb));
        else
            ck_assert(s1ap_read_mme_config(pdu, &mme));
        struct s1ap_fault fault;
        ck_assert_msg(s1ap_check(pdu, 0, &fault), "row %zu: %s", row, fault.text.text);
        count++;
    }
    ck_assert_uint_gt(count, 40);
    traffic_close(traffic);
}
END_TEST

START_TEST(values_behind_extensions_are_found)
{
    ck_assert(s1ap_read_enb_config(indexed(sample("setup with extensions")), &enb));
    ck_assert_uint_eq(enb.tas[1].plmn_count, 6);
    ck_assert_uint_eq(enb.tas[1].plmns[5], OTHER_PLMN);
    ck_assert_uint_eq(enb.paging_drx, 256);
    ck_assert(s1ap_read_mme_config(indexed(sample("response with extensions")), &mme));
    ck_assert_uint_eq(mme.served.rats[1].codes[0], 9);
    ck_assert(mme.ues_retained);
    ck_assert(s1ap_read_reset(indexed(sample("reset acknowledge")), &reset));
    ck_assert(reset.items[0].has_mme_id && reset.items[0].has_enb_id);
    ck_assert(!reset.items[1].has_mme_id && reset.items[1].enb_id == 5);
}
END_TEST

START_TEST(only_setup_must_have_its_lists)
{
    ck_assert(!s1ap_read_enb_config(indexed(from_hex("00110003000000")), &enb));
    ck_assert(!s1ap_read_mme_config(indexed(from_hex("20110003000000")), &mme));
    ck_assert(s1ap_read_enb_config(indexed(from_hex("001d0003000000")), &enb));
    ck_assert(s1ap_read_mme_config(indexed(from_hex("001e0003000000")), &mme));
    ck_assert(!mme.has_capacity && mme.served.rat_count == 0);
    ck_assert(!s1ap_read_mme_config(indexed(sample("257 groups")), &mme));
}
END_TEST

START_TEST(served_gummeis_and_failures_are_built_again)
{
    const struct aper_pdu *update = indexed(vector("MMEConfigurationUpdate", ""));
    ck_assert(s1ap_read_mme_config(update, &mme));
    ck_assert_uint_eq(mme.served.rats[1].groups[0], 7);
    s1ap_build_mme_update(&mme, fresh());
    assert_built(vector("MMEConfigurationUpdate", ""));
    s1ap_encode_served_gummeis(&mme.served, fresh());
    assert_built(aper_find(update, S1AP_IE_SERVED_GUMMEIS)->value);

    const struct s1ap_failure failure = {.cause = S1AP_CAUSE_UNKNOWN_PLMN,
                                         .time_to_wait_ms = 10001};
    s1ap_build_failure(S1AP_S1_SETUP, &failure, fresh());
    assert_built(vector("S1SetupFailure", ""));
}
END_TEST

START_TEST(reset_items_keep_their_order_and_their_gaps)
{
    ck_assert(s1ap_read_reset(indexed(vector("Reset", "")), &reset));
    const struct s1ap_ue_ids items[] = {
        {true, true, 1, 2}, {true, false, 300, 0}, {false, true, 0, 70000}, {0}};
    for (size_t i = 0; i < COUNT_OF(items); i++) {
        const struct s1ap_ue_ids item = reset.items[i];
        ck_assert(item.has_mme_id == items[i].has_mme_id && item.mme_id == items[i].mme_id);
        ck_assert(item.has_enb_id == items[i].has_enb_id && item.enb_id == items[i].enb_id);
    }
    s1ap_build_reset(&reset, fresh());
    assert_built(vector("Reset", ""));
}
END_TEST

START_TEST(an_unknown_reset_type_is_not_taken_for_the_whole_interface)
{
    ck_assert(s1ap_read_reset(indexed(from_hex("000e0008000001005c000100")), &reset));
    ck_assert(!s1ap_read_reset(indexed(from_hex("000e000a000001005c0003800100")), &reset));
    ck_assert(!s1ap_read_reset(indexed(from_hex("000e0009000001005c00022000")), &reset));
    ck_assert(!s1ap_read_reset(indexed(from_hex("000e0003000000")), &reset));
}
END_TEST

START_TEST(a_name_cannot_break_out_of_its_trace_line)
{
    enb = (struct s1ap_enb_config){.name = {6, "a\"\\\n\x1b"
                                               "b"}};
    s1ap_build_enb_update(&enb, fresh());
    ck_assert_str_eq(described(built()), "ENBConfigurationUpdate name=\"a\\x22\\x5c\\x0a\\x1bb\"");
}
END_TEST

static void expect_configurations(struct tshark *tshark)
{
    enb = (struct s1ap_enb_config){.id = sample_enbs[ENB_SHORT_MACRO],
                                   .name = {1, "a"},
                                   .ta_count = 2,
                                   .tas = {{7, 2, {PLMN, OTHER_PLMN}}, {8, 1, {PLMN}}},
                                   .paging_drx = 64,
                                   .csg_count = 1,
                                   .csgs = {5},
                                   .ues_retained = true};
    s1ap_build_setup_request(&enb, fresh());
    EXPECT(tshark, "s1ap.id=59,60,64,137,128,228;s1ap.criticality=0,0,1,0,1,0,1;s1ap.ENBname=a;"
                   "s1ap.short_macroENB_ID=af3780;s1ap.tAC=7,8;s1ap.PagingDRX=1;"
                   "s1ap.PLMNidentity=00f110,130501,00f110;s1ap.cSG_Id=000000a0");
    s1ap_build_enb_update(&enb, fresh());
    EXPECT(tshark, "s1ap.procedureCode=29;s1ap.id=60,64,128,137;s1ap.tAC=7,8");

    ck_assert(s1ap_read_mme_config(indexed(vector("MMEConfigurationUpdate", "")), &mme));
    mme.name = (struct s1ap_name){6, "henbgw"};
    mme.diagnostics = notified;
    mme.ues_retained = true;
    s1ap_build_setup_response(&mme, fresh());
    EXPECT(tshark, "s1ap.S1AP_PDU=1;s1ap.procedureCode=17;s1ap.id=61,105,87,58,228;s1ap.iE_ID=999;"
                   "s1ap.MMEname=henbgw;s1ap.MME_Group_ID=1,32770,7;s1ap.MME_Code=1,2,3,9;"
                   "s1ap.RelativeMMECapacity=50");
    s1ap_build_mme_update(&mme, fresh());
    EXPECT(tshark, "s1ap.procedureCode=30;s1ap.id=61,105,87");

    const struct s1ap_failure failure = {S1AP_CAUSE_SEMANTIC_ERROR, 90000, notified};
    for (unsigned code = S1AP_ENB_CONFIGURATION_UPDATE; code <= S1AP_MME_CONFIGURATION_UPDATE;
         code++) {
        s1ap_build_failure(code, &failure, fresh());
        EXPECT(tshark,
               "s1ap.S1AP_PDU=2;s1ap.procedureCode=%u;s1ap.protocol=4;s1ap.TimeToWait=5;"
               "s1ap.iECriticality=2",
               code);
        s1ap_build_acknowledge(code, NULL, fresh());
        EXPECT(tshark, "s1ap.S1AP_PDU=1;s1ap.procedureCode=%u;s1ap.id=", code);
    }
}

static void expect_resets(struct tshark *tshark)
{
    reset = (struct s1ap_reset){.cause = S1AP_CAUSE_TRANSPORT_UNAVAILABLE};
    s1ap_build_reset(&reset, fresh());
    EXPECT(tshark, "s1ap.procedureCode=14;s1ap.transport=0;s1ap.s1_Interface=0");
    s1ap_build_reset_acknowledge(&reset, &notified, fresh());
    EXPECT(tshark, "s1ap.S1AP_PDU=1;s1ap.id=58;s1ap.typeOfError=0");
    reset.items[reset.item_count++] = both_ids(1, 2);
    s1ap_build_reset_acknowledge(&reset, NULL, fresh());
    EXPECT(tshark, "s1ap.id=93,91;s1ap.criticality=0,1,1;s1ap.ENB_UE_S1AP_ID=2,2");
    reset.item_count = S1AP_MAX_RESET_ITEMS;
    s1ap_build_reset(&reset, fresh());
    EXPECT(tshark, "s1ap.partOfS1_Interface=256;s1ap.MME_UE_S1AP_ID=1,1");
}

static void expect_overloads(struct tshark *tshark)
{
    overload = (struct s1ap_overload){.gummei_count = 1, .gummeis = {{PLMN, 1, 2}}, .percent = 30};
    for (; overload.action < S1AP_OVERLOAD_ACTION_COUNT; overload.action++) {
        s1ap_build_overload_start(&overload, 0, fresh());
        EXPECT(tshark,
               "s1ap.overloadAction=%u;s1ap.TrafficLoadReductionIndication=30;"
               "s1ap.mME_Code=2",
               overload.action);
    }
    overload.gummei_count = S1AP_MAX_GUMMEIS;
    for (size_t i = 0; i < S1AP_MAX_GUMMEIS; i++)
        overload.gummeis[i] = (struct s1ap_gummei){PLMN, 1, (uint8_t)i};
    overload.code_count = 1;
    s1ap_build_overload_stop(&overload, CODE_LIST_IE, fresh());
    EXPECT(tshark, "s1ap.procedureCode=35;s1ap.id=154,65000;s1ap.GUMMEIList=256");
}

START_TEST(tshark_reads_every_management_message_that_is_built)
{
    struct tshark *tshark = tshark_new();
    expect_configurations(tshark);
    expect_resets(tshark);
    expect_overloads(tshark);
    tshark_verify(tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1proto management");
    TCase *tests = fixture_case(suite, "management");
    tcase_add_test(tests, vectors_decode_to_their_stated_values);
    tcase_add_test(tests, samples_decode_to_what_was_put_in);
    tcase_add_test(tests, overload_vectors_are_read_and_built_again);
    tcase_add_test(tests, the_mme_code_list_is_read_only_under_its_given_id);
    tcase_add_test(tests, an_unknown_or_absent_overload_action_is_refused);
    tcase_add_test(tests, each_action_permits_the_causes_of_clause_8_7_6_2);
    tcase_add_test(tests, setup_requests_of_every_kind_of_id_are_built_again);
    if (traffic_available("setups of captured PDUs"))
        tcase_add_test(tests, captured_setups_and_resets_are_read);
    tcase_add_test(tests, values_behind_extensions_are_found);
    tcase_add_test(tests, only_setup_must_have_its_lists);
    tcase_add_test(tests, served_gummeis_and_failures_are_built_again);
    tcase_add_test(tests, reset_items_keep_their_order_and_their_gaps);
    tcase_add_test(tests, an_unknown_reset_type_is_not_taken_for_the_whole_interface);
    tcase_add_test(tests, a_name_cannot_break_out_of_its_trace_line);
    tcase_add_test(tests, tshark_reads_every_management_message_that_is_built);
    return suite;
}
