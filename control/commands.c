#include "control/commands.h"

#include "base/memory.h"

#include <string.h>

#define TRACE_OPTIONS " [write FILE] [size MEGABYTES] [count COUNT] [for SECONDS] [hex]"

/* clang-format off */
static const struct command_spec command_specs[COMMAND_COUNT] = {
    [COMMAND_SHOW_STATUS] = {"show status", COMMAND_IS_QUERY,
        "The gateway at a glance"},
    [COMMAND_SHOW_LOGICAL_ENBS] = {"show logical-enbs", COMMAND_IS_QUERY,
        "The eNBs that the MMEs see"},
    [COMMAND_SHOW_MMES] = {"show mmes", COMMAND_IS_QUERY,
        "Each MME's state, and why it is not up"},
    [COMMAND_SHOW_MME] = {"show mme MME", COMMAND_IS_QUERY,
        "One MME, with its GUMMEIs and latest errors"},
    [COMMAND_SHOW_CELLS] = {
        "show cells [tac TAC] [name TEXT] [state STATE] [worker WORKER] [logical-enb LOGICAL-ENB]",
        COMMAND_IS_QUERY, "Connected cells"},
    [COMMAND_SHOW_CELL] = {"show cell CELL", COMMAND_IS_QUERY,
        "One cell, or why it is not connected"},
    [COMMAND_SHOW_BLOCKED] = {"show blocked", COMMAND_IS_QUERY,
        "Cells that the operator has blocked"},
    [COMMAND_SHOW_UES] = {"show ues [cell CELL] [mme MME] [worker WORKER]", COMMAND_IS_QUERY,
        "UEs, with their ids on both legs"},
    [COMMAND_SHOW_UE] = {"show ue UE", COMMAND_IS_QUERY,
        "One UE"},
    [COMMAND_SHOW_OVERLOAD] = {"show overload", COMMAND_IS_QUERY,
        "Overloaded MMEs, their throttled cells, and shedding"},
    [COMMAND_SHOW_WORKERS] = {"show workers", COMMAND_IS_QUERY,
        "The workers and their load"},
    [COMMAND_SHOW_RECOVERY] = {"show recovery", COMMAND_IS_QUERY,
        "Restarts, checkpoint lag and the overload-stop timer"},
    [COMMAND_SHOW_CLUSTER] = {"show cluster", COMMAND_IS_QUERY,
        "This node's role and epoch, its peer, and the lag"},
    [COMMAND_SHOW_COUNTERS] = {"show counters", COMMAND_IS_QUERY,
        "Messages, drops, events and relay latency"},
    [COMMAND_SHOW_ALARMS] = {"show alarms", COMMAND_IS_QUERY,
        "What needs attention now"},
    [COMMAND_SHOW_CONFIG] = {"show config", COMMAND_IS_QUERY,
        "Every setting in force"},
    [COMMAND_SHOW_ERRORS] = {"show errors [peer TEXT] [count COUNT]", COMMAND_IS_QUERY,
        "The latest refused setups and bad PDUs"},
    [COMMAND_SHOW_X2_PEERS] = {"show x2 peers", COMMAND_IS_QUERY,
        "The eNBs at the X2 gateway"},
    [COMMAND_SHOW_X2_GNBS] = {"show x2 gnbs", COMMAND_IS_QUERY,
        "The en-gNBs, their cells and their overload"},
    [COMMAND_SHOW_X2_PATHS] = {"show x2 paths", COMMAND_IS_QUERY,
        "The S1-U paths that en-gNBs have reported"},
    [COMMAND_SHOW_IU] = {"show iu", COMMAND_IS_QUERY,
        "The Iu links, and the cuts in force"},

    [COMMAND_DRAIN_MME] = {"drain mme MME", COMMAND_IS_ACTION,
        "Give an MME only the UEs that name it"},
    [COMMAND_RESUME_MME] = {"resume mme MME", COMMAND_IS_ACTION,
        "Give a drained MME its share of new UEs again"},
    [COMMAND_BLOCK_CELL] = {"block cell CELL", COMMAND_IS_ACTION,
        "Disconnect a cell, and refuse it from now on"},
    [COMMAND_UNBLOCK_CELL] = {"unblock cell CELL", COMMAND_IS_ACTION,
        "Admit a blocked cell again"},
    [COMMAND_RESET_CELL] = {"reset cell CELL", COMMAND_IS_ACTION,
        "Reset a cell's UEs, at the cell and at their MMEs"},
    [COMMAND_DISCONNECT_CELL] = {"disconnect cell CELL", COMMAND_IS_ACTION,
        "Abort a cell's association; it may come back"},
    [COMMAND_RELEASE_UE] = {"release ue UE", COMMAND_IS_ACTION,
        "Ask a UE's MME to release it"},
    [COMMAND_START_OVERLOAD] = {"start overload MME [action ACTION] [percent PERCENT]",
        COMMAND_IS_ACTION, "Act as if an MME had sent OVERLOAD START"},
    [COMMAND_STOP_OVERLOAD] = {"stop overload MME", COMMAND_IS_ACTION,
        "Act as if an MME had sent OVERLOAD STOP"},
    [COMMAND_SEND_IU_OVERLOAD] = {
        "send iu-overload IU-LINK SIDE [steps STEPS] [domain DOMAIN] [delay-tolerant]",
        COMMAND_IS_ACTION, "Send a RANAP OVERLOAD to the RNCs or to the core"},
    [COMMAND_RESTART_WORKER] = {"restart worker WORKER", COMMAND_IS_ACTION,
        "Restart one worker"},
    [COMMAND_RESTART_CHECKPOINT] = {"restart checkpoint", COMMAND_IS_ACTION,
        "Restart the checkpoint process"},
    [COMMAND_RESTART_MANAGER] = {"restart manager", COMMAND_IS_ACTION,
        "Restart the manager; associations survive on the kernel stack only"},
    [COMMAND_RESTART_ALL] = {"restart all", COMMAND_IS_ACTION,
        "Restart every process in turn, as for an upgrade"},
    [COMMAND_SET_LOG_LEVEL] = {"set log-level LEVEL", COMMAND_IS_ACTION,
        "Change how much is logged"},
    [COMMAND_CLEAR_COUNTERS] = {"clear counters", COMMAND_IS_ACTION,
        "Zero the counters, and empty the list of errors"},
    [COMMAND_RELOAD] = {"reload", COMMAND_IS_ACTION,
        "Apply the configuration file, and report what changed"},

    [COMMAND_CLUSTER_PROMOTE] = {"cluster promote", COMMAND_IS_ACTION,
        "Make this node the active one"},
    [COMMAND_CLUSTER_DEMOTE] = {"cluster demote", COMMAND_IS_ACTION,
        "Make this node the standby"},
    [COMMAND_CLUSTER_SWITCHOVER] = {"cluster switchover", COMMAND_IS_ACTION,
        "Bring the standby up to date, and hand over to it"},
    [COMMAND_CLUSTER_CHECK] = {"cluster check", COMMAND_IS_QUERY,
        "The health check for keepalived"},
    [COMMAND_CLUSTER_KEYGEN] = {"cluster keygen [write KEY-FILE]", COMMAND_IS_LOCAL,
        "Make a node's pair of keys"},

    [COMMAND_MONITOR] = {"monitor [count COUNT]", COMMAND_IS_LOCAL,
        "A live view of rates, MMEs, overload and workers"},
    [COMMAND_TRACE_CELL] = {"trace cell CELL" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "A cell's messages, and those of its UEs on both legs"},
    [COMMAND_TRACE_UE] = {"trace ue UE" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "A UE's messages on both legs"},
    [COMMAND_TRACE_MME] = {"trace mme MME" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "An MME's messages, and those of its UEs on both legs"},
    [COMMAND_TRACE_X2] = {"trace x2 [peer X2-PEER]" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "X2AP messages: all, an eNB's, or an en-gNB's on both legs"},
    [COMMAND_TRACE_IU] = {"trace iu [link IU-LINK]" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "M3UA messages on both legs: all, or one link's"},
    [COMMAND_TRACE_ALL] = {"trace all" TRACE_OPTIONS, COMMAND_IS_TRACE,
        "Every message"},

    [COMMAND_HELP] = {"help", COMMAND_IS_LOCAL, "List the commands"},
    [COMMAND_EXIT] = {"exit", COMMAND_IS_LOCAL, "Leave the shell"},
    [COMMAND_QUIT] = {"quit", COMMAND_IS_LOCAL, "Leave the shell"},
    [COMMAND_COMPLETE] = {"complete ARGUMENT TEXT", COMMAND_IS_INTERNAL,
        "The values of an argument that begin with a text"},
};

static const struct argument_spec argument_specs[] = {
    {.name = "ACTION", .help = "An overload action; by default reject-rrc-cr-signalling",
     .choices = "reject-non-emergency-mo-dt reject-rrc-cr-signalling "
                "permit-emergency-sessions-and-mobile-terminated-services-only "
                "permit-high-priority-sessions-and-mobile-terminated-services-only "
                "reject-delay-tolerant-access "
                "permit-high-priority-sessions-and-exception-reporting-and-mobile-terminated-"
                "services-only "
                "not-accept-mo-data-or-delay-tolerant-access-from-CP-CIoT"},
    {.name = "ARGUMENT", .help = "The name of an argument"},
    {.name = "CELL", .help = "A cell's id, such as 001-01/home/0x101, its name, or its IP address",
     .from_gateway = true},
    {.name = "COUNT", .help = "Stop after this many", .min = 1, .max = UINT32_MAX},
    {.name = "DOMAIN", .help = "A CN domain", .choices = "cs ps"},
    {.name = "FILE", .help = "Write a pcapng file, which must not exist yet"},
    {.name = "IU-LINK", .help = "An Iu link's name", .from_gateway = true},
    {.name = "KEY-FILE", .help = "Write the secret key to this new file, and do not show it"},
    {.name = "LEVEL", .help = "The least that is logged", .choices = "error warn info debug"},
    {.name = "LOGICAL-ENB", .help = "A logical eNB's name", .from_gateway = true},
    {.name = "MEGABYTES", .help = "The file's limit in MiB; by default 100", .min = 1,
     .max = 1 << 20},
    {.name = "MME", .help = "An MME's name, or LOGICAL-ENB/NAME for one of its associations",
     .from_gateway = true},
    {.name = "PERCENT", .help = "The share of cells; by default overload.default_percent",
     .min = 1, .max = 100},
    {.name = "SECONDS", .help = "Stop after this many seconds", .min = 1, .max = UINT32_MAX},
    {.name = "SIDE", .help = "Who is to get it", .choices = "core rnc"},
    {.name = "STATE", .help = "A cell's state", .choices = "connecting setting-up up throttled"},
    {.name = "STEPS", .help = "The Number of Steps; by default none, which means one", .min = 1,
     .max = 16},
    {.name = "TAC", .help = "A tracking area code", .max = UINT16_MAX},
    {.name = "TEXT", .help = "Text to look for, in any letter case"},
    {.name = "UE", .help = "A UE's id, as show ues gives it", .max = UINT32_MAX},
    {.name = "WORKER", .help = "A worker's number, from 0", .max = UINT8_MAX, .from_gateway = true},
    {.name = "X2-PEER", .help = "An eNB's id, or an en-gNB's name", .from_gateway = true},
};

static const struct {
    const char *keyword;
    const char *help;
} keywords[] = {
    {"delay-tolerant", "Ask for a cut of delay-tolerant traffic alone"},
    {"cluster", "Roles and keys of a redundant pair"},
    {"hex", "Show each message's octets too"},
    {"restart", "Start a process anew from the program now on disk"},
    {"show", "Show the gateway's state"},
    {"trace", "Follow messages live, or write them to a file"},
    {"x2", "The X2 gateway and the EN-DC proxy"},
};
/* clang-format on */

const struct command_spec *command_spec(enum command_id id)
{
    return &command_specs[id];
}

const struct argument_spec *argument_spec_at(size_t index)
{
    return index < COUNT_OF(argument_specs) ? &argument_specs[index] : NULL;
}

const struct argument_spec *argument_spec(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(argument_specs); i++)
        if (strcmp(argument_specs[i].name, name) == 0)
            return &argument_specs[i];
    return NULL;
}

const char *keyword_help(const char *keyword)
{
    for (size_t i = 0; i < COUNT_OF(keywords); i++)
        if (strcmp(keywords[i].keyword, keyword) == 0)
            return keywords[i].help;
    return NULL;
}
