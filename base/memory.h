/*
 * Allocation that cannot fail, and a growable array. Every table has a limit, so running out of
 * memory means a machine too small: the process ends and recovery takes over.
 */
#pragma once

#include <stddef.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN_OF(a, b) ((a) < (b) ? (a) : (b))
#define MAX_OF(a, b) ((a) > (b) ? (a) : (b))

/* Returns zeroed memory. */
void *memory_new(size_t count, size_t size) __attribute__((returns_nonnull));
void *memory_resize(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
void *memory_copy(const void *source, size_t size) __attribute__((returns_nonnull));
char *memory_string(const char *text) __attribute__((returns_nonnull));

/* Returns `items`, moved if need be, with room for `wanted` elements. */
void *memory_reserve(void *items, size_t *capacity, size_t wanted, size_t size)
    __attribute__((returns_nonnull));

/* A zeroed VEC is empty. The macros evaluate `vec` more than once. */
#define VEC(type)        \
    struct {             \
        type *items;     \
        size_t count;    \
        size_t capacity; \
    }

#define VEC_RESERVE(vec, wanted) \
    ((vec).items =               \
         memory_reserve((vec).items, &(vec).capacity, (wanted), sizeof(__typeof__(*(vec).items))))

/* Variadic, so that the value may be a compound literal. */
#define VEC_PUSH(vec, ...) \
    (VEC_RESERVE(vec, (vec).count + 1), (vec).items[(vec).count] = (__VA_ARGS__), (vec).count++)

/* Moves the last element into the gap. */
#define VEC_SWAP_OUT(vec, index) ((vec).items[index] = (vec).items[(vec).count - 1], (vec).count--)

#define VEC_FREE(vec) (free((vec).items), (vec).items = NULL, (vec).count = (vec).capacity = 0)

/* `name` points to each element in turn. The array must not grow meanwhile. */
#define VEC_EACH(name, vec)                              \
    for (__typeof__(*(vec).items) *(name) = (vec).items; \
         (name) != NULL && (name) < (vec).items + (vec).count; (name)++)
