/*
 * Hosts in network namespaces, joined by LANs. The namespaces have no names: the test's process
 * holds them by descriptor, so they cannot clash, and they go when it ends, however it ends.
 * A call that cannot do its job fails the test.
 *
 *     struct netns *lan = netns_new_lan(), *a = netns_new(), *b = netns_new();
 *     netns_join(a, lan, "eth0", "192.0.2.1/24 2001:db8::1/64");
 *     netns_join(b, lan, "eth0", "192.0.2.2/24 2001:db8::2/64");
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct netns;

/* NULL where these tests can run, else the reason to give test_skipped(). */
const char *netns_unavailable(void);

/* The same, for tests of the raw stack, which also needs a kernel without SCTP. */
const char *netns_raw_unavailable(void);

/* A host with loopback up. */
struct netns *netns_new(void);

/* A switch: a namespace that holds the bridge "br0". */
struct netns *netns_new_lan(void);

/* The namespace lasts while processes run in it. */
void netns_free(struct netns *netns);

/* Plugs a new interface of `host` into `lan`. `addresses` are prefixes, separated by spaces. */
void netns_join(struct netns *host, struct netns *lan, const char *interface,
                const char *addresses);

/* Makes the LAN drop, or pass again, all frames from and to the host, which keeps its carrier. */
void netns_cut(const struct netns *host, const struct netns *lan, bool cut);

/* For gateway_set_netns(), `nsenter --net=` and `ip link set ... netns`. */
const char *netns_path(const struct netns *netns);

/* Runs a shell command inside, which must succeed: netns_run(a, "ip addr del %s dev eth0", ...). */
void netns_run(const struct netns *netns, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/*
 * Starts a program inside (NULL: where the caller is), and returns its pid. Unless `output` is -1,
 * it becomes the standard output. The child is killed when the test's process ends.
 */
pid_t netns_spawn(const struct netns *netns, const char *const argv[], int output);

/* Moves the calling thread inside, or back with NULL. Sockets stay where they were made. */
void netns_enter(const struct netns *netns);
