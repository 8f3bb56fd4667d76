/* What keepalived learns of this node. That the manager answers at all is most of it. */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"
#include "gwmgr/control/view.h"

/* Far longer than a worker's restart, and than loading a full store. */
#define TROUBLE_LIMIT_MS 15000

/*
 * When a partition heals, VRRP keeps the higher priority. A node that was cut off reaches no MME,
 * or only believes so; then the one that took over from it must win.
 */
enum {
    PRIORITY_ACTIVE = 10,
    PRIORITY_SERVING = 30,
    PRIORITY_TOOK_OVER = 50,
};

static bool is_troubled(const struct shell *shell)
{
    VEC_EACH (process, shell->processes)
        if (process->kind == PROCESS_WORKER &&
            (process->state != PROCESS_RUNNING || process->backing_off))
            return true;
    return shell->core != NULL && !shell->core->served;
}

void health_watch(struct cluster *cluster, uint64_t now_ms)
{
    if (!is_troubled(cluster->shell))
        cluster->troubled_since_ms = 0;
    else if (cluster->troubled_since_ms == 0)
        cluster->troubled_since_ms = now_ms;
}

bool health_check(const struct cluster *cluster, struct error *error)
{
    if (cluster->troubled_since_ms == 0 ||
        clock_monotonic_ms() - cluster->troubled_since_ms < TROUBLE_LIMIT_MS)
        return true;
    /* The other workers' cells are better served here than nowhere. */
    if (cluster->shell->core != NULL &&
        !(cluster_peer_is(cluster, IPC__NODE_ROLE__NODE_ROLE_STANDBY) &&
          cluster_peer(cluster)->healthy))
        return true;
    return error_set(error, "a worker has not stayed up for %d s; see \"show recovery\"",
                     TROUBLE_LIMIT_MS / 1000);
}

bool health_is_watched(const struct cluster *cluster)
{
    return cluster->checked_ms != 0 &&
           clock_monotonic_ms() - cluster->checked_ms < CLUSTER_WATCHED_MS;
}

unsigned health_priority(const struct cluster *cluster)
{
    const struct gwmgr *core = cluster->shell->core;
    if (core == NULL)
        return 0;
    if (view_totals(core).mmes_up == 0)
        return PRIORITY_ACTIVE;
    return cluster->epoch.confirmed ? PRIORITY_SERVING : PRIORITY_TOOK_OVER;
}
