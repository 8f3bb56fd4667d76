/*
 * Reads and replaces the UE ids of a PDU, and adds IEs to it. Every relayed message comes through
 * here, so the ids are handled as octets: two bits that count them, padding, then the number.
 */
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/ue.h"

#include <endian.h>
#include <string.h>

#define UE_IDS_FORMS 2 /* the pair, then the MME's id alone */
#define MAX_ADDITIONS 2
#define MAX_ID_IE_SIZE 9
#define IE_PREFIX_SIZE 4 /* id, criticality and a short length */

/* An IE to add, in place of any that the PDU has with that id. */
struct addition {
    uint16_t id;
    size_t place; /* the number of IEs that stand before it */
    struct bytes value;
};

struct additions {
    size_t count;
    struct addition items[MAX_ADDITIONS];
};

static bool is_mme_id(const struct aper_pdu *pdu, uint16_t id)
{
    return id == S1AP_IE_MME_UE_ID ||
           (id == S1AP_IE_SOURCE_MME_UE_ID && pdu->header.procedure == S1AP_PATH_SWITCH &&
            pdu->header.kind == APER_INITIATING);
}

/* Whether the PDU starts with IEs 0 and 8, as nearly all of a UE's do, and has no other id. */
static inline bool has_usual_ids(const struct aper_pdu *pdu)
{
    /* By the id's low octet: a false alarm only costs the longer way. */
    static const bool may_be_id[UINT8_MAX + 1] = {
        [S1AP_IE_MME_UE_ID] = true,
        [S1AP_IE_ENB_UE_ID] = true,
        [S1AP_IE_SOURCE_MME_UE_ID] = true,
        [S1AP_IE_UE_IDS] = true,
    };
    if (pdu->ie_count < 2 || pdu->ies[0].id != S1AP_IE_MME_UE_ID ||
        pdu->ies[1].id != S1AP_IE_ENB_UE_ID)
        return false;
    const struct aper_ie *end = pdu->ies + pdu->ie_count;
    for (const struct aper_ie *ie = pdu->ies + 2; ie != end; ie++) {
        if (may_be_id[(uint8_t)ie->id])
            return false;
    }
    return true;
}

/* Some peers spend more octets than the number needs, so only the count must be true. */
static inline bool get_id(const struct aper_ie *ie, uint32_t max, uint32_t *id)
{
    static const uint32_t masks[] = {0xff, 0xffff, 0xffffff, 0xffffffff};
    const size_t more = ie->value.size - 2;
    if (ie->value.size == 0 || ie->value.data[0] >> 6 != more)
        return false;
    /* The last four octets, of which the first may belong to the IE's prefix. */
    uint32_t word = 0;
    memcpy(&word, ie->value.data + ie->value.size - sizeof(word), sizeof(word));
    *id = be32toh(word) & masks[more];
    return *id <= max;
}

/* The size of the whole IE that holds `id`. */
static inline size_t id_ie_size(uint32_t id)
{
    return IE_PREFIX_SIZE + 2 + (31 ^ (unsigned)__builtin_clz(id | 1)) / 8;
}

/* Writes an id's value into its IE at `at`. Zeros may spill into the prefix, so that comes after.
 */
static inline struct bytes put_id(uint8_t *at, uint32_t id)
{
    const size_t size = id_ie_size(id);
    const uint32_t word = htobe32(id);
    memcpy(at + size - sizeof(word), &word, sizeof(word));
    at[IE_PREFIX_SIZE] = (uint8_t)((size - IE_PREFIX_SIZE - 2) << 6);
    return (struct bytes){at + IE_PREFIX_SIZE, size - IE_PREFIX_SIZE};
}

static inline void put_id_ie(uint8_t *at, const struct aper_ie *old, uint32_t id)
{
    const struct bytes value = put_id(at, id);
    memcpy(at, old->encoded.data, IE_PREFIX_SIZE);
    at[IE_PREFIX_SIZE - 1] = (uint8_t)value.size;
}

/* UE-S1AP-IDs, and of a pair what must be kept when its ids change. */
struct ids_choice {
    struct s1ap_ue_ids ids;
    struct aper_sequence pair;
    struct bytes extensions;
};

static bool get_choice(struct bytes value, struct ids_choice *choice)
{
    struct aper_reader reader = aper_reader_of(value);
    const uint32_t form = aper_get_index(&reader, UE_IDS_FORMS);
    *choice = (struct ids_choice){.ids = {.has_mme_id = true, .has_enb_id = form == 0}};
    if (choice->ids.has_enb_id)
        choice->pair = aper_get_sequence(&reader, 0);
    choice->ids.mme_id = s1ap_get_mme_id(&reader);
    if (choice->ids.has_enb_id)
        choice->ids.enb_id = s1ap_get_enb_ue_id(&reader);
    struct aper_reader rest = reader;
    choice->extensions = aper_get_octets(&rest, value.size - (reader.position + 7) / 8);
    aper_end_sequence(&reader, choice->pair);
    return form < UE_IDS_FORMS && !reader.failed;
}

static bool read_choice(struct bytes value, struct s1ap_ue_ids *ids)
{
    struct ids_choice choice;
    if (ids->has_mme_id || ids->has_enb_id || !get_choice(value, &choice))
        return false;
    *ids = choice.ids;
    return true;
}

__attribute__((noinline)) static bool find_ids(const struct aper_pdu *pdu, struct s1ap_ue_ids *ids)
{
    *ids = (struct s1ap_ue_ids){0};
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        if (is_mme_id(pdu, ie->id)) {
            if (ids->has_mme_id || !get_id(ie, UINT32_MAX, &ids->mme_id))
                return false;
            ids->has_mme_id = true;
        } else if (ie->id == S1AP_IE_ENB_UE_ID) {
            if (ids->has_enb_id || !get_id(ie, S1AP_MAX_ENB_UE_ID, &ids->enb_id))
                return false;
            ids->has_enb_id = true;
        } else if (ie->id == S1AP_IE_UE_IDS && !read_choice(ie->value, ids)) {
            return false;
        }
    }
    return true;
}

bool s1ap_read_ue_ids(const struct aper_pdu *pdu, struct s1ap_ue_ids *ids)
{
    if (!has_usual_ids(pdu) || !get_id(&pdu->ies[0], UINT32_MAX, &ids->mme_id) ||
        !get_id(&pdu->ies[1], S1AP_MAX_ENB_UE_ID, &ids->enb_id))
        return find_ids(pdu, ids);
    ids->has_mme_id = true;
    ids->has_enb_id = true;
    return true;
}

static void add_choice(struct aper_builder *builder, const struct aper_ie *old,
                       struct s1ap_ue_ids ids)
{
    struct ids_choice choice;
    const bool is_pair = get_choice(old->value, &choice) && choice.ids.has_enb_id && ids.has_enb_id;
    struct aper_writer *writer = aper_add_ie(builder, old->id, old->criticality);
    aper_put_index(writer, is_pair ? 0 : 1, UE_IDS_FORMS);
    if (is_pair) {
        aper_put_bit(writer, choice.pair.has_additions);
        aper_put_bit(writer, choice.pair.has_extensions);
    }
    s1ap_put_mme_id(writer, ids.mme_id);
    if (is_pair) {
        s1ap_put_enb_ue_id(writer, ids.enb_id);
        aper_put_octets(writer, choice.extensions);
    }
}

static void add_id(struct aper_builder *builder, const struct aper_ie *old, uint32_t id)
{
    uint8_t octets[MAX_ID_IE_SIZE];
    put_id_ie(octets, old, id);
    aper_copy_ie(builder, &(struct aper_ie){.encoded = {octets, id_ie_size(id)}});
}

static void copy_with_ids(struct aper_builder *builder, const struct aper_pdu *pdu,
                          const struct aper_ie *ie, struct s1ap_ue_ids ids)
{
    if (is_mme_id(pdu, ie->id)) {
        if (ids.has_mme_id)
            add_id(builder, ie, ids.mme_id);
    } else if (ie->id == S1AP_IE_ENB_UE_ID) {
        if (ids.has_enb_id)
            add_id(builder, ie, ids.enb_id & S1AP_MAX_ENB_UE_ID);
    } else if (ie->id == S1AP_IE_UE_IDS) {
        if (ids.has_mme_id)
            add_choice(builder, ie, ids);
    } else {
        aper_copy_ie(builder, ie);
    }
}

/*
 * The Selected TAI follows the eNB's id at any bit, but is aligned after its own two first bits:
 * from there on the octets are copied. A target that is no eNB stays as it is.
 */
static void add_target(struct aper_builder *builder, const struct aper_ie *old, struct enb_id id)
{
    struct aper_reader reader = aper_reader_of(old->value);
    const uint32_t form = aper_get_index(&reader, S1AP_TARGET_FORMS);
    const uint32_t target_preamble = aper_get_bits(&reader, 2);
    aper_get_enb_id(&reader);
    const uint32_t tai_preamble = aper_get_bits(&reader, 2);
    const struct bytes rest = aper_get_octets(&reader, old->value.size - (reader.position + 7) / 8);
    if (form != 0 || reader.failed) {
        aper_copy_ie(builder, old);
        return;
    }
    struct aper_writer *writer = aper_add_ie(builder, old->id, old->criticality);
    aper_put_index(writer, 0, S1AP_TARGET_FORMS);
    aper_put_bits(writer, target_preamble, 2);
    aper_put_enb_id(writer, id);
    aper_put_bits(writer, tai_preamble, 2);
    aper_put_octets(writer, rest);
}

/*
 * Plans an IE behind the last one that is specified to precede it, so that IEs of later releases
 * stay behind it. Call in the message's order. A message that cannot have the IE does not get it.
 */
static void plan(struct additions *additions, const struct aper_pdu *pdu, uint16_t id,
                 struct bytes value)
{
    const struct s1ap_message *message = s1ap_message(pdu->header.procedure, pdu->header.kind);
    const size_t rank = s1ap_rank(message, id);
    if (rank == S1AP_NO_RANK)
        return;
    size_t place = pdu->ie_count;
    while (place > 0 && s1ap_rank(message, pdu->ies[place - 1].id) >= rank)
        place--;
    additions->items[additions->count++] = (struct addition){id, place, value};
}

static void add_planned(struct s1ap_builder *builder, const struct additions *additions,
                        size_t place)
{
    for (size_t i = 0; i < additions->count; i++) {
        const struct addition *addition = &additions->items[i];
        if (addition->place == place)
            aper_put_octets(s1ap_add_ie(builder, addition->id), addition->value);
    }
}

static bool is_replaced(const struct additions *additions, uint16_t id)
{
    for (size_t i = 0; i < additions->count; i++) {
        if (additions->items[i].id == id)
            return true;
    }
    return false;
}

static void rewrite_with(const struct aper_pdu *pdu, const struct s1ap_relay_edit *edit,
                         const struct additions *additions, struct buffer *out)
{
    struct s1ap_builder builder = {aper_begin_edit(pdu, out),
                                   s1ap_message(pdu->header.procedure, pdu->header.kind)};
    for (size_t i = 0; i < pdu->ie_count; i++) {
        const struct aper_ie *ie = &pdu->ies[i];
        add_planned(&builder, additions, i);
        if (ie->id == S1AP_IE_TARGET_ID && edit->target != NULL)
            add_target(&builder.pdu, ie, *edit->target);
        else if (!is_replaced(additions, ie->id))
            copy_with_ids(&builder.pdu, pdu, ie, edit->ids);
    }
    add_planned(&builder, additions, pdu->ie_count);
    s1ap_finish(&builder);
}

__attribute__((noinline)) static void
rewrite_any(const struct aper_pdu *pdu, const struct s1ap_relay_edit *edit, struct buffer *out)
{
    struct additions additions = {0};
    uint64_t gummei = 0;
    uint8_t mme_id[MAX_ID_IE_SIZE];
    if (edit->gummei != NULL && aper_find(pdu, S1AP_IE_GUMMEI) == NULL) {
        /* An octet of preamble, then PLMN, group and code. */
        gummei = htobe64(s1ap_gummei_key(*edit->gummei) << 8);
        plan(&additions, pdu, S1AP_IE_GUMMEI, (struct bytes){(const uint8_t *)&gummei, 7});
    }
    if (edit->mme_id_2 != NULL && aper_find(pdu, S1AP_IE_MME_UE_ID_2) == NULL)
        plan(&additions, pdu, S1AP_IE_MME_UE_ID_2, put_id(mme_id, *edit->mme_id_2));
    rewrite_with(pdu, edit, &additions, out);
}

void s1ap_rewrite(const struct aper_pdu *pdu, const struct s1ap_relay_edit *edit,
                  struct buffer *out)
{
    const uint32_t mme_id = edit->ids.mme_id;
    const uint32_t enb_id = edit->ids.enb_id & S1AP_MAX_ENB_UE_ID;
    uint8_t *gap = NULL;
    if (edit->gummei == NULL && edit->mme_id_2 == NULL && edit->target == NULL &&
        edit->ids.has_mme_id && edit->ids.has_enb_id && has_usual_ids(pdu))
        gap = aper_replace_front(pdu, 2, id_ie_size(mme_id) + id_ie_size(enb_id), out);
    if (gap == NULL) {
        rewrite_any(pdu, edit, out);
        return;
    }
    put_id_ie(gap, &pdu->ies[0], mme_id);
    put_id_ie(gap + id_ie_size(mme_id), &pdu->ies[1], enb_id);
}

void s1ap_rewrite_rerouted(const struct aper_pdu *initial, const struct aper_pdu *request,
                           uint32_t enb_id, struct buffer *out)
{
    static const uint16_t carried[MAX_ADDITIONS] = {S1AP_IE_MME_GROUP_ID, S1AP_IE_UE_USAGE_TYPE};
    struct additions additions = {0};
    for (size_t i = 0; i < MAX_ADDITIONS; i++) {
        const struct aper_ie *ie = aper_find(request, carried[i]);
        if (ie != NULL)
            plan(&additions, initial, ie->id, ie->value);
    }
    const struct s1ap_relay_edit edit = {.ids = {.has_enb_id = true, .enb_id = enb_id}};
    rewrite_with(initial, &edit, &additions, out);
}
