/* OVERLOAD START and STOP (TS 36.413 clauses 8.7.6 and 8.7.7), and each cell's view of them. */
#include "tools/sim/state.h"

bool sim_mme_overload_start(struct sim *sim, uint32_t mme, const struct s1ap_overload *overload)
{
    s1ap_build_overload_start(overload, sim->options.code_list_ie, &sim->out);
    return mme_broadcast(sim, sim->mmes.items[mme], false);
}

bool sim_mme_overload_stop(struct sim *sim, uint32_t mme, const struct s1ap_overload *lists_or_null)
{
    static const struct s1ap_overload everything;
    s1ap_build_overload_stop(lists_or_null != NULL ? lists_or_null : &everything,
                             sim->options.code_list_ie, &sim->out);
    return mme_broadcast(sim, sim->mmes.items[mme], false);
}

static void recount(struct sim *sim, struct cell *cell)
{
    sim->totals.cells_overloaded -= cell->view.overloads > 0;
    cell->view.overloads = (uint32_t)cell->overloads.count;
    sim->totals.cells_overloaded += cell->view.overloads > 0;
}

void overload_clear(struct sim *sim, struct cell *cell)
{
    cell->overloads.count = 0;
    recount(sim, cell);
}

static void apply(struct cell *cell, uint64_t gummei, const struct s1ap_overload *start)
{
    for (size_t i = cell->overloads.count; i-- > 0;)
        if (gummei == ALL_GUMMEIS || cell->overloads.items[i].gummei == gummei)
            VEC_SWAP_OUT(cell->overloads, i);
    if (start != NULL)
        VEC_PUSH(cell->overloads, (struct overload){gummei, start->action, start->percent});
}

void cell_on_overload(struct sim *sim, struct peer *peer)
{
    struct cell *cell = peer->cell;
    struct s1ap_overload overload;
    if (!s1ap_read_overload(&sim->in, 0, &overload)) {
        sim_fault(sim, peer, SIM_MALFORMED, "an unreadable overload message");
        return;
    }
    const bool starts = sim->in.header.procedure == S1AP_OVERLOAD_START;
    cell->view.overload_starts += starts;
    cell->view.overload_stops += !starts;
    if (starts && !sim->options.no_gateway && (overload.percent != 0 || overload.gummei_count == 0))
        sim_fault(sim, peer, SIM_WRONG_GATEWAY_IE,
                  "an OVERLOAD START with a percentage, or without a GUMMEI List");
    if (overload.gummei_count == 0)
        apply(cell, ALL_GUMMEIS, starts ? &overload : NULL);
    for (size_t i = 0; i < overload.gummei_count; i++)
        apply(cell, s1ap_gummei_key(overload.gummeis[i]), starts ? &overload : NULL);
    recount(sim, cell);
}

/* An S-TMSI has only the MME code. */
static bool names(const struct sim_access *access, struct s1ap_gummei named, uint64_t gummei)
{
    if (access->by_gummei)
        return gummei == s1ap_gummei_key(named);
    return access->by_s_tmsi && s1ap_gummei_from_key(gummei).code == named.code;
}

bool overload_bars(struct sim *sim, uint32_t ue, const struct sim_access *access,
                   struct s1ap_gummei named)
{
    const struct ue *self = &sim->ues.items[ue];
    const struct cell *cell = sim->cells.items[self->cell];
    if (peer_has(&cell->peer, SIM_IGNORE_OVERLOAD))
        return false;
    const bool user_plane = !self->attaching && access->by_s_tmsi;
    VEC_EACH (overload, cell->overloads) {
        if ((overload->gummei == ALL_GUMMEIS || names(access, named, overload->gummei)) &&
            !s1ap_overload_permits(overload->action, access->cause, user_plane))
            return overload->percent == 0 || sim_draw(sim, ue, 100) < overload->percent;
    }
    return false;
}

bool sim_cell_overloaded(const struct sim *sim, uint32_t cell, struct s1ap_gummei gummei,
                         enum s1ap_overload_action *action)
{
    VEC_EACH (overload, sim->cells.items[cell]->overloads) {
        if (overload->gummei == ALL_GUMMEIS || overload->gummei == s1ap_gummei_key(gummei)) {
            if (action != NULL)
                *action = overload->action;
            return true;
        }
    }
    return false;
}

uint32_t sim_cells_overloaded(const struct sim *sim, struct s1ap_gummei gummei)
{
    uint32_t count = 0;
    for (uint32_t cell = 0; cell < sim->cells.count; cell++)
        count += sim_cell_overloaded(sim, cell, gummei, NULL);
    return count;
}
