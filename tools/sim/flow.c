#include "tools/sim/flow.h"

#include "tools/sim/capture.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MAX_FILE_SIZE (1U << 30)
#define READ_SIZE 65536

enum column {
    FROM,
    TO,
    STREAM,
    MESSAGE,
    HEX,
    COLUMN_COUNT
};

static bool is_mme(const char *name)
{
    return strncmp(name, "mme", 3) == 0;
}

static bool find_association(struct flow *flow, const char *enb, const char *mme, uint32_t *index)
{
    struct label name;
    const bool usual = strcmp(mme, "mme") == 0;
    snprintf(name.text, sizeof name.text, "%s%s%s", enb, usual ? "" : "/", usual ? "" : mme);
    for (*index = 0; *index < flow->associations.count; ++*index)
        if (strcmp(flow->associations.items[*index].text, name.text) == 0)
            return true;
    VEC_PUSH(flow->associations, name);
    return flow->associations.count <= FLOW_MAX_ASSOCIATIONS;
}

/* Returns what is wrong with the row, or NULL. */
static const char *parse_row(char *row, uint64_t line, struct flow *flow)
{
    const char *columns[COLUMN_COUNT];
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        columns[i] = strsep(&row, "\t");
    if (columns[HEX] == NULL || row != NULL)
        return "neither a capture, nor five columns between tabs: from, to, stream, message, hex";
    if (strcmp(columns[FROM], "from") == 0)
        return NULL;
    struct flow_pdu pdu = {.uplink = is_mme(columns[TO]), .place = line};
    uint64_t stream;
    if (is_mme(columns[FROM]) == pdu.uplink)
        return "the name of exactly one end must begin with \"mme\"";
    if (!text_parse_number(columns[STREAM], UINT16_MAX, &stream))
        return "the stream is no number from 0 to 65535";
    if (!find_association(flow, columns[pdu.uplink ? FROM : TO], columns[pdu.uplink ? TO : FROM],
                          &pdu.association))
        return "too many associations";
    pdu.stream = (uint16_t)stream;
    if (columns[HEX][0] == '\0' ||
        !buffer_parse_hex(&pdu.octets, columns[HEX], strlen(columns[HEX]))) {
        buffer_free(&pdu.octets);
        return "the last column is not pairs of hex digits";
    }
    VEC_PUSH(flow->pdus, pdu);
    return NULL;
}

static bool parse_table(struct bytes content, struct flow *flow, struct error *error)
{
    if (memchr(content.data, '\0', content.size) != NULL)
        return error_set(error, "neither pcap, pcapng nor text");
    struct buffer copy = {0};
    buffer_append(&copy, content.data, content.size);
    buffer_append(&copy, "", 1);
    const char *fault = NULL;
    uint64_t line = 0;
    for (char *rest = (char *)copy.data; fault == NULL && rest != NULL;) {
        char *row = strsep(&rest, "\n");
        line++;
        row[strcspn(row, "\r")] = '\0';
        if (row[0] != '#' && row[0] != '\0')
            fault = parse_row(row, line, flow);
    }
    buffer_free(&copy);
    return fault == NULL || error_set(error, "line %" PRIu64 ": %s", line, fault);
}

bool flow_parse(struct bytes content, struct flow *flow, struct error *error)
{
    if (content.size == 0)
        return error_set(error, "the file is empty");
    flow->is_capture = capture_is(content);
    if (!(flow->is_capture ? capture_parse : parse_table)(content, flow, error))
        return false;
    if (flow->pdus.count == 0 && flow->incomplete > 0)
        return error_set(error, "every S1AP message is cut short; capture whole packets");
    return flow->pdus.count > 0 || error_set(error, "it holds no S1AP");
}

static bool read_file(const char *path, struct buffer *content, struct error *error)
{
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return error_set(error, "%s", strerror(errno));
    ssize_t size = 0;
    while (content->size <= MAX_FILE_SIZE &&
           (size = read(descriptor, buffer_reserve(content, READ_SIZE), READ_SIZE)) > 0)
        content->size += (size_t)size;
    if (size != 0)
        error_set(error, "%s", size < 0 ? strerror(errno) : "over 1 GiB; filter it for SCTP first");
    close(descriptor);
    return size == 0;
}

bool flow_load(const char *path, struct flow *flow, struct error *error)
{
    struct buffer content = {0};
    struct error reason;
    const bool good =
        read_file(path, &content, &reason) && flow_parse(buffer_bytes(&content), flow, &reason);
    buffer_free(&content);
    return good || error_set(error, "%s: %s", path, reason.text);
}

void flow_free(struct flow *flow)
{
    VEC_EACH (pdu, flow->pdus)
        buffer_free(&pdu->octets);
    VEC_FREE(flow->pdus);
    VEC_FREE(flow->associations);
}

struct label flow_place(const struct flow *flow, const struct flow_pdu *pdu)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%s %" PRIu64, flow->is_capture ? "frame" : "line",
             pdu->place);
    return label;
}
