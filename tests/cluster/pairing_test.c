/* Two living nodes under keepalived: partitions, switchovers, and a standby that joins. */
#include "tests/cluster/site.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static struct site site;

/* What the health check last gave keepalived as this node's claim. */
static bool has_priority(const struct node *node, const char *line)
{
    char text[128];
    snprintf(text, sizeof text, "%s/priority", gateway_folder(node->gateway));
    FILE *file = fopen(text, "re");
    ck_assert_ptr_nonnull(file);
    const bool same = fgets(text, sizeof text, file) != NULL && strcmp(text, line) == 0;
    fclose(file);
    return same;
}

START_TEST(after_a_partition_the_node_that_served_keeps_its_history)
{
    site_open(&site, (struct site_plan){0});
    site_isolate(&site, site.a, true);
    site_await_service(&site, site.b);
    ck_assert(node_says(site.a, "role", "active"));
    node_do(site.a, "block cell 001-01/home/0xaaa");
    node_do(site.b, "block cell 001-01/home/0xbbb");
    NODE_WAIT(site.b, has_priority(site.b, "50\n"));
    const uint64_t links_lost = sim_totals(site.sim)->counts[SIM_LINKS_LOST];

    site_isolate(&site, site.a, false);
    site_await_pair(site.b, site.a);
    site_check_ues_kept(&site);
    ck_assert_uint_eq(sim_totals(site.sim)->counts[SIM_LINKS_LOST], links_lost);

    /* Now the standby is cut off. It takes a later epoch, and still loses, although it wins ties.
     */
    site_isolate(&site, site.a, true);
    NODE_WAIT(site.a, node_says(site.a, "role", "active"));
    ck_assert_uint_eq(node_number(site.a, "epoch"), 3);
    ck_assert(node_shows(site.a, "show blocked", "0xbbb"));
    ck_assert(!node_shows(site.a, "show blocked", "0xaaa"));
    site_isolate(&site, site.a, false);
    site_await_pair(site.b, site.a);
    ck_assert_uint_eq(node_number(site.b, "epoch"), 4);
    site_check_ues_kept(&site);
    site_close(&site);
}

START_TEST(a_switchover_and_back_keep_even_the_newest_ues)
{
    site_open(&site, (struct site_plan){.more_conf = "recovery: {checkpoint_interval: 1s}"});
    struct node *nodes[] = {site.a, site.b};
    for (uint32_t turn = 0; turn < 2; turn++) {
        struct node *from = nodes[turn];
        struct node *to = nodes[1 - turn];
        NODE_WAIT(from, node_affirms(from, "peer_watched"));
        site_check_attach(&site);
        const uint32_t ues = sim_totals(site.sim)->ues_at_cells;
        ck_assert_ptr_nonnull(
            strstr(text_of(node_do(from, "cluster switchover"), "result"), to->name));
        ck_assert_uint_eq(gateway_log_count(from->gateway, "the peer has every change"), 1);
        site_await_service(&site, to);
        site_await_pair(to, from);
        ck_assert_uint_eq(node_number(to, "epoch"), turn + 2);
        ck_assert_uint_eq(sim_totals(site.sim)->ues_at_cells, ues);
        site_check_ues_kept(&site);
    }
    site_close(&site);
}

START_TEST(a_standby_that_joins_under_load_gets_everything_and_disturbs_nothing)
{
    site_open(&site, (struct site_plan){.without_b = true, .b_wins_ties = true});
    struct error error;
    const struct sim_load plan = {.first_ue = sim_add_ues(site.sim, 400), .rate = 100};
    const uint32_t load = sim_load_start(site.sim, &plan, &error);
    NODE_WAIT(site.a, sim_load_view(site.sim, load).completed > 20);
    site_boot(site.b);
    site_await_pair(site.a, site.b);
    node_await_replication(site.a);
    ck_assert_uint_eq(sim_load_view(site.sim, load).failed, 0);
    ck_assert_uint_eq(sim_totals(site.sim)->counts[SIM_LINKS_LOST], 0);
    ck_assert_msg(sim_fault_total(site.sim) == 0, "%s", sim_fault_text(site.sim));

    /* The load goes on, so the node dies with ids given out that the standby has not heard of. */
    site_kill(&site, site.a);
    site_await_service(&site, site.b);
    const uint64_t completed = sim_load_view(site.sim, load).completed;
    NODE_WAIT(site.b, sim_load_view(site.sim, load).completed > completed + 50);
    ck_assert_uint_eq(sim_totals(site.sim)->faults[SIM_CROSSED], 0);
    ck_assert_msg(sim_totals(site.sim)->faults[SIM_WRONG_ID] == 0, "%s", sim_fault_text(site.sim));
    for (uint32_t ue = 0; ue < SITE_UES; ue++)
        ck_assert(sim_ue_view(site.sim, ue).connected);
    site_close(&site);
}

static void replace_key(struct node *node, const struct key_pair *keys)
{
    char path[64];
    struct error error;
    snprintf(path, sizeof path, "%s/cluster.key", gateway_folder(node->gateway));
    ck_assert(unlink(path) == 0 && keys_save(keys, path, &error));
}

START_TEST(a_node_with_another_key_gets_nothing_until_it_has_the_right_one)
{
    site_open(&site, (struct site_plan){.without_b = true});
    struct key_pair other;
    struct error error;
    ck_assert(keys_generate(&other, &error));
    replace_key(site.b, &other);
    site_boot(site.b);
    NODE_WAIT(site.a, node_has_alarm(site.a, "cluster_wrong_key"));
    NODE_WAIT(site.b, node_has_alarm(site.b, "cluster_wrong_key"));
    ck_assert(node_has_alarm(site.a, other.public_key));
    ck_assert(!node_affirms(site.a, "peer_connected"));
    ck_assert(node_says(site.b, "peer", ""));
    ck_assert_uint_eq(node_number(site.b, "epoch"), 0);
    ck_assert(node_shows(site.a, "cluster switchover", "no contact with the peer"));

    replace_key(site.b, &site.b->keys);
    node_do(site.b, "restart manager");
    node_await_replication(site.a);
    site_await_pair(site.a, site.b);
    site_check_ues_kept(&site);
    site_close(&site);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("cluster-pairing");
    site_add_test(test_case(suite, "partition"),
                  after_a_partition_the_node_that_served_keeps_its_history);
    site_add_test(test_case(suite, "switchover"), a_switchover_and_back_keep_even_the_newest_ues);
    site_add_test(test_case(suite, "join"),
                  a_standby_that_joins_under_load_gets_everything_and_disturbs_nothing);
    site_add_test(test_case(suite, "key"),
                  a_node_with_another_key_gets_nothing_until_it_has_the_right_one);
    return suite;
}
