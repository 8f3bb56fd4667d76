/*
 * The Overload Control HeNB List. A cell's rank decides its view: the overloaded GUMMEIs whose
 * share of the cells reaches that far. The worker turns a change of view into STARTs and STOPs.
 */
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/workers.h"

#include <string.h>

struct listing *listing_find(const struct cell *cell, const struct mme *mme)
{
    VEC_EACH (listing, cell->listings)
        if (listing->mme == mme)
            return listing;
    return NULL;
}

void ochl_touch(struct gwmgr *core, struct mme *mme)
{
    mme->overload.changed = core->overloads_changed = true;
}

void overload_cells_changed(struct gwmgr *core, const struct logical_enb *enb)
{
    VEC_EACH (mme, enb->mmes)
        if ((*mme)->overload.active)
            ochl_touch(core, *mme);
}

static uint64_t digest_of(const uint64_t *view, size_t count)
{
    return bytes_digest((struct bytes){(const uint8_t *)view, count * sizeof *view}) | 1;
}

static uint64_t post_view(struct gwmgr *core, const struct cell *cell, uint32_t mme_key,
                          const u64_vec *view, bool repeat)
{
    Ipc__OverloadFlag flag = IPC__OVERLOAD_FLAG__INIT;
    flag.mme = mme_key;
    flag.generation = core->next_number++;
    flag.view = view->items;
    flag.n_view = view->count;
    journal_post_message(core, cell->worker,
                         (struct record){EVENT_OVERLOAD_VIEW, cell->link->id, 0, repeat, {0}},
                         &flag.base);
    return flag.generation;
}

static struct listing *add(struct mme *mme, struct cell *cell)
{
    const uint32_t rank = (uint32_t)VEC_PUSH(mme->overload.list, cell);
    const size_t index = VEC_PUSH(cell->listings, (struct listing){.mme = mme, .rank = rank});
    return &cell->listings.items[index];
}

/* The last cell takes its rank. */
static void remove_listing(struct cell *cell, struct listing *listing)
{
    struct mme *mme = listing->mme;
    const uint32_t rank = listing->rank;
    listing_find(mme->overload.list.items[mme->overload.list.count - 1], mme)->rank = rank;
    VEC_SWAP_OUT(mme->overload.list, rank);
    VEC_SWAP_OUT(cell->listings, listing - cell->listings.items);
}

static void unthrottle(struct gwmgr *core, struct mme *mme, size_t rank)
{
    struct cell *cell = mme->overload.list.items[rank];
    post_view(core, cell, mme->key, &(u64_vec){0}, false);
    remove_listing(cell, listing_find(cell, mme));
}

void overload_forget_cell(struct cell *cell)
{
    while (cell->listings.count > 0)
        remove_listing(cell, &cell->listings.items[0]);
}

void ochl_clear(struct mme *mme)
{
    while (mme->overload.list.count > 0) {
        struct cell *cell = mme->overload.list.items[mme->overload.list.count - 1];
        remove_listing(cell, listing_find(cell, mme));
    }
}

/* The cursor goes round the cells from one overload to the next, so that all take their turn. */
static void fill(struct mme *mme, size_t wanted)
{
    struct overload *overload = &mme->overload;
    while (overload->list.count < wanted) {
        if (overload->cursor >= mme->enb->cells.count)
            overload->cursor = 0;
        struct cell *cell = mme->enb->cells.items[overload->cursor++];
        if (listing_find(cell, mme) == NULL)
            add(mme, cell);
    }
}

/* Fills in the view of that rank, and returns the first rank that has a smaller one. */
static size_t view_at(const struct mme *mme, size_t rank, u64_vec *view)
{
    size_t end = SIZE_MAX;
    view->count = 0;
    VEC_EACH (entry, mme->overload.entries) {
        const size_t quota = cells_to_throttle(mme->enb->cells.count, entry->percent);
        if (quota > rank) {
            VEC_PUSH(*view, entry->gummei << 8 | entry->action);
            end = MIN_OF(end, quota);
        }
    }
    return end;
}

static void adjust(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    size_t wanted = 0;
    VEC_EACH (entry, overload->entries)
        wanted = MAX_OF(wanted, cells_to_throttle(mme->enb->cells.count, entry->percent));
    while (overload->list.count > wanted)
        unthrottle(core, mme, overload->list.count - 1);
    if (!overload->depleted)
        fill(mme, wanted);

    u64_vec view = {0};
    uint64_t digest = 0;
    for (size_t rank = 0, end = 0; rank < overload->list.count; rank++) {
        if (rank == end) {
            end = view_at(mme, rank, &view);
            digest = digest_of(view.items, view.count);
        }
        const struct cell *cell = overload->list.items[rank];
        struct listing *listing = listing_find(cell, mme);
        const bool repeat = overload->repeat && listing->recovered;
        if (listing->digest != digest || repeat)
            listing->generation = post_view(core, cell, mme->key, &view, repeat);
        listing->digest = digest;
        listing->recovered = listing->recovered && !repeat;
    }
    VEC_FREE(view);
    overload->changed = overload->repeat = false;
}

void ochl_flush(struct gwmgr *core)
{
    if (!core->overloads_changed || !core->served)
        return;
    core->overloads_changed = false;
    VEC_EACH (mme, core->mmes)
        if ((*mme)->overload.changed)
            adjust(core, *mme);
}

static void renumber(struct mme *mme)
{
    for (uint32_t rank = 0; rank < mme->overload.list.count; rank++)
        listing_find(mme->overload.list.items[rank], mme)->rank = rank;
}

/* Those that have been throttled longest go. */
void ochl_rotate(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    const size_t size = overload->list.count;
    const size_t swapped = MIN_OF(size, mme->enb->cells.count - size);
    if (swapped == 0)
        return;
    fill(mme, size + swapped);
    struct cell **leaving = memory_copy(overload->list.items, swapped * sizeof(struct cell *));
    memmove(overload->list.items, overload->list.items + swapped, size * sizeof(struct cell *));
    memcpy(overload->list.items + size, leaving, swapped * sizeof(struct cell *));
    free(leaving);
    renumber(mme);
    while (overload->list.count > size)
        unthrottle(core, mme, overload->list.count - 1);
    adjust(core, mme);
}

void overload_restore_flag(struct gwmgr *core, struct cell *cell, const Ipc__OverloadFlag *flag)
{
    struct mme *mme = gwmgr_find_mme(core, flag->mme);
    if (flag->kind == IPC__FLAG_KIND__FLAG_KIND_PRECAUTION)
        return;
    if (mme == NULL || !mme->overload.active || mme->enb != cell->enb ||
        listing_find(cell, mme) != NULL) {
        post_view(core, cell, flag->mme, &(u64_vec){0}, false);
        return;
    }
    if (!core->predecessor_planned)
        overload_stop_others(core, mme, cell, flag->view, flag->n_view);
    struct listing *listing = add(mme, cell);
    listing->digest = digest_of(flag->view, flag->n_view);
    listing->generation = flag->generation;
    listing->breadth = (uint32_t)flag->n_view;
    listing->recovered = flag->kind == IPC__FLAG_KIND__FLAG_KIND_RECOVERED;
}

static int by_breadth(const void *a, const void *b, void *mme)
{
    const uint32_t left = listing_find(*(struct cell *const *)a, mme)->breadth;
    const uint32_t right = listing_find(*(struct cell *const *)b, mme)->breadth;
    return (left < right) - (left > right);
}

void ochl_rank(struct gwmgr *core, struct mme *mme, bool after_crash)
{
    struct overload *overload = &mme->overload;
    if (overload->list.count > 0)
        qsort_r(overload->list.items, overload->list.count, sizeof(struct cell *), by_breadth, mme);
    renumber(mme);
    VEC_EACH (cell, overload->list) {
        struct listing *listing = listing_find(*cell, mme);
        listing->recovered =
            listing->recovered || after_crash || core->workers[(*cell)->worker].from_store;
    }
    ochl_touch(core, mme);
}

/*
 * The worker died some time after it was last heard. A START since then was dropped as a repeat, or
 * lies in the journal ahead of the recovery: either way it must spare the cells.
 */
void overload_worker_recovered(struct gwmgr *core, const struct journal *journal)
{
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        struct overload *overload = &mme->overload;
        VEC_EACH (cell, overload->list)
            if ((*cell)->worker == journal->index)
                listing_find(*cell, mme)->recovered = true;
        if (overload->active && overload->unconfirmed_until_ms == 0 &&
            (core->conf->recovery.renew_overload || overload->started_us > journal->heard_us)) {
            overload->repeat = true;
            ochl_touch(core, mme);
        }
    }
}

/* A newer view has crossed this news on its way to the worker, and has flagged the cell again. */
void overload_unflagged(struct gwmgr *core, struct mme *mme, struct cell *cell, uint64_t generation)
{
    struct listing *listing = listing_find(cell, mme);
    if (listing == NULL || listing->generation != generation)
        return;
    remove_listing(cell, listing);
    mme->overload.depleted = true;
    ochl_touch(core, mme);
    mme_touch(core, mme);
}
