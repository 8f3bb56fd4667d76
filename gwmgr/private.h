/* What the shell's own files share. Services see none of it. */
#pragma once

#include "gwmgr/services.h"
#include "ipc/channel.h"
#include "ipc/child.h"

/* A descriptor that the last manager left with the supervisor. */
struct legacy {
    struct inherited inherited;
    uint32_t service;
    bool taken;
    bool kept; /* this manager holds it too */
};

struct listening {
    struct assoc_listener *listener;
    uint64_t id;
};

struct holds {
    struct list all;
    VEC(struct listening) listeners;
    VEC(struct legacy) legacies;
    bool sorted; /* by id */
    size_t cursors[SERVICE_COUNT];
    VEC(uint64_t) released;      /* tickets to forget, once outside the core */
    VEC(uint64_t) stale_tickets; /* of associations that died with the last manager */
};

/* One reading of the file is under way at a time. Those who ask meanwhile share the next. */
struct reloads {
    uv_work_t work;
    bool loading; /* the next three belong to a thread of the pool */
    const char *path;
    struct conf *loaded; /* NULL on failure */
    struct error error;
    bool again;
    struct list waiters;
    struct list next_waiters;
};

enum stop_phase {
    STOP_NONE,
    STOP_QUIESCING,
    STOP_SHUTTING_DOWN,
    STOP_COMMITTING,
};

struct shell_private {
    struct child child;
    struct channel hub;
    struct conf *conf;
    struct holds holds;
    struct reloads reloads;
    size_t active_services;

    uv_poll_t tether_poll;
    uv_poll_t hub_poll;
    uv_timer_t tick;
    uv_prepare_t turn_end;
    uv_idle_t no_wait;
    int tether_events;
    bool flush_due;
    bool hub_due; /* frames may wait although no edge will say so */

    Ipc__Order stop_order;
    enum stop_phase stop_phase;
    uint64_t stop_phase_ends_ms;
};

/* shell.c */

/* Runs the manager from start to end, and returns its exit status. */
int shell_main(int argc, char **argv);

/* As shell_deactivate(), without a word to the supervisor. */
void shell_drop_core(struct shell *shell);

/* turn.c */

void turn_start(struct shell *shell);
void turn_stop(struct shell *shell);

/* What the core calls. */
struct gwmgr_io turn_io(struct shell *shell);

/* orders.c */

/* Blocks until the supervisor has sent all that this manager inherits. False if it is gone. */
bool orders_await_begin(struct shell *shell);
void orders_start(struct shell *shell);
void orders_tell(struct shell *shell, const Ipc__FromChild *message, int descriptor);

/* Sends the heartbeat, and whatever waited for room. */
void orders_tick(struct shell *shell, uint64_t now_ms);

/* holds.c */

/* Takes over `descriptor`. */
void holds_add_legacy(struct shell *shell, const Ipc__Holding *holding, int descriptor);

/* After the services are activated: aborts what none of them wanted, or what died. */
void holds_settle(struct shell *shell);

/* Outside the core, before each flush. */
void holds_forget_released(struct shell *shell);
void holds_tick(struct shell *shell);
void holds_shut_down_all(struct shell *shell);
void holds_free(struct shell *shell);

/* reload.c */

/* The manager is stopping: fails the reloads that are under way or asked for. */
void reloads_abandon(struct shell *shell);

/* s1.c */

extern const struct service s1_service;

/* Sets the members that concern associations. Their `context` is the shell. */
void s1_fill_io(struct gwmgr_io *io);

/* stop.c */

void stop_begin(struct shell *shell, Ipc__Order order);

/* Stops the loop, or exits, once the last step is done. */
void stop_advance(struct shell *shell, uint64_t now_ms);
