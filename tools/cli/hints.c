#include "tools/cli/hints.h"

#include "tools/cli/exchange.h"

#include <string.h>

#define COMPLETION_TIMEOUT_S 2

static void add(struct hints *hints, const char *text, const char *help, bool is_word)
{
    VEC_EACH (earlier, hints->all)
        if (earlier->is_word == is_word && strcmp(earlier->text, text) == 0)
            return;
    VEC_PUSH(hints->all, (struct hint){memory_string(text), help, is_word});
}

/* Without a gateway there are just no values to offer. */
static void add_values(const struct cli *cli, const char *argument, const char *prefix,
                       struct hints *hints)
{
    struct cli impatient = *cli;
    struct buffer line = {0};
    struct error ignored;
    json_t *result;
    impatient.timeout_s = COMPLETION_TIMEOUT_S;
    buffer_printf(&line, "complete %s ", argument);
    words_quote(&line, prefix);
    exchange_collect(&impatient, buffer_text(&line), &result, &ignored);
    const json_t *values = json_object_get(result, "values");
    for (size_t i = 0; i < json_array_size(values); i++)
        add(hints, member_text(json_array_get(values, i), "value"), argument, true);
    hints->truncated |= json_array_size(values) >= COMMAND_MAX_OFFERS;
    json_decref(result);
    buffer_free(&line);
}

static void add_filters(size_t words_after_pipe, const char *prefix, struct hints *hints)
{
    const size_t length = strlen(prefix);
    if (words_after_pipe > 0)
        add(hints, "TEXT", argument_spec("TEXT")->help, false);
    if (words_after_pipe == 0 && strncasecmp("include", prefix, length) == 0)
        add(hints, "include", "Only the lines that have a text", true);
    if (words_after_pipe == 0 && strncasecmp("exclude", prefix, length) == 0)
        add(hints, "exclude", "Only the lines that lack a text", true);
}

bool words_is_pipe(const struct words *words, size_t index)
{
    return !words->quoted[index] && strcmp(words->items[index], "|") == 0;
}

bool hints_find(const struct cli *cli, const struct words *words, struct hints *hints,
                struct error *error)
{
    const bool begun = words->ends_in_word && !words_is_pipe(words, words->count - 1);
    const size_t count = words->count - begun;
    const char *prefix = begun ? words->items[count] : "";
    *hints = (struct hints){0};
    for (size_t i = count; i-- > 0;) {
        if (words_is_pipe(words, i)) {
            add_filters(count - i - 1, prefix, hints);
            return true;
        }
    }
    suggestions next = {0};
    if (!command_suggest(words->items, count, prefix, &next, error))
        return false;
    VEC_EACH (one, next) {
        if (one->argument != NULL)
            add(hints, one->argument->name, one->help, false);
        else
            add(hints, one->word[0] != '\0' ? one->word : "<Enter>", one->help,
                one->word[0] != '\0');
        if (one->argument != NULL && one->argument->from_gateway)
            add_values(cli, one->argument->name, prefix, hints);
    }
    VEC_FREE(next);
    return hints->all.count > 0 || error_set(error, "nothing here begins with \"%.60s\"", prefix);
}

void hints_show(const struct hints *hints, struct view *view)
{
    view->list(view, &(struct view_list){"next", "next help", NULL});
    for (size_t i = 0; i < hints->all.count; i++)
        view_give_row(view, json_pack("{ss ss}", "next", hints->all.items[i].text, "help",
                                      hints->all.items[i].help));
    if (hints->truncated)
        view_give_field(view, "result", json_string("There are more; type their beginning."));
}

void hints_free(struct hints *hints)
{
    VEC_EACH (hint, hints->all)
        free(hint->text);
    VEC_FREE(hints->all);
}
