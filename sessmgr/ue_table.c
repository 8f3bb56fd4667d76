#include "sessmgr/tables.h"

#define IDS_PER_SHARD (UINT32_C(1) << UE_COUNTER_BITS)

static uint32_t slot_of(const struct contexts *all, const struct ue *ue)
{
    return (uint32_t)(ue - all->ues.items);
}

static struct ue *ue_at(const struct contexts *all, uint32_t slot)
{
    return slot != NO_SLOT ? &all->ues.items[slot] : NULL;
}

static uint64_t peer_key(uint32_t peer_slot, uint32_t id)
{
    return (uint64_t)peer_slot << 32 | id;
}

struct ue *ue_by_id(const struct contexts *all, uint32_t id)
{
    return ue_at(all, hashmap_get(&all->ue_by_id, id));
}

struct ue *ue_by_id_at_cell(const struct contexts *all, uint32_t id_at_cell)
{
    struct ue *ue = ue_by_id(all, id_at_cell & UE_ID_MASK);
    return ue != NULL && ue_ids_at_cell(ue).mme_id == id_at_cell ? ue : NULL;
}

struct ue *ue_by_cell_id(const struct contexts *all, const struct enb_context *cell, uint32_t id)
{
    return ue_at(all, hashmap_get(&all->ue_by_cell_id, peer_key(cell->slot, id)));
}

void ue_touch(struct contexts *all, struct ue *ue)
{
    if (!ue->dirty)
        VEC_PUSH(all->dirty_ues, slot_of(all, ue));
    ue->dirty = true;
}

static void join_cell(struct contexts *all, struct ue *ue, struct enb_context *cell)
{
    ue->cell = cell->slot;
    ue->next = cell->first_ue;
    cell->first_ue = slot_of(all, ue);
    if (ue->next != NO_SLOT)
        all->ues.items[ue->next].previous = cell->first_ue;
    cell->ue_count++;
    cell_recount(all, cell);
}

struct ue *ue_add(struct contexts *all, uint32_t id, struct enb_context *cell,
                  struct mme_context *mme)
{
    if (all->free_ue == NO_SLOT)
        all->free_ue = (uint32_t)VEC_PUSH(all->ues, (struct ue){.next = NO_SLOT});
    struct ue *ue = &all->ues.items[all->free_ue];
    all->free_ue = ue->next;
    *ue = (struct ue){.id = id,
                      .cell = NO_SLOT,
                      .mme = NO_SLOT,
                      .previous = NO_SLOT,
                      .timer = NO_SLOT,
                      .state = UE_OPENING,
                      .dirty = ue->dirty};
    hashmap_add(&all->ue_by_id, id, slot_of(all, ue));
    all->shards[shard_of_ue(id)].ue_count++;
    if (cell != NULL)
        join_cell(all, ue, cell);
    ue_set_mme(all, ue, mme);
    return ue;
}

/* A quarter stays free, so that the search for an id stays short and ids rest before reuse. */
bool shard_is_full(const struct contexts *all, const struct enb_context *cell)
{
    return all->shards[shard_of_cell(cell->key)].ue_count >= IDS_PER_SHARD / 4 * 3;
}

struct ue *ue_allocate(struct contexts *all, struct enb_context *cell, struct mme_context *mme)
{
    const uint32_t index = shard_of_cell(cell->key);
    struct shard *shard = &all->shards[index];
    shard->dirty = true;
    for (;;) {
        const uint64_t number = shard->allocated++;
        const uint32_t id = index << UE_COUNTER_BITS | (uint32_t)(number % IDS_PER_SHARD);
        if (hashmap_get(&all->ue_by_id, id) == NO_SLOT) {
            struct ue *ue = ue_add(all, id, cell, mme);
            ue->lap = (uint8_t)(number / IDS_PER_SHARD % UE_LAPS);
            return ue;
        }
    }
}

void ue_remove(struct contexts *all, struct ue *ue)
{
    ue_clear_cell(all, ue);
    ue_set_mme(all, ue, NULL);
    ue_set_state(all, ue, UE_FREE, 0);
    hashmap_remove(&all->ue_by_id, ue->id, slot_of(all, ue));
    all->shards[shard_of_ue(ue->id)].ue_count--;
    if (ue->stored)
        VEC_PUSH(all->ended_ues, ue->id);
    ue->next = all->free_ue;
    all->free_ue = slot_of(all, ue);
}

void ue_set_cell_id(struct contexts *all, struct ue *ue, uint32_t id)
{
    ue->cell_ue_id = id;
    ue->flags |= UE_HAS_CELL_ID;
    hashmap_add(&all->ue_by_cell_id, peer_key(ue->cell, id), slot_of(all, ue));
    ue_touch(all, ue);
}

static void clear_mme_id(struct contexts *all, struct ue *ue)
{
    if (ue_has(ue, UE_HAS_MME_ID))
        hashmap_remove(&all->ue_by_mme_id, peer_key(ue->mme, ue->mme_ue_id), slot_of(all, ue));
    ue->flags &= (uint8_t)~UE_HAS_MME_ID;
    ue->mme_ue_id = 0;
    ue_touch(all, ue);
}

void ue_set_mme_id(struct contexts *all, struct ue *ue, uint32_t id)
{
    clear_mme_id(all, ue);
    ue->mme_ue_id = id;
    ue->flags |= UE_HAS_MME_ID;
    /* A cell chooses the id in a path switch, and could pile UEs up under one key. */
    if (!ue_has(ue, UE_SWITCHING))
        hashmap_add(&all->ue_by_mme_id, peer_key(ue->mme, id), slot_of(all, ue));
}

void ue_clear_cell(struct contexts *all, struct ue *ue)
{
    if (ue->cell == NO_SLOT)
        return;
    struct enb_context *cell = &all->cells.items[ue->cell];
    if (ue_has(ue, UE_HAS_CELL_ID))
        hashmap_remove(&all->ue_by_cell_id, peer_key(ue->cell, ue->cell_ue_id), slot_of(all, ue));
    *(ue->previous != NO_SLOT ? &all->ues.items[ue->previous].next : &cell->first_ue) = ue->next;
    if (ue->next != NO_SLOT)
        all->ues.items[ue->next].previous = ue->previous;
    cell->ue_count--;
    cell_recount(all, cell);
    ue->flags &= (uint8_t)~UE_HAS_CELL_ID;
    ue->cell_ue_id = 0;
    ue->cell = NO_SLOT;
    ue_touch(all, ue);
}

void ue_set_mme(struct contexts *all, struct ue *ue, struct mme_context *mme)
{
    clear_mme_id(all, ue);
    if (ue->mme != NO_SLOT) {
        all->mmes.items[ue->mme].ue_count--;
        all->mmes.items[ue->mme].recounted = true;
    }
    ue->mme = mme != NULL ? mme->slot : NO_SLOT;
    if (mme != NULL) {
        mme->ue_count++;
        mme->recounted = true;
    }
}

void ue_set_state(struct contexts *all, struct ue *ue, enum ue_state state, uint64_t deadline_ms)
{
    ue->state = (uint8_t)state;
    ue_touch(all, ue);
    if (ue->timer != NO_SLOT) {
        all->ues.items[all->timers.items[all->timers.count - 1].ue].timer = ue->timer;
        VEC_SWAP_OUT(all->timers, ue->timer);
        ue->timer = NO_SLOT;
    }
    if (deadline_ms != 0) {
        ue->timer =
            (uint32_t)VEC_PUSH(all->timers, (struct ue_timer){deadline_ms, slot_of(all, ue)});
        all->no_timer_before_ms = MIN_OF(all->no_timer_before_ms, deadline_ms);
    }
}

u64_vec ues_of_cell(const struct contexts *all, const struct enb_context *cell)
{
    u64_vec ids = {0};
    for (const struct ue *ue = ue_at(all, cell->first_ue); ue != NULL; ue = ue_at(all, ue->next))
        VEC_PUSH(ids, ue->id);
    u64_vec_sort(&ids);
    return ids;
}

u64_vec ues_of_mme(const struct contexts *all, const struct mme_context *mme)
{
    u64_vec ids = {0};
    for (size_t slot = 0; slot < all->ues.count && ids.count < mme->ue_count; slot++)
        if (all->ues.items[slot].mme == mme->slot)
            VEC_PUSH(ids, all->ues.items[slot].id);
    u64_vec_sort(&ids);
    return ids;
}

u64_vec ues_with_mme_id(const struct contexts *all, const struct mme_context *mme, uint32_t id)
{
    u64_vec ids = {0};
    size_t cursor = 0;
    for (uint32_t slot;
         (slot = hashmap_next(&all->ue_by_mme_id, peer_key(mme->slot, id), &cursor)) != NO_SLOT;)
        VEC_PUSH(ids, all->ues.items[slot].id);
    u64_vec_sort(&ids);
    return ids;
}

/* Nearly every timer is stopped long before it is due, so they are kept in no order. */
u64_vec ues_expired(struct contexts *all, uint64_t now_ms)
{
    u64_vec ids = {0};
    if (now_ms < all->no_timer_before_ms)
        return ids;
    all->no_timer_before_ms = UINT64_MAX;
    VEC_EACH (timer, all->timers) {
        if (timer->deadline_ms <= now_ms)
            VEC_PUSH(ids, all->ues.items[timer->ue].id);
        else
            all->no_timer_before_ms = MIN_OF(all->no_timer_before_ms, timer->deadline_ms);
    }
    u64_vec_sort(&ids);
    return ids;
}
