/* The two types that hold others: a section of keys, and a list. */
#include "conf/reader.h"

#include <inttypes.h>
#include <string.h>

/* Every VEC has this layout. It is copied in and out, so that no two types alias. */
typedef VEC(char) any_vec;

static bool *switch_of(const struct conf_field *field, const void *section)
{
    return (bool *)((const char *)section + field->switch_offset);
}

static bool read_absent(struct conf_reader *reader, const struct conf_field *field,
                        struct conf_position at, void *value)
{
    const struct conf_node stand_in = {
        .kind = field->fallback != NULL ? CONF_NODE_SCALAR : CONF_NODE_NULL,
        .text = field->fallback,
        .at = at,
    };
    const bool has_defaults = field->fields != NULL && (field->flags & CONF_SWITCH) == 0;
    return (field->fallback == NULL && !has_defaults) || conf_read(reader, field, &stand_in, value);
}

bool conf_read_field(struct conf_reader *reader, const struct conf_field *field,
                     const struct conf_node *map, void *section)
{
    void *value = (char *)section + field->offset;
    const struct conf_node *node = conf_node_get(map, field->key);
    const bool empty = node == NULL || conf_item_count(node) == 0;
    const struct conf_position at = node != NULL ? node->at : map->at;
    reader->at = at;
    if (node == NULL && (field->flags & CONF_REQUIRED) != 0)
        return conf_fail(reader, "\"%s\" is missing; add it", field->key);
    VEC_PUSH(reader->origins, (struct conf_origin){value, at});

    const size_t parent_size = reader->key.size;
    buffer_printf(&reader->key, "%s%s", parent_size > 0 ? "." : "", field->key);
    if ((field->flags & CONF_SWITCH) != 0) {
        *switch_of(field, section) = !empty;
        node = empty ? NULL : node;
    }
    if ((field->flags & CONF_SWITCHED) != 0 && !empty && !*switch_of(field, section))
        return conf_fail(reader, "has no effect without an \"address\" beside it; add one");
    const bool read = node != NULL ? conf_read(reader, field, node, value)
                                   : read_absent(reader, field, at, value);
    reader->key.size = parent_size;
    return read;
}

static bool read_section(struct conf_reader *reader, const struct conf_field *section,
                         const struct conf_node *node, void *value)
{
    if (node->kind == CONF_NODE_SCALAR || node->kind == CONF_NODE_LIST)
        return conf_fail(reader, "found %s; write keys here, such as \"%s: ...\"",
                         node->kind == CONF_NODE_LIST ? "a list" : "a single value",
                         section->fields[0].key);
    if (!conf_check_keys(reader, section, node))
        return false;
    for (const struct conf_field *field = section->fields; field->key != NULL; field++)
        if (!conf_read_field(reader, field, node, value))
            return false;
    return true;
}

static json_t *write_section(const struct conf_field *section, const void *value)
{
    json_t *object = json_object();
    for (const struct conf_field *field = section->fields; field->key != NULL; field++) {
        if ((field->flags & (CONF_SWITCH | CONF_SWITCHED)) != 0 && !*switch_of(field, value))
            continue;
        json_t *written = field->type->write(field, (const char *)value + field->offset);
        if (written != NULL)
            json_object_set_new(object, field->key, written);
    }
    return object;
}

static void release_section(const struct conf_field *section, void *value)
{
    for (const struct conf_field *field = section->fields; field->key != NULL; field++)
        if (field->type->release != NULL)
            field->type->release(field, (char *)value + field->offset);
}

const struct conf_type conf_section_type = {
    .read = read_section, .write = write_section, .release = release_section};

static any_vec vec_at(const void *value)
{
    any_vec vec;
    memcpy(&vec, value, sizeof vec);
    return vec;
}

static bool read_list(struct conf_reader *reader, const struct conf_field *list,
                      const struct conf_node *node, void *value)
{
    const size_t count = conf_item_count(node);
    if (count < list->min)
        return conf_fail(reader, "the list is empty; give at least one entry");
    if (count > list->max)
        return conf_fail(reader, "the list has %zu entries; give at most %" PRIu64, count,
                         list->max);
    if (count == 0)
        return true;
    const any_vec vec = {memory_new(count, list->element->size), count, count};
    memcpy(value, &vec, sizeof vec);

    const size_t parent_size = reader->key.size;
    for (size_t i = 0; i < count; i++) {
        if (node->kind == CONF_NODE_LIST)
            buffer_printf(&reader->key, "[%zu]", i);
        if (!conf_read(reader, list->element, conf_item(node, i),
                       vec.items + i * list->element->size))
            return false;
        reader->key.size = parent_size;
    }
    return true;
}

static json_t *write_list(const struct conf_field *list, const void *value)
{
    const any_vec vec = vec_at(value);
    const struct conf_field *element = list->element;
    json_t *array = json_array();
    for (size_t i = 0; i < vec.count; i++)
        json_array_append_new(array, element->type->write(element, vec.items + i * element->size));
    return array;
}

static void release_list(const struct conf_field *list, void *value)
{
    const any_vec vec = vec_at(value);
    const struct conf_field *element = list->element;
    for (size_t i = 0; element->type->release != NULL && i < vec.count; i++)
        element->type->release(element, vec.items + i * element->size);
    free(vec.items);
}

const struct conf_type conf_list_type = {
    .read = read_list, .write = write_list, .release = release_list};
