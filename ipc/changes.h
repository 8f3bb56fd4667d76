/*
 * The records of a Checkpoint. The store is a map from (section, key) to a value; a section is one
 * table of one owner, and an owner is a shard or the manager. All these numbers are stored.
 */
#pragma once

#include "base/text.h"
#include "ipc/message.h"
#include "ipc/records.h"

#define SHARD_COUNT 64
#define OWNER_MANAGER SHARD_COUNT
#define SOURCE_MANAGER SHARD_COUNT /* other sources are workers, by index */
#define SOURCE_COUNT (SOURCE_MANAGER + 1)

/* A record's `kind`. Its `tag` is the section, `key` the key and `data` the value. */
enum change_kind {
    CHANGE_PUT = 0,
    CHANGE_DELETE = 1, /* of a key that need not exist */
    CHANGE_CLEAR = 2,  /* every table of the section's owner */
};

enum table {
    /* Of a shard, in the order in which they load. */
    TABLE_WORKER = 0, /* Worker, in the shard that has the worker's index */
    TABLE_SHARD = 1,  /* Shard */
    TABLE_CELLS = 2,  /* Cell, by enb_id_key() */
    TABLE_UES = 3,    /* Ue, by our eNB UE S1AP ID */
    /* Of the manager. */
    TABLE_MANAGER = 16,      /* Manager */
    TABLE_MMES = 17,         /* Mme, by its key */
    TABLE_LOGICAL_ENBS = 18, /* LogicalEnb, by its key */
    TABLE_BLOCKS = 19,       /* nothing, by enb_id_key() */
    TABLE_TICKETS = 20,      /* what assoc_ticket() gave, by link */
    TABLE_X2 = 21,
    TABLE_PAIRS = 22,
    TABLE_IU = 23,
    TABLE_CLUSTER = 25, /* Epoch */
};

static inline uint32_t section_of(uint32_t owner, enum table table)
{
    return owner << 8 | table;
}

static inline uint32_t section_owner(uint32_t section)
{
    return section >> 8;
}

static inline enum table section_table(uint32_t section)
{
    return (enum table)(section & 0xff);
}

/* Where a core reads the store from. */
struct change_source {
    /*
     * In one transaction: sets `mark` to that of `mark->source` (run 0 where it has none), and
     * visits as CHANGE_PUT every record of the owners `first`, `first + step` ... below `end`, by
     * owner, table and key. A store that does not exist yet is empty.
     */
    bool (*read)(void *context, uint32_t first, uint32_t step, uint32_t end, Ipc__Mark *mark,
                 void (*visit)(void *user, const struct record *change), void *user,
                 struct error *error);
    void *context;
};

static inline Ipc__Mark mark_of(uint32_t source, uint64_t run, uint64_t event)
{
    Ipc__Mark mark = IPC__MARK__INIT;
    mark.source = source;
    mark.run = run;
    mark.event = event;
    return mark;
}

/* Appends a Checkpoint message to `out`, and returns it. */
static inline struct bytes checkpoint_pack(Ipc__Mark mark, uint64_t previous, bool full,
                                           const struct records *changes, struct buffer *out)
{
    Ipc__Records records = records_message(changes);
    Ipc__Checkpoint checkpoint = IPC__CHECKPOINT__INIT;
    checkpoint.mark = &mark;
    checkpoint.previous = previous;
    checkpoint.full = full;
    checkpoint.changes = &records;
    return message_pack(&checkpoint.base, out);
}

/*
 * Whether a store that is at `stored` takes this checkpoint. Repeats and checkpoints after a gap
 * are skipped, so the sender may always send again all that is not confirmed.
 */
static inline bool checkpoint_follows(const Ipc__Checkpoint *checkpoint, const Ipc__Mark *stored)
{
    if (checkpoint->mark->run != stored->run)
        return checkpoint->full;
    return checkpoint->full ? checkpoint->mark->event > stored->event
                            : checkpoint->previous == stored->event;
}
