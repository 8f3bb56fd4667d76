#include "tools/sim/options.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define DAY_MS 86400000
#define HELP_WIDTH 78

int options_fail(int status, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct buffer printable = {0};
    text_append_printable(&printable, text_bytes(text));
    fprintf(stderr, "henbgw-sim: %s\n", buffer_text(&printable));
    buffer_free(&printable);
    return status;
}

bool options_duration(const char *text, uint64_t *duration_ms)
{
    static const struct {
        const char *name;
        uint64_t ms;
    } units[] = {{"ms", 1}, {"s", 1000}, {"m", 60000}, {"h", 3600000}};
    char digits[16] = {0};
    const size_t length = strspn(text, "0123456789");
    memcpy(digits, text, MIN_OF(length, sizeof digits - 1));
    for (size_t i = 0; i < COUNT_OF(units) && length < sizeof digits; i++) {
        if (strcmp(text + length, units[i].name) == 0 &&
            text_parse_number(digits, DAY_MS / units[i].ms, duration_ms)) {
            *duration_ms *= units[i].ms;
            return true;
        }
    }
    return false;
}

void options_wrap(struct buffer *out, const char *text)
{
    while (*text != '\0') {
        size_t length = strlen(text);
        const char *space = length > HELP_WIDTH ? memrchr(text, ' ', HELP_WIDTH) : NULL;
        if (space != NULL)
            length = (size_t)(space - text);
        buffer_printf(out, "  %.*s\n", (int)length, text);
        text += length + (space != NULL);
    }
}

static void print_help(const struct command_line *line)
{
    struct buffer out = {0};
    buffer_printf(&out, "Usage: henbgw-sim %s\n\n%s\n\nOptions:\n", line->usage, line->about);
    for (const struct option_spec *option = line->options; option->name != NULL; option++) {
        char form[64];
        snprintf(form, sizeof form, "%s--%s %s", strcmp(option->name, "config") == 0 ? "-c, " : "",
                 option->name, option->value != NULL ? option->value : "");
        buffer_printf(&out, "  %-21s %s\n", form, option->help);
    }
    if (line->more_help != NULL)
        line->more_help(&out);
    fputs(buffer_text(&out), stdout);
    buffer_free(&out);
}

static const struct option_spec *find_option(const struct command_line *line, const char *word)
{
    if (strcmp(word, "-c") == 0)
        word = "--config";
    if (word[1] != '-')
        return NULL;
    const size_t length = strcspn(word + 2, "=");
    for (const struct option_spec *option = line->options; option->name != NULL; option++)
        if (strlen(option->name) == length && memcmp(option->name, word + 2, length) == 0)
            return option;
    return NULL;
}

static bool store(const struct option_spec *option, const char *value, void *field,
                  struct error *error)
{
    if (option->kind == OPTION_FLAG) {
        *(bool *)field = true;
        return value == NULL || error_set(error, "--%s takes no value", option->name);
    }
    if (value == NULL)
        return error_set(error, "--%s needs a value: %s", option->name, option->value);
    if (option->kind == OPTION_TEXT)
        *(const char **)field = value;
    if (option->kind == OPTION_TEXTS)
        VEC_PUSH(*(option_texts *)field, value);
    if (option->kind == OPTION_DURATION && !options_duration(value, field))
        return error_set(error, "--%s: \"%s\" is no duration of up to a day, such as 500ms or 10s",
                         option->name, value);
    if (option->kind == OPTION_NUMBER &&
        (!text_parse_number(value, option->max, field) || *(uint64_t *)field < option->min))
        return error_set(error, "--%s: \"%s\" is no number from %" PRIu64 " to %" PRIu64,
                         option->name, value, option->min, option->max);
    return true;
}

/* Takes the word at `*at`, and its value. `argv` ends with NULL. */
static bool take_word(const struct command_line *line, char **argv, int *at, void *settings,
                      const char **operand, struct error *error)
{
    const char *word = argv[*at];
    if (word[0] != '-' || word[1] == '\0') {
        if (operand == NULL || *operand != NULL)
            return error_set(error, "unexpected argument \"%s\"", word);
        *operand = word;
        return true;
    }
    const struct option_spec *option = find_option(line, word);
    if (option == NULL)
        return error_set(error, "unknown option \"%s\"", word);
    const char *equals = strchr(word, '=');
    const char *value = equals != NULL ? equals + 1 : NULL;
    if (value == NULL && option->kind != OPTION_FLAG)
        value = argv[++*at];
    return store(option, value, (char *)settings + option->offset, error);
}

bool options_parse(const struct command_line *line, int argc, char **argv, void *settings,
                   const char **operand, int *status)
{
    for (int i = 1; i < argc; i++) {
        struct error error;
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            print_help(line);
            *status = SIM_EXIT_HELD;
            return false;
        }
        if (!take_word(line, argv, &i, settings, operand, &error)) {
            *status =
                options_fail(SIM_EXIT_USAGE, "%s; see henbgw-sim %s --help", error.text, argv[0]);
            return false;
        }
    }
    return true;
}
