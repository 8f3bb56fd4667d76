/* Reloads that take long. A named pipe in the file's place stands for a slow name server. */
#include "tests/cli/rig.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Returns the pipe that a reload now waits on. The file is back in place, with `extra`. */
static int stall_a_reload(struct rig *rig, const char *extra)
{
    int writer;
    ck_assert_int_eq(unlink("henbgw.yaml"), 0);
    ck_assert_int_eq(mkfifo("henbgw.yaml", 0600), 0);
    gateway_kill(rig->gateway, "henbgw", SIGHUP);
    GATEWAY_WAIT(rig->gateway,
                 (writer = open("henbgw.yaml", O_WRONLY | O_NONBLOCK | O_CLOEXEC)) >= 0);
    ck_assert_int_eq(unlink("henbgw.yaml"), 0);
    rig_configure(rig, extra);
    return writer;
}

static void queue_a_reload(struct rig *rig, struct child *cli)
{
    const char *const line = "a reload waits for the one before it";
    const size_t before = gateway_log_count(rig->gateway, line);
    rig_start_cli(rig, cli, false, "reload");
    RIG_AWAIT(rig, gateway_log_count(rig->gateway, line) > before);
}

START_TEST(a_slow_reload_holds_up_no_ue_and_the_next_one_reads_the_file_anew)
{
    struct rig rig;
    struct child gone, cli;
    rig_open(&rig, "");
    const int writer = stall_a_reload(&rig, "overload: {default_percent: 37}");
    rig_attach(&rig, 0);
    queue_a_reload(&rig, &gone);
    ck_assert_int_eq(kill(gone.pid, SIGTERM), 0);
    queue_a_reload(&rig, &cli);

    dprintf(writer, "nonsense: 1\n");
    close(writer);
    ck_assert_int_eq(rig_await_child(&rig, &cli), 0);
    ck_assert_ptr_nonnull(strstr(buffer_text(&cli.output), "100 -> 37"));
    ck_assert_uint_eq(gateway_log_count(rig.gateway, "reload failed"), 1);
    ck_assert_uint_eq(gateway_log_count(rig.gateway, "reloaded "), 1);
    waitpid(gone.pid, NULL, 0);
    child_free(&gone);
    child_free(&cli);
    rig_close(&rig);
}
END_TEST

START_TEST(a_stop_does_not_wait_for_a_slow_reload)
{
    struct rig rig;
    struct child cli;
    rig_open(&rig, "");
    const int writer = stall_a_reload(&rig, "");
    queue_a_reload(&rig, &cli);
    const pid_t manager = gateway_pid(rig.gateway, "gwmgr");
    gateway_kill(rig.gateway, "henbgw", SIGTERM);
    ck_assert_int_eq(rig_await_child(&rig, &cli), 1);
    ck_assert_ptr_nonnull(strstr(buffer_text(&cli.errors), "the manager is stopping"));
    RIG_AWAIT(&rig, kill(manager, 0) != 0);
    ck_assert_int_eq(gateway_wait_exit(rig.gateway), 0);
    ck_assert_msg(gateway_log_count(rig.gateway, "kill") == 0, "%.3000s", gateway_log(rig.gateway));
    close(writer);
    child_free(&cli);
    sim_net_close(rig.net);
    conf_free(rig.conf);
    gateway_free(rig.gateway);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-reload");
    TCase *tests = test_case(suite, "reload");
    tcase_add_test(tests, a_slow_reload_holds_up_no_ue_and_the_next_one_reads_the_file_anew);
    tcase_add_test(tests, a_stop_does_not_wait_for_a_slow_reload);
    return suite;
}
