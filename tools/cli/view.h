/* Where the parts of a reply go as they arrive: to text, to JSON, or into memory. */
#pragma once

#include "control/reply.h"
#include "tools/cli/printer.h"

struct view_list {
    const char *key;
    const char *columns; /* these two as in reply_list() */
    const char *if_empty;
};

/* Values are borrowed. A view that expects no list has NULL for `list` and `row`. */
struct view {
    void (*field)(struct view *view, const char *key, json_t *value);
    void (*list)(struct view *view, const struct view_list *list);
    void (*row)(struct view *view, json_t *row);
    /* Writes what is left, and frees the view. `error` is NULL on success. */
    void (*end)(struct view *view, const char *error);
    struct printer *printer;
};

struct view *view_text(struct printer *printer);

/* One JSON document however the reply ends, with "error" where it failed. Filters pick rows. */
struct view *view_json(struct printer *printer);

/* Adds everything to the object `result`. */
struct view *view_collect(json_t *result);

/* The field "config" as the YAML that it came from. */
struct view *view_yaml(struct printer *printer);

/* Gives a field or a row, and drops the reference. */
static inline void view_give_field(struct view *view, const char *key, json_t *value)
{
    view->field(view, key, value);
    json_decref(value);
}

static inline void view_give_row(struct view *view, json_t *row)
{
    view->row(view, row);
    json_decref(row);
}

/* A member's value; "" and 0 where it has none. */
static inline const char *member_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "";
}

static inline uint64_t member_number(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}
