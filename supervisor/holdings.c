/* Copies of the manager's SCTP descriptors, which keep its associations up while it is dead. */
#include "supervisor/supervisor.h"

#include <unistd.h>

void holdings_release(struct holdings *holdings, const Ipc__Holding *holding)
{
    size_t cursor = 0;
    uint32_t position = 0;
    do
        position = hashmap_next(&holdings->index, holding->id, &cursor);
    while (position != HASHMAP_NONE && holdings->all.items[position].service != holding->service);
    if (position == HASHMAP_NONE)
        return;

    close(holdings->all.items[position].descriptor);
    hashmap_remove(&holdings->index, holding->id, position);
    VEC_SWAP_OUT(holdings->all, position);
    if (position < holdings->all.count) {
        const uint64_t moved = holdings->all.items[position].id;
        hashmap_remove(&holdings->index, moved, (uint32_t)holdings->all.count);
        hashmap_add(&holdings->index, moved, position);
    }
}

void holdings_add(struct holdings *holdings, const Ipc__Holding *holding, int descriptor)
{
    holdings_release(holdings, holding);
    Ipc__Holding copy = IPC__HOLDING__INIT;
    copy.service = holding->service;
    copy.id = holding->id;
    copy.tag = holding->tag;
    copy.descriptor = descriptor;
    hashmap_add(&holdings->index, copy.id, (uint32_t)holdings->all.count);
    VEC_PUSH(holdings->all, copy);
}

void holdings_release_all(struct holdings *holdings)
{
    VEC_EACH (holding, holdings->all)
        close(holding->descriptor);
    VEC_FREE(holdings->all);
    hashmap_free(&holdings->index);
}

void holdings_hand_on(struct holdings *holdings, struct ward *manager)
{
    while (holdings->handing && manager->tether.socket >= 0 &&
           !tether_is_backed_up(&manager->tether)) {
        if (holdings->handed >= holdings->all.count) {
            holdings->handing = false;
            ward_order(manager, IPC__ORDER__ORDER_BEGIN);
            return;
        }
        Ipc__ToChild message = IPC__TO_CHILD__INIT;
        message.inherited = &holdings->all.items[holdings->handed++];
        tether_send(&manager->tether, &message.base, message.inherited->descriptor);
    }
}
