/* What a reload reports and puts in force, and what two nodes must share. */
#include "tests/conf/fixture.h"

#define POOL(tacs, mmes) ENBS(CITY("001-01", "0x101", tacs, mmes))
#define CLUSTERED MINIMAL CLUSTER("192.0.2.1", "192.0.2.2")
#define TWO_LISTENERS(access, x2)                                                                \
    "access: {address: 192.0.2.10, port: " access "}\nx2: {address: 192.0.2.10, port: " x2 "}\n" \
    "logical_enbs:\n" CITY("001-01", "1", "1", MME_A)

static const struct {
    const char *running;
    const char *next;
    const char *report;   /* "!" marks what needs a restart */
    const char *in_force; /* NULL: `next` as it is */
} reloads[] = {
    {MINIMAL, "# the same\n" MINIMAL "workers: 2", "", NULL},
    {POOL("1", MME_A), POOL("1-2", MME_B),
     "logical_enbs.city.tacs: 1 -> [1, 2]\n"
     "logical_enbs.city.mmes.a: removed\n"
     "logical_enbs.city.mmes.b: added\n",
     NULL},
    {POOL("1", MME_A "," MME_B), POOL("1", MME_B ", {name: a, address: 198.51.100.9}"),
     "logical_enbs.city.mmes.a.address: 198.51.100.1 -> 198.51.100.9\n"
     "logical_enbs.city.mmes: reordered\n",
     NULL},
    {POOL("1", MME_A), POOL("1-200", MME_A), "logical_enbs.city.tacs: 1 -> 200 entries\n", NULL},
    {MINIMAL, MINIMAL "x2: {address: 192.0.2.10}", "x2.address: added\n", NULL},
    {MINIMAL,
     MINIMAL "workers: 4\nsctp: {mtu: 1500}\nlimits: {pdu_size: 1M, ues: 5}\nmetrics: {}\n"
             "recovery: {store_size: 1G, retain_for: 5s}",
     "!workers: 2 -> 4\n"
     "!sctp.mtu: 1400 -> 1500\n"
     "!limits.pdu_size: 256KiB -> 1MiB\n"
     "limits.ues: 2000000 -> 5\n"
     "recovery.retain_for: 60s -> 5s\n"
     "!recovery.store_size: 16GiB -> 1GiB\n"
     "metrics: added\n",
     MINIMAL "limits: {ues: 5}\nrecovery: {retain_for: 5s}\nmetrics: {}"},
    {INSTANCES("[]"), INSTANCES("{plmn: 00101, instance: 3}"),
     "x2.en_gnbs.g.instances: [] -> {plmn: 001-01, instance: 3}\n", NULL},
    {CLUSTERED, MINIMAL, "!cluster: removed\n", CLUSTERED},
    {TWO_LISTENERS("1", "2"), TWO_LISTENERS("2", "1"), "!access.port: 1 -> 2\n!x2.port: 2 -> 1\n",
     TWO_LISTENERS("1", "2")},
};

START_TEST(a_reload_reports_each_change_and_holds_back_what_needs_a_restart)
{
    struct conf *running = fixture_parse(reloads[_i].running);
    struct conf *next = fixture_parse(reloads[_i].next);
    struct conf *wanted =
        fixture_parse(reloads[_i].in_force != NULL ? reloads[_i].in_force : reloads[_i].next);
    conf_changes changes = {0};
    conf_reconcile(running, next, &changes);

    struct buffer report = {0};
    VEC_EACH (change, changes)
        buffer_printf(&report, "%s%s: %s\n", change->needs_restart ? "!" : "", change->key,
                      change->description);
    ck_assert_str_eq(buffer_text(&report), reloads[_i].report);
    ck_assert_str_eq(next->resolved, wanted->resolved);
    ck_assert_uint_eq(next->workers, wanted->workers);
    ck_assert_uint_eq(conf_digest(next), conf_digest(wanted));
    buffer_free(&report);
    conf_changes_free(&changes);
    conf_free(running);
    conf_free(next);
    conf_free(wanted);
}

START_TEST(a_reload_keeps_the_warnings_about_the_operators_file)
{
    struct conf *running = fixture_parse(MINIMAL);
    struct conf *next = fixture_parse(MINIMAL "workers: 3\nlimits: {mme_queue_size: 1MiB}");
    char *warning = memory_string(next->warnings.items[0]);
    conf_changes changes = {0};
    conf_reconcile(running, next, &changes);
    ck_assert_str_eq(next->warnings.items[0], warning);
    free(warning);
    conf_changes_free(&changes);
    conf_free(running);
    conf_free(next);
}

static uint64_t digest_of(const char *text)
{
    struct conf *conf = fixture_parse(text);
    const uint64_t digest = conf_digest(conf);
    conf_free(conf);
    return digest;
}

START_TEST(the_digest_covers_what_nodes_share_and_nothing_else)
{
    const uint64_t plain = digest_of(MINIMAL);
    ck_assert_uint_eq(plain,
                      digest_of(CLUSTERED "state_dir: a\nrun_dir: b\nworkers: 9\n"
                                          "metrics: {}\nlog: {level: debug}\ntimers: {ue: 0.5m}"));
    ck_assert_uint_ne(plain, digest_of(MINIMAL "timers: {ue: 31s}"));
    ck_assert_uint_ne(plain, digest_of(MINIMAL "sctp: {stack: udp}"));
    ck_assert_uint_ne(plain, digest_of(POOL("[1, 2]", MME_B)));
}

void add_reconcile_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "reconcile");
    tcase_add_loop_test(tests, a_reload_reports_each_change_and_holds_back_what_needs_a_restart, 0,
                        COUNT_OF(reloads));
    tcase_add_test(tests, a_reload_keeps_the_warnings_about_the_operators_file);
    tcase_add_test(tests, the_digest_covers_what_nodes_share_and_nothing_else);
}
