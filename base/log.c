#include "base/log.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#define BURST_LINES UINT64_C(20)
#define LINE_INTERVAL_MS 1000

const char *log_level_name(enum log_level level)
{
    static const char *const names[LOG_LEVEL_COUNT] = {"error", "warn", "info", "debug"};
    return names[level];
}

static json_t *printable(const char *raw)
{
    struct buffer text = {0};
    text_append_printable(&text, text_bytes(raw));
    json_t *string = json_string(buffer_text(&text));
    buffer_free(&text);
    return string;
}

static void render_json(const struct log_entry *entry, const char *time, const char *process,
                        struct buffer *line)
{
    json_t *object = json_pack("{ss ss ss}", "time", time, "level", log_level_name(entry->level),
                               "process", process);
    if (entry->peer_kind != NULL)
        json_object_set_new(object, entry->peer_kind, printable(entry->peer));
    json_object_set_new(object, "message", printable(entry->message));
    if (entry->suppressed > 0)
        json_object_set_new(object, "suppressed", json_integer((json_int_t)entry->suppressed));
    char *text = json_dumps(object, JSON_COMPACT);
    buffer_printf(line, "%s", text != NULL ? text : "{}");
    free(text);
    json_decref(object);
}

static void render_text(const struct log_entry *entry, const char *time, const char *process,
                        struct buffer *line)
{
    buffer_printf(line, "%s %s %s ", time, log_level_name(entry->level), process);
    if (entry->peer_kind != NULL) {
        buffer_printf(line, "%s=", entry->peer_kind);
        text_append_printable(line, text_bytes(entry->peer));
        buffer_printf(line, " ");
    }
    text_append_printable(line, text_bytes(entry->message));
    if (entry->suppressed > 0)
        buffer_printf(line, " (%" PRIu64 " like it not shown)", entry->suppressed);
}

void log_render(const struct log *log, const struct log_entry *entry, uint64_t unix_ms,
                struct buffer *line)
{
    const time_t seconds = (time_t)(unix_ms / 1000);
    struct tm utc;
    char time[40];
    const size_t length = strftime(time, sizeof time, "%FT%T", gmtime_r(&seconds, &utc));
    snprintf(time + length, sizeof time - length, ".%03uZ", (unsigned)(unix_ms % 1000));

    const char *process = entry->process != NULL ? entry->process : log->process;
    (log->format == LOG_FORMAT_JSON ? render_json : render_text)(entry, time, process, line);
    buffer_printf(line, "\n");
}

void log_write(const struct log *log, const struct log_entry *entry)
{
    if (entry->level > log->level)
        return;
    struct buffer line = {0};
    log_render(log, entry, clock_unix_ms(), &line);
    /* One write, so that the lines of several processes do not mix. */
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}

void log_printf(const struct log *log, enum log_level level, const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_write(log, &(struct log_entry){.level = level, .message = message});
}

bool log_limit_admits(struct log_limit *limit, uint64_t now_ms, uint64_t *suppressed)
{
    if (limit->busy_until_ms > now_ms + (BURST_LINES - 1) * LINE_INTERVAL_MS) {
        limit->suppressed++;
        return false;
    }
    limit->busy_until_ms = MAX_OF(limit->busy_until_ms, now_ms) + LINE_INTERVAL_MS;
    *suppressed = limit->suppressed;
    limit->suppressed = 0;
    return true;
}
