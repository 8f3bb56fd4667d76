#include "checkpoint/node.h"

#include "base/clock.h"

#include <string.h>

/* Raise it when an older node could misread a stream. Greetings stay readable by all. */
#define PROTOCOL 1

#define GREET_EVERY_MS 200
#define SILENCE_MS 2000
/* A standby is silent while it commits a large snapshot, and must not be sent another for that. */
#define FEED_SILENCE_MS 30000
#define SNAPSHOTS_APART_MS 1000
#define READ_FOR_MS 20

#define STANDBY IPC__NODE_ROLE__NODE_ROLE_STANDBY
#define ACTIVE IPC__NODE_ROLE__NODE_ROLE_ACTIVE

static bool has_role(const struct node *node, Ipc__NodeRole role)
{
    return node->order != NULL && node->order->role == role;
}

static bool hears_peer(const struct node *node, uint64_t now_ms)
{
    return node->peer != NULL && now_ms - node->heard_ms < SILENCE_MS;
}

static bool is_connected(const struct node *node, uint64_t now_ms)
{
    return hears_peer(node, now_ms) && node->peer->hears_you;
}

/* A newer version reads an older one's records, so a standby can be upgraded first. */
static bool can_feed(const Ipc__Greeting *standby)
{
    return standby->protocol == PROTOCOL && standby->store_format >= STORE_FORMAT;
}

static void read_epoch(struct node *node)
{
    struct buffer value = {0};
    ipc__epoch__free_unpacked(node->stored, NULL);
    node->stored = NULL;
    if (node->keeper->store != NULL &&
        store_get(node->keeper->store, section_of(OWNER_MANAGER, TABLE_CLUSTER), 0, &value))
        node->stored = ipc__epoch__unpack(NULL, value.size, value.data);
    buffer_free(&value);
}

/* A store that was closed took what was staged with it, and may have come back empty. */
static void notice_new_store(struct node *node)
{
    if (node->generation == node->keeper->generation)
        return;
    node->generation = node->keeper->generation;
    feed_end(&node->feed);
    replica_drop(&node->replica, node->keeper->store);
    read_epoch(node);
}

static void heed(struct node *node, enum store_result result)
{
    if (result != STORE_OK)
        keeper_heed(node->keeper, result, &node->replica.error);
    notice_new_store(node);
}

static void commit_copy(struct node *node)
{
    if (!node->replica.whole)
        return;
    const uint64_t snapshots = node->replica.snapshots;
    child_announce(node->keeper->child, IPC__ACTIVITY__ACTIVITY_IN_STORE);
    const enum store_result result = replica_commit(&node->replica, node->keeper->store);
    keeper_heed(node->keeper, result, &node->replica.error);
    notice_new_store(node);
    read_epoch(node);
    node->news |= node->replica.snapshots != snapshots;
}

static void take_part(struct node *node, const Ipc__Part *part)
{
    if (!has_role(node, STANDBY) || node->keeper->store == NULL)
        return;
    if (!part->whole)
        commit_copy(node);
    if (node->keeper->store != NULL)
        heed(node, replica_take(&node->replica, node->keeper->store, part));
    node->greet_at_ms = 0;
}

static void take_greeting(struct node *node, const Ipc__Greeting *greeting)
{
    const uint64_t now_ms = clock_monotonic_ms();
    if (greeting->epoch == NULL || greeting->progress == NULL || greeting->receipt == NULL)
        return;
    if (!hears_peer(node, now_ms) || greeting->role != node->peer->role ||
        greeting->hears_you != node->peer->hears_you) {
        node->greet_at_ms = 0;
        node->news = true;
    }
    ipc__greeting__free_unpacked(node->peer, NULL);
    node->packed.size = 0;
    const struct bytes copy = message_pack(&greeting->base, &node->packed);
    node->peer = ipc__greeting__unpack(NULL, copy.size, copy.data);
    node->heard_ms = now_ms;

    const uint64_t committed = node->feed.committed;
    feed_take_receipt(&node->feed, greeting->receipt);
    node->news |= node->feed.committed != committed;
    if (has_role(node, STANDBY)) {
        commit_copy(node);
        replica_check(&node->replica, node->keeper->store, greeting->progress);
    }
}

static void read_link(struct node *node)
{
    const uint64_t until_ms = clock_monotonic_ms() + READ_FOR_MS;
    const Ipc__PeerMessage *message = NULL;
    while (clock_monotonic_ms() < until_ms && (message = link_receive(&node->link)) != NULL) {
        if (message->part != NULL)
            take_part(node, message->part);
        if (message->greeting != NULL)
            take_greeting(node, message->greeting);
    }
    commit_copy(node);
}

/* Until the manager has committed under its epoch, the store is not yet this node's history. */
static bool store_is_current(const struct node *node)
{
    return node->keeper->store != NULL && node->stored != NULL && node->order->epoch != NULL &&
           node->stored->term == node->order->epoch->term;
}

static void feed_peer(struct node *node, uint64_t now_ms)
{
    if (!has_role(node, ACTIVE) || node->peer == NULL || node->peer->role != STANDBY ||
        !can_feed(node->peer) || now_ms - node->heard_ms >= FEED_SILENCE_MS ||
        !store_is_current(node)) {
        feed_end(&node->feed);
        return;
    }
    if (node->feed.stream == 0 && is_connected(node, now_ms) && now_ms >= node->feed_at_ms) {
        node->feed_at_ms = now_ms + SNAPSHOTS_APART_MS;
        feed_begin(&node->feed, process_random(), node->order->buffer_size);
    }
    struct bytes message;
    while (feed_next(&node->feed, node->keeper->store, now_ms, &message) &&
           link_send(&node->link, message, now_ms))
        feed_sent(&node->feed);
}

static char *copy_error(struct node *node)
{
    return node->replica.error.text[0] != '\0' ? node->replica.error.text
                                               : node->keeper->error.text;
}

static void greet(struct node *node, uint64_t now_ms)
{
    const Ipc__ClusterOrder *order = node->order;
    Ipc__Epoch none = IPC__EPOCH__INIT;
    Ipc__Epoch *epoch = order->role == ACTIVE ? order->epoch : node->stored;
    Ipc__Progress progress = feed_progress(&node->feed, now_ms);
    Ipc__Receipt receipt = replica_receipt(&node->replica);
    receipt.error = copy_error(node);
    Ipc__Greeting greeting = IPC__GREETING__INIT;
    greeting.protocol = PROTOCOL;
    greeting.store_format = STORE_FORMAT;
    greeting.version = HENBGW_VERSION;
    greeting.name = order->name;
    greeting.conf_digest = order->conf_digest;
    greeting.role = order->role;
    greeting.epoch = epoch != NULL ? epoch : &none;
    greeting.healthy = order->healthy && now_ms - node->ordered_ms < SILENCE_MS;
    greeting.watched = order->watched;
    greeting.offer = order->offer;
    greeting.hears_you = hears_peer(node, now_ms);
    greeting.progress = &progress;
    greeting.receipt = &receipt;
    Ipc__PeerMessage message = IPC__PEER_MESSAGE__INIT;
    message.greeting = &greeting;
    node->packed.size = 0;
    link_send(&node->link, message_pack(&message.base, &node->packed), now_ms);
    node->greet_at_ms = now_ms + GREET_EVERY_MS;
}

void node_turn(struct node *node)
{
    if (node->order == NULL)
        return;
    notice_new_store(node);
    read_link(node);
    const uint64_t now_ms = clock_monotonic_ms();
    feed_peer(node, now_ms);
    if (now_ms >= node->greet_at_ms)
        greet(node, now_ms);
    link_tend(&node->link, node->order, now_ms);
}

void node_obey(struct node *node, struct bytes order)
{
    Ipc__ClusterOrder *next = ipc__cluster_order__unpack(NULL, order.size, order.data);
    if (next == NULL)
        return;
    notice_new_store(node);
    /* A new manager has read the key file anew. */
    if (node->order != NULL && strcmp(next->secret_key, node->order->secret_key) != 0)
        link_close(&node->link);
    if (node->order == NULL || next->role != node->order->role) {
        /* What has already arrived is the peer's last word, and the newest that there is. */
        if (has_role(node, STANDBY))
            read_link(node);
        replica_drop(&node->replica, node->keeper->store);
        node->replica.error.text[0] = '\0';
        read_epoch(node);
        node->greet_at_ms = node->feed_at_ms = 0;
    }
    ipc__cluster_order__free_unpacked(node->order, NULL);
    node->order = next;
    node->ordered_ms = clock_monotonic_ms();
}

static void pass_on(void *feed, const Ipc__Records *changes)
{
    feed_add(feed, changes, clock_monotonic_ms());
}

void node_commit(struct node *node, Ipc__Checkpoint *const *checkpoints, size_t count)
{
    if (count == 0 || has_role(node, STANDBY))
        return;
    const struct store_witness witness = {pass_on, &node->feed};
    const bool committed = keeper_commit(node->keeper, checkpoints, count, &witness);
    if (node->order == NULL)
        return;
    notice_new_store(node);
    if (committed)
        feed_close_commit(&node->feed, clock_monotonic_ms());
    read_epoch(node);
}

struct bytes node_status(struct node *node)
{
    if (node->order == NULL)
        return (struct bytes){0};
    const uint64_t now_ms = clock_monotonic_ms();
    Ipc__Progress progress = feed_progress(&node->feed, now_ms);
    Ipc__ClusterStatus status = IPC__CLUSTER_STATUS__INIT;
    status.serial = node->order->serial;
    status.stored = node->stored;
    status.peer = node->peer;
    status.connected = is_connected(node, now_ms);
    status.progress = &progress;
    status.snapshots = node->feed.snapshots + node->replica.snapshots;
    status.overflows = node->feed.overflows;
    status.refusals = node->link.refusals;
    status.link_error = node->link.error.text;
    status.key_error = node->link.key_error.text;
    if (has_role(node, STANDBY))
        status.store_error = copy_error(node);
    if (status.connected) {
        const Ipc__Greeting *peer = node->peer;
        status.formats_differ = peer->protocol != PROTOCOL || peer->store_format != STORE_FORMAT;
        if (has_role(node, STANDBY) && peer->progress->stream == node->replica.stream)
            status.progress = peer->progress;
        if (has_role(node, ACTIVE) && peer->role == STANDBY)
            status.store_error = peer->receipt->error;
    }
    node->packed.size = 0;
    return message_pack(&status.base, &node->packed);
}

void node_close(struct node *node)
{
    feed_end(&node->feed);
    replica_drop(&node->replica, node->keeper->store);
    link_close(&node->link);
    ipc__cluster_order__free_unpacked(node->order, NULL);
    ipc__greeting__free_unpacked(node->peer, NULL);
    ipc__epoch__free_unpacked(node->stored, NULL);
    buffer_free(&node->packed);
}
