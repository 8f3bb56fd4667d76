/* The messages that release a UE, refuse a request or report an error. */
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/management.h"
#include "s1proto/ue.h"

/* All but the release command have these IEs, or some of them, in this order. */
static void build(enum s1ap_procedure procedure, enum aper_kind kind, struct s1ap_ue_ids ids,
                  enum s1ap_cause cause, const struct s1ap_diagnostics *diagnostics,
                  struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(procedure, kind, out);
    s1ap_add_ue_ids(&builder, ids);
    s1ap_add_cause(&builder, cause);
    s1ap_add_diagnostics(&builder, diagnostics);
    s1ap_finish(&builder);
}

void s1ap_build_release_command(struct s1ap_ue_ids ids, enum s1ap_cause cause, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_UE_CONTEXT_RELEASE, APER_INITIATING, out);
    struct aper_writer *writer = s1ap_add_ie(&builder, S1AP_IE_UE_IDS);
    aper_put_index(writer, ids.has_enb_id ? 0 : 1, 2);
    if (ids.has_enb_id)
        aper_put_sequence(writer, 0, 0);
    s1ap_put_mme_id(writer, ids.mme_id);
    if (ids.has_enb_id)
        s1ap_put_enb_ue_id(writer, ids.enb_id);
    s1ap_add_cause(&builder, cause);
    s1ap_finish(&builder);
}

void s1ap_build_release_request(struct s1ap_ue_ids ids, enum s1ap_cause cause, struct buffer *out)
{
    build(S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING, ids, cause, NULL, out);
}

void s1ap_build_release_complete(struct s1ap_ue_ids ids, struct buffer *out)
{
    build(S1AP_UE_CONTEXT_RELEASE, APER_SUCCESSFUL, ids, S1AP_CAUSE_ABSENT, NULL, out);
}

void s1ap_build_handover_failure(uint32_t mme_id, enum s1ap_cause cause, struct buffer *out)
{
    const struct s1ap_ue_ids ids = {.has_mme_id = true, .mme_id = mme_id};
    build(S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_UNSUCCESSFUL, ids, cause, NULL, out);
}

void s1ap_build_path_switch_failure(struct s1ap_ue_ids ids, enum s1ap_cause cause,
                                    struct buffer *out)
{
    build(S1AP_PATH_SWITCH, APER_UNSUCCESSFUL, ids, cause, NULL, out);
}

void s1ap_build_error_indication(struct s1ap_ue_ids ids, enum s1ap_cause cause,
                                 const struct s1ap_diagnostics *diagnostics, struct buffer *out)
{
    build(S1AP_ERROR_INDICATION, APER_INITIATING, ids, cause, diagnostics, out);
}

/* No unsuccessful outcome must have more than UE ids and a cause. */
static bool can_fail(struct aper_header request, struct s1ap_ue_ids ids)
{
    const struct s1ap_ue_ids needed = s1ap_mandatory_ids(request.procedure, APER_UNSUCCESSFUL);
    return request.kind == APER_INITIATING &&
           s1ap_message_name(request.procedure, APER_UNSUCCESSFUL) != NULL &&
           (ids.has_mme_id || !needed.has_mme_id) && (ids.has_enb_id || !needed.has_enb_id);
}

void s1ap_build_refusal(const struct aper_pdu *request, enum s1ap_cause cause,
                        const struct s1ap_diagnostics *diagnostics, struct buffer *out)
{
    struct s1ap_ue_ids ids;
    if (!s1ap_read_ue_ids(request, &ids))
        ids = (struct s1ap_ue_ids){0};
    if (can_fail(request->header, ids)) {
        build((enum s1ap_procedure)request->header.procedure, APER_UNSUCCESSFUL, ids, cause,
              diagnostics, out);
        return;
    }
    struct s1ap_diagnostics named =
        diagnostics != NULL ? *diagnostics : (struct s1ap_diagnostics){0};
    named.has_header = true;
    named.header = request->header;
    s1ap_build_error_indication(ids, cause, &named, out);
}
