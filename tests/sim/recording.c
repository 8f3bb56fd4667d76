#include "tests/sim/recording.h"

#include "tests/sim/direct.h"
#include "tools/sim/messages.h"

#define PIECE_SIZE 1200
#define FIRST_TSN 0xfffffff0U /* so that it wraps */

struct recorder {
    const struct direct *direct;
    struct flow *flow;
};

static bool record(void *user, const struct sim_message *message, bool received)
{
    const struct recorder *recorder = user;
    if (!received)
        return true;
    struct flow_pdu pdu = {.uplink = (message->link & SIM_MME_LINK) != 0,
                           .stream = message->stream};
    pdu.association = pdu.uplink ? message->link == recorder->direct->mme_links[1] : message->link;
    pdu.place = recorder->flow->pdus.count + 1;
    buffer_append(&pdu.octets, message->pdu.data, message->pdu.size);
    VEC_PUSH(recorder->flow->pdus, pdu);
    return true;
}

void recording_make(struct flow *flow)
{
    struct direct *direct = direct_new(NULL, 2, NULL, NULL);
    struct sim *sim = direct->sim;
    sim_set_tap(sim, record, &(struct recorder){direct, flow});
    for (uint32_t cell = 0; cell < 2; cell++) {
        VEC_PUSH(flow->associations, (struct label){"enb"});
        DIRECT_PLAY(direct, sim_cell_setup_again(sim, cell));
        DIRECT_PLAY(direct, sim_ue_attach(sim, cell, NULL));
    }
    DIRECT_PLAY(direct, sim_ue_ping(sim, 0, 1, 20000));
    DIRECT_PLAY(direct, sim_ue_handover(sim, 0, 1, SIM_HANDOVER_FAIL));
    DIRECT_PLAY(direct, sim_ue_handover(sim, 0, 1, SIM_HANDOVER_COMPLETE));
    DIRECT_PLAY(direct, sim_ue_path_switch(sim, 0, 0, false));
    sim_cell_set_quirks(sim, 1, SIM_NO_GUMMEI);
    sim_mme_set_quirks(sim, 0, SIM_NEW_ID_ON_SWITCH | SIM_RELEASE_BY_MME_ID);
    DIRECT_PLAY(direct, sim_ue_path_switch(sim, 0, 1, false));
    DIRECT_PLAY(direct, sim_ue_detach(sim, 0, true));
    DIRECT_PLAY(direct, sim_mme_reset(sim, 0, (const uint32_t[]){1}, 1));
    DIRECT_PLAY(direct, sim_cell_reset(sim, 1, NULL, 0));
    DIRECT_PLAY(direct, sim_ue_service_request(sim, 1, NULL));
    DIRECT_PLAY(direct, sim_ue_release(sim, 1));
    direct_finish(direct);
}

struct writer {
    const struct capture_form *form;
    const struct flow_pdu *pdu;
    struct buffer *file;
    uint32_t datagrams;
    uint32_t tsns[2][2];
};

#define PUT(buffer, ...) buffer_append(buffer, OCTETS(__VA_ARGS__).data, OCTETS(__VA_ARGS__).size)

/* Both file formats may be big-endian. */
static void write_frame(const struct writer *writer, struct bytes frame)
{
    const uint32_t snap_length = writer->form->snap_length;
    const size_t kept = snap_length > 0 ? MIN_OF(frame.size, snap_length) : frame.size;
    const size_t padding = -kept & 3;
    if (writer->form->pcapng)
        PUT(writer->file, BE32(6), BE32(32 + kept + padding), BE32(0));
    PUT(writer->file, BE32(0), BE32(writer->datagrams), BE32(kept), BE32(frame.size));
    buffer_append(writer->file, frame.data, kept);
    if (writer->form->pcapng) {
        buffer_append(writer->file, "\0\0\0", padding);
        PUT(writer->file, BE32(32 + kept + padding));
    }
}

static void put_link_layer(const struct capture_form *form, struct buffer *frame)
{
    static const uint8_t zeros[18];
    const uint16_t type = form->ipv6 ? 0x86dd : 0x0800;
    if (form->link_type == 0)
        PUT(frame, BE32(form->ipv6 ? 24 : 2));
    if (form->link_type == 1 || form->link_type == 113)
        buffer_append(frame, zeros, form->link_type == 1 ? 12 : 14);
    if (form->vlan)
        PUT(frame, BE16(0x8100), BE16(7));
    if (form->link_type != 0 && form->link_type != 101)
        PUT(frame, BE16(type));
    if (form->link_type == 276)
        buffer_append(frame, zeros, sizeof zeros);
}

#define IPV6(host) BE32(0x20010db8), BE32(0), BE32(0), BE32(host)

static void write_ip(const struct writer *writer, struct bytes piece, size_t offset, bool more)
{
    const uint8_t enb = (uint8_t)(10 + writer->pdu->association);
    const uint8_t from = writer->pdu->uplink ? enb : 1;
    const uint8_t to = writer->pdu->uplink ? 1 : enb;
    const uint8_t protocol = writer->form->udp ? 17 : 132;
    const bool fragmented = more || offset > 0;
    struct buffer frame = {0};
    put_link_layer(writer->form, &frame);
    if (!writer->form->ipv6)
        PUT(&frame, 0x45, 0, BE16(20 + piece.size), BE16(writer->datagrams),
            BE16((more ? 0x2000U : 0) | offset / 8), 64, protocol, 0, 0, 192, 0, 2, from, 192, 0, 2,
            to);
    else
        PUT(&frame, BE32(0x60000000), BE16(piece.size + (fragmented ? 8 : 0)),
            fragmented ? 44 : protocol, 64, IPV6(from), IPV6(to));
    if (writer->form->ipv6 && fragmented)
        PUT(&frame, protocol, 0, BE16(offset | more), BE32(writer->datagrams));
    buffer_append(&frame, piece.data, piece.size);
    write_frame(writer, buffer_bytes(&frame));
    buffer_free(&frame);
}

static void write_datagram(struct writer *writer, struct bytes whole)
{
    const size_t piece = writer->form->fragments_ip ? PIECE_SIZE : whole.size;
    writer->datagrams++;
    for (size_t offset = 0; offset < whole.size; offset += piece)
        write_ip(writer, (struct bytes){whole.data + offset, MIN_OF(piece, whole.size - offset)},
                 offset, offset + piece < whole.size);
}

/* Both ends use S1AP's port, so that only the messages tell the eNB from the MME. */
static void write_chunk(struct writer *writer, struct bytes data, uint32_t tsn, uint8_t flags)
{
    const struct flow_pdu *pdu = writer->pdu;
    struct buffer packet = {0};
    if (writer->form->udp)
        PUT(&packet, BE16(9899), BE16(9899), BE32(0));
    PUT(&packet, BE16(36412), BE16(36412), BE32(1 + 2 * pdu->association + pdu->uplink), BE32(0));
    if (writer->form->bundles)
        PUT(&packet, 3, 0, BE16(16), BE32(0), BE32(65536), BE32(0), 0, 3, BE16(17),
            BE32(tsn + 1000000), BE32(0), BE32(99), 1, 0, 0, 0);
    PUT(&packet, 0, flags, BE16(16 + data.size), BE32(tsn), BE16(pdu->stream), BE16(0), BE32(18));
    buffer_append(&packet, data.data, data.size);
    buffer_append(&packet, "\0\0\0", -data.size & 3);
    if (writer->form->udp) {
        packet.data[4] = (uint8_t)(packet.size >> 8);
        packet.data[5] = (uint8_t)packet.size;
    }
    for (int i = 0; i <= writer->form->retransmits; i++)
        write_datagram(writer, buffer_bytes(&packet));
    buffer_free(&packet);
}

static void write_pdu(struct writer *writer)
{
    const struct buffer *octets = &writer->pdu->octets;
    const size_t piece = writer->form->fragments_ip ? octets->size : PIECE_SIZE;
    const uint32_t count = (uint32_t)((octets->size + piece - 1) / piece);
    uint32_t *tsn = &writer->tsns[writer->pdu->association][writer->pdu->uplink];
    for (uint32_t turn = 0; turn < count; turn++) {
        const uint32_t i = writer->form->retransmits ? count - 1 - turn : turn;
        write_chunk(
            writer,
            (struct bytes){octets->data + i * piece, MIN_OF(piece, octets->size - i * piece)},
            FIRST_TSN + *tsn + i, (uint8_t)((i == 0 ? 2 : 0) | (i == count - 1)));
    }
    *tsn += count;
}

void recording_write(const struct flow *flow, const struct capture_form *form, struct buffer *file)
{
    if (form->pcapng)
        PUT(file, BE32(0x0a0d0d0a), BE32(28), BE32(0x1a2b3c4d), BE16(1), BE16(0), BE32(~0U),
            BE32(~0U), BE32(28), BE32(1), BE32(20), BE16(form->link_type), BE16(0), BE32(65535),
            BE32(20));
    else
        PUT(file, BE32(0xa1b2c3d4), BE16(2), BE16(4), BE32(0), BE32(0), BE32(65535), BE16(0),
            BE16(form->link_type));
    struct writer writer = {.form = form, .file = file};
    VEC_EACH (pdu, flow->pdus) {
        writer.pdu = pdu;
        write_pdu(&writer);
    }
}
