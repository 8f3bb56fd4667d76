/*
 * The view for people: fields as a block of labels and values, lists as tables. A table holds its
 * first rows back to measure the columns, and then streams.
 */
#include "base/memory.h"
#include "tools/cli/format.h"

#include <stdio.h>
#include <string.h>

#define ROWS_MEASURED 500
#define MAX_COLUMNS 24
#define MAX_MEASURED_WIDTH 40 /* a longer value pushes its own row out, and no other */
#define GAP 2

struct column {
    struct label key;
    bool own_line;
    bool numeric;
    size_t width;
};

struct text_view {
    struct view view;
    json_t *fields; /* held back, to align their values */
    size_t sections;

    bool in_list;
    char *if_empty;
    struct column columns[MAX_COLUMNS];
    size_t column_count;
    json_t *rows; /* held back */
    size_t row_count;
    bool streaming;
    struct buffer scratch;
};

static void begin_section(struct text_view *text)
{
    if (text->sections++ > 0)
        printer_end_line(text->view.printer);
}

static const char *value_text(struct text_view *text, const char *key, json_t *value)
{
    text->scratch.size = 0;
    format_value(&text->scratch, key, value);
    return buffer_text(&text->scratch);
}

/* Inside an object the keys are names, such as a drop's reason, and stay as they are. */
static struct label label_at(const char *key, size_t depth)
{
    return depth == 0 ? format_label(key) : format_stem(key);
}

static void print_block(struct text_view *text, json_t *object, size_t depth)
{
    struct printer *printer = text->view.printer;
    const char *key;
    json_t *value;
    size_t width = 0;
    json_object_foreach(object, key, value)
    {
        if (!format_is_blank(value) && !json_is_object(value))
            width = MAX_OF(width, strlen(label_at(key, depth).text));
    }

    json_object_foreach(object, key, value)
    {
        if (format_is_blank(value))
            continue;
        const struct label label = label_at(key, depth);
        printer_pad(printer, depth * GAP);
        if (json_is_object(value)) {
            printer_put(printer, STYLE_BOLD, label.text);
            printer_end_line(printer);
            print_block(text, value, depth + 1);
            continue;
        }
        if (strcmp(key, "result") != 0) {
            printer_printf(printer, "%s:", label.text);
            printer_pad(printer, width - strlen(label.text) + GAP);
        }
        printer_put(printer, format_style(key, value), value_text(text, key, value));
        printer_end_line(printer);
    }
}

static void print_cell(struct text_view *text, const struct column *column, enum style style,
                       const char *value)
{
    const size_t slack = column->width - MIN_OF(column->width, printer_width(value));
    printer_pad(text->view.printer, column->numeric ? slack : 0);
    printer_put(text->view.printer, style, value);
    printer_pad(text->view.printer, (column->numeric ? 0 : slack) + GAP);
}

static void print_row(struct text_view *text, json_t *row)
{
    struct printer *printer = text->view.printer;
    for (size_t i = 0; i < text->column_count; i++) {
        const struct column *column = &text->columns[i];
        const char *key = column->key.text;
        json_t *value = json_object_get(row, key);
        if (!column->own_line) {
            print_cell(text, column, format_style(key, value), value_text(text, key, value));
        } else if (!format_is_blank(value)) {
            /* A filter takes or leaves the row whole, so its lines go as one. */
            printer->padding = 0;
            printer_printf(printer, "\n    %s: ", format_label(key).text);
            printer_put(printer, STYLE_PLAIN, value_text(text, key, value));
        }
    }
    printer_end_line(printer);
}

static void measure(struct text_view *text, struct column *column)
{
    const char *key = column->key.text;
    column->width = strlen(format_heading(key).text);
    for (size_t i = 0; i < json_array_size(text->rows); i++) {
        json_t *value = json_object_get(json_array_get(text->rows, i), key);
        const size_t width = printer_width(value_text(text, key, value));
        column->numeric |= json_is_number(value);
        column->width = MAX_OF(column->width, MIN_OF(width, MAX_MEASURED_WIDTH));
    }
}

static void print_held_rows(struct text_view *text)
{
    begin_section(text);
    for (size_t i = 0; i < text->column_count; i++) {
        struct column *column = &text->columns[i];
        if (column->own_line)
            continue;
        measure(text, column);
        print_cell(text, column, STYLE_BOLD, format_heading(column->key.text).text);
    }
    printer_end_line(text->view.printer);
    for (size_t i = 0; i < json_array_size(text->rows); i++)
        print_row(text, json_array_get(text->rows, i));
    json_array_clear(text->rows);
    text->streaming = true;
}

static void end_list(struct text_view *text, bool complete)
{
    if (json_array_size(text->rows) > 0) {
        print_held_rows(text);
    } else if (text->row_count == 0 && text->if_empty != NULL && complete) {
        begin_section(text);
        printer_put(text->view.printer, STYLE_PLAIN, text->if_empty);
        printer_end_line(text->view.printer);
    }
    free(text->if_empty);
    text->if_empty = NULL;
    text->in_list = text->streaming = false;
    text->row_count = text->column_count = 0;
}

static void end_fields(struct text_view *text)
{
    if (json_object_size(text->fields) == 0)
        return;
    begin_section(text);
    print_block(text, text->fields, 0);
    json_object_clear(text->fields);
}

static void text_field(struct view *view, const char *key, json_t *value)
{
    struct text_view *text = (struct text_view *)view;
    end_list(text, true);
    if (json_is_object(value))
        end_fields(text);
    json_object_set(text->fields, key, value);
    if (json_is_object(value))
        end_fields(text);
}

static void text_list(struct view *view, const struct view_list *list)
{
    struct text_view *text = (struct text_view *)view;
    end_list(text, true);
    end_fields(text);
    text->in_list = true;
    text->if_empty = list->if_empty != NULL ? memory_string(list->if_empty) : NULL;
    for (const char *at = list->columns;
         at != NULL && *at != '\0' && text->column_count < MAX_COLUMNS; at += strspn(at, " ")) {
        struct column *column = &text->columns[text->column_count++];
        *column = (struct column){.own_line = *at == '+'};
        at += column->own_line;
        const size_t length = strcspn(at, " ");
        snprintf(column->key.text, sizeof column->key.text, "%.*s", (int)length, at);
        at += length;
    }
}

static void text_row(struct view *view, json_t *row)
{
    struct text_view *text = (struct text_view *)view;
    if (!text->in_list)
        return;
    text->row_count++;
    if (text->column_count == 0) {
        begin_section(text);
        print_block(text, row, 0);
    } else if (text->streaming) {
        print_row(text, row);
    } else {
        json_array_append(text->rows, row);
        if (json_array_size(text->rows) == ROWS_MEASURED)
            print_held_rows(text);
    }
}

static void text_end(struct view *view, const char *error)
{
    struct text_view *text = (struct text_view *)view;
    end_list(text, error == NULL);
    end_fields(text);
    json_decref(text->fields);
    json_decref(text->rows);
    buffer_free(&text->scratch);
    free(text);
}

struct view *view_text(struct printer *printer)
{
    struct text_view *text = memory_new(1, sizeof *text);
    text->view = (struct view){text_field, text_list, text_row, text_end, printer};
    text->fields = json_object();
    text->rows = json_array();
    return &text->view;
}
