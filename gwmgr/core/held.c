/* Checkpoints on their way to the store: kept, unread, until it has committed them. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/workers.h"

#define IN_FLIGHT_SIZE ((size_t)8 * 1024 * 1024) /* of each source */
#define RETRY_MS 1000

static void send_more(struct gwmgr *core, struct held *held)
{
    while (held->unsent != NULL && core->store.incarnation != 0 &&
           held->in_flight < IN_FLIGHT_SIZE) {
        const struct frame *frame = held->unsent;
        core->io.to_store(core->io.context, (struct bytes){frame->octets, frame->size});
        held->in_flight += frame->size;
        held->unsent = frame_next(&held->frames, frame);
    }
}

static size_t drop_through(struct held *held, uint64_t event)
{
    size_t dropped = 0;
    struct frame *next = NULL;
    for (struct frame *frame = frame_next(&held->frames, NULL);
         frame != NULL && frame->last <= event; frame = next, dropped++) {
        next = frame_next(&held->frames, frame);
        if (frame == held->unsent)
            held->unsent = next;
        else
            held->in_flight -= frame->size;
        if (!frame->full)
            held->size -= frame->size;
        list_remove(&frame->node);
        free(frame);
    }
    return dropped;
}

void held_break(struct held *held)
{
    drop_through(held, UINT64_MAX);
    held->broken = true;
    held->committed = 0;
}

void held_add(struct gwmgr *core, struct held *held, struct bytes checkpoint, uint64_t event,
              bool full)
{
    if (full) {
        held_break(held);
        held->broken = held->snapshot_due = false;
    }
    if (held->broken)
        return;
    struct frame *frame = frame_new(checkpoint, event, event, core->now_us);
    frame->full = full;
    held->size += full ? 0 : frame->size;
    list_append(&held->frames, &frame->node);
    if (held->unsent == NULL)
        held->unsent = frame;
    send_more(core, held);
}

static uint64_t stored_event(const struct gwmgr *core, const Ipc__StoreStatus *status,
                             uint32_t source)
{
    for (size_t i = 0; i < status->n_marks; i++)
        if (status->marks[i]->source == source && status->marks[i]->run == core->run)
            return status->marks[i]->event;
    return 0;
}

static void confirm(struct gwmgr *core, struct held *held, uint64_t stored, bool works, bool rewind)
{
    if (works && stored < held->committed)
        held_break(held);
    const size_t committed = drop_through(held, stored);
    if (committed > 0)
        held->committed = stored;
    core->counters.events[COUNTER_CHECKPOINTS] += committed;
    if (rewind) {
        held->unsent = frame_next(&held->frames, NULL);
        held->in_flight = 0;
    }
    send_more(core, held);
}

static void handle_status(struct gwmgr *core, const Ipc__StoreStatus *status)
{
    struct store_link *store = &core->store;
    const bool works = status->error[0] == '\0';
    /* After a failure the store skips all that follows the gap, until it is sent again. */
    const bool retry =
        store->error.text[0] != '\0' && (works || core->now_ms >= store->retry_at_ms);
    const bool rewind = retry || status->incarnation != store->incarnation;
    if (rewind)
        store->retry_at_ms = core->now_ms + RETRY_MS;
    store->incarnation = status->incarnation;
    store->heard_ms = core->now_ms;
    store->size = status->size;
    error_set(&store->error, "%s", status->error);
    if (status->moved_to[0] != '\0')
        error_set(&store->moved_to, "%s", status->moved_to);

    confirm(core, &store->own, stored_event(core, status, SOURCE_MANAGER), works, rewind);
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        struct held *held = &core->workers[i].held;
        confirm(core, held, stored_event(core, status, i), works, rewind);
        if (held->committed != 0)
            core->workers[i].overflowed = false;
        if (works && held->broken && !held->snapshot_due) {
            held->snapshot_due = true;
            journal_post(core, i, (struct record){.kind = EVENT_SNAPSHOT});
        }
    }
}

void gwmgr_from_store(struct gwmgr *core, struct bytes status)
{
    const Ipc__StoreStatus *message =
        message_unpack(&core->arena, &ipc__store_status__descriptor, status);
    if (message != NULL)
        handle_status(core, message);
    arena_reset(&core->arena);
}
