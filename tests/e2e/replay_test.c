/* Captured traffic passes through the real processes with nothing changed that should not be. */
#include "tests/sim/program.h"
#include "tests/sim/recording.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"
#include "tests/support/traffic.h"
#include "tools/sim/replay.h"

#include <stdio.h>

static const struct {
    const char *file;
    uint64_t relayed;
    uint64_t terminated;
} flows[] = {
    {"flows/attach-endc-magma.tsv", 18, 2},  {"flows/attach-srsenb-open5gs.tsv", 15, 2},
    {"flows/ims-bearer-open5gs.tsv", 12, 0}, {"flows/service-request-magma.tsv", 23, 0},
    {"flows/s1-handover.tsv", 34, 0},        {"flows/many-enbs-open5gs.tsv", 172, 36},
};

static void start_gateway_for(struct gateway *gateway, const struct flow *flow)
{
    struct buffer yaml = {0};
    struct error error;
    ck_assert(replay_write_conf(flow, gateway_port(gateway, "access"), gateway_port(gateway, "mme"),
                                &yaml, &error));
    gateway_configure(gateway, "%stimers: {reconnect_min: 50ms, reconnect_max: 100ms}\n",
                      buffer_text(&yaml));
    gateway_spawn(gateway);
    gateway_wait_ready(gateway);
    buffer_free(&yaml);
}

START_TEST(each_flow_replays_whole)
{
    char *path = traffic_path(flows[_i].file);
    struct flow flow = {0};
    struct error error;
    ck_assert_msg(flow_load(path, &flow, &error), "%s", error.text);
    struct gateway *gateway = gateway_new();
    start_gateway_for(gateway, &flow);
    struct conf *conf = conf_load(gateway_conf_path(gateway), &error);
    struct sim_net *net = conf != NULL ? sim_net_open_for(conf, NULL, &error) : NULL;
    ck_assert_msg(net != NULL, "%s", error.text);

    struct replay_result result;
    const struct replay_options options = {.timeout_ms = GATEWAY_PATIENCE_MS};
    ck_assert_msg(replay_run(net, conf, &flow, &options, &result, &error), "%s: %s", path,
                  error.text);
    ck_assert_uint_eq(result.verdicts[REPLAY_RELAYED], flows[_i].relayed);
    ck_assert_uint_eq(result.verdicts[REPLAY_TERMINATED], flows[_i].terminated);
    ck_assert_uint_eq(result.verdicts[REPLAY_SKIPPED], 0);

    sim_net_close(net);
    gateway_finish(gateway);
    conf_free(conf);
    flow_free(&flow);
    free(path);
}
END_TEST

static void write_capture(const struct gateway *gateway, const struct flow *flow,
                          const struct capture_form *form)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s/capture", gateway_folder(gateway));
    FILE *file = fopen(buffer_text(&text), "we");
    ck_assert_ptr_nonnull(file);
    text.size = 0;
    recording_write(flow, form, &text);
    ck_assert_uint_eq(fwrite(text.data, 1, text.size, file), text.size);
    ck_assert_int_eq(fclose(file), 0);
    buffer_free(&text);
}

START_TEST(the_program_replays_a_pcap_and_a_pcapng)
{
    static const struct capture_form forms[] = {
        {.link_type = 1, .bundles = true, .retransmits = true},
        {.link_type = 113, .pcapng = true, .ipv6 = true, .udp = true},
    };
    struct flow flow = {0};
    recording_make(&flow);
    struct gateway *gateway = gateway_new();
    write_capture(gateway, &flow, &forms[_i]);
    start_gateway_for(gateway, &flow);

    struct buffer output = {0};
    const int status =
        program_finish(program_start(gateway_folder(gateway),
                                     "replay|capture|-c|henbgw.yaml|--quiet|--timeout|60s"),
                       &output);
    ck_assert_msg(status == 0, "%.900s", buffer_text(&output));
    struct buffer expected = {0};
    buffer_printf(&expected, "%zu PDUs: %zu relayed, 8 terminated, 0 skipped, 0 failed\n",
                  flow.pdus.count, flow.pdus.count - 8);
    ck_assert_str_eq(buffer_text(&output), buffer_text(&expected));

    gateway_finish(gateway);
    buffer_free(&expected);
    buffer_free(&output);
    flow_free(&flow);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("e2e-replay");
    TCase *replay = test_case(suite, "replay");
    if (traffic_available("replay of captured flows"))
        tcase_add_loop_test(replay, each_flow_replays_whole, 0, COUNT_OF(flows));
    tcase_add_loop_test(replay, the_program_replays_a_pcap_and_a_pcapng, 0, 2);
    return suite;
}
