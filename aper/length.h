/* The length in front of an open type (X.691 clause 11.9), with the fragments of 16K and more. */
#pragma once

#include "aper/container.h"

#define APER_SHORT_LENGTH 128 /* lengths below it take one octet */
#define APER_LONG_FORM 0x80U  /* marks a length of two octets */
#define APER_FRAGMENT_UNIT ((size_t)16384)

/* A value as it lies in a PDU. */
struct aper_extent {
    size_t encoded_size; /* with all its length octets */
    size_t size;
    bool fragmented; /* else it is the last `size` octets of the encoding */
};

/* Measures the value at the start of `octets`. */
enum aper_status aper_measure(struct bytes octets, struct aper_extent *extent);

/* Copies a value that was measured to `joined`, without its length octets. */
void aper_join(const uint8_t *encoded, uint8_t *joined);

/* The value runs from `mark` to the end of `out`, behind one spare octet: gives it its length. */
void aper_set_length(struct buffer *out, size_t mark);
