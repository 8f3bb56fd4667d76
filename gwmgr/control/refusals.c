#include "gwmgr/control/refusals.h"

#include "base/clock.h"
#include "base/text.h"

#include <string.h>

bool error_is_refusal(const struct error_entry *entry)
{
    return entry->reason == DROP_SETUP_REFUSED || entry->reason == DROP_NOT_ADMITTED ||
           entry->reason == DROP_SETUP_TIMEOUT;
}

/* An id has no colon; an address has one before its port, which changes with each attempt. */
static uint64_t key_of(const struct error_entry *entry)
{
    struct bytes peer = text_bytes(entry->peer.text);
    const char *port = strrchr(entry->peer.text, ':');
    if (port != NULL)
        peer.size = (size_t)(port - entry->peer.text);
    return bytes_digest(peer);
}

static uint32_t make_room(struct refusals *refusals)
{
    if (refusals->all.count == 0)
        refusals->index.seed = clock_monotonic_ns();
    if (refusals->all.count < REFUSALS_KEPT) {
        VEC_RESERVE(refusals->all, refusals->all.count + 1);
        return (uint32_t)refusals->all.count++;
    }
    const uint32_t slot = (uint32_t)(refusals->oldest++ % REFUSALS_KEPT);
    hashmap_remove(&refusals->index, refusals->all.items[slot].key, slot);
    return slot;
}

void refusals_update(struct refusals *refusals, const struct errors *errors)
{
    const uint64_t first = errors->count - MIN_OF(errors->count, ERRORS_KEPT);
    for (uint64_t number = MAX_OF(refusals->copied, first); number < errors->count; number++) {
        const struct error_entry *entry = &errors->entries[number % ERRORS_KEPT];
        if (!error_is_refusal(entry))
            continue;
        const uint64_t key = key_of(entry);
        uint32_t slot = hashmap_get(&refusals->index, key);
        if (slot == HASHMAP_NONE) {
            slot = make_room(refusals);
            hashmap_add(&refusals->index, key, slot);
        }
        refusals->all.items[slot] = (struct refusal){key, *entry};
    }
    refusals->copied = errors->count;
}

void refusals_clear(struct refusals *refusals)
{
    VEC_FREE(refusals->all);
    hashmap_free(&refusals->index);
    refusals->oldest = refusals->copied = 0;
}
