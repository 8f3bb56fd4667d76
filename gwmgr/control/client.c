/*
 * One connection to the control socket. A long reply is made one step at a time, and only once
 * the kernel has taken the step before; one step of one client runs in a turn of the loop. So a
 * slow client costs one step's memory, and a fast one never keeps the relay waiting.
 */
#include "control/words.h"
#include "gwmgr/control/control.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#define MAX_CLIENTS 64

enum client_phase {
    CLIENT_READING,
    CLIENT_RUNNING,
    CLIENT_ENDING, /* the whole reply is made */
    CLIENT_CLOSED,
};

struct client {
    struct request request;
    struct control *control;
    struct list node;     /* in `control->clients`, the one that moved last at the end */
    struct list runnable; /* in `control->runnable` */
    enum client_phase phase;
    struct ucred caller;
    uv_pipe_t pipe;
    uv_write_t write;
    struct buffer sending; /* not empty while `write` is under way */

    enum request_step (*step)(struct request *request, void *state);
    void (*cleanup)(void *state);
    void *state;
    bool waiting;
    bool failed;
    struct error error;

    size_t line_size;
    char line[WORDS_MAX_LINE + 2];
};

static struct client *client_of(struct request *request)
{
    return LIST_OWNER(request, struct client, request);
}

static void drop_state(struct client *client)
{
    if (client->cleanup != NULL)
        client->cleanup(client->state);
    free(client->state);
    client->state = NULL;
    client->step = NULL;
    client->cleanup = NULL;
    list_remove(&client->runnable);
}

static void on_closed(uv_handle_t *handle)
{
    struct client *client = handle->data;
    command_free(&client->request.command);
    buffer_free(&client->request.reply.lines);
    buffer_free(&client->sending);
    free(client);
}

static void client_close(struct client *client)
{
    if (client->phase == CLIENT_CLOSED)
        return;
    client->phase = CLIENT_CLOSED;
    drop_state(client);
    list_remove(&client->node);
    client->control->client_count--;
    uv_close((uv_handle_t *)&client->pipe, on_closed);
}

/* Whatever the log's level: who did what must never be missing. */
static void audit(const struct client *client, const char *failure)
{
    const struct command *command = &client->request.command;
    if (command->line == NULL || (command_spec(command->id)->kind != COMMAND_IS_ACTION &&
                                  command_spec(command->id)->kind != COMMAND_IS_TRACE))
        return;
    struct log log = client->control->shell->log;
    log.level = LOG_LEVEL_DEBUG;
    struct buffer message = {0};
    char uid[16];
    snprintf(uid, sizeof uid, "%u", client->caller.uid);
    buffer_printf(&message, "command: %s", command->line);
    if (failure != NULL)
        buffer_printf(&message, ": failed: %s", failure);
    log_write(&log, &(struct log_entry){.level = failure != NULL ? LOG_LEVEL_WARN : LOG_LEVEL_INFO,
                                        .peer_kind = "uid",
                                        .peer = uid,
                                        .message = buffer_text(&message)});
    buffer_free(&message);
}

static void on_idle(uv_idle_t *idle);
static void on_written(uv_write_t *write, int status);

/* Sends what there is; else closes, or queues the next step. */
static void proceed(struct client *client)
{
    struct buffer *lines = &client->request.reply.lines;
    if (client->sending.size > 0 || client->phase == CLIENT_CLOSED)
        return;
    list_append(&client->control->clients, &client->node);
    if (lines->size > 0) {
        const struct buffer spare = client->sending;
        client->sending = *lines;
        *lines = spare;
        const uv_buf_t octets = {(char *)client->sending.data, client->sending.size};
        if (uv_write(&client->write, (uv_stream_t *)&client->pipe, &octets, 1, on_written) != 0)
            client_close(client);
    } else if (client->phase == CLIENT_ENDING) {
        client_close(client);
    } else if (!client->waiting) {
        request_wake(&client->request);
    }
}

static void on_written(uv_write_t *write, int status)
{
    struct client *client = write->handle->data;
    client->sending.size = 0;
    if (status != 0)
        client_close(client);
    else
        proceed(client);
}

static void end(struct client *client, enum reply_status status, const char *why)
{
    if (status == REPLY_FAILED)
        audit(client, why);
    drop_state(client);
    reply_end(&client->request.reply, status, why);
    client->phase = CLIENT_ENDING;
    proceed(client);
}

static void after_step(struct client *client, enum request_step step)
{
    client->waiting = step == REQUEST_WAIT;
    if (client->failed)
        end(client, REPLY_FAILED, client->error.text);
    else if (step == REQUEST_DONE)
        end(client, REPLY_OK, NULL);
    else
        proceed(client);
}

static void on_idle(uv_idle_t *idle)
{
    struct control *control = idle->data;
    if (list_is_empty(&control->runnable)) {
        uv_idle_stop(idle);
        return;
    }
    struct client *client = LIST_OWNER(control->runnable.next, struct client, runnable);
    list_remove(&client->runnable);
    if (client->sending.size > 0)
        return;
    shell_enter(control->shell);
    client->request.core = control->shell->core;
    after_step(client, client->step(&client->request, client->state));
}

void request_wake(struct request *request)
{
    struct client *client = client_of(request);
    client->waiting = false;
    if (client->step == NULL || client->sending.size > 0 || list_is_linked(&client->runnable))
        return;
    list_append(&client->control->runnable, &client->runnable);
    uv_idle_start(&client->control->idle, on_idle);
}

bool request_fail(struct request *request, const char *format, ...)
{
    struct client *client = client_of(request);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(client->error.text, sizeof client->error.text, format, arguments);
    va_end(arguments);
    client->failed = true;
    return false;
}

void *request_continue(struct request *request,
                       enum request_step (*step)(struct request *request, void *state),
                       size_t state_size, void (*cleanup)(void *state))
{
    struct client *client = client_of(request);
    drop_state(client);
    client->step = step;
    client->cleanup = cleanup;
    client->state = memory_new(1, MAX_OF(state_size, 1));
    return client->state;
}

static void run(struct client *client)
{
    struct request *request = &client->request;
    struct words words;
    client->phase = CLIENT_RUNNING;
    if (!words_split(&words, client->line, &client->error) ||
        !command_parse(words.items, words.count, &request->command, &client->error)) {
        end(client, REPLY_USAGE, client->error.text);
        return;
    }
    const struct handler *handler = tables_handler(request->command.id);
    if (handler->run == NULL) {
        end(client, REPLY_USAGE, "that is a command of henbgw-cli, not of the gateway");
        return;
    }
    audit(client, NULL);
    shell_enter(request->shell);
    request->core = request->shell->core;
    if (request->shell->stopping && command_spec(request->command.id)->kind == COMMAND_IS_ACTION)
        request_fail(request, "the manager is stopping");
    else if (request->core == NULL && !handler->on_standby)
        request_fail(request, "this node is the standby; ask the active one");
    else
        handler->run(request);
    after_step(client, client->step != NULL ? REQUEST_MORE : REQUEST_DONE);
}

static void on_allocate(uv_handle_t *handle, size_t suggested, uv_buf_t *room)
{
    (void)suggested;
    struct client *client = handle->data;
    *room = (uv_buf_t){client->line + client->line_size, WORDS_MAX_LINE + 1 - client->line_size};
}

static void on_read(uv_stream_t *stream, ssize_t size, const uv_buf_t *room)
{
    struct client *client = stream->data;
    if (size == UV_EOF && client->phase != CLIENT_READING) {
        client->request.hung_up = true;
        request_wake(&client->request);
    } else if (size < 0) {
        client_close(client);
    } else if (client->phase == CLIENT_READING) {
        char *newline = memchr(room->base, '\n', (size_t)size);
        client->line_size += (size_t)size;
        if (newline != NULL)
            *newline = '\0';
        if (newline != NULL || client->line_size > WORDS_MAX_LINE) {
            client->line_size = 0; /* whatever follows is read and ignored */
            run(client);
        }
    }
}

/* Clients that hang about must not lock the operator, or a health check, out. */
static bool evict_a_stalled_client(struct control *control)
{
    struct list *head = &control->clients;
    for (struct list *node = list_next(head, head); node != NULL; node = list_next(head, node)) {
        struct client *client = LIST_OWNER(node, struct client, node);
        if (client->phase == CLIENT_READING || client->sending.size > 0) {
            client_close(client);
            return true;
        }
    }
    return false;
}

void clients_accept(struct control *control)
{
    const bool has_room = control->client_count < MAX_CLIENTS || evict_a_stalled_client(control);
    struct client *client = memory_new(1, sizeof *client);
    client->control = control;
    client->request.shell = control->shell;
    uv_pipe_init(control->shell->loop, &client->pipe, 0);
    client->pipe.data = client;
    list_append(&control->clients, &client->node);
    control->client_count++;

    uv_os_fd_t descriptor;
    socklen_t size = sizeof client->caller;
    if (uv_accept((uv_stream_t *)&control->listener, (uv_stream_t *)&client->pipe) != 0 ||
        uv_fileno((uv_handle_t *)&client->pipe, &descriptor) != 0 ||
        getsockopt(descriptor, SOL_SOCKET, SO_PEERCRED, &client->caller, &size) != 0 ||
        uv_read_start((uv_stream_t *)&client->pipe, on_allocate, on_read) != 0)
        client_close(client);
    else if (!has_room)
        end(client, REPLY_FAILED, "too many commands are running; end a trace and try again");
}

void clients_tick(struct control *control)
{
    struct list *head = &control->clients;
    for (struct list *node = list_next(head, head); node != NULL; node = list_next(head, node))
        request_wake(&LIST_OWNER(node, struct client, node)->request);
}

void clients_lose_core(struct control *control, const char *why)
{
    /* Ending a client moves it in the list, so collect them first. */
    struct client *losers[MAX_CLIENTS];
    size_t count = 0;
    struct list *head = &control->clients;
    for (struct list *node = list_next(head, head); node != NULL; node = list_next(head, node)) {
        struct client *client = LIST_OWNER(node, struct client, node);
        client->request.core = NULL;
        if (client->step != NULL && !tables_handler(client->request.command.id)->on_standby &&
            count < MAX_CLIENTS)
            losers[count++] = client;
    }
    for (size_t i = 0; i < count; i++)
        end(losers[i], REPLY_FAILED, why);
}

void clients_close(struct control *control)
{
    while (!list_is_empty(&control->clients))
        client_close(LIST_OWNER(control->clients.next, struct client, node));
}
