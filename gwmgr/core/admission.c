/* Who may connect as a cell, and how much one may send. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/peers.h"

#define MAX_BLOCKED_CELLS 100000
#define RATE_BURST_MS 1000

static bool source_is_allowed(const struct conf_admission *admission,
                              const struct net_address *address)
{
    VEC_EACH (prefix, admission->sources)
        if (net_prefix_contains(prefix, address))
            return true;
    return admission->sources.count == 0;
}

static bool id_is_allowed(const struct conf_admission *admission, uint64_t key)
{
    VEC_EACH (range, admission->cells)
        if (range->first <= key && key <= range->last)
            return true;
    return admission->cells.count == 0;
}

const char *cell_exclusion(const struct gwmgr *core, const struct link *link, uint64_t key)
{
    struct bytes block;
    if (gwmgr_kept(core, TABLE_BLOCKS, key, &block))
        return "it is blocked by the operator";
    if (!id_is_allowed(&core->conf->admission, key))
        return "its id is not in admission.cells";
    if (!source_is_allowed(&core->conf->admission, &link->address))
        return "its address is not in admission.sources";
    return NULL;
}

bool cell_rate_allows(const struct gwmgr *core, const struct link *link)
{
    return rate_allows(&link->rate, core->conf->admission.max_messages_per_second, RATE_BURST_MS,
                       core->now_ms);
}

void link_await_setup(struct gwmgr *core, struct link *link)
{
    link->deadline_ms = core->now_ms + core->conf->admission.setup_timeout_ms;
    list_append(&core->silent_links, &link->waiting);
}

static struct link *oldest_silent(const struct gwmgr *core)
{
    return list_is_empty(&core->silent_links)
               ? NULL
               : LIST_OWNER(core->silent_links.next, struct link, waiting);
}

/* Peers that connect and say nothing must not keep real cells out. */
static bool make_room(struct gwmgr *core)
{
    struct link *silent = oldest_silent(core);
    if (silent == NULL || silent->cell != NULL)
        return false;
    report(core, silent, DROP_NOT_ADMITTED,
           "association aborted: it is not set up, and admission.max_cells is reached");
    link_remove(core, silent);
    return true;
}

/* At the limit there is room for a few more to say who they are: one may replace its old self. */
static size_t association_limit(const struct conf_admission *admission)
{
    return (size_t)admission->max_cells + admission->max_cells / 16 + 16;
}

struct link *gwmgr_accept(struct gwmgr *core, void *assoc, const struct net_endpoint *peer)
{
    const struct conf_admission *admission = &core->conf->admission;
    const char *why = NULL;
    if (!source_is_allowed(admission, &peer->addresses[0]))
        why = "its address is not in admission.sources";
    else if (core->cell_links >= association_limit(admission) && !make_room(core))
        why = "admission.max_cells is reached";
    if (why != NULL) {
        const struct link stranger = {.address = peer->addresses[0], .port = peer->port};
        report(core, &stranger, DROP_NOT_ADMITTED, "association refused: %s", why);
        return NULL;
    }
    struct link *link = link_add(core, core->next_number++, assoc, peer, NULL);
    link_await_setup(core, link);
    return link;
}

static void time_out(struct gwmgr *core, struct link *link)
{
    report(core, link, DROP_SETUP_TIMEOUT,
           "association aborted: no S1 Setup succeeded within admission.setup_timeout");
    link_end(core, link, "S1 Setup timed out");
}

/* Each request renews the deadline, so asking again and again would hold a place for ever. */
void link_count_refusal(struct gwmgr *core, struct link *link)
{
    if (link->refused_until_ms == 0)
        link->refused_until_ms = link->deadline_ms;
    else if (link->refused_until_ms <= core->now_ms)
        time_out(core, link);
}

void admission_tick(struct gwmgr *core)
{
    for (struct link *link;
         (link = oldest_silent(core)) != NULL && link->deadline_ms <= core->now_ms;)
        time_out(core, link);
}

void gwmgr_disconnect_cell(struct gwmgr *core, struct cell *cell)
{
    link_end(core, cell->link, "disconnected by the operator");
}

bool gwmgr_block_cell(struct gwmgr *core, uint64_t key, bool blocked)
{
    struct bytes block;
    if (gwmgr_kept(core, TABLE_BLOCKS, key, &block) == blocked)
        return true;
    if (!blocked) {
        core->blocked_cells--;
        gwmgr_forget(core, TABLE_BLOCKS, key);
        return true;
    }
    if (core->blocked_cells >= MAX_BLOCKED_CELLS)
        return false;
    core->blocked_cells++;
    gwmgr_keep(core, TABLE_BLOCKS, key, (struct bytes){0});
    struct cell *cell = gwmgr_find_cell(core, key);
    if (cell != NULL)
        link_end(core, cell->link, "blocked by the operator");
    return true;
}
