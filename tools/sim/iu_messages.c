#include "tools/sim/iu_messages.h"

#define TEST_PLMN 0x00f110

enum {
    IE_CAUSE = 4,
    IE_LAI = 15,
    IE_IMSI = 23,
    IE_RAC = 55,
    IE_SAI = 58,
    IE_CONNECTION_ID = 79,
};

#define OCTETS(text) ((struct bytes){(const uint8_t *)(text), sizeof(text) - 1})
#define TMSI "\x05\xf4\x00\x00\x00\x01"
#define CLASSMARK "\x03\x57\x58\xa6"

struct iu_ends iu_usual_ends(void)
{
    return (struct iu_ends){187, 185, {true, TEST_PLMN, 23}, .domain = RANAP_CS};
}

static struct bytes cs_example(enum nas_class class)
{
    switch (class) {
    case NAS_ORDINARY:
        return OCTETS("\x05\x24\x01" CLASSMARK TMSI);
    case NAS_DELAY_TOLERANT:
        return OCTETS("\x05\x24\x04" CLASSMARK TMSI "\xd1");
    case NAS_EMERGENCY:
        return OCTETS("\x05\x24\x02" CLASSMARK TMSI);
    case NAS_PAGING_RESPONSE:
        return OCTETS("\x06\x27\x00" CLASSMARK TMSI);
    case NAS_CALL_IN_PROGRESS:
        return OCTETS("\x05\x28\x00" CLASSMARK TMSI);
    default:
        return OCTETS("\x05");
    }
}

static struct bytes ps_example(enum nas_class class)
{
    switch (class) {
    case NAS_ORDINARY:
        return OCTETS("\x08\x0c\x10" TMSI);
    case NAS_DELAY_TOLERANT:
        return OCTETS("\x08\x0c\x10" TMSI "\x32\x02\x20\x00\xd1");
    case NAS_EMERGENCY:
        return OCTETS("\x08\x01\x02\xe5\xe0\x74\x0a\x00" TMSI
                      "\x00\xf1\x10\x00\x01\x01\x08\x14\x73\x43\x2b\x37\x15\x96\x00");
    case NAS_PAGING_RESPONSE:
        return OCTETS("\x08\x0c\x20" TMSI);
    default:
        return OCTETS("\x08");
    }
}

struct bytes iu_nas_example(enum nas_class class, enum ranap_domain domain)
{
    return domain == RANAP_PS ? ps_example(class) : cs_example(class);
}

void iu_build_carrier(const struct iu_ends *ends, bool from_core, struct sccp_message sccp,
                      struct buffer *out)
{
    struct m3ua_label label = {.has_context = true,
                               .context = 1,
                               .opc = ends->rnc_point,
                               .dpc = ends->core_point,
                               .service = M3UA_SERVICE_SCCP,
                               .network = 2};
    if (from_core)
        label = m3ua_label_reversed(label);
    const struct sccp_address called = sccp_ranap_address(label.dpc);
    const struct sccp_address calling = sccp_ranap_address(label.opc);
    sccp.called = sccp_address_bytes(&called);
    sccp.calling = sccp_address_bytes(&calling);
    ranap_wrap(&label, &sccp, out);
}

static void add_domain(struct aper_builder *builder, const struct iu_ends *ends,
                       enum aper_criticality criticality)
{
    aper_put_bit(aper_add_ie(builder, RANAP_IE_CN_DOMAIN, criticality), ends->domain == RANAP_PS);
}

/* Ends a message with its sender's id, and frees it once it is wrapped. */
static void finish(struct aper_builder *builder, const struct iu_ends *ends, bool from_core,
                   struct sccp_message sccp, struct buffer *out)
{
    struct ranap_ies named = {0};
    if (from_core)
        named.cn = ends->cn;
    else
        ranap_name_rnc(&named, ends->rnc);
    ranap_finish(builder, &named);
    sccp.data = buffer_bytes(builder->writer.out);
    iu_build_carrier(ends, from_core, sccp, out);
    buffer_free(builder->writer.out);
}

void iu_build_connection(const struct iu_ends *ends, uint32_t reference, struct bytes nas,
                         struct buffer *out)
{
    struct buffer pdu = {0};
    struct aper_builder builder = aper_begin(
        (struct aper_header){APER_INITIATING, RANAP_INITIAL_UE_MESSAGE, APER_IGNORE}, &pdu);
    add_domain(&builder, ends, APER_IGNORE);
    aper_add_value(&builder, IE_LAI, APER_IGNORE, OCTETS("\x00\x00\xf1\x10\x00\x01"));
    if (ends->domain == RANAP_PS)
        aper_add_value(&builder, IE_RAC, APER_IGNORE, OCTETS("\x01"));
    aper_add_value(&builder, IE_SAI, APER_IGNORE, OCTETS("\x00\x00\xf1\x10\x00\x01\x00\x01"));
    aper_put_open(aper_add_ie(&builder, RANAP_IE_NAS_PDU, APER_IGNORE), nas);
    aper_put_fixed(aper_add_ie(&builder, IE_CONNECTION_ID, APER_IGNORE), reference & 0x7fffff, 24);
    finish(&builder, ends, false, (struct sccp_message){.type = SCCP_CR, .reference = reference},
           out);
}

void iu_build_paging(const struct iu_ends *ends, struct buffer *out)
{
    struct buffer pdu = {0};
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, RANAP_PAGING, APER_IGNORE}, &pdu);
    add_domain(&builder, ends, APER_IGNORE);
    aper_add_value(&builder, IE_IMSI, APER_IGNORE, OCTETS("\x50\x00\x01\x01\x00\x00\x00\x00\xf1"));
    finish(&builder, ends, true, (struct sccp_message){.type = SCCP_UDT}, out);
}

void iu_build_reset(const struct iu_ends *ends, bool from_core, struct buffer *out)
{
    struct buffer pdu = {0};
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, RANAP_RESET, APER_REJECT}, &pdu);
    aper_add_value(&builder, IE_CAUSE, APER_IGNORE, OCTETS("\x40")); /* O&M intervention */
    add_domain(&builder, ends, APER_REJECT);
    finish(&builder, ends, from_core, (struct sccp_message){.type = SCCP_UDT}, out);
}

void iu_build_overload(const struct iu_ends *ends, bool from_core, const struct ranap_ies *ies,
                       struct buffer *out)
{
    struct buffer pdu = {0};
    ranap_build_overload(ies, &pdu);
    iu_build_carrier(ends, from_core,
                     (struct sccp_message){.type = SCCP_UDT, .data = buffer_bytes(&pdu)}, out);
    buffer_free(&pdu);
}
