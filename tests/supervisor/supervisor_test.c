/* The real supervisor over stand-ins for its children. */
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const children[] = {"gwmgr", "checkpoint", "sessmgr.0", "sessmgr.1"};
static struct gateway *gateway;

struct path {
    char text[4096];
};

static struct path path_in(const char *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

static void install(const char *program, const char *target)
{
    const struct path link = path_in(gateway_folder(gateway), program);
    unlink(link.text);
    ck_assert_int_eq(symlink(target, link.text), 0);
}

static void install_stand_in(const char *program)
{
    install(program, path_in(test_build_root(), "tests/supervisor/stand-in").text);
}

static void set_up(void)
{
    gateway = gateway_new();
    /* A copy, since henbgw looks for the others beside its real file. */
    const int from = open(path_in(test_build_root(), "bin/henbgw").text, O_RDONLY);
    const int to = creat(path_in(gateway_folder(gateway), "henbgw").text, 0700);
    ck_assert_int_gt(sendfile(to, from, NULL, 1 << 30), 0);
    close(from);
    close(to);
    install_stand_in("henbgw-gwmgr");
    install_stand_in("henbgw-sessmgr");
    install_stand_in("henbgw-checkpoint");
    gateway_set_binaries(gateway, gateway_folder(gateway));
    gateway_configure(gateway, GATEWAY_BARE_CONF "recovery: {hang_timeout: 1s}\n");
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

START_TEST(systemd_hears_of_readiness_life_and_the_stop)
{
    start();
    ck_assert(gateway_notified(gateway, "WATCHDOG=1"));
    ck_assert(!gateway_notified(gateway, "STOPPING=1"));
    gateway_stop(gateway);
    ck_assert(gateway_notified(gateway, "STOPPING=1"));
}
END_TEST

static const struct {
    int signal;
    const char *cause;
    const char *launch;
} deaths[] = {
    {SIGKILL, "was killed by signal 9", "sessmgr.1 is 2 after killed"},
    {SIGTERM, "was killed by signal 15", "sessmgr.1 is 2 after killed"},
    {SIGSTOP, "is stopped", "sessmgr.1 is 2 after killed"},
    {SIGABRT, "crashed with signal 6", "sessmgr.1 is 2 after fault"},
    {SIGUSR1, "hangs", "sessmgr.1 is 2 after fault"},
};

START_TEST(a_successor_is_told_whether_its_predecessor_was_at_fault)
{
    start();
    const pid_t other = gateway_pid(gateway, "sessmgr.0");
    gateway_kill(gateway, "sessmgr.1", deaths[_i].signal);
    gateway_wait_log(gateway, deaths[_i].launch);
    ck_assert_uint_eq(gateway_log_count(gateway, deaths[_i].cause), 1);
    ck_assert_int_eq(gateway_pid(gateway, "sessmgr.0"), other);
    gateway_stop(gateway);
}
END_TEST

START_TEST(restarts_back_off_only_after_short_lives_and_never_give_up)
{
    start();
    install("henbgw-sessmgr", "/bin/false");
    gateway_kill(gateway, "sessmgr.0", SIGKILL);
    gateway_wait_log(gateway, "backs off for 25 ms");
    gateway_wait_log(gateway, "backs off for 800 ms");
    install_stand_in("henbgw-sessmgr");
    gateway_wait_log(gateway, "sessmgr.0 runs again");

    /* Being found stopped takes it past its first second. */
    gateway_kill(gateway, "sessmgr.0", SIGSTOP);
    GATEWAY_WAIT(gateway, gateway_log_count(gateway, "sessmgr.0 runs again") == 2);
    ck_assert_ptr_null(strstr(strstr(gateway_log(gateway), "is stopped"), "backs off"));
    gateway_stop(gateway);
}
END_TEST

START_TEST(a_crash_in_the_store_has_it_checked_and_the_fourth_has_it_discarded)
{
    start();
    for (int crash = 1; crash <= 4; crash++) {
        ck_assert_uint_eq(gateway_log_count(gateway, "discards the store"), 0);
        gateway_kill(gateway, "sessmgr.0", SIGUSR2);
        char line[64];
        snprintf(line, sizeof line, "sessmgr.0 is %d after fault", crash + 1);
        gateway_wait_log(gateway, line);
        /* The check came before the successor. */
        ck_assert_uint_eq(gateway_log_count(gateway, "checkpoint runs again"), (size_t)crash);
    }
    gateway_wait_log(gateway, "checkpoint is 5 after planned, and discards the store");
    gateway_stop(gateway);
}
END_TEST

START_TEST(no_child_outlives_a_killed_supervisor_even_if_it_hangs)
{
    ck_assert_int_eq(prctl(PR_SET_CHILD_SUBREAPER, 1), 0);
    gateway_configure(gateway, GATEWAY_BARE_CONF "recovery: {hang_timeout: 10m}\n");
    start();
    pid_t pids[4];
    for (size_t i = 0; i < 4; i++)
        pids[i] = gateway_kill(gateway, children[i], SIGUSR1);
    gateway_kill(gateway, "henbgw", SIGKILL);
    ck_assert_int_eq(gateway_wait_exit(gateway), 128 + SIGKILL);
    for (size_t i = 0; i < 4; i++)
        GATEWAY_WAIT(gateway, waitpid(pids[i], NULL, WNOHANG) == pids[i]);
    start();
    gateway_stop(gateway);
}
END_TEST

START_TEST(a_stop_ends_in_status_0_although_the_manager_hangs)
{
    start();
    gateway_kill(gateway, "gwmgr", SIGSTOP);
    gateway_stop(gateway);
    ck_assert_uint_eq(gateway_log_count(gateway, "gwmgr is 2"), 0);
}
END_TEST

START_TEST(a_second_gateway_is_kept_out_of_either_folder)
{
    start();
    const char *key = _i == 0 ? "run_dir" : "state_dir";
    struct gateway *second = gateway_new();
    gateway_configure(second, GATEWAY_BARE_CONF "%s: %s/%s\n", key, gateway_folder(gateway),
                      _i == 0 ? "run" : "state");
    gateway_spawn(second);
    ck_assert_int_eq(gateway_wait_exit(second), 1);
    const char *refusal = strstr(gateway_log(second), "another henbgw is already running");
    ck_assert(refusal != NULL && strstr(refusal, key) != NULL);
    gateway_free(second);
    gateway_stop(gateway);
}
END_TEST

START_TEST(a_bad_configuration_exits_2_with_file_line_and_key)
{
    gateway_configure(gateway, GATEWAY_BARE_CONF "workres: 3\n");
    gateway_spawn(gateway);
    ck_assert_int_eq(gateway_wait_exit(gateway), 2);
    ck_assert_uint_eq(gateway_log_count(gateway, "henbgw.yaml:7:1: unknown key \"workres\""), 1);
    ck_assert_int_ne(access(path_in(gateway_folder(gateway), "run").text, F_OK), 0);
}
END_TEST

START_TEST(a_first_start_without_a_program_exits_1_and_names_it)
{
    install("henbgw-sessmgr", "/dev/null");
    gateway_spawn(gateway);
    ck_assert_int_eq(gateway_wait_exit(gateway), 1);
    ck_assert_uint_ge(gateway_log_count(gateway, "henbgw-sessmgr: Permission denied"), 1);
    ck_assert(!gateway_notified(gateway, "READY=1"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("supervisor");
    TCase *tests = test_case(suite, "supervisor");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, systemd_hears_of_readiness_life_and_the_stop);
    tcase_add_loop_test(tests, a_successor_is_told_whether_its_predecessor_was_at_fault, 0,
                        sizeof deaths / sizeof deaths[0]);
    tcase_add_test(tests, restarts_back_off_only_after_short_lives_and_never_give_up);
    tcase_add_test(tests, a_crash_in_the_store_has_it_checked_and_the_fourth_has_it_discarded);
    tcase_add_test(tests, no_child_outlives_a_killed_supervisor_even_if_it_hangs);
    tcase_add_test(tests, a_stop_ends_in_status_0_although_the_manager_hangs);
    tcase_add_loop_test(tests, a_second_gateway_is_kept_out_of_either_folder, 0, 2);
    tcase_add_test(tests, a_bad_configuration_exits_2_with_file_line_and_key);
    tcase_add_test(tests, a_first_start_without_a_program_exits_1_and_names_it);
    return suite;
}
