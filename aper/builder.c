#include "aper/builder.h"

#include <string.h>

/* The header, the message's length, its preamble and its count of IEs. */
#define PREFIX_SIZE 7
#define MESSAGE_OFFSET 4
#define IE_PREFIX_SIZE 4 /* id, criticality and a short length */

static uint8_t *extend(struct buffer *out, size_t size)
{
    uint8_t *at = buffer_reserve(out, size);
    out->size += size;
    return at;
}

struct aper_builder aper_begin(struct aper_header header, struct buffer *out)
{
    const uint8_t prefix[PREFIX_SIZE] = {(uint8_t)(header.kind << 5), header.procedure,
                                         (uint8_t)(header.criticality << 6)};
    const size_t start = out->size;
    memcpy(extend(out, sizeof(prefix)), prefix, sizeof(prefix));
    return (struct aper_builder){.writer = aper_writer_of(out),
                                 .message_mark = start + MESSAGE_OFFSET};
}

struct aper_builder aper_begin_edit(const struct aper_pdu *pdu, struct buffer *out)
{
    struct aper_builder builder = aper_begin(pdu->header, out);
    aper_set_tail(&builder, pdu->preamble, pdu->tail);
    return builder;
}

static void end_ie(struct aper_builder *builder)
{
    if (builder->ie_mark != 0)
        aper_close(&builder->writer, builder->ie_mark);
    builder->ie_mark = 0;
}

struct aper_writer *aper_add_ie(struct aper_builder *builder, uint16_t id,
                                enum aper_criticality criticality)
{
    end_ie(builder);
    builder->ie_mark = aper_open_field(&builder->writer, id, criticality);
    builder->ie_count++;
    return &builder->writer;
}

void aper_add_value(struct aper_builder *builder, uint16_t id, enum aper_criticality criticality,
                    struct bytes value)
{
    aper_put_octets(aper_add_ie(builder, id, criticality), value);
}

uint8_t *aper_add_short(struct aper_builder *builder, uint16_t id,
                        enum aper_criticality criticality, size_t size)
{
    end_ie(builder);
    builder->ie_count++;
    uint8_t *at = extend(builder->writer.out, IE_PREFIX_SIZE + size);
    at[0] = (uint8_t)(id >> 8);
    at[1] = (uint8_t)id;
    at[2] = (uint8_t)(criticality << 6);
    at[3] = (uint8_t)size;
    return at + IE_PREFIX_SIZE;
}

void aper_copy_ies(struct aper_builder *builder, const struct aper_ie *first, size_t count)
{
    if (count == 0)
        return;
    end_ie(builder);
    builder->ie_count += count;
    const struct bytes last = first[count - 1].encoded;
    const size_t size = (size_t)(last.data - first->encoded.data) + last.size;
    memcpy(extend(builder->writer.out, size), first->encoded.data, size);
}

void aper_copy_ie(struct aper_builder *builder, const struct aper_ie *ie)
{
    aper_copy_ies(builder, ie, 1);
}

void aper_set_tail(struct aper_builder *builder, uint8_t preamble, struct bytes tail)
{
    builder->writer.out->data[builder->message_mark] = preamble;
    builder->tail = tail;
}

void aper_finish(struct aper_builder *builder)
{
    end_ie(builder);
    aper_put_octets(&builder->writer, builder->tail);
    uint8_t *count = builder->writer.out->data + builder->message_mark + 1;
    count[0] = (uint8_t)(builder->ie_count >> 8);
    count[1] = (uint8_t)builder->ie_count;
    aper_close(&builder->writer, builder->message_mark);
}
