/* Link layers, IP with its fragments, and UDP. */
#include "tools/sim/capture.h"

#include <inttypes.h>
#include <netinet/in.h>
#include <pcap/pcap.h>
#include <string.h>

#define ETHERTYPE_IPV4 0x0800
#define ETHERTYPE_IPV6 0x86dd
#define ETHERTYPE_VLAN 0x8100
#define ETHERTYPE_QINQ 0x88a8
#define NO_ETHERTYPE SIZE_MAX
#define UDP_HEADER_SIZE 8
#define IPV4_HEADER_SIZE 20
#define IPV6_HEADER_SIZE 40
#define MAX_DATAGRAM 65536
#define FRAGMENT_UNIT 8
#define MAX_OPEN_DATAGRAMS 16 /* the oldest makes room */

static const struct link_layer {
    int type;
    size_t header_size;
    size_t ethertype_at;
} link_layers[] = {
    {DLT_EN10MB, 14, 12},        {DLT_LINUX_SLL, 16, 14},     {DLT_LINUX_SLL2, 20, 0},
    {DLT_NULL, 4, NO_ETHERTYPE}, {DLT_LOOP, 4, NO_ETHERTYPE}, {DLT_RAW, 0, NO_ETHERTYPE},
    {DLT_IPV4, 0, NO_ETHERTYPE}, {DLT_IPV6, 0, NO_ETHERTYPE},
};

struct fragment {
    uint32_t id;
    size_t offset;
    bool more;
};

struct datagram {
    bool open;
    struct net_address source;
    struct net_address destination;
    uint32_t id;
    size_t size; /* 0 until the last fragment has come */
    uint8_t has_unit[MAX_DATAGRAM / FRAGMENT_UNIT];
    uint8_t octets[MAX_DATAGRAM];
};

struct reader {
    struct reassembly *reassembly;
    struct datagram datagrams[MAX_OPEN_DATAGRAMS];
    size_t next_datagram;
};

static struct datagram *datagram_of(struct reader *reader, const struct capture_packet *packet,
                                    uint32_t id)
{
    for (size_t i = 0; i < MAX_OPEN_DATAGRAMS; i++) {
        struct datagram *datagram = &reader->datagrams[i];
        if (datagram->open && datagram->id == id &&
            net_address_equal(&datagram->source, &packet->source) &&
            net_address_equal(&datagram->destination, &packet->destination))
            return datagram;
    }
    struct datagram *datagram = &reader->datagrams[reader->next_datagram++ % MAX_OPEN_DATAGRAMS];
    datagram->open = true;
    datagram->source = packet->source;
    datagram->destination = packet->destination;
    datagram->id = id;
    datagram->size = 0;
    memset(datagram->has_unit, 0, sizeof datagram->has_unit);
    return datagram;
}

/* True, with the whole as the packet's payload, once all fragments have come. */
static bool join(struct reader *reader, struct capture_packet *packet, struct fragment fragment)
{
    const size_t end = fragment.offset + packet->payload.size;
    if (end > MAX_DATAGRAM || packet->payload.size == 0)
        return false;
    struct datagram *datagram = datagram_of(reader, packet, fragment.id);
    memcpy(datagram->octets + fragment.offset, packet->payload.data, packet->payload.size);
    memset(datagram->has_unit + fragment.offset / FRAGMENT_UNIT, 1,
           (packet->payload.size + FRAGMENT_UNIT - 1) / FRAGMENT_UNIT);
    if (!fragment.more)
        datagram->size = end;
    const size_t units = (datagram->size + FRAGMENT_UNIT - 1) / FRAGMENT_UNIT;
    if (units == 0 || memchr(datagram->has_unit, 0, units) != NULL)
        return false;
    datagram->open = false;
    packet->payload = (struct bytes){datagram->octets, datagram->size};
    return true;
}

static void read_transport(struct reader *reader, struct capture_packet *packet, uint32_t protocol,
                           struct fragment fragment)
{
    if (protocol != IPPROTO_SCTP && protocol != IPPROTO_UDP)
        return;
    if ((fragment.more || fragment.offset > 0) && !join(reader, packet, fragment))
        return;
    if (protocol == IPPROTO_UDP)
        packet->payload = capture_skip(packet->payload, UDP_HEADER_SIZE);
    reassembly_add(reader->reassembly, packet);
}

static struct net_address address_at(uint16_t family, const uint8_t *octets)
{
    struct net_address address = {.family = family};
    memcpy(address.octets, octets, family == AF_INET ? 4 : sizeof address.octets);
    return address;
}

static void read_ipv4(struct reader *reader, uint64_t frame, struct bytes ip)
{
    /* Segmentation offload leaves the length at 0. */
    const size_t length = capture_number(ip, 2, 2);
    const uint32_t flags = capture_number(ip, 6, 2);
    struct capture_packet packet = {
        frame, address_at(AF_INET, ip.data + 12), address_at(AF_INET, ip.data + 16),
        capture_skip((struct bytes){ip.data, length > 0 ? MIN_OF(length, ip.size) : ip.size},
                     (size_t)(ip.data[0] & 0x0f) * 4)};
    read_transport(reader, &packet, ip.data[9],
                   (struct fragment){capture_number(ip, 4, 2),
                                     (size_t)(flags & 0x1fff) * FRAGMENT_UNIT,
                                     (flags & 0x2000) != 0});
}

static void read_ipv6(struct reader *reader, uint64_t frame, struct bytes ip)
{
    ip.size = MIN_OF(ip.size, IPV6_HEADER_SIZE + capture_number(ip, 4, 2));
    struct capture_packet packet = {frame, address_at(AF_INET6, ip.data + 8),
                                    address_at(AF_INET6, ip.data + 24),
                                    capture_skip(ip, IPV6_HEADER_SIZE)};
    uint32_t next = ip.data[6];
    while (packet.payload.size > 0 &&
           (next == IPPROTO_HOPOPTS || next == IPPROTO_ROUTING || next == IPPROTO_DSTOPTS)) {
        next = packet.payload.data[0];
        packet.payload =
            capture_skip(packet.payload, 8 + 8 * (size_t)capture_number(packet.payload, 1, 1));
    }
    struct fragment fragment = {0};
    if (next == IPPROTO_FRAGMENT) {
        const uint32_t flags = capture_number(packet.payload, 2, 2);
        fragment = (struct fragment){capture_number(packet.payload, 4, 4), flags & 0xfff8,
                                     (flags & 1) != 0};
        next = capture_number(packet.payload, 0, 1);
        packet.payload = capture_skip(packet.payload, 8);
    }
    read_transport(reader, &packet, next, fragment);
}

static void read_frame(struct reader *reader, const struct link_layer *layer, uint64_t number,
                       struct bytes frame)
{
    struct bytes ip = capture_skip(frame, layer->header_size);
    if (layer->ethertype_at != NO_ETHERTYPE) {
        uint32_t type = capture_number(frame, layer->ethertype_at, 2);
        for (; type == ETHERTYPE_VLAN || type == ETHERTYPE_QINQ; ip = capture_skip(ip, 4))
            type = capture_number(ip, 2, 2);
        if (type != ETHERTYPE_IPV4 && type != ETHERTYPE_IPV6)
            return;
    }
    const uint32_t version = capture_number(ip, 0, 1) >> 4;
    if (version == 4 && ip.size >= IPV4_HEADER_SIZE)
        read_ipv4(reader, number, ip);
    else if (version == 6 && ip.size >= IPV6_HEADER_SIZE)
        read_ipv6(reader, number, ip);
}

static bool read_frames(pcap_t *pcap, struct reader *reader, struct error *error)
{
    const struct link_layer *layer = NULL;
    for (size_t i = 0; i < COUNT_OF(link_layers); i++)
        if (link_layers[i].type == pcap_datalink(pcap))
            layer = &link_layers[i];
    if (layer == NULL)
        return error_set(error,
                         "its link type is %s, not Ethernet, Linux cooked, loopback or raw IP",
                         pcap_datalink_val_to_description_or_dlt(pcap_datalink(pcap)));
    for (uint64_t number = 1;; number++) {
        struct pcap_pkthdr *header;
        const uint8_t *data;
        const int status = pcap_next_ex(pcap, &header, &data);
        if (status == PCAP_ERROR_BREAK)
            return true;
        if (status != 1)
            return error_set(error, "frame %" PRIu64 ": %s", number, pcap_geterr(pcap));
        read_frame(reader, layer, number, (struct bytes){data, header->caplen});
    }
}

bool capture_is(struct bytes content)
{
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34, 0x0a0d0d0a};
    const uint32_t magic = capture_number(content, 0, 4);
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (magic == magics[i] || magic == __builtin_bswap32(magics[i]))
            return true;
    return false;
}

bool capture_parse(struct bytes content, struct flow *flow, struct error *error)
{
    char reason[PCAP_ERRBUF_SIZE] = "out of memory";
    FILE *file = fmemopen((void *)content.data, content.size, "r");
    pcap_t *pcap = file != NULL ? pcap_fopen_offline(file, reason) : NULL;
    if (pcap == NULL) {
        if (file != NULL)
            fclose(file);
        return error_set(error, "%s", reason);
    }
    struct reader *reader = memory_new(1, sizeof *reader);
    reader->reassembly = reassembly_new(flow);
    const bool read = read_frames(pcap, reader, error);
    const bool fits = reassembly_finish(reader->reassembly);
    free(reader);
    pcap_close(pcap);
    return read && (fits || error_set(error, "it has over %d associations", FLOW_MAX_ASSOCIATIONS));
}
