/*
 * The parent process: it starts, watches and restarts the others, and holds what must outlive the
 * manager. It is one thread around poll(), so that it can fork and execute itself at any turn.
 */
#pragma once

#include "base/hashmap.h"
#include "ipc/process.h"
#include "ipc/tether.h"

/* A life shorter than this makes the next restart wait. */
#define SHORT_LIFE_MS 1000

/* Places in `supervisor.wards`. */
enum {
    WARD_MANAGER,
    WARD_CHECKPOINT,
    WARD_FIRST_WORKER,
};

/* One child, through all its incarnations. */
struct ward {
    Ipc__Process view;
    struct tether tether;
    struct log_limit log_limit;
    uint64_t start_at_ms; /* while it waits */
    bool restart_wanted;
    bool awaited; /* the next planned restart waits for this one to run */

    /* Of this incarnation. */
    struct life {
        uint64_t began_ms;
        uint64_t silent_ms;
        uint64_t kill_at_ms; /* once it has been told to stop */
        uint64_t in_store_since_ms;
        Ipc__Activity activity;
        Ipc__Fate verdict; /* set where the supervisor ends it */
        bool gave_up;      /* it said why it cannot work */
    } life;
};

struct holdings {
    VEC(Ipc__Holding) all;
    struct hashmap index; /* id to position */
    size_t handed;        /* how many the present manager has been sent */
    bool handing;
};

/* Having the checkpoint process check the store, while nobody else is started. */
struct inspection {
    uint64_t by_incarnation; /* 0 while none is under way */
    uint64_t ended_ms;
    uint32_t in_a_row;
};

struct supervisor {
    char **argv;
    char *executable; /* as it was named, so that a changed symbolic link is followed anew */
    struct log log;
    Ipc__Site site;
    Ipc__Tuning tuning;
    int conf; /* a file in memory, with the configuration in force */
    struct ward *wards;
    size_t ward_count;
    struct holdings holdings;
    struct inspection inspection;

    uint64_t now_ms;
    bool active; /* no standby */
    bool ready;  /* the whole gateway has run */
    bool stopping;
    bool reload_wanted;
    bool handover_wanted;
    bool view_changed;
    int exit_status;
};

/* site.c */

/* Copies the strings. */
void site_set(struct supervisor *supervisor, const Ipc__Site *site);
void site_free(struct supervisor *supervisor);

/* Creates both folders, and locks them for as long as this process or a child lives. */
bool site_occupy(struct supervisor *supervisor, struct error *error);

/* wards.c */

void wards_create(struct supervisor *supervisor);
void wards_free(struct supervisor *supervisor);
struct label ward_name(const struct ward *ward);
void ward_set_state(struct supervisor *supervisor, struct ward *ward, enum process_state state);
void ward_order(struct ward *ward, Ipc__Order order);

/* Ends it without loss. `order` is for a process that has something to finish. */
void ward_dismiss(struct supervisor *supervisor, struct ward *ward, Ipc__Order order);

/* Collects the dead. */
void wards_reap(struct supervisor *supervisor);

/* Starts those whose time has come, and kills those that hang. */
void wards_tend(struct supervisor *supervisor, uint64_t elapsed_ms);

/* `views` is room for a pointer to each ward. */
Ipc__Processes wards_describe(struct supervisor *supervisor, Ipc__Process **views);

/* spawn.c */

/* Starts the binary now on disk. False, and logged, where it cannot even fork. */
bool spawn_ward(struct supervisor *supervisor, struct ward *ward);

/* messages.c */

/* Acts on all that the ward has sent. */
void messages_read(struct supervisor *supervisor, struct ward *ward);

/* plans.c */

void plans_request(struct supervisor *supervisor, const Ipc__Restart *restart);
bool plans_pending(const struct supervisor *supervisor);

/* A child met damage, or crashed while it was in the store. */
void plans_suspect_store(struct supervisor *supervisor, const struct ward *ward);
bool plans_discard_store(const struct supervisor *supervisor);

void plans_note_running(struct supervisor *supervisor, struct ward *ward);
void plans_note_death(struct supervisor *supervisor, struct ward *ward);

/* Begins to stop the gateway. */
void plans_stop(struct supervisor *supervisor, int exit_status);

/* Takes the next step of a start, a planned restart or a stop. False once all has stopped. */
bool plans_advance(struct supervisor *supervisor);

/* holdings.c */

/* Takes over `descriptor`. */
void holdings_add(struct holdings *holdings, const Ipc__Holding *holding, int descriptor);
void holdings_release(struct holdings *holdings, const Ipc__Holding *holding);
void holdings_release_all(struct holdings *holdings);

/* Sends a new manager as many as its tether takes, and after the last the order to begin. */
void holdings_hand_on(struct holdings *holdings, struct ward *manager);

/* handover.c */

/* Executes the henbgw now on disk in this process. Returns, and logs why, only where it cannot. */
void handover_execute(struct supervisor *supervisor);

/* Whether this process was executed so. */
bool handover_is_offered(void);
bool handover_accept(struct supervisor *supervisor, struct error *error);

/* notify.c */

/* Tells systemd, where it listens. */
void notify_send(const char *state);

/* How often systemd wants to hear from us; 0 for never. */
uint64_t notify_watchdog_ms(void);

/* loop.c */

/* Call it first, so that no signal is lost or fatal. */
void loop_block_signals(void);
int loop_run(struct supervisor *supervisor);
