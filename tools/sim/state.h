/*
 * The inside of the simulator's core. A `peer` is one end of one S1 interface: a cell, or what an
 * MME keeps for one eNB. Both ends hold their UEs' connections as `contexts` of the same form, so
 * ids, sequence numbers, waits and resets are written once.
 */
#pragma once

#include "base/hashmap.h"
#include "base/heap.h"
#include "s1proto/area.h"
#include "s1proto/ue.h"
#include "tools/sim/actions.h"
#include "tools/sim/load.h"
#include "tools/sim/views.h"

#include <sys/queue.h>

#define NO_STREAM UINT16_MAX
#define LATENCY_BUCKETS 2048
#define QUIRK_WAIT_MS 1000

/* In all but the first two and the last, the context waits for the other end. */
enum context_state {
    CONNECTED,
    SUSPENDED,
    OPENING,
    SETTING_UP, /* at the MME */
    RELEASING,
    PAGED, /* at the cell: no connection yet, but a paging is due */
    SUSPENDING,
    RESUMING,
    PREPARING, /* a handover's source */
    EXECUTING,
    CANCELLING,
    REQUESTED, /* a handover's target, before and after its acknowledge */
    PREPARED,
    SWITCHING, /* a path switch's target */
    DROPPED,   /* gone, but remembered for a while: PDUs for it may be on their way */
};

#define IN(state) (1U << (state))
#define IN_ANY (~0U)

struct context {
    struct peer *peer;
    struct context *partner; /* at the MME: the other end of a handover */
    LIST_ENTRY(context) of_peer;
    TAILQ_ENTRY(context) in_queue; /* of those that wait, of the dropped, or of the free */
    uint64_t since_us;
    uint32_t index;
    uint32_t ue;
    uint32_t local_id;
    uint32_t remote_id;
    uint32_t real_mme_id;    /* at the cell: the MME's own, behind a gateway */
    uint32_t sent;           /* NAS messages */
    uint32_t expected;       /* the sequence number due */
    uint32_t missing;        /* bit n: number `expected - 1 - n` has not come */
    uint32_t awaited;        /* the last ping sent */
    struct s1ap_tai page_in; /* at the MME, unless the PLMN is 0: page after the release */
    uint16_t in_stream;
    uint16_t last_message;
    uint8_t state;
    bool has_remote_id : 1;
    bool waiting : 1;
    bool pinging : 1;
    bool resync : 1;   /* an association was lost: the next sequence number is taken as it comes */
    bool doubtful : 1; /* the other end may have lost it through no fault */
};

TAILQ_HEAD(context_queue, context);

struct peer {
    struct cell *cell; /* one of these two */
    struct mme *mme;
    uint32_t index;
    uint32_t link; /* SIM_NONE while down */
    uint16_t streams;
    bool ready;
    bool resetting; /* the whole interface */
    uint32_t open_requests;
    LIST_HEAD(, context) contexts;
    u64_vec resets;                    /* digests of the RESETs that are not yet acknowledged */
    VEC(struct s1ap_ue_ids) unsettled; /* dropped in mid-procedure while the rest were retained */
    /* At an MME. */
    struct enb_id id;
    VEC(uint32_t) areas;
    uint64_t paging_mark;
    uint64_t not_before_ms; /* Time To Wait */
    uint64_t held_until_ms;
    struct buffer held_acknowledge;
};

typedef VEC(struct peer *) peer_list;

/* A field that the views of cells and MMEs have in common. */
#define PEER_VIEW(peer, field) \
    (*((peer)->cell != NULL ? &(peer)->cell->view.field : &(peer)->mme->view.field))

struct overload {
    uint64_t gummei; /* s1ap_gummei_key(), or ALL_GUMMEIS */
    enum s1ap_overload_action action;
    uint8_t percent;
};

#define ALL_GUMMEIS UINT64_MAX

struct cell {
    struct peer peer;
    struct sim_cell_view view;
    uint32_t index;
    uint32_t next_id;
    bool connecting;
    bool setting_up;
    bool offered_retention;
    uint64_t due_ms;
    uint64_t not_before_ms;
    uint64_t last_paging;
    struct s1ap_tai next_tai;
    uint8_t ecgi[8]; /* encoded */
    VEC(struct overload) overloads;
    struct buffer served; /* encoded */
};

struct mme {
    struct sim_mme_view view;
    struct s1ap_mme_config config;
    struct s1ap_gummei former_gummei;
    uint32_t index;
    uint32_t next_id;
    uint64_t pagings;
    uint64_t second_began_ms; /* of SIM_SLOW_ATTACH */
    uint32_t new_ues_this_second;
    peer_list ready;
    struct hashmap enbs;        /* enb_id_key() to a peer's index */
    struct hashmap area_of_tai; /* to an index of `areas` */
    VEC(peer_list) areas;
    struct sim_attempts attempts[S1AP_RRC_CAUSE_COUNT];
};

struct mme_link {
    struct mme *mme;   /* NULL while free */
    struct peer *peer; /* NULL before S1 Setup */
    uint16_t streams;
};

/* The phone. */
struct ue {
    struct context *context;
    struct context *other;  /* in a handover, at the cell that does not serve it */
    struct context *at_mme; /* for views and actions only */
    struct s1ap_gummei gummei;
    uint32_t cell;
    uint32_t target;
    uint32_t named_mme;
    uint32_t draws;
    uint32_t disturbed_until_s;
    uint16_t cause;
    uint8_t rrc_cause;
    uint8_t plan;    /* enum sim_handover */
    uint8_t outcome; /* enum sim_outcome, once not busy */
    uint8_t load;    /* plus one */
    uint8_t step;
    bool busy : 1;
    bool attaching : 1;
    bool expects_paging : 1;
    bool confirmed : 1; /* its MME has answered since INITIAL CONTEXT SETUP RESPONSE */
    bool repeats_step : 1;
};

struct load;

struct sim {
    struct sim_options options;
    struct sim_io io;
    sim_tap *tap;
    void *tap_user;
    uint64_t now_us;
    uint64_t disturbed_until_us;

    VEC(struct cell *) cells;
    VEC(struct mme *) mmes;
    VEC(struct ue) ues;
    peer_list peers;
    VEC(struct mme_link) mme_links;
    VEC(uint32_t) free_mme_links;
    struct heap cell_timers;
    peer_list holding; /* a RESET ACKNOWLEDGE back */
    uint32_t cells_wanted;
    uint32_t cells_connecting;
    uint32_t open_requests;

    VEC(struct context *) blocks;
    struct hashmap by_local_id;
    struct hashmap by_remote_id;
    struct context_queue waiting;
    struct context_queue dropped;
    struct context_queue spare;
    VEC(struct context *) orphans; /* whose handover partner was dropped */

    struct load *loads[SIM_MAX_LOADS];
    VEC(uint32_t) settled; /* UEs of a load whose step is over */

    struct sim_totals totals;
    struct sim_attempts unnamed_attempts[S1AP_RRC_CAUSE_COUNT];
    uint64_t latencies[LATENCY_BUCKETS];
    struct buffer fault_text;
    uint32_t fault_lines;

    struct aper_pdu in;
    uint16_t in_stream;
    struct buffer out;
    struct s1ap_warning warning;
};

/* What a peer does with a message: one of the two functions. */
struct handler {
    void (*of_peer)(struct sim *sim, struct peer *peer);
    void (*of_context)(struct sim *sim, struct context *context);
    uint32_t states; /* in which a context takes it */
    bool opens;      /* of_peer, but on a UE's stream */
    bool last;       /* of a connection, as clause 10.6 has it */
};

typedef struct handler handler_table[S1AP_PROCEDURE_COUNT][APER_OUTCOME];

static inline uint64_t sim_now_ms(const struct sim *sim)
{
    return sim->now_us / 1000;
}

static inline bool peer_has(const struct peer *peer, enum sim_quirk quirk)
{
    return (PEER_VIEW(peer, config.quirks) & quirk) != 0;
}

/* sim.c */
void sim_add_peer(struct sim *sim, struct peer *peer);
/* These send `sim->out`, and empty it. */
void sim_link_send(struct sim *sim, uint32_t link, uint32_t quirks, uint16_t stream);
void sim_peer_send(struct sim *sim, struct peer *peer, uint16_t stream);
void sim_peer_request(struct sim *sim, struct peer *peer);
/* False, with a fault counted, if no request was open. */
bool sim_peer_answered(struct sim *sim, struct peer *peer);
/* The association has ended, or S1 Setup begins anew. */
void sim_peer_interrupt(struct sim *sim, struct peer *peer, bool retain);
/* Does what an input has left to do. Every input and every action that drops a context ends so. */
void sim_settle(struct sim *sim);
/* A number below `bound` that depends on nothing but the seed and the UE's own history. */
uint32_t sim_draw(struct sim *sim, uint32_t ue, uint32_t bound);

/* dispatch.c */
void sim_dispatch(struct sim *sim, struct peer *peer);

/* views.c */
void sim_fault(struct sim *sim, const struct peer *peer, enum sim_fault fault, const char *format,
               ...) __attribute__((format(printf, 4, 5)));
void sim_record_wait(struct sim *sim, uint64_t wait_us);
struct sim_attempts *sim_attempts_of(struct sim *sim, const struct ue *ue);

/* contexts.c */
uint32_t context_new_id(struct sim *sim, struct peer *peer);
struct context *context_open(struct sim *sim, struct peer *peer, uint32_t ue, uint32_t local_id);
/* Counts a fault where another context of the peer has that id. */
void context_bind(struct sim *sim, struct context *context, uint32_t remote_id);
void context_enter(struct sim *sim, struct context *context, enum context_state state);
/* An orderly end. */
void context_close(struct sim *sim, struct context *context);
/* The same, but its ids are remembered for a while. */
void context_retire(struct sim *sim, struct context *context);
/* Any other end. */
void context_drop(struct sim *sim, struct context *context, enum sim_outcome outcome);
void context_drop_all(struct sim *sim, struct peer *peer);
void context_disturb(struct sim *sim, struct context *context);
bool context_is_disturbed(const struct sim *sim, const struct context *context);
/* The best match for the ids that are present, a dropped one too; or NULL. */
struct context *context_find(struct sim *sim, const struct peer *peer, struct s1ap_ue_ids ids);
/* The connection with that id at any of the MME's eNBs; or NULL. */
struct context *context_find_at_mme(struct sim *sim, const struct peer *any, uint32_t id);
struct s1ap_ue_ids context_ids(const struct context *context);
void context_carry_over(struct context *to, const struct context *from);
/* Sends `sim->out` on the context's stream. */
void context_send(struct sim *sim, const struct context *context);
void context_expire(struct sim *sim);

/* reset.c */
void reset_send_items(struct sim *sim, struct peer *peer, const struct s1ap_ue_ids *items,
                      size_t count);
/* Drops the context, and tells the other end now or after the next S1 Setup. */
void reset_context(struct sim *sim, struct context *context, enum sim_outcome outcome);
void reset_unsettled(struct sim *sim, struct peer *peer);
void reset_release_held(struct sim *sim);
void reset_received(struct sim *sim, struct peer *peer);
void reset_acknowledged(struct sim *sim, struct peer *peer);
void reset_on_error_indication(struct sim *sim, struct peer *peer);
void reset_on_unknown_ids(struct sim *sim, struct peer *peer, struct s1ap_ue_ids ids, bool last);

/* cell.c */
void cell_down(struct sim *sim, struct cell *cell);
void cell_run_timers(struct sim *sim);
void cell_on_setup_response(struct sim *sim, struct peer *peer);
void cell_on_setup_failure(struct sim *sim, struct peer *peer);
void cell_on_mme_update(struct sim *sim, struct peer *peer);
void cell_on_update_outcome(struct sim *sim, struct peer *peer);
/* Answers a configuration update as the peer's quirks say. True if it is to take effect. */
bool peer_answer_update(struct sim *sim, struct peer *peer);
struct s1ap_name peer_name(const char *name, uint32_t quirks);
struct s1ap_ecgi cell_ecgi(const struct cell *cell);

/* cell_ue.c */
/* The UE if it is free for an action, in that state and at a cell that is set up; else NULL. */
struct ue *ue_if_in(struct sim *sim, uint32_t ue, enum context_state state);
struct ue *ue_if_idle(struct sim *sim, uint32_t ue);
void ue_begin(struct ue *ue);
/* Ends the UE's action if nothing is left of it. */
void ue_settle(struct sim *sim, uint32_t ue);
void ue_await_paging(struct sim *sim, uint32_t ue);
void ue_answer_paging(struct sim *sim, uint32_t ue);
/* Checks the stamp against the UE and IEs 75 and 158, and notes the UE's MME. */
bool cell_take_stamp(struct sim *sim, struct context *context);
void cell_on_nas(struct sim *sim, struct context *context);
void cell_on_context_setup(struct sim *sim, struct context *context);
void cell_on_release_command(struct sim *sim, struct context *context);
void cell_on_suspended(struct sim *sim, struct context *context);
void cell_on_resumed(struct sim *sim, struct context *context);

/* cell_mobility.c */
void cell_on_handover_request(struct sim *sim, struct peer *peer);
void cell_on_handover_command(struct sim *sim, struct context *source);
void cell_on_preparation_failure(struct sim *sim, struct context *source);
void cell_on_cancelled(struct sim *sim, struct context *source);
void cell_on_status_transfer(struct sim *sim, struct context *target);
void cell_on_switched(struct sim *sim, struct context *target);
void cell_on_switch_failure(struct sim *sim, struct context *target);

/* mme.c */
void mme_link_down(struct sim *sim, uint32_t link);
void mme_on_setup(struct sim *sim, uint32_t link);
void mme_on_enb_update(struct sim *sim, struct peer *peer);
void mme_on_update_outcome(struct sim *sim, struct peer *peer);
/* Sends `sim->out` to every eNB. */
bool mme_broadcast(struct sim *sim, struct mme *mme, bool is_request);
/* The eNB if it is set up; else NULL. */
struct peer *mme_find_enb(struct sim *sim, const struct mme *mme, struct enb_id id);
/* NULL where no eNB serves the TAI. */
const peer_list *mme_enbs_in(const struct mme *mme, struct s1ap_tai tai);
uint32_t mme_of_gummei(const struct sim *sim, struct s1ap_gummei gummei);

/* mme_ue.c */
void mme_release(struct sim *sim, struct context *context, enum s1ap_cause cause);
void mme_on_initial_ue(struct sim *sim, struct peer *peer);
void mme_on_nas(struct sim *sim, struct context *context);
void mme_on_context_set_up(struct sim *sim, struct context *context);
void mme_on_release_request(struct sim *sim, struct context *context);
void mme_on_release_complete(struct sim *sim, struct context *context);
void mme_on_suspend_or_resume(struct sim *sim, struct context *context);

/* mme_mobility.c */
void mme_on_handover_required(struct sim *sim, struct context *source);
void mme_on_handover_acknowledge(struct sim *sim, struct context *target);
void mme_on_handover_failure(struct sim *sim, struct context *target);
void mme_on_status_transfer(struct sim *sim, struct context *source);
void mme_on_handover_notify(struct sim *sim, struct context *target);
void mme_on_handover_cancel(struct sim *sim, struct context *source);
void mme_on_path_switch(struct sim *sim, struct peer *peer);
void mme_end_orphan(struct sim *sim, struct context *context);

/* overload.c */
void overload_clear(struct sim *sim, struct cell *cell);
bool overload_bars(struct sim *sim, uint32_t ue, const struct sim_access *access,
                   struct s1ap_gummei named);
void cell_on_overload(struct sim *sim, struct peer *peer);

/* paging.c */
bool mme_page(struct sim *sim, struct mme *mme, uint32_t ue, struct s1ap_tai tai);
void cell_on_paging(struct sim *sim, struct peer *peer);

/* warnings.c */
void cell_on_warning(struct sim *sim, struct peer *peer);
void mme_on_warning_response(struct sim *sim, struct peer *peer);

/* load.c */
void load_advance(struct sim *sim);
void load_free(struct load *load);
