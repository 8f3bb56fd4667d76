/* What may be typed next, for Tab and for "?". */
#pragma once

#include "control/words.h"
#include "tools/cli/cli.h"

struct hint {
    char *text;
    const char *help;
    bool is_word; /* it can be typed as it is, unlike "CELL" and "<Enter>" */
};

struct hints {
    VEC(struct hint) all;
    bool truncated; /* the gateway has more values than it sent */
};

/* For the last word of `words`, or for the next where a space follows that. Free them after. */
bool hints_find(const struct cli *cli, const struct words *words, struct hints *hints,
                struct error *error);
void hints_show(const struct hints *hints, struct view *view);
void hints_free(struct hints *hints);

/* Whether the word is a "|" outside quotes. */
bool words_is_pipe(const struct words *words, size_t index);
