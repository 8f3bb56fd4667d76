#include "tests/support/traffic.h"
#include "tests/support/tshark.h"
#include "tests/x2/fake.h"
#include "tools/sim/iu_messages.h"

#include <string.h>

#define ADDRESSES "0443b9008e0443bb008e"
#define BARE_OVERLOAD "00154003000000"

static struct aper_pdu pdu;
static struct buffer out;

/* What was built since the last call; valid until the next is built. */
static struct bytes built(void)
{
    const struct bytes octets = buffer_bytes(&out);
    out.size = 0;
    return octets;
}

static struct ranap_ies read_vector(struct traffic *vectors, const char *words)
{
    const struct bytes vector = traffic_vector(vectors, "Overload", words);
    struct ranap_ies ies;
    ck_assert(aper_index(&pdu, vector) == APER_OK && ranap_read(&pdu, &ies));
    ranap_build_overload(&ies, &out);
    ck_assert(bytes_equal(built(), vector));
    return ies;
}

START_TEST(overload_vectors_decode_to_their_values_and_encode_back)
{
    struct traffic *vectors = traffic_open_vectors();
    struct ranap_ies ies = read_vector(vectors, "no IEs");
    ck_assert(ies.steps == 0 && ies.domain == RANAP_NO_DOMAIN && !ies.rnc.present &&
              !ies.cn.present);
    ies = read_vector(vectors, "3 steps");
    ck_assert(ies.steps == 3 && ies.domain == RANAP_PS && !ies.rnc.present);
    ck_assert_str_eq(ranap_node_text(ies.cn).text, "001-01/42");
    ies = read_vector(vectors, "16 steps");
    ck_assert(ies.steps == 16 && ies.domain == RANAP_NO_DOMAIN && !ies.cn.present);
    ck_assert_str_eq(ranap_node_text(ies.rnc).text, "001-01/23");
    traffic_close(vectors);
}
END_TEST

static void expect_overloads(struct tshark *tshark, const struct iu_ends *ends)
{
    struct ranap_ies ies = {16, .domain = RANAP_CS, .cn = {true, 0x00f110, 4095},
                            .has_priority_classes = true, .priority_classes = RANAP_DELAY_TOLERANT};
    struct ranap_packet packet;
    ranap_name_rnc(&ies, (struct ranap_node){true, 0x00f110, 65535});
    iu_build_overload(ends, true, &ies, &out);
    ck_assert(ranap_unwrap(buffer_bytes(&out), &pdu, &packet));
    ck_assert_uint_eq(ranap_named_rnc(&packet.ies).id, 65535);
    ck_assert(packet.ies.has_priority_classes && packet.ies.priority_classes == 0x80);
    tshark_expect(
        tshark, TSHARK_M3UA, built(),
        "m3ua.routing_context=1;m3ua.protocol_data_opc=185;m3ua.protocol_data_dpc=187;"
        "sccp.message_type=0x09;sccp.called.pc=187;sccp.called.ssn=142;sccp.calling.pc=185;"
        "ranap.procedureCode=21;ranap.id=18,86,3,96,171,245;ranap.criticality=1,1,1,1,1,0,1;"
        "ranap.NumberOfSteps=16;ranap.CN_DomainIndicator=0;ranap.cN_ID=4095;"
        "ranap.ExtendedRNC_ID=65535;ranap.Priority_Class_Indicator=80");
    iu_build_overload(ends, false, &(struct ranap_ies){.rnc = ends->rnc}, &out);
    tshark_expect(tshark, TSHARK_M3UA, built(), "ranap.procedureCode=21;ranap.rNC_ID=23");
}

static void expect_connections(struct tshark *tshark, struct iu_ends ends)
{
    static const struct {
        enum ranap_domain domain;
        enum nas_class class;
        const char *fields;
    } cases[] = {
        {RANAP_CS, NAS_ORDINARY, "gsm_a.dtap.msg_mm_type=0x24;gsm_a.dtap.service_type=1"},
        {RANAP_CS, NAS_EMERGENCY, "gsm_a.dtap.msg_mm_type=0x24;gsm_a.dtap.service_type=2"},
        {RANAP_CS, NAS_DELAY_TOLERANT, "gsm_a.gm.gmm.device_prop_low_prio=1"},
        {RANAP_CS, NAS_PAGING_RESPONSE, "gsm_a.dtap.msg_rr_type=0x27"},
        {RANAP_CS, NAS_CALL_IN_PROGRESS, "gsm_a.dtap.msg_mm_type=0x28"},
        {RANAP_PS, NAS_ORDINARY, "gsm_a.dtap.msg_gmm_type=0x0c;gsm_a.gm.gmm.serv_type=1"},
        {RANAP_PS, NAS_PAGING_RESPONSE, "gsm_a.dtap.msg_gmm_type=0x0c;gsm_a.gm.gmm.serv_type=2"},
        {RANAP_PS, NAS_DELAY_TOLERANT, "gsm_a.gm.gmm.device_prop_low_prio=1"},
        {RANAP_PS, NAS_EMERGENCY, "gsm_a.dtap.msg_gmm_type=0x01;gsm_a.gm.gmm.type_of_attach=4"},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        const struct bytes nas = iu_nas_example(cases[i].class, cases[i].domain);
        ck_assert_int_eq(nas_classify(nas), cases[i].class);
        ends.domain = cases[i].domain;
        iu_build_connection(&ends, 0x123450 + i, nas, &out);
        tshark_expect(tshark, TSHARK_M3UA, built(), "sccp.slr=0x12345%u;ranap.procedureCode=19;%s",
                      i, cases[i].fields);
    }
}

START_TEST(tshark_reads_all_that_we_build_from_m3ua_up)
{
    struct tshark *tshark = tshark_new();
    struct iu_ends ends = iu_usual_ends();
    ends.cn = (struct ranap_node){true, 0x00f110, 42};
    expect_overloads(tshark, &ends);
    expect_connections(tshark, ends);
    const struct m3ua_label label = {true, true, 5, 6, 185, 187, M3UA_SERVICE_SCCP, 2, 0, 9};
    ranap_wrap(&label,
               &(struct sccp_message){
                   .type = SCCP_CREF, .reference = 0x123450, .cause = SCCP_END_USER_CONGESTION},
               &out);
    tshark_expect(tshark, TSHARK_M3UA, built(),
                  "m3ua.network_appearance=5;m3ua.routing_context=6;m3ua.protocol_data_sls=9;"
                  "sccp.message_type=0x03;sccp.dlr=0x123450;sccp.refusal_cause=0x01");
    iu_build_paging(&ends, &out);
    tshark_expect(tshark, TSHARK_M3UA, built(), "ranap.procedureCode=14;ranap.cN_ID=42");
    iu_build_reset(&ends, false, &out);
    tshark_expect(tshark, TSHARK_M3UA, built(), "ranap.procedureCode=9;ranap.rNC_ID=23");
    m3ua_build_scon((struct m3ua_points){184, 3}, &out);
    tshark_expect(tshark, TSHARK_M3UA, built(),
                  "m3ua.message_class=2;m3ua.message_type=4;m3ua.affected_point_code_mask=3;"
                  "m3ua.affected_point_code_pc=184");
    m3ua_build_plain(M3UA_BEAT, &out);
    tshark_expect(tshark, TSHARK_M3UA, built(), "m3ua.message_class=3;m3ua.message_type=3");
    tshark_verify(tshark);
}
END_TEST

static struct bytes in_m3ua(const char *sccp_hex)
{
    m3ua_build_data(&(struct m3ua_label){.opc = 187, .dpc = 185, .service = M3UA_SERVICE_SCCP},
                    fake_hex(sccp_hex), &out);
    return built();
}

START_TEST(extended_and_long_unit_data_read_as_tshark_reads_them)
{
    static const char *const whole[] = {
        "11000f04080c00" ADDRESSES "07" BARE_OVERLOAD,
        "11000f04080c13" ADDRESSES "07" BARE_OVERLOAD "12010300",
        "13000f07000a000d000000" ADDRESSES "0700" BARE_OVERLOAD,
    };
    struct tshark *tshark = tshark_new();
    struct ranap_packet packet;
    for (size_t i = 0; i < COUNT_OF(whole); i++) {
        const struct bytes message = in_m3ua(whole[i]);
        ck_assert(ranap_unwrap(message, &pdu, &packet) &&
                  packet.header.procedure == RANAP_OVERLOAD);
        tshark_expect(tshark, TSHARK_M3UA, message, "sccp.called.pc=185;ranap.procedureCode=21");
    }
    tshark_verify(tshark);
    /* A last segment, and another subsystem. */
    ck_assert(!ranap_unwrap(in_m3ua("11000f04080c13" ADDRESSES "07" BARE_OVERLOAD "10040000000100"),
                            &pdu, &packet));
    ck_assert(
        !ranap_unwrap(in_m3ua("090003070b0443b900fe0443bb00fe07" BARE_OVERLOAD), &pdu, &packet));
}
END_TEST

static const struct {
    const char *hex;
    enum nas_class class;
} first_messages[] = {
    {"05e402035758a605f400000001", NAS_EMERGENCY}, /* with a sequence number */
    {"052402", NAS_EMERGENCY},
    {"052401035758a605f40000000182c1d1", NAS_DELAY_TOLERANT},
    {"052401035758a605f4000000d1d0", NAS_ORDINARY},
    {"05087000f11000015705f40000000133035758d1", NAS_ORDINARY},
    {"05087000f11000015705f40000000133035758a6d1", NAS_DELAY_TOLERANT},
    {"08080000f11000010102140019d1d1d117d1270ad1", NAS_ORDINARY},
    {"08080000f110000101021400190102031705270a003102e5e0d1", NAS_DELAY_TOLERANT},
    {"080102e5e0710a0005f40000000100f110000101021400d1", NAS_DELAY_TOLERANT},
    {"05015705f400000001", NAS_ORDINARY},
    {"0524", NAS_UNREADABLE},
    {"0801ff00", NAS_UNREADABLE},
    {"", NAS_UNREADABLE},
};

START_TEST(a_first_message_is_classed_by_its_type_service_and_device_properties)
{
    ck_assert_int_eq(nas_classify(fake_hex(first_messages[_i].hex)), first_messages[_i].class);
}
END_TEST

START_TEST(every_captured_pdu_is_read_and_no_captured_ue_is_urgent)
{
    struct traffic *rows = traffic_open("ranap.tsv");
    size_t initial = 0;
    for (size_t row = 0; row < traffic_rows(rows); row++) {
        struct ranap_ies ies;
        ck_assert(aper_index(&pdu, traffic_pdu(rows, row)) == APER_OK && ranap_read(&pdu, &ies));
        if (strcmp(traffic_text(rows, row, "message"), "InitialUE-Message") != 0)
            continue;
        ck_assert(ies.rnc.present && ies.domain != RANAP_NO_DOMAIN);
        ck_assert_int_eq(nas_classify(ies.nas), NAS_ORDINARY);
        initial++;
    }
    ck_assert_uint_gt(initial, 0);
    traffic_close(rows);
}
END_TEST

START_TEST(a_trace_line_goes_as_far_up_as_can_be_read)
{
    const struct iu_ends ends = iu_usual_ends();
    struct buffer text = {0};
    iu_build_connection(&ends, 1, iu_nas_example(NAS_EMERGENCY, RANAP_CS), &out);
    ranap_describe(built(), &text);
    buffer_printf(&text, "|");
    ranap_describe(in_m3ua("06000001000100"), &text);
    buffer_printf(&text, "|");
    ranap_describe(fake_hex("0100030100000008"), &text);
    ranap_describe(fake_hex("01"), &text);
    ck_assert_str_eq(buffer_text(&text),
                     "M3UA DATA opc=187 dpc=185 SCCP CR RANAP InitialUE-Message domain=cs "
                     "rnc=001-01/23 class=emergency|M3UA DATA opc=187 dpc=185 SCCP DT1|"
                     "M3UA ASPUP(not M3UA)");
    buffer_free(&text);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("iu-codec");
    TCase *tests = test_case(suite, "codec");
    tcase_add_test(tests, overload_vectors_decode_to_their_values_and_encode_back);
    tcase_add_test(tests, tshark_reads_all_that_we_build_from_m3ua_up);
    tcase_add_test(tests, extended_and_long_unit_data_read_as_tshark_reads_them);
    tcase_add_loop_test(tests, a_first_message_is_classed_by_its_type_service_and_device_properties,
                        0, COUNT_OF(first_messages));
    tcase_add_test(tests, a_trace_line_goes_as_far_up_as_can_be_read);
    if (traffic_available("every_captured_pdu_is_read_and_no_captured_ue_is_urgent"))
        tcase_add_test(tests, every_captured_pdu_is_read_and_no_captured_ue_is_urgent);
    return suite;
}
