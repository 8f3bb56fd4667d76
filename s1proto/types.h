/* The values of S1AP (TS 36.413 clause 9.2) that the gateway acts on, as plain structs. */
#pragma once

#include "aper/container.h"
#include "base/identity.h"

#define S1AP_PPID 18
#define S1AP_MAX_ENB_UE_ID 0xffffffU

#define S1AP_MAX_NAME 150
#define S1AP_MAX_TAS 256
#define S1AP_MAX_BROADCAST_PLMNS 6
#define S1AP_MAX_CSGS 256
#define S1AP_MAX_RATS 8
#define S1AP_MAX_SERVED_PLMNS 32
#define S1AP_MAX_SERVED_GROUPS 256 /* our limit; the specification's is 65,535 */
#define S1AP_MAX_MME_CODES 256
#define S1AP_MAX_GUMMEIS 256
#define S1AP_MAX_RESET_ITEMS 256
#define S1AP_MAX_ERABS 256
#define S1AP_MAX_DIAGNOSED_IES 16 /* our limit; further IEs go unreported */

/* Either id may be absent. Zero is a valid id. */
struct s1ap_ue_ids {
    bool has_mme_id;
    bool has_enb_id;
    uint32_t mme_id;
    uint32_t enb_id;
};

struct s1ap_gummei {
    uint32_t plmn;
    uint16_t group;
    uint8_t code;
};

/* One number for the whole GUMMEI. It is stored, so it never changes. */
static inline uint64_t s1ap_gummei_key(struct s1ap_gummei gummei)
{
    return (uint64_t)gummei.plmn << 24 | (uint64_t)gummei.group << 8 | gummei.code;
}

static inline struct s1ap_gummei s1ap_gummei_from_key(uint64_t key)
{
    return (struct s1ap_gummei){key >> 24 & 0xffffff, (uint16_t)(key >> 8), (uint8_t)key};
}

struct s1ap_tai {
    uint32_t plmn;
    uint16_t tac;
};

struct s1ap_ecgi {
    uint32_t plmn;
    uint32_t cell; /* 28 bits */
};

struct s1ap_s_tmsi {
    uint8_t code;
    uint32_t m_tmsi;
};

/* As received: any octets, cut at S1AP_MAX_NAME. Size 0 where the IE is absent. */
struct s1ap_name {
    size_t size;
    uint8_t octets[S1AP_MAX_NAME];
};

struct s1ap_supported_ta {
    uint16_t tac;
    size_t plmn_count;
    uint32_t plmns[S1AP_MAX_BROADCAST_PLMNS];
};

struct s1ap_served_rat {
    size_t plmn_count;
    size_t group_count;
    size_t code_count;
    uint32_t plmns[S1AP_MAX_SERVED_PLMNS];
    uint16_t groups[S1AP_MAX_SERVED_GROUPS];
    uint8_t codes[S1AP_MAX_MME_CODES];
};

/* LTE's pool comes first. */
struct s1ap_served_gummeis {
    size_t rat_count;
    struct s1ap_served_rat rats[S1AP_MAX_RATS];
};

/* The Cause choice's index times 256, plus the value's index. A peer may send any other. */
enum s1ap_cause {
    S1AP_CAUSE_RADIO_UNSPECIFIED = 0x000,
    S1AP_CAUSE_SUCCESSFUL_HANDOVER = 0x002,
    S1AP_CAUSE_RELEASE_DUE_TO_EUTRAN = 0x003,
    S1AP_CAUSE_HANDOVER_CANCELLED = 0x004,
    S1AP_CAUSE_HANDOVER_FAILURE_IN_TARGET = 0x006,
    S1AP_CAUSE_CELL_NOT_AVAILABLE = 0x00a,
    S1AP_CAUSE_UNKNOWN_TARGET_ID = 0x00b,
    S1AP_CAUSE_NO_RADIO_RESOURCES_IN_TARGET = 0x00c,
    S1AP_CAUSE_UNKNOWN_MME_UE_ID = 0x00d,
    S1AP_CAUSE_UNKNOWN_ENB_UE_ID = 0x00e,
    S1AP_CAUSE_UNKNOWN_PAIR_UE_ID = 0x00f,
    S1AP_CAUSE_USER_INACTIVITY = 0x014,
    S1AP_CAUSE_RADIO_CONNECTION_LOST = 0x015,
    S1AP_CAUSE_INVALID_CSG_ID = 0x026,
    S1AP_CAUSE_TRANSPORT_UNAVAILABLE = 0x100,
    S1AP_CAUSE_NORMAL_RELEASE = 0x200,
    S1AP_CAUSE_DETACH = 0x202,
    S1AP_CAUSE_TRANSFER_SYNTAX_ERROR = 0x300,
    S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT = 0x301,
    S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY = 0x302,
    S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE = 0x303,
    S1AP_CAUSE_SEMANTIC_ERROR = 0x304,
    S1AP_CAUSE_FALSELY_CONSTRUCTED = 0x305,
    S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD = 0x400,
    S1AP_CAUSE_OM_INTERVENTION = 0x403,
    S1AP_CAUSE_MISC_UNSPECIFIED = 0x404,
    S1AP_CAUSE_UNKNOWN_PLMN = 0x405,
    S1AP_CAUSE_ABSENT = 0xffff,
};

enum s1ap_rrc_cause {
    S1AP_RRC_EMERGENCY,
    S1AP_RRC_HIGH_PRIORITY,
    S1AP_RRC_MT_ACCESS,
    S1AP_RRC_MO_SIGNALLING,
    S1AP_RRC_MO_DATA,
    S1AP_RRC_DELAY_TOLERANT,
    S1AP_RRC_MO_VOICE_CALL,
    S1AP_RRC_MO_EXCEPTION_DATA,
    S1AP_RRC_UNKNOWN, /* absent, unreadable, or of a later release */
    S1AP_RRC_CAUSE_COUNT,
};

enum s1ap_overload_action {
    S1AP_REJECT_MO_DATA,
    S1AP_REJECT_SIGNALLING,
    S1AP_PERMIT_EMERGENCY_AND_MT,
    S1AP_PERMIT_HIGH_PRIORITY_AND_MT,
    S1AP_REJECT_DELAY_TOLERANT,
    S1AP_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT,
    S1AP_REJECT_CP_CIOT_DATA,
    S1AP_OVERLOAD_ACTION_COUNT,
};

struct s1ap_diagnosed_ie {
    uint16_t id;
    enum aper_criticality criticality;
    bool missing; /* else not understood */
};

/* Criticality Diagnostics. Zeroed where absent. */
struct s1ap_diagnostics {
    bool has_header;
    struct aper_header header;
    size_t ie_count;
    struct s1ap_diagnosed_ie ies[S1AP_MAX_DIAGNOSED_IES];
};

/* "misc/unknown-PLMN", in the specification's words. */
struct label s1ap_cause_text(enum s1ap_cause cause);

/* "001-01/1/2" */
struct label s1ap_gummei_text(struct s1ap_gummei gummei);

/* The specification's names: "mo-Data", "reject-rrc-cr-signalling". */
const char *s1ap_rrc_cause_name(enum s1ap_rrc_cause cause);
const char *s1ap_overload_action_name(enum s1ap_overload_action action);

/* Clause 8.7.6.2. `user_plane_ue`: the UE is known to support more than Control Plane CIoT. */
bool s1ap_overload_permits(enum s1ap_overload_action action, enum s1ap_rrc_cause cause,
                           bool user_plane_ue);
