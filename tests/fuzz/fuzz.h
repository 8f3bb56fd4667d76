/*
 * Fuzz targets. Each is an ordinary function, run briefly by seeded_test.c and at length by
 * libFuzzer through driver.c. The sanitizers judge, with the invariants that a target requires.
 */
#pragma once

#include "base/memory.h"
#include "base/text.h"
#include "tests/support/test.h"

typedef VEC(struct buffer) fuzz_seeds;

struct fuzz_target {
    const char *name;
    void (*run)(struct bytes input);
    void (*seed)(fuzz_seeds *seeds);
    uint32_t short_runs; /* damaged seeds in the short run */
};

/* NULL past the last. A new target is a row in targets.c. */
const struct fuzz_target *fuzz_target_at(size_t index);

/* Check's own assertions write to a file when they pass, which is too slow here. */
#define REQUIRE(condition)                         \
    do {                                           \
        if (!(condition))                          \
            ck_abort_msg("%s failed", #condition); \
    } while (0)

void seeds_add(fuzz_seeds *seeds, struct bytes seed);
void seeds_free(fuzz_seeds *seeds);

/* The PDUs of "s1ap", "x2ap" or "ranap" in tests/data/vectors.tsv. */
void seeds_add_vectors(fuzz_seeds *seeds, const char *protocol);

/* A file of the checkout. */
void seeds_add_file(fuzz_seeds *seeds, const char *path);

/* An input as a script: these take from its front, and give zeros and nothing once it is empty. */
uint32_t take_below(struct bytes *script, uint32_t bound);
struct bytes take_octets(struct bytes *script);

/* Appends what take_octets() reads. */
void put_octets(struct buffer *script, struct bytes octets);

/* Requires one line of text with no NUL in it, and empties the buffer. */
void require_one_line(struct buffer *text);

void fuzz_container(struct bytes input);
void fuzz_s1ap(struct bytes input);
void fuzz_x2ap(struct bytes input);
void fuzz_iu(struct bytes input);
void fuzz_sctp_packet(struct bytes input);
void fuzz_conf(struct bytes input);
void fuzz_command(struct bytes input);
void fuzz_capture(struct bytes input);
void fuzz_cores(struct bytes input);
void fuzz_records(struct bytes input);
void fuzz_worker(struct bytes input);
void fuzz_services(struct bytes input);

void seed_s1ap(fuzz_seeds *seeds);
void seed_x2ap(fuzz_seeds *seeds);
void seed_iu(fuzz_seeds *seeds);
void seed_sctp_packet(fuzz_seeds *seeds);
void seed_conf(fuzz_seeds *seeds);
void seed_command(fuzz_seeds *seeds);
void seed_capture(fuzz_seeds *seeds);
void seed_cores(fuzz_seeds *seeds);
void seed_records(fuzz_seeds *seeds);
void seed_worker(fuzz_seeds *seeds);
void seed_services(fuzz_seeds *seeds);
