/* Roles, keys and alarms of a pair on loopback, with the test in keepalived's place. */
#include "tests/cluster/node.h"
#include "tests/support/test.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define CONF                                                                              \
    "workers: 1\nsctp: {stack: udp}\n"                                                    \
    "access: {address: 127.0.0.1, udp_port: %u}\n"                                        \
    "logical_enbs:\n"                                                                     \
    "  - {name: city, plmn: 001-01, enb_id: 0x101, tacs: [1],\n"                          \
    "     mmes: [{name: mme-a, address: 127.0.0.1, udp_port: %u, retain_ues: true}]}\n"   \
    "cluster: {name: %s, key_file: cluster.key, peer_key: \"%s\",\n"                      \
    "          listen: {address: 127.0.0.1, port: %u}, peer: {address: 127.0.0.1, port: " \
    "%u}}\n%s\n"

static struct node a;
static struct node b;

static void configure(struct node *node, const struct node *peer, const char *more)
{
    node_configure(node, CONF, gateway_port(a.gateway, "access"), gateway_port(a.gateway, "mme"),
                   node->name, peer->keys.public_key, gateway_port(a.gateway, node->name),
                   gateway_port(a.gateway, peer->name), more);
}

static void open_nodes(void)
{
    node_open(&a, "node-a");
    node_open(&b, "node-b");
    configure(&a, &b, "");
    configure(&b, &a, "");
}

static void close_nodes(void)
{
    struct node *nodes[] = {&a, &b};
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        if (gateway_pid(nodes[i]->gateway, "henbgw") != 0)
            gateway_stop(nodes[i]->gateway);
        gateway_free(nodes[i]->gateway);
    }
}

static void start(struct node *node)
{
    gateway_spawn(node->gateway);
    gateway_wait_ready(node->gateway);
}

static void start_pair(void)
{
    gateway_spawn(b.gateway);
    start(&a);
    node_do(&a, "cluster promote");
    NODE_WAIT(&b, node_says(&b, "replication", "in-step"));
    NODE_WAIT(&a, node_says(&a, "replication", "in-step"));
}

static bool changes_role(struct node *node, const char *command)
{
    const json_t *changed = json_object_get(node_do(node, command), "changed");
    return json_is_true(changed);
}

START_TEST(the_role_outlives_a_manager_but_not_the_gateway)
{
    start(&a);
    ck_assert(!changes_role(&a, "cluster demote"));
    ck_assert_uint_eq(gateway_log_count(a.gateway, "listening for cells"), 0);
    ck_assert(changes_role(&a, "cluster promote"));
    ck_assert(!changes_role(&a, "cluster promote"));
    ck_assert(changes_role(&a, "cluster demote"));
    ck_assert(changes_role(&a, "cluster promote"));
    ck_assert_uint_eq(node_number(&a, "epoch"), 2);
    start(&b);
    NODE_WAIT(&b, node_number(&b, "epoch") == 2);

    gateway_wait_successor(a.gateway, "gwmgr", gateway_kill(a.gateway, "gwmgr", SIGKILL));
    NODE_WAIT(&a, node_says(&a, "role", "active"));
    ck_assert_uint_eq(node_number(&a, "epoch"), 2);

    gateway_stop(b.gateway);
    gateway_stop(a.gateway);
    start(&a);
    NODE_WAIT(&a, node_number(&a, "epoch") == 2);
    ck_assert(node_says(&a, "role", "standby"));
    const size_t doubts = gateway_log_count(a.gateway, "so no UE is retained");
    node_do(&a, "cluster promote");
    ck_assert_uint_eq(node_number(&a, "epoch"), 3);
    ck_assert_uint_eq(gateway_log_count(a.gateway, "so no UE is retained"), doubts + 1);
}

START_TEST(replication_resumes_after_either_checkpoint_process_dies)
{
    start_pair();
    gateway_kill(b.gateway, "checkpoint", SIGKILL);
    node_do(&a, "block cell 001-01/home/0x1");
    NODE_WAIT(&a, node_number(&a, "snapshots") >= 2);
    gateway_wait_successor(a.gateway, "checkpoint", gateway_kill(a.gateway, "checkpoint", SIGKILL));
    node_do(&a, "block cell 001-01/home/0x2");
    NODE_WAIT(&b, node_number(&b, "snapshots") >= 2);

    /* Nothing watches these nodes, so they change roles by themselves. */
    node_do(&a, "cluster switchover");
    ck_assert(node_says(&a, "role", "standby") && node_says(&b, "role", "active"));
    ck_assert(node_shows(&b, "show blocked", "home/0x1"));
    ck_assert(node_shows(&b, "show blocked", "home/0x2"));
    ck_assert_uint_eq(gateway_log_count(b.gateway, "so no UE is retained"), 0);
}

START_TEST(what_stands_in_the_way_of_a_takeover_is_named)
{
    start_pair();
    configure(&b, &a, "overload: {enforce: true}");
    node_do(&b, "reload");
    NODE_WAIT(&a, node_has_alarm(&a, "cluster_mismatch"));
    configure(&b, &a, "log: {level: debug}");
    node_do(&b, "reload");
    NODE_WAIT(&a, !node_has_alarm(&a, "cluster_mismatch"));

    ck_assert(node_shows(&b, "cluster switchover", "run it on the active one"));
    node_do(&a, "cluster check");
    ck_assert(node_shows(&a, "cluster switchover", "start keepalived there"));
    ck_assert(node_shows(&b, "cluster promote", "is in use"));
    ck_assert(node_says(&b, "role", "standby"));
    ck_assert_uint_eq(node_number(&b, "epoch"), 1);
}

static void expect_cli(const char *command, int status, const char *text)
{
    struct buffer output = {0};
    ck_assert_int_eq(gateway_cli_run(a.gateway, command, &output), status);
    ck_assert_msg(strstr(buffer_text(&output), text) != NULL, "%s", buffer_text(&output));
    buffer_free(&output);
}

START_TEST(keygen_makes_the_file_without_which_a_node_does_not_start)
{
    ck_assert_int_eq(chdir(gateway_folder(a.gateway)), 0);
    expect_cli("cluster keygen write cluster.key", 1, "never overwritten");
    ck_assert_int_eq(truncate("cluster.key", KEY_LENGTH - 1), 0);
    gateway_spawn(a.gateway);
    ck_assert_int_eq(gateway_wait_exit(a.gateway), 1);
    ck_assert_uint_ge(gateway_log_count(a.gateway, "cluster.key holds no key"), 1);

    ck_assert_int_eq(unlink("cluster.key"), 0);
    json_t *made = gateway_cli(a.gateway, "cluster keygen write cluster.key");
    struct stat status;
    ck_assert(stat("cluster.key", &status) == 0 && (status.st_mode & 0777) == 0600);
    ck_assert_ptr_null(json_object_get(made, "secret_key"));
    start(&a);
    ck_assert(node_says(&a, "public_key", text_of(made, "public_key")));
    json_decref(made);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("cluster-roles");
    TCase *tests = test_case(suite, "roles");
    tcase_add_checked_fixture(tests, open_nodes, close_nodes);
    tcase_add_test(tests, the_role_outlives_a_manager_but_not_the_gateway);
    tcase_add_test(tests, replication_resumes_after_either_checkpoint_process_dies);
    tcase_add_test(tests, what_stands_in_the_way_of_a_takeover_is_named);
    tcase_add_test(tests, keygen_makes_the_file_without_which_a_node_does_not_start);
    return suite;
}
