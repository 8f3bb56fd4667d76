/* The procedures and IEs of S1AP by number, and the checks of TS 36.413 clause 10.3. */
#pragma once

#include "s1proto/types.h"

enum s1ap_procedure {
    S1AP_HANDOVER_PREPARATION = 0,
    S1AP_HANDOVER_RESOURCE_ALLOCATION = 1,
    S1AP_HANDOVER_NOTIFICATION = 2,
    S1AP_PATH_SWITCH = 3,
    S1AP_HANDOVER_CANCEL = 4,
    S1AP_ERAB_SETUP = 5,
    S1AP_ERAB_MODIFY = 6,
    S1AP_ERAB_RELEASE = 7,
    S1AP_ERAB_RELEASE_INDICATION = 8,
    S1AP_INITIAL_CONTEXT_SETUP = 9,
    S1AP_PAGING = 10,
    S1AP_DOWNLINK_NAS_TRANSPORT = 11,
    S1AP_INITIAL_UE_MESSAGE = 12,
    S1AP_UPLINK_NAS_TRANSPORT = 13,
    S1AP_RESET = 14,
    S1AP_ERROR_INDICATION = 15,
    S1AP_NAS_NON_DELIVERY_INDICATION = 16,
    S1AP_S1_SETUP = 17,
    S1AP_UE_CONTEXT_RELEASE_REQUEST = 18,
    S1AP_DOWNLINK_CDMA2000_TUNNELLING = 19,
    S1AP_UPLINK_CDMA2000_TUNNELLING = 20,
    S1AP_UE_CONTEXT_MODIFICATION = 21,
    S1AP_UE_CAPABILITY_INFO_INDICATION = 22,
    S1AP_UE_CONTEXT_RELEASE = 23,
    S1AP_ENB_STATUS_TRANSFER = 24,
    S1AP_MME_STATUS_TRANSFER = 25,
    S1AP_DEACTIVATE_TRACE = 26,
    S1AP_TRACE_START = 27,
    S1AP_TRACE_FAILURE_INDICATION = 28,
    S1AP_ENB_CONFIGURATION_UPDATE = 29,
    S1AP_MME_CONFIGURATION_UPDATE = 30,
    S1AP_LOCATION_REPORTING_CONTROL = 31,
    S1AP_LOCATION_REPORTING_FAILURE = 32,
    S1AP_LOCATION_REPORT = 33,
    S1AP_OVERLOAD_START = 34,
    S1AP_OVERLOAD_STOP = 35,
    S1AP_WRITE_REPLACE_WARNING = 36,
    S1AP_ENB_DIRECT_INFORMATION_TRANSFER = 37,
    S1AP_MME_DIRECT_INFORMATION_TRANSFER = 38,
    S1AP_PRIVATE_MESSAGE = 39,
    S1AP_ENB_CONFIGURATION_TRANSFER = 40,
    S1AP_MME_CONFIGURATION_TRANSFER = 41,
    S1AP_CELL_TRAFFIC_TRACE = 42,
    S1AP_KILL = 43,
    S1AP_DOWNLINK_UE_LPPA_TRANSPORT = 44,
    S1AP_UPLINK_UE_LPPA_TRANSPORT = 45,
    S1AP_DOWNLINK_NON_UE_LPPA_TRANSPORT = 46,
    S1AP_UPLINK_NON_UE_LPPA_TRANSPORT = 47,
    S1AP_UE_RADIO_CAPABILITY_MATCH = 48,
    S1AP_PWS_RESTART_INDICATION = 49,
    S1AP_ERAB_MODIFICATION_INDICATION = 50,
    S1AP_PWS_FAILURE_INDICATION = 51,
    S1AP_REROUTE_NAS_REQUEST = 52,
    S1AP_UE_CONTEXT_MODIFICATION_INDICATION = 53,
    S1AP_CONNECTION_ESTABLISHMENT_INDICATION = 54,
    S1AP_UE_CONTEXT_SUSPEND = 55,
    S1AP_UE_CONTEXT_RESUME = 56,
    S1AP_NAS_DELIVERY_INDICATION = 57,
    S1AP_RETRIEVE_UE_INFORMATION = 58,
    S1AP_UE_INFORMATION_TRANSFER = 59,
    S1AP_ENB_CP_RELOCATION_INDICATION = 60,
    S1AP_MME_CP_RELOCATION_INDICATION = 61,
    S1AP_SECONDARY_RAT_DATA_USAGE_REPORT = 62,
    S1AP_UE_RADIO_CAPABILITY_ID_MAPPING = 63,
    S1AP_HANDOVER_SUCCESS = 64,
    S1AP_ENB_EARLY_STATUS_TRANSFER = 65,
    S1AP_MME_EARLY_STATUS_TRANSFER = 66,
    S1AP_S1_REMOVAL = 67,
    S1AP_PROCEDURE_COUNT,
};

enum s1ap_ie {
    S1AP_IE_MME_UE_ID = 0,
    S1AP_IE_CAUSE = 2,
    S1AP_IE_TARGET_ID = 4,
    S1AP_IE_ENB_UE_ID = 8,
    S1AP_IE_NAS_PDU = 26,
    S1AP_IE_TAI_LIST = 46,
    S1AP_IE_CRITICALITY_DIAGNOSTICS = 58,
    S1AP_IE_GLOBAL_ENB_ID = 59,
    S1AP_IE_TAI = 67,
    S1AP_IE_GUMMEI = 75,
    S1AP_IE_SOURCE_MME_UE_ID = 88,
    S1AP_IE_S_TMSI = 96,
    S1AP_IE_UE_IDS = 99,
    S1AP_IE_EUTRAN_CGI = 100,
    S1AP_IE_SOURCE_TO_TARGET_CONTAINER = 104,
    S1AP_IE_CSG_ID = 127,
    S1AP_IE_RRC_ESTABLISHMENT_CAUSE = 134,
    S1AP_IE_CELL_ACCESS_MODE = 145,
    S1AP_IE_SOURCE_MME_GUMMEI = 157,
    S1AP_IE_MME_UE_ID_2 = 158,
    S1AP_IE_GW_CONTEXT_RELEASE_INDICATION = 164,
    S1AP_IE_UE_RADIO_CAPABILITY_ID = 314,
};

/* "initialContextSetup"; NULL for an unknown code. */
const char *s1ap_procedure_name(uint8_t procedure);

/* "InitialContextSetupRequest"; NULL where the procedure has no message of that kind. */
const char *s1ap_message_name(uint8_t procedure, enum aper_kind kind);

/* What is wrong with a message, ready to be reported. */
struct s1ap_fault {
    enum s1ap_cause cause;
    struct s1ap_diagnostics diagnostics;
    struct label text; /* for the log: "IE 59 is missing" */
};

/*
 * Checks a message that ends at the gateway for IEs that are missing, repeated, out of order or
 * unknown. False where it must be rejected. Where true, `fault->diagnostics.ie_count` above 0
 * lists IEs to ignore and notify. `private_ie`, unless 0, is one more id that counts as known.
 */
bool s1ap_check(const struct aper_pdu *pdu, uint16_t private_ie, struct s1ap_fault *fault);

/* Appends one line for a trace: the message's name, its ids and what else the codec can read. */
void s1ap_describe(const struct aper_pdu *pdu, struct buffer *text);
