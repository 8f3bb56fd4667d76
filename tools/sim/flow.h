/* An S1AP conversation between eNBs and MMEs, read from a capture or from a table. */
#pragma once

#include "base/identity.h"
#include "base/memory.h"
#include "base/text.h"

#define FLOW_MAX_ASSOCIATIONS 4096

struct flow_pdu {
    uint32_t association;
    bool uplink; /* from the eNB */
    uint16_t stream;
    uint64_t place; /* its line, or the frame that completed it */
    struct buffer octets;
};

/* Zeroed to start. */
struct flow {
    VEC(struct label) associations; /* the name of each one's eNB */
    VEC(struct flow_pdu) pdus;
    bool is_capture;
    uint64_t incomplete; /* DATA chunks that were cut short, or whose message never ended */
};

/*
 * Reads pcap or pcapng; or else rows of "from, to, stream, message, hex", separated by tabs, where
 * an MME's name begins with "mme". A flow without S1AP is a failure. Free it either way.
 */
bool flow_parse(struct bytes content, struct flow *flow, struct error *error);
bool flow_load(const char *path, struct flow *flow, struct error *error);
void flow_free(struct flow *flow);

/* "frame 12" or "line 12". */
struct label flow_place(const struct flow *flow, const struct flow_pdu *pdu);
