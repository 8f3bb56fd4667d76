#include "tests/support/memory_store.h"

#include <check.h>

static struct stored_record *find_or_add(struct memory_store *store, uint32_t section, uint64_t key)
{
    size_t cursor = 0;
    for (uint32_t slot; (slot = hashmap_next(&store->index, key, &cursor)) != HASHMAP_NONE;)
        if (store->records.items[slot].section == section)
            return &store->records.items[slot];
    const size_t slot = VEC_PUSH(store->records, (struct stored_record){section, key, false, {0}});
    hashmap_add(&store->index, key, (uint32_t)slot);
    return &store->records.items[slot];
}

static void apply(struct memory_store *store, const struct record *change)
{
    if (change->kind == CHANGE_CLEAR) {
        VEC_EACH (record, store->records)
            if (section_owner(record->section) == section_owner(change->tag))
                record->present = false;
        return;
    }
    struct stored_record *record = find_or_add(store, change->tag, change->key);
    record->present = change->kind == CHANGE_PUT;
    record->value.size = 0;
    buffer_append(&record->value, change->data.data, change->data.size);
    store->puts += record->present && section_table(change->tag) == TABLE_UES;
}

void memory_store_commit(struct memory_store *store, struct bytes checkpoint)
{
    store->failed = store->disk_full;
    if (store->failed)
        return;
    Ipc__Checkpoint *message = ipc__checkpoint__unpack(NULL, checkpoint.size, checkpoint.data);
    struct records_reader reader;
    if (message == NULL || !records_open(&reader, message->changes))
        ck_abort_msg("an unreadable checkpoint");
    const uint32_t source = message->mark->source;
    const Ipc__Mark stored = mark_of(source, store->marks[source].run, store->marks[source].event);
    if (checkpoint_follows(message, &stored)) {
        for (struct record change; records_next(&reader, &change);)
            apply(store, &change);
        store->marks[source].run = message->mark->run;
        store->marks[source].event = message->mark->event;
    }
    ipc__checkpoint__free_unpacked(message, NULL);
}

void memory_store_status(const struct memory_store *store, uint64_t incarnation, struct buffer *out)
{
    Ipc__Mark marks[SOURCE_COUNT];
    Ipc__Mark *listed[SOURCE_COUNT];
    Ipc__StoreStatus status = IPC__STORE_STATUS__INIT;
    status.incarnation = incarnation;
    status.marks = listed;
    for (uint32_t source = 0; source < SOURCE_COUNT; source++) {
        if (store->marks[source].run == 0)
            continue;
        marks[source] = mark_of(source, store->marks[source].run, store->marks[source].event);
        listed[status.n_marks++] = &marks[source];
    }
    if (store->failed)
        status.error = "No space left on device";
    message_pack(&status.base, out);
}

static int compare(const void *a, const void *b)
{
    const struct stored_record *left = a;
    const struct stored_record *right = b;
    if (left->section != right->section)
        return left->section < right->section ? -1 : 1;
    return (left->key > right->key) - (left->key < right->key);
}

static bool read_store(void *context, uint32_t first, uint32_t step, uint32_t end, Ipc__Mark *mark,
                       void (*visit)(void *user, const struct record *change), void *user,
                       struct error *error)
{
    (void)error;
    const struct memory_store *store = context;
    mark->run = store->marks[mark->source].run;
    mark->event = store->marks[mark->source].event;
    VEC(struct stored_record) wanted = {0};
    VEC_EACH (record, store->records) {
        const uint32_t owner = section_owner(record->section);
        if (record->present && owner >= first && owner < end && (owner - first) % step == 0)
            VEC_PUSH(wanted, *record);
    }
    if (wanted.count > 0)
        qsort(wanted.items, wanted.count, sizeof *wanted.items, compare);
    VEC_EACH (record, wanted)
        visit(user, &(struct record){CHANGE_PUT, record->key, record->section, 0,
                                     buffer_bytes(&record->value)});
    VEC_FREE(wanted);
    return true;
}

struct change_source memory_store_source(struct memory_store *store)
{
    return (struct change_source){read_store, store};
}

size_t memory_store_count(const struct memory_store *store, enum table table)
{
    size_t count = 0;
    VEC_EACH (record, store->records)
        count += record->present && section_table(record->section) == table;
    return count;
}

void memory_store_free(struct memory_store *store)
{
    VEC_EACH (record, store->records)
        buffer_free(&record->value);
    VEC_FREE(store->records);
    hashmap_free(&store->index);
    *store = (struct memory_store){0};
}
