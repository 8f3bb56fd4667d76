/* The manager's part of the store, held in memory so that it can always be written again whole. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/workers.h"

#define TABLE_COUNT 256

struct entry {
    uint64_t key;
    uint8_t *value;
    size_t size;
};

struct kept_table {
    VEC(struct entry) entries;
    struct hashmap index;
};

struct name {
    enum table table;
    uint64_t key;
};

struct kept {
    struct kept_table tables[TABLE_COUNT];
    VEC(struct name) changed;
};

bool gwmgr_kept(const struct gwmgr *core, enum table table, uint64_t key, struct bytes *value)
{
    const struct kept_table *kept = &core->kept->tables[table];
    const uint32_t slot = hashmap_get(&kept->index, key);
    if (slot == HASHMAP_NONE)
        return false;
    *value = (struct bytes){kept->entries.items[slot].value, kept->entries.items[slot].size};
    return true;
}

void gwmgr_forget(struct gwmgr *core, enum table table, uint64_t key)
{
    struct kept_table *kept = &core->kept->tables[table];
    const uint32_t slot = hashmap_get(&kept->index, key);
    if (slot == HASHMAP_NONE)
        return;
    free(kept->entries.items[slot].value);
    hashmap_remove(&kept->index, key, slot);
    VEC_SWAP_OUT(kept->entries, slot);
    if (slot < kept->entries.count) {
        hashmap_remove(&kept->index, kept->entries.items[slot].key, (uint32_t)kept->entries.count);
        hashmap_add(&kept->index, kept->entries.items[slot].key, slot);
    }
    VEC_PUSH(core->kept->changed, (struct name){table, key});
}

void gwmgr_keep(struct gwmgr *core, enum table table, uint64_t key, struct bytes value)
{
    struct kept_table *kept = &core->kept->tables[table];
    uint32_t slot = hashmap_get(&kept->index, key);
    if (slot == HASHMAP_NONE) {
        slot = (uint32_t)VEC_PUSH(kept->entries, (struct entry){.key = key});
        hashmap_add(&kept->index, key, slot);
    }
    struct entry *entry = &kept->entries.items[slot];
    if (entry->value != NULL && bytes_equal((struct bytes){entry->value, entry->size}, value))
        return;
    uint8_t *copy = memory_copy(value.data, value.size);
    free(entry->value);
    *entry = (struct entry){key, copy, value.size};
    VEC_PUSH(core->kept->changed, (struct name){table, key});
}

void gwmgr_each_kept(struct gwmgr *core, enum table table,
                     void (*visit)(void *user, uint64_t key, struct bytes value), void *user)
{
    const struct kept_table *kept = &core->kept->tables[table];
    for (size_t i = kept->entries.count; i-- > 0;) {
        const struct entry entry = kept->entries.items[i];
        visit(user, entry.key, (struct bytes){entry.value, entry.size});
    }
}

void kept_put_message(struct gwmgr *core, enum table table, uint64_t key,
                      const ProtobufCMessage *message)
{
    gwmgr_keep(core, table, key, message_pack(message, pdu_begin(core)));
}

void *kept_message(struct gwmgr *core, enum table table, uint64_t key,
                   const ProtobufCMessageDescriptor *descriptor)
{
    struct bytes value;
    return gwmgr_kept(core, table, key, &value) ? message_unpack(&core->arena, descriptor, value)
                                                : NULL;
}

static void load_record(void *core, const struct record *change)
{
    gwmgr_keep(core, section_table(change->tag), change->key, change->data);
}

void kept_load(struct gwmgr *core)
{
    core->kept = memory_new(1, sizeof *core->kept);
    for (size_t i = 0; i < TABLE_COUNT; i++)
        core->kept->tables[i].index.seed = core->cell_index.seed;
    Ipc__Mark mark = mark_of(SOURCE_MANAGER, 0, 0);
    struct error error;
    if (!core->io.store.read(core->io.store.context, OWNER_MANAGER, 1, OWNER_MANAGER + 1, &mark,
                             load_record, core, &error)) {
        log_core(core, LOG_LEVEL_ERROR, "the manager starts empty: %s", error.text);
        core->contexts_stale = true;
    }
    core->store.own.broken = true;
}

void kept_free(struct gwmgr *core)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        struct kept_table *kept = &core->kept->tables[i];
        VEC_EACH (entry, kept->entries)
            free(entry->value);
        VEC_FREE(kept->entries);
        hashmap_free(&kept->index);
    }
    VEC_FREE(core->kept->changed);
    free(core->kept);
}

static void add_change(const struct gwmgr *core, struct name name, struct records *changes)
{
    struct record change = {.key = name.key, .tag = section_of(OWNER_MANAGER, name.table)};
    change.kind = gwmgr_kept(core, name.table, name.key, &change.data) ? CHANGE_PUT : CHANGE_DELETE;
    records_add(changes, change);
}

static void add_everything(const struct gwmgr *core, struct records *changes)
{
    records_add(changes, (struct record){.kind = CHANGE_CLEAR,
                                         .tag = section_of(OWNER_MANAGER, TABLE_MANAGER)});
    for (size_t table = 0; table < TABLE_COUNT; table++)
        VEC_EACH (entry, core->kept->tables[table].entries)
            add_change(core, (struct name){(enum table)table, entry->key}, changes);
}

void kept_flush(struct gwmgr *core)
{
    struct store_link *store = &core->store;
    const bool full = store->own.broken || store->own.size > core->conf->recovery.journal_size;
    if (!full && core->kept->changed.count == 0)
        return;
    struct records changes = {0};
    if (full)
        add_everything(core, &changes);
    for (size_t i = 0; !full && i < core->kept->changed.count; i++)
        add_change(core, core->kept->changed.items[i], &changes);
    VEC_FREE(core->kept->changed);

    const uint64_t previous = store->own_event++;
    struct buffer packed = {0};
    checkpoint_pack(mark_of(SOURCE_MANAGER, core->run, store->own_event), previous, full, &changes,
                    &packed);
    held_add(core, &store->own, buffer_bytes(&packed), store->own_event, full);
    buffer_free(&packed);
    records_free(&changes);
}
