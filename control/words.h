/* A command line as words. Double quotes group; inside them, \" and \\ stand for " and \. */
#pragma once

#include "base/text.h"

#define WORDS_MAX 32
#define WORDS_MAX_LINE 4096

/* Not to be copied: `items` point into `text`. */
struct words {
    size_t count;
    const char *items[WORDS_MAX];
    bool quoted[WORDS_MAX];
    size_t last_start; /* where in the line the last word began */
    bool ends_in_word; /* no space follows the last word */
    bool in_quotes;    /* the last word lacks its closing quote */
    char text[2 * WORDS_MAX_LINE + 1];
};

/* A "|" outside quotes is a word of its own. False where the line is too long. */
bool words_split(struct words *words, const char *line, struct error *error);

/* Appends `word` so that words_split() reads it back as one. */
void words_quote(struct buffer *line, const char *word);
