#include "s1proto/builder.h"
#include "s1proto/ue.h"
#include "tests/s1proto/fixture.h"

#include <string.h>

static const struct s1ap_gummei gummei = {PLMN, 32770, 3};
static const uint32_t mme_id_2 = 70000;
static const struct s1ap_ue_ids relayed = {true, true, 0xfffffffe, 0x10000};

static void rewrite_ids(struct bytes pdu, struct s1ap_ue_ids ids)
{
    s1ap_rewrite(indexed(pdu), &(struct s1ap_relay_edit){.ids = ids}, fresh());
}

static void assert_stated(const char *text, bool has_id, uint32_t id)
{
    ck_assert(has_id == (*text != '\0'));
    ck_assert_uint_eq(id, strtoul(text, NULL, 10));
}

static void assert_only_ids_changed(const struct aper_pdu *before, const struct aper_pdu *after)
{
    ck_assert_int_eq(after->header.kind, before->header.kind);
    ck_assert_int_eq(after->header.procedure, before->header.procedure);
    ck_assert_int_eq(after->header.criticality, before->header.criticality);
    ck_assert_uint_eq(after->ie_count, before->ie_count);
    for (size_t i = 0; i < before->ie_count; i++) {
        const struct aper_ie *ie = &before->ies[i];
        const bool is_id = ie->id == 0 || ie->id == 8 || ie->id == 88 || ie->id == 99;
        ck_assert(is_id ? memcmp(ie->encoded.data, after->ies[i].encoded.data, 3) == 0
                        : bytes_equal(ie->encoded, after->ies[i].encoded));
    }
}

START_TEST(captured_pdus_have_the_stated_ids_and_survive_a_rewrite)
{
    struct traffic *traffic = traffic_open("s1ap.tsv");
    struct tshark *tshark = tshark_new();
    uint64_t seed = 7;
    for (size_t row = 0; row < traffic_rows(traffic); row++) {
        const struct aper_pdu *pdu = indexed(traffic_pdu(traffic, row));
        const struct aper_header header = pdu->header;
        ck_assert_str_eq(s1ap_message_name(header.procedure, header.kind),
                         traffic_text(traffic, row, "message"));
        struct s1ap_ue_ids ids;
        ck_assert(s1ap_read_ue_ids(pdu, &ids));
        const struct s1ap_ue_ids needed = s1ap_mandatory_ids(header.procedure, header.kind);
        ck_assert(ids.has_mme_id >= needed.has_mme_id && ids.has_enb_id >= needed.has_enb_id);
        assert_stated(traffic_text(traffic, row, "enb_ue_id"), ids.has_enb_id, ids.enb_id);
        /* The file does not state a Source MME UE S1AP ID. */
        if (aper_find(pdu, S1AP_IE_SOURCE_MME_UE_ID) == NULL)
            assert_stated(traffic_text(traffic, row, "mme_ue_id"), ids.has_mme_id, ids.mme_id);

        const struct s1ap_ue_ids given = both_ids(test_random(&seed, UINT32_MAX) >> row % 32,
                                                  test_random(&seed, 1 << 24) >> row % 24);
        s1ap_rewrite(pdu, &(struct s1ap_relay_edit){.ids = given}, fresh());
        const struct aper_pdu *after = indexed(built());
        assert_only_ids_changed(pdu, after);
        struct s1ap_ue_ids found;
        ck_assert(s1ap_read_ue_ids(after, &found));
        ck_assert_uint_eq(found.mme_id, ids.has_mme_id ? given.mme_id : 0);
        ck_assert_uint_eq(found.enb_id, ids.has_enb_id ? given.enb_id : 0);
        tshark_add(tshark, TSHARK_S1AP, traffic_pdu(traffic, row));
        tshark_add(tshark, TSHARK_S1AP, built());
    }
    /* Some captures draw warnings of their own, from inside NAS and RRC. */
    tshark_run(tshark, NULL);
    for (size_t row = 0; row < traffic_rows(traffic); row++)
        ck_assert_pstr_eq(tshark_warning(tshark, 2 * row + 1), tshark_warning(tshark, 2 * row));
    tshark_free(tshark);
    traffic_close(traffic);
}
END_TEST

static const char *const relays[] = {"context setup", "handover request", "path switch acknowledge",
                                     "path switch", "pair with extensions"};

START_TEST(ies_75_and_158_go_to_their_places_in_the_messages_that_have_them)
{
    const struct s1ap_relay_edit edit = {.ids = relayed, .gummei = &gummei, .mme_id_2 = &mme_id_2};
    s1ap_rewrite(indexed(sample("%s", relays[_i])), &edit, fresh());
    assert_built(sample("%s relayed", relays[_i]));
}
END_TEST

START_TEST(ies_75_and_158_of_the_mme_are_kept)
{
    const struct s1ap_relay_edit edit = {
        .ids = relayed, .gummei = &(struct s1ap_gummei){0}, .mme_id_2 = &(uint32_t){1}};
    s1ap_rewrite(indexed(sample("context setup relayed")), &edit, fresh());
    assert_built(sample("context setup relayed"));
}
END_TEST

START_TEST(a_target_of_any_kind_becomes_any_other)
{
    const struct aper_pdu *pdu = indexed(sample("handover to %s", sample_kinds[_i]));
    for (size_t kind = 0; kind < ENB_KIND_COUNT; kind++) {
        const struct s1ap_relay_edit edit = {.ids = both_ids(1, 2), .target = &sample_enbs[kind]};
        s1ap_rewrite(pdu, &edit, fresh());
        assert_built(sample("handover to %s", sample_kinds[kind]));
    }
    const struct s1ap_relay_edit edit = {.ids = both_ids(1, 2), .target = &sample_enbs[_i]};
    s1ap_rewrite(indexed(sample("handover to an RNC")), &edit, fresh());
    assert_built(sample("handover to an RNC"));
}
END_TEST

START_TEST(an_id_without_a_new_value_is_left_out)
{
    rewrite_ids(sample("uplink NAS"), (struct s1ap_ue_ids){.has_enb_id = true});
    ck_assert_str_eq(described(built()), "UplinkNASTransport enb-ue=0 tai=001-01/7");
    rewrite_ids(sample("pair with extensions"),
                (struct s1ap_ue_ids){.has_mme_id = true, .mme_id = 9});
    ck_assert_str_eq(described(built()),
                     "UEContextReleaseCommand mme-ue=9 cause=nas/csg-subscription-expiry");
    rewrite_ids(vector("UEContextReleaseCommand", "alone"), both_ids(70000, 1));
    assert_built(vector("UEContextReleaseCommand", "alone"));
}
END_TEST

static const struct {
    const char *hex;
    const char *ids;
} odd_ids[] = {
    {"0039401500000200000005c00000000100080005c000000002", " mme-ue=1 enb-ue=2"}, /* padded */
    {"0039400f000002000800020002000000020001", " mme-ue=1 enb-ue=2"},             /* swapped */
    {"0039401200000200000002000100080005c001000000", " ids=unreadable"},          /* 25 bits */
    {"0039400f000002000000024001000800020002", " ids=unreadable"}, /* an octet short */
    {"0039400d0000020000000200010008"
     "0000",
     " ids=unreadable"},                                                          /* empty */
    {"00394015000003000000020001000800020002000000020003", " ids=unreadable"},    /* twice */
    {"00394015000003000000020001000800020002006300024003", " ids=unreadable"},    /* and as IE 99 */
    {"00394015000003000000020001000800020002005800020003", " mme-ue=1 enb-ue=2"}, /* a stray 88 */
    {"0039400a00000100630003800100", " ids=unreadable"}, /* a later release's form */
};

START_TEST(ids_are_read_however_long_but_never_when_in_doubt)
{
    ck_assert_str_eq(strchr(described(from_hex(odd_ids[_i].hex)), ' '), odd_ids[_i].ids);
}
END_TEST

/* With the message's extension addition, which an edit must keep. */
static void build_padded(struct s1ap_ue_ids ids, size_t size, struct buffer *out)
{
    static const uint8_t filler[17000];
    struct s1ap_builder builder = s1ap_begin(S1AP_UPLINK_NAS_TRANSPORT, APER_INITIATING, out);
    s1ap_add_ue_ids(&builder, ids);
    aper_put_octets(s1ap_add_ie(&builder, 60000), (struct bytes){filler, size});
    aper_set_tail(&builder.pdu, APER_HAS_ADDITIONS, from_hex("010142"));
    s1ap_finish(&builder);
}

START_TEST(new_ids_may_carry_a_message_over_128_and_16k_either_way)
{
    const struct s1ap_ue_ids ids[] = {both_ids(0, 0), relayed};
    for (size_t size = 95; size < 16370; size = size == 110 ? 16350 : size + 1) {
        struct buffer *expected = fresh();
        build_padded(ids[1 - _i], size, expected);
        build_padded(ids[_i], size, fresh());
        const struct aper_pdu *pdu = indexed(built());
        struct buffer *out = fresh();
        buffer_append(out, "x", 1);
        s1ap_rewrite(pdu, &(struct s1ap_relay_edit){.ids = ids[1 - _i]}, out);
        ck_assert(
            bytes_equal((struct bytes){out->data + 1, out->size - 1}, buffer_bytes(expected)));
    }
}
END_TEST

START_TEST(status_transfer_and_a_fragmented_capability_come_back_bit_for_bit)
{
    rewrite_ids(vector("ENBStatusTransfer", ""), both_ids(1, 2));
    rewrite_ids(built(), both_ids(UINT32_MAX, S1AP_MAX_ENB_UE_ID));
    assert_built(vector("ENBStatusTransfer", ""));
    rewrite_ids(vector("UECapabilityInfoIndication", ""), relayed);
    ck_assert_str_eq(described(built()),
                     "UECapabilityInfoIndication mme-ue=4294967294 enb-ue=65536");
    rewrite_ids(built(), both_ids(1, 2));
    assert_built(vector("UECapabilityInfoIndication", ""));
}
END_TEST

START_TEST(a_new_ue_shows_what_selects_its_mme)
{
    const struct aper_pdu *pdu = indexed(sample("initial"));
    struct s1ap_new_ue ue;
    s1ap_read_new_ue(pdu, &ue);
    ck_assert(ue.has_tai && ue.has_gummei && ue.has_s_tmsi && ue.user_plane_ue);
    ck_assert_uint_eq(ue.tai.plmn, OTHER_PLMN);
    ck_assert_uint_eq(ue.s_tmsi.m_tmsi, 0xc0000001);
    uint32_t csg = 0;
    ck_assert(s1ap_read_csg_id(pdu, &csg));
    ck_assert_uint_eq(csg, 77);
    s1ap_read_new_ue(indexed(sample("pair with extensions")), &ue);
    ck_assert(!ue.has_tai && !ue.has_gummei && !ue.has_s_tmsi && !ue.user_plane_ue);
    ck_assert_int_eq(ue.rrc_cause, S1AP_RRC_UNKNOWN);
}
END_TEST

static const struct {
    const char *nas;
    bool user_plane;
} first_messages[] = {
    {"c7030102", true},
    {"074c00", true},
    {"170102030405074c00", true},
    {"170102030405074100", false},
    {"570102030405074d00", false},
    {"270102030405074c00", false},
    {"17010203040507", false},
    {"c2", false},
    {"", false},
};

START_TEST(only_a_service_request_proves_a_user_plane_ue)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_INITIAL_UE_MESSAGE, APER_INITIATING, fresh());
    aper_put_open(s1ap_add_ie(&builder, S1AP_IE_NAS_PDU), from_hex(first_messages[_i].nas));
    s1ap_finish(&builder);
    struct s1ap_new_ue ue;
    s1ap_read_new_ue(indexed(built()), &ue);
    ck_assert(ue.user_plane_ue == first_messages[_i].user_plane);
}
END_TEST

START_TEST(a_rerouted_message_takes_the_group_and_usage_type_of_the_request)
{
    const struct aper_pdu *request = indexed(sample("reroute"));
    struct s1ap_reroute reroute;
    ck_assert(s1ap_read_reroute(request, &reroute, fresh()));
    ck_assert_uint_eq(reroute.group, 0x8007);
    ck_assert(reroute.has_gummei);
    ck_assert_str_eq(s1ap_gummei_text(reroute.gummei).text, "001-01/4/5");
    s1ap_rewrite_rerouted(indexed(reroute.message), request, 300, fresh());
    assert_built(sample("initial rerouted"));
    ck_assert(!s1ap_read_reroute(indexed(sample("initial")), &reroute, fresh()));
}
END_TEST

START_TEST(the_target_cell_is_found_behind_an_rrc_container_of_20000_octets)
{
    static const uint8_t rrc[20000];
    struct s1ap_builder builder =
        s1ap_begin(S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_INITIATING, fresh());
    struct aper_writer *writer = s1ap_add_ie(&builder, S1AP_IE_SOURCE_TO_TARGET_CONTAINER);
    const size_t mark = aper_open(writer);
    aper_put_sequence(writer, 0, 2);
    aper_put_open(writer, (struct bytes){rrc, sizeof(rrc)});
    aper_put_octets(writer, from_hex("0000f11000001010"));
    aper_close(writer, mark);
    s1ap_finish(&builder);
    ck_assert_str_eq(described(built()), "HandoverRequest target-cell=001-01/0x101");
}
END_TEST

static void expect_endings(struct tshark *tshark)
{
    s1ap_build_release_command(both_ids(0, 300), S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD, fresh());
    EXPECT(tshark, "s1ap.procedureCode=23;s1ap.id=99,2;s1ap.criticality=0,0,1;s1ap.UE_S1AP_IDs=0;"
                   "s1ap.MME_UE_S1AP_ID=0,0;s1ap.ENB_UE_S1AP_ID=300,300;s1ap.misc=0");
    s1ap_build_release_command((struct s1ap_ue_ids){.has_mme_id = true, .mme_id = 70000},
                               S1AP_CAUSE_DETACH, fresh());
    assert_built(vector("UEContextReleaseCommand", "alone"));
    s1ap_build_release_request(both_ids(1, 2), S1AP_CAUSE_RADIO_CONNECTION_LOST, fresh());
    EXPECT(tshark, "s1ap.procedureCode=18;s1ap.id=0,8,2;s1ap.criticality=1,0,0,1;"
                   "s1ap.MME_UE_S1AP_ID=1;s1ap.ENB_UE_S1AP_ID=2;s1ap.radioNetwork=21");
    s1ap_build_release_complete(both_ids(UINT32_MAX, 0xffffff), fresh());
    EXPECT(tshark, "s1ap.procedureCode=23;s1ap.S1AP_PDU=1;s1ap.id=0,8;s1ap.criticality=0,1,1;"
                   "s1ap.MME_UE_S1AP_ID=4294967295;s1ap.ENB_UE_S1AP_ID=16777215");
    s1ap_build_handover_failure(5, S1AP_CAUSE_UNKNOWN_TARGET_ID, fresh());
    EXPECT(tshark, "s1ap.procedureCode=1;s1ap.S1AP_PDU=2;s1ap.id=0,2;s1ap.radioNetwork=11");
    s1ap_build_path_switch_failure(both_ids(1, 2), S1AP_CAUSE_ABSENT, fresh());
    EXPECT(tshark, "s1ap.procedureCode=3;s1ap.S1AP_PDU=2;s1ap.id=0,8,2;s1ap.misc=4");
    s1ap_build_error_indication((struct s1ap_ue_ids){.has_enb_id = true}, S1AP_CAUSE_INVALID_CSG_ID,
                                NULL, fresh());
    EXPECT(tshark, "s1ap.procedureCode=15;s1ap.id=8,2;s1ap.radioNetwork=38");
}

START_TEST(tshark_reads_what_is_built_and_rewritten_for_a_ue)
{
    struct tshark *tshark = tshark_new();
    expect_endings(tshark);
    struct s1ap_relay_edit edit = {.ids = relayed, .gummei = &gummei, .mme_id_2 = &mme_id_2};
    s1ap_rewrite(indexed(sample("context setup")), &edit, fresh());
    EXPECT(tshark,
           "s1ap.id=0,8,66,24,52,107,73,106,75,158,192,60000;s1ap.mME_Group_ID=32770;"
           "s1ap.mME_Code=3;s1ap.MME_UE_S1AP_ID=4294967294,70000;s1ap.ENB_UE_S1AP_ID=65536");
    s1ap_rewrite(indexed(sample("handover request")), &edit, fresh());
    EXPECT(tshark, "s1ap.mME_Code=3;s1ap.MME_UE_S1AP_ID=4294967294,70000");
    s1ap_rewrite(indexed(sample("path switch acknowledge")), &edit, fresh());
    EXPECT(tshark, "s1ap.id=0,8,40,158,146,107;s1ap.MME_UE_S1AP_ID=4294967294,70000");
    edit.target = &sample_enbs[ENB_MACRO];
    s1ap_rewrite(indexed(sample("handover to home")), &edit, fresh());
    EXPECT(tshark, "s1ap.macroENB_ID=abcde0;s1ap.tAC=7");
    rewrite_ids(sample("uplink NAS"), relayed);
    EXPECT(tshark, "s1ap.MME_UE_S1AP_ID=4294967294;s1ap.ENB_UE_S1AP_ID=65536");
    rewrite_ids(vector("UECapabilityInfoIndication", ""), relayed);
    EXPECT(tshark, "s1ap.id=0,8,74;s1ap.MME_UE_S1AP_ID=4294967294");
    s1ap_rewrite_rerouted(indexed(sample("initial")), indexed(sample("reroute")), 300, fresh());
    EXPECT(tshark, "s1ap.ENB_UE_S1AP_ID=300;s1ap.MME_Group_ID=32775;s1ap.UE_Usage_Type=9");
    tshark_verify(tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1proto UE messages");
    TCase *tests = fixture_case(suite, "ue");
    if (traffic_available("rewrites of captured PDUs"))
        tcase_add_test(tests, captured_pdus_have_the_stated_ids_and_survive_a_rewrite);
    tcase_add_loop_test(tests, ies_75_and_158_go_to_their_places_in_the_messages_that_have_them, 0,
                        COUNT_OF(relays));
    tcase_add_test(tests, ies_75_and_158_of_the_mme_are_kept);
    tcase_add_loop_test(tests, a_target_of_any_kind_becomes_any_other, 0, ENB_KIND_COUNT);
    tcase_add_test(tests, an_id_without_a_new_value_is_left_out);
    tcase_add_loop_test(tests, ids_are_read_however_long_but_never_when_in_doubt, 0,
                        COUNT_OF(odd_ids));
    tcase_add_loop_test(tests, new_ids_may_carry_a_message_over_128_and_16k_either_way, 0, 2);
    tcase_add_test(tests, status_transfer_and_a_fragmented_capability_come_back_bit_for_bit);
    tcase_add_test(tests, a_new_ue_shows_what_selects_its_mme);
    tcase_add_loop_test(tests, only_a_service_request_proves_a_user_plane_ue, 0,
                        COUNT_OF(first_messages));
    tcase_add_test(tests, a_rerouted_message_takes_the_group_and_usage_type_of_the_request);
    tcase_add_test(tests, the_target_cell_is_found_behind_an_rrc_container_of_20000_octets);
    tcase_add_test(tests, tshark_reads_what_is_built_and_rewritten_for_a_ue);
    return suite;
}
