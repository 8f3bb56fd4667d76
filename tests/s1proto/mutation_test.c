/* Damaged PDUs through every reader and editor. The sanitizers judge, with a few invariants. */
#include "aper/builder.h"
#include "s1proto/area.h"
#include "s1proto/management.h"
#include "s1proto/status.h"
#include "s1proto/ue.h"
#include "tests/s1proto/fixture.h"

#include <string.h>

#define FLIPS_PER_PDU 150
#define MAX_CUT 300 /* an IE is cut at every length up to this */

/* Check's own assertions write to a file when they pass, which is too slow here. */
#define REQUIRE(condition)                         \
    do {                                           \
        if (!(condition))                          \
            ck_abort_msg("%s failed", #condition); \
    } while (0)

static struct aper_pdu pdu;
static struct aper_pdu result;
static struct buffer out;
static struct buffer damaged;
static size_t indexed_count;

/* Indexes what was built, and empties `out` for the next. */
static void require_well_framed(void)
{
    REQUIRE(aper_index(&result, buffer_bytes(&out)) == APER_OK);
    out.size = 0;
}

static void run_ue_readers(void)
{
    static struct s1ap_status status;
    struct s1ap_new_ue ue;
    struct s1ap_ecgi cell;
    struct s1ap_reroute reroute;
    struct enb_id enb;
    uint32_t number = 0;
    s1ap_read_new_ue(&pdu, &ue);
    REQUIRE(ue.rrc_cause < S1AP_RRC_CAUSE_COUNT);
    REQUIRE(!s1ap_read_target_enb(&pdu, &enb) || enb.value >> enb_kind_bits(enb.kind) == 0);
    s1ap_read_target_cell(&pdu, &cell);
    s1ap_read_csg_id(&pdu, &number);
    s1ap_read_reroute(&pdu, &reroute, &out);
    s1ap_read_status(&pdu, &status);
    out.size = 0;
    s1ap_describe(&pdu, &out);
    REQUIRE(strchr(buffer_text(&out), '\n') == NULL && strlen(buffer_text(&out)) == out.size);
    out.size = 0;
}

static void run_ue_editors(void)
{
    static const struct s1ap_gummei gummei = {PLMN, 1, 2};
    struct s1ap_ue_ids before;
    struct s1ap_ue_ids after;
    const bool readable = s1ap_read_ue_ids(&pdu, &before);
    struct s1ap_relay_edit edit = {.ids = both_ids(70000, 300)};
    for (int round = 0; round < 2; round++) {
        s1ap_rewrite(&pdu, &edit, &out);
        require_well_framed();
        REQUIRE(!readable || s1ap_read_ue_ids(&result, &after));
        REQUIRE(!readable || after.mme_id == (before.has_mme_id ? 70000 : 0));
        REQUIRE(!readable || after.enb_id == (before.has_enb_id ? 300 : 0));
        edit.gummei = &gummei;
        edit.mme_id_2 = &edit.ids.mme_id;
        edit.target = &sample_enbs[ENB_LONG_MACRO];
    }
    s1ap_rewrite_rerouted(&pdu, &pdu, 1, &out);
    require_well_framed();
}

/* Whatever is accepted can be built again, and then read again. */
static void run_management(void)
{
    static struct s1ap_enb_config enb;
    static struct s1ap_mme_config mme;
    static struct s1ap_reset reset;
    static struct s1ap_overload overload;
    if (s1ap_read_enb_config(&pdu, &enb)) {
        s1ap_build_enb_update(&enb, &out);
        require_well_framed();
        REQUIRE(s1ap_read_enb_config(&result, &enb));
    }
    if (s1ap_read_mme_config(&pdu, &mme)) {
        s1ap_build_mme_update(&mme, &out);
        require_well_framed();
        REQUIRE(s1ap_read_mme_config(&result, &mme));
    }
    if (s1ap_read_reset(&pdu, &reset)) {
        s1ap_build_reset(&reset, &out);
        require_well_framed();
        REQUIRE(s1ap_read_reset(&result, &reset) && reset.cause != S1AP_CAUSE_ABSENT);
    }
    if (s1ap_read_overload(&pdu, 65000, &overload)) {
        s1ap_build_overload_start(&overload, 65000, &out);
        require_well_framed();
        REQUIRE(s1ap_read_overload(&result, 65000, &overload));
    }
}

static void run_areas(void)
{
    static struct s1ap_paging paging;
    static struct s1ap_warning warning;
    struct s1ap_transfer transfer;
    s1ap_read_paging(&pdu, &paging);
    s1ap_read_warning(&pdu, &warning);
    s1ap_read_transfer(&pdu, &transfer);
    s1ap_rewrite_transfer(&pdu, &out);
    require_well_framed();
    s1ap_rewrite_pws_indication(&pdu, sample_enbs[ENB_HOME], &out);
    require_well_framed();

    const struct enb_id from = {PLMN, ENB_MACRO, 0x200};
    struct s1ap_warning_report *report = s1ap_warning_report_new(
        pdu.header.procedure == S1AP_KILL ? S1AP_KILL : S1AP_WRITE_REPLACE_WARNING, 100);
    s1ap_warning_report_add(report, &pdu, from);
    s1ap_build_warning_response(report, 1, 2, &out);
    require_well_framed();
    REQUIRE(s1ap_warning_report_add(report, &result, from));
    s1ap_warning_report_free(report);
}

static void run_everything(struct bytes octets)
{
    uint8_t *exact = memory_copy(octets.data, octets.size);
    const enum aper_status status = aper_index(&pdu, (struct bytes){exact, octets.size});
    if (status != APER_BAD_HEADER) {
        struct s1ap_fault fault;
        s1ap_check(&pdu, 0, &fault);
        s1ap_build_refusal(&pdu, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, &fault.diagnostics, &out);
        require_well_framed();
        REQUIRE(s1ap_check(&result, 0, &fault));
        run_ue_readers();
    }
    if (status == APER_OK) {
        indexed_count++;
        run_ue_editors();
        run_management();
        run_areas();
    }
    free(exact);
}

/* The cut IE goes last and the framing stays true, so that a read past it leaves the allocation. */
static void cut_ie(const struct aper_pdu *whole, const struct aper_ie *cut, size_t size)
{
    damaged.size = 0;
    struct aper_builder builder = aper_begin(whole->header, &damaged);
    for (const struct aper_ie *ie = whole->ies; ie < whole->ies + whole->ie_count; ie++) {
        if (ie != cut)
            aper_copy_ie(&builder, ie);
    }
    aper_add_value(&builder, cut->id, cut->criticality, (struct bytes){cut->value.data, size});
    aper_finish(&builder);
    run_everything(buffer_bytes(&damaged));
}

static void mutate(struct bytes octets, uint64_t *seed, size_t flips)
{
    for (size_t size = 1; size <= MIN_OF(octets.size, MAX_CUT); size++)
        run_everything((struct bytes){octets.data, size});
    const struct aper_pdu *whole = indexed(octets);
    for (const struct aper_ie *ie = whole->ies; ie < whole->ies + whole->ie_count; ie++) {
        for (size_t size = 0; size < MIN_OF(ie->value.size, MAX_CUT); size++)
            cut_ie(whole, ie, size);
    }
    for (size_t i = 0; i < flips; i++) {
        damaged.size = 0;
        buffer_append(&damaged, octets.data, octets.size);
        for (uint32_t left = 1 + test_random(seed, 3); left > 0; left--) {
            const uint32_t at = test_random(seed, (uint32_t)MIN_OF(octets.size, MAX_CUT));
            damaged.data[at] ^=
                (uint8_t)(i % 2 == 0 ? 1U << test_random(seed, 8) : test_random(seed, 256));
        }
        run_everything(buffer_bytes(&damaged));
    }
}

static void mutate_rows(const struct traffic *traffic, size_t step)
{
    uint64_t seed = 1;
    indexed_count = 0;
    for (size_t row = 0; row < traffic_rows(traffic); row += step)
        mutate(traffic_pdu(traffic, row), &seed, FLIPS_PER_PDU);
    /* Most damage must get past the container, or the readers were not tried. */
    ck_assert_uint_gt(indexed_count, traffic_rows(traffic) / step * FLIPS_PER_PDU / 3);
}

START_TEST(damaged_samples_and_vectors_harm_no_reader_or_editor)
{
    mutate_rows(samples(), 1);
    mutate_rows(vectors(), 1);
}
END_TEST

START_TEST(captured_pdus_harm_no_reader_or_editor_when_damaged)
{
    struct traffic *traffic = traffic_open("s1ap.tsv");
    mutate_rows(traffic, 10);
    traffic_close(traffic);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1proto mutations");
    TCase *tests = fixture_case(suite, "mutation");
    tcase_add_test(tests, damaged_samples_and_vectors_harm_no_reader_or_editor);
    if (traffic_available("mutations of captured PDUs"))
        tcase_add_test(tests, captured_pdus_harm_no_reader_or_editor_when_damaged);
    return suite;
}
