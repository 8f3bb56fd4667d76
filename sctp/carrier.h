/*
 * The UDP and raw sockets under the user-space stacks. One carrier serves every association of a
 * local address and UDP port; it reads and writes in batches, and fills in the checksums.
 */
#pragma once

#include "base/text.h"
#include "sctp/packet.h"
#include "sctp/ring.h"

#include <uv.h>

struct carrier;

/* Packets have at least PACKET_MIN_SIZE octets, and may be changed. */
struct carrier_handlers {
    /* The checksum is not yet verified. */
    void (*arrived)(void *user, struct carrier *carrier, const struct route *route, uint8_t *packet,
                    size_t size);
    /* ICMP says that nothing listens where this start of a packet went. */
    void (*refused)(void *user, const struct route *route, struct bytes packet);
    void (*batch_done)(void *user);
    /* carriers_flush() has work to do. */
    void (*flush_due)(void *user);
    /* A turn left packets unread, and the last that it took had waited this long. */
    void (*behind)(void *user, uint64_t delay_ms);
};

/* Fill in the first five, then call carriers_init(). */
struct carriers {
    uv_loop_t *loop;
    bool udp;
    size_t packet_size; /* that bundling stays within */
    const struct carrier_handlers *handlers;
    void *user;

    struct ring all;
    struct ring due;
    struct inbox *inbox;
};

void carriers_init(struct carriers *carriers);

/* Sends what waits, and closes the carriers that nobody holds. */
void carriers_flush(struct carriers *carriers);

/* No carrier may be held any more. */
void carriers_free(struct carriers *carriers);

/* Finds or opens a carrier, and holds it. A `udp_port` of 0 is any free one. NULL on failure. */
struct carrier *carrier_acquire(struct carriers *carriers, const struct net_address *address,
                                uint16_t udp_port, struct error *error);
void carrier_hold(struct carrier *carrier);
void carrier_release(struct carrier *carrier);

uint16_t carrier_udp_port(const struct carrier *carrier);

/* Queues a copy of the packet, with the route's ports. Returns its serial number, never 0. */
uint64_t carrier_send(struct carrier *carrier, const struct route *route, struct bytes packet);

/* Adds chunks to a packet. False where it has left already, or has no room. */
bool carrier_bundle(struct carrier *carrier, uint64_t serial, struct bytes chunks);
