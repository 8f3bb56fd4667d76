/* The Iu relay in the real processes. */
#include "tests/support/traffic.h"
#include "tests/support/tshark.h"
#include "tests/x2/live.h"
#include "tools/sim/iu_messages.h"

#include <stdio.h>
#include <string.h>

/* clang-format off */
#define LINK(more) \
    "iu: [{name: cs, listen: {" LIVE_AT("iu") "}, peer: {" LIVE_AT("msc") "}, " more "}]\n"
/* clang-format on */
#define SLOW "tigor: 10m, tintr: 1h, tigoc: 10m, tintc: 1h"

static struct bare *rnc, *core;
static struct iu_ends ends;

static void start(const char *yaml)
{
    live_start("udp", yaml);
    const struct conf_iu *conf = live.conf->iu.items;
    LIVE_CHECK(bare_pair(live.net, &conf->listen, &conf->peer, &rnc, &core));
    ends = iu_usual_ends();
}

static void relay(bool from_core)
{
    LIVE_CHECK(bare_relay(from_core ? core : rnc, from_core ? rnc : core, M3UA_PPID, 1, &live.out,
                          "the message"));
}

/* As the data of an existing connection, in as many DT1 messages as it takes. */
static void relay_on_connection(bool from_core, struct bytes pdu)
{
    for (size_t at = 0; at < pdu.size; at += SCCP_MAX_DATA) {
        const size_t size = MIN_OF(pdu.size - at, SCCP_MAX_DATA);
        uint8_t dt1[7 + SCCP_MAX_DATA] = {0x06, 1, 0, 0, at + size < pdu.size, 1, (uint8_t)size};
        memcpy(dt1 + 7, pdu.data + at, size);
        m3ua_build_data(&(struct m3ua_label){.opc = 1, .dpc = 2, .service = M3UA_SERVICE_SCCP},
                        (struct bytes){dt1, 7 + size}, &live.out);
        relay(from_core);
    }
}

START_TEST(every_captured_pdu_passes_unchanged_in_each_kind_of_sccp_message)
{
    static const enum sccp_type types[] = {SCCP_CR, SCCP_UDT};
    start(LINK(SLOW));
    struct traffic *rows = traffic_open("ranap.tsv");
    ck_assert_uint_gt(traffic_rows(rows), 0);
    for (size_t i = 0; i < 2 * traffic_rows(rows); i++) {
        const struct bytes pdu = traffic_pdu(rows, i / 2);
        relay_on_connection(i % 2, pdu);
        for (size_t type = 0; type < COUNT_OF(types) && pdu.size <= SCCP_MAX_DATA; type++) {
            iu_build_carrier(&ends, i % 2, (struct sccp_message){.type = types[type], .data = pdu},
                             &live.out);
            relay(i % 2);
        }
    }
    traffic_close(rows);
}
END_TEST

/* The simulator counts a step only if it measured it in time; a slow machine gets longer timers. */
START_TEST(the_admitted_share_follows_the_staircase_down_and_up)
{
    const char *output;
    int status;
    live_start("udp", "");
    unsigned increase_ms = 400;
    do {
        char yaml[512];
        snprintf(yaml, sizeof(yaml),
                 LINK("steps: 4, tigor: 50ms, tintr: %ums, tigoc: 60ms, tintc: %ums"), increase_ms,
                 increase_ms + 50);
        live_reload("");
        live_reload(yaml);
        status = live_simulate("iu|-c|henbgw.yaml", &output);
        increase_ms *= 3;
    } while (strstr(output, "too slow") != NULL && increase_ms < 20000);

    struct buffer expected = {0};
    for (int i = 0; i < 18; i++) {
        const int step = 4 - abs(i % 9 - 4);
        buffer_printf(&expected, "%-16s step=%d admitted_percent=%d expected_percent=%d\n",
                      i < 9 ? "connections" : "paging", step, 100 - 25 * step, 100 - 25 * step);
    }
    ck_assert_msg(status == 0 && strcmp(output, buffer_text(&expected)) == 0, "%s", output);
    buffer_free(&expected);
}
END_TEST

static void expect_at(struct tshark *tshark, struct bare *peer, const char *fields)
{
    const struct bare_message *message = bare_take(peer, "the gateway's own message");
    LIVE_CHECK(message != NULL && message->ppid == M3UA_PPID);
    tshark_expect(tshark, TSHARK_M3UA, buffer_bytes(&message->pdu), "%s", fields);
}

START_TEST(the_operator_sees_cuts_and_sends_overloads_that_tshark_reads)
{
    struct tshark *tshark = tshark_new();
    start(LINK(SLOW));
    LIVE_HAS(live_cli("send iu-overload cs core", 1), "no RANAP has crossed");
    iu_build_reset(&ends, false, &live.out);
    relay(false);
    live_cli("send iu-overload cs core steps 3", 0);
    expect_at(tshark, core,
              "m3ua.protocol_data_dpc=185;ranap.procedureCode=21;ranap.NumberOfSteps=3;"
              "ranap.rNC_ID=23");
    live_cli("send iu-overload cs rnc domain ps delay-tolerant", 0);
    expect_at(tshark, rnc,
              "m3ua.protocol_data_dpc=187;sccp.called.pc=187;ranap.id=3,245;"
              "ranap.CN_DomainIndicator=1;ranap.Priority_Class_Indicator=80");

    iu_build_overload(&ends, true, &(struct ranap_ies){.steps = 4, .cn = {true, 0x00f110, 42}},
                      &live.out);
    bare_send(core, M3UA_PPID, 1, &live.out);
    live_await_rows("show iu", "cuts", "toward point_code node step cut_percent",
                    "core 185 001-01/42 4 100|");
    iu_build_connection(&ends, 0x1234, iu_nas_example(NAS_ORDINARY, RANAP_CS), &live.out);
    bare_send(rnc, M3UA_PPID, 1, &live.out);
    expect_at(tshark, rnc, "m3ua.protocol_data_opc=185;sccp.message_type=0x03;sccp.dlr=0x001234");
    ck_assert_str_eq(live_rows("show iu", "links", "name state core_step refused"), "cs up 4 1|");
    LIVE_HAS(live_metrics(), "\nhenbgw_iu_cut_total{link=\"cs\",toward=\"core\"} 1\n");
    gateway_wait_log(live.gateway, "alarm raised: iu_core_overloaded cs");
    tshark_verify(tshark);
}
END_TEST

static void stir(void)
{
    iu_build_overload(&ends, false, &(struct ranap_ies){.steps = 2}, &live.out);
    relay(false);
}

START_TEST(a_reload_is_whole_or_nothing_and_the_trace_decodes_ranap)
{
    start(LINK(SLOW));
    live_reload(LINK(SLOW ", pass_overload: true"));
    LIVE_HAS(live_trace("trace iu link cs count 2", stir), "SCCP UDT RANAP Overload steps=2");

    /* The port of the second link is this test's own. */
    live_configure("iu: [{name: cs, listen: {" LIVE_AT("iu") "}, peer: {" LIVE_AT(
        "other") "}},\n"
                 "     {name: ps, listen: {" LIVE_AT("msc") "}, peer: {" LIVE_AT("other") "}}]");
    LIVE_HAS(live_cli("reload", 1), "nothing was changed");
    stir();
    live_reload("");
    LIVE_AWAIT(!rnc->up && !core->up);
    LIVE_HAS(live_cli("show iu", 0), "No Iu link");
}
END_TEST

START_TEST(a_core_that_does_not_answer_ends_the_rncs_association_and_raises_an_alarm)
{
    live_start("udp", LINK(SLOW) "timers: {response: 200ms}");
    rnc = bare_begin_connect(live.net, &live.conf->iu.items[0].listen);
    LIVE_AWAIT(rnc->assoc == NULL);
    gateway_wait_log(live.gateway, "alarm raised: iu_core_unreachable cs");
    ck_assert_str_eq(live_rows("show iu", "links", "state associations"), "unreachable 0|");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("iu-live");
    TCase *tests = test_case(suite, "live");
    tcase_add_checked_fixture(tests, NULL, live_finish);
    if (traffic_available("every_captured_pdu_passes_unchanged_in_each_kind_of_sccp_message"))
        tcase_add_test(tests, every_captured_pdu_passes_unchanged_in_each_kind_of_sccp_message);
    tcase_add_test(tests, the_admitted_share_follows_the_staircase_down_and_up);
    tcase_add_test(tests, the_operator_sees_cuts_and_sends_overloads_that_tshark_reads);
    tcase_add_test(tests, a_reload_is_whole_or_nothing_and_the_trace_decodes_ranap);
    tcase_add_test(tests,
                   a_core_that_does_not_answer_ends_the_rncs_association_and_raises_an_alarm);
    return suite;
}
