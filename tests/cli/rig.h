/*
 * A real gateway between simulated peers, and henbgw-cli beside it. The peers keep running while
 * the CLI does. Logical eNB "city" has TACs 1 and 2, MMEs mme-a and mme-b, and cells from
 * 001-01/home/0x100 ("cell-0") up.
 */
#pragma once

#include "tests/support/gateway.h"
#include "tests/support/test.h"
#include "tools/sim/net.h"

#define RIG_CELLS 4

struct rig {
    struct gateway *gateway;
    struct conf *conf;
    struct sim_net *net;
    struct sim *sim;
};

/* `extra` is added to the configuration. */
void rig_open(struct rig *rig, const char *extra);
void rig_configure(struct rig *rig, const char *extra);
void rig_close(struct rig *rig);

#define RIG_AWAIT(rig, condition)                                            \
    ck_assert_msg(SIM_NET_AWAIT((rig)->net, condition, GATEWAY_PATIENCE_MS), \
                  "gave up waiting for %s", #condition)

uint32_t rig_attach(struct rig *rig, uint32_t cell);

/* A program whose output and errors go to pipes, and are read only when asked for. */
struct child {
    pid_t pid;
    int pipes[2];
    struct buffer output;
    struct buffer errors;
    int status;
};

/* `input` may be NULL. The program is looked for on PATH. */
void child_start(struct child *child, const char *const *arguments, const char *input);

/* Reads what there is. True once the child has ended, and `status` is set. */
bool child_poll(struct child *child);

/* Without a rig: waits for the end, and returns the status. */
int child_wait(struct child *child);
void child_free(struct child *child);

/* The path of henbgw-cli. */
const char *rig_cli_path(void);

/* Starts henbgw-cli with one command line, in the gateway's folder. */
void rig_start_cli(struct rig *rig, struct child *child, bool json, const char *line);
int rig_await_child(struct rig *rig, struct child *child);

/* Runs a command with --json, which must give one document and that status. A new reference. */
json_t *rig_json(struct rig *rig, const char *line, int status);

/* Runs a command that must succeed, and returns a top-level number of its result, or 0. */
uint64_t rig_number(struct rig *rig, const char *line, const char *key);

/* The file's text; `path` may be relative to the checkout. The caller frees it. */
char *rig_read_file(const char *path);
