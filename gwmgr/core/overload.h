/*
 * MME overload (TS 36.413 clauses 8.7.6 and 8.7.7). overload.c follows what the MME says, and
 * ochl.c keeps the Overload Control HeNB List to match.
 */
#pragma once

#include "gwmgr/core/peers.h"
#include "ipc/state.pb-c.h"

/* How long after an overload a STOP may still be inside the gateway. */
#define OVERLOAD_RECENT_MS 10000

/* overload.c */

pdu_handler on_overload_start, on_overload_stop;

/* As a STOP for the whole MME. */
void overload_end(struct gwmgr *core, struct mme *mme);

/* Call after a change in the MME's served GUMMEIs, or in the configuration. */
void overload_follow_gummeis(struct gwmgr *core, struct mme *mme);
void overload_follow_settings(struct gwmgr *core, struct mme *mme);

/* Call once every worker has reported its flags to a new manager. */
void overload_resume(struct gwmgr *core, struct mme *mme);

/* Sends the cell a STOP for each of the MME's GUMMEIs that is not in that view. */
void overload_stop_others(struct gwmgr *core, const struct mme *mme, const struct cell *cell,
                          const uint64_t *view, size_t count);
void overload_tick(struct gwmgr *core);

/* ochl.c */

/* Rounds up, so that any reduction reaches at least one cell. */
static inline size_t cells_to_throttle(size_t cell_count, uint32_t percent)
{
    return (cell_count * percent + 99) / 100;
}

struct listing *listing_find(const struct cell *cell, const struct mme *mme);
void ochl_touch(struct gwmgr *core, struct mme *mme);

/* Adjusts the lists that need it, and tells the workers. */
void ochl_flush(struct gwmgr *core);

/* Swaps as many listed cells as it can for others. */
void ochl_rotate(struct gwmgr *core, struct mme *mme);

/* Tells nobody. */
void ochl_clear(struct mme *mme);

/* Puts a list that was rebuilt from flags in order. */
void ochl_rank(struct gwmgr *core, struct mme *mme, bool after_crash);

void overload_cells_changed(struct gwmgr *core, const struct logical_enb *enb);
void overload_forget_cell(struct cell *cell);
void overload_restore_flag(struct gwmgr *core, struct cell *cell, const Ipc__OverloadFlag *flag);
void overload_worker_recovered(struct gwmgr *core, const struct journal *journal);

/* The global overload-stop timer has taken the cell's flag of that generation. */
void overload_unflagged(struct gwmgr *core, struct mme *mme, struct cell *cell,
                        uint64_t generation);
