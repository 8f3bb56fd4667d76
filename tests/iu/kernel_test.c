/* X2 and Iu on the kernel's SCTP, in one guest: Osmocom's programs, and a manager that dies. */
#include "tests/support/uml.h"
#include "tests/x2/live.h"
#include "tools/sim/iu_messages.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* clang-format off */
#define IU "iu: [{name: cs, listen: {" LIVE_AT("iu") "}, peer: {" LIVE_AT("core") "}, tintr: 1h}]\n"
#define X2 "x2: {" LIVE_AT("x2") ",\n" \
           "en_gnbs: [{name: gnb, listen: {" LIVE_AT("proxy") "}, peer: {" LIVE_AT("gnb") "}}]}\n"

/* Their own services have fixed ports, so they get a loopback address that nobody else uses. */
#define ASIDE "127.0.77.1"
#define COMMON \
    "log stderr\n logging filter all 1\n logging color 0\n logging level set-all notice\n" \
    "line vty\n bind " ASIDE "\n"
#define STP COMMON \
    "cs7 instance 0\n xua rkm routing-key-allocation dynamic-permitted\n" \
    " listen m3ua %u\n  local-ip 127.0.0.1\n  accept-asp-connections dynamic-permitted\n"
#define MSC COMMON \
    "ctrl\n bind " ASIDE "\n" \
    "cs7 instance 0\n point-code 0.23.1\n" \
    " asp to-stp %u 0 m3ua\n  local-ip 127.0.0.1\n  remote-ip 127.0.0.1\n" \
    "msc\n mgw local-ip " ASIDE "\n mgw remote-ip " ASIDE "\n cs7-instance-a 0\n cs7-instance-iu 0\n" \
    "hlr\n remote-ip " ASIDE "\n" \
    "sgs\n local-ip " ASIDE "\n" \
    "smpp\n local-tcp-ip " ASIDE " 2775\n"
/* clang-format on */

static bool has_osmocom(void)
{
    return access("/usr/bin/osmo-stp", X_OK) == 0 && access("/usr/bin/osmo-msc", X_OK) == 0;
}

/* It runs in the test's folder, logs to a file of its name, and ends with the test's process. */
static pid_t start_osmocom(const char *name, const char *configuration)
{
    ck_assert_int_eq(chdir(gateway_folder(live.gateway)), 0);
    char path[64];
    snprintf(path, sizeof(path), "%s.cfg", name);
    FILE *file = fopen(path, "we");
    ck_assert(file != NULL && fputs(configuration, file) >= 0 && fclose(file) == 0);
    const int log = open(name, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    const pid_t pid = fork();
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        execlp(name, name, "-c", path, (char *)NULL);
        _exit(127);
    }
    close(log);
    return pid;
}

static const char *log_of(const char *name)
{
    static char text[16384];
    FILE *file = fopen(name, "re");
    ck_assert_ptr_nonnull(file);
    text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
    fclose(file);
    return text;
}

static void await_in_log(const char *name, const char *text)
{
    ck_assert_msg(BARE_AWAIT(live.net, strstr(log_of(name), text) != NULL, text), "%.2000s",
                  log_of(name));
}

/* Returns once the new manager serves. */
static void replace_manager(bool planned)
{
    const pid_t old = gateway_pid(live.gateway, "gwmgr");
    if (planned)
        live_cli("restart manager", 0);
    else
        kill(old, SIGKILL);
    gateway_wait_successor(live.gateway, "gwmgr", old);
    GATEWAY_WAIT(live.gateway,
                 (live.text.size = 0, gateway_cli_run(live.gateway, "show iu", &live.text) == 0));
}

START_TEST(osmo_msc_and_osmo_stp_bring_up_their_link_through_the_relay)
{
    char text[1024];
    live_start("kernel", IU);
    snprintf(text, sizeof(text), STP, gateway_port(live.gateway, "core"));
    const pid_t stp = start_osmocom("osmo-stp", text);
    await_in_log("osmo-stp", "Available via telnet");
    snprintf(text, sizeof(text), MSC, gateway_port(live.gateway, "iu"));
    const pid_t msc = start_osmocom("osmo-msc", text);
    await_in_log("osmo-msc", "State Change:AS Active");
    ck_assert_str_eq(live_rows("show iu", "links", "state associations"), "up 1|");

    replace_manager(true);
    ck_assert_str_eq(live_rows("show iu", "links", "state associations"), "up 1|");
    ck_assert_uint_eq(gateway_log_count(live.gateway, "paired with"), 1);
    ck_assert(kill(msc, SIGKILL) == 0 && waitpid(msc, NULL, 0) == msc);
    live_await_rows("show iu", "links", "state associations", "idle 0|");
    ck_assert(kill(stp, SIGKILL) == 0 && waitpid(stp, NULL, 0) == stp);
}
END_TEST

START_TEST(registrations_overload_paths_and_cuts_outlive_the_manager)
{
    struct bare *cell, *gnb, *rnc, *core;
    live_start("kernel", X2 IU);
    const struct conf_en_gnb *proxy = live.conf->x2.en_gnbs.items;
    const struct conf_iu *link = live.conf->iu.items;
    LIVE_CHECK(bare_pair(live.net, &proxy->listen, &proxy->peer, &cell, &gnb));
    LIVE_CHECK(bare_pair(live.net, &link->listen, &link->peer, &rnc, &core));
    struct bare *a = live_register(1), *b = live_register(2);
    LIVE_CHECK(
        bare_relay(a, b, X2AP_PPID, 0, live_transfer(1, 2, (struct bytes){0}), "a transfer"));
    const struct x2ap_address sgw = x2_address("198.51.100.1", NULL);
    live_indicate(
        gnb, cell,
        &(struct x2ap_status){X2AP_OVERLOADED, 1, .path_count = 1, .paths = {{sgw, sgw, false}}});
    const struct iu_ends ends = iu_usual_ends();
    iu_build_overload(&ends, true, &(struct ranap_ies){.steps = 4}, &live.out);
    bare_send(core, M3UA_PPID, 1, &live.out);
    live_await_rows("show iu", "cuts", "step", "4|");

    /* The planned restart comes first, and so all is committed before the kill. */
    for (int planned = 1; planned >= 0; planned--) {
        replace_manager(planned);
        ck_assert_int_eq(live_add(cell, gnb, &(struct x2ap_addition){0}),
                         X2AP_CONTROL_PROCESSING_OVERLOAD);
        ck_assert_int_eq(
            live_add(cell, gnb, &(struct x2ap_addition){.sgw_count = 1, .sgws = {sgw}}),
            X2AP_TRANSPORT_RESOURCE_UNAVAILABLE);
        ck_assert_int_eq(live_add(cell, gnb, &(struct x2ap_addition){.known_to_gnb = true}), 0);
        iu_build_connection(&ends, 1, iu_nas_example(NAS_ORDINARY, RANAP_CS), &live.out);
        bare_send(rnc, M3UA_PPID, 1, &live.out);
        LIVE_CHECK(bare_take(rnc, "a refusal") != NULL);
        iu_build_connection(&ends, 2, iu_nas_example(NAS_EMERGENCY, RANAP_CS), &live.out);
        LIVE_CHECK(bare_relay(rnc, core, M3UA_PPID, 1, &live.out, "an emergency call"));
    }
    struct bare *late = live_register(3);
    LIVE_CHECK(
        bare_relay(late, b, X2AP_PPID, 0, live_transfer(3, 2, (struct bytes){0}), "a transfer"));
    bare_abort(a);
    x2ap_build_release(x2_home_enb(1), &live.out);
    LIVE_CHECK(bare_expect(b, buffer_bytes(&live.out), "a release"));
}
END_TEST

START_TEST(the_kernel_tests_pass_in_a_guest)
{
    uml_run_case(
        "tests/test-iu-kernel", "kernel",
        "bin/henbgw bin/henbgw-gwmgr bin/henbgw-sessmgr bin/henbgw-checkpoint bin/henbgw-cli");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("iu-kernel");
    if (!has_osmocom())
        test_skipped("osmo_msc_and_osmo_stp", "osmo-msc and osmo-stp are not installed");
    if (uml_kernel_has_sctp()) {
        TCase *tests = test_case(suite, "kernel");
        tcase_add_checked_fixture(tests, NULL, live_finish);
        tcase_add_test(tests, registrations_overload_paths_and_cuts_outlive_the_manager);
        if (has_osmocom())
            tcase_add_test(tests, osmo_msc_and_osmo_stp_bring_up_their_link_through_the_relay);
    } else if (uml_unavailable() == NULL) {
        tcase_add_test(test_case(suite, "guest"), the_kernel_tests_pass_in_a_guest);
    } else {
        test_skipped("iu-kernel", uml_unavailable());
    }
    return suite;
}
