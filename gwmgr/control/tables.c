/* Where each command, completion, alarm and metric is found. */
#include "gwmgr/cluster/services.h"
#include "gwmgr/control/control.h"
#include "gwmgr/iu/service.h"
#include "gwmgr/x2/service.h"

#include <string.h>

#define ON_STANDBY true

static const struct handler handlers[COMMAND_COUNT] = {
    [COMMAND_SHOW_STATUS] = {show_status, ON_STANDBY},
    [COMMAND_SHOW_LOGICAL_ENBS] = {.run = show_logical_enbs},
    [COMMAND_SHOW_MMES] = {.run = show_mmes},
    [COMMAND_SHOW_MME] = {.run = show_mme},
    [COMMAND_SHOW_CELLS] = {.run = show_cells},
    [COMMAND_SHOW_CELL] = {.run = show_cell},
    [COMMAND_SHOW_BLOCKED] = {.run = show_blocked},
    [COMMAND_SHOW_UES] = {.run = show_ues},
    [COMMAND_SHOW_UE] = {.run = show_ue},
    [COMMAND_SHOW_OVERLOAD] = {.run = show_overload},
    [COMMAND_SHOW_WORKERS] = {show_workers, ON_STANDBY},
    [COMMAND_SHOW_RECOVERY] = {show_recovery, ON_STANDBY},
    [COMMAND_SHOW_CLUSTER] = {show_cluster, ON_STANDBY},
    [COMMAND_SHOW_COUNTERS] = {.run = show_counters},
    [COMMAND_SHOW_ALARMS] = {show_alarms, ON_STANDBY},
    [COMMAND_SHOW_CONFIG] = {show_config, ON_STANDBY},
    [COMMAND_SHOW_ERRORS] = {.run = show_errors},
    [COMMAND_SHOW_X2_PEERS] = {.run = show_x2_peers},
    [COMMAND_SHOW_X2_GNBS] = {.run = show_x2_gnbs},
    [COMMAND_SHOW_X2_PATHS] = {.run = show_x2_paths},
    [COMMAND_SHOW_IU] = {.run = show_iu},

    [COMMAND_DRAIN_MME] = {.run = act_drain_mme},
    [COMMAND_RESUME_MME] = {.run = act_drain_mme},
    [COMMAND_BLOCK_CELL] = {.run = act_block_cell},
    [COMMAND_UNBLOCK_CELL] = {.run = act_block_cell},
    [COMMAND_RESET_CELL] = {.run = act_reset_cell},
    [COMMAND_DISCONNECT_CELL] = {.run = act_disconnect_cell},
    [COMMAND_RELEASE_UE] = {.run = show_ue},
    [COMMAND_START_OVERLOAD] = {.run = act_start_overload},
    [COMMAND_STOP_OVERLOAD] = {.run = act_stop_overload},
    [COMMAND_SEND_IU_OVERLOAD] = {.run = act_send_iu_overload},
    [COMMAND_RESTART_WORKER] = {act_restart, ON_STANDBY},
    [COMMAND_RESTART_CHECKPOINT] = {act_restart, ON_STANDBY},
    [COMMAND_RESTART_MANAGER] = {act_restart, ON_STANDBY},
    [COMMAND_RESTART_ALL] = {act_restart, ON_STANDBY},
    [COMMAND_SET_LOG_LEVEL] = {act_set_log_level, ON_STANDBY},
    [COMMAND_CLEAR_COUNTERS] = {.run = act_clear_counters},
    [COMMAND_RELOAD] = {act_reload, ON_STANDBY},

    [COMMAND_CLUSTER_PROMOTE] = {act_promote, ON_STANDBY},
    [COMMAND_CLUSTER_DEMOTE] = {act_demote, ON_STANDBY},
    [COMMAND_CLUSTER_SWITCHOVER] = {act_switchover, ON_STANDBY},
    [COMMAND_CLUSTER_CHECK] = {check_cluster, ON_STANDBY},

    [COMMAND_TRACE_CELL] = {.run = trace_cell},
    [COMMAND_TRACE_UE] = {.run = show_ue},
    [COMMAND_TRACE_MME] = {.run = trace_mme},
    [COMMAND_TRACE_X2] = {.run = trace_x2},
    [COMMAND_TRACE_IU] = {.run = trace_iu},
    [COMMAND_TRACE_ALL] = {.run = trace_all},

    [COMMAND_COMPLETE] = {.run = complete_argument},
};

/* One for each argument that is `from_gateway`. They call request_offer(). */
static const struct {
    const char *argument;
    request_handler *run;
} completers[] = {
    {"CELL", complete_cell}, {"IU-LINK", complete_iu_link}, {"LOGICAL-ENB", complete_logical_enb},
    {"MME", complete_mme},   {"WORKER", complete_worker},   {"X2-PEER", complete_x2_peer},
};

static const struct alarm_kind alarm_kinds[] = {
    {"mme_down", ALARM_WARNING, 0},
    {"logical_enb_down", ALARM_CRITICAL, 0},
    {"mme_overloaded", ALARM_WARNING, 0},
    {"shedding", ALARM_WARNING, 0},
    {"limit_reached", ALARM_WARNING, 0},
    {"store_failing", ALARM_CRITICAL, 0},
    {"store_silent", ALARM_CRITICAL, 0},
    {"store_moved_aside", ALARM_WARNING, 0},
    {"worker_unprotected", ALARM_CRITICAL, 1000},
    {"restarts_backing_off", ALARM_CRITICAL, 0},
    {"events_set_aside", ALARM_WARNING, 0},
    {"cluster_peer_down", ALARM_WARNING, 3000},
    {"cluster_wrong_key", ALARM_CRITICAL, 0},
    {"cluster_mismatch", ALARM_WARNING, 0},
    {"cluster_standby_unfit", ALARM_WARNING, 5000},
    {"cluster_split_brain", ALARM_CRITICAL, 3000},
    {"cluster_no_active", ALARM_CRITICAL, 5000},
    {"x2_enb_down", ALARM_WARNING, 0},
    {"gnb_unreachable", ALARM_WARNING, 0},
    {"gnb_overloaded", ALARM_WARNING, 0},
    {"s1u_path_down", ALARM_WARNING, 0},
    {"iu_core_unreachable", ALARM_CRITICAL, 0},
    {"iu_core_overloaded", ALARM_WARNING, 0},
    {"iu_rnc_overloaded", ALARM_WARNING, 0},
};

static alarm_source *const alarm_sources[] = {
    alarms_of_mmes,    alarms_of_recovery, alarms_of_processes, alarms_of_limits,
    alarms_of_cluster, alarms_of_x2,       alarms_of_iu,
};

static metrics_source *const metrics_sources[] = {
    metrics_of_gateway,  metrics_of_traffic, metrics_of_mmes,
    metrics_of_recovery, metrics_of_cluster, metrics_of_alarms,
    metrics_of_legs,     metrics_of_x2,      metrics_of_iu,
};

const struct handler *tables_handler(enum command_id id)
{
    return &handlers[id];
}

request_handler *tables_completer(const char *argument)
{
    for (size_t i = 0; i < COUNT_OF(completers); i++)
        if (strcmp(completers[i].argument, argument) == 0)
            return completers[i].run;
    return NULL;
}

const struct alarm_kind *tables_alarm_kind(size_t index)
{
    return index < COUNT_OF(alarm_kinds) ? &alarm_kinds[index] : NULL;
}

void tables_raise_alarms(const struct shell *shell, struct alarms *alarms)
{
    for (size_t i = 0; i < COUNT_OF(alarm_sources); i++)
        alarm_sources[i](shell, alarms);
}

void tables_write_metrics(const struct shell *shell, struct metrics *metrics)
{
    for (size_t i = 0; i < COUNT_OF(metrics_sources); i++)
        metrics_sources[i](shell, metrics);
}
