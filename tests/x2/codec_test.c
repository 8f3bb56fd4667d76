#include "tests/support/traffic.h"
#include "tests/support/tshark.h"
#include "tests/x2/fake.h"
#include "tools/sim/x2_messages.h"

#include <string.h>

static const struct x2ap_path_ies path_ies = {65001, 65002};

static struct aper_pdu pdu;
static struct x2ap_fault fault;
static struct x2ap_status status;
static struct x2ap_addition addition;
static struct buffer out;

static const struct aper_pdu *indexed(struct bytes octets)
{
    ck_assert_int_eq(aper_index(&pdu, octets), APER_OK);
    return &pdu;
}

/* What was built since the last call; valid until the next is built. */
static struct bytes built(void)
{
    const struct bytes octets = buffer_bytes(&out);
    out.size = 0;
    return octets;
}

static void assert_address(const struct x2ap_address *address, const char *expected)
{
    struct buffer text = {0};
    for (size_t i = 0; i < address->count; i++)
        buffer_printf(&text, "%s%s", i > 0 ? " " : "", net_address_text(&address->ips[i]).text);
    ck_assert_str_eq(buffer_text(&text), expected);
    buffer_free(&text);
}

static void read_status_vector(struct traffic *vectors, const char *words)
{
    const struct bytes vector = traffic_vector(vectors, "GNBStatusIndication", words);
    ck_assert(x2ap_read_status(indexed(vector), path_ies, &status, &fault));
    x2ap_build_status(&status, path_ies, &out);
    ck_assert(bytes_equal(built(), vector));
}

START_TEST(status_vectors_decode_to_their_values_and_encode_back)
{
    struct traffic *vectors = traffic_open_vectors();
    read_status_vector(vectors, "overloaded");
    ck_assert(status.load == X2AP_OVERLOADED && status.instance == X2AP_NO_INSTANCE);
    read_status_vector(vectors, "interface instance 3");
    ck_assert(status.load == X2AP_NOT_OVERLOADED && status.instance == 3 && status.path_count == 0);
    read_status_vector(vectors, "S1-U Path Status");
    ck_assert(status.load == X2AP_NOT_OVERLOADED && status.path_count == 2);
    ck_assert(!status.paths[0].available && status.paths[1].available);
    assert_address(&status.paths[0].sgw, "198.51.100.1");
    assert_address(&status.paths[1].sgw, "198.51.100.2");
    assert_address(&status.paths[0].gnb, "192.0.2.10");
    assert_address(&status.paths[1].gnb, "192.0.2.10");

    ck_assert(x2ap_read_status(&pdu, (struct x2ap_path_ies){0}, &status, &fault));
    ck_assert(status.path_count == 0 && !status.paths_undecodable);
    traffic_close(vectors);
}
END_TEST

START_TEST(transfer_and_release_vectors_decode_to_their_values_and_encode_back)
{
    struct traffic *vectors = traffic_open_vectors();
    const struct bytes reset = traffic_vector(vectors, "ResetRequest", "om-intervention");
    x2_build_reset(&out);
    ck_assert(bytes_equal(built(), reset));

    const char *const contents[] = {"registration", "carrying"};
    for (size_t routed = 0; routed < 2; routed++) {
        const struct bytes vector =
            traffic_vector(vectors, "X2APMessageTransfer", contents[routed]);
        struct x2ap_transfer transfer;
        ck_assert(x2ap_read_transfer(indexed(vector), &transfer, &fault));
        ck_assert_str_eq(enb_id_text(transfer.source).text, "001-01/home/0x101");
        ck_assert_uint_eq(transfer.has_target, routed);
        ck_assert(!routed || strcmp(enb_id_text(transfer.target).text, "001-01/home/0x102") == 0);
        const struct bytes carried = x2ap_read_carried(&pdu, NULL);
        ck_assert(bytes_equal(carried, routed ? reset : (struct bytes){0}));
        x2ap_build_transfer(&transfer, carried, &out);
        ck_assert(bytes_equal(built(), vector));
    }

    const struct bytes release = traffic_vector(vectors, "X2Release", "0x101");
    struct enb_id lost;
    ck_assert(x2ap_read_release(indexed(release), &lost));
    ck_assert_str_eq(enb_id_text(lost).text, "001-01/home/0x101");
    x2ap_build_release(lost, &out);
    ck_assert(bytes_equal(built(), release));
    traffic_close(vectors);
}
END_TEST

/* Our own values, encoded by pycrate: every optional member, extensions, and extended numbers. */
static const char full_addition[] =
    "001b0080ba000004006f00020fff010d400313050100cd00809c0200d100600a4001c8010f6002540be4000000400"
    "1117020012c000000c440064002540be3ff6002540be40000004001117020012c000000c440064002540be3ff01f0"
    "c00002010102030413e0c633640120010db80000000000000000000000010102030400d100110c510400010f03e0c"
    "0000201010203040000d1001e200111800000010f0fe020010db800000000000000000000000201020304009d0005"
    "8003009c40";

START_TEST(an_addition_gives_the_sgw_of_each_sgnb_terminated_bearer)
{
    ck_assert(x2ap_read_addition(indexed(fake_hex(full_addition)), &addition, &fault));
    ck_assert(addition.ue.id == 4095 && addition.ue.has_extension && !addition.known_to_gnb);
    ck_assert_uint_eq(addition.ue.extension, 40000);
    ck_assert_str_eq(plmn_text(addition.plmn).text, "315-010");
    ck_assert_uint_eq(addition.sgw_count, 2);
    assert_address(&addition.sgws[0], "198.51.100.1 2001:db8::1");
    assert_address(&addition.sgws[1], "2001:db8::2");
}
END_TEST

START_TEST(a_captured_addition_reads_as_tshark_reads_it)
{
    struct traffic *rows = traffic_open("x2ap.tsv");
    size_t row = 0;
    while (strcmp(traffic_text(rows, row, "message"), "SgNBAdditionRequest") != 0)
        row++;
    ck_assert(x2ap_read_addition(indexed(traffic_pdu(rows, row)), &addition, &fault));
    ck_assert_uint_eq(addition.sgw_count, 1);
    struct tshark *tshark = tshark_new();
    tshark_add(tshark, TSHARK_X2AP, traffic_pdu(rows, row));
    tshark_run(tshark, (const char *[]){"x2ap.UE_X2AP_ID", "x2ap.transportLayerAddressIPv4", NULL});
    ck_assert_uint_eq(addition.ue.id,
                      strtoul(tshark_field(tshark, 0, "x2ap.UE_X2AP_ID"), NULL, 10));
    ck_assert_str_eq(strchr(tshark_field(tshark, 0, "x2ap.transportLayerAddressIPv4"), ',') + 1,
                     net_address_text(&addition.sgws[0].ips[0]).text);
    tshark_free(tshark);
    traffic_close(rows);
}
END_TEST

static void expect_identities(struct tshark *tshark)
{
    static const char *const fields[ENB_KIND_COUNT] = {
        "macro_eNB_ID=012340", "home_eNB_ID=00012340", "short_Macro_eNB_ID=048d00",
        "long_Macro_eNB_ID=0091a0"};
    for (enum enb_kind kind = ENB_MACRO; kind < ENB_KIND_COUNT; kind++) {
        const struct enb_id id = {0x130501, kind, 0x1234};
        struct x2ap_transfer read;
        x2ap_build_release(id, &out);
        tshark_expect(tshark, TSHARK_X2AP, built(), "x2ap.procedureCode=16;e212.mcc=315;x2ap.%s",
                      fields[kind]);
        x2ap_build_transfer(&(struct x2ap_transfer){id, true, id},
                            fake_hex("000700080000010005400164"), &out);
        ck_assert(x2ap_read_transfer(indexed(buffer_bytes(&out)), &read, &fault));
        ck_assert(enb_id_key(read.source) == enb_id_key(id) &&
                  enb_id_key(read.target) == enb_id_key(id));
        tshark_expect(tshark, TSHARK_X2AP, built(), "x2ap.procedureCode=17,7;x2ap.%s,%s",
                      fields[kind], strchr(fields[kind], '=') + 1);
    }
}

static void expect_errors(struct tshark *tshark)
{
    const struct aper_header about = {APER_INITIATING, X2AP_MESSAGE_TRANSFER, APER_REJECT};
    x2ap_build_error(&(struct x2ap_fault){.cause = X2AP_TRANSFER_SYNTAX_ERROR}, NULL, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(), "x2ap.procedureCode=3;x2ap.protocol=0");
    x2ap_build_error(&(struct x2ap_fault){.cause = X2AP_FALSELY_CONSTRUCTED}, &about, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(),
                  "x2ap.procedureCode=3,17;x2ap.protocol=6;x2ap.triggeringMessage=0");
    x2ap_fault_missing(&fault, X2AP_IE_RNL_HEADER);
    x2ap_build_error(&fault, &about, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(),
                  "x2ap.protocol=1;x2ap.iE_ID=101;x2ap.iECriticality=0;x2ap.typeOfError=1");
}

static void expect_endc(struct tshark *tshark)
{
    x2ap_build_addition_reject(&(struct x2ap_ue){.id = 0}, X2AP_CONTROL_PROCESSING_OVERLOAD, &out);
    tshark_expect(
        tshark, TSHARK_X2AP, built(),
        "x2ap.X2AP_PDU=2;x2ap.procedureCode=27;x2ap.id=111,5;x2ap.UE_X2AP_ID=0;x2ap.misc=0");
    const uint32_t extensions[] = {0, 4095, 4096, 40000};
    for (size_t i = 0; i < COUNT_OF(extensions); i++) {
        x2ap_build_addition_reject(&(struct x2ap_ue){4095, true, extensions[i]},
                                   X2AP_TRANSPORT_RESOURCE_UNAVAILABLE, &out);
        tshark_expect(tshark, TSHARK_X2AP, built(),
                      "x2ap.UE_X2AP_ID=4095;x2ap.transport=0;x2ap.UE_X2AP_ID_Extension=%u",
                      extensions[i]);
    }
    status = (struct x2ap_status){X2AP_OVERLOADED, 255, .path_count = 1};
    status.paths[0].sgw = status.paths[0].gnb = x2_address("192.0.2.1", "2001:db8::1");
    x2ap_build_status(&status, path_ies, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(),
                  "x2ap.id=310,335,65001;x2ap.GNBOverloadInformation=0;"
                  "x2ap.InterfaceInstanceIndication=255");

    addition = (struct x2ap_addition){.ue = {7, true, 8}, true, true, 0x00f110, 2};
    addition.sgws[0] = x2_address("198.51.100.1", NULL);
    addition.sgws[1] = x2_address("198.51.100.2", "2001:db8::2");
    x2_build_addition(&addition, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(),
                  "x2ap.id=111,248,203,204,269,205,209,209,206,207,157,279;"
                  "x2ap.transportLayerAddressIPv4=198.51.100.1,198.51.100.2;"
                  "x2ap.transportLayerAddressIPv6=2001:db8::2");
    x2_build_addition(&(struct x2ap_addition){0}, &out);
    tshark_expect(tshark, TSHARK_X2AP, built(), "x2ap.resource_configuration=1;x2ap.rlc_Mode=0");
}

START_TEST(tshark_reads_all_that_we_build)
{
    struct tshark *tshark = tshark_new();
    expect_identities(tshark);
    expect_errors(tshark);
    expect_endc(tshark);
    tshark_verify(tshark);
}
END_TEST

/* An address of 168 bits, a status of a later release, and an item under another id. */
START_TEST(path_items_that_a_later_release_may_send_are_passed_over)
{
    static const char hex[] =
        "002d40570000020136400140fde9404b03"
        "fdea001f2080a80000000000000000000000000000000000000000000f80c000020a40"
        "fdea000d03e0c63364010f80c000020a80"
        "fdeb000103"
        "fdea000d03e0c63364020f80c000020a40";
    ck_assert(x2ap_read_status(indexed(fake_hex(hex)), path_ies, &status, &fault));
    ck_assert(!status.paths_undecodable && status.path_count == 2);
    assert_address(&status.paths[0].sgw, "");
    assert_address(&status.paths[0].gnb, "192.0.2.10");
    assert_address(&status.paths[1].sgw, "198.51.100.2");
}
END_TEST

START_TEST(a_trace_line_names_the_message_and_its_ids)
{
    static const char *const cases[][2] = {
        {"00110029000002006500114000f110400000101000f11040000010200066000d0c00070008000001000540016"
         "4",
         "x2APMessageTransfer source=001-01/home/0x101 target=001-01/home/0x102 carrying reset"},
        {"002d400e0000020136400140014f00020003", "gNBStatusIndication not-overloaded instance=3"},
        {"401b000e000002006f000200070005400160",
         "sgNBAdditionPreparation (failure) menb-ue=7 cause=misc/0"},
        {"00f00005", "procedure 240 (a length reaches past the end)"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        out.size = 0;
        x2ap_describe(fake_hex(cases[i][0]), &out);
        ck_assert_str_eq(buffer_text(&out), cases[i][1]);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("x2-codec");
    TCase *tests = test_case(suite, "codec");
    tcase_add_test(tests, status_vectors_decode_to_their_values_and_encode_back);
    tcase_add_test(tests, transfer_and_release_vectors_decode_to_their_values_and_encode_back);
    tcase_add_test(tests, an_addition_gives_the_sgw_of_each_sgnb_terminated_bearer);
    tcase_add_test(tests, tshark_reads_all_that_we_build);
    tcase_add_test(tests, path_items_that_a_later_release_may_send_are_passed_over);
    tcase_add_test(tests, a_trace_line_names_the_message_and_its_ids);
    if (traffic_available("a_captured_addition_reads_as_tshark_reads_it"))
        tcase_add_test(tests, a_captured_addition_reads_as_tshark_reads_it);
    return suite;
}
