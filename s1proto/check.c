/* Abstract syntax errors (TS 36.413 clause 10.3). */
#include "base/memory.h"
#include "s1proto/messages.h"

#include <stdio.h>

/* The cause and the text are those of the first fault that rejects, else of the first. */
static void blame(struct s1ap_fault *fault, enum s1ap_cause cause, uint16_t id, const char *what)
{
    const bool outranks =
        fault->cause == S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY && cause != fault->cause;
    if (fault->cause != S1AP_CAUSE_ABSENT && !outranks)
        return;
    fault->cause = cause;
    snprintf(fault->text.text, sizeof(fault->text.text), "IE %u is %s", id, what);
}

static void diagnose(struct s1ap_fault *fault, struct s1ap_diagnosed_ie ie)
{
    if (ie.criticality == APER_IGNORE)
        return;
    const bool rejects = ie.criticality == APER_REJECT;
    struct s1ap_diagnostics *diagnostics = &fault->diagnostics;
    if (diagnostics->ie_count < S1AP_MAX_DIAGNOSED_IES)
        diagnostics->ies[diagnostics->ie_count++] = ie;
    else if (rejects && fault->cause == S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY)
        diagnostics->ies[S1AP_MAX_DIAGNOSED_IES - 1] = ie;
    blame(fault, rejects ? S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT : S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY,
          ie.id, ie.missing ? "missing" : "not understood");
}

/* Returns a bit for the rank of each known IE. The private one has the last rank, and no order. */
static uint64_t check_present(const struct aper_pdu *pdu, const struct s1ap_message *message,
                              uint16_t private_ie, struct s1ap_fault *fault)
{
    uint64_t seen = 0;
    size_t highest = 0;
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        size_t rank = s1ap_rank(message, ie->id);
        const bool ordered = rank != S1AP_NO_RANK;
        if (!ordered && (private_ie == 0 || ie->id != private_ie)) {
            diagnose(fault, (struct s1ap_diagnosed_ie){ie->id, ie->criticality, false});
            continue;
        }
        rank = MIN_OF(rank, message->ie_count);
        if (seen >> rank & 1)
            blame(fault, S1AP_CAUSE_FALSELY_CONSTRUCTED, ie->id, "repeated");
        else if (rank < highest)
            blame(fault, S1AP_CAUSE_FALSELY_CONSTRUCTED, ie->id, "out of order");
        seen |= UINT64_C(1) << rank;
        if (ordered)
            highest = MAX_OF(highest, rank);
    }
    return seen;
}

bool s1ap_check(const struct aper_pdu *pdu, uint16_t private_ie, struct s1ap_fault *fault)
{
    const struct s1ap_message *message = s1ap_message(pdu->header.procedure, pdu->header.kind);
    *fault = (struct s1ap_fault){.cause = S1AP_CAUSE_ABSENT,
                                 .diagnostics = {.has_header = true, .header = pdu->header}};
    if (message->name == NULL) {
        fault->cause = pdu->header.criticality == APER_NOTIFY ? S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY
                                                              : S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT;
        fault->text = (struct label){"the message is not known"};
        return false;
    }
    const uint64_t seen = check_present(pdu, message, private_ie, fault);
    for (size_t rank = 0; rank < message->ie_count; rank++) {
        const struct s1ap_ie_rule rule = s1ap_rule_at(message, rank);
        if (rule.mandatory && (seen >> rank & 1) == 0)
            diagnose(fault, (struct s1ap_diagnosed_ie){rule.id, rule.criticality, true});
    }
    return fault->cause == S1AP_CAUSE_ABSENT || fault->cause == S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY;
}
