#include "gwmgr/core/links.h"

#include "gwmgr/core/peers.h"
#include "gwmgr/core/workers.h"

struct link *link_find(const struct gwmgr *core, uint64_t id)
{
    const uint32_t slot = hashmap_get(&core->link_index, id);
    return slot != HASHMAP_NONE ? core->links.items[slot] : NULL;
}

struct link *link_add(struct gwmgr *core, uint64_t id, void *assoc, const struct net_endpoint *peer,
                      struct mme *mme)
{
    struct link *link = memory_new(1, sizeof *link);
    *link = (struct link){
        .id = id, .assoc = assoc, .address = peer->addresses[0], .port = peer->port, .mme = mme};
    link->slot = (uint32_t)VEC_PUSH(core->links, link);
    hashmap_add(&core->link_index, id, link->slot);
    if (mme == NULL)
        core->cell_links++;
    if (core->phase != GWMGR_SERVING)
        link_hold(core, link, HOLD_CORE);
    return link;
}

void link_remove(struct gwmgr *core, struct link *link)
{
    if (core->untapped.link == link)
        tap_received(core);
    if (link->assoc != NULL)
        core->io.abort(core->io.context, link->assoc);
    struct link *last = core->links.items[core->links.count - 1];
    hashmap_remove(&core->link_index, link->id, link->slot);
    if (last != link) {
        hashmap_remove(&core->link_index, last->id, last->slot);
        last->slot = link->slot;
        hashmap_add(&core->link_index, last->id, last->slot);
    }
    VEC_SWAP_OUT(core->links, link->slot);
    if (link->mme == NULL)
        core->cell_links--;
    list_remove(&link->held);
    list_remove(&link->waiting);
    buffer_free(&link->request);
    free(link);
}

void link_end(struct gwmgr *core, struct link *link, const char *why)
{
    if (link->mme != NULL) {
        mme_lost(core, link->mme, why);
        return;
    }
    if (link->cell != NULL) {
        log_cell(core, link->cell, LOG_LEVEL_INFO, "is gone: %s", why);
        core->counters.events[COUNTER_CELLS_LOST]++;
        cell_end(core, link->cell);
    }
    link_remove(core, link);
}

uint64_t gwmgr_link_id(const struct link *link)
{
    return link->id;
}

uint64_t gwmgr_new_link_id(struct gwmgr *core)
{
    return core->next_number++;
}

void gwmgr_ended(struct gwmgr *core, struct link *link, const char *why)
{
    link->assoc = NULL;
    if (core->phase != GWMGR_QUIESCING)
        link_end(core, link, why);
}

void count_message(struct gwmgr *core, enum direction direction, struct bytes pdu)
{
    const size_t procedure = pdu.size > 1 ? pdu.data[1] : S1AP_PROCEDURE_COUNT;
    core->counters.messages[direction][MIN_OF(procedure, S1AP_PROCEDURE_COUNT)]++;
}

void tap_received(struct gwmgr *core)
{
    if (core->untapped.link == NULL)
        return;
    core->untapped.cell = core->untapped.link->cell;
    core->untapped.mme = core->untapped.link->mme;
    core->io.tap(core->io.context, &core->untapped);
    core->untapped.link = NULL;
}

uint16_t stream_of_ue(const struct gwmgr *core, uint32_t id)
{
    return (uint16_t)(1 + id % (MAX_OF(core->conf->sctp.streams, 2) - 1));
}

void link_transmit(struct gwmgr *core, struct link *link, uint16_t stream, struct bytes pdu,
                   bool urgent)
{
    if (link->assoc == NULL)
        return;
    link->sent++;
    count_message(core, link->mme != NULL ? TO_MME : TO_CELL, pdu);
    core->io.send(core->io.context, link->assoc, stream, pdu, urgent);
}

static void send_tapped(struct gwmgr *core, struct link *link, uint16_t stream, struct bytes pdu,
                        bool urgent)
{
    if (core->tapping) {
        tap_received(core);
        core->io.tap(core->io.context, &(struct gwmgr_tap){link, true, stream, pdu, core->now_us,
                                                           link->cell, link->mme, false, 0});
    }
    link_transmit(core, link, stream, pdu, urgent);
}

void link_send(struct gwmgr *core, struct link *link, struct bytes pdu, bool urgent)
{
    send_tapped(core, link, 0, pdu, urgent);
}

struct buffer *pdu_begin(struct gwmgr *core)
{
    core->out.size = 0;
    return &core->out;
}

void pdu_send(struct gwmgr *core, struct link *link)
{
    send_tapped(core, link, 0, buffer_bytes(&core->out), false);
}

void pdu_send_for_ue(struct gwmgr *core, struct link *link, uint32_t id)
{
    send_tapped(core, link, stream_of_ue(core, id), buffer_bytes(&core->out), false);
}

static void set_holds(struct gwmgr *core, struct link *link, unsigned holds)
{
    if ((holds != 0) != (link->holds != 0) && link->assoc != NULL)
        core->io.pause(core->io.context, link->assoc, holds != 0);
    link->holds = holds;
    if ((holds & (HOLD_RATE | HOLD_BACKLOG)) == 0)
        list_remove(&link->held);
    else if (!list_is_linked(&link->held))
        list_append(&core->held_links, &link->held);
}

void link_hold(struct gwmgr *core, struct link *link, enum hold why)
{
    set_holds(core, link, link->holds | why);
}

void link_release(struct gwmgr *core, struct link *link, enum hold why)
{
    set_holds(core, link, link->holds & ~(unsigned)why);
}

static bool backlog_has_eased(const struct gwmgr *core, const struct link *link)
{
    for (uint32_t i = 0; i < core->conf->workers; i++)
        if ((link->cell == NULL || link->cell->worker == i) &&
            core->workers[i].backlog_size > journal_hold_limit(core, link) / 2)
            return false;
    return true;
}

void links_tick(struct gwmgr *core)
{
    struct list *next = NULL;
    for (struct list *node = list_next(&core->held_links, &core->held_links); node != NULL;
         node = next) {
        next = list_next(&core->held_links, node);
        struct link *link = LIST_OWNER(node, struct link, held);
        if (cell_rate_allows(core, link))
            link_release(core, link, HOLD_RATE);
        if (backlog_has_eased(core, link))
            link_release(core, link, HOLD_BACKLOG);
    }
}
