/* Associations as the core sees them: sending, holding back, and reporting what went wrong. */
#pragma once

#include "gwmgr/core/state.h"

#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

struct link *link_find(const struct gwmgr *core, uint64_t id);
struct link *link_add(struct gwmgr *core, uint64_t id, void *assoc, const struct net_endpoint *peer,
                      struct mme *mme);

/* Frees a link that no cell or MME refers to any longer, and aborts it if it is still up. */
void link_remove(struct gwmgr *core, struct link *link);

/* Ends the link and all that stands on it. */
void link_end(struct gwmgr *core, struct link *link, const char *why);

static inline bool link_is_set_up(const struct link *link)
{
    return link->mme != NULL ? link->mme->state == MME_UP : link->cell != NULL && link->cell->ready;
}

/* Empties the buffer in which the next PDU is built, and returns it. */
struct buffer *pdu_begin(struct gwmgr *core);

/* Sends what was built since pdu_begin(): on stream 0, or on the stream of that UE id. */
void pdu_send(struct gwmgr *core, struct link *link);
void pdu_send_for_ue(struct gwmgr *core, struct link *link, uint32_t id);

void link_send(struct gwmgr *core, struct link *link, struct bytes pdu, bool urgent);

/* Neither taps. */
void link_transmit(struct gwmgr *core, struct link *link, uint16_t stream, struct bytes pdu,
                   bool urgent);
uint16_t stream_of_ue(const struct gwmgr *core, uint32_t id);

void count_message(struct gwmgr *core, enum direction direction, struct bytes pdu);
void tap_received(struct gwmgr *core);

void link_hold(struct gwmgr *core, struct link *link, enum hold why);
void link_release(struct gwmgr *core, struct link *link, enum hold why);
void links_tick(struct gwmgr *core);

/* report.c */

void log_core(struct gwmgr *core, enum log_level level, const char *format, ...) PRINTF(3);
void log_mme(struct gwmgr *core, const struct mme *mme, enum log_level level, const char *format,
             ...) PRINTF(4);

/* Rate-limited, since cells come and go by the thousand. */
void log_cell(struct gwmgr *core, const struct cell *cell, enum log_level level, const char *format,
              ...) PRINTF(4);

/* Counts, logs and lists a refusal, with the PDU in hand if there is one. `link` may be NULL. */
void report(struct gwmgr *core, const struct link *link, enum drop reason, const char *format, ...)
    PRINTF(4);

/* The same for a cell that has named itself but is not set up. */
void report_cell(struct gwmgr *core, const struct link *link, struct enb_id id, enum drop reason,
                 const char *text);
