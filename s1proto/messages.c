#include "s1proto/messages.h"

#include "base/memory.h"

/* An IE is its id with these flags; a bare id is optional, with criticality ignore. */
enum {
    ID_MASK = 0x0fff,
    STRICT = 0x1000, /* criticality reject */
    NEEDED = 0x2000, /* mandatory */
    VITAL = STRICT | NEEDED,
};

#define IES(...) ((const uint16_t[]){__VA_ARGS__})
#define MESSAGE(name, ...)                                 \
    {                                                      \
        name, IES(__VA_ARGS__), COUNT_OF(IES(__VA_ARGS__)) \
    }

struct procedure {
    const char *name;
    enum aper_criticality criticality;
    struct s1ap_message messages[APER_OUTCOME]; /* by kind */
};

/* TS 36.413 clause 9.1. Conditional IEs count as optional. */
/* clang-format off */
static const struct procedure procedures[S1AP_PROCEDURE_COUNT] = {
    [S1AP_HANDOVER_PREPARATION] = {"handoverPreparation", APER_REJECT, {
        MESSAGE("HandoverRequired", VITAL|0, VITAL|8, VITAL|1, NEEDED|2, VITAL|4, 79, STRICT|125,
                VITAL|104, STRICT|138, STRICT|132, 133, STRICT|127, STRICT|145, 150),
        MESSAGE("HandoverCommand", VITAL|0, VITAL|8, VITAL|1, STRICT|135, 12, 13, VITAL|123,
                STRICT|139, 58),
        MESSAGE("HandoverPreparationFailure", NEEDED|0, NEEDED|8, NEEDED|2, 58)}},
    [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {"handoverResourceAllocation", APER_REJECT, {
        MESSAGE("HandoverRequest", VITAL|0, VITAL|1, NEEDED|2, VITAL|66, VITAL|53, VITAL|104,
                VITAL|107, 41, 25, 98, 124, VITAL|40, STRICT|136, STRICT|127, 146, 75, 158, 165,
                177, 192, 196, 195, 241, 240, 248, 251, 269, 271, 277, 283, 278, 299, STRICT|301,
                306, 307, 308, STRICT|314),
        MESSAGE("HandoverRequestAcknowledge", NEEDED|0, NEEDED|8, NEEDED|18, 19, VITAL|123, 127, 58,
                145, 242),
        MESSAGE("HandoverFailure", NEEDED|0, NEEDED|2, 58)}},
    [S1AP_HANDOVER_NOTIFICATION] = {"handoverNotification", APER_IGNORE, {
        MESSAGE("HandoverNotify", VITAL|0, VITAL|8, NEEDED|100, NEEDED|67, 176, 186, 288, 320,
                339)}},
    [S1AP_PATH_SWITCH] = {"pathSwitchRequest", APER_REJECT, {
        MESSAGE("PathSwitchRequest", VITAL|8, VITAL|22, VITAL|88, NEEDED|100, NEEDED|67, NEEDED|107,
                127, 145, 157, 146, 176, 186, 245, 269, 288, 339),
        MESSAGE("PathSwitchRequestAcknowledge", NEEDED|0, NEEDED|8, 66, 95, 33, VITAL|40, 58, 158,
                146, 195, 241, 240, 248, 251, 269, 271, 277, 283, 278, 41, 299, 306, 307, 308,
                STRICT|314, 107, 341),
        MESSAGE("PathSwitchRequestFailure", NEEDED|0, NEEDED|8, NEEDED|2, 58)}},
    [S1AP_HANDOVER_CANCEL] = {"handoverCancel", APER_REJECT, {
        MESSAGE("HandoverCancel", VITAL|0, VITAL|8, NEEDED|2),
        MESSAGE("HandoverCancelAcknowledge", NEEDED|0, NEEDED|8, 58)}},
    [S1AP_ERAB_SETUP] = {"e-RABSetup", APER_REJECT, {
        MESSAGE("E-RABSetupRequest", VITAL|0, VITAL|8, STRICT|66, VITAL|16),
        MESSAGE("E-RABSetupResponse", NEEDED|0, NEEDED|8, 28, 29, 58, 189)}},
    [S1AP_ERAB_MODIFY] = {"e-RABModify", APER_REJECT, {
        MESSAGE("E-RABModifyRequest", VITAL|0, VITAL|8, STRICT|66, VITAL|30, 268),
        MESSAGE("E-RABModifyResponse", NEEDED|0, NEEDED|8, 31, 32, 58, 264, 189)}},
    [S1AP_ERAB_RELEASE] = {"e-RABRelease", APER_REJECT, {
        MESSAGE("E-RABReleaseCommand", VITAL|0, VITAL|8, STRICT|66, NEEDED|33, 26),
        MESSAGE("E-RABReleaseResponse", NEEDED|0, NEEDED|8, 69, 34, 58, 189, 264)}},
    [S1AP_ERAB_RELEASE_INDICATION] = {"e-RABReleaseIndication", APER_IGNORE, {
        MESSAGE("E-RABReleaseIndication", VITAL|0, VITAL|8, NEEDED|110, 189, 264)}},
    [S1AP_INITIAL_CONTEXT_SETUP] = {"initialContextSetup", APER_REJECT, {
        MESSAGE("InitialContextSetupRequest", VITAL|0, VITAL|8, VITAL|66, VITAL|24, VITAL|107,
                VITAL|73, 25, 41, 74, 106, STRICT|108, 124, 146, 159, 75, 158, 165, 177, 187, 192,
                196, 195, 241, 240, 248, 251, 269, 271, 277, 283, 278, 299, 301, 306, 307, 308,
                STRICT|314, 354),
        MESSAGE("InitialContextSetupResponse", NEEDED|0, NEEDED|8, NEEDED|51, 48, 58),
        MESSAGE("InitialContextSetupFailure", NEEDED|0, NEEDED|8, NEEDED|2, 58)}},
    [S1AP_PAGING] = {"paging", APER_IGNORE, {
        MESSAGE("Paging", NEEDED|80, NEEDED|43, 44, NEEDED|109, NEEDED|46, 128, 151, 198, 211, 227,
                231, 239, 244, 251, 271, 304, 323, 324, 331)}},
    [S1AP_DOWNLINK_NAS_TRANSPORT] = {"downlinkNASTransport", APER_IGNORE, {
        MESSAGE("DownlinkNASTransport", VITAL|0, VITAL|8, VITAL|26, 41, 106, 124, 74, 249, 251, 269,
                271, 275, 280, 283, 278, 299, STRICT|314, 192, 354)}},
    [S1AP_INITIAL_UE_MESSAGE] = {"initialUEMessage", APER_IGNORE, {
        MESSAGE("InitialUEMessage", VITAL|8, VITAL|26, VITAL|67, NEEDED|100, NEEDED|134, STRICT|96,
                STRICT|127, STRICT|75, STRICT|145, 155, STRICT|160, 170, 176, 184, 186, 223, 230,
                242, 246, 250, 263, 281, STRICT|302, 339, 353)}},
    [S1AP_UPLINK_NAS_TRANSPORT] = {"uplinkNASTransport", APER_IGNORE, {
        MESSAGE("UplinkNASTransport", VITAL|0, VITAL|8, VITAL|26, NEEDED|100, NEEDED|67, 155, 184,
                186, 288, 339)}},
    [S1AP_RESET] = {"reset", APER_REJECT, {
        MESSAGE("Reset", NEEDED|2, VITAL|92),
        MESSAGE("ResetAcknowledge", 93, 58)}},
    [S1AP_ERROR_INDICATION] = {"errorIndication", APER_IGNORE, {
        MESSAGE("ErrorIndication", 0, 8, 2, 58, 96)}},
    [S1AP_NAS_NON_DELIVERY_INDICATION] = {"nASNonDeliveryIndication", APER_IGNORE, {
        MESSAGE("NASNonDeliveryIndication", VITAL|0, VITAL|8, NEEDED|26, NEEDED|2)}},
    [S1AP_S1_SETUP] = {"s1Setup", APER_REJECT, {
        MESSAGE("S1SetupRequest", VITAL|59, 60, VITAL|64, NEEDED|137, STRICT|128, 228, 234, 291),
        MESSAGE("S1SetupResponse", 61, VITAL|105, NEEDED|87, 163, 58, 228, 247, 303),
        MESSAGE("S1SetupFailure", NEEDED|2, 65, 58)}},
    [S1AP_UE_CONTEXT_RELEASE_REQUEST] = {"uEContextReleaseRequest", APER_IGNORE, {
        MESSAGE("UEContextReleaseRequest", VITAL|0, VITAL|8, NEEDED|2, STRICT|164, 264)}},
    [S1AP_DOWNLINK_CDMA2000_TUNNELLING] = {"downlinkS1cdma2000tunnelling", APER_IGNORE, {
        MESSAGE("DownlinkS1cdma2000tunnelling", VITAL|0, VITAL|8, 12, 83, VITAL|71, VITAL|70)}},
    [S1AP_UPLINK_CDMA2000_TUNNELLING] = {"uplinkS1cdma2000tunnelling", APER_IGNORE, {
        MESSAGE("UplinkS1cdma2000tunnelling", VITAL|0, VITAL|8, VITAL|71, VITAL|72, 84, STRICT|102,
                STRICT|97, VITAL|70, 140)}},
    [S1AP_UE_CONTEXT_MODIFICATION] = {"uEContextModification", APER_REJECT, {
        MESSAGE("UEContextModificationRequest", VITAL|0, VITAL|8, STRICT|73, 106, 66, STRICT|108,
                STRICT|107, 146, 159, 187, 195, 124, 243, 240, 248, 269, 277, 299, 301, 306, 307,
                308, STRICT|314),
        MESSAGE("UEContextModificationResponse", NEEDED|0, NEEDED|8, 58),
        MESSAGE("UEContextModificationFailure", NEEDED|0, NEEDED|8, NEEDED|2, 58)}},
    [S1AP_UE_CAPABILITY_INFO_INDICATION] = {"uECapabilityInfoIndication", APER_IGNORE, {
        MESSAGE("UECapabilityInfoIndication", VITAL|0, VITAL|8, NEEDED|74, 198, 263, 272, 315,
                327)}},
    [S1AP_UE_CONTEXT_RELEASE] = {"uEContextRelease", APER_REJECT, {
        MESSAGE("UEContextReleaseCommand", VITAL|99, NEEDED|2),
        MESSAGE("UEContextReleaseComplete", NEEDED|0, NEEDED|8, 58, 189, 213, 212, 264, 297)}},
    [S1AP_ENB_STATUS_TRANSFER] = {"eNBStatusTransfer", APER_IGNORE, {
        MESSAGE("ENBStatusTransfer", VITAL|0, VITAL|8, VITAL|90)}},
    [S1AP_MME_STATUS_TRANSFER] = {"mMEStatusTransfer", APER_IGNORE, {
        MESSAGE("MMEStatusTransfer", VITAL|0, VITAL|8, VITAL|90)}},
    [S1AP_DEACTIVATE_TRACE] = {"deactivateTrace", APER_IGNORE, {
        MESSAGE("DeactivateTrace", VITAL|0, VITAL|8, NEEDED|86)}},
    [S1AP_TRACE_START] = {"traceStart", APER_IGNORE, {
        MESSAGE("TraceStart", VITAL|0, VITAL|8, NEEDED|25)}},
    [S1AP_TRACE_FAILURE_INDICATION] = {"traceFailureIndication", APER_IGNORE, {
        MESSAGE("TraceFailureIndication", VITAL|0, VITAL|8, NEEDED|86, NEEDED|2)}},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {"eNBConfigurationUpdate", APER_REJECT, {
        MESSAGE("ENBConfigurationUpdate", 60, STRICT|64, STRICT|128, 137, 234, 292, 293),
        MESSAGE("ENBConfigurationUpdateAcknowledge", 58),
        MESSAGE("ENBConfigurationUpdateFailure", NEEDED|2, 65, 58)}},
    [S1AP_MME_CONFIGURATION_UPDATE] = {"mMEConfigurationUpdate", APER_REJECT, {
        MESSAGE("MMEConfigurationUpdate", 61, STRICT|105, STRICT|87, 247),
        MESSAGE("MMEConfigurationUpdateAcknowledge", 58),
        MESSAGE("MMEConfigurationUpdateFailure", NEEDED|2, 65, 58)}},
    [S1AP_LOCATION_REPORTING_CONTROL] = {"locationReportingControl", APER_IGNORE, {
        MESSAGE("LocationReportingControl", VITAL|0, VITAL|8, NEEDED|98)}},
    [S1AP_LOCATION_REPORTING_FAILURE] = {"locationReportingFailureIndication", APER_IGNORE, {
        MESSAGE("LocationReportingFailureIndication", VITAL|0, VITAL|8, NEEDED|2)}},
    [S1AP_LOCATION_REPORT] = {"locationReport", APER_IGNORE, {
        MESSAGE("LocationReport", VITAL|0, VITAL|8, NEEDED|100, NEEDED|67, NEEDED|98, 288, 339)}},
    [S1AP_OVERLOAD_START] = {"overloadStart", APER_IGNORE, {
        MESSAGE("OverloadStart", VITAL|101, 154, 161)}},
    [S1AP_OVERLOAD_STOP] = {"overloadStop", APER_REJECT, {
        MESSAGE("OverloadStop", 154)}},
    [S1AP_WRITE_REPLACE_WARNING] = {"writeReplaceWarning", APER_REJECT, {
        MESSAGE("WriteReplaceWarningRequest", VITAL|111, VITAL|112, 113, VITAL|114, STRICT|144,
                VITAL|115, 116, 117, 118, 119, STRICT|142, 286),
        MESSAGE("WriteReplaceWarningResponse", VITAL|111, VITAL|112, 120, 58)}},
    [S1AP_ENB_DIRECT_INFORMATION_TRANSFER] = {"eNBDirectInformationTransfer", APER_IGNORE, {
        MESSAGE("ENBDirectInformationTransfer", VITAL|121)}},
    [S1AP_MME_DIRECT_INFORMATION_TRANSFER] = {"mMEDirectInformationTransfer", APER_IGNORE, {
        MESSAGE("MMEDirectInformationTransfer", VITAL|122)}},
    [S1AP_PRIVATE_MESSAGE] = {"privateMessage", APER_IGNORE, {
        {"PrivateMessage", NULL, 0}}},
    [S1AP_ENB_CONFIGURATION_TRANSFER] = {"eNBConfigurationTransfer", APER_IGNORE, {
        MESSAGE("ENBConfigurationTransfer", 129, 294, 310)}},
    [S1AP_MME_CONFIGURATION_TRANSFER] = {"mMEConfigurationTransfer", APER_IGNORE, {
        MESSAGE("MMEConfigurationTransfer", 130, 295, 309)}},
    [S1AP_CELL_TRAFFIC_TRACE] = {"cellTrafficTrace", APER_IGNORE, {
        MESSAGE("CellTrafficTrace", VITAL|0, VITAL|8, NEEDED|86, NEEDED|100, NEEDED|131, 166)}},
    [S1AP_KILL] = {"kill", APER_REJECT, {
        MESSAGE("KillRequest", VITAL|111, VITAL|112, 113, STRICT|191),
        MESSAGE("KillResponse", VITAL|111, VITAL|112, 141, 58)}},
    [S1AP_DOWNLINK_UE_LPPA_TRANSPORT] = {"downlinkUEAssociatedLPPaTransport", APER_IGNORE, {
        MESSAGE("DownlinkUEAssociatedLPPaTransport", VITAL|0, VITAL|8, VITAL|148, VITAL|147)}},
    [S1AP_UPLINK_UE_LPPA_TRANSPORT] = {"uplinkUEAssociatedLPPaTransport", APER_IGNORE, {
        MESSAGE("UplinkUEAssociatedLPPaTransport", VITAL|0, VITAL|8, VITAL|148, VITAL|147)}},
    [S1AP_DOWNLINK_NON_UE_LPPA_TRANSPORT] = {"downlinkNonUEAssociatedLPPaTransport", APER_IGNORE, {
        MESSAGE("DownlinkNonUEAssociatedLPPaTransport", VITAL|148, VITAL|147)}},
    [S1AP_UPLINK_NON_UE_LPPA_TRANSPORT] = {"uplinkNonUEAssociatedLPPaTransport", APER_IGNORE, {
        MESSAGE("UplinkNonUEAssociatedLPPaTransport", VITAL|148, VITAL|147)}},
    [S1AP_UE_RADIO_CAPABILITY_MATCH] = {"uERadioCapabilityMatch", APER_REJECT, {
        MESSAGE("UERadioCapabilityMatchRequest", VITAL|0, VITAL|8, 74, STRICT|314),
        MESSAGE("UERadioCapabilityMatchResponse", NEEDED|0, NEEDED|8, VITAL|169, 58)}},
    [S1AP_PWS_RESTART_INDICATION] = {"pWSRestartIndication", APER_IGNORE, {
        MESSAGE("PWSRestartIndication", VITAL|182, VITAL|59, VITAL|188, STRICT|190)}},
    [S1AP_ERAB_MODIFICATION_INDICATION] = {"e-RABModificationIndication", APER_REJECT, {
        MESSAGE("E-RABModificationIndication", VITAL|0, VITAL|8, VITAL|199, STRICT|201, STRICT|226,
                176, 264, 189),
        MESSAGE("E-RABModificationConfirm", NEEDED|0, NEEDED|8, 203, 205, 210, 58, 146)}},
    [S1AP_PWS_FAILURE_INDICATION] = {"pWSFailureIndication", APER_IGNORE, {
        MESSAGE("PWSFailureIndication", VITAL|222, VITAL|59)}},
    [S1AP_REROUTE_NAS_REQUEST] = {"rerouteNASRequest", APER_REJECT, {
        MESSAGE("RerouteNASRequest", VITAL|8, 0, VITAL|225, VITAL|223, 224, 230)}},
    [S1AP_UE_CONTEXT_MODIFICATION_INDICATION] = {"uEContextModificationIndication", APER_REJECT, {
        MESSAGE("UEContextModificationIndication", VITAL|0, VITAL|8, STRICT|226),
        MESSAGE("UEContextModificationConfirm", NEEDED|0, NEEDED|8, 146, 58)}},
    [S1AP_CONNECTION_ESTABLISHMENT_INDICATION] = {
        "connectionEstablishmentIndication", APER_REJECT, {
        MESSAGE("ConnectionEstablishmentIndication", NEEDED|0, NEEDED|8, 74, 251, 253, 271, 280,
                278, 252, STRICT|314, 192, 354)}},
    [S1AP_UE_CONTEXT_SUSPEND] = {"uEContextSuspend", APER_REJECT, {
        MESSAGE("UEContextSuspendRequest", VITAL|0, VITAL|8, 213, 212, 264, 189, 297),
        MESSAGE("UEContextSuspendResponse", NEEDED|0, NEEDED|8, 58, STRICT|40)}},
    [S1AP_UE_CONTEXT_RESUME] = {"uEContextResume", APER_REJECT, {
        MESSAGE("UEContextResumeRequest", VITAL|0, VITAL|8, STRICT|235, 245),
        MESSAGE("UEContextResumeResponse", NEEDED|0, NEEDED|8, STRICT|237, 58, STRICT|40, 283),
        MESSAGE("UEContextResumeFailure", NEEDED|0, NEEDED|8, NEEDED|2, 58)}},
    [S1AP_NAS_DELIVERY_INDICATION] = {"nASDeliveryIndication", APER_IGNORE, {
        MESSAGE("NASDeliveryIndication", VITAL|0, VITAL|8)}},
    [S1AP_RETRIEVE_UE_INFORMATION] = {"retrieveUEInformation", APER_REJECT, {
        MESSAGE("RetrieveUEInformation", VITAL|96)}},
    [S1AP_UE_INFORMATION_TRANSFER] = {"uEInformationTransfer", APER_REJECT, {
        MESSAGE("UEInformationTransfer", VITAL|96, 252, 74, 278, 283, 192)}},
    [S1AP_ENB_CP_RELOCATION_INDICATION] = {"eNBCPRelocationIndication", APER_REJECT, {
        MESSAGE("ENBCPRelocationIndication", VITAL|8, VITAL|96, NEEDED|100, NEEDED|67, VITAL|254,
                339)}},
    [S1AP_MME_CP_RELOCATION_INDICATION] = {"mMECPRelocationIndication", APER_REJECT, {
        MESSAGE("MMECPRelocationIndication", VITAL|0, VITAL|8)}},
    [S1AP_SECONDARY_RAT_DATA_USAGE_REPORT] = {"secondaryRATDataUsageReport", APER_IGNORE, {
        MESSAGE("SecondaryRATDataUsageReport", NEEDED|0, NEEDED|8, NEEDED|264, 266, 189, 297)}},
    [S1AP_UE_RADIO_CAPABILITY_ID_MAPPING] = {"uERadioCapabilityIDMapping", APER_REJECT, {
        MESSAGE("UERadioCapabilityIDMappingRequest", VITAL|314),
        MESSAGE("UERadioCapabilityIDMappingResponse", VITAL|314, NEEDED|74, 58)}},
    [S1AP_HANDOVER_SUCCESS] = {"handoverSuccess", APER_IGNORE, {
        MESSAGE("HandoverSuccess", VITAL|0, VITAL|8)}},
    [S1AP_ENB_EARLY_STATUS_TRANSFER] = {"eNBEarlyStatusTransfer", APER_REJECT, {
        MESSAGE("ENBEarlyStatusTransfer", VITAL|0, VITAL|8, VITAL|321)}},
    [S1AP_MME_EARLY_STATUS_TRANSFER] = {"mMEEarlyStatusTransfer", APER_IGNORE, {
        MESSAGE("MMEEarlyStatusTransfer", VITAL|0, VITAL|8, VITAL|321)}},
    [S1AP_S1_REMOVAL] = {"s1Removal", APER_REJECT, {
        MESSAGE("S1RemovalRequest", VITAL|59),
        MESSAGE("S1RemovalResponse", 61, 58),
        MESSAGE("S1RemovalFailure", NEEDED|2, 58)}},
};
/* clang-format on */

const char *s1ap_procedure_name(uint8_t procedure)
{
    return procedure < S1AP_PROCEDURE_COUNT ? procedures[procedure].name : NULL;
}

enum aper_criticality s1ap_procedure_criticality(uint8_t procedure)
{
    return procedure < S1AP_PROCEDURE_COUNT ? procedures[procedure].criticality : APER_IGNORE;
}

const struct s1ap_message *s1ap_message(uint8_t procedure, enum aper_kind kind)
{
    static const struct s1ap_message unknown;
    if (procedure >= S1AP_PROCEDURE_COUNT || kind >= APER_OUTCOME)
        return &unknown;
    return &procedures[procedure].messages[kind];
}

const char *s1ap_message_name(uint8_t procedure, enum aper_kind kind)
{
    return s1ap_message(procedure, kind)->name;
}

struct s1ap_ie_rule s1ap_rule_at(const struct s1ap_message *message, size_t rank)
{
    const uint16_t ie = rank < message->ie_count ? message->ies[rank] : 0;
    return (struct s1ap_ie_rule){
        .id = ie & ID_MASK,
        .criticality = (ie & STRICT) != 0 ? APER_REJECT : APER_IGNORE,
        .mandatory = (ie & NEEDED) != 0,
    };
}

size_t s1ap_rank(const struct s1ap_message *message, uint16_t id)
{
    for (size_t rank = 0; rank < message->ie_count; rank++) {
        if ((message->ies[rank] & ID_MASK) == id)
            return rank;
    }
    return S1AP_NO_RANK;
}

struct s1ap_ue_ids s1ap_mandatory_ids(uint8_t procedure, enum aper_kind kind)
{
    const struct s1ap_message *message = s1ap_message(procedure, kind);
    struct s1ap_ue_ids ids = {0};
    /* Every relayed PDU comes here, and no message has an id after its third IE. */
    for (size_t rank = 0; rank < MIN_OF(message->ie_count, 3); rank++) {
        const unsigned ie = message->ies[rank] & (ID_MASK | NEEDED);
        ids.has_enb_id |= ie == (NEEDED | S1AP_IE_ENB_UE_ID);
        ids.has_mme_id |= ie == (NEEDED | S1AP_IE_MME_UE_ID) || ie == (NEEDED | S1AP_IE_UE_IDS) ||
                          ie == (NEEDED | S1AP_IE_SOURCE_MME_UE_ID);
    }
    return ids;
}
