#include "x2proto/transfer.h"

#include "aper/enb_id.h"
#include "base/memory.h"

static const uint16_t transfer_ies[] = {X2AP_IE_RNL_HEADER, X2AP_IE_MESSAGE};

bool x2ap_read_transfer(const struct aper_pdu *pdu, struct x2ap_transfer *transfer,
                        struct x2ap_fault *fault)
{
    /* A second header could show the target another source than the one that was checked. */
    if (!x2ap_check_order(pdu, transfer_ies, COUNT_OF(transfer_ies), fault))
        return false;
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_RNL_HEADER);
    if (reader.failed)
        return x2ap_fault_missing(fault, X2AP_IE_RNL_HEADER);
    const struct aper_sequence sequence = aper_get_sequence(&reader, 1);
    *transfer =
        (struct x2ap_transfer){aper_get_enb_id(&reader), .has_target = sequence.optionals != 0};
    if (transfer->has_target)
        transfer->target = aper_get_enb_id(&reader);
    aper_end_sequence(&reader, sequence);
    return !reader.failed || x2ap_fault_undecodable(fault, X2AP_IE_RNL_HEADER);
}

bool x2ap_find_unknown_in_transfer(const struct aper_pdu *pdu, struct x2ap_fault *fault)
{
    return x2ap_find_unknown(pdu, transfer_ies, COUNT_OF(transfer_ies), fault);
}

struct bytes x2ap_read_carried(const struct aper_pdu *pdu, struct buffer *scratch)
{
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_MESSAGE);
    return aper_get_open(&reader, scratch);
}

void x2ap_build_transfer(const struct x2ap_transfer *transfer, struct bytes message,
                         struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, X2AP_MESSAGE_TRANSFER, APER_REJECT}, out);
    struct aper_writer *writer = aper_add_ie(&builder, X2AP_IE_RNL_HEADER, APER_REJECT);
    aper_put_sequence(writer, transfer->has_target, 1);
    aper_put_enb_id(writer, transfer->source);
    if (transfer->has_target)
        aper_put_enb_id(writer, transfer->target);
    if (message.size > 0)
        aper_put_open(aper_add_ie(&builder, X2AP_IE_MESSAGE, APER_REJECT), message);
    aper_finish(&builder);
}

bool x2ap_read_release(const struct aper_pdu *pdu, struct enb_id *lost)
{
    struct aper_reader reader = aper_read_ie(pdu, X2AP_IE_GLOBAL_ENB_ID);
    *lost = aper_get_enb_id(&reader);
    return !reader.failed;
}

void x2ap_build_release(struct enb_id lost, struct buffer *out)
{
    struct aper_builder builder =
        aper_begin((struct aper_header){APER_INITIATING, X2AP_X2_RELEASE, APER_REJECT}, out);
    aper_put_enb_id(aper_add_ie(&builder, X2AP_IE_GLOBAL_ENB_ID, APER_REJECT), lost);
    aper_finish(&builder);
}
