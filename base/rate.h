/* A limit on events per second that allows a short burst. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zeroed to start. */
struct rate {
    uint64_t busy_until_ns;
};

/* Whether one more may go now. Up to `burst_ms` worth may go at once; 0 a second is no limit. */
static inline bool rate_allows(const struct rate *rate, uint32_t per_second, uint32_t burst_ms,
                               uint64_t now_ms)
{
    return per_second == 0 || rate->busy_until_ns < (now_ms + burst_ms) * 1000000;
}

/* Counts one, allowed or not. */
static inline void rate_count(struct rate *rate, uint32_t per_second, uint64_t now_ms)
{
    if (per_second == 0)
        return;
    if (rate->busy_until_ns < now_ms * 1000000)
        rate->busy_until_ns = now_ms * 1000000;
    rate->busy_until_ns += 1000000000 / per_second;
}
