/* The operator's two ways in, as rows for the shell's table of services. */
#pragma once

#include "gwmgr/shell.h"

extern const struct service control_service; /* the CLI's socket, alarms and tracing */
extern const struct service metrics_service; /* /metrics and /healthz */
