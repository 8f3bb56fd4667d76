#include "aper/builder.h"
#include "base/memory.h"
#include "tests/support/test.h"
#include "tests/support/traffic.h"
#include "tests/support/tshark.h"

#include <string.h>

static struct aper_pdu pdu;
static struct buffer out;

static void assert_copy_is_identical(struct bytes octets)
{
    ck_assert_int_eq(aper_index(&pdu, octets), APER_OK);
    out.size = 0;
    struct aper_builder builder = aper_begin_edit(&pdu, &out);
    for (size_t i = 0; i < pdu.ie_count; i++)
        aper_copy_ie(&builder, &pdu.ies[i]);
    aper_finish(&builder);
    ck_assert(bytes_equal(buffer_bytes(&out), octets));
}

static const char *const captures[] = {"s1ap.tsv", "x2ap.tsv", "ranap.tsv"};

START_TEST(captured_pdus_have_the_stated_ies_and_survive_a_copy)
{
    struct traffic *traffic = traffic_open(captures[_i]);
    for (size_t row = 0; row < traffic_rows(traffic); row++) {
        assert_copy_is_identical(traffic_pdu(traffic, row));
        out.size = 0;
        for (size_t i = 0; i < pdu.ie_count; i++)
            buffer_printf(&out, "%s%u", i > 0 ? "," : "", pdu.ies[i].id);
        ck_assert_str_eq(buffer_text(&out), traffic_text(traffic, row, "ie_ids"));
    }
    traffic_close(traffic);
}
END_TEST

START_TEST(vectors_survive_a_copy_and_no_truncation_of_them_is_accepted)
{
    struct traffic *vectors = traffic_open_vectors();
    for (size_t row = 0; row < traffic_rows(vectors); row++) {
        const struct bytes whole = traffic_pdu(vectors, row);
        assert_copy_is_identical(whole);
        for (size_t size = 1; size < whole.size; size++) {
            uint8_t *cut = memory_copy(whole.data, size);
            if (aper_index(&pdu, (struct bytes){cut, size}) !=
                (size < 3 ? APER_BAD_HEADER : APER_TRUNCATED))
                ck_abort_msg("row %zu cut to %zu octets", row, size);
            free(cut);
        }
    }
    traffic_close(vectors);
}
END_TEST

static const struct {
    const char *hex;
    enum aper_status status;
    size_t ie_count;
} framings[] = {
    {"", APER_BAD_HEADER, 0},
    {"80230003000000", APER_BAD_HEADER, 0},                /* a kind of a later release */
    {"0023c003000000", APER_BAD_HEADER, 0},                /* criticality 3 */
    {"0023000300000000", APER_MALFORMED, 0},               /* an octet after the message */
    {"0023000400000000", APER_MALFORMED, 0},               /* an octet after the IEs */
    {"002300c0", APER_MALFORMED, 0},                       /* a fragment of no units */
    {"002300c5", APER_MALFORMED, 0},                       /* and one of five */
    {"002300080000010065c00100", APER_MALFORMED, 0},       /* an IE of criticality 3 */
    {"002300080000020065000100", APER_TRUNCATED, 1},       /* one IE short */
    {"002300080000010065000200", APER_TRUNCATED, 0},       /* an IE past the message */
    {"00230003000101", APER_TOO_MANY_IES, 0},              /* 257 IEs */
    {"0023008003000000", APER_OK, 0},                      /* a short length in the long form */
    {"0023000b8000010065000100010142", APER_OK, 1},        /* an extension addition */
    {"0023000b8000010065000100010242", APER_TRUNCATED, 1}, /* which is cut */
    {"6023000a40000000000060400142", APER_OK, 0},          /* RANAP's protocolExtensions */
};

START_TEST(each_fault_of_framing_has_its_status)
{
    struct buffer octets = {0};
    ck_assert(buffer_parse_hex(&octets, framings[_i].hex, strlen(framings[_i].hex)));
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&octets)), framings[_i].status);
    ck_assert_uint_eq(pdu.ie_count, framings[_i].ie_count);
    buffer_free(&octets);
}
END_TEST

START_TEST(tshark_passes_the_vectors_and_warns_of_a_broken_pdu)
{
    struct traffic *vectors = traffic_open_vectors();
    struct tshark *tshark = tshark_new();
    const struct bytes reset = traffic_vector(vectors, "Reset", "partial");
    tshark_add(tshark, TSHARK_S1AP, reset);
    tshark_add(tshark, TSHARK_X2AP, traffic_vector(vectors, "X2Release", ""));
    tshark_add(tshark, TSHARK_RANAP, traffic_vector(vectors, "Overload", "3 steps"));
    tshark_add(tshark, TSHARK_S1AP, (struct bytes){reset.data, reset.size - 3});
    tshark_add(tshark, TSHARK_M3UA, (struct bytes){reset.data, 3});
    tshark_run(tshark,
               (const char *[]){"s1ap.MME_UE_S1AP_ID", "x2ap.id", "ranap.NumberOfSteps", NULL});
    for (size_t i = 0; i < 5; i++)
        ck_assert_msg((tshark_warning(tshark, i) != NULL) == (i >= 3), "PDU %zu", i);
    ck_assert_str_eq(tshark_field(tshark, 1, "x2ap.id"), "21");
    ck_assert_str_eq(tshark_field(tshark, 2, "ranap.NumberOfSteps"), "3");
    ck_assert_str_eq(tshark_field(tshark, 2, "x2ap.id"), "");
    tshark_free(tshark);
    traffic_close(vectors);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("aper container");
    TCase *tests = test_case(suite, "container");
    tcase_add_test(tests, vectors_survive_a_copy_and_no_truncation_of_them_is_accepted);
    tcase_add_loop_test(tests, each_fault_of_framing_has_its_status, 0, COUNT_OF(framings));
    tcase_add_test(tests, tshark_passes_the_vectors_and_warns_of_a_broken_pdu);
    if (traffic_available("captured PDUs"))
        tcase_add_loop_test(tests, captured_pdus_have_the_stated_ies_and_survive_a_copy, 0,
                            COUNT_OF(captures));
    return suite;
}
