/* One node of a cluster: a real gateway with a key, and what it says of itself. */
#pragma once

#include "ipc/keys.h"
#include "tests/support/gateway.h"
#include "tools/sim/net.h"

struct node {
    const char *name;
    struct gateway *gateway;
    struct key_pair keys;
    struct sim_net *net; /* unless NULL, it runs while the node is waited for */
};

/* Makes the folder, with the key in "cluster.key". */
void node_open(struct node *node, const char *name);

/* Writes its henbgw.yaml as it stands: a key may hold what gateway_configure() takes for a port. */
void node_configure(struct node *node, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/*
 * Runs a command over the control socket. Returns its fields and lists, with "error" where it
 * failed or no gateway answered. Valid until the next call.
 */
const json_t *node_ask(struct node *node, const char *command);

/* The same, for a command that must succeed. */
const json_t *node_do(struct node *node, const char *command);

/* "" where there is no such text. */
const char *text_of(const json_t *result, const char *key);

/* These ask "show cluster". */
bool node_says(struct node *node, const char *key, const char *text);
bool node_affirms(struct node *node, const char *key);
uint64_t node_number(struct node *node, const char *key);

bool node_has_alarm(struct node *node, const char *name);

/* Whether the JSON of a command's result has this text. */
bool node_shows(struct node *node, const char *command, const char *text);

/* Until the standby has committed all that the active node had done before the call. */
void node_await_replication(struct node *active);

/* Lets the peers run a moment. Fails the test, naming `what`, once patience has run out. */
void node_pause(struct node *node, uint64_t *since_ms, const char *what);

#define NODE_WAIT(node, condition)                     \
    for (uint64_t waiting_since_ms = 0; !(condition);) \
    node_pause(node, &waiting_since_ms, #condition)
