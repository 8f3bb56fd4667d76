/*
 * The simulator's NAS messages. Each looks like a ciphered one of TS 24.301, and carries its UE
 * and its place in that connection's sequence.
 */
#include "tools/sim/messages.h"

#define CIPHERED 0x27
#define SERVICE_REQUEST 0xc7
#define SERVICE_REQUEST_SIZE 4
#define HEADER_SIZE 15
#define WINDOW 32 /* the bits of `missing` */

static uint8_t padding_at(uint32_t sequence, size_t offset)
{
    return (uint8_t)(sequence + offset + (offset >> 8));
}

void nas_add(struct aper_builder *message, struct context *context, struct nas nas)
{
    const uint32_t sequence = context->sent++;
    /* The kind's low half is 0, which no plain NAS message begins with. */
    const uint8_t header[1 + HEADER_SIZE] = {HEADER_SIZE,
                                             CIPHERED,
                                             BE32(context->ue),
                                             (uint8_t)sequence,
                                             (uint8_t)(nas.kind << 4),
                                             BE32(sequence),
                                             BE32(nas.echo)};
    if (nas.padding == 0) {
        aper_add_value(message, S1AP_IE_NAS_PDU, APER_REJECT,
                       (struct bytes){header, sizeof header});
        return;
    }
    struct aper_writer *writer = aper_add_ie(message, S1AP_IE_NAS_PDU, APER_REJECT);
    const size_t mark = aper_open(writer);
    aper_put_octets(writer, (struct bytes){header + 1, HEADER_SIZE});
    uint8_t *padding = buffer_reserve(writer->out, nas.padding);
    for (size_t i = 0; i < nas.padding; i++)
        padding[i] = padding_at(sequence, i);
    writer->out->size += nas.padding;
    aper_close(writer, mark);
}

void nas_add_service_request(struct aper_builder *message, struct context *context)
{
    context->sent++;
    aper_add_value(message, S1AP_IE_NAS_PDU, APER_REJECT,
                   OCTETS(SERVICE_REQUEST_SIZE, SERVICE_REQUEST, 0, BE16(context->ue)));
}

void nas_send(struct sim *sim, struct context *context, struct nas nas)
{
    const struct cell *cell = context->peer->cell;
    struct aper_builder message = message_begin_for(
        sim, context, cell != NULL ? S1AP_UPLINK_NAS_TRANSPORT : S1AP_DOWNLINK_NAS_TRANSPORT,
        APER_INITIATING);
    nas_add(&message, context, nas);
    if (cell != NULL) {
        message_add_ecgi(&message, cell);
        message_add_tai(&message, APER_IGNORE, cell->view.config.tai);
    }
    message_send(sim, context, &message);
}

void nas_ping(struct sim *sim, struct context *context, uint32_t count, size_t padding)
{
    for (uint32_t i = 0; i < MAX_OF(count, 1); i++)
        nas_send(sim, context, (struct nas){.kind = NAS_PING, .padding = padding});
    context->awaited = context->sent - 1;
    context->pinging = true;
    context_enter(sim, context, context->state);
}

static bool parse_service_request(const struct aper_pdu *pdu, struct bytes octets, struct nas *nas)
{
    struct s1ap_s_tmsi s_tmsi;
    if (!s1ap_read_s_tmsi(pdu, &s_tmsi))
        return false;
    *nas = (struct nas){.kind = NAS_SERVICE, .ue = s_tmsi.m_tmsi};
    return bytes_equal(octets, OCTETS(SERVICE_REQUEST, 0, BE16(nas->ue)));
}

static bool parse(const struct aper_pdu *pdu, struct bytes octets, struct nas *nas)
{
    if (octets.size == SERVICE_REQUEST_SIZE)
        return parse_service_request(pdu, octets, nas);
    if (octets.size < HEADER_SIZE || octets.data[0] != CIPHERED)
        return false;
    *nas = (struct nas){
        .kind = (enum nas_kind)(octets.data[6] >> 4 & 7),
        .ue = read_be32(octets.data + 1),
        .sequence = read_be32(octets.data + 7),
        .echo = read_be32(octets.data + 11),
        .padding = octets.size - HEADER_SIZE,
    };
    for (size_t i = 0; i < nas->padding; i++)
        if (octets.data[HEADER_SIZE + i] != padding_at(nas->sequence, i))
            return false;
    return octets.data[5] == (uint8_t)nas->sequence;
}

bool nas_read(struct sim *sim, const struct peer *peer, struct nas *nas)
{
    struct buffer joined = {0};
    struct aper_reader reader = aper_read_ie(&sim->in, S1AP_IE_NAS_PDU);
    const bool good = parse(&sim->in, aper_get_open(&reader, &joined), nas);
    buffer_free(&joined);
    if (!good)
        sim_fault(sim, peer, SIM_MALFORMED, "the NAS PDU is not as it was sent");
    return good;
}

/* False for a repeat. What was counted as lost and comes late becomes reordered. */
static bool check_sequence(struct sim *sim, struct context *context, uint32_t sequence)
{
    if (context->resync && sequence >= context->expected)
        context->expected = sequence;
    context->resync = false;
    if (sequence >= context->expected) {
        const uint32_t gap = sequence - context->expected;
        context->missing =
            gap >= WINDOW - 1 ? ~1U : (context->missing << gap | ((1U << gap) - 1)) << 1;
        context->expected = sequence + 1;
        if (gap > 0) {
            sim_fault(sim, context->peer, SIM_LOST, "UE %u misses %u before number %u", context->ue,
                      gap, sequence);
            sim->totals.faults[SIM_LOST] += gap - 1;
        }
        return true;
    }
    const uint32_t age = context->expected - 1 - sequence;
    const bool late = age < WINDOW && (context->missing >> age & 1) != 0;
    sim_fault(sim, context->peer, late ? SIM_REORDERED : SIM_REPEATED,
              "UE %u has number %u after %u", context->ue, sequence, context->expected - 1);
    if (late) {
        context->missing &= ~(1U << age);
        sim->totals.faults[SIM_LOST] -= sim->totals.faults[SIM_LOST] > 0;
    }
    return late;
}

bool nas_receive(struct sim *sim, struct context *context, struct nas *nas)
{
    if (!nas_read(sim, context->peer, nas))
        return false;
    if (nas->ue != context->ue) {
        sim_fault(sim, context->peer, SIM_CROSSED, "UE %u has the NAS PDU of UE %u", context->ue,
                  nas->ue);
        return false;
    }
    if (!check_sequence(sim, context, nas->sequence) || context->state == RELEASING)
        return false;
    if (nas->kind == NAS_PING) {
        nas_send(sim, context,
                 (struct nas){.kind = NAS_PONG, .echo = nas->sequence, .padding = nas->padding});
        return false;
    }
    if (nas->kind != NAS_PONG)
        return true;
    sim->totals.counts[SIM_PINGS]++;
    if (context->pinging && nas->echo == context->awaited) {
        context->pinging = false;
        context_enter(sim, context, context->state);
    }
    return false;
}
