#include "sctp/carrier.h"

#include "base/memory.h"
#include "sctp/host.h"

#include <errno.h>
#include <linux/errqueue.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum {
    BATCH_SIZE = 64,
    BATCHES_PER_TURN = 4,
    /* Not a power of two, so that the packets of a batch do not compete for cache lines. */
    DATAGRAM_ROOM = 65536 + 256,
    SOCKET_BUFFER_SIZE = 16 * 1024 * 1024,
    CONTROL_ROOM = 128,
};

struct envelope {
    struct sockaddr_storage name;
    struct iovec data;
    _Alignas(struct cmsghdr) uint8_t control[CONTROL_ROOM];
};

/* Shared by all carriers. Only the pages that packets touch become real memory. */
struct inbox {
    struct mmsghdr headers[BATCH_SIZE];
    struct envelope envelopes[BATCH_SIZE];
    uint8_t room[BATCH_SIZE][DATAGRAM_ROOM];
};

struct outgoing {
    struct route route;
    size_t offset; /* in `room` */
    size_t size;
};

struct carrier {
    struct carriers *carriers;
    struct ring place;
    struct ring due;
    size_t holders;
    int descriptor;
    uv_poll_t poll;
    struct net_address address;
    bool any_address;
    bool any_port; /* the kernel chose `udp_port` */
    uint16_t udp_port;

    VEC(struct outgoing) outgoing;
    struct buffer room;
    uint64_t first_serial; /* that of outgoing.items[0] */
};

/* Sending. */

static void set_source(struct msghdr *header, const struct net_address *source)
{
    if (source->family == AF_INET) {
        struct in_pktinfo info = {0};
        memcpy(&info.ipi_spec_dst, source->octets, sizeof info.ipi_spec_dst);
        host_set_control(header, IPPROTO_IP, IP_PKTINFO, &info, sizeof info);
    } else {
        struct in6_pktinfo info = {0};
        memcpy(&info.ipi6_addr, source->octets, sizeof info.ipi6_addr);
        host_set_control(header, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof info);
    }
}

static struct msghdr address_envelope(const struct carrier *carrier, const struct outgoing *packet,
                                      struct envelope *envelope)
{
    const struct route *route = &packet->route;
    envelope->data = (struct iovec){carrier->room.data + packet->offset, packet->size};
    struct msghdr header = {
        .msg_name = &envelope->name,
        .msg_namelen = net_address_to_socket(&route->peer, route->peer_udp_port, &envelope->name),
        .msg_iov = &envelope->data,
        .msg_iovlen = 1,
        .msg_control = envelope->control,
    };
    if (carrier->any_address)
        set_source(&header, &route->local);
    return header;
}

static void send_batch(struct carrier *carrier)
{
    struct mmsghdr headers[BATCH_SIZE];
    struct envelope envelopes[BATCH_SIZE];
    const unsigned count = (unsigned)carrier->outgoing.count;
    for (unsigned i = 0; i < count; i++) {
        const struct outgoing *packet = &carrier->outgoing.items[i];
        packet_seal(carrier->room.data + packet->offset, packet->size);
        headers[i].msg_hdr = address_envelope(carrier, packet, &envelopes[i]);
    }
    /*
     * A failure may be the ICMP error of an earlier packet, so each gets a second try. After that
     * it is lost like any other, and SCTP sends it again.
     */
    bool retried = false;
    for (unsigned done = 0; done < count;) {
        const int sent = sendmmsg(carrier->descriptor, headers + done, count - done, 0);
        done += sent > 0 ? (unsigned)sent : retried;
        retried = sent <= 0 && !retried;
    }
    carrier->first_serial += count;
    carrier->outgoing.count = carrier->room.size = 0;
}

static void make_due(struct carrier *carrier)
{
    ring_join(&carrier->carriers->due, &carrier->due);
    carrier->carriers->handlers->flush_due(carrier->carriers->user);
}

uint64_t carrier_send(struct carrier *carrier, const struct route *route, struct bytes packet)
{
    if (carrier->outgoing.count == BATCH_SIZE)
        send_batch(carrier);
    const size_t room_size = MAX_OF(packet.size, carrier->carriers->packet_size);
    uint8_t *copy = buffer_reserve(&carrier->room, room_size);
    memcpy(copy, packet.data, packet.size);
    packet_set_ports(copy, route->local_port, route->peer_port);
    VEC_PUSH(carrier->outgoing, (struct outgoing){*route, carrier->room.size, packet.size});
    carrier->room.size += room_size;
    make_due(carrier);
    return carrier->first_serial + carrier->outgoing.count - 1;
}

bool carrier_bundle(struct carrier *carrier, uint64_t serial, struct bytes chunks)
{
    if (serial < carrier->first_serial)
        return false;
    struct outgoing *packet = &carrier->outgoing.items[serial - carrier->first_serial];
    if (packet->size % 4 != 0 || packet->size + chunks.size > carrier->carriers->packet_size)
        return false;
    memcpy(carrier->room.data + packet->offset + packet->size, chunks.data, chunks.size);
    packet->size += chunks.size;
    return true;
}

/* Receiving. */

/* Returns whether the message is an ICMP "port unreachable" or "protocol unreachable". */
static bool read_controls(struct msghdr *header, struct net_address *local)
{
    bool refused = false;
    for (struct cmsghdr *control = CMSG_FIRSTHDR(header); control != NULL;
         control = CMSG_NXTHDR(header, control)) {
        const bool v4 = control->cmsg_level == IPPROTO_IP;
        const uint8_t *value = CMSG_DATA(control);
        if (v4 && control->cmsg_type == IP_PKTINFO) {
            memcpy(local->octets, value + offsetof(struct in_pktinfo, ipi_addr), 4);
        } else if (!v4 && control->cmsg_type == IPV6_PKTINFO) {
            memcpy(local->octets, value + offsetof(struct in6_pktinfo, ipi6_addr), 16);
        } else if (control->cmsg_type == (v4 ? IP_RECVERR : IPV6_RECVERR)) {
            struct sock_extended_err error;
            memcpy(&error, value, sizeof error);
            /* IPv6 says "unrecognised next header": a parameter problem of code 1. */
            refused = error.ee_errno == ECONNREFUSED || error.ee_errno == ENOPROTOOPT ||
                      (!v4 && error.ee_errno == EPROTO && error.ee_code == 1);
        }
    }
    return refused;
}

static void take_datagram(struct carrier *carrier, struct mmsghdr *message, bool is_error)
{
    const struct carriers *carriers = carrier->carriers;
    uint8_t *packet = message->msg_hdr.msg_iov->iov_base;
    size_t size = message->msg_len;
    if (!carriers->udp && carrier->address.family == AF_INET && !is_error) {
        const size_t ip_header_size = MIN_OF((size_t)(packet[0] & 0x0f) * 4, size);
        packet += ip_header_size;
        size -= ip_header_size;
    }
    if (size < PACKET_MIN_SIZE || message->msg_hdr.msg_namelen == 0)
        return;
    struct route route = {
        .local = carrier->address,
        .local_udp_port = carrier->udp_port,
        .local_port =
            packet_get16(packet + (is_error ? PACKET_SOURCE_PORT : PACKET_DESTINATION_PORT)),
        .peer_port =
            packet_get16(packet + (is_error ? PACKET_DESTINATION_PORT : PACKET_SOURCE_PORT)),
    };
    const uint16_t port = net_address_from_socket(message->msg_hdr.msg_name, &route.peer);
    route.peer_udp_port = carriers->udp ? port : 0;
    const bool refused = read_controls(&message->msg_hdr, &route.local);
    if (route.peer.family != route.local.family)
        return;
    if (!is_error)
        carriers->handlers->arrived(carriers->user, carrier, &route, packet, size);
    else if (refused)
        carriers->handlers->refused(carriers->user, &route, (struct bytes){packet, size});
}

static void prepare_envelope(struct inbox *inbox, size_t index)
{
    struct envelope *envelope = &inbox->envelopes[index];
    envelope->data = (struct iovec){inbox->room[index], DATAGRAM_ROOM};
    inbox->headers[index].msg_hdr = (struct msghdr){
        .msg_name = &envelope->name,
        .msg_namelen = sizeof envelope->name,
        .msg_iov = &envelope->data,
        .msg_iovlen = 1,
        .msg_control = envelope->control,
        .msg_controllen = sizeof envelope->control,
    };
}

/* How long ago the packet that was read last arrived. The first call starts the stamping. */
static uint64_t last_packet_age_ms(int descriptor)
{
    struct timespec arrived;
    struct timespec now;
    if (ioctl(descriptor, SIOCGSTAMPNS, &arrived) != 0 || clock_gettime(CLOCK_REALTIME, &now) != 0)
        return 0;
    const int64_t age_ms =
        (now.tv_sec - arrived.tv_sec) * 1000 + (now.tv_nsec - arrived.tv_nsec) / 1000000;
    return age_ms > 0 ? (uint64_t)age_ms : 0;
}

static void receive_batches(struct carrier *carrier, bool errors)
{
    const struct carriers *carriers = carrier->carriers;
    struct inbox *inbox = carriers->inbox;
    int count = BATCH_SIZE;
    for (int batch = 0; batch < BATCHES_PER_TURN && count == BATCH_SIZE; batch++) {
        count = recvmmsg(carrier->descriptor, inbox->headers, BATCH_SIZE, errors ? MSG_ERRQUEUE : 0,
                         NULL);
        for (int i = 0; i < count; i++) {
            take_datagram(carrier, &inbox->headers[i], errors);
            prepare_envelope(inbox, (size_t)i);
        }
        carriers->handlers->batch_done(carriers->user);
    }
    if (count == BATCH_SIZE && !errors)
        carriers->handlers->behind(carriers->user, last_packet_age_ms(carrier->descriptor));
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct carrier *carrier = poll->data;
    receive_batches(carrier, false);
    if (status < 0) { /* ICMP errors wait, and libuv has stopped watching */
        receive_batches(carrier, true);
        uv_poll_start(poll, UV_READABLE, on_readable);
    }
}

/* Opening and closing. */

static void configure(int descriptor, const struct net_address *address)
{
    const int any = host_address_is_any(address);
    /* usrsctp discovers no path MTU here, so routers must be free to fragment. */
    if (address->family == AF_INET) {
        host_set_option(descriptor, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
        host_set_option(descriptor, IPPROTO_IP, IP_RECVERR, 1);
        host_set_option(descriptor, IPPROTO_IP, IP_PKTINFO, any);
    } else {
        host_set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 1);
        host_set_option(descriptor, IPPROTO_IPV6, IPV6_RECVERR, 1);
        host_set_option(descriptor, IPPROTO_IPV6, IPV6_RECVPKTINFO, any);
    }
    host_set_buffer(descriptor, SO_RCVBUF, SOCKET_BUFFER_SIZE);
    host_set_buffer(descriptor, SO_SNDBUF, SOCKET_BUFFER_SIZE);
    last_packet_age_ms(descriptor);
}

/* Returns the descriptor, or -1. */
static int open_socket(bool udp, const struct net_address *address, uint16_t *udp_port,
                       struct error *error)
{
    const int type = (udp ? SOCK_DGRAM : SOCK_RAW) | SOCK_NONBLOCK | SOCK_CLOEXEC;
    const int descriptor = socket(address->family, type, udp ? IPPROTO_UDP : IPPROTO_SCTP);
    struct sockaddr_storage name = {0};
    socklen_t size = sizeof name;
    if (descriptor >= 0)
        configure(descriptor, address);
    if (descriptor < 0 || !host_bind(descriptor, address, *udp_port) ||
        getsockname(descriptor, (struct sockaddr *)&name, &size) != 0) {
        host_bind_error(error, errno, address, udp ? "UDP" : "SCTP", *udp_port);
        if (descriptor >= 0)
            close(descriptor);
        return -1;
    }
    struct net_address bound;
    if (udp)
        *udp_port = net_address_from_socket((struct sockaddr *)&name, &bound);
    return descriptor;
}

static struct carrier *find(const struct carriers *carriers, const struct net_address *address,
                            uint16_t udp_port)
{
    for (struct ring *place = carriers->all.next; place != &carriers->all; place = place->next) {
        struct carrier *carrier = RING_OWNER(place, struct carrier, place);
        if (host_address_covers(&carrier->address, address) &&
            (udp_port == 0 ? carrier->any_port : carrier->udp_port == udp_port))
            return carrier;
    }
    return NULL;
}

struct carrier *carrier_acquire(struct carriers *carriers, const struct net_address *address,
                                uint16_t udp_port, struct error *error)
{
    udp_port = carriers->udp ? udp_port : 0;
    struct carrier *carrier = find(carriers, address, udp_port);
    if (carrier != NULL) {
        carrier_hold(carrier);
        return carrier;
    }
    const bool any_port = udp_port == 0;
    const int descriptor = open_socket(carriers->udp, address, &udp_port, error);
    if (descriptor < 0)
        return NULL;
    carrier = memory_new(1, sizeof *carrier);
    *carrier = (struct carrier){
        .carriers = carriers,
        .holders = 1,
        .descriptor = descriptor,
        .address = *address,
        .any_address = host_address_is_any(address),
        .any_port = any_port,
        .udp_port = udp_port,
        .first_serial = 1,
    };
    ring_join(&carriers->all, &carrier->place);
    uv_poll_init(carriers->loop, &carrier->poll, descriptor);
    carrier->poll.data = carrier;
    uv_poll_start(&carrier->poll, UV_READABLE, on_readable);
    return carrier;
}

void carrier_hold(struct carrier *carrier)
{
    carrier->holders++;
}

void carrier_release(struct carrier *carrier)
{
    if (--carrier->holders == 0)
        make_due(carrier);
}

uint16_t carrier_udp_port(const struct carrier *carrier)
{
    return carrier->udp_port;
}

void carriers_init(struct carriers *carriers)
{
    ring_init(&carriers->all);
    ring_init(&carriers->due);
    carriers->inbox = memory_new(1, sizeof *carriers->inbox);
    for (size_t i = 0; i < BATCH_SIZE; i++)
        prepare_envelope(carriers->inbox, i);
}

void carriers_flush(struct carriers *carriers)
{
    for (struct ring *place; (place = ring_shift(&carriers->due)) != NULL;) {
        struct carrier *carrier = RING_OWNER(place, struct carrier, due);
        send_batch(carrier);
        if (carrier->holders > 0)
            continue;
        ring_leave(&carrier->place);
        VEC_FREE(carrier->outgoing);
        buffer_free(&carrier->room);
        uv_close((uv_handle_t *)&carrier->poll, host_free_handle);
        close(carrier->descriptor);
    }
}

void carriers_free(struct carriers *carriers)
{
    carriers_flush(carriers);
    free(carriers->inbox);
}
