/* A YAML file as a tree of text, within bounds. It knows nothing of the settings. */
#pragma once

#include "base/memory.h"
#include "base/text.h"

#define CONF_MAX_FILE_SIZE (16U << 20)
#define CONF_MAX_DEPTH 16
#define CONF_MAX_NODES 500000 /* with aliases expanded */
#define CONF_MAX_KEYS 256     /* of one mapping */

/* Counted from 1. */
struct conf_position {
    size_t line;
    size_t column;
};

enum conf_node_kind {
    CONF_NODE_NULL,
    CONF_NODE_SCALAR,
    CONF_NODE_LIST,
    CONF_NODE_MAP,
};

/* An alias is the very node of its anchor, and merge keys (<<) are already applied. */
struct conf_node {
    enum conf_node_kind kind;
    struct conf_position at;
    const char *text;                       /* of a scalar, as written: 001 stays 001 */
    VEC(const struct conf_node *) children; /* of a map: key, value, key, value */
};

struct conf_document {
    const struct conf_node *root;
    VEC(struct conf_node *) nodes;
};

/* Sets `error` to "PATH:LINE:COLUMN: message", made printable. Returns false. */
bool conf_error_at(struct error *error, const char *path, struct conf_position at,
                   const char *format, ...) __attribute__((format(printf, 4, 5)));

/*
 * Gives UTF-8, UTF-16 or UTF-32 text, with or without a byte-order mark, as UTF-8 with LF for line
 * ends and plain spaces for no-break ones between words. What cannot be decoded becomes U+FFFD,
 * which does no harm in a comment.
 */
bool conf_decode(struct bytes file, const char *path, struct buffer *text, struct error *error);

/* `text` is from conf_decode(). Free the document whether or not this succeeds. */
bool conf_document_parse(struct conf_document *document, struct bytes text, const char *path,
                         struct error *error);
void conf_document_free(struct conf_document *document);

/* The value under `key`; NULL if there is none, or if `map` is no map. */
const struct conf_node *conf_node_get(const struct conf_node *map, const char *key);
