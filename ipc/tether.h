/*
 * The tether between the supervisor and one child: protobuf-c messages, each with at most one
 * descriptor, over a unix socket. ZeroMQ cannot carry descriptors. Nothing here blocks.
 */
#pragma once

#include "base/list.h"
#include "ipc/message.h"

/* Zeroed but for `socket` to start. It must not move. */
struct tether {
    int socket;
    struct list queue; /* what the socket had no room for */
    struct arena arena;
    struct buffer scratch;
};

enum tether_result {
    TETHER_MESSAGE,
    TETHER_EMPTY,
    TETHER_CLOSED,
};

/* Sends or queues. `descriptor` stays the caller's; -1 for none. What a dead peer misses is
 * dropped. */
void tether_send(struct tether *tether, const ProtobufCMessage *message, int descriptor);

/* Sends what there is now room for. */
void tether_flush(struct tether *tether);

static inline bool tether_is_backed_up(const struct tether *tether)
{
    return !list_is_empty(&tether->queue);
}

/*
 * `message` is valid until the next call. `descriptor` is the caller's to close; it is -1 where
 * none came, or where this process has too many.
 */
enum tether_result tether_receive(struct tether *tether, const ProtobufCMessageDescriptor *type,
                                  void **message, int *descriptor);

/* Leaves `socket` at -1. */
void tether_close(struct tether *tether);

/* What is too long for a message travels as a file in memory. Returns its descriptor, or -1. */
int tether_pack_file(struct bytes content);

/* Appends all of such a file. */
bool tether_read_file(int descriptor, struct buffer *content);
