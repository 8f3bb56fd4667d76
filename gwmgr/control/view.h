/* Figures derived from the core's state, so that the CLI, alarms and metrics agree on them. */
#pragma once

#include "gwmgr/core/state.h"
#include "gwmgr/shell.h"

struct totals {
    size_t mmes;
    size_t mmes_up;
    size_t mmes_overloaded;
    size_t cells;            /* set up */
    size_t cells_connecting; /* associations that are not, or not yet */
    uint64_t ues;
};

/* All zero for no core. */
struct totals view_totals(const struct gwmgr *core);

/* "standby", "starting", "serving" or "stopping". */
const char *view_gateway_state(const struct shell *shell);

/* NULL until the supervisor has described it. */
const struct process_view *view_process(const struct shell *shell, enum process_kind kind,
                                        uint32_t index);

size_t view_mmes_up(const struct logical_enb *enb);
uint64_t view_mme_ues(const struct mme *mme);
size_t view_queued(const struct gwmgr *core, const struct link *link);

/* Of the MME's overloaded GUMMEIs, the one with the highest percentage; that is 0 for none. */
struct overload_entry view_overload(const struct mme *mme);

/* "city/mme-a" */
struct mme_path {
    char text[256];
};

struct mme_path view_mme_path(const struct mme *mme);
struct label view_link_address(const struct link *link);
bool view_is_blocked(const struct gwmgr *core, uint64_t key);

/* Whole seconds since then; 0 for a time that is unknown or still to come. */
uint64_t view_age_s(uint64_t unix_ms);

/* The checkpoint process, which reports twice a second, has not for several. */
bool view_store_is_silent(const struct gwmgr *core);

/* The longest of any source. */
uint64_t view_checkpoint_lag_us(const struct gwmgr *core);

/* `procedure` is an index of `counters.messages`. */
const char *view_procedure_name(size_t procedure);
bool view_procedure_was_seen(const struct counters *counters, size_t procedure);
