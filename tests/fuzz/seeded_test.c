/* A short, seeded run of every fuzz target. */
#include "tests/fuzz/fuzz.h"
#include "tests/x2/fake.h"

/* In memory of its exact size, so that the sanitizer sees a read past the end. */
static void run(const struct fuzz_target *target, struct bytes input)
{
    uint8_t *exact = memory_copy(input.data, input.size);
    target->run((struct bytes){exact, input.size});
    free(exact);
}

START_TEST(damaged_seeds_harm_no_target)
{
    const struct fuzz_target *target = fuzz_target_at((size_t)_i);
    fuzz_seeds seeds = {0};
    struct buffer damaged = {0};
    uint64_t state = 1;
    target->seed(&seeds);
    ck_assert_uint_gt(seeds.count, 0);
    for (size_t i = 0; i < target->short_runs; i++) {
        damaged.size = 0;
        fake_damage(buffer_bytes(&seeds.items[i % seeds.count]), &state, &damaged);
        run(target, buffer_bytes(&damaged));
    }
    buffer_free(&damaged);
    seeds_free(&seeds);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("fuzz");
    for (int i = 0; fuzz_target_at((size_t)i) != NULL; i++)
        tcase_add_loop_test(test_case(suite, fuzz_target_at((size_t)i)->name),
                            damaged_seeds_harm_no_target, i, i + 1);
    return suite;
}
