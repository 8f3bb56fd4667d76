/* The X2 gateway and the EN-DC proxy in the real processes. */
#include "tests/support/traffic.h"
#include "tests/x2/live.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

/* clang-format off */
#define GATEWAY LIVE_AT("x2")
#define MACRO "enbs: [{name: hill, id: 001-01/macro/0x7, " LIVE_AT("hill") "}]"
#define PROXY "en_gnbs: [{name: gnb, listen: {" LIVE_AT("proxy") "}, peer: {" LIVE_AT("gnb") "},\n" \
              "instances: [{plmn: 001-01, instance: 1}, {plmn: 001-02, instance: 2}]}]"
#define BOTH "x2: {" GATEWAY ", " PROXY "}\n"
/* clang-format on */

static struct bare *cell, *gnb;

static void pair_up(void)
{
    const struct conf_en_gnb *conf = live.conf->x2.en_gnbs.items;
    LIVE_CHECK(bare_pair(live.net, &conf->listen, &conf->peer, &cell, &gnb));
}

static void simulate(const char *arguments, const char *expected)
{
    const char *output;
    const int status = live_simulate(arguments, &output);
    ck_assert_msg(status == 0 && strcmp(output, expected) == 0, "%d: %s", status, output);
}

START_TEST(every_captured_pdu_passes_through_both_services_unchanged)
{
    live_start("udp", BOTH);
    pair_up();
    struct bare *a = live_register(1), *b = live_register(2);
    struct traffic *rows = traffic_open("x2ap.tsv");
    ck_assert_uint_gt(traffic_rows(rows), 0);
    for (size_t row = 0; row < traffic_rows(rows); row++) {
        const struct bytes pdu = traffic_pdu(rows, row);
        const uint16_t stream = row % 4;
        LIVE_CHECK(bare_relay(a, b, X2AP_PPID, stream, live_transfer(1, 2, pdu), "a transfer"));
        buffer_append(&live.out, pdu.data, pdu.size);
        LIVE_CHECK(bare_relay(cell, gnb, X2AP_PPID, stream, &live.out, "the cell's PDU"));
        buffer_append(&live.out, pdu.data, pdu.size);
        LIVE_CHECK(bare_relay(gnb, cell, 0, stream, &live.out, "the en-gNB's PDU"));
    }
    traffic_close(rows);
}
END_TEST

START_TEST(a_thousand_peers_register_route_forge_and_are_released)
{
    live_start("udp", BOTH);
    simulate("x2|-c|henbgw.yaml|--peers|1000",
             "registration     peers=1000\n"
             "routing          delivered=3000\n"
             "forged-source    refused=1\n"
             "release          neighbours_told=6 unknown_target=1\n");
    const char *metrics = live_metrics();
    LIVE_HAS(metrics, "\nhenbgw_x2_registrations_total 1000\n");
    LIVE_HAS(metrics, "\nhenbgw_x2_routed_total 4001\n");
    LIVE_HAS(metrics, "\nhenbgw_service_drops_total{service=\"x2\",reason=\"not_admitted\"} 1\n");
    LIVE_HAS(live_cli("show errors", 0), "source 001-01/home/0x101 is not its own id");
    live_cli("clear counters", 0);
    LIVE_HAS(live_metrics(), "\nhenbgw_x2_routed_total 0\n");
}
END_TEST

START_TEST(one_of_two_instances_is_overloaded_and_a_path_fails_and_returns)
{
    live_start("udp", BOTH);
    simulate("endc|-c|henbgw.yaml|--additions|20", "normal           passed=20 rejected=0\n"
                                                   "overloaded       passed=0 rejected=20\n"
                                                   "other-instance   passed=20 rejected=0\n"
                                                   "not-overloaded   passed=20 rejected=0\n"
                                                   "path-failed      passed=0 rejected=20\n"
                                                   "path-returned    passed=20 rejected=0\n");
    LIVE_HAS(live_metrics(),
             "\nhenbgw_gnb_additions_total{gnb=\"gnb\",outcome=\"rejected_path\"} 20\n");
}
END_TEST

START_TEST(overload_and_paths_are_shown_raise_alarms_and_survive_a_worker)
{
    live_start("udp", BOTH);
    pair_up();
    struct bare *a = live_register(1), *b = live_register(2);
    const struct x2ap_address sgw = x2_address("198.51.100.1", NULL);
    struct x2ap_status status = {X2AP_OVERLOADED, 2, .path_count = 1,
                                 .paths = {{sgw, x2_address("192.0.2.10", NULL), false}}};
    live_indicate(gnb, cell, &status);
    gateway_wait_successor(live.gateway, "sessmgr.0",
                           gateway_kill(live.gateway, "sessmgr.0", SIGKILL));

    LIVE_CHECK(
        bare_relay(a, b, X2AP_PPID, 0, live_transfer(1, 2, (struct bytes){0}), "a transfer"));
    ck_assert_int_eq(live_add(cell, gnb, &(struct x2ap_addition){0}),
                     X2AP_CONTROL_PROCESSING_OVERLOAD);
    ck_assert_str_eq(live_rows("show x2 gnbs", "gnbs", "name state overloaded paths_down"),
                     "gnb up 1 1|");
    ck_assert_str_eq(live_rows("show x2 gnbs", "associations", "overloaded_instances"), "[2]|");
    ck_assert_str_eq(live_rows("show x2 paths", "paths", "sgw_address status sgw_cut_off"),
                     "198.51.100.1 not-available true|");
    LIVE_HAS(live_metrics(), "\nhenbgw_gnb_paths_down{gnb=\"gnb\"} 1\n");
    gateway_wait_log(live.gateway, "alarm raised: s1u_path_down gnb/192.0.2.10/198.51.100.1");
    LIVE_HAS(live_alarms(), "gnb_overloaded gnb|");

    status.load = X2AP_NOT_OVERLOADED;
    status.paths[0].available = true;
    live_indicate(gnb, cell, &status);
    gateway_wait_log(live.gateway, "alarm cleared: s1u_path_down");
    gateway_wait_log(live.gateway, "alarm cleared: gnb_overloaded");
    ck_assert_int_eq(live_add(cell, gnb, &(struct x2ap_addition){.sgw_count = 1, .sgws = {sgw}}),
                     0);
}
END_TEST

static void stir(void)
{
    x2_build_reset(&live.out);
    LIVE_CHECK(bare_relay(cell, gnb, X2AP_PPID, 0, &live.out, "a reset"));
}

START_TEST(a_reload_starts_and_stops_services_and_the_trace_decodes_them)
{
    live_start("udp", "");
    LIVE_HAS(live_cli("show x2 peers", 0), "The X2 gateway is off");
    live_configure("x2: {" GATEWAY ", " MACRO ", " PROXY "}");
    struct bare_door *door = bare_listen(live.net, &live.conf->x2.enbs.items[0].endpoint);
    live_cli("reload", 0);
    struct bare *hill = bare_accept(door), *a = live_register(1);
    pair_up();
    live_await_rows("show x2 peers", "peers", "id name state",
                    "001-01/macro/0x7 hill up|001-01/home/0x101 null registered|");
    x2ap_build_transfer(
        &(struct x2ap_transfer){x2_home_enb(1), true, live.conf->x2.enbs.items[0].id},
        (struct bytes){0}, &live.out);
    LIVE_CHECK(bare_relay(a, hill, X2AP_PPID, 0, &live.out, "a transfer"));
    LIVE_HAS(live_trace("trace x2 peer gnb count 2", stir), "reset cause=misc/2");
    LIVE_HAS(live_cli("trace x2 peer nobody", 1), "neither");

    live_reload("x2: {" GATEWAY "}");
    LIVE_AWAIT(!hill->up && !cell->up && !gnb->up && bare_pending(a) == 1);
    ck_assert_uint_eq(bare_take(a, "a release")->pdu.data[1], X2AP_X2_RELEASE);
    live_cli("block cell 001-01/home/0x101", 0);
    LIVE_AWAIT(!a->up);
}
END_TEST

static void send_numbered(uint32_t number, size_t size)
{
    static const uint8_t filler[1000];
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, 200, APER_IGNORE}, &live.out);
    aper_put_fixed(aper_add_ie(&builder, 1, APER_IGNORE), number, 32);
    aper_add_value(&builder, 2, APER_IGNORE, (struct bytes){filler, size});
    aper_finish(&builder);
    bare_send(cell, X2AP_PPID, 1, &live.out);
}

static void expect_numbered(uint32_t count)
{
    static struct aper_pdu pdu;
    for (uint32_t number = 0; number < count; number++) {
        const struct bare_message *message = bare_take(gnb, "the next message");
        LIVE_CHECK(message != NULL && aper_index(&pdu, buffer_bytes(&message->pdu)) == APER_OK);
        struct aper_reader reader = aper_read_ie(&pdu, 1);
        ck_assert_uint_eq(aper_get_fixed(&reader, 32), number);
    }
}

START_TEST(what_a_cell_sends_and_closes_behind_before_the_gnb_answers_is_delivered)
{
    live_start("udp", BOTH "timers: {response: 60s}");
    const struct conf_en_gnb *conf = live.conf->x2.en_gnbs.items;
    /* Until the en-gNB listens, this socket swallows the gateway's INIT. */
    struct sockaddr_storage address;
    const socklen_t size =
        net_address_to_socket(conf->peer.addresses, conf->peer.udp_port, &address);
    const int silent = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(silent, (struct sockaddr *)&address, size), 0);
    cell = bare_connect(live.net, &conf->listen);
    LIVE_CHECK(cell != NULL);
    for (uint32_t number = 0; number < 50; number++)
        send_numbered(number, 1);
    assoc_shutdown(cell->assoc);
    LIVE_AWAIT(!cell->up);
    uint8_t octet;
    LIVE_AWAIT(recv(silent, &octet, 1, MSG_DONTWAIT) == 1);
    close(silent);
    gnb = bare_accept(bare_listen(live.net, &conf->peer));
    LIVE_CHECK(gnb != NULL);
    expect_numbered(50);
    LIVE_AWAIT(!gnb->up);
}
END_TEST

START_TEST(a_gnb_that_stops_reading_holds_the_cell_back_and_nothing_is_lost)
{
    live_start("udp", BOTH "limits: {pdu_size: 2KiB, cell_queue_size: 64KiB}");
    pair_up();
    assoc_pause(gnb->assoc, true);
    for (uint32_t number = 0; number < 8000; number++)
        send_numbered(number, 1000);
    const char *idle = "henbgw_service_pauses_total{service=\"endc\"} 0\n";
    do
        bare_run_until(live.net, clock_monotonic_ms() + 100);
    while (strstr(live_metrics(), idle) != NULL);
    ck_assert_uint_gt(assoc_queued(cell->assoc), 0);
    assoc_pause(gnb->assoc, false);
    expect_numbered(8000);
    bare_abort(gnb);
    LIVE_AWAIT(!cell->up);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("x2-live");
    TCase *tests = test_case(suite, "live");
    tcase_add_checked_fixture(tests, NULL, live_finish);
    if (traffic_available("every_captured_pdu_passes_through_both_services_unchanged"))
        tcase_add_test(tests, every_captured_pdu_passes_through_both_services_unchanged);
    tcase_add_test(tests, a_thousand_peers_register_route_forge_and_are_released);
    tcase_add_test(tests, one_of_two_instances_is_overloaded_and_a_path_fails_and_returns);
    tcase_add_test(tests, overload_and_paths_are_shown_raise_alarms_and_survive_a_worker);
    tcase_add_test(tests, a_reload_starts_and_stops_services_and_the_trace_decodes_them);
    tcase_add_test(tests, what_a_cell_sends_and_closes_behind_before_the_gnb_answers_is_delivered);
    tcase_add_test(tests, a_gnb_that_stops_reading_holds_the_cell_back_and_nothing_is_lost);
    return suite;
}
