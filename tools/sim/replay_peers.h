/*
 * The two ends of a replay. They use the simulator's associations and none of its logic, answer
 * what a gateway asks of its own accord, and hold all else for the step that waits for it.
 */
#pragma once

#include "s1proto/ue.h"
#include "tools/sim/replay.h"
#include "tools/sim/replay_plan.h"

struct arrival {
    uint32_t link;
    struct buffer octets;
};

struct replay_peers {
    struct sim_net *net;
    struct sim *sim;
    const struct conf *conf;
    struct replay_plan *plan;
    uint32_t timeout_ms;
    uint32_t mme_links[CONF_MAX_LOGICAL_ENBS];
    uint64_t reset_items[2]; /* that the gateway has sent to cells, and to the MME */
    VEC(struct arrival) arrivals;
    size_t next_arrival;
    struct aper_pdu in; /* the last that was awaited */
    struct buffer out;
};

/* Listens, waits for the gateway, and sets up the cells that the flow does not. */
bool replay_peers_open(struct replay_peers *peers, struct error *error);
void replay_peers_close(struct replay_peers *peers);

/* The cell's logical eNB, which is known to exist once the peers are open. */
const struct conf_logical_enb *replay_enb_of(const struct replay_peers *peers, uint32_t cell);

/* The link at the cell, or at the MME, that carries the cell's messages. */
uint32_t replay_link(const struct replay_peers *peers, uint32_t cell, bool at_mme);

/* Connects the cell, in place of any other of its id, and has its S1 Setup accepted. */
bool replay_set_up(struct replay_peers *peers, uint32_t cell, struct bytes request,
                   struct error *error);

bool replay_send(struct replay_peers *peers, uint32_t link, uint16_t stream, struct bytes pdu,
                 struct error *error);

/* Waits until `peers->in` is a message of that procedure on that link. Others of a UE fail. */
bool replay_await(struct replay_peers *peers, uint32_t link, uint8_t procedure,
                  struct error *error);

/* Waits until the gateway has reset so many connections in all at that side. */
bool replay_await_resets(struct replay_peers *peers, bool at_mme, uint64_t count,
                         struct error *error);
