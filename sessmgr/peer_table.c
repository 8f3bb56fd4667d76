#include "sessmgr/tables.h"

void contexts_init(struct contexts *all, uint64_t hash_seed)
{
    *all = (struct contexts){.settings = IPC__SETTINGS__INIT, .free_ue = NO_SLOT};
    all->cell_by_key.seed = all->ue_by_cell_id.seed = all->ue_by_mme_id.seed = hash_seed;
}

static void cell_free(struct enb_context *cell)
{
    VEC_EACH (flag, cell->flags)
        VEC_FREE(flag->view);
    VEC_FREE(cell->flags);
    buffer_free(&cell->info);
}

void contexts_free(struct contexts *all)
{
    struct hashmap *const maps[] = {&all->mme_by_key,   &all->mme_by_link, &all->cell_by_key,
                                    &all->cell_by_link, &all->ue_by_id,    &all->ue_by_cell_id,
                                    &all->ue_by_mme_id};
    for (size_t i = 0; i < COUNT_OF(maps); i++)
        hashmap_free(maps[i]);
    VEC_EACH (cell, all->cells)
        cell_free(cell);
    void *const arrays[] = {all->mmes.items,        all->cells.items,
                            all->free_cells.items,  all->ues.items,
                            all->timers.items,      all->dirty_ues.items,
                            all->dirty_cells.items, all->recounted_cells.items,
                            all->ended_ues.items,   all->ended_cells.items};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
}

void contexts_set_settings(struct contexts *all, const Ipc__Settings *settings)
{
    all->settings = *settings;
    all->settings.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&ipc__settings__descriptor);
    all->dirty = true;
}

void contexts_reserve(struct contexts *all, size_t ues)
{
    ues = MIN_OF(ues, UE_ID_MASK);
    hashmap_reserve(&all->ue_by_id, ues);
    hashmap_reserve(&all->ue_by_cell_id, ues);
    hashmap_reserve(&all->ue_by_mme_id, ues);
}

static void relink(struct hashmap *by_link, uint32_t slot, uint64_t *link, uint64_t new_link)
{
    if (*link != 0)
        hashmap_remove(by_link, *link, slot);
    if (new_link != 0)
        hashmap_add(by_link, new_link, slot);
    *link = new_link;
}

static struct mme_context *mme_at(const struct contexts *all, uint32_t slot)
{
    return slot != NO_SLOT ? &all->mmes.items[slot] : NULL;
}

struct mme_context *mme_by_key(const struct contexts *all, uint32_t key)
{
    return mme_at(all, hashmap_get(&all->mme_by_key, key));
}

struct mme_context *mme_by_link(const struct contexts *all, uint64_t link)
{
    return mme_at(all, hashmap_get(&all->mme_by_link, link));
}

/* An entry is never removed: there is one for each name that the operator has configured. */
struct mme_context *mme_find_or_add(struct contexts *all, uint32_t key)
{
    struct mme_context *mme = mme_by_key(all, key);
    if (mme != NULL)
        return mme;
    const uint32_t slot = (uint32_t)all->mmes.count;
    VEC_PUSH(all->mmes, (struct mme_context){.key = key, .slot = slot});
    hashmap_add(&all->mme_by_key, key, slot);
    return &all->mmes.items[slot];
}

void mme_set_link(struct contexts *all, struct mme_context *mme, uint64_t link)
{
    relink(&all->mme_by_link, mme->slot, &mme->link, link);
    all->dirty = true;
}

static struct enb_context *cell_at(const struct contexts *all, uint32_t slot)
{
    return slot != NO_SLOT ? &all->cells.items[slot] : NULL;
}

struct enb_context *cell_by_key(const struct contexts *all, uint64_t key)
{
    return cell_at(all, hashmap_get(&all->cell_by_key, key));
}

struct enb_context *cell_by_link(const struct contexts *all, uint64_t link)
{
    return cell_at(all, hashmap_get(&all->cell_by_link, link));
}

struct enb_context *cell_find_or_add(struct contexts *all, uint64_t key)
{
    const uint32_t known = hashmap_get(&all->cell_by_key, key);
    if (known != NO_SLOT)
        return &all->cells.items[known];
    const uint32_t slot = all->free_cells.count > 0
                              ? all->free_cells.items[--all->free_cells.count]
                              : (uint32_t)VEC_PUSH(all->cells, (struct enb_context){0});
    struct enb_context *cell = &all->cells.items[slot];
    cell->used = true;
    cell->slot = slot;
    cell->key = key;
    cell->first_ue = NO_SLOT;
    hashmap_add(&all->cell_by_key, key, slot);
    cell_touch(all, cell);
    return cell;
}

void cell_set_link(struct contexts *all, struct enb_context *cell, uint64_t link)
{
    relink(&all->cell_by_link, cell->slot, &cell->link, link);
    cell_touch(all, cell);
    cell_recount(all, cell);
}

void cell_touch(struct contexts *all, struct enb_context *cell)
{
    if (!cell->dirty)
        VEC_PUSH(all->dirty_cells, cell->slot);
    cell->dirty = true;
}

void cell_recount(struct contexts *all, struct enb_context *cell)
{
    if (!cell->recounted)
        VEC_PUSH(all->recounted_cells, cell->slot);
    cell->recounted = true;
}

void cell_remove_flag(struct contexts *all, struct enb_context *cell, size_t index)
{
    VEC_FREE(cell->flags.items[index].view);
    VEC_SWAP_OUT(cell->flags, index);
    cell_touch(all, cell);
}

void cell_delete(struct contexts *all, struct enb_context *cell)
{
    while (cell->first_ue != NO_SLOT)
        ue_remove(all, &all->ues.items[cell->first_ue]);
    relink(&all->cell_by_link, cell->slot, &cell->link, 0);
    hashmap_remove(&all->cell_by_key, cell->key, cell->slot);
    VEC_PUSH(all->ended_cells, cell->key);
    VEC_PUSH(all->free_cells, cell->slot);
    cell_free(cell);
    cell->used = false;
}

u64_vec cell_keys(const struct contexts *all)
{
    u64_vec keys = {0};
    VEC_EACH (cell, all->cells)
        if (cell->used)
            VEC_PUSH(keys, cell->key);
    u64_vec_sort(&keys);
    return keys;
}
