/* The cluster's place in the manager, and its exchange with the checkpoint process. */
#include "base/clock.h"
#include "gwmgr/cluster/cluster.h"

#include <sys/stat.h>

#define ORDER_EVERY_MS 250
#define STATUS_STALE_MS 3000

struct cluster *cluster_of(const struct shell *shell)
{
    struct cluster *cluster = shell->services[SERVICE_CLUSTER];
    return cluster != NULL && shell->conf->cluster.enabled ? cluster : NULL;
}

const Ipc__Greeting *cluster_peer(const struct cluster *cluster)
{
    return cluster->status->connected && clock_monotonic_ms() - cluster->status_ms < STATUS_STALE_MS
               ? cluster->status->peer
               : NULL;
}

bool cluster_peer_is(const struct cluster *cluster, Ipc__NodeRole role)
{
    const Ipc__Greeting *peer = cluster_peer(cluster);
    return peer != NULL && peer->role == role;
}

bool cluster_is_in_step(const struct cluster *cluster)
{
    return cluster_peer(cluster) != NULL &&
           cluster->status->progress->state == IPC__COPY_STATE__COPY_STATE_CHANGES;
}

static void write_endpoint(const struct conf_tcp_endpoint *endpoint, struct buffer *out)
{
    buffer_printf(out, endpoint->address.family == AF_INET6 ? "tcp://[%s]:%u" : "tcp://%s:%u",
                  net_address_text(&endpoint->address).text, endpoint->port);
}

static void send_to_store(struct cluster *cluster, const Ipc__ClusterOrder *order)
{
    struct buffer inner = {0};
    struct buffer outer = {0};
    Ipc__Checkpoint frame = IPC__CHECKPOINT__INIT;
    frame.cluster_order = message_field(message_pack(&order->base, &inner));
    shell_tell_store(cluster->shell, message_pack(&frame.base, &outer));
    buffer_free(&inner);
    buffer_free(&outer);
}

void cluster_send_order(struct cluster *cluster, bool new_serial)
{
    static const Ipc__NodeRole roles[] = {
        [ROLE_STANDBY] = IPC__NODE_ROLE__NODE_ROLE_STANDBY,
        [ROLE_PROMOTING] = IPC__NODE_ROLE__NODE_ROLE_PROMOTING,
        [ROLE_ACTIVE] = IPC__NODE_ROLE__NODE_ROLE_ACTIVE,
        [ROLE_DEMOTING] = IPC__NODE_ROLE__NODE_ROLE_ACTIVE,
    };
    const struct conf_cluster *conf = &cluster->shell->conf->cluster;
    struct buffer listen = {0};
    struct buffer peer = {0};
    struct error ignored;
    write_endpoint(&conf->listen, &listen);
    write_endpoint(&conf->peer, &peer);
    cluster->serial += new_serial;
    cluster->order_at_ms = clock_monotonic_ms() + ORDER_EVERY_MS;

    Ipc__ClusterOrder order = IPC__CLUSTER_ORDER__INIT;
    order.serial = cluster->serial;
    order.role = roles[cluster->role];
    order.epoch = &cluster->epoch;
    order.healthy = !cluster->shell->stopping && health_check(cluster, &ignored);
    order.watched = health_is_watched(cluster);
    order.offer = cluster->offer;
    order.name = conf->name;
    order.listen = (char *)buffer_text(&listen);
    order.peer = (char *)buffer_text(&peer);
    order.secret_key = cluster->keys.secret_key;
    order.peer_key = conf->peer_key;
    order.buffer_size = conf->buffer_size;
    order.conf_digest = cluster->conf_digest;
    send_to_store(cluster, &order);
    buffer_free(&listen);
    buffer_free(&peer);
}

/* A timer of its own, since a role may not change from inside a service's row. */
static void on_timer(uv_timer_t *timer)
{
    struct cluster *cluster = timer->data;
    const uint64_t now_ms = shell_enter(cluster->shell);
    health_watch(cluster, now_ms);
    if (!cluster->shell->stopping) {
        role_advance(cluster, now_ms);
        switchover_advance(cluster, now_ms);
        epoch_reconcile(cluster);
    }
    if (now_ms >= cluster->order_at_ms)
        cluster_send_order(cluster, false);
}

static void log_news(const struct cluster *cluster, const Ipc__ClusterStatus *next)
{
    const struct log *log = &cluster->shell->log;
    const Ipc__ClusterStatus *last = cluster->status;
    if (next->connected != last->connected && next->peer != NULL)
        log_printf(log, next->connected ? LOG_LEVEL_INFO : LOG_LEVEL_WARN, "cluster: %s %s",
                   next->connected ? "connected to" : "lost contact with", next->peer->name);
    if (next->snapshots > last->snapshots)
        log_printf(log, LOG_LEVEL_INFO, "cluster: the standby has a whole copy of the store");
    if (next->overflows > last->overflows)
        log_printf(log, LOG_LEVEL_WARN,
                   "cluster: the standby is more than cluster.buffer_size behind, and needs a new "
                   "snapshot");
}

static void take_status(struct cluster *cluster, struct bytes packed)
{
    Ipc__ClusterStatus *next = ipc__cluster_status__unpack(NULL, packed.size, packed.data);
    if (next == NULL || next->progress == NULL) {
        ipc__cluster_status__free_unpacked(next, NULL);
        return;
    }
    if (cluster->status != NULL)
        log_news(cluster, next);
    ipc__cluster_status__free_unpacked(cluster->status, NULL);
    cluster->status = next;
    cluster->status_ms = clock_monotonic_ms();
}

static void take_empty_status(struct cluster *cluster)
{
    struct buffer packed = {0};
    Ipc__Progress progress = IPC__PROGRESS__INIT;
    Ipc__ClusterStatus status = IPC__CLUSTER_STATUS__INIT;
    status.progress = &progress;
    take_status(cluster, message_pack(&status.base, &packed));
    buffer_free(&packed);
}

static void on_store_status(void *state, struct bytes frame)
{
    struct cluster *cluster = state;
    if (!cluster->shell->conf->cluster.enabled)
        return;
    const Ipc__StoreStatus *status =
        message_unpack(&cluster->arena, &ipc__store_status__descriptor, frame);
    if (status != NULL && status->incarnation != cluster->store_incarnation) {
        cluster->store_incarnation = status->incarnation;
        cluster_send_order(cluster, false);
    }
    if (status != NULL)
        take_status(cluster, message_bytes(status->cluster));
    arena_reset(&cluster->arena);
    /* A promotion or a demotion may have waited for just this. */
    uv_timer_start(&cluster->timer, on_timer, 0, GWMGR_TICK_MS);
}

static bool load_keys(struct shell *shell, struct key_pair *keys, struct error *error)
{
    const char *path = shell->conf->cluster.key_file;
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && (status.st_mode & S_IROTH) != 0)
        log_printf(&shell->log, LOG_LEVEL_WARN,
                   "every user may read cluster.key_file %s; give it mode 600", path);
    return keys_load(keys, path, error);
}

static void *open_cluster(struct shell *shell, struct error *error)
{
    struct key_pair keys = {0};
    if (shell->conf->cluster.enabled && !load_keys(shell, &keys, error))
        return NULL;
    struct cluster *cluster = memory_new(1, sizeof *cluster);
    *cluster = (struct cluster){
        .shell = shell,
        .keys = keys,
        .since_unix_ms = clock_unix_ms(),
        .epoch = IPC__EPOCH__INIT,
        .serial = process_random(),
        .conf_digest = conf_digest(shell->conf),
    };
    cluster->epoch.node = shell->conf->cluster.name;
    take_empty_status(cluster);
    uv_timer_init(shell->loop, &cluster->timer);
    cluster->timer.data = cluster;
    if (shell->conf->cluster.enabled)
        uv_timer_start(&cluster->timer, on_timer, 0, GWMGR_TICK_MS);
    return cluster;
}

static bool activate(void *state, struct error *error)
{
    (void)error;
    struct cluster *cluster = state;
    if (!cluster->shell->conf->cluster.enabled)
        return true;
    epoch_enter(cluster);
    cluster->role = ROLE_ACTIVE;
    cluster->since_unix_ms = cluster->epoch.promoted_unix_ms;
    cluster_send_order(cluster, true);
    return true;
}

static void reconfigure(void *state, const struct conf *previous)
{
    (void)previous;
    struct cluster *cluster = state;
    cluster->epoch.node = cluster->shell->conf->cluster.name;
    cluster->conf_digest = conf_digest(cluster->shell->conf);
}

static void on_closed(uv_handle_t *timer)
{
    struct cluster *cluster = timer->data;
    ipc__cluster_status__free_unpacked(cluster->status, NULL);
    arena_free(&cluster->arena);
    free(cluster);
}

static void close_cluster(void *state)
{
    struct cluster *cluster = state;
    uv_close((uv_handle_t *)&cluster->timer, on_closed);
}

const struct service cluster_service = {
    .name = "cluster",
    .open = open_cluster,
    .activate = activate,
    .reconfigure = reconfigure,
    .close = close_cluster,
    .store_reported = on_store_status,
};
