#include "s1proto/builder.h"

#include "s1proto/ies.h"

struct s1ap_builder s1ap_begin(enum s1ap_procedure procedure, enum aper_kind kind,
                               struct buffer *out)
{
    const uint8_t code = (uint8_t)procedure;
    const struct aper_header header = {kind, code, s1ap_procedure_criticality(code)};
    return (struct s1ap_builder){aper_begin(header, out), s1ap_message(code, kind)};
}

static struct s1ap_ie_rule rule_of(const struct s1ap_builder *builder, uint16_t id)
{
    return s1ap_rule_at(builder->message, s1ap_rank(builder->message, id));
}

struct aper_writer *s1ap_add_ie(struct s1ap_builder *builder, uint16_t id)
{
    return aper_add_ie(&builder->pdu, id, rule_of(builder, id).criticality);
}

void s1ap_add_ue_ids(struct s1ap_builder *builder, struct s1ap_ue_ids ids)
{
    if (ids.has_mme_id && s1ap_rank(builder->message, S1AP_IE_MME_UE_ID) != S1AP_NO_RANK)
        s1ap_put_mme_id(s1ap_add_ie(builder, S1AP_IE_MME_UE_ID), ids.mme_id);
    if (ids.has_enb_id && s1ap_rank(builder->message, S1AP_IE_ENB_UE_ID) != S1AP_NO_RANK)
        s1ap_put_enb_ue_id(s1ap_add_ie(builder, S1AP_IE_ENB_UE_ID), ids.enb_id);
}

void s1ap_add_cause(struct s1ap_builder *builder, enum s1ap_cause cause)
{
    if (cause != S1AP_CAUSE_ABSENT || rule_of(builder, S1AP_IE_CAUSE).mandatory)
        s1ap_put_cause(s1ap_add_ie(builder, S1AP_IE_CAUSE), cause);
}

void s1ap_add_diagnostics(struct s1ap_builder *builder, const struct s1ap_diagnostics *diagnostics)
{
    if (diagnostics == NULL)
        return;
    struct s1ap_diagnostics reported = *diagnostics;
    if (builder->message != s1ap_message(S1AP_ERROR_INDICATION, APER_INITIATING))
        reported.has_header = false;
    if (reported.has_header || reported.ie_count > 0)
        s1ap_put_diagnostics(s1ap_add_ie(builder, S1AP_IE_CRITICALITY_DIAGNOSTICS), &reported);
}

void s1ap_finish(struct s1ap_builder *builder)
{
    aper_finish(&builder->pdu);
}
