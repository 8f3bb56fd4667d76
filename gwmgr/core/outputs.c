/* Acts on what a worker made of a batch of events. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

/* The batch's events are read again only for a trace, or for the octets of a refused PDU. */
struct delivery {
    struct gwmgr *core;
    struct journal *journal;
    const struct frame *batch;
    struct records_reader events;
    struct record event; /* the last one read */
    bool tapped;
    uint64_t relayed;
};

static const struct link *source_of(const struct delivery *delivery)
{
    const struct record *event = &delivery->event;
    if (event->kind != EVENT_HANDOVER)
        return link_find(delivery->core, event->key);
    const struct mme *mme = gwmgr_find_mme(delivery->core, event->tag);
    return mme != NULL ? mme->link : NULL;
}

/* Taps the PDU of the event last read, with what `about` knows of its other leg. */
static void tap_event(struct delivery *delivery, struct gwmgr_tap *about)
{
    struct gwmgr *core = delivery->core;
    if (!core->tapping || !event_is_tapped_late((enum event_kind)delivery->event.kind))
        return;
    const struct link *source = source_of(delivery);
    if (source == NULL)
        return;
    about->cell = about->cell != NULL ? about->cell : source->cell;
    about->mme = about->mme != NULL ? about->mme : source->mme;
    if (!delivery->tapped)
        core->io.tap(core->io.context, &(struct gwmgr_tap){source, false, 0, delivery->event.data,
                                                           delivery->batch->time_us, about->cell,
                                                           about->mme, about->has_ue, about->ue});
    delivery->tapped = true;
}

static void seek_event(struct delivery *delivery, uint64_t index)
{
    if (delivery->events.message == NULL)
        delivery->events = journal_read(delivery->core, delivery->batch);
    while (delivery->events.index <= index) {
        tap_event(delivery, &(struct gwmgr_tap){0});
        delivery->tapped = false;
        if (!records_next(&delivery->events, &delivery->event)) {
            delivery->event = (struct record){0};
            return;
        }
    }
}

static void on_pdu(struct delivery *delivery, const struct record *output)
{
    struct gwmgr *core = delivery->core;
    struct link *link = link_find(core, output->key);
    if (link == NULL)
        return;
    const uint16_t stream = output->kind == OUTPUT_PDU ? 0 : stream_of_ue(core, output->tag);
    const bool has_ue = output->kind == OUTPUT_UE_PDU;
    if (core->tapping) {
        struct gwmgr_tap tap = {link,       true,      stream, output->data, core->now_us,
                                link->cell, link->mme, has_ue, output->tag};
        seek_event(delivery, output->arg);
        tap_event(delivery, &tap);
        core->io.tap(core->io.context, &tap);
    }
    delivery->relayed += has_ue;
    link_transmit(core, link, stream, output->data, false);
}

static void on_drop(struct delivery *delivery, const struct record *output)
{
    struct gwmgr *core = delivery->core;
    if (output->tag >= DROP_COUNT)
        return;
    seek_event(delivery, output->arg);
    core->octets = delivery->event.data;
    report(core, link_find(core, output->key), (enum drop)output->tag, "%.*s",
           (int)output->data.size, (const char *)output->data.data);
    core->octets = (struct bytes){0};
}

static struct cell *cell_of(const struct delivery *delivery, const struct record *output)
{
    const struct link *link = link_find(delivery->core, output->key);
    return link != NULL ? link->cell : NULL;
}

static void on_cell_ready(struct delivery *delivery, const struct record *output)
{
    struct cell *cell = cell_of(delivery, output);
    if (cell != NULL && !cell->ready)
        cell_setup_finish(delivery->core, cell, output->tag != 0);
}

static void on_cell_ues(struct delivery *delivery, const struct record *output)
{
    struct cell *cell = cell_of(delivery, output);
    if (cell != NULL)
        cell->ues = output->tag;
}

static void on_mme_ues(struct delivery *delivery, const struct record *output)
{
    struct mme *mme = gwmgr_find_mme(delivery->core, (uint32_t)output->key);
    if (mme != NULL)
        mme->ues[delivery->journal->index] = output->tag;
}

static void on_reset_mme(struct delivery *delivery, const struct record *output)
{
    const struct link *link = link_find(delivery->core, output->key);
    if (link != NULL && link->mme != NULL)
        resets_queue(delivery->core, link->mme, output->data);
}

static void on_answer(struct delivery *delivery, const struct record *output)
{
    question_answered(delivery->core, output->key, (enum answer)output->tag, (uint32_t)output->arg);
}

static void on_source(struct delivery *delivery, const struct record *output)
{
    struct cell *cell = cell_of(delivery, output);
    if (cell != NULL && cell->ready)
        path_switch_resume(delivery->core, cell, output);
}

static void on_moved(struct delivery *delivery, const struct record *output)
{
    path_switch_done(delivery->core, output);
}

static void on_unflagged(struct delivery *delivery, const struct record *output)
{
    struct cell *cell = cell_of(delivery, output);
    struct mme *mme = gwmgr_find_mme(delivery->core, output->tag);
    delivery->core->counters.events[COUNTER_OVERLOAD_TIMER_STOPS]++;
    if (cell != NULL && mme != NULL)
        overload_unflagged(delivery->core, mme, cell, output->arg);
}

static void on_holds_cell(struct delivery *delivery, const struct record *output)
{
    cell_restore(delivery->core, delivery->journal->index, output->data);
}

static void on_holds_mme(struct delivery *delivery, const struct record *output)
{
    struct mme *mme = gwmgr_find_mme(delivery->core, output->tag);
    if (mme != NULL)
        mme->held = true;
    else
        journal_post(delivery->core, delivery->journal->index,
                     (struct record){.kind = EVENT_MME_DOWN, .tag = output->tag});
}

static void (*const handlers[])(struct delivery *delivery, const struct record *output) = {
    [OUTPUT_UE_PDU] = on_pdu,
    [OUTPUT_STRAY_PDU] = on_pdu,
    [OUTPUT_PDU] = on_pdu,
    [OUTPUT_DROP] = on_drop,
    [OUTPUT_CELL_READY] = on_cell_ready,
    [OUTPUT_CELL_UES] = on_cell_ues,
    [OUTPUT_MME_UES] = on_mme_ues,
    [OUTPUT_RESET_MME] = on_reset_mme,
    [OUTPUT_ANSWER] = on_answer,
    [OUTPUT_SOURCE] = on_source,
    [OUTPUT_MOVED] = on_moved,
    [OUTPUT_UNFLAGGED] = on_unflagged,
    [OUTPUT_HOLDS_CELL] = on_holds_cell,
    [OUTPUT_HOLDS_MME] = on_holds_mme,
};

static void count_latency(struct counters *counters, uint64_t latency_us, uint64_t pdus)
{
    size_t bucket = 0;
    while (bucket < LATENCY_BUCKETS - 1 && latency_us > (uint64_t)LATENCY_FIRST_US << bucket)
        bucket++;
    counters->latency[bucket] += pdus;
    counters->latency_sum_us += latency_us * pdus;
}

void outputs_deliver(struct gwmgr *core, struct journal *journal, const struct frame *batch,
                     struct records_reader outputs)
{
    struct delivery delivery = {.core = core, .journal = journal, .batch = batch};
    for (struct record output; records_next(&outputs, &output);)
        if (output.kind < COUNT_OF(handlers))
            handlers[output.kind](&delivery, &output);
    if (core->tapping)
        seek_event(&delivery, UINT64_MAX);
    count_latency(&core->counters, core->now_us - batch->time_us, delivery.relayed);
}
