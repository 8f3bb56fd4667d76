#include "aper/bits.h"
#include "aper/length.h"
#include "aper/runtime.h"

struct aper_reader aper_read_ie(const struct aper_pdu *pdu, uint16_t id)
{
    const struct aper_ie *ie = aper_find(pdu, id);
    return ie == NULL ? (struct aper_reader){.failed = true} : aper_reader_of(ie->value);
}

static bool has_bits(struct aper_reader *reader, size_t count)
{
    if (count > reader->octets.size * 8 - reader->position)
        reader->failed = true;
    return !reader->failed;
}

uint32_t aper_get_bits(struct aper_reader *reader, unsigned count)
{
    if (!has_bits(reader, count) || count == 0)
        return 0;
    const uint32_t value = aper_runtime_get(reader->octets.data, reader->position, count);
    reader->position += count;
    return value;
}

bool aper_get_bit(struct aper_reader *reader)
{
    return aper_get_bits(reader, 1) != 0;
}

void aper_get_padding(struct aper_reader *reader)
{
    reader->position = (reader->position + 7) / 8 * 8;
}

uint32_t aper_get_fixed(struct aper_reader *reader, unsigned bits)
{
    if (bits > 16)
        aper_get_padding(reader);
    return aper_get_bits(reader, bits);
}

struct bytes aper_get_octets(struct aper_reader *reader, size_t count)
{
    aper_get_padding(reader);
    if (!has_bits(reader, count * 8) || count == 0)
        return (struct bytes){0};
    const struct bytes octets = {reader->octets.data + reader->position / 8, count};
    reader->position += count * 8;
    return octets;
}

/* X.691 clause 11.5.7. */
uint32_t aper_get_number(struct aper_reader *reader, uint32_t low, uint32_t high)
{
    const uint32_t span = high - low;
    unsigned bits = aper_bit_width(span);
    if (span >= UINT8_MAX) {
        unsigned octets = aper_octet_width(span);
        if (octets > 2)
            octets = 1 + aper_get_bits(reader, aper_bit_width(octets - 1));
        aper_get_padding(reader);
        bits = octets * 8;
    }
    const uint32_t offset = aper_get_bits(reader, bits);
    if (offset <= span)
        return low + offset;
    reader->failed = true;
    return low;
}

/* X.691 clause 11.6. No type has 64K extensions, so a longer number is a fault. */
static uint32_t get_small_number(struct aper_reader *reader)
{
    if (!aper_get_bit(reader))
        return aper_get_bits(reader, 6);
    const uint32_t octets = aper_get_number(reader, 0, UINT8_MAX);
    if (octets < 1 || octets > 2)
        reader->failed = true;
    return aper_get_bits(reader, octets * 8);
}

uint32_t aper_get_index(struct aper_reader *reader, uint32_t root_count)
{
    if (!aper_get_bit(reader))
        return aper_get_number(reader, 0, root_count - 1);
    const uint32_t beyond = get_small_number(reader);
    return reader->failed ? 0 : root_count + beyond;
}

/* Steps over an open type, and returns it with its length octets. */
static struct bytes get_encoded(struct aper_reader *reader, struct aper_extent *extent)
{
    aper_get_padding(reader);
    const size_t at = reader->position / 8;
    if (has_bits(reader, 8) &&
        aper_measure((struct bytes){reader->octets.data + at, reader->octets.size - at}, extent) ==
            APER_OK)
        return aper_get_octets(reader, extent->encoded_size);
    reader->failed = true;
    return (struct bytes){0};
}

struct bytes aper_get_open(struct aper_reader *reader, struct buffer *scratch)
{
    struct aper_extent extent = {0};
    const struct bytes encoded = get_encoded(reader, &extent);
    if (encoded.data == NULL || (extent.fragmented && scratch == NULL)) {
        reader->failed = true;
        return (struct bytes){0};
    }
    if (!extent.fragmented)
        return (struct bytes){encoded.data + encoded.size - extent.size, extent.size};
    scratch->size = 0;
    aper_join(encoded.data, buffer_reserve(scratch, extent.size));
    scratch->size = extent.size;
    return buffer_bytes(scratch);
}

void aper_skip_open(struct aper_reader *reader)
{
    struct aper_extent extent;
    get_encoded(reader, &extent);
}

static struct aper_ie get_field_prefix(struct aper_reader *reader)
{
    struct aper_ie ie = {.id = (uint16_t)aper_get_number(reader, 0, UINT16_MAX)};
    ie.criticality = (enum aper_criticality)aper_get_number(reader, APER_REJECT, APER_NOTIFY);
    return ie;
}

struct aper_ie aper_get_field(struct aper_reader *reader, struct buffer *scratch)
{
    aper_get_padding(reader);
    const size_t start = reader->position / 8;
    struct aper_ie ie = get_field_prefix(reader);
    ie.value = aper_get_open(reader, scratch);
    if (!reader->failed)
        ie.encoded = (struct bytes){reader->octets.data + start, reader->position / 8 - start};
    return ie;
}

void aper_skip_field(struct aper_reader *reader)
{
    get_field_prefix(reader);
    aper_skip_open(reader);
}

struct aper_sequence aper_get_sequence(struct aper_reader *reader, unsigned optional_count)
{
    struct aper_sequence sequence = {.has_additions = aper_get_bit(reader)};
    for (unsigned i = 0; i < optional_count; i++)
        sequence.optionals |= aper_get_bits(reader, 1) << i;
    sequence.has_extensions = aper_get_bit(reader);
    return sequence;
}

/* X.691 clauses 19.7 to 19.9: a bit for each addition, then those present as open types. */
static void skip_additions(struct aper_reader *reader)
{
    uint32_t count = 0;
    if (!aper_get_bit(reader)) {
        count = 1 + aper_get_bits(reader, 6);
    } else {
        aper_get_padding(reader);
        count = aper_get_bits(reader, aper_get_bit(reader) ? 15 : 7);
    }
    uint32_t present = 0;
    for (uint32_t i = 0; i < count && !reader->failed; i++)
        present += aper_get_bits(reader, 1);
    for (uint32_t i = 0; i < present && !reader->failed; i++)
        aper_skip_open(reader);
}

void aper_end_sequence(struct aper_reader *reader, struct aper_sequence sequence)
{
    if (sequence.has_extensions) {
        const uint32_t count = aper_get_number(reader, 1, UINT16_MAX);
        for (uint32_t i = 0; i < count && !reader->failed; i++)
            aper_skip_field(reader);
    }
    if (sequence.has_additions)
        skip_additions(reader);
}
