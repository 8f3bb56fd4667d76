/* What the subcommands x2, endc and iu share: each plays stages, and reports a line for each. */
#pragma once

#include "tools/sim/options.h"
#include "tools/sim/x2_iu_peers.h"

struct play {
    const char *config;
    const char *name; /* of the relay; NULL for the first */
    uint64_t count;
    uint64_t timeout_ms;
    bool json;

    const struct conf *conf;
    struct bare_net *net;
    struct buffer out;
    json_t *stages;
};

/* The rows that end each table of options. */
#define PLAY_OPTIONS                                \
    {"config",                                      \
     "FILE",                                        \
     OPTION_TEXT,                                   \
     offsetof(struct play, config),                 \
     0,                                             \
     0,                                             \
     "the running gateway's configuration"},        \
        {"timeout",                                 \
         "TIME",                                    \
         OPTION_DURATION,                           \
         offsetof(struct play, timeout_ms),         \
         0,                                         \
         0,                                         \
         "the longest wait for the gateway (30s)"}, \
        {"json",                                    \
         NULL,                                      \
         OPTION_FLAG,                               \
         offsetof(struct play, json),               \
         0,                                         \
         0,                                         \
         "the result as one JSON object"},          \
    {                                               \
        0                                           \
    }

struct play_script {
    struct command_line line;
    uint64_t default_count;
    /* Whether the configuration has what is to be played. */
    bool (*fits)(const struct play *play, struct error *error);
    /* On failure the reason is in `play->net->error`. */
    bool (*run)(struct play *play);
};

/* Returns the exit status. */
int play_command(const struct play_script *script, int argc, char **argv);

/* Reports a stage. `figures` is an object of numbers, whose reference is taken over. */
void play_report(struct play *play, const char *stage, json_t *figures);
