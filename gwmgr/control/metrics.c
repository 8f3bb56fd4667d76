#include "gwmgr/control/metrics.h"

#include "control/reply.h"

#include <stdio.h>

void metrics_family(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help)
{
    static const char *const types[] = {
        [METRIC_COUNTER] = "counter",
        [METRIC_GAUGE] = "gauge",
        [METRIC_HISTOGRAM] = "histogram",
    };
    snprintf(metrics->family, sizeof metrics->family, "henbgw_%s", name);
    buffer_printf(&metrics->text, "# HELP %s %s\n# TYPE %s %s\n", metrics->family, help,
                  metrics->family, types[type]);
}

void metrics_part(struct metrics *metrics, const char *suffix, const char *const *labels,
                  double value)
{
    struct buffer *text = &metrics->text;
    buffer_printf(text, "%s%s", metrics->family, suffix);
    for (size_t i = 0; labels != NULL && labels[i] != NULL; i += 2) {
        buffer_printf(text, "%c%s=", i == 0 ? '{' : ',', labels[i]);
        reply_quote(text, text_bytes(labels[i + 1]));
    }
    buffer_printf(text, "%s %.15g\n", labels != NULL ? "}" : "", value);
}

void metrics_sample(struct metrics *metrics, const char *const *labels, double value)
{
    metrics_part(metrics, "", labels, value);
}

void metrics_single(struct metrics *metrics, const char *name, enum metric_type type,
                    const char *help, double value)
{
    metrics_family(metrics, name, type, help);
    metrics_sample(metrics, NULL, value);
}
