/* What the next manager needs to know of the MMEs and the logical eNBs. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/workers.h"

#include "ipc/state.pb-c.h"

#include <string.h>

static Ipc__GummeiOverload *save_entry(struct gwmgr *core, const struct overload_entry *entry)
{
    Ipc__GummeiOverload *record = arena_new(&core->arena, 1, sizeof *record);
    ipc__gummei_overload__init(record);
    record->gummei = entry->gummei;
    record->action = entry->action;
    record->percent = entry->percent;
    return record;
}

static void save_mme(struct gwmgr *core, const struct mme *mme)
{
    const struct overload *overload = &mme->overload;
    struct buffer served = {0};
    if (mme->served.rat_count > 0)
        s1ap_encode_served_gummeis(&mme->served, &served);
    Ipc__Mme record = IPC__MME__INIT;
    record.key = mme->key;
    record.link = mme->state == MME_UP ? mme->link->id : 0;
    record.name = message_field((struct bytes){mme->name.octets, mme->name.size});
    record.served = message_field(buffer_bytes(&served));
    record.capacity = mme->capacity;
    record.drained = mme->drained;
    record.since_unix_ms = mme->since_unix_ms;
    record.overloads = arena_new(&core->arena, overload->entries.count, sizeof *record.overloads);
    VEC_EACH (entry, overload->entries)
        if (entry->percent > 0)
            record.overloads[record.n_overloads++] = save_entry(core, entry);
    record.whole = save_entry(core, &overload->whole);
    record.overload_since_unix_ms = overload->since_unix_ms;
    record.overload_recent = overload->active || overload->recent_until_ms != 0;
    record.overload_depleted = overload->depleted;
    record.overload_manual = overload->manual;
    record.overload_unconfirmed = overload->unconfirmed_until_ms != 0;
    kept_put_message(core, TABLE_MMES, mme->key, &record.base);
    buffer_free(&served);
    arena_reset(&core->arena);
}

void saved_flush(struct gwmgr *core)
{
    if (!core->unsaved)
        return;
    core->unsaved = false;
    VEC_EACH (mme, core->mmes) {
        if ((*mme)->dirty)
            save_mme(core, *mme);
        (*mme)->dirty = false;
    }
    VEC_EACH (enb, core->enbs) {
        Ipc__LogicalEnb record = IPC__LOGICAL_ENB__INIT;
        record.key = (*enb)->key;
        record.gummei_digest = (*enb)->updates_unfinished == 0 ? (*enb)->gummei_digest : 0;
        kept_put_message(core, TABLE_LOGICAL_ENBS, record.key, &record.base);
    }
}

void saved_mark_alive(struct gwmgr *core, bool stopped_in_order)
{
    Ipc__Manager record = IPC__MANAGER__INIT;
    record.alive_unix_ms = gwmgr_unix_ms(core);
    record.stopped_in_order = stopped_in_order;
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        const struct held *held = &core->workers[i].held;
        record.incomplete = record.incomplete || core->workers[i].overflowed;
        record.alive_unix_ms = MIN_OF(record.alive_unix_ms,
                                      gwmgr_unix_ms(core) - held_lag_us(held, core->now_us) / 1000);
    }
    kept_put_message(core, TABLE_MANAGER, 0, &record.base);
}

static struct overload_entry read_entry(const Ipc__GummeiOverload *record)
{
    if (record == NULL || record->action >= S1AP_OVERLOAD_ACTION_COUNT || record->percent > 100)
        return (struct overload_entry){0};
    return (struct overload_entry){record->gummei, (enum s1ap_overload_action)record->action,
                                   record->percent};
}

/* An overload stays on paper until the MME's association turns out to have survived. */
static void restore_mme(struct gwmgr *core, struct mme *mme, const Ipc__Mme *record)
{
    mme->drained = record->drained;
    if (!s1ap_decode_served_gummeis(message_bytes(record->served), &mme->served)) {
        mme->served.rat_count = 0;
        return;
    }
    mme->stored_link = record->link;
    mme->name.size = MIN_OF(record->name.len, sizeof mme->name.octets);
    if (mme->name.size > 0)
        memcpy(mme->name.octets, record->name.data, mme->name.size);
    mme->capacity = (uint8_t)record->capacity;
    mme->since_unix_ms = record->since_unix_ms;

    struct overload *overload = &mme->overload;
    for (size_t i = 0; i < record->n_overloads; i++)
        VEC_PUSH(overload->entries, read_entry(record->overloads[i]));
    overload->active = record->n_overloads > 0;
    overload_follow_gummeis(core, mme);
    overload->whole = read_entry(record->whole);
    overload->since_unix_ms = record->overload_since_unix_ms;
    overload->recent_until_ms = record->overload_recent ? core->now_ms + OVERLOAD_RECENT_MS : 0;
    overload->depleted = record->overload_depleted;
    overload->manual = record->overload_manual;
    overload->unconfirmed_until_ms = record->overload_unconfirmed ? core->now_ms : 0;
}

static void forget_unless_mme(void *core, uint64_t key, struct bytes value)
{
    (void)value;
    if (gwmgr_find_mme(core, (uint32_t)key) == NULL)
        gwmgr_forget(core, TABLE_MMES, key);
}

static void forget_logical_enb(void *core, uint64_t key, struct bytes value)
{
    (void)value;
    gwmgr_forget(core, TABLE_LOGICAL_ENBS, key);
}

static void count_block(void *user, uint64_t key, struct bytes value)
{
    (void)key;
    (void)value;
    struct gwmgr *core = user;
    core->blocked_cells++;
}

void saved_restore(struct gwmgr *core)
{
    const Ipc__Manager *manager = kept_message(core, TABLE_MANAGER, 0, &ipc__manager__descriptor);
    if (manager != NULL) {
        const uint64_t now = gwmgr_unix_ms(core);
        core->stored_age_ms =
            manager->incomplete ? UINT64_MAX : now - MIN_OF(now, manager->alive_unix_ms);
        core->predecessor_planned = manager->stopped_in_order;
    }
    VEC_EACH (mme, core->mmes) {
        const Ipc__Mme *record = kept_message(core, TABLE_MMES, (*mme)->key, &ipc__mme__descriptor);
        if (record != NULL)
            restore_mme(core, *mme, record);
    }
    VEC_EACH (enb, core->enbs) {
        const Ipc__LogicalEnb *record =
            kept_message(core, TABLE_LOGICAL_ENBS, (*enb)->key, &ipc__logical_enb__descriptor);
        (*enb)->stored_digest = record != NULL ? record->gummei_digest : 0;
    }
    gwmgr_each_kept(core, TABLE_MMES, forget_unless_mme, core);
    gwmgr_each_kept(core, TABLE_LOGICAL_ENBS, forget_logical_enb, core);
    gwmgr_each_kept(core, TABLE_BLOCKS, count_block, core);
    arena_reset(&core->arena);
}
