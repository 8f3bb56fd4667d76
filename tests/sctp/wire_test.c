/* What the user-space stacks put on the wire and take from it, seen through a UDP relay. */
#include "sctp/host.h"
#include "sctp/wire.h"
#include "tests/sctp/rig.h"

#include <dirent.h>
#include <unistd.h>

/* A UDP socket on loopback, served by the rig's loop. */
struct tap {
    int descriptor;
    uint16_t port;
    uv_poll_t poll;
};

/* Keeps what the rig sends it, and with `forwards` stands between the rig and the peer. */
static struct {
    struct tap taps[2];
    size_t outward; /* the tap that sends to the peer */
    uint16_t near_port;
    size_t packets; /* from the rig */
    size_t largest;
    uint32_t loss_percent;
    uint64_t seed;
    bool forwards;
    struct buffer last; /* from the rig */
} relay;

static void tap_send(size_t tap, uint16_t port, struct bytes packet)
{
    struct sockaddr_storage name;
    const socklen_t size = net_address_to_socket(&rig.near.addresses[0], port, &name);
    sendto(relay.taps[tap].descriptor, packet.data, packet.size, 0, (struct sockaddr *)&name, size);
}

static void relay_packet(size_t tap, uint16_t from, struct bytes packet)
{
    if (test_random(&relay.seed, 100) < relay.loss_percent)
        return;
    if (from == rig.far.udp_port) {
        if (tap == relay.outward)
            tap_send(0, relay.near_port, packet);
        return;
    }
    relay.near_port = from;
    relay.packets++;
    relay.largest = MAX_OF(relay.largest, packet.size);
    relay.last.size = 0;
    buffer_append(&relay.last, packet.data, packet.size);
    if (relay.forwards)
        tap_send(relay.outward, rig.far.udp_port, packet);
}

static void on_tap(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    const struct tap *tap = poll->data;
    uint8_t packet[4096];
    struct sockaddr_in name = {0};
    socklen_t name_size = sizeof name;
    for (ssize_t size; (size = recvfrom(tap->descriptor, packet, sizeof packet, 0,
                                        (struct sockaddr *)&name, &name_size)) > 0;)
        relay_packet((size_t)(tap - relay.taps), ntohs(name.sin_port),
                     (struct bytes){packet, (size_t)size});
}

static void begin(void)
{
    rig_begin(&(struct venue){.kind = ASSOC_STACK_UDP, .near = "127.0.0.1", .far = "127.0.0.1"});
    for (struct tap *tap = relay.taps; tap < relay.taps + COUNT_OF(relay.taps); tap++) {
        struct sockaddr_in name = {0};
        socklen_t size = sizeof name;
        tap->descriptor = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        ck_assert(host_bind(tap->descriptor, &rig.near.addresses[0], 0));
        ck_assert_int_eq(getsockname(tap->descriptor, (struct sockaddr *)&name, &size), 0);
        tap->port = ntohs(name.sin_port);
        uv_poll_init(&rig.loop, &tap->poll, tap->descriptor);
        tap->poll.data = tap;
        uv_poll_start(&tap->poll, UV_READABLE, on_tap);
    }
}

static void end(void)
{
    for (size_t i = 0; i < COUNT_OF(relay.taps); i++) {
        uv_close((uv_handle_t *)&relay.taps[i].poll, NULL);
        close(relay.taps[i].descriptor);
    }
    buffer_free(&relay.last);
    rig_end();
}

static struct probe *connect_through_relay(void)
{
    struct net_endpoint target = rig.far;
    target.udp_port = relay.taps[0].port;
    relay.forwards = true;
    struct probe *probe = rig_dial(&target);
    rig_ping(probe);
    return probe;
}

START_TEST(one_turn_leaves_in_one_packet)
{
    struct probe *probe = connect_through_relay();
    relay.largest = 0;
    for (uint32_t i = 0; i < 15; i++)
        rig_send(probe, i % PEER_STREAMS, i, 64);
    RIG_WAIT(probe->heard.count == 16);
    ck_assert_uint_ge(relay.largest, PACKET_HEADER_SIZE + 15 * (16 + 64));
    for (uint32_t i = 0; i < 15; i++) /* in order, even across streams */
        ck_assert(rig_is_message(&probe->heard.items[1 + i], i, 64));
}
END_TEST

START_TEST(packets_fill_the_mtu_and_never_pass_it)
{
    const size_t room = (size_t)rig.options.mtu - 40 - 8;
    struct probe *control = connect_through_relay();
    rig_listen();
    relay.largest = 0;
    rig_send(control, 0, 0, 20000);
    RIG_WAIT(control->heard.count == 2);
    ck_assert_uint_eq(relay.largest, room);

    /* An accepted association, too. */
    relay.near_port = rig.near.udp_port;
    rig.near.udp_port = relay.taps[0].port;
    struct probe *called = rig_be_called(control, 0);
    relay.largest = 0;
    rig_send(called, 0, 0, 20000);
    RIG_WAIT(called->heard.count == 1);
    ck_assert_uint_eq(relay.largest, room);
}
END_TEST

START_TEST(a_lossy_path_loses_no_message)
{
    struct probe *probe = connect_through_relay();
    relay.loss_percent = 5;
    for (uint32_t i = 1; i <= 300; i++)
        rig_send(probe, 1, i, 500);
    RIG_WAIT(probe->heard.count == 301);
    for (uint32_t i = 1; i <= 300; i++)
        ck_assert(rig_is_message(&probe->heard.items[i], i, 500));
}
END_TEST

START_TEST(an_association_follows_a_nat_to_a_new_udp_port)
{
    struct probe *probe = connect_through_relay();
    relay.outward = 1;
    rig_ping(probe);
}
END_TEST

START_TEST(a_closed_udp_port_fails_a_connection_without_a_timeout)
{
    rig_kill_peer();
    rig_expect_end(rig_dial(&rig.far), ASSOC_END_FAILED); /* the timeouts would take minutes */
}
END_TEST

static void send_sealed(size_t tap, uint16_t from_port, uint8_t *packet, size_t size)
{
    packet_set_ports(packet, from_port, rig.near.port);
    packet_seal(packet, size);
    tap_send(tap, rig.near.udp_port, (struct bytes){packet, size});
}

static void send_init(size_t tap, uint16_t from_port)
{
    /* Tag 1, a window of 64 KiB, one stream each way, first TSN 1. */
    uint8_t init[] = {[PACKET_HEADER_SIZE] = CHUNK_INIT,
                      0,
                      0,
                      20,
                      0,
                      0,
                      0,
                      1,
                      0,
                      1,
                      0,
                      0,
                      0,
                      1,
                      0,
                      1,
                      0,
                      0,
                      0,
                      1};
    send_sealed(tap, from_port, init, sizeof init);
}

static enum chunk_type await_chunk(size_t packets)
{
    RIG_WAIT(relay.packets >= packets);
    return relay.last.data[PACKET_HEADER_SIZE];
}

/* Makes the COOKIE ECHO for the INIT ACK that came last. */
static struct buffer echo_cookie(void)
{
    enum {
        STATE_COOKIE = 7,
        FIRST_PARAMETER = PACKET_HEADER_SIZE + 20
    };
    const uint8_t *parameter = relay.last.data + FIRST_PARAMETER;
    while (packet_get16(parameter) != STATE_COOKIE)
        parameter += (packet_get16(parameter + 2) + 3) / 4 * 4;
    const struct bare_packet head =
        packet_bare(CHUNK_COOKIE_ECHO, packet_initiate_tag(buffer_bytes(&relay.last)), false);
    struct buffer echo = {0};
    buffer_append(&echo, head.octets, PACKET_HEADER_SIZE + 2);
    buffer_append(&echo, parameter + 2, packet_get16(parameter + 2) - 2U);
    return echo;
}

START_TEST(a_cookie_is_good_only_where_it_was_sent)
{
    rig_listen();
    send_init(0, 5000);
    ck_assert_int_eq(await_chunk(1), CHUNK_INIT_ACK);
    struct buffer echo = echo_cookie();
    send_init(1, 5000);
    ck_assert_int_eq(await_chunk(2), CHUNK_INIT_ACK);
    send_sealed(1, 5000, echo.data, echo.size);
    ck_assert_int_eq(await_chunk(3), CHUNK_ABORT);
    ck_assert_ptr_null(rig.accepted);
    send_sealed(0, 5000, echo.data, echo.size);
    ck_assert_int_eq(await_chunk(4), CHUNK_COOKIE_ACK);
    ck_assert_uint_eq(assoc_info(rig.accepted->assoc)->peer.udp_port, relay.taps[0].port);
    buffer_free(&echo);
}
END_TEST

START_TEST(inits_that_lead_nowhere_take_bounded_room_and_no_service)
{
    enum {
        BURST = 50
    };
    rig_listen();
    struct probe *control = rig_connect();
    struct probe *called = rig_be_called(control, 0);
    for (size_t port = 1; port <= LINK_MAX_TENTATIVE + 10 * BURST; port++) {
        send_init(0, (uint16_t)port);
        if (port % BURST == 0)
            await_chunk(port);
    }
    ck_assert_uint_eq(rig.stack->wire->links.count, 2 + LINK_MAX_TENTATIVE);
    rig_ping(called);
    rig_ping(rig_be_called(control, 0));
}
END_TEST

START_TEST(malformed_packets_disturb_nobody)
{
    rig_listen();
    struct probe *called = rig_be_called(rig_connect(), 0);
    const uint16_t taken_port = assoc_info(called->assoc)->peer.port;
    uint64_t seed = 2;
    for (size_t round = 0; round < 3000; round++) {
        uint8_t packet[80];
        const size_t size = test_random(&seed, sizeof packet + 1);
        for (size_t i = 0; i < sizeof packet; i++) /* small values pass for types and lengths */
            packet[i] = (uint8_t)(test_random(&seed, 2) * test_random(&seed, 16));
        if (round % 3 == 0)
            packet_put32(packet + PACKET_TAG, 0);
        if (size < PACKET_MIN_SIZE)
            tap_send(0, rig.near.udp_port, (struct bytes){packet, size});
        else
            send_sealed(0, round % 2 == 0 ? taken_port : 5000, packet, size);
        if (round % 50 == 0)
            rig_ping(called);
    }
    ck_assert_uint_gt(relay.packets, 0);
    ck_assert_ptr_eq(rig.accepted, called);
}
END_TEST

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    ck_assert_ptr_nonnull(folder);
    size_t count = 0;
    while (readdir(folder) != NULL)
        count++;
    closedir(folder);
    return count;
}

static size_t answered;

static void count_answer(struct probe *probe)
{
    answered += rig_is_message(&probe->heard.items[0], assoc_info(probe->assoc)->local.port, 20);
}

START_TEST(ten_thousand_associations_share_one_descriptor)
{
    enum {
        COUNT = 10000,
        AT_ONCE = 100
    };
    struct probe *control = rig_connect();
    const size_t descriptors = count_descriptors();
    for (size_t count = AT_ONCE; count <= COUNT; count += AT_ONCE) {
        struct probe *probes[AT_ONCE];
        for (size_t i = 0; i < AT_ONCE; i++)
            probes[i] = rig_dial(&rig.far);
        for (size_t i = 0; i < AT_ONCE; i++) {
            RIG_WAIT(probes[i]->up);
            probes[i]->then = count_answer;
            rig_send(probes[i], 1, assoc_info(probes[i]->assoc)->local.port, 20);
        }
    }
    RIG_WAIT(answered == COUNT);
    ck_assert_uint_eq(rig_report(control).associations, 1 + COUNT);
    ck_assert_uint_eq(count_descriptors(), descriptors);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sctp-wire");
    TCase *all = test_case(suite, "wire");
    tcase_add_checked_fixture(all, begin, end);
    tcase_add_test(all, one_turn_leaves_in_one_packet);
    tcase_add_test(all, packets_fill_the_mtu_and_never_pass_it);
    tcase_add_test(all, a_lossy_path_loses_no_message);
    tcase_add_test(all, an_association_follows_a_nat_to_a_new_udp_port);
    tcase_add_test(all, a_closed_udp_port_fails_a_connection_without_a_timeout);
    tcase_add_test(all, a_cookie_is_good_only_where_it_was_sent);
    tcase_add_test(all, inits_that_lead_nowhere_take_bounded_room_and_no_service);
    tcase_add_test(all, malformed_packets_disturb_nobody);
    tcase_add_test(all, ten_thousand_associations_share_one_descriptor);
    return suite;
}
