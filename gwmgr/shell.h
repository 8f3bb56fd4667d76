/*
 * The manager's shell: the loop, sockets and clocks around the core, and what it offers to the
 * services that live beside the core. Everything runs on one thread.
 */
#pragma once

#include "base/list.h"
#include "gwmgr/core/gwmgr.h"
#include "ipc/process.h"
#include "sctp/assoc.h"

/* A service's row in the table of gwmgr/services.c. The supervisor keeps these numbers. */
enum service_id {
    SERVICE_S1 = 0,
    SERVICE_CONTROL = 1,
    SERVICE_METRICS = 2,
    SERVICE_X2 = 3,
    SERVICE_PAIRS = 4,
    SERVICE_IU = 5,
    SERVICE_CLUSTER = 6,
    SERVICE_COUNT,
};

struct shell;

/*
 * Any member but `name` and `open` may be NULL. Services are opened and activated in the table's
 * order, and deactivated and closed in reverse. `state` is what `open` returned.
 */
struct service {
    const char *name;

    /* Once, on a standby too; there is no core yet. NULL on failure, which ends the manager. */
    void *(*open)(struct shell *shell, struct error *error);
    /* The core exists: listen, adopt and connect. On failure `deactivate` or exit follows. */
    bool (*activate)(void *state, struct error *error);

    /* Acquires what `next` needs, such as a port, and changes nothing. On a standby too. */
    bool (*prepare_reconfigure)(void *state, const struct conf *next, struct error *error);
    /* Gives that back, because a later service failed to prepare. */
    void (*cancel_reconfigure)(void *state);
    /* `shell->conf` is the new one, in the core too. `previous` is freed afterwards. */
    void (*reconfigure)(void *state, const struct conf *previous);

    /* Each GWMGR_TICK_MS, on a standby too. */
    void (*tick)(void *state, uint64_t now_ms);

    /*
     * The manager is about to end: pause every association and make no new one. The shell then
     * shuts down those that are held (`ended` follows as ever), or, in a planned restart on the
     * kernel stack, exits with no further call and leaves them to its successor.
     */
    void (*quiesce)(void *state);
    /* Abort every association, close the listeners, and forget the core, which is then freed. */
    void (*deactivate)(void *state);
    /* The loop runs afterwards until every handle is closed. */
    void (*close)(void *state);

    /* The core's `io.tap` and `io.replied`: they must not call back into the core. */
    void (*tap)(void *state, const struct gwmgr_tap *tap);
    void (*replied)(void *state, const Ipc__UeReply *reply);

    /* Each StoreStatus message, before the core has it. On a standby too. */
    void (*store_reported)(void *state, struct bytes status);
};

/* One child as the supervisor last described it. */
struct process_view {
    enum process_kind kind;
    uint32_t index; /* of a worker */
    uint32_t pid;   /* 0 while it is dead */
    enum process_state state;
    uint64_t incarnation; /* 1 for the first */
    uint64_t restarts;    /* planned ones included */
    Ipc__Fate last_fate;
    bool backing_off; /* its last life was under a second, and this one is not yet longer */
    uint64_t started_unix_ms;
};

struct shell_private;

/* For reading only. */
struct shell {
    uv_loop_t *loop;
    struct assoc_stack *stack;
    const struct conf *conf;
    struct log log;
    struct gwmgr *core; /* NULL while a cluster's standby is not promoted */
    bool stopping;      /* from `quiesce` on */

    uint32_t supervisor_pid;
    uint64_t started_unix_ms;           /* of the whole gateway */
    VEC(struct process_view) processes; /* the manager, the checkpoint process, each worker */
    bool restart_pending;               /* a planned restart is under way */

    void *services[SERVICE_COUNT]; /* each one's state; NULL where it is not open */
    struct shell_private *own;
};

/* "gwmgr", "checkpoint", "sessmgr.1", as in the log. */
struct label process_name(const struct process_view *process);

/*
 * Call it before acting on the core from a handler of your own. It sets the core's time, and has
 * gwmgr_flush() run before the loop next waits. Returns the monotonic time in milliseconds.
 */
uint64_t shell_enter(struct shell *shell);

/* A Checkpoint message, in order with the core's. Dropped where that process is not there. */
void shell_tell_store(struct shell *shell, struct bytes frame);

/* The addresses of one of the core's links, once it is up. */
const struct assoc_info *shell_link_info(const struct link *link);

/* What an operator can ask for. None may be called from inside the core or a service's row. */

struct reload_report {
    bool applied;
    conf_changes changes;
    struct error error; /* why it was not applied */
};

/* Part of the asker's own record. It must not move; list_remove() on `node` withdraws it. */
struct reload_waiter {
    struct list node;
    void (*finished)(struct reload_waiter *waiter, const struct reload_report *report);
};

/*
 * Reads the file again, off the loop, then puts it in force whole or changes nothing. Logs either
 * outcome, and tells `waiter` unless that is NULL. The reading always begins after this call.
 */
void shell_reload(struct shell *shell, struct reload_waiter *waiter);

enum restart_target {
    RESTART_WORKER,
    RESTART_CHECKPOINT,
    RESTART_MANAGER,
    RESTART_ALL, /* one by one, and the supervisor too */
};

/* Asks the supervisor, and returns at once. False where it cannot be done without loss. */
bool shell_restart(struct shell *shell, enum restart_target target, uint32_t worker,
                   struct error *error);

/* In every process, until a reload changes `log.level`. */
void shell_set_log_level(struct shell *shell, enum log_level level);

/*
 * Creates the core from the store and activates the services; a manager's successor then starts
 * active. Does nothing where it is active. Without a `cluster` section it happens at start.
 */
bool shell_activate(struct shell *shell, struct error *error);

/* Aborts every association, frees the core and has the workers restarted empty. */
void shell_deactivate(struct shell *shell);

/* Associations that outlive the manager. All of these need the core. */

/* Part of a service's own record of an association. Zeroed to start; it must not move. */
struct shell_hold {
    struct list node;
    struct assoc *assoc;
    enum service_id service;
    uint64_t id;
};

/*
 * Call it once an association is up or adopted, with an id from gwmgr_new_link_id() or the one
 * that it was adopted under. The supervisor holds its descriptor, with `tag` for the service's own
 * use; the store gets its abort ticket; and it is shut down in order when the gateway stops.
 */
void shell_hold(struct shell *shell, struct shell_hold *hold, struct assoc *assoc,
                enum service_id service, uint64_t id, uint64_t tag);

/* Call it when the association ends or is aborted. Does nothing to what is not held. */
void shell_release(struct shell *shell, struct shell_hold *hold);

struct inherited {
    uint64_t id;
    uint64_t tag;
    int descriptor; /* for assoc_adopt() */
};

/*
 * During `activate`: takes the service's next association from the last manager, oldest first.
 * Adopt it, then either shell_hold() or abort it. What nobody takes is aborted.
 */
bool shell_inherit(struct shell *shell, enum service_id service, struct inherited *inherited);

/* assoc_listen(), for a listener that the supervisor holds and the next manager finds again. */
struct assoc_listener *shell_listen(struct shell *shell, const struct net_endpoint *local,
                                    const struct assoc_service *service, void *listener_user,
                                    struct error *error);

/* Closes such a listener. Ignores NULL, and one that the shell closed itself while stopping. */
void shell_unlisten(struct shell *shell, struct assoc_listener *listener);
