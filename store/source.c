#include "store/source.h"

#include "store/store.h"

static bool read_store(void *context, uint32_t first, uint32_t step, uint32_t end, Ipc__Mark *mark,
                       void (*visit)(void *user, const struct record *change), void *user,
                       struct error *error)
{
    struct child *child = context;
    child_announce(child, IPC__ACTIVITY__ACTIVITY_IN_STORE);
    const enum store_result result =
        store_read(child->state_dir, first, step, end, mark, visit, user, error);
    /* What follows a load, such as applying held checkpoints, may be slow too. */
    child_announce(child, IPC__ACTIVITY__ACTIVITY_WAITING);
    if (result == STORE_DAMAGED) {
        Ipc__FromChild message = IPC__FROM_CHILD__INIT;
        message.store_damaged = true;
        child_tell(child, &message, -1);
    }
    return result == STORE_OK;
}

struct change_source store_source(struct child *child)
{
    return (struct change_source){read_store, child};
}
