/* OVERLOAD START and STOP, and what each action forbids (TS 36.413 clauses 8.7.6 and 8.7.7). */
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/management.h"

#include <string.h>

#define ROOT_ACTIONS 3
#define MAX_PERCENT 99

#define CAUSE(name) (1U << S1AP_RRC_##name)
#define ORIGINATED_DATA (CAUSE(MO_DATA) | CAUSE(MO_VOICE_CALL) | CAUSE(DELAY_TOLERANT))

static const struct {
    const char *name;
    unsigned forbidden; /* a bit for each RRC establishment cause */
} actions[S1AP_OVERLOAD_ACTION_COUNT] = {
    [S1AP_REJECT_MO_DATA] = {"reject-non-emergency-mo-dt", ORIGINATED_DATA},
    [S1AP_REJECT_SIGNALLING] = {"reject-rrc-cr-signalling", ORIGINATED_DATA | CAUSE(MO_SIGNALLING)},
    [S1AP_PERMIT_EMERGENCY_AND_MT] =
        {"permit-emergency-sessions-and-mobile-terminated-services-only",
         ~(CAUSE(EMERGENCY) | CAUSE(MT_ACCESS))},
    [S1AP_PERMIT_HIGH_PRIORITY_AND_MT] =
        {"permit-high-priority-sessions-and-mobile-terminated-services-only",
         ~(CAUSE(HIGH_PRIORITY) | CAUSE(MT_ACCESS))},
    [S1AP_REJECT_DELAY_TOLERANT] = {"reject-delay-tolerant-access", CAUSE(DELAY_TOLERANT)},
    [S1AP_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT] = {"permit-high-priority-sessions-and-exception-"
                                                    "reporting-and-mobile-terminated-services-only",
                                                    ~(CAUSE(HIGH_PRIORITY) |
                                                      CAUSE(MO_EXCEPTION_DATA) | CAUSE(MT_ACCESS))},
    [S1AP_REJECT_CP_CIOT_DATA] = {"not-accept-mo-data-or-delay-tolerant-access-from-CP-CIoT",
                                  CAUSE(MO_DATA) | CAUSE(DELAY_TOLERANT)},
};

const char *s1ap_overload_action_name(enum s1ap_overload_action action)
{
    return action < S1AP_OVERLOAD_ACTION_COUNT ? actions[action].name : "unknown";
}

const char *s1ap_rrc_cause_name(enum s1ap_rrc_cause cause)
{
    static const char *const names[S1AP_RRC_UNKNOWN] = {
        "emergency", "highPriorityAccess",   "mt-Access",    "mo-Signalling",
        "mo-Data",   "delay-TolerantAccess", "mo-VoiceCall", "mo-ExceptionData",
    };
    return cause < S1AP_RRC_UNKNOWN ? names[cause] : "unknown";
}

bool s1ap_overload_permits(enum s1ap_overload_action action, enum s1ap_rrc_cause cause,
                           bool user_plane_ue)
{
    if (action == S1AP_REJECT_CP_CIOT_DATA && user_plane_ue)
        return true;
    return (actions[action].forbidden >> cause & 1) == 0;
}

static bool read_action(const struct aper_pdu *pdu, struct s1ap_overload *overload)
{
    struct aper_reader response = aper_read_ie(pdu, S1AP_IE_OVERLOAD_RESPONSE);
    const uint32_t form = aper_get_index(&response, 1);
    const uint32_t action = aper_get_index(&response, ROOT_ACTIONS);
    if (response.failed || form != 0 || action >= S1AP_OVERLOAD_ACTION_COUNT)
        return false;
    overload->action = (enum s1ap_overload_action)action;

    struct aper_reader percent;
    if (s1ap_open_optional(pdu, S1AP_IE_TRAFFIC_LOAD_REDUCTION, &percent))
        overload->percent = (uint8_t)aper_get_number(&percent, 1, MAX_PERCENT);
    return !percent.failed;
}

bool s1ap_read_overload(const struct aper_pdu *pdu, uint16_t code_list_ie,
                        struct s1ap_overload *overload)
{
    memset(overload, 0, sizeof(*overload));
    struct aper_reader gummeis;
    if (s1ap_open_optional(pdu, S1AP_IE_GUMMEI_LIST, &gummeis))
        overload->gummei_count = aper_get_number(&gummeis, 1, S1AP_MAX_GUMMEIS);
    for (size_t i = 0; i < overload->gummei_count; i++)
        overload->gummeis[i] = s1ap_get_gummei(&gummeis);

    struct aper_reader codes = {0};
    if (code_list_ie != 0 && s1ap_open_optional(pdu, code_list_ie, &codes))
        overload->code_count = s1ap_get_mme_codes(&codes, overload->codes);
    return !gummeis.failed && !codes.failed &&
           (pdu->header.procedure != S1AP_OVERLOAD_START || read_action(pdu, overload));
}

static void add_gummeis(struct s1ap_builder *builder, const struct s1ap_overload *overload)
{
    if (overload->gummei_count == 0)
        return;
    struct aper_writer *writer = s1ap_add_ie(builder, S1AP_IE_GUMMEI_LIST);
    aper_put_number(writer, (uint32_t)overload->gummei_count, 1, S1AP_MAX_GUMMEIS);
    for (size_t i = 0; i < overload->gummei_count; i++)
        s1ap_put_gummei(writer, overload->gummeis[i]);
}

static void add_codes(struct s1ap_builder *builder, const struct s1ap_overload *overload,
                      uint16_t code_list_ie)
{
    if (code_list_ie != 0 && overload->code_count > 0)
        s1ap_put_mme_codes(s1ap_add_ie(builder, code_list_ie), overload->codes,
                           overload->code_count);
}

void s1ap_build_overload_start(const struct s1ap_overload *overload, uint16_t code_list_ie,
                               struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_OVERLOAD_START, APER_INITIATING, out);
    struct aper_writer *writer = s1ap_add_ie(&builder, S1AP_IE_OVERLOAD_RESPONSE);
    aper_put_index(writer, 0, 1);
    aper_put_index(writer, overload->action, ROOT_ACTIONS);
    add_gummeis(&builder, overload);
    /* A cut of 100% is said by leaving the IE out. */
    if (overload->percent > 0 && overload->percent <= MAX_PERCENT)
        aper_put_number(s1ap_add_ie(&builder, S1AP_IE_TRAFFIC_LOAD_REDUCTION), overload->percent, 1,
                        MAX_PERCENT);
    add_codes(&builder, overload, code_list_ie);
    s1ap_finish(&builder);
}

void s1ap_build_overload_stop(const struct s1ap_overload *overload, uint16_t code_list_ie,
                              struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_OVERLOAD_STOP, APER_INITIATING, out);
    add_gummeis(&builder, overload);
    add_codes(&builder, overload, code_list_ie);
    s1ap_finish(&builder);
}
