#include "tools/cli/exchange.h"

#include "base/clock.h"
#include "control/wire.h"
#include "tools/cli/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define READ_SIZE 65536
#define MAX_LINE (64U << 20)
#define POLL_MS 100

struct exchange {
    const struct cli *cli;
    int socket;
    struct view *view;
    const bool *stop;
    bool stopping;
    bool answered;
    bool ended;
    enum reply_status status;
    struct error *error;
};

static void conclude(struct exchange *exchange, enum reply_status status, const char *why)
{
    exchange->ended = true;
    exchange->status = status;
    error_set(exchange->error, "%s", why);
}

static enum reply_status explain_absence(const struct cli *cli, struct error *error)
{
    if (cli->run_dir == NULL)
        error_set(error, "cannot find the gateway: %s; name its configuration with -c FILE",
                  cli->conf_error.text);
    else if (errno == ENOENT || errno == ECONNREFUSED)
        error_set(error, "no gateway is running: looked for %s/%s, in the run_dir of %s",
                  cli->run_dir, WIRE_SOCKET_NAME, cli->conf_path);
    else
        error_set(error, "cannot connect to %s/%s: %s%s", cli->run_dir, WIRE_SOCKET_NAME,
                  errno == EAGAIN ? "the gateway does not answer" : strerror(errno),
                  errno == EACCES ? "; it is open to the gateway's user and group alone" : "");
    return REPLY_NO_GATEWAY;
}

static void take_line(struct exchange *exchange, const uint8_t *line, size_t size)
{
    struct view *view = exchange->view;
    json_t *message = json_loadb((const char *)line, size, 0, NULL);
    json_t *row = json_object_get(message, "row");
    json_t *list = json_object_get(message, "list");
    json_t *end = json_object_get(message, "end");
    void *field = json_object_iter(json_object_get(message, "field"));
    exchange->answered = true;
    if (message == NULL) {
        conclude(exchange, REPLY_FAILED, "the gateway's answer cannot be read");
    } else if (row != NULL && view->row != NULL) {
        view->row(view, row);
    } else if (field != NULL) {
        view->field(view, json_object_iter_key(field), json_object_iter_value(field));
    } else if (list != NULL && view->list != NULL) {
        view->list(view, &(struct view_list){member_text(list, "key"), member_text(list, "columns"),
                                             json_string_value(json_object_get(list, "if_empty"))});
    } else if (end != NULL) {
        conclude(exchange, MIN_OF(member_number(end, "status"), REPLY_NO_GATEWAY),
                 member_text(end, "error"));
    }
    json_decref(message);
}

static void take_lines(struct exchange *exchange, struct buffer *input)
{
    size_t used = 0;
    const uint8_t *end;
    while (!exchange->ended && (end = memchr(input->data + used, '\n', input->size - used))) {
        take_line(exchange, input->data + used, (size_t)(end - input->data) - used);
        used = (size_t)(end - input->data) + 1;
    }
    input->size -= used;
    memmove(input->data, input->data + used, input->size);
    if (input->size > MAX_LINE)
        conclude(exchange, REPLY_FAILED, "the gateway's answer cannot be read");
}

/* False where the exchange has ended instead. */
static bool await_input(struct exchange *exchange)
{
    const uint64_t limit_ms = exchange->cli->timeout_s * UINT64_C(1000);
    fflush(stdout);
    for (uint64_t since_ms = clock_monotonic_ms(); !exchange->ended;) {
        const bool is_trace = exchange->stop != NULL;
        if (is_trace && !exchange->stopping && (*exchange->stop || interrupt_count() > 0)) {
            exchange->stopping = true;
            since_ms = clock_monotonic_ms();
            shutdown(exchange->socket, SHUT_WR);
        }
        const bool may_be_silent = is_trace && exchange->answered && !exchange->stopping;
        if (interrupt_count() > (is_trace ? 1 : 0))
            conclude(exchange, REPLY_FAILED, "interrupted");
        else if (ferror(stdout))
            conclude(exchange, REPLY_FAILED, "cannot write the output");
        else if (poll(&(struct pollfd){exchange->socket, POLLIN, 0}, 1, POLL_MS) > 0)
            return true;
        else if (!may_be_silent && clock_monotonic_ms() - since_ms >= limit_ms)
            conclude(exchange, REPLY_NO_GATEWAY, "the gateway does not answer; see --timeout");
    }
    return false;
}

enum reply_status exchange(const struct cli *cli, const char *line, struct view *view,
                           const bool *stop, struct error *error)
{
    struct exchange exchange = {.cli = cli, .view = view, .stop = stop, .error = error};
    exchange.socket = cli->run_dir != NULL ? wire_connect(cli->run_dir, cli->timeout_s) : -1;
    if (exchange.socket < 0)
        return explain_absence(cli, error);

    struct buffer buffer = {0};
    buffer_printf(&buffer, "%s\n", line);
    /* Where this fails, the gateway has gone or has said why, and reading tells which. */
    send(exchange.socket, buffer.data, buffer.size, MSG_NOSIGNAL);
    buffer.size = 0;
    while (await_input(&exchange)) {
        const ssize_t size = read(exchange.socket, buffer_reserve(&buffer, READ_SIZE), READ_SIZE);
        if (size <= 0) {
            conclude(&exchange, REPLY_NO_GATEWAY, "the gateway went away before it had answered");
            break;
        }
        buffer.size += (size_t)size;
        take_lines(&exchange, &buffer);
    }
    buffer_free(&buffer);
    close(exchange.socket);
    return exchange.status;
}

enum reply_status exchange_collect(const struct cli *cli, const char *line, json_t **result,
                                   struct error *error)
{
    *result = json_object();
    struct view *view = view_collect(*result);
    const enum reply_status status = exchange(cli, line, view, NULL, error);
    view->end(view, NULL);
    return status;
}
