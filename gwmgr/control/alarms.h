/*
 * Alarms are derived from state, several times a second: each source in tables.c says what is
 * wrong now. One that was not there before is logged as raised, one that is gone as cleared.
 */
#pragma once

#include "gwmgr/shell.h"

enum alarm_severity {
    ALARM_WARNING,
    ALARM_CRITICAL,
};

/* A row of alarm_kinds[] in tables.c, and of the table in docs/monitoring.md. */
struct alarm_kind {
    const char *name; /* lower case with underscores */
    enum alarm_severity severity;
    uint32_t after_ms; /* how long the condition must last before it is an alarm */
};

struct alarms;

/* `shell->core` is NULL on a standby, and so is a service's state where that is not open. */
typedef void alarm_source(const struct shell *shell, struct alarms *alarms);

/* `name` is that of a kind; with `subject`, such as an MME's name, it tells alarms apart. */
void alarm_raise(struct alarms *alarms, const char *name, const char *subject, const char *format,
                 ...) __attribute__((format(printf, 4, 5)));
