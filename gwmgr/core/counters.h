/* What the manager counts, and the latest things that it refused. */
#pragma once

#include "base/identity.h"
#include "base/net.h"
#include "ipc/events.h"
#include "s1proto/procedures.h"

enum direction {
    FROM_CELL,
    TO_CELL,
    FROM_MME,
    TO_MME,
    DIRECTION_COUNT,
};

enum counter {
    COUNTER_CELL_SETUPS,
    COUNTER_CELLS_LOST,
    COUNTER_MME_SETUPS,
    COUNTER_MMES_LOST,
    COUNTER_NEW_UES,
    COUNTER_GUMMEI_UPDATES,
    COUNTER_OVERLOAD_STARTS,
    COUNTER_OVERLOAD_REPEATS,
    COUNTER_OVERLOAD_STOPS,
    COUNTER_OVERLOAD_GUARD_EXPIRIES,
    COUNTER_OVERLOAD_TIMER_STOPS,
    COUNTER_RATE_PAUSES,
    COUNTER_BACKLOG_PAUSES,
    COUNTER_WORKER_RECOVERIES,
    COUNTER_EVENTS_REPLAYED,
    COUNTER_JOURNAL_OVERFLOWS,
    COUNTER_FRESH_STARTS,
    COUNTER_CHECKPOINTS,
    COUNTER_COUNT,
};

/* Bucket i holds times of at most 25 * 2^i microseconds; the last holds the rest. */
#define LATENCY_BUCKETS 18
#define LATENCY_FIRST_US 25

struct counters {
    uint64_t messages[DIRECTION_COUNT][S1AP_PROCEDURE_COUNT + 1]; /* the last: unknown codes */
    uint64_t drops[DROP_COUNT];
    uint64_t events[COUNTER_COUNT];
    uint64_t latency[LATENCY_BUCKETS]; /* of relayed PDUs, from reading to sending */
    uint64_t latency_sum_us;
};

#define ERRORS_KEPT 128
#define ERROR_OCTETS_KEPT 512

struct error_entry {
    uint64_t unix_ms;
    enum drop reason;
    const char *peer_kind; /* "cell" or "mme"; NULL where there is no peer */
    struct label peer;     /* a cell's id or, before that is known, its address; an MME's name */
    struct label address;
    char text[256];
    size_t pdu_size; /* as received; `octets` holds its start */
    uint8_t octets[ERROR_OCTETS_KEPT];
};

/* A ring: entry n is at n % ERRORS_KEPT. */
struct errors {
    uint64_t count;
    struct error_entry entries[ERRORS_KEPT];
};

struct counter_name {
    const char *name; /* lower case with underscores */
    const char *help;
};

struct counter_name drop_name(enum drop reason);
struct counter_name counter_name(enum counter counter);
const char *direction_name(enum direction direction);
