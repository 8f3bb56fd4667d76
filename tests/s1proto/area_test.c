#include "s1proto/area.h"
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "tests/s1proto/fixture.h"

static const struct enb_id home = {PLMN, ENB_HOME, 0x101};
static const struct enb_id macro = {PLMN, ENB_MACRO, 0x200};

START_TEST(paging_gives_its_tas_and_csgs)
{
    static struct s1ap_paging paging;
    ck_assert(s1ap_read_paging(indexed(sample("paging")), &paging));
    ck_assert_uint_eq(paging.tai_count, 2);
    ck_assert_uint_eq(paging.csg_count, 2);
    ck_assert_uint_eq(paging.csgs[1], 6);
    ck_assert(!s1ap_read_paging(indexed(from_hex("000a4003000000")), &paging));
}
END_TEST

START_TEST(each_form_of_warning_area_is_told_apart)
{
    static const struct {
        const char *name;
        enum s1ap_area_kind area;
        size_t cells, tais;
    } areas[] = {
        {"warning for cells", S1AP_AREA_CELLS, 2, 0},
        {"kill for TAs", S1AP_AREA_TAIS, 0, 10},
        {"warning for emergency areas", S1AP_AREA_EMERGENCY_AREAS, 0, 0},
        {"warning everywhere", S1AP_AREA_EVERYWHERE, 0, 0},
    };
    struct s1ap_warning warning = {0};
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        ck_assert(s1ap_read_warning(indexed(sample("%s", areas[i].name)), &warning));
        ck_assert_int_eq(warning.area, areas[i].area);
        ck_assert_uint_eq(warning.cells.count, areas[i].cells);
        ck_assert_uint_eq(warning.tais.count, areas[i].tais);
    }
    ck_assert(!s1ap_read_warning(indexed(sample("paging")), &warning));
    s1ap_warning_free(&warning);
}
END_TEST

static const struct {
    enum s1ap_procedure procedure;
    const char *name;
} reports[] = {
    {S1AP_WRITE_REPLACE_WARNING, "completed by cell"},
    {S1AP_WRITE_REPLACE_WARNING, "completed by TA"},
    {S1AP_WRITE_REPLACE_WARNING, "completed by emergency area"},
    {S1AP_KILL, "cancelled by cell"},
    {S1AP_KILL, "cancelled by TA"},
    {S1AP_KILL, "cancelled by emergency area"},
};

/* The home eNB also claims a cell that is not its own, and the macro eNB names one twice. */
static void build_merged(size_t i)
{
    struct s1ap_warning_report *report = s1ap_warning_report_new(reports[i].procedure, 100);
    ck_assert(
        s1ap_warning_report_add(report, indexed(sample("%s, macro", reports[i].name)), macro));
    ck_assert(s1ap_warning_report_add(report, indexed(sample("%s, home", reports[i].name)), home));
    s1ap_build_warning_response(report, 4370, 0x3001, fresh());
    s1ap_warning_report_free(report);
}

START_TEST(responses_are_merged_by_area_with_each_enbs_own_cells_once)
{
    build_merged((size_t)_i);
    assert_built(sample("%s, merged", reports[_i].name));
}
END_TEST

START_TEST(a_response_that_is_refused_leaves_the_report_as_it_was)
{
    struct s1ap_warning_report *report = s1ap_warning_report_new(S1AP_KILL, 3);
    ck_assert(s1ap_warning_report_add(report, indexed(sample("cancelled by TA, home")), home));
    struct buffer *before = fresh();
    s1ap_build_warning_response(report, 1, 2, before);
    ck_assert(!s1ap_warning_report_add(report, indexed(sample("cancelled by TA, macro")), macro));
    ck_assert(!s1ap_warning_report_add(report, indexed(sample("cancelled by cell, home")), home));
    ck_assert(s1ap_warning_report_add(report, indexed(from_hex("202b0003000000")), home));
    s1ap_build_warning_response(report, 1, 2, fresh());
    assert_built(buffer_bytes(before));
    s1ap_warning_report_free(report);
}
END_TEST

/* Adds a response that names the home eNB's cell `times` times. */
static bool add_response(struct s1ap_warning_report *report, uint32_t cell, uint32_t times)
{
    static struct aper_pdu pdu;
    struct s1ap_builder builder = s1ap_begin(S1AP_WRITE_REPLACE_WARNING, APER_SUCCESSFUL, fresh());
    struct aper_writer *writer = s1ap_add_ie(&builder, S1AP_IE_BROADCAST_COMPLETED_AREAS);
    aper_put_index(writer, 0, 3);
    aper_put_number(writer, times, 1, UINT16_MAX);
    for (uint32_t i = 0; i < times; i++) {
        aper_put_sequence(writer, 0, 0);
        s1ap_put_ecgi(writer, (struct s1ap_ecgi){PLMN, cell});
    }
    s1ap_finish(&builder);
    return aper_index(&pdu, built()) == APER_OK &&
           s1ap_warning_report_add(report, &pdu, (struct enb_id){PLMN, ENB_HOME, cell});
}

START_TEST(one_enb_cannot_fill_a_report)
{
    struct s1ap_warning_report *report = s1ap_warning_report_new(S1AP_WRITE_REPLACE_WARNING, 1000);
    ck_assert(!add_response(report, 1, 257));
    ck_assert(add_response(report, 1, 256));
    s1ap_warning_report_free(report);
}
END_TEST

START_TEST(a_pws_indication_changes_only_its_enb_id)
{
    s1ap_rewrite_pws_indication(indexed(sample("pws failure home")), sample_enbs[_i], fresh());
    assert_built(sample("pws failure %s", sample_kinds[_i]));
}
END_TEST

static const char *const transfers[] = {
    "SON",    "EN-DC request", "EN-DC request via eNB", "EN-DC reply",
    "to gNB", "from gNB",      "from ng-eNB",
};

START_TEST(a_transfer_is_delivered_with_its_payload_unchanged)
{
    s1ap_rewrite_transfer(indexed(sample("transfer %s", transfers[_i])), fresh());
    assert_built(sample("transfer %s delivered", transfers[_i]));
}
END_TEST

START_TEST(a_second_ie_cannot_smuggle_in_another_source)
{
    struct s1ap_transfer transfer;
    ck_assert(!s1ap_read_transfer(indexed(sample("transfer with two sources")), &transfer));

    struct s1ap_builder builder =
        s1ap_begin(S1AP_ENB_CONFIGURATION_TRANSFER, APER_INITIATING, fresh());
    aper_copy_ie(&builder.pdu, &indexed(sample("transfer EN-DC reply delivered"))->ies[0]);
    aper_copy_ie(&builder.pdu, &indexed(sample("transfer SON"))->ies[0]);
    s1ap_finish(&builder);
    const struct aper_pdu *pdu = indexed(built());
    s1ap_rewrite_transfer(pdu, fresh());
    assert_built(sample("transfer SON delivered"));
}
END_TEST

static void expect_reports(struct tshark *tshark)
{
    for (size_t i = 0; i < COUNT_OF(reports); i++) {
        build_merged(i);
        EXPECT(tshark,
               "s1ap.procedureCode=%u;s1ap.MessageIdentifier=4370;s1ap.SerialNumber=3001;"
               "s1ap.CellIdentity=%s",
               reports[i].procedure,
               i % 3 == 0 ? "0x00000101,0x00020001,0x00020002,0x00020003"
                          : "0x00020003,0x00000101,0x00020001,0x00020002");
    }
    struct s1ap_warning_report *report = s1ap_warning_report_new(S1AP_WRITE_REPLACE_WARNING, 10000);
    s1ap_build_warning_response(report, 4370, 1, fresh());
    EXPECT(tshark, "s1ap.S1AP_PDU=1;s1ap.id=111,112");
    for (uint32_t cell = 0; cell < 10000; cell++)
        ck_assert(add_response(report, cell, 1));
    s1ap_build_warning_response(report, 4370, 1, fresh());
    EXPECT(tshark, "s1ap.cellID_Broadcast=10000");
    s1ap_warning_report_free(report);
}

/*
 * tshark 4.0 reads the octets of IE 309 as the wrong NGAP type, so it gets them where it reads them
 * right: in IE 251 of NGAP's UPLINK RAN CONFIGURATION TRANSFER.
 */
static void expect_transfer(struct tshark *tshark, struct bytes pdu)
{
    s1ap_rewrite_transfer(indexed(pdu), fresh());
    struct aper_reader intersystem =
        aper_read_ie(indexed(built()), S1AP_IE_INTERSYSTEM_TRANSFER_MCT);
    if (intersystem.failed) {
        EXPECT(tshark, "s1ap.procedureCode=41;s1ap.homeENB_ID=abcdef10");
        return;
    }
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, 48, APER_IGNORE}, fresh());
    aper_add_value(&builder, 251, APER_IGNORE, aper_get_open(&intersystem, NULL));
    aper_finish(&builder);
    tshark_expect(tshark, TSHARK_NGAP, built(),
                  "ngap.homeENB_ID=abcdef10;ngap.intersystemSONInformationReport=1");
}

START_TEST(tshark_reads_every_area_message_that_is_built)
{
    struct tshark *tshark = tshark_new();
    expect_reports(tshark);
    s1ap_rewrite_pws_indication(indexed(sample("pws failure home")), macro, fresh());
    EXPECT(tshark, "s1ap.procedureCode=51;s1ap.macroENB_ID=002000");
    for (size_t i = 0; i < COUNT_OF(transfers); i++)
        expect_transfer(tshark, sample("transfer %s", transfers[i]));
    tshark_verify(tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1proto areas");
    TCase *tests = fixture_case(suite, "area");
    tcase_add_test(tests, paging_gives_its_tas_and_csgs);
    tcase_add_test(tests, each_form_of_warning_area_is_told_apart);
    tcase_add_loop_test(tests, responses_are_merged_by_area_with_each_enbs_own_cells_once, 0,
                        COUNT_OF(reports));
    tcase_add_test(tests, a_response_that_is_refused_leaves_the_report_as_it_was);
    tcase_add_test(tests, one_enb_cannot_fill_a_report);
    tcase_add_loop_test(tests, a_pws_indication_changes_only_its_enb_id, 0, ENB_KIND_COUNT);
    tcase_add_loop_test(tests, a_transfer_is_delivered_with_its_payload_unchanged, 0,
                        COUNT_OF(transfers));
    tcase_add_test(tests, a_second_ie_cannot_smuggle_in_another_source);
    tcase_add_test(tests, tshark_reads_every_area_message_that_is_built);
    return suite;
}
