/* The active node fails, in each of the ways that keepalived must notice. */
#include "tests/cluster/site.h"

#include <signal.h>

static struct site site;

START_TEST(a_killed_node_is_replaced_with_its_ues_drains_and_blocks)
{
    site_open(&site, (struct site_plan){0});
    node_do(site.a, "drain mme mme-b");
    node_do(site.a, "block cell 001-01/home/0x999");
    node_await_replication(site.a);

    site_kill(&site, site.a);
    site_await_service(&site, site.b);
    ck_assert_uint_eq(node_number(site.b, "epoch"), 2);
    ck_assert(node_shows(site.b, "show mme mme-b", "\"drained\":true"));
    ck_assert(node_shows(site.b, "show blocked", "0x999"));
    ck_assert_uint_eq(sim_totals(site.sim)->counts[SIM_UES_RETAINED], SITE_UES);
    site_check_ues_kept(&site);
    site_close(&site);
}

static void signal_gateway(struct node *node, int signal)
{
    static const char *const processes[] = {"henbgw", "gwmgr", "checkpoint"};
    for (size_t i = 0; i < COUNT_OF(processes); i++)
        gateway_kill(node->gateway, processes[signal == SIGSTOP ? i : COUNT_OF(processes) - 1 - i],
                     signal);
}

START_TEST(a_hung_gateway_gives_up_the_addresses_but_a_dead_worker_does_not)
{
    site_open(&site, (struct site_plan){0});
    const pid_t worker = gateway_kill(site.a->gateway, "sessmgr.0", SIGKILL);
    node_do(site.a, "cluster check");
    gateway_wait_successor(site.a->gateway, "sessmgr.0", worker);
    node_do(site.a, "cluster check");
    site_check_ues_kept(&site);
    ck_assert_uint_eq(sim_totals(site.sim)->counts[SIM_LINKS_LOST], 0);
    ck_assert(node_says(site.b, "role", "standby"));

    signal_gateway(site.a, SIGSTOP);
    site_await_service(&site, site.b);
    ck_assert(!site_holds_addresses(site.a));

    /* It wakes believing that it is active. */
    signal_gateway(site.a, SIGCONT);
    site_await_pair(site.b, site.a);
    site_check_ues_kept(&site);
    site_close(&site);
}

START_TEST(a_cut_link_moves_the_addresses_and_ues_without_retention_are_released)
{
    site_open(&site, (struct site_plan){.forgetful_cells = true});
    netns_run(site_host(site.a)->netns, "ip link set eth0 down");
    site_await_service(&site, site.b);
    site_await_pair(site.b, site.a);
    NODE_WAIT(site.b, sim_totals(site.sim)->ues_at_mmes == 0);
    ck_assert_uint_eq(sim_totals(site.sim)->ues_at_cells, 0);
    NODE_WAIT(site.b, node_shows(site.b, "show ues", "\"rows\":[]"));
    site_check_attach(&site);
    ck_assert_msg(sim_fault_total(site.sim) == 0, "%s", sim_fault_text(site.sim));
    site_close(&site);
}

START_TEST(cells_that_were_throttled_at_the_takeover_get_a_precautionary_stop)
{
    site_open(&site, (struct site_plan){.more_conf = "recovery: {overload_stop_after: 2s}"});
    const struct s1ap_overload half = {.action = S1AP_REJECT_SIGNALLING, .percent = 50};
    ck_assert(sim_mme_overload_start(site.sim, 0, &half));
    NODE_WAIT(site.a, sim_totals(site.sim)->cells_overloaded == SITE_CELLS / 2);
    bool throttled[SITE_CELLS];
    for (uint32_t cell = 0; cell < SITE_CELLS; cell++)
        throttled[cell] = sim_cell_view(site.sim, cell).overloads > 0;
    node_await_replication(site.a);

    site_kill(&site, site.a);
    site_await_service(&site, site.b);
    ck_assert(node_shows(site.b, "show cells state throttled", "\"rows\":[]"));
    for (uint32_t cell = 0; cell < SITE_CELLS; cell++) {
        NODE_WAIT(site.b, !throttled[cell] || sim_cell_view(site.sim, cell).overload_stops == 1);
        ck_assert_uint_eq(sim_cell_view(site.sim, cell).overload_starts, throttled[cell]);
    }

    /* None of the returning cells counts toward the new list. */
    ck_assert(sim_mme_overload_start(site.sim, 0, &half));
    NODE_WAIT(site.b, sim_totals(site.sim)->cells_overloaded == SITE_CELLS / 2);
    ck_assert(sim_mme_overload_stop(site.sim, 0, NULL));
    NODE_WAIT(site.b, sim_totals(site.sim)->cells_overloaded == 0);
    site_check_ues_kept(&site);
    site_close(&site);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("cluster-takeover");
    site_add_test(test_case(suite, "killed"),
                  a_killed_node_is_replaced_with_its_ues_drains_and_blocks);
    site_add_test(test_case(suite, "hung"),
                  a_hung_gateway_gives_up_the_addresses_but_a_dead_worker_does_not);
    site_add_test(test_case(suite, "cut"),
                  a_cut_link_moves_the_addresses_and_ues_without_retention_are_released);
    site_add_test(test_case(suite, "overload"),
                  cells_that_were_throttled_at_the_takeover_get_a_precautionary_stop);
    return suite;
}
