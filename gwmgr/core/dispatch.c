/* Every PDU's first stop: the checks of TS 36.413 clause 10, then its procedure's handler. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/procedures.h"
#include "gwmgr/core/routes.h"

#include "s1proto/ue.h"

#include <inttypes.h>

static const char *name_in_hand(const struct gwmgr *core)
{
    const char *name = s1ap_message_name(core->pdu.header.procedure, core->pdu.header.kind);
    return name != NULL ? name : "an unknown message";
}

/* Clause 10.5: an ERROR INDICATION is never answered, or two nodes could go on for ever. */
static void indicate_error(struct gwmgr *core, struct link *link, enum s1ap_cause cause,
                           const struct s1ap_diagnostics *diagnostics)
{
    if (diagnostics != NULL && diagnostics->header.procedure == S1AP_ERROR_INDICATION)
        return;
    s1ap_build_error_indication((struct s1ap_ue_ids){0}, cause, diagnostics, pdu_begin(core));
    pdu_send(core, link);
}

static void indicate_error_in_hand(struct gwmgr *core, struct link *link, enum s1ap_cause cause)
{
    indicate_error(core, link, cause,
                   &(struct s1ap_diagnostics){.has_header = true, .header = core->pdu.header});
}

/* A faulty response ends its procedure with local error handling only. */
void refuse(struct gwmgr *core, struct link *link, enum s1ap_cause cause,
            const struct s1ap_diagnostics *diagnostics)
{
    const struct aper_header header = core->pdu.header;
    struct s1ap_ue_ids ids;
    if (header.kind != APER_INITIATING || header.procedure == S1AP_ERROR_INDICATION)
        return;
    s1ap_build_refusal(&core->pdu, cause, diagnostics, pdu_begin(core));
    if (s1ap_read_ue_ids(&core->pdu, &ids) && (ids.has_enb_id || ids.has_mme_id))
        pdu_send_for_ue(core, link, ids.has_enb_id ? ids.enb_id : ids.mme_id);
    else
        pdu_send(core, link);
}

struct s1ap_fault missing_ies(const struct gwmgr *core)
{
    struct s1ap_fault fault;
    s1ap_check(&core->pdu, 0, &fault);
    struct s1ap_diagnostics *found = &fault.diagnostics;
    const size_t count = found->ie_count;
    found->ie_count = 0;
    for (size_t i = 0; i < count; i++)
        if (found->ies[i].missing)
            found->ies[found->ie_count++] = found->ies[i];
    return fault;
}

/* What is relayed has had no check yet, and the cause must name the true fault (clause 10.3). */
static bool refuse_ill_formed(struct gwmgr *core, struct link *link)
{
    const struct s1ap_fault fault = missing_ies(core);
    if (fault.diagnostics.ie_count > 0) {
        report(core, link, DROP_BAD_IES, "%s refused: IE %u is missing", name_in_hand(core),
               fault.diagnostics.ies[0].id);
        refuse(core, link, S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT, &fault.diagnostics);
        return true;
    }
    if (fault.cause != S1AP_CAUSE_FALSELY_CONSTRUCTED)
        return false;
    report(core, link, DROP_BAD_IES, "%s refused: %s", name_in_hand(core), fault.text.text);
    refuse(core, link, fault.cause, NULL);
    return true;
}

void refuse_undecodable(struct gwmgr *core, struct link *link)
{
    if (refuse_ill_formed(core, link))
        return;
    report(core, link, DROP_UNDECODABLE, "%s has an IE that cannot be decoded", name_in_hand(core));
    if (core->pdu.header.kind == APER_INITIATING)
        refuse(core, link, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, NULL);
    else
        indicate_error_in_hand(core, link, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
}

bool take_in_hand(struct gwmgr *core, struct bytes pdu)
{
    core->octets = pdu;
    if (aper_index(&core->pdu, pdu) != APER_OK)
        return false;
    s1ap_check(&core->pdu, 0, &core->notice);
    return true;
}

/* Clause 10.3.4.1. */
static void handle_unsupported(struct gwmgr *core, struct link *link)
{
    const struct aper_header header = core->pdu.header;
    report(core, link, DROP_UNSUPPORTED, "%s (procedure %u) is not supported", name_in_hand(core),
           header.procedure);
    if (header.criticality != APER_IGNORE)
        indicate_error_in_hand(core, link,
                               header.criticality == APER_REJECT
                                   ? S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT
                                   : S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY);
}

/* NULL, or why this peer may not send the message now. */
static const char *why_out_of_state(const struct link *link, const struct procedure *procedure,
                                    struct aper_header header)
{
    const bool initiated_by_mme = (link->mme != NULL) == (header.kind == APER_INITIATING);
    if ((procedure->initiator & (initiated_by_mme ? BY_MME : BY_CELL)) == 0)
        return link->mme != NULL ? "is not for an MME to send" : "is not for a cell to send";
    if (!link_is_set_up(link) && header.procedure != S1AP_S1_SETUP &&
        header.procedure != S1AP_ERROR_INDICATION)
        return "came before S1 Setup";
    return NULL;
}

/* Clause 10.3, for a message that ends here. A request with a response notifies in that. */
static bool check_ies(struct gwmgr *core, struct link *link)
{
    const struct aper_header header = core->pdu.header;
    struct s1ap_fault *fault = &core->notice;
    const bool overload =
        header.procedure == S1AP_OVERLOAD_START || header.procedure == S1AP_OVERLOAD_STOP;
    if (!s1ap_check(&core->pdu, overload ? (uint16_t)core->conf->proposed_ies.mme_code_list : 0,
                    fault)) {
        report(core, link, DROP_BAD_IES, "%s refused: %s", name_in_hand(core), fault->text.text);
        refuse(core, link, fault->cause, &fault->diagnostics);
        return false;
    }
    const bool has_response = header.kind == APER_INITIATING &&
                              s1ap_message_name(header.procedure, APER_SUCCESSFUL) != NULL;
    if (fault->diagnostics.ie_count > 0 && !has_response) {
        fault->diagnostics.has_header = true;
        fault->diagnostics.header = header;
        indicate_error(core, link, S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY, &fault->diagnostics);
    }
    return true;
}

static void dispatch(struct gwmgr *core, struct link *link)
{
    const enum aper_status status = aper_index(&core->pdu, core->octets);
    const struct aper_header header = core->pdu.header;
    if (status == APER_BAD_HEADER || header.kind == APER_OUTCOME) {
        report(core, link, DROP_UNDECODABLE, "undecodable PDU: %s",
               aper_status_text(APER_BAD_HEADER));
        indicate_error(core, link, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, NULL);
        return;
    }
    const struct procedure *procedure = procedure_of(header.procedure);
    if (procedure->treatment == REFUSED ||
        s1ap_message_name(header.procedure, header.kind) == NULL) {
        handle_unsupported(core, link);
        return;
    }
    if (status != APER_OK) {
        report(core, link, DROP_UNDECODABLE, "undecodable %s: %s", name_in_hand(core),
               aper_status_text(status));
        indicate_error_in_hand(core, link, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR);
        return;
    }
    const char *why = why_out_of_state(link, procedure, header);
    if (why != NULL) {
        report(core, link, DROP_OUT_OF_STATE, "%s %s", name_in_hand(core), why);
        refuse(core, link, S1AP_CAUSE_NOT_COMPATIBLE_WITH_STATE, NULL);
        return;
    }
    if (procedure->treatment != TERMINATED || check_ies(core, link))
        (header.kind == APER_INITIATING ? procedure->on_request : procedure->on_outcome)(core,
                                                                                         link);
}

/* A cell over its limit is read more slowly, and loses nothing. */
static void meter(struct gwmgr *core, struct link *link)
{
    link->received++;
    if (link->mme != NULL || core->conf->admission.max_messages_per_second == 0)
        return;
    rate_count(&link->rate, core->conf->admission.max_messages_per_second, core->now_ms);
    if (!cell_rate_allows(core, link) && (link->holds & HOLD_RATE) == 0) {
        core->counters.events[COUNTER_RATE_PAUSES]++;
        link_hold(core, link, HOLD_RATE);
    }
}

/* Some peers set no PPID, and some set it in the wrong byte order. */
static bool is_s1ap(uint32_t ppid)
{
    return ppid == S1AP_PPID || ppid == 0 || ppid == (uint32_t)S1AP_PPID << 24;
}

void gwmgr_received(struct gwmgr *core, struct link *link, uint16_t stream, uint32_t ppid,
                    struct bytes pdu)
{
    meter(core, link);
    core->octets = pdu;
    if (is_s1ap(ppid)) {
        count_message(core, link->mme != NULL ? FROM_MME : FROM_CELL, pdu);
        if (core->tapping)
            core->untapped = (struct gwmgr_tap){
                .link = link, .stream = stream, .pdu = pdu, .time_us = core->now_us};
        dispatch(core, link);
        tap_received(core);
    } else {
        report(core, link, DROP_WRONG_PPID, "a message with PPID %" PRIu32 ", where S1AP has %d",
               ppid, S1AP_PPID);
    }
    core->octets = (struct bytes){0};
}

void gwmgr_oversized(struct gwmgr *core, struct link *link)
{
    meter(core, link);
    report(core, link, DROP_OVERSIZED, "a PDU longer than limits.pdu_size (%" PRIu64 " octets)",
           core->conf->limits.pdu_size);
    indicate_error(core, link, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, NULL);
}
