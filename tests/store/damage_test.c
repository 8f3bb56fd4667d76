#include "base/hashmap.h"
#include "store/layout.h"
#include "tests/store/fixture.h"
#include "tests/store/forge.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Leaves two commits with the same records, so that either header page leads to them. */
static uint64_t write_store(struct bench *bench, struct buffer *file)
{
    uint64_t digest = 0;
    bench_new(bench);
    bench_open(bench, ROOMY);
    bench_change_ues(bench, CHANGE_PUT, 0, 1200);
    ck_assert_int_eq(bench_commit(bench), STORE_OK);
    bench_change_ues(bench, CHANGE_DELETE, 0, 200);
    ck_assert_int_eq(bench_commit(bench), STORE_OK);
    ck_assert_int_eq(bench_commit(bench), STORE_OK);
    ck_assert_uint_eq(bench_read(bench, &digest), 1000);
    bench_load_file(bench, file);
    return digest;
}

static void expect_file(struct bench *bench, struct bytes expected)
{
    struct buffer now = {0};
    bench_load_file(bench, &now);
    ck_assert(bytes_equal(buffer_bytes(&now), expected));
    buffer_free(&now);
}

/* Returns whether the inspection found damage. Where it found none, there must be none. */
static bool is_found_or_harmless(struct bench *bench, struct bytes file, uint64_t digest)
{
    bench_save_file(bench, file);
    const enum store_result result = store_inspect(bench_dir(bench), &bench->error);
    expect_file(bench, file);
    if (result == STORE_DAMAGED)
        return true;
    ck_assert_msg(result == STORE_OK, "%s", bench->error.text);
    uint64_t found = 0;
    bench_read(bench, &found);
    ck_assert_uint_eq(found, digest);
    bench_open(bench, ROOMY);
    bench_change_ues(bench, CHANGE_PUT, 1000, 400);
    ck_assert_int_eq(bench_commit(bench), STORE_OK);
    ck_assert_uint_eq(bench_read(bench, NULL), 1200);
    return false;
}

enum harm {
    HARM_CUT,
    HARM_ZEROS,
    HARM_NOISE,
    HARM_NOISE_PAST_HEADER,
    HARM_COUNT
};

START_TEST(harm_to_any_page_is_found_unless_the_page_is_unused)
{
    struct bench bench;
    struct buffer file = {0};
    const uint64_t digest = write_store(&bench, &file);
    const size_t page_size = (size_t)sysconf(_SC_PAGESIZE);
    uint64_t seed = 1;
    size_t found = 0;
    for (size_t start = 0; start < file.size; start += page_size) {
        struct buffer harmed = {0};
        buffer_append(&harmed, file.data, _i == HARM_CUT ? start : file.size);
        for (size_t at = _i == HARM_NOISE_PAST_HEADER ? 24 : 0; _i != HARM_CUT && at < page_size;
             at++)
            harmed.data[start + at] = _i == HARM_ZEROS ? 0 : (uint8_t)test_random(&seed, 256);
        found += is_found_or_harmless(&bench, buffer_bytes(&harmed), digest);
        buffer_free(&harmed);
    }
    ck_assert_uint_ge(found, file.size / page_size / 3);
    buffer_free(&file);
    bench_free(&bench);
}
END_TEST

START_TEST(one_wrong_bit_in_a_record_is_found)
{
    struct bench bench;
    struct buffer file = {0};
    const uint64_t digest = write_store(&bench, &file);
    const uint64_t value[2] = {777, hashmap_mix(777)};
    for (uint8_t *at; (at = memmem(file.data, file.size, value, sizeof value)) != NULL;)
        at[9] ^= 0x10;
    ck_assert(is_found_or_harmless(&bench, buffer_bytes(&file), digest));
    buffer_free(&file);
    bench_free(&bench);
}
END_TEST

START_TEST(each_damaged_store_is_kept_whole_under_a_name_of_its_own)
{
    struct bench bench;
    struct buffer names[2] = {0};
    bench_new(&bench);
    for (size_t i = 0; i < 2; i++) {
        bench_open(&bench, ROOMY);
        bench_close(&bench);
        bench_save_file(&bench, text_bytes("no database"));
        ck_assert_int_eq(store_inspect(bench_dir(&bench), &bench.error), STORE_DAMAGED);
        buffer_printf(&names[i], "%s/", bench_dir(&bench));
        ck_assert(store_move_aside(bench_dir(&bench), &names[i], &bench.error));
        ck_assert_uint_eq(bench_read(&bench, NULL), 0);
    }
    ck_assert_str_ne(buffer_text(&names[0]), buffer_text(&names[1]));
    for (size_t i = 0; i < 2; i++) {
        struct stat status;
        ck_assert_int_eq(stat(layout_path(buffer_text(&names[i]), "data.mdb").text, &status), 0);
        ck_assert_int_eq(status.st_size, (off_t)strlen("no database"));
        buffer_free(&names[i]);
    }
    bench_free(&bench);
}
END_TEST

START_TEST(a_writer_whose_store_was_taken_away_confirms_nothing_more)
{
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, ROOMY);
    ck_assert_int_eq(rename(layout_path(bench_dir(&bench), "store").text,
                            layout_path(bench_dir(&bench), "elsewhere").text),
                     0);
    ck_assert_int_eq(bench_commit(&bench), STORE_BROKEN);
    bench_free(&bench);
}
END_TEST

START_TEST(a_newer_format_is_refused_by_all_and_left_untouched)
{
    struct bench bench;
    struct buffer file = {0};
    write_store(&bench, &file);
    store_forge_format(bench_dir(&bench), STORE_FORMAT + 1);
    bench_load_file(&bench, &file);

    const char *folder = bench_dir(&bench);
    ck_assert_int_eq(store_inspect(folder, &bench.error), STORE_NEWER);
    ck_assert_int_eq(store_open(folder, ROOMY, &bench.store, &bench.error), STORE_NEWER);
    ck_assert_int_eq(store_read(folder, 0, 1, 1, &(Ipc__Mark){0}, NULL, NULL, &bench.error),
                     STORE_NEWER);
    ck_assert_ptr_nonnull(strstr(bench.error.text, "newer format"));
    expect_file(&bench, buffer_bytes(&file));
    buffer_free(&file);
    bench_free(&bench);
}
END_TEST

void add_damage_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "damage");
    tcase_add_loop_test(tests, harm_to_any_page_is_found_unless_the_page_is_unused, 0, HARM_COUNT);
    tcase_add_test(tests, one_wrong_bit_in_a_record_is_found);
    tcase_add_test(tests, each_damaged_store_is_kept_whole_under_a_name_of_its_own);
    tcase_add_test(tests, a_writer_whose_store_was_taken_away_confirms_nothing_more);
    tcase_add_test(tests, a_newer_format_is_refused_by_all_and_left_untouched);
}
