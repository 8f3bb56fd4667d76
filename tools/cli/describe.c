#include "tools/cli/describe.h"

#include "base/memory.h"
#include "base/text.h"
#include "iuproto/ranap.h"
#include "s1proto/procedures.h"
#include "x2proto/x2ap.h"

static void describe_s1ap(struct bytes octets, struct buffer *text)
{
    struct aper_pdu pdu = {0};
    const enum aper_status status = aper_index(&pdu, octets);
    const char *name =
        status != APER_BAD_HEADER ? s1ap_message_name(pdu.header.procedure, pdu.header.kind) : NULL;
    if (status == APER_OK)
        s1ap_describe(&pdu, text);
    else if (name != NULL && pdu.header.procedure == S1AP_PRIVATE_MESSAGE)
        buffer_printf(text, "%s", name);
    else
        buffer_printf(text, "%s (undecodable: %s)", name != NULL ? name : "S1AP",
                      aper_status_text(status));
    aper_pdu_free(&pdu);
}

static const struct {
    uint32_t ppid;
    void (*describe)(struct bytes octets, struct buffer *text);
} protocols[] = {
    {S1AP_PPID, describe_s1ap},
    {X2AP_PPID, x2ap_describe},
    {M3UA_PPID, ranap_describe},
};

void describe_pdu(uint32_t ppid, struct bytes pdu, struct buffer *text)
{
    struct buffer raw = {0};
    for (size_t i = 0; i < COUNT_OF(protocols); i++)
        if (protocols[i].ppid == ppid)
            protocols[i].describe(pdu, &raw);
    if (raw.size == 0)
        buffer_printf(&raw, "PPID %u, %zu octets", ppid, pdu.size);
    text_append_printable(text, buffer_bytes(&raw));
    buffer_free(&raw);
}
