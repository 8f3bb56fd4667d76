/* Setting up the kernel's one-to-one SCTP sockets, and asking them questions. */
#pragma once

#include "sctp/driver.h"

/* A non-blocking socket with our settings, bound to `local`. -1 on failure. */
int kernel_socket_open(const struct assoc_stack *stack, const struct net_endpoint *local,
                       size_t window_size, struct error *error);

/* Begins to connect, as assoc_connect() does. Returns the socket, or -1. */
int kernel_socket_connect(const struct assoc_stack *stack, const struct net_endpoint *local,
                          const struct net_endpoint *peer, size_t window_size, struct error *error);

bool kernel_socket_local(int descriptor, struct net_endpoint *local);

/* False where the socket has no association that is up. */
bool kernel_socket_describe(int descriptor, struct assoc_info *info);

/* Makes traffic leave a path at its first timeout (RFC 7829). */
void kernel_socket_fail_over_quickly(const struct assoc_stack *stack, int descriptor);

/* Asks sctp_diag, the only interface that tells them. */
bool kernel_socket_tags(const struct assoc_info *info, struct tags *tags);
