/*
 * The one table of the operator's commands. It drives parsing, abbreviations, completion, help and
 * the manual page. To add a command: an id here, a row in commands.c, a handler in
 * gwmgr/control/tables.c, and a row in docs/cli.md.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An answer to COMMAND_COMPLETE with this many values may lack some. */
#define COMMAND_MAX_OFFERS 200

enum command_id {
    COMMAND_SHOW_STATUS,
    COMMAND_SHOW_LOGICAL_ENBS,
    COMMAND_SHOW_MMES,
    COMMAND_SHOW_MME,
    COMMAND_SHOW_CELLS,
    COMMAND_SHOW_CELL,
    COMMAND_SHOW_BLOCKED,
    COMMAND_SHOW_UES,
    COMMAND_SHOW_UE,
    COMMAND_SHOW_OVERLOAD,
    COMMAND_SHOW_WORKERS,
    COMMAND_SHOW_RECOVERY,
    COMMAND_SHOW_CLUSTER,
    COMMAND_SHOW_COUNTERS,
    COMMAND_SHOW_ALARMS,
    COMMAND_SHOW_CONFIG,
    COMMAND_SHOW_ERRORS,
    COMMAND_SHOW_X2_PEERS,
    COMMAND_SHOW_X2_GNBS,
    COMMAND_SHOW_X2_PATHS,
    COMMAND_SHOW_IU,

    COMMAND_DRAIN_MME,
    COMMAND_RESUME_MME,
    COMMAND_BLOCK_CELL,
    COMMAND_UNBLOCK_CELL,
    COMMAND_RESET_CELL,
    COMMAND_DISCONNECT_CELL,
    COMMAND_RELEASE_UE,
    COMMAND_START_OVERLOAD,
    COMMAND_STOP_OVERLOAD,
    COMMAND_SEND_IU_OVERLOAD,
    COMMAND_RESTART_WORKER,
    COMMAND_RESTART_CHECKPOINT,
    COMMAND_RESTART_MANAGER,
    COMMAND_RESTART_ALL,
    COMMAND_SET_LOG_LEVEL,
    COMMAND_CLEAR_COUNTERS,
    COMMAND_RELOAD,

    COMMAND_CLUSTER_PROMOTE,
    COMMAND_CLUSTER_DEMOTE,
    COMMAND_CLUSTER_SWITCHOVER,
    COMMAND_CLUSTER_CHECK,
    COMMAND_CLUSTER_KEYGEN,

    COMMAND_MONITOR,
    COMMAND_TRACE_CELL,
    COMMAND_TRACE_UE,
    COMMAND_TRACE_MME,
    COMMAND_TRACE_X2,
    COMMAND_TRACE_IU,
    COMMAND_TRACE_ALL,

    COMMAND_HELP,
    COMMAND_EXIT,
    COMMAND_QUIT,
    COMMAND_COMPLETE,
    COMMAND_COUNT,
};

enum command_kind {
    COMMAND_IS_QUERY,
    COMMAND_IS_ACTION,   /* logged with the caller's user id */
    COMMAND_IS_TRACE,    /* logged too; its syntax ends in TRACE_OPTIONS */
    COMMAND_IS_LOCAL,    /* the CLI runs it itself: see tools/cli/execute.c */
    COMMAND_IS_INTERNAL, /* what the CLI asks of the gateway on its own; never offered */
};

struct command_spec {
    /*
     * Keywords and ARGUMENTS, then options in any order, each "[keyword]" or "[keyword ARGUMENT]".
     * Every argument is named in argument_specs[], and stands in one syntax once.
     */
    const char *syntax;
    enum command_kind kind;
    const char *summary;
};

struct argument_spec {
    const char *name;
    const char *help;
    const char *choices; /* separated by spaces; NULL unless it is one of a few words */
    uint64_t min;        /* a number, where `max` is not 0 */
    uint64_t max;
    bool from_gateway; /* the gateway completes it: see completers[] in gwmgr/control/tables.c */
};

const struct command_spec *command_spec(enum command_id id);

/* NULL past the last, and for an unknown name. */
const struct argument_spec *argument_spec_at(size_t index);
const struct argument_spec *argument_spec(const char *name);

/* Help for keywords that begin several commands ("show"), and for options without an argument. */
const char *keyword_help(const char *keyword);
