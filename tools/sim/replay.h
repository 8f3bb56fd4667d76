/*
 * Plays both ends of a flow through a gateway, one PDU at a time, and checks that each arrives
 * with nothing changed but the UE's ids, IEs 75 and 158, and a Target ID that names one of the
 * gateway's cells. Each association of the flow is a cell; its MMEs are played as one.
 */
#pragma once

#include "tools/sim/flow.h"
#include "tools/sim/net.h"

/* Appends a configuration that fits the flow: the udp stack on loopback, with these UDP ports. */
bool replay_write_conf(const struct flow *flow, uint16_t access_port, uint16_t mme_port,
                       struct buffer *yaml, struct error *error);

enum replay_verdict {
    REPLAY_RELAYED,    /* it arrived as it should */
    REPLAY_TERMINATED, /* it ends at the gateway, or is an answer that the gateway gives itself */
    REPLAY_SKIPPED,    /* it cannot be played */
    REPLAY_FAILED,
    REPLAY_VERDICT_COUNT,
};

struct replay_step {
    const struct flow_pdu *pdu;
    const char *message;
    enum replay_verdict verdict;
    const char *reason; /* empty unless skipped or failed */
};

struct replay_options {
    uint32_t timeout_ms; /* for each PDU, and for the gateway to connect */
    void (*on_step)(void *user, const struct replay_step *step); /* may be NULL */
    void *user;
};

struct replay_result {
    uint64_t verdicts[REPLAY_VERDICT_COUNT];
};

const char *replay_verdict_name(enum replay_verdict verdict);

/*
 * `net` is fresh, and `conf` is the gateway's. Stops at the first PDU that fails: then, and where
 * the peers cannot be set up, it is false.
 */
bool replay_run(struct sim_net *net, const struct conf *conf, const struct flow *flow,
                const struct replay_options *options, struct replay_result *result,
                struct error *error);
