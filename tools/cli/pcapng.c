#include "tools/cli/pcapng.h"

#include "base/memory.h"
#include "sctp/packet.h"

#include <netinet/in.h>
#include <string.h>

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1a2b3c4d,
    LINKTYPE_RAW = 101,

    IPV4_HEADER_SIZE = 20,
    SCTP_HEADER_SIZE = 12,
    DATA_HEADER_SIZE = 16,
    DATA_LAST = 1,
    DATA_FIRST = 2,
    MAX_FRAGMENT = 65000,
    HOPS = 64,
};

/* The file is big-endian, as are the packets in it. */
static void put(struct buffer *out, uint64_t value, unsigned octets)
{
    while (octets-- > 0)
        buffer_append(out, &(uint8_t){(uint8_t)(value >> 8 * octets)}, 1);
}

static void put_block(struct buffer *out, uint32_t type, struct buffer *body)
{
    put(out, type, 4);
    put(out, body->size + 12, 4);
    buffer_append(out, body->data, body->size);
    put(out, body->size + 12, 4);
    buffer_free(body);
}

void pcapng_begin(struct buffer *out)
{
    struct buffer body = {0};
    put(&body, BYTE_ORDER_MAGIC, 4);
    put(&body, 1 << 16, 4);    /* version 1.0 */
    put(&body, UINT64_MAX, 8); /* a section of unstated length */
    put_block(out, BLOCK_SECTION, &body);
    put(&body, LINKTYPE_RAW, 2);
    put(&body, 0, 6); /* no snapshot length; times are in microseconds by default */
    put_block(out, BLOCK_INTERFACE, &body);
}

static void put_ipv4(struct buffer *packet, const struct captured *message, size_t payload)
{
    put(packet, 0x4500, 2);
    put(packet, IPV4_HEADER_SIZE + payload, 2);
    put(packet, 0x4000, 4); /* no id; don't fragment */
    put(packet, HOPS << 8 | IPPROTO_SCTP, 2);
    put(packet, 0, 2);
    buffer_append(packet, message->source.octets, 4);
    buffer_append(packet, message->destination.octets, 4);
    uint32_t sum = 0;
    for (size_t i = 0; i < IPV4_HEADER_SIZE; i += 2)
        sum += (uint32_t)packet->data[i] << 8 | packet->data[i + 1];
    while (sum > 0xffff)
        sum = (sum & 0xffff) + (sum >> 16);
    packet->data[10] = (uint8_t)(~sum >> 8);
    packet->data[11] = (uint8_t)~sum;
}

static void put_ipv6(struct buffer *packet, const struct captured *message, size_t payload)
{
    put(packet, 0x60000000, 4);
    put(packet, payload, 2);
    put(packet, IPPROTO_SCTP << 8 | HOPS, 2);
    buffer_append(packet, message->source.octets, 16);
    buffer_append(packet, message->destination.octets, 16);
}

static void put_packet(struct pcapng *file, const struct captured *message, struct bytes fragment,
                       unsigned flags, struct buffer *packet)
{
    const unsigned padding = -fragment.size & 3;
    const size_t size = SCTP_HEADER_SIZE + DATA_HEADER_SIZE + fragment.size + padding;
    (message->source.family == AF_INET6 ? put_ipv6 : put_ipv4)(packet, message, size);
    const size_t start = packet->size;
    put(packet, message->source_port, 2);
    put(packet, message->destination_port, 2);
    put(packet, message->tag, 4);
    put(packet, 0, 4);
    put(packet, flags, 2);
    put(packet, DATA_HEADER_SIZE + fragment.size, 2);
    put(packet, file->tsn++, 4); /* never twice, or Wireshark sees a retransmission */
    put(packet, message->stream, 2);
    put(packet, file->sequence, 2);
    put(packet, message->ppid, 4);
    buffer_append(packet, fragment.data, fragment.size);
    put(packet, 0, padding);
    packet_seal(packet->data + start, size);
}

void pcapng_add(struct pcapng *file, const struct captured *message, struct buffer *out)
{
    for (size_t at = 0; at < message->pdu.size; at += MAX_FRAGMENT) {
        const struct bytes fragment = {message->pdu.data + at,
                                       MIN_OF(message->pdu.size - at, MAX_FRAGMENT)};
        const bool last = at + fragment.size == message->pdu.size;
        struct buffer packet = {0}, body = {0};
        put_packet(file, message, fragment, (at == 0 ? DATA_FIRST : 0U) | (last ? DATA_LAST : 0U),
                   &packet);
        put(&body, 0, 4); /* the interface */
        put(&body, message->unix_us, 8);
        put(&body, packet.size, 4);
        put(&body, packet.size, 4);
        buffer_append(&body, packet.data, packet.size);
        put_block(out, BLOCK_PACKET, &body);
        buffer_free(&packet);
    }
    file->sequence++;
}
