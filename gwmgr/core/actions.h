/* What an operator can have the manager's core do. */
#pragma once

#include "gwmgr/core/gwmgr.h"
#include "s1proto/types.h"

/* Puts another configuration in force. The old one may be freed afterwards. */
void gwmgr_reconfigure(struct gwmgr *core, const struct conf *conf);

/* A drained MME gets only the UEs that name it. Stored. */
void gwmgr_drain_mme(struct gwmgr *core, struct mme *mme, bool drained);

/* A blocked cell is disconnected and refused. Stored. False where too many are blocked. */
bool gwmgr_block_cell(struct gwmgr *core, uint64_t key, bool blocked);

/* Resets all its UEs at the cell and at their MMEs. */
void gwmgr_reset_cell(struct gwmgr *core, struct cell *cell);

/* Frees the cell. */
void gwmgr_disconnect_cell(struct gwmgr *core, struct cell *cell);

/* Asks the UE's MME to release it. An unknown id is ignored. */
void gwmgr_release_ue(struct gwmgr *core, uint32_t id);

/* As if the MME, which must be up, had said so. `percent` is 1 to 100, or 0 for the default. */
void gwmgr_start_overload(struct gwmgr *core, struct mme *mme, enum s1ap_overload_action action,
                          uint32_t percent);
void gwmgr_stop_overload(struct gwmgr *core, struct mme *mme);

/*
 * Asks one worker for a page of its UEs; `io.replied` follows, unless the worker dies first. False
 * where the worker is not there. A page costs the worker a bounded time, and may be empty.
 */
bool gwmgr_query_ues(struct gwmgr *core, uint32_t worker, const Ipc__UeQuery *query);

/* While on, `io.tap` sees every PDU of both legs. */
void gwmgr_set_tapping(struct gwmgr *core, bool on);

/* Zeroes the counters and empties the list of errors. */
void gwmgr_clear_counters(struct gwmgr *core);
