/*
 * The worker's contexts. Slots and list orders differ after a reload, so whatever walks them sorts
 * by id or key before it acts.
 */
#pragma once

#include "base/heap.h"
#include "ipc/events.h"
#include "ipc/message.h"
#include "ipc/state.pb-c.h"
#include "s1proto/management.h"
#include "s1proto/ue.h"
#include "sessmgr/sessmgr.h"

#define NO_SLOT HASHMAP_NONE

/* Stored: append only. */
enum ue_state {
    UE_FREE,
    UE_OPENING, /* until the first returned message */
    UE_CONNECTED,
    UE_SUSPENDED,
    UE_RELEASE_REQUESTED,
    UE_CLOSING, /* UE CONTEXT RELEASE COMMAND was relayed */
    /* The cell's side is gone. */
    UE_RESETTING_AT_MME,
    UE_RELEASING_AT_MME,
    /* The MME's side is gone. */
    UE_RESETTING_AT_CELL,
    UE_RELEASING_AT_CELL,
    UE_STATE_COUNT,
};

/* Stored: append only. */
enum ue_flag {
    UE_HAS_CELL_ID = 1,
    UE_HAS_MME_ID = 2,
    UE_HANDOVER_SOURCE = 4, /* a target may have the same id at the MME */
    UE_SWITCHING = 8,       /* its PATH SWITCH REQUEST is unanswered */
    UE_TOLD_CELL = 16,      /* the cell has had a message with our id */
    UE_HANDOVER_TARGET = 32,
    UE_UNANSWERED = 64, /* the cell has sent nothing since the MME gave its id */
    UE_SWITCHED = 128,  /* it came by a path switch */
};

struct ue {
    uint64_t gummei;
    uint32_t id;
    uint32_t cell; /* slots, or NO_SLOT */
    uint32_t mme;
    uint32_t cell_ue_id;
    uint32_t mme_ue_id;
    uint32_t next; /* among its cell's UEs, or among the free slots */
    uint32_t previous;
    uint32_t timer; /* its index in `timers`, or NO_SLOT */
    uint8_t state;  /* enum ue_state */
    uint8_t flags;  /* enum ue_flag */
    uint8_t lap;
    bool stored; /* a checkpoint has it, so its end needs one too */
    bool dirty;  /* the slot is in `dirty_ues` */
};

struct ue_timer {
    uint64_t deadline_ms;
    uint32_t ue; /* slot */
};

struct overload_flag {
    uint32_t mme;
    Ipc__FlagKind kind;
    uint64_t generation;
    u64_vec view;
};

struct enb_context {
    bool used;
    bool dirty;     /* the slot is in `dirty_cells` */
    bool recounted; /* the slot is in `recounted_cells` */
    uint32_t slot;
    uint64_t key;
    uint64_t link; /* 0 while it waits to return after a restart */
    uint32_t logical_enb;
    uint32_t first_ue;
    uint32_t ue_count;
    struct buffer info;
    VEC(struct overload_flag) flags;
};

struct mme_context {
    uint32_t key;
    uint32_t slot;
    uint64_t link; /* 0 unless it is set up */
    uint32_t ue_count;
    bool recounted;
};

struct shard {
    uint64_t allocated;
    uint32_t ue_count;
    bool dirty;
};

/* A UE to name in a RESET when the event ends. */
struct pending_reset {
    uint64_t link;
    uint32_t id;
};

typedef VEC(struct pending_reset) pending_resets;
typedef VEC(uint32_t) slot_vec;

/* All that a checkpoint covers, and the indexes over it. */
struct contexts {
    Ipc__Settings settings;
    uint64_t overload_stop_at_ms; /* 0: not running, as for the next */
    uint64_t retain_until_ms;
    bool dirty; /* the above, or an MME's link */

    struct shard shards[SHARD_COUNT];
    VEC(struct mme_context) mmes;
    struct hashmap mme_by_key;
    struct hashmap mme_by_link;

    VEC(struct enb_context) cells;
    slot_vec free_cells;
    struct hashmap cell_by_key;
    struct hashmap cell_by_link;

    VEC(struct ue) ues;
    uint32_t free_ue;
    struct hashmap ue_by_id;
    struct hashmap ue_by_cell_id;
    struct hashmap ue_by_mme_id;
    VEC(struct ue_timer) timers;
    uint64_t no_timer_before_ms;

    slot_vec dirty_ues;
    slot_vec dirty_cells;
    slot_vec recounted_cells;
    slot_vec ended_ues; /* ids */
    u64_vec ended_cells;
};

struct sessmgr {
    struct sessmgr_options options;
    struct contexts all;
    bool running;
    bool current; /* its contexts have seen events since they were loaded */
    uint64_t session;
    uint64_t run;
    uint64_t now_ms;
    uint64_t last_event;
    uint64_t last_checkpoint; /* the event of the last that had changes */
    uint64_t checkpoint_at_ms;
    bool snapshot_due;

    /* Of the event in hand. */
    size_t event_index;
    struct aper_pdu pdu;
    struct s1ap_ue_ids ids;
    pending_resets mme_resets;
    pending_resets cell_resets;
    enum s1ap_cause reset_cause;

    struct records outputs;
    struct records changes;
    struct arena arena;
    struct buffer frame;
    struct buffer scratch;
};

static inline bool ue_has(const struct ue *ue, enum ue_flag flag)
{
    return (ue->flags & flag) != 0;
}

static inline bool ue_has_both_sides(const struct ue *ue)
{
    return ue->cell != NO_SLOT && ue->mme != NO_SLOT;
}

/* The UE's ids as each of its peers knows them. */
static inline struct s1ap_ue_ids ue_ids_at_cell(const struct ue *ue)
{
    return (struct s1ap_ue_ids){true, ue_has(ue, UE_HAS_CELL_ID),
                                UE_PREFIX_LIVE << 28 | (uint32_t)ue->lap << 24 | ue->id,
                                ue->cell_ue_id};
}

static inline struct s1ap_ue_ids ue_ids_at_mme(const struct ue *ue)
{
    return (struct s1ap_ue_ids){ue_has(ue, UE_HAS_MME_ID), true, ue->mme_ue_id, ue->id};
}

/* 0 where that side is gone, or away. */
static inline uint64_t ue_cell_link(const struct contexts *all, const struct ue *ue)
{
    return ue->cell != NO_SLOT ? all->cells.items[ue->cell].link : 0;
}

static inline uint64_t ue_mme_link(const struct contexts *all, const struct ue *ue)
{
    return ue->mme != NO_SLOT ? all->mmes.items[ue->mme].link : 0;
}
