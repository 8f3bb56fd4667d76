/* The load generator: it takes UEs in turn, and runs each through a script. */
#pragma once

#include "tools/sim/sim.h"

#define SIM_MAX_LOADS 16
#define SIM_MAX_SCRIPT_STEPS 64

/* Attach, service request, paging and release; the UE ends idle, as it began. */
#define SIM_LIFETIME "attach,ping,release,service,ping,page,release"

/*
 * A script's steps, separated by commas. One that does not fit the UE's state is skipped, and one
 * that fails ends the run. "handover:10" takes the step in 10% of the runs.
 *
 *   attach, service                    an idle UE connects
 *   ping                               NAS up and down
 *   release, detach                    release, begun by the cell or by the MME
 *   page                               the MME releases the UE and pages it; it connects again
 *   handover, switch                   by S1 or by X2, to a random cell
 *   handover-fail, handover-cancel
 *   suspend, resume
 */
struct sim_load {
    const char *script; /* NULL: SIM_LIFETIME */
    uint32_t first_ue;  /* loads that run together must not share UEs */
    uint32_t ue_count;  /* 0: all from the first on */
    uint32_t window;    /* closed loop: runs under way at once */
    uint32_t rate;      /* open loop, where `window` is 0: runs begun per second */
    uint64_t runs;      /* 0: until stopped. As many as UEs: each once, if all cells are set up */
    uint32_t burst;     /* NAS messages in a ping; 0: one */
    /* How often attach and service give each cause. All 0: mo-Signalling and mo-Data. */
    uint16_t cause_weights[S1AP_RRC_CAUSE_COUNT];
    bool by_gummei;                /* service names the MME by GUMMEI, in place of S-TMSI */
    const struct s1ap_gummei *mme; /* unless NULL, attach and service name this MME */
};

struct sim_load_view {
    uint64_t begun;
    uint64_t completed;
    uint64_t failed; /* barred, refused, reset or timed out */
    uint64_t missed; /* open loop: runs that were due when no UE was free */
    bool done;       /* stopped or through its runs, and none is under way */
};

/* Appends the names of the steps, separated by ", ". */
void sim_load_list_steps(struct buffer *out);

bool sim_load_check_script(const char *script, struct error *error);

/* Returns the load's number, or SIM_NONE. A number is used again once its load is done. */
uint32_t sim_load_start(struct sim *sim, const struct sim_load *load, struct error *error);

/* Begins no more runs; those under way finish. */
void sim_load_stop(struct sim *sim, uint32_t load);

struct sim_load_view sim_load_view(const struct sim *sim, uint32_t load);
