/* Matching words against the command table: to run them, and to say what may follow. */
#pragma once

#include "base/identity.h"
#include "base/memory.h"
#include "base/text.h"
#include "control/commands.h"

#define COMMAND_MAX_VALUES 8
#define COMMAND_MAX_WORD 128

struct command_value {
    char name[COMMAND_MAX_WORD]; /* an ARGUMENT, or the keyword of an option without one */
    char *text;                  /* a choice is spelled out */
};

struct command {
    enum command_id id;
    size_t value_count;
    struct command_value values[COMMAND_MAX_VALUES];
    char *line; /* with every keyword spelled out */
};

/* Keywords and choices may be abbreviated, in any letter case. Free the command on success. */
bool command_parse(const char *const *words, size_t count, struct command *command,
                   struct error *error);
void command_free(struct command *command);

/* By the name in the syntax: "CELL", or "hex" for an option alone. NULL where it was not given. */
const char *command_text(const struct command *command, const char *name);

/* For an argument that is a number, and so was checked. */
uint64_t command_number(const struct command *command, const char *name, uint64_t otherwise);

/* Something that may come next: a word, or else an argument, or else the end of the command. */
struct suggestion {
    char word[COMMAND_MAX_WORD];
    const struct argument_spec *argument;
    const char *help;
};

typedef VEC(struct suggestion) suggestions;

/* Appends what may follow `words` and begins with `prefix`. False where they begin no command. */
bool command_suggest(const char *const *words, size_t count, const char *prefix, suggestions *out,
                     struct error *error);
