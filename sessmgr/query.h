/* Answers the CLI's questions about UEs, a bounded page at a time. */
#pragma once

#include "sessmgr/state.h"

/* The reply lives in `worker->arena`. */
Ipc__UeReply query_ues(struct sessmgr *worker, const Ipc__UeQuery *query);
