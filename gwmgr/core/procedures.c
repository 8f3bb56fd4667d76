#include "gwmgr/core/procedures.h"

#include "gwmgr/core/overload.h"
#include "gwmgr/core/routes.h"

#define UE(initiator)                                    \
    {                                                    \
        RELAYED, initiator, on_ue_message, on_ue_message \
    }
#define NOT_SUPPORTED                  \
    {                                  \
        REFUSED, BY_EITHER, NULL, NULL \
    }

/* docs/procedures.md has the reasons. */
static const struct procedure procedures[S1AP_PROCEDURE_COUNT] = {
    [S1AP_HANDOVER_PREPARATION] = {RELAYED, BY_CELL, on_handover_required, on_ue_message},
    [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {RELAYED, BY_MME, on_handover_request,
                                           on_handover_answer},
    [S1AP_HANDOVER_NOTIFICATION] = UE(BY_CELL),
    [S1AP_PATH_SWITCH] = {RELAYED, BY_CELL, on_path_switch, on_ue_message},
    [S1AP_HANDOVER_CANCEL] = UE(BY_CELL),
    [S1AP_ERAB_SETUP] = UE(BY_MME),
    [S1AP_ERAB_MODIFY] = UE(BY_MME),
    [S1AP_ERAB_RELEASE] = UE(BY_MME),
    [S1AP_ERAB_RELEASE_INDICATION] = UE(BY_CELL),
    [S1AP_INITIAL_CONTEXT_SETUP] = UE(BY_MME),
    [S1AP_PAGING] = {FANNED_OUT, BY_MME, on_paging, NULL},
    [S1AP_DOWNLINK_NAS_TRANSPORT] = UE(BY_MME),
    [S1AP_INITIAL_UE_MESSAGE] = {RELAYED, BY_CELL, on_new_ue, NULL},
    [S1AP_UPLINK_NAS_TRANSPORT] = UE(BY_CELL),
    [S1AP_RESET] = {TERMINATED, BY_EITHER, on_reset, on_reset_acknowledge},
    [S1AP_ERROR_INDICATION] = {RELAYED, BY_EITHER, on_error_indication, NULL},
    [S1AP_NAS_NON_DELIVERY_INDICATION] = UE(BY_CELL),
    [S1AP_S1_SETUP] = {TERMINATED, BY_CELL, on_setup_request, on_setup_answer},
    [S1AP_UE_CONTEXT_RELEASE_REQUEST] = UE(BY_CELL),
    [S1AP_DOWNLINK_CDMA2000_TUNNELLING] = UE(BY_MME),
    [S1AP_UPLINK_CDMA2000_TUNNELLING] = UE(BY_CELL),
    [S1AP_UE_CONTEXT_MODIFICATION] = UE(BY_MME),
    [S1AP_UE_CAPABILITY_INFO_INDICATION] = UE(BY_CELL),
    [S1AP_UE_CONTEXT_RELEASE] = UE(BY_MME),
    [S1AP_ENB_STATUS_TRANSFER] = UE(BY_CELL),
    [S1AP_MME_STATUS_TRANSFER] = UE(BY_MME),
    [S1AP_DEACTIVATE_TRACE] = UE(BY_MME),
    [S1AP_TRACE_START] = UE(BY_MME),
    [S1AP_TRACE_FAILURE_INDICATION] = UE(BY_CELL),
    [S1AP_ENB_CONFIGURATION_UPDATE] = {TERMINATED, BY_CELL, on_enb_update, on_enb_update_answer},
    [S1AP_MME_CONFIGURATION_UPDATE] = {TERMINATED, BY_MME, on_mme_update, on_mme_update_answer},
    [S1AP_LOCATION_REPORTING_CONTROL] = UE(BY_MME),
    [S1AP_LOCATION_REPORTING_FAILURE] = UE(BY_CELL),
    [S1AP_LOCATION_REPORT] = UE(BY_CELL),
    [S1AP_OVERLOAD_START] = {TERMINATED, BY_MME, on_overload_start, NULL},
    [S1AP_OVERLOAD_STOP] = {TERMINATED, BY_MME, on_overload_stop, NULL},
    [S1AP_WRITE_REPLACE_WARNING] = {FANNED_OUT, BY_MME, on_warning, on_warning_answer},
    [S1AP_ENB_DIRECT_INFORMATION_TRANSFER] = NOT_SUPPORTED,
    [S1AP_MME_DIRECT_INFORMATION_TRANSFER] = NOT_SUPPORTED,
    [S1AP_PRIVATE_MESSAGE] = NOT_SUPPORTED,
    [S1AP_ENB_CONFIGURATION_TRANSFER] = {RELAYED, BY_CELL, on_enb_transfer, NULL},
    [S1AP_MME_CONFIGURATION_TRANSFER] = {RELAYED, BY_MME, on_mme_transfer, NULL},
    [S1AP_CELL_TRAFFIC_TRACE] = UE(BY_CELL),
    [S1AP_KILL] = {FANNED_OUT, BY_MME, on_warning, on_warning_answer},
    [S1AP_DOWNLINK_UE_LPPA_TRANSPORT] = UE(BY_MME),
    [S1AP_UPLINK_UE_LPPA_TRANSPORT] = UE(BY_CELL),
    [S1AP_DOWNLINK_NON_UE_LPPA_TRANSPORT] = NOT_SUPPORTED,
    [S1AP_UPLINK_NON_UE_LPPA_TRANSPORT] = NOT_SUPPORTED,
    [S1AP_UE_RADIO_CAPABILITY_MATCH] = UE(BY_MME),
    [S1AP_PWS_RESTART_INDICATION] = {RELAYED, BY_CELL, on_pws_indication, NULL},
    [S1AP_ERAB_MODIFICATION_INDICATION] = UE(BY_CELL),
    [S1AP_PWS_FAILURE_INDICATION] = {RELAYED, BY_CELL, on_pws_indication, NULL},
    [S1AP_REROUTE_NAS_REQUEST] = {TERMINATED, BY_MME, on_reroute, NULL},
    [S1AP_UE_CONTEXT_MODIFICATION_INDICATION] = UE(BY_CELL),
    [S1AP_CONNECTION_ESTABLISHMENT_INDICATION] = UE(BY_MME),
    [S1AP_UE_CONTEXT_SUSPEND] = UE(BY_CELL),
    [S1AP_UE_CONTEXT_RESUME] = UE(BY_CELL),
    [S1AP_NAS_DELIVERY_INDICATION] = UE(BY_CELL),
    [S1AP_RETRIEVE_UE_INFORMATION] = {RELAYED, BY_CELL, on_inquiry, NULL},
    [S1AP_UE_INFORMATION_TRANSFER] = {RELAYED, BY_MME, on_inquiry_answer, NULL},
    [S1AP_ENB_CP_RELOCATION_INDICATION] = {RELAYED, BY_CELL, on_new_ue, NULL},
    [S1AP_MME_CP_RELOCATION_INDICATION] = UE(BY_MME),
    [S1AP_SECONDARY_RAT_DATA_USAGE_REPORT] = UE(BY_CELL),
    [S1AP_UE_RADIO_CAPABILITY_ID_MAPPING] = {RELAYED, BY_CELL, on_inquiry, on_inquiry_answer},
    [S1AP_HANDOVER_SUCCESS] = UE(BY_MME),
    [S1AP_ENB_EARLY_STATUS_TRANSFER] = UE(BY_CELL),
    [S1AP_MME_EARLY_STATUS_TRANSFER] = UE(BY_MME),
    [S1AP_S1_REMOVAL] = NOT_SUPPORTED,
};

const struct procedure *procedure_of(uint8_t code)
{
    static const struct procedure unknown = NOT_SUPPORTED;
    return code < COUNT_OF(procedures) ? &procedures[code] : &unknown;
}
