#include "base/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return false;
}

bool text_parse_number(const char *text, uint64_t max, uint64_t *value)
{
    const bool hex = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    const char *digits = hex ? text + 2 : text;
    const size_t length = strspn(digits, hex ? "0123456789abcdefABCDEF" : "0123456789");
    if (length == 0 || digits[length] != '\0')
        return false;
    errno = 0;
    const uint64_t parsed = strtoull(digits, NULL, hex ? 16 : 10);
    if (errno != 0 || parsed > max)
        return false;
    *value = parsed;
    return true;
}

static bool is_printable(uint32_t code)
{
    const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    const bool reorders = code == 0x200e || code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
                          (code >= 0x2066 && code <= 0x2069);
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return !control && !reorders && !surrogate && code <= 0x10ffff;
}

/* The length of the printable UTF-8 character at the start of `data`, or 0. */
static size_t printable_length(const uint8_t *data, size_t size)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (data[0] < 0x80)
        return is_printable(data[0]) ? 1 : 0;
    size_t length = 0;
    while (data[0] << length & 0x80)
        length++;
    if (length < 2 || length > 4 || length > size)
        return 0;
    uint32_t code = data[0] & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((data[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (data[i] & 0x3fU);
    }
    return code >= smallest[length] && is_printable(code) ? length : 0;
}

void text_append_printable(struct buffer *out, struct bytes raw)
{
    for (size_t at = 0; at < raw.size;) {
        const size_t length = printable_length(raw.data + at, raw.size - at);
        if (length == 0)
            buffer_printf(out, "\\x%02x", raw.data[at++]);
        buffer_append(out, raw.data + at, length);
        at += length;
    }
    buffer_text(out);
}

struct bytes text_bytes(const char *text)
{
    return (struct bytes){(const uint8_t *)text, strlen(text)};
}
