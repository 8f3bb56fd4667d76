#include "base/memory.h"
#include "x2proto/endc.h"
#include "x2proto/transfer.h"

static const char *const procedure_names[] = {
    [0] = "handoverPreparation",
    [1] = "handoverCancel",
    [2] = "loadIndication",
    [3] = "errorIndication",
    [4] = "snStatusTransfer",
    [5] = "uEContextRelease",
    [6] = "x2Setup",
    [7] = "reset",
    [8] = "eNBConfigurationUpdate",
    [9] = "resourceStatusReportingInitiation",
    [10] = "resourceStatusReporting",
    [11] = "privateMessage",
    [12] = "mobilitySettingsChange",
    [13] = "rLFIndication",
    [14] = "handoverReport",
    [15] = "cellActivation",
    [16] = "x2Release",
    [17] = "x2APMessageTransfer",
    [18] = "x2Removal",
    [19] = "seNBAdditionPreparation",
    [20] = "seNBReconfigurationCompletion",
    [21] = "meNBinitiatedSeNBModificationPreparation",
    [22] = "seNBinitiatedSeNBModification",
    [23] = "meNBinitiatedSeNBRelease",
    [24] = "seNBinitiatedSeNBRelease",
    [25] = "seNBCounterCheck",
    [26] = "retrieveUEContext",
    [27] = "sgNBAdditionPreparation",
    [28] = "sgNBReconfigurationCompletion",
    [29] = "meNBinitiatedSgNBModificationPreparation",
    [30] = "sgNBinitiatedSgNBModification",
    [31] = "meNBinitiatedSgNBRelease",
    [32] = "sgNBinitiatedSgNBRelease",
    [33] = "sgNBCounterCheck",
    [34] = "sgNBChange",
    [35] = "rRCTransfer",
    [36] = "endcX2Setup",
    [37] = "endcConfigurationUpdate",
    [38] = "secondaryRATDataUsageReport",
    [39] = "endcCellActivation",
    [40] = "endcPartialReset",
    [41] = "eUTRANRCellResourceCoordination",
    [42] = "SgNBActivityNotification",
    [43] = "endcX2Removal",
    [44] = "dataForwardingAddressIndication",
    [45] = "gNBStatusIndication",
    [46] = "deactivateTrace",
    [47] = "traceStart",
    [48] = "endcConfigurationTransfer",
    [49] = "handoverSuccess",
    [50] = "conditionalHandoverCancel",
    [51] = "earlyStatusTransfer",
    [52] = "cellTrafficTrace",
    [53] = "endcresourceStatusReporting",
    [54] = "endcresourceStatusReportingInitiation",
    [55] = "f1CTrafficTransfer",
    [56] = "UERadioCapabilityIDMapping",
    [57] = "accessAndMobilityIndication",
    [59] = "CPC-cancel",
    [60] = "rachIndication",
};

const char *x2ap_procedure_name(uint8_t procedure)
{
    return procedure < COUNT_OF(procedure_names) ? procedure_names[procedure] : NULL;
}

static void describe_header(struct aper_header header, struct buffer *text)
{
    static const char *const outcomes[] = {"", " (success)", " (failure)", " (outcome)"};
    const char *name = x2ap_procedure_name(header.procedure);
    if (name == NULL)
        buffer_printf(text, "procedure %u%s", header.procedure, outcomes[header.kind]);
    else
        buffer_printf(text, "%s%s", name, outcomes[header.kind]);
}

static void describe_transfer(const struct aper_pdu *pdu, struct buffer *text)
{
    struct x2ap_transfer transfer;
    struct x2ap_fault fault;
    struct aper_header carried;
    if (!x2ap_read_transfer(pdu, &transfer, &fault))
        return;
    buffer_printf(text, " source=%s", enb_id_text(transfer.source).text);
    if (transfer.has_target)
        buffer_printf(text, " target=%s", enb_id_text(transfer.target).text);
    if (aper_read_header(x2ap_read_carried(pdu, NULL), &carried)) {
        buffer_printf(text, " carrying ");
        describe_header(carried, text);
    }
}

static void describe_status(const struct aper_pdu *pdu, struct buffer *text)
{
    static const char *const loads[] = {" overloaded", " not-overloaded", ""};
    struct x2ap_status status;
    struct x2ap_fault fault;
    if (!x2ap_read_status(pdu, (struct x2ap_path_ies){0}, &status, &fault))
        return;
    buffer_printf(text, "%s", loads[status.load]);
    if (status.instance != X2AP_NO_INSTANCE)
        buffer_printf(text, " instance=%u", status.instance);
}

static void describe_ies(const struct aper_pdu *pdu, struct buffer *text)
{
    static const char *const groups[] = {"radio", "transport", "protocol", "misc"};
    struct enb_id lost;
    struct x2ap_ue ue;
    struct x2ap_fault fault;
    enum x2ap_cause cause;
    if (pdu->header.procedure == X2AP_MESSAGE_TRANSFER)
        describe_transfer(pdu, text);
    if (pdu->header.procedure == X2AP_GNB_STATUS_INDICATION)
        describe_status(pdu, text);
    if (x2ap_read_release(pdu, &lost))
        buffer_printf(text, " enb=%s", enb_id_text(lost).text);
    if (x2ap_read_ue(pdu, &ue, &fault))
        buffer_printf(text, " menb-ue=%u", ue.id);
    if (x2ap_read_cause(pdu, &cause))
        buffer_printf(text, " cause=%s/%u", groups[cause >> 8], cause & 0xff);
}

void x2ap_describe(struct bytes octets, struct buffer *text)
{
    struct aper_pdu pdu = {0};
    const enum aper_status status = aper_index(&pdu, octets);
    if (status != APER_BAD_HEADER)
        describe_header(pdu.header, text);
    if (status == APER_OK)
        describe_ies(&pdu, text);
    else
        buffer_printf(text, "%s(%s)", status == APER_BAD_HEADER ? "" : " ",
                      aper_status_text(status));
    aper_pdu_free(&pdu);
}
