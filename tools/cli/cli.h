/* henbgw-cli: what its parts share. */
#pragma once

#include "control/parse.h"
#include "tools/cli/view.h"

struct cli {
    const char *conf_path;
    char *run_dir; /* NULL where the file could not be read, and `conf_error` says why */
    struct error conf_error;
    unsigned timeout_s; /* for the gateway's next line */
    bool json;
    bool colour;
    bool done; /* the operator said "exit" */
};

/* Runs a command line, shows its result or its error, and returns its exit status. */
enum reply_status cli_execute(struct cli *cli, const char *line);

/* The shell on a terminal, until "exit" or Ctrl-D. */
enum reply_status cli_interact(struct cli *cli);

/* Runs one command into `view`, which the caller then ends. `error` says why it failed. */
typedef enum reply_status cli_runner(struct cli *cli, const struct command *command,
                                     struct view *view, struct error *error);

cli_runner cli_monitor, cli_trace, cli_restart, cli_keygen;
