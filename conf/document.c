/* Builds the tree from libyaml's events, since its own loader has no bounds. */
#include "conf/document.h"

#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <yaml.h>

/* libyaml compares each %TAG directive with all before it. */
#define MAX_DIRECTIVES 16

/* How much a reader has to walk. An alias adds all of its anchor's. */
struct weight {
    size_t nodes;
    size_t octets;
};

struct anchor {
    const struct conf_node *node;
    struct weight weight;
};

struct builder {
    yaml_parser_t parser;
    struct conf_document *document;
    struct bytes text;
    const char *path;
    struct error *error;
    struct weight weight;
    VEC(struct anchor) anchors;
    json_t *anchor_indexes; /* by name */
};

#define FAIL(builder, at, ...) conf_error_at((builder)->error, (builder)->path, at, __VA_ARGS__)

bool conf_error_at(struct error *error, const char *path, struct conf_position at,
                   const char *format, ...)
{
    char cause[sizeof error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);

    /* The end of a long path says more than its start, and the cause must have room. */
    const size_t cut = strlen(path) > 160 ? strlen(path) - 160 : 0;
    error_set(error, "%s%s:%zu:%zu: %s", cut > 0 ? "..." : "", path + cut, at.line, at.column,
              cause);
    struct buffer printable = {0};
    text_append_printable(&printable, text_bytes(error->text));
    size_t size = MIN_OF(printable.size, sizeof error->text - 1);
    while ((printable.data[size] & 0xc0) == 0x80)
        size--;
    error_set(error, "%.*s", (int)size, buffer_text(&printable));
    buffer_free(&printable);
    return false;
}

static struct conf_position position_of(yaml_mark_t mark)
{
    return (struct conf_position){mark.line + 1, mark.column + 1};
}

static struct conf_position position_at(struct bytes text, size_t offset)
{
    struct conf_position at = {1, 1};
    for (size_t i = 0; i < MIN_OF(offset, text.size); i++) {
        if (text.data[i] == '\n')
            at = (struct conf_position){at.line + 1, 1};
        else if ((text.data[i] & 0xc0) != 0x80)
            at.column++;
    }
    return at;
}

/* What follows the spaces and dashes that give the line its depth. */
static uint8_t first_octet_of(struct bytes text, size_t line)
{
    size_t i = 0;
    for (size_t current = 1; i < text.size && current < line; i++)
        current += text.data[i] == '\n';
    while (i < text.size && (text.data[i] == ' ' || text.data[i] == '-'))
        i++;
    return i < text.size ? text.data[i] : 0;
}

static bool explain_syntax_error(struct builder *builder)
{
    const yaml_parser_t *parser = &builder->parser;
    const char *problem = parser->problem != NULL ? parser->problem : "out of memory";
    if (parser->error == YAML_READER_ERROR)
        return FAIL(builder, position_at(builder->text, parser->problem_offset),
                    "%s; save the file as plain text in UTF-8", problem);
    const struct conf_position at = position_of(parser->problem_mark);
    if (first_octet_of(builder->text, at.line) == '\t')
        return FAIL(builder, at, "a tab is used to indent; YAML allows only spaces there");
    if (first_octet_of(builder->text, at.line) == '`')
        return FAIL(builder, at, "a Markdown fence is not YAML; remove this line");
    if (parser->context == NULL)
        return FAIL(builder, at, "%s; check the indentation, and quote a value that holds \": \"",
                    problem);
    return FAIL(builder, at, "%s %s begun on line %zu; check the indentation, quotes and brackets",
                problem, parser->context, parser->context_mark.line + 1);
}

static bool next_event(struct builder *builder, yaml_event_t *event)
{
    return yaml_parser_parse(&builder->parser, event) == 1 || explain_syntax_error(builder);
}

static bool add_weight(struct builder *builder, struct weight weight, struct conf_position at)
{
    builder->weight.nodes += weight.nodes;
    builder->weight.octets += weight.octets;
    if (builder->weight.nodes <= CONF_MAX_NODES && builder->weight.octets <= CONF_MAX_FILE_SIZE)
        return true;
    return FAIL(builder, at,
                "with its aliases expanded, the file holds more than %d values or %u MiB; "
                "write ranges for long lists, and fewer aliases",
                CONF_MAX_NODES, CONF_MAX_FILE_SIZE >> 20);
}

static size_t key_index(const struct conf_node *map, const char *key)
{
    for (size_t i = 0; map->kind == CONF_NODE_MAP && i + 1 < map->children.count; i += 2)
        if (strcmp(map->children.items[i]->text, key) == 0)
            return i;
    return SIZE_MAX;
}

const struct conf_node *conf_node_get(const struct conf_node *map, const char *key)
{
    const size_t index = key_index(map, key);
    return index == SIZE_MAX ? NULL : map->children.items[index + 1];
}

static bool add_key(struct builder *builder, struct conf_node *map, const struct conf_node *key)
{
    if (key->kind != CONF_NODE_SCALAR)
        return FAIL(builder, key->at, "a key must be a word; write \"key: value\"");
    const size_t earlier = key_index(map, key->text);
    if (earlier != SIZE_MAX)
        return FAIL(builder, key->at, "duplicate key \"%.60s\", also on line %zu; keep one of them",
                    key->text, map->children.items[earlier]->at.line);
    if (map->children.count / 2 == CONF_MAX_KEYS)
        return FAIL(builder, key->at, "more than %d keys in one mapping; no section has so many",
                    CONF_MAX_KEYS);
    VEC_PUSH(map->children, key);
    return true;
}

/* A map's own keys win over merged ones, and earlier sources over later. */
static bool apply_merge_key(struct builder *builder, struct conf_node *map)
{
    const size_t index = key_index(map, "<<");
    if (index == SIZE_MAX)
        return true;
    const struct conf_node *value = map->children.items[index + 1];
    VEC_SWAP_OUT(map->children, index + 1);
    VEC_SWAP_OUT(map->children, index);

    const bool several = value->kind == CONF_NODE_LIST;
    for (size_t i = 0; i < (several ? value->children.count : 1); i++) {
        const struct conf_node *source = several ? value->children.items[i] : value;
        if (source->kind != CONF_NODE_MAP)
            return FAIL(builder, map->at, "\"<<\" merges only mappings; give it the alias of one");
        for (size_t k = 0; k + 1 < source->children.count; k += 2) {
            if (key_index(map, source->children.items[k]->text) != SIZE_MAX)
                continue;
            if (!add_key(builder, map, source->children.items[k]))
                return false;
            VEC_PUSH(map->children, source->children.items[k + 1]);
        }
    }
    return true;
}

static bool build_node(struct builder *builder, const yaml_event_t *event, size_t depth,
                       const struct conf_node **built);

static bool build_children(struct builder *builder, struct conf_node *parent, size_t depth)
{
    if (depth == CONF_MAX_DEPTH)
        return FAIL(builder, parent->at, "nested more than %d levels deep; no setting lies so deep",
                    CONF_MAX_DEPTH);
    for (;;) {
        yaml_event_t event;
        if (!next_event(builder, &event))
            return false;
        if (event.type == YAML_SEQUENCE_END_EVENT || event.type == YAML_MAPPING_END_EVENT)
            return apply_merge_key(builder, parent);
        const struct conf_node *child = NULL;
        const bool built = build_node(builder, &event, depth + 1, &child);
        yaml_event_delete(&event);
        if (!built || child == NULL)
            return false;
        if (parent->kind == CONF_NODE_LIST || parent->children.count % 2 == 1)
            VEC_PUSH(parent->children, child);
        else if (!add_key(builder, parent, child))
            return false;
    }
}

static bool build_scalar(struct builder *builder, const yaml_event_t *event, struct conf_node *node)
{
    const char *text = (const char *)event->data.scalar.value;
    const size_t length = event->data.scalar.length;
    if (strlen(text) != length)
        return FAIL(builder, node->at, "this value holds a NUL character; remove it");
    if (strstr(text, "\xef\xbf\xbd") != NULL)
        return FAIL(builder, node->at, "this value is not valid Unicode; save the file as UTF-8");
    const bool null = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                      (length == 0 || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0);
    node->kind = null ? CONF_NODE_NULL : CONF_NODE_SCALAR;
    node->text = memory_string(text);
    return add_weight(builder, (struct weight){0, length}, node->at);
}

static bool follow_alias(struct builder *builder, const yaml_event_t *event,
                         const struct conf_node **built)
{
    const char *name = (const char *)event->data.alias.anchor;
    const json_t *index = json_object_get(builder->anchor_indexes, name);
    if (index == NULL)
        return FAIL(builder, position_of(event->start_mark),
                    "alias *%.60s has no finished anchor above it; add one, or quote the value",
                    name);
    const struct anchor *anchor = &builder->anchors.items[json_integer_value(index)];
    *built = anchor->node;
    return add_weight(builder, anchor->weight, position_of(event->start_mark));
}

static void add_anchor(struct builder *builder, const yaml_char_t *name,
                       const struct conf_node *node, struct weight before)
{
    json_object_set_new(builder->anchor_indexes, (const char *)name,
                        json_integer((json_int_t)builder->anchors.count));
    const struct weight now = builder->weight;
    VEC_PUSH(builder->anchors,
             (struct anchor){node, {now.nodes - before.nodes, now.octets - before.octets}});
}

static bool build_node(struct builder *builder, const yaml_event_t *event, size_t depth,
                       const struct conf_node **built)
{
    if (event->type == YAML_ALIAS_EVENT)
        return follow_alias(builder, event, built);
    struct conf_node *node = memory_new(1, sizeof *node);
    VEC_PUSH(builder->document->nodes, node);
    *built = node;
    node->at = position_of(event->start_mark);
    node->kind = event->type == YAML_MAPPING_START_EVENT ? CONF_NODE_MAP : CONF_NODE_LIST;

    /* The events of scalars, lists and maps all begin with their anchor and their tag. */
    const char *tag = (const char *)event->data.scalar.tag;
    if (tag != NULL && strncmp(tag, "tag:yaml.org,", 13) != 0)
        return FAIL(builder, node->at, "unknown tag \"%.60s\"; remove it, or quote the value", tag);
    const struct weight before = builder->weight;
    if (!add_weight(builder, (struct weight){1, 0}, node->at))
        return false;
    if (event->type == YAML_SCALAR_EVENT ? !build_scalar(builder, event, node)
                                         : !build_children(builder, node, depth))
        return false;
    if (event->data.scalar.anchor != NULL)
        add_anchor(builder, event->data.scalar.anchor, node, before);
    return true;
}

/* Empty documents, as a stray "---" leaves, do not count. */
static bool build_root(struct builder *builder, const yaml_event_t *event)
{
    const struct conf_node *node = NULL;
    if (!build_node(builder, event, 0, &node) || node == NULL)
        return false;
    if (node->kind == CONF_NODE_NULL)
        return true;
    if (builder->document->root->kind != CONF_NODE_NULL)
        return FAIL(builder, node->at, "a second document begins here; remove the \"---\" above");
    builder->document->root = node;
    return true;
}

static bool build_stream(struct builder *builder)
{
    for (;;) {
        yaml_event_t event;
        if (!next_event(builder, &event))
            return false;
        if (event.type == YAML_STREAM_END_EVENT)
            return true;
        const bool framing = event.type == YAML_STREAM_START_EVENT ||
                             event.type == YAML_DOCUMENT_START_EVENT ||
                             event.type == YAML_DOCUMENT_END_EVENT;
        const bool built = framing || build_root(builder, &event);
        yaml_event_delete(&event);
        if (!built)
            return false;
    }
}

static bool check_directives(struct builder *builder)
{
    const struct bytes text = builder->text;
    size_t count = 0;
    for (size_t i = 0; i + 4 <= text.size; i++)
        if (text.data[i] == '%' && memcmp(text.data + i, "%TAG", 4) == 0 &&
            ++count > MAX_DIRECTIVES)
            return FAIL(builder, position_at(text, i), "too many %%TAG directives; remove them");
    return true;
}

bool conf_document_parse(struct conf_document *document, struct bytes text, const char *path,
                         struct error *error)
{
    static const struct conf_node empty = {.kind = CONF_NODE_NULL, .at = {1, 1}};
    *document = (struct conf_document){.root = &empty};
    struct builder builder = {.document = document, .text = text, .path = path, .error = error};
    if (yaml_parser_initialize(&builder.parser) != 1)
        return explain_syntax_error(&builder);
    yaml_parser_set_encoding(&builder.parser, YAML_UTF8_ENCODING);
    yaml_parser_set_input_string(&builder.parser, text.data, text.size);
    builder.anchor_indexes = json_object();
    const bool built = check_directives(&builder) && build_stream(&builder);
    json_decref(builder.anchor_indexes);
    VEC_FREE(builder.anchors);
    yaml_parser_delete(&builder.parser);
    return built;
}

void conf_document_free(struct conf_document *document)
{
    VEC_EACH (node, document->nodes) {
        free((char *)(*node)->text);
        VEC_FREE((*node)->children);
        free(*node);
    }
    VEC_FREE(document->nodes);
}
