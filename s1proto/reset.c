/* RESET and RESET ACKNOWLEDGE (TS 36.413 clause 8.7.1). */
#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/management.h"
#include "s1proto/ue.h"

enum {
    RESET_WHOLE,
    RESET_PART,
    RESET_TYPES
};

/* The OPTIONAL members of an item. */
enum {
    HAS_MME_ID = 1,
    HAS_ENB_ID = 2,
    ITEM_OPTIONALS = 2
};

static void get_items(struct aper_reader *list, struct s1ap_reset *reset)
{
    reset->item_count = aper_get_number(list, 1, S1AP_MAX_RESET_ITEMS);
    for (struct s1ap_ue_ids *ids = reset->items; ids < reset->items + reset->item_count; ids++) {
        struct aper_reader reader = s1ap_get_item(list, S1AP_IE_RESET_ITEM, NULL);
        const struct aper_sequence item = aper_get_sequence(&reader, ITEM_OPTIONALS);
        ids->has_mme_id = item.optionals & HAS_MME_ID;
        ids->has_enb_id = item.optionals & HAS_ENB_ID;
        ids->mme_id = ids->has_mme_id ? s1ap_get_mme_id(&reader) : 0;
        ids->enb_id = ids->has_enb_id ? s1ap_get_enb_ue_id(&reader) : 0;
        aper_end_sequence(&reader, item);
        list->failed |= reader.failed;
    }
}

static void put_items(struct aper_writer *writer, const struct s1ap_reset *reset,
                      enum aper_criticality criticality)
{
    aper_put_number(writer, (uint32_t)reset->item_count, 1, S1AP_MAX_RESET_ITEMS);
    for (size_t i = 0; i < reset->item_count; i++) {
        const struct s1ap_ue_ids ids = reset->items[i];
        const size_t mark = aper_open_field(writer, S1AP_IE_RESET_ITEM, criticality);
        aper_put_sequence(writer,
                          (ids.has_mme_id ? HAS_MME_ID : 0U) | (ids.has_enb_id ? HAS_ENB_ID : 0U),
                          ITEM_OPTIONALS);
        if (ids.has_mme_id)
            s1ap_put_mme_id(writer, ids.mme_id);
        if (ids.has_enb_id)
            s1ap_put_enb_ue_id(writer, ids.enb_id);
        aper_close(writer, mark);
    }
}

bool s1ap_read_reset(const struct aper_pdu *pdu, struct s1ap_reset *reset)
{
    reset->cause = s1ap_read_cause(pdu);
    reset->item_count = 0;
    struct aper_reader reader;
    if (pdu->header.kind != APER_INITIATING) {
        if (s1ap_open_optional(pdu, S1AP_IE_RESET_ACKNOWLEDGE_LIST, &reader))
            get_items(&reader, reset);
        return !reader.failed;
    }
    reader = aper_read_ie(pdu, S1AP_IE_RESET_TYPE);
    const uint32_t type = aper_get_index(&reader, RESET_TYPES);
    if (type == RESET_PART)
        get_items(&reader, reset);
    else if (type != RESET_WHOLE || aper_get_index(&reader, 1) != 0)
        return false; /* a later release's type must not pass for the whole interface */
    return !reader.failed;
}

void s1ap_build_reset(const struct s1ap_reset *reset, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_RESET, APER_INITIATING, out);
    s1ap_add_cause(&builder, reset->cause);
    struct aper_writer *writer = s1ap_add_ie(&builder, S1AP_IE_RESET_TYPE);
    aper_put_index(writer, reset->item_count > 0 ? RESET_PART : RESET_WHOLE, RESET_TYPES);
    if (reset->item_count > 0)
        put_items(writer, reset, APER_REJECT);
    else
        aper_put_index(writer, 0, 1);
    s1ap_finish(&builder);
}

void s1ap_build_reset_acknowledge(const struct s1ap_reset *reset,
                                  const struct s1ap_diagnostics *diagnostics, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_RESET, APER_SUCCESSFUL, out);
    if (reset->item_count > 0)
        put_items(s1ap_add_ie(&builder, S1AP_IE_RESET_ACKNOWLEDGE_LIST), reset, APER_IGNORE);
    s1ap_add_diagnostics(&builder, diagnostics);
    s1ap_finish(&builder);
}
