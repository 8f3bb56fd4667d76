/*
 * The active node's stream to its standby. It does no I/O but to read the store, and reads no
 * clock.
 *
 * A stream clears every owner, then carries the store's records a piece at a time, and between the
 * pieces every change in the order in which it was committed. Each piece is read afresh, so no
 * reader holds the store back, and after the last piece the stream adds up to the store exactly.
 */
#pragma once

#include "base/list.h"
#include "ipc/cluster.pb-c.h"
#include "store/store.h"

/* Zeroed to start. */
struct feed {
    uint64_t stream; /* 0 while there is none */
    uint64_t max_size;
    struct store_cursor cursor;
    struct records open; /* of the next part */

    struct list parts;        /* that the standby has not received */
    struct feed_part *unsent; /* the first of them, or NULL */
    uint64_t size;            /* of `parts` */
    uint64_t in_flight;
    uint64_t queued; /* these three are sequence numbers */
    uint64_t sent;
    uint64_t committed;
    uint64_t behind_since_ms;
    uint64_t uncommitted_size; /* of parts that the standby has received */

    uint64_t snapshots;
    uint64_t overflows;
};

/* Begins with a snapshot. The stream ends by itself once more than `max_size` octets wait. */
void feed_begin(struct feed *feed, uint64_t stream, uint64_t max_size);

/* Frees all that it holds. */
void feed_end(struct feed *feed);

/* Adds the changes of a commit, and then closes it. Without a stream, both do nothing. */
void feed_add(struct feed *feed, const Ipc__Records *changes, uint64_t now_ms);
void feed_close_commit(struct feed *feed, uint64_t now_ms);

/*
 * The next PeerMessage to send, which is the same until feed_sent(). False where there is none, or
 * the standby has enough on its way.
 */
bool feed_next(struct feed *feed, struct store *store, uint64_t now_ms, struct bytes *message);
void feed_sent(struct feed *feed);

void feed_take_receipt(struct feed *feed, const Ipc__Receipt *receipt);
Ipc__Progress feed_progress(const struct feed *feed, uint64_t now_ms);
