/*
 * The manager's and the workers' cores, on a script of valid actions, hostile PDUs, time and kills.
 * Whatever it does, every PDU that the gateway sends is well framed, and once the cells have gone
 * no context is left.
 */
#include "aper/builder.h"
#include "s1proto/ue.h"
#include "tests/fuzz/scene.h"

#include <stdio.h>

#define MAX_STEPS 200
#define MAX_DRAIN_MS 5000
#define RANDOM_SEEDS 24
#define RANDOM_SEED_SIZE 240

struct play {
    struct world *world;
    struct bytes script;
    /* What happens to one of the next PDUs that a peer sends. */
    uint32_t countdown;
    uint32_t offset;
    uint8_t flips; /* 0: it is lost */
};

static struct aper_pdu pdu;
static struct aper_pdu other;
static struct buffer out;

static bool on_pdu(void *user, const struct sim_message *message, bool received)
{
    struct play *play = user;
    if (received || play->countdown == 0 || --play->countdown > 0)
        return true;
    if (play->flips != 0) {
        out.size = 0;
        buffer_append(&out, message->pdu.data, message->pdu.size);
        out.data[play->offset % out.size] ^= play->flips;
        world_send(play->world, message->link, message->stream, S1AP_PPID, buffer_bytes(&out));
    }
    return false;
}

static void damage_next(struct play *play)
{
    play->countdown = 1 + take_below(&play->script, 6);
    play->offset = take_below(&play->script, 256);
    play->flips = (uint8_t)take_below(&play->script, 256);
}

/* On a cell's link or an MME's; or else on `usual`. */
static void send_as_peer(struct play *play, uint32_t usual, struct bytes octets)
{
    const uint32_t pick = take_below(&play->script, 16);
    uint32_t link = usual;
    if (pick < SCENE_CELLS)
        link = pick;
    else if (pick < SCENE_CELLS + 3)
        link = sim_mme_link(play->world->sim, pick % 2, pick == SCENE_CELLS + 2, NULL);
    const bool fresh = pick >= SCENE_CELLS + 3 && usual == SIM_NONE;
    if (fresh)
        link = world_connect_raw(play->world);
    if (octets.size > 0 && (fresh || world_is_up(play->world, link)))
        world_send(play->world, link, (uint16_t)(pick % 3), S1AP_PPID, octets);
}

static void send_raw(struct play *play)
{
    send_as_peer(play, SIM_NONE, take_octets(&play->script));
}

/* The PDU of either direction that passed so many PDUs ago. */
static const struct world_pdu *take_earlier(struct play *play)
{
    const size_t count = play->world->captured.count;
    return &play->world->captured.items[count - 1 - take_below(&play->script, 256) % count];
}

static void send_again(struct play *play)
{
    const struct world_pdu *earlier = take_earlier(play);
    send_as_peer(play, earlier->link, buffer_bytes(&earlier->octets));
}

/* An earlier PDU, with its live ids, as another procedure, less one IE and with one more. */
static void send_edited(struct play *play)
{
    struct bytes *script = &play->script;
    const struct world_pdu *earlier = take_earlier(play);
    if (aper_index(&pdu, buffer_bytes(&earlier->octets)) != APER_OK)
        return;
    const uint32_t procedure = take_below(script, 128);
    if (procedure < S1AP_PROCEDURE_COUNT)
        pdu.header = (struct aper_header){take_below(script, 3), (uint8_t)procedure, procedure % 3};
    const uint32_t left_out = take_below(script, 16);
    out.size = 0;
    struct aper_builder builder = aper_begin(pdu.header, &out);
    for (size_t i = 0; i < pdu.ie_count; i++)
        if (i != left_out)
            aper_copy_ie(&builder, &pdu.ies[i]);
    if (aper_index(&other, buffer_bytes(&take_earlier(play)->octets)) == APER_OK &&
        left_out < other.ie_count)
        aper_copy_ie(&builder, &other.ies[left_out]);
    aper_finish(&builder);
    send_as_peer(play, earlier->link, buffer_bytes(&out));
}

/* Any PDU under the ids of an earlier one. */
static void send_under_live_ids(struct play *play)
{
    const struct world_pdu *earlier = take_earlier(play);
    struct s1ap_relay_edit edit = {0};
    if (aper_index(&pdu, take_octets(&play->script)) != APER_OK ||
        aper_index(&other, buffer_bytes(&earlier->octets)) != APER_OK ||
        !s1ap_read_ue_ids(&other, &edit.ids) || !edit.ids.has_enb_id || !edit.ids.has_mme_id)
        return;
    out.size = 0;
    s1ap_rewrite(&pdu, &edit, &out);
    send_as_peer(play, earlier->link, buffer_bytes(&out));
}

static void upset_processes(struct play *play)
{
    struct world *world = play->world;
    const uint32_t pick = take_below(&play->script, 12);
    const uint32_t worker = take_below(&play->script, 2);
    if (pick < 4)
        world_kill_worker(world, worker,
                          pick == 0 ? IPC__FATE__FATE_PLANNED : IPC__FATE__FATE_KILLED, pick);
    if (pick > 1 && pick < 6)
        world_revive_worker(world, worker);
    if (pick == 6)
        world->workers[worker].stalled = !world->workers[worker].stalled;
    if (pick == 7)
        world_restart_store(world);
    if (pick == 8)
        world->store_stalled = !world->store_stalled;
    if (pick == 9)
        world->store.disk_full = !world->store.disk_full;
    if (pick > 9) {
        world_kill_manager(world, pick == 10);
        world_revive_manager(world);
    }
}

static void pass_time(struct play *play)
{
    world_wait(play->world, GWMGR_TICK_MS * (1 + take_below(&play->script, 6)));
}

static void hop(struct play *play)
{
    world_round(play->world);
}

static void step(struct play *play)
{
    static void (*const own[])(struct play *) = {
        send_raw,    send_under_live_ids, send_again, send_edited, send_edited,
        damage_next, upset_processes,     pass_time,  hop,
    };
    static void (*const valid[])(struct world *, struct bytes *) = {
        scene_ue_acts,  scene_ue_acts,  scene_ue_acts,       scene_cell_acts,
        scene_mme_acts, scene_mme_acts, scene_operator_acts,
    };
    const uint32_t pick = take_below(&play->script, 2 * (COUNT_OF(own) + COUNT_OF(valid)));
    if (pick / 2 < COUNT_OF(own))
        own[pick / 2](play);
    else
        valid[pick / 2 - COUNT_OF(own)](play->world, &play->script);
    if (pick % 2 == 0)
        world_round(play->world);
}

static bool holds_anything(const struct world *world)
{
    return memory_store_count(&world->store, TABLE_UES) > 0 ||
           memory_store_count(&world->store, TABLE_CELLS) > 0;
}

static void require_nothing_left(struct world *world)
{
    world->store_stalled = world->store.disk_full = false;
    for (uint32_t i = 0; i < world->worker_count; i++) {
        world->workers[i].stalled = false;
        world_revive_worker(world, i);
    }
    world_wait(world, 2 * GWMGR_TICK_MS);
    for (uint32_t cell = 0; cell < SCENE_CELLS; cell++)
        sim_cell_stop(world->sim, cell);
    for (uint32_t i = 0; i < world->raw_links; i++)
        world_cut(world, WORLD_RAW_LINK + i);
    world_run(world);
    for (uint32_t ms = 0; ms < MAX_DRAIN_MS && (ms == 0 || holds_anything(world)); ms += 100) {
        /* On an association that was left looking alive, a waiting S1 Setup may succeed late. */
        while (world->core->cells.count > 0)
            gwmgr_disconnect_cell(world->core, world->core->cells.items[0]);
        world_wait(world, 100);
    }
    if (!holds_anything(world))
        return;
    world_print(world);
    fputs(buffer_text(&world->log), stderr);
    world_ues(world);
    VEC_EACH (view, world->listed)
        fprintf(stderr, "UE %u is %s\n", view->id, view->state);
    ck_abort_msg("the store still has %zu cells and %zu UEs",
                 memory_store_count(&world->store, TABLE_CELLS),
                 memory_store_count(&world->store, TABLE_UES));
}

void fuzz_cores(struct bytes input)
{
    struct play play = {.script = input};
    struct world *world = play.world = scene_new(take_below(&play.script, SCENE_VARIANTS));
    world_capture(world);
    scene_populate(world);
    sim_set_tap(world->sim, on_pdu, &play);
    for (uint32_t i = 0; i < MAX_STEPS && play.script.size > 0; i++)
        step(&play);
    sim_set_tap(world->sim, NULL, NULL);
    require_nothing_left(world);
    VEC_EACH (entry, world->captured)
        REQUIRE(!entry->from_gateway || entry->octets.data[1] == S1AP_PRIVATE_MESSAGE ||
                aper_index(&pdu, buffer_bytes(&entry->octets)) == APER_OK);
    world_free(world);
}

/* Random scripts; and each of our PDUs from a cell, from an MME, and under live ids. */
void seed_cores(fuzz_seeds *seeds)
{
    uint64_t state = 1;
    for (uint32_t i = 0; i < RANDOM_SEEDS; i++) {
        uint8_t script[RANDOM_SEED_SIZE];
        for (size_t at = 0; at < sizeof script; at++)
            script[at] = (uint8_t)(4 + test_random(&state, 28) + 32 * test_random(&state, 8));
        seeds_add(seeds, (struct bytes){script, sizeof script});
    }
    fuzz_seeds pdus = {0};
    seed_s1ap(&pdus);
    VEC_EACH (each, pdus) {
        static const uint8_t sends[][2] = {{0, 0}, {0, SCENE_CELLS}, {2, 15}};
        struct buffer script = {0};
        buffer_append(&script, "", 1);
        for (size_t i = 0; i < COUNT_OF(sends) && each->size < RANDOM_SEED_SIZE; i++) {
            buffer_append(&script, (const uint8_t[]){sends[i][0], 2}, sends[i][0] == 0 ? 1 : 2);
            put_octets(&script, buffer_bytes(each));
            buffer_append(&script, &sends[i][1], 1);
        }
        VEC_PUSH(*seeds, script);
    }
    seeds_free(&pdus);
}
