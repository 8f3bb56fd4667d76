/*
 * The gateway or the bare relay between simulated cells and an MME, on loopback, and the loads
 * that the benchmarks put on it. A call that fails leaves the reason in the benchmark's `error`.
 */
#pragma once

#include "tools/bench/bench.h"
#include "tools/bench/family.h"
#include "tools/sim/net.h"

/* Only a hang reaches it. */
#define RIG_PATIENCE_MS 120000

/* The lifetimes under way at once that saturate either subject, and the UEs that take turns. */
#define RIG_WINDOW 2000
#define RIG_LOAD_UES 20000

enum subject {
    SUBJECT_BARE_RELAY,
    SUBJECT_GATEWAY,
    SUBJECT_COUNT,
};

/* What the simulated peers found wrong. A benchmark sums it over its rigs. */
struct harm {
    uint64_t lost;
    uint64_t faults;      /* of any kind, `lost` too */
    uint64_t failed_runs; /* shed, refused, reset or timed out */
    uint64_t links_lost;  /* associations */
};

struct rig_plan {
    enum subject subject;
    uint32_t cells;
    uint32_t cells_per_area; /* a logical eNB is added for each 250 tracking areas */
    uint32_t workers;        /* 0: the default */
    struct harm *harm;
};

struct rig {
    struct bench *bench;
    struct rig_plan plan;
    struct path folder;
    struct conf *conf;
    pid_t pid;
    uint64_t check_due_ms;
    struct sim_net *net;
    struct sim *sim;
    uint32_t first_load_ue;
};

/* Starts the subject and the MME, and no cell yet. Close the rig after a failure too. */
bool rig_open(struct rig *rig, struct bench *bench, struct rig_plan plan);

/* Until all cells are set up. Each also gets its share of the idle UEs that rig_measure() uses. */
bool rig_add_cells(struct rig *rig);

/* Unless `good`, shows the subject's log. Returns `good`. */
bool rig_close(struct rig *rig, bool good);

/* One turn of the peers' loop. False, naming `what`, at the deadline or if the subject is dead. */
bool rig_turn(struct rig *rig, uint64_t deadline_ms, const char *what);

#define RIG_AWAIT(rig, condition)                                                         \
    __extension__({                                                                       \
        const uint64_t await_until_ms = clock_monotonic_ms() + RIG_PATIENCE_MS;           \
        bool await_holds;                                                                 \
        while (!(await_holds = (condition)) && rig_turn(rig, await_until_ms, #condition)) \
            ;                                                                             \
        await_holds;                                                                      \
    })

bool rig_run_for(struct rig *rig, uint32_t duration_ms);

/* Moves the simulator's faults to the plan's `harm`, and zeroes its counts and latencies. */
void rig_clear_counts(struct rig *rig);

/* SIM_NONE on failure. */
uint32_t rig_start_load(struct rig *rig, const struct sim_load *load);

/* Waits until the load is through its runs, or stopped and over. Counts the runs that failed. */
bool rig_finish_load(struct rig *rig, uint32_t load);

/* Takes `count` UEs from `first` on through the script, each once. */
bool rig_run_each(struct rig *rig, const char *script, uint32_t first, uint32_t count);

/* Adds UEs, and connects them. Returns the first, or SIM_NONE. */
uint32_t rig_fill(struct rig *rig, uint32_t count);

/* One stretch of steady load. A PDU is one message into the subject and one out of it. */
struct measurement {
    double cpu_us_per_pdu;
    double pdus_per_second;
    double attaches_per_second;
    double p50_us; /* one way: half the time from a cell's request to its answer */
    double p99_us;
};

/* Warms up, measures for `duration_ms`, and lets the load drain. It sets the load's UEs. */
bool rig_measure(struct rig *rig, struct sim_load load, uint32_t duration_ms,
                 struct measurement *measurement);

/* Reports `lost`, `faults`, `failed_runs` and `associations_lost`, each with a target of 0. */
void report_harm(struct bench *bench, const struct harm *harm);

const char *subject_name(enum subject subject);
