/*
 * Makes a PDU from new IEs and from those of another:
 *
 *     struct aper_builder builder = aper_begin(header, out);
 *     aper_put_number(aper_add_ie(&builder, id, APER_REJECT), 7, 0, 255);
 *     aper_copy_ie(&builder, &pdu->ies[1]);
 *     aper_finish(&builder);
 *
 * The PDU is appended to `out`. Nothing that is copied may lie in `out`, whose memory can move.
 */
#pragma once

#include "aper/bits.h"

struct aper_builder {
    struct aper_writer writer;
    size_t message_mark;
    size_t ie_mark; /* of the IE being written, or 0 */
    size_t ie_count;
    struct bytes tail;
};

struct aper_builder aper_begin(struct aper_header header, struct buffer *out);

/* Begins a PDU with the header and the message extensions of `pdu`, and none of its IEs. */
struct aper_builder aper_begin_edit(const struct aper_pdu *pdu, struct buffer *out);

/* Returns the writer of the new IE's value, which ends at the next call on the builder. */
struct aper_writer *aper_add_ie(struct aper_builder *builder, uint16_t id,
                                enum aper_criticality criticality);

/* Adds an IE whose value is encoded already. */
void aper_add_value(struct aper_builder *builder, uint16_t id, enum aper_criticality criticality,
                    struct bytes value);

/* Copies an IE octet for octet. */
void aper_copy_ie(struct aper_builder *builder, const struct aper_ie *ie);

/* Copies `count` IEs that follow one another in an indexed PDU, in one step. */
void aper_copy_ies(struct aper_builder *builder, const struct aper_ie *first, size_t count);

/* Adds an IE whose value has 1 to 127 octets, and returns where the caller is to write them. */
uint8_t *aper_add_short(struct aper_builder *builder, uint16_t id,
                        enum aper_criticality criticality, size_t size);

/*
 * Gives the message extensions, as in struct aper_pdu: for RANAP's protocolExtensions, `preamble`
 * is APER_HAS_EXTENSIONS. `tail` must last until aper_finish().
 */
void aper_set_tail(struct aper_builder *builder, uint8_t preamble, struct bytes tail);

void aper_finish(struct aper_builder *builder);
