/*
 * The real cores of the manager and its workers, a store in memory and the simulator's peers, in
 * one thread on a fake clock. Nothing moves but inside world_run() and world_wait().
 *
 *     struct world *world = world_start(4, NULL, NULL, WORLD_CONF);
 *     uint32_t ue = sim_attach_at(world->sim, 0);
 *     world_run(world);
 *     world_finish(world);
 *
 * A link is named as the simulator names it: a cell's number, or what sim_mme_link() gives.
 */
#pragma once

#include "gwmgr/core/actions.h"
#include "gwmgr/core/state.h"
#include "sessmgr/sessmgr.h"
#include "tests/support/memory_store.h"
#include "tests/support/test.h"
#include "tools/sim/actions.h"
#include "tools/sim/load.h"
#include "tools/sim/views.h"

/* One logical eNB with two MMEs. Add top-level keys behind it. */
#define WORLD_CONF                                                                  \
    "sctp: {stack: udp}\n"                                                          \
    "access: {address: 127.0.0.1}\n"                                                \
    "logical_enbs:\n"                                                               \
    "  - name: city\n"                                                              \
    "    plmn: 001-01\n"                                                            \
    "    enb_id: 0x101\n"                                                           \
    "    tacs: [1, 2]\n"                                                            \
    "    mmes:\n"                                                                   \
    "      - {name: mme-a, address: 127.0.0.1, udp_port: 9901, retain_ues: true}\n" \
    "      - {name: mme-b, address: 127.0.0.1, udp_port: 9902, retain_ues: true}\n"

#define WORLD_PLMN 0x00f110U

/* Links of world_connect_raw() count up from here. */
#define WORLD_RAW_LINK 0x40000000U

struct world_pdu {
    uint32_t link;
    bool from_gateway;
    bool urgent;
    uint16_t stream;
    uint64_t time_ms;
    struct buffer octets;
};

struct world_frames {
    VEC(struct buffer) frames;
    size_t first;
};

struct world_worker {
    struct world *world;
    uint32_t index;
    struct sessmgr *core; /* NULL while it is dead */
    uint64_t incarnation;
    Ipc__Fate fate;
    bool stalled; /* it reads nothing */
    struct world_frames inbox;
    struct world_frames outbox;
};

struct world_wire;
struct world_transit;

struct world {
    struct conf *conf;
    struct sim *sim;
    struct gwmgr *core; /* NULL while the manager is dead */
    struct world_worker workers[CONF_MAX_WORKERS];
    struct memory_store store;
    uint64_t now_ms;
    struct buffer log;

    /* For a test to set. */
    bool capturing;               /* adds every PDU of both legs to `captured` */
    bool store_stalled;           /* the checkpoint process reads nothing */
    size_t queued;                /* what every association reports as queued */
    uint64_t unreachable_mmes;    /* a bit for each of the simulator's MMEs: connections fail */
    struct net_address cell_from; /* where the next cells connect from */
    /* Called before each step of a worker or the store, and may kill either. */
    void (*interfere)(struct world *world, void *user);
    /* Whether an event makes its worker fault. */
    bool (*is_poison)(const struct record *event, void *user);
    void (*tap)(const struct gwmgr_tap *tap, void *user);
    void *user;

    VEC(struct world_pdu) captured;
    uint64_t transcript; /* a digest of all that the gateway sent, overload messages apart */

    VEC(struct world_wire *) wires;
    struct hashmap wire_index;
    VEC(struct world_transit) to_gateway;
    VEC(struct world_transit) to_peers;
    uint32_t raw_links;
    uint32_t worker_count;
    uint64_t store_incarnation;
    uint64_t store_report_at_ms;
    struct world_frames store_inbox;
    struct world_frames store_outbox;
    bool poisoned;
    VEC(Ipc__UeView) listed; /* by world_ues(); `state` is owned */
    uint32_t list_cursor;
};

/* A gateway that has started, with no peers yet. `options` may be NULL. */
struct world *world_new(const struct sim_options *options, const char *yaml);

/*
 * world_new(), the MMEs of the configuration and `cells` cells, all set up. The models may be NULL:
 * see sim_add_cells_of() and sim_add_mmes_of().
 */
struct world *world_start(uint32_t cells, const struct sim_cell_config *cell,
                          const struct sim_mme_config *mme, const char *yaml);

void world_free(struct world *world);

/* Checks that the simulator found no fault, and world_check_agreement(); then frees. */
void world_finish(struct world *world);

/* Checks that the gateway, the cells and the MMEs hold the same UEs. */
void world_check_agreement(struct world *world);

/* Delivers everything that is on its way, and all that comes of it. No time passes. */
void world_run(struct world *world);

/* One hop: peers to the gateway, through its processes, and back. False if nothing moved. */
bool world_round(struct world *world);

/* The first part of a round: the manager reads, and does not flush. */
bool world_deliver_to_gateway(struct world *world);

/* Lets time pass, tick by tick. */
void world_wait(struct world *world, uint32_t duration_ms);

/* Lets one tick pass, and runs nothing. */
void world_tick(struct world *world);

/* Until every cell that is not stopped is set up. */
void world_wait_ready(struct world *world);

void world_reconfigure(struct world *world, const char *yaml);

/* The gateway's own records. These fail the test where there is none. */
struct cell *world_cell(struct world *world, uint32_t cell);
struct mme *world_mme(struct world *world, const char *name);

/* Asks the workers for all their UEs, into `listed`. Returns how many. */
size_t world_ues(struct world *world);

size_t world_log_count(struct world *world, const char *text);

/* Raw PDUs. */

/* An association to the gateway with no simulated cell behind it. */
uint32_t world_connect_raw(struct world *world);

/* As if the link's peer had sent it. */
void world_send(struct world *world, uint32_t link, uint16_t stream, uint32_t ppid,
                struct bytes pdu);

/* While muted, what the gateway sends on the link is captured but never reaches the simulator. */
void world_mute(struct world *world, uint32_t link, bool muted);

/* Ends the association, and tells both ends. */
void world_cut(struct world *world, uint32_t link);

/* The same while the manager is dead, so that the next does not adopt it. */
void world_abort_at_gateway(struct world *world, uint32_t link);
bool world_is_up(struct world *world, uint32_t link);
bool world_is_paused(struct world *world, uint32_t link);

/* Empties `captured`, and captures from now on. */
void world_capture(struct world *world);

/* Writes a line for each captured PDU to standard error. */
void world_print(const struct world *world);

/* Of the captured PDUs that the gateway sent on the link; SIM_NONE for any link. */
size_t world_sent(const struct world *world, uint32_t link, enum s1ap_procedure procedure,
                  enum aper_kind kind);

/* The last of them, or NULL. */
const struct world_pdu *world_last_sent(const struct world *world, uint32_t link,
                                        enum s1ap_procedure procedure, enum aper_kind kind);

/* Processes. */

/* The manager still gets the first `surviving` frames that it had sent. */
void world_kill_worker(struct world *world, uint32_t index, Ipc__Fate fate, size_t surviving);
void world_revive_worker(struct world *world, uint32_t index);

/* Both of the above, and world_run(). */
void world_restart_worker(struct world *world, uint32_t index, Ipc__Fate fate);

/* What it had not committed, and had not reported, is lost. */
void world_restart_store(struct world *world);

/* One step of the checkpoint process, also while it is stalled. False if it had nothing to do. */
bool world_step_store(struct world *world);

/* Associations survive as on the kernel's stack, or end as on the others. */
void world_kill_manager(struct world *world, bool associations_survive);
void world_revive_manager(struct world *world);

/* Quiesces, and runs until all is committed. */
void world_quiesce(struct world *world);
