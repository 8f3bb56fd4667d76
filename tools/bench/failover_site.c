#include "tools/bench/failover_site.h"

#include "control/wire.h"
#include "ipc/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEEPALIVED "/usr/sbin/keepalived"
#define SHIPPED_FILES "../packaging/keepalived"
#define OWN_NAMESPACE "/proc/thread-self/ns/net"
#define PEERS_HOST 1U
#define FIRST_NODE_HOST 11U

/* The shared addresses are those of the shipped keepalived.conf. All else is the default. */
#define CONF                                                                          \
    "access: {address: 192.0.2.10}\n"                                                 \
    "logical_enbs:\n"                                                                 \
    "  - {name: city, plmn: 001-01, enb_id: 0x101, tacs: [1-100],\n"                  \
    "     local: {address: 198.51.100.10},\n"                                         \
    "     mmes: [{name: a, address: 198.51.100.1, retain_ues: true},\n"               \
    "            {name: b, address: 198.51.100.1, port: 36413, retain_ues: true}]}\n" \
    "cluster: {name: node-%zu, key_file: cluster.key, peer_key: \"%s\",\n"            \
    "          listen: {address: 198.51.100.%zu}, peer: {address: 198.51.100.%zu}}\n"

/* Each script gets two words, as $1 and $2. */
static const char make_lans[] = "for lan in 0 1; do "
                                "ip link add br$lan up type bridge forward_delay 0; done";
static const char add_ports[] =
    "for lan in 0 1; do "
    "ip link add port$1-$lan up master br$lan type veth peer name eth$lan netns $2; done";
static const char address_host[] =
    "ip link set lo up; ip link set eth0 up; ip link set eth1 up; "
    "ip address add 192.0.2.$1/24 dev eth0; ip address add 198.51.100.$1/24 dev eth1";
static const char pull_cables[] = "printf 'link set port%s-%s down\\n' $1 1 $1 0 | ip -batch -";
static const char install_keepalived[] =
    "cd \"$1\"; install \"$2/henbgw-keepalived\" .; "
    "sed -e \"/^.SCRIPT=/s|=.*|=$PWD/henbgw-keepalived|\" "
    "-e \"/^.GATEWAY_CONF=/s|=.*|=$PWD/henbgw.yaml|\" "
    "-e \"/^.PRIORITY_FILE=/s|=.*|=$PWD/priority|\" \"$2/keepalived.conf\" >keepalived.conf";
static const char run_keepalived[] =
    "PATH=$2:$PATH; exec " KEEPALIVED " --dont-fork --vrrp --log-console --no-syslog "
    "-f \"$1/keepalived.conf\" -p \"$1/keepalived.pid\" -r \"$1/vrrp.pid\"";

const char *site_unavailable(void)
{
    if (access(KEEPALIVED, X_OK) != 0)
        return "it needs keepalived";
    if (access(path_of_program(SHIPPED_FILES).text, F_OK) != 0)
        return "it runs from a build folder only";
    const pid_t child = fork();
    if (child == 0)
        _exit(unshare(CLONE_NEWNET) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
    int status = -1;
    waitpid(child, &status, 0);
    return status == 0 ? NULL : "network namespaces need root";
}

static bool enter(int netns, struct error *error)
{
    return setns(netns, CLONE_NEWNET) == 0 ||
           error_set(error, "cannot enter a network namespace: %s", strerror(errno));
}

static bool make_namespace(int *netns, struct error *error)
{
    return (unshare(CLONE_NEWNET) == 0 &&
            (*netns = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC)) >= 0) ||
           error_set(error, "cannot make a network namespace: %s", strerror(errno));
}

/* Returns to the peers' namespace. 0 on failure. */
static pid_t start_in(const struct site *site, int netns, const char *const argv[],
                      const struct path *folder, struct error *error)
{
    const pid_t pid = enter(netns, error) ? family_start(argv, folder->text, error) : 0;
    if (enter(site->peers, error))
        return pid;
    family_end(pid);
    return 0;
}

static bool run_in(const struct site *site, int netns, const char *script, const char *first,
                   const char *second, struct error *error)
{
    struct buffer command = {0};
    buffer_printf(&command, "PATH=$PATH:/usr/sbin:/sbin; %s", script);
    const char *const argv[] = {"sh", "-ec", buffer_text(&command), "sh", first, second, NULL};
    const pid_t pid = start_in(site, netns, argv, &site->nodes[0].folder, error);
    buffer_free(&command);
    int status = -1;
    while (pid != 0 && waitpid(pid, &status, 0) < 0 && errno == EINTR)
        continue;
    return pid != 0 && (status == 0 || error_set(error, "this failed: %s", script));
}

static struct label host_number(size_t host)
{
    struct label number;
    snprintf(number.text, sizeof number.text, "%zu", host);
    return number;
}

static bool plug_in(const struct site *site, int netns, size_t host, struct error *error)
{
    char path[48];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", getpid(), netns);
    return run_in(site, site->lans, add_ports, host_number(host).text, path, error) &&
           run_in(site, netns, address_host, host_number(host).text, "", error);
}

static bool install(struct site *site, size_t index, const struct key_pair *keys,
                    struct error *error)
{
    const struct site_node *node = &site->nodes[index];
    const struct path path = path_in(node->folder.text, "henbgw.yaml");
    FILE *file = fopen(path.text, "we");
    if (file != NULL)
        fprintf(file, CONF, index, keys[1 - index].public_key, FIRST_NODE_HOST + index,
                FIRST_NODE_HOST + 1 - index);
    if (file == NULL || fclose(file) != 0)
        return error_set(error, "cannot write a configuration: %s", strerror(errno));
    return keys_save(&keys[index], path_in(node->folder.text, "cluster.key").text, error) &&
           plug_in(site, node->netns, FIRST_NODE_HOST + index, error) &&
           run_in(site, node->netns, install_keepalived, node->folder.text,
                  path_of_program(SHIPPED_FILES).text, error);
}

bool site_open(struct site *site, struct error *error)
{
    *site = (struct site){
        .home = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC),
        .lans = -1,
        .peers = -1,
        .nodes = {{.netns = -1}, {.netns = -1}},
    };
    struct key_pair keys[SITE_NODES];
    bool good = make_namespace(&site->lans, error) && make_namespace(&site->peers, error);
    for (size_t i = 0; i < SITE_NODES; i++)
        good = good && make_namespace(&site->nodes[i].netns, error) &&
               folder_make(&site->nodes[i].folder, error) && keys_generate(&keys[i], error);
    good = good && run_in(site, site->lans, make_lans, "", "", error) &&
           plug_in(site, site->peers, PEERS_HOST, error) && install(site, 0, keys, error) &&
           install(site, 1, keys, error);
    if (good)
        site->conf = conf_load(path_in(site->nodes[0].folder.text, "henbgw.yaml").text, error);
    return site->conf != NULL;
}

bool site_boot(struct site *site, size_t index, struct error *error)
{
    struct site_node *node = &site->nodes[index];
    const struct path program = path_of_program("henbgw");
    const struct path programs = path_of_program(".");
    const struct path conf = path_in(node->folder.text, "henbgw.yaml");
    const char *const gateway[] = {program.text, "-c", conf.text, NULL};
    const char *const keepalived[] = {"sh",          "-c", run_keepalived, "sh", node->folder.text,
                                      programs.text, NULL};
    node->gateway = start_in(site, node->netns, gateway, &node->folder, error);
    if (node->gateway != 0)
        node->keepalived = start_in(site, node->netns, keepalived, &node->folder, error);
    return node->keepalived != 0;
}

/* The whole group at once: keepalived's child would otherwise resign in order. */
static void cut_power(const struct site_node *node)
{
    if (node->keepalived != 0)
        kill(-node->keepalived, SIGKILL);
    if (node->gateway != 0)
        kill(node->gateway, SIGKILL);
}

bool site_kill(struct site *site, size_t index, struct error *error)
{
    const bool pulled =
        run_in(site, site->lans, pull_cables, host_number(FIRST_NODE_HOST + index).text, "", error);
    cut_power(&site->nodes[index]);
    return pulled;
}

bool site_says(const struct site *site, size_t node, const char *text)
{
    static const char command[] = "show cluster\n";
    char reply[4096] = "";
    const int control = wire_connect(path_in(site->nodes[node].folder.text, "run").text, 1);
    if (control < 0)
        return false;
    if (send(control, command, sizeof command - 1, MSG_NOSIGNAL) > 0)
        recv(control, reply, sizeof reply - 1, MSG_WAITALL);
    close(control);
    return strstr(reply, text) != NULL;
}

void site_close(struct site *site, bool show_logs)
{
    for (size_t i = 0; i < SITE_NODES; i++) {
        const struct site_node *node = &site->nodes[i];
        if (show_logs && node->folder.text[0] != '\0')
            family_show_log(node->folder.text);
        cut_power(node);
        family_end(node->keepalived);
        family_end(node->gateway);
        folder_remove(&node->folder);
    }
    setns(site->home, CLONE_NEWNET);
    const int namespaces[] = {site->home, site->lans, site->peers, site->nodes[0].netns,
                              site->nodes[1].netns};
    for (size_t i = 0; i < COUNT_OF(namespaces); i++)
        if (namespaces[i] >= 0)
            close(namespaces[i]);
    conf_free(site->conf);
}
