#include "tests/support/tshark.h"

#include "base/memory.h"
#include "tests/support/test.h"

#include <arpa/inet.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* Wireshark's "exported PDU" frames name their dissector, and are not bound to a chunk's 64K. */
#define LINKTYPE_EXPORTED_PDU 252
#define MAX_FRAME_SIZE 262144
#define TAG_END 0
#define TAG_DISSECTOR 12

#define SEVERITY_WARNING 0x00600000UL
#define SHOWN_OCTETS 300

typedef VEC(char *) strings;

struct expectation {
    size_t pdu;
    char *field; /* owns `value` too */
    const char *value;
};

struct tshark {
    struct buffer capture;
    strings hex; /* the start of each PDU, for messages */
    strings fields;
    VEC(struct expectation) expectations;
    struct buffer output;
    strings values; /* into `output`: for each PDU, each field */
};

static size_t field_column(const struct tshark *tshark, const char *field)
{
    size_t column = 0;
    while (column < tshark->fields.count && strcmp(tshark->fields.items[column], field) != 0)
        column++;
    return column;
}

static void want_field(struct tshark *tshark, const char *field)
{
    if (field_column(tshark, field) == tshark->fields.count)
        VEC_PUSH(tshark->fields, memory_string(field));
}

struct tshark *tshark_new(void)
{
    const struct {
        uint32_t magic;
        uint16_t version[2];
        uint32_t unused[2];
        uint32_t frame_limit;
        uint32_t link_type;
    } header = {0xa1b2c3d4, {2, 4}, {0}, MAX_FRAME_SIZE, LINKTYPE_EXPORTED_PDU};
    struct tshark *tshark = memory_new(1, sizeof(*tshark));
    buffer_append(&tshark->capture, &header, sizeof(header));
    want_field(tshark, "frame.protocols");
    want_field(tshark, "_ws.malformed");
    want_field(tshark, "_ws.expert.severity");
    want_field(tshark, "_ws.expert.message");
    return tshark;
}

static void free_strings(strings *list)
{
    VEC_EACH (string, *list)
        free(*string);
    VEC_FREE(*list);
}

void tshark_free(struct tshark *tshark)
{
    VEC_EACH (expectation, tshark->expectations)
        free(expectation->field);
    VEC_FREE(tshark->expectations);
    VEC_FREE(tshark->values);
    free_strings(&tshark->hex);
    free_strings(&tshark->fields);
    buffer_free(&tshark->capture);
    buffer_free(&tshark->output);
    free(tshark);
}

static void put_tag(struct buffer *frame, uint16_t tag, const void *value, uint16_t size)
{
    const uint16_t prefix[] = {htons(tag), htons(size)};
    buffer_append(frame, prefix, sizeof(prefix));
    buffer_append(frame, value, size);
}

static void put_dissector(struct buffer *frame, uint32_t ppid)
{
    static const struct {
        uint32_t ppid;
        char name[8];
    } dissectors[] = {
        {TSHARK_M3UA, "m3ua"}, {TSHARK_S1AP, "s1ap"},   {TSHARK_X2AP, "x2ap"},
        {TSHARK_NGAP, "ngap"}, {TSHARK_RANAP, "ranap"},
    };
    for (size_t i = 0; i < COUNT_OF(dissectors); i++) {
        if (dissectors[i].ppid == ppid)
            put_tag(frame, TAG_DISSECTOR, dissectors[i].name, sizeof(dissectors[i].name));
    }
    ck_assert_msg(frame->size > 0, "no dissector is known for PPID %u", ppid);
}

size_t tshark_add(struct tshark *tshark, uint32_t ppid, struct bytes pdu)
{
    struct buffer frame = {0};
    put_dissector(&frame, ppid);
    put_tag(&frame, TAG_END, NULL, 0);
    buffer_append(&frame, pdu.data, pdu.size);
    ck_assert_uint_le(frame.size, MAX_FRAME_SIZE);

    const uint32_t record[] = {0, 0, (uint32_t)frame.size, (uint32_t)frame.size};
    buffer_append(&tshark->capture, record, sizeof(record));
    buffer_append(&tshark->capture, frame.data, frame.size);
    frame.size = 0;
    buffer_append_hex(&frame, (struct bytes){pdu.data, MIN_OF(pdu.size, SHOWN_OCTETS)});
    VEC_PUSH(tshark->hex, memory_string(buffer_text(&frame)));
    buffer_free(&frame);
    return tshark->hex.count - 1;
}

size_t tshark_expect(struct tshark *tshark, uint32_t ppid, struct bytes pdu, const char *format,
                     ...)
{
    const size_t number = tshark_add(tshark, ppid, pdu);
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    ck_assert_int_ge(length, 0);

    for (char *rest = text; rest != NULL && *rest != '\0';) {
        char *value = memory_string(strsep(&rest, ";"));
        char *field = strsep(&value, "=");
        ck_assert_msg(value != NULL, "\"%s\" is not of the form field=value", field);
        want_field(tshark, field);
        VEC_PUSH(tshark->expectations, (struct expectation){number, field, value});
    }
    free(text);
    return number;
}

/* Closes the file. */
static void read_whole(FILE *file, struct buffer *text)
{
    rewind(file);
    text->size = 0;
    while (!feof(file) && !ferror(file)) {
        uint8_t *room = buffer_reserve(text, BUFSIZ);
        text->size += fread(room, 1, BUFSIZ, file);
    }
    buffer_text(text);
    fclose(file);
}

/* `files` become standard input, output and error. Returns the wait status. */
static int spawn_tshark(struct tshark *tshark, FILE *const files[3])
{
    static char *const fixed[] = {"tshark", "-n", "-r", "-", "-T", "fields"};
    strings arguments = {0};
    for (size_t i = 0; i < COUNT_OF(fixed); i++)
        VEC_PUSH(arguments, fixed[i]);
    VEC_EACH (field, tshark->fields) {
        VEC_PUSH(arguments, "-e");
        VEC_PUSH(arguments, *field);
    }
    VEC_PUSH(arguments, NULL);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    for (int i = 0; i < 3; i++)
        posix_spawn_file_actions_adddup2(&actions, fileno(files[i]), i);
    pid_t child = 0;
    const int error = posix_spawnp(&child, "tshark", &actions, NULL, arguments.items, environ);
    posix_spawn_file_actions_destroy(&actions);
    VEC_FREE(arguments);
    ck_assert_msg(error == 0, "cannot run tshark: %s", strerror(error));
    int status = 0;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    return status;
}

void tshark_run(struct tshark *tshark, const char *const *fields)
{
    for (; fields != NULL && *fields != NULL; fields++)
        want_field(tshark, *fields);
    FILE *const files[] = {tmpfile(), tmpfile(), tmpfile()};
    ck_assert(files[0] != NULL && files[1] != NULL && files[2] != NULL);
    ck_assert_uint_eq(fwrite(tshark->capture.data, tshark->capture.size, 1, files[0]), 1);
    ck_assert_int_eq(fseek(files[0], 0, SEEK_SET), 0);

    const int status = spawn_tshark(tshark, files);
    fclose(files[0]);
    read_whole(files[2], &tshark->output);
    ck_assert_msg(status == 0, "tshark failed: %.1000s", buffer_text(&tshark->output));
    read_whole(files[1], &tshark->output);

    tshark->values.count = 0;
    for (char *rest = (char *)tshark->output.data; rest != NULL && *rest != '\0';)
        VEC_PUSH(tshark->values, strsep(&rest, "\t\n"));
    ck_assert_uint_eq(tshark->values.count, tshark->hex.count * tshark->fields.count);
}

const char *tshark_field(const struct tshark *tshark, size_t pdu, const char *field)
{
    const size_t column = field_column(tshark, field);
    const size_t at = pdu * tshark->fields.count + column;
    if (column == tshark->fields.count || at >= tshark->values.count)
        ck_abort_msg("tshark was not run for %s of PDU %zu", field, pdu);
    return tshark->values.items[at];
}

const char *tshark_warning(const struct tshark *tshark, size_t pdu)
{
    const char *severity = tshark_field(tshark, pdu, "_ws.expert.severity");
    while (*severity != '\0') {
        char *end = NULL;
        if (strtoul(severity, &end, 0) >= SEVERITY_WARNING || end == severity)
            return tshark_field(tshark, pdu, "_ws.expert.message");
        severity = *end == ',' ? end + 1 : end;
    }
    if (*tshark_field(tshark, pdu, "_ws.malformed") != '\0')
        return "malformed";
    const char *protocols = strchr(tshark_field(tshark, pdu, "frame.protocols"), ':');
    return protocols == NULL || strcmp(protocols, ":data") == 0 ? "no dissector took it" : NULL;
}

void tshark_verify(struct tshark *tshark)
{
    ck_assert_msg(tshark->hex.count > 0, "there is no PDU to verify");
    tshark_run(tshark, NULL);
    struct buffer faults = {0};
    for (size_t pdu = 0; pdu < tshark->hex.count; pdu++) {
        const char *warning = tshark_warning(tshark, pdu);
        if (warning != NULL)
            buffer_printf(&faults, "\nPDU %zu: %s: %s", pdu, warning, tshark->hex.items[pdu]);
    }
    VEC_EACH (expected, tshark->expectations) {
        const char *found = tshark_field(tshark, expected->pdu, expected->field);
        if (strcmp(found, expected->value) != 0)
            buffer_printf(&faults, "\nPDU %zu: %s is \"%.200s\", not \"%.200s\"", expected->pdu,
                          expected->field, found, expected->value);
    }
    ck_assert_msg(faults.size == 0, "tshark disagrees:%.1900s", buffer_text(&faults));
    buffer_free(&faults);
    tshark_free(tshark);
}
