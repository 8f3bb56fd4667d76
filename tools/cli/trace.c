/* "trace ...": the gateway's copies of PDUs, as lines, as JSON or as a capture file. */
#include "base/hashmap.h"
#include "tools/cli/describe.h"
#include "tools/cli/exchange.h"
#include "tools/cli/interrupt.h"
#include "tools/cli/pcapng.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define DEFAULT_MEGABYTES 100
#define PEER_WIDTH 24

/* Stands between the exchange and the command's own view. */
struct tracer {
    struct view view;
    struct view *output;
    bool json;
    bool hex;
    bool begun;
    bool stop;
    uint64_t count;
    uint64_t missed;
    struct buffer pdu;
    struct buffer scratch;

    const char *path; /* NULL without a file */
    int file;
    int file_errno;
    uint64_t size;
    uint64_t max_size;
    struct pcapng pcapng;
};

/* Whole blocks only, so that the file can be read however the trace ends. */
static bool write_scratch(struct tracer *tracer)
{
    const struct buffer *blocks = &tracer->scratch;
    tracer->stop |= tracer->size + blocks->size > tracer->max_size;
    for (size_t done = 0; !tracer->stop && done < blocks->size;) {
        const ssize_t size = write(tracer->file, blocks->data + done, blocks->size - done);
        done += (size_t)MAX_OF(size, 0);
        if (size < 0) {
            tracer->file_errno = errno;
            tracer->stop = true;
            if (ftruncate(tracer->file, (off_t)tracer->size) != 0)
                break;
        }
    }
    tracer->size += tracer->stop ? 0 : blocks->size;
    return !tracer->stop;
}

static bool capture(struct tracer *tracer, const json_t *row)
{
    const bool sent = json_is_true(json_object_get(row, "sent"));
    struct net_address local = {0}, peer = {0};
    net_address_parse(member_text(row, "peer_address"), &peer);
    if (!net_address_parse(member_text(row, "local_address"), &local) ||
        local.family != peer.family)
        local = (struct net_address){.family = peer.family};
    const struct captured message = {
        .unix_us = member_number(row, "unix_us"),
        .source = sent ? local : peer,
        .destination = sent ? peer : local,
        .source_port = (uint16_t)member_number(row, sent ? "local_port" : "peer_port"),
        .destination_port = (uint16_t)member_number(row, sent ? "peer_port" : "local_port"),
        .tag = (uint32_t)hashmap_mix(member_number(row, "association") * 2 + sent) | 1,
        .ppid = (uint32_t)member_number(row, "ppid"),
        .stream = (uint16_t)member_number(row, "stream"),
        .pdu = buffer_bytes(&tracer->pdu),
    };
    pcapng_add(&tracer->pcapng, &message, &tracer->scratch);
    return write_scratch(tracer);
}

static void print_message(struct tracer *tracer, const json_t *row)
{
    struct printer *printer = tracer->output->printer;
    const uint64_t unix_us = member_number(row, "unix_us");
    const uint64_t missed = member_number(row, "missed");
    const char *peer = member_text(row, "peer"), *kind = member_text(row, "peer_kind");
    struct tm utc = {0};
    if (missed > tracer->missed)
        printer_printf(printer, "(%ju missed: the reader was too slow)\n",
                       (uintmax_t)(missed - tracer->missed));
    gmtime_r(&(time_t){(time_t)(unix_us / 1000000)}, &utc);
    printer_printf(printer, "%02d:%02d:%02d.%06u %-4s %s %s", utc.tm_hour, utc.tm_min, utc.tm_sec,
                   (unsigned)(unix_us % 1000000),
                   json_is_true(json_object_get(row, "sent")) ? "to" : "from", kind, peer);
    printer_pad(printer, PEER_WIDTH - MIN_OF(strlen(kind) + printer_width(peer), PEER_WIDTH - 1));
    printer_put(printer, STYLE_PLAIN, member_text(row, "message"));
    if (tracer->hex) {
        printer_put(printer, STYLE_PLAIN, "\n    ");
        printer_put(printer, STYLE_PLAIN, member_text(row, "octets"));
    }
    printer_end_line(printer);
}

static void on_row(struct view *view, json_t *row)
{
    struct tracer *tracer = (struct tracer *)view;
    const char *hex = member_text(row, "octets");
    tracer->pdu.size = tracer->scratch.size = 0;
    buffer_parse_hex(&tracer->pdu, hex, strlen(hex));
    if (tracer->path != NULL) {
        tracer->count += capture(tracer, row);
    } else {
        tracer->count++;
        describe_pdu((uint32_t)member_number(row, "ppid"), buffer_bytes(&tracer->pdu),
                     &tracer->scratch);
        json_object_set_new(row, "message", json_string(buffer_text(&tracer->scratch)));
        if (tracer->json)
            tracer->output->row(tracer->output, row);
        else
            print_message(tracer, row);
    }
    tracer->missed = member_number(row, "missed");
}

/* The gateway begins the list once the trace is on. */
static void on_list(struct view *view, const struct view_list *list)
{
    struct tracer *tracer = (struct tracer *)view;
    tracer->begun = true;
    if (tracer->path == NULL)
        tracer->output->list(tracer->output, list);
    if (!tracer->json)
        fprintf(stderr, "Tracing%s. Ctrl-C stops.\n",
                tracer->path != NULL ? " to the file" : "; times are in UTC");
}

static void on_field(struct view *view, const char *key, json_t *value)
{
    if (strcmp(key, "missed") == 0)
        ((struct tracer *)view)->missed = (uint64_t)json_integer_value(value);
}

/* A trace holds subscribers' identities, so the file is its owner's alone. */
static bool create_file(struct tracer *tracer, struct error *error)
{
    tracer->file = open(tracer->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (tracer->file < 0)
        return error_set(error, "cannot create %s: %s", tracer->path, strerror(errno));
    pcapng_begin(&tracer->scratch);
    write_scratch(tracer);
    return true;
}

static void summarise(struct tracer *tracer)
{
    struct view *view = tracer->output;
    if (!tracer->json && tracer->path == NULL)
        printer_end_line(view->printer);
    view_give_field(view, "count", json_integer((json_int_t)tracer->count));
    view_give_field(view, "missed", json_integer((json_int_t)tracer->missed));
    if (tracer->path == NULL)
        return;
    tracer->scratch.size = 0;
    text_append_printable(&tracer->scratch, text_bytes(tracer->path));
    view_give_field(view, "file", json_string(buffer_text(&tracer->scratch)));
    view_give_field(view, "size_bytes", json_integer((json_int_t)tracer->size));
    view_give_field(view, "size_limit_reached",
                    json_boolean(tracer->stop && tracer->file_errno == 0));
}

enum reply_status cli_trace(struct cli *cli, const struct command *command, struct view *view,
                            struct error *error)
{
    struct tracer tracer = {
        .view = {.field = on_field, .list = on_list, .row = on_row},
        .output = view,
        .json = cli->json,
        .hex = command_text(command, "hex") != NULL,
        .path = command_text(command, "FILE"),
        .max_size = command_number(command, "MEGABYTES", DEFAULT_MEGABYTES) << 20,
    };
    if (tracer.path == NULL && command_text(command, "MEGABYTES") != NULL) {
        error_set(error, "\"size\" limits a file; add \"write FILE\"");
        return REPLY_USAGE;
    }
    if (tracer.path != NULL && !create_file(&tracer, error))
        return REPLY_FAILED;
    interrupt_catch(INTERRUPT_RESUMES_CALLS);
    enum reply_status status = exchange(cli, command->line, &tracer.view, &tracer.stop, error);
    if (tracer.path != NULL && close(tracer.file) != 0)
        tracer.file_errno = errno;
    if (tracer.begun)
        summarise(&tracer);
    else if (tracer.path != NULL)
        unlink(tracer.path);
    if (tracer.file_errno != 0) {
        error_set(error, "cannot write %s: %s", tracer.path, strerror(tracer.file_errno));
        status = REPLY_FAILED;
    }
    buffer_free(&tracer.pdu);
    buffer_free(&tracer.scratch);
    return status;
}
