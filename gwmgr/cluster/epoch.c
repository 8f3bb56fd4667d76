/* Epochs. The active node's is one of its kept records, so a copy names the history that it holds.
 */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"
#include "gwmgr/core/state.h"

#include <string.h>

static void keep(struct cluster *cluster)
{
    struct buffer packed = {0};
    gwmgr_keep(cluster->shell->core, TABLE_CLUSTER, 0, message_pack(&cluster->epoch.base, &packed));
    buffer_free(&packed);
}

static bool is_own(const struct cluster *cluster, const Ipc__Epoch *epoch)
{
    return strcmp(epoch->node, cluster->epoch.node) == 0;
}

/* Of another promotion than `ours`, and no earlier one. */
static bool rivals(const Ipc__Epoch *theirs, const Ipc__Epoch *ours)
{
    return theirs->term != ours->term && theirs->number >= ours->number;
}

/*
 * Ids skip ahead by the same amount from the same store. So where the peer may have served since
 * this store was written, UEs that cells and MMEs kept would have the very ids that come next.
 */
static bool may_be_superseded(const struct cluster *cluster, const Ipc__Epoch *stored)
{
    const Ipc__Greeting *last = cluster->status->peer;
    if (stored->number == 0)
        return false;
    return (last != NULL && rivals(last->epoch, stored)) ||
           (is_own(cluster, stored) && cluster_peer(cluster) == NULL);
}

static void begin_next(struct cluster *cluster, const Ipc__Epoch *stored)
{
    const struct log *log = &cluster->shell->log;
    const Ipc__Greeting *last = cluster->status->peer;
    Ipc__Epoch *epoch = &cluster->epoch;
    epoch->number = MAX_OF(epoch->number, stored->number);
    epoch->number = MAX_OF(epoch->number, last != NULL ? last->epoch->number : 0) + 1;
    epoch->term = process_random();
    epoch->promoted_unix_ms = clock_unix_ms();
    epoch->confirmed = false;
    keep(cluster);
    log_printf(log, LOG_LEVEL_INFO, "cluster: promoted to active, in epoch %ju",
               (uintmax_t)epoch->number);
    if (!may_be_superseded(cluster, stored))
        return;
    cluster->shell->core->contexts_stale = true;
    log_printf(log, LOG_LEVEL_WARN,
               "cluster: the peer may have been active since epoch %ju, which this store holds, so "
               "no UE is retained",
               (uintmax_t)stored->number);
}

void epoch_enter(struct cluster *cluster)
{
    static const Ipc__Epoch none = IPC__EPOCH__INIT;
    struct bytes value;
    const Ipc__Epoch *stored = gwmgr_kept(cluster->shell->core, TABLE_CLUSTER, 0, &value)
                                   ? message_unpack(&cluster->arena, &ipc__epoch__descriptor, value)
                                   : NULL;
    if (stored != NULL && cluster->role != ROLE_PROMOTING && is_own(cluster, stored)) {
        cluster->epoch = *stored;
        cluster->epoch.base = none.base;
        cluster->epoch.node = cluster->shell->conf->cluster.name;
    } else {
        begin_next(cluster, stored != NULL ? stored : &none);
    }
    arena_reset(&cluster->arena);
}

void epoch_reconcile(struct cluster *cluster)
{
    if (cluster->role != ROLE_ACTIVE ||
        !cluster_peer_is(cluster, IPC__NODE_ROLE__NODE_ROLE_STANDBY))
        return;
    const Ipc__Greeting *peer = cluster_peer(cluster);
    const bool rival = rivals(peer->epoch, &cluster->epoch);
    if (rival) {
        cluster->epoch.number = peer->epoch->number + 1;
        log_printf(
            &cluster->shell->log, LOG_LEVEL_WARN,
            "cluster: %s gives up its history of epoch %ju; this node's goes on as epoch %ju",
            peer->name, (uintmax_t)peer->epoch->number, (uintmax_t)cluster->epoch.number);
    }
    if (rival || !cluster->epoch.confirmed) {
        cluster->epoch.confirmed = true;
        keep(cluster);
        cluster_send_order(cluster, false);
    }
}

const Ipc__Epoch *epoch_current(const struct cluster *cluster)
{
    return cluster->shell->core != NULL ? &cluster->epoch : cluster->status->stored;
}
