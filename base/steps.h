/*
 * The stepwise overload controller of TS 25.413 clause 8.25. It says how many steps of traffic
 * are cut; what a step means is up to its user.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct steps_settings {
    uint32_t count;       /* the last step */
    uint32_t ignore_ms;   /* TigOR, TigOC */
    uint32_t increase_ms; /* TinTR, TinTC; above 0 */
};

/* Zeroed to start. */
struct steps {
    uint32_t cut;
    uint64_t ignore_until_ms;
    uint64_t increase_at_ms;
};

/* A congestion signal: cuts `by` more steps. Returns false where the ignore timer swallowed it. */
bool steps_signal(struct steps *steps, const struct steps_settings *settings, uint32_t by,
                  uint64_t now_ms);

/* Gives one step back for each expiry of the increase timer up to now. Returns the steps cut. */
uint32_t steps_advance(struct steps *steps, const struct steps_settings *settings, uint64_t now_ms);
