/* Reading numbers from people, and showing them text that a peer wrote. */
#pragma once

#include "base/bytes.h"

/* Why a call failed, as a sentence for the operator. */
struct error {
    char text[512];
};

/* Returns false, so that a failing function can end with `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Decimal (leading zeros too), or hex after "0x". No sign, no spaces, at most `max`. */
bool text_parse_number(const char *text, uint64_t max, uint64_t *value);

/*
 * Appends `raw` as printable UTF-8: control and direction-changing characters, and octets that
 * are not UTF-8, become \xNN. The result is safe on a terminal and as a JSON string's value.
 */
void text_append_printable(struct buffer *out, struct bytes raw);

struct bytes text_bytes(const char *text);
