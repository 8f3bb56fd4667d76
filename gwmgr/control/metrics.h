/* Writing Prometheus's text format. Each source in tables.c adds its families at every scrape. */
#pragma once

#include "gwmgr/shell.h"

enum metric_type {
    METRIC_COUNTER, /* its name ends in _total */
    METRIC_GAUGE,
    METRIC_HISTOGRAM,
};

struct metrics {
    struct buffer text;
    char family[96];
};

/* `shell->core` is NULL on a standby, and so is a service's state where that is not open. */
typedef void metrics_source(const struct shell *shell, struct metrics *metrics);

/* Names and values in turn: METRIC_LABELS("mme", name). No value may come from a cell. */
#define METRIC_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Begins a family; "henbgw_" is put before its name. List it in docs/monitoring.md. */
void metrics_family(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help);

/* A sample of the family last begun. `labels` may be NULL. */
void metrics_sample(struct metrics *metrics, const char *const *labels, double value);

/* The same with "_bucket", "_sum" or "_count" after the name. */
void metrics_part(struct metrics *metrics, const char *suffix, const char *const *labels,
                  double value);

/* A family of one sample without labels. */
void metrics_single(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help, double value);
