/* What the cores read from other processes: the store's records, and a worker's frames. */
#include "tests/fuzz/scene.h"

#define RETAINING 4
#define SEED_STEPS 12
#define SEED_REACH 48

static void play_a_little(struct world *world)
{
    for (uint32_t ue = 0; ue < SCENE_UES; ue++)
        if (!sim_ue_handover(world->sim, ue, ue % SCENE_CELLS, SIM_HANDOVER_COMPLETE))
            sim_ue_ping(world->sim, ue, 1, 0);
    world_wait(world, GWMGR_TICK_MS);
    sim_mme_overload_stop(world->sim, 0, NULL);
    sim_mme_reset(world->sim, 1, NULL, 0);
    sim_cell_reconnect(world->sim, 0, false);
    world_wait(world, 400);
}

static struct world *filled_world(void)
{
    struct world *world = scene_new(RETAINING);
    scene_populate(world);
    sim_mme_overload_start(world->sim, 0, &(struct s1ap_overload){.percent = 50});
    gwmgr_block_cell(world->core, 1, true);
    world_wait(world, 3 * GWMGR_TICK_MS);
    return world;
}

/* Puts octets of the script in the place of some of the value's. */
static void splice_value(struct buffer *value, struct bytes *script)
{
    const size_t start = take_below(script, 256) % (value->size + 1);
    const size_t end = start + take_below(script, 256) % (value->size - start + 1);
    const struct bytes octets = take_octets(script);
    struct buffer spliced = {0};
    buffer_reserve(value, 1); /* an empty one has no memory to point into */
    buffer_append(&spliced, value->data, start);
    buffer_append(&spliced, octets.data, octets.size);
    buffer_append(&spliced, value->data + end, value->size - end);
    buffer_free(value);
    *value = spliced;
}

/* The script changes stored values and keys. Then some processes restart, and read them. */
void fuzz_records(struct bytes input)
{
    struct world *world = filled_world();
    const uint32_t restart = take_below(&input, 4);
    while (input.size > 0) {
        struct stored_record *record =
            &world->store.records.items[take_below(&input, 256) % world->store.records.count];
        const uint32_t key_bit = take_below(&input, 256);
        record->key ^= key_bit < 64 ? UINT64_C(1) << key_bit : 0;
        splice_value(&record->value, &input);
    }
    for (uint32_t i = 0; i < world->worker_count && restart != 0; i++)
        world_kill_worker(world, i, IPC__FATE__FATE_KILLED, 0);
    if (restart < 3) {
        world_kill_manager(world, restart < 2);
        world_revive_manager(world);
    }
    for (uint32_t i = 0; i < world->worker_count; i++)
        world_revive_worker(world, i);
    world_wait(world, GWMGR_TICK_MS);
    play_a_little(world);
    world_free(world);
}

void seed_records(fuzz_seeds *seeds)
{
    struct world *world = filled_world();
    for (size_t i = 0; i < world->store.records.count; i++) {
        const struct stored_record *record = &world->store.records.items[i];
        if (section_table(record->section) == TABLE_SHARD && i % 16 != 0)
            continue;
        for (size_t at = 1; at < MIN_OF(record->value.size, SEED_REACH); at += 2) {
            const uint8_t script[] = {
                (uint8_t)(at / 2),         (uint8_t)i, 255, (uint8_t)at, 1, 0, 1,
                record->value.data[at] ^ 3};
            seeds_add(seeds, (struct bytes){script, sizeof script});
        }
    }
    world_free(world);
}

static void require_readable(void *context, struct bytes frame)
{
    REQUIRE(message_unpack(context, &ipc__from_worker__descriptor, frame) != NULL);
    arena_reset(context);
}

void fuzz_worker(struct bytes input)
{
    struct memory_store store = {0};
    struct arena arena = {0};
    struct sessmgr *worker = sessmgr_new(&(struct sessmgr_options){
        .worker_count = 2,
        .incarnation = 1,
        .store = memory_store_source(&store),
        .send = require_readable,
        .context = &arena,
    });
    while (input.size > 0)
        sessmgr_receive(worker, take_octets(&input));
    sessmgr_free(worker);
    arena_free(&arena);
}

/* Worker 0 is stalled, and handed its frames from here. */
static void record_frames(struct world *world, void *script)
{
    struct world_worker *worker = &world->workers[0];
    VEC_EACH (frame, worker->inbox.frames) {
        put_octets(script, buffer_bytes(frame));
        sessmgr_receive(worker->core, buffer_bytes(frame));
        buffer_free(frame);
    }
    worker->inbox.frames.count = 0;
}

void seed_worker(fuzz_seeds *seeds)
{
    for (uint64_t variant = 0; variant < SCENE_VARIANTS; variant++) {
        struct buffer frames = {0};
        struct world *world = scene_new((uint32_t)variant);
        world->workers[0].stalled = true;
        world->interfere = record_frames;
        world->user = &frames;
        scene_populate(world);
        for (uint64_t step = 0, state = variant; step < SEED_STEPS; step++) {
            uint8_t choices[8];
            for (size_t i = 0; i < sizeof choices; i++)
                choices[i] = (uint8_t)test_random(&state, 256);
            (step % 3 < 2 ? scene_ue_acts
                          : scene_mme_acts)(world, &(struct bytes){choices, sizeof choices});
            world_run(world);
        }
        world_wait(world, GWMGR_TICK_MS);
        world_free(world);
        VEC_PUSH(*seeds, frames);
    }
}
