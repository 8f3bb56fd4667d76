/* The core's dealings with the workers and the store. */
#pragma once

#include "gwmgr/core/state.h"

/* journal.c */

struct frame *frame_new(struct bytes octets, uint64_t first, uint64_t last, uint64_t time_us);

/* The frame after `frame`, or the first for NULL; NULL at the end. */
struct frame *frame_next(const struct list *frames, const struct frame *frame);

void journal_post(struct gwmgr *core, uint32_t worker, struct record event);
void journal_post_all(struct gwmgr *core, struct record event);
void journal_post_message(struct gwmgr *core, uint32_t worker, struct record event,
                          const ProtobufCMessage *data);

/* Posts the PDU in hand, and holds its sender back where that worker is far behind. */
void journal_post_pdu(struct gwmgr *core, struct link *from, uint32_t worker, struct record event);

/* Closes the turn's batch, and sends what the worker may have. */
void journal_flush(struct gwmgr *core, struct journal *journal);

/* Frees the batches that a checkpoint covers. */
void journal_trim(struct journal *journal, uint64_t event);

/* Forgets every event. */
void journal_clear(struct journal *journal);
void journal_send(struct gwmgr *core, const struct journal *journal, Ipc__ToWorker *frame);

/* Valid until `core->arena` is reset. */
struct records_reader journal_read(struct gwmgr *core, const struct frame *batch);

/* Makes each of the oldest unanswered events a batch of its own, and a suspect. */
void journal_isolate(struct gwmgr *core, struct journal *journal);

/* Replaces the oldest unanswered event, which is alone in its batch, by EVENT_NONE. */
void journal_set_aside(struct gwmgr *core, struct journal *journal);

/* The octets of unanswered events at which a worker counts as far behind. */
static inline size_t journal_backlog_limit(const struct gwmgr *core)
{
    return MIN_OF(core->conf->recovery.journal_size / 4, (size_t)16 * 1024 * 1024);
}

/* An MME speaks to the UEs of every worker, so it is held back only as the last resort. */
static inline size_t journal_hold_limit(const struct gwmgr *core, const struct link *link)
{
    return link->mme != NULL ? core->conf->recovery.journal_size : journal_backlog_limit(core);
}

static inline uint32_t worker_of_shard(const struct gwmgr *core, uint32_t shard)
{
    return shard % core->conf->workers;
}

/* recovery.c */

void workers_post_settings(struct gwmgr *core);
void workers_tick(struct gwmgr *core);

/* outputs.c */

/* Such a PDU is tapped with its outputs: only the worker knows its UE and its other leg. */
static inline bool event_is_tapped_late(enum event_kind kind)
{
    return kind == EVENT_FROM_CELL || kind == EVENT_NEW_FROM_CELL || kind == EVENT_PATH_SWITCH ||
           kind == EVENT_FROM_MME || kind == EVENT_HANDOVER;
}

/* Acts on all that the worker made of one batch. */
void outputs_deliver(struct gwmgr *core, struct journal *journal, const struct frame *batch,
                     struct records_reader outputs);

/* held.c */

/* Takes a checkpoint, to keep until it is committed. */
void held_add(struct gwmgr *core, struct held *held, struct bytes checkpoint, uint64_t event,
              bool full);

/* Drops all that is held: only a full checkpoint helps now. */
void held_break(struct held *held);

/* kept.c */

void kept_load(struct gwmgr *core);
void kept_free(struct gwmgr *core);
void kept_put_message(struct gwmgr *core, enum table table, uint64_t key,
                      const ProtobufCMessage *message);

/* NULL where there is none to be read. Valid until `core->arena` is reset. */
void *kept_message(struct gwmgr *core, enum table table, uint64_t key,
                   const ProtobufCMessageDescriptor *descriptor);

/* Makes a checkpoint of what changed. */
void kept_flush(struct gwmgr *core);

/* saved.c: the core's own records. */

void saved_restore(struct gwmgr *core);
void saved_flush(struct gwmgr *core);

/* Records how fresh the contexts in the store are. */
void saved_mark_alive(struct gwmgr *core, bool stopped_in_order);
