#include "control/reply.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void put(struct reply *reply, const char *text)
{
    buffer_append(&reply->lines, text, strlen(text));
}

void reply_quote(struct buffer *out, struct bytes raw)
{
    struct buffer printable = {0};
    text_append_printable(&printable, raw);
    buffer_append(out, "\"", 1);
    for (const char *at = buffer_text(&printable); *at != '\0';) {
        const size_t plain = strcspn(at, "\"\\");
        buffer_append(out, at, plain);
        at += plain;
        if (*at != '\0')
            buffer_printf(out, "\\%c", *at++);
    }
    buffer_append(out, "\"", 1);
    buffer_free(&printable);
}

static void begin_value(struct reply *reply, const char *key)
{
    if (reply->depth == 0)
        put(reply, "{\"field\":{");
    else if (reply->needs_comma)
        put(reply, ",");
    if (key != NULL) {
        put(reply, "\"");
        put(reply, key);
        put(reply, "\":");
    }
}

static void end_value(struct reply *reply)
{
    reply->needs_comma = true;
    if (reply->depth > 0)
        return;
    put(reply, reply->in_line ? "}\n" : "}}\n");
    reply->in_line = false;
}

static void literal(struct reply *reply, const char *key, const char *json)
{
    begin_value(reply, key);
    put(reply, json);
    end_value(reply);
}

void reply_null(struct reply *reply, const char *key)
{
    literal(reply, key, "null");
}

void reply_bool(struct reply *reply, const char *key, bool value)
{
    literal(reply, key, value ? "true" : "false");
}

void reply_number(struct reply *reply, const char *key, uint64_t number)
{
    char digits[24];
    /* JSON readers, ours included, stop at 63 bits. */
    snprintf(digits, sizeof digits, "%" PRIu64, number > INT64_MAX ? INT64_MAX : number);
    literal(reply, key, digits);
}

void reply_number_if(struct reply *reply, const char *key, bool known, uint64_t number)
{
    if (known)
        reply_number(reply, key, number);
    else
        reply_null(reply, key);
}

void reply_octets(struct reply *reply, const char *key, struct bytes text)
{
    begin_value(reply, key);
    reply_quote(&reply->lines, text);
    end_value(reply);
}

void reply_text(struct reply *reply, const char *key, const char *text)
{
    if (text != NULL)
        reply_octets(reply, key, text_bytes(text));
    else
        reply_null(reply, key);
}

void reply_printf(struct reply *reply, const char *key, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    reply_text(reply, key, text);
}

void reply_hex(struct reply *reply, const char *key, struct bytes octets)
{
    begin_value(reply, key);
    put(reply, "\"");
    buffer_append_hex(&reply->lines, octets);
    put(reply, "\"");
    end_value(reply);
}

void reply_time(struct reply *reply, const char *key, uint64_t unix_ms)
{
    const time_t seconds = (time_t)(unix_ms / 1000);
    struct tm utc;
    char date[32];
    if (unix_ms == 0 || gmtime_r(&seconds, &utc) == NULL) {
        reply_null(reply, key);
        return;
    }
    strftime(date, sizeof date, "%FT%T", &utc);
    reply_printf(reply, key, "%s.%03uZ", date, (unsigned)(unix_ms % 1000));
}

void reply_json(struct reply *reply, const char *key, json_t *value)
{
    char *text = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY);
    literal(reply, key, text != NULL ? text : "null");
    free(text);
    json_decref(value);
}

static void open_container(struct reply *reply, const char *opener, char closer)
{
    if (reply->depth == REPLY_MAX_DEPTH)
        abort(); /* the depth is the handler's code, never its input */
    put(reply, opener);
    reply->closers[reply->depth++] = closer;
    reply->needs_comma = false;
}

void reply_object(struct reply *reply, const char *key)
{
    begin_value(reply, key);
    open_container(reply, "{", '}');
}

void reply_array(struct reply *reply, const char *key)
{
    begin_value(reply, key);
    open_container(reply, "[", ']');
}

void reply_close(struct reply *reply)
{
    buffer_append(&reply->lines, &reply->closers[--reply->depth], 1);
    end_value(reply);
}

/* Begins the line {"KIND":{...}}, which reply_close() ends. */
static void open_line(struct reply *reply, const char *kind)
{
    buffer_printf(&reply->lines, "{\"%s\":", kind);
    reply->in_line = true;
    open_container(reply, "{", '}');
}

void reply_list(struct reply *reply, const char *key, const char *columns, const char *if_empty)
{
    open_line(reply, "list");
    reply_text(reply, "key", key);
    reply_text(reply, "columns", columns);
    reply_text(reply, "if_empty", if_empty);
    reply_close(reply);
}

void reply_row(struct reply *reply)
{
    open_line(reply, "row");
}

void reply_end(struct reply *reply, enum reply_status status, const char *error)
{
    while (reply->depth > 0)
        reply_close(reply);
    open_line(reply, "end");
    reply_number(reply, "status", status);
    reply_text(reply, "error", error);
    reply_close(reply);
}
