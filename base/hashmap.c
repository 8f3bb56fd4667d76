#include "base/hashmap.h"

#include "base/memory.h"

#include <sys/mman.h>

#define HUGE_PAGE_SIZE ((size_t)2 * 1024 * 1024)

struct __attribute__((packed, aligned(4))) hashmap_slot {
    uint64_t key;
    uint32_t value_plus_one; /* 0 marks a free slot, so that fresh pages need no writing */
};

uint64_t hashmap_mix(uint64_t value)
{
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

static size_t home_of(const struct hashmap *map, uint64_t key)
{
    return hashmap_mix(key ^ map->seed) & (map->capacity - 1);
}

static void place(struct hashmap *map, struct hashmap_slot slot)
{
    size_t at = home_of(map, slot.key);
    while (map->slots[at].value_plus_one != 0)
        at = (at + 1) & (map->capacity - 1);
    map->slots[at] = slot;
}

/* A large table is touched all over, so small pages save nothing and miss the TLB every time. */
static struct hashmap_slot *new_slots(size_t count)
{
    struct hashmap_slot *slots = memory_new(count, sizeof *slots);
    const size_t size = count * sizeof *slots;
    const size_t lead = -(uintptr_t)slots % HUGE_PAGE_SIZE;
    if (size >= lead + HUGE_PAGE_SIZE)
        madvise((char *)slots + lead, (size - lead) / HUGE_PAGE_SIZE * HUGE_PAGE_SIZE,
                MADV_HUGEPAGE);
    return slots;
}

void hashmap_reserve(struct hashmap *map, size_t count)
{
    if (count <= map->capacity / 4 * 3)
        return;
    const struct hashmap old = *map;
    map->capacity = MAX_OF(old.capacity, 16);
    while (count > map->capacity / 4 * 3)
        map->capacity *= 2;
    map->slots = new_slots(map->capacity);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].value_plus_one != 0)
            place(map, old.slots[i]);
    free(old.slots);
}

void hashmap_add(struct hashmap *map, uint64_t key, uint32_t value)
{
    hashmap_reserve(map, ++map->count);
    place(map, (struct hashmap_slot){key, value + 1});
}

uint32_t hashmap_next(const struct hashmap *map, uint64_t key, size_t *cursor)
{
    if (map->count == 0)
        return HASHMAP_NONE;
    const size_t home = home_of(map, key);
    for (;;) {
        const struct hashmap_slot *slot = &map->slots[(home + (*cursor)++) & (map->capacity - 1)];
        if (slot->value_plus_one == 0 || slot->key == key)
            return slot->value_plus_one - 1;
    }
}

uint32_t hashmap_get(const struct hashmap *map, uint64_t key)
{
    size_t cursor = 0;
    return hashmap_next(map, key, &cursor);
}

/* Pulls later entries back over the gap, so that no tombstones pile up under churn. */
static void close_gap(struct hashmap *map, size_t gap)
{
    const size_t mask = map->capacity - 1;
    for (size_t at = (gap + 1) & mask; map->slots[at].value_plus_one != 0; at = (at + 1) & mask) {
        if (((at - home_of(map, map->slots[at].key)) & mask) >= ((at - gap) & mask)) {
            map->slots[gap] = map->slots[at];
            gap = at;
        }
    }
    map->slots[gap].value_plus_one = 0;
}

void hashmap_remove(struct hashmap *map, uint64_t key, uint32_t value)
{
    size_t cursor = 0;
    for (uint32_t found; (found = hashmap_next(map, key, &cursor)) != HASHMAP_NONE;) {
        if (found == value) {
            close_gap(map, (home_of(map, key) + cursor - 1) & (map->capacity - 1));
            map->count--;
            return;
        }
    }
}

void hashmap_free(struct hashmap *map)
{
    free(map->slots);
    *map = (struct hashmap){.seed = map->seed};
}
