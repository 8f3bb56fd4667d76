/*
 * The link to the other node: a PULL socket that listens and a PUSH socket that connects, so both
 * nodes are alike whatever their roles. Each connection proves both keys. Messages stay in order,
 * but any may be lost with a connection; no call blocks.
 */
#pragma once

#include "ipc/cluster.pb-c.h"
#include "ipc/keys.h"
#include "ipc/message.h"

#include <zmq.h>

#define LINK_SOCKETS 3 /* to wait for */
#define LINK_MAX_MESSAGE_SIZE (INT64_C(4) << 20)

/* Zeroed to start. */
struct link {
    void *context;
    void *gate; /* answers ZeroMQ's question whether a client may come in */
    void *in;
    void *out;
    void *monitor; /* of `out` */
    uint8_t peer_key[KEY_SIZE];
    uint64_t listen_at_ms;
    uint64_t connect_at_ms; /* anew, unless something can be sent by then */
    uint64_t connections;
    struct arena arena;

    uint64_t refusals;
    struct error error;     /* why it cannot listen or connect; else empty */
    struct error key_error; /* while handshakes keep failing; else empty */
    uint64_t key_error_until_ms;
};

/* Opens what is not open, and answers handshakes. Call it at each turn. */
void link_tend(struct link *link, const Ipc__ClusterOrder *order, uint64_t now_ms);
void link_close(struct link *link);

/* Fills in at most LINK_SOCKETS items, and returns how many. */
size_t link_poll_items(const struct link *link, zmq_pollitem_t *items);

/* A packed PeerMessage. False where there is no connection, or no room. */
bool link_send(struct link *link, struct bytes message, uint64_t now_ms);

/* NULL where nothing waits. Valid until the next call. */
const Ipc__PeerMessage *link_receive(struct link *link);
