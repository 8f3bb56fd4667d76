#include "aper/bits.h"
#include "aper/length.h"
#include "aper/runtime.h"
#include "base/memory.h"

#include <string.h>

#define SMALL_NUMBER_BITS 6

void aper_put_bits(struct aper_writer *writer, uint32_t value, unsigned count)
{
    struct buffer *out = writer->out;
    const size_t position = out->size * 8 - (8 - writer->used_bits) % 8;
    memset(buffer_reserve(out, sizeof(value)), 0, sizeof(value));
    aper_runtime_put(out->data, position, value, count);
    out->size = (position + count + 7) / 8;
    writer->used_bits = (writer->used_bits + count) % 8;
}

void aper_put_bit(struct aper_writer *writer, bool value)
{
    aper_put_bits(writer, value ? 1 : 0, 1);
}

void aper_put_padding(struct aper_writer *writer)
{
    writer->used_bits = 0;
}

void aper_put_fixed(struct aper_writer *writer, uint32_t value, unsigned bits)
{
    if (bits > 16)
        aper_put_padding(writer);
    aper_put_bits(writer, value, bits);
}

void aper_put_octets(struct aper_writer *writer, struct bytes octets)
{
    aper_put_padding(writer);
    buffer_append(writer->out, octets.data, octets.size);
}

/* X.691 clause 11.5.7. */
void aper_put_number(struct aper_writer *writer, uint32_t value, uint32_t low, uint32_t high)
{
    const uint32_t span = high - low;
    const uint32_t offset = value < low ? 0 : MIN_OF(value - low, span);
    unsigned bits = aper_bit_width(span);
    if (span >= UINT8_MAX) {
        unsigned octets = aper_octet_width(span);
        if (octets > 2) {
            aper_put_bits(writer, aper_octet_width(offset) - 1, aper_bit_width(octets - 1));
            octets = aper_octet_width(offset);
        }
        aper_put_padding(writer);
        bits = octets * 8;
    }
    aper_put_bits(writer, offset, bits);
}

/* X.691 clause 11.6. */
static void put_small_number(struct aper_writer *writer, uint32_t value)
{
    const bool large = aper_bit_width(value) > SMALL_NUMBER_BITS;
    aper_put_bit(writer, large);
    if (large)
        aper_put_number(writer, aper_octet_width(value), 0, UINT8_MAX);
    aper_put_bits(writer, value, large ? aper_octet_width(value) * 8 : SMALL_NUMBER_BITS);
}

void aper_put_index(struct aper_writer *writer, uint32_t index, uint32_t root_count)
{
    aper_put_bit(writer, index >= root_count);
    if (index >= root_count)
        put_small_number(writer, index - root_count);
    else
        aper_put_number(writer, index, 0, root_count - 1);
}

void aper_put_open(struct aper_writer *writer, struct bytes value)
{
    const size_t mark = aper_open(writer);
    aper_put_octets(writer, value);
    aper_set_length(writer->out, mark);
}

void aper_put_sequence(struct aper_writer *writer, uint32_t optionals, unsigned optional_count)
{
    aper_put_bit(writer, false);
    for (unsigned i = 0; i < optional_count; i++)
        aper_put_bits(writer, optionals >> i, 1);
    aper_put_bit(writer, false);
}

size_t aper_open(struct aper_writer *writer)
{
    aper_put_octets(writer, (struct bytes){(const uint8_t[]){0}, 1});
    return writer->out->size;
}

size_t aper_open_field(struct aper_writer *writer, uint16_t id, enum aper_criticality criticality)
{
    const uint8_t prefix[] = {(uint8_t)(id >> 8), (uint8_t)id, (uint8_t)(criticality << 6), 0};
    aper_put_octets(writer, (struct bytes){prefix, sizeof(prefix)});
    return writer->out->size;
}

void aper_close(struct aper_writer *writer, size_t mark)
{
    struct buffer *out = writer->out;
    aper_put_padding(writer);
    /* X.691 clause 11.1.3: a value of no bits still takes an octet. */
    if (out->size == mark)
        aper_put_bits(writer, 0, 8);
    if (out->size - mark < APER_SHORT_LENGTH)
        out->data[mark - 1] = (uint8_t)(out->size - mark);
    else
        aper_set_length(out, mark);
}
