#include "base/memory.h"
#include "iuproto/nas.h"
#include "iuproto/ranap.h"

struct name {
    int code;
    const char *name;
};

static const struct name m3ua_names[] = {
    {0x0000, "ERR"},       {0x0001, "NTFY"},      {0x0101, "DATA"},      {0x0201, "DUNA"},
    {0x0202, "DAVA"},      {0x0203, "DAUD"},      {0x0204, "SCON"},      {0x0205, "DUPU"},
    {0x0206, "DRST"},      {0x0301, "ASPUP"},     {0x0302, "ASPDN"},     {0x0303, "BEAT"},
    {0x0304, "ASPUP ACK"}, {0x0305, "ASPDN ACK"}, {0x0306, "BEAT ACK"},  {0x0401, "ASPAC"},
    {0x0402, "ASPIA"},     {0x0403, "ASPAC ACK"}, {0x0404, "ASPIA ACK"}, {0x0901, "REG REQ"},
    {0x0902, "REG RSP"},   {0x0903, "DEREG REQ"}, {0x0904, "DEREG RSP"}, {0},
};

static const struct name sccp_names[] = {
    {0x01, "CR"},   {0x02, "CC"},  {0x03, "CREF"}, {0x04, "RLSD"},
    {0x05, "RLC"},  {0x06, "DT1"}, {0x09, "UDT"},  {0x0a, "UDTS"},
    {0x0f, "ERR"},  {0x10, "IT"},  {0x11, "XUDT"}, {0x12, "XUDTS"},
    {0x13, "LUDT"}, {0},
};

static const struct name procedure_names[] = {
    {3, "RelocationResourceAllocation"},
    {RANAP_RESET, "Reset"},
    {RANAP_PAGING, "Paging"},
    {RANAP_INITIAL_UE_MESSAGE, "InitialUE-Message"},
    {RANAP_OVERLOAD, "Overload"},
    {22, "ErrorIndication"},
    {27, "ResetResource"},
    {0},
};

static void append_name(struct buffer *text, const char *layer, const struct name *names, int code)
{
    while (names->name != NULL && names->code != code)
        names++;
    if (names->name != NULL)
        buffer_printf(text, "%s %s", layer, names->name);
    else
        buffer_printf(text, "%s %d", layer, code);
}

static void describe_ranap(const struct ranap_packet *packet, struct buffer *text)
{
    const struct ranap_ies *ies = &packet->ies;
    append_name(text, " RANAP", procedure_names, packet->header.procedure);
    if (packet->header.kind != APER_INITIATING)
        buffer_printf(text, " (outcome)");
    if (ies->steps > 0)
        buffer_printf(text, " steps=%u", ies->steps);
    if (ies->domain != RANAP_NO_DOMAIN)
        buffer_printf(text, " domain=%s", ranap_domain_name(ies->domain));
    if (ies->rnc.present)
        buffer_printf(text, " rnc=%s", ranap_node_text(ranap_named_rnc(ies)).text);
    if (ies->cn.present)
        buffer_printf(text, " cn=%s", ranap_node_text(ies->cn).text);
    if (ies->has_priority_classes)
        buffer_printf(text, " priority-classes=0x%02x", ies->priority_classes);
    if (ies->nas.size > 0)
        buffer_printf(text, " class=%s", nas_class_name(nas_classify(ies->nas)));
}

void ranap_describe(struct bytes message, struct buffer *text)
{
    const enum m3ua_type type = m3ua_type_of(message);
    if (type == M3UA_UNREADABLE) {
        buffer_printf(text, "(not M3UA)");
        return;
    }
    append_name(text, "M3UA", m3ua_names, type);
    struct ranap_packet packet;
    struct bytes payload;
    if (!m3ua_read_data(message, &packet.label, &payload))
        return;
    buffer_printf(text, " opc=%u dpc=%u", packet.label.opc, packet.label.dpc);
    if (packet.label.service == M3UA_SERVICE_SCCP && payload.size > 0)
        append_name(text, " SCCP", sccp_names, payload.data[0]);
    struct aper_pdu scratch = {0};
    if (ranap_unwrap(message, &scratch, &packet))
        describe_ranap(&packet, text);
    aper_pdu_free(&scratch);
}
