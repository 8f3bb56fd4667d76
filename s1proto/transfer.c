/* Configuration transfer between eNBs (TS 36.413 clauses 8.15 and 8.16). */
#include "s1proto/area.h"
#include "s1proto/builder.h"
#include "s1proto/ies.h"

/* The first eNB named is kept; an IE that names another makes the message unreadable. */
static void note(struct aper_reader *reader, bool *known, struct enb_id *slot, struct enb_id id)
{
    reader->failed |= *known && enb_id_key(*slot) != enb_id_key(id);
    *known = true;
    *slot = id;
}

static void note_source(struct aper_reader *reader, struct s1ap_transfer *transfer,
                        struct enb_id id)
{
    note(reader, &transfer->has_source, &transfer->source, id);
}

static void note_target(struct aper_reader *reader, struct s1ap_transfer *transfer,
                        struct enb_id id)
{
    note(reader, &transfer->has_target, &transfer->target, id);
}

static void get_son(struct aper_reader *reader, struct s1ap_transfer *transfer)
{
    aper_get_sequence(reader, 0);
    note_target(reader, transfer, s1ap_get_located_enb(reader));
    aper_get_bit(reader); /* Source eNB-ID has iE-Extensions, but no "..." */
    note_source(reader, transfer, aper_get_enb_id(reader));
}

static void skip_gnb_id(struct aper_reader *reader)
{
    aper_get_fixed(reader, aper_get_number(reader, 22, 32));
}

static void skip_located_en_gnb(struct aper_reader *reader)
{
    const struct aper_sequence located = aper_get_sequence(reader, 0);
    const struct aper_sequence global = aper_get_sequence(reader, 0);
    aper_get_fixed(reader, S1AP_PLMN_BITS);
    if (aper_get_bit(reader)) /* a size of a later release */
        reader->failed = true;
    skip_gnb_id(reader);
    aper_end_sequence(reader, global);
    s1ap_get_tai(reader);
    aper_end_sequence(reader, located);
}

static void get_endc(struct aper_reader *reader, struct s1ap_transfer *transfer)
{
    enum {
        REQUEST,
        REPLY,
        TYPES
    };
    enum {
        HAS_TARGET_ENB = 1,
        REQUEST_OPTIONALS = 3
    };
    aper_get_sequence(reader, 1);
    const uint32_t type = aper_get_index(reader, TYPES);
    reader->failed |= type >= TYPES;
    const struct aper_sequence nodes =
        aper_get_sequence(reader, type == REQUEST ? REQUEST_OPTIONALS : 0);
    if (type == REQUEST)
        note_source(reader, transfer, s1ap_get_located_enb(reader));
    skip_located_en_gnb(reader);
    if (type == REPLY || (nodes.optionals & HAS_TARGET_ENB))
        note_target(reader, transfer, s1ap_get_located_enb(reader));
}

/* NGAP (TS 38.413) extends a CHOICE by a last entry, and not by "...". */
static uint32_t get_ngap_choice(struct aper_reader *reader, uint32_t known_count)
{
    const uint32_t index = aper_get_number(reader, 0, known_count);
    reader->failed |= index == known_count;
    return reader->failed ? 0 : index;
}

static struct enb_id get_ngap_enb(struct aper_reader *reader)
{
    aper_get_sequence(reader, 0);
    aper_get_sequence(reader, 0);
    struct enb_id id = {.plmn = aper_get_fixed(reader, S1AP_PLMN_BITS)};
    id.kind = (enum enb_kind)get_ngap_choice(reader, ENB_KIND_COUNT);
    id.value = aper_get_fixed(reader, enb_kind_bits(id.kind));
    return id;
}

static void skip_ngap_node(struct aper_reader *reader)
{
    enum {
        GNB,
        NG_ENB,
        N3IWF,
        NODE_KINDS
    };
    static const enum enb_kind ng_enb_kinds[] = {ENB_MACRO, ENB_SHORT_MACRO, ENB_LONG_MACRO};
    const struct aper_sequence located = aper_get_sequence(reader, 0);
    const uint32_t kind = get_ngap_choice(reader, NODE_KINDS);
    const struct aper_sequence global = aper_get_sequence(reader, 0);
    aper_get_fixed(reader, S1AP_PLMN_BITS);
    const uint32_t id_kind = get_ngap_choice(reader, kind == NG_ENB ? COUNT_OF(ng_enb_kinds) : 1);
    if (kind == GNB)
        skip_gnb_id(reader);
    else
        aper_get_fixed(reader, kind == NG_ENB ? enb_kind_bits(ng_enb_kinds[id_kind]) : 16);
    aper_end_sequence(reader, global);

    const struct aper_sequence tai = aper_get_sequence(reader, 0);
    aper_get_octets(reader, 6); /* PLMN and a TAC of three octets */
    aper_end_sequence(reader, tai);
    aper_end_sequence(reader, located);
}

/* An OCTET STRING that holds NGAP's Inter-system SON Configuration Transfer. */
static void get_intersystem(struct aper_reader *outer, struct s1ap_transfer *transfer)
{
    enum {
        FROM_ENB,
        TO_ENB,
        DIRECTIONS
    };
    struct buffer scratch = {0};
    struct aper_reader reader = aper_reader_of(aper_get_open(outer, &scratch));
    aper_get_sequence(&reader, 0);
    const uint32_t direction = get_ngap_choice(&reader, DIRECTIONS);
    aper_get_bit(&reader); /* iE-Extensions, without "..." */
    if (direction == FROM_ENB) {
        note_source(&reader, transfer, get_ngap_enb(&reader));
    } else {
        skip_ngap_node(&reader);
        note_target(&reader, transfer, get_ngap_enb(&reader));
    }
    outer->failed |= reader.failed;
    buffer_free(&scratch);
}

static const struct payload {
    uint16_t from_enb;
    uint16_t from_mme;
    void (*get)(struct aper_reader *reader, struct s1ap_transfer *transfer);
} payloads[] = {
    {S1AP_IE_SON_TRANSFER_ECT, S1AP_IE_SON_TRANSFER_MCT, get_son},
    {S1AP_IE_ENDC_TRANSFER_ECT, S1AP_IE_ENDC_TRANSFER_MCT, get_endc},
    {S1AP_IE_INTERSYSTEM_TRANSFER_ECT, S1AP_IE_INTERSYSTEM_TRANSFER_MCT, get_intersystem},
};

static const struct payload *find_payload(uint16_t id, bool from_enb)
{
    for (size_t i = 0; i < COUNT_OF(payloads); i++) {
        if (id == (from_enb ? payloads[i].from_enb : payloads[i].from_mme))
            return &payloads[i];
    }
    return NULL;
}

bool s1ap_read_transfer(const struct aper_pdu *pdu, struct s1ap_transfer *transfer)
{
    *transfer = (struct s1ap_transfer){0};
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        const struct payload *payload =
            find_payload(ie->id, pdu->header.procedure == S1AP_ENB_CONFIGURATION_TRANSFER);
        struct aper_reader reader = aper_reader_of(ie->value);
        if (payload != NULL)
            payload->get(&reader, transfer);
        if (reader.failed)
            return false;
    }
    return true;
}

void s1ap_rewrite_transfer(const struct aper_pdu *pdu, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_MME_CONFIGURATION_TRANSFER, APER_INITIATING, out);
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        /* Like an MME, pass on the payloads alone: anything else would reach the target unread. */
        const struct payload *payload = find_payload(ie->id, true);
        if (payload != NULL)
            aper_put_octets(s1ap_add_ie(&builder, payload->from_mme), ie->value);
    }
    s1ap_finish(&builder);
}
