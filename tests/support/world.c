#include "tests/support/world_parts.h"

#include <stdio.h>
#include <string.h>

#define START_MS 1000000
#define PATIENCE_MS 30000

static struct conf *parse(const char *yaml)
{
    struct error error;
    struct conf *conf = conf_parse(text_bytes(yaml), "/henbgw.yaml", &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    return conf;
}

struct world *world_new(const struct sim_options *options, const char *yaml)
{
    struct world *world = memory_new(1, sizeof *world);
    const struct sim_io io = world_sim_io(world);
    world->conf = parse(yaml);
    world->sim = sim_new(options != NULL ? options : &(struct sim_options){0}, &io);
    world->now_ms = START_MS;
    world->store_incarnation = 1;
    net_address_parse("192.0.2.1", &world->cell_from);
    sim_tick(world->sim, world->now_ms);
    world_revive_manager(world);
    return world;
}

struct world *world_start(uint32_t cells, const struct sim_cell_config *cell,
                          const struct sim_mme_config *mme, const char *yaml)
{
    struct world *world = world_new(NULL, yaml);
    sim_add_mmes_of(world->sim, world->conf, mme);
    world_run(world);
    if (cells > 0)
        sim_add_cells_of(world->sim, world->conf, cells, cell);
    world_wait_ready(world);
    return world;
}

static void clear_listed(struct world *world)
{
    VEC_EACH (view, world->listed)
        free(view->state);
    VEC_FREE(world->listed);
}

void world_free(struct world *world)
{
    world_free_processes(world);
    sim_free(world->sim);
    world_free_net(world);
    clear_listed(world);
    conf_free(world->conf);
    buffer_free(&world->log);
    free(world);
}

size_t world_ues(struct world *world)
{
    clear_listed(world);
    Ipc__UeQuery query = IPC__UE_QUERY__INIT;
    for (uint32_t i = 0; i < world->worker_count; i++) {
        do {
            world->list_cursor = 0;
            ck_assert(gwmgr_query_ues(world->core, i, &query));
            world_run_processes(world);
            query.cursor = world->list_cursor;
        } while (query.cursor != 0);
    }
    return world->listed.count;
}

void world_check_agreement(struct world *world)
{
    world_run(world);
    const struct sim_totals *totals = sim_totals(world->sim);
    world_ues(world);
    struct hashmap at_gateway = {0};
    VEC_EACH (view, world->listed)
        hashmap_add(&at_gateway, view->id, (uint32_t)(view - world->listed.items));
    for (uint32_t ue = 0; ue < totals->ues; ue++) {
        const struct sim_ue_view peers = sim_ue_view(world->sim, ue);
        if (peers.mme == SIM_NONE)
            continue;
        const uint32_t index = hashmap_get(&at_gateway, peers.at_mme.enb_id);
        const Ipc__UeView *view = index != HASHMAP_NONE ? &world->listed.items[index] : NULL;
        if (view == NULL || view->mme_ue_id != peers.at_mme.mme_id ||
            view->cell_ue_id != peers.at_cell.enb_id || view->id_at_cell != peers.at_cell.mme_id)
            ck_abort_msg("the gateway does not hold UE %u as its cell and its MME do", ue);
        hashmap_remove(&at_gateway, view->id, index);
    }
    VEC_EACH (view, world->listed)
        if (hashmap_get(&at_gateway, view->id) != HASHMAP_NONE)
            ck_abort_msg("the gateway holds UE %u (%u at its cell, %s), which no MME does",
                         view->id, view->id_at_cell, view->state);
    ck_assert_msg(sim_disagreements(world->sim) == 0, "cells hold %u UEs and MMEs %u",
                  totals->ues_at_cells, totals->ues_at_mmes);
    hashmap_free(&at_gateway);
}

void world_finish(struct world *world)
{
    world_run(world);
    ck_assert_msg(sim_fault_total(world->sim) == 0, "%s", sim_fault_text(world->sim));
    world_check_agreement(world);
    world_free(world);
}

bool world_round(struct world *world)
{
    const bool arrived = world_deliver_to_gateway(world);
    const bool worked = world_run_processes(world);
    return world_deliver_to_peers(world) || arrived || worked;
}

void world_run(struct world *world)
{
    while (world_round(world))
        continue;
}

void world_tick(struct world *world)
{
    world->now_ms += GWMGR_TICK_MS;
    sim_tick(world->sim, world->now_ms);
    if (world->core != NULL)
        gwmgr_set_time(world->core, world->now_ms * 1000);
    world_report_store(world);
}

void world_wait(struct world *world, uint32_t duration_ms)
{
    world_run(world);
    for (const uint64_t end_ms = world->now_ms + duration_ms; world->now_ms < end_ms;) {
        world_tick(world);
        world_run(world);
    }
}

void world_wait_ready(struct world *world)
{
    const uint64_t end_ms = world->now_ms + PATIENCE_MS;
    do {
        ck_assert_msg(world->now_ms < end_ms, "the cells are not set up");
        world_wait(world, GWMGR_TICK_MS);
    } while (!sim_cells_ready(world->sim));
}

void world_quiesce(struct world *world)
{
    gwmgr_quiesce(world->core);
    world_run(world);
    ck_assert(gwmgr_is_quiet(world->core));
}

void world_reconfigure(struct world *world, const char *yaml)
{
    struct conf *conf = parse(yaml);
    if (world->core != NULL)
        gwmgr_reconfigure(world->core, conf);
    conf_free(world->conf);
    world->conf = conf;
}

struct cell *world_cell(struct world *world, uint32_t cell)
{
    struct cell *found =
        gwmgr_find_cell(world->core, enb_id_key(sim_cell_view(world->sim, cell).config.id));
    if (found == NULL)
        ck_abort_msg("the gateway does not have cell %u", cell);
    return found;
}

struct mme *world_mme(struct world *world, const char *name)
{
    VEC_EACH (mme, world->core->mmes)
        if (strcmp((*mme)->conf->name, name) == 0)
            return *mme;
    ck_abort_msg("the gateway has no MME %s", name);
}

void world_print(const struct world *world)
{
    struct aper_pdu *pdu = memory_new(1, sizeof *pdu);
    struct buffer text = {0};
    VEC_EACH (entry, world->captured) {
        text.size = 0;
        if (aper_index(pdu, buffer_bytes(&entry->octets)) == APER_OK)
            s1ap_describe(pdu, &text);
        else
            buffer_append_hex(&text, buffer_bytes(&entry->octets));
        fprintf(stderr, "%6u ms %-4s %s %u: %s\n", (unsigned)(entry->time_ms - START_MS),
                entry->from_gateway ? "to" : "from",
                entry->link & SIM_MME_LINK ? "MME link" : "cell", entry->link & ~SIM_MME_LINK,
                buffer_text(&text));
    }
    buffer_free(&text);
    aper_pdu_free(pdu);
    free(pdu);
}

size_t world_log_count(struct world *world, const char *text)
{
    size_t count = 0;
    for (const char *at = buffer_text(&world->log); (at = strstr(at, text)) != NULL; at++)
        count++;
    return count;
}
