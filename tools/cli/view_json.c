/* The views for programs: JSON on standard output, and JSON in memory. */
#include "base/memory.h"
#include "tools/cli/view.h"

#include <stdio.h>

#define DUMP_FLAGS (JSON_ENCODE_ANY | JSON_REAL_PRECISION(6))

struct json_view {
    struct view view;
    size_t members;
    bool in_list;
    size_t rows;
};

static void close_list(struct json_view *json)
{
    if (json->in_list)
        fputs(json->rows > 0 ? "\n  ]" : "]", stdout);
    json->in_list = false;
}

static void begin_member(struct json_view *json, const char *key)
{
    close_list(json);
    printf("%s\n  \"%s\": ", json->members++ > 0 ? "," : "{", key);
}

static void json_field(struct view *view, const char *key, json_t *value)
{
    begin_member((struct json_view *)view, key);
    json_dumpf(value, stdout, DUMP_FLAGS);
}

static void json_list(struct view *view, const struct view_list *list)
{
    struct json_view *json = (struct json_view *)view;
    begin_member(json, list->key);
    fputs("[", stdout);
    json->in_list = true;
    json->rows = 0;
}

static void json_row(struct view *view, json_t *row)
{
    struct json_view *json = (struct json_view *)view;
    char *text = json_dumps(row, DUMP_FLAGS);
    if (json->in_list && text != NULL && printer_passes(view->printer, text))
        printf("%s\n    %s", json->rows++ > 0 ? "," : "", text);
    free(text);
}

static void json_end(struct view *view, const char *error)
{
    struct json_view *json = (struct json_view *)view;
    if (error != NULL)
        view_give_field(view, "error", json_string(error));
    close_list(json);
    puts(json->members > 0 ? "\n}" : "{}");
    free(json);
}

struct view *view_json(struct printer *printer)
{
    struct json_view *json = memory_new(1, sizeof *json);
    json->view = (struct view){json_field, json_list, json_row, json_end, printer};
    return &json->view;
}

struct collector {
    struct view view;
    json_t *result;
    json_t *list;
};

static void collect_field(struct view *view, const char *key, json_t *value)
{
    struct collector *collector = (struct collector *)view;
    collector->list = NULL;
    json_object_set(collector->result, key, value);
}

static void collect_list(struct view *view, const struct view_list *list)
{
    struct collector *collector = (struct collector *)view;
    json_object_set_new(collector->result, list->key, json_array());
    collector->list = json_object_get(collector->result, list->key);
}

static void collect_row(struct view *view, json_t *row)
{
    json_array_append(((struct collector *)view)->list, row);
}

static void collect_end(struct view *view, const char *error)
{
    (void)error;
    free(view);
}

struct view *view_collect(json_t *result)
{
    struct collector *collector = memory_new(1, sizeof *collector);
    collector->view = (struct view){collect_field, collect_list, collect_row, collect_end, NULL};
    collector->result = result;
    return &collector->view;
}
