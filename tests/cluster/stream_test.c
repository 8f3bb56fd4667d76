/* A feed and a replica between two real stores, with the network in the test's hands. */
#include "base/hashmap.h"
#include "base/memory.h"
#include "checkpoint/feed.h"
#include "checkpoint/replica.h"
#include "tests/store/fixture.h"

#define UES 3000
#define SMALL_BUFFER (UINT64_C(64) << 10)

static struct bench active;
static struct bench standby;
static struct feed feed;
static struct replica replica;
static uint64_t now_ms;

static void set_up(void)
{
    bench_new(&active);
    bench_open(&active, ROOMY);
    bench_new(&standby);
    bench_open(&standby, ROOMY);
    bench_change_ues(&standby, CHANGE_PUT, 100000, 50);
    ck_assert_int_eq(bench_commit(&standby), STORE_OK);
}

static void tear_down(void)
{
    feed_end(&feed);
    bench_free(&active);
    bench_free(&standby);
}

/* Of all that is committed, through the writer's own view. Nothing may be staged. */
static uint64_t digest_of(struct bench *bench)
{
    struct store_cursor cursor = {0};
    struct records all = {0};
    ck_assert_int_eq(store_scan(bench->store, &cursor, UINT64_MAX, &all, &bench->error), STORE_OK);
    uint64_t digest = bytes_digest(buffer_bytes(&all.data));
    for (size_t i = 0; i < all.count; i++)
        digest = hashmap_mix(digest ^ all.keys[i]) + all.tags[i];
    records_free(&all);
    return digest;
}

static void pass_on(void *user, const Ipc__Records *changes)
{
    (void)user;
    feed_add(&feed, changes, now_ms);
}

/* Each checkpoint comes twice, as after a restart. */
static void change(enum change_kind kind, uint32_t first, uint32_t count)
{
    bench_change_ues(&active, kind, first, count);
    Ipc__Records changes = records_message(&active.changes);
    Ipc__Mark mark = mark_of(0, RUN, active.event + 1);
    Ipc__Checkpoint checkpoint = IPC__CHECKPOINT__INIT;
    checkpoint.mark = &mark;
    checkpoint.previous = active.event++;
    checkpoint.full = checkpoint.previous == 0;
    checkpoint.changes = &changes;
    ck_assert_int_eq(store_commit_before(active.store,
                                         (Ipc__Checkpoint *[]){&checkpoint, &checkpoint}, 2,
                                         &(struct store_witness){pass_on, NULL}, &active.error),
                     STORE_OK);
    feed_close_commit(&feed, now_ms);
    records_clear(&active.changes);
}

/* False where the feed has nothing to send. */
static bool carry_part(bool lost)
{
    struct bytes packed;
    if (!feed_next(&feed, active.store, now_ms, &packed))
        return false;
    Ipc__PeerMessage *message = ipc__peer_message__unpack(NULL, packed.size, packed.data);
    feed_sent(&feed);
    if (!lost)
        replica_take(&replica, standby.store, message->part);
    ipc__peer_message__free_unpacked(message, NULL);
    return true;
}

static void exchange_greetings(void)
{
    const Ipc__Progress progress = feed_progress(&feed, now_ms);
    replica_commit(&replica, standby.store);
    replica_check(&replica, standby.store, &progress);
    const Ipc__Receipt receipt = replica_receipt(&replica);
    feed_take_receipt(&feed, &receipt);
}

static void carry_all(void)
{
    do
        exchange_greetings();
    while (carry_part(false));
}

START_TEST(a_snapshot_that_is_cut_short_leaves_the_old_copy)
{
    const uint64_t old = digest_of(&standby);
    change(CHANGE_PUT, 0, UES);
    feed_begin(&feed, 1, SMALL_BUFFER);
    for (unsigned i = 0; i < 3; i++) {
        ck_assert(carry_part(false));
        change(CHANGE_DELETE, i, 1);
        ck_assert(carry_part(false));
        exchange_greetings();
    }
    ck_assert_int_eq(feed_progress(&feed, now_ms).state, IPC__COPY_STATE__COPY_STATE_SNAPSHOT);
    replica_drop(&replica, standby.store);
    ck_assert_uint_eq(digest_of(&standby), old);
}

/* Changes, losses and promotions at random points of snapshots and of what follows them. */
START_TEST(the_standby_only_ever_holds_a_state_that_the_active_node_had)
{
    uint64_t seed = 7;
    VEC(uint64_t) states = {0};
    VEC_PUSH(states, digest_of(&standby));
    change(CHANGE_PUT, 0, UES / 3);
    VEC_PUSH(states, digest_of(&active));
    for (uint64_t step = 1; step <= 600; step++) {
        const uint32_t dice = test_random(&seed, 100);
        if (feed.stream == 0)
            feed_begin(&feed, step, SMALL_BUFFER);
        if (dice < 15) {
            change(dice < 9 ? CHANGE_PUT : CHANGE_DELETE, test_random(&seed, UES / 3), 30);
            VEC_PUSH(states, digest_of(&active));
        } else if (dice < 65) {
            carry_part(dice == 15);
        } else if (dice < 97) {
            exchange_greetings();
        } else {
            replica_drop(&replica, standby.store);
            const uint64_t held = digest_of(&standby);
            bool known = false;
            VEC_EACH (state, states)
                known |= *state == held;
            ck_assert_msg(known, "step %ju", (uintmax_t)step);
        }
    }
    ck_assert_uint_ge(replica.snapshots, 3);
    feed_begin(&feed, UINT64_MAX, SMALL_BUFFER);
    carry_all();
    ck_assert_uint_eq(digest_of(&standby), digest_of(&active));
    VEC_FREE(states);
}

START_TEST(a_gap_ends_the_stream_even_where_nothing_follows_it)
{
    feed_begin(&feed, 1, SMALL_BUFFER);
    carry_all();
    change(CHANGE_PUT, 0, 10);
    ck_assert(carry_part(true));
    exchange_greetings();
    ck_assert_uint_eq(feed.stream, 0);
}

START_TEST(a_commit_of_many_parts_arrives_whole_or_not_at_all)
{
    feed_begin(&feed, 1, ROOMY);
    carry_all();
    change(CHANGE_PUT, 0, 1);
    const uint64_t before = digest_of(&active);
    change(CHANGE_PUT, 0, 10 * UES);
    ck_assert(carry_part(false) && carry_part(false));
    exchange_greetings();
    ck_assert_uint_gt(feed.queued, feed.sent);
    replica_drop(&replica, standby.store);
    ck_assert_uint_eq(digest_of(&standby), before);
}

START_TEST(what_waits_for_a_slow_standby_is_bounded_and_shows_as_lag)
{
    feed_begin(&feed, 1, SMALL_BUFFER);
    carry_all();
    now_ms = 1000;
    change(CHANGE_PUT, 0, 10);
    now_ms = 1400;
    ck_assert_uint_eq(feed_progress(&feed, now_ms).lag_ms, 400);
    carry_all();
    ck_assert_uint_eq(feed_progress(&feed, now_ms).lag_ms, 0);
    ck_assert_uint_eq(feed_progress(&feed, now_ms).lag_size, 0);
    for (uint32_t i = 0; i < 100 && feed.stream != 0; i++) {
        ck_assert_uint_lt(feed.size, SMALL_BUFFER + SMALL_BUFFER / 4);
        change(CHANGE_PUT, i, 100);
    }
    ck_assert_uint_eq(feed.overflows, 1);
    ck_assert_uint_eq(feed.size, 0);
}

START_TEST(a_copy_that_does_not_fit_is_reported_and_leaves_the_old_one)
{
    bench_close(&standby);
    bench_open(&standby, UINT64_C(1) << 20);
    const uint64_t old = digest_of(&standby);
    change(CHANGE_PUT, 0, 10 * UES);
    feed_begin(&feed, 1, ROOMY);
    carry_all();
    ck_assert_uint_eq(feed.stream, 0);
    ck_assert_str_eq(replica.error.text,
                     "cannot write the store: it is full; raise recovery.store_size");
    ck_assert_uint_eq(digest_of(&standby), old);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("cluster-stream");
    TCase *tests = test_case(suite, "stream");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_snapshot_that_is_cut_short_leaves_the_old_copy);
    tcase_add_test(tests, the_standby_only_ever_holds_a_state_that_the_active_node_had);
    tcase_add_test(tests, a_gap_ends_the_stream_even_where_nothing_follows_it);
    tcase_add_test(tests, a_commit_of_many_parts_arrives_whole_or_not_at_all);
    tcase_add_test(tests, what_waits_for_a_slow_standby_is_bounded_and_shows_as_lag);
    tcase_add_test(tests, a_copy_that_does_not_fit_is_reported_and_leaves_the_old_one);
    return suite;
}
