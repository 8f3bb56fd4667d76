/* Which MME a new UE gets under overload, and whom the gateway's own overload sheds. */
#include "tests/core/common.h"

#include "s1proto/ue.h"

#define CELLS 10

static struct world *world;

/* These cells bar nobody, so that the gateway sees every attempt. */
static void begin(const char *yaml)
{
    const struct sim_cell_config cell = {.id = {0, ENB_HOME, 0x100}, .quirks = SIM_IGNORE_OVERLOAD};
    world = world_start(CELLS, &cell, NULL, yaml);
}

static uint32_t try_at(uint32_t cell, struct sim_access access)
{
    const uint32_t ue = sim_add_ue(world->sim, cell);
    ck_assert(sim_ue_attach(world->sim, ue, &access));
    return ue;
}

struct result {
    uint32_t at[2]; /* by MME */
    uint32_t refused;
};

/* `rounds` attempts at each cell. */
static struct result try_everywhere(struct sim_access access, uint32_t rounds)
{
    const uint32_t first = sim_totals(world->sim)->ues;
    for (uint32_t i = 0; i < rounds * CELLS; i++)
        try_at(i % CELLS, access);
    world_run(world);
    struct result result = {0};
    for (uint32_t ue = first; ue < first + rounds * CELLS; ue++) {
        const struct sim_ue_view view = sim_ue_view(world->sim, ue);
        if (view.outcome == SIM_REFUSED && view.cause == S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD)
            result.refused++;
        else if (view.connected)
            result.at[view.mme]++;
    }
    return result;
}

#define EXPECT(access, at_a, at_b, refusals)                    \
    do {                                                        \
        const struct result result = try_everywhere(access, 1); \
        ck_assert_uint_eq(result.at[0], at_a);                  \
        ck_assert_uint_eq(result.at[1], at_b);                  \
        ck_assert_uint_eq(result.refused, refusals);            \
    } while (0)

static struct sim_access unnamed(enum s1ap_rrc_cause cause)
{
    return (struct sim_access){.cause = cause};
}

static struct sim_access naming_a(enum s1ap_rrc_cause cause, bool by_gummei)
{
    static const struct s1ap_gummei a = {WORLD_PLMN, 1, 1};
    return (struct sim_access){cause, !by_gummei, by_gummei, &a};
}

START_TEST(a_ue_that_names_no_mme_avoids_a_congested_one)
{
    begin(WORLD_CONF);
    start_overload(world, 0, S1AP_REJECT_DELAY_TOLERANT, 1);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 0, 10, 0);
    stop_overload(world, 0);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 5, 5, 0);
    world_finish(world);
}
END_TEST

START_TEST(a_ue_that_names_a_congested_mme_goes_to_it)
{
    begin(WORLD_CONF);
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 0);
    EXPECT(naming_a(S1AP_RRC_MO_DATA, _i), 10, 0, 0);
    world_finish(world);
}
END_TEST

START_TEST(with_all_congested_a_ue_goes_where_the_action_permits_it)
{
    begin(WORLD_CONF);
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 0);
    start_overload(world, 1, S1AP_REJECT_MO_DATA, 0);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 0, 10, 0);
    EXPECT(unnamed(S1AP_RRC_MO_DATA), 0, 0, 10);
    EXPECT(unnamed(S1AP_RRC_EMERGENCY), 5, 5, 0);
    world_finish(world);
}
END_TEST

START_TEST(with_all_congested_a_ue_goes_where_the_list_does_not_hold_its_cell)
{
    begin(WORLD_CONF);
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 30);
    start_overload(world, 1, S1AP_REJECT_SIGNALLING, 0);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 7, 0, 3);
    world_finish(world);
}
END_TEST

START_TEST(a_setting_refuses_all_but_emergency_calls_when_all_are_congested)
{
    begin(WORLD_CONF "overload: {refuse_when_all_congested: true}\n");
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    EXPECT(unnamed(S1AP_RRC_MT_ACCESS), 0, 10, 0);
    start_overload(world, 1, S1AP_REJECT_MO_DATA, 30);
    EXPECT(unnamed(S1AP_RRC_MT_ACCESS), 0, 0, 10);
    EXPECT(unnamed(S1AP_RRC_EMERGENCY), 5, 5, 0);
    EXPECT(naming_a(S1AP_RRC_MT_ACCESS, false), 10, 0, 0);
    world_finish(world);
}
END_TEST

/* TS 36.413 clause 8.7.6.2. The causes in order: emergency, highPriorityAccess, mt-Access,
 * mo-Signalling, mo-Data, delayTolerantAccess, mo-VoiceCall, mo-ExceptionData. */
static const char *const forbidden[S1AP_OVERLOAD_ACTION_COUNT] = {
    [S1AP_REJECT_MO_DATA] = "....xxx.",
    [S1AP_REJECT_SIGNALLING] = "...xxxx.",
    [S1AP_PERMIT_EMERGENCY_AND_MT] = ".x.xxxxx",
    [S1AP_PERMIT_HIGH_PRIORITY_AND_MT] = "x..xxxxx",
    [S1AP_REJECT_DELAY_TOLERANT] = ".....x..",
    [S1AP_PERMIT_HIGH_PRIORITY_EXCEPTION_AND_MT] = "x..xxxx.",
    [S1AP_REJECT_CP_CIOT_DATA] = "....xx..",
};

START_TEST(enforce_refuses_from_listed_cells_what_the_action_forbids)
{
    begin(WORLD_CONF "overload: {enforce: true}\n");
    start_overload(world, 0, (enum s1ap_overload_action)_i, 30);
    for (enum s1ap_rrc_cause cause = 0; cause < S1AP_RRC_UNKNOWN; cause++) {
        const uint32_t refusals = forbidden[_i][cause] == 'x' ? 3 : 0;
        EXPECT(naming_a(cause, cause % 2), 10 - refusals, 0, refusals);
    }
    world_finish(world);
}
END_TEST

START_TEST(a_refusal_is_a_release_command_and_leaves_no_context)
{
    begin(WORLD_CONF "overload: {enforce: true}\n");
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 0);
    world_capture(world);
    EXPECT(naming_a(S1AP_RRC_MO_DATA, false), 0, 0, 10);
    ck_assert_uint_eq(world_sent(world, SIM_NONE, S1AP_UE_CONTEXT_RELEASE, APER_INITIATING), 10);
    ck_assert_uint_eq(world->captured.count, 30); /* request, command and complete; no more */
    ck_assert_uint_eq(world_ues(world), 0);
    ck_assert_uint_eq(world->core->counters.drops[DROP_MME_OVERLOAD], 10);
    ck_assert_uint_eq(world->core->counters.drops[DROP_UNKNOWN_UE], 0);
    world_finish(world);
}
END_TEST

START_TEST(the_list_of_errors_keeps_no_nas_message_or_identity_of_a_refused_ue)
{
    static struct aper_pdu pdu;
    begin(WORLD_CONF "overload: {enforce: true}\n");
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 0);
    try_at(0, naming_a(S1AP_RRC_MO_DATA, false));
    world_run(world);
    const struct error_entry *entry = &world->core->errors.entries[0];
    ck_assert_int_eq(aper_index(&pdu, (struct bytes){entry->octets, entry->pdu_size}), APER_OK);
    static const uint16_t hidden[] = {S1AP_IE_NAS_PDU, S1AP_IE_S_TMSI};
    for (size_t i = 0; i < COUNT_OF(hidden); i++) {
        const struct bytes value = aper_find(&pdu, hidden[i])->value;
        ck_assert_uint_gt(value.size, 0);
        for (size_t j = 0; j < value.size; j++)
            ck_assert_uint_eq(value.data[j], 0);
    }
    struct s1ap_tai tai;
    ck_assert(s1ap_read_tai(&pdu, &tai));
    ck_assert_uint_eq(tai.plmn, WORLD_PLMN);
    world_finish(world);
}
END_TEST

START_TEST(a_drained_mme_gets_only_the_ues_that_name_it)
{
    begin(WORLD_CONF);
    gwmgr_drain_mme(world->core, world_mme(world, "mme-a"), true);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 0, 10, 0);
    EXPECT(naming_a(S1AP_RRC_MO_DATA, false), 10, 0, 0);
    gwmgr_drain_mme(world->core, world_mme(world, "mme-b"), true);
    EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 0, 0, 0);
    EXPECT(unnamed(S1AP_RRC_EMERGENCY), 0, 10, 0);
    world_finish(world);
}
END_TEST

#define SHEDDING WORLD_CONF "overload: {shedding: {steps: 6, ignore: 100ms, increase: 1s}}\n"

static const enum s1ap_rrc_cause lowest_first[] = {
    S1AP_RRC_DELAY_TOLERANT, S1AP_RRC_MO_DATA,       S1AP_RRC_MO_SIGNALLING, S1AP_RRC_MO_VOICE_CALL,
    S1AP_RRC_MT_ACCESS,      S1AP_RRC_HIGH_PRIORITY, S1AP_RRC_EMERGENCY};

static void expect_shed(uint32_t classes)
{
    for (size_t i = 0; i < COUNT_OF(lowest_first); i++)
        ck_assert_msg(try_everywhere(unnamed(lowest_first[i]), 1).refused == (i < classes ? 10 : 0),
                      "%s at step %u", s1ap_rrc_cause_name(lowest_first[i]), classes);
}

START_TEST(a_long_send_queue_sheds_step_by_step_from_the_lowest_priority)
{
    begin(SHEDDING);
    attach_ues(world, 20);
    world->queued = world->conf->overload.shedding.mme_queue_size + 1;
    for (uint32_t step = 1; step <= 7; step++) {
        world_wait(world, 100);
        expect_shed(MIN_OF(step, 6));
    }
    ck_assert_uint_eq(ping_all(world), sim_totals(world->sim)->ues_at_cells);
    world->queued = 0;
    for (uint32_t step = 6; step-- > 0;) {
        world_wait(world, 1000);
        expect_shed(step);
    }
    world_finish(world);
}
END_TEST

START_TEST(a_step_that_ends_inside_a_class_sheds_a_share_of_it)
{
    begin(WORLD_CONF "overload: {shedding: {steps: 24}}\n");
    gwmgr_congested(world->core);
    const uint32_t refused = try_everywhere(unnamed(S1AP_RRC_DELAY_TOLERANT), 20).refused;
    ck_assert_msg(refused >= 48 && refused <= 52, "%u of 200", refused);
    EXPECT(unnamed(S1AP_RRC_MO_DATA), 5, 5, 0);
    world_finish(world);
}
END_TEST

static uint32_t cell_of_worker(uint32_t worker)
{
    uint32_t cell = 0;
    while (world_cell(world, cell)->worker != worker)
        cell++;
    return cell;
}

START_TEST(a_workers_backlog_sheds_at_its_cells_alone)
{
    begin(WORLD_CONF "overload: {shedding: {worker_backlog: 100, ignore: 50ms}}\n");
    const uint32_t busy = sim_attach_at(world->sim, cell_of_worker(0));
    world_run(world);
    world->workers[0].stalled = true;
    ck_assert(sim_ue_ping(world->sim, busy, 200, 0));
    world_wait(world, 1000);
    const uint32_t shed = try_at(cell_of_worker(0), unnamed(S1AP_RRC_HIGH_PRIORITY));
    const uint32_t emergency = try_at(cell_of_worker(0), unnamed(S1AP_RRC_EMERGENCY));
    const uint32_t elsewhere = try_at(cell_of_worker(1), unnamed(S1AP_RRC_DELAY_TOLERANT));
    world_run(world);
    ck_assert_int_eq(sim_ue_view(world->sim, shed).outcome, SIM_REFUSED);
    ck_assert(sim_ue_view(world->sim, elsewhere).connected);
    world->workers[0].stalled = false;
    world_run(world);
    ck_assert(sim_ue_view(world->sim, emergency).connected);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], 200);
    world_finish(world);
}
END_TEST

START_TEST(a_worker_that_is_far_behind_holds_its_senders_back_and_loses_nothing)
{
    begin(WORLD_CONF "recovery: {journal_size: 1MiB}\n");
    const uint32_t cell = cell_of_worker(0);
    const uint32_t busy = sim_attach_at(world->sim, cell);
    world_run(world);
    world->workers[0].stalled = true;
    ck_assert(sim_ue_ping(world->sim, busy, 300, 10000));
    world_wait(world, 200);
    ck_assert(world_is_paused(world, cell));
    ck_assert(!world_is_paused(world, cell_of_worker(1)));
    ck_assert_uint_lt(world->core->workers[0].size, 512 * 1024);
    world->workers[0].stalled = false;
    world_wait(world, 1000);
    ck_assert_uint_eq(sim_totals(world->sim)->counts[SIM_PINGS], 300);
    world_finish(world);
}
END_TEST

START_TEST(an_mme_gets_no_more_new_ues_a_second_than_its_limit)
{
    begin("sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
          "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1], mmes: [\n"
          "      {name: mme-a, address: 127.0.0.1, udp_port: 9901, new_ues_per_second: 5},\n"
          "      {name: mme-b, address: 127.0.0.1, udp_port: 9902}]}\n");
    uint32_t admitted = 0;
    for (int tick = 0; tick < 2000 / GWMGR_TICK_MS; tick++) {
        admitted += try_everywhere(naming_a(S1AP_RRC_MO_DATA, false), 1).at[0];
        EXPECT(unnamed(S1AP_RRC_MO_SIGNALLING), 0, 10, 0);
        world_tick(world);
    }
    ck_assert_uint_eq(admitted, 10);
    EXPECT(naming_a(S1AP_RRC_EMERGENCY, false), 10, 0, 0);
    world_finish(world);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("selection");
    TCase *congested = test_case(suite, "congested");
    tcase_add_test(congested, a_ue_that_names_no_mme_avoids_a_congested_one);
    tcase_add_loop_test(congested, a_ue_that_names_a_congested_mme_goes_to_it, 0, 2);
    tcase_add_test(congested, with_all_congested_a_ue_goes_where_the_action_permits_it);
    tcase_add_test(congested, with_all_congested_a_ue_goes_where_the_list_does_not_hold_its_cell);
    tcase_add_test(congested, a_setting_refuses_all_but_emergency_calls_when_all_are_congested);
    tcase_add_loop_test(congested, enforce_refuses_from_listed_cells_what_the_action_forbids, 0,
                        S1AP_OVERLOAD_ACTION_COUNT);
    tcase_add_test(congested, a_refusal_is_a_release_command_and_leaves_no_context);
    tcase_add_test(congested, the_list_of_errors_keeps_no_nas_message_or_identity_of_a_refused_ue);
    tcase_add_test(congested, a_drained_mme_gets_only_the_ues_that_name_it);
    TCase *own = test_case(suite, "shedding");
    tcase_add_test(own, a_long_send_queue_sheds_step_by_step_from_the_lowest_priority);
    tcase_add_test(own, a_step_that_ends_inside_a_class_sheds_a_share_of_it);
    tcase_add_test(own, a_workers_backlog_sheds_at_its_cells_alone);
    tcase_add_test(own, a_worker_that_is_far_behind_holds_its_senders_back_and_loses_nothing);
    tcase_add_test(own, an_mme_gets_no_more_new_ues_a_second_than_its_limit);
    return suite;
}
