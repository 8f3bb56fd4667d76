/* The Iu relay in the manager: its service, commands, alarms and metrics. */
#pragma once

#include "gwmgr/pair/show.h"

extern const struct service iu_service;

request_handler show_iu, act_send_iu_overload, trace_iu, complete_iu_link;
alarm_source alarms_of_iu;
metrics_source metrics_of_iu;

/* "rnc" and "core". */
const char *iu_side_name(enum side side);
