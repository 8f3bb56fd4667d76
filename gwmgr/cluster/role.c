/* Promotion and demotion. Each waits a moment for the store, and neither depends on it. */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"

#define PROMOTION_LIMIT_MS 1000
#define DEMOTION_LIMIT_MS 1000
#define PLANNED_DEMOTION_LIMIT_MS 3000

const char *role_name(enum role role)
{
    static const char *const names[] = {
        [ROLE_STANDBY] = "standby",
        [ROLE_PROMOTING] = "promoting",
        [ROLE_ACTIVE] = "active",
        [ROLE_DEMOTING] = "demoting",
    };
    return names[role];
}

static void stand_by(struct cluster *cluster)
{
    cluster->role = ROLE_STANDBY;
    cluster_send_order(cluster, true);
}

static void stay_active(struct cluster *cluster, const char *why)
{
    error_set(&cluster->error, "%s", why);
    cluster->role = ROLE_ACTIVE;
    gwmgr_resume(cluster->shell->core);
    switchover_end(cluster, why);
}

void role_promote(struct cluster *cluster)
{
    if (cluster->role == ROLE_DEMOTING)
        stay_active(cluster, "this node was promoted meanwhile");
    if (cluster->role != ROLE_STANDBY)
        return;
    switchover_end(cluster, "this node was promoted again before its peer");
    cluster->role = ROLE_PROMOTING;
    cluster->role_limit_ms = clock_monotonic_ms() + PROMOTION_LIMIT_MS;
    cluster_send_order(cluster, true);
}

void role_demote(struct cluster *cluster)
{
    if (cluster->role == ROLE_PROMOTING) {
        error_set(&cluster->error, "this node was demoted meanwhile");
        stand_by(cluster);
    }
    if (cluster->role != ROLE_ACTIVE)
        return;
    const bool planned = cluster->switchover == SWITCHOVER_YIELDING;
    if (!planned)
        switchover_end(cluster, "this node was demoted before the standby had caught up");
    cluster->role = ROLE_DEMOTING;
    cluster->role_limit_ms =
        clock_monotonic_ms() + (planned ? PLANNED_DEMOTION_LIMIT_MS : DEMOTION_LIMIT_MS);
    gwmgr_quiesce(cluster->shell->core);
}

static void advance_promotion(struct cluster *cluster, uint64_t now_ms)
{
    if (cluster->status->serial != cluster->serial && now_ms < cluster->role_limit_ms)
        return;
    if (shell_activate(cluster->shell, &cluster->error))
        return;
    log_printf(&cluster->shell->log, LOG_LEVEL_ERROR, "cluster: cannot become active: %s",
               cluster->error.text);
    stand_by(cluster);
}

/* The status that confirms the core's last commit also counts that commit in the lag. */
static void advance_demotion(struct cluster *cluster, uint64_t now_ms)
{
    const bool in_step = cluster_is_in_step(cluster);
    const bool handed_over =
        in_step && gwmgr_is_quiet(cluster->shell->core) && cluster->status->progress->lag_size == 0;
    if (!handed_over && in_step && now_ms < cluster->role_limit_ms)
        return;
    if (!handed_over && cluster->switchover == SWITCHOVER_YIELDING &&
        !cluster_peer_is(cluster, IPC__NODE_ROLE__NODE_ROLE_ACTIVE)) {
        stay_active(cluster,
                    "the standby did not confirm the last changes; this node stays active");
        return;
    }
    shell_deactivate(cluster->shell);
    cluster->since_unix_ms = clock_unix_ms();
    log_printf(&cluster->shell->log, LOG_LEVEL_INFO, "cluster: demoted to standby%s",
               handed_over ? "; the peer has every change" : "");
    switchover_note_demotion(cluster, now_ms);
    stand_by(cluster);
}

void role_advance(struct cluster *cluster, uint64_t now_ms)
{
    if (cluster->role == ROLE_PROMOTING)
        advance_promotion(cluster, now_ms);
    else if (cluster->role == ROLE_DEMOTING)
        advance_demotion(cluster, now_ms);
}
