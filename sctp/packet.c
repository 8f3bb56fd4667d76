#include "sctp/packet.h"

#include <endian.h>
#include <string.h>

#if defined(__x86_64__)
#include <nmmintrin.h>

__attribute__((target("sse4.2"))) static uint32_t crc32c_sse42(struct bytes data)
{
    uint64_t wide = UINT32_MAX;
    size_t at = 0;
    for (; at + sizeof(uint64_t) <= data.size; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, data.data + at, sizeof word);
        wide = _mm_crc32_u64(wide, word);
    }
    uint32_t crc = (uint32_t)wide;
    for (; at < data.size; at++)
        crc = _mm_crc32_u8(crc, data.data[at]);
    return ~crc;
}
#endif

/* usrsctp's table-driven code. Declared here because its header brings a whole socket API. */
uint32_t usrsctp_crc32c(void *data, size_t size);

uint32_t packet_crc32c_portable(struct bytes data)
{
    /* It only reads the data, and returns the octets in the order of the wire. */
    return le32toh(usrsctp_crc32c((void *)data.data, data.size));
}

uint32_t packet_crc32c(struct bytes data)
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("sse4.2"))
        return crc32c_sse42(data);
#endif
    return packet_crc32c_portable(data);
}

void packet_seal(uint8_t *packet, size_t size)
{
    packet_put32(packet + PACKET_CHECKSUM, 0);
    const uint32_t crc = htole32(packet_crc32c((struct bytes){packet, size}));
    memcpy(packet + PACKET_CHECKSUM, &crc, sizeof crc);
}

bool packet_unseal(uint8_t *packet, size_t size)
{
    uint32_t claimed;
    memcpy(&claimed, packet + PACKET_CHECKSUM, sizeof claimed);
    packet_put32(packet + PACKET_CHECKSUM, 0);
    return le32toh(claimed) == packet_crc32c((struct bytes){packet, size});
}

struct bare_packet packet_bare(enum chunk_type type, uint32_t tag, bool reflected)
{
    struct bare_packet packet = {
        .octets = {[PACKET_HEADER_SIZE] = (uint8_t)type, reflected, 0, CHUNK_HEADER_SIZE}};
    packet_put32(packet.octets + PACKET_TAG, tag);
    return packet;
}

uint32_t packet_initiate_tag(struct bytes packet)
{
    if (packet.size < PACKET_MIN_SIZE + sizeof(uint32_t))
        return 0;
    return packet_get32(packet.data + PACKET_MIN_SIZE);
}

/* Steps over the chunk at `*offset`. False at the end, and at a length that cannot be. */
static bool next_chunk(struct bytes packet, size_t *offset, struct bytes *chunk)
{
    if (*offset + CHUNK_HEADER_SIZE > packet.size)
        return false;
    *chunk = (struct bytes){packet.data + *offset, packet_get16(packet.data + *offset + 2)};
    if (chunk->size < CHUNK_HEADER_SIZE || chunk->size > packet.size - *offset)
        return false;
    *offset += (chunk->size + 3) / 4 * 4;
    return true;
}

bool packet_acknowledges(struct bytes packet, uint32_t *tsn)
{
    struct bytes chunk;
    size_t offset = PACKET_HEADER_SIZE;
    /* Control chunks come before all DATA. */
    while (next_chunk(packet, &offset, &chunk) && chunk.data[0] != CHUNK_DATA) {
        if ((chunk.data[0] == CHUNK_SACK || chunk.data[0] == CHUNK_SHUTDOWN) &&
            chunk.size >= CHUNK_HEADER_SIZE + sizeof *tsn) {
            *tsn = packet_get32(chunk.data + CHUNK_HEADER_SIZE);
            return true;
        }
    }
    return false;
}

bool packet_answer_stray(struct bytes packet, struct bare_packet *answer)
{
    const uint32_t tag = packet_get32(packet.data + PACKET_TAG);
    if (packet.data[PACKET_HEADER_SIZE] == CHUNK_INIT) {
        *answer = packet_bare(CHUNK_ABORT, packet_initiate_tag(packet), false);
        return tag == 0 && packet_initiate_tag(packet) != 0;
    }
    enum chunk_type type = CHUNK_ABORT;
    struct bytes chunk;
    size_t offset = PACKET_HEADER_SIZE;
    while (next_chunk(packet, &offset, &chunk)) {
        const uint8_t seen = chunk.data[0];
        if (seen == CHUNK_ABORT || seen == CHUNK_SHUTDOWN_COMPLETE || seen == CHUNK_COOKIE_ACK ||
            seen == CHUNK_ERROR)
            return false;
        if (seen == CHUNK_SHUTDOWN_ACK)
            type = CHUNK_SHUTDOWN_COMPLETE;
    }
    *answer = packet_bare(type, tag, true);
    return tag != 0 && offset >= packet.size;
}
