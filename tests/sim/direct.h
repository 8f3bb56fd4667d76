/* Simulated cells wired straight to one simulated MME, in memory and on a fake clock. */
#pragma once

#include "tests/support/test.h"
#include "tools/sim/actions.h"
#include "tools/sim/load.h"
#include "tools/sim/views.h"

#define DIRECT_PLMN 0x00f110
#define DIRECT_MAX_CELLS 16
#define DIRECT_TIMEOUT_MS 5000

struct transit {
    uint32_t link; /* where it will arrive */
    uint16_t stream;
    uint32_t ppid;
    struct buffer pdu;
};

struct direct {
    struct sim *sim;
    const struct sim_totals *totals;
    uint64_t now_ms;
    uint32_t mme_links[DIRECT_MAX_CELLS];
    VEC(struct transit) queue; /* a test may tamper with it between two steps */
    VEC(uint32_t) connecting;
    VEC(uint32_t) ended;
    uint64_t digest; /* of all that was delivered */
};

/*
 * `cell_count` cells like `cell`, which are set up on return. Their ids count up, they alternate
 * between TACs 1 and 2, and each has an idle UE of its own number. Any pointer may be NULL.
 */
struct direct *direct_new(const struct sim_options *options, uint32_t cell_count,
                          const struct sim_cell_config *cell, const struct sim_mme_config *mme);

/* The usual three cells, with their UEs attached. */
struct direct *direct_attached(void);

/* Checks that nothing went wrong, and that both sides agree; then frees. */
void direct_finish(struct direct *direct);
void direct_free(struct direct *direct);

/* Delivers the oldest PDU; or all, with what they cause. */
void direct_step(struct direct *direct);
void direct_run(struct direct *direct);

/* Lets time pass, delivering all the while. */
void direct_wait(struct direct *direct, uint32_t duration_ms);

/* An action that must begin, and all that follows from it. */
#define DIRECT_PLAY(direct, action) (ck_assert(action), direct_run(direct))
