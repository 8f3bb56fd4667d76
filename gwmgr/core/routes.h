/* Where each kind of PDU goes, by the file that handles it. */
#pragma once

#include "gwmgr/core/peers.h"

/* dispatch.c */

/* Makes a PDU that was accepted earlier the one in hand again. */
bool take_in_hand(struct gwmgr *core, struct bytes pdu);

/* Answers the PDU in hand with its failure or an ERROR INDICATION, where clause 10 asks for one. */
void refuse(struct gwmgr *core, struct link *link, enum s1ap_cause cause,
            const struct s1ap_diagnostics *diagnostics);

/* What s1ap_check() finds in the PDU in hand, with the missing IEs alone in its diagnostics. */
struct s1ap_fault missing_ies(const struct gwmgr *core);

/* Reports and refuses the PDU in hand, for an IE that is missing, repeated or undecodable. */
void refuse_undecodable(struct gwmgr *core, struct link *link);

/* ue_routes.c */

pdu_handler on_ue_message, on_new_ue, on_handover_required, on_handover_request, on_handover_answer,
    on_path_switch, on_reroute, on_error_indication;
void path_switch_resume(struct gwmgr *core, struct cell *target, const struct record *source);
void path_switch_done(struct gwmgr *core, const struct record *moved);

/* questions.c */

/* Gives the PDU in hand to every worker, and acts when all have answered. */
void question_ask(struct gwmgr *core, struct link *link, enum event_kind kind);
void question_answered(struct gwmgr *core, uint64_t number, enum answer answer, uint32_t ue);
void questions_tick(struct gwmgr *core);
void questions_free(struct gwmgr *core);

/* resets.c */

pdu_handler on_reset, on_reset_acknowledge;
void resets_queue(struct gwmgr *core, struct mme *mme, struct bytes ues);
void resets_clear(struct mme *mme);
void resets_flush(struct gwmgr *core);
void resets_tick(struct gwmgr *core);

/* area.c */

pdu_handler on_paging, on_enb_transfer, on_mme_transfer, on_pws_indication;

/* Calls `visit` once for each cell in any of the TAIs. */
void area_each_cell(struct gwmgr *core, const struct logical_enb *enb, const struct s1ap_tai *tais,
                    size_t count, void (*visit)(struct gwmgr *, struct cell *, void *), void *user);

/* An MME for a cell's message that names none. NULL, with the drop reported, if none is up. */
struct mme *any_mme(struct gwmgr *core, const struct cell *cell);

/* inquiries.c */

pdu_handler on_inquiry, on_inquiry_answer;
void inquiries_tick(struct gwmgr *core);

/* warnings.c */

pdu_handler on_warning, on_warning_answer;
void warnings_forget_cell(struct gwmgr *core, const struct cell *cell);

/* Answers those that are complete, or due by then. */
void warnings_finish(struct gwmgr *core, uint64_t due_ms);
void warnings_free(struct gwmgr *core);
