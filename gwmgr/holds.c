/*
 * What lets an association outlive the manager, or end cleanly after it: a descriptor with the
 * supervisor on the kernel stack, and an abort ticket in the store on every stack.
 */
#include "gwmgr/private.h"

#include <unistd.h>

/* In place of a service, for every service's listeners. The supervisor keeps this number. */
#define LISTENERS 255U
/* Paced, so that a burst of ABORTs overflows no buffer on its way. */
#define TICKETS_A_TICK 200

static void tell_supervisor(struct shell *shell, uint32_t service, uint64_t id, uint64_t tag,
                            int descriptor)
{
    if (assoc_stack_kind(shell->stack) != ASSOC_STACK_KERNEL)
        return;
    Ipc__Holding holding = IPC__HOLDING__INIT;
    holding.service = service;
    holding.id = id;
    holding.tag = tag;
    Ipc__FromChild message = IPC__FROM_CHILD__INIT;
    *(descriptor >= 0 ? &message.hold : &message.release) = &holding;
    orders_tell(shell, &message, descriptor);
}

static void let_go(struct shell *shell, uint32_t service, uint64_t id)
{
    tell_supervisor(shell, service, id, 0, -1);
}

void holds_add_legacy(struct shell *shell, const Ipc__Holding *holding, int descriptor)
{
    struct holds *holds = &shell->own->holds;
    VEC_PUSH(holds->legacies, (struct legacy){.inherited = {holding->id, holding->tag, descriptor},
                                              .service = holding->service,
                                              .taken = descriptor < 0});
    holds->sorted = false;
}

static int compare_legacies(const void *a, const void *b)
{
    const uint64_t first = ((const struct legacy *)a)->inherited.id;
    const uint64_t second = ((const struct legacy *)b)->inherited.id;
    return (first > second) - (first < second);
}

static void sort_legacies(struct holds *holds)
{
    if (!holds->sorted && holds->legacies.count > 0)
        qsort(holds->legacies.items, holds->legacies.count, sizeof(struct legacy),
              compare_legacies);
    holds->sorted = true;
}

static struct legacy *find_legacy(struct holds *holds, uint64_t id)
{
    if (holds->legacies.count == 0)
        return NULL;
    sort_legacies(holds);
    return bsearch(&(struct legacy){.inherited.id = id}, holds->legacies.items,
                   holds->legacies.count, sizeof(struct legacy), compare_legacies);
}

bool shell_inherit(struct shell *shell, enum service_id service, struct inherited *inherited)
{
    struct holds *holds = &shell->own->holds;
    sort_legacies(holds);
    while (holds->cursors[service] < holds->legacies.count) {
        struct legacy *legacy = &holds->legacies.items[holds->cursors[service]++];
        if (legacy->service == service && !legacy->taken) {
            legacy->taken = true;
            *inherited = legacy->inherited;
            return true;
        }
    }
    return false;
}

void shell_hold(struct shell *shell, struct shell_hold *hold, struct assoc *assoc,
                enum service_id service, uint64_t id, uint64_t tag)
{
    struct holds *holds = &shell->own->holds;
    shell_release(shell, hold);
    *hold = (struct shell_hold){.assoc = assoc, .service = service, .id = id};
    list_append(&holds->all, &hold->node);
    struct legacy *legacy = find_legacy(holds, id);
    if (legacy != NULL)
        legacy->kept = true;
    if (legacy == NULL || legacy->inherited.tag != tag)
        tell_supervisor(shell, service, id, tag, assoc_descriptor(assoc));

    struct bytes known;
    struct buffer ticket = {0};
    if (!gwmgr_kept(shell->core, TABLE_TICKETS, id, &known) && assoc_ticket(assoc, &ticket))
        gwmgr_keep(shell->core, TABLE_TICKETS, id, buffer_bytes(&ticket));
    buffer_free(&ticket);
    if (shell->own->stop_phase >= STOP_SHUTTING_DOWN)
        assoc_shutdown(assoc);
}

void shell_release(struct shell *shell, struct shell_hold *hold)
{
    if (!list_is_linked(&hold->node))
        return;
    list_remove(&hold->node);
    let_go(shell, hold->service, hold->id);
    VEC_PUSH(shell->own->holds.released, hold->id);
}

void holds_forget_released(struct shell *shell)
{
    struct holds *holds = &shell->own->holds;
    VEC_EACH (id, holds->released)
        gwmgr_forget(shell->core, TABLE_TICKETS, *id);
    holds->released.count = 0;
}

void holds_shut_down_all(struct shell *shell)
{
    struct holds *holds = &shell->own->holds;
    /* A peer that is shut down connects again at once. */
    while (holds->listeners.count > 0)
        shell_unlisten(shell, holds->listeners.items[0].listener);
    struct list *all = &holds->all;
    for (struct list *node = list_next(all, all); node != NULL; node = list_next(all, node))
        assoc_shutdown(LIST_OWNER(node, struct shell_hold, node)->assoc);
}

static uint64_t listener_id(const struct net_endpoint *local)
{
    uint64_t id = hashmap_mix(local->port);
    for (size_t i = 0; i < local->address_count; i++)
        id =
            hashmap_mix(id ^ bytes_digest(text_bytes(net_address_text(&local->addresses[i]).text)));
    return id;
}

struct assoc_listener *shell_listen(struct shell *shell, const struct net_endpoint *local,
                                    const struct assoc_service *service, void *listener_user,
                                    struct error *error)
{
    struct holds *holds = &shell->own->holds;
    const uint64_t id = listener_id(local);
    struct legacy *legacy = find_legacy(holds, id);
    struct assoc_listener *listener = NULL;
    if (legacy != NULL && !legacy->taken) {
        legacy->taken = legacy->kept = true;
        listener = assoc_listener_adopt(shell->stack, legacy->inherited.descriptor, service,
                                        listener_user, error);
        if (listener == NULL)
            let_go(shell, LISTENERS, id);
    } else {
        listener = assoc_listen(shell->stack, local, service, listener_user, error);
        if (listener != NULL)
            tell_supervisor(shell, LISTENERS, id, 0, assoc_listener_descriptor(listener));
    }
    if (listener != NULL)
        VEC_PUSH(holds->listeners, (struct listening){listener, id});
    return listener;
}

void shell_unlisten(struct shell *shell, struct assoc_listener *listener)
{
    struct holds *holds = &shell->own->holds;
    for (size_t i = 0; i < holds->listeners.count; i++) {
        if (holds->listeners.items[i].listener != listener)
            continue;
        assoc_listener_close(listener);
        let_go(shell, LISTENERS, holds->listeners.items[i].id);
        VEC_SWAP_OUT(holds->listeners, i);
        return;
    }
}

static void note_if_stale(void *user, uint64_t id, struct bytes ticket)
{
    (void)ticket;
    struct holds *holds = user;
    const struct legacy *legacy = find_legacy(holds, id);
    if (legacy == NULL || !legacy->kept)
        VEC_PUSH(holds->stale_tickets, id);
}

static void abandon(struct shell *shell, const struct legacy *legacy)
{
    /* With this, the close of the last copy aborts. */
    const struct linger abortive = {.l_onoff = 1};
    if (!legacy->taken) {
        setsockopt(legacy->inherited.descriptor, SOL_SOCKET, SO_LINGER, &abortive, sizeof abortive);
        close(legacy->inherited.descriptor);
    }
    let_go(shell, legacy->service, legacy->inherited.id);
}

void holds_settle(struct shell *shell)
{
    struct holds *holds = &shell->own->holds;
    size_t adopted = 0;
    VEC_EACH (legacy, holds->legacies) {
        if (!legacy->kept)
            abandon(shell, legacy);
        adopted += legacy->kept && legacy->service != LISTENERS;
    }
    gwmgr_each_kept(shell->core, TABLE_TICKETS, note_if_stale, holds);
    VEC_FREE(holds->legacies);
    if (adopted > 0 || holds->stale_tickets.count > 0)
        log_printf(&shell->log, LOG_LEVEL_INFO,
                   "of the last manager's associations, %zu are adopted and %zu aborted", adopted,
                   holds->stale_tickets.count);
    holds_tick(shell);
}

void holds_tick(struct shell *shell)
{
    struct holds *holds = &shell->own->holds;
    for (unsigned count = 0; count < TICKETS_A_TICK && holds->stale_tickets.count > 0; count++) {
        const uint64_t id = holds->stale_tickets.items[--holds->stale_tickets.count];
        struct bytes ticket;
        if (gwmgr_kept(shell->core, TABLE_TICKETS, id, &ticket))
            assoc_abort_ticket(shell->stack, ticket);
        gwmgr_forget(shell->core, TABLE_TICKETS, id);
    }
}

void holds_free(struct shell *shell)
{
    struct holds *holds = &shell->own->holds;
    VEC_FREE(holds->listeners);
    VEC_FREE(holds->legacies);
    VEC_FREE(holds->released);
    VEC_FREE(holds->stale_tickets);
}
