/* A flow of the simulator's own, and captures of it in the forms that the readers take. */
#pragma once

#include "tools/sim/flow.h"

/* Two cells set up; UEs attach, hand over, switch path, are paged and reset. One PDU is long. */
void recording_make(struct flow *flow);

struct capture_form {
    uint16_t link_type; /* as in the file: 0, 1, 101, 113 or 276 */
    bool pcapng;
    bool vlan;
    bool ipv6;
    bool udp;
    bool bundles;         /* a SACK and another protocol's DATA stand before each chunk */
    bool retransmits;     /* each packet is there twice, and fragments come last one first */
    bool fragments_ip;    /* in place of SCTP's own fragments */
    uint32_t snap_length; /* 0: none */
};

void recording_write(const struct flow *flow, const struct capture_form *form, struct buffer *file);
