/* A worker's events: numbered, batched, and kept until a checkpoint covers them. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/workers.h"

#include <string.h>

/* A long turn sends as it goes, so that the worker runs beside it. */
#define BATCH_EVENTS 1024
#define BATCH_SIZE ((size_t)128 * 1024)

/* A crash takes the outputs of a few batches with it, so the culprit is among the first. */
#define SUSPECT_EVENTS 4096

struct frame *frame_new(struct bytes octets, uint64_t first, uint64_t last, uint64_t time_us)
{
    struct frame *frame = memory_resize(NULL, sizeof *frame + octets.size, 1);
    *frame = (struct frame){.first = first, .last = last, .time_us = time_us, .size = octets.size};
    memcpy(frame->octets, octets.data, octets.size);
    return frame;
}

struct frame *frame_next(const struct list *frames, const struct frame *frame)
{
    struct list *node = list_next(frames, frame != NULL ? &frame->node : frames);
    return node != NULL ? LIST_OWNER(node, struct frame, node) : NULL;
}

/* Adds an unanswered batch in front of `place`, and empties `records`. */
static struct frame *add_batch(struct gwmgr *core, struct journal *journal, struct list *place,
                               struct records *records, uint64_t first, uint64_t time_us)
{
    Ipc__Records columns = records_message(records);
    Ipc__Events events = IPC__EVENTS__INIT;
    events.first = first;
    events.time_ms = time_us / 1000;
    events.records = &columns;
    core->frame.size = 0;
    struct frame *batch = frame_new(message_pack(&events.base, &core->frame), first,
                                    first + records->count - 1, time_us);
    list_append(place, &batch->node);
    journal->size += batch->size;
    journal->backlog_size += batch->size;
    records_clear(records);
    return batch;
}

static void remove_batch(struct journal *journal, struct frame *batch)
{
    journal->size -= batch->size;
    if (batch->last > journal->answered)
        journal->backlog_size -= batch->size;
    list_remove(&batch->node);
    free(batch);
}

void journal_send(struct gwmgr *core, const struct journal *journal, Ipc__ToWorker *frame)
{
    frame->session = journal->session;
    core->frame.size = 0;
    core->io.to_worker(core->io.context, journal->index, message_pack(&frame->base, &core->frame));
}

/* A suspect goes only to a worker that is seen to have survived all before it. */
static bool may_send(const struct journal *journal, const struct frame *batch)
{
    return batch->last <= journal->answered || journal->answered >= journal->suspects ||
           (journal->loaded && batch->first == journal->replayed + 1);
}

void journal_flush(struct gwmgr *core, struct journal *journal)
{
    if (journal->open.count > 0) {
        struct frame *batch =
            add_batch(core, journal, &journal->batches, &journal->open,
                      journal->next_event - journal->open.count, journal->open_us);
        if (journal->unanswered == NULL)
            journal->unanswered = batch;
        if (journal->unsent == NULL)
            journal->unsent = batch;
    }
    while (journal->unsent != NULL && may_send(journal, journal->unsent)) {
        const struct frame *batch = journal->unsent;
        Ipc__ToWorker frame = IPC__TO_WORKER__INIT;
        frame.events = message_field((struct bytes){batch->octets, batch->size});
        journal_send(core, journal, &frame);
        journal->sent = batch->last;
        journal->unsent = frame_next(&journal->batches, batch);
    }
}

/* A worker that has yet to say hello is told how things stand when it does. */
void journal_post(struct gwmgr *core, uint32_t worker, struct record event)
{
    struct journal *journal = &core->workers[worker];
    if (journal->session == 0)
        return;
    if (journal->open.count == 0)
        journal->open_us = core->now_us;
    records_add(&journal->open, event);
    journal->next_event++;
    if (journal->open.count >= BATCH_EVENTS || journal->open.data.size >= BATCH_SIZE)
        journal_flush(core, journal);
}

void journal_post_all(struct gwmgr *core, struct record event)
{
    for (uint32_t i = 0; i < core->conf->workers; i++)
        journal_post(core, i, event);
}

void journal_post_message(struct gwmgr *core, uint32_t worker, struct record event,
                          const ProtobufCMessage *data)
{
    event.data = message_pack(data, pdu_begin(core));
    journal_post(core, worker, event);
}

void journal_post_pdu(struct gwmgr *core, struct link *from, uint32_t worker, struct record event)
{
    event.data = core->octets;
    journal_post(core, worker, event);
    if (event_is_tapped_late((enum event_kind)event.kind))
        core->untapped.link = NULL;
    if (core->workers[worker].backlog_size > journal_hold_limit(core, from) &&
        (from->holds & HOLD_BACKLOG) == 0) {
        core->counters.events[COUNTER_BACKLOG_PAUSES]++;
        link_hold(core, from, HOLD_BACKLOG);
    }
}

void journal_trim(struct journal *journal, uint64_t event)
{
    event = MIN_OF(event, journal->replayed);
    struct frame *next = NULL;
    for (struct frame *batch = frame_next(&journal->batches, NULL);
         batch != NULL && batch->last <= event; batch = next) {
        next = frame_next(&journal->batches, batch);
        remove_batch(journal, batch);
    }
}

void journal_clear(struct journal *journal)
{
    journal->replayed = UINT64_MAX;
    journal_trim(journal, UINT64_MAX);
    records_clear(&journal->open);
    journal->unanswered = journal->unsent = NULL;
    journal->answered = journal->replayed = journal->sent = journal->next_event - 1;
    journal->suspects = 0;
}

struct records_reader journal_read(struct gwmgr *core, const struct frame *batch)
{
    const Ipc__Events *events = message_unpack(&core->arena, &ipc__events__descriptor,
                                               (struct bytes){batch->octets, batch->size});
    struct records_reader reader;
    records_open(&reader, events != NULL ? events->records : NULL);
    return reader;
}

void journal_isolate(struct gwmgr *core, struct journal *journal)
{
    struct records one = {0};
    struct frame *batch = journal->unanswered;
    journal->unanswered = NULL;
    while (batch != NULL && batch->first <= journal->answered + SUSPECT_EVENTS) {
        struct records_reader reader = journal_read(core, batch);
        for (struct record event; records_next(&reader, &event);) {
            records_add(&one, event);
            struct frame *single = add_batch(core, journal, &batch->node, &one,
                                             batch->first + reader.index - 1, batch->time_us);
            if (journal->unanswered == NULL)
                journal->unanswered = single;
        }
        journal->suspects = batch->last;
        struct frame *next = frame_next(&journal->batches, batch);
        remove_batch(journal, batch);
        batch = next;
    }
    records_free(&one);
}

void journal_set_aside(struct gwmgr *core, struct journal *journal)
{
    struct frame *batch = journal->unanswered;
    struct records none = {0};
    records_add(&none, (struct record){.kind = EVENT_NONE});
    journal->unanswered =
        add_batch(core, journal, &batch->node, &none, batch->first, batch->time_us);
    remove_batch(journal, batch);
    records_free(&none);
    journal->suspects = 0;
}
