#include "ipc/process.h"

#include <errno.h>
#include <stdio.h>
#include <sys/random.h>

struct label process_label(enum process_kind kind, uint32_t index)
{
    struct label label;
    if (kind == PROCESS_WORKER)
        snprintf(label.text, sizeof label.text, "sessmgr.%u", index);
    else
        snprintf(label.text, sizeof label.text, kind == PROCESS_MANAGER ? "gwmgr" : "checkpoint");
    return label;
}

const char *process_state_name(enum process_state state)
{
    static const char *const names[] = {"starting", "running", "stopping", "waiting"};
    return (size_t)state < COUNT_OF(names) ? names[state] : "unknown";
}

const char *process_fate_name(Ipc__Fate fate)
{
    static const char *const names[] = {"none", "planned", "killed", "fault"};
    return (size_t)fate < COUNT_OF(names) ? names[fate] : "unknown";
}

Ipc__Tuning process_tuning(const struct conf *conf)
{
    Ipc__Tuning tuning = IPC__TUNING__INIT;
    tuning.log_level = conf->log.level;
    tuning.log_format = conf->log.format;
    tuning.hang_timeout_ms = conf->recovery.hang_timeout_ms;
    tuning.store_size = conf->recovery.store_size;
    return tuning;
}

void process_copy_tuning(Ipc__Tuning *copy, const Ipc__Tuning *tuning, struct log *log)
{
    *copy = *tuning;
    copy->base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&ipc__tuning__descriptor);
    log->level = (enum log_level)MIN_OF(tuning->log_level, LOG_LEVEL_COUNT - 1);
    log->format = (enum log_format)tuning->log_format;
}

uint64_t process_random(void)
{
    uint64_t value = 0;
    while (value == 0) {
        if (getrandom(&value, sizeof value, 0) < 0 && errno != EINTR) {
            perror("getrandom");
            abort();
        }
    }
    return value;
}
