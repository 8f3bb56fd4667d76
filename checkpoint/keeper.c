#include "checkpoint/keeper.h"

#include "base/clock.h"

#include <string.h>

/*
 * A full disk still takes some commits: small ones, and those that skip all after a gap. So a
 * failure stands for longer than the manager waits before it sends the failed checkpoints again.
 */
#define DOUBT_MS 2000

/* Takes the outcome of an attempt as the store's condition. */
static void note(struct keeper *keeper, enum store_result result, const struct error *error)
{
    keeper->mending = result == STORE_OK && clock_monotonic_ms() < keeper->doubt_until_ms;
    if (keeper->mending)
        return;
    const char *text = result == STORE_OK ? "" : error->text;
    if (strcmp(text, keeper->error.text) == 0)
        return;
    error_set(&keeper->error, "%s", text);
    struct log_entry entry = {.level = LOG_LEVEL_ERROR, .message = text};
    if (result == STORE_OK)
        entry = (struct log_entry){.level = LOG_LEVEL_INFO, .message = "the store works again"};
    if (result != STORE_NEWER &&
        log_limit_admits(&keeper->log_limit, clock_monotonic_ms(), &entry.suppressed))
        log_write(&keeper->child->log, &entry);
}

static void let_go(struct keeper *keeper)
{
    store_close(keeper->store);
    keeper->store = NULL;
    keeper->generation++;
    keeper->inspected = false;
}

static bool move_aside(struct keeper *keeper, const char *why, struct error *error)
{
    let_go(keeper);
    struct buffer path = {0};
    buffer_printf(&path, "%s/", keeper->child->launch->site->state_dir);
    keeper->inspected = store_move_aside(keeper->child->state_dir, &path, error);
    if (!keeper->inspected) {
        buffer_free(&path);
        return false;
    }
    buffer_free(&keeper->moved_to);
    keeper->moved_to = path;
    log_printf(&keeper->child->log, LOG_LEVEL_ERROR,
               "%s; the damaged store is moved to %s, and the gateway starts with an empty one",
               why, buffer_text(&path));
    return true;
}

void keeper_discard(struct keeper *keeper, const char *why)
{
    struct error error;
    if (!move_aside(keeper, why, &error))
        note(keeper, STORE_FAILED, &error);
}

static enum store_result try_open(struct keeper *keeper, struct error *error)
{
    const char *state_dir = keeper->child->state_dir;
    const enum store_result result = keeper->inspected ? STORE_OK : store_inspect(state_dir, error);
    keeper->inspected = result == STORE_OK;
    if (result != STORE_OK)
        return result;
    keeper->generation++;
    return store_open(state_dir, keeper->child->tuning.store_size, &keeper->store, error);
}

enum store_result keeper_open(struct keeper *keeper)
{
    if (keeper->store != NULL)
        return STORE_OK;
    struct error error;
    enum store_result result = try_open(keeper, &error);
    if (result == STORE_DAMAGED) {
        const struct error why = error;
        if (move_aside(keeper, why.text, &error))
            result = try_open(keeper, &error);
    }
    note(keeper, result, &error);
    return result;
}

void keeper_close(struct keeper *keeper)
{
    keeper_sync(keeper);
    let_go(keeper);
    buffer_free(&keeper->moved_to);
}

void keeper_heed(struct keeper *keeper, enum store_result result, const struct error *error)
{
    if (result == STORE_FAILED)
        keeper->doubt_until_ms = clock_monotonic_ms() + DOUBT_MS;
    note(keeper, result, error);
    if (result == STORE_DAMAGED)
        keeper_discard(keeper, error->text);
    if (result == STORE_BROKEN)
        let_go(keeper);
}

bool keeper_commit(struct keeper *keeper, Ipc__Checkpoint *const *checkpoints, size_t count,
                   const struct store_witness *witness)
{
    if (keeper_open(keeper) != STORE_OK)
        return false;
    child_announce(keeper->child, IPC__ACTIVITY__ACTIVITY_IN_STORE);
    struct error error;
    const enum store_result result =
        store_commit_before(keeper->store, checkpoints, count, witness, &error);
    keeper_heed(keeper, result, &error);
    return result == STORE_OK;
}

void keeper_sync(struct keeper *keeper)
{
    struct error error;
    if (keeper->store == NULL || store_sync(keeper->store, &error) == STORE_OK)
        return;
    note(keeper, STORE_FAILED, &error);
}

struct bytes keeper_status(struct keeper *keeper, struct bytes cluster, struct buffer *out)
{
    if (keeper->mending)
        note(keeper, STORE_OK, &keeper->error);
    Ipc__Mark *marks[SOURCE_COUNT];
    Ipc__StoreStatus status = IPC__STORE_STATUS__INIT;
    status.incarnation = keeper->child->launch->incarnation;
    status.error = keeper->error.text;
    status.moved_to = (char *)buffer_text(&keeper->moved_to);
    status.marks = marks;
    status.cluster = message_field(cluster);
    if (keeper->store != NULL) {
        status.size = store_size(keeper->store);
        for (uint32_t source = 0; source < SOURCE_COUNT; source++) {
            if (store_mark(keeper->store, source)->run != 0)
                marks[status.n_marks++] = (Ipc__Mark *)store_mark(keeper->store, source);
        }
    }
    return message_pack(&status.base, out);
}
