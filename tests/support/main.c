#include "base/hashmap.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>

static int skipped;

TCase *test_case(Suite *suite, const char *name)
{
    TCase *added = tcase_create(name);
    tcase_set_timeout(added, 180);
    suite_add_tcase(suite, added);
    return added;
}

void test_skipped(const char *name, const char *why)
{
    printf("SKIPPED %s: %s\n", name, why);
    skipped++;
}

const char *test_source_root(void)
{
    return SOURCE_ROOT;
}

const char *test_build_root(void)
{
    return BUILD_ROOT;
}

uint32_t test_random(uint64_t *state, uint32_t bound)
{
    *state += 0x9e3779b97f4a7c15;
    return (uint32_t)(hashmap_mix(*state) % bound);
}

int main(void)
{
    SRunner *runner = srunner_create(test_suite());
    fflush(stdout);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    printf("RESULT passed=%d failed=%d skipped=%d\n", srunner_ntests_run(runner) - failed, failed,
           skipped);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
