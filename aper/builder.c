#include "aper/builder.h"

#include "aper/length.h"

#include <string.h>

/* The header, the message's length, its preamble and its count of IEs. */
#define PREFIX_SIZE 7
#define MESSAGE_OFFSET 4

static uint8_t *extend(struct buffer *out, size_t size)
{
    uint8_t *at = buffer_reserve(out, size);
    out->size += size;
    return at;
}

static void put_header(uint8_t *at, struct aper_header header)
{
    at[0] = (uint8_t)(header.kind << 5);
    at[1] = header.procedure;
    at[2] = (uint8_t)(header.criticality << 6);
}

static void put_ie_count(uint8_t *message, size_t count)
{
    message[1] = (uint8_t)(count >> 8);
    message[2] = (uint8_t)count;
}

struct aper_builder aper_begin(struct aper_header header, struct buffer *out)
{
    const size_t start = out->size;
    put_header(memset(extend(out, PREFIX_SIZE), 0, PREFIX_SIZE), header);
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
    builder->ie_count++;
    memcpy(extend(builder->writer.out, ie->encoded.size), ie->encoded.data, ie->encoded.size);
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
    put_ie_count(builder->writer.out->data + builder->message_mark, builder->ie_count);
    aper_close(&builder->writer, builder->message_mark);
}

uint8_t *aper_replace_front(const struct aper_pdu *pdu, size_t count, size_t size,
                            struct buffer *out)
{
    const struct bytes replaced = pdu->ies[count - 1].encoded;
    const struct bytes last = pdu->ies[pdu->ie_count - 1].encoded;
    const uint8_t *rest = replaced.data + replaced.size;
    const size_t rest_size = (size_t)(last.data + last.size - rest) + pdu->tail.size;
    const size_t length = PREFIX_SIZE - MESSAGE_OFFSET + size + rest_size;
    if (length >= APER_FRAGMENT_UNIT)
        return NULL;

    uint8_t *at = buffer_reserve(out, MESSAGE_OFFSET + 1 + length);
    out->size += MESSAGE_OFFSET + length;
    put_header(at, pdu->header);
    if (length >= APER_SHORT_LENGTH) {
        at[MESSAGE_OFFSET - 1] = (uint8_t)(APER_LONG_FORM | length >> 8);
        at++;
        out->size++;
    }
    at[MESSAGE_OFFSET - 1] = (uint8_t)length;
    at[MESSAGE_OFFSET] = pdu->preamble;
    put_ie_count(at + MESSAGE_OFFSET, pdu->ie_count);
    memcpy(at + PREFIX_SIZE + size, rest, rest_size);
    return at + PREFIX_SIZE;
}
