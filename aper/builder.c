#include "aper/builder.h"

/* The header, the message's length, its preamble and its count of IEs. */
#define PREFIX_SIZE 7
#define MESSAGE_OFFSET 4

struct aper_builder aper_begin(struct aper_header header, struct buffer *out)
{
    const uint8_t prefix[PREFIX_SIZE] = {(uint8_t)(header.kind << 5), header.procedure,
                                         (uint8_t)(header.criticality << 6)};
    const size_t start = out->size;
    buffer_append(out, prefix, sizeof(prefix));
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

void aper_copy_ie(struct aper_builder *builder, const struct aper_ie *ie)
{
    end_ie(builder);
    aper_put_octets(&builder->writer, ie->encoded);
    builder->ie_count++;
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
