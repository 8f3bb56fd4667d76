/* henbgw-sessmgr: a worker. Its shell hands the core one frame at a time, and sends what it says.
 */
#include "base/clock.h"
#include "ipc/channel.h"
#include "sessmgr/sessmgr.h"
#include "store/source.h"

/* Held checkpoints of this size take a while to apply, and that is no hang. */
#define SLOW_FRAME_SIZE ((size_t)4 * 1024 * 1024)

static void send_frame(void *channel, struct bytes frame)
{
    spoke_send(channel, frame);
}

static void run(struct child *child, struct channel *channel)
{
    struct sessmgr *worker = sessmgr_new(&(struct sessmgr_options){
        .index = child->launch->index,
        .worker_count = child->launch->site->workers,
        .hash_seed = process_random(),
        .incarnation = child->launch->incarnation,
        .predecessor = child->launch->predecessor,
        .store = store_source(child),
        .send = send_frame,
        .context = channel,
    });
    while (!child_beat(child, clock_monotonic_ms()) || !child_must_stop(child)) {
        struct bytes frame;
        if (!spoke_receive(channel, CHILD_BEAT_MS, &frame))
            continue;
        if (frame.size > SLOW_FRAME_SIZE)
            child_announce(child, IPC__ACTIVITY__ACTIVITY_WAITING);
        if (frame.size == 0)
            sessmgr_hello(worker);
        else if (sessmgr_receive(worker, frame))
            child->ready = true;
        else
            log_printf(&child->log, LOG_LEVEL_ERROR, "dropped a frame that is not for a worker");
    }
    sessmgr_free(worker);
}

int main(int argc, char **argv)
{
    struct child child;
    struct channel channel = {0};
    struct error error;
    int status = EXIT_SUCCESS;
    child_open(&child, PROCESS_WORKER, argc, argv);
    if (child_drop_privileges(&child, &error) &&
        channel_open_spoke(&channel, child.run_dir, child.launch->index, child.launch->incarnation,
                           &error))
        run(&child, &channel);
    else
        status = child_fail(&child, &error);
    channel_close(&channel);
    child_close(&child);
    return status;
}
