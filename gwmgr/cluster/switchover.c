/*
 * A planned change of roles. Under keepalived, the health check sees that this node yields, demotes
 * it and gives up the addresses. Where nothing watches either node, they change roles themselves.
 */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"

/* Together these stay under the CLI's default patience. */
#define CATCH_UP_LIMIT_MS 12000
#define YIELD_LIMIT_MS 6000
#define TAKEOVER_LIMIT_MS 6000
/* Close enough that the relay stops only briefly for the rest. */
#define CAUGHT_UP_MS 250

static void enter(struct cluster *cluster, enum switchover step, uint64_t limit_ms)
{
    cluster->switchover = step;
    cluster->switchover_limit_ms = limit_ms;
}

void switchover_end(struct cluster *cluster, const char *failure)
{
    if (cluster->switchover == SWITCHOVER_NONE)
        return;
    cluster->switchover = SWITCHOVER_NONE;
    cluster->offer = 0;
    error_set(&cluster->switchover_error, "%s", failure != NULL ? failure : "");
    if (failure != NULL)
        log_printf(&cluster->shell->log, LOG_LEVEL_WARN, "cluster: the switchover failed: %s",
                   failure);
}

static bool check_standby(const struct cluster *cluster, struct error *error)
{
    const Ipc__Greeting *peer = cluster_peer(cluster);
    if (peer == NULL)
        return error_set(error, "there is no contact with the peer; see \"show cluster\"");
    if (peer->role != IPC__NODE_ROLE__NODE_ROLE_STANDBY)
        return error_set(error, "%s is no standby", peer->name);
    if (!peer->healthy)
        return error_set(error, "%s is not healthy; run \"cluster check\" there", peer->name);
    if (peer->watched != health_is_watched(cluster))
        return error_set(error,
                         "nothing runs \"cluster check\" on %s, so the addresses would not move; "
                         "start keepalived there",
                         peer->watched ? cluster->epoch.node : peer->name);
    return true;
}

bool switchover_begin(struct cluster *cluster, struct error *error)
{
    if (cluster->switchover != SWITCHOVER_NONE)
        return true;
    if (cluster->role != ROLE_ACTIVE)
        return error_set(error, "this node is not active; run it on the active one");
    if (!check_standby(cluster, error))
        return false;
    enter(cluster, SWITCHOVER_CATCHING_UP, clock_monotonic_ms() + CATCH_UP_LIMIT_MS);
    return true;
}

void switchover_note_demotion(struct cluster *cluster, uint64_t now_ms)
{
    if (cluster->switchover != SWITCHOVER_YIELDING)
        return;
    enter(cluster, SWITCHOVER_YIELDED, now_ms + TAKEOVER_LIMIT_MS);
    cluster->offer = health_is_watched(cluster) ? 0 : process_random();
}

static void catch_up(struct cluster *cluster, uint64_t now_ms)
{
    struct error error;
    if (!check_standby(cluster, &error)) {
        switchover_end(cluster, error.text);
    } else if (cluster_is_in_step(cluster) && cluster->status->progress->lag_ms <= CAUGHT_UP_MS) {
        enter(cluster, SWITCHOVER_YIELDING, now_ms + YIELD_LIMIT_MS);
        if (!health_is_watched(cluster))
            role_demote(cluster);
    } else if (now_ms >= cluster->switchover_limit_ms) {
        switchover_end(cluster, "the standby has not caught up; this node stays active");
    }
}

static void await_demotion(struct cluster *cluster, uint64_t now_ms)
{
    if (cluster->role == ROLE_ACTIVE && now_ms >= cluster->switchover_limit_ms)
        switchover_end(cluster, "the health check did not demote this node, which stays active");
}

static void await_takeover(struct cluster *cluster, uint64_t now_ms)
{
    const bool offered = cluster->offer != 0;
    if (cluster_peer_is(cluster, IPC__NODE_ROLE__NODE_ROLE_ACTIVE)) {
        switchover_end(cluster, NULL);
    } else if (now_ms >= cluster->switchover_limit_ms) {
        switchover_end(cluster, "the peer did not become active; see its log. This node takes the "
                                "role back");
        if (offered)
            role_promote(cluster);
    }
}

static void take_offer(struct cluster *cluster, uint64_t now_ms)
{
    (void)now_ms;
    const Ipc__Greeting *peer = cluster_peer(cluster);
    if (peer == NULL || peer->offer == 0 || peer->offer == cluster->offer_taken ||
        health_is_watched(cluster))
        return;
    cluster->offer_taken = peer->offer;
    role_promote(cluster);
}

void switchover_advance(struct cluster *cluster, uint64_t now_ms)
{
    static void (*const steps[])(struct cluster * cluster, uint64_t now_ms) = {
        [SWITCHOVER_NONE] = take_offer,
        [SWITCHOVER_CATCHING_UP] = catch_up,
        [SWITCHOVER_YIELDING] = await_demotion,
        [SWITCHOVER_YIELDED] = await_takeover,
    };
    steps[cluster->switchover](cluster, now_ms);
}
