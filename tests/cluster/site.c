#include "tests/cluster/site.h"

#include "base/list.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* The shared addresses are those of the shipped keepalived.conf. */
#define CONF                                                                          \
    "access: {address: 192.0.2.10}\n"                                                 \
    "logical_enbs:\n"                                                                 \
    "  - name: city\n"                                                                \
    "    plmn: 001-01\n"                                                              \
    "    enb_id: 0x101\n"                                                             \
    "    tacs: [1]\n"                                                                 \
    "    local: {address: 198.51.100.10}\n"                                           \
    "    mmes:\n"                                                                     \
    "      - {name: mme-a, address: 198.51.100.1, retain_ues: true}\n"                \
    "      - {name: mme-b, address: 198.51.100.1, port: 36413, retain_ues: true}\n"   \
    "sctp: {heartbeat: 600s}\n" /* so that only an ABORT makes an idle peer notice */ \
    "cluster: {name: %s, key_file: cluster.key, peer_key: \"%s\",\n"                  \
    "          listen: {address: 198.51.100.%u}, peer: {address: 198.51.100.%u}}\n%s\n"

void site_add_test(TCase *tests, const TTest *test)
{
    const char *why = netns_unavailable();
    if (why == NULL && access("/usr/sbin/keepalived", X_OK) != 0)
        why = "keepalived is not installed";
    if (why != NULL)
        test_skipped(test->name, why);
    else
        tcase_add_test(tests, test);
}

struct host *site_host(struct node *node)
{
    return LIST_OWNER(node, struct host, node);
}

static struct netns *plug_in(struct site *site, unsigned number)
{
    struct netns *netns = netns_new();
    char address[32];
    snprintf(address, sizeof address, "192.0.2.%u/24", number);
    netns_join(netns, site->access, "eth0", address);
    snprintf(address, sizeof address, "198.51.100.%u/24", number);
    netns_join(netns, site->core, "eth1", address);
    return netns;
}

/* Only the three paths differ from what is shipped. */
static void install(struct host *host, const struct host *other, const char *more_conf)
{
    struct gateway *gateway = host->node.gateway;
    node_configure(&host->node, CONF, host->node.name, other->node.keys.public_key, host->number,
                   other->number, more_conf != NULL ? more_conf : "");
    gateway_set_netns(gateway, netns_path(host->netns));
    netns_run(host->netns,
              "cd '%s'; from='%s/packaging/keepalived'; install \"$from/henbgw-keepalived\" .; "
              "sed -e \"/^.SCRIPT=/s|=.*|=$PWD/henbgw-keepalived|\" "
              "-e \"/^.GATEWAY_CONF=/s|=.*|=$PWD/henbgw.yaml|\" "
              "-e \"/^.PRIORITY_FILE=/s|=.*|=$PWD/priority|\" \"$from/keepalived.conf\" "
              ">keepalived.conf",
              gateway_folder(gateway), test_build_root());
}

static void start_keepalived(struct host *host)
{
    static const char command[] =
        "PATH=$1/bin:$PATH; exec /usr/sbin/keepalived --dont-fork --vrrp "
        "--log-console --no-syslog -f \"$0/keepalived.conf\" -p \"$0/keepalived.pid\" "
        "-r \"$0/vrrp.pid\" >>\"$0/log\" 2>&1";
    const char *folder = gateway_folder(host->node.gateway);
    host->keepalived = netns_spawn(
        host->netns, (const char *[]){"sh", "-c", command, folder, test_build_root(), NULL}, -1);
}

/* Both its processes, with no time for either to resign or to replace the other. */
static void kill_keepalived(struct host *host)
{
    if (host->keepalived == 0)
        return;
    char text[64];
    snprintf(text, sizeof text, "%s/vrrp.pid", gateway_folder(host->node.gateway));
    FILE *file = fopen(text, "re");
    ck_assert(file != NULL && fgets(text, sizeof text, file) != NULL);
    fclose(file);
    const pid_t child = (pid_t)strtol(text, NULL, 10);
    ck_assert_int_gt(child, 1);
    kill(host->keepalived, SIGSTOP);
    kill(child, SIGKILL);
    kill(host->keepalived, SIGKILL);
    waitpid(host->keepalived, NULL, 0);
    host->keepalived = 0;
}

void site_boot(struct node *node)
{
    if (gateway_pid(node->gateway, "henbgw") == 0)
        gateway_spawn(node->gateway);
    NODE_WAIT(node, gateway_notified(node->gateway, "READY=1"));
    start_keepalived(site_host(node));
    NODE_WAIT(node, node_affirms(node, "watched"));
}

void site_isolate(struct site *site, struct node *node, bool isolated)
{
    netns_cut(site_host(node)->netns, site->access, isolated);
    netns_cut(site_host(node)->netns, site->core, isolated);
}

void site_kill(struct site *site, struct node *node)
{
    site_isolate(site, node, true);
    gateway_kill(node->gateway, "henbgw", SIGKILL);
    gateway_wait_exit(node->gateway);
    kill_keepalived(site_host(node));
}

bool site_holds_addresses(struct node *node)
{
    const pid_t child =
        netns_spawn(site_host(node)->netns,
                    (const char *[]){"grep", "-qw", "192.0.2.10", "/proc/net/fib_trie", NULL}, -1);
    int status = 0;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFEXITED(status) && WEXITSTATUS(status) <= 1);
    return WEXITSTATUS(status) == 0;
}

static size_t count_rows(struct node *node, const char *command, const char *state)
{
    const json_t *rows = json_object_get(node_ask(node, command), "rows");
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        count += strcmp(text_of(json_array_get(rows, i), "state"), state) == 0;
    return count;
}

void site_await_service(struct site *site, struct node *node)
{
    NODE_WAIT(node, node_says(node, "role", "active"));
    NODE_WAIT(node, count_rows(node, "show mmes", "up") == 2);
    NODE_WAIT(node,
              count_rows(node, "show cells", "up") + count_rows(node, "show cells", "throttled") >=
                      SITE_CELLS &&
                  sim_cells_ready(site->sim));
    ck_assert(site_holds_addresses(node));
}

void site_await_pair(struct node *active, struct node *standby)
{
    NODE_WAIT(standby, node_says(standby, "role", "standby") &&
                           node_says(standby, "replication", "in-step") &&
                           node_says(standby, "epoch_of", active->name) &&
                           node_number(standby, "epoch") == node_number(active, "epoch"));
    ck_assert(node_says(active, "role", "active"));
    ck_assert(!site_holds_addresses(standby));
}

static void start_peers(struct site *site, struct site_plan plan)
{
    struct error error;
    netns_enter(site->peers);
    site->conf = conf_load(gateway_conf_path(site->a->gateway), &error);
    ck_assert_msg(site->conf != NULL, "%s", error.text);
    site->net = sim_net_open_for(site->conf, NULL, &error);
    ck_assert_msg(site->net != NULL, "%s", error.text);
    site->a->net = site->b->net = site->net;
    site->sim = sim_net_core(site->net);
    sim_add_mmes_of(site->sim, site->conf, &(struct sim_mme_config){.retain_ues = true});
    ck_assert_msg(sim_net_listen_all(site->net, &error), "%s", error.text);
    site->cell_model.retain_ues = !plan.forgetful_cells;
}

static void attach_ues(struct site *site)
{
    NODE_WAIT(site->a, sim_totals(site->sim)->enbs_ready == 2);
    sim_add_cells_of(site->sim, site->conf, SITE_CELLS, &site->cell_model);
    site_await_service(site, site->a);
    for (uint32_t ue = 0; ue < SITE_UES; ue++)
        ck_assert_uint_eq(sim_attach_at(site->sim, ue / 2), ue);
    ck_assert(sim_net_run_until_agreed(site->net, GATEWAY_PATIENCE_MS));
    ck_assert_uint_eq(sim_totals(site->sim)->ues_at_mmes, SITE_UES);
}

void site_open(struct site *site, struct site_plan plan)
{
    *site = (struct site){.access = netns_new_lan(), .core = netns_new_lan()};
    site->peers = plug_in(site, 1);
    site->a = &site->hosts[0].node;
    site->b = &site->hosts[1].node;
    node_open(site->a, "node-a");
    node_open(site->b, "node-b");
    /* VRRP breaks a tie for the higher address. */
    site->hosts[0].number = plan.b_wins_ties ? 11 : 12;
    site->hosts[1].number = plan.b_wins_ties ? 12 : 11;
    for (size_t i = 0; i < 2; i++) {
        site->hosts[i].netns = plug_in(site, site->hosts[i].number);
        install(&site->hosts[i], &site->hosts[1 - i], plan.more_conf);
    }
    start_peers(site, plan);
    if (!plan.without_b)
        gateway_spawn(site->b->gateway);
    site_boot(site->a);
    NODE_WAIT(site->a, node_says(site->a, "role", "active"));
    if (!plan.without_b)
        start_keepalived(site_host(site->b));
    attach_ues(site);
    if (plan.without_b)
        return;
    site_await_pair(site->a, site->b);
    node_await_replication(site->a);
    NODE_WAIT(site->b, node_affirms(site->b, "watched"));
}

void site_close(struct site *site)
{
    sim_net_close(site->net);
    site->a->net = site->b->net = NULL;
    for (size_t i = 0; i < 2; i++) {
        struct host *host = &site->hosts[i];
        kill_keepalived(host);
        ck_assert_uint_eq(gateway_log_count(host->node.gateway, "Sanitizer"), 0);
        ck_assert_uint_eq(gateway_log_count(host->node.gateway, "runtime error"), 0);
        gateway_free(host->node.gateway);
        netns_free(host->netns);
    }
    conf_free(site->conf);
    netns_free(site->peers);
    netns_free(site->access);
    netns_free(site->core);
}

void site_check_attach(struct site *site)
{
    const uint32_t ue = sim_attach_at(site->sim, SITE_CELLS - 1);
    ck_assert_uint_ne(ue, SIM_NONE);
    NODE_WAIT(site->a, sim_ue_view(site->sim, ue).outcome != SIM_PENDING);
    ck_assert(sim_ue_view(site->sim, ue).connected);
}

void site_check_ues_kept(struct site *site)
{
    for (uint32_t ue = 0; ue < SITE_UES; ue++)
        ck_assert_msg(sim_ue_ping(site->sim, ue, 1, 0), "UE %u is gone", ue);
    for (uint32_t ue = 0; ue < SITE_UES; ue++) {
        NODE_WAIT(site->a, sim_ue_view(site->sim, ue).outcome != SIM_PENDING);
        ck_assert_msg(sim_ue_view(site->sim, ue).outcome == SIM_DONE, "UE %u got no answer", ue);
    }
    site_check_attach(site);
    ck_assert_msg(sim_fault_total(site->sim) == 0, "%s", sim_fault_text(site->sim));
}
