/* The Overload Control HeNB List: what the cells hear of an MME's overload. */
#include "tests/core/common.h"

#include <string.h>

#define CELLS 20
#define CODE_LIST_IE 65000

static struct world *world;

static void begin(const char *yaml, uint8_t more_codes)
{
    world = world_new(&(struct sim_options){.code_list_ie = CODE_LIST_IE}, yaml);
    sim_add_mmes_of(world->sim, world->conf,
                    &(struct sim_mme_config){.capacity = 100, .more_codes = more_codes});
    sim_add_cells_of(world->sim, world->conf, CELLS, NULL);
    world_wait_ready(world);
    world_capture(world);
}

static void end(void)
{
    check_lists(world);
    world_finish(world);
}

/* Checks what the cells were sent since the last call. */
#define EXPECT_SENT(starts, stops)                     \
    do {                                               \
        ck_assert_uint_eq(starts_sent(world), starts); \
        ck_assert_uint_eq(stops_sent(world), stops);   \
        check_lists(world);                            \
        world_capture(world);                          \
    } while (0)

static uint32_t throttled(struct s1ap_gummei gummei)
{
    return sim_cells_overloaded(world->sim, gummei);
}

static uint32_t throttled_set(struct s1ap_gummei gummei)
{
    uint32_t set = 0;
    for (uint32_t cell = 0; cell < CELLS; cell++)
        set |= (uint32_t)sim_cell_overloaded(world->sim, cell, gummei, NULL) << cell;
    return set;
}

static struct s1ap_gummei gummei_of(uint32_t mme, uint8_t nth)
{
    struct s1ap_gummei gummei = sim_mme_view(world->sim, mme)->config.gummei;
    gummei.code = (uint8_t)(gummei.code + nth);
    return gummei;
}

static struct s1ap_overload last_sent(enum s1ap_procedure procedure)
{
    static struct aper_pdu pdu;
    struct s1ap_overload message;
    const struct world_pdu *sent = world_last_sent(world, SIM_NONE, procedure, APER_INITIATING);
    ck_assert_ptr_nonnull(sent);
    ck_assert_uint_eq(sent->stream, 0);
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&sent->octets)), APER_OK);
    ck_assert(s1ap_read_overload(&pdu, CODE_LIST_IE, &message));
    return message;
}

START_TEST(a_start_reaches_its_share_of_the_cells_rounded_up_and_without_the_percentage)
{
    static const uint8_t cases[][2] = {{1, 1}, {5, 1}, {6, 2}, {30, 6}, {31, 7}, {99, 20}};
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, cases[_i][0]);
    ck_assert_uint_eq(throttled(GUMMEI_A), cases[_i][1]);
    ck_assert_uint_eq(last_sent(S1AP_OVERLOAD_START).percent, 0);
    EXPECT_SENT(cases[_i][1], 0);
    end();
}
END_TEST

START_TEST(a_start_without_a_percentage_takes_the_default)
{
    begin(WORLD_CONF "overload: {default_percent: 40}\n", 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    EXPECT_SENT(8, 0);
    end();
}
END_TEST

START_TEST(a_changed_percentage_reaches_only_the_cells_that_join_or_leave)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    const uint32_t first = throttled_set(GUMMEI_A);
    EXPECT_SENT(6, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 50);
    ck_assert_uint_eq(throttled_set(GUMMEI_A) & first, first);
    EXPECT_SENT(4, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 10);
    EXPECT_SENT(0, 8);
    ck_assert_uint_eq(throttled(GUMMEI_A), 2);
    end();
}
END_TEST

START_TEST(a_repeated_start_is_dropped_with_the_same_percentage_or_none)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    EXPECT_SENT(6, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    EXPECT_SENT(0, 0);
    ck_assert_uint_eq(world->core->counters.events[COUNTER_OVERLOAD_REPEATS], 2);
    end();
}
END_TEST

START_TEST(another_action_adjusts_the_list_and_reaches_every_cell_on_it)
{
    begin(WORLD_CONF "overload: {default_percent: 60}\n", 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 50);
    EXPECT_SENT(10, 0);
    start_overload(world, 0, S1AP_REJECT_SIGNALLING, 20);
    ck_assert_int_eq(last_sent(S1AP_OVERLOAD_START).action, S1AP_REJECT_SIGNALLING);
    EXPECT_SENT(4, 6);
    start_overload(world, 0, S1AP_REJECT_DELAY_TOLERANT, 0);
    EXPECT_SENT(12, 0);
    end();
}
END_TEST

START_TEST(each_of_the_seven_actions_reaches_the_cells)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, (enum s1ap_overload_action)_i, 0);
    ck_assert_int_eq(last_sent(S1AP_OVERLOAD_START).action, _i);
    EXPECT_SENT(CELLS, 0);
    end();
}
END_TEST

START_TEST(a_stop_reaches_exactly_the_cells_on_the_list)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    const uint32_t listed = throttled_set(GUMMEI_A);
    stop_overload(world, 0);
    stop_overload(world, 0);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        ck_assert_uint_eq(sim_cell_view(world->sim, cell).overload_stops, listed >> cell & 1);
    ck_assert_uint_eq(world_mme(world, "mme-a")->overload.list.count, 0);
    end();
}
END_TEST

START_TEST(a_lost_association_and_the_new_setup_are_as_a_stop)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    sim_mme_abort(world->sim, 0);
    world_run(world);
    ck_assert_uint_eq(last_sent(S1AP_OVERLOAD_STOP).gummeis[0].code, GUMMEI_A.code);
    EXPECT_SENT(6, 6);
    world_wait(world, 1000);
    ck_assert_int_eq(world_mme(world, "mme-a")->state, MME_UP);
    ck_assert(!world_mme(world, "mme-a")->overload.active);
    EXPECT_SENT(0, 0);
    end();
}
END_TEST

START_TEST(starts_and_stops_list_the_gummeis_of_that_mme_alone)
{
    begin(WORLD_CONF, 2);
    start_overload(world, 1, S1AP_REJECT_MO_DATA, 30);
    stop_overload(world, 1);
    const struct s1ap_overload sent[] = {last_sent(S1AP_OVERLOAD_START),
                                         last_sent(S1AP_OVERLOAD_STOP)};
    for (size_t i = 0; i < COUNT_OF(sent); i++) {
        ck_assert_uint_eq(sent[i].gummei_count, 3);
        for (uint8_t nth = 0; nth < 3; nth++)
            ck_assert_uint_eq(s1ap_gummei_key(sent[i].gummeis[nth]),
                              s1ap_gummei_key(gummei_of(1, nth)));
    }
    end();
}
END_TEST

START_TEST(more_gummeis_than_one_list_holds_take_several_messages)
{
    begin(WORLD_CONF, 0);
    struct s1ap_served_gummeis served = {1, {{1, 3, 100, {WORLD_PLMN}, {7, 8, 9}, {0}}}};
    for (uint8_t i = 0; i < 100; i++)
        served.rats[0].codes[i] = (uint8_t)(100 + i);
    ck_assert(sim_mme_update(world->sim, 0, &served, NULL));
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 5);
    ck_assert_uint_eq(last_sent(S1AP_OVERLOAD_START).gummei_count, 300 - 256);
    EXPECT_SENT(2, 0);
    stop_overload(world, 0);
    EXPECT_SENT(0, 2);
    end();
}
END_TEST

START_TEST(overloads_of_two_mmes_are_independent_in_the_same_cells)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 80);
    start_overload(world, 1, S1AP_REJECT_SIGNALLING, 70);
    ck_assert_uint_ne(throttled_set(GUMMEI_A) & throttled_set(GUMMEI_B), 0);
    const uint32_t of_b = throttled_set(GUMMEI_B);
    EXPECT_SENT(30, 0);
    stop_overload(world, 0);
    EXPECT_SENT(0, 16);
    ck_assert_uint_eq(throttled_set(GUMMEI_B), of_b);
    end();
}
END_TEST

/* _i: by the MME's GUMMEI List, or by the proposed MME Code List. */
static struct s1ap_overload naming(int by_code, uint8_t percent, uint8_t first, size_t count)
{
    struct s1ap_overload message = {.action = S1AP_REJECT_MO_DATA, .percent = percent};
    for (size_t i = 0; i < count; i++) {
        message.gummeis[i] = gummei_of(0, (uint8_t)(first + i));
        message.codes[i] = message.gummeis[i].code;
    }
    *(by_code ? &message.code_count : &message.gummei_count) = count;
    return message;
}

START_TEST(a_list_from_the_mme_narrows_start_and_stop_to_those_gummeis)
{
    begin(WORLD_CONF "proposed_ies: {mme_code_list: 65000}\n", 2);
    struct s1ap_overload message = naming(_i, 50, 0, 2);
    ck_assert(sim_mme_overload_start(world->sim, 0, &message));
    world_run(world);
    ck_assert_uint_eq(last_sent(S1AP_OVERLOAD_START).gummei_count, 2);
    ck_assert_uint_eq(last_sent(S1AP_OVERLOAD_START).code_count, 0);
    ck_assert_uint_eq(throttled(gummei_of(0, 2)), 0);
    EXPECT_SENT(10, 0);

    message = naming(_i, 20, 2, 1);
    ck_assert(sim_mme_overload_start(world->sim, 0, &message));
    message = naming(_i, 0, 0, 1);
    ck_assert(sim_mme_overload_stop(world->sim, 0, &message));
    world_run(world);
    ck_assert_uint_eq(throttled(gummei_of(0, 0)), 0);
    ck_assert_uint_eq(throttled(gummei_of(0, 1)), 10);
    ck_assert_uint_eq(throttled(gummei_of(0, 2)), 4);
    EXPECT_SENT(4, 10);
    end();
}
END_TEST

START_TEST(a_code_list_without_its_id_configured_is_an_ie_to_ignore)
{
    begin(WORLD_CONF, 1);
    const struct s1ap_overload message = naming(1, 50, 0, 1);
    ck_assert(sim_mme_overload_start(world->sim, 0, &message));
    world_run(world);
    ck_assert_uint_eq(throttled(gummei_of(0, 1)), 10);
    end();
}
END_TEST

START_TEST(an_mme_cannot_throttle_another)
{
    begin(WORLD_CONF, 0);
    const struct s1ap_overload message = {.gummei_count = 1, .gummeis = {GUMMEI_B}};
    ck_assert(sim_mme_overload_start(world->sim, 0, &message));
    world_run(world);
    EXPECT_SENT(0, 0);
    ck_assert_uint_eq(world_log_count(world, "names no GUMMEI that the MME serves"), 1);
    end();
}
END_TEST

START_TEST(the_list_keeps_its_percentage_as_cells_come_and_go)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 50);
    const uint32_t listed = throttled_set(GUMMEI_A);
    for (uint32_t cell = 0; cell < CELLS; cell++)
        if (listed >> cell & 1)
            sim_cell_stop(world->sim, cell);
    world_run(world);
    EXPECT_SENT(15, 0);
    sim_add_cells_of(world->sim, world->conf, 30,
                     &(struct sim_cell_config){.id = {0, ENB_HOME, 0x900}});
    world_wait_ready(world);
    ck_assert_uint_eq(world_mme(world, "mme-a")->overload.list.count, 20);
    end();
}
END_TEST

START_TEST(the_list_follows_a_change_in_the_mmes_gummeis)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    EXPECT_SENT(6, 0);
    const struct s1ap_served_gummeis served = {1, {{1, 1, 1, {WORLD_PLMN}, {1}, {77}}}};
    ck_assert(sim_mme_update(world->sim, 0, &served, NULL));
    world_run(world);
    ck_assert_uint_eq(throttled(GUMMEI_A), 0);
    ck_assert_uint_eq(throttled((struct s1ap_gummei){WORLD_PLMN, 1, 77}), 6);
    EXPECT_SENT(6, 6);
    end();
}
END_TEST

START_TEST(a_cell_that_sets_up_again_joins_like_a_new_one)
{
    begin(WORLD_CONF, 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 0);
    EXPECT_SENT(CELLS, 0);
    ck_assert(sim_cell_setup_again(world->sim, 3));
    world_wait_ready(world);
    ck_assert_uint_eq(world_sent(world, 3, S1AP_OVERLOAD_START, APER_INITIATING), 1);
    EXPECT_SENT(1, 0);
    end();
}
END_TEST

START_TEST(successive_overloads_pick_different_cells)
{
    begin(WORLD_CONF, 0);
    uint32_t had_a_turn = 0;
    for (int i = 0; i < 4; i++) {
        start_overload(world, 0, S1AP_REJECT_MO_DATA, 25);
        ck_assert_uint_eq(throttled_set(GUMMEI_A) & had_a_turn, 0);
        had_a_turn |= throttled_set(GUMMEI_A);
        stop_overload(world, 0);
    }
    ck_assert_uint_eq(had_a_turn, (1U << CELLS) - 1);
    end();
}
END_TEST

START_TEST(a_long_overload_rotates_the_list)
{
    static const uint8_t percents[] = {25, 80};
    begin(WORLD_CONF "overload: {rotate_every: 1s}\n", 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, percents[_i]);
    uint32_t ever = 0;
    uint32_t always = UINT32_MAX;
    for (int period = 0; period < 5; period++) {
        ck_assert_uint_eq(throttled(GUMMEI_A), CELLS * percents[_i] / 100);
        check_lists(world);
        ever |= throttled_set(GUMMEI_A);
        always &= throttled_set(GUMMEI_A);
        world_wait(world, 1000);
    }
    ck_assert_uint_eq(ever, (1U << CELLS) - 1);
    ck_assert_uint_eq(always, 0);
    end();
}
END_TEST

START_TEST(the_guard_timer_ends_an_overload_that_is_neither_renewed_nor_stopped)
{
    begin(WORLD_CONF "overload: {guard: 2s}\n", 0);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    world_wait(world, 1500);
    start_overload(world, 0, S1AP_REJECT_MO_DATA, 30);
    world_wait(world, 1900);
    EXPECT_SENT(6, 0);
    world_wait(world, 200);
    EXPECT_SENT(0, 6);
    ck_assert(!world_mme(world, "mme-a")->overload.active);
    end();
}
END_TEST

/* What the MMEs have asked for, kept apart from the gateway's own records. */
struct asked {
    enum s1ap_overload_action action;
    uint32_t percent;
};

static void random_overload(uint64_t *random, struct asked asked[2][3])
{
    const uint32_t mme = test_random(random, 2);
    const bool stop = test_random(random, 3) == 0;
    const uint32_t named = test_random(random, 8); /* a bit for each GUMMEI; 0: no list */
    struct s1ap_overload message = {.action = test_random(random, 3),
                                    .percent = (uint8_t)(test_random(random, 4) * 31)};
    for (uint8_t nth = 0; nth < 3; nth++) {
        struct asked *now = &asked[mme][nth];
        if (named >> nth & 1)
            message.gummeis[message.gummei_count++] = gummei_of(mme, nth);
        else if (named != 0)
            continue;
        if (stop)
            now->percent = 0;
        else if (message.percent > 0 || now->percent == 0 || now->action != message.action)
            *now = (struct asked){message.action, message.percent > 0 ? message.percent : 45};
    }
    ck_assert((stop ? sim_mme_overload_stop : sim_mme_overload_start)(world->sim, mme, &message));
}

static void check_as_asked(struct asked asked[2][3])
{
    const uint32_t cells = sim_totals(world->sim)->cells_ready;
    for (uint32_t i = 0; i < 6; i++) {
        const struct asked *now = &asked[i / 3][i % 3];
        uint32_t count = 0;
        for (uint32_t cell = 0; cell < CELLS; cell++) {
            enum s1ap_overload_action action;
            count += sim_cell_view(world->sim, cell).ready &&
                     sim_cell_overloaded(world->sim, cell, gummei_of(i / 3, (uint8_t)(i % 3)),
                                         &action) &&
                     action == now->action;
        }
        if (count * 100 < cells * now->percent || count * 100 >= cells * now->percent + 100)
            ck_abort_msg("%u of %u cells are throttled at %u%%", count, cells, now->percent);
    }
    check_lists(world);
}

START_TEST(every_list_and_every_cell_stay_right_under_random_changes)
{
    uint64_t random = (uint64_t)_i;
    struct asked asked[2][3] = {0};
    begin(_i % 2 ? WORLD_CONF "overload: {default_percent: 45}\n"
                 : WORLD_CONF "overload: {default_percent: 45, rotate_every: 1s}\n",
          2);
    world->capturing = false;
    for (int step = 0; step < 150; step++) {
        for (uint32_t changes = 1 + test_random(&random, 3); changes > 0; changes--) {
            const uint32_t cell = test_random(&random, CELLS);
            const uint32_t pick = test_random(&random, 8);
            if (pick < 4)
                random_overload(&random, asked);
            else if (pick == 4)
                sim_cell_stop(world->sim, cell);
            else if (pick == 5)
                sim_cell_setup_again(world->sim, cell);
            else
                sim_cell_start(world->sim, cell);
        }
        world_wait_ready(world);
        check_as_asked(asked);
    }
    world_finish(world);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("overload");
    TCase *list = test_case(suite, "list");
    tcase_add_loop_test(
        list, a_start_reaches_its_share_of_the_cells_rounded_up_and_without_the_percentage, 0, 6);
    tcase_add_test(list, a_start_without_a_percentage_takes_the_default);
    tcase_add_test(list, a_changed_percentage_reaches_only_the_cells_that_join_or_leave);
    tcase_add_test(list, a_repeated_start_is_dropped_with_the_same_percentage_or_none);
    tcase_add_test(list, another_action_adjusts_the_list_and_reaches_every_cell_on_it);
    tcase_add_loop_test(list, each_of_the_seven_actions_reaches_the_cells, 0,
                        S1AP_OVERLOAD_ACTION_COUNT);
    tcase_add_test(list, a_stop_reaches_exactly_the_cells_on_the_list);
    tcase_add_test(list, a_lost_association_and_the_new_setup_are_as_a_stop);
    tcase_add_test(list, starts_and_stops_list_the_gummeis_of_that_mme_alone);
    tcase_add_test(list, more_gummeis_than_one_list_holds_take_several_messages);
    tcase_add_test(list, overloads_of_two_mmes_are_independent_in_the_same_cells);
    tcase_add_loop_test(list, a_list_from_the_mme_narrows_start_and_stop_to_those_gummeis, 0, 2);
    tcase_add_test(list, a_code_list_without_its_id_configured_is_an_ie_to_ignore);
    tcase_add_test(list, an_mme_cannot_throttle_another);
    tcase_add_test(list, the_list_keeps_its_percentage_as_cells_come_and_go);
    tcase_add_test(list, the_list_follows_a_change_in_the_mmes_gummeis);
    tcase_add_test(list, a_cell_that_sets_up_again_joins_like_a_new_one);
    tcase_add_test(list, successive_overloads_pick_different_cells);
    tcase_add_loop_test(list, a_long_overload_rotates_the_list, 0, 2);
    tcase_add_test(list, the_guard_timer_ends_an_overload_that_is_neither_renewed_nor_stopped);
    tcase_add_loop_test(list, every_list_and_every_cell_stay_right_under_random_changes, 0, 12);
    return suite;
}
