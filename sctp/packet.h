/* The little that we read and write of SCTP packets ourselves (RFC 9260 clause 3). */
#pragma once

#include "base/bytes.h"
#include "base/net.h"

enum {
    PACKET_SOURCE_PORT = 0,
    PACKET_DESTINATION_PORT = 2,
    PACKET_TAG = 4,
    PACKET_CHECKSUM = 8,
    PACKET_HEADER_SIZE = 12, /* and so the place of the first chunk's type */
    CHUNK_HEADER_SIZE = 4,
    PACKET_MIN_SIZE = PACKET_HEADER_SIZE + CHUNK_HEADER_SIZE,
};

enum chunk_type {
    CHUNK_DATA = 0,
    CHUNK_INIT = 1,
    CHUNK_INIT_ACK = 2,
    CHUNK_SACK = 3,
    CHUNK_ABORT = 6,
    CHUNK_SHUTDOWN = 7,
    CHUNK_SHUTDOWN_ACK = 8,
    CHUNK_ERROR = 9,
    CHUNK_COOKIE_ECHO = 10,
    CHUNK_COOKIE_ACK = 11,
    CHUNK_SHUTDOWN_COMPLETE = 14,
};

/* The two ends of a packet, as we see them. The UDP ports are 0 for plain SCTP. */
struct route {
    struct net_address local;
    struct net_address peer;
    uint16_t local_port;
    uint16_t peer_port;
    uint16_t local_udp_port;
    uint16_t peer_udp_port;
};

/* A packet of one chunk that has no value. Its ports and checksum are still to be filled in. */
struct bare_packet {
    uint8_t octets[PACKET_MIN_SIZE];
};

static inline uint16_t packet_get16(const uint8_t *at)
{
    return (uint16_t)(at[0] << 8 | at[1]);
}

static inline uint32_t packet_get32(const uint8_t *at)
{
    return (uint32_t)packet_get16(at) << 16 | packet_get16(at + 2);
}

static inline void packet_put16(uint8_t *at, uint16_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

static inline void packet_put32(uint8_t *at, uint32_t value)
{
    packet_put16(at, (uint16_t)(value >> 16));
    packet_put16(at + 2, (uint16_t)value);
}

static inline void packet_set_ports(uint8_t *packet, uint16_t source, uint16_t destination)
{
    packet_put16(packet + PACKET_SOURCE_PORT, source);
    packet_put16(packet + PACKET_DESTINATION_PORT, destination);
}

/* The CRC32c of RFC 9260 appendix A: by the processor where it can, and by table. */
uint32_t packet_crc32c(struct bytes data);
uint32_t packet_crc32c_portable(struct bytes data);

/* From here on, a packet has at least PACKET_MIN_SIZE octets. */

void packet_seal(uint8_t *packet, size_t size);

/* Whether the checksum is right. Leaves the field zeroed. */
bool packet_unseal(uint8_t *packet, size_t size);

/* `reflected` is the T bit: the tag is the sender's own, not the receiver's. */
struct bare_packet packet_bare(enum chunk_type type, uint32_t tag, bool reflected);

/* The Initiate Tag of an INIT or INIT ACK; 0, which is no valid tag, where it is cut short. */
uint32_t packet_initiate_tag(struct bytes packet);

/* Finds the Cumulative TSN Ack of a SACK or SHUTDOWN. */
bool packet_acknowledges(struct bytes packet, uint32_t *tsn);

/* RFC 9260 clause 8.4: the answer to a packet of no association. False where there is none. */
bool packet_answer_stray(struct bytes packet, struct bare_packet *answer);
