/* henbgw-checkpoint: commits the manager's and the workers' checkpoints to the store. */
#include "base/clock.h"
#include "checkpoint/keeper.h"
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
    struct arena arena;
    VEC(Ipc__Checkpoint *) batch;
    struct buffer status;
    uint64_t status_at_ms;
};

static void send_status(struct process *process)
{
    process->status.size = 0;
    spoke_send(&process->channel, keeper_status(&process->keeper, &process->status));
    process->status_at_ms = clock_monotonic_ms() + STATUS_INTERVAL_MS;
}

static void add_to_batch(struct process *process, struct bytes frame)
{
    if (frame.size == 0)
        return;
    Ipc__Checkpoint *checkpoint =
        message_unpack(&process->arena, &ipc__checkpoint__descriptor, frame);
    if (checkpoint != NULL)
        VEC_PUSH(process->batch, checkpoint);
    else
        log_printf(&process->child.log, LOG_LEVEL_ERROR, "dropped a frame that is no checkpoint");
}

/* Commits `frame` with all that waits behind it. A greeting just gets the status. */
static void serve(struct process *process, struct bytes frame)
{
    if (frame.size > 0)
        nanosleep(&(struct timespec){.tv_nsec = GATHER_NS}, NULL);
    size_t size = 0;
    do {
        add_to_batch(process, frame);
        size += frame.size;
    } while (size < MAX_BATCH_SIZE && spoke_receive(&process->channel, 0, &frame));

    if (process->batch.count > 0)
        keeper_commit(&process->keeper, process->batch.items, process->batch.count);
    process->batch.count = 0;
    arena_reset(&process->arena);
    send_status(process);
}

static void run(struct process *process)
{
    process->child.ready = true;
    while (!child_beat(&process->child, clock_monotonic_ms()) ||
           !child_must_stop(&process->child)) {
        struct bytes frame;
        if (spoke_receive(&process->channel, CHILD_BEAT_MS, &frame)) {
            serve(process, frame);
        } else if (clock_monotonic_ms() >= process->status_at_ms) {
            keeper_open(&process->keeper);
            keeper_sync(&process->keeper);
            send_status(process);
        }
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
    struct process process = {0};
    struct error error;
    int status = EXIT_SUCCESS;
    child_open(&process.child, PROCESS_CHECKPOINT, argc, argv);
    if (start(&process, &error))
        run(&process);
    else
        status = child_fail(&process.child, &error);

    keeper_close(&process.keeper);
    channel_close(&process.channel);
    arena_free(&process.arena);
    VEC_FREE(process.batch);
    buffer_free(&process.status);
    child_close(&process.child);
    return status;
}
