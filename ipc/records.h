/* Writing and reading the Records message, without an allocation for each record. */
#pragma once

#include "base/bytes.h"
#include "ipc/channel.pb-c.h"

struct record {
    uint32_t kind;
    uint64_t key;
    uint32_t tag;
    uint64_t arg;
    struct bytes data;
};

/* Zeroed to start. */
struct records {
    size_t count;
    size_t capacity;
    uint32_t *kinds;
    uint64_t *keys;
    uint32_t *tags;
    uint64_t *args;
    uint32_t *sizes;
    struct buffer data;
    size_t closed_size; /* of `data`, up to the end of the last record */
};

/*
 * Adds a record whose octets are all that was appended to `records->data` since the last one,
 * then `record.data`. So a PDU can be built in place.
 */
void records_add(struct records *records, struct record record);

/* The most octets that they take in a message, but for a few of framing. */
static inline size_t records_size(const struct records *records)
{
    return records->count * (3 * sizeof(uint32_t) + 2 * sizeof(uint64_t)) + records->data.size;
}

void records_clear(struct records *records);
void records_free(struct records *records);

/* Valid until `records` changes. */
Ipc__Records records_message(const struct records *records);

struct records_reader {
    const Ipc__Records *message;
    size_t index; /* of the next record */
    size_t offset;
};

/* False where the columns do not fit together. NULL has no records. */
bool records_open(struct records_reader *reader, const Ipc__Records *message);

static inline bool records_next(struct records_reader *reader, struct record *record)
{
    const Ipc__Records *message = reader->message;
    const size_t at = reader->index;
    if (message == NULL || at == message->n_kinds)
        return false;
    const struct bytes data = {message->sizes[at] > 0 ? message->data.data + reader->offset : NULL,
                               message->sizes[at]};
    *record = (struct record){message->kinds[at], message->keys[at], message->tags[at],
                              message->args[at], data};
    reader->index++;
    reader->offset += data.size;
    return true;
}
