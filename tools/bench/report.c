/* A benchmark's figures, their spread and their targets, as JSON and as a table. */
#include "base/memory.h"
#include "tools/bench/bench.h"

#include <math.h>

void samples_add(struct samples *samples, double value)
{
    if (samples->count == COUNT_OF(samples->values))
        return;
    size_t place = samples->count++;
    for (; place > 0 && samples->values[place - 1] > value; place--)
        samples->values[place] = samples->values[place - 1];
    samples->values[place] = value;
}

double samples_median(const struct samples *samples)
{
    if (samples->count == 0)
        return NAN;
    return (samples->values[(samples->count - 1) / 2] + samples->values[samples->count / 2]) / 2;
}

/* Null where nothing could be measured, as for a ratio to zero. */
static json_t *figure(double value)
{
    if (!isfinite(value))
        return json_null();
    return fabs(value) >= 100 || value == round(value) ? json_integer(llround(value))
                                                       : json_real(round(value * 100) / 100);
}

static json_t *section(json_t *report, const char *name)
{
    if (json_object_get(report, name) == NULL)
        json_object_set_new(report, name, json_object());
    return json_object_get(report, name);
}

void report_count(struct bench *bench, const char *field, uint64_t count)
{
    json_object_set_new(bench->report, field, json_integer((json_int_t)count));
}

void report_number(struct bench *bench, const char *field, double value)
{
    json_object_set_new(bench->report, field, figure(value));
}

double report_samples(struct bench *bench, const char *field, const struct samples *samples)
{
    report_number(bench, field, samples_median(samples));
    if (samples->count > 1)
        json_object_set_new(section(bench->report, "spread"), field,
                            json_pack("{so so}", "min", figure(samples->values[0]), "max",
                                      figure(samples->values[samples->count - 1])));
    return samples_median(samples);
}

void report_target(struct bench *bench, const char *field, double at_most)
{
    const json_t *value = json_object_get(bench->report, field);
    json_t *limit = figure(at_most);
    const bool met = json_is_number(value) && json_number_value(value) <= json_number_value(limit);
    json_object_set_new(section(bench->report, "targets"), field,
                        json_pack("{so sb}", "at_most", limit, "met", met));
}

static void render_value(const json_t *value, int width, struct buffer *out)
{
    if (json_is_number(value))
        buffer_printf(out, "%*.*f", width, json_is_real(value) ? 2 : 0, json_number_value(value));
    else
        buffer_printf(out, "%*s", width, json_is_string(value) ? json_string_value(value) : "-");
}

static void render_row(const json_t *report, const char *field, struct buffer *out)
{
    const json_t *spread = json_object_get(json_object_get(report, "spread"), field);
    const json_t *target = json_object_get(json_object_get(report, "targets"), field);
    buffer_printf(out, "  %-32s ", field);
    render_value(json_object_get(report, field), 10, out);
    if (spread != NULL) {
        buffer_printf(out, "  (");
        render_value(json_object_get(spread, "min"), 0, out);
        buffer_printf(out, " to ");
        render_value(json_object_get(spread, "max"), 0, out);
        buffer_printf(out, ")");
    }
    if (target != NULL) {
        buffer_printf(out, "  target at most ");
        render_value(json_object_get(target, "at_most"), 0, out);
        buffer_printf(out, json_is_true(json_object_get(target, "met")) ? ": met" : ": MISSED");
    }
    buffer_printf(out, "\n");
}

void report_render(json_t *report, struct buffer *out)
{
    for (void *row = json_object_iter(report); row != NULL;
         row = json_object_iter_next(report, row))
        if (!json_is_object(json_object_iter_value(row)))
            render_row(report, json_object_iter_key(row), out);
}
