#include "tools/sim/messages.h"

#define KEY_SIZE 32

struct aper_builder message_begin(struct sim *sim, enum s1ap_procedure procedure,
                                  enum aper_kind kind)
{
    const struct aper_header header = {kind, (uint8_t)procedure,
                                       s1ap_procedure_criticality((uint8_t)procedure)};
    return aper_begin(header, &sim->out);
}

struct aper_builder message_begin_for(struct sim *sim, const struct context *context,
                                      enum s1ap_procedure procedure, enum aper_kind kind)
{
    const bool is_command = procedure == S1AP_HANDOVER_PREPARATION && kind == APER_SUCCESSFUL;
    const enum aper_criticality criticality =
        kind == APER_INITIATING || is_command ? APER_REJECT : APER_IGNORE;
    const struct s1ap_ue_ids ids = context_ids(context);
    struct aper_builder message = message_begin(sim, procedure, kind);
    message_add_id(&message, context->peer, S1AP_IE_MME_UE_ID, criticality, ids.mme_id);
    message_add_id(&message, context->peer, S1AP_IE_ENB_UE_ID, criticality, ids.enb_id);
    return message;
}

void message_send(struct sim *sim, const struct context *context, struct aper_builder *message)
{
    aper_finish(message);
    context_send(sim, context);
}

void message_send_plain(struct sim *sim, const struct context *context,
                        enum s1ap_procedure procedure, enum aper_kind kind, enum s1ap_cause cause)
{
    struct aper_builder message = message_begin_for(sim, context, procedure, kind);
    if (cause != S1AP_CAUSE_ABSENT)
        message_add_cause(&message, cause);
    message_send(sim, context, &message);
}

void message_add_id(struct aper_builder *message, const struct peer *from, uint16_t ie,
                    enum aper_criticality criticality, uint32_t id)
{
    size_t size = 1 + (size_t)(id > 0xff) + (size_t)(id > 0xffff) + (size_t)(id > 0xffffff);
    if (peer_has(from, SIM_LONG_IDS))
        size = ie == S1AP_IE_ENB_UE_ID ? 3 : 4;
    uint8_t octets[] = {0, BE32(id)};
    octets[4 - size] = (uint8_t)((size - 1) << 6);
    aper_add_value(message, ie, criticality, (struct bytes){&octets[4 - size], size + 1});
}

void message_add_cause(struct aper_builder *message, enum s1ap_cause cause)
{
    s1ap_put_cause(aper_add_ie(message, S1AP_IE_CAUSE, APER_IGNORE), cause);
}

void message_add_gummei(struct aper_builder *message, uint16_t ie,
                        enum aper_criticality criticality, struct s1ap_gummei gummei)
{
    aper_add_value(message, ie, criticality,
                   OCTETS(0, BE24(gummei.plmn), BE16(gummei.group), gummei.code));
}

void message_add_tai(struct aper_builder *message, enum aper_criticality criticality,
                     struct s1ap_tai tai)
{
    aper_add_value(message, S1AP_IE_TAI, criticality, OCTETS(0, BE24(tai.plmn), BE16(tai.tac)));
}

void message_add_ecgi(struct aper_builder *message, const struct cell *cell)
{
    aper_add_value(message, S1AP_IE_EUTRAN_CGI, APER_IGNORE,
                   (struct bytes){cell->ecgi, sizeof cell->ecgi});
}

void message_add_csg_id(struct aper_builder *message, enum aper_criticality criticality,
                        const struct cell *cell)
{
    if (cell->view.config.access != SIM_OPEN)
        aper_add_value(message, S1AP_IE_CSG_ID, criticality,
                       OCTETS(BE32(cell->view.config.csg_id << 5)));
}

void message_add_access_mode(struct aper_builder *message, enum aper_criticality criticality,
                             const struct cell *cell)
{
    if (cell->view.config.access == SIM_HYBRID)
        aper_add_value(message, S1AP_IE_CELL_ACCESS_MODE, criticality, OCTETS(0));
}

/* 100 Mbit/s down, 50 up. */
void message_add_bitrate(struct aper_builder *message)
{
    aper_add_value(message, IE_MAXIMUM_BITRATE, APER_REJECT,
                   OCTETS(0x18, BE32(100000000), 0x60, BE32(50000000)));
}

/* Algorithms 1 and 2, for ciphering and for integrity. */
void message_add_capabilities(struct aper_builder *message, enum aper_criticality criticality)
{
    aper_add_value(message, IE_SECURITY_CAPABILITIES, criticality, OCTETS(0x18, 0, 0x0c, 0, 0));
}

bool message_expect(struct sim *sim, const struct peer *peer, uint16_t ie, struct bytes value)
{
    const struct aper_ie *found = aper_find(&sim->in, ie);
    if (found != NULL && bytes_equal(found->value, value))
        return true;
    sim_fault(sim, peer, SIM_MALFORMED, "IE %u is not as it was sent", ie);
    return false;
}

bool message_expect_tunnel(struct sim *sim, const struct context *context, uint16_t ie)
{
    const struct aper_ie *list = aper_find(&sim->in, ie);
    if (list != NULL && list->value.size >= 4 &&
        read_be32(list->value.data + list->value.size - 4) == context->ue)
        return true;
    sim_fault(sim, context->peer, SIM_CROSSED, "IE %u lacks the tunnel of UE %u", ie, context->ue);
    return false;
}

void message_add_stamp(struct aper_builder *message, uint16_t ie, const struct context *context)
{
    const struct s1ap_gummei gummei = context->peer->mme->view.config.gummei;
    /* A Security Context is a key behind one octet, which holds the chaining count. */
    const uint8_t octets[1 + KEY_SIZE] = {0x08,
                                          BE32(context->ue),
                                          BE32(context->local_id),
                                          BE32(gummei.plmn),
                                          BE16(gummei.group),
                                          gummei.code};
    const size_t skipped = ie == IE_SECURITY_KEY;
    aper_add_value(message, ie, APER_REJECT,
                   (struct bytes){octets + skipped, sizeof octets - skipped});
}

bool message_read_stamp(struct sim *sim, const struct peer *peer, struct stamp *stamp)
{
    const bool is_setup = sim->in.header.procedure == S1AP_INITIAL_CONTEXT_SETUP;
    const struct aper_ie *ie =
        aper_find(&sim->in, is_setup ? IE_SECURITY_KEY : IE_SECURITY_CONTEXT);
    if (ie == NULL || ie->value.size < KEY_SIZE) {
        sim_fault(sim, peer, SIM_MALFORMED, "the security key is missing");
        return false;
    }
    const uint8_t *key = ie->value.data + ie->value.size - KEY_SIZE;
    *stamp = (struct stamp){
        .ue = read_be32(key),
        .mme_id = read_be32(key + 4),
        .gummei = {read_be32(key + 8), (uint16_t)(key[12] << 8 | key[13]), key[14]},
    };
    return true;
}
