#include "gwmgr/control/listing.h"

#include "gwmgr/core/state.h"

struct listing_state {
    struct heap keys;
    listing_visit *visit;
};

static enum request_step step(struct request *request, void *state)
{
    struct listing_state *listing = state;
    size_t rows = 0;
    for (size_t seen = 0; seen < REQUEST_SCAN_PER_STEP && rows < REQUEST_ROWS_PER_STEP; seen++) {
        if (listing->keys.values.count == 0)
            return REQUEST_DONE;
        const size_t written = listing->visit(request, heap_pop(&listing->keys));
        if (written == LISTING_STOP)
            return REQUEST_DONE;
        rows += written;
    }
    return REQUEST_MORE;
}

static void cleanup(void *state)
{
    struct listing_state *listing = state;
    VEC_FREE(listing->keys.values);
}

struct heap *listing_begin(struct request *request, listing_visit *visit)
{
    struct listing_state *listing = request_continue(request, step, sizeof *listing, cleanup);
    listing->visit = visit;
    return &listing->keys;
}

struct heap *listing_of_cells(struct request *request, listing_visit *visit)
{
    struct heap *keys = listing_begin(request, visit);
    VEC_RESERVE(keys->values, request->core->cells.count);
    VEC_EACH (cell, request->core->cells)
        heap_push(keys, (*cell)->key);
    return keys;
}

static void note_key(void *keys, uint64_t key, struct bytes value)
{
    (void)value;
    heap_push(keys, key);
}

void listing_add_blocked(struct request *request, struct heap *keys)
{
    gwmgr_each_kept(request->core, TABLE_BLOCKS, note_key, keys);
}
