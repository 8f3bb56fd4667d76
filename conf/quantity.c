/* Numbers, durations, sizes, and words from a fixed set. */
#include "conf/reader.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

struct unit {
    const char *names[5]; /* the first is the one that we write */
    uint64_t factor;
};

/* Largest first. Each table ends with a factor of 0. */
static const struct unit duration_units[] = {
    {{"d", "day", "days"}, 86400000},
    {{"h", "hr", "hour", "hours"}, 3600000},
    {{"m", "min", "mins", "minute", "minutes"}, 60000},
    {{"s", "sec", "secs", "second", "seconds"}, 1000},
    {{"ms", "msec", "millisecond", "milliseconds"}, 1},
    {{NULL}, 0},
};

/* The decimal units come after "B", so they are read but never written. */
static const struct unit size_units[] = {
    {{"TiB", "Ti", "T"}, UINT64_C(1) << 40},
    {{"GiB", "Gi", "G"}, UINT64_C(1) << 30},
    {{"MiB", "Mi", "M"}, UINT64_C(1) << 20},
    {{"KiB", "Ki", "K"}, UINT64_C(1) << 10},
    {{"B", "", "bytes", "octets"}, 1},
    {{"TB"}, 1000000000000},
    {{"GB"}, 1000000000},
    {{"MB"}, 1000000},
    {{"kB"}, 1000},
    {{NULL}, 0},
};

static void store(const struct conf_field *field, uint64_t number, void *value)
{
    const uint16_t narrow = (uint16_t)number;
    const uint32_t middle = (uint32_t)number;
    if (field->size == sizeof narrow)
        memcpy(value, &narrow, sizeof narrow);
    else if (field->size == sizeof middle)
        memcpy(value, &middle, sizeof middle);
    else
        memcpy(value, &number, sizeof number);
}

static uint64_t load(const struct conf_field *field, const void *value)
{
    union {
        uint16_t narrow;
        uint32_t middle;
        uint64_t wide;
    } number = {.wide = 0};
    memcpy(&number, value, field->size);
    if (field->size == sizeof number.narrow)
        return number.narrow;
    return field->size == sizeof number.middle ? number.middle : number.wide;
}

/* Where 0 switches a feature off, people write that in words. */
static bool means_zero(const struct conf_field *field, const char *text)
{
    return field->min == 0 && (strcmp(text, "0") == 0 || strcasecmp(text, "off") == 0 ||
                               strcasecmp(text, "none") == 0 || strcasecmp(text, "never") == 0);
}

/* Allows YAML's 100_000. */
static bool parse_integer(const char *text, size_t length, uint64_t max, uint64_t *number)
{
    char digits[32];
    size_t count = 0;
    if (length >= sizeof digits)
        return false;
    for (size_t i = 0; i < length; i++)
        if (text[i] != '_' || i == 0)
            digits[count++] = text[i];
    digits[count] = '\0';
    return text_parse_number(digits, max, number);
}

static bool parse_number(struct conf_reader *reader, const struct conf_field *field,
                         const char *text, void *value)
{
    const bool percent = field->type == &conf_percent_type;
    size_t length = strlen(text);
    if (percent && length > 1 && text[length - 1] == '%')
        length -= text[length - 2] == ' ' ? 2 : 1;
    uint64_t number = 0;
    if (!means_zero(field, text) &&
        (!parse_integer(text, length, field->max, &number) || number < field->min))
        return conf_fail(reader,
                         "\"%.60s\" is not allowed; give a whole number from %" PRIu64
                         " to %" PRIu64 "%s",
                         text, field->min, field->max, percent ? " (percent)" : "");
    store(field, number, value);
    return true;
}

static json_t *write_number(const struct conf_field *field, const void *value)
{
    return json_integer((json_int_t)load(field, value));
}

const struct conf_type conf_number_type = {.parse = parse_number, .write = write_number};
const struct conf_type conf_percent_type = {.parse = parse_number, .write = write_number};

static uint64_t unit_factor(const struct unit *units, const char *name, size_t length)
{
    for (; units->factor != 0; units++)
        for (size_t i = 0; i < COUNT_OF(units->names) && units->names[i] != NULL; i++)
            if (strlen(units->names[i]) == length &&
                strncasecmp(units->names[i], name, length) == 0)
                return units->factor;
    return 0;
}

/* One number and its unit, as "1.5 s". Refuses what is not a whole count of the smallest unit. */
static bool parse_term(const char **cursor, const struct unit *units, uint64_t *amount)
{
    const char *at = *cursor;
    const size_t whole_length = strspn(at, DIGITS "_");
    uint64_t whole = 0;
    if (!parse_integer(at, whole_length, UINT64_MAX, &whole))
        return false;
    at += whole_length;

    uint64_t fraction = 0;
    uint64_t scale = 1;
    if (*at == '.')
        for (at++; *at >= '0' && *at <= '9' && scale < 1000000; at++, scale *= 10)
            fraction = fraction * 10 + (uint64_t)(*at - '0');
    at += strspn(at, " ");
    const size_t unit_length = strspn(at, LETTERS);
    const uint64_t factor = unit_factor(units, at, unit_length);
    *cursor = at + unit_length + strspn(at + unit_length, " ");
    return factor != 0 && (unit_length > 0 || *at == '\0') && fraction * factor % scale == 0 &&
           !__builtin_mul_overflow(whole, factor, amount) &&
           !__builtin_add_overflow(*amount, fraction * factor / scale, amount);
}

/* Only a duration may be a sum, as "1m30s". */
static bool parse_amount(const char *text, const struct unit *units, uint64_t *amount)
{
    do {
        uint64_t term = 0;
        if (!parse_term(&text, units, &term) || __builtin_add_overflow(*amount, term, amount))
            return false;
    } while (*text != '\0' && units == duration_units);
    return *text == '\0';
}

/* In the largest unit that divides it; but up to two minutes read better in seconds. */
static struct label amount_text(uint64_t amount, const struct unit *units)
{
    while (units->factor > 1 && (amount % units->factor != 0 || amount == 0 ||
                                 (units->factor == 60000 && amount <= 120000)))
        units++;
    struct label label;
    snprintf(label.text, sizeof label.text, "%" PRIu64 "%s", amount / units->factor,
             amount == 0 ? "" : units->names[0]);
    return label;
}

static const struct unit *units_of(const struct conf_field *field)
{
    return field->type == &conf_duration_type ? duration_units : size_units;
}

static bool parse_measure(struct conf_reader *reader, const struct conf_field *field,
                          const char *text, void *value)
{
    const struct unit *units = units_of(field);
    uint64_t amount = 0;
    if (!means_zero(field, text) && !parse_amount(text, units, &amount))
        return conf_fail(reader, "\"%.60s\" is not %s", text,
                         units == duration_units
                             ? "a duration; give whole milliseconds with a unit, as 500ms, 5s or 2m"
                             : "a size; give whole octets, as 65536, 64KiB or 1.5GiB");
    if (amount < field->min || amount > field->max)
        return conf_fail(reader, "\"%.60s\" is out of range; give %s to %s", text,
                         amount_text(field->min, units).text, amount_text(field->max, units).text);
    store(field, amount, value);
    return true;
}

static json_t *write_measure(const struct conf_field *field, const void *value)
{
    return json_string(amount_text(load(field, value), units_of(field)).text);
}

const struct conf_type conf_duration_type = {.parse = parse_measure, .write = write_measure};
const struct conf_type conf_size_type = {.parse = parse_measure, .write = write_measure};

static const struct conf_choice *find_choice(const struct conf_choice *choices, const char *text)
{
    while (choices->name != NULL && strcasecmp(choices->name, text) != 0)
        choices++;
    return choices->name != NULL ? choices : NULL;
}

/* The first name of a value; later ones are other spellings. */
static const char *choice_name(const struct conf_choice *choices, uint64_t value)
{
    while (choices->name != NULL && choices->value != value)
        choices++;
    return choices->name;
}

static bool parse_choice(struct conf_reader *reader, const struct conf_field *field,
                         const char *text, void *value)
{
    const struct conf_choice *chosen = find_choice(field->choices, text);
    if (chosen != NULL) {
        store(field, chosen->value, value);
        return true;
    }
    struct buffer names = {0};
    for (const struct conf_choice *each = field->choices; each->name != NULL; each++)
        if (choice_name(field->choices, each->value) == each->name)
            buffer_printf(&names, "%s%s", names.size > 0 ? ", " : "", each->name);
    conf_fail(reader, "\"%.60s\" is not known; give one of %s", text, buffer_text(&names));
    buffer_free(&names);
    return false;
}

static json_t *write_choice(const struct conf_field *field, const void *value)
{
    return json_string(choice_name(field->choices, load(field, value)));
}

const struct conf_type conf_choice_type = {.parse = parse_choice, .write = write_choice};

static bool parse_bool(struct conf_reader *reader, const struct conf_field *field, const char *text,
                       void *value)
{
    static const struct conf_choice words[] = {
        {"true", 1}, {"false", 0}, {"yes", 1}, {"no", 0}, {"on", 1},
        {"off", 0},  {"1", 1},     {"0", 0},   {NULL, 0},
    };
    (void)field;
    const struct conf_choice *chosen = find_choice(words, text);
    if (chosen == NULL)
        return conf_fail(reader, "\"%.60s\" is not allowed; give true or false", text);
    *(bool *)value = chosen->value != 0;
    return true;
}

static json_t *write_bool(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_boolean(*(const bool *)value);
}

const struct conf_type conf_bool_type = {.parse = parse_bool, .write = write_bool};
