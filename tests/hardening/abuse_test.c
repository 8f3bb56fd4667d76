/* Cells that abuse the real gateway. The others keep their service, and memory stays bounded. */
#include "s1proto/ue.h"
#include "tests/cli/rig.h"
#include "tests/support/world.h"

#include <stdio.h>
#include <string.h>

#define MIB ((uint64_t)1 << 20)
#define VILLAIN 0
#define FLOOD_ROUNDS 8
#define FLOOD_BURST 1000
#define UNREAD_PDUS 200
#define UNREAD_PDU_SIZE 10000
#define UNREAD_ROUNDS 12
#define SILENT_CELLS 1000
#define COLLIDING_CELLS 200
#define COLLIDING_BITS 12 /* more than a table of that many cells uses */

static struct rig rig;
static uint32_t bystanders[RIG_CELLS];
static uint64_t size_before;
static uint32_t answers; /* that reached the villain */

static uint64_t private_size(void)
{
    static const char *const processes[] = {"gwmgr", "sessmgr.0", "sessmgr.1", "checkpoint"};
    uint64_t kib = 0;
    for (size_t i = 0; i < COUNT_OF(processes); i++) {
        char line[128];
        snprintf(line, sizeof line, "/proc/%d/status", gateway_pid(rig.gateway, processes[i]));
        FILE *status = fopen(line, "re");
        ck_assert_ptr_nonnull(status);
        while (fgets(line, sizeof line, status) != NULL)
            if (strncmp(line, "RssAnon:", 8) == 0)
                kib += strtoull(line + 8, NULL, 10);
        fclose(status);
    }
    ck_assert_uint_gt(kib, 0);
    return kib * 1024;
}

static void start(const char *settings)
{
    /* The sanitizer's hold on freed memory would count as growth. */
    struct buffer options = {0};
    const char *inherited = getenv("ASAN_OPTIONS");
    buffer_printf(&options, "%s:quarantine_size_mb=1", inherited != NULL ? inherited : "");
    setenv("ASAN_OPTIONS", buffer_text(&options), 1);
    buffer_free(&options);
    rig_open(&rig, settings);
    for (uint32_t cell = 0; cell < RIG_CELLS; cell++)
        bystanders[cell] = rig_attach(&rig, cell);
    size_before = private_size();
}

static void await_done(uint32_t ue)
{
    RIG_AWAIT(&rig, sim_ue_view(rig.sim, ue).outcome != SIM_PENDING);
    ck_assert(sim_ue_view(rig.sim, ue).outcome == SIM_DONE && sim_ue_view(rig.sim, ue).connected);
}

/* At each other cell, the UE that was there is answered, and a new one attaches. */
static void check_others_are_served(void)
{
    for (uint32_t cell = VILLAIN + 1; cell < RIG_CELLS; cell++) {
        ck_assert(sim_ue_ping(rig.sim, bystanders[cell], 1, 0));
        await_done(sim_attach_at(rig.sim, cell));
        await_done(bystanders[cell]);
        ck_assert_uint_eq(sim_cell_view(rig.sim, cell).connections, 1);
    }
}

static void finish(uint64_t allowed_growth)
{
    ck_assert_uint_lt(private_size(), size_before + allowed_growth);
    ck_assert_uint_eq(gateway_log_count(rig.gateway, "fault"), 0);
    rig_close(&rig);
}

static bool swallow_answers(void *user, const struct sim_message *message, bool received)
{
    (void)user;
    const bool for_villain = received && message->link == VILLAIN;
    answers += for_villain;
    return !for_villain;
}

/* Half is for the manager to refuse, and half, about UEs that do not exist, for a worker. */
static void flood(void)
{
    struct buffer pdu = {0};
    sim_set_tap(rig.sim, swallow_answers, NULL);
    for (uint32_t i = 0; i < FLOOD_BURST; i++) {
        pdu.size = 0;
        s1ap_build_release_request((struct s1ap_ue_ids){true, true, i, 1000 + i},
                                   S1AP_CAUSE_MISC_UNSPECIFIED, &pdu);
        pdu.size -= i % 2;
        sim_send(rig.sim, VILLAIN, 1, buffer_bytes(&pdu));
    }
    buffer_free(&pdu);
}

START_TEST(a_flood_of_bad_pdus_is_answered_and_fills_neither_memory_nor_the_log)
{
    start("");
    for (uint32_t round = 1; round <= FLOOD_ROUNDS; round++) {
        flood();
        check_others_are_served();
        RIG_AWAIT(&rig, answers >= round * FLOOD_BURST);
    }
    ck_assert_uint_lt(gateway_log_count(rig.gateway, "\n"), FLOOD_ROUNDS * FLOOD_BURST / 10);
    finish(16 * MIB);
}
END_TEST

START_TEST(a_cell_over_its_rate_waits_while_the_others_are_served)
{
    start("admission: {max_messages_per_second: 10}");
    flood();
    RIG_AWAIT(&rig, answers > 0);
    check_others_are_served();
    ck_assert_uint_lt(answers, FLOOD_BURST);
    ck_assert(sim_cell_view(rig.sim, VILLAIN).ready);
    finish(16 * MIB);
}
END_TEST

START_TEST(a_cell_that_never_reads_is_aborted_when_its_queue_is_full)
{
    start("");
    sim_net_pause(rig.net, VILLAIN, true);
    for (uint32_t round = 0;
         round < UNREAD_ROUNDS &&
         sim_ue_ping_from_mme(rig.sim, bystanders[VILLAIN], UNREAD_PDUS, UNREAD_PDU_SIZE);
         round++)
        check_others_are_served();
    RIG_AWAIT(&rig, gateway_log_count(rig.gateway, "send queue full") > 0);
    RIG_AWAIT(&rig, sim_ue_view(rig.sim, bystanders[VILLAIN]).mme == SIM_NONE);
    check_others_are_served();
    finish(48 * MIB);
}
END_TEST

START_TEST(a_thousand_silent_associations_keep_no_cell_out)
{
    start("admission: {setup_timeout: 2m}");
    sim_add_cells_of(rig.sim, rig.conf, SILENT_CELLS,
                     &(struct sim_cell_config){.quirks = SIM_SILENT});
    RIG_AWAIT(&rig, sim_cell_view(rig.sim, RIG_CELLS + SILENT_CELLS - 1).up);
    RIG_AWAIT(&rig, rig_number(&rig, "show status", "cells_connecting") == SILENT_CELLS);
    const uint32_t newcomer = sim_add_cells_of(rig.sim, rig.conf, 1, NULL);
    RIG_AWAIT(&rig, sim_cell_view(rig.sim, newcomer).ready);
    await_done(sim_attach_at(rig.sim, newcomer));
    check_others_are_served();
    finish(48 * MIB);
}
END_TEST

/* Their keys share a place in a table that has no secret seed, and the shard of `neighbour`. */
static uint32_t add_colliding_cells(struct sim *sim, uint32_t neighbour)
{
    struct sim_cell_config cell = sim_cell_view(sim, neighbour).config;
    const uint64_t mask = (UINT64_C(1) << COLLIDING_BITS) - 1;
    const uint64_t place = hashmap_mix(enb_id_key(cell.id)) & mask;
    const uint32_t shard = shard_of_cell(enb_id_key(cell.id));
    const uint32_t first = sim_totals(sim)->cells;
    cell.id.value += RIG_CELLS;
    while (sim_totals(sim)->cells < first + COLLIDING_CELLS) {
        cell.id.value++;
        if ((hashmap_mix(enb_id_key(cell.id)) & mask) != place)
            continue;
        ck_assert_uint_eq(shard_of_cell(enb_id_key(cell.id)), shard);
        sim_add_cell(sim, &cell);
    }
    return first;
}

START_TEST(cells_that_crowd_into_one_shard_leave_room_for_their_neighbour)
{
    start("admission: {max_ues_per_cell: 2}");
    const uint32_t first = add_colliding_cells(rig.sim, VILLAIN + 1);
    RIG_AWAIT(&rig, sim_cells_ready(rig.sim));
    for (uint32_t i = 0; i < 3 * COLLIDING_CELLS; i++)
        sim_attach_at(rig.sim, first + i / 3);
    RIG_AWAIT(&rig, sim_is_quiet(rig.sim));
    RIG_AWAIT(&rig, sim_totals(rig.sim)->ues_at_mmes == RIG_CELLS + 2 * COLLIDING_CELLS);
    check_others_are_served();
    ck_assert_msg(sim_fault_total(rig.sim) == 0, "%s", sim_fault_text(rig.sim));
    finish(32 * MIB);
}
END_TEST

static size_t probes_for(const struct hashmap *map, struct world *world, uint32_t first)
{
    size_t probes = 0;
    for (uint32_t cell = first; cell < first + COLLIDING_CELLS; cell++) {
        size_t cursor = 0;
        hashmap_next(map, enb_id_key(sim_cell_view(world->sim, cell).config.id), &cursor);
        probes += cursor;
    }
    return probes;
}

/* A running process does not show its probes, and no test may judge by time. */
START_TEST(ids_chosen_to_collide_do_not_collide_in_the_managers_table)
{
    struct world *world = world_start(1, NULL, NULL, WORLD_CONF);
    const uint32_t first = add_colliding_cells(world->sim, 0);
    world_wait_ready(world);
    struct hashmap unseeded = {0};
    for (uint32_t cell = first; cell < first + COLLIDING_CELLS; cell++)
        hashmap_add(&unseeded, enb_id_key(sim_cell_view(world->sim, cell).config.id), cell);
    ck_assert_uint_gt(probes_for(&unseeded, world, first), COLLIDING_CELLS * COLLIDING_CELLS / 2);
    ck_assert_uint_lt(probes_for(&world->core->cell_index, world, first), 3 * COLLIDING_CELLS);
    hashmap_free(&unseeded);
    world_finish(world);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("hardening");
    TCase *floods = test_case(suite, "floods");
    tcase_add_test(floods, a_flood_of_bad_pdus_is_answered_and_fills_neither_memory_nor_the_log);
    tcase_add_test(floods, a_cell_over_its_rate_waits_while_the_others_are_served);
    tcase_add_test(test_case(suite, "deaf"),
                   a_cell_that_never_reads_is_aborted_when_its_queue_is_full);
    tcase_add_test(test_case(suite, "silent"), a_thousand_silent_associations_keep_no_cell_out);
    TCase *collisions = test_case(suite, "collisions");
    tcase_add_test(collisions, cells_that_crowd_into_one_shard_leave_room_for_their_neighbour);
    tcase_add_test(collisions, ids_chosen_to_collide_do_not_collide_in_the_managers_table);
    return suite;
}
