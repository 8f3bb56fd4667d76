/* SCCP (ITU-T Q.713): the messages that open and refuse connections, and the connectionless ones.
 */
#pragma once

#include "base/bytes.h"

#define SCCP_SSN_RANAP 142
#define SCCP_END_USER_CONGESTION 1 /* a refusal cause */

/* With these limits, the one-octet pointers of a message reach all its parts. */
#define SCCP_MAX_ADDRESS 32
#define SCCP_MAX_DATA 255

enum sccp_type {
    SCCP_CR = 0x01,
    SCCP_CREF = 0x03,
    SCCP_UDT = 0x09,
    SCCP_XUDT = 0x11,
    SCCP_LUDT = 0x13,
};

/* It points into the octets that were read. A part that is absent is empty. */
struct sccp_message {
    enum sccp_type type;
    uint32_t reference; /* CR: the source local reference; CREF: the destination's */
    uint8_t cause;      /* CREF */
    struct bytes called;
    struct bytes calling;
    struct bytes data;
};

/* False for any other type, and for a segment of a longer message. */
bool sccp_read(struct bytes octets, struct sccp_message *message);

/* Appends a CR of class 2, a CREF, or for any other type a UDT of class 0. */
void sccp_build(const struct sccp_message *message, struct buffer *out);

/* Whether an address names no subsystem but RANAP. */
bool sccp_may_be_ranap(struct bytes address);

struct sccp_address {
    uint8_t size;
    uint8_t octets[SCCP_MAX_ADDRESS];
};

/* RANAP at a point code; one of over 14 bits is left to the routing label. */
struct sccp_address sccp_ranap_address(uint32_t point);

/* False, with nothing changed, where `octets` is empty or too long. */
bool sccp_address_set(struct sccp_address *address, struct bytes octets);

static inline struct bytes sccp_address_bytes(const struct sccp_address *address)
{
    return (struct bytes){address->octets, address->size};
}
