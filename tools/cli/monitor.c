/* "monitor": a few "show" commands once a second, with counters turned into rates. */
#include "base/clock.h"
#include "tools/cli/exchange.h"
#include "tools/cli/format.h"
#include "tools/cli/interrupt.h"
#include "tools/cli/screen.h"

#include <langinfo.h>
#include <stdio.h>
#include <string.h>

#define INTERVAL_MS 1000
#define FIRST_INTERVAL_MS 250 /* so that the screen fills at once */
#define HISTORY 120
#define GRAPH_COLUMN 24
#define FIXED_ROWS 10 /* above the tables */

static const struct series {
    const char *key;
    const char *label;
    const char *group;   /* in "show counters" */
    const char *counter; /* NULL: the group's sum */
} all_series[] = {
    {"from_cell_per_s", "From cells", "totals", "from_cell"},
    {"to_mme_per_s", "To MMEs", "totals", "to_mme"},
    {"from_mme_per_s", "From MMEs", "totals", "from_mme"},
    {"to_cell_per_s", "To cells", "totals", "to_cell"},
    {"new_ues_per_s", "New UEs", "events", "new_ues"},
    {"drops_per_s", "Drops", "drops", NULL},
};

#define SERIES_COUNT COUNT_OF(all_series)

static const struct table {
    const char *command;
    struct view_list list;
} tables[] = {
    {"show mmes",
     {"mmes", "name logical_enb state ues drained overload_percent throttled_cells queued_bytes",
      NULL}},
    {"show workers", {"workers", "worker state restarts cells ues backlog shedding_steps", NULL}},
    {"show alarms", {"alarms", "severity alarm subject age_s", NULL}},
};

struct monitor {
    struct screen screen;
    uint64_t counted_ms; /* 0: `totals` is not known */
    uint64_t totals[SERIES_COUNT];
    uint64_t rates[SERIES_COUNT][HISTORY]; /* rings */
    size_t samples;
};

static uint64_t total_of(const struct series *series, json_t *counters)
{
    const char *key;
    json_t *value;
    uint64_t total = 0;
    json_object_foreach(json_object_get(counters, series->group), key, value)
    {
        if (series->counter == NULL || strcmp(key, series->counter) == 0)
            total += (uint64_t)json_integer_value(value);
    }
    return total;
}

static json_t *update_rates(struct monitor *monitor, json_t *counters)
{
    const uint64_t now_ms = clock_monotonic_ms();
    const uint64_t elapsed_ms = MAX_OF(now_ms - monitor->counted_ms, 1);
    const bool known = json_object_size(counters) > 0;
    json_t *rates = json_object();
    for (size_t i = 0; i < SERIES_COUNT; i++) {
        const uint64_t total = total_of(&all_series[i], counters);
        /* A total that fell was cleared, or is a new manager's. */
        const uint64_t rise = total >= monitor->totals[i] ? total - monitor->totals[i] : total;
        const uint64_t rate =
            monitor->counted_ms != 0 ? (rise * 1000 + elapsed_ms / 2) / elapsed_ms : 0;
        monitor->totals[i] = total;
        monitor->rates[i][monitor->samples % HISTORY] = rate;
        json_object_set_new(rates, all_series[i].key, json_integer((json_int_t)rate));
    }
    monitor->counted_ms = known ? now_ms : 0;
    monitor->samples++;
    return rates;
}

/* A standby answers only some of these; what it does not is left empty. */
static enum reply_status take_sample(const struct cli *cli, struct monitor *monitor, json_t *sample,
                                     struct error *error)
{
    json_t *result;
    struct error ignored;
    const enum reply_status status = exchange_collect(cli, "show status", &result, error);
    json_object_set_new(sample, "unix_ms", json_integer((json_int_t)clock_unix_ms()));
    json_object_set_new(sample, "status", result);
    result = NULL;
    if (status == REPLY_OK)
        exchange_collect(cli, "show counters", &result, &ignored);
    json_object_set_new(sample, "rates", update_rates(monitor, result));
    json_decref(result);
    for (size_t i = 0; status == REPLY_OK && i < COUNT_OF(tables); i++) {
        exchange_collect(cli, tables[i].command, &result, &ignored);
        json_object_update_new(sample, result);
    }
    return status;
}

static void print_graph(struct printer *printer, const struct monitor *monitor, size_t series,
                        size_t width)
{
    static const char *const blocks[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const marks[] = {"_", ".", ":", "-", "=", "+", "*", "#"};
    const char *const *bars = strcmp(nl_langinfo(CODESET), "UTF-8") == 0 ? blocks : marks;
    const size_t first = monitor->samples - MIN_OF(monitor->samples - 1, MIN_OF(width, HISTORY));
    uint64_t peak = 1;
    for (size_t i = first; i < monitor->samples; i++)
        peak = MAX_OF(peak, monitor->rates[series][i % HISTORY]);
    printer_printf(printer, "%-11s %8ju/s  ", all_series[series].label,
                   (uintmax_t)monitor->rates[series][(monitor->samples - 1) % HISTORY]);
    for (size_t i = first; i < monitor->samples; i++) {
        const uint64_t rate = monitor->rates[series][i % HISTORY];
        const size_t top = COUNT_OF(blocks) - 1;
        printer_put(printer, STYLE_PLAIN, bars[(rate * top + peak - 1) / peak]);
    }
    printer_end_line(printer);
}

static void print_header(struct printer *printer, json_t *status, bool has_keys)
{
    json_t *state = json_object_get(status, "state");
    struct buffer uptime = {0};
    format_value(&uptime, "uptime_s", json_object_get(status, "uptime_s"));
    printer_put(printer, STYLE_BOLD, "henbgw ");
    printer_put(printer, format_style("state", state), member_text(status, "state"));
    printer_printf(printer, ", up %s%s\n", buffer_text(&uptime), has_keys ? "  (q quits)" : "");
    printer_printf(
        printer, "Cells %ju   UEs %ju   MMEs up %ju/%ju   Overloaded %ju   Alarms %ju\n",
        (uintmax_t)member_number(status, "cells"), (uintmax_t)member_number(status, "ues"),
        (uintmax_t)member_number(status, "mmes_up"), (uintmax_t)member_number(status, "mmes"),
        (uintmax_t)member_number(status, "mmes_overloaded"),
        (uintmax_t)member_number(status, "alarms"));
    printer_end_line(printer);
    buffer_free(&uptime);
}

static bool is_healthy(json_t *row)
{
    return format_style("state", json_object_get(row, "state")) == STYLE_GOOD &&
           member_number(row, "overload_percent") == 0 && member_number(row, "shedding_steps") == 0;
}

/* The most rows that any table may have, so that all of them fit. */
static size_t rows_per_table(const json_t *sample, size_t room)
{
    for (size_t limit = 1;; limit++) {
        size_t needed = 0, longest = 0;
        for (size_t i = 0; i < COUNT_OF(tables); i++) {
            const size_t count = json_array_size(json_object_get(sample, tables[i].list.key));
            needed += count == 0 ? 0 : 2 + MIN_OF(count, limit + 1) + (count > limit + 1);
            longest = MAX_OF(longest, count);
        }
        if (needed > room || limit >= longest)
            return limit;
    }
}

/* Where not all rows fit, those in trouble come first. */
static void print_table(struct printer *printer, const struct view_list *list, json_t *rows,
                        size_t limit)
{
    const size_t count = json_array_size(rows);
    if (count == 0)
        return;
    printer_end_line(printer);
    struct view *view = view_text(printer);
    view->list(view, list);
    size_t shown = 0;
    for (size_t i = 0; i < 2 * count && shown < limit; i++) {
        json_t *row = json_array_get(rows, i % count);
        if (count <= limit ? i < count : is_healthy(row) == (i >= count)) {
            view->row(view, row);
            shown++;
        }
    }
    view->end(view, NULL);
    if (shown < count) {
        printer_printf(printer, "and %zu more", count - shown);
        printer_end_line(printer);
    }
}

static void print_frame(struct printer *printer, const struct monitor *monitor, json_t *sample)
{
    const struct screen_size size = screen_size(&monitor->screen);
    print_header(printer, json_object_get(sample, "status"), monitor->screen.has_keys);
    for (size_t i = 0; i < SERIES_COUNT; i++)
        print_graph(printer, monitor, i, size.columns - MIN_OF(size.columns, GRAPH_COLUMN));
    const size_t limit = rows_per_table(sample, size.rows - MIN_OF(size.rows, FIXED_ROWS - 1));
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        print_table(printer, &tables[i].list, json_object_get(sample, tables[i].list.key), limit);
}

static void draw(const struct cli *cli, const struct monitor *monitor, json_t *sample,
                 const char *trouble)
{
    struct buffer lines = {0};
    struct printer printer = {.colour = cli->colour, .capture = &lines};
    if (trouble != NULL) {
        text_append_printable(&lines, text_bytes(trouble));
        buffer_printf(&lines, "\nTrying again; q quits.\n");
    } else {
        print_frame(&printer, monitor, sample);
    }
    screen_draw(&monitor->screen, buffer_text(&lines));
    printer_free(&printer);
    buffer_free(&lines);
}

/* On a screen it outlasts a restart of the manager; a script hears of that. */
static enum reply_status run(struct cli *cli, struct monitor *monitor, uint64_t count,
                             struct view *view, struct error *error)
{
    uint64_t due_ms = clock_monotonic_ms() + FIRST_INTERVAL_MS;
    for (; count > 0 && !ferror(stdout) && screen_wait(&monitor->screen, due_ms); count--) {
        json_t *sample = json_object();
        due_ms = clock_monotonic_ms() + INTERVAL_MS;
        const enum reply_status status = take_sample(cli, monitor, sample, error);
        const bool stop = interrupt_count() > 0 || (status != REPLY_OK && !monitor->screen.active);
        if (!stop && cli->json)
            view->row(view, sample);
        else if (!stop)
            draw(cli, monitor, sample, status != REPLY_OK ? error->text : NULL);
        fflush(stdout);
        json_decref(sample);
        if (stop)
            return interrupt_count() > 0 ? REPLY_OK : status;
    }
    return REPLY_OK;
}

enum reply_status cli_monitor(struct cli *cli, const struct command *command, struct view *view,
                              struct error *error)
{
    if (view->printer->filter_count > 0) {
        error_set(error, "the monitor takes no filter");
        return REPLY_USAGE;
    }
    struct monitor monitor = {0};
    json_t *baseline = json_object();
    interrupt_catch(INTERRUPT_RESUMES_CALLS);
    enum reply_status status = take_sample(cli, &monitor, baseline, error);
    json_decref(baseline);
    if (status != REPLY_OK)
        return status;
    view->list(view, &(struct view_list){.key = "samples"});
    screen_open(&monitor.screen, !cli->json);
    status = run(cli, &monitor, command_number(command, "COUNT", UINT64_MAX), view, error);
    screen_close(&monitor.screen);
    return status;
}
