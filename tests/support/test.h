/* What every test program shares. */
#pragma once

#include <check.h>
#include <stdint.h>

/* Each test program defines this; main() runs it. */
Suite *test_suite(void);

/* Adds a case with a time limit that only a hang reaches. */
TCase *test_case(Suite *suite, const char *name);

/* Call from test_suite() in place of adding a test that cannot run here. */
void test_skipped(const char *name, const char *why);
int test_skipped_count(void);

/* The checkout and the build folder, as absolute paths. */
const char *test_source_root(void);
const char *test_build_root(void);

/* A seeded generator. Returns a number below `bound`. */
uint32_t test_random(uint64_t *state, uint32_t bound);
