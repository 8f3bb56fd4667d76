#include "aper/length.h"

#include "base/memory.h"

#include <string.h>

#define MAX_FRAGMENT_UNITS ((size_t)4)
#define FRAGMENT_FORM 0xc0U

struct piece {
    size_t prefix;
    size_t size;
    bool is_fragment;
};

static size_t prefix_size(uint8_t first)
{
    return (first & FRAGMENT_FORM) == APER_LONG_FORM ? 2 : 1;
}

static struct piece read_piece(const uint8_t *at)
{
    if (at[0] < APER_LONG_FORM)
        return (struct piece){1, at[0], false};
    if (at[0] < FRAGMENT_FORM)
        return (struct piece){2, (at[0] & 0x3fU) << 8 | at[1], false};
    return (struct piece){1, (at[0] & 0x3fU) * APER_FRAGMENT_UNIT, true};
}

enum aper_status aper_measure(struct bytes octets, struct aper_extent *extent)
{
    *extent = (struct aper_extent){0};
    for (;;) {
        const size_t left = octets.size - extent->encoded_size;
        if (left == 0 || left < prefix_size(octets.data[extent->encoded_size]))
            return APER_TRUNCATED;
        const struct piece piece = read_piece(octets.data + extent->encoded_size);
        if (piece.is_fragment &&
            (piece.size == 0 || piece.size > MAX_FRAGMENT_UNITS * APER_FRAGMENT_UNIT))
            return APER_MALFORMED;
        if (piece.size > left - piece.prefix)
            return APER_TRUNCATED;
        extent->encoded_size += piece.prefix + piece.size;
        extent->size += piece.size;
        if (!piece.is_fragment)
            return APER_OK;
        extent->fragmented = true;
    }
}

void aper_join(const uint8_t *encoded, uint8_t *joined)
{
    struct piece piece;
    do {
        piece = read_piece(encoded);
        memcpy(joined, encoded + piece.prefix, piece.size);
        encoded += piece.prefix + piece.size;
        joined += piece.size;
    } while (piece.is_fragment);
}

/* The last piece is never a fragment, so it is empty where the size is a multiple of 16K. */
void aper_set_length(struct buffer *out, size_t mark)
{
    const size_t size = out->size - mark;
    const size_t last = size % APER_FRAGMENT_UNIT;
    size_t units = size / APER_FRAGMENT_UNIT;
    const size_t fragments = (units + MAX_FRAGMENT_UNITS - 1) / MAX_FRAGMENT_UNITS;
    const size_t growth = fragments + (last >= APER_SHORT_LENGTH ? 1 : 0);

    buffer_reserve(out, growth);
    out->size += growth;
    uint8_t *to = out->data + mark - 1;
    const uint8_t *from = memmove(out->data + mark + growth, out->data + mark, size);
    while (units > 0) {
        const size_t taken = MIN_OF(units, MAX_FRAGMENT_UNITS);
        *to++ = (uint8_t)(FRAGMENT_FORM | taken);
        memmove(to, from, taken * APER_FRAGMENT_UNIT);
        to += taken * APER_FRAGMENT_UNIT;
        from += taken * APER_FRAGMENT_UNIT;
        units -= taken;
    }
    if (last >= APER_SHORT_LENGTH)
        *to++ = (uint8_t)(APER_LONG_FORM | last >> 8);
    *to = (uint8_t)last;
}
