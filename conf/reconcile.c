/* What a reload changes. Both configurations are compared in the form of conf_to_json(). */
#include "conf/reader.h"

#include <string.h>

/* A list longer than this is summed up, not shown. */
#define MAX_SHOWN_SIZE 200

struct comparison {
    conf_changes *changes;
    struct buffer key;
    bool needs_restart;
};

static void note(struct comparison *comparison, const char *description)
{
    VEC_PUSH(*comparison->changes,
             (struct conf_change){memory_string(buffer_text(&comparison->key)),
                                  memory_string(description), comparison->needs_restart});
}

static size_t enter(struct comparison *comparison, const char *key)
{
    const size_t parent_size = comparison->key.size;
    buffer_printf(&comparison->key, "%s%s", parent_size > 0 ? "." : "", key);
    return parent_size;
}

/* As an operator would write it: no quotes, and no brackets around a list of one. */
static void append_value(struct buffer *out, const json_t *value)
{
    if (json_array_size(value) == 1)
        value = json_array_get(value, 0);
    if (json_is_string(value)) {
        buffer_printf(out, "%s", json_string_value(value));
        return;
    }
    char *text = conf_dump(value);
    if (json_is_array(value) && strlen(text) > MAX_SHOWN_SIZE)
        buffer_printf(out, "%zu entries", json_array_size(value));
    else
        for (const char *at = text; *at != '\0'; at++)
            buffer_append(out, at, *at != '"');
    free(text);
}

static void note_values(struct comparison *comparison, const json_t *old, const json_t *new)
{
    struct buffer description = {0};
    append_value(&description, old);
    buffer_printf(&description, " -> ");
    append_value(&description, new);
    note(comparison, buffer_text(&description));
    buffer_free(&description);
}

static void compare(struct comparison *comparison, const struct conf_field *field, json_t *old,
                    json_t *new);

static const char *name_at(const json_t *list, size_t index)
{
    return json_string_value(json_object_get(json_array_get(list, index), "name"));
}

/* The list's length where it has no entry of that name. */
static size_t index_of(const json_t *list, const char *name)
{
    size_t index = 0;
    while (index < json_array_size(list) && strcmp(name_at(list, index), name) != 0)
        index++;
    return index;
}

/* Entries are known by their names, not by their places. */
static void compare_entries(struct comparison *comparison, const struct conf_field *entry,
                            json_t *old, json_t *new)
{
    bool reordered = false;
    size_t previous = 0;
    for (size_t i = 0; i < json_array_size(old); i++) {
        const size_t index = index_of(new, name_at(old, i));
        const size_t parent_size = enter(comparison, name_at(old, i));
        compare(comparison, entry, json_array_get(old, i), json_array_get(new, index));
        comparison->key.size = parent_size;
        if (index < json_array_size(new)) {
            reordered |= index < previous;
            previous = index;
        }
    }
    for (size_t i = 0; i < json_array_size(new); i++) {
        const size_t parent_size = enter(comparison, name_at(new, i));
        if (index_of(old, name_at(new, i)) == json_array_size(old))
            note(comparison, "added");
        comparison->key.size = parent_size;
    }
    if (reordered)
        note(comparison, "reordered");
}

/* Also puts back into `new` what cannot change without a restart. */
static void compare_fields(struct comparison *comparison, const struct conf_field *section,
                           json_t *old, json_t *new)
{
    const bool inherited = comparison->needs_restart;
    for (const struct conf_field *field = section->fields; field->key != NULL; field++) {
        json_t *running = json_object_get(old, field->key);
        json_t *wanted = json_object_get(new, field->key);
        const bool fixed = (field->flags & CONF_RESTART) != 0;
        const size_t parent_size = enter(comparison, field->key);
        comparison->needs_restart = inherited || fixed;
        /* The field that switches these on or off speaks for them. */
        if ((field->flags & CONF_SWITCHED) == 0 || (running != NULL && wanted != NULL))
            compare(comparison, field, running, wanted);
        comparison->key.size = parent_size;
        if (fixed && running != NULL)
            json_object_set(new, field->key, running);
        else if (fixed)
            json_object_del(new, field->key);
    }
    comparison->needs_restart = inherited;
}

static void compare(struct comparison *comparison, const struct conf_field *field, json_t *old,
                    json_t *new)
{
    if (old == new || json_equal(old, new))
        return;
    if (old == NULL || new == NULL)
        note(comparison, old == NULL ? "added" : "removed");
    else if (field->fields != NULL)
        compare_fields(comparison, field, old, new);
    else if (field->element != NULL && field->element->fields != NULL &&
             conf_field_find(field->element, "name") != NULL)
        compare_entries(comparison, field->element, old, new);
    else
        note_values(comparison, old, new);
}

/* Gives `conf` these settings. It keeps its warnings, which point into the operator's file. */
static bool adopt(struct conf *conf, const json_t *settings)
{
    struct error ignored;
    char *text = conf_dump(settings);
    struct conf *parsed = conf_parse_offline(text_bytes(text), conf->path, &ignored);
    free(text);
    if (parsed == NULL)
        return false;
    struct conf replaced = *conf;
    replaced.warnings = parsed->warnings;
    parsed->warnings = conf->warnings;
    *conf = *parsed;
    *parsed = replaced;
    conf_free(parsed);
    return true;
}

void conf_reconcile(const struct conf *running, struct conf *next, conf_changes *changes)
{
    const size_t first = changes->count;
    struct comparison comparison = {.changes = changes};
    json_t *old = conf_to_json(running);
    json_t *new = conf_to_json(next);
    compare(&comparison, &conf_schema, old, new);

    bool held_back = false;
    for (size_t i = first; i < changes->count; i++)
        held_back |= changes->items[i].needs_restart;
    /* The rest may be valid only with what was held back, as when two listeners swap ports. */
    if (held_back && !adopt(next, new)) {
        adopt(next, old);
        for (size_t i = first; i < changes->count; i++)
            changes->items[i].needs_restart = true;
    }
    json_decref(new);
    json_decref(old);
    buffer_free(&comparison.key);
}

void conf_changes_free(conf_changes *changes)
{
    VEC_EACH (change, *changes) {
        free(change->key);
        free(change->description);
    }
    VEC_FREE(*changes);
}
