/* Picks a share of a stream of events, evenly spread and without chance. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zeroed to start. */
struct share {
    uint32_t credit;
};

/* True for exactly `part` of any `whole` calls in a row. */
static inline bool share_takes(struct share *share, uint32_t part, uint32_t whole)
{
    share->credit = share->credit % whole + part;
    return share->credit >= whole;
}
