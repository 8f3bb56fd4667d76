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

/*
 * Gives the message extensions, as in struct aper_pdu: for RANAP's protocolExtensions, `preamble`
 * is APER_HAS_EXTENSIONS. `tail` must last until aper_finish().
 */
void aper_set_tail(struct aper_builder *builder, uint8_t preamble, struct bytes tail);

void aper_finish(struct aper_builder *builder);

/*
 * The quickest edit: appends a copy of `pdu` with a gap of `size` octets in place of its first
 * `count` IEs (at least one), and returns the gap, for the caller to fill with as many whole IEs.
 * NULL, with nothing appended, where the message would be fragmented.
 */
uint8_t *aper_replace_front(const struct aper_pdu *pdu, size_t count, size_t size,
                            struct buffer *out);
