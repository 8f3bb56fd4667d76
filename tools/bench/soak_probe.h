/* What the soak sees of the running gateway: its answers, and what its processes hold. */
#pragma once

#include "tools/bench/rig.h"

#define SOAK_MAX_PROCESSES 8

struct process_sample {
    char name[32];
    pid_t pid;
    uint64_t restarts;
    uint64_t private_size;
    uint64_t descriptors;
};

struct soak_sample {
    struct process_sample processes[SOAK_MAX_PROCESSES];
    size_t process_count;
    uint64_t store_size;
};

/* The fields and lists of a command's reply, as one object. NULL if it failed. */
json_t *soak_ask(struct rig *rig, const char *command);

/* A number in "show status"; UINT64_MAX if there is no answer. */
uint64_t soak_status(struct rig *rig, const char *field);

/* The sum of a column of "show workers"; likewise. */
uint64_t soak_workers_hold(struct rig *rig, const char *column);

bool soak_take_sample(struct rig *rig, struct soak_sample *sample);

/* Zeroed if the sample has no such process. */
struct process_sample soak_process(const struct soak_sample *sample, const char *name);
