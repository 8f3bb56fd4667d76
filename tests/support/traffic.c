#include "tests/support/traffic.h"

#include "base/memory.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MAX_COLUMNS 16

struct row {
    char *cells[MAX_COLUMNS]; /* the first owns the line */
    struct bytes pdu;         /* allocated to size, so that a read past its end is caught */
};

struct traffic {
    struct row headings;
    VEC(struct row) rows;
};

static char *source_path(const char *folder, const char *file)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s/%s", test_source_root(), folder, file);
    return (char *)path.data;
}

char *traffic_path(const char *file)
{
    return source_path("../shared/traffic", file);
}

bool traffic_available(const char *name)
{
    char *path = traffic_path("s1ap.tsv");
    const bool available = access(path, R_OK) == 0;
    free(path);
    if (!available)
        test_skipped(name, "there is no ../shared/traffic beside the checkout");
    return available;
}

static struct row split_row(const char *line)
{
    struct row row = {0};
    char *rest = memory_string(line);
    rest[strcspn(rest, "\r\n")] = '\0';
    for (size_t i = 0; i < MAX_COLUMNS; i++)
        row.cells[i] = strsep(&rest, "\t");
    return row;
}

static void add_row(struct traffic *traffic, const char *line)
{
    VEC_PUSH(traffic->rows, split_row(line));
    const size_t row = traffic->rows.count - 1;
    const char *hex = traffic_text(traffic, row, "hex");
    struct buffer octets = {0};
    ck_assert_msg(buffer_parse_hex(&octets, hex, strlen(hex)), "row %zu is not hex", row);
    traffic->rows.items[row].pdu =
        (struct bytes){memory_copy(octets.data, octets.size), octets.size};
    buffer_free(&octets);
}

/* Frees `path`. */
static struct traffic *load(char *path)
{
    FILE *file = fopen(path, "re");
    ck_assert_msg(file != NULL, "cannot read %s", path);
    struct traffic *traffic = memory_new(1, sizeof(*traffic));
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, file) > 0) {
        if (line[0] == '#' || line[0] == '\n')
            continue;
        if (traffic->headings.cells[0] == NULL)
            traffic->headings = split_row(line);
        else
            add_row(traffic, line);
    }
    ck_assert_msg(traffic->rows.count > 0, "%s has no rows", path);
    free(line);
    fclose(file);
    free(path);
    return traffic;
}

struct traffic *traffic_open(const char *file)
{
    return load(traffic_path(file));
}

struct traffic *traffic_open_data(const char *file)
{
    return load(source_path("tests/data", file));
}

struct traffic *traffic_open_vectors(void)
{
    return traffic_open_data("vectors.tsv");
}

void traffic_close(struct traffic *traffic)
{
    VEC_EACH (row, traffic->rows) {
        free(row->cells[0]);
        free((void *)row->pdu.data);
    }
    VEC_FREE(traffic->rows);
    free(traffic->headings.cells[0]);
    free(traffic);
}

size_t traffic_rows(const struct traffic *traffic)
{
    return traffic->rows.count;
}

const char *traffic_text(const struct traffic *traffic, size_t row, const char *heading)
{
    char *const *cells = traffic->rows.items[row].cells;
    for (size_t i = 0; i < MAX_COLUMNS && traffic->headings.cells[i] != NULL; i++) {
        if (strcmp(traffic->headings.cells[i], heading) == 0 && cells[i] != NULL)
            return cells[i];
    }
    ck_abort_msg("row %zu has no column \"%s\"", row, heading);
    return "";
}

struct bytes traffic_pdu(const struct traffic *traffic, size_t row)
{
    return traffic->rows.items[row].pdu;
}

struct bytes traffic_vector(const struct traffic *vectors, const char *message, const char *words)
{
    for (size_t row = 0; row < vectors->rows.count; row++) {
        if (strcmp(traffic_text(vectors, row, "message"), message) == 0 &&
            strstr(traffic_text(vectors, row, "content"), words) != NULL)
            return traffic_pdu(vectors, row);
    }
    ck_abort_msg("there is no vector of %s with \"%s\"", message, words);
    return (struct bytes){0};
}
