#include "base/heap.h"

void heap_push(struct heap *heap, uint64_t value)
{
    size_t at = VEC_PUSH(heap->values, value);
    uint64_t *items = heap->values.items;
    for (; at > 0 && items[(at - 1) / 2] > value; at = (at - 1) / 2)
        items[at] = items[(at - 1) / 2];
    items[at] = value;
}

uint64_t heap_pop(struct heap *heap)
{
    uint64_t *items = heap->values.items;
    const uint64_t smallest = items[0];
    const size_t count = --heap->values.count;
    const uint64_t last = items[count];
    size_t at = 0;
    for (size_t child = 1; child < count; child = 2 * at + 1) {
        if (child + 1 < count && items[child + 1] < items[child])
            child++;
        if (items[child] >= last)
            break;
        items[at] = items[child];
        at = child;
    }
    items[at] = last;
    return smallest;
}

int u64_compare(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a;
    const uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

void u64_vec_sort(u64_vec *values)
{
    if (values->count > 1)
        qsort(values->items, values->count, sizeof *values->items, u64_compare);
}
