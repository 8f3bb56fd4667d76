/* What a worker says, and how a new one is brought to where its predecessor was. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/workers.h"

#include "ipc/state.pb-c.h"

#include <inttypes.h>

#define LONGEST_TICK_MS 100

static void post_settings(struct gwmgr *core, uint32_t worker)
{
    const struct conf *conf = core->conf;
    Ipc__Settings settings = IPC__SETTINGS__INIT;
    settings.checkpoint_interval_ms = conf->recovery.checkpoint_interval_ms;
    settings.overload_stop_after_ms = conf->recovery.overload_stop_after_ms;
    settings.reset_ms = conf->timers.reset_ms;
    settings.ue_ms = conf->timers.ue_ms;
    settings.max_ues_per_cell = conf->admission.max_ues_per_cell;
    settings.max_ues = (conf->limits.ues + conf->workers - 1) / conf->workers;
    journal_post_message(core, worker, (struct record){.kind = EVENT_SETTINGS}, &settings.base);
}

void workers_post_settings(struct gwmgr *core)
{
    for (uint32_t i = 0; i < core->conf->workers; i++)
        post_settings(core, i);
}

/* A worker that is behind has ticks enough waiting. */
void workers_tick(struct gwmgr *core)
{
    const uint32_t period_ms = MIN_OF(core->conf->recovery.checkpoint_interval_ms, LONGEST_TICK_MS);
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        struct journal *journal = &core->workers[i];
        if (core->now_ms >= journal->tick_at_ms &&
            journal->backlog_size <= journal_backlog_limit(core)) {
            journal->tick_at_ms = MAX_OF(journal->tick_at_ms + period_ms, core->now_ms);
            journal_post(core, i, (struct record){.kind = EVENT_TICK});
            /* With a long interval, only an early checkpoint keeps the journal within its limit. */
            if (journal->size - journal->backlog_size > core->conf->recovery.journal_size / 4)
                journal_post(core, i, (struct record){.kind = EVENT_CHECKPOINT});
        }
    }
}

static void send_start(struct gwmgr *core, struct journal *journal, Ipc__Origin origin)
{
    const struct held *held = &journal->held;
    VEC(ProtobufCBinaryData) frames = {0};
    for (const struct frame *frame = NULL; (frame = frame_next(&held->frames, frame)) != NULL;)
        VEC_PUSH(frames, message_field((struct bytes){frame->octets, frame->size}));
    Ipc__Mark committed = mark_of(journal->index, core->run, held->committed);
    Ipc__Start start = IPC__START__INIT;
    start.origin = origin;
    start.committed = &committed;
    start.held = frames.items;
    start.n_held = frames.count;
    start.ues = origin == IPC__ORIGIN__ORIGIN_REPLAY ? journal->ues : 0;
    Ipc__ToWorker frame = IPC__TO_WORKER__INIT;
    frame.start = &start;
    journal->session = core->next_number++;
    journal->loaded = false;
    journal_send(core, journal, &frame);
    VEC_FREE(frames);
}

static void post_resync(struct gwmgr *core, const struct journal *journal)
{
    u64_vec links = {0};
    VEC_EACH (link, core->links)
        if ((*link)->adopted)
            VEC_PUSH(links, (*link)->id);
    u64_vec_sort(&links);
    Ipc__Resync resync = IPC__RESYNC__INIT;
    resync.links = links.items;
    resync.n_links = links.count;
    resync.from_store = journal->from_store;
    resync.planned = core->predecessor_planned;
    resync.retain_ms = gwmgr_retention_ms(core, journal->from_store);
    journal_post_message(core, journal->index, (struct record){.kind = EVENT_RESYNC}, &resync.base);
    VEC_FREE(links);
}

/* Starts a worker whose past this manager does not have. */
static void begin(struct gwmgr *core, struct journal *journal, Ipc__Origin origin)
{
    journal_clear(journal);
    held_break(&journal->held);
    journal->held.snapshot_due = true;
    journal->from_store = origin != IPC__ORIGIN__ORIGIN_MEMORY;
    send_start(core, journal, origin);
    post_settings(core, journal->index);
    post_resync(core, journal);
    VEC_EACH (mme, core->mmes) {
        (*mme)->ues[journal->index] = 0;
        if ((*mme)->state == MME_UP)
            journal_post(core, journal->index,
                         (struct record){EVENT_MME_UP, (*mme)->link->id, (*mme)->key, 1, {0}});
    }
}

/* Takes back what a worker reported before it was lost or failed, in the manager's first moments.
 */
static void begin_again(struct gwmgr *core, struct journal *journal, Ipc__Origin origin)
{
    for (size_t i = core->cells.count; i-- > 0;) {
        struct cell *cell = core->cells.items[i];
        if (cell->worker == journal->index) {
            cell->link->adopted = true;
            cell_remove(core, cell);
        }
    }
    begin(core, journal, origin);
}

/* Nobody knows which UEs the worker had, so every peer that may hold one sets up again. */
static void start_afresh(struct gwmgr *core, struct journal *journal, const char *why)
{
    log_core(
        core, LOG_LEVEL_ERROR,
        "worker %u cannot be restored: %s. The cells and MMEs of its logical eNBs start afresh",
        journal->index, why);
    core->counters.events[COUNTER_FRESH_STARTS]++;
    VEC_EACH (enb, core->enbs) {
        bool affected = false;
        VEC_EACH (cell, core->cells)
            affected = affected || ((*cell)->enb == *enb && (*cell)->worker == journal->index);
        VEC_EACH (mme, (*enb)->mmes)
            affected = affected || (*mme)->ues[journal->index] > 0;
        if (affected)
            logical_enb_disconnect(core, *enb, "a worker lost its contexts");
    }
    begin(core, journal, IPC__ORIGIN__ORIGIN_EMPTY);
}

static void set_aside(struct gwmgr *core, struct journal *journal)
{
    struct records_reader reader = journal_read(core, journal->unanswered);
    struct record event = {0};
    records_next(&reader, &event);
    core->octets = event.data;
    report(core, link_find(core, event.key), DROP_SET_ASIDE,
           "event %" PRIu64 " of kind %u made worker %u fault again when replayed alone, and is "
           "set aside",
           journal->unanswered->first, event.kind, journal->index);
    core->octets = (struct bytes){0};
    journal->set_aside++;
    journal_set_aside(core, journal);
}

static void restore(struct gwmgr *core, struct journal *journal, const Ipc__Hello *hello,
                    bool faulted)
{
    const bool alone = journal->answered < journal->suspects && journal->sent > journal->answered;
    if (faulted && alone)
        set_aside(core, journal);
    else if (faulted)
        journal_isolate(core, journal);

    journal->unsent = frame_next(&journal->batches, NULL);
    journal->replayed = journal->unsent != NULL ? journal->unsent->first - 1 : journal->answered;
    journal->sent = journal->replayed;
    const uint64_t replays = journal->next_event - 1 - journal->replayed;
    send_start(core, journal, IPC__ORIGIN__ORIGIN_REPLAY);

    const bool crashed = hello->predecessor != IPC__FATE__FATE_PLANNED;
    journal_post(core, journal->index, (struct record){.kind = EVENT_RECOVERED, .arg = crashed});
    if (crashed)
        overload_worker_recovered(core, journal);
    journal->recoveries++;
    journal->recovered_unix_ms = gwmgr_unix_ms(core);
    core->counters.events[COUNTER_WORKER_RECOVERIES]++;
    core->counters.events[COUNTER_EVENTS_REPLAYED] += replays;
    log_core(core, LOG_LEVEL_INFO,
             "worker %u is restored with %u UEs, and replays %" PRIu64 " events", journal->index,
             journal->ues, replays);
}

static void on_hello(struct gwmgr *core, struct journal *journal, const Ipc__Hello *hello)
{
    if (journal->session != 0 && hello->incarnation == journal->incarnation)
        return;
    const bool faulted = hello->predecessor == IPC__FATE__FATE_FAULT &&
                         hello->incarnation == journal->incarnation + 1;
    journal->incarnation = hello->incarnation;
    if (!journal->synced)
        begin_again(core, journal,
                    hello->running ? IPC__ORIGIN__ORIGIN_MEMORY : IPC__ORIGIN__ORIGIN_STORE);
    else if (journal->held.broken)
        start_afresh(core, journal, "its checkpoints could not be stored");
    else
        restore(core, journal, hello, faulted);
}

static void on_load_error(struct gwmgr *core, struct journal *journal, const char *why)
{
    if (journal->synced) {
        start_afresh(core, journal, why);
        return;
    }
    log_core(core, LOG_LEVEL_ERROR, "worker %u starts empty: %s", journal->index, why);
    core->contexts_stale = true;
    begin_again(core, journal, IPC__ORIGIN__ORIGIN_EMPTY);
}

/* Outputs that were sent before a crash come again in the replay, and are dropped. */
static void on_outputs(struct gwmgr *core, struct journal *journal, const Ipc__Outputs *outputs)
{
    journal->replayed = outputs->last;
    struct frame *batch = journal->unanswered;
    struct records_reader reader;
    if (batch == NULL || outputs->last != batch->last || !records_open(&reader, outputs->records))
        return;
    journal->answered = batch->last;
    journal->backlog_size -= batch->size;
    journal->unanswered = frame_next(&journal->batches, batch);
    journal->heard_us = core->now_us;
    journal->ues = outputs->ues;
    journal->cells = outputs->cells;
    journal->overload_stop_at_ms = outputs->overload_stop_at_ms;
    outputs_deliver(core, journal, batch, reader);
}

static void on_checkpointed(struct gwmgr *core, struct journal *journal,
                            const Ipc__Checkpointed *done)
{
    struct held *held = &journal->held;
    if (done->checkpoint.len > 0)
        held_add(core, held, message_bytes(done->checkpoint), done->event, done->full);
    journal_trim(journal, done->event);
    journal->synced = journal->synced || done->full;
    if (!held->broken && held->size > 0 &&
        held->size + journal->size > core->conf->recovery.journal_size) {
        held_break(held);
        journal->overflowed = true;
        core->alive_at_ms = 0;
        core->counters.events[COUNTER_JOURNAL_OVERFLOWS]++;
        log_core(core, LOG_LEVEL_ERROR,
                 "worker %u is unprotected until the store works again: what is not committed has "
                 "outgrown recovery.journal_size",
                 journal->index);
    }
}

static void handle(struct gwmgr *core, struct journal *journal, const Ipc__FromWorker *frame)
{
    if (frame->hello != NULL)
        on_hello(core, journal, frame->hello);
    else if (journal->session == 0 || frame->session != journal->session)
        return;
    else if (frame->outputs != NULL)
        on_outputs(core, journal, frame->outputs);
    else if (frame->checkpointed != NULL)
        on_checkpointed(core, journal, frame->checkpointed);
    else if (frame->reply != NULL)
        core->io.replied(core->io.context, frame->reply);
    else if (frame->loaded)
        journal->loaded = true;
    else if (frame->load_error[0] != '\0')
        on_load_error(core, journal, frame->load_error);
}

void gwmgr_from_worker(struct gwmgr *core, uint32_t index, struct bytes frame)
{
    const Ipc__FromWorker *message =
        message_unpack(&core->arena, &ipc__from_worker__descriptor, frame);
    if (message != NULL && index < core->conf->workers)
        handle(core, &core->workers[index], message);
    arena_reset(&core->arena);
}

bool gwmgr_query_ues(struct gwmgr *core, uint32_t worker, const Ipc__UeQuery *query)
{
    if (worker >= core->conf->workers || !core->workers[worker].synced)
        return false;
    Ipc__UeQuery asked = *query;
    Ipc__ToWorker frame = IPC__TO_WORKER__INIT;
    frame.query = &asked;
    journal_flush(core, &core->workers[worker]);
    journal_send(core, &core->workers[worker], &frame);
    return true;
}
