/* Timed events of `henbgw-sim load`, such as "2s overload-start mme=mme-a percent=30". */
#pragma once

#include "tools/sim/net.h"

struct scenario_action;

struct scenario_event {
    const char *text;
    uint64_t at_ms;
    const struct scenario_action *action;
    uint32_t mme;
    uint32_t cell;
    uint32_t count; /* of cells */
    uint32_t percent;
    uint32_t overload_action;
    uint32_t capacity;
    uint32_t tac;
};

/* The peers must be in `sim` already. `text` must outlive the event. */
bool scenario_parse(const char *text, const struct sim *sim, bool plays_mmes,
                    struct scenario_event *event, struct error *error);

/* False where the peer is in no state for it. */
bool scenario_play(const struct scenario_event *event, struct sim_net *net);

void scenario_help(struct buffer *out);
