/* Captures: capture.c peels frames down to SCTP packets, and reassembly.c makes a flow of those. */
#pragma once

#include "base/net.h"
#include "tools/sim/flow.h"

/* By its magic number. */
bool capture_is(struct bytes content);
bool capture_parse(struct bytes content, struct flow *flow, struct error *error);

struct capture_packet {
    uint64_t frame;
    struct net_address source;
    struct net_address destination;
    struct bytes payload;
};

/* What is left from `offset` on; nothing if that is past the end. */
static inline struct bytes capture_skip(struct bytes octets, size_t offset)
{
    return offset < octets.size ? (struct bytes){octets.data + offset, octets.size - offset}
                                : (struct bytes){octets.data, 0};
}

/* A big-endian number of up to 4 octets; 0 if it is past the end. */
static inline uint32_t capture_number(struct bytes octets, size_t offset, size_t size)
{
    uint32_t value = 0;
    for (size_t i = 0; offset + size <= octets.size && i < size; i++)
        value = value << 8 | octets.data[offset + i];
    return value;
}

struct reassembly;

struct reassembly *reassembly_new(struct flow *flow);

/* `packet->payload` may or may not be SCTP. */
void reassembly_add(struct reassembly *reassembly, const struct capture_packet *packet);

/* Tells eNBs from MMEs, and frees. False where there were too many associations. */
bool reassembly_finish(struct reassembly *reassembly);
