/* Reads the store's records. Nothing in them is trusted: a disk may have changed it. */
#include "sessmgr/checkpoint.h"
#include "sessmgr/tables.h"

#include <inttypes.h>

struct loader {
    struct sessmgr *worker;
    struct arena arena; /* for one record */
    size_t unreadable;
};

static bool load_worker(struct sessmgr *worker, const struct record *change, const void *message)
{
    const Ipc__Worker *record = message;
    struct contexts *all = &worker->all;
    /* Another is left from a time when there were more workers. */
    if (section_owner(change->tag) != worker->options.index)
        return true;
    if (record->settings == NULL)
        return false;
    contexts_set_settings(all, record->settings);
    all->overload_stop_at_ms = record->overload_stop_at_ms;
    all->retain_until_ms = record->retain_until_ms;
    VEC_EACH (mme, all->mmes)
        mme_set_link(all, mme, 0);
    for (size_t i = 0; i < record->n_mmes; i++)
        mme_set_link(all, mme_find_or_add(all, record->mmes[i]->mme), record->mmes[i]->link);
    return true;
}

static bool load_shard(struct sessmgr *worker, const struct record *change, const void *message)
{
    const Ipc__Shard *record = message;
    worker->all.shards[section_owner(change->tag)].allocated = record->allocated;
    return true;
}

static bool load_cell(struct sessmgr *worker, const struct record *change, const void *message)
{
    const Ipc__Cell *record = message;
    struct contexts *all = &worker->all;
    if (shard_of_cell(change->key) != section_owner(change->tag))
        return false;
    struct enb_context *cell = cell_find_or_add(all, change->key);
    cell_set_link(all, cell, record->link);
    cell->logical_enb = record->logical_enb;
    cell->info.size = 0;
    buffer_append(&cell->info, record->info.data, record->info.len);
    while (cell->flags.count > 0)
        cell_remove_flag(all, cell, 0);
    for (size_t i = 0; i < record->n_flags; i++) {
        const Ipc__OverloadFlag *stored = record->flags[i];
        struct overload_flag flag = {stored->mme, stored->kind, stored->generation, {0}};
        for (size_t j = 0; j < stored->n_view; j++)
            VEC_PUSH(flag.view, stored->view[j]);
        VEC_PUSH(cell->flags, flag);
    }
    return true;
}

static bool load_ue(struct sessmgr *worker, const struct record *change, const void *message)
{
    const Ipc__Ue *record = message;
    struct contexts *all = &worker->all;
    const uint32_t id = (uint32_t)change->key;
    const bool has_cell =
        record->state != UE_RESETTING_AT_MME && record->state != UE_RELEASING_AT_MME;
    const bool has_mme =
        record->state != UE_RESETTING_AT_CELL && record->state != UE_RELEASING_AT_CELL;
    struct enb_context *cell = has_cell ? cell_by_key(all, record->cell) : NULL;
    if (change->key > UE_ID_MASK || shard_of_ue(id) != section_owner(change->tag) ||
        record->state == UE_FREE || record->state >= UE_STATE_COUNT || record->lap >= UE_LAPS ||
        record->cell_ue_id > S1AP_MAX_ENB_UE_ID || (has_cell && cell == NULL))
        return false;

    struct ue *ue = ue_by_id(all, id);
    if (ue != NULL)
        ue_remove(all, ue);
    ue = ue_add(all, id, cell, has_mme ? mme_find_or_add(all, record->mme) : NULL);
    ue->gummei = record->gummei;
    ue->lap = (uint8_t)record->lap;
    ue->stored = true;
    ue->flags = (uint8_t)(record->flags & ~(uint32_t)(UE_HAS_CELL_ID | UE_HAS_MME_ID));
    if (has_cell && (record->flags & UE_HAS_CELL_ID))
        ue_set_cell_id(all, ue, record->cell_ue_id);
    if (has_mme && (record->flags & UE_HAS_MME_ID))
        ue_set_mme_id(all, ue, record->mme_ue_id);
    ue_set_state(all, ue, (enum ue_state)record->state, record->deadline_ms);
    return true;
}

static const struct {
    const ProtobufCMessageDescriptor *descriptor;
    bool (*load)(struct sessmgr *worker, const struct record *change, const void *message);
} tables[] = {
    [TABLE_WORKER] = {&ipc__worker__descriptor, load_worker},
    [TABLE_SHARD] = {&ipc__shard__descriptor, load_shard},
    [TABLE_CELLS] = {&ipc__cell__descriptor, load_cell},
    [TABLE_UES] = {&ipc__ue__descriptor, load_ue},
};

static void apply_delete(struct contexts *all, enum table table, uint64_t key)
{
    struct ue *ue = table == TABLE_UES ? ue_by_id(all, (uint32_t)key) : NULL;
    struct enb_context *cell = table == TABLE_CELLS ? cell_by_key(all, key) : NULL;
    if (ue != NULL)
        ue_remove(all, ue);
    if (cell != NULL)
        cell_delete(all, cell);
}

/* CHANGE_CLEAR needs no work: a full checkpoint is only ever loaded into an empty worker. */
static void apply(void *user, const struct record *change)
{
    struct loader *loader = user;
    const enum table table = section_table(change->tag);
    if (table >= COUNT_OF(tables) || section_owner(change->tag) >= SHARD_COUNT)
        return;
    if (change->kind == CHANGE_DELETE)
        apply_delete(&loader->worker->all, table, change->key);
    if (change->kind != CHANGE_PUT)
        return;
    arena_reset(&loader->arena);
    const void *message = message_unpack(&loader->arena, tables[table].descriptor, change->data);
    if (message == NULL || !tables[table].load(loader->worker, change, message))
        loader->unreadable++;
}

static bool read_store(struct loader *loader, Ipc__Mark *mark, struct error *error)
{
    const struct sessmgr_options *options = &loader->worker->options;
    ipc__mark__init(mark);
    mark->source = options->index;
    return options->store.read(options->store.context, options->index, options->worker_count,
                               SHARD_COUNT, mark, apply, loader, error);
}

/* The store may be ahead of what the manager knows to be committed, but never of `held`. */
static bool load_exactly(struct loader *loader, const Ipc__Start *start, struct error *error)
{
    struct sessmgr *worker = loader->worker;
    Ipc__Checkpoint **held = arena_new(&worker->arena, start->n_held, sizeof *held);
    for (size_t i = 0; i < start->n_held; i++) {
        held[i] = message_unpack(&worker->arena, &ipc__checkpoint__descriptor,
                                 message_bytes(start->held[i]));
        if (held[i] == NULL || held[i]->mark == NULL)
            return error_set(error, "a held checkpoint is unreadable");
    }

    worker->last_checkpoint = 0;
    if (start->n_held == 0 || !held[0]->full) {
        Ipc__Mark mark;
        if (!read_store(loader, &mark, error))
            return false;
        if (mark.run != worker->run || mark.event < start->committed->event)
            return error_set(error, "the store lacks its checkpoints up to event %" PRIu64,
                             start->committed->event);
        worker->last_checkpoint = mark.event;
    }
    for (size_t i = 0; i < start->n_held; i++) {
        struct records_reader reader;
        if (held[i]->mark->event <= worker->last_checkpoint)
            continue;
        if (!records_open(&reader, held[i]->changes))
            return error_set(error, "a held checkpoint is unreadable");
        for (struct record change; records_next(&reader, &change);)
            apply(loader, &change);
        worker->last_checkpoint = held[i]->mark->event;
    }
    return true;
}

bool checkpoint_load(struct sessmgr *worker, const Ipc__Start *start, struct error *error)
{
    contexts_free(&worker->all);
    contexts_init(&worker->all, worker->options.hash_seed);
    contexts_reserve(&worker->all, start->ues);
    struct loader loader = {.worker = worker};
    Ipc__Mark mark;
    bool loaded = true;
    if (start->origin == IPC__ORIGIN__ORIGIN_STORE)
        loaded = read_store(&loader, &mark, error);
    if (start->origin == IPC__ORIGIN__ORIGIN_REPLAY)
        loaded = load_exactly(&loader, start, error);
    arena_free(&loader.arena);
    checkpoint_mark_saved(&worker->all);
    if (loaded && loader.unreadable > 0)
        return error_set(error, "%zu of its records in the store are unreadable",
                         loader.unreadable);
    return loaded;
}
