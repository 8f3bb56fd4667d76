#include "aper/builder.h"
#include "base/memory.h"
#include "tests/support/test.h"

#include <string.h>

static struct buffer out;
static struct buffer scratch;
static struct buffer hex;

static const char *out_as_hex(void)
{
    hex.size = 0;
    buffer_append_hex(&hex, buffer_bytes(&out));
    return buffer_text(&hex);
}

static struct aper_reader reader_of_hex(const char *digits)
{
    out.size = 0;
    ck_assert(buffer_parse_hex(&out, digits, strlen(digits)));
    return aper_reader_of(buffer_bytes(&out));
}

/* Each behind one set bit, which shows whether the number is aligned. */
static const struct {
    uint32_t value, low, high;
    const char *hex;
} numbers[] = {
    {7, 7, 7, "80"},
    {2, 0, 2, "c0"},
    {255, 1, 255, "ff00"},
    {256, 1, 256, "80ff"},
    {256, 0, 256, "800100"},
    {65535, 0, 65535, "80ffff"},
    {0, 0, 65536, "8000"},
    {65536, 0, 65536, "c0010000"},
    {256, 0, UINT32_MAX, "a00100"},
    {UINT32_MAX, 0, UINT32_MAX, "e0ffffffff"},
};

START_TEST(a_number_takes_the_form_that_its_range_gives)
{
    out.size = 0;
    struct aper_writer writer = aper_writer_of(&out);
    aper_put_bit(&writer, true);
    aper_put_number(&writer, numbers[_i].value, numbers[_i].low, numbers[_i].high);
    ck_assert_str_eq(out_as_hex(), numbers[_i].hex);

    struct aper_reader reader = aper_reader_of(buffer_bytes(&out));
    ck_assert(aper_get_bit(&reader));
    ck_assert_uint_eq(aper_get_number(&reader, numbers[_i].low, numbers[_i].high),
                      numbers[_i].value);
    ck_assert(!reader.failed);
}
END_TEST

START_TEST(a_number_beyond_its_range_fails_the_reader_for_good)
{
    struct aper_reader reader = reader_of_hex("ffff");
    ck_assert_uint_eq(aper_get_number(&reader, 1, 3), 1);
    ck_assert(reader.failed);
    ck_assert_uint_eq(aper_get_bits(&reader, 4), 0);
    ck_assert_uint_eq(aper_get_octets(&reader, 1).size, 0);
}
END_TEST

START_TEST(extension_indexes_count_on_from_the_root)
{
    out.size = 0;
    struct aper_writer writer = aper_writer_of(&out);
    aper_put_index(&writer, 3 + 63, 3);
    aper_put_index(&writer, 3 + 64, 3);
    aper_put_index(&writer, 2, 3);
    ck_assert_str_eq(out_as_hex(), "bfc0014040");
    struct aper_reader reader = aper_reader_of(buffer_bytes(&out));
    ck_assert_uint_eq(aper_get_index(&reader, 3), 66);
    ck_assert_uint_eq(aper_get_index(&reader, 3), 67);
    ck_assert_uint_eq(aper_get_index(&reader, 3), 2);
}
END_TEST

START_TEST(extensions_and_additions_of_a_sequence_are_skipped)
{
    /* The second of two OPTIONALs; one iE-Extension; two of three additions; then 0x5a. */
    struct aper_reader reader = reader_of_hex("b0"
                                              "0000ea6040021234"
                                              "0540"
                                              "0111"
                                              "022233"
                                              "5a");
    const struct aper_sequence sequence = aper_get_sequence(&reader, 2);
    ck_assert_uint_eq(sequence.optionals, 2);
    aper_end_sequence(&reader, sequence);
    ck_assert_uint_eq(aper_get_bits(&reader, 8), 0x5a);
}
END_TEST

START_TEST(bits_of_any_width_are_read_back_from_any_position)
{
    enum {
        FIELDS = 5000
    };
    out.size = 0;
    struct aper_writer writer = aper_writer_of(&out);
    uint64_t seed = 1;
    for (size_t i = 0; i < FIELDS; i++) {
        const unsigned width = test_random(&seed, 33);
        aper_put_bits(&writer, test_random(&seed, UINT32_MAX), width);
    }
    struct aper_reader reader = aper_reader_of(buffer_bytes(&out));
    seed = 1;
    for (size_t i = 0; i < FIELDS; i++) {
        const unsigned width = test_random(&seed, 33);
        const uint64_t value = test_random(&seed, UINT32_MAX) & ((UINT64_C(1) << width) - 1);
        ck_assert_uint_eq(aper_get_bits(&reader, width), value);
    }
    ck_assert_uint_eq((reader.position + 7) / 8, out.size);
}
END_TEST

/*
 * pycrate's UE CAPABILITY INFO INDICATION with a capability of each size. They put the lengths of
 * the message, of the IE and of the string on and around 128, 16K, 32K and 64K.
 */
static const struct {
    size_t capability_size;
    size_t pdu_size;
    uint64_t digest;
} long_pdus[] = {
    {107, 131, 0x49fae1502aee2390},       {108, 133, 0x2b8c6444020d8872},
    {127, 153, 0x181cb7f48986244f},       {128, 155, 0x178131dbdc0813b7},
    {16361, 16388, 0x9b05610d58c13601},   {16362, 16389, 0x49557c0dc61583ca},
    {16363, 16390, 0x29e68fc21f77aa2e},   {16381, 16408, 0xdba7440fd09a7253},
    {16382, 16409, 0x20bfc383befd44d4},   {16383, 16410, 0x7722c28d495c0980},
    {16384, 16411, 0x732d8f47f0fe18f7},   {16385, 16412, 0xe016658ce4841e1f},
    {32744, 32773, 0x6b284a959df19b4f},   {32765, 32793, 0xb21a84aebeb8495d},
    {32768, 32795, 0xca83898d1e18e418},   {49152, 49179, 0x834c7f128b9bd8a2},
    {65511, 65541, 0x3da0345e111d2f28},   {65512, 65541, 0x61a401d7af2cd525},
    {65513, 65542, 0x69f98241c8f688b5},   {65533, 65561, 0xc7b521f75d787db0},
    {65535, 65563, 0x573092d5d09e6f05},   {65536, 65563, 0xfb89e14adddd50f0},
    {65537, 65564, 0xdb3589ad01ba9df2},   {81920, 81950, 0xf79ca217044584d6},
    {131072, 131102, 0x41191ef5d8e55cdf}, {140000, 140033, 0xb84fed1a1df2fd78},
};

START_TEST(long_values_are_fragmented_and_joined_at_every_level)
{
    struct bytes capability = {NULL, long_pdus[_i].capability_size};
    uint8_t *octets = memory_new(capability.size, 1);
    for (size_t i = 0; i < capability.size; i++)
        octets[i] = (uint8_t)(i % 251);
    capability.data = octets;

    out.size = 0;
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, 22, APER_IGNORE}, &out);
    aper_put_number(aper_add_ie(&builder, 0, APER_REJECT), 1, 0, UINT32_MAX);
    aper_add_value(&builder, 8, APER_REJECT, (struct bytes){(const uint8_t[]){0, 2}, 2});
    aper_put_open(aper_add_ie(&builder, 74, APER_IGNORE), capability);
    aper_finish(&builder);
    ck_assert_uint_eq(out.size, long_pdus[_i].pdu_size);
    ck_assert_uint_eq(bytes_digest(buffer_bytes(&out)), long_pdus[_i].digest);

    static struct aper_pdu pdu;
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&out)), APER_OK);
    struct aper_reader reader = aper_read_ie(&pdu, 74);
    ck_assert(bytes_equal(aper_get_open(&reader, &scratch), capability));
    reader = aper_read_ie(&pdu, 74);
    aper_get_open(&reader, NULL);
    ck_assert(reader.failed == (capability.size >= 16384));
    aper_pdu_free(&pdu);
    free(octets);
}
END_TEST

START_TEST(several_fragmented_ies_are_all_in_one_piece)
{
    static uint8_t values[3][40000];
    static struct aper_pdu pdu;
    out.size = 0;
    struct aper_builder builder = aper_begin((struct aper_header){0}, &out);
    for (uint16_t i = 0; i < 3; i++) {
        memset(values[i], i + 1, sizeof(values[i]));
        aper_add_value(&builder, i, APER_NOTIFY, (struct bytes){values[i], sizeof(values[i])});
    }
    aper_finish(&builder);
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&out)), APER_OK);
    for (size_t i = 0; i < 3; i++) {
        ck_assert(bytes_equal(pdu.ies[i].value, (struct bytes){values[i], sizeof(values[i])}));
        ck_assert_int_eq(pdu.ies[i].criticality, APER_NOTIFY);
    }
    aper_pdu_free(&pdu);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("aper bits");
    TCase *tests = test_case(suite, "bits");
    tcase_add_loop_test(tests, a_number_takes_the_form_that_its_range_gives, 0, COUNT_OF(numbers));
    tcase_add_test(tests, a_number_beyond_its_range_fails_the_reader_for_good);
    tcase_add_test(tests, extension_indexes_count_on_from_the_root);
    tcase_add_test(tests, extensions_and_additions_of_a_sequence_are_skipped);
    tcase_add_test(tests, bits_of_any_width_are_read_back_from_any_position);
    tcase_add_loop_test(tests, long_values_are_fragmented_and_joined_at_every_level, 0,
                        COUNT_OF(long_pdus));
    tcase_add_test(tests, several_fragmented_ies_are_all_in_one_piece);
    return suite;
}
