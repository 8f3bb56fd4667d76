/* One line per event on standard error, in UTC, as text or JSON. */
#pragma once

#include "base/bytes.h"

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARN,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_COUNT,
};

enum log_format {
    LOG_FORMAT_TEXT,
    LOG_FORMAT_JSON,
};

struct log {
    const char *process; /* "gwmgr", "sessmgr.1" */
    enum log_level level;
    enum log_format format;
};

struct log_entry {
    enum log_level level;
    const char *process;   /* NULL: the log's own */
    const char *peer_kind; /* "cell", "mme"; NULL where there is no peer */
    const char *peer;
    const char *message; /* any octets: they are made printable */
    uint64_t suppressed; /* lines of this kind left out since the last one */
};

/* Lets a burst of lines of one kind through, then one a second. Zeroed to start. */
struct log_limit {
    uint64_t busy_until_ms;
    uint64_t suppressed;
};

const char *log_level_name(enum log_level level);

/* Appends the entry's line, with its newline. */
void log_render(const struct log *log, const struct log_entry *entry, uint64_t unix_ms,
                struct buffer *line);

/* Writes the entry unless its level is off. */
void log_write(const struct log *log, const struct log_entry *entry);
void log_printf(const struct log *log, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Whether a line may go now; if so, `suppressed` says how many were held back before it. */
bool log_limit_admits(struct log_limit *limit, uint64_t now_ms, uint64_t *suppressed);
