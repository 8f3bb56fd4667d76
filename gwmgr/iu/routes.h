/*
 * The RNCs and CN nodes that talk over one pair, as learnt from their RANAP messages. A route ties
 * their ids to point codes, and has all that it takes to address either of them.
 */
#pragma once

#include "gwmgr/pair/pair.h"
#include "iuproto/ranap.h"

#define MAX_ROUTES 256 /* of one pair */

/* Each array holds the RNC's at SIDE_NEAR, and the CN node's at SIDE_FAR. */
struct route {
    struct m3ua_label label; /* toward the core */
    uint16_t stream;
    struct sccp_address addresses[SIDE_COUNT];
    struct ranap_node nodes[SIDE_COUNT];
};

typedef VEC(struct route) routes;

static inline uint32_t route_point(const struct route *route, enum side side)
{
    return side == SIDE_NEAR ? route->label.opc : route->label.dpc;
}

/* The id of the sender's kind of node that a message has. */
struct ranap_node route_named_node(const struct ranap_ies *ies, enum side from);

enum route_news {
    ROUTE_KNOWN,
    ROUTE_CHANGED,
    ROUTE_NO_ROOM,
};

enum route_news routes_learn(routes *list, enum side from, uint16_t stream,
                             const struct ranap_packet *packet);

/* Appends an M3UA message that takes `data` to one end, as if from the other. */
void route_wrap(const struct route *route, enum side toward, struct bytes data, struct buffer *out);

void routes_save(const routes *list, struct arena *arena, Kept__Relayed *record);
void routes_load(routes *list, const Kept__Relayed *record);
