/* What this folder adds to the tables of the shell and of gwmgr/control/. */
#pragma once

#include "gwmgr/control/alarms.h"
#include "gwmgr/control/metrics.h"
#include "gwmgr/control/request.h"

extern const struct service cluster_service;

request_handler show_cluster, check_cluster, act_promote, act_demote, act_switchover;
alarm_source alarms_of_cluster;
metrics_source metrics_of_cluster;
