/* "restart ..." succeeds once the new processes run, not when the gateway has agreed to it. */
#include "base/clock.h"
#include "tools/cli/exchange.h"
#include "tools/cli/interrupt.h"

#include <poll.h>
#include <string.h>

#define POLL_MS 50
#define TIMEOUTS_ALLOWED 4 /* "restart all" has many steps */

static const json_t *find_process(const json_t *recovery, const char *name)
{
    const json_t *processes = json_object_get(recovery, "processes");
    for (size_t i = 0; i < json_array_size(processes); i++)
        if (strcmp(member_text(json_array_get(processes, i), "process"), name) == 0)
            return json_array_get(processes, i);
    return NULL;
}

/* Notes the new pids in `targets`. Returns the name of one that is not yet back, or NULL. */
static const char *still_missing(json_t *targets, const json_t *recovery)
{
    for (size_t i = 0; i < json_array_size(targets); i++) {
        json_t *target = json_array_get(targets, i);
        const json_t *now = find_process(recovery, member_text(target, "process"));
        if (strcmp(member_text(now, "state"), "running") != 0 ||
            member_number(now, "pid") == member_number(target, "old_pid"))
            return member_text(target, "process");
        json_object_set(target, "pid", json_object_get(now, "pid"));
    }
    return json_is_true(json_object_get(recovery, "restart_pending")) ? "the gateway" : NULL;
}

static enum reply_status await_successors(const struct cli *cli, json_t *targets,
                                          struct error *error)
{
    const uint64_t limit_s = (uint64_t)cli->timeout_s * TIMEOUTS_ALLOWED;
    for (const uint64_t since_ms = clock_monotonic_ms();; poll(NULL, 0, POLL_MS)) {
        json_t *recovery;
        const enum reply_status status = exchange_collect(cli, "show recovery", &recovery, error);
        const char *missing = status == REPLY_OK ? still_missing(targets, recovery) : "the manager";
        json_decref(recovery);
        if (missing == NULL)
            return REPLY_OK;
        if (interrupt_count() > 0)
            error_set(error, "interrupted; the restart goes on");
        else if (clock_monotonic_ms() - since_ms >= limit_s * 1000)
            error_set(error, "%s is not back after %ju s; see the gateway's log", missing,
                      (uintmax_t)limit_s);
        else
            continue;
        return REPLY_FAILED;
    }
}

enum reply_status cli_restart(struct cli *cli, const struct command *command, struct view *view,
                              struct error *error)
{
    json_t *result;
    enum reply_status status = exchange_collect(cli, command->line, &result, error);
    json_t *targets = json_object_get(result, "restarted");
    if (status == REPLY_OK)
        status = await_successors(cli, targets, error);
    if (status == REPLY_OK) {
        view->list(view, &(struct view_list){"restarted", "process old_pid pid", NULL});
        for (size_t i = 0; i < json_array_size(targets); i++)
            view->row(view, json_array_get(targets, i));
    }
    json_decref(result);
    return status;
}
