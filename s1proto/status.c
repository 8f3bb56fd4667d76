#include "s1proto/status.h"

#include "s1proto/ies.h"

#define MAX_ERAB_ID 15
#define RECEIVE_STATUS_OCTETS 512

/* In the order of the early transfer's choice. */
enum sn_length {
    SN_12,
    SN_15,
    SN_18,
    SN_LENGTHS
};

/* A COUNT has 32 bits: the HFN takes what the SN leaves. */
static struct s1ap_count get_count(struct aper_reader *reader, enum sn_length length)
{
    static const unsigned sn_bits[SN_LENGTHS] = {12, 15, 18};
    const struct aper_sequence sequence = aper_get_sequence(reader, 0);
    struct s1ap_count count = {.sn = aper_get_number(reader, 0, (1U << sn_bits[length]) - 1)};
    count.hfn = aper_get_number(reader, 0, UINT32_MAX >> sn_bits[length]);
    aper_end_sequence(reader, sequence);
    return count;
}

static uint8_t get_erab_id(struct aper_reader *reader)
{
    if (aper_get_bit(reader)) /* an id of a later release */
        reader->failed = true;
    return (uint8_t)aper_get_number(reader, 0, MAX_ERAB_ID);
}

static void get_extension(struct aper_reader *item, struct s1ap_bearer_status *bearer)
{
    struct buffer scratch = {0};
    const struct aper_ie ie = aper_get_field(item, &scratch);
    struct aper_reader reader = aper_reader_of(ie.value);
    if (ie.id == S1AP_IE_UL_COUNT_15 || ie.id == S1AP_IE_UL_COUNT_18)
        bearer->uplink = get_count(&reader, ie.id == S1AP_IE_UL_COUNT_15 ? SN_15 : SN_18);
    else if (ie.id == S1AP_IE_DL_COUNT_15 || ie.id == S1AP_IE_DL_COUNT_18)
        bearer->downlink = get_count(&reader, ie.id == S1AP_IE_DL_COUNT_15 ? SN_15 : SN_18);
    else if (ie.id == S1AP_IE_RECEIVE_STATUS_15 || ie.id == S1AP_IE_RECEIVE_STATUS_18)
        bearer->has_receive_status = true;
    item->failed |= reader.failed;
    buffer_free(&scratch);
}

static struct s1ap_bearer_status get_bearer(struct aper_reader *reader)
{
    const struct aper_sequence item = aper_get_sequence(reader, 1);
    struct s1ap_bearer_status bearer = {.erab_id = get_erab_id(reader),
                                        .has_uplink = true,
                                        .has_receive_status = item.optionals != 0};
    bearer.uplink = get_count(reader, SN_12);
    bearer.downlink = get_count(reader, SN_12);
    if (bearer.has_receive_status)
        aper_get_octets(reader, RECEIVE_STATUS_OCTETS);
    uint32_t left = item.has_extensions ? aper_get_number(reader, 1, UINT16_MAX) : 0;
    for (; left > 0 && !reader->failed; left--)
        get_extension(reader, &bearer);
    return bearer;
}

static struct s1ap_bearer_status get_early_bearer(struct aper_reader *reader)
{
    aper_get_sequence(reader, 0);
    struct s1ap_bearer_status bearer = {.erab_id = get_erab_id(reader)};
    const uint32_t length = aper_get_index(reader, SN_LENGTHS);
    if (length < SN_LENGTHS)
        bearer.downlink = get_count(reader, (enum sn_length)length);
    else
        reader->failed = true;
    return bearer;
}

bool s1ap_read_status(const struct aper_pdu *pdu, struct s1ap_status *status)
{
    struct aper_reader list;
    const bool early = s1ap_open_optional(pdu, S1AP_IE_EARLY_STATUS_CONTAINER, &list);
    if (!early)
        list = aper_read_ie(pdu, S1AP_IE_STATUS_CONTAINER);
    aper_get_sequence(&list, 0);
    status->bearer_count = aper_get_number(&list, 1, S1AP_MAX_ERABS);
    struct buffer scratch = {0};
    for (size_t i = 0; i < status->bearer_count; i++) {
        struct aper_reader item =
            s1ap_get_item(&list, early ? S1AP_IE_EARLY_STATUS_ITEM : S1AP_IE_STATUS_ITEM, &scratch);
        status->bearers[i] = early ? get_early_bearer(&item) : get_bearer(&item);
        list.failed |= item.failed;
    }
    buffer_free(&scratch);
    return !list.failed;
}
