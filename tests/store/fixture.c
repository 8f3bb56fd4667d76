#include "tests/store/fixture.h"

#include "base/hashmap.h"
#include "ipc/tether.h"
#include "store/layout.h"

#include <fcntl.h>
#include <unistd.h>

void bench_new(struct bench *bench)
{
    *bench = (struct bench){.place = gateway_new()};
    buffer_printf(&bench->state_dir, "%s/state", gateway_folder(bench->place));
}

const char *bench_dir(struct bench *bench)
{
    return buffer_text(&bench->state_dir);
}

void bench_open(struct bench *bench, uint64_t max_size)
{
    const enum store_result result =
        store_open(bench_dir(bench), max_size, &bench->store, &bench->error);
    ck_assert_msg(result == STORE_OK, "%s", bench->error.text);
    bench->event = store_mark(bench->store, 0)->event;
}

void bench_close(struct bench *bench)
{
    store_close(bench->store);
    bench->store = NULL;
}

void bench_free(struct bench *bench)
{
    bench_close(bench);
    records_free(&bench->changes);
    buffer_free(&bench->state_dir);
    gateway_free(bench->place);
}

void bench_change_ues(struct bench *bench, enum change_kind kind, uint32_t first, uint32_t count)
{
    for (uint32_t ue = first; ue < first + count; ue++) {
        const uint64_t value[4] = {ue, hashmap_mix(ue), bench->event, 0};
        records_add(&bench->changes, (struct record){.kind = kind,
                                                     .key = ue,
                                                     .tag = section_of(ue % 8, TABLE_UES),
                                                     .data = {(const void *)value, sizeof value}});
    }
}

enum store_result bench_commit(struct bench *bench)
{
    Ipc__Records changes = records_message(&bench->changes);
    Ipc__Checkpoint checkpoint = {.mark = &(Ipc__Mark){.run = RUN, .event = bench->event + 1},
                                  .previous = bench->event,
                                  .full = bench->event == 0,
                                  .changes = &changes};
    const enum store_result result =
        store_commit(bench->store, (Ipc__Checkpoint *[]){&checkpoint}, 1, &bench->error);
    bench->event += result == STORE_OK;
    ck_assert_uint_eq(store_mark(bench->store, 0)->event, bench->event);
    records_clear(&bench->changes);
    return result;
}

struct tally {
    size_t count;
    uint64_t digest;
};

static void add_to_tally(void *user, const struct record *change)
{
    struct tally *tally = user;
    tally->count++;
    tally->digest =
        hashmap_mix(tally->digest + change->key) ^ change->tag ^ bytes_digest(change->data);
}

size_t bench_read(struct bench *bench, uint64_t *digest)
{
    bench_close(bench);
    struct tally tally = {0};
    const enum store_result result = store_read(
        bench_dir(bench), 0, 1, SOURCE_COUNT, &(Ipc__Mark){0}, add_to_tally, &tally, &bench->error);
    ck_assert_msg(result == STORE_OK, "%s", bench->error.text);
    if (digest != NULL)
        *digest = tally.digest;
    return tally.count;
}

static int open_file(struct bench *bench, int flags)
{
    const int file = open(layout_path(bench_dir(bench), "store/data.mdb").text, flags, 0600);
    ck_assert_int_ge(file, 0);
    return file;
}

void bench_load_file(struct bench *bench, struct buffer *content)
{
    const int file = open_file(bench, O_RDONLY);
    content->size = 0;
    ck_assert(tether_read_file(file, content));
    close(file);
}

void bench_save_file(struct bench *bench, struct bytes content)
{
    const int file = open_file(bench, O_WRONLY | O_CREAT | O_TRUNC);
    ck_assert_int_eq(write(file, content.data, content.size), (ssize_t)content.size);
    close(file);
}
