/* The state of one pass from a document to a struct conf, and how it reports. */
#pragma once

#include "conf/schema.h"

/* Where a field came from, so that a check across fields can point at it. */
struct conf_origin {
    const void *value;
    struct conf_position at;
};

struct conf_reader {
    struct conf *conf; /* has its `path` from the start */
    const char *path;  /* as the user wrote it */
    struct error *error;
    bool offline;            /* refuse host names */
    struct buffer key;       /* "logical_enbs[0].tacs" */
    struct conf_position at; /* of the value being read */
    VEC(struct conf_origin) origins;
};

/* Reads `node` into `value`, which is zeroed. */
bool conf_read(struct conf_reader *reader, const struct conf_field *field,
               const struct conf_node *node, void *value);

/* Reads one field of a section from `map`, or gives it its default. */
bool conf_read_field(struct conf_reader *reader, const struct conf_field *field,
                     const struct conf_node *map, void *section);

/* The node's text with no space around it; NULL, with the error set, unless it is one scalar. */
const char *conf_scalar(struct conf_reader *reader, const struct conf_node *node,
                        struct buffer *storage);

/* A single value stands for a list of one, and no value for an empty list. */
size_t conf_item_count(const struct conf_node *node);
const struct conf_node *conf_item(const struct conf_node *node, size_t index);

/* Fails at the value being read, naming its key. Returns false. */
bool conf_fail(struct conf_reader *reader, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Fails at a key of `map` that `section` lacks, and suggests the nearest that it has. */
bool conf_check_keys(struct conf_reader *reader, const struct conf_field *section,
                     const struct conf_node *map);

/* Where the field at this address was written, or else the section that leaves it out. */
struct conf_position conf_origin_of(const struct conf_reader *reader, const void *value);

/* The rules that span fields. Adds to the configuration's warnings. */
bool conf_check(struct conf_reader *reader);

/*
 * `path` made absolute from the folder of the file `anchor`, or from the current folder if that is
 * NULL. Returns NULL only where the current folder is gone.
 */
char *conf_absolute_path(const char *path, const char *anchor);

/* Whether `text` is printable UTF-8 that YAML gives back unchanged. */
bool conf_is_plain_text(const char *text);

/* For the types whose value is an allocated string. */
json_t *conf_write_string(const struct conf_field *field, const void *value);
void conf_release_string(const struct conf_field *field, void *value);

/* JSON on one line, which is also YAML. The caller frees it. */
char *conf_dump(const json_t *json);
