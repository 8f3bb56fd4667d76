/*
 * A map from 64-bit keys to 32-bit values, at 12 octets a slot: a UE is in three of them, which
 * rules out the usual libraries. A key may be added more than once, with different values.
 * There is no walk over all entries, so that the layout can never show in behaviour.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HASHMAP_NONE UINT32_MAX

struct hashmap_slot;

/* A zeroed map is empty. Where peers choose the keys, set a secret `seed` before the first add. */
struct hashmap {
    struct hashmap_slot *slots;
    size_t capacity;
    size_t count;
    uint64_t seed;
};

/* Spreads every bit of `value` over the result. The same in every version. */
uint64_t hashmap_mix(uint64_t value);

/* `value` is anything but HASHMAP_NONE. */
void hashmap_add(struct hashmap *map, uint64_t key, uint32_t value);
void hashmap_remove(struct hashmap *map, uint64_t key, uint32_t value);

/* Returns a value of the key, or HASHMAP_NONE. */
uint32_t hashmap_get(const struct hashmap *map, uint64_t key);

/* Returns each value of the key in no set order, then HASHMAP_NONE. Start `cursor` at 0. */
uint32_t hashmap_next(const struct hashmap *map, uint64_t key, size_t *cursor);

/* Makes room for `count` entries at once. */
void hashmap_reserve(struct hashmap *map, size_t count);

/* Leaves the map empty, with its seed. */
void hashmap_free(struct hashmap *map);
