/* "cluster ..." and "show cluster". */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"

static struct cluster *need_cluster(struct request *request)
{
    struct cluster *cluster = cluster_of(request->shell);
    if (cluster == NULL)
        request_fail(request, "this gateway is in no cluster: it has no \"cluster\" section");
    return cluster;
}

static void reply_role(struct reply *reply, const struct cluster *cluster)
{
    const Ipc__Epoch *epoch = epoch_current(cluster);
    reply_text(reply, "role", role_name(cluster->role));
    reply_number(reply, "epoch", epoch != NULL ? epoch->number : 0);
}

struct change {
    enum role wanted;
    bool was_so;
};

static enum request_step await_role(struct request *request, void *state)
{
    const struct change *change = state;
    const struct cluster *cluster = cluster_of(request->shell);
    if (cluster->role == ROLE_PROMOTING || cluster->role == ROLE_DEMOTING)
        return REQUEST_WAIT;
    if (cluster->role != change->wanted) {
        request_fail(request, "%s", cluster->error.text);
        return REQUEST_DONE;
    }
    reply_role(&request->reply, cluster);
    reply_bool(&request->reply, "changed", !change->was_so);
    return REQUEST_DONE;
}

static void change_role(struct request *request, enum role wanted,
                        void (*begin)(struct cluster *cluster))
{
    struct cluster *cluster = need_cluster(request);
    if (cluster == NULL)
        return;
    struct change *change = request_continue(request, await_role, sizeof *change, NULL);
    *change = (struct change){wanted, cluster->role == wanted};
    begin(cluster);
}

void act_promote(struct request *request)
{
    change_role(request, ROLE_ACTIVE, role_promote);
}

void act_demote(struct request *request)
{
    change_role(request, ROLE_STANDBY, role_demote);
}

static enum request_step await_switchover(struct request *request, void *state)
{
    (void)state;
    const struct cluster *cluster = cluster_of(request->shell);
    const Ipc__Greeting *peer = cluster->status->peer;
    if (cluster->switchover != SWITCHOVER_NONE)
        return REQUEST_WAIT;
    if (cluster->switchover_error.text[0] != '\0' || peer == NULL)
        request_fail(request, "%s", cluster->switchover_error.text);
    else
        reply_printf(&request->reply, "result", "%s is active, in epoch %ju.", peer->name,
                     (uintmax_t)peer->epoch->number);
    return REQUEST_DONE;
}

void act_switchover(struct request *request)
{
    struct cluster *cluster = need_cluster(request);
    struct error error;
    if (cluster == NULL)
        return;
    if (switchover_begin(cluster, &error))
        request_continue(request, await_switchover, 0, NULL);
    else
        request_fail(request, "%s", error.text);
}

void check_cluster(struct request *request)
{
    struct cluster *cluster = need_cluster(request);
    struct error error;
    if (cluster == NULL)
        return;
    cluster->checked_ms = clock_monotonic_ms();
    reply_role(&request->reply, cluster);
    reply_number(&request->reply, "priority", health_priority(cluster));
    reply_bool(&request->reply, "yielding", cluster->switchover >= SWITCHOVER_YIELDING);
    if (!health_check(cluster, &error))
        request_fail(request, "%s", error.text);
}

static void reply_peer(struct reply *reply, const struct cluster *cluster)
{
    static const char *const roles[] = {
        [IPC__NODE_ROLE__NODE_ROLE_STANDBY] = "standby",
        [IPC__NODE_ROLE__NODE_ROLE_PROMOTING] = "promoting",
        [IPC__NODE_ROLE__NODE_ROLE_ACTIVE] = "active",
    };
    const struct conf_tcp_endpoint *address = &cluster->shell->conf->cluster.peer;
    const Ipc__Greeting *last = cluster->status->peer;
    const Ipc__Greeting *peer = cluster_peer(cluster);
    const struct net_endpoint endpoint = {{address->address}, 1, address->port, 0};
    reply_text(reply, "peer", last != NULL ? last->name : NULL);
    reply_text(reply, "peer_address", net_endpoint_text(&endpoint).text);
    reply_bool(reply, "peer_connected", peer != NULL);
    reply_text(reply, "peer_role",
               peer != NULL && peer->role < COUNT_OF(roles) ? roles[peer->role] : NULL);
    reply_number_if(reply, "peer_epoch", peer != NULL, peer != NULL ? peer->epoch->number : 0);
    reply_bool(reply, "peer_watched", peer != NULL && peer->watched);
    reply_text(reply, "peer_version", peer != NULL ? peer->version : NULL);
}

static void reply_replication(struct reply *reply, const struct cluster *cluster)
{
    const Ipc__ClusterStatus *status = cluster->status;
    const bool in_step = cluster_is_in_step(cluster);
    const bool flowing = cluster_peer(cluster) != NULL && status->progress->stream != 0;
    reply_text(reply, "replication", in_step ? "in-step" : flowing ? "snapshot" : "none");
    reply_number_if(reply, "lag_ms", flowing, status->progress->lag_ms);
    reply_number_if(reply, "lag_bytes", flowing, status->progress->lag_size);
    reply_number(reply, "snapshots", status->snapshots);
}

void show_cluster(struct request *request)
{
    struct reply *reply = &request->reply;
    const struct cluster *cluster = need_cluster(request);
    if (cluster == NULL)
        return;
    const Ipc__Epoch *epoch = epoch_current(cluster);
    reply_text(reply, "node", cluster->epoch.node);
    reply_role(reply, cluster);
    reply_text(reply, "epoch_of", epoch != NULL ? epoch->node : NULL);
    reply_time(reply, "since", cluster->since_unix_ms);
    reply_bool(reply, "watched", health_is_watched(cluster));
    reply_peer(reply, cluster);
    reply_replication(reply, cluster);
    reply_text(reply, "public_key", cluster->keys.public_key);
}
