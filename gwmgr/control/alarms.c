/* The set of alarms that are raised, and its changes in the log. */
#include "base/clock.h"
#include "gwmgr/control/control.h"
#include "gwmgr/control/view.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MAX_ALARMS 8192

struct alarm {
    const struct alarm_kind *kind;
    uint64_t digest; /* of the kind and the subject */
    char *subject;
    char text[384];
    uint64_t since_ms;
    uint64_t since_unix_ms;
    bool holds;  /* in this update */
    bool raised; /* it has held for its kind's `after_ms` */
};

struct alarms {
    VEC(struct alarm) all; /* oldest first */
    struct hashmap index;
    struct log_limit limit;
};

static const char *const severities[] = {
    [ALARM_WARNING] = "warning",
    [ALARM_CRITICAL] = "critical",
};

struct alarms *alarms_new(void)
{
    return memory_new(1, sizeof(struct alarms));
}

void alarms_free(struct alarms *alarms)
{
    VEC_EACH (alarm, alarms->all)
        free(alarm->subject);
    VEC_FREE(alarms->all);
    hashmap_free(&alarms->index);
    free(alarms);
}

static const struct alarm_kind *find_kind(const char *name)
{
    const struct alarm_kind *kind;
    for (size_t i = 0; (kind = tables_alarm_kind(i)) != NULL; i++)
        if (strcmp(kind->name, name) == 0)
            break;
    return kind;
}

void alarm_raise(struct alarms *alarms, const char *name, const char *subject, const char *format,
                 ...)
{
    const uint64_t digest =
        hashmap_mix(bytes_digest(text_bytes(name))) ^ bytes_digest(text_bytes(subject));
    uint32_t slot = hashmap_get(&alarms->index, digest);
    if (slot == HASHMAP_NONE) {
        const struct alarm_kind *kind = find_kind(name);
        if (kind == NULL || alarms->all.count == MAX_ALARMS)
            return;
        slot = (uint32_t)alarms->all.count;
        hashmap_add(&alarms->index, digest, slot);
        VEC_PUSH(alarms->all, (struct alarm){.kind = kind,
                                             .digest = digest,
                                             .subject = memory_string(subject),
                                             .since_ms = clock_monotonic_ms(),
                                             .since_unix_ms = clock_unix_ms()});
    }
    struct alarm *alarm = &alarms->all.items[slot];
    alarm->holds = true;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(alarm->text, sizeof alarm->text, format, arguments);
    va_end(arguments);
}

/* A critical alarm is never held back by a storm of warnings. */
static void announce(struct alarms *alarms, const struct log *log, const struct alarm *alarm)
{
    const bool critical = alarm->kind->severity == ALARM_CRITICAL;
    char message[768];
    struct log_entry entry = {.level = critical ? LOG_LEVEL_ERROR : LOG_LEVEL_WARN,
                              .message = message};
    if (!critical && !log_limit_admits(&alarms->limit, clock_monotonic_ms(), &entry.suppressed))
        return;
    if (alarm->holds) {
        snprintf(message, sizeof message, "alarm raised: %s %s: %s", alarm->kind->name,
                 alarm->subject, alarm->text);
    } else {
        snprintf(message, sizeof message, "alarm cleared: %s %s", alarm->kind->name,
                 alarm->subject);
        if (entry.level > log->level)
            return;
        /* Whoever saw it raised sees it cleared. */
        entry.level = LOG_LEVEL_INFO;
    }
    struct log shown = *log;
    shown.level = alarm->holds ? log->level : LOG_LEVEL_INFO;
    log_write(&shown, &entry);
}

void alarms_update(struct alarms *alarms, const struct shell *shell)
{
    if (shell->stopping)
        return;
    tables_raise_alarms(shell, alarms);
    const uint64_t now_ms = clock_monotonic_ms();
    uint32_t kept = 0;
    for (uint32_t slot = 0; slot < alarms->all.count; slot++) {
        struct alarm *alarm = &alarms->all.items[slot];
        const bool raised = alarm->holds && now_ms >= alarm->since_ms + alarm->kind->after_ms;
        if (raised != alarm->raised)
            announce(alarms, &shell->log, alarm);
        alarm->raised = raised;
        hashmap_remove(&alarms->index, alarm->digest, slot);
        if (!alarm->holds) {
            free(alarm->subject);
            continue;
        }
        alarm->holds = false;
        hashmap_add(&alarms->index, alarm->digest, kept);
        memmove(&alarms->all.items[kept++], alarm, sizeof *alarm);
    }
    alarms->all.count = kept;
}

/* Of one kind, or of all for NULL. */
static size_t count_raised(const struct alarms *alarms, const struct alarm_kind *kind)
{
    size_t count = 0;
    for (size_t i = 0; i < alarms->all.count; i++)
        count += alarms->all.items[i].raised && (kind == NULL || alarms->all.items[i].kind == kind);
    return count;
}

size_t alarms_count(const struct alarms *alarms)
{
    return count_raised(alarms, NULL);
}

static void alarm_rows(struct reply *reply, struct alarms *alarms, enum alarm_severity severity)
{
    VEC_EACH (alarm, alarms->all) {
        if (!alarm->raised || alarm->kind->severity != severity)
            continue;
        reply_row(reply);
        reply_text(reply, "severity", severities[severity]);
        reply_text(reply, "alarm", alarm->kind->name);
        reply_text(reply, "subject", alarm->subject);
        reply_time(reply, "since", alarm->since_unix_ms);
        reply_number(reply, "age_s", view_age_s(alarm->since_unix_ms));
        reply_text(reply, "text", alarm->text);
        reply_close(reply);
    }
}

void show_alarms(struct request *request)
{
    struct alarms *alarms = control_of(request->shell)->alarms;
    alarms_update(alarms, request->shell);
    reply_list(&request->reply, "alarms", "severity alarm subject age_s text", "No alarms.");
    alarm_rows(&request->reply, alarms, ALARM_CRITICAL);
    alarm_rows(&request->reply, alarms, ALARM_WARNING);
}

void metrics_of_alarms(const struct shell *shell, struct metrics *metrics)
{
    const struct alarm_kind *kind;
    metrics_family(metrics, "alarms", METRIC_GAUGE, "Alarms that are raised, by kind.");
    for (size_t i = 0; (kind = tables_alarm_kind(i)) != NULL; i++)
        metrics_sample(metrics,
                       METRIC_LABELS("alarm", kind->name, "severity", severities[kind->severity]),
                       (double)count_raised(control_of(shell)->alarms, kind));
}
