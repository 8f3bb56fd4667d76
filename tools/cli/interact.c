/* The shell on a terminal: libedit, with Tab, "?" and a history. */
#include "tools/cli/exchange.h"
#include "tools/cli/hints.h"
#include "tools/cli/interrupt.h"

#include <errno.h>
#include <histedit.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define HISTORY_LINES 1000
#define HISTORY_FILE ".henbgw_history"

static char *prompt(EditLine *editor)
{
    (void)editor;
    static char text[] = "henbgw> ";
    return text;
}

static struct cli *cli_of(EditLine *editor)
{
    void *cli = NULL;
    el_get(editor, EL_CLIENTDATA, &cli);
    return cli;
}

/* Splits the line up to the cursor, which `line` then holds. */
static bool read_words(EditLine *editor, struct buffer *line, struct words *words)
{
    const LineInfo *info = el_line(editor);
    struct error ignored;
    buffer_append(line, info->buffer, (size_t)(info->cursor - info->buffer));
    return words_split(words, buffer_text(line), &ignored);
}

static void print_in_columns(const struct hints *hints)
{
    struct winsize window = {0};
    size_t width = 1;
    for (size_t i = 0; i < hints->all.count; i++)
        if (hints->all.items[i].is_word)
            width = MAX_OF(width, printer_width(hints->all.items[i].text) + 2);
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    const size_t across = MAX_OF((window.ws_col > 0 ? window.ws_col : 80U) / width, 1);
    size_t shown = 0;
    for (size_t i = 0; i < hints->all.count; i++) {
        const char *text = hints->all.items[i].text;
        if (hints->all.items[i].is_word)
            printf("%s%s%*s", shown++ % across == 0 ? "\n" : "", text,
                   (int)(width - printer_width(text)), "");
    }
    puts(hints->truncated ? "\n..." : "");
}

/* Puts what all the words begin with into `common`. Returns how many words there are. */
static size_t find_common(const struct hints *hints, struct buffer *common)
{
    size_t count = 0;
    for (size_t i = 0; i < hints->all.count; i++) {
        const uint8_t *text = (const uint8_t *)hints->all.items[i].text;
        if (!hints->all.items[i].is_word)
            continue;
        if (count++ == 0)
            buffer_printf(common, "%s", hints->all.items[i].text);
        size_t same = 0;
        while (same < common->size && common->data[same] == text[same])
            same++;
        while (same > 0 && (text[same] & 0xc0) == 0x80)
            same--;
        common->size = same;
    }
    return count;
}

/* False where the terminal's locale has no way to write the word. */
static bool replace_word(EditLine *editor, const char *typed, const char *word, bool whole)
{
    struct buffer text = {0};
    words_quote(&text, word);
    if (whole)
        buffer_printf(&text, " ");
    else if (text.data[0] == '"')
        text.size--; /* the quote stays open for the rest */
    const bool writable = mbstowcs(NULL, buffer_text(&text), 0) != (size_t)-1;
    if (writable) {
        el_deletestr(editor, (int)mbstowcs(NULL, typed, 0));
        el_insertstr(editor, buffer_text(&text));
    }
    buffer_free(&text);
    return writable;
}

static unsigned char on_help(EditLine *editor, wint_t key)
{
    struct buffer line = {0};
    struct words words;
    const bool split = read_words(editor, &line, &words);
    const bool literal = split && words.in_quotes;
    if (literal && key == '?') {
        el_insertstr(editor, "?");
    } else if (!literal) {
        struct cli for_people = *cli_of(editor);
        for_people.json = false;
        puts(key == '?' ? "?" : "");
        buffer_printf(&line, "?");
        cli_execute(&for_people, buffer_text(&line));
    }
    buffer_free(&line);
    return literal ? CC_REFRESH : CC_REDISPLAY;
}

static unsigned char complete(EditLine *editor, const char *line, const struct words *words,
                              const struct hints *hints)
{
    const bool begun = words->ends_in_word && !words_is_pipe(words, words->count - 1);
    const size_t typed_size = begun ? strlen(words->items[words->count - 1]) : 0;
    struct buffer common = {0};
    const size_t count = find_common(hints, &common);
    unsigned char outcome = CC_REDISPLAY;
    if (count == 0) {
        outcome = on_help(editor, '\t');
    } else if (!hints->truncated && (count == 1 || common.size > typed_size) &&
               replace_word(editor, begun ? line + words->last_start : "", buffer_text(&common),
                            count == 1)) {
        outcome = CC_REFRESH;
    } else {
        print_in_columns(hints);
    }
    buffer_free(&common);
    return outcome;
}

static unsigned char on_tab(EditLine *editor, wint_t key)
{
    (void)key;
    struct buffer line = {0};
    struct words words;
    struct hints hints;
    struct error ignored;
    unsigned char outcome = CC_REFRESH_BEEP;
    if (read_words(editor, &line, &words) && hints_find(cli_of(editor), &words, &hints, &ignored)) {
        outcome = complete(editor, buffer_text(&line), &words, &hints);
        hints_free(&hints);
    }
    buffer_free(&line);
    return outcome;
}

static EditLine *open_editor(struct cli *cli, History *lines)
{
    EditLine *editor = el_init("henbgw-cli", stdin, stdout, stderr);
    if (editor == NULL)
        return NULL;
    el_set(editor, EL_CLIENTDATA, cli);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(editor, EL_PROMPT, prompt);
    el_set(editor, EL_HIST, history, lines);
    /* The narrow form of this call leaks its strings. */
    el_wset(editor, EL_ADDFN, L"complete", L"Complete the word", on_tab);
    el_wset(editor, EL_ADDFN, L"help", L"Say what may follow", on_help);
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", NULL);
    el_set(editor, EL_BIND, "\033[3~", "ed-delete-next-char", NULL);
    el_source(editor, NULL);
    el_set(editor, EL_BIND, "^I", "complete", NULL);
    el_set(editor, EL_BIND, "?", "help", NULL);
    return editor;
}

static void greet(const struct cli *cli)
{
    json_t *status;
    struct error error;
    if (exchange_collect(cli, "show status", &status, &error) == REPLY_OK)
        printf("henbgw %s, %s. Tab completes, \"?\" helps, \"exit\" leaves.\n",
               member_text(status, "version"), member_text(status, "state"));
    else
        fprintf(stderr, "error: %s\n", error.text);
    json_decref(status);
}

/* NULL at the end of the input, and "" after Ctrl-C. */
static const char *read_line(EditLine *editor)
{
    int size;
    interrupt_catch(INTERRUPT_BREAKS_READS);
    const char *line = el_gets(editor, &size);
    if (line != NULL)
        return line;
    putchar('\n');
    return size < 0 && errno == EINTR ? "" : NULL;
}

enum reply_status cli_interact(struct cli *cli)
{
    History *lines = history_init();
    HistEvent event;
    EditLine *editor = lines != NULL ? open_editor(cli, lines) : NULL;
    if (editor == NULL) {
        fputs("error: cannot set up the terminal\n", stderr);
        return REPLY_FAILED;
    }
    struct buffer path = {0};
    if (getenv("HOME") != NULL)
        buffer_printf(&path, "%s/" HISTORY_FILE, getenv("HOME"));
    history(lines, &event, H_SETSIZE, HISTORY_LINES);
    history(lines, &event, H_SETUNIQUE, 1);
    history(lines, &event, H_LOAD, buffer_text(&path));
    greet(cli);

    for (const char *line; !cli->done && !interrupt_is_final() && (line = read_line(editor));) {
        if (line[strspn(line, " \t\n")] == '\0')
            continue;
        history(lines, &event, H_ENTER, line);
        history(lines, &event, H_SAVE, buffer_text(&path));
        interrupt_catch(INTERRUPT_RESUMES_CALLS);
        cli_execute(cli, line);
    }
    el_end(editor);
    history_end(lines);
    buffer_free(&path);
    return REPLY_OK;
}
