/* Reads the IEs by which a UE's message finds its MME or its cell. */
#include "s1proto/ies.h"
#include "s1proto/ue.h"

#define RRC_ROOT_CAUSES 5

/* TS 24.301 clauses 9.2, 9.3.1 and 9.8. */
enum {
    NAS_EMM = 7,
    NAS_PLAIN = 0,
    NAS_PROTECTED = 1,
    NAS_PROTECTED_NEW_CONTEXT = 3,
    NAS_SERVICE_REQUEST_HEADER = 12, /* and all above it */
    NAS_SECURITY_HEADER_SIZE = 6,
    NAS_EXTENDED_SERVICE_REQUEST = 0x4c,
};

bool s1ap_read_gummei(const struct aper_pdu *pdu, enum s1ap_ie id, struct s1ap_gummei *gummei)
{
    struct aper_reader reader = aper_read_ie(pdu, (uint16_t)id);
    *gummei = s1ap_get_gummei(&reader);
    return !reader.failed;
}

bool s1ap_read_s_tmsi(const struct aper_pdu *pdu, struct s1ap_s_tmsi *s_tmsi)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_S_TMSI);
    *s_tmsi = s1ap_get_s_tmsi(&reader);
    return !reader.failed;
}

bool s1ap_read_tai(const struct aper_pdu *pdu, struct s1ap_tai *tai)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_TAI);
    *tai = s1ap_get_tai(&reader);
    return !reader.failed;
}

bool s1ap_read_csg_id(const struct aper_pdu *pdu, uint32_t *csg_id)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_CSG_ID);
    *csg_id = aper_get_fixed(&reader, S1AP_CSG_ID_BITS);
    return !reader.failed;
}

bool s1ap_read_mme_id_2(const struct aper_pdu *pdu, uint32_t *mme_id)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_MME_UE_ID_2);
    *mme_id = s1ap_get_mme_id(&reader);
    return !reader.failed;
}

/* A UE's first message is never ciphered, so its type can be seen. */
static bool asks_for_service(struct bytes nas)
{
    if (nas.size == 0 || (nas.data[0] & 0xf) != NAS_EMM)
        return false;
    const unsigned header = nas.data[0] >> 4;
    if (header >= NAS_SERVICE_REQUEST_HEADER)
        return true;
    const size_t plain = header == NAS_PROTECTED || header == NAS_PROTECTED_NEW_CONTEXT
                             ? NAS_SECURITY_HEADER_SIZE
                             : 0;
    return nas.size >= plain + 2 && nas.data[plain] == (NAS_PLAIN << 4 | NAS_EMM) &&
           nas.data[plain + 1] == NAS_EXTENDED_SERVICE_REQUEST;
}

void s1ap_read_new_ue(const struct aper_pdu *pdu, struct s1ap_new_ue *ue)
{
    ue->has_tai = s1ap_read_tai(pdu, &ue->tai);
    ue->has_gummei = s1ap_read_gummei(pdu, S1AP_IE_GUMMEI, &ue->gummei);
    ue->has_s_tmsi = s1ap_read_s_tmsi(pdu, &ue->s_tmsi);

    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_RRC_ESTABLISHMENT_CAUSE);
    const uint32_t cause = aper_get_index(&reader, RRC_ROOT_CAUSES);
    ue->rrc_cause =
        reader.failed || cause >= S1AP_RRC_UNKNOWN ? S1AP_RRC_UNKNOWN : (enum s1ap_rrc_cause)cause;

    reader = aper_read_ie(pdu, S1AP_IE_NAS_PDU);
    ue->user_plane_ue = asks_for_service(aper_get_open(&reader, NULL));
}

bool s1ap_read_target_enb(const struct aper_pdu *pdu, struct enb_id *target)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_TARGET_ID);
    if (aper_get_index(&reader, S1AP_TARGET_FORMS) != 0)
        reader.failed = true;
    *target = s1ap_get_located_enb(&reader);
    return !reader.failed;
}

bool s1ap_read_target_cell(const struct aper_pdu *pdu, struct s1ap_ecgi *target)
{
    enum {
        HAS_ERAB_LIST = 1,
        OPTIONALS = 2
    };
    struct buffer scratch = {0};
    struct aper_reader ie = aper_read_ie(pdu, S1AP_IE_SOURCE_TO_TARGET_CONTAINER);
    struct aper_reader reader = aper_reader_of(aper_get_open(&ie, &scratch));
    const struct aper_sequence container = aper_get_sequence(&reader, OPTIONALS);
    aper_skip_open(&reader); /* the RRC container */
    if (container.optionals & HAS_ERAB_LIST) {
        for (uint32_t left = aper_get_number(&reader, 1, S1AP_MAX_ERABS); left > 0; left--)
            aper_skip_field(&reader);
    }
    *target = s1ap_get_ecgi(&reader);
    buffer_free(&scratch);
    return !reader.failed;
}

bool s1ap_read_reroute(const struct aper_pdu *pdu, struct s1ap_reroute *reroute,
                       struct buffer *scratch)
{
    struct aper_reader message = aper_read_ie(pdu, S1AP_IE_S1_MESSAGE);
    struct aper_reader group = aper_read_ie(pdu, S1AP_IE_MME_GROUP_ID);
    struct aper_reader guti;
    *reroute = (struct s1ap_reroute){
        .message = aper_get_open(&message, scratch),
        .group = (uint16_t)aper_get_fixed(&group, 16),
        .has_gummei = s1ap_open_optional(pdu, S1AP_IE_ADDITIONAL_GUTI, &guti),
    };
    if (reroute->has_gummei) {
        aper_get_sequence(&guti, 0);
        reroute->gummei = s1ap_get_gummei(&guti);
    }
    return !message.failed && !group.failed && !guti.failed;
}
