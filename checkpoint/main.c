/*
 * henbgw-checkpoint: commits the manager's and the workers' checkpoints to the store. In a
 * cluster it also copies the store to the other node, or from it.
 */
#include "base/clock.h"
#include "checkpoint/node.h"
#include "ipc/channel.h"

#include <time.h>

#define STATUS_INTERVAL_MS 500
/* The checkpoints of several sources that come within this time share one flush of the disk. */
#define GATHER_NS 5000000
#define MAX_BATCH_SIZE (32U << 20)

struct process {
    struct child child;
    struct channel channel;
    struct keeper keeper;
    struct node node;
    struct arena arena;
    VEC(Ipc__Checkpoint *) batch;
    struct buffer status;
    uint64_t idle_at_ms;
};

static void send_status(struct process *process)
{
    process->status.size = 0;
    process->node.news = false;
    spoke_send(&process->channel,
               keeper_status(&process->keeper, node_status(&process->node), &process->status));
}

static void commit_batch(struct process *process)
{
    if (process->batch.count > 0)
        process->idle_at_ms = clock_monotonic_ms() + STATUS_INTERVAL_MS;
    node_commit(&process->node, process->batch.items, process->batch.count);
    process->batch.count = 0;
}

static void take_frame(struct process *process, struct bytes frame)
{
    if (frame.size == 0)
        return;
    Ipc__Checkpoint *checkpoint =
        message_unpack(&process->arena, &ipc__checkpoint__descriptor, frame);
    if (checkpoint == NULL) {
        log_printf(&process->child.log, LOG_LEVEL_ERROR, "dropped a frame that is no checkpoint");
    } else if (checkpoint->cluster_order.len > 0) {
        commit_batch(process);
        node_obey(&process->node, message_bytes(checkpoint->cluster_order));
    } else {
        if (process->batch.count == 0)
            nanosleep(&(struct timespec){.tv_nsec = GATHER_NS}, NULL);
        VEC_PUSH(process->batch, checkpoint);
    }
}

/* Commits `frame` with all that waits behind it. A greeting just gets the status. */
static void serve(struct process *process, struct bytes frame)
{
    size_t size = 0;
    do {
        take_frame(process, frame);
        size += frame.size;
    } while (size < MAX_BATCH_SIZE && spoke_receive(&process->channel, 0, &frame));
    commit_batch(process);
    arena_reset(&process->arena);
    send_status(process);
}

static void wait_for_input(struct process *process)
{
    zmq_pollitem_t items[1 + LINK_SOCKETS] = {
        {.socket = process->channel.socket, .events = ZMQ_POLLIN}};
    zmq_poll(items, 1 + (int)link_poll_items(&process->node.link, items + 1), CHILD_BEAT_MS);
}

static void run(struct process *process)
{
    process->child.ready = true;
    while (!child_beat(&process->child, clock_monotonic_ms()) ||
           !child_must_stop(&process->child)) {
        struct bytes frame;
        wait_for_input(process);
        if (spoke_receive(&process->channel, 0, &frame)) {
            serve(process, frame);
        } else if (clock_monotonic_ms() >= process->idle_at_ms) {
            keeper_open(&process->keeper);
            keeper_sync(&process->keeper);
            send_status(process);
            process->idle_at_ms = clock_monotonic_ms() + STATUS_INTERVAL_MS;
        }
        node_turn(&process->node);
        if (process->node.news)
            send_status(process);
    }
}

static bool start(struct process *process, struct error *error)
{
    struct child *child = &process->child;
    if (!child_drop_privileges(child, error))
        return false;
    process->keeper.child = child;
    if (child->launch->discard_store)
        keeper_discard(&process->keeper, "processes keep crashing on the store");
    if (keeper_open(&process->keeper) == STORE_NEWER)
        return error_set(error, "%s: %s", child->launch->site->state_dir,
                         process->keeper.error.text);
    return channel_open_spoke(&process->channel, child->run_dir, CHANNEL_STORE,
                              child->launch->incarnation, error);
}

int main(int argc, char **argv)
{
    struct process process = {.node.keeper = &process.keeper};
    struct error error;
    int status = EXIT_SUCCESS;
    child_open(&process.child, PROCESS_CHECKPOINT, argc, argv);
    if (start(&process, &error))
        run(&process);
    else
        status = child_fail(&process.child, &error);

    node_close(&process.node);
    keeper_close(&process.keeper);
    channel_close(&process.channel);
    arena_free(&process.arena);
    VEC_FREE(process.batch);
    buffer_free(&process.status);
    child_close(&process.child);
    return status;
}
