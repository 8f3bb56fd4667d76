/* Apart from main.c, so that a program with a main() of its own can use it. */
#include "tests/support/test.h"

#include "base/hashmap.h"

#include <stdio.h>

static int skipped;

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

int test_skipped_count(void)
{
    return skipped;
}
