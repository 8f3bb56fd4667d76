#include "ipc/channel.h"
#include "ipc/supervisor.pb-c.h"
#include "ipc/tether.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define PLACE 3
/* Far above ZeroMQ's default limit of 1,000 frames. */
#define BURST 20000U

static struct gateway *folder;
static struct buffer run_dir;
static struct channel hub;

static void open_hub(void)
{
    struct error error;
    ck_assert_msg(channel_open_hub(&hub, buffer_text(&run_dir), &error), "%s", error.text);
}

static void set_up(void)
{
    folder = gateway_new();
    buffer_printf(&run_dir, "%s", gateway_folder(folder));
    open_hub();
}

static void tear_down(void)
{
    channel_close(&hub);
    buffer_free(&run_dir);
    gateway_free(folder);
}

/* The hub must have nothing to hand out meanwhile. */
static bool is_greeted(struct channel *spoke)
{
    uint32_t place = 0;
    struct bytes frame;
    ck_assert(!hub_receive(&hub, &place, &frame));
    if (!spoke_receive(spoke, 0, &frame))
        return false;
    ck_assert_uint_eq(frame.size, 0);
    return true;
}

static void join(struct channel *spoke, uint64_t incarnation)
{
    struct error error;
    ck_assert(channel_open_spoke(spoke, buffer_text(&run_dir), PLACE, incarnation, &error));
    GATEWAY_WAIT(folder, is_greeted(spoke));
}

/* Waits as the manager does, on the descriptor alone. */
static struct bytes next_at_hub(void)
{
    uint32_t place = 0;
    struct bytes frame;
    while (!hub_receive(&hub, &place, &frame)) {
        struct pollfd edge = {.fd = hub_descriptor(&hub), .events = POLLIN};
        ck_assert_int_eq(poll(&edge, 1, GATEWAY_PATIENCE_MS), 1);
    }
    ck_assert_uint_eq(place, PLACE);
    return frame;
}

static struct bytes next_at(struct channel *spoke)
{
    struct bytes frame = {0};
    ck_assert(spoke_receive(spoke, GATEWAY_PATIENCE_MS, &frame));
    return frame;
}

START_TEST(frames_to_a_peer_that_does_not_read_neither_block_nor_get_lost)
{
    struct channel spoke;
    join(&spoke, 1);
    uint32_t words[64] = {0};
    const struct bytes frame = {(const uint8_t *)words, sizeof words};
    for (words[0] = 0; words[0] < BURST; words[0]++) {
        hub_send(&hub, PLACE, frame);
        spoke_send(&spoke, frame);
    }
    for (words[0] = 0; words[0] < BURST; words[0]++) {
        if (!bytes_equal(next_at(&spoke), frame) || !bytes_equal(next_at_hub(), frame))
            ck_abort_msg("frame %u is lost or out of order", words[0]);
    }
    channel_close(&spoke);
}
END_TEST

START_TEST(an_older_incarnation_is_neither_heard_nor_sent_to)
{
    struct channel old;
    struct channel successor;
    join(&old, 1);
    hub_send(&hub, PLACE, text_bytes("for the old"));
    join(&successor, 2);
    for (unsigned i = 0; i < 100; i++) {
        spoke_send(&old, text_bytes("stale"));
        spoke_send(&successor, text_bytes("fresh"));
        ck_assert(bytes_equal(next_at_hub(), text_bytes("fresh")));
    }
    hub_send(&hub, PLACE, text_bytes("for the successor"));
    ck_assert(bytes_equal(next_at(&successor), text_bytes("for the successor")));
    channel_close(&old);
    channel_close(&successor);
}
END_TEST

START_TEST(a_retired_incarnation_is_not_heard_but_its_successor_is)
{
    struct channel old;
    struct channel successor;
    join(&old, 1);
    hub_retire(&hub, PLACE, 0);
    spoke_send(&old, text_bytes("stale"));
    join(&successor, 2);
    spoke_send(&successor, text_bytes("fresh"));
    ck_assert(bytes_equal(next_at_hub(), text_bytes("fresh")));
    channel_close(&old);
    channel_close(&successor);
}
END_TEST

START_TEST(a_new_hub_greets_a_running_spoke)
{
    struct channel spoke;
    join(&spoke, 1);
    channel_close(&hub);
    open_hub();
    GATEWAY_WAIT(folder, is_greeted(&spoke));
    spoke_send(&spoke, text_bytes("hello"));
    ck_assert(bytes_equal(next_at_hub(), text_bytes("hello")));
    channel_close(&spoke);
}
END_TEST

START_TEST(a_folder_too_long_for_a_socket_address_works_and_the_socket_is_its_owners_alone)
{
    channel_close(&hub);
    buffer_printf(&run_dir, "/%0200d", 0);
    ck_assert_int_eq(mkdir(buffer_text(&run_dir), 0700), 0);
    open_hub();
    struct channel spoke;
    join(&spoke, 1);
    channel_close(&spoke);

    struct stat status;
    buffer_printf(&run_dir, "/channel");
    ck_assert_int_eq(stat(buffer_text(&run_dir), &status), 0);
    ck_assert_uint_eq(status.st_mode & (S_IRWXG | S_IRWXO), 0);
}
END_TEST

static void tie(struct tether *a, struct tether *b)
{
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends), 0);
    *a = (struct tether){.socket = ends[0]};
    *b = (struct tether){.socket = ends[1]};
}

static void send_number(struct tether *tether, uint64_t number)
{
    Ipc__Holding holding = IPC__HOLDING__INIT;
    holding.id = number;
    const int file = tether_pack_file((struct bytes){(const uint8_t *)&number, sizeof number});
    tether_send(tether, &holding.base, file);
    close(file);
}

static void expect_number(struct tether *tether, uint64_t number)
{
    Ipc__Holding *holding = NULL;
    int file = -1;
    struct buffer content = {0};
    ck_assert_int_eq(tether_receive(tether, &ipc__holding__descriptor, (void **)&holding, &file),
                     TETHER_MESSAGE);
    ck_assert_uint_eq(holding->id, number);
    ck_assert(tether_read_file(file, &content));
    ck_assert_mem_eq(content.data, &number, sizeof number);
    buffer_free(&content);
    close(file);
}

START_TEST(a_tether_keeps_messages_and_their_descriptors_in_order_past_a_full_socket)
{
    struct tether sender;
    struct tether receiver;
    tie(&sender, &receiver);
    uint64_t sent = 0;
    for (unsigned queued = 0; queued < 50; queued += tether_is_backed_up(&sender))
        send_number(&sender, ++sent);
    for (uint64_t number = 1; number <= sent; number++) {
        expect_number(&receiver, number);
        tether_flush(&sender);
    }
    ck_assert(!tether_is_backed_up(&sender));
    tether_close(&sender);
    tether_close(&receiver);
}
END_TEST

START_TEST(the_last_words_of_a_peer_that_left_messages_unread_arrive)
{
    struct tether dying;
    struct tether survivor;
    tie(&dying, &survivor);
    send_number(&survivor, 1);
    send_number(&dying, 2);
    tether_close(&dying);
    expect_number(&survivor, 2);
    void *message = NULL;
    ck_assert_int_eq(tether_receive(&survivor, &ipc__holding__descriptor, &message, &(int){0}),
                     TETHER_CLOSED);
    tether_close(&survivor);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("ipc");
    TCase *tests = test_case(suite, "channel");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, frames_to_a_peer_that_does_not_read_neither_block_nor_get_lost);
    tcase_add_test(tests, an_older_incarnation_is_neither_heard_nor_sent_to);
    tcase_add_test(tests, a_retired_incarnation_is_not_heard_but_its_successor_is);
    tcase_add_test(tests, a_new_hub_greets_a_running_spoke);
    tcase_add_test(tests,
                   a_folder_too_long_for_a_socket_address_works_and_the_socket_is_its_owners_alone);

    tests = test_case(suite, "tether");
    tcase_add_test(tests,
                   a_tether_keeps_messages_and_their_descriptors_in_order_past_a_full_socket);
    tcase_add_test(tests, the_last_words_of_a_peer_that_left_messages_unread_arrive);
    return suite;
}
