#include "checkpoint/feed.h"

#include "base/memory.h"

#define PART_SIZE (UINT64_C(256) << 10)
/* What may be on its way, and so the most that the standby has to queue. */
#define WINDOW_SIZE (UINT64_C(4) << 20)
#define WINDOW_PARTS 1024

struct feed_part {
    struct list node;
    uint64_t sequence;
    uint64_t queued_ms;
    size_t size;
    uint8_t octets[];
};

/* The first for NULL; NULL after the last. */
static struct feed_part *part_after(const struct feed *feed, const struct feed_part *part)
{
    struct list *node = list_next(&feed->parts, part != NULL ? &part->node : &feed->parts);
    return node != NULL ? LIST_OWNER(node, struct feed_part, node) : NULL;
}

static void drop_through(struct feed *feed, uint64_t sequence)
{
    struct feed_part *next = NULL;
    for (struct feed_part *part = part_after(feed, NULL);
         part != NULL && part->sequence <= sequence; part = next) {
        next = part_after(feed, part);
        feed->size -= part->size;
        feed->uncommitted_size += part->size;
        list_remove(&part->node);
        free(part);
    }
}

void feed_end(struct feed *feed)
{
    drop_through(feed, UINT64_MAX);
    records_free(&feed->open);
    *feed = (struct feed){.snapshots = feed->snapshots, .overflows = feed->overflows};
}

void feed_begin(struct feed *feed, uint64_t stream, uint64_t max_size)
{
    feed_end(feed);
    feed->stream = stream;
    feed->max_size = max_size;
    for (uint32_t owner = 0; owner <= OWNER_MANAGER; owner++)
        records_add(&feed->open,
                    (struct record){.kind = CHANGE_CLEAR, .tag = section_of(owner, TABLE_WORKER)});
}

/* A snapshot's pieces leave half the buffer to the changes. */
static uint64_t piece_size(const struct feed *feed)
{
    return MIN_OF(PART_SIZE, feed->max_size / 4);
}

static void queue_part(struct feed *feed, bool whole, uint64_t now_ms)
{
    if (feed->size > feed->max_size) {
        feed->overflows++;
        feed_end(feed);
        return;
    }
    Ipc__Records changes = records_message(&feed->open);
    Ipc__Part body = IPC__PART__INIT;
    body.stream = feed->stream;
    body.sequence = ++feed->queued;
    body.changes = &changes;
    body.whole = whole;
    Ipc__PeerMessage message = IPC__PEER_MESSAGE__INIT;
    message.part = &body;

    const size_t size = ipc__peer_message__get_packed_size(&message);
    struct feed_part *part = memory_new(1, sizeof *part + size);
    *part = (struct feed_part){.sequence = body.sequence, .queued_ms = now_ms, .size = size};
    ipc__peer_message__pack(&message, part->octets);
    records_clear(&feed->open);
    list_append(&feed->parts, &part->node);
    feed->size += size;
    if (feed->unsent == NULL)
        feed->unsent = part;
    if (feed->committed + 1 == feed->queued)
        feed->behind_since_ms = now_ms;
}

void feed_add(struct feed *feed, const Ipc__Records *changes, uint64_t now_ms)
{
    struct records_reader reader;
    struct record change;
    records_open(&reader, changes);
    while (feed->stream != 0 && records_next(&reader, &change)) {
        records_add(&feed->open, change);
        if (records_size(&feed->open) >= PART_SIZE)
            queue_part(feed, false, now_ms);
    }
}

void feed_close_commit(struct feed *feed, uint64_t now_ms)
{
    if (feed->stream != 0)
        queue_part(feed, feed->cursor.done, now_ms);
}

static bool wants_piece(const struct feed *feed)
{
    return feed->stream != 0 && !feed->cursor.done && feed->unsent == NULL &&
           feed->size <= piece_size(feed) * 8 && feed->size <= feed->max_size / 4;
}

bool feed_next(struct feed *feed, struct store *store, uint64_t now_ms, struct bytes *message)
{
    struct error error;
    if (wants_piece(feed)) {
        if (store_scan(store, &feed->cursor, piece_size(feed), &feed->open, &error) == STORE_OK)
            queue_part(feed, feed->cursor.done, now_ms);
        else
            feed_end(feed);
    }
    if (feed->unsent == NULL || feed->in_flight >= WINDOW_SIZE ||
        feed->unsent->sequence - part_after(feed, NULL)->sequence >= WINDOW_PARTS)
        return false;
    *message = (struct bytes){feed->unsent->octets, feed->unsent->size};
    return true;
}

void feed_sent(struct feed *feed)
{
    feed->sent = feed->unsent->sequence;
    feed->in_flight += feed->unsent->size;
    feed->unsent = part_after(feed, feed->unsent);
}

void feed_take_receipt(struct feed *feed, const Ipc__Receipt *receipt)
{
    if (feed->stream != 0 && receipt->lost == feed->stream)
        feed_end(feed);
    if (feed->stream == 0 || receipt->stream != feed->stream || receipt->received > feed->sent ||
        receipt->committed > receipt->received || receipt->committed < feed->committed)
        return;
    const uint64_t size = feed->size;
    drop_through(feed, receipt->received);
    feed->in_flight -= size - feed->size;
    feed->snapshots += feed->committed == 0 && receipt->committed > 0;
    feed->committed = receipt->committed;
    if (receipt->committed < receipt->received)
        return;
    const struct feed_part *oldest = part_after(feed, NULL);
    feed->uncommitted_size = 0;
    if (oldest != NULL)
        feed->behind_since_ms = oldest->queued_ms;
}

Ipc__Progress feed_progress(const struct feed *feed, uint64_t now_ms)
{
    Ipc__Progress progress = IPC__PROGRESS__INIT;
    if (feed->stream == 0)
        return progress;
    progress.stream = feed->stream;
    progress.sent = feed->sent;
    progress.state = feed->committed > 0 ? IPC__COPY_STATE__COPY_STATE_CHANGES
                                         : IPC__COPY_STATE__COPY_STATE_SNAPSHOT;
    progress.lag_ms = feed->committed < feed->queued ? now_ms - feed->behind_since_ms : 0;
    progress.lag_size = feed->size + feed->uncommitted_size;
    return progress;
}
