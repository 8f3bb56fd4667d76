/* Whether a relayed PDU is what was sent, IE by IE. It does not use the gateway's editor. */
#include "s1proto/ies.h"
#include "s1proto/ue.h"
#include "tools/sim/replay_plan.h"
#include "tools/sim/views.h"

static bool is_id(uint16_t ie)
{
    return ie == S1AP_IE_MME_UE_ID || ie == S1AP_IE_ENB_UE_ID || ie == S1AP_IE_UE_IDS ||
           ie == S1AP_IE_SOURCE_MME_UE_ID;
}

/* TS 36.300 clause 4.6.2. */
static bool gains(const struct aper_pdu *sent, uint16_t ie)
{
    const struct aper_header header = sent->header;
    const bool opens =
        header.kind == APER_INITIATING && (header.procedure == S1AP_INITIAL_CONTEXT_SETUP ||
                                           header.procedure == S1AP_HANDOVER_RESOURCE_ALLOCATION);
    const bool switches = header.kind == APER_SUCCESSFUL && header.procedure == S1AP_PATH_SWITCH;
    return ((ie == S1AP_IE_GUMMEI && opens) ||
            (ie == S1AP_IE_MME_UE_ID_2 && (opens || switches))) &&
           aper_find(sent, ie) == NULL;
}

static bool check_gains(const struct aper_pdu *sent, const struct aper_pdu *arrived,
                        const struct replay_allowance *allowance, struct error *error)
{
    struct s1ap_gummei gummei;
    uint32_t mme_id;
    if (gains(sent, S1AP_IE_GUMMEI) && (!s1ap_read_gummei(arrived, S1AP_IE_GUMMEI, &gummei) ||
                                        !sim_serves(allowance->served, gummei)))
        return error_set(error, "IE 75 is absent, or is no GUMMEI of the MME");
    if (gains(sent, S1AP_IE_MME_UE_ID_2) &&
        (!s1ap_read_mme_id_2(arrived, &mme_id) || mme_id != allowance->mme_id))
        return error_set(error, "IE 158 is absent, or is not the MME's id %u", allowance->mme_id);
    return true;
}

/* False where the Target ID is no eNB's. */
static bool read_target(struct bytes value, struct enb_id *id, struct s1ap_tai *tai)
{
    struct aper_reader reader = aper_reader_of(value);
    const uint32_t form = aper_get_index(&reader, S1AP_TARGET_FORMS);
    aper_get_sequence(&reader, 0);
    *id = aper_get_enb_id(&reader);
    *tai = s1ap_get_tai(&reader);
    return form == 0 && !reader.failed;
}

static bool is_retargeted(struct bytes sent, struct bytes arrived, struct enb_id target)
{
    struct enb_id id;
    struct s1ap_tai before;
    struct s1ap_tai after;
    return read_target(sent, &id, &before) && read_target(arrived, &id, &after) &&
           enb_id_key(id) == enb_id_key(target) && before.plmn == after.plmn &&
           before.tac == after.tac;
}

static bool compare_ie(const struct aper_ie *sent, const struct aper_ie *arrived,
                       const struct replay_allowance *allowance, struct error *error)
{
    if (sent->id != arrived->id)
        return error_set(error, "IE %u stands where IE %u was sent", arrived->id, sent->id);
    if (sent->criticality != arrived->criticality)
        return error_set(error, "the criticality of IE %u is changed", sent->id);
    if (sent->id == S1AP_IE_TARGET_ID && allowance->target != NULL)
        return is_retargeted(sent->value, arrived->value, *allowance->target) ||
               error_set(error, "Target ID is not %s with the TAI that was sent",
                         enb_id_text(*allowance->target).text);
    return is_id(sent->id) || bytes_equal(sent->encoded, arrived->encoded) ||
           error_set(error, "IE %u is changed", sent->id);
}

bool replay_compare(const struct aper_pdu *sent, const struct aper_pdu *arrived,
                    const struct replay_allowance *allowance, struct error *error)
{
    if (sent->header.kind != arrived->header.kind ||
        sent->header.procedure != arrived->header.procedure ||
        sent->header.criticality != arrived->header.criticality)
        return error_set(error, "its header is changed");
    if (sent->preamble != arrived->preamble || !bytes_equal(sent->tail, arrived->tail))
        return error_set(error, "its extensions are changed");
    size_t next = 0;
    for (size_t i = 0; i < arrived->ie_count; i++) {
        const struct aper_ie *ie = &arrived->ies[i];
        if (gains(sent, ie->id) && ie == aper_find(arrived, ie->id))
            continue;
        if (next == sent->ie_count)
            return error_set(error, "IE %u is added", ie->id);
        if (!compare_ie(&sent->ies[next++], ie, allowance, error))
            return false;
    }
    if (next < sent->ie_count)
        return error_set(error, "IE %u is missing", sent->ies[next].id);
    return check_gains(sent, arrived, allowance, error);
}
