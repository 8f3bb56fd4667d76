#include "tests/core/common.h"

static size_t rank_of(const struct mme *mme, const struct cell *cell)
{
    for (size_t rank = 0; rank < mme->overload.list.count; rank++)
        if (mme->overload.list.items[rank] == cell)
            return rank;
    return SIZE_MAX;
}

static size_t share(size_t cells, uint32_t percent)
{
    size_t count = 0;
    while (count * 100 < cells * percent)
        count++;
    return count;
}

static void check_cell(struct world *world, uint32_t number)
{
    const struct cell *cell = world_cell(world, number);
    uint32_t expected = 0;
    VEC_EACH (mme, cell->enb->mmes) {
        const size_t rank = rank_of(*mme, cell);
        VEC_EACH (entry, (*mme)->overload.entries) {
            enum s1ap_overload_action action = entry->action;
            const bool listed = rank < share(cell->enb->cells.count, entry->percent);
            const bool told = sim_cell_overloaded(world->sim, number,
                                                  s1ap_gummei_from_key(entry->gummei), &action);
            if (listed != told || action != entry->action)
                ck_abort_msg("cell %u, of rank %zd for %s, holds GUMMEI %s %soverloaded", number,
                             rank, (*mme)->conf->name,
                             s1ap_gummei_text(s1ap_gummei_from_key(entry->gummei)).text,
                             told ? "" : "not ");
            expected += listed;
        }
    }
    if (sim_cell_view(world->sim, number).overloads != expected)
        ck_abort_msg("cell %u is throttled for a GUMMEI that no MME serves", number);
}

void check_lists(struct world *world)
{
    VEC_EACH (each, world->core->mmes) {
        const struct mme *mme = *each;
        size_t wanted = 0;
        VEC_EACH (entry, mme->overload.entries)
            wanted = MAX_OF(wanted, share(mme->enb->cells.count, entry->percent));
        const size_t size = mme->overload.list.count;
        if (size > wanted || (size < wanted && !mme->overload.depleted))
            ck_abort_msg("%s has %zu cells on its list, not %zu", mme->conf->name, size, wanted);
    }
    for (uint32_t cell = 0; cell < sim_totals(world->sim)->cells; cell++)
        if (sim_cell_view(world->sim, cell).ready)
            check_cell(world, cell);
}

void start_overload(struct world *world, uint32_t mme, enum s1ap_overload_action action,
                    uint8_t percent)
{
    const struct s1ap_overload message = {.action = action, .percent = percent};
    ck_assert(sim_mme_overload_start(world->sim, mme, &message));
    world_run(world);
}

void stop_overload(struct world *world, uint32_t mme)
{
    ck_assert(sim_mme_overload_stop(world->sim, mme, NULL));
    world_run(world);
}

size_t starts_sent(const struct world *world)
{
    return world_sent(world, SIM_NONE, S1AP_OVERLOAD_START, APER_INITIATING);
}

size_t stops_sent(const struct world *world)
{
    return world_sent(world, SIM_NONE, S1AP_OVERLOAD_STOP, APER_INITIATING);
}

void attach_ues(struct world *world, uint32_t count)
{
    const uint32_t first = sim_add_ues(world->sim, count);
    for (uint32_t ue = first; ue < first + count; ue++)
        sim_ue_attach(world->sim, ue, NULL);
    world_run(world);
}

uint64_t ping_all(struct world *world)
{
    const struct sim_totals *totals = sim_totals(world->sim);
    const uint64_t before = totals->counts[SIM_PINGS];
    for (uint32_t ue = 0; ue < totals->ues; ue++)
        sim_ue_ping(world->sim, ue, 1, 0);
    world_run(world);
    return totals->counts[SIM_PINGS] - before;
}

void await_checkpoint(struct world *world, uint32_t worker)
{
    const struct journal *journal = &world->core->workers[worker];
    do
        world_wait(world, GWMGR_TICK_MS);
    while (journal->heard_us != world->core->now_us || !list_is_empty(&journal->batches));
}
