/* S1 through the real processes, over SCTP. Each test ends with all sides holding the same UEs. */
#include "tests/support/gateway.h"
#include "tests/support/test.h"
#include "tools/sim/net.h"

#include <arpa/inet.h>
#include <unistd.h>

#define CELLS 8
#define UES 40

static struct gateway *gateway;
static struct conf *conf;
static struct sim_net *net;
static struct sim *sim;
static const struct sim_totals *totals;
static const char *stall_timeout = "60s";

#define AWAIT(expression)                                                                   \
    ck_assert_msg(SIM_NET_AWAIT(net, expression, GATEWAY_PATIENCE_MS), "never: %s\n%.900s", \
                  #expression, sim_fault_text(sim))

static void start(uint32_t cells, uint32_t cell_quirks, uint32_t mme_quirks, uint32_t peer_streams)
{
    gateway =
        gateway_start("workers: 2\nsctp: {stack: udp, streams: 8, stall_timeout: %s}\n"
                      "access: {address: 127.0.0.1, udp_port: @access@}\n"
                      "timers: {reconnect_min: 50ms, reconnect_max: 100ms}\n"
                      "logical_enbs:\n"
                      "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 2], mmes: &pool [\n"
                      "      {name: mme-a, address: 127.0.0.1, udp_port: @a@},\n"
                      "      {name: mme-b, address: 127.0.0.1, udp_port: @b@}]}\n"
                      "  - {name: town, plmn: 001-01, enb_id: 2, tacs: [3], mmes: *pool}\n",
                      stall_timeout);
    struct error error;
    conf = conf_load(gateway_conf_path(gateway), &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    conf->sctp.streams = peer_streams;
    net = sim_net_open_for(conf, NULL, &error);
    ck_assert_msg(net != NULL, "%s", error.text);
    sim = sim_net_core(net);
    totals = sim_totals(sim);
    sim_add_mmes_of(sim, conf, &(struct sim_mme_config){.quirks = mme_quirks});
    ck_assert_msg(sim_net_listen_all(net, &error), "%s", error.text);
    AWAIT(totals->enbs_ready == 4 && gateway_log_count(gateway, "is up at") == 4);
    sim_add_cells_of(sim, conf, cells, &(struct sim_cell_config){.quirks = cell_quirks});
    AWAIT(sim_cells_ready(sim));
}

static void run_load(const char *script, uint32_t runs, uint32_t window)
{
    struct error error;
    const uint32_t load =
        sim_load_start(sim, &(struct sim_load){script, .window = window, .runs = runs}, &error);
    ck_assert_msg(load != SIM_NONE, "%s", error.text);
    /* The longest load takes more than one patience on a slow machine. */
    for (uint64_t begun = 0; !sim_load_view(sim, load).done; begun = sim_load_view(sim, load).begun)
        AWAIT(sim_load_view(sim, load).done || sim_load_view(sim, load).begun > begun + 1000);
    ck_assert_uint_eq(sim_load_view(sim, load).completed, runs);
    AWAIT(sim_is_quiet(sim));
}

static void start_with_ues(uint32_t cell_quirks, uint32_t mme_quirks, uint32_t peer_streams)
{
    start(CELLS, cell_quirks, mme_quirks, peer_streams);
    sim_add_ues(sim, UES);
    run_load("attach", UES, UES);
}

static uint32_t ues_at_gateway(void)
{
    json_t *status = gateway_cli(gateway, "show status");
    const json_t *ues = json_object_get(status, "ues");
    ck_assert(json_is_integer(ues));
    const uint32_t count = (uint32_t)json_integer_value(ues);
    json_decref(status);
    return count;
}

static void agree_on(uint32_t ues)
{
    AWAIT(sim_is_quiet(sim) && totals->ues_at_cells == ues && totals->ues_at_mmes == ues);
    AWAIT(ues_at_gateway() == ues);
    ck_assert_uint_eq(sim_disagreements(sim), 0);
    ck_assert_msg(sim_fault_total(sim) == 0, "%s", sim_fault_text(sim));
}

static void finish(uint32_t ues)
{
    agree_on(ues);
    sim_net_close(net);
    gateway_finish(gateway);
    conf_free(conf);
}

START_TEST(handovers_complete_fail_and_are_cancelled)
{
    start_with_ues(0, SIM_SHARED_HANDOVER_ID | SIM_MACRO_IDS_ONLY, 8);
    run_load("handover,ping,handover-fail,handover-cancel,ping", 2 * UES, 10);
    ck_assert_uint_eq(totals->counts[SIM_STATUS_TRANSFERS], 2UL * UES);
    finish(UES);
}
END_TEST

START_TEST(paths_switch_with_two_streams_and_ppid_0)
{
    start_with_ues(SIM_PPID_ZERO, SIM_NEW_ID_ON_SWITCH | SIM_STRICT_SCTP, 2);
    run_load("ping,switch,ping", UES, 10);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        sim_cell_set_quirks(sim, cell, SIM_NO_GUMMEI);
    run_load("ping,switch,ping", UES, 10);
    ck_assert_uint_eq(totals->counts[SIM_PATH_SWITCHES], 2UL * UES);
    finish(UES);
}
END_TEST

START_TEST(resets_from_either_side_end_only_their_ues)
{
    start_with_ues(0, SIM_ONE_PARTIAL_RESET, 8);
    ck_assert(sim_cell_reset(sim, 0, NULL, 0));
    ck_assert(sim_cell_reset(sim, 1, &(uint32_t){1}, 1));
    agree_on(UES - UES / CELLS - 1);
    const uint32_t left = sim_mme_view(sim, 1)->ues;
    ck_assert(sim_mme_reset(sim, 0, NULL, 0));
    finish(left);
}
END_TEST

START_TEST(lost_and_replaced_peers_leave_no_context)
{
    start_with_ues(0, 0, 8);
    sim_cell_stop(sim, 0);
    sim_cell_reconnect(sim, 1, true);
    agree_on(UES - 2 * UES / CELLS);
    AWAIT(gateway_log_count(gateway, "replaces its association") == 1);
    const uint32_t left = sim_mme_view(sim, 1)->ues;
    sim_net_stop_mme(net, 0);
    finish(left);
}
END_TEST

static bool all_cells_know(size_t codes)
{
    struct s1ap_served_gummeis served;
    for (uint32_t cell = 0; cell < CELLS; cell++)
        if (!sim_cell_served(sim, cell, &served) || served.rats[0].code_count != codes)
            return false;
    return true;
}

START_TEST(warnings_and_gummei_updates_reach_every_cell)
{
    start(CELLS, 0, 0, 8);
    ck_assert(all_cells_know(2));
    ck_assert(sim_mme_warn(sim, 0, &(struct sim_warning){.message_id = 4370}));
    AWAIT(sim_mme_view(sim, 0)->warning_responses == 2);
    ck_assert_uint_eq(sim_mme_view(sim, 0)->warned_cells, CELLS);
    sim_net_stop_mme(net, 1);
    AWAIT(all_cells_know(1));
    struct error error;
    ck_assert_msg(sim_net_listen(net, 1, &error), "%s", error.text);
    AWAIT(all_cells_know(2));
    finish(0);
}
END_TEST

START_TEST(a_cell_that_stops_reading_blocks_nobody_and_is_dropped)
{
    stall_timeout = "2s";
    start_with_ues(0, 0, 8);
    sim_net_pause(net, 0, true);
    ck_assert(sim_ue_ping_from_mme(sim, 0, 12, 60000));
    ck_assert(sim_ue_ping(sim, 1, 10, 0));
    AWAIT(sim_ue_view(sim, 1).outcome == SIM_DONE);
    AWAIT(gateway_log_count(gateway, "cell=001-01/home/0x100 is gone") == 1);
    ck_assert_uint_eq(gateway_log_count(gateway, assoc_end_text(ASSOC_END_STALLED)), 1);
    sim_cell_stop(sim, 0);
    finish(UES - UES / CELLS);
}
END_TEST

static bool can_bind(const char *address, uint16_t port)
{
    struct sockaddr_in local = {.sin_family = AF_INET, .sin_port = htons(port)};
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    ck_assert(fd >= 0 && inet_pton(AF_INET, address, &local.sin_addr) == 1);
    const bool bound = bind(fd, (const struct sockaddr *)&local, sizeof local) == 0;
    close(fd);
    return bound;
}

START_TEST(only_the_configured_address_is_bound)
{
    start(1, 0, 0, 8);
    ck_assert(!can_bind("127.0.0.1", gateway_port(gateway, "access")));
    ck_assert(can_bind("127.0.0.2", gateway_port(gateway, "access")));
    finish(0);
}
END_TEST

START_TEST(a_thousand_cells_with_the_same_ids_attach_100000_ues)
{
    start(1000, 0, 0, 8);
    sim_add_ues(sim, 100000);
    run_load("attach", 100000, 2000);
    ck_assert_uint_eq(sim_ue_view(sim, 0).at_cell.enb_id, sim_ue_view(sim, 999).at_cell.enb_id);
    ck_assert_uint_eq(sim_mme_view(sim, 0)->ues, 50000);
    finish(100000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-processes");
    TCase *tests = test_case(suite, "scenarios");
    tcase_add_test(tests, handovers_complete_fail_and_are_cancelled);
    tcase_add_test(tests, paths_switch_with_two_streams_and_ppid_0);
    tcase_add_test(tests, resets_from_either_side_end_only_their_ues);
    tcase_add_test(tests, lost_and_replaced_peers_leave_no_context);
    tcase_add_test(tests, warnings_and_gummei_updates_reach_every_cell);
    tcase_add_test(tests, a_cell_that_stops_reading_blocks_nobody_and_is_dropped);
    tcase_add_test(tests, only_the_configured_address_is_bound);
    tests = test_case(suite, "scale");
    tcase_set_timeout(tests, 480); /* a load that stops moving fails much sooner */
    tcase_add_test(tests, a_thousand_cells_with_the_same_ids_attach_100000_ues);
    return suite;
}
