/*
 * Every command of the table starts as a candidate. Each word strikes out those that cannot take
 * it, and moves the others on by one token of their syntax.
 */
#include "control/parse.h"

#include "control/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define MAX_TOKENS 24

struct token {
    char word[COMMAND_MAX_WORD];
    const struct argument_spec *argument; /* NULL for a keyword */
    bool opens;                           /* an option */
    bool closes;
    bool used;
};

struct candidate {
    bool alive;
    struct token tokens[MAX_TOKENS];
    size_t count;
    size_t required; /* tokens before the options */
    size_t next;     /* the token that must come next; `count` where an option or the end may */
};

struct matcher {
    struct candidate candidates[COMMAND_COUNT];
    struct command command;
    struct buffer line;
};

/* Copies the first of the space-separated `*list` and moves past it. False at the end. */
static bool take_word(const char **list, char word[COMMAND_MAX_WORD])
{
    const size_t length = strcspn(*list, " ");
    snprintf(word, COMMAND_MAX_WORD, "%.*s", (int)length, *list);
    *list += length + strspn(*list + length, " ");
    return length > 0;
}

static void read_syntax(struct candidate *candidate, const char *syntax)
{
    char word[COMMAND_MAX_WORD];
    bool in_options = false;
    while (candidate->count < MAX_TOKENS && take_word(&syntax, word)) {
        struct token *token = &candidate->tokens[candidate->count++];
        token->opens = word[0] == '[';
        token->closes = strchr(word, ']') != NULL;
        const char *name = word + token->opens;
        snprintf(token->word, sizeof token->word, "%.*s", (int)strcspn(name, "]"), name);
        token->argument = isupper((unsigned char)name[0]) ? argument_spec(token->word) : NULL;
        in_options |= token->opens;
        candidate->required += !in_options;
    }
    candidate->alive = true;
}

static bool may_come_next(const struct candidate *candidate, size_t index)
{
    const struct token *token = &candidate->tokens[index];
    return candidate->alive && (candidate->next < candidate->count ? index == candidate->next
                                                                   : token->opens && !token->used);
}

static bool may_end(const struct candidate *candidate)
{
    return candidate->alive && candidate->next == candidate->count;
}

static bool begins_with(const char *word, const char *prefix)
{
    return strncasecmp(word, prefix, strlen(prefix)) == 0;
}

static void suggest(suggestions *out, const char *word, const struct argument_spec *argument,
                    const char *help)
{
    VEC_EACH (earlier, *out) {
        if (strcmp(earlier->word, word) == 0 && earlier->argument == argument) {
            if (keyword_help(word) != NULL)
                earlier->help = keyword_help(word);
            return;
        }
    }
    struct suggestion suggestion = {.argument = argument, .help = help};
    snprintf(suggestion.word, sizeof suggestion.word, "%s", word);
    VEC_PUSH(*out, suggestion);
}

static void suggest_token(const struct token *token, const char *summary, const char *prefix,
                          suggestions *out)
{
    const struct argument_spec *argument = token->argument;
    if (argument != NULL && argument->choices != NULL) {
        char choice[COMMAND_MAX_WORD];
        for (const char *list = argument->choices; take_word(&list, choice);)
            if (begins_with(choice, prefix))
                suggest(out, choice, NULL, "");
    } else if (argument != NULL) {
        suggest(out, "", argument, argument->help);
    } else if (begins_with(token->word, prefix)) {
        const char *help = summary;
        if (token->opens)
            help = token->closes ? keyword_help(token->word) : token[1].argument->help;
        suggest(out, token->word, NULL, help != NULL ? help : "");
    }
}

static void suggest_all(const struct matcher *matcher, const char *prefix, suggestions *out)
{
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        const struct candidate *candidate = &matcher->candidates[id];
        const struct command_spec *spec = command_spec(id);
        const bool hidden = spec->kind == COMMAND_IS_INTERNAL && candidate->next == 0 &&
                            strcmp(candidate->tokens[0].word, prefix) != 0;
        for (size_t i = 0; i < candidate->count && !hidden; i++)
            if (may_come_next(candidate, i))
                suggest_token(&candidate->tokens[i], spec->summary, prefix, out);
    }
}

/* Fails with `problem`, followed by what begins with `prefix`. */
static bool fail_listing(const struct matcher *matcher, const char *problem, const char *prefix,
                         struct error *error)
{
    suggestions all = {0};
    suggest_all(matcher, prefix, &all);
    struct buffer list = {0};
    for (size_t i = 0; i < all.count; i++) {
        const struct suggestion *one = &all.items[i];
        const char *joint = i + 1 < all.count ? ", " : " or ";
        buffer_printf(&list, "%s%s", i > 0 ? joint : "",
                      one->argument != NULL ? one->argument->name : one->word);
    }
    if (all.count == 1 && all.items[0].argument != NULL)
        buffer_printf(&list, " (%s)", all.items[0].help);
    error_set(error, "%s; expected %s", problem, all.count > 0 ? buffer_text(&list) : "no more");
    buffer_free(&list);
    VEC_FREE(all);
    return false;
}

/*
 * What `typed` stands for: the word that it spells out, the only one that it begins, or else an
 * argument. Of "cell" and "cells" it is the one that fits whether more words follow or not.
 */
static const struct suggestion *choose(const suggestions *fits, const char *typed, bool last)
{
    const struct suggestion *words[2] = {NULL, NULL};
    const struct suggestion *argument = NULL;
    size_t word_count = 0;
    for (size_t i = 0; i < fits->count; i++) {
        const struct suggestion *fit = &fits->items[i];
        if (fit->argument != NULL)
            argument = fit;
        else if (strcasecmp(fit->word, typed) == 0)
            return fit;
        else if (*typed != '\0')
            words[word_count++ % 2] = fit;
    }
    if (word_count == 2 && last) {
        const bool first_longer = strlen(words[0]->word) > strlen(words[1]->word);
        const struct suggestion *plural = words[!first_longer], *singular = words[first_longer];
        const size_t length = strlen(singular->word);
        if (begins_with(plural->word, singular->word) && strcmp(plural->word + length, "s") == 0)
            return plural;
    }
    return word_count == 1 ? words[0] : word_count == 0 ? argument : NULL;
}

static bool has_choice(const char *choices, const char *word)
{
    char choice[COMMAND_MAX_WORD];
    while (choices != NULL && take_word(&choices, choice))
        if (strcmp(choice, word) == 0)
            return true;
    return false;
}

static bool token_takes(const struct token *token, const struct suggestion *chosen)
{
    if (chosen->argument != NULL)
        return token->argument == chosen->argument;
    return token->argument != NULL ? has_choice(token->argument->choices, chosen->word)
                                   : strcmp(token->word, chosen->word) == 0;
}

/* Returns the token that took the word, or NULL where the candidate is out. */
static const struct token *advance(struct candidate *candidate, const struct suggestion *chosen)
{
    for (size_t i = 0; i < candidate->count; i++) {
        struct token *token = &candidate->tokens[i];
        if (!may_come_next(candidate, i) || !token_takes(token, chosen))
            continue;
        token->used = true;
        candidate->next = token->closes || i + 1 == candidate->required ? candidate->count : i + 1;
        return token;
    }
    candidate->alive = false;
    return NULL;
}

static bool check_number(const struct argument_spec *argument, const char *text,
                         struct error *error)
{
    uint64_t value;
    if (argument == NULL || argument->max == 0 ||
        (text_parse_number(text, argument->max, &value) && value >= argument->min))
        return true;
    return error_set(error, "%s must be a number from %" PRIu64 " to %" PRIu64 ", not \"%.60s\"",
                     argument->name, argument->min, argument->max, text);
}

static void take(struct matcher *matcher, const struct suggestion *chosen, const char *typed)
{
    const char *text = chosen->argument != NULL ? typed : chosen->word;
    const struct token *taker = NULL;
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        const struct token *token = advance(&matcher->candidates[id], chosen);
        taker = token != NULL ? token : taker;
    }
    struct command *command = &matcher->command;
    if (taker != NULL && (taker->argument != NULL || taker->closes) &&
        command->value_count < COMMAND_MAX_VALUES) {
        struct command_value *value = &command->values[command->value_count++];
        memcpy(value->name, taker->word, sizeof value->name);
        value->text = memory_string(text);
    }
    buffer_printf(&matcher->line, "%s", matcher->line.size > 0 ? " " : "");
    words_quote(&matcher->line, text);
}

/* "sh cel 7": the plural would not take the next word, so the singular is meant. */
static const struct suggestion *choose_singular(const struct matcher *matcher,
                                                const suggestions *fits, const char *typed,
                                                const char *next)
{
    const struct suggestion *plural = choose(fits, typed, true);
    if (plural == NULL || fits->count != 2)
        return NULL;
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        struct candidate trial = matcher->candidates[id];
        if (advance(&trial, plural) == NULL)
            continue;
        for (size_t i = 0; i < trial.count; i++)
            if (may_come_next(&trial, i) && begins_with(trial.tokens[i].word, next))
                return plural;
    }
    return &fits->items[plural == &fits->items[0]];
}

static bool feed(struct matcher *matcher, const char *typed, const char *next, struct error *error)
{
    suggestions fits = {0};
    suggest_all(matcher, typed, &fits);
    const struct suggestion *chosen = choose(&fits, typed, next == NULL);
    if (chosen == NULL && next != NULL)
        chosen = choose_singular(matcher, &fits, typed, next);

    const bool good = chosen != NULL && check_number(chosen->argument, typed, error);
    char problem[128];
    if (good) {
        take(matcher, chosen, typed);
    } else if (chosen == NULL && fits.count > 0 && *typed != '\0') {
        snprintf(problem, sizeof problem, "\"%.60s\" is ambiguous", typed);
        fail_listing(matcher, problem, typed, error);
    } else if (chosen == NULL && matcher->line.size == 0) {
        error_set(error, "unknown command \"%.60s\"; \"help\" lists the commands", typed);
    } else if (chosen == NULL) {
        snprintf(problem, sizeof problem, "unexpected \"%.60s\"", typed);
        fail_listing(matcher, problem, "", error);
    }
    VEC_FREE(fits);
    return good;
}

static void matcher_free(struct matcher *matcher)
{
    command_free(&matcher->command);
    buffer_free(&matcher->line);
    free(matcher);
}

/* NULL where the words begin no command. */
static struct matcher *match(const char *const *words, size_t count, struct error *error)
{
    struct matcher *matcher = memory_new(1, sizeof *matcher);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        read_syntax(&matcher->candidates[id], command_spec(id)->syntax);
    for (size_t i = 0; i < count; i++) {
        if (!feed(matcher, words[i], i + 1 < count ? words[i + 1] : NULL, error)) {
            matcher_free(matcher);
            return NULL;
        }
    }
    return matcher;
}

/* COMMAND_COUNT where the words so far are no whole command. */
static enum command_id finished(const struct matcher *matcher)
{
    enum command_id id = 0;
    while (id < COMMAND_COUNT && !may_end(&matcher->candidates[id]))
        id++;
    return id;
}

bool command_parse(const char *const *words, size_t count, struct command *command,
                   struct error *error)
{
    struct matcher *matcher = match(words, count, error);
    if (matcher == NULL)
        return false;
    const enum command_id id = finished(matcher);
    if (id == COMMAND_COUNT) {
        fail_listing(matcher, "the command is incomplete", "", error);
    } else {
        *command = matcher->command;
        command->id = id;
        command->line = memory_string(buffer_text(&matcher->line));
        matcher->command = (struct command){0};
    }
    matcher_free(matcher);
    return id != COMMAND_COUNT;
}

void command_free(struct command *command)
{
    for (size_t i = 0; i < command->value_count; i++)
        free(command->values[i].text);
    free(command->line);
    *command = (struct command){0};
}

const char *command_text(const struct command *command, const char *name)
{
    for (size_t i = 0; i < command->value_count; i++)
        if (strcmp(command->values[i].name, name) == 0)
            return command->values[i].text;
    return NULL;
}

uint64_t command_number(const struct command *command, const char *name, uint64_t otherwise)
{
    const char *text = command_text(command, name);
    uint64_t value;
    return text != NULL && text_parse_number(text, UINT64_MAX, &value) ? value : otherwise;
}

bool command_suggest(const char *const *words, size_t count, const char *prefix, suggestions *out,
                     struct error *error)
{
    struct matcher *matcher = match(words, count, error);
    if (matcher == NULL)
        return false;
    suggest_all(matcher, prefix, out);
    const enum command_id id = finished(matcher);
    if (id != COMMAND_COUNT && *prefix == '\0')
        suggest(out, "", NULL, command_spec(id)->summary);
    matcher_free(matcher);
    return true;
}
