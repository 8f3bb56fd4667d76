/* The real processes together, without traffic. */
#include "base/identity.h"
#include "base/memory.h"
#include "ipc/state.pb-c.h"
#include "store/store.h"
#include "tests/store/forge.h"
#include "tests/support/disk.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const children[] = {"gwmgr", "checkpoint", "sessmgr.0", "sessmgr.1"};
static struct gateway *gateway;

struct path {
    char text[128];
};

static struct path own(const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", gateway_folder(gateway), name);
    return path;
}

static void set_up(void)
{
    gateway = gateway_new();
    gateway_configure(gateway, GATEWAY_BARE_CONF);
}

static void tear_down(void)
{
    gateway_free(gateway);
}

static void start(void)
{
    gateway_spawn(gateway);
    gateway_wait_ready(gateway);
}

static void command(const char *words)
{
    json_decref(gateway_cli(gateway, "%s", words));
}

static bool shows(const char *words, const char *text)
{
    struct buffer output = {0};
    const bool found =
        gateway_cli_run(gateway, words, &output) == 0 && strstr(buffer_text(&output), text) != NULL;
    buffer_free(&output);
    return found;
}

static bool has_status_line(const char *process, const char *wanted)
{
    char line[256];
    snprintf(line, sizeof line, "/proc/%d/status", gateway_pid(gateway, process));
    FILE *status = fopen(line, "re");
    ck_assert_ptr_nonnull(status);
    bool found = false;
    while (!found && fgets(line, sizeof line, status) != NULL)
        found = strcmp(line, wanted) == 0;
    fclose(status);
    return found;
}

static void ignore_record(void *user, const struct record *change)
{
    (void)user;
    (void)change;
}

static bool is_stored(uint32_t source)
{
    Ipc__Mark mark = {.source = source};
    struct error error;
    return store_read(own("state").text, 0, 1, 0, &mark, ignore_record, NULL, &error) == STORE_OK &&
           mark.run != 0;
}

static bool is_all_stored(void)
{
    return is_stored(0) && is_stored(1) && is_stored(SOURCE_MANAGER);
}

START_TEST(the_gateway_runs_with_the_least_rights_and_stops_with_nothing_left_to_wait_for)
{
    start();
    for (size_t i = 1; i < COUNT_OF(children); i++) {
        ck_assert(has_status_line(children[i], "CapPrm:\t0000000000000000\n"));
        ck_assert(has_status_line(children[i], "NoNewPrivs:\t1\n"));
    }
    glob_t sockets;
    ck_assert_int_eq(glob(own("run/*").text, 0, NULL, &sockets), 0);
    for (size_t i = 0; i < sockets.gl_pathc; i++) {
        struct stat status;
        ck_assert_int_eq(stat(sockets.gl_pathv[i], &status), 0);
        ck_assert_uint_eq(status.st_mode & S_IRWXO, 0);
    }
    globfree(&sockets);

    const pid_t manager = gateway_pid(gateway, "gwmgr");
    gateway_stop(gateway);
    ck_assert_int_ne(kill(manager, 0), 0);
    ck_assert_uint_eq(gateway_log_count(gateway, "gave up waiting"), 0);
    ck_assert_uint_eq(gateway_log_count(gateway, " error "), 0);
    ck_assert(is_all_stored());
}
END_TEST

START_TEST(a_port_in_use_ends_the_first_start_with_its_cause)
{
    const int rival = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const struct sockaddr_in address = {.sin_family = AF_INET,
                                        .sin_addr.s_addr = htonl(INADDR_LOOPBACK),
                                        .sin_port = htons(gateway_port(gateway, "access"))};
    ck_assert_int_eq(bind(rival, (const struct sockaddr *)&address, sizeof address), 0);
    gateway_spawn(gateway);
    ck_assert_int_eq(gateway_wait_exit(gateway), 1);
    ck_assert_uint_eq(gateway_log_count(gateway, "in use"), 1);
    close(rival);
}
END_TEST

START_TEST(each_child_comes_back_alone_after_a_kill)
{
    start();
    pid_t pids[COUNT_OF(children)];
    for (size_t i = 0; i < COUNT_OF(children); i++)
        pids[i] = gateway_pid(gateway, children[i]);
    for (size_t victim = 0; victim < COUNT_OF(children); victim++) {
        kill(pids[victim], SIGKILL);
        GATEWAY_WAIT(gateway, gateway_log_count(gateway, "runs again") == victim + 1);
        for (size_t i = 0; i < COUNT_OF(children); i++)
            ck_assert((gateway_pid(gateway, children[i]) != pids[i]) == (i == victim));
        pids[victim] = gateway_pid(gateway, children[victim]);
    }
    gateway_stop(gateway);
    ck_assert_uint_eq(gateway_log_count(gateway, "gave up waiting"), 0);
}
END_TEST

START_TEST(restart_all_replaces_one_process_at_a_time_and_the_supervisor_keeps_its_pid)
{
    start();
    const pid_t supervisor = gateway_pid(gateway, "henbgw");
    command("restart all");
    static const char *const steps[] = {
        "restarting checkpoint", "checkpoint runs again", "restarting sessmgr.0",
        "sessmgr.0 runs again",  "restarting sessmgr.1",  "sessmgr.1 runs again",
        "restarting gwmgr",      "gwmgr runs again",      "has taken over as the supervisor",
    };
    const char *at = gateway_log(gateway);
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        at = strstr(at, steps[i]);
        ck_assert_msg(at != NULL, "\"%s\" is missing or out of order", steps[i]);
    }
    ck_assert_int_eq(gateway_pid(gateway, "henbgw"), supervisor);
    ck_assert_uint_eq(gateway_log_count(gateway, "warn henbgw"), 0);

    /* The new supervisor has the children, and the configuration. */
    ck_assert_int_eq(unlink(gateway_conf_path(gateway)), 0);
    gateway_kill(gateway, "gwmgr", SIGKILL);
    GATEWAY_WAIT(gateway, gateway_log_count(gateway, "gwmgr runs again") == 2);
    gateway_stop(gateway);
}
END_TEST

START_TEST(a_new_manager_gets_the_configuration_in_force_and_not_the_file)
{
    start();
    gateway_configure(gateway, GATEWAY_BARE_CONF "overload: {default_percent: 37}\n");
    gateway_kill(gateway, "henbgw", SIGHUP);
    gateway_wait_log(gateway, "overload.default_percent: 100 -> 37");
    gateway_configure(gateway, GATEWAY_BARE_CONF "overload: {default_percent: [\n");
    gateway_kill(gateway, "henbgw", SIGHUP);
    gateway_wait_log(gateway, "reload failed, and nothing changed");

    gateway_kill(gateway, "gwmgr", SIGKILL);
    gateway_wait_log(gateway, "gwmgr runs again");
    gateway_configure(gateway, GATEWAY_BARE_CONF);
    ck_assert(shows("--json show config", "37"));
    command("reload");
    gateway_wait_log(gateway, "overload.default_percent: 37 -> 100");
    gateway_stop(gateway);
}
END_TEST

START_TEST(a_log_level_reaches_the_supervisor_and_the_next_manager)
{
    start();
    command("set log-level warn");
    command("restart manager");
    gateway_stop(gateway);
    ck_assert_uint_eq(gateway_log_count(gateway, "listening for cells"), 1);
    ck_assert_uint_eq(gateway_log_count(gateway, "as planned"), 0);
}
END_TEST

START_TEST(a_newer_store_ends_the_start_and_is_left_untouched)
{
    start();
    gateway_stop(gateway);
    store_forge_format(own("state").text, STORE_FORMAT + 1);
    struct stat before;
    struct stat after;
    ck_assert_int_eq(stat(own("state/store/data.mdb").text, &before), 0);
    gateway_spawn(gateway);
    ck_assert_int_eq(gateway_wait_exit(gateway), 1);
    ck_assert_uint_eq(gateway_log_count(gateway, "newer format"), 1);
    ck_assert_int_eq(stat(own("state/store/data.mdb").text, &after), 0);
    ck_assert_mem_eq(&before.st_mtim, &after.st_mtim, sizeof before.st_mtim);
}
END_TEST

static void count_ue(void *count, const struct record *change)
{
    if (section_table(change->tag) != TABLE_UES)
        return;
    Ipc__Ue *ue = ipc__ue__unpack(NULL, change->data.size, change->data.data);
    ck_assert_ptr_nonnull(ue);
    ck_assert_uint_eq(enb_id_from_key(ue->cell).value & ~1U, 0x1000);
    ipc__ue__free_unpacked(ue, NULL);
    ++*(size_t *)count;
}

/* Written by version 0.1.0, which was stopped with mme-a drained and six UEs on two cells. */
START_TEST(a_store_of_format_1_opens)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/tests/data/store-1/data.mdb", test_source_root());
    ck_assert(mkdir(own("state").text, 0700) == 0 && mkdir(own("state/store").text, 0700) == 0);
    const int from = open(buffer_text(&path), O_RDONLY | O_CLOEXEC);
    const int to = creat(own("state/store/data.mdb").text, 0600);
    ck_assert_int_gt(sendfile(to, from, NULL, 1 << 30), 0);
    close(from);
    close(to);
    buffer_free(&path);

    size_t ues = 0;
    struct error error;
    ck_assert_int_eq(
        store_read(own("state").text, 0, 1, SHARD_COUNT, &(Ipc__Mark){0}, count_ue, &ues, &error),
        STORE_OK);
    ck_assert_uint_eq(ues, 6);
    start();
    json_t *answer = gateway_cli(gateway, "show mmes");
    ck_assert(json_is_true(
        json_object_get(json_array_get(json_object_get(answer, "mmes"), 0), "drained")));
    json_decref(answer);
    gateway_stop(gateway);
    ck_assert_uint_eq(gateway_log_count(gateway, "store"), 0);
}
END_TEST

static void cut_store_short(void)
{
    ck_assert_int_eq(truncate(own("state/store/data.mdb").text, 2 * sysconf(_SC_PAGESIZE)), 0);
}

static void expect_store_replaced(void)
{
    gateway_wait_log(gateway, "the gateway starts with an empty one");
    GATEWAY_WAIT(gateway, is_all_stored());
    gateway_stop(gateway);
    glob_t kept;
    ck_assert_int_eq(glob(own("state/store.damaged-*/data.mdb").text, 0, NULL, &kept), 0);
    ck_assert_uint_eq(kept.gl_pathc, 1);
    globfree(&kept);
}

START_TEST(a_damaged_store_is_moved_aside_before_anyone_reads_it)
{
    start();
    gateway_stop(gateway);
    cut_store_short();
    start();
    expect_store_replaced();
    ck_assert_uint_eq(gateway_log_count(gateway, "warn henbgw"), 0);
}
END_TEST

START_TEST(a_store_that_is_damaged_under_a_running_gateway_is_replaced_and_filled_again)
{
    /* LMDB is to crash as it would in service, with no sanitizer's report. */
    setenv("ASAN_OPTIONS", "handle_sigbus=0:handle_segv=0", 1);
    start();
    GATEWAY_WAIT(gateway, is_all_stored());
    cut_store_short();
    gateway_kill(gateway, "sessmgr.0", SIGKILL);
    expect_store_replaced();
}
END_TEST

START_TEST(a_disk_that_is_full_at_the_start_raises_an_alarm_that_ends_by_itself)
{
    disk_mount(own("state").text, 8 << 20);
    disk_fill(own("state").text);
    start();
    GATEWAY_WAIT(gateway, shows("show alarms", "No space left on device"));
    disk_relieve(own("state").text);
    GATEWAY_WAIT(gateway, is_all_stored());
    GATEWAY_WAIT(gateway, !shows("show alarms", "No space left on device"));
    gateway_stop(gateway);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("process");
    TCase *tests = test_case(suite, "life");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests,
                   the_gateway_runs_with_the_least_rights_and_stops_with_nothing_left_to_wait_for);
    tcase_add_test(tests, a_port_in_use_ends_the_first_start_with_its_cause);
    tcase_add_test(tests, each_child_comes_back_alone_after_a_kill);
    tcase_add_test(tests,
                   restart_all_replaces_one_process_at_a_time_and_the_supervisor_keeps_its_pid);
    tcase_add_test(tests, a_new_manager_gets_the_configuration_in_force_and_not_the_file);
    tcase_add_test(tests, a_log_level_reaches_the_supervisor_and_the_next_manager);

    tests = test_case(suite, "store");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_newer_store_ends_the_start_and_is_left_untouched);
    if (sizeof(size_t) == 8 && BYTE_ORDER == LITTLE_ENDIAN)
        tcase_add_test(tests, a_store_of_format_1_opens);
    else
        test_skipped("a store of format 1", "its file is that of a 64-bit little-endian machine");
    tcase_add_test(tests, a_damaged_store_is_moved_aside_before_anyone_reads_it);
    tcase_add_test(tests,
                   a_store_that_is_damaged_under_a_running_gateway_is_replaced_and_filled_again);
    const char *obstacle = disk_unavailable();
    if (obstacle == NULL)
        tcase_add_test(tests, a_disk_that_is_full_at_the_start_raises_an_alarm_that_ends_by_itself);
    else
        test_skipped("a gateway on a full disk", obstacle);
    return suite;
}
