#include "tests/cluster/node.h"

#include "control/wire.h"
#include "tests/support/test.h"

#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PAUSE_MS 20
/* Several times recovery.checkpoint_interval, after which a worker has reported every change. */
#define CHECKPOINTS_MS 400

void node_open(struct node *node, const char *name)
{
    *node = (struct node){.name = name, .gateway = gateway_new()};
    char path[64];
    struct error error;
    snprintf(path, sizeof path, "%s/cluster.key", gateway_folder(node->gateway));
    ck_assert_msg(keys_generate(&node->keys, &error) && keys_save(&node->keys, path, &error), "%s",
                  error.text);
}

void node_configure(struct node *node, const char *format, ...)
{
    FILE *file = fopen(gateway_conf_path(node->gateway), "we");
    ck_assert_ptr_nonnull(file);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    ck_assert_int_eq(fclose(file), 0);
}

static void pass_time(struct node *node, uint32_t duration_ms)
{
    if (node->net != NULL)
        sim_net_run_for(node->net, duration_ms);
    else
        poll(NULL, 0, (int)duration_ms);
}

void node_pause(struct node *node, uint64_t *since_ms, const char *what)
{
    if (*since_ms == 0)
        *since_ms = clock_monotonic_ms();
    ck_assert_msg(clock_monotonic_ms() - *since_ms < GATEWAY_PATIENCE_MS, "never: %s", what);
    pass_time(node, PAUSE_MS);
}

static void read_reply(struct node *node, const char *command, struct buffer *lines)
{
    char run_dir[64];
    snprintf(run_dir, sizeof run_dir, "%s/run", gateway_folder(node->gateway));
    const int control = wire_connect(run_dir, GATEWAY_PATIENCE_MS / 1000);
    if (control < 0)
        return;
    send(control, command, strlen(command), MSG_NOSIGNAL);
    send(control, "\n", 1, MSG_NOSIGNAL);
    const uint64_t until_ms = clock_monotonic_ms() + GATEWAY_PATIENCE_MS;
    for (ssize_t size = 1; size > 0; lines->size += (size_t)MAX_OF(size, 0)) {
        while (poll(&(struct pollfd){.fd = control, .events = POLLIN}, 1, 2) == 0) {
            ck_assert_msg(clock_monotonic_ms() < until_ms, "no answer to \"%s\"", command);
            pass_time(node, 1);
        }
        size = read(control, buffer_reserve(lines, BUFSIZ), BUFSIZ);
    }
    close(control);
}

static void take_line(json_t *result, const json_t *line)
{
    const json_t *end = json_object_get(line, "end");
    json_object_update(result, json_object_get(line, "field"));
    json_array_append(json_object_get(result, "rows"), json_object_get(line, "row"));
    if (end != NULL && json_integer_value(json_object_get(end, "status")) == 0)
        json_object_del(result, "error");
    else if (end != NULL)
        json_object_set(result, "error", json_object_get(end, "error"));
}

const json_t *node_ask(struct node *node, const char *command)
{
    static json_t *result;
    json_decref(result);
    result = json_pack("{s[] ss}", "rows", "error", "no answer");
    struct buffer lines = {0};
    read_reply(node, command, &lines);
    char *rest = (char *)buffer_text(&lines);
    for (char *text; lines.size > 0 && (text = strsep(&rest, "\n")) != NULL;) {
        json_t *line = json_loads(text, 0, NULL);
        take_line(result, line);
        json_decref(line);
    }
    buffer_free(&lines);
    return result;
}

const char *text_of(const json_t *result, const char *key)
{
    const char *text = json_string_value(json_object_get(result, key));
    return text != NULL ? text : "";
}

const json_t *node_do(struct node *node, const char *command)
{
    const json_t *result = node_ask(node, command);
    ck_assert_msg(json_object_get(result, "error") == NULL, "%s: %s: %s", node->name, command,
                  text_of(result, "error"));
    return result;
}

bool node_says(struct node *node, const char *key, const char *text)
{
    return strcmp(text_of(node_ask(node, "show cluster"), key), text) == 0;
}

bool node_affirms(struct node *node, const char *key)
{
    const json_t *value = json_object_get(node_ask(node, "show cluster"), key);
    return json_is_true(value);
}

uint64_t node_number(struct node *node, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(node_ask(node, "show cluster"), key));
}

bool node_shows(struct node *node, const char *command, const char *text)
{
    char *all = json_dumps(node_ask(node, command), JSON_COMPACT);
    const bool found = strstr(all, text) != NULL;
    free(all);
    return found;
}

bool node_has_alarm(struct node *node, const char *name)
{
    return node_shows(node, "show alarms", name);
}

void node_await_replication(struct node *active)
{
    pass_time(active, CHECKPOINTS_MS);
    NODE_WAIT(active, node_says(active, "replication", "in-step") &&
                          node_number(active, "lag_ms") < CHECKPOINTS_MS / 4);
}
