/* The Cause IE (TS 36.413 clause 9.2.1.3): its encoding and its names. */
#include "base/memory.h"
#include "s1proto/ies.h"
#include "s1proto/ue.h"

#include <stdio.h>

static const char *const radio_causes[] = {
    "unspecified",
    "tx2relocoverall-expiry",
    "successful-handover",
    "release-due-to-eutran-generated-reason",
    "handover-cancelled",
    "partial-handover",
    "ho-failure-in-target-EPC-eNB-or-target-system",
    "ho-target-not-allowed",
    "tS1relocoverall-expiry",
    "tS1relocprep-expiry",
    "cell-not-available",
    "unknown-targetID",
    "no-radio-resources-available-in-target-cell",
    "unknown-mme-ue-s1ap-id",
    "unknown-enb-ue-s1ap-id",
    "unknown-pair-ue-s1ap-id",
    "handover-desirable-for-radio-reason",
    "time-critical-handover",
    "resource-optimisation-handover",
    "reduce-load-in-serving-cell",
    "user-inactivity",
    "radio-connection-with-ue-lost",
    "load-balancing-tau-required",
    "cs-fallback-triggered",
    "ue-not-available-for-ps-service",
    "radio-resources-not-available",
    "failure-in-radio-interface-procedure",
    "invalid-qos-combination",
    "interrat-redirection",
    "interaction-with-other-procedure",
    "unknown-E-RAB-ID",
    "multiple-E-RAB-ID-instances",
    "encryption-or-integrity-algorithms-not-supported", /* shortened to fit a label */
    "s1-intra-system-handover-triggered",
    "s1-inter-system-handover-triggered",
    "x2-handover-triggered",
    "redirection-towards-1xRTT",
    "not-supported-QCI-value",
    "invalid-CSG-Id",
    "release-due-to-pre-emption",
    "n26-interface-not-available",
    "insufficient-ue-capabilities",
    "maximum-bearer-pre-emption-rate-exceeded",
    "up-integrity-protection-not-possible",
    "release-due-to-discontinuous-coverage",
};

static const char *const transport_causes[] = {
    "transport-resource-unavailable",
    "unspecified",
};

static const char *const nas_causes[] = {
    "normal-release",     "authentication-failure",  "detach",
    "unspecified",        "csg-subscription-expiry", "uE-not-in-PLMN-serving-area",
    "iab-not-authorized",
};

static const char *const protocol_causes[] = {
    "transfer-syntax-error",
    "abstract-syntax-error-reject",
    "abstract-syntax-error-ignore-and-notify",
    "message-not-compatible-with-receiver-state",
    "semantic-error",
    "abstract-syntax-error-falsely-constructed-message",
    "unspecified",
};

static const char *const misc_causes[] = {
    "control-processing-overload",
    "not-enough-user-plane-processing-resources",
    "hardware-failure",
    "om-intervention",
    "unspecified",
    "unknown-PLMN",
};

static const struct group {
    const char *name;
    uint32_t root_count;
    const char *const *causes;
    size_t cause_count;
} groups[] = {
    {"radioNetwork", 36, radio_causes, COUNT_OF(radio_causes)},
    {"transport", 2, transport_causes, COUNT_OF(transport_causes)},
    {"nas", 4, nas_causes, COUNT_OF(nas_causes)},
    {"protocol", 7, protocol_causes, COUNT_OF(protocol_causes)},
    {"misc", 6, misc_causes, COUNT_OF(misc_causes)},
};

enum s1ap_cause s1ap_get_cause(struct aper_reader *reader)
{
    const uint32_t group = aper_get_index(reader, COUNT_OF(groups));
    uint32_t value = 0;
    if (group < COUNT_OF(groups))
        value = aper_get_index(reader, groups[group].root_count);
    else
        aper_skip_open(reader);
    if (reader->failed || group > UINT8_MAX || value > UINT8_MAX)
        return S1AP_CAUSE_ABSENT;
    return (enum s1ap_cause)(group << 8 | value);
}

void s1ap_put_cause(struct aper_writer *writer, enum s1ap_cause cause)
{
    if (cause >> 8 >= COUNT_OF(groups))
        cause = S1AP_CAUSE_MISC_UNSPECIFIED;
    aper_put_index(writer, cause >> 8, COUNT_OF(groups));
    aper_put_index(writer, cause & 0xff, groups[cause >> 8].root_count);
}

enum s1ap_cause s1ap_read_cause(const struct aper_pdu *pdu)
{
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_CAUSE);
    return s1ap_get_cause(&reader);
}

struct label s1ap_cause_text(enum s1ap_cause cause)
{
    const unsigned group = cause >> 8;
    const unsigned value = cause & 0xff;
    struct label label = {"none"};
    if (cause == S1AP_CAUSE_ABSENT)
        return label;
    if (group >= COUNT_OF(groups))
        snprintf(label.text, sizeof(label.text), "%u/%u", group, value);
    else if (value >= groups[group].cause_count)
        snprintf(label.text, sizeof(label.text), "%s/%u", groups[group].name, value);
    else
        snprintf(label.text, sizeof(label.text), "%s/%s", groups[group].name,
                 groups[group].causes[value]);
    return label;
}
