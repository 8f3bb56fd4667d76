#include "base/hashmap.h"
#include "base/heap.h"
#include "base/rate.h"
#include "base/steps.h"
#include "tests/support/test.h"

#define KEYS 64
#define VALUES 4

static unsigned values_of(const struct hashmap *map, uint64_t key)
{
    unsigned found = 0;
    size_t cursor = 0;
    for (uint32_t value; (value = hashmap_next(map, key, &cursor)) != HASHMAP_NONE;)
        found ^= 1U << value;
    return found;
}

START_TEST(a_hashmap_agrees_with_a_table_under_random_changes)
{
    uint64_t random = (uint64_t)_i;
    struct hashmap map = {.seed = random};
    unsigned expected[KEYS] = {0};
    for (int step = 0; step < 2000; step++) {
        const uint32_t key = test_random(&random, KEYS);
        const uint32_t value = test_random(&random, VALUES);
        (expected[key] >> value & 1 ? hashmap_remove : hashmap_add)(&map, key, value);
        expected[key] ^= 1U << value;
        for (uint32_t each = 0; each < KEYS; each++)
            if (values_of(&map, each) != expected[each])
                ck_abort_msg("key %u is wrong after step %d", each, step);
    }
    hashmap_free(&map);
}
END_TEST

START_TEST(a_heap_gives_its_values_in_ascending_order)
{
    uint64_t random = 1;
    struct heap heap = {0};
    u64_vec sorted = {0};
    for (int i = 0; i < 500; i++) {
        const uint64_t value = test_random(&random, 100);
        heap_push(&heap, value);
        VEC_PUSH(sorted, value);
    }
    u64_vec_sort(&sorted);
    VEC_EACH (value, sorted)
        ck_assert_uint_eq(heap_pop(&heap), *value);
    VEC_FREE(heap.values);
    VEC_FREE(sorted);
}
END_TEST

START_TEST(a_rate_allows_its_burst_and_then_its_pace)
{
    struct rate rate = {0};
    uint32_t allowed = 0;
    for (uint64_t now_ms = 5000; now_ms <= 6000; now_ms++) {
        for (; rate_allows(&rate, 200, 100, now_ms); allowed++)
            rate_count(&rate, 200, now_ms);
        if (now_ms == 5000)
            ck_assert_uint_eq(allowed, 20);
    }
    ck_assert_uint_eq(allowed, 220);
}
END_TEST

static const struct steps_settings settings = {.count = 4, .ignore_ms = 100, .increase_ms = 1000};

START_TEST(signals_cut_steps_up_to_the_last_and_are_ignored_in_between)
{
    struct steps steps = {0};
    ck_assert(steps_signal(&steps, &settings, 1, 0));
    ck_assert(!steps_signal(&steps, &settings, 1, 99));
    ck_assert_uint_eq(steps.cut, 1);
    ck_assert(steps_signal(&steps, &settings, 2, 100));
    ck_assert_uint_eq(steps.cut, 3);
    ck_assert(steps_signal(&steps, &settings, 16, 200));
    ck_assert_uint_eq(steps.cut, 4);
}
END_TEST

START_TEST(each_expiry_of_the_increase_timer_gives_one_step_back)
{
    struct steps steps = {0};
    steps_signal(&steps, &settings, 2, 0);
    steps_signal(&steps, &settings, 1, 500);
    ck_assert_uint_eq(steps_advance(&steps, &settings, 1499), 3);
    ck_assert_uint_eq(steps_advance(&steps, &settings, 1500), 2);
    ck_assert_uint_eq(steps_advance(&steps, &settings, 2500), 1);
    ck_assert_uint_eq(steps_advance(&steps, &settings, 9000), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("containers");
    TCase *all = test_case(suite, "all");
    tcase_add_loop_test(all, a_hashmap_agrees_with_a_table_under_random_changes, 0, 4);
    tcase_add_test(all, a_heap_gives_its_values_in_ascending_order);
    tcase_add_test(all, a_rate_allows_its_burst_and_then_its_pace);
    tcase_add_test(all, signals_cut_steps_up_to_the_last_and_are_ignored_in_between);
    tcase_add_test(all, each_expiry_of_the_increase_timer_gives_one_step_back);
    return suite;
}
