#include "iuproto/sccp.h"

#include "base/memory.h"

#include <string.h>

enum parameter {
    PARAMETER_END = 0x00,
    PARAMETER_CALLING = 0x04,
    PARAMETER_DATA = 0x0f,
    PARAMETER_SEGMENTATION = 0x10,
};

/* The bits of an address indicator (clause 3.4.1). */
#define HAS_POINT_CODE 0x01
#define HAS_SSN 0x02
#define ROUTE_ON_SSN 0x40
#define NATIONAL 0x80

#define MAX_POINT_CODE 0x3fff

/* Clause 4. The variable parts are, in order: the called address, the calling one, the data. */
static const struct layout {
    enum sccp_type type;
    uint8_t fixed_size; /* with the type */
    uint8_t variable_count;
    bool has_optional_part;
    uint8_t pointer_size; /* that of the data's length too */
} layouts[] = {
    {SCCP_CR, 5, 1, true, 1},   {SCCP_CREF, 5, 0, true, 1}, {SCCP_UDT, 2, 3, false, 1},
    {SCCP_XUDT, 3, 3, true, 1}, {SCCP_LUDT, 3, 3, true, 2},
};

/* Numbers are sent with their least significant octet first. */
static uint32_t get_number(const uint8_t *at, size_t size)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++)
        number |= (uint32_t)at[i] << (8 * i);
    return number;
}

static bool read_part(struct bytes octets, size_t at, size_t length_size, struct bytes *part)
{
    if (at + length_size > octets.size)
        return false;
    *part =
        (struct bytes){octets.data + at + length_size, get_number(octets.data + at, length_size)};
    return part->size <= octets.size - at - length_size;
}

/* Clause 2.3: a pointer counts from its own last octet. Returns 0 for a pointer of 0. */
static size_t follow(struct bytes octets, const struct layout *layout, size_t index)
{
    const size_t at = layout->fixed_size + index * layout->pointer_size;
    const uint32_t pointer = get_number(octets.data + at, layout->pointer_size);
    return pointer == 0 ? 0 : at + layout->pointer_size - 1 + pointer;
}

/* Clause 3.17: the first segment, with none remaining. */
static bool is_whole(struct bytes segmentation)
{
    return segmentation.size > 0 && (segmentation.data[0] & 0x8f) == 0x80;
}

static bool read_optional_part(struct bytes octets, size_t at, struct sccp_message *message)
{
    while (at < octets.size && octets.data[at] != PARAMETER_END) {
        const uint8_t name = octets.data[at];
        struct bytes value;
        if (!read_part(octets, at + 1, 1, &value) ||
            (name == PARAMETER_SEGMENTATION && !is_whole(value)))
            return false;
        if (name == PARAMETER_CALLING && message->calling.size == 0)
            message->calling = value;
        if (name == PARAMETER_DATA && message->data.size == 0)
            message->data = value;
        at += 2 + value.size;
    }
    return at <= octets.size;
}

static const struct layout *layout_of(struct bytes octets)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        const size_t pointers = (size_t)layout->variable_count + layout->has_optional_part;
        if (octets.size >= layout->fixed_size + pointers * layout->pointer_size &&
            octets.data[0] == layout->type)
            return layout;
    }
    return NULL;
}

bool sccp_read(struct bytes octets, struct sccp_message *message)
{
    const struct layout *layout = layout_of(octets);
    if (layout == NULL)
        return false;
    *message = (struct sccp_message){.type = layout->type};
    if (layout->type == SCCP_CR || layout->type == SCCP_CREF)
        message->reference = get_number(octets.data + 1, 3);
    if (layout->type == SCCP_CREF)
        message->cause = octets.data[4];

    struct bytes *const parts[] = {&message->called, &message->calling, &message->data};
    for (size_t i = 0; i < MIN_OF(layout->variable_count, COUNT_OF(parts)); i++) {
        const size_t at = follow(octets, layout, i);
        const size_t length_size = parts[i] == &message->data ? layout->pointer_size : 1;
        if (at == 0 || !read_part(octets, at, length_size, parts[i]))
            return false;
    }
    const size_t at =
        layout->has_optional_part ? follow(octets, layout, layout->variable_count) : 0;
    return at == 0 || read_optional_part(octets, at, message);
}

static void put_octet(struct buffer *out, size_t value)
{
    const uint8_t octet = (uint8_t)value;
    buffer_append(out, &octet, 1);
}

static void put_part(struct buffer *out, struct bytes part)
{
    put_octet(out, part.size);
    buffer_append(out, part.data, part.size);
}

static void put_optional(struct buffer *out, enum parameter name, struct bytes value)
{
    if (value.size == 0)
        return;
    put_octet(out, name);
    put_part(out, value);
}

static void build_unitdata(const struct sccp_message *message, struct buffer *out)
{
    const uint8_t start[] = {SCCP_UDT, 0, 3, (uint8_t)(3 + message->called.size),
                             (uint8_t)(3 + message->called.size + message->calling.size)};
    buffer_append(out, start, sizeof(start));
    put_part(out, message->called);
    put_part(out, message->calling);
    put_part(out, message->data);
}

static void build_request(const struct sccp_message *message, struct buffer *out)
{
    const bool has_optional_part = message->calling.size + message->data.size > 0;
    const uint8_t start[] = {2, 2, (uint8_t)(has_optional_part ? 2 + message->called.size : 0)};
    buffer_append(out, start, sizeof(start));
    put_part(out, message->called);
    put_optional(out, PARAMETER_CALLING, message->calling);
    put_optional(out, PARAMETER_DATA, message->data);
    if (has_optional_part)
        put_octet(out, PARAMETER_END);
}

void sccp_build(const struct sccp_message *message, struct buffer *out)
{
    if (message->type != SCCP_CR && message->type != SCCP_CREF) {
        build_unitdata(message, out);
        return;
    }
    put_octet(out, message->type);
    for (unsigned shift = 0; shift < 24; shift += 8)
        put_octet(out, message->reference >> shift);
    if (message->type == SCCP_CR) {
        build_request(message, out);
    } else {
        put_octet(out, message->cause);
        put_octet(out, 0);
    }
}

bool sccp_may_be_ranap(struct bytes address)
{
    if (address.size == 0)
        return true;
    /* ANSI's national format puts the subsystem first, and swaps the two bits. */
    const uint8_t indicator = address.data[0];
    if ((indicator & NATIONAL) && address.size > 1 && address.data[1] == SCCP_SSN_RANAP)
        return true;
    if (!(indicator & HAS_SSN))
        return true;
    const size_t at = indicator & HAS_POINT_CODE ? 3 : 1;
    return at < address.size && (address.data[at] == SCCP_SSN_RANAP || address.data[at] == 0);
}

struct sccp_address sccp_ranap_address(uint32_t point)
{
    if (point > MAX_POINT_CODE)
        return (struct sccp_address){2, {ROUTE_ON_SSN | HAS_SSN, SCCP_SSN_RANAP}};
    return (struct sccp_address){4,
                                 {ROUTE_ON_SSN | HAS_SSN | HAS_POINT_CODE, (uint8_t)point,
                                  (uint8_t)(point >> 8), SCCP_SSN_RANAP}};
}

bool sccp_address_set(struct sccp_address *address, struct bytes octets)
{
    if (octets.size == 0 || octets.size > SCCP_MAX_ADDRESS)
        return false;
    *address = (struct sccp_address){.size = (uint8_t)octets.size};
    memcpy(address->octets, octets.data, octets.size);
    return true;
}
