#include "sctp/host.h"

#include "base/memory.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

enum {
    ANY_PORT_BUT_ZERO = 9
};

/* Returns 0 or the errno. */
static int try_sctp_socket(int type)
{
    const int descriptor = socket(AF_INET, type | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (descriptor < 0)
        return errno;
    close(descriptor);
    return 0;
}

static bool check_kernel(struct error *error)
{
    const int code = try_sctp_socket(SOCK_STREAM);
    return code == 0 || error_set(error,
                                  "the kernel offers no SCTP (%s): load it with \"modprobe sctp\", "
                                  "or set sctp.stack to raw or udp",
                                  strerror(code));
}

static bool check_raw(struct error *error)
{
    /* Asking for a kernel socket would load the very module that must not be there. */
    if (access("/proc/net/sctp", F_OK) == 0)
        return error_set(error, "the kernel has SCTP, and would abort the associations of the raw "
                                "stack: set sctp.stack to kernel");
    const int code = try_sctp_socket(SOCK_RAW);
    return code == 0 || error_set(error,
                                  "the raw stack cannot open its socket (%s): grant CAP_NET_RAW, "
                                  "or set sctp.stack to udp",
                                  strerror(code));
}

bool host_choose_stack(enum assoc_stack_kind *kind, struct error *error)
{
    if (*kind == ASSOC_STACK_UDP)
        return true;
    if (*kind != ASSOC_STACK_AUTO)
        return *kind == ASSOC_STACK_KERNEL ? check_kernel(error) : check_raw(error);
    *kind = check_kernel(error) ? ASSOC_STACK_KERNEL : ASSOC_STACK_RAW;
    return *kind == ASSOC_STACK_KERNEL || check_raw(error) ||
           error_set(error, "no SCTP stack can be used: load the kernel's with \"modprobe sctp\", "
                            "or grant CAP_NET_RAW for the raw stack, or set sctp.stack to udp if "
                            "the peers speak SCTP over UDP");
}

bool host_address_is_any(const struct net_address *address)
{
    return net_address_equal(address, &(struct net_address){.family = address->family});
}

bool host_address_covers(const struct net_address *bound, const struct net_address *address)
{
    return net_address_equal(bound, address) ||
           (bound->family == address->family && host_address_is_any(bound));
}

bool host_bind(int descriptor, const struct net_address *address, uint16_t port)
{
    struct sockaddr_storage name;
    const socklen_t size = net_address_to_socket(address, port, &name);
    return bind(descriptor, (struct sockaddr *)&name, size) == 0;
}

bool host_has_address(const struct net_address *address, struct error *error)
{
    const int probe = socket(address->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool present = (probe >= 0 && host_bind(probe, address, 0)) ||
                         host_bind_error(error, errno, address, "SCTP", 0);
    if (probe >= 0)
        close(probe);
    return present;
}

bool host_source_address(const struct net_address *peer, struct net_address *source,
                         struct error *error)
{
    /* Connecting a UDP socket looks the route up and sends nothing. */
    struct sockaddr_storage name;
    socklen_t size = net_address_to_socket(peer, ANY_PORT_BUT_ZERO, &name);
    const int probe = socket(peer->family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool found = probe >= 0 && connect(probe, (struct sockaddr *)&name, size) == 0 &&
                       getsockname(probe, (struct sockaddr *)&name, &size) == 0;
    if (found)
        net_address_from_socket((struct sockaddr *)&name, source);
    else
        error_set(error, "cannot reach %s (%s): check the address and this host's routes",
                  net_address_text(peer).text, strerror(errno));
    if (probe >= 0)
        close(probe);
    return found;
}

bool host_bind_error(struct error *error, int code, const struct net_address *address,
                     const char *protocol, uint16_t port)
{
    const struct label text = net_address_text(address);
    switch (code) {
    case EADDRNOTAVAIL:
        return error_set(error,
                         "address %s is not on this host (yet): add it to an interface, or "
                         "configure one that is",
                         text.text);
    case EADDRINUSE:
        return error_set(error, "%s port %u of %s is in use: stop what uses it, or choose another",
                         protocol, port, text.text);
    case EACCES:
        return error_set(error,
                         "%s port %u of %s is privileged: grant CAP_NET_BIND_SERVICE, or choose "
                         "one above 1023",
                         protocol, port, text.text);
    case EAFNOSUPPORT:
        return error_set(error, "this host has no IPv6 for %s: enable it, or use IPv4", text.text);
    case EMFILE:
        return error_set(error, "no descriptor is left for a socket on %s: raise \"ulimit -n\"",
                         text.text);
    default:
        return error_set(error, "cannot bind %s port %u of %s: %s", protocol, port, text.text,
                         strerror(code));
    }
}

bool host_family_error(struct error *error, const struct net_address *local,
                       const struct net_address *peer)
{
    return error_set(error, "cannot connect from %s to %s: use IPv4 on both sides, or IPv6",
                     net_address_text(local).text, net_address_text(peer).text);
}

bool host_set_option(int descriptor, int level, int name, int value)
{
    return setsockopt(descriptor, level, name, &value, sizeof value) == 0;
}

void host_set_buffer(int descriptor, int name, size_t size)
{
    const int value = (int)MIN_OF(size, (size_t)INT_MAX / 2);
    const int forced = name == SO_RCVBUF ? SO_RCVBUFFORCE : SO_SNDBUFFORCE;
    if (!host_set_option(descriptor, SOL_SOCKET, forced, value))
        host_set_option(descriptor, SOL_SOCKET, name, value);
}

void host_set_control(struct msghdr *header, int level, int type, const void *value, size_t size)
{
    header->msg_controllen = CMSG_SPACE(size);
    memset(header->msg_control, 0, header->msg_controllen);
    struct cmsghdr *control = header->msg_control;
    *control = (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(CMSG_DATA(control), value, size);
}

void host_free_handle(uv_handle_t *handle)
{
    free(handle->data);
}
