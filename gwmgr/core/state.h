/* The state of the manager's core. Outside gwmgr/core it is for reading only. */
#pragma once

#include "base/heap.h"
#include "base/list.h"
#include "base/rate.h"
#include "gwmgr/core/counters.h"
#include "gwmgr/core/gwmgr.h"
#include "gwmgr/core/journal.h"
#include "ipc/message.h"
#include "s1proto/area.h"
#include "s1proto/management.h"

/* Why a link is not being read. */
enum hold {
    HOLD_CORE = 1,    /* starting or stopping */
    HOLD_RATE = 2,    /* over its limit of messages */
    HOLD_BACKLOG = 4, /* a worker is far behind */
};

struct link {
    uint64_t id;
    void *assoc;  /* NULL where it ended while the core was quiescing */
    bool adopted; /* and not yet claimed by a cell of some worker */
    uint32_t inquiries;
    struct net_address address; /* of the peer */
    uint16_t port;
    uint32_t slot;     /* in `gwmgr.links` */
    struct cell *cell; /* neither: a cell before S1 Setup */
    struct mme *mme;
    unsigned holds;            /* enum hold */
    struct list held;          /* in `gwmgr.held_links` */
    struct list waiting;       /* in `gwmgr.silent_links` or `gwmgr.setup_queue` */
    uint64_t deadline_ms;      /* for S1 Setup */
    uint64_t refused_until_ms; /* the same, however often it asks; 0 until it is refused */
    struct buffer request;     /* an S1 SETUP REQUEST that waits its turn */
    struct rate rate;
    uint64_t received;
    uint64_t sent;
};

/* A cell's place on one MME's Overload Control HeNB List. */
struct listing {
    struct mme *mme;
    uint32_t rank;       /* its index in `overload.list` */
    uint32_t breadth;    /* GUMMEIs in the flag that it was rebuilt from */
    uint64_t digest;     /* of the view that its worker was last given */
    uint64_t generation; /* of that view */
    bool recovered;      /* since then its worker died, so the next START is repeated to it */
};

struct cell_tai {
    struct s1ap_tai tai;
    uint32_t position; /* in its tracking area's `cells`; UINT32_MAX where that is not served */
};

struct cell {
    uint64_t key;
    struct link *link;
    struct logical_enb *enb;
    uint32_t slot;     /* in `gwmgr.cells` */
    uint32_t position; /* in `enb->cells`, once ready */
    uint32_t worker;
    bool ready; /* S1 Setup is answered */
    struct buffer name;
    VEC(struct cell_tai) tais;
    VEC(uint32_t) csgs;
    uint64_t since_unix_ms;
    uint32_t ues;
    uint64_t visit; /* the last fan-out that reached it */
    VEC(struct listing) listings;

    uint64_t gummei_digest; /* of the list that it was last sent */
    struct list update;     /* in `enb->update_queue` or `gwmgr.updates_sent` */
    bool update_outstanding;
    uint64_t update_at_ms; /* when that times out; else the earliest time for the next */
    struct s1ap_diagnostics *setup_notice; /* for the S1 SETUP RESPONSE, where there is any */
};

struct overload_entry {
    uint64_t gummei;
    enum s1ap_overload_action action;
    uint32_t percent; /* 0: this GUMMEI is not overloaded */
};

/*
 * Each overloaded GUMMEI applies to the first `percent` of the logical eNB's cells in `list`, so
 * one list serves them all.
 */
struct overload {
    VEC(struct overload_entry) entries; /* one for each served GUMMEI, ascending */
    struct overload_entry whole;        /* what a GUMMEI that the MME adds will get */
    VEC(struct cell *) list;
    bool active;   /* some entry is overloaded */
    bool manual;   /* last started by the operator */
    bool depleted; /* the overload-stop timer took cells off; none joins before the next START */
    bool repeat;   /* a START came since the list was last adjusted */
    bool changed;  /* the list needs adjusting */
    uint64_t since_unix_ms;
    uint64_t started_us;           /* the last START, repeats included */
    uint64_t ends_ms;              /* by the guard timer; 0: never */
    uint64_t rotates_ms;           /* 0: never */
    uint64_t unconfirmed_until_ms; /* not 0: restored after a crash, and no START since */
    uint64_t recent_until_ms;      /* a STOP may still be on its way to a cell */
    size_t cursor;                 /* the next cell to pick, in `enb->cells` */
};

enum mme_state {
    MME_DOWN, /* until `deadline_ms` */
    MME_CONNECTING,
    MME_SETTING_UP,
    MME_REFUSED, /* connected, and waiting to try S1 Setup again */
    MME_UP,
};

/* Partial resets toward one MME, which go one at a time. */
struct reset_queue {
    VEC(uint32_t) ues;
    size_t first;       /* the oldest that is not done */
    size_t outstanding; /* how many from there are in the RESET that awaits its answer */
    uint64_t deadline_ms;
    bool ignored; /* this MME does not answer RESET */
};

/* One MME as one logical eNB sees it. */
struct mme {
    uint32_t key;
    uint32_t slot; /* in `gwmgr.mmes` */
    const struct conf_mme *conf;
    struct logical_enb *enb;
    struct link *link;
    enum mme_state state;
    uint64_t deadline_ms;
    uint32_t backoff_ms;
    bool held;                /* some worker had UEs of it when this manager began */
    bool tried;               /* an attempt to set up has ended, either way */
    uint64_t retain_until_ms; /* not 0: workers hold its UEs from before a restart */
    uint64_t stored_link;     /* where the last manager had it set up */
    struct error last_error;  /* why it is not up */
    uint64_t since_unix_ms;   /* up, or down */
    bool update_due;          /* it has yet to acknowledge our ENB CONFIGURATION UPDATE */
    bool update_outstanding;

    struct s1ap_name name;
    struct s1ap_served_gummeis served;
    uint8_t capacity;
    bool drained;
    int64_t credit; /* for the weighted choice */
    struct rate new_ues;
    struct steps shedding;
    struct overload overload;
    struct reset_queue resets;
    uint32_t ues[CONF_MAX_WORKERS];
    uint64_t selected; /* new UEs so far */
    bool dirty;        /* not as stored */
    struct log_limit log_limit;
};

struct tracking_area {
    VEC(struct cell *) cells;
};

struct logical_enb {
    uint32_t key;
    const struct conf_logical_enb *conf;
    VEC(struct mme *) mmes;   /* in the configuration's order */
    VEC(struct cell *) cells; /* those that are ready */
    VEC(struct tracking_area) areas;
    struct hashmap area_index;

    struct s1ap_served_gummeis served; /* of all MMEs that are up; the last such while none is */
    uint64_t gummei_digest;
    uint64_t stored_digest;
    struct list update_queue;
    size_t updates_unfinished; /* cells that wait for an update, or have yet to answer one */
};

/* A message of an MME that went to every worker, and waits for their answers. */
struct question {
    uint64_t number;
    uint64_t link;
    uint64_t deadline_ms;
    struct buffer pdu;
    uint32_t unanswered;
    enum answer best;
    uint32_t ue; /* of ANSWER_PERHAPS */
};

/* A cell's request without UE ids, whose answer is known by the value of one IE. */
struct inquiry {
    uint64_t cell_link;
    uint64_t mme_link;
    uint64_t digest;
    uint64_t deadline_ms;
};

/* A WRITE-REPLACE WARNING or KILL whose answers are being merged. */
struct warning {
    uint64_t link; /* the MME's */
    enum s1ap_procedure procedure;
    uint16_t message_id;
    uint16_t serial_number;
    uint64_t deadline_ms;
    struct hashmap awaited; /* the links of the cells that have yet to answer */
    struct s1ap_warning_report *report;
};

struct kept;

enum gwmgr_phase {
    GWMGR_STARTING, /* waiting for the workers */
    GWMGR_SERVING,
    GWMGR_QUIESCING,
};

struct gwmgr {
    const struct conf *conf;
    struct gwmgr_io io;
    enum gwmgr_phase phase;
    bool served; /* it has been past GWMGR_STARTING */
    uint64_t run;
    uint64_t now_us;
    uint64_t now_ms;
    uint64_t unix_offset_ms; /* added to `now_ms`, modulo 2^64 */
    uint64_t started_ms;
    uint64_t next_tick_ms;
    uint64_t random;
    uint64_t next_number; /* for links, sessions, generations and questions */
    bool tapping;

    /* What the last manager left. */
    uint64_t stored_age_ms;
    bool predecessor_planned;
    bool contexts_stale;

    VEC(struct logical_enb *) enbs;
    VEC(struct mme *) mmes;
    VEC(struct cell *) cells;
    VEC(struct link *) links;
    struct hashmap mme_index;  /* key to slot */
    struct hashmap cell_index; /* key to slot */
    struct hashmap link_index; /* id to slot */
    size_t cell_links;
    size_t blocked_cells;
    struct list silent_links;
    struct list setup_queue;
    struct list held_links;
    struct list updates_sent;
    struct rate setups;
    struct rate updates;
    uint64_t setups_wait_until_ms;
    uint64_t visit;
    bool overloads_changed;
    bool resets_queued;
    bool unsaved; /* some MME or logical eNB is not as stored */
    uint32_t shed_credit;

    struct journal *workers; /* `conf->workers` of them */
    struct store_link store;
    struct kept *kept;
    uint64_t alive_at_ms;
    uint64_t questions_swept_ms;
    bool final_record_kept;

    VEC(struct question) questions;
    struct hashmap question_index;
    VEC(struct inquiry) inquiries;
    VEC(struct warning) warnings;

    struct counters counters;
    struct errors errors;
    struct log_limit log_limits[DROP_COUNT];
    struct log_limit cell_log_limit;

    /* Scratch. */
    struct aper_pdu pdu;       /* the one in hand */
    struct bytes octets;       /* the same, as received */
    struct s1ap_fault notice;  /* its IEs that the sender must be notified of */
    struct gwmgr_tap untapped; /* `link` is set until it is tapped, or left to the worker */
    struct buffer out;
    struct buffer frame;
    struct arena arena;
    struct s1ap_warning warning;
};

/* NULL where there is none. */
struct cell *gwmgr_find_cell(const struct gwmgr *core, uint64_t key);
struct mme *gwmgr_find_mme(const struct gwmgr *core, uint32_t key);

static inline uint64_t gwmgr_unix_ms(const struct gwmgr *core)
{
    return core->now_ms + core->unix_offset_ms;
}
