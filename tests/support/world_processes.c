/* The gateway's processes, as cores with queues between them. */
#include "tests/support/world_parts.h"

#include "gwmgr/core/workers.h"

#define EPOCH_MS UINT64_C(1800000000000)
#define STORE_REPORT_MS 500

static bool is_empty(const struct world_frames *queue)
{
    return queue->first == queue->frames.count;
}

static void push(struct world_frames *queue, struct bytes frame)
{
    struct buffer copy = {0};
    buffer_append(&copy, frame.data, frame.size);
    VEC_PUSH(queue->frames, copy);
}

static void truncate_to(struct world_frames *queue, size_t count)
{
    while (queue->frames.count - queue->first > count)
        buffer_free(&queue->frames.items[--queue->frames.count]);
    if (is_empty(queue)) {
        VEC_FREE(queue->frames);
        queue->first = 0;
    }
}

static struct buffer pop(struct world_frames *queue)
{
    const struct buffer frame = queue->frames.items[queue->first++];
    truncate_to(queue, SIZE_MAX);
    return frame;
}

static void worker_sends(void *context, struct bytes frame)
{
    struct world_worker *worker = context;
    if (!worker->world->poisoned && worker->world->core != NULL)
        push(&worker->outbox, frame);
}

/* A core cannot be stopped half way, so a poisoned one runs on unheard and is killed afterwards. */
static void before_event(void *context, const struct record *event)
{
    struct world *world = ((struct world_worker *)context)->world;
    if (world->is_poison != NULL && world->is_poison(event, world->user))
        world->poisoned = true;
}

void world_kill_worker(struct world *world, uint32_t index, Ipc__Fate fate, size_t surviving)
{
    struct world_worker *worker = &world->workers[index];
    if (worker->core == NULL)
        return;
    sessmgr_free(worker->core);
    worker->core = NULL;
    worker->fate = fate;
    truncate_to(&worker->inbox, 0);
    truncate_to(&worker->outbox, surviving);
}

/* Each incarnation has another hash seed, as it would: no behaviour may depend on that. */
void world_revive_worker(struct world *world, uint32_t index)
{
    struct world_worker *worker = &world->workers[index];
    if (worker->core != NULL)
        return;
    worker->world = world;
    worker->index = index;
    worker->incarnation++;
    worker->core = sessmgr_new(&(struct sessmgr_options){
        .index = index,
        .worker_count = world->worker_count,
        .hash_seed = hashmap_mix(worker->incarnation),
        .incarnation = worker->incarnation,
        .predecessor = worker->fate,
        .store = memory_store_source(&world->store),
        .send = worker_sends,
        .before_event = before_event,
        .context = worker,
    });
    sessmgr_hello(worker->core);
}

void world_restart_worker(struct world *world, uint32_t index, Ipc__Fate fate)
{
    world_kill_worker(world, index, fate, 0);
    world_revive_worker(world, index);
    world_run(world);
}

static void send_status(struct world *world)
{
    struct buffer status = {0};
    memory_store_status(&world->store, world->store_incarnation, &status);
    VEC_PUSH(world->store_outbox.frames, status);
    world->store_report_at_ms = world->now_ms + STORE_REPORT_MS;
}

void world_report_store(struct world *world)
{
    if (!world->store_stalled && world->now_ms >= world->store_report_at_ms)
        send_status(world);
}

void world_restart_store(struct world *world)
{
    truncate_to(&world->store_inbox, 0);
    truncate_to(&world->store_outbox, 0);
    world->store_incarnation++;
    world->store.failed = false;
    send_status(world);
}

bool world_step_store(struct world *world)
{
    const bool reports = !is_empty(&world->store_outbox);
    if (!reports && is_empty(&world->store_inbox))
        return false;
    struct buffer frame = pop(reports ? &world->store_outbox : &world->store_inbox);
    if (!reports) {
        memory_store_commit(&world->store, buffer_bytes(&frame));
        send_status(world);
    } else if (world->core != NULL) {
        gwmgr_from_store(world->core, buffer_bytes(&frame));
    }
    buffer_free(&frame);
    return true;
}

/* The worker runs ahead of the manager, so that a crash can take several frames with it. */
static bool step_worker(struct world *world, struct world_worker *worker)
{
    if (world->interfere != NULL)
        world->interfere(world, world->user);
    journal_flush(world->core, &world->core->workers[worker->index]);
    const bool works = worker->core != NULL && !worker->stalled && !is_empty(&worker->inbox);
    if (!works && is_empty(&worker->outbox))
        return false;
    struct buffer frame = pop(works ? &worker->inbox : &worker->outbox);
    if (!works)
        gwmgr_from_worker(world->core, worker->index, buffer_bytes(&frame));
    else if (!sessmgr_receive(worker->core, buffer_bytes(&frame)))
        ck_abort_msg("worker %u could not read a frame", worker->index);
    buffer_free(&frame);
    if (world->poisoned) {
        world->poisoned = false;
        world_kill_worker(world, worker->index, IPC__FATE__FATE_FAULT, 0);
        world_revive_worker(world, worker->index);
    }
    return true;
}

/* Workers take turns in a fixed order, so that peers see the same order whatever is killed. */
bool world_run_processes(struct world *world)
{
    bool moved = false;
    for (bool again = world->core != NULL; again; moved = moved || again) {
        again = false;
        gwmgr_flush(world->core);
        for (uint32_t i = 0; i < world->worker_count; i++)
            while (step_worker(world, &world->workers[i]))
                again = true;
        while (!world->store_stalled && world_step_store(world))
            again = true;
    }
    return moved;
}

static void to_worker(void *context, uint32_t index, struct bytes frame)
{
    struct world_worker *worker = &((struct world *)context)->workers[index];
    if (worker->core != NULL)
        push(&worker->inbox, frame);
}

static void to_store(void *context, struct bytes checkpoint)
{
    push(&((struct world *)context)->store_inbox, checkpoint);
}

static void on_log(void *context, const struct log_entry *entry)
{
    struct world *world = context;
    log_render(&(struct log){.process = "gwmgr"}, entry, world->now_ms, &world->log);
}

static void on_tap(void *context, const struct gwmgr_tap *tap)
{
    const struct world *world = context;
    world->tap(tap, world->user);
}

static void on_reply(void *context, const Ipc__UeReply *reply)
{
    struct world *world = context;
    for (size_t i = 0; i < reply->n_ues; i++) {
        Ipc__UeView view = *reply->ues[i];
        view.state = memory_string(view.state);
        VEC_PUSH(world->listed, view);
    }
    world->list_cursor = reply->cursor;
}

void world_kill_manager(struct world *world, bool associations_survive)
{
    gwmgr_free(world->core);
    world->core = NULL;
    world_orphan_wires(world, associations_survive);
    truncate_to(&world->store_inbox, 0);
    truncate_to(&world->store_outbox, 0);
    for (uint32_t i = 0; i < world->worker_count; i++) {
        truncate_to(&world->workers[i].inbox, 0);
        truncate_to(&world->workers[i].outbox, 0);
    }
}

void world_revive_manager(struct world *world)
{
    world->now_ms++;
    struct gwmgr_options options = {
        .conf = world->conf,
        .io = {.context = world,
               .to_worker = to_worker,
               .to_store = to_store,
               .store = memory_store_source(&world->store),
               .log = on_log,
               .tap = on_tap,
               .replied = on_reply},
        .now_us = world->now_ms * 1000,
        .unix_ms = EPOCH_MS + world->now_ms,
        .run = world->now_ms,
        .seed = world->now_ms,
    };
    world_fill_net_io(&options.io);
    world->core = gwmgr_new(&options);
    world_adopt_wires(world);
    world->worker_count = world->conf->workers;
    for (uint32_t i = 0; i < world->worker_count; i++) {
        if (world->workers[i].core != NULL)
            sessmgr_hello(world->workers[i].core);
        world_revive_worker(world, i);
    }
    send_status(world);
}

void world_free_processes(struct world *world)
{
    if (world->core != NULL)
        world_kill_manager(world, true);
    for (uint32_t i = 0; i < world->worker_count; i++)
        world_kill_worker(world, i, IPC__FATE__FATE_KILLED, 0);
    truncate_to(&world->store_outbox, 0);
    memory_store_free(&world->store);
}
