/* One command, sent to the gateway, and its reply: see control/wire.h. */
#pragma once

#include "tools/cli/cli.h"

/*
 * Feeds the reply to `view`, and does not end it. For a trace, `stop` is not NULL: it may be
 * silent for any time, and an interrupt or `*stop` asks the gateway to conclude it.
 */
enum reply_status exchange(const struct cli *cli, const char *line, struct view *view,
                           const bool *stop, struct error *error);

/* The same into memory. `*result` is a new object, whatever the status. */
enum reply_status exchange_collect(const struct cli *cli, const char *line, json_t **result,
                                   struct error *error);
