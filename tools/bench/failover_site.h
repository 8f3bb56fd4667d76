/*
 * Two nodes under the shipped keepalived files, and a host for the simulated peers, in network
 * namespaces that have no names and no way out. They go when this process lets go of them.
 */
#pragma once

#include "conf/conf.h"
#include "tools/bench/family.h"

#define SITE_NODES 2

struct site_node {
    int netns;
    struct path folder;
    pid_t gateway;
    pid_t keepalived;
};

struct site {
    int home; /* these are namespaces, or -1 */
    int lans;
    int peers;
    struct site_node nodes[SITE_NODES];
    struct conf *conf; /* of the first node */
};

/* NULL where a site can be made; else why not. */
const char *site_unavailable(void);

/* Leaves this process in the peers' namespace. Close the site after a failure too. */
bool site_open(struct site *site, struct error *error);
void site_close(struct site *site, bool show_logs);

bool site_boot(struct site *site, size_t node, struct error *error);

/* As by a power cut: its links go down, and its processes end without a word. */
bool site_kill(struct site *site, size_t node, struct error *error);

/* Whether the node's "show cluster" has this text on the wire, such as "\"role\":\"active\"". */
bool site_says(const struct site *site, size_t node, const char *text);
