#include "ipc/message.h"

#include "base/memory.h"

#include <stdalign.h>

#define BLOCK_SIZE ((size_t)256 * 1024)

struct arena_block {
    struct arena_block *next;
    size_t size;
    alignas(max_align_t) uint8_t octets[];
};

void *arena_new(struct arena *arena, size_t count, size_t size)
{
    const size_t wanted = (count * size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    if (arena->blocks == NULL || arena->blocks->size - arena->used < wanted) {
        const size_t block_size = MAX_OF(wanted, BLOCK_SIZE);
        struct arena_block *block = memory_resize(NULL, sizeof *block + block_size, 1);
        block->next = arena->blocks;
        block->size = block_size;
        *arena = (struct arena){block, 0};
    }
    void *memory = arena->blocks->octets + arena->used;
    arena->used += wanted;
    return memory;
}

/* Keeps one ordinary block, so that one huge message does not stay in memory. */
void arena_reset(struct arena *arena)
{
    while (arena->blocks != NULL &&
           (arena->blocks->next != NULL || arena->blocks->size != BLOCK_SIZE)) {
        struct arena_block *next = arena->blocks->next;
        free(arena->blocks);
        arena->blocks = next;
    }
    arena->used = 0;
}

void arena_free(struct arena *arena)
{
    arena_reset(arena);
    free(arena->blocks);
    arena->blocks = NULL;
}

static void *take(void *arena, size_t size)
{
    return arena_new(arena, 1, size);
}

static void keep(void *arena, void *memory)
{
    (void)arena;
    (void)memory;
}

void *message_unpack(struct arena *arena, const ProtobufCMessageDescriptor *descriptor,
                     struct bytes octets)
{
    ProtobufCAllocator allocator = {take, keep, arena};
    return protobuf_c_message_unpack(descriptor, &allocator, octets.size, octets.data);
}

struct bytes message_pack(const ProtobufCMessage *message, struct buffer *out)
{
    uint8_t *start = buffer_reserve(out, protobuf_c_message_get_packed_size(message));
    const size_t size = protobuf_c_message_pack(message, start);
    out->size += size;
    return (struct bytes){start, size};
}
