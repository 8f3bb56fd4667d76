/*
 * The tables of UEs, cells and MMEs. Every change goes through here, so that indexes and the lists
 * for the next checkpoint follow. Adding an entry may move the others of its table.
 */
#pragma once

#include "sessmgr/state.h"

void contexts_init(struct contexts *all, uint64_t hash_seed);
void contexts_free(struct contexts *all);
void contexts_set_settings(struct contexts *all, const Ipc__Settings *settings);

/* Makes room at once, which halves the time that loading takes. */
void contexts_reserve(struct contexts *all, size_t ues);

/* Lookups give NULL where there is none. */
struct mme_context *mme_by_key(const struct contexts *all, uint32_t key);
struct mme_context *mme_by_link(const struct contexts *all, uint64_t link);
struct mme_context *mme_find_or_add(struct contexts *all, uint32_t key);
void mme_set_link(struct contexts *all, struct mme_context *mme, uint64_t link);

struct enb_context *cell_by_key(const struct contexts *all, uint64_t key);
struct enb_context *cell_by_link(const struct contexts *all, uint64_t link);
struct enb_context *cell_find_or_add(struct contexts *all, uint64_t key);
void cell_set_link(struct contexts *all, struct enb_context *cell, uint64_t link);
void cell_touch(struct contexts *all, struct enb_context *cell);
void cell_recount(struct contexts *all, struct enb_context *cell);
void cell_remove_flag(struct contexts *all, struct enb_context *cell, size_t index);

/* Its UEs end with it. */
void cell_delete(struct contexts *all, struct enb_context *cell);

struct ue *ue_by_id(const struct contexts *all, uint32_t id);
struct ue *ue_by_id_at_cell(const struct contexts *all, uint32_t id_at_cell);
struct ue *ue_by_cell_id(const struct contexts *all, const struct enb_context *cell, uint32_t id);

/* A UE in UE_OPENING with that id, of that cell and MME; either may be NULL. */
struct ue *ue_add(struct contexts *all, uint32_t id, struct enb_context *cell,
                  struct mme_context *mme);

/* The same with the next free id of the cell's shard, which must not be full. */
struct ue *ue_allocate(struct contexts *all, struct enb_context *cell, struct mme_context *mme);
bool shard_is_full(const struct contexts *all, const struct enb_context *cell);

void ue_remove(struct contexts *all, struct ue *ue);
void ue_touch(struct contexts *all, struct ue *ue);
void ue_set_cell_id(struct contexts *all, struct ue *ue, uint32_t id);
void ue_set_mme_id(struct contexts *all, struct ue *ue, uint32_t id);
void ue_clear_cell(struct contexts *all, struct ue *ue);

/* Forgets the UE's id at its old MME. `mme` may be NULL. */
void ue_set_mme(struct contexts *all, struct ue *ue, struct mme_context *mme);

/* A deadline of 0 stops the timer. */
void ue_set_state(struct contexts *all, struct ue *ue, enum ue_state state, uint64_t deadline_ms);

/* These return ascending ids or keys, for the caller to free. */
u64_vec ues_of_cell(const struct contexts *all, const struct enb_context *cell);
u64_vec ues_of_mme(const struct contexts *all, const struct mme_context *mme);
u64_vec ues_with_mme_id(const struct contexts *all, const struct mme_context *mme, uint32_t id);
u64_vec ues_expired(struct contexts *all, uint64_t now_ms);
u64_vec cell_keys(const struct contexts *all);
