#include "control/words.h"

#include <string.h>

#define SPACES " \t\r\n"

/* Copies the word at `at` to `*out`, and returns where it ends. */
static const char *read_word(struct words *words, const char *at, char **out)
{
    if (*at == '|') {
        *(*out)++ = '|';
        return at + 1;
    }
    for (; *at != '\0' && (words->in_quotes || strchr(SPACES "|", *at) == NULL); at++) {
        if (*at == '"') {
            words->in_quotes = !words->in_quotes;
            words->quoted[words->count] = true;
            continue;
        }
        if (words->in_quotes && at[0] == '\\' && (at[1] == '"' || at[1] == '\\'))
            at++;
        *(*out)++ = *at;
    }
    return at;
}

bool words_split(struct words *words, const char *line, struct error *error)
{
    words->count = words->last_start = 0;
    words->ends_in_word = words->in_quotes = false;
    if (strlen(line) > WORDS_MAX_LINE)
        return error_set(error, "a command has at most %d characters", WORDS_MAX_LINE);
    char *out = words->text;
    for (const char *at = line + strspn(line, SPACES); *at != '\0'; at += strspn(at, SPACES)) {
        if (words->count == WORDS_MAX)
            return error_set(error, "a command has at most %d words", WORDS_MAX);
        words->items[words->count] = out;
        words->quoted[words->count] = false;
        words->last_start = (size_t)(at - line);
        at = read_word(words, at, &out);
        *out++ = '\0';
        words->count++;
        words->ends_in_word = *at == '\0';
    }
    return true;
}

void words_quote(struct buffer *line, const char *word)
{
    if (*word != '\0' && *word != '#' && strpbrk(word, SPACES "|\"?") == NULL) {
        buffer_printf(line, "%s", word);
        return;
    }
    buffer_printf(line, "\"");
    for (; *word != '\0'; word++)
        buffer_printf(line, "%s%c", *word == '"' || *word == '\\' ? "\\" : "", *word);
    buffer_printf(line, "\"");
}
