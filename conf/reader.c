#include "conf/reader.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MAX_KEY_LENGTH 40

bool conf_fail(struct conf_reader *reader, const char *format, ...)
{
    char cause[sizeof reader->error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    return conf_error_at(reader->error, reader->path, reader->at, "%s%s%s",
                         buffer_text(&reader->key), reader->key.size > 0 ? ": " : "", cause);
}

const char *conf_scalar(struct conf_reader *reader, const struct conf_node *node,
                        struct buffer *storage)
{
    static const char *const mistakes[] = {
        [CONF_NODE_NULL] = "the value is missing; give one, or remove the key",
        [CONF_NODE_LIST] = "found a list; give a single value",
        [CONF_NODE_MAP] = "found keys; give a single value",
    };
    reader->at = node->at;
    if (node->kind != CONF_NODE_SCALAR) {
        conf_fail(reader, "%s", mistakes[node->kind]);
        return NULL;
    }
    const char *text = node->text + strspn(node->text, " \t\n");
    size_t length = strlen(text);
    while (length > 0 && strchr(" \t\n", text[length - 1]) != NULL)
        length--;
    storage->size = 0;
    buffer_append(storage, text, length);
    return buffer_text(storage);
}

bool conf_read(struct conf_reader *reader, const struct conf_field *field,
               const struct conf_node *node, void *value)
{
    reader->at = node->at;
    if (field->type->read != NULL)
        return field->type->read(reader, field, node, value);
    struct buffer storage = {0};
    const char *text = conf_scalar(reader, node, &storage);
    const bool parsed = text != NULL && field->type->parse(reader, field, text, value);
    buffer_free(&storage);
    return parsed;
}

size_t conf_item_count(const struct conf_node *node)
{
    return node->kind == CONF_NODE_LIST ? node->children.count : node->kind != CONF_NODE_NULL;
}

const struct conf_node *conf_item(const struct conf_node *node, size_t index)
{
    return node->kind == CONF_NODE_LIST ? node->children.items[index] : node;
}

/* A struct shares its address with its first member, which is the later and better match. */
struct conf_position conf_origin_of(const struct conf_reader *reader, const void *value)
{
    for (size_t i = reader->origins.count; i-- > 0;)
        if (reader->origins.items[i].value == value)
            return reader->origins.items[i].at;
    return (struct conf_position){1, 1};
}

const struct conf_field *conf_field_find(const struct conf_field *section, const char *key)
{
    for (const struct conf_field *field = section->fields; field->key != NULL; field++)
        if (strcmp(field->key, key) == 0)
            return field;
    return NULL;
}

/* Levenshtein's, blind to letter case. */
static size_t edit_distance(const char *typed, const char *known)
{
    const size_t length = strnlen(known, MAX_KEY_LENGTH);
    size_t row[MAX_KEY_LENGTH + 1];
    for (size_t k = 0; k <= length; k++)
        row[k] = k;
    for (size_t t = 0; typed[t] != '\0' && t < MAX_KEY_LENGTH; t++) {
        size_t diagonal = row[0]++;
        for (size_t k = 1; k <= length; k++) {
            const size_t changed = diagonal + (tolower((unsigned char)typed[t]) != known[k - 1]);
            diagonal = row[k];
            row[k] = MIN_OF(changed, MIN_OF(row[k], row[k - 1]) + 1);
        }
    }
    return row[length];
}

static const char *nearest_key(const struct conf_field *section, const char *typed)
{
    const char *nearest = NULL;
    size_t best = SIZE_MAX;
    for (const struct conf_field *field = section->fields; field->key != NULL; field++) {
        const size_t distance = edit_distance(typed, field->key);
        const bool begins_alike =
            strlen(typed) >= 3 &&
            strncasecmp(typed, field->key, MIN_OF(strlen(typed), strlen(field->key))) == 0;
        if (distance < best && (begins_alike || distance <= (strlen(field->key) + 4) / 4)) {
            best = distance;
            nearest = field->key;
        }
    }
    return nearest;
}

static void suggest(const struct conf_field *section, const char *typed, struct buffer *remedy)
{
    const char *nearest = nearest_key(section, typed);
    if (strchr(typed, ':') != NULL) {
        buffer_printf(remedy, "put a space after the colon");
    } else if (nearest != NULL) {
        buffer_printf(remedy, "did you mean \"%s\"?", nearest);
    } else {
        buffer_printf(remedy, "check its indentation; the keys here are");
        for (const struct conf_field *field = section->fields; field->key != NULL; field++)
            buffer_printf(remedy, "%s %s", field == section->fields ? "" : ",", field->key);
    }
}

bool conf_check_keys(struct conf_reader *reader, const struct conf_field *section,
                     const struct conf_node *map)
{
    for (size_t i = 0; i < map->children.count; i += 2) {
        const struct conf_node *key = map->children.items[i];
        if (conf_field_find(section, key->text) != NULL)
            continue;
        struct buffer remedy = {0};
        suggest(section, key->text, &remedy);
        conf_error_at(reader->error, reader->path, key->at, "unknown key \"%.60s\"%s%s; %s",
                      key->text, reader->key.size > 0 ? " in " : "", buffer_text(&reader->key),
                      buffer_text(&remedy));
        buffer_free(&remedy);
        return false;
    }
    return true;
}

bool conf_is_plain_text(const char *text)
{
    struct buffer printable = {0};
    text_append_printable(&printable, text_bytes(text));
    bool plain = bytes_equal(buffer_bytes(&printable), text_bytes(text));
    buffer_free(&printable);
    plain = plain && strstr(text, "\xc2\xa0") == NULL; /* see conf_decode() */
    /* U+FFFD stands for what could not be decoded, and YAML forbids U+FFFE and U+FFFF. */
    for (const char *at = strstr(text, "\xef\xbf"); plain && at != NULL;
         at = strstr(at + 1, "\xef\xbf"))
        plain = (unsigned char)at[2] < 0xbd;
    return plain;
}

json_t *conf_write_string(const struct conf_field *field, const void *value)
{
    (void)field;
    return json_string(*(char *const *)value);
}

void conf_release_string(const struct conf_field *field, void *value)
{
    (void)field;
    free(*(char **)value);
}
