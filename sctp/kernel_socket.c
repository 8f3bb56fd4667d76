#include "sctp/kernel_socket.h"

#include "base/memory.h"
#include "sctp/host.h"

#include <errno.h>
#include <linux/inet_diag.h>
#include <linux/rtnetlink.h>
#include <linux/sock_diag.h>
#include <netinet/sctp.h>
#include <string.h>
#include <unistd.h>

/* The kernel counts its own bookkeeping, several times a small message, against a buffer. */
enum {
    BUFFER_OVERHEAD_FACTOR = 2
};

#define SET_OPTION(descriptor, name, value) \
    (setsockopt(descriptor, IPPROTO_SCTP, name, &(value), sizeof(value)) == 0)

static bool has_family(const struct net_endpoint *endpoint, int family)
{
    for (size_t i = 0; i < endpoint->address_count; i++)
        if (endpoint->addresses[i].family == family)
            return true;
    return false;
}

static bool configure(int descriptor, const struct assoc_stack *stack)
{
    const struct assoc_stack_options *options = &stack->options;
    const int on = 1;
    const struct sctp_event_subscribe events = {.sctp_association_event = 1};
    const struct sctp_initmsg init = {
        .sinit_num_ostreams = options->streams,
        .sinit_max_instreams = options->streams,
        .sinit_max_attempts = options->max_retransmissions,
        .sinit_max_init_timeo = (uint16_t)MIN_OF(options->rto_max_ms, UINT16_MAX),
    };
    const struct sctp_rtoinfo rto = {.srto_initial = options->rto_initial_ms,
                                     .srto_max = options->rto_max_ms,
                                     .srto_min = options->rto_min_ms};
    const struct sctp_assocparams association = {.sasoc_asocmaxrxt = options->max_retransmissions};
    const struct sctp_paddrparams path = {
        .spp_hbinterval = options->heartbeat_ms,
        .spp_pathmaxrxt = options->max_retransmissions,
        .spp_sackdelay = stack_sack_delay_ms(stack),
        .spp_flags = SPP_HB_ENABLE | SPP_SACKDELAY_ENABLE,
    };
    /* Only as much of `events` as we use: a kernel refuses a longer structure than it knows. */
    const socklen_t events_size = offsetof(struct sctp_event_subscribe, sctp_address_event);
    return host_set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, 1) &&
           setsockopt(descriptor, IPPROTO_SCTP, SCTP_EVENTS, &events, events_size) == 0 &&
           SET_OPTION(descriptor, SCTP_NODELAY, on) &&
           SET_OPTION(descriptor, SCTP_RECVRCVINFO, on) &&
           SET_OPTION(descriptor, SCTP_INITMSG, init) &&
           SET_OPTION(descriptor, SCTP_RTOINFO, rto) &&
           SET_OPTION(descriptor, SCTP_ASSOCINFO, association) &&
           SET_OPTION(descriptor, SCTP_PEER_ADDR_PARAMS, path);
}

static bool bind_all(int descriptor, const struct net_endpoint *local, struct error *error)
{
    for (size_t i = 0; i < local->address_count; i++) {
        /* With a port of 0, later addresses get the one that the first was given. */
        struct sockaddr_storage name;
        net_address_to_socket(&local->addresses[i], local->port, &name);
        if (sctp_bindx(descriptor, (struct sockaddr *)&name, 1, SCTP_BINDX_ADD_ADDR) != 0)
            return host_bind_error(error, errno, &local->addresses[i], "SCTP", local->port);
    }
    return true;
}

int kernel_socket_open(const struct assoc_stack *stack, const struct net_endpoint *local,
                       size_t window_size, struct error *error)
{
    const int family = has_family(local, AF_INET6) ? AF_INET6 : AF_INET;
    const int descriptor = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (descriptor < 0) {
        host_bind_error(error, errno, &local->addresses[0], "SCTP", local->port);
        return -1;
    }
    if (family == AF_INET6)
        host_set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, !has_family(local, AF_INET));
    const size_t buffer_size = window_size * BUFFER_OVERHEAD_FACTOR;
    host_set_buffer(descriptor, SO_RCVBUF, buffer_size);
    host_set_buffer(descriptor, SO_SNDBUF, buffer_size);
    if (!configure(descriptor, stack))
        error_set(error,
                  "the kernel refuses an SCTP option (%s): check the settings under \"sctp\"",
                  strerror(errno));
    else if (bind_all(descriptor, local, error))
        return descriptor;
    close(descriptor);
    return -1;
}

static void add_address(struct net_endpoint *endpoint, const struct net_address *address)
{
    for (size_t i = 0; i < endpoint->address_count; i++)
        if (net_address_equal(&endpoint->addresses[i], address))
            return;
    if (endpoint->address_count < NET_MAX_ADDRESSES)
        endpoint->addresses[endpoint->address_count++] = *address;
}

/* Unbound, the kernel would offer the peer every address of the host. */
static bool add_source_addresses(struct net_endpoint *local, const struct net_endpoint *peer,
                                 struct error *error)
{
    for (size_t i = 0; i < peer->address_count; i++) {
        struct net_address source;
        if (host_source_address(&peer->addresses[i], &source, error))
            add_address(local, &source);
    }
    return local->address_count > 0;
}

int kernel_socket_connect(const struct assoc_stack *stack, const struct net_endpoint *local,
                          const struct net_endpoint *peer, size_t window_size, struct error *error)
{
    struct net_endpoint bound = *local;
    if (bound.address_count == 0 && !add_source_addresses(&bound, peer, error))
        return -1;
    struct sockaddr_in6 packed[NET_MAX_ADDRESSES];
    size_t packed_size = 0;
    int count = 0;
    for (size_t i = 0; i < peer->address_count; i++) {
        if (!has_family(&bound, peer->addresses[i].family))
            continue;
        struct sockaddr_storage name;
        const socklen_t size = net_address_to_socket(&peer->addresses[i], peer->port, &name);
        memcpy((uint8_t *)packed + packed_size, &name, size);
        packed_size += size;
        count++;
    }
    if (count == 0) {
        host_family_error(error, &bound.addresses[0], &peer->addresses[0]);
        return -1;
    }
    const int descriptor = kernel_socket_open(stack, &bound, window_size, error);
    if (descriptor < 0 || sctp_connectx(descriptor, (struct sockaddr *)packed, count, NULL) == 0 ||
        errno == EINPROGRESS)
        return descriptor;
    if (errno == EADDRNOTAVAIL) /* here it means that the same association exists */
        host_bind_error(error, EADDRINUSE, &bound.addresses[0], "SCTP", bound.port);
    else
        error_set(error, "cannot connect to %s: %s", net_endpoint_text(peer).text, strerror(errno));
    close(descriptor);
    return -1;
}

static void add_packed(struct net_endpoint *endpoint, const struct sockaddr *packed, int count)
{
    for (int i = 0; i < count; i++) {
        struct net_address address;
        endpoint->port = net_address_from_socket(packed, &address);
        add_address(endpoint, &address);
        const size_t size =
            packed->sa_family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
        packed = (const struct sockaddr *)((const uint8_t *)packed + size);
    }
}

bool kernel_socket_local(int descriptor, struct net_endpoint *local)
{
    struct sockaddr *packed = NULL;
    const int count = sctp_getladdrs(descriptor, 0, &packed);
    if (count <= 0)
        return false;
    *local = (struct net_endpoint){0};
    add_packed(local, packed, count);
    sctp_freeladdrs(packed);
    return true;
}

bool kernel_socket_describe(int descriptor, struct assoc_info *info)
{
    struct sctp_status status = {0};
    socklen_t size = sizeof status;
    struct assoc_info found = {0};
    struct sockaddr *packed = NULL;
    if (getsockopt(descriptor, IPPROTO_SCTP, SCTP_STATUS, &status, &size) != 0 ||
        status.sstat_state < SCTP_ESTABLISHED || !kernel_socket_local(descriptor, &found.local))
        return false;
    const int count = sctp_getpaddrs(descriptor, 0, &packed);
    if (count <= 0)
        return false;
    /* The primary address comes first: the others are only the peer's claim. */
    const struct sockaddr_storage primary = status.sstat_primary.spinfo_address;
    add_packed(&found.peer, (const struct sockaddr *)&primary, 1);
    add_packed(&found.peer, packed, count);
    sctp_freepaddrs(packed);
    found.out_streams = status.sstat_outstrms;
    found.in_streams = status.sstat_instrms;
    *info = found;
    return true;
}

void kernel_socket_fail_over_quickly(const struct assoc_stack *stack, int descriptor)
{
    const struct sctp_paddrthlds thresholds = {
        .spt_address = {.ss_family = AF_INET}, /* all paths */
        .spt_pathmaxrxt = (uint16_t)MAX_OF(stack->options.max_retransmissions / 2, 1),
        .spt_pathpfthld = 0,
    };
    (void)SET_OPTION(descriptor, SCTP_PEER_ADDR_THLDS, thresholds);
}

static bool find_tags(const struct nlmsghdr *answer, size_t size, struct tags *tags)
{
    if (size < sizeof *answer || answer->nlmsg_type != SOCK_DIAG_BY_FAMILY)
        return false;
    struct rtattr attribute;
    for (size_t at = NLMSG_SPACE(sizeof(struct inet_diag_msg)); at + sizeof attribute <= size;
         at += RTA_ALIGN(attribute.rta_len)) {
        const uint8_t *here = (const uint8_t *)answer + at;
        memcpy(&attribute, here, sizeof attribute);
        if (attribute.rta_len < sizeof attribute || attribute.rta_len > size - at)
            return false;
        if (attribute.rta_type != INET_DIAG_INFO)
            continue;
        struct sctp_info info = {0};
        memcpy(&info, here + sizeof attribute,
               MIN_OF(sizeof info, attribute.rta_len - sizeof attribute));
        *tags = (struct tags){.local = info.sctpi_tag, .peer = info.sctpi_peer_tag};
        return true;
    }
    return false;
}

bool kernel_socket_tags(const struct assoc_info *info, struct tags *tags)
{
    const struct net_address *peer = &info->peer.addresses[0];
    const struct net_address *local = &info->local.addresses[0];
    for (size_t i = 1; i < info->local.address_count && local->family != peer->family; i++)
        local = &info->local.addresses[i];
    struct {
        struct nlmsghdr header;
        struct inet_diag_req_v2 body;
    } request = {
        .header = {.nlmsg_len = sizeof request,
                   .nlmsg_type = SOCK_DIAG_BY_FAMILY,
                   .nlmsg_flags = NLM_F_REQUEST},
        .body = {.sdiag_family = (uint8_t)peer->family,
                 .sdiag_protocol = IPPROTO_SCTP,
                 .idiag_ext = 1U << (INET_DIAG_INFO - 1),
                 .id = {.idiag_sport = htons(info->local.port),
                        .idiag_dport = htons(info->peer.port),
                        .idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}}},
    };
    memcpy(request.body.id.idiag_src, local->octets, sizeof local->octets);
    memcpy(request.body.id.idiag_dst, peer->octets, sizeof peer->octets);

    const int diag = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    if (diag < 0)
        return false;
    /* The kernel has answered by the time that send() returns. */
    struct nlmsghdr answer[512];
    const ssize_t size = send(diag, &request, sizeof request, 0) < 0
                             ? -1
                             : recv(diag, answer, sizeof answer, MSG_DONTWAIT);
    close(diag);
    return size > 0 && find_tags(answer, (size_t)size, tags);
}
