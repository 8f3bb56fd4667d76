/*
 * Two nodes with the shipped keepalived files, between simulated cells and MMEs, each in a network
 * namespace. All three are on the access LAN and on the core LAN, which carries VRRP and
 * replication. The cells and MMEs run in this process, whenever it waits for something.
 */
#pragma once

#include "tests/cluster/node.h"
#include "tests/support/netns.h"
#include "tests/support/test.h"

#define SITE_CELLS 20
#define SITE_UES 20 /* two at each of the first ten cells; the other cells are idle */

struct host {
    struct node node;
    struct netns *netns;
    unsigned number;
    pid_t keepalived;
};

struct site {
    struct netns *access;
    struct netns *core;
    struct netns *peers;
    struct host hosts[2];
    struct node *a; /* the two hosts' nodes */
    struct node *b;
    struct conf *conf;
    struct sim_net *net;
    struct sim *sim;
    struct sim_cell_config cell_model;
};

struct site_plan {
    bool without_b;        /* it is neither started nor waited for */
    bool b_wins_ties;      /* between equal VRRP priorities; else `a` does */
    bool forgetful_cells;  /* they do not agree to UE Retention Information */
    const char *more_conf; /* for both nodes; may be NULL */
};

/* Adds the test, or says why it cannot run here. */
void site_add_test(TCase *tests, const TTest *test);

/* Returns with `a` active, `b` its standby, every cell set up, and SITE_UES UEs replicated. */
void site_open(struct site *site, struct site_plan plan);
void site_close(struct site *site);

/* Starts the node's gateway unless it runs, and its keepalived. */
void site_boot(struct node *node);

/* As by a power cut: no packet leaves any more, and every process is gone. */
void site_kill(struct site *site, struct node *node);

/* Both LANs drop the node's frames, or pass them again. It keeps its carrier. */
void site_isolate(struct site *site, struct node *node, bool isolated);

struct host *site_host(struct node *node);
bool site_holds_addresses(struct node *node);

/* Until the node is active, with both MMEs and every cell. */
void site_await_service(struct site *site, struct node *node);

/* Until `standby` follows `active`, in its epoch, and without the addresses. */
void site_await_pair(struct node *active, struct node *standby);

/* The first SITE_UES UEs each still reach their MME, a new one attaches, and no PDU went astray. */
void site_check_ues_kept(struct site *site);
void site_check_attach(struct site *site);
