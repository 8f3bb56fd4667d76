/* The worker's event handlers, by the file that holds them, and what those files share. */
#pragma once

#include "sessmgr/output.h"
#include "sessmgr/tables.h"

typedef void event_handler(struct sessmgr *worker, const struct record *event);

/* uplink.c */
event_handler on_from_cell, on_new_from_cell, on_switch_to_cell, on_find_source;

/* A new UE in UE_OPENING, or NULL, with the drop counted, where a limit or a peer forbids it. */
struct ue *ue_open(struct sessmgr *worker, struct enb_context *cell, struct mme_context *mme,
                   uint64_t gummei);

/* Counts the PDU in hand, whose ids are those of no UE, and answers it as clause 10.6 asks. */
void report_wrong_ids(struct sessmgr *worker, uint64_t link, enum s1ap_cause cause);

/* downlink.c */
event_handler on_from_mme, on_handover, on_reroute_ue, on_by_mme_id, on_moved;

/* release.c */
event_handler on_reset_done, on_reset_ignored, on_release_ue;

/* Enters a state, with the timer that it has. */
void ue_enter(struct sessmgr *worker, struct ue *ue, enum ue_state state);

/* That side has forgotten the UE: has the other forget it too. The UE may be gone afterwards. */
void ue_lost_at_cell(struct sessmgr *worker, struct ue *ue);
void ue_lost_at_mme(struct sessmgr *worker, struct ue *ue);

/* Calls `act` for each of `ids` that still exists, and frees them. */
void ues_each(struct sessmgr *worker, u64_vec ids, void (*act)(struct sessmgr *, struct ue *));

/* Has both sides forget the UE. */
void ue_release_everywhere(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause);
void ue_command_release(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause);
void ue_request_release(struct sessmgr *worker, struct ue *ue, enum s1ap_cause cause);

/* Where the UE has one side only, tells that side again: it may not have heard. */
void ue_remind(struct sessmgr *worker, struct ue *ue);
void ue_timer_expired(struct sessmgr *worker, struct ue *ue);

/* reset.c */
event_handler on_reset_from_cell, on_reset_from_mme, on_reset_cell;

/* Sends the RESETs that the event in hand has led to. */
void resets_send(struct sessmgr *worker);

/* peers.c */
event_handler on_cell_setup, on_cell_update, on_cell_down, on_mme_up, on_mme_down, on_resync;
void cells_end_retention(struct sessmgr *worker);

/* Removes a cell that has no association, no UE and no overload flag. */
void cell_collect(struct contexts *all, struct enb_context *cell);

/* overload.c */
event_handler on_overload_view, on_stop_flags;

/* Marks the flags that may be out of step, and starts the global overload-stop timer if any is. */
void overload_recover(struct sessmgr *worker, bool after_crash);
void overload_timer_expired(struct sessmgr *worker);
