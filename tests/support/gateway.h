/*
 * The real henbgw and its children, run from a temporary folder. A call that cannot do its job
 * fails the test and prints the gateway's log. The processes and the folder go when the test's
 * process ends, however it ends.
 */
#pragma once

#include "base/bytes.h"

#include <jansson.h>
#include <sys/types.h>

/* Only a hang reaches it. */
#define GATEWAY_PATIENCE_MS 60000

/* The least that a gateway needs, for gateway_configure(). Nothing answers on the MME's port. */
#define GATEWAY_BARE_CONF                                             \
    "workers: 2\n"                                                    \
    "sctp: {stack: udp}\n"                                            \
    "access: {address: 127.0.0.1, port: 36412, udp_port: @access@}\n" \
    "logical_enbs:\n"                                                 \
    "  - {name: city, plmn: 001-01, enb_id: 0x101, tacs: [1],\n"      \
    "     mmes: [{name: mme-a, address: 127.0.0.1, udp_port: @mme@}]}\n"

struct gateway;

/* Makes the folder, and starts nothing. */
struct gateway *gateway_new(void);

/* Kills what still runs, and removes the folder. */
void gateway_free(struct gateway *gateway);

/* A port that is free for TCP and UDP and that no other test has. The same for the same name. */
uint16_t gateway_port(struct gateway *gateway, const char *name);

/*
 * Writes the folder's henbgw.yaml, also under a running gateway. Each "@NAME@" (letters, digits,
 * '_' and '-') becomes gateway_port(NAME). Where the text names no `state_dir` or `run_dir`, they
 * are "state" and "run" in the folder. Where it has no `overload`, a slow machine sheds nothing.
 */
void gateway_configure(struct gateway *gateway, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Later starts happen in this network namespace, given as a file such as /proc/PID/ns/net. */
void gateway_set_netns(struct gateway *gateway, const char *path);

/* Later starts run the henbgw of this folder in place of the build's. */
void gateway_set_binaries(struct gateway *gateway, const char *folder);

/* Starts henbgw and returns at once. One that has ended may be started again. */
void gateway_spawn(struct gateway *gateway);

/* Until it tells systemd's socket that it is ready. Its MMEs need not be up by then. */
void gateway_wait_ready(struct gateway *gateway);

/* gateway_new(), gateway_configure(), gateway_spawn() and gateway_wait_ready(). */
struct gateway *gateway_start(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Returns henbgw's exit status, or 128 plus the signal that ended it. */
int gateway_wait_exit(struct gateway *gateway);

/* Sends SIGTERM. Checks for exit status 0, and that the log has no sanitizer's report. */
void gateway_stop(struct gateway *gateway);

/* gateway_stop() and gateway_free(). */
void gateway_finish(struct gateway *gateway);

const char *gateway_folder(const struct gateway *gateway);
const char *gateway_conf_path(const struct gateway *gateway);

/* `process` is "henbgw", "gwmgr", "checkpoint" or "sessmgr.N". 0 while there is none. */
pid_t gateway_pid(struct gateway *gateway, const char *process);

/* Waits until there is such a process, and signals it. Returns its pid. */
pid_t gateway_kill(struct gateway *gateway, const char *process, int signal);

/* Waits until the process has a pid other than `old`, and returns it. */
pid_t gateway_wait_successor(struct gateway *gateway, const char *process, pid_t old);

/* All that every start has logged so far. Valid until the next call for this gateway. */
const char *gateway_log(struct gateway *gateway);
size_t gateway_log_count(struct gateway *gateway, const char *text);
void gateway_wait_log(struct gateway *gateway, const char *text);

/* Whether henbgw has sent this line, such as "WATCHDOG=1", to systemd's socket since it started. */
bool gateway_notified(struct gateway *gateway, const char *line);

/*
 * Runs henbgw-cli -c FILE with the words of `command`, which are split at spaces. Appends its
 * standard output and error to `output`, and returns its exit status.
 */
int gateway_cli_run(struct gateway *gateway, const char *command, struct buffer *output);

/* The same with --json. It must exit 0. Returns a new reference. */
json_t *gateway_cli(struct gateway *gateway, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Sleeps a moment. Fails the test, naming `what`, once GATEWAY_PATIENCE_MS have passed. */
void gateway_pause(struct gateway *gateway, uint64_t *since_ms, const char *what);

/* Evaluates `condition` until it holds. */
#define GATEWAY_WAIT(gateway, condition)               \
    for (uint64_t waiting_since_ms = 0; !(condition);) \
    gateway_pause(gateway, &waiting_since_ms, #condition)
