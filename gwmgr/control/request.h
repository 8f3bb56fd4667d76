/* One command of one client, as its handler sees it. Handlers are listed in tables.c. */
#pragma once

#include "control/parse.h"
#include "control/reply.h"
#include "gwmgr/shell.h"

/* About how many rows a step may write, and how many entries it may look at. */
#define REQUEST_ROWS_PER_STEP 128
#define REQUEST_SCAN_PER_STEP 1024

struct request {
    struct shell *shell;
    struct gwmgr *core; /* NULL only for a handler that is marked `on_standby` */
    struct command command;
    struct reply reply;
    size_t offered; /* by request_offer() */
    bool hung_up;   /* the client has shut its side, which ends a trace */
};

/*
 * shell_enter() has been called. Unless the handler calls request_fail() or request_continue(),
 * the command has succeeded when it returns. An action that has no more to say gives "result".
 */
typedef void request_handler(struct request *request);

/* The command fails with this reason, after what it has replied so far. Returns false. */
bool request_fail(struct request *request, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

enum request_step {
    REQUEST_DONE,
    REQUEST_MORE, /* call again once the client has taken what there is, in a later turn */
    REQUEST_WAIT, /* call again after request_wake(), or at the next tick */
};

/*
 * For a long or slow reply. `step` does a bounded part of it at each call, until it is done or
 * calls request_fail(). Cells and MMEs may be freed between steps, so keep keys and not pointers.
 * Returns `state_size` zeroed octets that last as long as the request. `cleanup`, unless NULL, is
 * called last however the request ends. A step may call this to hand over, which ends its state.
 */
void *request_continue(struct request *request,
                       enum request_step (*step)(struct request *request, void *state),
                       size_t state_size, void (*cleanup)(void *state));

void request_wake(struct request *request);

/*
 * For the completers in tables.c, which are handlers too: offers `value` for the argument being
 * completed, if it begins with what was typed. False once there are enough.
 */
bool request_offer(struct request *request, struct bytes value);
