#include "s1proto/ies.h"

#define MAX_REPORTED_ERRORS 256

/* The OPTIONAL members of Criticality Diagnostics. */
enum {
    HAS_PROCEDURE = 1,
    HAS_TRIGGER = 2,
    HAS_CRITICALITY = 4,
    HAS_IES = 8,
    DIAGNOSTICS_OPTIONALS = 4,
};

uint32_t s1ap_get_mme_id(struct aper_reader *reader)
{
    return aper_get_number(reader, 0, UINT32_MAX);
}

void s1ap_put_mme_id(struct aper_writer *writer, uint32_t id)
{
    aper_put_number(writer, id, 0, UINT32_MAX);
}

uint32_t s1ap_get_enb_ue_id(struct aper_reader *reader)
{
    return aper_get_number(reader, 0, S1AP_MAX_ENB_UE_ID);
}

void s1ap_put_enb_ue_id(struct aper_writer *writer, uint32_t id)
{
    aper_put_number(writer, id, 0, S1AP_MAX_ENB_UE_ID);
}

struct s1ap_tai s1ap_get_tai(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct s1ap_tai tai = {.plmn = aper_get_fixed(reader, S1AP_PLMN_BITS)};
    tai.tac = (uint16_t)aper_get_fixed(reader, 16);
    aper_end_sequence(reader, sequence);
    return tai;
}

void s1ap_put_tai(struct aper_writer *writer, struct s1ap_tai tai)
{
    aper_put_sequence(writer, 0, 0);
    aper_put_fixed(writer, tai.plmn, S1AP_PLMN_BITS);
    aper_put_fixed(writer, tai.tac, 16);
}

struct s1ap_ecgi s1ap_get_ecgi(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct s1ap_ecgi ecgi = {.plmn = aper_get_fixed(reader, S1AP_PLMN_BITS)};
    ecgi.cell = aper_get_fixed(reader, S1AP_CELL_BITS);
    aper_end_sequence(reader, sequence);
    return ecgi;
}

void s1ap_put_ecgi(struct aper_writer *writer, struct s1ap_ecgi ecgi)
{
    aper_put_sequence(writer, 0, 0);
    aper_put_fixed(writer, ecgi.plmn, S1AP_PLMN_BITS);
    aper_put_fixed(writer, ecgi.cell, S1AP_CELL_BITS);
}

struct s1ap_gummei s1ap_get_gummei(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct s1ap_gummei gummei = {.plmn = aper_get_fixed(reader, S1AP_PLMN_BITS)};
    gummei.group = (uint16_t)aper_get_fixed(reader, 16);
    gummei.code = (uint8_t)aper_get_fixed(reader, 8);
    aper_end_sequence(reader, sequence);
    return gummei;
}

void s1ap_put_gummei(struct aper_writer *writer, struct s1ap_gummei gummei)
{
    aper_put_sequence(writer, 0, 0);
    aper_put_fixed(writer, gummei.plmn, S1AP_PLMN_BITS);
    aper_put_fixed(writer, gummei.group, 16);
    aper_put_fixed(writer, gummei.code, 8);
}

struct s1ap_s_tmsi s1ap_get_s_tmsi(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct s1ap_s_tmsi s_tmsi = {.code = (uint8_t)aper_get_fixed(reader, 8)};
    s_tmsi.m_tmsi = aper_get_fixed(reader, 32);
    aper_end_sequence(reader, sequence);
    return s_tmsi;
}

struct enb_id s1ap_get_located_enb(struct aper_reader *reader)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    const struct enb_id id = aper_get_enb_id(reader);
    s1ap_get_tai(reader);
    aper_end_sequence(reader, sequence);
    return id;
}

size_t s1ap_get_csg_list(struct aper_reader *reader, uint32_t csgs[S1AP_MAX_CSGS])
{
    const size_t count = aper_get_number(reader, 1, S1AP_MAX_CSGS);
    for (size_t i = 0; i < count; i++) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        csgs[i] = aper_get_fixed(reader, S1AP_CSG_ID_BITS);
        aper_end_sequence(reader, item);
    }
    return count;
}

void s1ap_put_csg_list(struct aper_writer *writer, const uint32_t *csgs, size_t count)
{
    aper_put_number(writer, (uint32_t)count, 1, S1AP_MAX_CSGS);
    for (size_t i = 0; i < count; i++) {
        aper_put_sequence(writer, 0, 0);
        aper_put_fixed(writer, csgs[i], S1AP_CSG_ID_BITS);
    }
}

size_t s1ap_get_mme_codes(struct aper_reader *reader, uint8_t codes[S1AP_MAX_MME_CODES])
{
    const size_t count = aper_get_number(reader, 1, S1AP_MAX_MME_CODES);
    for (size_t i = 0; i < count; i++)
        codes[i] = (uint8_t)aper_get_fixed(reader, 8);
    return count;
}

void s1ap_put_mme_codes(struct aper_writer *writer, const uint8_t *codes, size_t count)
{
    aper_put_number(writer, (uint32_t)count, 1, S1AP_MAX_MME_CODES);
    aper_put_octets(writer, (struct bytes){codes, count});
}

static enum aper_criticality get_criticality(struct aper_reader *reader)
{
    return (enum aper_criticality)aper_get_number(reader, APER_REJECT, APER_NOTIFY);
}

static void get_diagnosed_ies(struct aper_reader *reader, struct s1ap_diagnostics *diagnostics)
{
    const size_t count = aper_get_number(reader, 1, MAX_REPORTED_ERRORS);
    for (size_t i = 0; i < count && !reader->failed; i++) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        struct s1ap_diagnosed_ie ie = {.criticality = get_criticality(reader)};
        ie.id = (uint16_t)aper_get_number(reader, 0, UINT16_MAX);
        ie.missing = aper_get_index(reader, 2) == 1;
        aper_end_sequence(reader, item);
        if (i < S1AP_MAX_DIAGNOSED_IES)
            diagnostics->ies[diagnostics->ie_count++] = ie;
    }
}

void s1ap_get_diagnostics(struct aper_reader *reader, struct s1ap_diagnostics *diagnostics)
{
    const struct aper_sequence sequence = aper_get_sequence(reader, DIAGNOSTICS_OPTIONALS);
    *diagnostics = (struct s1ap_diagnostics){.has_header = sequence.optionals & HAS_PROCEDURE};
    if (sequence.optionals & HAS_PROCEDURE)
        diagnostics->header.procedure = (uint8_t)aper_get_number(reader, 0, UINT8_MAX);
    if (sequence.optionals & HAS_TRIGGER)
        diagnostics->header.kind = (enum aper_kind)aper_get_number(reader, 0, APER_UNSUCCESSFUL);
    if (sequence.optionals & HAS_CRITICALITY)
        diagnostics->header.criticality = get_criticality(reader);
    if (sequence.optionals & HAS_IES)
        get_diagnosed_ies(reader, diagnostics);
    aper_end_sequence(reader, sequence);
}

void s1ap_put_diagnostics(struct aper_writer *writer, const struct s1ap_diagnostics *diagnostics)
{
    const struct aper_header header = diagnostics->header;
    uint32_t optionals = diagnostics->ie_count > 0 ? HAS_IES : 0;
    if (diagnostics->has_header)
        optionals |=
            HAS_PROCEDURE | HAS_CRITICALITY | (header.kind < APER_OUTCOME ? HAS_TRIGGER : 0);
    aper_put_sequence(writer, optionals, DIAGNOSTICS_OPTIONALS);
    if (optionals & HAS_PROCEDURE)
        aper_put_number(writer, header.procedure, 0, UINT8_MAX);
    if (optionals & HAS_TRIGGER)
        aper_put_number(writer, header.kind, 0, APER_UNSUCCESSFUL);
    if (optionals & HAS_CRITICALITY)
        aper_put_number(writer, header.criticality, APER_REJECT, APER_NOTIFY);
    if (optionals & HAS_IES)
        aper_put_number(writer, (uint32_t)diagnostics->ie_count, 1, MAX_REPORTED_ERRORS);
    for (size_t i = 0; i < diagnostics->ie_count; i++) {
        aper_put_sequence(writer, 0, 0);
        aper_put_number(writer, diagnostics->ies[i].criticality, APER_REJECT, APER_NOTIFY);
        aper_put_number(writer, diagnostics->ies[i].id, 0, UINT16_MAX);
        aper_put_index(writer, diagnostics->ies[i].missing ? 1 : 0, 2);
    }
}

bool s1ap_open_optional(const struct aper_pdu *pdu, uint16_t id, struct aper_reader *reader)
{
    const struct aper_ie *ie = aper_find(pdu, id);
    *reader = aper_reader_of(ie != NULL ? ie->value : (struct bytes){0});
    return ie != NULL;
}

struct aper_reader s1ap_get_item(struct aper_reader *list, uint16_t id, struct buffer *scratch)
{
    const struct aper_ie item = aper_get_field(list, scratch);
    list->failed |= item.id != id;
    return (struct aper_reader){.octets = item.value, .failed = list->failed};
}
