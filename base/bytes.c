#include "base/bytes.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool bytes_equal(struct bytes a, struct bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

uint64_t bytes_digest(struct bytes bytes)
{
    uint64_t digest = 0xcbf29ce484222325;
    for (size_t i = 0; i < bytes.size; i++)
        digest = (digest ^ bytes.data[i]) * 0x100000001b3;
    return digest;
}

void buffer_grow(struct buffer *buffer, size_t extra)
{
    buffer->data = memory_reserve(buffer->data, &buffer->capacity, buffer->size + extra, 1);
}

void buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    if (size == 0)
        return;
    memcpy(buffer_reserve(buffer, size), data, size);
    buffer->size += size;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length < 0)
        return;

    const size_t room = (size_t)length + 1;
    va_start(arguments, format);
    vsnprintf((char *)buffer_reserve(buffer, room), room, format, arguments);
    va_end(arguments);
    buffer->size += (size_t)length;
}

void buffer_append_hex(struct buffer *buffer, struct bytes bytes)
{
    static const uint8_t digits[] = "0123456789abcdef";
    uint8_t *out = buffer_reserve(buffer, 2 * bytes.size + 1);
    for (size_t i = 0; i < bytes.size; i++) {
        *out++ = digits[bytes.data[i] >> 4];
        *out++ = digits[bytes.data[i] & 0xf];
    }
    *out = '\0';
    buffer->size += 2 * bytes.size;
}

const char *buffer_text(struct buffer *buffer)
{
    *buffer_reserve(buffer, 1) = '\0';
    return (const char *)buffer->data;
}

static int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    const int lower = digit | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

bool buffer_parse_hex(struct buffer *buffer, const char *hex, size_t length)
{
    if (length % 2 != 0)
        return false;
    uint8_t *out = buffer_reserve(buffer, length / 2);
    for (size_t i = 0; i < length; i += 2) {
        const int high = hex_value(hex[i]);
        const int low = hex_value(hex[i + 1]);
        if (high < 0 || low < 0)
            return false;
        *out++ = (uint8_t)(high << 4 | low);
    }
    buffer->size += length / 2;
    return true;
}
