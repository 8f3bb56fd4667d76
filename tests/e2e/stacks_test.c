/* One scenario on every SCTP stack, and what only the kernel's stack can do. */
#include "tests/e2e/stage.h"
#include "tests/support/uml.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define PROGRAM "tests/test-e2e-stacks"
#define GATEWAY_PROGRAMS \
    "bin/henbgw bin/henbgw-checkpoint bin/henbgw-cli bin/henbgw-gwmgr bin/henbgw-sessmgr"
#define UES 48
#define MMES 3

/* Returns the number of a load that is under way. */
static uint32_t attach_and_page(void)
{
    stage_run(stage_attach(UES), "page,ping");
    ck_assert_uint_eq(stage.totals->counts[SIM_PAGINGS_ANSWERED], UES);
    return stage_start_traffic();
}

static void expect_nothing_lost(uint32_t traffic)
{
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    stage_expect_served((struct crowd){0, UES});
    stage_expect_undisturbed();
}

static void expect_shutdown_seen(void)
{
    STAGE_WAIT(stage.totals->cells_ready == 0 && stage.totals->enbs_ready == 0);
    ck_assert_uint_ge(sim_net_ends(stage.net, ASSOC_END_CLOSED), stage.plan.cells + MMES);
}

static void play_scenario(void)
{
    const uint32_t traffic = attach_and_page();
    stage_kill("sessmgr.1", SIGKILL);
    expect_nothing_lost(traffic);
    stage_expect_agreement();
    ck_assert_uint_eq(stage.totals->ues_at_cells, UES);
    stage_stop_gateway();
    expect_shutdown_seen();
    stage_free();
}

static const char *const loopbacks[] = {"127.0.0.1", "'::1'"};

START_TEST(the_scenario_runs_on_udp)
{
    stage_open((struct stage_plan){.gateway_address = loopbacks[_i]});
    play_scenario();
}
END_TEST

static bool has_ipv6_loopback(void)
{
    const struct sockaddr_in6 address = {.sin6_family = AF_INET6, .sin6_addr = in6addr_loopback};
    const int probe = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool bound = bind(probe, (const struct sockaddr *)&address, sizeof address) == 0;
    close(probe);
    return bound;
}

START_TEST(the_scenario_runs_on_raw_between_two_hosts)
{
    struct netns *lan = netns_new_lan();
    struct netns *gateway = netns_new();
    struct netns *peers = netns_new();
    netns_join(gateway, lan, "eth0", "192.0.2.1/24 2001:db8::1/64");
    netns_join(peers, lan, "eth0", "192.0.2.2/24 2001:db8::2/64");
    stage_open((struct stage_plan){.stack = "raw",
                                   .gateway_address = _i == 0 ? "192.0.2.1" : "'2001:db8::1'",
                                   .peer_address = _i == 0 ? "192.0.2.2" : "'2001:db8::2'",
                                   .gateway_host = gateway,
                                   .peer_host = peers});
    play_scenario();
    netns_free(peers);
    netns_free(gateway);
    netns_free(lan);
}
END_TEST

START_TEST(the_scenario_runs_on_kernel)
{
    stage_open((struct stage_plan){.stack = "kernel"});
    play_scenario();
}
END_TEST

START_TEST(multi_homed_associations_outlive_their_first_path)
{
    struct netns *lans[] = {netns_new_lan(), netns_new_lan()};
    struct netns *gateway = netns_new();
    struct netns *peers = netns_new();
    netns_join(gateway, lans[0], "eth0", "192.0.2.1/24");
    netns_join(gateway, lans[1], "eth1", "198.51.100.1/24");
    netns_join(peers, lans[0], "eth0", "192.0.2.2/24");
    netns_join(peers, lans[1], "eth1", "198.51.100.2/24");
    stage_open((struct stage_plan){
        .stack = "kernel",
        .sctp = "heartbeat: 100ms, rto_initial: 200ms, rto_min: 100ms, rto_max: 400ms, "
                "max_retransmissions: 20",
        .gateway_address = "192.0.2.1, 198.51.100.1",
        .peer_address = "192.0.2.2, 198.51.100.2",
        .gateway_host = gateway,
        .peer_host = peers,
        .cells = 4});
    const struct crowd before = stage_attach(UES);
    netns_cut(gateway, lans[0], true);
    stage_expect_served(before);
    stage_kill("sessmgr.0", SIGKILL);
    stage_run(before, "page,ping");
    stage_expect_undisturbed();
    stage_expect_agreement();
    stage_stop_gateway();
    expect_shutdown_seen();
    stage_free();
    netns_free(peers);
    netns_free(gateway);
    netns_free(lans[1]);
    netns_free(lans[0]);
}
END_TEST

START_TEST(associations_and_ues_outlive_a_killed_manager)
{
    stage_open((struct stage_plan){.stack = "kernel"});
    const struct crowd standing = stage_attach(UES);
    for (int round = 0; round < 2; round++) {
        const pid_t old = gateway_kill(stage.gateway, "gwmgr", SIGKILL);
        STAGE_WAIT(gateway_pid(stage.gateway, "gwmgr") != old);
        stage_run(standing, "ping,page");
        stage_expect_served(standing);
        stage_attach(UES);
    }
    stage_expect_undisturbed();
    stage_expect_agreement();
    stage_stop_gateway();
    expect_shutdown_seen();
    stage_free();
}
END_TEST

START_TEST(planned_restarts_of_the_manager_and_of_all_lose_nothing)
{
    stage_open((struct stage_plan){.stack = "kernel"});
    const uint32_t traffic = attach_and_page();
    stage_command("restart manager");
    stage_wait_progress(traffic);
    stage_command("restart all");
    expect_nothing_lost(traffic);
    ck_assert_uint_eq(stage_number("show recovery", "processes.restarts"), 5);
    stage_close();
}
END_TEST

static const char *const kernel_cases[] = {"kernel", "multi-homing"};

START_TEST(the_tests_of_the_kernel_stack_pass_in_a_guest)
{
    uml_run_case(PROGRAM, kernel_cases[_i], GATEWAY_PROGRAMS);
}
END_TEST

/*
 * The scenario in two halves: the gateway on the host, and its peers in a guest. They share the
 * gateway's folder, where the host leaves a file once it has killed the worker.
 */
#define FOLDER_VARIABLE "HENBGW_TEST_GATEWAY_FOLDER"

static const struct stage_plan mixed_plan = {
    .stack = "kernel", .gateway_address = "192.0.2.1", .peer_address = "192.0.2.2", .port = 36412};

static struct label cue_path(const char *folder)
{
    struct label path;
    snprintf(path.text, sizeof path.text, "%s/killed", folder);
    return path;
}

static void announce(const char *news)
{
    puts(news);
    fflush(stdout);
}

START_TEST(the_peers_play_their_half)
{
    stage_prepare(mixed_plan);
    stage_start_peers();
    announce("listening");
    stage_wait_set_up();
    const uint32_t traffic = attach_and_page();
    announce("under load");
    STAGE_WAIT(access(cue_path(getenv(FOLDER_VARIABLE)).text, F_OK) == 0);
    expect_nothing_lost(traffic);
    ck_assert(sim_net_run_until_agreed(stage.net, GATEWAY_PATIENCE_MS));
    ck_assert_uint_eq(stage.totals->ues_at_cells, UES);
    announce("agreed");
    expect_shutdown_seen();
    stage_free();
}
END_TEST

START_TEST(the_scenario_runs_between_raw_and_the_kernels_stack)
{
    struct netns *lan = netns_new_lan();
    struct netns *host = netns_new();
    netns_join(host, lan, "eth0", "192.0.2.1/24");
    struct stage_plan plan = mixed_plan;
    plan.stack = "raw";
    plan.gateway_host = host;
    const char *build = uml_build(PROGRAM);
    stage_prepare(plan);
    const char *folder = gateway_folder(stage.gateway);
    struct uml *guest = uml_start(lan, "192.0.2.2/24", "%s='%s' CK_RUN_CASE=peers '%s/%s'",
                                  FOLDER_VARIABLE, folder, build, PROGRAM);
    uml_wait_output(guest, "listening");
    stage_start_gateway();
    uml_wait_output(guest, "under load");
    stage_kill("sessmgr.1", SIGKILL);
    close(creat(cue_path(folder).text, 0600));
    uml_wait_output(guest, "agreed");
    STAGE_WAIT(stage_number("show status", "ues") == UES);
    stage_stop_gateway();
    struct buffer output = {0};
    const int status = uml_finish(guest, &output);
    ck_assert_msg(status == 0, "in the guest:\n%.3000s", buffer_text(&output));
    buffer_free(&output);
    stage_free();
    netns_free(host);
    netns_free(lan);
}
END_TEST

static bool can_run(const char *name, const char *obstacle)
{
    if (obstacle != NULL)
        test_skipped(name, obstacle);
    return obstacle == NULL;
}

static void add_kernel_tests(Suite *suite)
{
    if (!uml_kernel_has_sctp()) {
        if (can_run("the gateway on the kernel stack", uml_unavailable()))
            tcase_add_loop_test(test_case(suite, "guest"),
                                the_tests_of_the_kernel_stack_pass_in_a_guest, 0,
                                COUNT_OF(kernel_cases));
        return;
    }
    TCase *kernel = test_case(suite, kernel_cases[0]);
    tcase_add_test(kernel, the_scenario_runs_on_kernel);
    tcase_add_test(kernel, associations_and_ues_outlive_a_killed_manager);
    tcase_add_test(kernel, planned_restarts_of_the_manager_and_of_all_lose_nothing);
    if (can_run("the gateway with multi-homing", netns_unavailable()))
        tcase_add_test(test_case(suite, kernel_cases[1]),
                       multi_homed_associations_outlive_their_first_path);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("stacks");
    if (getenv(FOLDER_VARIABLE) != NULL) {
        tcase_add_test(test_case(suite, "peers"), the_peers_play_their_half);
        return suite;
    }
    const bool ipv6 = can_run("the gateway on udp with IPv6",
                              has_ipv6_loopback() ? NULL : "the host has no address ::1");
    tcase_add_loop_test(test_case(suite, "udp"), the_scenario_runs_on_udp, 0, ipv6 ? 2 : 1);
    if (can_run("the gateway on the raw stack", netns_raw_unavailable())) {
        tcase_add_loop_test(test_case(suite, "raw"), the_scenario_runs_on_raw_between_two_hosts, 0,
                            ipv6 ? 2 : 1);
        if (can_run("the gateway between raw and the kernel's stack", uml_unavailable()))
            tcase_add_test(test_case(suite, "mixed"),
                           the_scenario_runs_between_raw_and_the_kernels_stack);
    }
    add_kernel_tests(suite);
    return suite;
}
