#include "gwmgr/x2/input.h"

#include <stdio.h>

void x2_indicate_error(struct leg *leg, struct bytes pdu, const struct x2ap_fault *fault)
{
    struct aper_header header;
    const bool has_header = aper_read_header(pdu, &header) && header.kind != APER_OUTCOME;
    if (has_header && header.procedure == X2AP_ERROR_INDICATION)
        return;
    struct buffer out = {0};
    x2ap_build_error(fault, has_header ? &header : NULL, &out);
    leg_answer(leg, &(struct leg_message){buffer_bytes(&out), X2AP_PPID, 0});
    buffer_free(&out);
}

void x2_refuse(struct leg *leg, enum drop reason, struct bytes pdu, const struct x2ap_fault *fault)
{
    leg_drop(leg, reason, pdu, "X2AP message refused: %s", fault->text.text);
    x2_indicate_error(leg, pdu, fault);
}

bool x2_index(struct leg *leg, const struct leg_message *message, struct aper_pdu *pdu)
{
    if (message->ppid != X2AP_PPID && message->ppid != 0) {
        leg_drop(leg, DROP_WRONG_PPID, message->pdu, "a message has PPID %u; X2AP uses %d",
                 message->ppid, X2AP_PPID);
        return false;
    }
    enum aper_status status = aper_index(pdu, message->pdu);
    if (status != APER_BAD_HEADER && pdu->header.kind == APER_OUTCOME)
        status = APER_BAD_HEADER;
    if (status == APER_OK ||
        (status != APER_BAD_HEADER && pdu->header.procedure == X2AP_PRIVATE_MESSAGE))
        return true;
    struct x2ap_fault fault = {.cause = X2AP_TRANSFER_SYNTAX_ERROR};
    snprintf(fault.text.text, sizeof(fault.text.text), "%s", aper_status_text(status));
    x2_refuse(leg, DROP_UNDECODABLE, message->pdu, &fault);
    return false;
}
