/*
 * usrsctp's lower side: it runs without threads over AF_CONN, and this module is its network.
 * Packets pass between it and the carriers with their ports rewritten (see link.h). Those of no
 * link never reach it, and are answered here.
 */
#pragma once

#include "sctp/link.h"

/* The made-up ports that are no link's number. */
enum {
    WIRE_LISTENING_PORT = 4, /* our end of every incoming link */
    WIRE_CALLED_PORT = 8,    /* the far end of every outgoing link */
};

struct wire {
    struct assoc_stack *stack;
    struct carriers carriers;
    struct links links;
    struct socket *listening; /* one for all listeners */
    /* Called after a COOKIE ECHO on an incoming link: `listening` may have a new socket. */
    void (*accept)(struct wire *wire, struct link *link, struct assoc_listener *listener);
    uv_timer_t tick;
    uint64_t ticked_ms;
    uint32_t arriving_tag; /* of the packet that usrsctp is working on */
    uint16_t last_port;    /* the last one chosen for an outgoing association */
};

/* Starts usrsctp. NULL on failure. */
struct wire *wire_open(struct assoc_stack *stack, struct error *error);

/* All of usrsctp's sockets must be closed. */
void wire_close(struct wire *wire);

/* Sets a socket's send buffer and receive window. */
void wire_set_window(struct socket *socket, size_t size);

/* bind() and connect() to a made-up port. */
bool wire_bind(struct socket *socket, uint16_t port);
bool wire_reach(struct socket *socket, uint16_t port);

/* Sends a packet that belongs to no link. False where the route's address is not ours. */
bool wire_send_bare(struct wire *wire, const struct route *route, struct bare_packet packet);
