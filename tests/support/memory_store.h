/* The store's rules, without a disk. */
#pragma once

#include "base/hashmap.h"
#include "base/memory.h"
#include "ipc/changes.h"

struct stored_record {
    uint32_t section;
    uint64_t key;
    bool present;
    struct buffer value;
};

/* Zeroed to start. */
struct memory_store {
    VEC(struct stored_record) records;
    struct hashmap index;
    struct {
        uint64_t run;
        uint64_t event;
    } marks[SOURCE_COUNT];
    bool disk_full; /* for a test to set */
    bool failed;    /* the last commit */
    uint64_t puts;  /* of UEs */
};

void memory_store_commit(struct memory_store *store, struct bytes checkpoint);
void memory_store_status(const struct memory_store *store, uint64_t incarnation,
                         struct buffer *out);
struct change_source memory_store_source(struct memory_store *store);
size_t memory_store_count(const struct memory_store *store, enum table table);

/* Leaves it empty. */
void memory_store_free(struct memory_store *store);
