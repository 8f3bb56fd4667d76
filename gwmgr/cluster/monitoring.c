/* The cluster's alarms and metrics. */
#include "gwmgr/cluster/cluster.h"

#include <string.h>

#define TOLERABLE_LAG_MS 1000

static void check_link(const struct cluster *cluster, struct alarms *alarms)
{
    const Ipc__ClusterStatus *status = cluster->status;
    alarm_raise(alarms, "cluster_peer_down", "peer", "%s",
                status->link_error[0] != '\0' ? status->link_error
                                              : "no contact, so nothing is replicated");
    if (status->key_error[0] != '\0')
        alarm_raise(alarms, "cluster_wrong_key", "peer", "%s", status->key_error);
}

static void check_agreement(const struct cluster *cluster, const Ipc__Greeting *peer,
                            struct alarms *alarms)
{
    if (peer->conf_digest != cluster->conf_digest)
        alarm_raise(alarms, "cluster_mismatch", "configuration",
                    "that of %s differs; compare \"show config\" on both nodes", peer->name);
    if (cluster->status->formats_differ)
        alarm_raise(alarms, "cluster_mismatch", "format",
                    "%s runs henbgw %s, with store format %u and protocol %u; run one version on "
                    "both nodes",
                    peer->name, peer->version, peer->store_format, peer->protocol);
    if (strcmp(peer->name, cluster->epoch.node) == 0)
        alarm_raise(alarms, "cluster_mismatch", "name",
                    "both nodes are named %s; change one's cluster.name", peer->name);
}

static void check_roles(const struct cluster *cluster, const Ipc__Greeting *peer,
                        struct alarms *alarms)
{
    const Ipc__ClusterStatus *status = cluster->status;
    const bool active = cluster->shell->core != NULL;
    const bool peer_active = peer->role == IPC__NODE_ROLE__NODE_ROLE_ACTIVE;
    if (active && peer_active)
        alarm_raise(alarms, "cluster_split_brain", "peer",
                    "%s is active too, in epoch %ju; see whether VRRP passes between the nodes",
                    peer->name, (uintmax_t)peer->epoch->number);
    else if (!active && !peer_active)
        alarm_raise(alarms, "cluster_no_active", "peer",
                    "both nodes are standbys; see whether keepalived runs");
    else if (active && !peer->healthy)
        alarm_raise(alarms, "cluster_standby_unfit", "standby",
                    "%s fails its health check, and would not take over", peer->name);
    else if (status->store_error[0] != '\0')
        alarm_raise(alarms, "cluster_standby_unfit", "standby", "%s", status->store_error);
    else if (!cluster_is_in_step(cluster))
        alarm_raise(alarms, "cluster_standby_unfit", "standby", "it has no current copy yet");
    else if (status->progress->lag_ms > TOLERABLE_LAG_MS)
        alarm_raise(alarms, "cluster_standby_unfit", "standby", "it is over a second behind");
}

void alarms_of_cluster(const struct shell *shell, struct alarms *alarms)
{
    const struct cluster *cluster = cluster_of(shell);
    if (cluster == NULL)
        return;
    const Ipc__Greeting *peer = cluster_peer(cluster);
    if (peer == NULL) {
        check_link(cluster, alarms);
        return;
    }
    check_agreement(cluster, peer, alarms);
    check_roles(cluster, peer, alarms);
}

void metrics_of_cluster(const struct shell *shell, struct metrics *metrics)
{
    const struct cluster *cluster = cluster_of(shell);
    if (cluster == NULL)
        return;
    const Ipc__ClusterStatus *status = cluster->status;
    const Ipc__Epoch *epoch = epoch_current(cluster);
    metrics_single(metrics, "cluster_active", METRIC_GAUGE, "1 on the active node, 0 on a standby.",
                   shell->core != NULL);
    metrics_single(metrics, "cluster_epoch", METRIC_GAUGE,
                   "The epoch of the history that this node holds.",
                   epoch != NULL ? (double)epoch->number : 0);
    metrics_single(metrics, "cluster_peer_up", METRIC_GAUGE, "1 while the nodes hear each other.",
                   cluster_peer(cluster) != NULL);
    metrics_single(metrics, "cluster_peer_active", METRIC_GAUGE,
                   "1 while the peer is heard to be active.",
                   cluster_peer_is(cluster, IPC__NODE_ROLE__NODE_ROLE_ACTIVE));
    metrics_single(metrics, "cluster_in_step", METRIC_GAUGE,
                   "1 while the standby has a whole copy and follows the changes.",
                   cluster_is_in_step(cluster));
    metrics_single(metrics, "cluster_lag_seconds", METRIC_GAUGE,
                   "The age of the oldest change that the standby has not committed.",
                   (double)status->progress->lag_ms / 1e3);
    metrics_single(metrics, "cluster_lag_bytes", METRIC_GAUGE, "The size of all such changes.",
                   (double)status->progress->lag_size);
    metrics_single(metrics, "cluster_snapshots_total", METRIC_COUNTER,
                   "Whole copies of the store, sent or received.", (double)status->snapshots);
    metrics_single(metrics, "cluster_overflows_total", METRIC_COUNTER,
                   "Times that the standby fell more than cluster.buffer_size behind.",
                   (double)status->overflows);
    metrics_single(metrics, "cluster_refused_keys_total", METRIC_COUNTER,
                   "Connections refused for a key other than cluster.peer_key.",
                   (double)status->refusals);
}
