#include "iuproto/ranap.h"

#include <stdio.h>

static struct ranap_node get_node(struct aper_reader *reader)
{
    struct ranap_node node = {.present = true, .plmn = aper_get_fixed(reader, 24)};
    node.id = (uint16_t)aper_get_number(reader, 0, RANAP_MAX_NODE_ID);
    return node;
}

static void put_node(struct aper_writer *writer, struct ranap_node node)
{
    aper_put_fixed(writer, node.plmn, 24);
    aper_put_number(writer, node.id, 0, RANAP_MAX_NODE_ID);
}

/* IEs and extensions are numbered together, and an id has the same type in every message. */
static bool read_field(const struct aper_ie *field, struct ranap_ies *ies)
{
    struct aper_reader reader = aper_reader_of(field->value);
    switch (field->id) {
    case RANAP_IE_CN_DOMAIN:
        ies->domain = aper_get_bit(&reader) ? RANAP_PS : RANAP_CS;
        break;
    case RANAP_IE_NAS_PDU:
        ies->nas = aper_get_open(&reader, NULL);
        break;
    case RANAP_IE_NUMBER_OF_STEPS:
        ies->steps = aper_get_number(&reader, 1, RANAP_MAX_STEPS);
        break;
    case RANAP_IE_GLOBAL_RNC_ID:
        ies->rnc = get_node(&reader);
        break;
    case RANAP_IE_GLOBAL_CN_ID:
        ies->cn = get_node(&reader);
        break;
    case RANAP_IE_EXTENDED_RNC_ID:
        ies->extended_rnc_id =
            (uint16_t)aper_get_number(&reader, RANAP_MAX_NODE_ID + 1, UINT16_MAX);
        break;
    case RANAP_IE_PRIORITY_CLASS:
        ies->has_priority_classes = true;
        ies->priority_classes = (uint8_t)aper_get_fixed(&reader, 8);
        break;
    default:
        break;
    }
    return !reader.failed;
}

bool ranap_read(const struct aper_pdu *pdu, struct ranap_ies *ies)
{
    *ies = (struct ranap_ies){0};
    for (size_t i = 0; i < pdu->ie_count; i++) {
        if (!read_field(&pdu->ies[i], ies))
            return false;
    }
    if (!(pdu->preamble & APER_HAS_EXTENSIONS))
        return true;
    struct aper_reader reader = aper_reader_of(pdu->tail);
    const uint32_t count = aper_get_number(&reader, 1, UINT16_MAX);
    for (uint32_t i = 0; i < count; i++) {
        const struct aper_ie field = aper_get_field(&reader, NULL);
        if (reader.failed || !read_field(&field, ies))
            return false;
    }
    return true;
}

static void put_extensions(struct aper_writer *writer, const struct ranap_ies *ies)
{
    const int count = (ies->domain != RANAP_NO_DOMAIN) + ies->cn.present +
                      (ies->extended_rnc_id != 0) + ies->has_priority_classes;
    if (count > 0)
        aper_put_number(writer, (uint32_t)count, 1, UINT16_MAX);
    if (ies->domain != RANAP_NO_DOMAIN) {
        const size_t mark = aper_open_field(writer, RANAP_IE_CN_DOMAIN, APER_IGNORE);
        aper_put_bit(writer, ies->domain == RANAP_PS);
        aper_close(writer, mark);
    }
    if (ies->cn.present) {
        const size_t mark = aper_open_field(writer, RANAP_IE_GLOBAL_CN_ID, APER_IGNORE);
        put_node(writer, ies->cn);
        aper_close(writer, mark);
    }
    if (ies->extended_rnc_id != 0) {
        const size_t mark = aper_open_field(writer, RANAP_IE_EXTENDED_RNC_ID, APER_REJECT);
        aper_put_number(writer, ies->extended_rnc_id, RANAP_MAX_NODE_ID + 1, UINT16_MAX);
        aper_close(writer, mark);
    }
    if (ies->has_priority_classes) {
        const size_t mark = aper_open_field(writer, RANAP_IE_PRIORITY_CLASS, APER_IGNORE);
        aper_put_fixed(writer, ies->priority_classes, 8);
        aper_close(writer, mark);
    }
}

void ranap_finish(struct aper_builder *builder, const struct ranap_ies *ies)
{
    if (ies->rnc.present)
        put_node(aper_add_ie(builder, RANAP_IE_GLOBAL_RNC_ID, APER_IGNORE), ies->rnc);
    struct buffer extensions = {0};
    struct aper_writer writer = aper_writer_of(&extensions);
    put_extensions(&writer, ies);
    if (extensions.size > 0)
        aper_set_tail(builder, APER_HAS_EXTENSIONS, buffer_bytes(&extensions));
    aper_finish(builder);
    buffer_free(&extensions);
}

void ranap_build_overload(const struct ranap_ies *ies, struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, RANAP_OVERLOAD, APER_IGNORE}, out);
    if (ies->steps > 0)
        aper_put_number(aper_add_ie(&builder, RANAP_IE_NUMBER_OF_STEPS, APER_IGNORE), ies->steps, 1,
                        RANAP_MAX_STEPS);
    ranap_finish(&builder, ies);
}

struct ranap_node ranap_named_rnc(const struct ranap_ies *ies)
{
    struct ranap_node rnc = ies->rnc;
    if (rnc.present && ies->extended_rnc_id != 0)
        rnc.id = ies->extended_rnc_id;
    return rnc;
}

void ranap_name_rnc(struct ranap_ies *ies, struct ranap_node rnc)
{
    ies->extended_rnc_id = rnc.id > RANAP_MAX_NODE_ID ? rnc.id : 0;
    ies->rnc = rnc;
    ies->rnc.id &= RANAP_MAX_NODE_ID;
}

struct label ranap_node_text(struct ranap_node node)
{
    struct label label = {0};
    if (node.present)
        snprintf(label.text, sizeof(label.text), "%.16s/%u", plmn_text(node.plmn).text, node.id);
    return label;
}

const char *ranap_domain_name(enum ranap_domain domain)
{
    static const char *const names[] = {"any", "cs", "ps"};
    return names[domain];
}

static bool unwrap_sccp(struct bytes message, struct m3ua_label *label, struct sccp_message *sccp)
{
    struct bytes payload;
    return m3ua_read_data(message, label, &payload) && label->service == M3UA_SERVICE_SCCP &&
           sccp_read(payload, sccp) && sccp->type != SCCP_CREF && sccp_may_be_ranap(sccp->called);
}

bool ranap_is_empty_request(struct bytes message)
{
    struct m3ua_label label;
    struct sccp_message sccp;
    return unwrap_sccp(message, &label, &sccp) && sccp.type == SCCP_CR && sccp.data.size == 0;
}

bool ranap_unwrap(struct bytes message, struct aper_pdu *scratch, struct ranap_packet *packet)
{
    if (!unwrap_sccp(message, &packet->label, &packet->sccp) ||
        aper_index(scratch, packet->sccp.data) != APER_OK)
        return false;
    packet->header = scratch->header;
    return ranap_read(scratch, &packet->ies);
}

void ranap_wrap(const struct m3ua_label *label, const struct sccp_message *sccp, struct buffer *out)
{
    struct buffer payload = {0};
    sccp_build(sccp, &payload);
    m3ua_build_data(label, buffer_bytes(&payload), out);
    buffer_free(&payload);
}
