#include "sessmgr/output.h"

#include <stdarg.h>
#include <stdio.h>

static void output_built(struct sessmgr *worker, enum output_kind kind, uint64_t link, uint32_t tag)
{
    if (link == 0)
        worker->outputs.data.size = worker->outputs.closed_size;
    else
        records_add(&worker->outputs, (struct record){kind, link, tag, worker->event_index, {0}});
}

void output_ue_pdu(struct sessmgr *worker, uint64_t link, uint32_t ue_id)
{
    output_built(worker, OUTPUT_UE_PDU, link, ue_id);
}

void output_stray_pdu(struct sessmgr *worker, uint64_t link, uint32_t peer_id)
{
    output_built(worker, OUTPUT_STRAY_PDU, link, peer_id);
}

void output_pdu(struct sessmgr *worker, uint64_t link)
{
    output_built(worker, OUTPUT_PDU, link, 0);
}

void output_drop(struct sessmgr *worker, uint64_t link, enum drop reason, const char *format, ...)
{
    char text[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    records_add(&worker->outputs,
                (struct record){OUTPUT_DROP, link, reason, worker->event_index, text_bytes(text)});
}

static struct label id_text(bool present, uint32_t id)
{
    struct label label = {"none"};
    if (present)
        snprintf(label.text, sizeof label.text, "%u", id);
    return label;
}

void output_id_error(struct sessmgr *worker, uint64_t link, struct s1ap_ue_ids ids,
                     enum s1ap_cause cause, enum drop reason)
{
    const struct aper_header header = worker->pdu.header;
    s1ap_build_error_indication(ids, cause, NULL, output_buffer(worker));
    output_stray_pdu(worker, link, ids.enb_id);
    output_drop(worker, link, reason, "%s with MME UE S1AP ID %s and eNB UE S1AP ID %s: %s",
                s1ap_message_name(header.procedure, header.kind),
                id_text(ids.has_mme_id, ids.mme_id).text, id_text(ids.has_enb_id, ids.enb_id).text,
                s1ap_cause_text(cause).text);
}

bool event_read_pdu(struct sessmgr *worker, const struct record *event)
{
    return aper_index(&worker->pdu, event->data) == APER_OK &&
           s1ap_read_ue_ids(&worker->pdu, &worker->ids);
}

bool pdu_reports_wrong_ids(const struct sessmgr *worker)
{
    if (!pdu_is(worker, S1AP_ERROR_INDICATION, APER_INITIATING))
        return false;
    const enum s1ap_cause cause = s1ap_read_cause(&worker->pdu);
    return cause == S1AP_CAUSE_UNKNOWN_MME_UE_ID || cause == S1AP_CAUSE_UNKNOWN_ENB_UE_ID ||
           cause == S1AP_CAUSE_UNKNOWN_PAIR_UE_ID;
}
