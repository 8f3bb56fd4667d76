/*
 * tshark as the judge of encodings. It starts slowly, so collect many PDUs and run it once:
 *
 *     struct tshark *tshark = tshark_new();
 *     tshark_expect(tshark, TSHARK_S1AP, pdu, "s1ap.procedureCode=17;s1ap.id=%d,64", 59);
 *     tshark_verify(tshark);
 *
 * A field that stands several times in a PDU has its values joined by commas; an absent one is "".
 * Where tshark cannot be run, or does not know a field, the test fails.
 */
#pragma once

#include "base/bytes.h"

/* SCTP payload protocol identifiers. */
enum {
    TSHARK_M3UA = 3,
    TSHARK_S1AP = 18,
    TSHARK_X2AP = 27,
    TSHARK_NGAP = 60,
    TSHARK_RANAP = 0x10000, /* no real one: a RANAP PDU without M3UA and SCCP around it */
};

struct tshark;

struct tshark *tshark_new(void);
void tshark_free(struct tshark *tshark);

/* Copies a PDU, and returns its number, from 0. */
size_t tshark_add(struct tshark *tshark, uint32_t ppid, struct bytes pdu);

/* Adds a PDU with what tshark_verify() is to find in it: "field=value;field=value". */
size_t tshark_expect(struct tshark *tshark, uint32_t ppid, struct bytes pdu, const char *format,
                     ...) __attribute__((format(printf, 4, 5)));

/* Runs tshark and frees it. Fails the test on a warning, or on a value that was not expected. */
void tshark_verify(struct tshark *tshark);

/* Runs tshark, for the two calls below. `fields` ends with NULL, and may be NULL. */
void tshark_run(struct tshark *tshark, const char *const *fields);
const char *tshark_field(const struct tshark *tshark, size_t pdu, const char *field);

/* Why the PDU is malformed, has an expert warning or was not decoded; NULL where it is clean. */
const char *tshark_warning(const struct tshark *tshark, size_t pdu);
