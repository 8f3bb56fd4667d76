#include "gwmgr/control/view.h"

#include "base/clock.h"

#include <stdio.h>

#define STORE_SILENT_AFTER_MS 5000

struct totals view_totals(const struct gwmgr *core)
{
    struct totals totals = {0};
    if (core == NULL)
        return totals;
    totals.mmes = core->mmes.count;
    for (size_t i = 0; i < core->mmes.count; i++) {
        totals.mmes_up += core->mmes.items[i]->state == MME_UP;
        totals.mmes_overloaded += core->mmes.items[i]->overload.active;
    }
    for (size_t i = 0; i < core->enbs.count; i++)
        totals.cells += core->enbs.items[i]->cells.count;
    totals.cells_connecting = core->cell_links - MIN_OF(core->cell_links, totals.cells);
    for (uint32_t i = 0; i < core->conf->workers; i++)
        totals.ues += core->workers[i].ues;
    return totals;
}

const char *view_gateway_state(const struct shell *shell)
{
    static const char *const names[] = {
        [GWMGR_STARTING] = "starting",
        [GWMGR_SERVING] = "serving",
        [GWMGR_QUIESCING] = "stopping",
    };
    if (shell->stopping)
        return "stopping";
    return shell->core == NULL ? "standby" : names[shell->core->phase];
}

const struct process_view *view_process(const struct shell *shell, enum process_kind kind,
                                        uint32_t index)
{
    for (size_t i = 0; i < shell->processes.count; i++) {
        const struct process_view *process = &shell->processes.items[i];
        if (process->kind == kind && (kind != PROCESS_WORKER || process->index == index))
            return process;
    }
    return NULL;
}

size_t view_mmes_up(const struct logical_enb *enb)
{
    size_t up = 0;
    for (size_t i = 0; i < enb->mmes.count; i++)
        up += enb->mmes.items[i]->state == MME_UP;
    return up;
}

uint64_t view_mme_ues(const struct mme *mme)
{
    uint64_t ues = 0;
    for (size_t i = 0; i < COUNT_OF(mme->ues); i++)
        ues += mme->ues[i];
    return ues;
}

size_t view_queued(const struct gwmgr *core, const struct link *link)
{
    return link != NULL && link->assoc != NULL ? core->io.queued(core->io.context, link->assoc) : 0;
}

struct overload_entry view_overload(const struct mme *mme)
{
    struct overload_entry worst = {0};
    for (size_t i = 0; mme->overload.active && i < mme->overload.entries.count; i++)
        if (mme->overload.entries.items[i].percent > worst.percent)
            worst = mme->overload.entries.items[i];
    return worst;
}

struct mme_path view_mme_path(const struct mme *mme)
{
    struct mme_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", mme->enb->conf->name, mme->conf->name);
    return path;
}

struct label view_link_address(const struct link *link)
{
    return net_endpoint_text(&(struct net_endpoint){
        .addresses = {link->address}, .address_count = 1, .port = link->port});
}

bool view_is_blocked(const struct gwmgr *core, uint64_t key)
{
    struct bytes nothing;
    return gwmgr_kept(core, TABLE_BLOCKS, key, &nothing);
}

uint64_t view_age_s(uint64_t unix_ms)
{
    const uint64_t now_ms = clock_unix_ms();
    return unix_ms != 0 && unix_ms < now_ms ? (now_ms - unix_ms) / 1000 : 0;
}

bool view_store_is_silent(const struct gwmgr *core)
{
    return core->now_ms > MAX_OF(core->store.heard_ms, core->started_ms) + STORE_SILENT_AFTER_MS;
}

uint64_t view_checkpoint_lag_us(const struct gwmgr *core)
{
    uint64_t lag_us = held_lag_us(&core->store.own, core->now_us);
    for (uint32_t i = 0; i < core->conf->workers; i++)
        lag_us = MAX_OF(lag_us, held_lag_us(&core->workers[i].held, core->now_us));
    return lag_us;
}

const char *view_procedure_name(size_t procedure)
{
    const char *name = s1ap_procedure_name((uint8_t)procedure);
    return name != NULL ? name : "unknown";
}

bool view_procedure_was_seen(const struct counters *counters, size_t procedure)
{
    for (size_t i = 0; i < DIRECTION_COUNT; i++)
        if (counters->messages[i][procedure] > 0)
            return true;
    return false;
}
