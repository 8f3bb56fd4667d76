/* The simulator's results as text. */
#pragma once

#include "tools/sim/views.h"

/* Appends one line on the state of things. `pdus_per_second` is the caller's to measure. */
void summary_progress(const struct sim *sim, uint64_t elapsed_ms, uint64_t pdus_per_second,
                      struct buffer *out);

/* Appends the counts that are not 0, the attempts, the waits and the faults. */
void summary_text(const struct sim *sim, struct buffer *out);
