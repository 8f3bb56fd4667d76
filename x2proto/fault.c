#include "x2proto/x2ap.h"

#include <stdio.h>

#define CAUSE_GROUPS 4

/* How many values each group of causes has before its "...". */
static const uint32_t cause_roots[CAUSE_GROUPS] = {22, 2, 7, 5};

void x2ap_add_cause(struct aper_builder *builder, enum x2ap_cause cause)
{
    struct aper_writer *writer = aper_add_ie(builder, X2AP_IE_CAUSE, APER_IGNORE);
    const uint32_t group = (cause >> 8) % CAUSE_GROUPS;
    aper_put_index(writer, group, CAUSE_GROUPS);
    aper_put_index(writer, cause & 0xff, cause_roots[group]);
}

bool x2ap_read_cause(const struct aper_pdu *pdu, enum x2ap_cause *cause)
{
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_CAUSE);
    const uint32_t group = aper_get_index(&reader, CAUSE_GROUPS);
    if (group >= CAUSE_GROUPS)
        return false;
    const uint32_t value = aper_get_index(&reader, cause_roots[group]);
    *cause = (enum x2ap_cause)(group << 8 | value);
    return !reader.failed && value <= 0xff;
}

static bool fail(struct x2ap_fault *fault, enum x2ap_cause cause, uint16_t ie, const char *what)
{
    *fault = (struct x2ap_fault){.cause = cause, .ie = ie};
    snprintf(fault->text.text, sizeof(fault->text.text), "IE %u is %s", ie, what);
    return false;
}

bool x2ap_fault_missing(struct x2ap_fault *fault, uint16_t ie)
{
    fail(fault, X2AP_ABSTRACT_SYNTAX_REJECT, ie, "missing");
    fault->has_ie = fault->missing = true;
    return false;
}

bool x2ap_fault_undecodable(struct x2ap_fault *fault, uint16_t ie)
{
    return fail(fault, X2AP_TRANSFER_SYNTAX_ERROR, ie, "undecodable");
}

static size_t place_of(uint16_t id, const uint16_t *ids, size_t count)
{
    size_t place = 0;
    while (place < count && ids[place] != id)
        place++;
    return place;
}

bool x2ap_check_order(const struct aper_pdu *pdu, const uint16_t *ids, size_t count,
                      struct x2ap_fault *fault)
{
    size_t next = 0;
    for (size_t i = 0; i < pdu->ie_count; i++) {
        const size_t place = place_of(pdu->ies[i].id, ids, count);
        if (place < next)
            return fail(fault, X2AP_FALSELY_CONSTRUCTED, ids[place], "repeated or out of order");
        if (place < count)
            next = place + 1;
    }
    return true;
}

bool x2ap_find_unknown(const struct aper_pdu *pdu, const uint16_t *ids, size_t count,
                       struct x2ap_fault *fault)
{
    const struct aper_ie *worst = NULL;
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        if (ie->criticality != APER_IGNORE && place_of(ie->id, ids, count) == count &&
            (worst == NULL || ie->criticality < worst->criticality))
            worst = ie;
    }
    if (worst == NULL)
        return false;
    const bool reject = worst->criticality == APER_REJECT;
    fail(fault, reject ? X2AP_ABSTRACT_SYNTAX_REJECT : X2AP_ABSTRACT_SYNTAX_NOTIFY, worst->id,
         "unknown");
    fault->has_ie = true;
    fault->criticality = worst->criticality;
    return true;
}

static void put_diagnostics(struct aper_writer *writer, const struct x2ap_fault *fault,
                            const struct aper_header *about)
{
    aper_put_sequence(writer, fault->has_ie ? 0xf : 0x7, 4);
    aper_put_number(writer, about->procedure, 0, UINT8_MAX);
    aper_put_number(writer, about->kind, APER_INITIATING, APER_UNSUCCESSFUL);
    aper_put_number(writer, about->criticality, APER_REJECT, APER_NOTIFY);
    if (!fault->has_ie)
        return;
    aper_put_number(writer, 1, 1, 256);
    aper_put_sequence(writer, 0, 0);
    aper_put_number(writer, fault->criticality, APER_REJECT, APER_NOTIFY);
    aper_put_number(writer, fault->ie, 0, UINT16_MAX);
    aper_put_index(writer, fault->missing, 2);
}

void x2ap_build_error(const struct x2ap_fault *fault, const struct aper_header *about,
                      struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, X2AP_ERROR_INDICATION, APER_IGNORE}, out);
    x2ap_add_cause(&builder, fault->cause);
    if (about != NULL)
        put_diagnostics(aper_add_ie(&builder, X2AP_IE_CRITICALITY_DIAGNOSTICS, APER_IGNORE), fault,
                        about);
    aper_finish(&builder);
}
