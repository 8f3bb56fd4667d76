#include "tests/store/fixture.h"
#include "tests/support/disk.h"

#include <inttypes.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define MIB (UINT64_C(1) << 20)

static void change(struct bench *bench, enum change_kind kind, uint32_t owner, enum table table,
                   uint64_t key, const char *value)
{
    records_add(&bench->changes, (struct record){.kind = kind,
                                                 .key = key,
                                                 .tag = section_of(owner, table),
                                                 .data = text_bytes(value)});
}

static void describe(void *user, const struct record *record)
{
    buffer_printf(user, "%u/%d/%" PRIx64 "=%.*s ", section_owner(record->tag),
                  section_table(record->tag), record->key, (int)record->data.size,
                  record->data.data);
}

static void expect_records(struct bench *bench, uint32_t first, uint32_t step, uint32_t end,
                           const char *expected)
{
    bench_close(bench);
    struct buffer text = {0};
    Ipc__Mark mark = {0};
    ck_assert_int_eq(
        store_read(bench_dir(bench), first, step, end, &mark, describe, &text, &bench->error),
        STORE_OK);
    ck_assert_str_eq(buffer_text(&text), expected);
    ck_assert_uint_eq(mark.event, bench->event);
    ck_assert_uint_eq(mark.run, bench->event > 0 ? RUN : 0);
    buffer_free(&text);
}

START_TEST(a_store_that_does_not_exist_is_empty_and_reading_does_not_create_it)
{
    struct bench bench;
    bench_new(&bench);
    expect_records(&bench, 0, 1, SOURCE_COUNT, "");
    ck_assert_int_eq(store_inspect(bench_dir(&bench), &bench.error), STORE_OK);
    ck_assert_int_ne(access(bench_dir(&bench), F_OK), 0);
    bench_free(&bench);
}
END_TEST

START_TEST(a_reader_gets_its_owners_by_owner_table_and_key)
{
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, ROOMY);
    change(&bench, CHANGE_PUT, 3, TABLE_UES, 0x100, "c");
    change(&bench, CHANGE_PUT, 3, TABLE_UES, 0xff, "b");
    change(&bench, CHANGE_PUT, 3, TABLE_CELLS, UINT64_MAX, "a");
    change(&bench, CHANGE_PUT, 2, TABLE_UES, 1, "another worker's");
    change(&bench, CHANGE_PUT, 1, TABLE_UES, 0, "");
    change(&bench, CHANGE_PUT, OWNER_MANAGER, TABLE_MMES, 5, "m");
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    expect_records(&bench, 1, 2, SHARD_COUNT, "1/3/0= 3/2/ffffffffffffffff=a 3/3/ff=b 3/3/100=c ");
    expect_records(&bench, OWNER_MANAGER, 1, OWNER_MANAGER + 1, "64/17/5=m ");
    bench_free(&bench);
}
END_TEST

START_TEST(changes_apply_in_order_and_a_clear_takes_every_table_of_one_owner)
{
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, ROOMY);
    change(&bench, CHANGE_PUT, 0, TABLE_CELLS, 1, "cleared");
    change(&bench, CHANGE_PUT, 1, TABLE_UES, 1, "deleted");
    change(&bench, CHANGE_PUT, 1, TABLE_UES, 2, "replaced");
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    change(&bench, CHANGE_PUT, 0, TABLE_UES, 1, "cleared");
    change(&bench, CHANGE_CLEAR, 0, TABLE_WORKER, 0, "");
    change(&bench, CHANGE_PUT, 0, TABLE_UES, 2, "x");
    change(&bench, CHANGE_PUT, 1, TABLE_UES, 2, "y");
    change(&bench, CHANGE_DELETE, 1, TABLE_UES, 1, "");
    change(&bench, CHANGE_DELETE, 1, TABLE_UES, 99, "");
    change(&bench, CHANGE_PUT, 1, TABLE_UES, 3, "z");
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    expect_records(&bench, 0, 1, SHARD_COUNT, "0/3/2=x 1/3/2=y 1/3/3=z ");
    bench_free(&bench);
}
END_TEST

START_TEST(repeats_and_checkpoints_after_a_gap_are_skipped)
{
    static const struct {
        uint64_t run, previous, event;
        bool full;
    } sent[] = {
        {RUN, 0, 3, false}, /* a new run begins with a full one */
        {RUN, 0, 4, true},  {RUN, 4, 6, false}, {RUN, 0, 4, true},      {RUN, 4, 6, false},
        {RUN, 8, 9, false}, {RUN, 6, 8, false}, {RUN + 1, 8, 9, false},
    };
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, ROOMY);
    for (size_t i = 0; i < sizeof sent / sizeof sent[0]; i++) {
        change(&bench, CHANGE_PUT, 0, TABLE_UES, i, "");
        Ipc__Records changes = records_message(&bench.changes);
        Ipc__Checkpoint checkpoint = {.mark =
                                          &(Ipc__Mark){.run = sent[i].run, .event = sent[i].event},
                                      .previous = sent[i].previous,
                                      .full = sent[i].full,
                                      .changes = &changes};
        ck_assert_int_eq(
            store_commit(bench.store, (Ipc__Checkpoint *[]){&checkpoint}, 1, &bench.error),
            STORE_OK);
        records_clear(&bench.changes);
    }
    bench.event = 8;
    expect_records(&bench, 0, 1, SHARD_COUNT, "0/3/1= 0/3/2= 0/3/6= ");
    bench_free(&bench);
}
END_TEST

START_TEST(a_checkpoint_that_fails_leaves_neither_changes_nor_mark)
{
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, ROOMY);
    change(&bench, CHANGE_PUT, 0, TABLE_UES, 1, "good");
    change(&bench, CHANGE_PUT, OWNER_MANAGER + 1, TABLE_UES, 1, "no such owner");
    ck_assert_int_eq(bench_commit(&bench), STORE_FAILED);
    expect_records(&bench, 0, 1, SOURCE_COUNT, "");
    bench_free(&bench);
}
END_TEST

static void churn(struct bench *bench, uint32_t first_round, uint32_t rounds)
{
    for (uint32_t round = first_round; round < first_round + rounds; round++) {
        bench_change_ues(bench, CHANGE_DELETE, round * 200, 200);
        bench_change_ues(bench, CHANGE_PUT, round * 200 + 2000, 200);
        ck_assert_int_eq(bench_commit(bench), STORE_OK);
    }
}

static void die(void *user, const struct record *record)
{
    (void)user;
    (void)record;
    raise(SIGKILL);
}

/* The reader is forked before the store is opened, and reads once `go` is closed. */
static pid_t fork_dying_reader(struct bench *bench, int *go)
{
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    const pid_t reader = fork();
    if (reader == 0) {
        close(ends[1]);
        if (read(ends[0], &(char){0}, 1) == 0)
            store_read(bench_dir(bench), 0, 1, SHARD_COUNT, &(Ipc__Mark){0}, die, NULL,
                       &bench->error);
        _exit(0);
    }
    close(ends[0]);
    *go = ends[1];
    return reader;
}

START_TEST(the_file_stays_flat_under_churn_even_after_a_reader_died_in_its_transaction)
{
    struct bench bench;
    bench_new(&bench);
    int go = -1;
    const pid_t reader = fork_dying_reader(&bench, &go);
    bench_open(&bench, ROOMY);
    churn(&bench, 0, 30);
    const uint64_t settled = store_size(bench.store);

    int status = 0;
    close(go);
    ck_assert_int_eq(waitpid(reader, &status, 0), reader);
    ck_assert(WIFSIGNALED(status));
    churn(&bench, 30, 120);
    ck_assert_uint_le(store_size(bench.store), settled + settled / 4);
    ck_assert_uint_eq(bench_read(&bench, NULL), 2000);
    bench_free(&bench);
}
END_TEST

START_TEST(a_store_at_its_limit_says_so_and_can_still_be_replaced_whole_or_emptied)
{
    struct bench bench;
    bench_new(&bench);
    bench_open(&bench, 4 * MIB);
    uint32_t count = 0;
    for (;; count += 1000) {
        bench_change_ues(&bench, CHANGE_PUT, count, 1000);
        if (bench_commit(&bench) != STORE_OK)
            break;
    }
    ck_assert_uint_ge(count, 10000);
    ck_assert_ptr_nonnull(strstr(bench.error.text, "raise recovery.store_size"));
    bench_change_ues(&bench, CHANGE_PUT, count, 100000);
    ck_assert_int_eq(bench_commit(&bench), STORE_FAILED);

    for (int round = 0; round < 5; round++) {
        for (uint32_t owner = 0; owner < SHARD_COUNT; owner++)
            change(&bench, CHANGE_CLEAR, owner, TABLE_WORKER, 0, "");
        bench_change_ues(&bench, CHANGE_PUT, 0, count);
        ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    }
    bench_change_ues(&bench, CHANGE_DELETE, 0, count);
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    ck_assert_uint_le(store_size(bench.store), 4 * MIB);
    ck_assert_uint_eq(bench_read(&bench, NULL), 0);
    bench_free(&bench);
}
END_TEST

START_TEST(a_full_disk_fails_a_commit_and_the_next_works_once_there_is_room)
{
    struct bench bench;
    bench_new(&bench);
    disk_mount(bench_dir(&bench), 4 * MIB);
    bench_open(&bench, ROOMY);
    bench_change_ues(&bench, CHANGE_PUT, 0, 100);
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);

    disk_fill(bench_dir(&bench));
    bench_change_ues(&bench, CHANGE_PUT, 100, 5000);
    ck_assert_int_eq(bench_commit(&bench), STORE_FAILED);
    ck_assert_uint_eq(bench_read(&bench, NULL), 100);
    ck_assert_int_eq(store_inspect(bench_dir(&bench), &bench.error), STORE_OK);
    bench_open(&bench, ROOMY);
    bench_change_ues(&bench, CHANGE_PUT, 100, 5000);
    ck_assert_int_eq(bench_commit(&bench), STORE_FAILED);

    disk_relieve(bench_dir(&bench));
    bench_change_ues(&bench, CHANGE_PUT, 100, 5000);
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    ck_assert_uint_eq(bench_read(&bench, NULL), 5100);
    bench_free(&bench);
}
END_TEST

START_TEST(a_disk_that_is_full_from_the_start_leaves_no_half_made_store)
{
    struct bench bench;
    bench_new(&bench);
    disk_mount(bench_dir(&bench), MIB);
    disk_fill(bench_dir(&bench));
    ck_assert_int_eq(store_open(bench_dir(&bench), ROOMY, &bench.store, &bench.error),
                     STORE_FAILED);
    ck_assert_str_eq(bench.error.text, "cannot open the store: No space left on device");
    ck_assert_int_eq(store_inspect(bench_dir(&bench), &bench.error), STORE_OK);
    ck_assert_uint_eq(bench_read(&bench, NULL), 0);

    disk_relieve(bench_dir(&bench));
    bench_open(&bench, ROOMY);
    bench_change_ues(&bench, CHANGE_PUT, 0, 10);
    ck_assert_int_eq(bench_commit(&bench), STORE_OK);
    bench_free(&bench);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("store");
    TCase *tests = test_case(suite, "records");
    tcase_add_test(tests, a_store_that_does_not_exist_is_empty_and_reading_does_not_create_it);
    tcase_add_test(tests, a_reader_gets_its_owners_by_owner_table_and_key);
    tcase_add_test(tests, changes_apply_in_order_and_a_clear_takes_every_table_of_one_owner);
    tcase_add_test(tests, repeats_and_checkpoints_after_a_gap_are_skipped);
    tcase_add_test(tests, a_checkpoint_that_fails_leaves_neither_changes_nor_mark);

    tests = test_case(suite, "room");
    tcase_add_test(tests,
                   the_file_stays_flat_under_churn_even_after_a_reader_died_in_its_transaction);
    tcase_add_test(tests, a_store_at_its_limit_says_so_and_can_still_be_replaced_whole_or_emptied);
    const char *obstacle = disk_unavailable();
    if (obstacle == NULL) {
        tcase_add_test(tests, a_full_disk_fails_a_commit_and_the_next_works_once_there_is_room);
        tcase_add_test(tests, a_disk_that_is_full_from_the_start_leaves_no_half_made_store);
    } else {
        test_skipped("a store on a full disk", obstacle);
    }
    add_damage_tests(suite);
    return suite;
}
