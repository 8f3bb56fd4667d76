/* Hosts that die, move or lose a path, in network namespaces; and what only the kernel can do. */
#include "tests/sctp/rig.h"
#include "tests/support/uml.h"

#include <sys/wait.h>
#include <unistd.h>

#define NEAR "192.0.2.1"
#define FAR "192.0.2.2"
#define NEAR_SECOND "198.51.100.1"
#define FAR_SECOND "198.51.100.2"

static VEC(struct netns *) namespaces;
static struct netns *lan;
static struct netns *near_host;
static struct netns *far_host;

static struct netns *keep(struct netns *netns)
{
    VEC_PUSH(namespaces, netns);
    return netns;
}

static struct netns *add_host(const char *addresses)
{
    struct netns *host = keep(netns_new());
    netns_join(host, lan, "eth0", addresses);
    return host;
}

static void build_lan(void)
{
    lan = keep(netns_new_lan());
    near_host = add_host(NEAR "/24 2001:db8::1/64");
    far_host = add_host(FAR "/24 2001:db8::2/64");
}

static void begin(int kind, const char *near, const char *far)
{
    rig_begin(&(struct venue){(enum assoc_stack_kind)kind, near, far, near_host, far_host, false});
}

static void end(void)
{
    rig_end();
    VEC_EACH (netns, namespaces)
        netns_free(*netns);
    VEC_FREE(namespaces);
}

/* The peer's host goes without a word, and comes back on the same address. */
static void reboot_peer(void)
{
    netns_cut(far_host, lan, true);
    rig_kill_peer();
    rig.venue.far_host = far_host = keep(netns_new());
    netns_run(far_host, "ip addr add " FAR "/32 dev lo"); /* listens before it can be reached */
    rig_start_peer();
    netns_join(far_host, lan, "eth0", FAR "/24");
    netns_run(near_host, "ip neigh flush all");
}

/* In these tests, `_i` is the stack. */

START_TEST(a_restarted_peer_aborts_what_it_does_not_know)
{
    begin(_i, NEAR, FAR);
    struct probe *probe = rig_connect();
    rig_ping(probe);
    reboot_peer();
    rig_send(probe, 0, 0, 10);
    rig_expect_end(probe, ASSOC_END_LOST);
    rig_ping(rig_connect());
}
END_TEST

START_TEST(a_peer_that_restarts_on_its_old_port_is_accepted_anew)
{
    begin(_i, NEAR, FAR);
    rig_listen();
    struct probe *old = rig_be_called(rig_connect(), 5000);
    reboot_peer();
    struct probe *control = rig_connect();
    struct probe *new = rig_be_called(control, 5000);
    rig_expect_end(old, ASSOC_END_RESTARTED);
    rig_ping(new);

    struct buffer ticket = {0}; /* has the new tags */
    ck_assert(assoc_ticket(new->assoc, &ticket));
    ck_assert(assoc_abort_ticket(rig.stack, buffer_bytes(&ticket)));
    RIG_WAIT(rig_report(control).ends[ASSOC_END_LOST] == 1);
    buffer_free(&ticket);
}
END_TEST

START_TEST(a_ticket_works_from_the_host_that_took_the_address)
{
    begin(_i, NEAR, FAR);
    rig_listen();
    struct probe *probes[2] = {rig_connect()};
    probes[1] = rig_be_called(probes[0], 0);
    struct buffer tickets[2] = {0};
    for (size_t i = 0; i < 2; i++)
        ck_assert(assoc_ticket(probes[i]->assoc, &tickets[i]));
    rig_ping(probes[1]);
    netns_cut(near_host, lan, true);
    rig_close();

    struct netns *standby = add_host("192.0.2.3/24");
    netns_enter(standby);
    rig_open();
    ck_assert(!assoc_abort_ticket(rig.stack, buffer_bytes(&tickets[0])));
    netns_run(standby, "ip addr add " NEAR "/24 dev eth0");
    netns_run(far_host, "ip neigh flush all");
    rig_listen();
    for (size_t i = 0; i < 2; i++) {
        ck_assert(assoc_abort_ticket(rig.stack, buffer_bytes(&tickets[i])));
        buffer_free(&tickets[i]);
    }
    struct probe *control = rig_connect();
    RIG_WAIT(rig_report(control).ends[ASSOC_END_LOST] == 2);
    ck_assert_uint_eq(rig_report(control).associations, 1);
}
END_TEST

START_TEST(heartbeats_find_an_idle_peer_that_is_gone)
{
    begin(_i, NEAR, FAR);
    rig_close();
    rig.options.heartbeat_ms = 10;
    rig.options.rto_max_ms = rig.options.rto_min_ms;
    rig.options.max_retransmissions = 3;
    rig_open();
    rig_listen(); /* both ends are here, so that a busy machine cannot fail the handshake */
    struct probe *probe = rig_dial(&rig.near);
    RIG_WAIT(probe->up);
    netns_run(near_host, "ip link set lo down");
    rig_expect_end(probe, ASSOC_END_LOST);
    rig_expect_end(rig.accepted, ASSOC_END_LOST);
}
END_TEST

START_TEST(a_path_that_drops_large_packets_ends_in_a_stall)
{
    begin(_i, NEAR, FAR);
    rig_stall_soon();
    struct probe *probe = rig_connect();
    netns_run(near_host, "ip link set eth0 gso_max_segs 1"); /* unsegmented packets would pass */
    netns_run(far_host, "ip link set eth0 mtu 1280");
    /* Small messages pass, and are acknowledged as lying beyond a gap: that is no progress. */
    rig_send(probe, 0, 0, 1380);
    for (uint64_t since_ms = 0, sent_ms = 0; !probe->ended; rig_turn(&since_ms, "the stall")) {
        if (uv_now(&rig.loop) - sent_ms >= 20) {
            sent_ms = uv_now(&rig.loop);
            rig_send(probe, 1, 0, 100);
        }
    }
    rig_expect_end(probe, ASSOC_END_STALLED);
}
END_TEST

/* Both ends are in this process, so that a busy machine cannot hold up just one of them. */
START_TEST(a_slow_reader_is_no_stall)
{
    enum {
        COUNT = 50,
        SIZE = 30000,
        EVERY_MS = 20
    };
    begin(_i, NEAR, FAR);
    rig_stall_soon();
    struct assoc_service small_window = rig.service;
    small_window.max_queue_size = SIZE;
    struct error error;
    rig.near.port = RIG_PORT;
    rig.near =
        *assoc_listener_endpoint(assoc_listen(rig.stack, &rig.near, &small_window, &rig, &error));
    struct probe *writer = rig_dial(&rig.near);
    RIG_WAIT(rig.accepted != NULL);
    for (uint32_t i = 0; i < COUNT; i++)
        rig_send(writer, 0, i, SIZE);
    for (size_t i = 1; i <= COUNT; i++) {
        rig.accepted->then = rig_pause;
        assoc_pause(rig.accepted->assoc, false);
        const uint64_t until_ms = uv_now(&rig.loop) + EVERY_MS;
        RIG_WAIT(writer->ended ||
                 (rig.accepted->heard.count == i && uv_now(&rig.loop) >= until_ms));
        ck_assert(!writer->ended);
    }
}
END_TEST

START_TEST(a_listener_on_all_addresses_answers_from_the_one_that_was_called)
{
    static const char *const cases[][3] = {{NEAR, "0.0.0.0", "192.0.2.9"},
                                           {"2001:db8::1", "::", "2001:db8::9"}};
    netns_run(far_host, "ip addr add 192.0.2.9/24 dev eth0; "
                        "ip addr add 2001:db8::9/64 dev eth0 preferred_lft 0");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (i > 0)
            rig_end();
        begin(_i, cases[i][0], cases[i][1]);
        ck_assert(net_address_parse(cases[i][2], &rig.far.addresses[0]));
        rig.near.address_count = 0; /* the address that routes there */
        struct probe *probe = rig_connect();
        rig_ping(probe);
        ck_assert_str_eq(net_address_text(&assoc_info(probe->assoc)->local.addresses[0]).text,
                         cases[i][0]);
    }
}
END_TEST

START_TEST(raw_stacks_on_one_address_leave_each_other_alone)
{
    far_host = near_host;
    begin(ASSOC_STACK_RAW, NEAR, NEAR);
    struct error error;
    ck_assert_ptr_null(assoc_listen(rig.stack, &rig.far, &rig.service, &rig, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "SCTP port 36412 of " NEAR " is in use"));
    rig.near.port = RIG_PORT + 1;
    rig_listen();
    struct probe *control = rig_connect();
    rig_ping(rig_be_called(control, 0));
    rig_ping(control);
}
END_TEST

static void expect_refusal(enum assoc_stack_kind kind, const char *remedy)
{
    struct error error;
    ck_assert_ptr_null(
        assoc_stack_open(&rig.loop, &(struct assoc_stack_options){.kind = kind}, &error));
    ck_assert_msg(strstr(error.text, remedy) != NULL, "%s", error.text);
}

START_TEST(a_stack_that_cannot_work_names_the_remedy)
{
    begin(ASSOC_STACK_AUTO, NEAR, FAR);
    ck_assert_int_eq(assoc_stack_kind(rig.stack), _i);
    if (_i == ASSOC_STACK_KERNEL) {
        expect_refusal(ASSOC_STACK_RAW, "set sctp.stack to kernel");
        return;
    }
    expect_refusal(ASSOC_STACK_KERNEL, "modprobe sctp");
    ck_assert_int_eq(seteuid(65534), 0);
    expect_refusal(ASSOC_STACK_RAW, "grant CAP_NET_RAW");
    expect_refusal(ASSOC_STACK_AUTO, "set sctp.stack to udp");
    ck_assert_int_eq(seteuid(0), 0);
}
END_TEST

START_TEST(a_multi_homed_association_outlives_the_cut_of_either_path)
{
    struct netns *lans[] = {lan, keep(netns_new_lan())};
    netns_join(near_host, lans[1], "eth1", NEAR_SECOND "/24");
    netns_join(far_host, lans[1], "eth1", FAR_SECOND "/24");
    netns_run(near_host, "ip addr add 192.0.2.7/24 dev eth0"); /* not configured, so not offered */
    begin(ASSOC_STACK_KERNEL, NEAR "," NEAR_SECOND, FAR "," FAR_SECOND);
    rig_listen();
    struct probe *probes[2] = {rig_connect()};
    probes[1] = rig_be_called(probes[0], 0);
    for (size_t i = 0; i < 2; i++) {
        ck_assert_uint_eq(assoc_info(probes[i]->assoc)->local.address_count, 2);
        ck_assert_uint_eq(assoc_info(probes[i]->assoc)->peer.address_count, 2);
    }
    for (size_t cut = 0; cut < COUNT_OF(lans); cut++) {
        netns_cut(far_host, lans[cut], true);
        for (size_t i = 0; i < 10; i++)
            rig_ping(probes[i % 2]);
        netns_cut(far_host, lans[cut], false);
    }
}
END_TEST

static void succeed_to(int listening, int connected, int ended)
{
    struct error error;
    rig_open();
    struct probe *probe = rig_new_probe();
    probe->up = true;
    ck_assert_ptr_null(assoc_adopt(rig.stack, ended, &rig.service, probe));
    probe->assoc = assoc_adopt(rig.stack, connected, &rig.service, probe);
    ck_assert_ptr_nonnull(probe->assoc);
    ck_assert(net_endpoint_equal(&assoc_info(probe->assoc)->peer, &rig.far));
    RIG_WAIT(probe->heard.count == 1);
    ck_assert(rig_is_message(&probe->heard.items[0], 77, 100));
    ck_assert_ptr_nonnull(assoc_listener_adopt(rig.stack, listening, &rig.service, &rig, &error));
    rig_ping(rig_be_called(probe, 0));
    const struct peer_report report = rig_report(probe);
    ck_assert_uint_eq(report.associations, 2);
    ck_assert_uint_eq(report.ends[ASSOC_END_LOST], 0);
}

START_TEST(another_process_adopts_the_descriptors_and_what_was_unread)
{
    begin(ASSOC_STACK_KERNEL, NEAR, FAR);
    const int listening = dup(assoc_listener_descriptor(rig_listen()));
    struct probe *gone = rig_connect();
    const int ended = dup(assoc_descriptor(gone->assoc));
    rig_order(gone, ORDER_ABORT);
    rig_expect_end(gone, ASSOC_END_LOST);
    struct probe *probe = rig_connect();
    const int connected = dup(assoc_descriptor(probe->assoc));
    assoc_pause(probe->assoc, true);
    rig_send(probe, 1, 77, 100);
    RIG_WAIT(assoc_stack_is_idle(rig.stack));
    rig_close();

    const pid_t successor = fork();
    if (successor == 0) {
        succeed_to(listening, connected, ended);
        _exit(EXIT_SUCCESS);
    }
    int status = -1;
    waitpid(successor, &status, 0);
    ck_assert_int_eq(status, 0);
    rig_open();
}
END_TEST

START_TEST(the_kernel_stack_passes_in_a_guest)
{
    uml_run_case("tests/test-sctp-failure", "kernel", "tests/sctp/sctp-peer");
}
END_TEST

static void add_stack(Suite *suite, enum assoc_stack_kind kind, const char *unavailable)
{
    if (unavailable != NULL) {
        test_skipped(assoc_stack_name(kind), unavailable);
        return;
    }
    const TTest *const common[] = {
        a_restarted_peer_aborts_what_it_does_not_know,
        a_peer_that_restarts_on_its_old_port_is_accepted_anew,
        a_ticket_works_from_the_host_that_took_the_address,
        heartbeats_find_an_idle_peer_that_is_gone,
        a_path_that_drops_large_packets_ends_in_a_stall,
        a_slow_reader_is_no_stall,
        a_listener_on_all_addresses_answers_from_the_one_that_was_called,
    };
    const int index = (int)kind;
    TCase *added = test_case(suite, assoc_stack_name(kind));
    tcase_add_checked_fixture(added, build_lan, end);
    for (size_t i = 0; i < COUNT_OF(common); i++)
        tcase_add_loop_test(added, common[i], index, index + 1);
    if (kind != ASSOC_STACK_UDP)
        tcase_add_loop_test(added, a_stack_that_cannot_work_names_the_remedy, index, index + 1);
    if (kind == ASSOC_STACK_RAW)
        tcase_add_test(added, raw_stacks_on_one_address_leave_each_other_alone);
    if (kind == ASSOC_STACK_KERNEL) {
        tcase_add_test(added, a_multi_homed_association_outlives_the_cut_of_either_path);
        tcase_add_test(added, another_process_adopts_the_descriptors_and_what_was_unread);
    }
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("sctp-failure");
    if (uml_kernel_has_sctp())
        add_stack(suite, ASSOC_STACK_KERNEL, netns_unavailable());
    else if (uml_unavailable() == NULL)
        tcase_add_test(test_case(suite, "guest"), the_kernel_stack_passes_in_a_guest);
    else
        test_skipped("kernel", uml_unavailable());
    add_stack(suite, ASSOC_STACK_RAW, netns_raw_unavailable());
    add_stack(suite, ASSOC_STACK_UDP, netns_unavailable());
    return suite;
}
