#include "iuproto/m3ua.h"

#include "base/memory.h"

#include <arpa/inet.h>
#include <string.h>

#define VERSION 1
#define HEADER_SIZE 8
#define PARAMETER_HEADER_SIZE 4
#define LABEL_SIZE 12

enum tag {
    TAG_ROUTING_CONTEXT = 0x0006,
    TAG_AFFECTED_POINT_CODE = 0x0012,
    TAG_NETWORK_APPEARANCE = 0x0200,
    TAG_CONGESTION_INDICATIONS = 0x0205,
    TAG_PROTOCOL_DATA = 0x0210,
};

static uint32_t get_word(const uint8_t *at)
{
    uint32_t word;
    memcpy(&word, at, sizeof(word));
    return ntohl(word);
}

static void put_word(struct buffer *out, uint32_t value)
{
    const uint32_t word = htonl(value);
    buffer_append(out, &word, sizeof(word));
}

static size_t padded(size_t size)
{
    return (size + 3) / 4 * 4;
}

/* Clause 3.1.4: a receiver accepts a length with or without the last parameter's padding. */
enum m3ua_type m3ua_type_of(struct bytes message)
{
    if (message.size < HEADER_SIZE || message.data[0] != VERSION ||
        padded(get_word(message.data + 4)) != padded(message.size))
        return M3UA_UNREADABLE;
    return (enum m3ua_type)(get_word(message.data) & 0xffff);
}

/* The value of the first parameter with that tag; its `data` is NULL where none can be read. */
static struct bytes find_parameter(struct bytes message, enum tag tag)
{
    size_t at = HEADER_SIZE;
    while (at + PARAMETER_HEADER_SIZE <= message.size) {
        const uint32_t header = get_word(message.data + at);
        const size_t size = header & 0xffff;
        if (size < PARAMETER_HEADER_SIZE || size > message.size - at)
            break;
        if (header >> 16 == tag)
            return (struct bytes){message.data + at + PARAMETER_HEADER_SIZE,
                                  size - PARAMETER_HEADER_SIZE};
        at += padded(size);
    }
    return (struct bytes){0};
}

static bool find_word(struct bytes message, enum tag tag, uint32_t *word)
{
    const struct bytes value = find_parameter(message, tag);
    *word = value.size == sizeof(*word) ? get_word(value.data) : 0;
    return value.size == sizeof(*word);
}

static size_t begin_message(enum m3ua_type type, struct buffer *out)
{
    const size_t start = out->size;
    put_word(out, VERSION << 24 | (uint32_t)type);
    put_word(out, 0);
    return start;
}

static void end_message(size_t start, struct buffer *out)
{
    static const uint8_t padding[3];
    const size_t size = out->size - start;
    buffer_append(out, padding, padded(size) - size);
    const uint32_t length = htonl((uint32_t)padded(size));
    memcpy(out->data + start + 4, &length, sizeof(length));
}

/* Begins a parameter of `size` octets with its first word. */
static void put_parameter(struct buffer *out, enum tag tag, size_t size, uint32_t word)
{
    put_word(out, (uint32_t)tag << 16 | (uint32_t)(PARAMETER_HEADER_SIZE + size));
    put_word(out, word);
}

void m3ua_build_plain(enum m3ua_type type, struct buffer *out)
{
    end_message(begin_message(type, out), out);
}

bool m3ua_read_data(struct bytes message, struct m3ua_label *label, struct bytes *payload)
{
    if (m3ua_type_of(message) != M3UA_DATA)
        return false;
    const struct bytes value = find_parameter(message, TAG_PROTOCOL_DATA);
    if (value.size < LABEL_SIZE)
        return false;
    *label = (struct m3ua_label){.opc = get_word(value.data),
                                 .dpc = get_word(value.data + 4),
                                 .service = value.data[8],
                                 .network = value.data[9],
                                 .priority = value.data[10],
                                 .sls = value.data[11]};
    label->has_appearance = find_word(message, TAG_NETWORK_APPEARANCE, &label->appearance);
    label->has_context = find_word(message, TAG_ROUTING_CONTEXT, &label->context);
    *payload = (struct bytes){value.data + LABEL_SIZE, value.size - LABEL_SIZE};
    return true;
}

void m3ua_build_data(const struct m3ua_label *label, struct bytes payload, struct buffer *out)
{
    const uint8_t octets[] = {label->service, label->network, label->priority, label->sls};
    const size_t start = begin_message(M3UA_DATA, out);
    if (label->has_appearance)
        put_parameter(out, TAG_NETWORK_APPEARANCE, 4, label->appearance);
    if (label->has_context)
        put_parameter(out, TAG_ROUTING_CONTEXT, 4, label->context);
    put_parameter(out, TAG_PROTOCOL_DATA, LABEL_SIZE + payload.size, label->opc);
    put_word(out, label->dpc);
    buffer_append(out, octets, sizeof(octets));
    buffer_append(out, payload.data, payload.size);
    end_message(start, out);
}

struct m3ua_label m3ua_label_reversed(struct m3ua_label label)
{
    const uint32_t opc = label.opc;
    label.opc = label.dpc;
    label.dpc = opc;
    return label;
}

bool m3ua_read_scon(struct bytes message, struct m3ua_scon *scon)
{
    if (m3ua_type_of(message) != M3UA_SCON)
        return false;
    uint32_t level;
    scon->congested = !find_word(message, TAG_CONGESTION_INDICATIONS, &level) || (level & 0xff) > 0;
    scon->affected = find_parameter(message, TAG_AFFECTED_POINT_CODE);
    scon->affected_count = scon->affected.size / 4;
    return scon->affected_count > 0 && scon->affected.size % 4 == 0;
}

struct m3ua_points m3ua_affected(const struct m3ua_scon *scon, size_t index)
{
    const uint32_t word = get_word(scon->affected.data + index * 4);
    const uint8_t wild_bits = (uint8_t)MIN_OF(word >> 24, 24);
    return (struct m3ua_points){(word & 0xffffff) >> wild_bits << wild_bits, wild_bits};
}

void m3ua_build_scon(struct m3ua_points affected, struct buffer *out)
{
    const size_t start = begin_message(M3UA_SCON, out);
    put_parameter(out, TAG_AFFECTED_POINT_CODE, 4,
                  (uint32_t)affected.wild_bits << 24 | (affected.code & 0xffffff));
    end_message(start, out);
}
