/* The supervisor's children, and what a launch gives each of them. */
#pragma once

#include "base/identity.h"
#include "conf/conf.h"
#include "ipc/supervisor.pb-c.h"

/* The descriptor of a child's end of its tether. */
#define PROCESS_TETHER 3

/* A child's main loop calls child_beat() at least this often. */
#define CHILD_BEAT_MS 50

/* These numbers, and the next, are sent. */
enum process_kind {
    PROCESS_MANAGER = 0,
    PROCESS_CHECKPOINT = 1,
    PROCESS_WORKER = 2,
};

enum process_state {
    PROCESS_STARTING = 0,
    PROCESS_RUNNING = 1,
    PROCESS_STOPPING = 2, /* in a planned restart, or with the gateway */
    PROCESS_WAITING = 3,  /* dead, and not yet restarted */
};

/* "gwmgr", "checkpoint", "sessmgr.1", as in the log. */
struct label process_label(enum process_kind kind, uint32_t index);
const char *process_state_name(enum process_state state);

/* "none", "planned", "killed", "fault". */
const char *process_fate_name(Ipc__Fate fate);

Ipc__Tuning process_tuning(const struct conf *conf);

/* Makes a copy that outlives the message, and gives `log` the level and the format. */
void process_copy_tuning(Ipc__Tuning *copy, const Ipc__Tuning *tuning, struct log *log);

/* A secret from the kernel. Never 0. */
uint64_t process_random(void);
