#include "tests/cli/rig.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

void rig_configure(struct rig *rig, const char *extra)
{
    gateway_configure(rig->gateway,
                      "sctp: {stack: udp}\n"
                      "access: {address: 127.0.0.1, port: 36412, udp_port: @access@}\n"
                      "timers: {reconnect_max: 200ms}\n"
                      "recovery: {hang_timeout: 60s}\n"
                      "logical_enbs:\n"
                      "  - name: city\n"
                      "    plmn: 001-01\n"
                      "    enb_id: 0x101\n"
                      "    tacs: [1, 2]\n"
                      "    mmes:\n"
                      "      - {name: mme-a, address: 127.0.0.1, port: 36413, udp_port: @a@}\n"
                      "      - {name: mme-b, address: 127.0.0.1, port: 36414, udp_port: @b@}\n"
                      "%s\n",
                      extra);
}

void rig_open(struct rig *rig, const char *extra)
{
    struct error error;
    rig->gateway = gateway_new();
    rig_configure(rig, extra);
    rig->conf = conf_load(gateway_conf_path(rig->gateway), &error);
    ck_assert_msg(rig->conf != NULL, "%s", error.text);
    gateway_spawn(rig->gateway);
    gateway_wait_ready(rig->gateway);
    ck_assert_int_eq(chdir(gateway_folder(rig->gateway)), 0);

    rig->net = sim_net_open_for(rig->conf, NULL, &error);
    ck_assert_msg(rig->net != NULL, "%s", error.text);
    rig->sim = sim_net_core(rig->net);
    sim_add_mmes_of(rig->sim, rig->conf, NULL);
    ck_assert_msg(sim_net_listen_all(rig->net, &error), "%s", error.text);
    RIG_AWAIT(rig, rig_number(rig, "show status", "mmes_up") == 2);
    sim_add_cells_of(rig->sim, rig->conf, RIG_CELLS, NULL);
    RIG_AWAIT(rig, sim_totals(rig->sim)->cells_ready == RIG_CELLS);
}

void rig_close(struct rig *rig)
{
    sim_net_close(rig->net);
    conf_free(rig->conf);
    gateway_finish(rig->gateway);
}

uint32_t rig_attach(struct rig *rig, uint32_t cell)
{
    const uint32_t ue = sim_attach_at(rig->sim, cell);
    ck_assert_uint_ne(ue, SIM_NONE);
    RIG_AWAIT(rig, sim_ue_view(rig->sim, ue).connected && sim_is_quiet(rig->sim));
    return ue;
}

void child_start(struct child *child, const char *const *arguments, const char *input)
{
    FILE *given = tmpfile();
    ck_assert_ptr_nonnull(given);
    fputs(input != NULL ? input : "", given);
    rewind(given);
    int ends[2][2];
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(given), STDIN_FILENO);
    for (int i = 0; i < 2; i++) {
        ck_assert_int_eq(pipe2(ends[i], O_CLOEXEC), 0);
        posix_spawn_file_actions_adddup2(&actions, ends[i][1], STDOUT_FILENO + i);
    }
    *child = (struct child){.pipes = {ends[0][0], ends[1][0]}};
    ck_assert_msg(posix_spawnp(&child->pid, arguments[0], &actions, NULL, (char *const *)arguments,
                               environ) == 0,
                  "cannot run %s", arguments[0]);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[0][1]);
    close(ends[1][1]);
    fclose(given);
}

static void drain(int *pipe, struct buffer *text)
{
    while (*pipe >= 0 && poll(&(struct pollfd){*pipe, POLLIN, 0}, 1, 0) > 0) {
        const ssize_t size = read(*pipe, buffer_reserve(text, 65536), 65536);
        text->size += (size_t)MAX_OF(size, 0);
        if (size <= 0) {
            close(*pipe);
            *pipe = -1;
        }
    }
    buffer_text(text);
}

bool child_poll(struct child *child)
{
    int status;
    drain(&child->pipes[0], &child->output);
    drain(&child->pipes[1], &child->errors);
    if (child->pid != 0 && child->pipes[0] < 0 && child->pipes[1] < 0) {
        ck_assert_int_eq(waitpid(child->pid, &status, 0), child->pid);
        child->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        child->pid = 0;
        ck_assert_msg(strstr(buffer_text(&child->errors), "Sanitizer") == NULL &&
                          strstr(buffer_text(&child->errors), "runtime error") == NULL,
                      "%.3000s", buffer_text(&child->errors));
    }
    return child->pid == 0;
}

int child_wait(struct child *child)
{
    while (!child_poll(child))
        poll((struct pollfd[]){{child->pipes[0], POLLIN, 0}, {child->pipes[1], POLLIN, 0}}, 2, -1);
    return child->status;
}

void child_free(struct child *child)
{
    buffer_free(&child->output);
    buffer_free(&child->errors);
}

const char *rig_cli_path(void)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/bin/henbgw-cli", test_build_root());
    return path;
}

void rig_start_cli(struct rig *rig, struct child *child, bool json, const char *line)
{
    child_start(child,
                (const char *[]){rig_cli_path(), "-c", gateway_conf_path(rig->gateway), line,
                                 json ? "--json" : NULL, NULL},
                NULL);
}

int rig_await_child(struct rig *rig, struct child *child)
{
    RIG_AWAIT(rig, child_poll(child));
    return child->status;
}

json_t *rig_json(struct rig *rig, const char *line, int status)
{
    struct child child;
    json_error_t error;
    rig_start_cli(rig, &child, true, line);
    rig_await_child(rig, &child);
    ck_assert_msg(child.status == status, "%s: status %d: %s", line, child.status,
                  buffer_text(&child.errors));
    json_t *result = json_loads(buffer_text(&child.output), JSON_REJECT_DUPLICATES, &error);
    ck_assert_msg(json_is_object(result), "%s: %s", line, error.text);
    child_free(&child);
    return result;
}

uint64_t rig_number(struct rig *rig, const char *line, const char *key)
{
    json_t *result = rig_json(rig, line, 0);
    const json_int_t number = json_integer_value(json_object_get(result, key));
    json_decref(result);
    return (uint64_t)number;
}

char *rig_read_file(const char *path)
{
    char absolute[PATH_MAX];
    snprintf(absolute, sizeof absolute, "%s/%s", path[0] == '/' ? "" : test_source_root(), path);
    int file = open(absolute, O_RDONLY | O_CLOEXEC);
    ck_assert_msg(file >= 0, "cannot open %s", absolute);
    struct buffer text = {0};
    drain(&file, &text);
    return (char *)text.data;
}
