/* What the files of this folder share. */
#pragma once

#include "gwmgr/control/alarms.h"
#include "gwmgr/control/metrics.h"
#include "gwmgr/control/refusals.h"
#include "gwmgr/control/trace.h"
#include "gwmgr/core/state.h"

struct control {
    struct shell *shell;
    uv_pipe_t listener;
    uv_idle_t idle; /* runs while a request has a step to take */
    unsigned open_handles;
    struct list clients;
    size_t client_count;
    struct list runnable;
    struct alarms *alarms;
    uint64_t alarms_due_ms;
    struct refusals refusals;
    struct list traces;
    unsigned traced; /* enum trace_protocol */
    bool tapping;    /* as the core was last told */
    struct list ue_listings;
    uint64_t last_query;
};

static inline struct control *control_of(const struct shell *shell)
{
    return shell->services[SERVICE_CONTROL];
}

/* client.c */
void clients_accept(struct control *control);
void clients_tick(struct control *control);
/* Fails the unfinished requests that need the core, with that reason. */
void clients_lose_core(struct control *control, const char *why);
void clients_close(struct control *control);

/* tables.c */
struct handler {
    request_handler *run;
    bool on_standby; /* it needs no core */
};

const struct handler *tables_handler(enum command_id id);
request_handler *tables_completer(const char *argument);
const struct alarm_kind *tables_alarm_kind(size_t index); /* NULL past the last */
void tables_raise_alarms(const struct shell *shell, struct alarms *alarms);
void tables_write_metrics(const struct shell *shell, struct metrics *metrics);

/* alarms.c */
struct alarms *alarms_new(void);
void alarms_free(struct alarms *alarms);
void alarms_update(struct alarms *alarms, const struct shell *shell);
size_t alarms_count(const struct alarms *alarms);

/* trace.c */
void trace_tap(struct control *control, const struct gwmgr_tap *tap);
/* Has the core tap only while somebody traces S1. Not from inside the core. */
void trace_sync_tapping(struct control *control);
/* Carries on a request as a trace, once a worker has confirmed the id. */
void trace_known_ue(struct request *request, uint32_t id);

/* show_ues.c */
void ues_replied(struct control *control, const Ipc__UeReply *reply);

/* The rows of tables.c, by the file that has them. */
request_handler show_status, show_workers, show_recovery, show_counters, show_config, show_errors;
request_handler show_logical_enbs, show_mmes, show_mme, show_overload;
request_handler show_cells, show_cell, show_blocked;
request_handler show_ues, show_ue;
request_handler show_alarms;
request_handler act_drain_mme, act_block_cell, act_reset_cell, act_disconnect_cell,
    act_start_overload, act_stop_overload, act_restart, act_set_log_level, act_clear_counters,
    act_reload;
request_handler trace_cell, trace_mme, trace_all;
request_handler complete_argument, complete_cell, complete_mme, complete_logical_enb,
    complete_worker;
alarm_source alarms_of_mmes, alarms_of_recovery, alarms_of_processes, alarms_of_limits;
metrics_source metrics_of_gateway, metrics_of_traffic, metrics_of_mmes, metrics_of_recovery,
    metrics_of_alarms;
