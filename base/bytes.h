/* Octet strings: a borrowed view, and a growable buffer. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bytes {
    const uint8_t *data;
    size_t size;
};

/* A zeroed buffer is empty. Set `size` to 0 to use its memory again. */
struct buffer {
    uint8_t *data;
    size_t size;
    size_t capacity;
};

bool bytes_equal(struct bytes a, struct bytes b);

/* FNV-1a. The same in every version, so it may be stored; no defence against chosen input. */
uint64_t bytes_digest(struct bytes bytes);

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data, buffer->size};
}

void buffer_grow(struct buffer *buffer, size_t extra);

/* Returns room for `extra` octets past the end. The caller adds to `size` what it writes. */
static inline uint8_t *buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (buffer->data == NULL || buffer->capacity - buffer->size < extra)
        buffer_grow(buffer, extra);
    return buffer->data + buffer->size;
}

void buffer_append(struct buffer *buffer, const void *data, size_t size);
void buffer_free(struct buffer *buffer);

/* Appends text. The buffer stays NUL-terminated; the NUL is not counted in `size`. */
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_append_hex(struct buffer *buffer, struct bytes bytes);
const char *buffer_text(struct buffer *buffer);

/* Appends the octets that `length` hex digits spell. False, with nothing appended, otherwise. */
bool buffer_parse_hex(struct buffer *buffer, const char *hex, size_t length);
