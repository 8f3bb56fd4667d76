#include "gwmgr/iu/routes.h"

#include "gwmgr/iu/cuts.h"

#include <string.h>

struct ranap_node route_named_node(const struct ranap_ies *ies, enum side from)
{
    return from == SIDE_NEAR ? ranap_named_rnc(ies) : ies->cn;
}

static void address_route(struct route *route, enum side from, const struct sccp_message *sccp)
{
    for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++)
        if (!sccp_address_set(&route->addresses[side], side == from ? sccp->calling : sccp->called))
            route->addresses[side] = sccp_ranap_address(route_point(route, side));
}

enum route_news routes_learn(routes *list, enum side from, uint16_t stream,
                             const struct ranap_packet *packet)
{
    const struct m3ua_label label =
        from == SIDE_NEAR ? packet->label : m3ua_label_reversed(packet->label);
    struct route *route = NULL;
    VEC_EACH (known, *list)
        if (known->label.opc == label.opc && known->label.dpc == label.dpc)
            route = known;
    bool changed = route == NULL || packet->header.procedure == RANAP_RESET;
    if (route == NULL) {
        if (list->count == MAX_ROUTES)
            return ROUTE_NO_ROOM;
        VEC_PUSH(*list, (struct route){0});
        route = &list->items[list->count - 1];
    }
    if (changed) {
        route->label = label;
        route->stream = stream;
        address_route(route, from, &packet->sccp);
    }
    /* An OVERLOAD may be about another node than its sender. */
    const struct ranap_node node = route_named_node(&packet->ies, from);
    if (node.present && packet->header.procedure != RANAP_OVERLOAD &&
        !ranap_node_equal(node, route->nodes[from])) {
        route->nodes[from] = node;
        changed = true;
    }
    return changed ? ROUTE_CHANGED : ROUTE_KNOWN;
}

void route_wrap(const struct route *route, enum side toward, struct bytes data, struct buffer *out)
{
    const struct m3ua_label label =
        toward == SIDE_FAR ? route->label : m3ua_label_reversed(route->label);
    const struct sccp_message sccp = {
        .type = SCCP_UDT,
        .called = sccp_address_bytes(&route->addresses[toward]),
        .calling = sccp_address_bytes(&route->addresses[side_opposite(toward)]),
        .data = data,
    };
    ranap_wrap(&label, &sccp, out);
}

void routes_save(const routes *list, struct arena *arena, Kept__Relayed *record)
{
    struct buffer envelope = {0};
    record->routes = arena_new(arena, list->count, sizeof(*record->routes));
    VEC_EACH (route, *list) {
        Kept__Route *saved = arena_new(arena, 1, sizeof(*saved));
        kept__route__init(saved);
        envelope.size = 0;
        route_wrap(route, SIDE_FAR, (struct bytes){0}, &envelope);
        saved->envelope.len = envelope.size;
        saved->envelope.data =
            memcpy(arena_new(arena, envelope.size, 1), envelope.data, envelope.size);
        saved->stream = route->stream;
        saved->rnc = node_save(route->nodes[SIDE_NEAR], arena);
        saved->cn = node_save(route->nodes[SIDE_FAR], arena);
        record->routes[record->n_routes++] = saved;
    }
    buffer_free(&envelope);
}

void routes_load(routes *list, const Kept__Relayed *record)
{
    for (size_t i = 0; i < MIN_OF(record->n_routes, MAX_ROUTES); i++) {
        const Kept__Route *saved = record->routes[i];
        struct route route = {.stream = (uint16_t)saved->stream,
                              .nodes = {node_load(saved->rnc), node_load(saved->cn)}};
        struct bytes payload;
        struct sccp_message sccp;
        if (!m3ua_read_data(message_bytes(saved->envelope), &route.label, &payload) ||
            !sccp_read(payload, &sccp))
            continue;
        address_route(&route, SIDE_NEAR, &sccp);
        VEC_PUSH(*list, route);
    }
}
