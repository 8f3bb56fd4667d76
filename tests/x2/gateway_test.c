/* The X2 gateway's core. */
#include "gwmgr/x2/gateway.h"
#include "tests/x2/fake.h"
#include "tools/sim/x2_messages.h"

#include <string.h>

#define PLAIN "x2: {address: 127.0.0.1}\n"
#define WITH_MACRO \
    "x2: {address: 127.0.0.1, enbs: [{name: hill, id: 001-01/macro/0x7, address: 192.0.2.7}]}\n"

static const struct enb_id macro = {0x00f110, ENB_MACRO, 7};

static struct fake *fake;
static struct buffer out;

static void finish(void)
{
    fake_free(fake);
}

static struct bytes transfer_of(struct x2ap_transfer transfer)
{
    out.size = 0;
    x2ap_build_transfer(
        &transfer, transfer.has_target ? fake_hex("000700080000010005400164") : (struct bytes){0},
        &out);
    return buffer_bytes(&out);
}

static struct bytes send_transfer(struct fake_assoc *assoc, struct enb_id from, struct enb_id to)
{
    const struct bytes pdu = transfer_of((struct x2ap_transfer){from, true, to});
    fake_receive(assoc, X2AP_PPID, 3, pdu);
    return pdu;
}

static struct fake_assoc *join_as(struct enb_id id)
{
    struct fake_assoc *assoc = fake_accept(fake, 0, "192.0.2.1");
    fake_receive(assoc, X2AP_PPID, 0, transfer_of((struct x2ap_transfer){.source = id}));
    return assoc;
}

static struct fake_assoc *join(uint32_t number)
{
    return join_as(x2_home_enb(number));
}

static void exchange(struct fake_assoc *from, uint32_t source, struct fake_assoc *to,
                     uint32_t target)
{
    fake_expect(to, send_transfer(from, x2_home_enb(source), x2_home_enb(target)));
}

static void expect_release(struct fake_assoc *assoc, struct enb_id lost)
{
    out.size = 0;
    x2ap_build_release(lost, &out);
    fake_expect(assoc, buffer_bytes(&out));
}

static void expect_error(struct fake_assoc *assoc, enum x2ap_cause expected)
{
    static struct aper_pdu pdu;
    enum x2ap_cause cause;
    ck_assert_uint_eq(fake_pending(assoc), 1);
    ck_assert_int_eq(aper_index(&pdu, buffer_bytes(&fake_take(assoc)->pdu)), APER_OK);
    ck_assert(pdu.header.procedure == X2AP_ERROR_INDICATION && x2ap_read_cause(&pdu, &cause));
    ck_assert_int_eq(cause, expected);
}

START_TEST(a_transfer_reaches_its_target_alone_unchanged_and_on_its_stream)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2), *c = join(3);
    exchange(a, 1, b, 2);
    ck_assert(b->sent.items[0].stream == 3 && b->sent.items[0].ppid == X2AP_PPID);
    ck_assert_uint_eq(a->sent.count + c->sent.count, 0);
}
END_TEST

START_TEST(a_source_must_be_the_id_registered_on_its_association)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2), *stranger = fake_accept(fake, 0, "192.0.2.9");
    send_transfer(a, x2_home_enb(3), x2_home_enb(2));
    expect_error(a, X2AP_SEMANTIC_ERROR);
    fake_receive(a, X2AP_PPID, 0, transfer_of((struct x2ap_transfer){.source = x2_home_enb(2)}));
    expect_error(a, X2AP_SEMANTIC_ERROR);
    send_transfer(stranger, x2_home_enb(1), x2_home_enb(2));
    expect_error(stranger, X2AP_NOT_COMPATIBLE_WITH_STATE);
    ck_assert_uint_eq(b->sent.count, 0);
    exchange(a, 1, b, 2);
}
END_TEST

START_TEST(a_lost_peer_is_released_once_to_those_it_exchanged_messages_with)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2), *c = join(3), *d = join(4);
    exchange(a, 1, b, 2);
    exchange(b, 2, a, 1);
    exchange(c, 3, a, 1);
    exchange(d, 4, b, 2);
    fake_end(a);
    expect_release(b, x2_home_enb(1));
    expect_release(c, x2_home_enb(1));
    ck_assert_uint_eq(fake_pending(d), 0);
    fake_end(join(1));
    ck_assert_uint_eq(fake_pending(b) + fake_pending(c), 0);
}
END_TEST

START_TEST(an_unknown_target_is_released_to_the_sender)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1);
    send_transfer(a, x2_home_enb(1), macro);
    expect_release(a, macro);
}
END_TEST

START_TEST(a_new_registration_replaces_the_old_association)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2);
    exchange(a, 1, b, 2);
    fake_receive(a, X2AP_PPID, 0, transfer_of((struct x2ap_transfer){.source = x2_home_enb(1)}));
    ck_assert(!a->aborted && fake_pending(a) + fake_pending(b) == 0);
    struct fake_assoc *again = join(1);
    ck_assert(a->aborted);
    expect_release(b, x2_home_enb(1));
    exchange(b, 2, again, 1);
}
END_TEST

START_TEST(a_configured_enb_is_connected_to_and_retried_with_backoff)
{
    fake = fake_new(&x2_gateway_core, WITH_MACRO);
    fake_pass(fake, 1);
    struct fake_assoc *hill = fake_latest(fake), *a = join(1);
    ck_assert_str_eq(net_endpoint_text(&hill->peer).text, "192.0.2.7:36422");
    send_transfer(a, x2_home_enb(1), macro);
    expect_release(a, macro);
    for (uint64_t wait_ms = 100; wait_ms <= 400; wait_ms *= 2) {
        const size_t before = fake->assocs.count;
        fake_end(hill);
        fake_pass(fake, wait_ms - 1);
        ck_assert_uint_eq(fake->assocs.count, before);
        fake_pass(fake, 1);
        hill = fake_latest(fake);
    }
    fake_connected(hill);
    fake_expect(hill, send_transfer(a, x2_home_enb(1), macro));
    fake_expect(a, send_transfer(hill, macro, x2_home_enb(1)));
    ck_assert(join_as(macro)->aborted && !hill->aborted);
    fake_end(hill);
    expect_release(a, macro);
}
END_TEST

START_TEST(the_admission_limits_of_s1_apply)
{
    fake = fake_new(&x2_gateway_core,
                    PLAIN "admission: {sources: [192.0.2.0/24], max_cells: 2, setup_timeout: 1s,\n"
                          "            cells: [001-01/home/0x101, 001-01/home/0x102]}");
    ck_assert(fake_accept(fake, 0, "198.51.100.1")->aborted);
    ck_assert(join(3)->aborted);
    struct fake_assoc *a = join(1), *squatter = fake_accept(fake, 0, "192.0.2.2");
    ck_assert(fake_accept(fake, 0, "198.51.100.1")->aborted && !squatter->aborted);
    struct fake_assoc *silent = fake_accept(fake, 0, "192.0.2.3");
    ck_assert(squatter->aborted);
    fake_pass(fake, 999);
    ck_assert(!silent->aborted);
    fake_pass(fake, 1);
    ck_assert(silent->aborted && !a->aborted);

    fake->blocked_key = enb_id_key(x2_home_enb(1));
    fake_pass(fake, 1);
    ck_assert(a->aborted && join(1)->aborted && !join(2)->aborted);
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_NOT_ADMITTED], 6);
    fake->blocked_key = 0;
    ck_assert(!join(1)->aborted && fake_accept(fake, 0, "192.0.2.3")->aborted);
}
END_TEST

START_TEST(a_reload_ends_a_peer_whose_address_it_no_longer_admits)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *late = fake_accept(fake, 0, "192.0.2.2");
    struct fake_assoc *b = fake_accept(fake, 0, "198.51.100.1");
    fake_receive(b, X2AP_PPID, 0, transfer_of((struct x2ap_transfer){.source = x2_home_enb(2)}));
    exchange(a, 1, b, 2);
    fake_pass(fake, 20);
    fake_reload(fake, PLAIN "admission: {sources: [198.51.100.0/24]}");
    fake_pass(fake, 20);
    fake_receive(late, X2AP_PPID, 0, transfer_of((struct x2ap_transfer){.source = x2_home_enb(3)}));
    ck_assert(a->aborted && late->aborted && !b->aborted);
    expect_release(b, x2_home_enb(1));
}
END_TEST

/* The list is edited behind the core's back, which shows when it is searched. */
START_TEST(the_list_of_cells_is_not_searched_again_at_each_tick)
{
    fake = fake_new(&x2_gateway_core, PLAIN "admission: {cells: [001-01/home/0x101]}");
    struct fake_assoc *a = join(1);
    fake_pass(fake, 20);
    fake->conf->admission.cells.items[0].last = 0;
    fake_pass(fake, 20);
    ck_assert(!a->aborted);
    fake_reload(fake, PLAIN "admission: {cells: [001-01/home/0x102]}");
    fake_pass(fake, 20);
    ck_assert(a->aborted);
}
END_TEST

START_TEST(a_sound_transfer_that_is_dropped_leaves_no_octets_among_the_errors)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1);
    join(2)->queued = fake->conf->limits.cell_queue_size;
    send_transfer(a, x2_home_enb(1), x2_home_enb(2));
    send_transfer(a, x2_home_enb(1), x2_home_enb(3));
    ck_assert(fake->legs.counters.drops[DROP_PEER_AWAY] == 1 &&
              fake->legs.counters.drops[DROP_UNKNOWN_TARGET] == 1);
    ck_assert_uint_eq(fake->error_octets, 0);
    const size_t forged = send_transfer(a, x2_home_enb(2), x2_home_enb(1)).size;
    ck_assert_uint_eq(fake->error_octets, forged);
}
END_TEST

START_TEST(a_peer_over_its_rate_is_paused_and_loses_nothing)
{
    fake = fake_new(&x2_gateway_core, PLAIN "admission: {max_messages_per_second: 10}");
    struct fake_assoc *a = join(1), *b = join(2);
    size_t sent = 1;
    for (int tick = 0; tick <= 100; tick++, fake_pass(fake, 20))
        for (; !a->paused && sent < 1000; sent++)
            exchange(a, 1, b, 2);
    ck_assert_uint_eq(sent, 30);
}
END_TEST

START_TEST(a_slow_target_is_not_overflowed_and_holds_up_nobody)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *slow = join(2), *c = join(3);
    slow->queued = fake->conf->limits.cell_queue_size;
    send_transfer(a, x2_home_enb(1), x2_home_enb(2));
    ck_assert(slow->sent.count == 0 && fake->legs.counters.drops[DROP_PEER_AWAY] == 1);
    exchange(a, 1, c, 3);
}
END_TEST

static const struct {
    const char *hex;
    enum drop reason;
    enum x2ap_cause cause; /* 0: no answer */
} bad_messages[] = {
    {"ff", DROP_UNDECODABLE, X2AP_TRANSFER_SYNTAX_ERROR},
    {"00110010000001006500090000f1", DROP_UNDECODABLE, X2AP_TRANSFER_SYNTAX_ERROR},
    {"00110003000000", DROP_BAD_IES, X2AP_ABSTRACT_SYNTAX_REJECT},
    {"00110009000001006500020000", DROP_BAD_IES, X2AP_TRANSFER_SYNTAX_ERROR},
    {"0011001d000002006500090000f1104000001010006500090000f1104000001020", DROP_BAD_IES,
     X2AP_FALSELY_CONSTRUCTED},
    {"00110015000002006500090000f11040000010107777000100", DROP_BAD_IES,
     X2AP_ABSTRACT_SYNTAX_REJECT},
    {"000700080000010005400164", DROP_UNSUPPORTED, X2AP_ABSTRACT_SYNTAX_REJECT},
    {"002d40080000010136400100", DROP_UNSUPPORTED, 0},
    {"000340080000010005400140", DROP_ERROR_INDICATION, 0},
    {"0003400800", DROP_UNDECODABLE, 0},
};

START_TEST(bad_input_is_answered_counted_and_logged)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2);
    fake->log.size = 0;
    fake_receive(a, X2AP_PPID, 0, fake_hex(bad_messages[_i].hex));
    if (bad_messages[_i].cause != 0)
        expect_error(a, bad_messages[_i].cause);
    ck_assert_uint_eq(fake_pending(a), 0);
    ck_assert_uint_eq(fake->legs.counters.drops[bad_messages[_i].reason], 1);
    ck_assert_ptr_nonnull(strstr(buffer_text(&fake->log), "x2-peer=001-01/home/0x101"));
    exchange(a, 1, b, 2);
}
END_TEST

START_TEST(ppid_0_is_accepted_and_any_other_but_27_is_not)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2);
    const struct bytes pdu =
        transfer_of((struct x2ap_transfer){x2_home_enb(1), true, x2_home_enb(2)});
    fake_receive(a, 18, 0, pdu);
    fake_receive(a, 0, 0, pdu);
    fake_expect(b, pdu);
    ck_assert_uint_eq(b->sent.items[0].ppid, X2AP_PPID);
}
END_TEST

START_TEST(no_damaged_transfer_reaches_a_target_under_another_source)
{
    static struct aper_pdu pdu;
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2);
    const struct bytes good =
        transfer_of((struct x2ap_transfer){x2_home_enb(1), true, x2_home_enb(2)});
    struct buffer damaged = {0};
    uint64_t seed = 8;
    for (int i = 0; i < 5000; i++, damaged.size = 0) {
        fake_damage(good, &seed, &damaged);
        fake_receive(a, X2AP_PPID, 0, buffer_bytes(&damaged));
    }
    ck_assert_uint_gt(fake_pending(b), 100);
    while (fake_pending(b) > 0) {
        struct x2ap_transfer transfer;
        struct x2ap_fault fault;
        ck_assert(aper_index(&pdu, buffer_bytes(&fake_take(b)->pdu)) == APER_OK &&
                  x2ap_read_transfer(&pdu, &transfer, &fault) && transfer.source.value == 0x101);
    }
    buffer_free(&damaged);
}
END_TEST

START_TEST(registrations_and_contacts_outlive_the_manager)
{
    fake = fake_new(&x2_gateway_core, WITH_MACRO);
    fake_pass(fake, 1);
    struct fake_assoc *hill = fake_latest(fake);
    fake_connected(hill);
    struct fake_assoc *a = join(1), *b = join(2), *c = join(3);
    exchange(a, 1, b, 2);
    exchange(c, 3, a, 1);
    fake_pass(fake, 1);
    fake_restart(fake, (struct fake_assoc *[]){hill, a, b}, 3);
    expect_release(a, x2_home_enb(3));
    fake_pass(fake, 60000);
    fake_expect(hill, send_transfer(b, x2_home_enb(2), macro));
    fake_end(a);
    expect_release(b, x2_home_enb(1));
    fake_restart(fake, NULL, 0);
    ck_assert_uint_eq(fake->store.count, 0);
}
END_TEST

START_TEST(a_reload_touches_only_what_changed)
{
    fake = fake_new(&x2_gateway_core, PLAIN);
    struct fake_assoc *a = join(1), *b = join(2), *impostor = join_as(macro);
    fake_reload(fake, WITH_MACRO);
    fake_pass(fake, 1);
    struct fake_assoc *hill = fake_latest(fake);
    fake_connected(hill);
    fake_reload(fake, WITH_MACRO "admission: {cells: [001-01/home/0x101]}");
    fake_pass(fake, 1);
    ck_assert(impostor->aborted && b->aborted && !hill->aborted);
    fake_expect(hill, send_transfer(a, x2_home_enb(1), macro));
    fake_reload(fake, PLAIN);
    ck_assert(hill->aborted);
    expect_release(a, macro);
    fake_reload(fake, "");
    ck_assert(a->aborted && fake->store.count == 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("x2-gateway");
    TCase *tests = test_case(suite, "gateway");
    tcase_add_checked_fixture(tests, NULL, finish);
    tcase_add_test(tests, a_transfer_reaches_its_target_alone_unchanged_and_on_its_stream);
    tcase_add_test(tests, a_source_must_be_the_id_registered_on_its_association);
    tcase_add_test(tests, a_lost_peer_is_released_once_to_those_it_exchanged_messages_with);
    tcase_add_test(tests, an_unknown_target_is_released_to_the_sender);
    tcase_add_test(tests, a_new_registration_replaces_the_old_association);
    tcase_add_test(tests, a_configured_enb_is_connected_to_and_retried_with_backoff);
    tcase_add_test(tests, the_admission_limits_of_s1_apply);
    tcase_add_test(tests, a_reload_ends_a_peer_whose_address_it_no_longer_admits);
    tcase_add_test(tests, the_list_of_cells_is_not_searched_again_at_each_tick);
    tcase_add_test(tests, a_sound_transfer_that_is_dropped_leaves_no_octets_among_the_errors);
    tcase_add_test(tests, a_peer_over_its_rate_is_paused_and_loses_nothing);
    tcase_add_test(tests, a_slow_target_is_not_overflowed_and_holds_up_nobody);
    tcase_add_loop_test(tests, bad_input_is_answered_counted_and_logged, 0, COUNT_OF(bad_messages));
    tcase_add_test(tests, ppid_0_is_accepted_and_any_other_but_27_is_not);
    tcase_add_test(tests, no_damaged_transfer_reaches_a_target_under_another_source);
    tcase_add_test(tests, registrations_and_contacts_outlive_the_manager);
    tcase_add_test(tests, a_reload_touches_only_what_changed);
    return suite;
}
