/* What the event in hand sends to peers and tells the manager. */
#pragma once

#include "sessmgr/state.h"

/* Build a PDU here, then send it with one of the next three. Link 0 discards it. */
static inline struct buffer *output_buffer(struct sessmgr *worker)
{
    return &worker->outputs.data;
}

void output_ue_pdu(struct sessmgr *worker, uint64_t link, uint32_t ue_id);
void output_stray_pdu(struct sessmgr *worker, uint64_t link, uint32_t peer_id);
void output_pdu(struct sessmgr *worker, uint64_t link);

/* Counts and logs that the event in hand, or a UE of that link, came to nothing. */
void output_drop(struct sessmgr *worker, uint64_t link, enum drop reason, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Answers the PDU in hand with an ERROR INDICATION that has these ids, and counts the drop. */
void output_id_error(struct sessmgr *worker, uint64_t link, struct s1ap_ue_ids ids,
                     enum s1ap_cause cause, enum drop reason);

/* Indexes the event's PDU into `worker->pdu`, and reads `worker->ids`. */
bool event_read_pdu(struct sessmgr *worker, const struct record *event);

static inline bool pdu_is(const struct sessmgr *worker, enum s1ap_procedure procedure,
                          enum aper_kind kind)
{
    return worker->pdu.header.procedure == procedure && worker->pdu.header.kind == kind;
}

/* Whether the PDU in hand is an ERROR INDICATION whose sender has released the UE (clause 10.6). */
bool pdu_reports_wrong_ids(const struct sessmgr *worker);
