/*
 * What the manager holds so that a worker or the checkpoint process may die. A worker's state is
 * always the store, plus the held checkpoints, plus the journalled batches after the last of them.
 */
#pragma once

#include "base/list.h"
#include "base/steps.h"
#include "ipc/changes.h"

/* A packed Events or Checkpoint message. */
struct frame {
    struct list node;
    uint64_t first; /* the events that it holds or covers */
    uint64_t last;
    uint64_t time_us;
    bool full; /* of a checkpoint */
    size_t size;
    uint8_t octets[];
};

/* The checkpoints of one source that are not yet committed. */
struct held {
    struct list frames;
    struct frame *unsent; /* the oldest that the checkpoint process was not given, or NULL */
    size_t in_flight;     /* octets before that */
    size_t size;          /* without a full checkpoint, which the UE limit bounds */
    uint64_t committed;   /* the event that the store has reached in this run; 0: none */
    bool broken;          /* the store and `frames` do not add up to the source's state */
    bool snapshot_due;    /* a full checkpoint is asked for */
};

/* One worker. */
struct journal {
    uint32_t index;
    uint64_t session; /* 0 until it has said hello */
    uint64_t incarnation;
    bool overflowed;     /* the store has lacked some of its changes since */
    bool synced;         /* it has told this manager what it holds */
    bool from_store;     /* this manager had it begin from the store */
    struct records open; /* this turn's events */
    uint64_t open_us;
    struct list batches;
    struct frame *unanswered; /* the oldest such batch, or NULL */
    struct frame *unsent;     /* the oldest that this incarnation was not given, or NULL */
    size_t size;              /* of the batches */
    size_t backlog_size;      /* of those not answered */
    uint64_t next_event;
    uint64_t answered; /* the last event whose outputs were sent */
    uint64_t sent;     /* the last event that this incarnation was given */
    uint64_t replayed; /* the last event that it has answered itself */
    bool loaded;
    uint64_t suspects; /* events up to this one go to the worker one at a time */
    uint64_t heard_us;
    uint64_t tick_at_ms;
    uint64_t last_checkpoint_asked; /* the event that asked, while quiescing */
    struct held held;
    struct steps shedding;

    uint32_t ues;
    uint32_t cells;
    uint64_t overload_stop_at_ms;
    uint64_t recoveries;
    uint64_t recovered_unix_ms;
    uint64_t set_aside;
};

/* The checkpoint process. */
struct store_link {
    uint64_t incarnation; /* 0 until it has spoken */
    uint64_t heard_ms;
    uint64_t retry_at_ms;
    uint64_t size;
    struct error error;    /* empty while it works */
    struct error moved_to; /* where a damaged store went, if one did */
    struct held own;       /* the manager's checkpoints */
    uint64_t own_event;
};

/* Events that the worker has yet to answer. */
static inline uint64_t journal_backlog(const struct journal *journal)
{
    return journal->next_event - 1 - journal->answered;
}

/* The age of the oldest checkpoint that is not committed. */
static inline uint64_t held_lag_us(const struct held *held, uint64_t now_us)
{
    return list_is_empty(&held->frames)
               ? 0
               : now_us - LIST_OWNER(held->frames.next, struct frame, node)->time_us;
}
