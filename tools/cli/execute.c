/* From a command line to its output and exit status. */
#include "tools/cli/exchange.h"
#include "tools/cli/hints.h"

#include <stdio.h>
#include <string.h>

#define HELP_COLUMN 30

struct job {
    struct words words;
    struct command command;
    struct printer printer;
    struct buffer filter_texts[PRINTER_MAX_FILTERS];
    struct error error;
};

static enum reply_status run_remote(struct cli *cli, const struct command *command,
                                    struct view *view, struct error *error)
{
    return exchange(cli, command->line, view, NULL, error);
}

static enum reply_status run_exit(struct cli *cli, const struct command *command, struct view *view,
                                  struct error *error)
{
    (void)command, (void)view, (void)error;
    cli->done = true;
    return REPLY_OK;
}

static void print_help_line(struct printer *printer, const struct command_spec *spec)
{
    const size_t length = strcspn(spec->syntax, "[");
    const size_t width = length + (spec->syntax[length] != '\0' ? 3 : 0);
    printer_printf(printer, "%.*s%s", (int)length, spec->syntax, width > length ? "..." : "");
    printer_pad(printer, HELP_COLUMN - MIN_OF(width, HELP_COLUMN - 2));
    printer_put(printer, STYLE_PLAIN, spec->summary);
    printer_end_line(printer);
}

static enum reply_status run_help(struct cli *cli, const struct command *command, struct view *view,
                                  struct error *error)
{
    (void)command, (void)error;
    if (cli->json)
        view->list(view, &(struct view_list){.key = "commands"});
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        const struct command_spec *spec = command_spec(id);
        if (spec->kind != COMMAND_IS_INTERNAL && cli->json)
            view_give_row(view,
                          json_pack("{ss ss}", "syntax", spec->syntax, "summary", spec->summary));
        else if (spec->kind != COMMAND_IS_INTERNAL)
            print_help_line(view->printer, spec);
    }
    if (!cli->json) {
        printer_printf(view->printer, "\nWords may be shortened. \"?\" says what may follow, and "
                                      "\"| include TEXT\" picks lines.");
        printer_end_line(view->printer);
    }
    return REPLY_OK;
}

/* The commands that are more than one exchange with the gateway. */
static cli_runner *runner_of(enum command_id id)
{
    static cli_runner *const runners[COMMAND_COUNT] = {
        [COMMAND_RESTART_WORKER] = cli_restart,
        [COMMAND_RESTART_CHECKPOINT] = cli_restart,
        [COMMAND_RESTART_MANAGER] = cli_restart,
        [COMMAND_RESTART_ALL] = cli_restart,
        [COMMAND_CLUSTER_KEYGEN] = cli_keygen,
        [COMMAND_MONITOR] = cli_monitor,
        [COMMAND_HELP] = run_help,
        [COMMAND_EXIT] = run_exit,
        [COMMAND_QUIT] = run_exit,
    };
    if (command_spec(id)->kind == COMMAND_IS_TRACE)
        return cli_trace;
    return runners[id] != NULL ? runners[id] : run_remote;
}

static size_t next_pipe(const struct words *words, size_t from)
{
    while (from < words->count && !words_is_pipe(words, from))
        from++;
    return from;
}

/* The words from `first` up to `end` follow a "|". */
static bool parse_filter(struct job *job, size_t first, size_t end)
{
    const char *verb = first < end ? job->words.items[first] : "";
    const bool exclude = strncasecmp("exclude", verb, strlen(verb)) == 0;
    if (end - first < 2 || *verb == '\0' ||
        (!exclude && strncasecmp("include", verb, strlen(verb)) != 0))
        return error_set(&job->error, "after \"|\", expected include TEXT or exclude TEXT");
    if (job->printer.filter_count == PRINTER_MAX_FILTERS)
        return error_set(&job->error, "a command has at most %d filters", PRINTER_MAX_FILTERS);
    struct buffer *text = &job->filter_texts[job->printer.filter_count];
    for (size_t i = first + 1; i < end; i++)
        buffer_printf(text, "%s%s", i > first + 1 ? " " : "", job->words.items[i]);
    job->printer.filters[job->printer.filter_count++] = (struct filter){exclude, buffer_text(text)};
    return true;
}

static bool parse(struct job *job)
{
    const struct words *words = &job->words;
    if (words->in_quotes)
        return error_set(&job->error, "a closing quote is missing");
    for (size_t i = 0; i < words->count; i++)
        if (strchr(words->items[i], '\n') != NULL)
            return error_set(&job->error, "a command cannot have a line break inside a word");
    for (size_t at = next_pipe(words, 0); at < words->count; at = next_pipe(words, at + 1))
        if (!parse_filter(job, at + 1, next_pipe(words, at + 1)))
            return false;
    return command_parse(words->items, next_pipe(words, 0), &job->command, &job->error);
}

/* A line that ends in "?" asks what may stand there. */
static bool strip_question(struct job *job, const char *line)
{
    const struct words *words = &job->words;
    const char *mark = strrchr(line, '?');
    if (mark == NULL || mark[1 + strspn(mark + 1, " \t\r\n")] != '\0' || words->in_quotes)
        return false;
    struct buffer before = {0};
    buffer_append(&before, line, (size_t)(mark - line));
    words_split(&job->words, buffer_text(&before), &job->error);
    buffer_free(&before);
    return true;
}

static enum reply_status answer_question(struct cli *cli, struct job *job, struct view *view)
{
    struct hints hints;
    if (!hints_find(cli, &job->words, &hints, &job->error))
        return REPLY_USAGE;
    hints_show(&hints, view);
    hints_free(&hints);
    return REPLY_OK;
}

static struct view *open_view(const struct cli *cli, struct job *job)
{
    if (cli->json)
        return view_json(&job->printer);
    return job->command.line != NULL && job->command.id == COMMAND_SHOW_CONFIG
               ? view_yaml(&job->printer)
               : view_text(&job->printer);
}

static enum reply_status finish(struct job *job, struct view *view, enum reply_status status)
{
    struct buffer why = {0};
    if (status != REPLY_OK)
        text_append_printable(&why, text_bytes(job->error.text));
    view->end(view, status != REPLY_OK ? buffer_text(&why) : NULL);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == REPLY_OK) {
        buffer_printf(&why, "cannot write the output");
        status = REPLY_FAILED;
    }
    if (status != REPLY_OK)
        fprintf(stderr, "error: %s\n", buffer_text(&why));
    buffer_free(&why);

    for (size_t i = 0; i < PRINTER_MAX_FILTERS; i++)
        buffer_free(&job->filter_texts[i]);
    printer_free(&job->printer);
    command_free(&job->command);
    free(job);
    return status;
}

enum reply_status cli_execute(struct cli *cli, const char *line)
{
    const char first = line[strspn(line, " \t\r\n")];
    if ((first == '\0' || first == '#') && strlen(line) <= WORDS_MAX_LINE)
        return REPLY_OK;
    struct job *job = memory_new(1, sizeof *job);
    job->printer.colour = cli->colour;
    const bool split = words_split(&job->words, line, &job->error);
    const bool asks = split && strip_question(job, line);
    const bool parsed = split && !asks && parse(job);

    struct view *view = open_view(cli, job);
    enum reply_status status = REPLY_USAGE;
    if (asks)
        status = answer_question(cli, job, view);
    else if (parsed)
        status = runner_of(job->command.id)(cli, &job->command, view, &job->error);
    return finish(job, view, status);
}
