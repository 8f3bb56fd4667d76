/*
 * Runs the simulator's core over SCTP, on a libuv loop of its own. One per process.
 *
 *     struct sim_net *net = sim_net_open_for(conf, NULL, &error);
 *     struct sim *sim = sim_net_core(net);
 *     sim_add_mmes_of(sim, conf, NULL);
 *     sim_net_listen_all(net, &error);
 *     sim_add_cells_of(sim, conf, 10, NULL);
 *     sim_net_run_until_ready(net, 30000);
 *     uint32_t ue = sim_attach_at(sim, 0);
 *     sim_net_run_until_agreed(net, 30000);
 *
 * The peers live only while the loop runs, so wait for other things inside SIM_NET_AWAIT().
 */
#pragma once

#include "base/clock.h"
#include "sctp/assoc.h"
#include "tools/sim/actions.h"
#include "tools/sim/load.h"
#include "tools/sim/views.h"

struct sim_net_options {
    struct sim_options sim;
    struct assoc_stack_options stack;
    struct net_endpoint gateway; /* where cells connect */
    struct net_endpoint local;   /* where from; may be zeroed */
    /* Behind a bare relay: an MME's association carries many eNBs, each under its own PPID. */
    bool trunked;
    size_t mme_queue_size; /* sets an MME's SCTP windows too, see assoc_service; 0: 256 MiB */
};

#define SIM_NET_MAX_TRUNKED (1U << 20) /* the PPIDs on a trunk are below this */

struct sim_net;

/* The stack, its settings and the access address of a gateway's configuration. */
struct sim_net_options sim_net_options_of(const struct conf *conf);

/* NULL on failure. */
struct sim_net *sim_net_open(const struct sim_net_options *options, struct error *error);

/* The two above in one. `options` may be NULL. */
struct sim_net *sim_net_open_for(const struct conf *conf, const struct sim_options *options,
                                 struct error *error);

/* Aborts all associations, and frees the core too. */
void sim_net_close(struct sim_net *net);

struct sim *sim_net_core(struct sim_net *net);
uv_loop_t *sim_net_loop(struct sim_net *net);

/* Why a cell last could not even begin to connect; empty if that never happened. */
const char *sim_net_connect_error(const struct sim_net *net);

/* How many associations have ended in this way, without those that the simulator ended. */
uint64_t sim_net_ends(const struct sim_net *net, enum assoc_end why);

/* The MME accepts associations at its endpoint. */
bool sim_net_listen(struct sim_net *net, uint32_t mme, struct error *error);
bool sim_net_listen_all(struct sim_net *net, struct error *error);

/* The MME aborts its associations, and accepts none until sim_net_listen(). */
void sim_net_stop_mme(struct sim_net *net, uint32_t mme);

/* The link's peer stops reading, as behind a path with the wrong MTU. */
void sim_net_pause(struct sim_net *net, uint32_t link, bool paused);

/* These are false where the time ran out first. */
bool sim_net_run_until_ready(struct sim_net *net, uint32_t limit_ms); /* sim_cells_ready() */

/* Until quiet, and cells and MMEs agree on which UEs exist. */
bool sim_net_run_until_agreed(struct sim_net *net, uint32_t limit_ms);

void sim_net_run_for(struct sim_net *net, uint32_t duration_ms);

/* One turn of the loop. False once `deadline_ms`, by clock_monotonic_ms(), has passed. */
bool sim_net_turn(struct sim_net *net, uint64_t deadline_ms);

/* Runs until an expression holds, and gives its last value. */
#define SIM_NET_AWAIT(net, expression, limit_ms)                                   \
    __extension__({                                                                \
        const uint64_t await_until_ms = clock_monotonic_ms() + (limit_ms);         \
        bool await_holds;                                                          \
        while (!(await_holds = (expression)) && sim_net_turn(net, await_until_ms)) \
            ;                                                                      \
        await_holds;                                                               \
    })
