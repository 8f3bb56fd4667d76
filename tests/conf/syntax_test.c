/* Files as editors save them, and files that are out to do harm. */
#include "conf/document.h"
#include "tests/conf/fixture.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void expect_minimal(struct bytes text)
{
    struct error error = {0};
    struct conf *clean = fixture_parse(MINIMAL);
    struct conf *conf = conf_parse_offline(text, FIXTURE_PATH, &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    ck_assert_str_eq(conf->resolved, clean->resolved);
    conf_free(conf);
    conf_free(clean);
}

static struct buffer widen(const char *ascii, size_t unit, bool big_endian, bool marked)
{
    struct buffer wide = {0};
    for (size_t i = marked ? 0 : 1; i <= strlen(ascii); i++) {
        const uint32_t code = i == 0 ? 0xfeff : (uint8_t)ascii[i - 1];
        for (size_t k = 0; k < unit; k++) {
            const uint8_t octet = (uint8_t)(code >> 8 * (big_endian ? unit - 1 - k : k));
            buffer_append(&wide, &octet, 1);
        }
    }
    return wide;
}

START_TEST(utf16_and_utf32_read_as_utf8_does_with_or_without_a_mark)
{
    for (unsigned form = 0; form < 8; form++) {
        struct buffer wide = widen(MINIMAL, form & 1 ? 2 : 4, form & 2, form & 4);
        expect_minimal(buffer_bytes(&wide));
        buffer_free(&wide);
    }
}

START_TEST(a_mistake_in_utf16_with_crlf_has_its_true_line)
{
    struct buffer wide = widen("# one\r\n\r\n  wokers: 2\r\n", 2, false, true);
    fixture_expect_error(buffer_bytes(&wide), "3:3", "did you mean \"workers\"?");
    buffer_free(&wide);
}

#define CITY_LINE "- {name: city, plmn: 001-01, enb_id: 0x101, tacs: [1, 2], mmes: [" MME_A "]}"
#define BOM "\xef\xbb\xbf"
#define NBSP "\xc2\xa0"

static const char *const same_as_minimal[] = {
    BOM MINIMAL,
    BOM BOM MINIMAL,
    "access:\r\n  address: 192.0.2.10\r\nlogical_enbs:\r\n" CITY_LINE "\r\n\x1a",
    "access:\r  address: 192.0.2.10\rlogical_enbs:\r" CITY_LINE,
    "# Z\xfcrich, in Latin-1\n" MINIMAL,
    "\t\n\t# a comment\n" MINIMAL "\t",
    "access:\n" NBSP NBSP "address:" NBSP "192.0.2.10" NBSP "\nlogical_enbs:\n" CITY_LINE,
    "%YAML 1.1\n---\n" MINIMAL "...\n---\n",
    MINIMAL "overload:\nmetrics:\niu:\nx2: {enbs: []}\nadmission: {cells: ~}\n",
    MINIMAL "workers: !!int \" 2 \"\n",
    ACCESS "logical_enbs: {name: city, plmn: 001-01, enb_id: 0x101, tacs: 1-2, mmes: " MME_A "}",
};

START_TEST(an_untidy_file_gives_what_a_clean_one_gives)
{
    expect_minimal(text_bytes(same_as_minimal[_i]));
}

START_TEST(aliases_share_and_a_map_overrides_what_it_merges)
{
    struct conf *conf = fixture_parse(
        ENBS("- &city {name: city, plmn: 001-01, enb_id: 1, tacs: 1, mmes: [" MME_A "," MME_B "]}\n"
             "- {name: land, <<: [{tacs: 9}, *city], enb_id: 2}\n"));
    const struct conf_logical_enb *land = &conf->logical_enbs.items[1];
    ck_assert_str_eq(land->name, "land");
    ck_assert_uint_eq(land->enb_id, 2);
    ck_assert_uint_eq(land->tacs.items[0], 9);
    ck_assert_str_eq(land->mmes.items[1].name, "b");
    conf_free(conf);
}

static void expect_refusal(const char *head, const char *repeated, size_t count, const char *cause)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s", head);
    for (size_t i = 0; i < count; i++)
        buffer_append(&text, repeated, strlen(repeated));
    fixture_expect_error(buffer_bytes(&text), "1", cause);
    buffer_free(&text);
}

START_TEST(size_and_depth_have_bounds)
{
    expect_refusal("", "################", CONF_MAX_FILE_SIZE / 16 + 1, "larger than 16 MiB");
    expect_refusal("", "[", 100000, "levels deep");
    expect_refusal("", "- ", 100000, "levels deep");
    expect_refusal("", "{a: ", 100000, "levels deep");
    expect_refusal("", "%TAG ", 100, "too many %TAG");
}

START_TEST(an_alias_bomb_is_refused_before_it_is_expanded)
{
    struct buffer text = {0};
    buffer_printf(&text, "[&a0 [x, x]");
    for (unsigned i = 1; i < 80; i++)
        buffer_printf(&text, ", &a%u [*a%u, *a%u]", i, i - 1, i - 1);
    fixture_expect_error(buffer_bytes(&text), "1", "aliases expanded");

    text.size = 0;
    buffer_printf(&text, "[&a %0100000d", 0);
    expect_refusal(buffer_text(&text), ", *a", 1000, "aliases expanded");
    buffer_free(&text);
}

START_TEST(a_map_has_a_bounded_number_of_keys)
{
    struct buffer text = {0};
    for (unsigned i = 0; i < 1000; i++)
        buffer_printf(&text, "k%u: 0\n", i);
    fixture_expect_error(buffer_bytes(&text), "257", "more than 256 keys");
    buffer_free(&text);
}

static void mutate(struct buffer *text, uint64_t *seed)
{
    static const char marks[] = "\t\n\r :-,[]{}&*!#'\"\\.0x9/_~%<\xc2\xa0\xff";
    const size_t at = test_random(seed, (uint32_t)text->size);
    const size_t span = MIN_OF(text->size - at - 1, 8);
    switch (test_random(seed, 4)) {
    case 0:
        text->data[at] = (uint8_t)marks[test_random(seed, sizeof marks)];
        break;
    case 1:
        memmove(text->data + at, text->data + at + span, text->size - at - span);
        text->size -= span;
        break;
    case 2:
        text->data[at] = text->data[test_random(seed, (uint32_t)text->size)];
        break;
    default:
        text->data[at] ^= 1;
    }
}

START_TEST(a_damaged_file_parses_to_a_fixed_point_or_gets_a_printable_error)
{
    uint64_t seed = 1;
    size_t accepted = 0;
    struct buffer text = {0};
    struct buffer printable = {0};
    for (unsigned round = 0; round < 1000; round++) {
        text.size = printable.size = 0;
        buffer_printf(&text, "%s", fixture_everything);
        for (unsigned i = 0; i <= round % 2; i++)
            mutate(&text, &seed);
        struct error error = {0};
        struct conf *conf = conf_parse_offline(buffer_bytes(&text), "/f", &error);
        if (conf != NULL) {
            struct conf *again = fixture_parse(conf->resolved);
            ck_assert_str_eq(again->resolved, conf->resolved);
            conf_free(again);
            accepted++;
        } else {
            text_append_printable(&printable, text_bytes(error.text));
            ck_assert_str_eq(buffer_text(&printable), error.text);
            ck_assert_msg(strncmp(error.text, "/f:", 3) == 0, "round %u: %s", round, error.text);
        }
        conf_free(conf);
    }
    ck_assert_uint_gt(accepted, 20);
    buffer_free(&text);
    buffer_free(&printable);
}

START_TEST(what_is_no_readable_file_gets_the_reason)
{
    struct error error;
    ck_assert_ptr_null(conf_load("/nonexistent/henbgw.yaml", &error));
    ck_assert_ptr_nonnull(strstr(error.text, "No such file"));
    ck_assert_ptr_null(conf_load(test_source_root(), &error));
    ck_assert_ptr_nonnull(strstr(error.text, "Is a directory"));
    ck_assert_ptr_null(conf_load("/dev/zero", &error));
    ck_assert_ptr_nonnull(strstr(error.text, "larger than"));
}

static const struct {
    const char *text;
    const char *run_dir;
} being_edited[] = {
    {"run_dir: /run/gw\nwokers: 2\n", "/run/gw"},
    {"workers: many\n", "/tmp/run"},
    {"a: [\n\tb\n# run_dir: old\nrun_dir: sockets # here\n", "/tmp/sockets"},
    {"a: [\n", "/tmp/run"},
    {"{a: [, run_dir: sockets}\n", NULL},
    {"run_dir: [a, b]\n", NULL},
};

START_TEST(the_run_dir_is_found_in_a_file_that_is_being_edited)
{
    char path[] = "/tmp/henbgw-conf-XXXXXX";
    const int descriptor = mkstemp(path);
    ck_assert_int_gt(dprintf(descriptor, "%s", being_edited[_i].text), 0);
    close(descriptor);
    ck_assert_int_eq(chdir("/tmp"), 0);
    struct error error;
    char *run_dir = conf_load_run_dir(strrchr(path, '/') + 1, &error);
    unlink(path);
    ck_assert_pstr_eq(run_dir, being_edited[_i].run_dir);
    free(run_dir);
}

void add_syntax_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "syntax");
    tcase_add_test(tests, utf16_and_utf32_read_as_utf8_does_with_or_without_a_mark);
    tcase_add_test(tests, a_mistake_in_utf16_with_crlf_has_its_true_line);
    tcase_add_loop_test(tests, an_untidy_file_gives_what_a_clean_one_gives, 0,
                        COUNT_OF(same_as_minimal));
    tcase_add_test(tests, aliases_share_and_a_map_overrides_what_it_merges);
    tcase_add_test(tests, size_and_depth_have_bounds);
    tcase_add_test(tests, an_alias_bomb_is_refused_before_it_is_expanded);
    tcase_add_test(tests, a_map_has_a_bounded_number_of_keys);
    tcase_add_test(tests, a_damaged_file_parses_to_a_fixed_point_or_gets_a_printable_error);
    tcase_add_test(tests, what_is_no_readable_file_gets_the_reason);
    tcase_add_loop_test(tests, the_run_dir_is_found_in_a_file_that_is_being_edited, 0,
                        COUNT_OF(being_edited));
}
