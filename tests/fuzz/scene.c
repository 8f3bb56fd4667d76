#include "tests/fuzz/scene.h"

#include <stdio.h>

#define SIM_TIMEOUT_MS 500

const char *scene_conf(uint32_t variant)
{
    static const char format[] =
        "workers: 2\n"
        "sctp: {stack: udp}\n"
        "access: {address: 127.0.0.1}\n"
        "logical_enbs:\n"
        "  - {name: north, plmn: 001-01, enb_id: 1, tacs: [1], mmes: [\n"
        "      &a {name: mme-a, address: 127.0.0.1, udp_port: 9901, retain_ues: true},\n"
        "      {name: mme-b, address: 127.0.0.1, udp_port: 9902}]}\n"
        "  - {name: %s, plmn: 001-01, enb_id: 2, tacs: [2], mmes: [*a]}\n"
        "timers: {reset: 60ms, ue: 200ms, warning: 60ms, response: 200ms, reconnect_max: 200ms}\n"
        "recovery: {overload_stop_after: 200ms, retain_for: 300ms, checkpoint_interval: 20ms}\n"
        "proposed_ies: {mme_code_list: 65000}\n%s";
    static char text[sizeof format + 256];
    snprintf(text, sizeof text, format, variant & 1 ? "east" : "south",
             variant & 2 ? "overload: {enforce: true, rotate_every: 1s, guard: 2s}\n"
                           "admission: {max_ues_per_cell: 3, max_messages_per_second: 50}\n"
                         : "");
    return text;
}

struct world *scene_new(uint32_t variant)
{
    const struct sim_options options = {.timeout_ms = SIM_TIMEOUT_MS, .code_list_ie = 65000};
    const struct sim_cell_config cell = {
        .access = variant & 1 ? SIM_HYBRID : SIM_OPEN, .csg_id = 7, .retain_ues = variant & 4};
    struct world *world = world_new(&options, scene_conf(variant));
    sim_add_mmes_of(world->sim, world->conf, &(struct sim_mme_config){.retain_ues = variant & 4});
    sim_add_cells_of(world->sim, world->conf, SCENE_CELLS, &cell);
    sim_add_ues(world->sim, SCENE_UES);
    return world;
}

void scene_populate(struct world *world)
{
    world_wait_ready(world);
    for (uint32_t ue = 0; ue < SCENE_UES; ue++)
        sim_ue_attach(world->sim, ue, NULL);
    world_run(world);
}

static void connect_ue(struct sim *sim, uint32_t ue, struct bytes *script)
{
    const uint32_t pick = take_below(script, 8);
    const struct sim_access access = {take_below(script, S1AP_RRC_CAUSE_COUNT), pick & 1, pick & 2,
                                      NULL};
    if (!sim_ue_resume(sim, ue))
        (pick & 4 ? sim_ue_attach : sim_ue_service_request)(sim, ue, &access);
}

void scene_ue_acts(struct world *world, struct bytes *script)
{
    static bool (*const plain[])(struct sim *, uint32_t) = {
        sim_ue_release,        sim_ue_suspend,       sim_ue_release_from_mme,
        sim_ue_forget_at_cell, sim_ue_forget_at_mme, sim_ue_page,
    };
    struct sim *sim = world->sim;
    const uint32_t ue = take_below(script, SCENE_UES);
    const uint32_t pick = take_below(script, 16);
    const uint32_t cell = take_below(script, SCENE_CELLS);
    if (pick < 4)
        sim_ue_handover(sim, ue, cell, (enum sim_handover)pick);
    else if (pick < 6)
        sim_ue_path_switch(sim, ue, cell, pick == 5);
    else if (pick == 6)
        sim_ue_ping(sim, ue, 1 + cell, 0);
    else if (pick == 7)
        sim_ue_detach(sim, ue, cell & 1);
    else if (pick < 10)
        connect_ue(sim, ue, script);
    else
        plain[pick - 10](sim, ue);
}

static struct s1ap_tai take_tai(struct bytes *script)
{
    return (struct s1ap_tai){WORLD_PLMN, (uint16_t)(1 + take_below(script, 3))};
}

void scene_cell_acts(struct world *world, struct bytes *script)
{
    struct sim *sim = world->sim;
    const uint32_t cell = take_below(script, SCENE_CELLS);
    const uint32_t pick = take_below(script, 9);
    const uint32_t ues[] = {take_below(script, SCENE_UES), cell};
    if (pick < 2)
        sim_cell_reset(sim, cell, ues, pick * COUNT_OF(ues));
    else if (pick < 4)
        sim_cell_reconnect(sim, cell, pick == 3);
    else if (pick == 4)
        sim_cell_setup_again(sim, cell);
    else if (pick == 5)
        sim_cell_update(sim, cell, take_tai(script));
    else if (pick == 6)
        sim_cell_set_quirks(sim, cell, 1U << take_below(script, 11));
    else
        (pick == 7 ? sim_cell_stop : sim_cell_start)(sim, cell);
}

static void update_mme(struct sim *sim, uint32_t mme, struct bytes *script)
{
    const struct s1ap_gummei own = sim_mme_view(sim, mme)->config.gummei;
    const uint8_t number = (uint8_t)take_below(script, 256);
    const struct s1ap_served_gummeis served = {
        .rat_count = 1, .rats = {{1, 1, 2, {own.plmn}, {own.group}, {own.code, number}}}};
    sim_mme_update(sim, mme, &served, &number);
}

void scene_mme_acts(struct world *world, struct bytes *script)
{
    struct sim *sim = world->sim;
    const uint32_t mme = take_below(script, SCENE_MMES);
    const uint32_t pick = take_below(script, 11);
    const uint32_t ues[] = {take_below(script, SCENE_UES), mme};
    const struct s1ap_tai tai = take_tai(script);
    if (pick < 2)
        sim_mme_reset(sim, mme, ues, pick * COUNT_OF(ues));
    else if (pick < 4)
        sim_mme_overload_start(
            sim, mme, &(struct s1ap_overload){.action = ues[0], .percent = pick == 2 ? 0 : 50});
    else if (pick == 4)
        sim_mme_overload_stop(sim, mme, NULL);
    else if (pick == 5)
        update_mme(sim, mme, script);
    else if (pick == 6)
        sim_mme_abort(sim, mme);
    else if (pick == 7)
        sim_mme_page(sim, mme, &(struct sim_paging){&tai, 1, ues, mme});
    else if (pick == 8)
        sim_mme_set_quirks(sim, mme, 1U << take_below(script, 22));
    else
        sim_mme_warn(sim, mme,
                     &(struct sim_warning){pick == 9, 1, 2, .tais = &tai, .tai_count = ues[0] & 1});
}

void scene_operator_acts(struct world *world, struct bytes *script)
{
    struct gwmgr *core = world->core;
    const uint32_t pick = take_below(script, 9);
    const uint32_t which = take_below(script, 256);
    const uint64_t key = enb_id_key(sim_cell_view(world->sim, which % SCENE_CELLS).config.id);
    struct cell *cell = gwmgr_find_cell(core, key);
    struct mme *mme = core->mmes.items[which % core->mmes.count];
    if (pick == 0)
        world_reconfigure(world, scene_conf(which));
    else if (pick == 1)
        gwmgr_drain_mme(core, mme, which & 0x80);
    else if (pick == 2)
        gwmgr_block_cell(core, key, which & 0x80);
    else if (pick < 5 && cell != NULL)
        (pick == 3 ? gwmgr_reset_cell : gwmgr_disconnect_cell)(core, cell);
    else if (pick == 5)
        gwmgr_release_ue(core, sim_ue_view(world->sim, which % SCENE_UES).at_mme.enb_id);
    else if (pick == 6)
        gwmgr_stop_overload(core, mme);
    else if (pick == 7)
        gwmgr_congested(core);
}
