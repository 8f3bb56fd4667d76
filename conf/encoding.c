/* From a file as editors save it to the one form that the YAML parser is given. */
#include "conf/document.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>

struct encoding {
    const char *name;
    size_t unit;
    const char *mark;
    size_t mark_size;
    const char *zeros; /* which of the first octets are zero where there is no mark */
};

/* In the order of YAML 1.2 clause 5.2, which also tells them apart without a mark. */
static const struct encoding encodings[] = {
    {"UTF-32BE", 4, "\0\0\xfe\xff", 4, "000x"}, {"UTF-32LE", 4, "\xff\xfe\0\0", 4, "x000"},
    {"UTF-16BE", 2, "\xfe\xff", 2, "0x"},       {"UTF-16LE", 2, "\xff\xfe", 2, "x0"},
    {"UTF-8", 1, "\xef\xbb\xbf", 3, ""},
};

static bool starts_with(struct bytes file, const char *prefix, size_t size)
{
    return file.size >= size && memcmp(file.data, prefix, size) == 0;
}

static bool has_zeros(struct bytes file, const char *zeros)
{
    for (size_t i = 0; zeros[i] != '\0'; i++)
        if (i == file.size || (file.data[i] == 0) != (zeros[i] == '0'))
            return false;
    return true;
}

/* Also steps over the mark, which some tools add again at each save. */
static const struct encoding *detect(struct bytes *file)
{
    const struct encoding *found = encodings;
    while (!starts_with(*file, found->mark, found->mark_size) && !has_zeros(*file, found->zeros))
        found++;
    while (starts_with(*file, found->mark, found->mark_size))
        *file = (struct bytes){file->data + found->mark_size, file->size - found->mark_size};
    return found;
}

static bool convert(struct bytes file, const struct encoding *encoding, struct buffer *text)
{
    iconv_t converter = iconv_open("UTF-8", encoding->name);
    if (converter == (iconv_t)-1)
        return false;
    char *in = (char *)file.data;
    size_t in_left = file.size;
    while (in_left > 0) {
        const size_t room = 4096;
        char *out = (char *)buffer_reserve(text, room);
        size_t out_left = room;
        const bool invalid =
            iconv(converter, &in, &in_left, &out, &out_left) == (size_t)-1 && errno != E2BIG;
        text->size += room - out_left;
        if (invalid) {
            const size_t skipped = MIN_OF(in_left, encoding->unit);
            buffer_append(text, "\xef\xbf\xbd", 3);
            in += skipped;
            in_left -= skipped;
        }
    }
    iconv_close(converter);
    return true;
}

static void unify_line_ends(struct buffer *text)
{
    size_t kept = 0;
    for (size_t i = 0; i < text->size; i++) {
        const bool is_return = text->data[i] == '\r';
        if (!is_return || i + 1 == text->size || text->data[i + 1] != '\n')
            text->data[kept++] = is_return ? '\n' : text->data[i];
    }
    /* Ctrl-Z ends a file that DOS tools wrote. */
    text->size = kept > 0 && text->data[kept - 1] == 0x1a ? kept - 1 : kept;
}

/* Text pasted from a web page has no-break spaces where YAML needs plain ones. */
static void unify_spaces(struct buffer *text)
{
    buffer_text(text);
    size_t kept = 0;
    for (size_t i = 0; i < text->size; i++) {
        const uint8_t *at = text->data + i;
        const bool separates = at[0] == 0xc2 && at[1] == 0xa0 &&
                               (kept == 0 || strchr("\n :,-", text->data[kept - 1]) != NULL ||
                                strchr("\n #", at[2]) != NULL);
        text->data[kept++] = separates ? ' ' : *at;
        i += separates;
    }
    text->size = kept;
}

/* libyaml refuses a tab even on a line that is blank or only a comment. */
static void blank_harmless_tabs(struct buffer *text)
{
    buffer_text(text);
    for (char *line = (char *)text->data; *line != '\0';) {
        const size_t indent = strspn(line, " \t");
        if (strchr("#\n", line[indent]) != NULL)
            memset(line, ' ', indent);
        line = strchrnul(line, '\n');
        line += *line == '\n';
    }
}

bool conf_decode(struct bytes file, const char *path, struct buffer *text, struct error *error)
{
    const struct conf_position start = {1, 1};
    if (file.size > CONF_MAX_FILE_SIZE)
        return conf_error_at(error, path, start,
                             "the file is larger than %u MiB; is it the right one?",
                             CONF_MAX_FILE_SIZE >> 20);
    const struct encoding *encoding = detect(&file);
    if (!convert(file, encoding, text))
        return conf_error_at(error, path, start, "this system cannot read %s; save it as UTF-8",
                             encoding->name);
    unify_line_ends(text);
    unify_spaces(text);
    blank_harmless_tabs(text);
    return true;
}
