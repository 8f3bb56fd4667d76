/*
 * UE-associated messages: reading what routes them, editing them for the next hop, and building
 * the few that the gateway sends of its own. A reader returns false for a mandatory IE that is
 * absent or an IE that it cannot decode. Builders and editors append to `out`.
 */
#pragma once

#include "s1proto/procedures.h"

/*
 * Reads IEs 0 and 8, or UE-S1AP-IDs (99) in either form; in a PATH SWITCH REQUEST, `mme_id` is the
 * Source MME UE S1AP ID (88). Absent ids are no failure; an id IE that stands twice is.
 */
bool s1ap_read_ue_ids(const struct aper_pdu *pdu, struct s1ap_ue_ids *ids);

struct s1ap_relay_edit {
    /*
     * Replace the ids that the PDU has; an id IE for which there is no new value is left out.
     * UE-S1AP-IDs keeps its form, but becomes the MME's id alone where `ids` has no eNB id.
     */
    struct s1ap_ue_ids ids;
    /* Unless NULL, added at their places in the message's IE order, where it lacks them. */
    const struct s1ap_gummei *gummei; /* IE 75 */
    const uint32_t *mme_id_2;         /* IE 158 */
    /* Unless NULL, replaces the Global eNB ID inside Target ID; the rest of that IE stays. */
    const struct enb_id *target;
};

/* Copies the PDU with the edit made. Every other IE keeps every octet. */
void s1ap_rewrite(const struct aper_pdu *pdu, const struct s1ap_relay_edit *edit,
                  struct buffer *out);

/* What selects an MME, from INITIAL UE MESSAGE or ENB CP RELOCATION INDICATION. */
struct s1ap_new_ue {
    bool has_tai;
    bool has_gummei;
    bool has_s_tmsi;
    struct s1ap_tai tai;
    struct s1ap_gummei gummei;
    struct s1ap_s_tmsi s_tmsi;
    enum s1ap_rrc_cause rrc_cause;
    bool user_plane_ue; /* its NAS message is a SERVICE REQUEST or EXTENDED SERVICE REQUEST */
};

/* What it cannot read counts as absent: the MME is the judge of those IEs. */
void s1ap_read_new_ue(const struct aper_pdu *pdu, struct s1ap_new_ue *ue);

/* These read one IE, and are false too where it is absent. */
bool s1ap_read_gummei(const struct aper_pdu *pdu, enum s1ap_ie id, struct s1ap_gummei *gummei);
bool s1ap_read_s_tmsi(const struct aper_pdu *pdu, struct s1ap_s_tmsi *s_tmsi);
bool s1ap_read_tai(const struct aper_pdu *pdu, struct s1ap_tai *tai);
bool s1ap_read_csg_id(const struct aper_pdu *pdu, uint32_t *csg_id);
bool s1ap_read_mme_id_2(const struct aper_pdu *pdu, uint32_t *mme_id);

/* S1AP_CAUSE_ABSENT where there is none to be read. */
enum s1ap_cause s1ap_read_cause(const struct aper_pdu *pdu);

/* HANDOVER REQUIRED: false too where the target is no eNB. */
bool s1ap_read_target_enb(const struct aper_pdu *pdu, struct enb_id *target);

/* HANDOVER REQUEST: the target cell inside the transparent container. */
bool s1ap_read_target_cell(const struct aper_pdu *pdu, struct s1ap_ecgi *target);

struct s1ap_reroute {
    struct bytes message; /* the INITIAL UE MESSAGE; valid as long as the PDU and `scratch` */
    uint16_t group;
    bool has_gummei;
    struct s1ap_gummei gummei; /* of the Additional GUTI */
};

bool s1ap_read_reroute(const struct aper_pdu *pdu, struct s1ap_reroute *reroute,
                       struct buffer *scratch);

/* Copies `initial` with that eNB UE id, and the MME Group ID and UE Usage Type of `request`. */
void s1ap_rewrite_rerouted(const struct aper_pdu *initial, const struct aper_pdu *request,
                           uint32_t enb_id, struct buffer *out);

/* With the pair of ids, or the MME's alone where there is no eNB id. */
void s1ap_build_release_command(struct s1ap_ue_ids ids, enum s1ap_cause cause, struct buffer *out);
void s1ap_build_release_request(struct s1ap_ue_ids ids, enum s1ap_cause cause, struct buffer *out);
void s1ap_build_release_complete(struct s1ap_ue_ids ids, struct buffer *out);
void s1ap_build_handover_failure(uint32_t mme_id, enum s1ap_cause cause, struct buffer *out);
void s1ap_build_path_switch_failure(struct s1ap_ue_ids ids, enum s1ap_cause cause,
                                    struct buffer *out);

/* With whichever ids are present. `diagnostics` may be NULL. */
void s1ap_build_error_indication(struct s1ap_ue_ids ids, enum s1ap_cause cause,
                                 const struct s1ap_diagnostics *diagnostics, struct buffer *out);
