/* Packing and unpacking protobuf-c messages with memory that is used again. */
#pragma once

#include "base/bytes.h"

#include <protobuf-c/protobuf-c.h>

struct arena_block;

/* Zeroed to start. */
struct arena {
    struct arena_block *blocks;
    size_t used; /* of the first block */
};

/* Lives until the arena is reset. */
void *arena_new(struct arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void arena_reset(struct arena *arena);
void arena_free(struct arena *arena);

/* The message lives until the arena is reset. NULL where the octets are no such message. */
void *message_unpack(struct arena *arena, const ProtobufCMessageDescriptor *descriptor,
                     struct bytes octets);

/* Appends the message to `out`, and returns what it appended. */
struct bytes message_pack(const ProtobufCMessage *message, struct buffer *out);

static inline struct bytes message_bytes(ProtobufCBinaryData field)
{
    return (struct bytes){field.data, field.len};
}

/* For a message that is only packed: protobuf-c has no const fields. */
static inline ProtobufCBinaryData message_field(struct bytes octets)
{
    return (ProtobufCBinaryData){octets.size, (uint8_t *)octets.data};
}
