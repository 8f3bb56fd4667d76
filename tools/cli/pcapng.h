/*
 * Capture files of SCTP messages. The IP and SCTP headers are made up around the true addresses,
 * ports, stream and PPID, so that Wireshark picks its dissector whatever the stack was.
 */
#pragma once

#include "base/bytes.h"
#include "base/net.h"

struct captured {
    uint64_t unix_us;
    struct net_address source; /* the two are of one family */
    struct net_address destination;
    uint16_t source_port;
    uint16_t destination_port;
    uint32_t tag; /* the same for one direction of one association; not 0 */
    uint32_t ppid;
    uint16_t stream;
    struct bytes pdu;
};

/* Zeroed to start. */
struct pcapng {
    uint32_t tsn;
    uint16_t sequence;
};

/* These append to `out`. A message too long for one IP packet becomes several. */
void pcapng_begin(struct buffer *out);
void pcapng_add(struct pcapng *file, const struct captured *message, struct buffer *out);
