/* What this host offers: stacks, addresses, routes. Its errors name the remedy. */
#pragma once

#include "sctp/assoc.h"

/* Checks that the stack can work here, and replaces ASSOC_STACK_AUTO by one that can. */
bool host_choose_stack(enum assoc_stack_kind *kind, struct error *error);

bool host_address_is_any(const struct net_address *address);

/* Whether a socket bound to `bound` gets what is sent to `address`. */
bool host_address_covers(const struct net_address *bound, const struct net_address *address);

/* False where the address is not on this host. */
bool host_has_address(const struct net_address *address, struct error *error);

/* The local address that routes to `peer`. */
bool host_source_address(const struct net_address *peer, struct net_address *source,
                         struct error *error);

/* bind(), with errno set on failure. */
bool host_bind(int descriptor, const struct net_address *address, uint16_t port);

/* Explains the errno of a failed socket() or bind(). `protocol` is "SCTP" or "UDP". False. */
bool host_bind_error(struct error *error, int code, const struct net_address *address,
                     const char *protocol, uint16_t port);

/* Explains that the two addresses are of different families. False. */
bool host_family_error(struct error *error, const struct net_address *local,
                       const struct net_address *peer);

bool host_set_option(int descriptor, int level, int name, int value);

/* Sets SO_SNDBUF or SO_RCVBUF: past the system's limit where we may, else up to it. */
void host_set_buffer(int descriptor, int name, size_t size);

/* Makes this the one control message. `msg_control` must have room for it. */
void host_set_control(struct msghdr *header, int level, int type, const void *value, size_t size);

/* For uv_close() of a handle whose `data` is the allocation that holds it. */
void host_free_handle(uv_handle_t *handle);
