/* What the store's tests share. */
#pragma once

#include "store/store.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#define RUN 7
#define ROOMY (UINT64_C(1) << 30)

/* A folder, a writer and one source's stream of checkpoints. */
struct bench {
    struct gateway *place;
    struct buffer state_dir;
    struct store *store;
    struct records changes; /* for the next checkpoint */
    uint64_t event;
    struct error error;
};

void bench_new(struct bench *bench);
void bench_open(struct bench *bench, uint64_t max_size);
void bench_close(struct bench *bench);
void bench_free(struct bench *bench);

const char *bench_dir(struct bench *bench);

/* Adds changes of the UEs `first` up to `first + count`, which are spread over the shards. */
void bench_change_ues(struct bench *bench, enum change_kind kind, uint32_t first, uint32_t count);

/* Commits the changes as the next checkpoint of source 0. */
enum store_result bench_commit(struct bench *bench);

/* Reads every record, with the writer closed. Returns their number, and a digest of them. */
size_t bench_read(struct bench *bench, uint64_t *digest);

/* The store's data file. */
void bench_load_file(struct bench *bench, struct buffer *content);
void bench_save_file(struct bench *bench, struct bytes content);

void add_damage_tests(Suite *suite);
