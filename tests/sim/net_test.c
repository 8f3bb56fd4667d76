/* The simulator's cells reach its MME over real SCTP. */
#include "tests/support/gateway.h"
#include "tests/support/test.h"
#include "tools/sim/net.h"

START_TEST(cells_carry_a_load_and_come_back_after_their_mme)
{
    struct gateway *ports = gateway_new();
    struct sim_mme_config mme = {
        .gummei = {0x00f110, 1, 1},
        .endpoint = {.address_count = 1, .port = 36412, .udp_port = gateway_port(ports, "mme")}};
    ck_assert(net_address_parse("127.0.0.1", &mme.endpoint.addresses[0]));
    const struct sim_net_options options = {
        .sim.no_gateway = true, .stack.kind = ASSOC_STACK_UDP, .gateway = mme.endpoint};
    struct error error;
    struct sim_net *net = sim_net_open(&options, &error);
    ck_assert_msg(net != NULL, "%s", error.text);
    struct sim *sim = sim_net_core(net);
    ck_assert_msg(sim_net_listen(net, sim_add_mme(sim, &mme), &error), "%s", error.text);
    for (uint32_t i = 0; i < 20; i++)
        sim_add_cell(
            sim, &(struct sim_cell_config){.id = {0x00f110, ENB_HOME, i}, .tai.tac = (uint16_t)i});
    sim_add_ues(sim, 200);
    ck_assert(sim_net_run_until_ready(net, GATEWAY_PATIENCE_MS));

    const struct sim_load load = {
        .script = SIM_LIFETIME ",attach,handover", .window = 50, .runs = 200};
    ck_assert_uint_ne(sim_load_start(sim, &load, &error), SIM_NONE);
    ck_assert(sim_net_run_until_agreed(net, GATEWAY_PATIENCE_MS));
    ck_assert_uint_eq(sim_totals(sim)->ues_at_mmes, 200);

    sim_cell_reconnect(sim, 0, true);
    ck_assert(sim_net_run_until_ready(net, GATEWAY_PATIENCE_MS));
    sim_net_stop_mme(net, 0);
    ck_assert(SIM_NET_AWAIT(net, sim_totals(sim)->cells_ready == 0, GATEWAY_PATIENCE_MS));
    ck_assert_msg(sim_net_listen(net, 0, &error), "%s", error.text);
    ck_assert(sim_net_run_until_ready(net, GATEWAY_PATIENCE_MS));
    ck_assert_uint_eq(sim_totals(sim)->ues_at_cells, 0);
    ck_assert_msg(sim_fault_total(sim) == 0, "%s", sim_fault_text(sim));
    sim_net_close(net);
    gateway_free(ports);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-net");
    tcase_add_test(test_case(suite, "net"), cells_carry_a_load_and_come_back_after_their_mme);
    return suite;
}
