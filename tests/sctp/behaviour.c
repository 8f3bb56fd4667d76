/* What assoc.h promises, whatever the stack. */
#include "tests/sctp/rig.h"

#include <unistd.h>

struct venue behaviour_venue;

START_TEST(messages_keep_their_content_stream_and_order)
{
    enum {
        COUNT = 1000
    };
    struct probe *probe = rig_dial(&rig.far);
    for (uint32_t i = 0; i < COUNT; i++) /* even before it is up */
        ck_assert(rig_send(probe, i % PEER_STREAMS, i, 1 + i * 7 % 300));
    ck_assert(!assoc_stack_is_idle(rig.stack));
    RIG_WAIT(probe->heard.count == COUNT);
    uint32_t next[PEER_STREAMS] = {0, 1, 2, 3};
    VEC_EACH (heard, probe->heard) {
        ck_assert_uint_lt(heard->stream, PEER_STREAMS);
        const uint32_t i = next[heard->stream];
        ck_assert(rig_is_message(heard, i, 1 + i * 7 % 300));
        next[heard->stream] += PEER_STREAMS;
    }
    RIG_WAIT(assoc_stack_is_idle(rig.stack));
}
END_TEST

START_TEST(both_ends_and_the_streams_are_known)
{
    struct probe *probe = rig_connect();
    const struct assoc_info *info = assoc_info(probe->assoc);
    ck_assert(net_endpoint_equal(&info->peer, &rig.far));
    ck_assert_uint_eq(info->local.address_count, 1);
    ck_assert(net_address_equal(&info->local.addresses[0], &rig.near.addresses[0]));
    ck_assert_uint_eq(info->out_streams, PEER_STREAMS);
    ck_assert_uint_eq(info->in_streams, PEER_STREAMS);

    rig_listen();
    info = assoc_info(rig_be_called(probe, 0)->assoc);
    ck_assert(net_endpoint_equal(&info->local, &rig.near));
    ck_assert(net_address_equal(&info->peer.addresses[0], &rig.far.addresses[0]));
}
END_TEST

START_TEST(a_missing_stream_is_folded_but_never_onto_zero)
{
    static const uint16_t folds[][2] = {{3, 3}, {4, 1}, {6, 3}, {7, 1}, {UINT16_MAX, 3}};
    struct probe *probe = rig_connect();
    for (size_t i = 0; i < COUNT_OF(folds); i++) {
        rig_send(probe, folds[i][0], 0, 10);
        RIG_WAIT(probe->heard.count > i);
        ck_assert_uint_eq(probe->heard.items[i].stream, folds[i][1]);
    }
}
END_TEST

START_TEST(large_messages_arrive_whole_and_oversized_ones_are_reported)
{
    static const size_t sizes[] = {1500, 16384, RIG_MAX_MESSAGE_SIZE + 1, RIG_MAX_MESSAGE_SIZE, 7};
    rig.service.max_queue_size = 700000; /* a window smaller than the longest message */
    struct probe *probe = rig_connect();
    for (uint32_t i = 0; i < COUNT_OF(sizes); i++)
        ck_assert(rig_send(probe, 1, i, sizes[i]));
    RIG_WAIT(probe->heard.count == 4);
    ck_assert_uint_eq(probe->oversized, 1);
    for (uint32_t i = 0; i < 4; i++)
        ck_assert(rig_is_message(&probe->heard.items[i], i + (i >= 2), sizes[i + (i >= 2)]));
}
END_TEST

START_TEST(an_urgent_message_overtakes_the_queue)
{
    struct probe *probe = rig_connect();
    rig_send(probe, 0, 1, 10);
    assoc_send(probe->assoc, &(struct assoc_message){text_bytes("first"), 7, 0, true});
    RIG_WAIT(probe->heard.count == 2);
    ck_assert_str_eq(buffer_text(&probe->heard.items[0].data), "first");
    ck_assert(rig_is_message(&probe->heard.items[1], 1, 10));
}
END_TEST

START_TEST(a_pause_stops_delivery_at_once_and_loses_nothing)
{
    enum {
        COUNT = 200,
        SIZE = 1000
    }; /* more than the window */
    rig.service.max_queue_size = 256 * 1024;
    struct probe *probe = rig_connect();
    struct probe *other = rig_connect();
    probe->then = rig_pause;
    for (uint32_t i = 0; i < COUNT; i++)
        ck_assert(rig_send(probe, 1, i, SIZE));
    RIG_WAIT(probe->heard.count > 0 && assoc_stack_is_idle(rig.stack));
    rig_ping(other);
    ck_assert_uint_eq(probe->heard.count, 1);
    assoc_pause(probe->assoc, false);
    RIG_WAIT(probe->heard.count == COUNT);
    for (uint32_t i = 0; i < COUNT; i++)
        ck_assert(rig_is_message(&probe->heard.items[i], i, SIZE));
}
END_TEST

START_TEST(a_shutdown_from_either_side_comes_after_the_data)
{
    struct probe *probe = rig_connect();
    for (uint32_t i = 0; i < 100; i++)
        rig_send(probe, 0, i, 1000);
    rig_order(probe, ORDER_SHUT_DOWN);
    rig_expect_end(probe, ASSOC_END_CLOSED);
    ck_assert_uint_eq(probe->heard.count, 100);

    /* The peer calls only if the order still reaches it. */
    rig_listen();
    probe = rig_connect();
    rig_ping(probe);
    const struct peer_call call = {.target = rig.near};
    assoc_send(probe->assoc, &(struct assoc_message){
                                 {(const uint8_t *)&call, sizeof call}, ORDER_CALL, 0, false});
    assoc_shutdown(probe->assoc);
    ck_assert(!rig_send(probe, 0, 0, 10));
    rig_expect_end(probe, ASSOC_END_CLOSED);
    RIG_WAIT(rig.accepted != NULL);
}
END_TEST

static void abort_at_once(struct probe *probe)
{
    assoc_abort(probe->assoc);
}

START_TEST(an_abort_from_either_side_is_noticed)
{
    struct probe *control = rig_connect();
    struct probe *probe = rig_connect();
    rig_order(probe, ORDER_ABORT);
    rig_expect_end(probe, ASSOC_END_LOST);

    const uint32_t lost = rig_report(control).ends[ASSOC_END_LOST];
    probe = rig_connect();
    probe->then = abort_at_once;
    rig_send(probe, 0, 1, 10);
    rig_send(probe, 0, 2, 10);
    RIG_WAIT(rig_report(control).ends[ASSOC_END_LOST] == lost + 1);
    ck_assert_uint_eq(probe->heard.count, 1);
    ck_assert(!probe->ended);
}
END_TEST

START_TEST(a_peer_that_never_reads_fills_only_its_own_queue)
{
    rig.service.max_queue_size = 256 * 1024;
    struct probe *other = rig_connect();
    struct probe *deaf = rig_connect();
    rig_order(deaf, ORDER_STOP_READING);
    size_t most_queued = 0;
    while (rig_send(deaf, 0, 0, 30000)) {
        most_queued = MAX_OF(most_queued, assoc_queued(deaf->assoc));
        rig_ping(other);
    }
    ck_assert_uint_gt(most_queued, rig.service.max_queue_size - 30000);
    ck_assert_uint_le(most_queued, rig.service.max_queue_size);
    ck_assert(!deaf->ended); /* not from inside the call */
    rig_expect_end(deaf, ASSOC_END_QUEUE_FULL);
    rig_ping(other);
}
END_TEST

START_TEST(data_that_does_not_move_ends_in_a_stall)
{
    rig_stall_soon();
    struct probe *idle = rig_connect();
    struct probe *deaf = rig_connect();
    rig_order(deaf, ORDER_STOP_READING);
    for (uint32_t i = 0; i < 40; i++)
        ck_assert(rig_send(deaf, 0, i, 30000));
    rig_expect_end(deaf, ASSOC_END_STALLED);
    ck_assert(!idle->ended);
}
END_TEST

START_TEST(a_listener_may_refuse_close_and_open_again)
{
    struct assoc_listener *listener = rig_listen();
    struct error error;
    ck_assert_ptr_null(assoc_listen(rig.stack, &rig.near, &rig.service, &rig, &error));
    ck_assert_ptr_nonnull(strstr(error.text, "is in use"));

    struct probe *control = rig_connect();
    struct probe *first = rig_be_called(control, 0);
    assoc_listener_close(listener);
    rig_ping(first);
    rig_listen();
    rig_ping(rig_be_called(control, 0));
    rig_ping(first);

    const uint32_t lost = rig_report(control).ends[ASSOC_END_LOST];
    rig.refuses = true;
    ck_assert_ptr_null(rig_be_called(control, 0));
    RIG_WAIT(rig_report(control).ends[ASSOC_END_LOST] == lost + 1);
}
END_TEST

START_TEST(an_address_that_is_not_on_the_host_is_named)
{
    const bool v4 = rig.near.addresses[0].family == AF_INET;
    const char *absent = v4 ? "203.0.113.77" : "2001:db8:77::77";
    struct net_endpoint local = {.port = RIG_PORT};
    ck_assert(peer_parse_addresses(absent, &local));
    struct error errors[2];
    ck_assert_ptr_null(assoc_listen(rig.stack, &local, &rig.service, &rig, &errors[0]));
    ck_assert_ptr_null(assoc_connect(rig.stack, &local, &rig.far, &rig.service, &rig, &errors[1]));
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        ck_assert_msg(strstr(errors[i].text, absent) != NULL &&
                          strstr(errors[i].text, "is not on this host") != NULL,
                      "%s", errors[i].text);
}
END_TEST

START_TEST(a_connection_to_a_port_that_nobody_serves_fails)
{
    rig_close();
    rig.options.max_retransmissions = 1; /* a raw stack leaves other ports unanswered */
    rig_open();
    struct net_endpoint target = rig.far;
    target.port = 9;
    rig_expect_end(rig_dial(&target), ASSOC_END_FAILED);
}
END_TEST

START_TEST(a_ticket_makes_the_peer_drop_that_association_alone)
{
    rig_listen();
    struct probe *control = rig_connect();
    struct probe *victims[] = {rig_connect(), rig_be_called(control, 0)};
    for (size_t i = 0; i < COUNT_OF(victims); i++) {
        rig_ping(victims[i]);
        struct buffer ticket = {0};
        ck_assert(assoc_ticket(victims[i]->assoc, &ticket));
        for (size_t size = 0; size < ticket.size; size++)
            ck_assert(!assoc_abort_ticket(rig.stack, (struct bytes){ticket.data, size}));
        const uint32_t lost = rig_report(control).ends[ASSOC_END_LOST];
        ck_assert(assoc_abort_ticket(rig.stack, buffer_bytes(&ticket)));
        RIG_WAIT(rig_report(control).ends[ASSOC_END_LOST] == lost + 1);
        ticket.data[0]++; /* a later version */
        ck_assert(!assoc_abort_ticket(rig.stack, buffer_bytes(&ticket)));
        buffer_free(&ticket);
    }
}
END_TEST

static void begin(void)
{
    rig_begin(&behaviour_venue);
}

static bool may_send_raw(void)
{
    const int raw = socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_SCTP);
    return raw >= 0 && close(raw) == 0;
}

void behaviour_add_tests(TCase *test_case, enum assoc_stack_kind kind)
{
    tcase_add_checked_fixture(test_case, begin, rig_end);
    tcase_add_test(test_case, messages_keep_their_content_stream_and_order);
    tcase_add_test(test_case, both_ends_and_the_streams_are_known);
    tcase_add_test(test_case, a_missing_stream_is_folded_but_never_onto_zero);
    tcase_add_test(test_case, large_messages_arrive_whole_and_oversized_ones_are_reported);
    tcase_add_test(test_case, an_urgent_message_overtakes_the_queue);
    tcase_add_test(test_case, a_pause_stops_delivery_at_once_and_loses_nothing);
    tcase_add_test(test_case, a_shutdown_from_either_side_comes_after_the_data);
    tcase_add_test(test_case, an_abort_from_either_side_is_noticed);
    tcase_add_test(test_case, a_peer_that_never_reads_fills_only_its_own_queue);
    tcase_add_test(test_case, data_that_does_not_move_ends_in_a_stall);
    tcase_add_test(test_case, a_listener_may_refuse_close_and_open_again);
    tcase_add_test(test_case, an_address_that_is_not_on_the_host_is_named);
    tcase_add_test(test_case, a_connection_to_a_port_that_nobody_serves_fails);
    if (kind != ASSOC_STACK_KERNEL || may_send_raw())
        tcase_add_test(test_case, a_ticket_makes_the_peer_drop_that_association_alone);
    else
        test_skipped("tickets on the kernel stack", "they need CAP_NET_RAW");
}
