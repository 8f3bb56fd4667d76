/*
 * The ZeroMQ channels. The manager is the hub, one ROUTER socket; each worker and the checkpoint
 * process is a spoke, a DEALER named by its place and its incarnation.
 *
 * Between two live processes nothing is lost or reordered and no send blocks: ZeroMQ's queues have
 * no limit of their own, because the journals bound what is in flight. What was on its way to a
 * process that died never reaches its successor. The hub answers each new connection with a
 * greeting, an empty frame, so that the spoke knows when to say hello.
 */
#pragma once

#include "ipc/changes.h"

#include <zmq.h>

/* Workers are the places 0 to SHARD_COUNT - 1. */
#define CHANNEL_STORE SHARD_COUNT
#define CHANNEL_PLACES (CHANNEL_STORE + 1)

struct channel {
    void *context;
    void *socket;
    zmq_msg_t frame; /* the last one received */
    int timeout_ms;
    int folder; /* `run_dir`, or -1 */
    /* Of the hub. */
    uint64_t incarnations[CHANNEL_PLACES]; /* the newest heard of */
    uint64_t retired[CHANNEL_PLACES];
};

/* Either way, close the channel after a failure too. */
bool channel_open_hub(struct channel *hub, const char *run_dir, struct error *error);
bool channel_open_spoke(struct channel *spoke, const char *run_dir, uint32_t place,
                        uint64_t incarnation, struct error *error);
void channel_close(struct channel *channel);

/* Edge-triggered: after an edge, and after any send, receive until there is nothing. */
int hub_descriptor(const struct channel *hub);

/* False where nothing waits. `frame` is never empty, and is valid until the next call. */
bool hub_receive(struct channel *hub, uint32_t *place, struct bytes *frame);

/* To the place's newest incarnation. Dropped where that is not connected. */
void hub_send(struct channel *hub, uint32_t place, struct bytes frame);

/* Greets every spoke again. */
void hub_greet(struct channel *hub);

/* From now on ignores this incarnation of the place, any earlier one, and the one connected now. */
void hub_retire(struct channel *hub, uint32_t place, uint64_t incarnation);

/* False after `timeout_ms` with nothing. An empty frame is a greeting. Valid until the next call.
 */
bool spoke_receive(struct channel *spoke, int timeout_ms, struct bytes *frame);

/* Dropped where no hub is connected. */
void spoke_send(struct channel *spoke, struct bytes frame);
