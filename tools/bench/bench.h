/* What every benchmark shares: its settings, its report, and the roles of its child processes. */
#pragma once

#include "base/text.h"

#include <jansson.h>

#define BENCH_MAX_ROUNDS 25

struct bench {
    uint32_t size_percent; /* of the cells, UEs and durations that the targets are set for */
    uint32_t rounds;
    uint32_t seconds;   /* of the soak */
    json_t *report;     /* of the benchmark that runs */
    bool faulty;        /* a simulated peer found something wrong */
    struct error error; /* why it ended early */
};

enum bench_outcome {
    BENCH_MEASURED,
    BENCH_SKIPPED, /* it cannot run here; `error` says why */
    BENCH_FAILED,  /* likewise */
};

/* The benchmarks. A new one is a row in main.c. */
enum bench_outcome bench_codec(struct bench *bench);
enum bench_outcome bench_relay(struct bench *bench);
enum bench_outcome bench_latency(struct bench *bench);
enum bench_outcome bench_scale(struct bench *bench);
enum bench_outcome bench_recovery(struct bench *bench);
enum bench_outcome bench_failover(struct bench *bench);
enum bench_outcome bench_soak(struct bench *bench);

/* What this program does when it is run as `henbgw-bench --role NAME ARGUMENT`. */
int role_bare_relay(const char *conf_path);
int role_codec(const char *count);
int role_echo(const char *folder);

/* `full` at the size that was asked for; at least 1. */
uint32_t bench_sized(const struct bench *bench, uint32_t full);

/* Whether SIGINT or SIGTERM has come. Every wait gives up then, so that all is cleaned away. */
bool bench_interrupted(void);

/* A line on standard error. */
void bench_progress(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* One measurement from each round. */
struct samples {
    double values[BENCH_MAX_ROUNDS];
    size_t count;
};

void samples_add(struct samples *samples, double value);
double samples_median(const struct samples *samples);

void report_count(struct bench *bench, const char *field, uint64_t count);
void report_number(struct bench *bench, const char *field, double value);

/* The median as `field`, and the least and the most as `spread.field`. Returns the median. */
double report_samples(struct bench *bench, const char *field, const struct samples *samples);

/* Judges a field that has been reported, under `targets.field`. */
void report_target(struct bench *bench, const char *field, double at_most);

/* Appends a benchmark's report as a table. */
void report_render(json_t *report, struct buffer *out);
