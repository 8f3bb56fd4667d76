/*
 * This node's role. keepalived elects, and the role follows its commands alone: epochs only record
 * which history is the later one, so they can never leave the pair with no active node. The
 * checkpoint process has the link to the peer; it is ordered from here, and reports back.
 */
#pragma once

#include "gwmgr/cluster/services.h"
#include "ipc/cluster.pb-c.h"
#include "ipc/keys.h"

/* Whether a node is watched, by keepalived say, shows in a `cluster check` this recent. */
#define CLUSTER_WATCHED_MS 5000

enum role {
    ROLE_STANDBY,
    ROLE_PROMOTING, /* until the store takes no more from the peer */
    ROLE_ACTIVE,
    ROLE_DEMOTING, /* until the standby has all that the core did */
};

enum switchover {
    SWITCHOVER_NONE,
    SWITCHOVER_CATCHING_UP,
    SWITCHOVER_YIELDING, /* still active; the next health check brings the demotion */
    SWITCHOVER_YIELDED,  /* waiting for the peer to be promoted */
};

struct cluster {
    struct shell *shell;
    struct key_pair keys;
    uv_timer_t timer;
    struct arena arena;

    enum role role;
    uint64_t role_limit_ms; /* of a role that is a transition */
    uint64_t since_unix_ms;
    Ipc__Epoch epoch;   /* this node's last; its `node` is the configuration's */
    struct error error; /* why the last change of role failed */

    enum switchover switchover;
    uint64_t switchover_limit_ms;
    struct error switchover_error; /* empty where the last one succeeded */
    uint64_t offer;                /* of the role, to a peer that nobody watches; or 0 */
    uint64_t offer_taken;

    uint64_t serial;
    uint64_t order_at_ms;
    uint64_t conf_digest;
    uint64_t store_incarnation;
    Ipc__ClusterStatus *status; /* never NULL, nor is its `progress` */
    uint64_t status_ms;

    uint64_t checked_ms;
    uint64_t troubled_since_ms; /* 0 while every worker runs */
};

/* NULL without a `cluster` section. */
struct cluster *cluster_of(const struct shell *shell);

/* service.c */

/* Tells the checkpoint process the role. A `new_serial` shows when it has obeyed. */
void cluster_send_order(struct cluster *cluster, bool new_serial);

/* The peer's greeting while the two hear each other; else NULL. */
const Ipc__Greeting *cluster_peer(const struct cluster *cluster);
bool cluster_peer_is(const struct cluster *cluster, Ipc__NodeRole role);

/* The standby, whichever node that is, has a whole copy and takes the changes to it. */
bool cluster_is_in_step(const struct cluster *cluster);

/* role.c. These begin a change, which is over once the role is no transition. */

void role_promote(struct cluster *cluster);
void role_demote(struct cluster *cluster);
void role_advance(struct cluster *cluster, uint64_t now_ms);
const char *role_name(enum role role);

/* epoch.c */

/* Once the core exists: continues the epoch of a manager that was active, or begins the next. */
void epoch_enter(struct cluster *cluster);

/* While active: takes note of a peer that has become the standby. */
void epoch_reconcile(struct cluster *cluster);

/* That of the history that this node holds; NULL where it holds none. */
const Ipc__Epoch *epoch_current(const struct cluster *cluster);

/* switchover.c */

bool switchover_begin(struct cluster *cluster, struct error *error);
void switchover_advance(struct cluster *cluster, uint64_t now_ms);

/* `failure` is NULL for success. Does nothing where none is under way. */
void switchover_end(struct cluster *cluster, const char *failure);

/* The demotion is over. */
void switchover_note_demotion(struct cluster *cluster, uint64_t now_ms);

/* health.c */

void health_watch(struct cluster *cluster, uint64_t now_ms);

/* False, and why, where this node should not have the addresses. */
bool health_check(const struct cluster *cluster, struct error *error);
bool health_is_watched(const struct cluster *cluster);

/* What to add to this node's VRRP priority. */
unsigned health_priority(const struct cluster *cluster);
