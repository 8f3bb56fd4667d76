#include "tools/bench/soak_probe.h"

#include "control/wire.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>

#define ANSWER_TIMEOUT_S 10

static uint64_t number_at(const json_t *object, const char *key)
{
    return (uint64_t)json_integer_value(json_object_get(object, key));
}

/* True at the end of a reply that says all went well. */
static bool take_line(const json_t *line, json_t *reply, json_t **rows)
{
    const json_t *list = json_object_get(line, "list");
    const json_t *end = json_object_get(line, "end");
    json_object_update(reply, json_object_get(line, "field"));
    if (list != NULL) {
        *rows = json_array();
        json_object_set_new(reply, json_string_value(json_object_get(list, "key")), *rows);
    }
    json_array_append(*rows, json_object_get(line, "row"));
    return end != NULL && number_at(end, "status") == 0;
}

json_t *soak_ask(struct rig *rig, const char *command)
{
    const int control = wire_connect(rig->conf->run_dir, ANSWER_TIMEOUT_S);
    FILE *stream = control >= 0 ? fdopen(control, "r") : NULL;
    json_t *reply = json_object();
    json_t *rows = NULL;
    bool whole = false;
    if (stream != NULL && dprintf(control, "%s\n", command) > 0)
        for (json_t *line; (line = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL)) != NULL;) {
            whole = take_line(line, reply, &rows);
            json_decref(line);
        }
    if (stream != NULL)
        fclose(stream);
    if (whole)
        return reply;
    json_decref(reply);
    error_set(&rig->bench->error, "the gateway failed \"%s\"", command);
    return NULL;
}

uint64_t soak_status(struct rig *rig, const char *field)
{
    json_t *status = soak_ask(rig, "show status");
    const uint64_t value =
        json_object_get(status, field) != NULL ? number_at(status, field) : UINT64_MAX;
    json_decref(status);
    return value;
}

uint64_t soak_workers_hold(struct rig *rig, const char *column)
{
    json_t *reply = soak_ask(rig, "show workers");
    const json_t *workers = json_object_get(reply, "workers");
    uint64_t sum = workers != NULL ? 0 : UINT64_MAX;
    for (size_t i = 0; i < json_array_size(workers); i++)
        sum += number_at(json_array_get(workers, i), column);
    json_decref(reply);
    return sum;
}

static struct process_sample sample_process(const char *name, pid_t pid, uint64_t restarts)
{
    struct process_sample sample = {.pid = pid, .restarts = restarts};
    char folder[32];
    snprintf(sample.name, sizeof sample.name, "%s", name);
    snprintf(folder, sizeof folder, "/proc/%d", pid);
    /* Not the clean private pages: those of a file come and go with the page cache. */
    sample.private_size = 1024 * file_number(path_in(folder, "smaps_rollup").text, "Anonymous:");
    DIR *descriptors = opendir(path_in(folder, "fd").text);
    if (descriptors == NULL)
        return sample;
    for (const struct dirent *entry; (entry = readdir(descriptors)) != NULL;)
        sample.descriptors += entry->d_name[0] != '.';
    closedir(descriptors);
    return sample;
}

bool soak_take_sample(struct rig *rig, struct soak_sample *sample)
{
    json_t *reply = soak_ask(rig, "show recovery");
    if (reply == NULL)
        return false;
    *sample = (struct soak_sample){
        .processes = {sample_process("henbgw", rig->pid, 0)},
        .process_count = 1,
        .store_size = number_at(json_object_get(reply, "store"), "size_bytes"),
    };
    const json_t *rows = json_object_get(reply, "processes");
    for (size_t i = 0; i < MIN_OF(json_array_size(rows), SOAK_MAX_PROCESSES - 1); i++) {
        const json_t *row = json_array_get(rows, i);
        sample->processes[sample->process_count++] =
            sample_process(json_string_value(json_object_get(row, "process")),
                           (pid_t)number_at(row, "pid"), number_at(row, "restarts"));
    }
    json_decref(reply);
    return true;
}

struct process_sample soak_process(const struct soak_sample *sample, const char *name)
{
    for (size_t i = 0; i < sample->process_count; i++)
        if (strcmp(sample->processes[i].name, name) == 0)
            return sample->processes[i];
    return (struct process_sample){0};
}
