/* From a file to a configuration, and from a configuration back to text. */
#include "conf/reader.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* Stops one octet past the limit, which conf_decode() then refuses. */
static bool read_file(const char *path, struct buffer *content, struct error *error)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL)
        return error_set(error, "%s: cannot open the configuration: %s", path, strerror(errno));
    const size_t chunk = 65536;
    size_t got = chunk;
    while (got == chunk && content->size <= CONF_MAX_FILE_SIZE) {
        got = fread(buffer_reserve(content, chunk), 1, chunk, file);
        content->size += got;
    }
    const bool read = ferror(file) == 0 || error_set(error, "%s: cannot read the configuration: %s",
                                                     path, strerror(errno));
    fclose(file);
    return read;
}

static bool reader_open(struct conf_reader *reader, const char *path, struct error *error)
{
    *reader = (struct conf_reader){.path = path, .error = error};
    reader->conf = memory_new(1, sizeof *reader->conf);
    reader->conf->path = conf_absolute_path(path, NULL);
    return reader->conf->path != NULL ||
           error_set(error, "%s: the current folder is gone; give an absolute path", path);
}

static void reader_close(struct conf_reader *reader)
{
    conf_free(reader->conf);
    buffer_free(&reader->key);
    VEC_FREE(reader->origins);
}

static int append_dump(const char *text, size_t size, void *buffer)
{
    buffer_append(buffer, text, size);
    return 0;
}

char *conf_dump(const json_t *json)
{
    struct buffer text = {0};
    json_dump_callback(json, append_dump, &text, JSON_ENCODE_ANY);
    buffer_text(&text);
    return (char *)text.data;
}

static struct conf *parse(struct bytes file, const char *path, bool offline, struct error *error)
{
    struct conf_reader reader;
    struct buffer text = {0};
    struct conf_document document = {0};
    struct conf *conf = NULL;
    const bool opened = reader_open(&reader, path, error);
    reader.offline = offline;
    if (opened && conf_decode(file, path, &text, error) &&
        conf_document_parse(&document, buffer_bytes(&text), path, error) &&
        conf_read(&reader, &conf_schema, document.root, reader.conf) && conf_check(&reader)) {
        conf = reader.conf;
        reader.conf = NULL;
        json_t *json = conf_to_json(conf);
        conf->resolved = conf_dump(json);
        json_decref(json);
    }
    conf_document_free(&document);
    buffer_free(&text);
    reader_close(&reader);
    return conf;
}

struct conf *conf_parse(struct bytes text, const char *path, struct error *error)
{
    return parse(text, path, false, error);
}

struct conf *conf_parse_offline(struct bytes text, const char *path, struct error *error)
{
    return parse(text, path, true, error);
}

struct conf *conf_load(const char *path, struct error *error)
{
    struct buffer file = {0};
    struct conf *conf =
        read_file(path, &file, error) ? conf_parse(buffer_bytes(&file), path, error) : NULL;
    buffer_free(&file);
    return conf;
}

void conf_free(struct conf *conf)
{
    if (conf == NULL)
        return;
    conf_schema.type->release(&conf_schema, conf);
    VEC_EACH (warning, conf->warnings)
        free(*warning);
    VEC_FREE(conf->warnings);
    free(conf->path);
    free(conf->resolved);
    free(conf);
}

/*
 * For a file that is not YAML just now: the one line that sets `run_dir`, or nothing where no line
 * does. False where the key shares its line with others, since no guess should pick a gateway.
 */
static bool salvage_run_dir(const char *text, struct bytes *line)
{
    *line = text_bytes("");
    for (const char *at = text; *at != '\0'; at += *at == '\n') {
        const char *start = at + strspn(at, " \t");
        at = strchrnul(start, '\n');
        const char *key = memmem(start, strcspn(start, "#\n"), "run_dir", strlen("run_dir"));
        if (key != NULL) {
            *line = (struct bytes){(const uint8_t *)start, (size_t)(at - start)};
            return key == start;
        }
    }
    return true;
}

static bool parse_for_run_dir(struct conf_document *document, struct buffer *text, const char *path,
                              struct error *error)
{
    if (conf_document_parse(document, buffer_bytes(text), path, error))
        return true;
    conf_document_free(document);
    struct bytes line;
    struct error ignored;
    return salvage_run_dir(buffer_text(text), &line) &&
           conf_document_parse(document, line, path, &ignored);
}

char *conf_load_run_dir(const char *path, struct error *error)
{
    struct conf_reader reader;
    struct buffer file = {0};
    struct buffer text = {0};
    struct conf_document document = {0};
    const bool found = reader_open(&reader, path, error) && read_file(path, &file, error) &&
                       conf_decode(buffer_bytes(&file), path, &text, error) &&
                       parse_for_run_dir(&document, &text, path, error) &&
                       conf_read_field(&reader, conf_field_find(&conf_schema, "run_dir"),
                                       document.root, reader.conf);
    char *run_dir = found ? memory_string(reader.conf->run_dir) : NULL;
    conf_document_free(&document);
    buffer_free(&text);
    buffer_free(&file);
    reader_close(&reader);
    return run_dir;
}

json_t *conf_to_json(const struct conf *conf)
{
    return conf_schema.type->write(&conf_schema, conf);
}

uint64_t conf_digest(const struct conf *conf)
{
    json_t *json = conf_to_json(conf);
    for (const struct conf_field *field = conf_schema.fields; field->key != NULL; field++)
        if ((field->flags & CONF_PER_NODE) != 0)
            json_object_del(json, field->key);
    char *text = conf_dump(json);
    const uint64_t digest = bytes_digest(text_bytes(text));
    free(text);
    json_decref(json);
    return digest;
}
