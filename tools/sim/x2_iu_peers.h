/*
 * Peers for X2 and Iu that are played step by step: associations that keep what they receive until
 * it is asked for. One `struct bare_net` per process.
 */
#pragma once

#include "base/clock.h"
#include "conf/conf.h"
#include "sctp/assoc.h"

struct bare_message {
    struct buffer pdu;
    uint32_t ppid;
    uint16_t stream;
};

struct bare_net;

/* It lasts as long as its net. */
struct bare {
    struct bare_net *net;
    struct assoc *assoc; /* NULL once it has ended */
    bool up;
    VEC(struct bare_message) inbox;
    size_t taken;
};

struct bare_door {
    struct bare_net *net;
    VEC(struct bare *) accepted;
    size_t taken;
};

struct bare_net {
    uv_loop_t loop;
    uv_timer_t tick;
    struct assoc_stack *stack;
    uint32_t patience_ms; /* of each wait */
    VEC(struct bare *) peers;
    VEC(struct bare_door *) doors;
    struct error error; /* why a call failed */
};

/* On the stack of a gateway's configuration. NULL on failure. */
struct bare_net *bare_open(const struct conf *conf, uint32_t patience_ms, struct error *error);
void bare_close(struct bare_net *net);

/* One turn of the loop. False once `deadline_ms`, by clock_monotonic_ms(), has passed. */
bool bare_turn(struct bare_net *net, uint64_t deadline_ms);
void bare_run_until(struct bare_net *net, uint64_t deadline_ms);

/* Runs until an expression holds. Where patience ends first, gives false and blames `what`. */
#define BARE_AWAIT(net, expression, what)                                          \
    __extension__({                                                                \
        const uint64_t await_until_ms = clock_monotonic_ms() + (net)->patience_ms; \
        bool await_holds;                                                          \
        while (!(await_holds = (expression)) && bare_turn(net, await_until_ms))    \
            continue;                                                              \
        await_holds || error_set(&(net)->error, "waited in vain for %s", what);    \
    })

/* All that follow give NULL or false on failure. */

struct bare_door *bare_listen(struct bare_net *net, const struct net_endpoint *local);

/* Waits for the next association that the door accepts. */
struct bare *bare_accept(struct bare_door *door);

/* The first returns at once, and the second waits until it is up. */
struct bare *bare_begin_connect(struct bare_net *net, const struct net_endpoint *peer);
struct bare *bare_connect(struct bare_net *net, const struct net_endpoint *peer);

/* Sends what `pdu` holds, and empties it. */
void bare_send(struct bare *peer, uint32_t ppid, uint16_t stream, struct buffer *pdu);

static inline size_t bare_pending(const struct bare *peer)
{
    return peer->inbox.count - peer->taken;
}

/* Waits for the next message, which is valid until the loop next turns. */
const struct bare_message *bare_take(struct bare *peer, const char *what);

/* Waits for the next message, which must be `pdu`. */
bool bare_expect(struct bare *peer, struct bytes pdu, const char *what);

/* Sends what `pdu` holds and empties it; it must reach `to` unchanged, with its PPID and stream. */
bool bare_relay(struct bare *from, struct bare *to, uint32_t ppid, uint16_t stream,
                struct buffer *pdu, const char *what);

void bare_abort(struct bare *peer);

/* Listens at `peer`, connects to a relay at `listen`, and waits for both ends. */
bool bare_pair(struct bare_net *net, const struct net_endpoint *listen,
               const struct net_endpoint *peer, struct bare **near, struct bare **far);
