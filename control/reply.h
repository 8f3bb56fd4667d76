/*
 * The output layer. A handler states its result once, as named values, and the CLI shows that as
 * JSON or as text. The result is one object: its fields, and lists whose rows may be streamed.
 *
 * Keys are a promise to users: lower case with underscores, documented in docs/cli.md. In text, a
 * key's ending picks its unit: _s, _ms, _us, _bytes, _percent. Inside an array, give NULL as key.
 */
#pragma once

#include "base/bytes.h"

#include <jansson.h>

/* These are the CLI's exit statuses too. */
enum reply_status {
    REPLY_OK,
    REPLY_FAILED,
    REPLY_USAGE,
    REPLY_NO_GATEWAY,
};

#define REPLY_MAX_DEPTH 8

/* Zeroed to start. `lines` is what goes on the wire: see wire.h. */
struct reply {
    struct buffer lines;
    size_t depth;
    char closers[REPLY_MAX_DEPTH];
    bool in_line; /* of a kind other than a field */
    bool needs_comma;
};

/* Any octets: they are made printable. NULL gives null. */
void reply_text(struct reply *reply, const char *key, const char *text);
void reply_octets(struct reply *reply, const char *key, struct bytes text);
void reply_printf(struct reply *reply, const char *key, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void reply_hex(struct reply *reply, const char *key, struct bytes octets);

void reply_number(struct reply *reply, const char *key, uint64_t number);
void reply_number_if(struct reply *reply, const char *key, bool known, uint64_t number);
void reply_bool(struct reply *reply, const char *key, bool value);
void reply_null(struct reply *reply, const char *key);

/* "2026-01-05T09:14:03.120Z"; 0 gives null. */
void reply_time(struct reply *reply, const char *key, uint64_t unix_ms);

/* Takes over the reference. Its strings must be printable. */
void reply_json(struct reply *reply, const char *key, json_t *value);

/* Each lasts until its reply_close(). They are sent whole, so keep them small. */
void reply_object(struct reply *reply, const char *key);
void reply_array(struct reply *reply, const char *key);
void reply_close(struct reply *reply);

/*
 * Begins a top-level array of rows, which lasts until the next top-level value. Text shows it as a
 * table of `columns`: keys, separated by spaces, of which "+key" goes on a line of its own where
 * it has a value. With no columns, each row is a block of all its fields. Text shows `if_empty`,
 * unless NULL, in place of no rows.
 */
void reply_list(struct reply *reply, const char *key, const char *columns, const char *if_empty);

/* Begins a row of that list: an object, until its reply_close(). */
void reply_row(struct reply *reply);

/* `error` is NULL for REPLY_OK. */
void reply_end(struct reply *reply, enum reply_status status, const char *error);

/* Appends any octets as a printable string in double quotes, fit for JSON and for Prometheus. */
void reply_quote(struct buffer *out, struct bytes raw);
