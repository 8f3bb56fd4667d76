/* Each benchmark runs at a tiny size and reports its fields. Nothing here judges a speed. */
#include "base/memory.h"
#include "tests/cli/rig.h"
#include "tests/support/test.h"

#include <signal.h>
#include <unistd.h>

static const struct {
    const char *name;
    const char *positive[10]; /* fields that must be above zero */
} benchmarks[] = {
    {"relay", {"cpu_ratio", "pdus_per_second", "attaches_per_second", "bare_cpu_us_per_pdu"}},
    {"latency",
     {"idle_p50_us", "idle_p99_us", "loaded_p50_us", "loaded_p99_us", "bare_idle_p50_us",
      "bare_loaded_p99_us", "zeromq_round_trip_us"}},
    {"scale",
     {"cells", "ues", "bytes_per_ue", "cpu_ratio", "setup_ms", "paging_ms", "overload_ms",
      "gummei_update_ms", "paging_growth"}},
    {"recovery", {"ues", "kills", "pause_ms"}},
};

static char folder[32];

/* The benchmark's own folders go into one that must be empty at the end. */
static void set_up(void)
{
    strcpy(folder, "/tmp/henbgw-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(folder));
    setenv("TMPDIR", folder, 1);
}

static void tear_down(void)
{
    ck_assert_msg(rmdir(folder) == 0, "something was left in %s", folder);
}

static void start(struct child *child, const char *name, const char *size)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/bin/henbgw-bench", test_build_root());
    child_start(
        child,
        (const char *[]){buffer_text(&path), name, "--json", "--size", size, "--rounds", "1", NULL},
        NULL);
    buffer_free(&path);
}

static json_t *finish(struct child *child, int status)
{
    ck_assert_msg(child_wait(child) == status, "%s", buffer_text(&child->errors));
    json_t *report = json_loads(buffer_text(&child->output), 0, NULL);
    ck_assert_msg(json_is_object(report), "not one object: %s", buffer_text(&child->output));
    child_free(child);
    return report;
}

static double number(const json_t *report, const char *field)
{
    ck_assert_msg(json_is_number(json_object_get(report, field)), "no number in %s", field);
    return json_number_value(json_object_get(report, field));
}

START_TEST(a_benchmark_reports_its_fields_and_harms_no_ue)
{
    struct child child;
    start(&child, benchmarks[_i].name, "1");
    json_t *report = finish(&child, 0);
    for (const char *const *field = benchmarks[_i].positive; *field != NULL; field++)
        ck_assert_msg(number(report, *field) > 0, "%s is not positive", *field);
    ck_assert(number(report, "lost") == 0 && number(report, "faults") == 0);
    ck_assert(number(report, "associations_lost") == 0);
    json_t *targets = json_object_get(report, "targets");
    ck_assert_uint_gt(json_object_size(targets), 4);
    const char *field = NULL;
    json_t *target = NULL;
    json_object_foreach(targets, field, target)
        ck_assert(json_is_true(json_object_get(target, "met")) ==
                  (number(report, field) <= number(target, "at_most")));
    json_decref(report);
}
END_TEST

START_TEST(codec_counts_instructions_or_says_why_it_cannot)
{
    struct child child;
    start(&child, "codec", "1");
    const int status = child_wait(&child);
    json_t *report = json_loads(buffer_text(&child.output), 0, NULL);
    if (json_is_string(json_object_get(report, "skipped")))
        ck_assert_int_eq(status, 1);
    else
        ck_assert(status == 0 && number(report, "instructions_per_pdu") > 0);
    json_decref(report);
    child_free(&child);
}
END_TEST

START_TEST(the_loop_that_codec_counts_rewrites_both_ids)
{
    struct child child;
    struct buffer path = {0};
    buffer_printf(&path, "%s/bin/henbgw-bench", test_build_root());
    child_start(&child, (const char *[]){buffer_text(&path), "--role", "codec", "3", NULL}, NULL);
    ck_assert_int_eq(child_wait(&child), 0);
    child_free(&child);
    buffer_free(&path);
}
END_TEST

START_TEST(an_interrupted_benchmark_cleans_up_and_reports_no_figure)
{
    struct child child;
    start(&child, "recovery", "10");
    while (!child_poll(&child) && strstr(buffer_text(&child.errors), "connecting") == NULL)
        usleep(1000);
    kill(child.pid, SIGINT);
    json_t *report = finish(&child, 1);
    ck_assert_str_eq(json_string_value(json_object_get(report, "error")), "interrupted");
    ck_assert_uint_eq(json_object_size(report), 1);
    json_decref(report);
}
END_TEST

START_TEST(a_bad_command_line_is_refused_by_name)
{
    static const char *const cases[][3] = {
        {"speed", "1", "unknown benchmark \"speed\""},
        {"--fast", "1", "unknown option \"--fast\""},
        {"relay", "101", "--size takes a number from 1 to 100"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct child child;
        start(&child, cases[i][0], cases[i][1]);
        ck_assert_int_eq(child_wait(&child), 2);
        ck_assert_ptr_nonnull(strstr(buffer_text(&child.errors), cases[i][2]));
        ck_assert_uint_eq(child.output.size, 0);
        child_free(&child);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("bench");
    TCase *tests = test_case(suite, "bench");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, a_benchmark_reports_its_fields_and_harms_no_ue, 0,
                        COUNT_OF(benchmarks));
    tcase_add_test(tests, codec_counts_instructions_or_says_why_it_cannot);
    tcase_add_test(tests, the_loop_that_codec_counts_rewrites_both_ids);
    tcase_add_test(tests, an_interrupted_benchmark_cleans_up_and_reports_no_figure);
    tcase_add_test(tests, a_bad_command_line_is_refused_by_name);
    return suite;
}
