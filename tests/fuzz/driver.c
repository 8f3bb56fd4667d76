/*
 * The targets under libFuzzer. FUZZ_TARGET names one, and its seeds are first written to the folder
 * FUZZ_SEEDS if that is set. Without a target, it lists them.
 */
#include "tests/fuzz/fuzz.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier,cert-dcl*): not ours. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const struct fuzz_target *target;

/* These two stand in for Check's, whose assertions work only under its runner. */
void _mark_point(const char *file, int line)
{
    (void)file, (void)line;
}

__attribute__((format(printf, 4, 5))) void _ck_assert_failed(const char *file, int line,
                                                             const char *expr, const char *msg, ...)
{
    va_list arguments;
    va_start(arguments, msg);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, msg != NULL ? msg : expr, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}

static void write_seeds(const char *folder)
{
    fuzz_seeds seeds = {0};
    target->seed(&seeds);
    for (size_t i = 0; i < seeds.count; i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/seed-%zu", folder, i);
        FILE *file = fopen(path, "we");
        REQUIRE(file != NULL);
        fwrite(seeds.items[i].data, 1, seeds.items[i].size, file);
        REQUIRE(fclose(file) == 0);
    }
    seeds_free(&seeds);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) /* NOLINT(readability-non-const-parameter) */
{
    (void)argc, (void)argv;
    const char *name = getenv("FUZZ_TARGET");
    const char *folder = getenv("FUZZ_SEEDS");
    for (size_t i = 0; (target = fuzz_target_at(i)) != NULL; i++) {
        if (name == NULL)
            puts(target->name);
        else if (strcmp(name, target->name) == 0)
            break;
    }
    if (target == NULL)
        exit(name == NULL ? EXIT_SUCCESS : EXIT_FAILURE);
    if (folder != NULL)
        write_seeds(folder);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    target->run((struct bytes){data, size});
    return 0;
}
/* NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier,cert-dcl*) */
