/*
 * The checkpoint process's part in a cluster. The manager orders the role; this feeds the peer or
 * follows it, and reports what it hears. It never decides who is active.
 */
#pragma once

#include "checkpoint/feed.h"
#include "checkpoint/keeper.h"
#include "checkpoint/link.h"
#include "checkpoint/replica.h"

/* Zeroed but for `keeper` to start. Until its first order it does nothing. */
struct node {
    struct keeper *keeper;
    struct link link;
    struct feed feed;
    struct replica replica;

    Ipc__ClusterOrder *order;
    uint64_t ordered_ms;
    Ipc__Greeting *peer; /* its last; NULL before the first */
    uint64_t heard_ms;
    Ipc__Epoch *stored;  /* NULL where the store names none */
    uint64_t generation; /* of the keeper, as last seen */

    uint64_t greet_at_ms;
    uint64_t feed_at_ms;
    bool news; /* the manager should have a status now; whoever sends it clears this */
    struct buffer packed;
};

void node_close(struct node *node);

/* A packed ClusterOrder. */
void node_obey(struct node *node, struct bytes order);

/* keeper_commit(), and on to the standby. A standby's own checkpoints are dropped. */
void node_commit(struct node *node, Ipc__Checkpoint *const *checkpoints, size_t count);

/* Does a bounded amount of what is due. Call it whenever the link or CHILD_BEAT_MS wakes it. */
void node_turn(struct node *node);

/* A packed ClusterStatus, valid until the next call of any of these. Empty before an order. */
struct bytes node_status(struct node *node);
