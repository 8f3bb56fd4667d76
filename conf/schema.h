/*
 * The schema: tables of fields, each with a type that reads, writes and frees its values. Parsing,
 * defaults, `show config`, the digest and the differences of a reload all walk these tables.
 */
#pragma once

#include "conf/conf.h"
#include "conf/document.h"

struct conf_field;
struct conf_reader;

struct conf_choice {
    const char *name;
    uint32_t value;
};

struct conf_type {
    /* Either `parse`, for a type that is always one scalar, or `read`. */
    bool (*parse)(struct conf_reader *reader, const struct conf_field *field, const char *text,
                  void *value);
    bool (*read)(struct conf_reader *reader, const struct conf_field *field,
                 const struct conf_node *node, void *value);
    /* NULL where the value is best left out. */
    json_t *(*write)(const struct conf_field *field, const void *value);
    /* May be NULL. Must accept a value that is zeroed or half read. */
    void (*release)(const struct conf_field *field, void *value);
};

enum conf_flag {
    CONF_REQUIRED = 1 << 0,
    CONF_RESTART = 1 << 1,  /* a reload leaves it as it is */
    CONF_PER_NODE = 1 << 2, /* the nodes of a cluster may differ in it */
    CONF_SWITCH = 1 << 3,   /* giving it sets the bool at `switch_offset` */
    CONF_SWITCHED = 1 << 4, /* it has a meaning only where that bool is set */
};

/* A table of fields ends with a NULL key. Offsets are from the start of the section's struct. */
struct conf_field {
    const char *key;
    const struct conf_type *type;
    size_t offset;
    size_t size;
    const char *fallback; /* the default, as it would be written */
    uint64_t min;         /* of a number, or of a list's length */
    uint64_t max;
    unsigned flags;
    size_t switch_offset;
    const struct conf_field *fields;   /* of a section */
    const struct conf_field *element;  /* of a list */
    const struct conf_choice *choices; /* ends with a NULL name */
};

/* The whole file: a section that fills a struct conf. */
extern const struct conf_field conf_schema;

/* The field of a section under `key`, or NULL. */
const struct conf_field *conf_field_find(const struct conf_field *section, const char *key);

/* structure.c */
extern const struct conf_type conf_section_type, conf_list_type;
/* quantity.c: unsigned integers of any width, but for the bool */
extern const struct conf_type conf_number_type, conf_percent_type, conf_duration_type,
    conf_size_type, conf_choice_type, conf_bool_type;
/* identity.c */
extern const struct conf_type conf_name_type, conf_plmn_type, conf_tacs_type, conf_macro_id_type,
    conf_enb_id_type, conf_cell_range_type, conf_public_key_type;
/* place.c */
extern const struct conf_type conf_address_type, conf_addresses_type, conf_prefix_type,
    conf_path_type;
