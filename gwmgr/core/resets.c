/*
 * Reset (TS 36.413 clause 8.7.1) as far as it is the manager's. Toward an MME partial resets go one
 * at a time, since Open5GS keeps only one pending. They name our eNB UE S1AP ID alone: after a
 * handover that we have not heard of, the MME's id may be that of the same UE elsewhere.
 */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include <string.h>

void resets_clear(struct mme *mme)
{
    VEC_FREE(mme->resets.ues);
    mme->resets = (struct reset_queue){0};
}

/* Tells the workers what came of the oldest `count`, and takes them off the queue. */
static void conclude(struct gwmgr *core, struct mme *mme, size_t count, enum event_kind kind)
{
    struct reset_queue *queue = &mme->resets;
    for (size_t end = queue->first + count; queue->first < end;) {
        const uint32_t *run = &queue->ues.items[queue->first];
        const uint32_t worker = worker_of_shard(core, shard_of_ue(*run));
        size_t length = 1;
        while (queue->first + length < end && length < S1AP_MAX_RESET_ITEMS &&
               worker_of_shard(core, shard_of_ue(run[length])) == worker)
            length++;
        journal_post(
            core, worker,
            (struct record){kind, 0, mme->key, 0, {(const uint8_t *)run, length * sizeof *run}});
        queue->first += length;
    }
    queue->outstanding = 0;
    const size_t left = queue->ues.count - queue->first;
    if (left == 0) {
        VEC_FREE(queue->ues);
        queue->first = 0;
    } else if (left < queue->first) {
        memcpy(queue->ues.items, queue->ues.items + queue->first, left * sizeof *queue->ues.items);
        queue->ues.count = left;
        queue->first = 0;
    }
    core->resets_queued = true;
}

/* An MME that acknowledges more slowly than UEs go has the rest released one by one. */
void resets_queue(struct gwmgr *core, struct mme *mme, struct bytes ues)
{
    struct reset_queue *queue = &mme->resets;
    const size_t count = ues.size / sizeof *queue->ues.items;
    if (queue->ues.count - queue->first + count > core->conf->limits.ues) {
        journal_post_all(core, (struct record){EVENT_RESET_IGNORED, 0, mme->key, 0, ues});
        return;
    }
    VEC_RESERVE(queue->ues, queue->ues.count + count);
    if (count > 0)
        memcpy(queue->ues.items + queue->ues.count, ues.data, count * sizeof *queue->ues.items);
    queue->ues.count += count;
    core->resets_queued = true;
}

static void send_next(struct gwmgr *core, struct mme *mme)
{
    struct reset_queue *queue = &mme->resets;
    const size_t waiting = queue->ues.count - queue->first;
    if (waiting == 0 || queue->outstanding > 0)
        return;
    if (queue->ignored) {
        conclude(core, mme, waiting, EVENT_RESET_IGNORED);
        return;
    }
    struct s1ap_reset reset = {.cause = S1AP_CAUSE_RELEASE_DUE_TO_EUTRAN,
                               .item_count = MIN_OF(waiting, S1AP_MAX_RESET_ITEMS)};
    for (size_t i = 0; i < reset.item_count; i++)
        reset.items[i] =
            (struct s1ap_ue_ids){.has_enb_id = true, .enb_id = queue->ues.items[queue->first + i]};
    s1ap_build_reset(&reset, pdu_begin(core));
    pdu_send(core, mme->link);
    queue->outstanding = reset.item_count;
    queue->deadline_ms = core->now_ms + core->conf->timers.reset_ms;
}

void resets_flush(struct gwmgr *core)
{
    if (!core->resets_queued)
        return;
    VEC_EACH (mme, core->mmes)
        send_next(core, *mme);
    core->resets_queued = false;
}

void resets_tick(struct gwmgr *core)
{
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        if (mme->resets.outstanding == 0 || core->now_ms < mme->resets.deadline_ms)
            continue;
        report(core, mme->link, DROP_NO_ANSWER,
               "RESET was not answered within timers.reset: its UEs are released one by one");
        mme->resets.ignored = true;
        conclude(core, mme, mme->resets.outstanding, EVENT_RESET_IGNORED);
    }
}

static void pass_to_worker(struct gwmgr *core, struct link *link)
{
    journal_post_pdu(core, link, link->cell->worker,
                     (struct record){.kind = EVENT_RESET_FROM_CELL, .key = link->id});
}

void on_reset(struct gwmgr *core, struct link *link)
{
    struct s1ap_reset reset;
    if (!s1ap_read_reset(&core->pdu, &reset)) {
        refuse_undecodable(core, link);
    } else if (link->mme == NULL) {
        pass_to_worker(core, link);
    } else {
        if (reset.item_count == 0)
            log_mme(core, link->mme, LOG_LEVEL_WARN, "resets all its UEs: %s",
                    s1ap_cause_text(reset.cause).text);
        question_ask(core, link, EVENT_RESET_FROM_MME);
    }
}

/* Even a late answer shows that the MME knows the procedure. */
void on_reset_acknowledge(struct gwmgr *core, struct link *link)
{
    if (link->mme == NULL) {
        pass_to_worker(core, link);
        return;
    }
    link->mme->resets.ignored = false;
    conclude(core, link->mme, link->mme->resets.outstanding, EVENT_RESET_DONE);
}

void gwmgr_reset_cell(struct gwmgr *core, struct cell *cell)
{
    journal_post(core, cell->worker,
                 (struct record){.kind = EVENT_RESET_CELL, .key = cell->link->id});
}
