/* The worker's side of the channel: frames in, events dispatched, outputs and checkpoints out. */
#include "sessmgr/checkpoint.h"
#include "sessmgr/handlers.h"
#include "sessmgr/query.h"

/* Buffers that a snapshot has blown up are given back. */
#define KEPT_BUFFER_SIZE ((size_t)1024 * 1024)

static void send_frame(struct sessmgr *worker, Ipc__FromWorker *frame)
{
    frame->session = worker->session;
    worker->frame.size = 0;
    worker->options.send(worker->options.context, message_pack(&frame->base, &worker->frame));
    if (worker->frame.capacity > KEPT_BUFFER_SIZE)
        buffer_free(&worker->frame);
}

static void recycle(struct records *records)
{
    (records->data.capacity > KEPT_BUFFER_SIZE ? records_free : records_clear)(records);
}

/* With the outputs that changed them, so that the manager never shows a count that lags. */
static void report_counts(struct sessmgr *worker)
{
    struct contexts *all = &worker->all;
    VEC_EACH (slot, all->recounted_cells) {
        struct enb_context *cell = &all->cells.items[*slot];
        cell->recounted = false;
        if (cell->link != 0)
            records_add(&worker->outputs,
                        (struct record){OUTPUT_CELL_UES, cell->link, cell->ue_count, 0, {0}});
    }
    all->recounted_cells.count = 0;
    VEC_EACH (mme, all->mmes) {
        if (mme->recounted)
            records_add(&worker->outputs,
                        (struct record){OUTPUT_MME_UES, mme->key, mme->ue_count, 0, {0}});
        mme->recounted = false;
    }
}

static void on_tick(struct sessmgr *worker, const struct record *event)
{
    (void)event;
    struct contexts *all = &worker->all;
    ues_each(worker, ues_expired(all, worker->now_ms), ue_timer_expired);
    if (all->overload_stop_at_ms != 0 && all->overload_stop_at_ms <= worker->now_ms)
        overload_timer_expired(worker);
    if (all->retain_until_ms != 0 && all->retain_until_ms <= worker->now_ms)
        cells_end_retention(worker);
}

static void on_settings(struct sessmgr *worker, const struct record *event)
{
    const Ipc__Settings *settings =
        message_unpack(&worker->arena, &ipc__settings__descriptor, event->data);
    if (settings != NULL)
        contexts_set_settings(&worker->all, settings);
}

static void on_snapshot(struct sessmgr *worker, const struct record *event)
{
    (void)event;
    worker->snapshot_due = true;
}

static void on_checkpoint(struct sessmgr *worker, const struct record *event)
{
    (void)event;
    worker->checkpoint_at_ms = 0;
}

/* Counts that were reported during the replay were dropped as repeats. */
static void on_recovered(struct sessmgr *worker, const struct record *event)
{
    overload_recover(worker, event->arg != 0);
    VEC_EACH (cell, worker->all.cells)
        cell_recount(&worker->all, cell);
    VEC_EACH (mme, worker->all.mmes)
        mme->recounted = true;
}

static event_handler *const handlers[] = {
    [EVENT_TICK] = on_tick,
    [EVENT_SETTINGS] = on_settings,
    [EVENT_RESYNC] = on_resync,
    [EVENT_CHECKPOINT] = on_checkpoint,
    [EVENT_SNAPSHOT] = on_snapshot,
    [EVENT_RECOVERED] = on_recovered,
    [EVENT_CELL_SETUP] = on_cell_setup,
    [EVENT_CELL_UPDATE] = on_cell_update,
    [EVENT_CELL_DOWN] = on_cell_down,
    [EVENT_MME_UP] = on_mme_up,
    [EVENT_MME_DOWN] = on_mme_down,
    [EVENT_FROM_CELL] = on_from_cell,
    [EVENT_NEW_FROM_CELL] = on_new_from_cell,
    [EVENT_PATH_SWITCH] = on_switch_to_cell,
    [EVENT_FOUND_PATH_SWITCH] = on_switch_to_cell,
    [EVENT_FIND_SOURCE] = on_find_source,
    [EVENT_RESET_FROM_CELL] = on_reset_from_cell,
    [EVENT_FROM_MME] = on_from_mme,
    [EVENT_HANDOVER] = on_handover,
    [EVENT_REROUTE] = on_reroute_ue,
    [EVENT_BY_MME_ID] = on_by_mme_id,
    [EVENT_RESET_FROM_MME] = on_reset_from_mme,
    [EVENT_MOVED] = on_moved,
    [EVENT_RESET_DONE] = on_reset_done,
    [EVENT_RESET_IGNORED] = on_reset_ignored,
    [EVENT_RESET_CELL] = on_reset_cell,
    [EVENT_RELEASE_UE] = on_release_ue,
    [EVENT_OVERLOAD_VIEW] = on_overload_view,
    [EVENT_OVERLOAD_STOP] = on_stop_flags,
};

static void send_outputs(struct sessmgr *worker)
{
    Ipc__Records records = records_message(&worker->outputs);
    Ipc__Outputs outputs = IPC__OUTPUTS__INIT;
    outputs.last = worker->last_event;
    outputs.records = &records;
    outputs.ues = (uint32_t)worker->all.ue_by_id.count;
    outputs.cells = (uint32_t)worker->all.cell_by_key.count;
    outputs.overload_stop_at_ms = worker->all.overload_stop_at_ms;
    Ipc__FromWorker frame = IPC__FROM_WORKER__INIT;
    frame.outputs = &outputs;
    send_frame(worker, &frame);
    recycle(&worker->outputs);
}

/* It follows the outputs on the same channel, and so can never overtake one. */
static void send_checkpoint(struct sessmgr *worker)
{
    Ipc__Checkpointed done = IPC__CHECKPOINTED__INIT;
    done.event = worker->last_event;
    done.full = worker->snapshot_due;
    checkpoint_save(worker, done.full);
    struct buffer packed = {0};
    if (worker->changes.count > 0) {
        const Ipc__Mark mark = mark_of(worker->options.index, worker->run, worker->last_event);
        done.checkpoint = message_field(
            checkpoint_pack(mark, worker->last_checkpoint, done.full, &worker->changes, &packed));
        worker->last_checkpoint = worker->last_event;
        recycle(&worker->changes);
    }
    Ipc__FromWorker frame = IPC__FROM_WORKER__INIT;
    frame.checkpointed = &done;
    send_frame(worker, &frame);
    buffer_free(&packed);
    worker->snapshot_due = false;
    worker->checkpoint_at_ms = worker->now_ms + worker->all.settings.checkpoint_interval_ms;
}

static bool handle_events(struct sessmgr *worker, struct bytes packed)
{
    const Ipc__Events *events = message_unpack(&worker->arena, &ipc__events__descriptor, packed);
    struct records_reader reader;
    if (events == NULL || !records_open(&reader, events->records))
        return false;
    worker->now_ms = events->time_ms;
    for (struct record event; records_next(&reader, &event);) {
        worker->event_index = reader.index - 1;
        if (worker->options.before_event != NULL)
            worker->options.before_event(worker->options.context, &event);
        if (event.kind < COUNT_OF(handlers) && handlers[event.kind] != NULL)
            handlers[event.kind](worker, &event);
        resets_send(worker);
    }
    worker->last_event = events->first + reader.index - 1;
    worker->current = true;
    report_counts(worker);
    send_outputs(worker);
    if (worker->snapshot_due || worker->checkpoint_at_ms <= worker->now_ms)
        send_checkpoint(worker);
    return true;
}

static void start(struct sessmgr *worker, uint64_t session, const Ipc__Start *order)
{
    struct error error = {"it holds no contexts"};
    worker->session = session;
    worker->run = order->committed->run;
    worker->checkpoint_at_ms = 0;
    if (order->origin != IPC__ORIGIN__ORIGIN_MEMORY)
        worker->running = checkpoint_load(worker, order, &error);
    if (order->origin == IPC__ORIGIN__ORIGIN_STORE)
        worker->current = false;
    Ipc__FromWorker frame = IPC__FROM_WORKER__INIT;
    frame.loaded = worker->running;
    if (!frame.loaded)
        frame.load_error = error.text;
    send_frame(worker, &frame);
}

static bool handle(struct sessmgr *worker, const Ipc__ToWorker *frame)
{
    if (frame->start != NULL && frame->start->committed != NULL)
        start(worker, frame->session, frame->start);
    if (frame->session != worker->session || !worker->running)
        return true;
    if (frame->query != NULL) {
        Ipc__UeReply reply = query_ues(worker, frame->query);
        Ipc__FromWorker answer = IPC__FROM_WORKER__INIT;
        answer.reply = &reply;
        send_frame(worker, &answer);
    }
    return frame->events.len == 0 || handle_events(worker, message_bytes(frame->events));
}

bool sessmgr_receive(struct sessmgr *worker, struct bytes frame)
{
    const Ipc__ToWorker *message =
        message_unpack(&worker->arena, &ipc__to_worker__descriptor, frame);
    const bool understood = message != NULL && handle(worker, message);
    arena_reset(&worker->arena);
    return understood;
}

void sessmgr_hello(struct sessmgr *worker)
{
    Ipc__Hello hello = IPC__HELLO__INIT;
    hello.incarnation = worker->options.incarnation;
    hello.predecessor = worker->options.predecessor;
    hello.running = worker->running && worker->current;
    Ipc__FromWorker frame = IPC__FROM_WORKER__INIT;
    frame.hello = &hello;
    send_frame(worker, &frame);
}

struct sessmgr *sessmgr_new(const struct sessmgr_options *options)
{
    struct sessmgr *worker = memory_new(1, sizeof *worker);
    worker->options = *options;
    worker->reset_cause = S1AP_CAUSE_MISC_UNSPECIFIED;
    contexts_init(&worker->all, options->hash_seed);
    return worker;
}

void sessmgr_free(struct sessmgr *worker)
{
    contexts_free(&worker->all);
    aper_pdu_free(&worker->pdu);
    records_free(&worker->outputs);
    records_free(&worker->changes);
    arena_free(&worker->arena);
    buffer_free(&worker->frame);
    buffer_free(&worker->scratch);
    free(worker);
}
