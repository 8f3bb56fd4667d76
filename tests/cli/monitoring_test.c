/* /metrics and /healthz, the alert rules, and the alarms. */
#include "gwmgr/control/control.h"
#include "tests/cli/rig.h"
#include "tools/cli/view.h"

#include <fnmatch.h>
#include <limits.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#define RULES "packaging/prometheus/henbgw.rules.yml"

static char promtool[PATH_MAX];

static bool find_promtool(void)
{
    char *folders = memory_string(getenv("PATH") != NULL ? getenv("PATH") : ""), *rest = NULL;
    bool found = false;
    for (const char *folder = test_build_root(); folder != NULL && !found;
         folder = strtok_r(rest == NULL ? folders : NULL, ":", &rest)) {
        snprintf(promtool, sizeof promtool, "%s/promtool", folder);
        found = access(promtool, X_OK) == 0;
    }
    free(folders);
    return found;
}

static void run_promtool(const char *verb, const char *noun, const char *file, const char *input)
{
    struct child child;
    child_start(&child, (const char *[]){promtool, verb, noun, file, NULL}, input);
    ck_assert_msg(child_wait(&child) == 0, "%.1500s%.1500s", buffer_text(&child.output),
                  buffer_text(&child.errors));
    child_free(&child);
}

/* -1 where nothing listens. */
static int connect_to(uint16_t port)
{
    const struct sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
    const int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(client, (const struct sockaddr *)&address, sizeof address) == 0)
        return client;
    close(client);
    return -1;
}

/* Returns the body, which the caller frees. */
static char *fetch(struct rig *rig, const char *port_name, const char *request, int status)
{
    struct child reader = {.pipes = {connect_to(gateway_port(rig->gateway, port_name)), -1}};
    ck_assert_int_ge(reader.pipes[0], 0);
    dprintf(reader.pipes[0], "%s HTTP/1.0\r\n\r\n", request);
    RIG_AWAIT(rig, (child_poll(&reader), reader.pipes[0] < 0));
    const char *response = buffer_text(&reader.output);
    ck_assert_ptr_nonnull(strstr(response, "\r\n\r\n"));
    ck_assert_int_eq(strtol(response + strlen("HTTP/1.x"), NULL, 10), status);
    char *body = memory_string(strstr(response, "\r\n\r\n") + 4);
    child_free(&reader);
    return body;
}

static void expect_sample(const char *metrics, const char *sample)
{
    char line[256];
    snprintf(line, sizeof line, "\nhenbgw_%s\n", sample);
    ck_assert_msg(strstr(metrics, line) != NULL, "no sample %s", sample);
}

static size_t count_lines(const char *text)
{
    size_t count = 0;
    for (; (text = strchr(text, '\n')) != NULL; text++)
        count++;
    return count;
}

/* Each name that follows `mark` in `text` must stand in `other`, between `before` and `after`. */
static void expect_names_in(const char *text, const char *mark, const char *other,
                            const char *before, const char *after)
{
    for (const char *at = text; (at = strstr(at, mark)) != NULL;) {
        char wanted[128];
        at += strlen(mark);
        snprintf(wanted, sizeof wanted, "%s%.*s%s", before,
                 (int)strspn(at, "abcdefghijklmnopqrstuvwxyz0123456789_"), at, after);
        ck_assert_msg(strstr(other, wanted) != NULL, "%s is missing", wanted);
    }
}

START_TEST(metrics_follow_the_gateway_and_do_not_grow_with_cells)
{
    struct rig rig;
    rig_open(&rig, "metrics: {address: 127.0.0.1, port: @http@}");
    char *before = fetch(&rig, "http", "GET /metrics", 200);
    sim_add_cells_of(rig.sim, rig.conf, 6, NULL);
    RIG_AWAIT(&rig, sim_totals(rig.sim)->cells_ready == 10);
    json_decref(rig_json(&rig, "drain mme mme-b", 0));
    rig_attach(&rig, 0);
    json_decref(rig_json(&rig, "start overload mme-a percent 30", 0));
    RIG_AWAIT(&rig, rig_number(&rig, "show status", "alarms") == 1);

    char *metrics = fetch(&rig, "http", "GET /metrics", 200);
    ck_assert_uint_eq(count_lines(metrics), count_lines(before));
    expect_sample(metrics, "cells{logical_enb=\"city\"} 10");
    expect_sample(metrics, "ues 1");
    expect_sample(metrics, "messages_total{procedure=\"initialUEMessage\",direction=\"to_mme\"} 1");
    expect_sample(metrics, "mme_ues{logical_enb=\"city\",mme=\"mme-a\"} 1");
    expect_sample(metrics, "mme_drained{logical_enb=\"city\",mme=\"mme-b\"} 1");
    expect_sample(metrics, "mme_overload_ratio{logical_enb=\"city\",mme=\"mme-a\"} 0.3");
    expect_sample(metrics, "mme_throttled_cells{logical_enb=\"city\",mme=\"mme-a\"} 3");
    expect_sample(metrics, "alarms{alarm=\"mme_overloaded\",severity=\"warning\"} 1");
    expect_sample(metrics, "worker_protected{worker=\"1\"} 1");
    ck_assert_ptr_null(strstr(metrics, "\nhenbgw_relay_latency_seconds_count 0\n"));
    if (access(promtool, X_OK) == 0)
        run_promtool("check", "metrics", NULL, metrics);

    char *page = rig_read_file("docs/monitoring.md"), *rules = rig_read_file(RULES);
    expect_names_in(metrics, "# TYPE ", page, "`", "`");
    expect_names_in(metrics, "alarm=\"", page, "`", "`");
    expect_names_in(rules, "henbgw_", metrics, "\nhenbgw_", "");
    free(page);
    free(rules);
    free(before);
    free(metrics);
    rig_close(&rig);
}
END_TEST

START_TEST(the_metrics_of_x2_and_iu_are_well_formed_and_documented)
{
    struct rig rig;
    rig_open(&rig,
             "metrics: {address: 127.0.0.1, port: @http@}\n"
             "x2:\n"
             "  address: 127.0.0.1\n"
             "  udp_port: @x2@\n"
             "  enbs: [{name: hill, id: 001-01/macro/7, address: 127.0.0.1, udp_port: @hill@}]\n"
             "  en_gnbs:\n"
             "    - {name: one, listen: {address: 127.0.0.1, udp_port: @one@},\n"
             "       peer: {address: 127.0.0.1, udp_port: @gnb@}}\n"
             "    - {name: two, listen: {address: 127.0.0.1, udp_port: @two@},\n"
             "       peer: {address: 127.0.0.1, udp_port: @gnb2@}}\n"
             "iu: [{name: cs, listen: {address: 127.0.0.1, udp_port: @iu@},\n"
             "      peer: {address: 127.0.0.1, udp_port: @msc@}}]");
    char *metrics = fetch(&rig, "http", "GET /metrics", 200);
    expect_sample(metrics, "x2_peers 0");
    expect_sample(metrics, "x2_enb_up{enb=\"hill\"} 0");
    expect_sample(metrics, "gnb_additions_total{gnb=\"two\",outcome=\"rejected_path\"} 0");
    expect_sample(metrics, "iu_empty_requests_total{link=\"cs\",toward=\"core\"} 0");
    expect_sample(metrics, "service_pauses_total{service=\"endc\"} 0");
    if (access(promtool, X_OK) == 0)
        run_promtool("check", "metrics", NULL, metrics);
    char *page = rig_read_file("docs/monitoring.md");
    expect_names_in(metrics, "# TYPE ", page, "`", "`");
    free(page);
    free(metrics);
    rig_close(&rig);
}
END_TEST

START_TEST(the_http_server_is_off_until_configured_and_follows_reloads)
{
    struct rig rig;
    rig_open(&rig, "");
    const uint16_t first = gateway_port(rig.gateway, "first");
    ck_assert_int_eq(connect_to(first), -1);
    rig_configure(&rig, "metrics: {address: 127.0.0.1, port: @first@}");
    json_decref(rig_json(&rig, "reload", 0));
    const int idle = connect_to(first);
    char *health = fetch(&rig, "first", "GET /healthz", 200);
    ck_assert_str_eq(health, "serving\n");
    free(health);
    free(fetch(&rig, "first", "GET /", 404));
    free(fetch(&rig, "first", "DELETE /metrics", 405));

    const int taken = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const struct sockaddr_in address = {
        AF_INET, htons(gateway_port(rig.gateway, "second")), {htonl(INADDR_LOOPBACK)}, {0}};
    ck_assert_int_eq(bind(taken, (const struct sockaddr *)&address, sizeof address), 0);
    rig_configure(&rig, "metrics: {address: 127.0.0.1, port: @second@}");
    json_t *refusal = rig_json(&rig, "reload", 1);
    ck_assert_ptr_nonnull(strstr(member_text(refusal, "error"), "Address already in use"));
    json_decref(refusal);
    free(fetch(&rig, "first", "GET /healthz", 200));

    close(taken);
    json_decref(rig_json(&rig, "reload", 0));
    free(fetch(&rig, "second", "HEAD /metrics", 200));
    ck_assert_int_eq(connect_to(first), -1);
    close(idle);
    rig_close(&rig);
}
END_TEST

START_TEST(the_alert_rules_fire_as_their_tests_say)
{
    ck_assert_int_eq(chdir(test_source_root()), 0);
    run_promtool("check", "rules", RULES, NULL);
    run_promtool("test", "rules", "tests/cli/rules_test.yml", NULL);
    char *rules = rig_read_file(RULES), *tests = rig_read_file("tests/cli/rules_test.yml");
    char *page = rig_read_file("docs/monitoring.md");
    for (const char *at = rules; (at = strstr(at, "alert: ")) != NULL; at++) {
        char name[64];
        ck_assert_int_eq(sscanf(at, "alert: %63s", name), 1);
        ck_assert_msg(strstr(tests, name) != NULL && strstr(page, name) != NULL, "%s", name);
    }
    free(rules);
    free(tests);
    free(page);
}
END_TEST

/* States that are slow or hard to bring about in real processes. */
struct scene {
    struct shell shell;
    struct gwmgr core;
    struct journal worker;
    struct process_view process;
};

static void fill_disk(struct scene *scene)
{
    error_set(&scene->core.store.error, "No space left on device");
}

static void silence_store(struct scene *scene)
{
    scene->core.now_ms += 6000;
}

static void move_store(struct scene *scene)
{
    error_set(&scene->core.store.moved_to, "/var/lib/henbgw/damaged");
}

static void break_protection(struct scene *scene)
{
    scene->worker.held.broken = true;
}

static void shed(struct scene *scene)
{
    scene->worker.shedding.cut = 2;
}

static void back_off(struct scene *scene)
{
    scene->process.backing_off = true;
}

static void set_aside(struct scene *scene)
{
    scene->core.counters.drops[DROP_SET_ASIDE] = 1;
}

static void fill_up(struct scene *scene)
{
    scene->worker.ues = 10;
}

static const struct {
    void (*cause)(struct scene *scene);
    const char *alarm;
    const char *level;
} troubles[] = {
    {fill_disk, "store_failing store", "error"},
    {silence_store, "store_silent store", "error"},
    {move_store, "store_moved_aside store", "warn"},
    {break_protection, "worker_unprotected sessmgr.0", "error"},
    {shed, "shedding sessmgr.0", "warn"},
    {back_off, "restarts_backing_off gwmgr", "error"},
    {set_aside, "events_set_aside workers", "warn"},
    {fill_up, "limit_reached limits.ues", "warn"},
};

static void calm(struct scene *scene)
{
    static const struct conf conf = {.workers = 1, .admission.max_cells = 10, .limits.ues = 10};
    memset(scene, 0, sizeof *scene);
    scene->core.conf = scene->shell.conf = &conf;
    scene->core.workers = &scene->worker;
    scene->shell.core = &scene->core;
    scene->shell.log = (struct log){"gwmgr", LOG_LEVEL_WARN, LOG_FORMAT_TEXT};
    scene->shell.processes.items = &scene->process;
    scene->shell.processes.count = 1;
}

START_TEST(an_alarm_is_logged_once_when_raised_and_once_when_cleared)
{
    static struct scene scene;
    struct alarms *alarms = alarms_new();
    char path[] = "/tmp/henbgw-log-XXXXXX";
    const int saved = dup(STDERR_FILENO);
    ck_assert_int_ge(dup2(mkstemp(path), STDERR_FILENO), 0);
    calm(&scene);
    alarms_update(alarms, &scene.shell);
    troubles[_i].cause(&scene);
    for (int i = 0; i < 100 && alarms_count(alarms) == 0; i++, poll(NULL, 0, 20))
        alarms_update(alarms, &scene.shell);
    alarms_update(alarms, &scene.shell);
    const size_t raised = alarms_count(alarms);
    calm(&scene);
    alarms_update(alarms, &scene.shell);
    alarms_update(alarms, &scene.shell);
    dup2(saved, STDERR_FILENO);
    char *log = rig_read_file(path), pattern[256];
    unlink(path);

    ck_assert_uint_eq(raised, 1);
    ck_assert_uint_eq(alarms_count(alarms), 0);
    ck_assert_uint_eq(count_lines(log), 2);
    snprintf(pattern, sizeof pattern, "* %s gwmgr alarm raised: %s: ?*\n* alarm cleared: %s\n",
             troubles[_i].level, troubles[_i].alarm, troubles[_i].alarm);
    ck_assert_msg(fnmatch(pattern, log, 0) == 0, "%s", log);
    free(log);
    alarms_free(alarms);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-monitoring");
    TCase *http = test_case(suite, "http");
    tcase_add_test(http, metrics_follow_the_gateway_and_do_not_grow_with_cells);
    tcase_add_test(http, the_metrics_of_x2_and_iu_are_well_formed_and_documented);
    tcase_add_test(http, the_http_server_is_off_until_configured_and_follows_reloads);
    tcase_add_loop_test(test_case(suite, "alarms"),
                        an_alarm_is_logged_once_when_raised_and_once_when_cleared, 0,
                        COUNT_OF(troubles));
    if (find_promtool())
        tcase_add_test(test_case(suite, "rules"), the_alert_rules_fire_as_their_tests_say);
    else
        test_skipped("promtool's checks of the metrics and the rules", "promtool is not installed");
    return suite;
}
