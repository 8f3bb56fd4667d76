/* The X2 gateway and the EN-DC proxy in the manager: their services, commands, alarms, metrics. */
#pragma once

#include "gwmgr/pair/show.h"

extern const struct service x2_service;
extern const struct service endc_service;

request_handler show_x2_peers, show_x2_gnbs, show_x2_paths, trace_x2, complete_x2_peer;
alarm_source alarms_of_x2;
metrics_source metrics_of_x2;
