/* Systematically cut and damaged PDUs through every reader and editor: see tests/fuzz/s1ap.c. */
#include "aper/builder.h"
#include "tests/fuzz/fuzz.h"
#include "tests/s1proto/fixture.h"

#define FLIPS_PER_PDU 150
#define MAX_CUT 300 /* an IE is cut at every length up to this */

static struct aper_pdu pdu;
static struct buffer damaged;
static size_t indexed_count;

static void run_everything(struct bytes octets)
{
    uint8_t *exact = memory_copy(octets.data, octets.size);
    indexed_count += aper_index(&pdu, octets) == APER_OK;
    fuzz_s1ap((struct bytes){exact, octets.size});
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
