/* The EN-DC proxy's core, and through it the paired relay. */
#include "gwmgr/x2/endc.h"
#include "tests/x2/fake.h"
#include "tools/sim/x2_messages.h"

#include <string.h>

#define GNB(more)                                                                              \
    "proposed_ies: {s1u_path_status: 65001, s1u_path_status_item: 65002}\n"                    \
    "x2: {en_gnbs: [{name: gnb, listen: {address: 127.0.0.1}, peer: {address: 192.0.2.9}" more \
    "}]}\n"
#define MAPPED GNB(", instances: [{plmn: 001-01, instance: 1}, {plmn: 001-02, instance: 2}]")

#define PLMN_1 0x00f110
#define PLMN_2 0x00f120
#define PASSED 0
#define OVERLOAD X2AP_CONTROL_PROCESSING_OVERLOAD
#define NO_PATH X2AP_TRANSPORT_RESOURCE_UNAVAILABLE
#define RESET "000700080000010005400164"

static struct fake *fake;
static struct fake_pair pair;
static struct buffer out;

static void start(const char *yaml)
{
    fake = fake_new(&endc_core, yaml);
    pair = fake_pair(fake, 0);
}

static void finish(void)
{
    fake_free(fake);
}

static void indicate(const struct x2ap_status *status)
{
    out.size = 0;
    x2ap_build_status(status, (struct x2ap_path_ies){65001, 65002}, &out);
    fake_receive(pair.far, X2AP_PPID, 0, buffer_bytes(&out));
    fake_expect(pair.near, buffer_bytes(&out));
}

static void set_load(enum x2ap_load load, uint32_t instance)
{
    indicate(&(struct x2ap_status){.load = load, .instance = instance});
}

static void report_path(struct x2ap_address sgw, struct x2ap_address gnb, bool available)
{
    indicate(&(struct x2ap_status){X2AP_NOT_OVERLOADED, X2AP_NO_INSTANCE, .path_count = 1,
                                   .paths = {{sgw, gnb, available}}});
}

static void set_path(const char *sgw, const char *gnb, bool available)
{
    report_path(x2_address(sgw, NULL), x2_address(gnb, NULL), available);
}

/* PASSED, or the cause of the rejection. */
static int outcome_of(const struct x2ap_addition *addition)
{
    static struct aper_pdu pdu;
    out.size = 0;
    x2_build_addition(addition, &out);
    fake_receive(pair.near, X2AP_PPID, 5, buffer_bytes(&out));
    if (fake_pending(pair.near) == 0) {
        fake_expect(pair.far, buffer_bytes(&out));
        return PASSED;
    }
    const struct fake_message *answer = fake_take(pair.near);
    struct x2ap_fault fault;
    struct x2ap_ue ue;
    enum x2ap_cause cause = 0;
    ck_assert(fake_pending(pair.far) == 0 && answer->stream == 5 && answer->ppid == X2AP_PPID);
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&answer->pdu)), APER_OK);
    ck_assert(pdu.header.kind == APER_UNSUCCESSFUL && pdu.header.procedure == X2AP_SGNB_ADDITION);
    ck_assert(x2ap_read_ue(&pdu, &ue, &fault) && x2ap_read_cause(&pdu, &cause));
    ck_assert(ue.id == addition->ue.id && ue.has_extension == addition->ue.has_extension &&
              ue.extension == addition->ue.extension);
    return (int)cause;
}

/* 0 stands for no Selected PLMN. */
static int add_in(uint32_t plmn)
{
    return outcome_of(
        &(struct x2ap_addition){.ue = {9, true, 77}, .has_plmn = plmn != 0, .plmn = plmn});
}

static int add_toward(const char *sgw, const char *its_second)
{
    return outcome_of(&(struct x2ap_addition){
        .sgw_count = 2, .sgws = {x2_address("203.0.113.1", NULL), x2_address(sgw, its_second)}});
}

START_TEST(the_near_leg_is_not_read_until_the_far_one_is_up)
{
    fake = fake_new(&endc_core, GNB(""));
    struct fake_assoc *near = fake_accept(fake, 0, "192.0.2.1"), *far = fake_latest(fake);
    fake_pass(fake, 1000);
    ck_assert(near->paused);
    fake_connected(far);
    fake_receive(near, 0, 7, fake_hex(RESET));
    fake_expect(far, fake_hex(RESET));
    ck_assert(far->sent.items[0].stream == 7 && far->sent.items[0].ppid == 0);
}
END_TEST

START_TEST(a_peer_that_cannot_be_reached_ends_the_near_leg)
{
    fake = fake_new(&endc_core, GNB(""));
    const struct relay *relay = relays_find(fake->core, "gnb");
    struct fake_assoc *refused = fake_accept(fake, 0, "192.0.2.1");
    fake_end(fake_latest(fake));
    ck_assert(refused->aborted && relay_is_unreachable(relay));
    struct fake_assoc *unanswered = fake_accept(fake, 0, "192.0.2.1");
    fake_pass(fake, fake->conf->timers.response_ms);
    ck_assert(unanswered->aborted && fake_latest(fake)->aborted);
    fake_pair(fake, 0);
    ck_assert(!relay_is_unreachable(relay));
    fake->refuse_connects = true;
    ck_assert(fake_accept(fake, 0, "192.0.2.1")->aborted && relay->pairs.count == 1);
}
END_TEST

START_TEST(when_one_leg_ends_the_other_is_shut_down_and_at_last_aborted)
{
    start(GNB(""));
    fake_end(pair.near);
    ck_assert(pair.far->shut_down && !pair.far->aborted);
    fake_receive(pair.far, X2AP_PPID, 0, fake_hex(RESET));
    fake_end(pair.far);
    pair = fake_pair(fake, 0);
    fake_end(pair.far);
    ck_assert(pair.near->shut_down);
    fake_pass(fake, 30000);
    ck_assert(pair.near->aborted && fake->store.count == 0);
    ck_assert_uint_eq(relays_find(fake->core, "gnb")->pairs.count, 0);
}
END_TEST

START_TEST(a_long_queue_pauses_only_the_leg_that_feeds_it)
{
    start(GNB(""));
    pair.far->queued = fake->conf->limits.cell_queue_size;
    fake_receive(pair.near, X2AP_PPID, 0, fake_hex(RESET));
    fake_receive(pair.far, X2AP_PPID, 0, fake_hex(RESET));
    fake_pass(fake, 20);
    ck_assert(pair.near->paused && !pair.far->paused && pair.far->sent.count == 1);
    pair.far->queued = 0;
    fake_pass(fake, 20);
    ck_assert(!pair.near->paused);
}
END_TEST

START_TEST(a_cell_that_does_not_read_its_rejections_is_paused)
{
    start(GNB(""));
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    pair.near->queued = fake->conf->limits.cell_queue_size;
    ck_assert_int_eq(add_in(0), OVERLOAD);
    ck_assert(pair.near->paused);
}
END_TEST

START_TEST(admission_applies_to_the_cells)
{
    start(GNB("") "admission: {sources: [192.0.2.0/24], max_cells: 2, max_messages_per_second: 1}");
    ck_assert(fake_accept(fake, 0, "198.51.100.1")->aborted);
    ck_assert(!fake_accept(fake, 0, "192.0.2.2")->aborted);
    ck_assert(fake_accept(fake, 0, "192.0.2.3")->aborted);
    fake_receive(pair.far, X2AP_PPID, 0, fake_hex(RESET));
    fake_receive(pair.near, X2AP_PPID, 0, fake_hex(RESET));
    ck_assert(pair.near->paused && !pair.far->paused);
}
END_TEST

/* From 001-01/home/0x101, encoded by pycrate. */
#define SETUP_IES \
    "002b000002001500090000f110400000101000fa0017000000010000f11000001010001000f11000477c012c33"
static const char *const setups[] = {"0024003200000100f4" SETUP_IES,
                                     "2024003200000100f6" SETUP_IES};
#define ID_OCTET 25
#define LISTED GNB("") "admission: {cells: [001-01/home/0x101], setup_timeout: 5s}"

/* Sends a setup from 001-01/home/0x`hundreds`01, and returns whether it passed. */
static bool sets_up(const char *setup, uint8_t hundreds)
{
    out.size = 0;
    ck_assert(buffer_parse_hex(&out, setup, strlen(setup)));
    out.data[ID_OCTET] = (uint8_t)(hundreds << 4);
    fake_receive(pair.near, X2AP_PPID, 0, buffer_bytes(&out));
    const bool passed = fake_pending(pair.far) > 0;
    if (passed)
        fake_expect(pair.far, buffer_bytes(&out));
    return passed;
}

static void expect_error_indication(void)
{
    ck_assert(!pair.near->aborted && fake_pending(pair.far) == 0);
    ck_assert_uint_eq(fake_take(pair.near)->pdu.data[1], X2AP_ERROR_INDICATION);
}

START_TEST(only_a_listed_cell_sets_up_in_either_role)
{
    start(LISTED);
    ck_assert(!sets_up(setups[_i], 2) && pair.near->aborted && pair.far->aborted);
    ck_assert_ptr_nonnull(strstr(buffer_text(&fake->log), "001-01/home/0x201 refused"));
    ck_assert_uint_eq(fake->store.count, 0);
    pair = fake_pair(fake, 0);
    ck_assert(sets_up(setups[_i], 1));
    ck_assert(!sets_up(setups[_i], 2));
    expect_error_indication();
    fake_pass(fake, 5000);
    ck_assert_int_eq(add_in(0), PASSED);
}
END_TEST

START_TEST(with_a_list_a_cell_that_tells_no_id_gets_nothing_through)
{
    static const char *const evasions[] = {
        RESET,
        "00240003000000",
        "0024001700000100f40010400001001500090000f1104000001010", /* as an en-gNB */
        "0024002400000100f4001d000002001500090000f1104000002010001500090000f1104000001010",
    };
    start(LISTED);
    for (size_t i = 0; i < COUNT_OF(evasions); i++) {
        fake_receive(pair.near, X2AP_PPID, 0, fake_hex(evasions[i]));
        expect_error_indication();
    }
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_BAD_IES], 3);
    fake_pass(fake, 4999);
    ck_assert(!pair.near->aborted);
    fake_pass(fake, 1);
    ck_assert(pair.near->aborted && pair.far->aborted);
}
END_TEST

START_TEST(a_block_ends_a_cell_and_keeps_it_out_under_the_next_manager_too)
{
    start(GNB(""));
    ck_assert(sets_up(setups[0], 1));
    fake_restart(fake, (struct fake_assoc *[]){pair.near, pair.far}, 2);
    ck_assert_int_eq(add_in(0), PASSED);
    fake->blocked_key = enb_id_key(x2_home_enb(1));
    fake_pass(fake, 20);
    ck_assert(pair.near->aborted && pair.far->aborted);
    pair = fake_pair(fake, 0);
    ck_assert(!sets_up(setups[0], 1) && pair.near->aborted);
}
END_TEST

START_TEST(a_reload_ends_the_cells_that_it_no_longer_admits)
{
    static const char *const narrower[] = {GNB("") "admission: {cells: [001-01/home/0x7]}",
                                           GNB("") "admission: {sources: [203.0.113.0/24]}"};
    start(GNB(""));
    ck_assert(sets_up(setups[0], 1));
    fake_reload(fake, LISTED);
    fake_pass(fake, 20);
    ck_assert(!pair.near->aborted);
    fake_reload(fake, narrower[_i]);
    fake_pass(fake, 20);
    ck_assert(pair.near->aborted && pair.far->aborted);
}
END_TEST

START_TEST(additions_are_rejected_from_overloaded_until_not_overloaded)
{
    start(GNB(""));
    ck_assert_int_eq(add_in(0), PASSED);
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    set_load(X2AP_LOAD_UNKNOWN, X2AP_NO_INSTANCE);
    fake_pass(fake, 86400000);
    ck_assert_int_eq(add_in(0), OVERLOAD);
    ck_assert_int_eq(outcome_of(&(struct x2ap_addition){.ue.id = 0}), OVERLOAD);
    set_load(X2AP_NOT_OVERLOADED, X2AP_NO_INSTANCE);
    ck_assert_int_eq(add_in(0), PASSED);
}
END_TEST

START_TEST(messages_of_existing_ues_pass_during_overload)
{
    start(GNB(""));
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    ck_assert_int_eq(outcome_of(&(struct x2ap_addition){.known_to_gnb = true}), PASSED);
    const struct bytes modification = fake_hex("001d000f000002006f0002000700cf00020001");
    fake_receive(pair.near, X2AP_PPID, 1, modification);
    fake_expect(pair.far, modification);
}
END_TEST

START_TEST(overload_belongs_to_one_association_and_comes_only_from_the_gnb)
{
    start(GNB(""));
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    pair = fake_pair(fake, 0);
    fake_receive(pair.near, X2AP_PPID, 0, buffer_bytes(&out));
    fake_take(pair.far);
    ck_assert_int_eq(add_in(0), PASSED);
}
END_TEST

START_TEST(the_selected_plmn_picks_the_instance_and_without_a_map_any_applies)
{
    start(MAPPED);
    set_load(X2AP_OVERLOADED, 2);
    set_load(X2AP_NOT_OVERLOADED, 1);
    ck_assert(add_in(PLMN_1) == PASSED && add_in(PLMN_2) == OVERLOAD);
    ck_assert(add_in(0) == OVERLOAD && add_in(0x130501) == OVERLOAD);
    fake_reload(fake, GNB(""));
    ck_assert_int_eq(add_in(PLMN_1), OVERLOAD);
    fake_reload(fake, MAPPED);
    set_load(X2AP_NOT_OVERLOADED, 2);
    ck_assert(add_in(PLMN_2) == PASSED && add_in(0) == PASSED);
    set_load(X2AP_OVERLOADED, X2AP_NO_INSTANCE);
    ck_assert_int_eq(add_in(PLMN_1), OVERLOAD);
}
END_TEST

START_TEST(a_configured_share_is_rejected_evenly)
{
    start(GNB(", reject_percent: 30"));
    set_load(X2AP_OVERLOADED, 0);
    for (int round = 0; round < 10; round++) {
        int rejected = 0;
        for (int i = 0; i < 10; i++)
            rejected += add_in(0) == OVERLOAD;
        ck_assert_int_eq(rejected, 3);
    }
}
END_TEST

START_TEST(an_sgw_is_cut_off_only_while_it_has_no_path_left)
{
    start(GNB(""));
    set_path("198.51.100.1", "192.0.2.10", true);
    set_path("198.51.100.1", "192.0.2.11", false);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), PASSED);
    set_path("198.51.100.1", "192.0.2.10", false);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), NO_PATH);
    ck_assert(add_toward("198.51.100.2", NULL) == PASSED && add_in(0) == PASSED);
    set_path("192.0.2.1", "192.0.2.10", false); /* where the MeNB-terminated bearer ends */
    ck_assert_int_eq(add_in(0), PASSED);
    pair = fake_pair(fake, 0);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), NO_PATH);
    set_path("198.51.100.1", "192.0.2.11", true);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), PASSED);
}
END_TEST

START_TEST(an_item_with_both_kinds_of_address_speaks_for_each)
{
    start(GNB(""));
    report_path(x2_address("198.51.100.1", "2001:db8::1"), x2_address("192.0.2.10", "2001:db8::a"),
                false);
    ck_assert(add_toward("198.51.100.1", NULL) == NO_PATH &&
              add_toward("2001:db8::1", NULL) == NO_PATH);
    set_path("2001:db8::1", "2001:db8::a", true);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), NO_PATH);
    ck_assert_int_eq(add_toward("198.51.100.1", "2001:db8::1"), PASSED);
}
END_TEST

START_TEST(a_path_report_ends_with_the_associations_of_its_time)
{
    start(GNB(""));
    const struct fake_pair first = pair, second = fake_pair(fake, 0);
    set_path("198.51.100.1", "192.0.2.10", false);
    fake_pass(fake, 20);
    pair = fake_pair(fake, 0);
    fake_end(first.far);
    fake_end(first.near);
    fake_pass(fake, 20);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), NO_PATH);
    fake_end(second.far);
    fake_end(second.near);
    fake_pass(fake, 20);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), PASSED);
}
END_TEST

START_TEST(the_tables_of_paths_and_instances_are_bounded)
{
    start(GNB(""));
    struct x2ap_address sgw = x2_address("198.18.0.0", NULL);
    set_path("198.51.100.1", "192.0.2.10", true);
    for (uint32_t i = 0; i <= MAX_PATHS; i++) {
        sgw.ips[0].octets[2] = (uint8_t)(i >> 8);
        sgw.ips[0].octets[3] = (uint8_t)i;
        report_path(sgw, sgw, false);
    }
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_TABLE_FULL], 1);
    ck_assert(add_toward("198.18.3.255", NULL) == NO_PATH &&
              add_toward("198.18.4.0", NULL) == PASSED);
    for (uint32_t i = 0; i <= ENDC_MAX_INSTANCES; i++)
        set_load(X2AP_OVERLOADED, i);
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_TABLE_FULL], 2);
}
END_TEST

START_TEST(bad_input_is_answered_and_not_relayed)
{
    start(GNB(""));
    fake_receive(pair.near, X2AP_PPID, 0, fake_hex("001b0005"));
    fake_receive(pair.near, X2AP_PPID, 0, fake_hex("001b0003000000"));
    fake_receive(pair.near, 18, 0, fake_hex(RESET));
    ck_assert(pair.near->sent.count == 2 && pair.far->sent.count == 0);
    fake_receive(pair.far, X2AP_PPID, 0, fake_hex("002d400d0000020136400100014f000100"));
    ck_assert(pair.near->sent.count == 2 && pair.far->sent.count == 1);
    ck_assert_uint_eq(fake_take(pair.far)->pdu.data[1], X2AP_ERROR_INDICATION);
    pair.near->taken = 2;
    ck_assert_int_eq(add_in(0), PASSED);
}
END_TEST

START_TEST(an_undecodable_path_list_is_ignored_and_the_rest_is_used)
{
    start(GNB(""));
    const struct bytes pdu =
        fake_hex("002d401e0000020136400100fde9401201fdea000d03e0c63364010f80c000020a40");
    fake_receive(pair.far, X2AP_PPID, 0, pdu);
    fake_expect(pair.near, pdu);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), OVERLOAD);
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_BAD_IES], 1);
}
END_TEST

START_TEST(a_damaged_message_is_relayed_unchanged_or_answered)
{
    start(MAPPED);
    struct buffer good[2] = {0};
    const struct x2ap_address sgw = x2_address("198.51.100.1", "2001:db8::1");
    x2_build_addition(&(struct x2ap_addition){.ue = {1, true, 1}, .sgw_count = 1, .sgws = {sgw}},
                      &good[0]);
    x2ap_build_status(
        &(struct x2ap_status){.instance = 1, .path_count = 1, .paths = {{sgw, sgw, false}}},
        (struct x2ap_path_ies){65001, 65002}, &good[1]);
    struct fake_assoc *const ends[] = {pair.near, pair.far};
    uint64_t seed = 9;
    for (size_t i = 0; i < 10000; i++) {
        struct fake_assoc *from = ends[i % 2], *to = ends[1 - i % 2];
        out.size = 0;
        fake_damage(buffer_bytes(&good[i % 2]), &seed, &out);
        fake_receive(from, X2AP_PPID, 0, buffer_bytes(&out));
        if (fake_pending(from) > 0)
            fake_take(from);
        else if (out.size < 2 || out.data[1] != X2AP_ERROR_INDICATION || fake_pending(to) > 0)
            fake_expect(to, buffer_bytes(&out));
    }
    buffer_free(&good[0]);
    buffer_free(&good[1]);
}
END_TEST

START_TEST(overload_and_paths_outlive_the_manager_where_the_associations_do)
{
    start(MAPPED);
    const struct fake_pair broken = fake_pair(fake, 0);
    set_path("198.51.100.1", "192.0.2.10", false);
    set_load(X2AP_OVERLOADED, 2);
    fake_pass(fake, 20);
    fake_restart(fake, (struct fake_assoc *[]){pair.near, pair.far, broken.near}, 3);
    ck_assert(broken.near->shut_down);
    ck_assert(add_in(PLMN_1) == PASSED && add_in(PLMN_2) == OVERLOAD);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), NO_PATH);
    fake_restart(fake, NULL, 0);
    pair = fake_pair(fake, 0);
    ck_assert_int_eq(add_toward("198.51.100.1", NULL), PASSED);
}
END_TEST

START_TEST(a_reload_ends_pairs_only_where_their_peer_changed)
{
    start(GNB(""));
    fake_reload(fake,
                "x2: {en_gnbs: [\n"
                "{name: new, listen: {address: 127.0.0.1, port: 1}, peer: {address: 192.0.2.8}},\n"
                "{name: gnb, listen: {address: 127.0.0.1, port: 2}, peer: {address: 192.0.2.9}}]}");
    ck_assert_int_eq(add_in(0), PASSED);
    const struct fake_pair other = fake_pair(fake, 0);
    ck_assert_str_eq(net_endpoint_text(&other.far->peer).text, "192.0.2.8:36422");
    fake_reload(fake, "x2: {en_gnbs: [{name: gnb, listen: {address: 127.0.0.1},"
                      " peer: {address: 192.0.2.7}}]}");
    ck_assert(pair.near->aborted && pair.far->aborted && other.near->aborted);
    ck_assert_uint_eq(fake->store.count, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("x2-endc");
    TCase *tests = test_case(suite, "endc");
    tcase_add_checked_fixture(tests, NULL, finish);
    tcase_add_test(tests, the_near_leg_is_not_read_until_the_far_one_is_up);
    tcase_add_test(tests, a_peer_that_cannot_be_reached_ends_the_near_leg);
    tcase_add_test(tests, when_one_leg_ends_the_other_is_shut_down_and_at_last_aborted);
    tcase_add_test(tests, a_long_queue_pauses_only_the_leg_that_feeds_it);
    tcase_add_test(tests, a_cell_that_does_not_read_its_rejections_is_paused);
    tcase_add_test(tests, admission_applies_to_the_cells);
    tcase_add_loop_test(tests, only_a_listed_cell_sets_up_in_either_role, 0, COUNT_OF(setups));
    tcase_add_test(tests, with_a_list_a_cell_that_tells_no_id_gets_nothing_through);
    tcase_add_test(tests, a_block_ends_a_cell_and_keeps_it_out_under_the_next_manager_too);
    tcase_add_loop_test(tests, a_reload_ends_the_cells_that_it_no_longer_admits, 0, 2);
    tcase_add_test(tests, additions_are_rejected_from_overloaded_until_not_overloaded);
    tcase_add_test(tests, messages_of_existing_ues_pass_during_overload);
    tcase_add_test(tests, overload_belongs_to_one_association_and_comes_only_from_the_gnb);
    tcase_add_test(tests, the_selected_plmn_picks_the_instance_and_without_a_map_any_applies);
    tcase_add_test(tests, a_configured_share_is_rejected_evenly);
    tcase_add_test(tests, an_sgw_is_cut_off_only_while_it_has_no_path_left);
    tcase_add_test(tests, an_item_with_both_kinds_of_address_speaks_for_each);
    tcase_add_test(tests, a_path_report_ends_with_the_associations_of_its_time);
    tcase_add_test(tests, the_tables_of_paths_and_instances_are_bounded);
    tcase_add_test(tests, bad_input_is_answered_and_not_relayed);
    tcase_add_test(tests, an_undecodable_path_list_is_ignored_and_the_rest_is_used);
    tcase_add_test(tests, a_damaged_message_is_relayed_unchanged_or_answered);
    tcase_add_test(tests, overload_and_paths_outlive_the_manager_where_the_associations_do);
    tcase_add_test(tests, a_reload_ends_pairs_only_where_their_peer_changed);
    return suite;
}
