/* A priority queue of numbers, smallest first, and the sort that gives the same order. */
#pragma once

#include "base/memory.h"

#include <stdint.h>

typedef VEC(uint64_t) u64_vec;

/* A zeroed heap is empty. The smallest value is `values.items[0]`. */
struct heap {
    u64_vec values;
};

void heap_push(struct heap *heap, uint64_t value);

/* The heap must not be empty. */
uint64_t heap_pop(struct heap *heap);

/* For qsort() and bsearch(). */
int u64_compare(const void *a, const void *b);
void u64_vec_sort(u64_vec *values);
