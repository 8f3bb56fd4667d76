/*
 * Tickets. Version 1, in network order:
 *
 *   version (1), our tag (4), the peer's tag (4), our endpoint, the peer's endpoint
 *   endpoint: SCTP port (2), UDP port or 0 (2), count (1), then for each address its size (1)
 *             and octets
 */
#include "sctp/host.h"
#include "sctp/wire.h"

#include <string.h>
#include <unistd.h>

enum {
    TICKET_VERSION = 1,
    TICKET_HEAD_SIZE = 9,
    ENDPOINT_HEAD_SIZE = 5,
};

static void append_endpoint(struct buffer *ticket, const struct net_endpoint *endpoint)
{
    uint8_t head[ENDPOINT_HEAD_SIZE] = {[4] = (uint8_t)endpoint->address_count};
    packet_put16(head, endpoint->port);
    packet_put16(head + 2, endpoint->udp_port);
    buffer_append(ticket, head, sizeof head);
    for (size_t i = 0; i < endpoint->address_count; i++) {
        const uint8_t size = endpoint->addresses[i].family == AF_INET ? 4 : 16;
        buffer_append(ticket, &size, 1);
        buffer_append(ticket, endpoint->addresses[i].octets, size);
    }
}

bool assoc_ticket(const struct assoc *assoc, struct buffer *ticket)
{
    struct tags tags;
    if (assoc->state != ASSOC_UP || !assoc->stack->driver->tags(assoc->channel, &tags))
        return false;
    uint8_t head[TICKET_HEAD_SIZE] = {TICKET_VERSION};
    packet_put32(head + 1, tags.local);
    packet_put32(head + 5, tags.peer);
    buffer_append(ticket, head, sizeof head);
    append_endpoint(ticket, &assoc->info.local);
    append_endpoint(ticket, &assoc->info.peer);
    return true;
}

/* NULL where fewer octets are left. */
static const uint8_t *take(struct bytes *rest, size_t size)
{
    if (rest->size < size)
        return NULL;
    const uint8_t *taken = rest->data;
    *rest = (struct bytes){taken + size, rest->size - size};
    return taken;
}

static bool take_endpoint(struct bytes *rest, struct net_endpoint *endpoint)
{
    const uint8_t *head = take(rest, ENDPOINT_HEAD_SIZE);
    if (head == NULL || head[4] > NET_MAX_ADDRESSES)
        return false;
    *endpoint = (struct net_endpoint){
        .port = packet_get16(head), .udp_port = packet_get16(head + 2), .address_count = head[4]};
    for (size_t i = 0; i < endpoint->address_count; i++) {
        const uint8_t *size = take(rest, 1);
        const uint8_t *octets =
            size != NULL && (*size == 4 || *size == 16) ? take(rest, *size) : NULL;
        if (octets == NULL)
            return false;
        endpoint->addresses[i].family = *size == 4 ? AF_INET : AF_INET6;
        memcpy(endpoint->addresses[i].octets, octets, *size);
    }
    return true;
}

/* The kernel will not speak for an association that it does not have, but a raw socket may. */
static bool send_raw(const struct route *route, struct bare_packet packet)
{
    const int raw =
        socket(route->local.family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (raw < 0)
        return false;
    packet_set_ports(packet.octets, route->local_port, route->peer_port);
    packet_seal(packet.octets, sizeof packet.octets);
    struct sockaddr_storage name;
    const socklen_t size = net_address_to_socket(&route->peer, 0, &name);
    const bool sent =
        host_bind(raw, &route->local, 0) &&
        sendto(raw, packet.octets, sizeof packet.octets, 0, (struct sockaddr *)&name, size) > 0;
    close(raw);
    return sent;
}

bool assoc_abort_ticket(struct assoc_stack *stack, struct bytes ticket)
{
    struct net_endpoint local;
    struct net_endpoint peer;
    const uint8_t *head = take(&ticket, TICKET_HEAD_SIZE);
    if (head == NULL || head[0] != TICKET_VERSION || !take_endpoint(&ticket, &local) ||
        !take_endpoint(&ticket, &peer) || ticket.size != 0)
        return false;
    if ((peer.udp_port != 0) != (stack->options.kind == ASSOC_STACK_UDP))
        return false;
    const struct bare_packet abort = packet_bare(CHUNK_ABORT, packet_get32(head + 5), false);
    /* Over every path, as we cannot know which of them work from here. */
    bool sent = false;
    for (size_t l = 0; l < local.address_count; l++) {
        for (size_t p = 0; p < peer.address_count; p++) {
            const struct route route = {local.addresses[l], peer.addresses[p], local.port,
                                        peer.port,          local.udp_port,    peer.udp_port};
            if (route.local.family != route.peer.family)
                continue;
            sent |= stack->wire != NULL ? wire_send_bare(stack->wire, &route, abort)
                                        : send_raw(&route, abort);
        }
    }
    return sent;
}
