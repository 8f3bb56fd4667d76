#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include "ipc/state.pb-c.h"
#include "s1proto/ies.h"

#define NOT_SERVED UINT32_MAX

static uint64_t tai_key(struct s1ap_tai tai)
{
    return (uint64_t)tai.plmn << 16 | tai.tac;
}

struct tracking_area *area_find(const struct logical_enb *enb, struct s1ap_tai tai)
{
    const uint32_t slot = hashmap_get(&enb->area_index, tai_key(tai));
    return slot != HASHMAP_NONE ? &enb->areas.items[slot] : NULL;
}

static void enter_areas(struct cell *cell)
{
    VEC_EACH (entry, cell->tais) {
        struct tracking_area *area = area_find(cell->enb, entry->tai);
        const bool listed_twice = area != NULL && area->cells.count > 0 &&
                                  area->cells.items[area->cells.count - 1] == cell;
        entry->position =
            area != NULL && !listed_twice ? (uint32_t)VEC_PUSH(area->cells, cell) : NOT_SERVED;
    }
}

static void leave_areas(struct cell *cell)
{
    VEC_EACH (entry, cell->tais) {
        if (entry->position == NOT_SERVED)
            continue;
        struct tracking_area *area = area_find(cell->enb, entry->tai);
        const struct cell *last = area->cells.items[area->cells.count - 1];
        const uint32_t position = entry->position;
        VEC_EACH (moved, last->tais)
            if (moved->position != NOT_SERVED && tai_key(moved->tai) == tai_key(entry->tai))
                moved->position = position;
        VEC_SWAP_OUT(area->cells, position);
        entry->position = NOT_SERVED;
    }
}

void areas_free(struct logical_enb *enb)
{
    VEC_EACH (area, enb->areas)
        VEC_FREE(area->cells);
    VEC_FREE(enb->areas);
    hashmap_free(&enb->area_index);
}

void areas_rebuild(struct logical_enb *enb)
{
    areas_free(enb);
    VEC_EACH (plmn, enb->conf->plmns)
        VEC_EACH (tac, enb->conf->tacs)
            hashmap_add(&enb->area_index, tai_key((struct s1ap_tai){*plmn, *tac}),
                        (uint32_t)VEC_PUSH(enb->areas, (struct tracking_area){0}));
    VEC_EACH (cell, enb->cells)
        enter_areas(*cell);
}

struct cell *gwmgr_find_cell(const struct gwmgr *core, uint64_t key)
{
    const uint32_t slot = hashmap_get(&core->cell_index, key);
    return slot != HASHMAP_NONE ? core->cells.items[slot] : NULL;
}

/* An eNB's id is the leftmost bits of its cells' identities. The longest match wins. */
struct cell *cell_of_ecgi(const struct gwmgr *core, const struct logical_enb *enb,
                          struct s1ap_ecgi ecgi)
{
    static const enum enb_kind kinds[] = {ENB_HOME, ENB_LONG_MACRO, ENB_MACRO, ENB_SHORT_MACRO};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const struct enb_id id = {ecgi.plmn, kinds[i],
                                  ecgi.cell >> (S1AP_CELL_BITS - enb_kind_bits(kinds[i]))};
        struct cell *cell = gwmgr_find_cell(core, enb_id_key(id));
        if (cell != NULL && cell->ready && cell->enb == enb)
            return cell;
    }
    return NULL;
}

bool cell_is_closed(const struct cell *cell)
{
    return cell->csgs.count > 0 && enb_id_from_key(cell->key).kind == ENB_HOME;
}

bool cell_has_csg(const struct cell *cell, uint32_t csg)
{
    VEC_EACH (own, cell->csgs)
        if (*own == csg)
            return true;
    return false;
}

struct cell *cell_add(struct gwmgr *core, struct link *link, struct logical_enb *enb, uint64_t key)
{
    struct cell *cell = memory_new(1, sizeof *cell);
    *cell = (struct cell){.key = key,
                          .link = link,
                          .enb = enb,
                          .worker = worker_of_shard(core, shard_of_cell(key)),
                          .since_unix_ms = gwmgr_unix_ms(core)};
    cell->slot = (uint32_t)VEC_PUSH(core->cells, cell);
    hashmap_add(&core->cell_index, key, cell->slot);
    link->cell = cell;
    link->adopted = false;
    return cell;
}

void cell_configure(struct cell *cell, const struct s1ap_enb_config *config)
{
    if (config->name.size > 0) {
        cell->name.size = 0;
        buffer_append(&cell->name, config->name.octets, config->name.size);
    }
    if (config->csg_count > 0)
        cell->csgs.count = 0;
    for (size_t i = 0; i < config->csg_count; i++)
        VEC_PUSH(cell->csgs, config->csgs[i]);
    if (config->ta_count == 0)
        return;
    leave_areas(cell);
    cell->tais.count = 0;
    for (const struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count;
         ta++)
        for (size_t i = 0; i < ta->plmn_count; i++)
            VEC_PUSH(cell->tais, (struct cell_tai){{ta->plmns[i], ta->tac}, NOT_SERVED});
    if (cell->ready)
        enter_areas(cell);
}

void cell_join(struct gwmgr *core, struct cell *cell)
{
    cell->ready = true;
    cell->position = (uint32_t)VEC_PUSH(cell->enb->cells, cell);
    list_remove(&cell->link->waiting);
    if (cell->link->request.size > 0)
        list_append(&core->setup_queue, &cell->link->waiting);
    enter_areas(cell);
    overload_cells_changed(core, cell->enb);
}

static void leave(struct gwmgr *core, struct cell *cell)
{
    struct logical_enb *enb = cell->enb;
    enb->cells.items[enb->cells.count - 1]->position = cell->position;
    VEC_SWAP_OUT(enb->cells, cell->position);
    leave_areas(cell);
    gummeis_forget_cell(core, cell);
    overload_forget_cell(cell);
    overload_cells_changed(core, enb);
    warnings_forget_cell(core, cell);
}

void cell_remove(struct gwmgr *core, struct cell *cell)
{
    if (cell->ready)
        leave(core, cell);
    struct cell *last = core->cells.items[core->cells.count - 1];
    hashmap_remove(&core->cell_index, cell->key, cell->slot);
    if (last != cell) {
        hashmap_remove(&core->cell_index, last->key, last->slot);
        last->slot = cell->slot;
        hashmap_add(&core->cell_index, last->key, last->slot);
    }
    VEC_SWAP_OUT(core->cells, cell->slot);
    cell->link->cell = NULL;
    buffer_free(&cell->name);
    VEC_FREE(cell->tais);
    VEC_FREE(cell->csgs);
    VEC_FREE(cell->listings);
    free(cell->setup_notice);
    free(cell);
}

void cell_end(struct gwmgr *core, struct cell *cell)
{
    journal_post(core, cell->worker,
                 (struct record){.kind = EVENT_CELL_DOWN, .key = cell->link->id});
    cell_remove(core, cell);
}

void cell_post_info(struct gwmgr *core, const struct cell *cell, struct record event)
{
    u64_vec tais = {0};
    VEC_EACH (entry, cell->tais)
        VEC_PUSH(tais, tai_key(entry->tai));
    Ipc__CellInfo info = IPC__CELL_INFO__INIT;
    info.key = cell->key;
    info.logical_enb = cell->enb->key;
    info.name = message_field(buffer_bytes(&cell->name));
    info.tais = tais.items;
    info.n_tais = tais.count;
    info.csgs = cell->csgs.items;
    info.n_csgs = cell->csgs.count;
    info.since_unix_ms = cell->since_unix_ms;
    journal_post_message(core, cell->worker, event, &info.base);
    VEC_FREE(tais);
}

void cell_restore(struct gwmgr *core, uint32_t worker, struct bytes packed)
{
    const Ipc__Cell *held = message_unpack(&core->arena, &ipc__cell__descriptor, packed);
    if (held == NULL)
        return;
    const Ipc__CellInfo *info =
        message_unpack(&core->arena, &ipc__cell_info__descriptor, message_bytes(held->info));
    struct link *link = link_find(core, held->link);
    struct logical_enb *enb = logical_enb_find(core, held->logical_enb);
    if (info == NULL || link == NULL || !link->adopted || enb == NULL ||
        gwmgr_find_cell(core, info->key) != NULL) {
        journal_post(core, worker, (struct record){.kind = EVENT_CELL_DOWN, .key = held->link});
        return;
    }
    struct cell *cell = cell_add(core, link, enb, info->key);
    buffer_append(&cell->name, info->name.data, info->name.len);
    for (size_t i = 0; i < info->n_tais; i++) {
        const struct s1ap_tai tai = {(uint32_t)(info->tais[i] >> 16), (uint16_t)info->tais[i]};
        VEC_PUSH(cell->tais, (struct cell_tai){tai, NOT_SERVED});
    }
    for (size_t i = 0; i < info->n_csgs; i++)
        VEC_PUSH(cell->csgs, info->csgs[i]);
    cell->since_unix_ms = info->since_unix_ms;
    cell->gummei_digest = enb->stored_digest;
    cell_join(core, cell);
    for (size_t i = 0; i < held->n_flags; i++)
        overload_restore_flag(core, cell, held->flags[i]);
}
