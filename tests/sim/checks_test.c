/* The simulator's checks can fail: each kind of tampering is counted as what it is. */
#include "s1proto/ue.h"
#include "tests/sim/direct.h"

static void expect_only(struct direct *direct, enum sim_fault fault, uint64_t count)
{
    direct_run(direct);
    ck_assert_msg(direct->totals->faults[fault] == count && sim_fault_total(direct->sim) == count,
                  "found:\n%s", sim_fault_text(direct->sim));
    direct_free(direct);
}

/* Three pings in the queue: upward for an even `variant`, else downward. */
static struct direct *pinging(int variant)
{
    struct direct *direct = direct_attached();
    ck_assert((variant % 2 == 0 ? sim_ue_ping : sim_ue_ping_from_mme)(direct->sim, 0, 3, 4));
    return direct;
}

static void repeat(struct direct *direct, size_t index)
{
    struct transit copy = direct->queue.items[index];
    copy.pdu = (struct buffer){0};
    buffer_append(&copy.pdu, direct->queue.items[index].pdu.data,
                  direct->queue.items[index].pdu.size);
    VEC_PUSH(direct->queue, copy);
}

static void edit(struct transit *transit, const struct s1ap_relay_edit *change)
{
    static struct aper_pdu pdu;
    struct buffer edited = {0};
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&transit->pdu)), APER_OK);
    s1ap_rewrite(&pdu, change, &edited);
    buffer_free(&transit->pdu);
    transit->pdu = edited;
}

START_TEST(a_gap_counts_each_missing_pdu_as_lost)
{
    struct direct *direct = pinging(_i);
    direct->queue.items[0].link = direct->queue.items[1].link = SIM_NONE;
    expect_only(direct, SIM_LOST, 2);
}
END_TEST

START_TEST(a_last_pdu_that_never_comes_is_lost_and_its_wait_is_kept)
{
    struct direct *direct = pinging(0);
    direct->queue.items[2].link = SIM_NONE;
    direct_wait(direct, DIRECT_TIMEOUT_MS - 1);
    ck_assert(!sim_is_quiet(direct->sim));
    ck_assert_uint_eq(sim_longest_wait_us(direct->sim), (DIRECT_TIMEOUT_MS - 1) * 1000ULL);
    direct_wait(direct, 1);
    ck_assert_int_eq(sim_ue_view(direct->sim, 0).outcome, SIM_TIMED_OUT);
    ck_assert_uint_eq(sim_disagreements(direct->sim), 0);
    expect_only(direct, SIM_LOST, 1);
}
END_TEST

START_TEST(a_repeated_nas_pdu_is_counted)
{
    struct direct *direct = pinging(_i);
    repeat(direct, 1);
    expect_only(direct, SIM_REPEATED, 1);
}
END_TEST

/* Repeats the PDU at that place in the run of one UE through every procedure. */
START_TEST(no_pdu_of_a_ues_life_can_be_repeated_or_dropped_unnoticed)
{
    for (size_t place = 0;; place++) {
        struct direct *direct = direct_new(NULL, 2, NULL, NULL);
        const struct sim_load load = {
            .script = "attach,ping,handover,switch,handover-fail,handover-cancel,suspend,resume,"
                      "page,release",
            .window = 1,
            .runs = 1};
        ck_assert_uint_ne(sim_load_start(direct->sim, &load, &(struct error){0}), SIM_NONE);
        for (size_t i = 0; i < place && direct->queue.count > 0; i++)
            direct_step(direct);
        if (direct->queue.count == 0) {
            ck_assert_uint_gt(place, 35);
            direct_finish(direct);
            return;
        }
        if (_i == 0)
            repeat(direct, 0);
        else
            direct->queue.items[0].link = SIM_NONE;
        direct_run(direct);
        sim_tick(direct->sim, direct->now_ms + DIRECT_TIMEOUT_MS);
        ck_assert_msg(sim_fault_total(direct->sim) > 0, "PDU %zu went unnoticed", place);
        direct_free(direct);
    }
}
END_TEST

START_TEST(swapped_pdus_are_reordered_and_not_lost)
{
    struct direct *direct = pinging(_i);
    const struct transit first = direct->queue.items[0];
    direct->queue.items[0] = direct->queue.items[1];
    direct->queue.items[1] = first;
    expect_only(direct, SIM_REORDERED, 1);
}
END_TEST

START_TEST(a_pdu_at_another_ue_is_crossed)
{
    struct direct *direct = pinging(_i);
    const struct sim_ue_view other = sim_ue_view(direct->sim, 1);
    repeat(direct, 0);
    edit(&direct->queue.items[3], &(struct s1ap_relay_edit){.ids = other.at_cell});
    direct->queue.items[3].link = _i == 0 ? other.mme_link : other.cell;
    direct->queue.items[3].stream =
        (uint16_t)(1 + (_i == 0 ? other.at_cell.enb_id : other.at_cell.mme_id));
    expect_only(direct, SIM_CROSSED, 1);
}
END_TEST

START_TEST(an_unknown_id_is_a_fault_and_so_is_the_error_indication_for_it)
{
    struct direct *direct = pinging(_i);
    repeat(direct, 0);
    edit(&direct->queue.items[3], &(struct s1ap_relay_edit){.ids = {true, true, 900, 900}});
    direct_run(direct);
    ck_assert_uint_eq(direct->totals->faults[SIM_WRONG_ID], 1);
    ck_assert_uint_eq(direct->totals->faults[SIM_ERROR_INDICATION], 1);
    direct_free(direct);
}
END_TEST

START_TEST(a_ue_keeps_to_one_stream)
{
    struct direct *direct = pinging(_i);
    direct->queue.items[2].stream++;
    expect_only(direct, SIM_WRONG_STREAM, 1);
}
END_TEST

START_TEST(a_changed_octet_is_malformed)
{
    struct direct *direct = pinging(1);
    struct buffer *pdu = &direct->queue.items[2].pdu;
    pdu->data[pdu->size - 1] ^= 1;
    expect_only(direct, SIM_MALFORMED, 1);
}
END_TEST

START_TEST(a_gateway_must_add_the_true_ies_75_and_158)
{
    static const struct {
        uint32_t mme_id;
        uint8_t code;
        uint64_t faults;
    } cases[] = {{0, 7, 0}, {1, 7, 1}, {0, 8, 1}};
    struct direct *direct = direct_new(&(struct sim_options){0}, 1, NULL, NULL);
    ck_assert(sim_ue_service_request(direct->sim, 0, NULL));
    direct_step(direct);
    const struct s1ap_gummei gummei = {DIRECT_PLMN, 1, cases[_i].code};
    edit(&direct->queue.items[0], &(struct s1ap_relay_edit){.ids = {true, true, 0, 0},
                                                            .gummei = &gummei,
                                                            .mme_id_2 = &cases[_i].mme_id});
    expect_only(direct, SIM_WRONG_GATEWAY_IE, cases[_i].faults);
}
END_TEST

START_TEST(a_second_partial_reset_upsets_an_mme_that_keeps_one)
{
    struct direct *direct = direct_attached();
    sim_mme_set_quirks(direct->sim, 0, SIM_ONE_PARTIAL_RESET);
    const uint32_t ues[] = {0, sim_attach_at(direct->sim, 0)};
    direct_run(direct);
    ck_assert(sim_cell_reset(direct->sim, 0, ues, 1));
    direct_wait(direct, _i == 0 ? 20 : 19);
    ck_assert(sim_cell_reset(direct->sim, 0, ues + 1, 1));
    expect_only(direct, SIM_PEER_UPSET, (uint64_t)_i);
}
END_TEST

START_TEST(a_strict_mme_refuses_a_setup_that_it_cannot_take)
{
    static const struct {
        uint32_t quirk;
        enum enb_kind kind;
        size_t ta_count;
        bool ues_retained;
    } cases[] = {
        {SIM_MACRO_IDS_ONLY, ENB_HOME, 1, false},
        {SIM_SIX_TAS, ENB_MACRO, 7, false},
        {SIM_STRICT_IES, ENB_MACRO, 1, true},
    };
    struct direct *direct = direct_new(NULL, 1, &(struct sim_cell_config){.quirks = SIM_SILENT},
                                       &(struct sim_mme_config){.quirks = cases[_i].quirk});
    struct s1ap_enb_config config = {.id = {DIRECT_PLMN, cases[_i].kind, 1},
                                     .ta_count = cases[_i].ta_count,
                                     .paging_drx = 128,
                                     .ues_retained = cases[_i].ues_retained};
    for (size_t i = 0; i < config.ta_count; i++)
        config.tas[i] = (struct s1ap_supported_ta){(uint16_t)i, 1, {DIRECT_PLMN}};
    struct buffer setup = {0};
    s1ap_build_setup_request(&config, &setup);
    ck_assert(sim_send(direct->sim, 0, 0, buffer_bytes(&setup)));
    direct_step(direct);
    ck_assert_uint_eq(sim_mme_view(direct->sim, 0)->setup_failures, 1);
    direct->queue.items[0].link = SIM_NONE;
    buffer_free(&setup);
    expect_only(direct, SIM_PEER_UPSET, 1);
}
END_TEST

START_TEST(latencies_are_right_to_three_percent)
{
    struct direct *direct = direct_attached();
    sim_clear_counts(direct->sim);
    for (uint32_t wait_ms = 1; wait_ms <= 100; wait_ms++) {
        ck_assert(sim_ue_ping(direct->sim, 0, 1, 0));
        sim_tick(direct->sim, direct->now_ms += wait_ms);
        direct_run(direct);
    }
    ck_assert_double_eq_tol((double)sim_latency_us(direct->sim, 0.5), 50000, 1500);
    ck_assert_double_eq_tol((double)sim_latency_us(direct->sim, 0.99), 99000, 2970);
    ck_assert_uint_eq(direct->totals->longest_wait_us, 100000);
    direct_finish(direct);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-checks");
    TCase *checks = test_case(suite, "checks");
    tcase_add_loop_test(checks, a_gap_counts_each_missing_pdu_as_lost, 0, 2);
    tcase_add_test(checks, a_last_pdu_that_never_comes_is_lost_and_its_wait_is_kept);
    tcase_add_loop_test(checks, a_repeated_nas_pdu_is_counted, 0, 2);
    tcase_add_loop_test(checks, no_pdu_of_a_ues_life_can_be_repeated_or_dropped_unnoticed, 0, 2);
    tcase_add_loop_test(checks, swapped_pdus_are_reordered_and_not_lost, 0, 2);
    tcase_add_loop_test(checks, a_pdu_at_another_ue_is_crossed, 0, 2);
    tcase_add_loop_test(checks, an_unknown_id_is_a_fault_and_so_is_the_error_indication_for_it, 0,
                        2);
    tcase_add_loop_test(checks, a_ue_keeps_to_one_stream, 0, 2);
    tcase_add_test(checks, a_changed_octet_is_malformed);
    tcase_add_loop_test(checks, a_gateway_must_add_the_true_ies_75_and_158, 0, 3);
    tcase_add_loop_test(checks, a_second_partial_reset_upsets_an_mme_that_keeps_one, 0, 2);
    tcase_add_loop_test(checks, a_strict_mme_refuses_a_setup_that_it_cannot_take, 0, 3);
    tcase_add_test(checks, latencies_are_right_to_three_percent);
    return suite;
}
