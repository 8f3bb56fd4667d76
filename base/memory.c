#include "base/memory.h"

#include <stdio.h>
#include <string.h>

static void *checked(void *memory)
{
    if (memory == NULL) {
        fputs("henbgw: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *memory_new(size_t count, size_t size)
{
    return checked(calloc(MAX_OF(count, 1), MAX_OF(size, 1)));
}

void *memory_resize(void *old, size_t count, size_t size)
{
    return checked(reallocarray(old, MAX_OF(count, 1), MAX_OF(size, 1)));
}

void *memory_copy(const void *source, size_t size)
{
    void *copy = memory_resize(NULL, size, 1);
    return size > 0 ? memcpy(copy, source, size) : copy;
}

char *memory_string(const char *text)
{
    return memory_copy(text, strlen(text) + 1);
}

void *memory_reserve(void *items, size_t *capacity, size_t wanted, size_t size)
{
    if (items != NULL && wanted <= *capacity)
        return items;
    *capacity = MAX_OF(wanted, *capacity + *capacity / 2 + 2);
    return memory_resize(items, *capacity, size);
}
