/* The worker's contexts as records of the store, and back. */
#pragma once

#include "sessmgr/state.h"

/* Adds to `worker->changes` what changed since the last call; if `full`, everything. */
void checkpoint_save(struct sessmgr *worker, bool full);

/* Appends a Cell message. */
void checkpoint_pack_cell(struct sessmgr *worker, const struct enb_context *cell,
                          struct buffer *out);

/* Replaces the contexts as `start` says. After a failure they are of no use. */
bool checkpoint_load(struct sessmgr *worker, const Ipc__Start *start, struct error *error);

/* Takes every context as stored. */
void checkpoint_mark_saved(struct contexts *all);
