/*
 * Aligned PER (X.691) for the values inside IEs. A reader's failure is sticky: after it every
 * read gives its lowest value, so a codec reads a whole value and checks `failed` once. Loops over
 * a count that was read should stop on `failed` too.
 */
#pragma once

#include "aper/container.h"

struct aper_reader {
    struct bytes octets;
    size_t position; /* in bits */
    bool failed;
};

static inline struct aper_reader aper_reader_of(struct bytes octets)
{
    return (struct aper_reader){.octets = octets};
}

/* A reader of the first IE with that id. It has failed already where there is none. */
struct aper_reader aper_read_ie(const struct aper_pdu *pdu, uint16_t id);

/* Up to 32 bits, wherever the reader stands. */
uint32_t aper_get_bits(struct aper_reader *reader, unsigned count);
bool aper_get_bit(struct aper_reader *reader);
void aper_get_padding(struct aper_reader *reader);

/* A BIT STRING or OCTET STRING of a fixed size of up to 32 bits; aligned if above 16. */
uint32_t aper_get_fixed(struct aper_reader *reader, unsigned bits);

/* Aligns, then returns `count` octets in place; none on failure. */
struct bytes aper_get_octets(struct aper_reader *reader, size_t count);

/*
 * INTEGER (low..high), the count of a SIZE (low..high) below 64K, and the index of a CHOICE or
 * ENUMERATED without "...". Never returns a number outside the range.
 */
uint32_t aper_get_number(struct aper_reader *reader, uint32_t low, uint32_t high);

/*
 * The index of a CHOICE or ENUMERATED with `root_count` entries before its "...". Those after it
 * count on from `root_count`; the value of such a CHOICE entry follows as an open type.
 */
uint32_t aper_get_index(struct aper_reader *reader, uint32_t root_count);

/*
 * An open type, or an OCTET STRING without a size. From 16K on it is joined in `scratch`, which
 * loses what it held; with a NULL `scratch` such a value is a failure.
 */
struct bytes aper_get_open(struct aper_reader *reader, struct buffer *scratch);
void aper_skip_open(struct aper_reader *reader);

/* One IE of a list, a single container or an iE-Extensions. `scratch` is as above. */
struct aper_ie aper_get_field(struct aper_reader *reader, struct buffer *scratch);
void aper_skip_field(struct aper_reader *reader);

/* The start of 3GPP's usual SEQUENCE { members, iE-Extensions OPTIONAL, ... }. */
struct aper_sequence {
    bool has_additions;
    bool has_extensions;
    uint32_t optionals; /* bit 0 for the first OPTIONAL member, and so on */
};

/* `optional_count` leaves out iE-Extensions. */
struct aper_sequence aper_get_sequence(struct aper_reader *reader, unsigned optional_count);

/* Call after the members: skips the iE-Extensions and whatever follows the "...". */
void aper_end_sequence(struct aper_reader *reader, struct aper_sequence sequence);

/* Appends to `out`, whose last octet is always padded with zeros: there is nothing to flush. */
struct aper_writer {
    struct buffer *out;
    unsigned used_bits; /* of the last octet; 0 when aligned */
};

static inline struct aper_writer aper_writer_of(struct buffer *out)
{
    return (struct aper_writer){.out = out};
}

/* Each mirrors its reader. A number outside its range is written as the nearest one inside. */
void aper_put_bits(struct aper_writer *writer, uint32_t value, unsigned count);
void aper_put_bit(struct aper_writer *writer, bool value);
void aper_put_padding(struct aper_writer *writer);
void aper_put_fixed(struct aper_writer *writer, uint32_t value, unsigned bits);
void aper_put_octets(struct aper_writer *writer, struct bytes octets);
void aper_put_number(struct aper_writer *writer, uint32_t value, uint32_t low, uint32_t high);
void aper_put_index(struct aper_writer *writer, uint32_t index, uint32_t root_count);
void aper_put_open(struct aper_writer *writer, struct bytes value);

/* A SEQUENCE as above, without extensions. */
void aper_put_sequence(struct aper_writer *writer, uint32_t optionals, unsigned optional_count);

/*
 * An open type, or an IE, whose value is written in place: pass what these return to aper_close()
 * after the value. They nest.
 */
size_t aper_open(struct aper_writer *writer);
size_t aper_open_field(struct aper_writer *writer, uint16_t id, enum aper_criticality criticality);
void aper_close(struct aper_writer *writer, size_t mark);
