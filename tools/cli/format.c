#include "tools/cli/format.h"

#include "base/memory.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void seconds(struct buffer *out, uint64_t s)
{
    if (s < 60)
        buffer_printf(out, "%" PRIu64 "s", s);
    else if (s < 3600)
        buffer_printf(out, "%" PRIu64 "m%02" PRIu64 "s", s / 60, s % 60);
    else if (s < 86400)
        buffer_printf(out, "%" PRIu64 "h%02" PRIu64 "m", s / 3600, s / 60 % 60);
    else
        buffer_printf(out, "%" PRIu64 "d%02" PRIu64 "h", s / 86400, s / 3600 % 24);
}

static void milliseconds(struct buffer *out, uint64_t ms)
{
    if (ms < 10000)
        buffer_printf(out, "%" PRIu64 "ms", ms);
    else
        seconds(out, ms / 1000);
}

static void microseconds(struct buffer *out, uint64_t us)
{
    if (us < 10000)
        buffer_printf(out, "%" PRIu64 "us", us);
    else
        milliseconds(out, us / 1000);
}

static void size(struct buffer *out, uint64_t octets)
{
    static const char *const prefixes[] = {"Ki", "Mi", "Gi", "Ti"};
    size_t prefix = 0;
    double scaled = (double)octets / 1024;
    for (; scaled >= 1024 && prefix + 1 < COUNT_OF(prefixes); prefix++)
        scaled /= 1024;
    if (octets < 1024)
        buffer_printf(out, "%" PRIu64 "B", octets);
    else
        buffer_printf(out, "%.1f%sB", scaled, prefixes[prefix]);
}

static void percent(struct buffer *out, uint64_t share)
{
    buffer_printf(out, "%" PRIu64 "%%", share);
}

static void plain(struct buffer *out, uint64_t number)
{
    buffer_printf(out, "%" PRIu64, number);
}

static const struct unit {
    const char *ending;
    void (*append)(struct buffer *out, uint64_t number);
} units[] = {
    {"_per_s", plain}, {"_s", seconds},       {"_ms", milliseconds}, {"_us", microseconds},
    {"_bytes", size},  {"_percent", percent}, {"percent", percent},  {"", plain},
};

static const struct unit *unit_of(const char *key)
{
    const size_t length = strlen(key);
    const struct unit *unit = units;
    while (strlen(unit->ending) > length ||
           strcmp(key + length - strlen(unit->ending), unit->ending) != 0)
        unit++;
    return unit;
}

static void append_members(struct buffer *out, json_t *object)
{
    const char *key, *joint = "";
    json_t *member;
    json_object_foreach(object, key, member)
    {
        buffer_printf(out, "%s%s ", joint, format_stem(key).text);
        format_value(out, key, member);
        joint = " ";
    }
}

bool format_is_blank(const json_t *value)
{
    return value == NULL || json_is_null(value) ||
           (json_is_string(value) && json_string_length(value) == 0) ||
           (json_is_array(value) && json_array_size(value) == 0);
}

void format_value(struct buffer *out, const char *key, json_t *value)
{
    if (format_is_blank(value))
        buffer_printf(out, "-");
    else if (json_is_string(value))
        buffer_printf(out, "%s", json_string_value(value));
    else if (json_is_integer(value))
        unit_of(key)->append(out, (uint64_t)json_integer_value(value));
    else if (json_is_real(value))
        buffer_printf(out, "%g", json_real_value(value));
    else if (json_is_boolean(value))
        buffer_printf(out, "%s", json_is_true(value) ? "yes" : "no");
    else if (json_is_object(value))
        append_members(out, value);
    for (size_t i = 0; i < json_array_size(value); i++) {
        json_t *item = json_array_get(value, i);
        buffer_printf(out, "%s", i == 0 ? "" : json_is_object(item) ? "; " : ",");
        format_value(out, key, item);
    }
}

enum style format_style(const char *key, json_t *value)
{
    static const char *const words[] = {
        [STYLE_GOOD] = " up serving running ok connected ",
        [STYLE_BAD] = " down refused failing silent waiting blocked not-connected critical ",
    };
    char word[64];
    if (strcmp(key, "alarms") == 0 || strcmp(key, "overload_percent") == 0)
        return json_integer_value(value) > 0 ? STYLE_DOUBTFUL : STYLE_PLAIN;
    if (!json_is_string(value) || (strcmp(key, "state") != 0 && strcmp(key, "severity") != 0))
        return STYLE_PLAIN;
    snprintf(word, sizeof word, " %s ", json_string_value(value));
    return strstr(words[STYLE_GOOD], word) != NULL  ? STYLE_GOOD
           : strstr(words[STYLE_BAD], word) != NULL ? STYLE_BAD
                                                    : STYLE_DOUBTFUL;
}

struct label format_stem(const char *key)
{
    const struct unit *unit = unit_of(key);
    const size_t cut = unit->append != plain && unit->ending[0] == '_' ? strlen(unit->ending) : 0;
    struct label stem;
    snprintf(stem.text, sizeof stem.text, "%.*s", (int)(strlen(key) - cut), key);
    return stem;
}

struct label format_heading(const char *key)
{
    struct label heading = format_stem(key);
    for (char *at = heading.text; *at != '\0'; at++)
        *at = (char)toupper((unsigned char)*at);
    return heading;
}

struct label format_label(const char *key)
{
    static const char *const spellings[] = {
        "CSGs", "eNB", "eNBs", "gNB",  "gNBs",  "GUMMEI", "GUMMEIs", "ID", "Iu",  "MME", "MMEs",
        "PID",  "RNC", "RNCs", "SCTP", "PLMNs", "TACs",   "TAIs",    "UE", "UEs", "X2",
    };
    struct label label = format_stem(key);
    label.text[0] = (char)toupper((unsigned char)label.text[0]);
    for (char *word = label.text; *word != '\0';) {
        const size_t length = strcspn(word, "_");
        for (size_t i = 0; i < COUNT_OF(spellings); i++)
            if (strlen(spellings[i]) == length && strncasecmp(spellings[i], word, length) == 0)
                memcpy(word, spellings[i], length);
        word += length;
        if (*word == '_')
            *word++ = ' ';
    }
    return label;
}
