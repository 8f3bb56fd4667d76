/*
 * The overload flags. The manager says what a cell should believe of an MME (its view), and the
 * worker sends the STARTs and STOPs that take the cell there from what it was last told.
 */
#include "sessmgr/handlers.h"

#include <string.h>

#define ANY_ACTION S1AP_OVERLOAD_ACTION_COUNT

struct view {
    const uint64_t *items;
    size_t count;
};

static struct view view_of(const struct overload_flag *flag)
{
    return (struct view){flag->view.items, flag->view.count};
}

/* Moves `at` along an ascending view. With ANY_ACTION, the GUMMEI alone must match. */
static bool view_holds(struct view view, size_t *at, uint64_t item, unsigned action)
{
    while (*at < view.count && view.items[*at] >> 8 < item >> 8)
        (*at)++;
    return *at < view.count &&
           (action == ANY_ACTION ? view.items[*at] >> 8 == item >> 8 : view.items[*at] == item);
}

/* Sends a START with that action, or for ANY_ACTION a STOP, for what `view` has beyond `known`. */
static bool send_difference(struct sessmgr *worker, uint64_t link, struct view view,
                            struct view known, unsigned action)
{
    struct s1ap_overload message;
    message.action = (enum s1ap_overload_action)action;
    message.percent = 0;
    message.gummei_count = message.code_count = 0;
    bool sent = false;
    for (size_t i = 0, at = 0; i < view.count; i++) {
        const uint64_t item = view.items[i];
        if ((action == ANY_ACTION || (item & 0xff) == action) &&
            !view_holds(known, &at, item, action))
            message.gummeis[message.gummei_count++] = s1ap_gummei_from_key(item >> 8);
        if (message.gummei_count == S1AP_MAX_GUMMEIS ||
            (message.gummei_count > 0 && i + 1 == view.count)) {
            (action == ANY_ACTION ? s1ap_build_overload_stop
                                  : s1ap_build_overload_start)(&message, 0, output_buffer(worker));
            output_pdu(worker, link);
            message.gummei_count = 0;
            sent = true;
        }
    }
    return sent;
}

static void stop(struct sessmgr *worker, struct enb_context *cell, size_t index)
{
    send_difference(worker, cell->link, view_of(&cell->flags.items[index]), (struct view){0},
                    ANY_ACTION);
    cell_remove_flag(&worker->all, cell, index);
}

static size_t find_flag(const struct enb_context *cell, uint32_t mme)
{
    size_t index = 0;
    while (index < cell->flags.count && cell->flags.items[index].mme != mme)
        index++;
    return index;
}

void on_overload_view(struct sessmgr *worker, const struct record *event)
{
    struct enb_context *cell = cell_by_link(&worker->all, event->key);
    const Ipc__OverloadFlag *wanted =
        message_unpack(&worker->arena, &ipc__overload_flag__descriptor, event->data);
    if (cell == NULL || wanted == NULL)
        return;
    const size_t index = find_flag(cell, wanted->mme);
    if (wanted->n_view == 0) {
        if (index < cell->flags.count)
            stop(worker, cell, index);
        return;
    }
    if (index == cell->flags.count)
        VEC_PUSH(cell->flags, (struct overload_flag){.mme = wanted->mme});
    struct overload_flag *flag = &cell->flags.items[index];

    const struct view view = {wanted->view, wanted->n_view};
    const bool repeat = event->arg != 0 || flag->kind == IPC__FLAG_KIND__FLAG_KIND_PRECAUTION;
    const struct view known = repeat ? (struct view){0} : view_of(flag);
    send_difference(worker, cell->link, view_of(flag), view, ANY_ACTION);
    for (unsigned action = 0; action < S1AP_OVERLOAD_ACTION_COUNT; action++)
        if (send_difference(worker, cell->link, view, known, action))
            flag->kind = IPC__FLAG_KIND__FLAG_KIND_LIVE;

    flag->generation = wanted->generation;
    VEC_RESERVE(flag->view, view.count);
    memcpy(flag->view.items, view.items, view.count * sizeof *view.items);
    flag->view.count = view.count;
    cell_touch(&worker->all, cell);
}

/* A precaution waits for the timer: its cell may not be back yet. */
void on_stop_flags(struct sessmgr *worker, const struct record *event)
{
    u64_vec keys = cell_keys(&worker->all);
    VEC_EACH (key, keys) {
        struct enb_context *cell = cell_by_key(&worker->all, *key);
        const size_t index = find_flag(cell, event->tag);
        if (index < cell->flags.count &&
            cell->flags.items[index].kind != IPC__FLAG_KIND__FLAG_KIND_PRECAUTION)
            stop(worker, cell, index);
    }
    VEC_FREE(keys);
}

void overload_recover(struct sessmgr *worker, bool after_crash)
{
    struct contexts *all = &worker->all;
    bool in_doubt = false;
    VEC_EACH (cell, all->cells) {
        VEC_EACH (flag, cell->flags) {
            if (after_crash && flag->kind == IPC__FLAG_KIND__FLAG_KIND_LIVE) {
                flag->kind = IPC__FLAG_KIND__FLAG_KIND_RECOVERED;
                cell_touch(all, cell);
            }
            in_doubt = in_doubt || flag->kind != IPC__FLAG_KIND__FLAG_KIND_LIVE;
        }
    }
    if (in_doubt && (after_crash || all->overload_stop_at_ms == 0)) {
        all->overload_stop_at_ms = worker->now_ms + all->settings.overload_stop_after_ms;
        all->dirty = true;
    }
}

void overload_timer_expired(struct sessmgr *worker)
{
    struct contexts *all = &worker->all;
    all->overload_stop_at_ms = 0;
    all->dirty = true;
    u64_vec keys = cell_keys(all);
    VEC_EACH (key, keys) {
        struct enb_context *cell = cell_by_key(all, *key);
        for (size_t i = cell->flags.count; i-- > 0;) {
            const struct overload_flag *flag = &cell->flags.items[i];
            if (flag->kind == IPC__FLAG_KIND__FLAG_KIND_LIVE)
                continue;
            records_add(
                &worker->outputs,
                (struct record){OUTPUT_UNFLAGGED, cell->link, flag->mme, flag->generation, {0}});
            stop(worker, cell, i);
        }
        cell_collect(all, cell);
    }
    VEC_FREE(keys);
}
