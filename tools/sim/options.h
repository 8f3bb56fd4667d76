/* The command line of henbgw-sim: each subcommand is a table of options and a function. */
#pragma once

#include "base/memory.h"
#include "base/text.h"

enum {
    SIM_EXIT_HELD = 0,
    SIM_EXIT_FAILED = 1, /* a check failed, or the peers could not be played */
    SIM_EXIT_USAGE = 2,
};

typedef VEC(const char *) option_texts;

/* The type of an option's field. */
enum option_kind {
    OPTION_FLAG,     /* bool */
    OPTION_NUMBER,   /* uint64_t, from `min` to `max` */
    OPTION_DURATION, /* uint64_t, in ms */
    OPTION_TEXT,     /* const char * */
    OPTION_TEXTS,    /* option_texts: it may be given again */
};

struct option_spec {
    const char *name;  /* without its dashes; "config" is also -c. NULL ends the table */
    const char *value; /* its name in the help */
    enum option_kind kind;
    size_t offset;
    uint64_t min;
    uint64_t max;
    const char *help;
};

struct command_line {
    const char *usage; /* "replay FILE [OPTION...]" */
    const char *about;
    const struct option_spec *options;
    void (*more_help)(struct buffer *out); /* may be NULL */
};

/*
 * Fills `settings` from the words after argv[0], and `operand`, unless NULL, from the one word that
 * is no option. False, with the exit status, once it has printed the help or an error.
 */
bool options_parse(const struct command_line *line, int argc, char **argv, void *settings,
                   const char **operand, int *status);

/* "250ms", "2s", "5m", "1h"; at most a day. */
bool options_duration(const char *text, uint64_t *duration_ms);

/* Prints "henbgw-sim: ..." on standard error, and returns `status`. */
int options_fail(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Appends `text` in indented lines of at most 80 columns. */
void options_wrap(struct buffer *out, const char *text);

/* The subcommands. */
int load_command(int argc, char **argv);
int replay_command(int argc, char **argv);
int x2_command(int argc, char **argv);
int endc_command(int argc, char **argv);
int iu_command(int argc, char **argv);
