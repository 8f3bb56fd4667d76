/*
 * SCTP packets to S1AP messages. A direction of an association is known by its ports and its
 * verification tag, so that it may move between the addresses of a multi-homed peer.
 */
#include "base/hashmap.h"
#include "s1proto/procedures.h"
#include "tools/sim/capture.h"

#include <stdio.h>

#define S1AP_PORT 36412
#define COMMON_HEADER_SIZE 12
#define CHUNK_HEADER_SIZE 4
#define DATA_HEADER_SIZE 16
#define CHUNK_DATA 0
#define FLAG_ENDS 1
#define FLAG_BEGINS 2
#define MAX_FRAGMENTS 1024 /* of one message */
#define MAX_OVERTAKERS 1024
#define NONE HASHMAP_NONE

struct direction {
    uint32_t association;
    bool is_first; /* of its association's two */
};

/* As seen in its first direction. */
struct association {
    struct net_address source;
    struct net_address destination;
    uint16_t source_port;
    uint16_t destination_port;
    bool has_both;
    int64_t votes; /* that the source is the eNB */
};

struct chunk {
    uint32_t flags;
    size_t offset; /* in `payloads` */
    size_t size;
};

/* Beside each PDU of the flow. */
struct order {
    uint32_t tsn;
    uint32_t previous; /* on its stream */
};

struct reassembly {
    struct flow *flow;
    VEC(struct association) associations;
    VEC(struct direction) directions;
    VEC(struct chunk) chunks;
    VEC(struct order) orders;
    struct buffer payloads;
    struct hashmap direction_of_tag;
    struct hashmap chunk_of_tsn;
    struct hashmap last_of_stream;
    uint64_t chunks_used;
    bool overflowed;
};

struct reassembly *reassembly_new(struct flow *flow)
{
    struct reassembly *reassembly = memory_new(1, sizeof *reassembly);
    reassembly->flow = flow;
    return reassembly;
}

static uint64_t key_of(uint32_t high, uint32_t low)
{
    return (uint64_t)high << 32 | low;
}

/* The latest association that lacks this direction; best is one between the same addresses. */
static uint32_t find_opposite(const struct reassembly *reassembly, const struct association *seen)
{
    uint32_t best = NONE;
    unsigned best_match = 0;
    for (uint32_t i = (uint32_t)reassembly->associations.count; i-- > 0;) {
        const struct association *other = &reassembly->associations.items[i];
        if (other->has_both || other->source_port != seen->destination_port ||
            other->destination_port != seen->source_port)
            continue;
        const unsigned match = 1U + net_address_equal(&other->source, &seen->destination) +
                               net_address_equal(&other->destination, &seen->source);
        /* With one port at both ends, only the addresses tell the opposite from a sibling. */
        if (match > best_match && (match == 3 || seen->source_port != seen->destination_port)) {
            best = i;
            best_match = match;
        }
    }
    return best;
}

static uint32_t direction_of(struct reassembly *reassembly, const struct capture_packet *packet)
{
    const uint32_t ports = capture_number(packet->payload, 0, 4);
    const uint64_t key = key_of(ports, capture_number(packet->payload, 4, 4));
    const uint32_t known = hashmap_get(&reassembly->direction_of_tag, key);
    if (known != NONE)
        return known;
    const struct association seen = {.source = packet->source,
                                     .destination = packet->destination,
                                     .source_port = (uint16_t)(ports >> 16),
                                     .destination_port = (uint16_t)ports};
    struct direction direction = {.association = find_opposite(reassembly, &seen)};
    if (direction.association != NONE) {
        reassembly->associations.items[direction.association].has_both = true;
    } else if (reassembly->associations.count < FLOW_MAX_ASSOCIATIONS) {
        direction = (struct direction){(uint32_t)reassembly->associations.count, true};
        VEC_PUSH(reassembly->associations, seen);
    } else {
        reassembly->overflowed = true;
        return NONE;
    }
    const uint32_t index = (uint32_t)reassembly->directions.count;
    VEC_PUSH(reassembly->directions, direction);
    hashmap_add(&reassembly->direction_of_tag, key, index);
    return index;
}

static const struct chunk *chunk_at(const struct reassembly *reassembly, uint32_t direction,
                                    uint32_t tsn)
{
    const uint32_t index = hashmap_get(&reassembly->chunk_of_tsn, key_of(direction, tsn));
    return index != NONE ? &reassembly->chunks.items[index] : NULL;
}

/* Moves `tsn` by `step` to the chunk that has `flag`. False where one on the way is missing. */
static bool find_edge(const struct reassembly *reassembly, uint32_t direction, uint32_t *tsn,
                      uint32_t step, uint32_t flag)
{
    for (unsigned i = 0; i < MAX_FRAGMENTS; i++, *tsn += step) {
        const struct chunk *chunk = chunk_at(reassembly, direction, *tsn);
        if (chunk == NULL || (chunk->flags & flag) != 0)
            return chunk != NULL;
    }
    return false;
}

/* 1 for a message that only an eNB sends, -1 for one of an MME's, else 0. */
static int vote_of(struct bytes pdu)
{
    static const int8_t initiators[S1AP_PROCEDURE_COUNT] = {
        [S1AP_S1_SETUP] = 1,
        [S1AP_INITIAL_UE_MESSAGE] = 1,
        [S1AP_UPLINK_NAS_TRANSPORT] = 1,
        [S1AP_UE_CONTEXT_RELEASE_REQUEST] = 1,
        [S1AP_HANDOVER_PREPARATION] = 1,
        [S1AP_PATH_SWITCH] = 1,
        [S1AP_DOWNLINK_NAS_TRANSPORT] = -1,
        [S1AP_INITIAL_CONTEXT_SETUP] = -1,
        [S1AP_UE_CONTEXT_RELEASE] = -1,
        [S1AP_HANDOVER_RESOURCE_ALLOCATION] = -1,
        [S1AP_PAGING] = -1,
    };
    struct aper_header header;
    if (!aper_read_header(pdu, &header) || header.procedure >= S1AP_PROCEDURE_COUNT)
        return 0;
    return initiators[header.procedure] * (header.kind == APER_INITIATING ? 1 : -1);
}

/* A retransmitted message takes the place of the first that overtook it on its stream. */
static void restore_order(struct reassembly *reassembly, uint32_t index)
{
    struct order *orders = reassembly->orders.items;
    struct flow_pdu *pdus = reassembly->flow->pdus.items;
    for (unsigned i = 0; i < MAX_OVERTAKERS; i++) {
        const uint32_t previous = orders[index].previous;
        if (previous == NONE || orders[index].tsn - orders[previous].tsn < 0x80000000U)
            return;
        const struct flow_pdu pdu = pdus[index];
        const uint32_t tsn = orders[index].tsn;
        pdus[index] = pdus[previous];
        orders[index].tsn = orders[previous].tsn;
        pdus[previous] = pdu;
        orders[previous].tsn = tsn;
        index = previous;
    }
}

/* Until the end, `uplink` says that the PDU goes in its association's first direction. */
static void emit(struct reassembly *reassembly, uint32_t direction, struct flow_pdu pdu,
                 uint32_t first, uint32_t last)
{
    for (uint32_t tsn = first; tsn != last + 1; tsn++) {
        const struct chunk *chunk = chunk_at(reassembly, direction, tsn);
        buffer_append(&pdu.octets, reassembly->payloads.data + chunk->offset, chunk->size);
        reassembly->chunks_used++;
    }
    pdu.association = reassembly->directions.items[direction].association;
    pdu.uplink = reassembly->directions.items[direction].is_first;
    const int vote = vote_of(buffer_bytes(&pdu.octets));
    reassembly->associations.items[pdu.association].votes += pdu.uplink ? vote : -vote;
    const uint32_t index = (uint32_t)reassembly->flow->pdus.count;
    const uint64_t stream = key_of(direction, pdu.stream);
    const uint32_t previous = hashmap_get(&reassembly->last_of_stream, stream);
    if (previous != NONE)
        hashmap_remove(&reassembly->last_of_stream, stream, previous);
    hashmap_add(&reassembly->last_of_stream, stream, index);
    VEC_PUSH(reassembly->flow->pdus, pdu);
    VEC_PUSH(reassembly->orders, (struct order){first, previous});
    restore_order(reassembly, index);
}

static bool is_s1ap(const struct capture_packet *packet, struct bytes chunk)
{
    const uint32_t ppid = capture_number(chunk, 12, 4);
    return ppid == S1AP_PPID || ppid == (uint32_t)S1AP_PPID << 24 ||
           (ppid == 0 && (capture_number(packet->payload, 0, 2) == S1AP_PORT ||
                          capture_number(packet->payload, 2, 2) == S1AP_PORT));
}

static void add_data(struct reassembly *reassembly, const struct capture_packet *packet,
                     struct bytes chunk)
{
    const uint32_t direction = direction_of(reassembly, packet);
    uint32_t first = capture_number(chunk, 4, 4);
    uint32_t last = first;
    if (direction == NONE || chunk_at(reassembly, direction, first) != NULL)
        return;
    const struct bytes data = capture_skip(chunk, DATA_HEADER_SIZE);
    hashmap_add(&reassembly->chunk_of_tsn, key_of(direction, first),
                (uint32_t)reassembly->chunks.count);
    VEC_PUSH(reassembly->chunks,
             (struct chunk){chunk.data[1], reassembly->payloads.size, data.size});
    buffer_append(&reassembly->payloads, data.data, data.size);
    const struct flow_pdu pdu = {.stream = (uint16_t)capture_number(chunk, 8, 2),
                                 .place = packet->frame};
    if (find_edge(reassembly, direction, &last, 1, FLAG_ENDS) &&
        find_edge(reassembly, direction, &first, UINT32_MAX, FLAG_BEGINS))
        emit(reassembly, direction, pdu, first, last);
}

void reassembly_add(struct reassembly *reassembly, const struct capture_packet *packet)
{
    for (struct bytes rest = capture_skip(packet->payload, COMMON_HEADER_SIZE);
         rest.size >= CHUNK_HEADER_SIZE;) {
        const size_t length = capture_number(rest, 2, 2);
        if (length < CHUNK_HEADER_SIZE)
            return;
        if (rest.data[0] == CHUNK_DATA && length > DATA_HEADER_SIZE && is_s1ap(packet, rest)) {
            if (length <= rest.size)
                add_data(reassembly, packet, (struct bytes){rest.data, length});
            else
                reassembly->flow->incomplete++;
        }
        rest = capture_skip(rest, (length + 3) & ~(size_t)3);
    }
}

static bool begins_at_enb(const struct association *association)
{
    return association->votes != 0 ? association->votes > 0
                                   : association->destination_port == S1AP_PORT;
}

static struct label name_of(const struct association *association)
{
    const bool forward = begins_at_enb(association);
    const struct net_endpoint enb = {
        .addresses = {forward ? association->source : association->destination},
        .address_count = 1,
        .port = forward ? association->source_port : association->destination_port};
    return net_endpoint_text(&enb);
}

bool reassembly_finish(struct reassembly *reassembly)
{
    struct flow *flow = reassembly->flow;
    VEC_EACH (association, reassembly->associations)
        VEC_PUSH(flow->associations, name_of(association));
    VEC_EACH (pdu, flow->pdus)
        pdu->uplink =
            pdu->uplink == begins_at_enb(&reassembly->associations.items[pdu->association]);
    flow->incomplete +=
        reassembly->chunks.count - MIN_OF(reassembly->chunks_used, reassembly->chunks.count);
    const bool fits = !reassembly->overflowed;
    VEC_FREE(reassembly->associations);
    VEC_FREE(reassembly->directions);
    VEC_FREE(reassembly->chunks);
    VEC_FREE(reassembly->orders);
    buffer_free(&reassembly->payloads);
    hashmap_free(&reassembly->direction_of_tag);
    hashmap_free(&reassembly->chunk_of_tsn);
    hashmap_free(&reassembly->last_of_stream);
    free(reassembly);
    return fits;
}
