#include "tools/sim/summary.h"

#include <inttypes.h>

void summary_progress(const struct sim *sim, uint64_t elapsed_ms, uint64_t pdus_per_second,
                      struct buffer *out)
{
    const struct sim_totals *totals = sim_totals(sim);
    buffer_printf(out, "%5.1fs", (double)elapsed_ms / 1000);
    if (totals->cells > 0)
        buffer_printf(out, "  cells %u/%u (%u throttled)  UEs %u  attaches %" PRIu64,
                      totals->cells_ready, totals->cells, totals->cells_overloaded,
                      totals->ues_at_cells, totals->counts[SIM_ATTACHES]);
    else
        buffer_printf(out, "  eNBs %u  UEs %u", totals->enbs_ready, totals->ues_at_mmes);
    buffer_printf(out, "  PDUs/s %" PRIu64 "  faults %" PRIu64 "\n", pdus_per_second,
                  sim_fault_total(sim));
}

static void add_attempts(const struct sim *sim, uint32_t mme, struct buffer *out)
{
    for (enum s1ap_rrc_cause cause = 0; cause < S1AP_RRC_CAUSE_COUNT; cause++) {
        const struct sim_attempts attempts = sim_attempts(sim, mme, cause);
        if (attempts.made > 0)
            buffer_printf(out,
                          "%-12s %-19s %9" PRIu64 " %9" PRIu64 " %9" PRIu64 " %9" PRIu64
                          " %9" PRIu64 "\n",
                          mme != SIM_NONE ? sim_mme_view(sim, mme)->config.name : "(none)",
                          s1ap_rrc_cause_name(cause), attempts.made, attempts.barred,
                          attempts.refused, attempts.rejected, attempts.admitted);
    }
}

static void add_cell_side(const struct sim *sim, struct buffer *out)
{
    buffer_printf(out, "\n%-12s %-19s %9s %9s %9s %9s %9s\n", "MME named", "RRC cause", "attempts",
                  "barred", "refused", "rejected", "admitted");
    add_attempts(sim, SIM_NONE, out);
    for (uint32_t mme = 0; mme < sim_totals(sim)->mmes; mme++)
        add_attempts(sim, mme, out);
    buffer_printf(out,
                  "\nA UE's wait for an answer: median %.2f ms, 99%% %.2f ms, longest %.2f ms\n",
                  (double)sim_latency_us(sim, 0.5) / 1000, (double)sim_latency_us(sim, 0.99) / 1000,
                  (double)sim_longest_wait_us(sim) / 1000);
}

static void add_mme(const struct sim_mme_view *mme, struct buffer *out)
{
    uint64_t connections = 0;
    for (size_t i = 0; i < S1AP_RRC_CAUSE_COUNT; i++)
        connections += mme->new_ues[i];
    if (mme->setups > 0)
        buffer_printf(out, "%s (%s) took %" PRIu64 " connections, and holds %u UEs\n",
                      mme->config.name, s1ap_gummei_text(mme->config.gummei).text, connections,
                      mme->ues);
}

void summary_text(const struct sim *sim, struct buffer *out)
{
    const struct sim_totals *totals = sim_totals(sim);
    for (enum sim_count i = 0; i < SIM_COUNT_COUNT; i++)
        if (totals->counts[i] > 0)
            buffer_printf(out, "%-22s %10" PRIu64 "\n", sim_count_name(i), totals->counts[i]);
    if (totals->cells > 0)
        add_cell_side(sim, out);
    for (uint32_t mme = 0; mme < totals->mmes; mme++)
        add_mme(sim_mme_view(sim, mme), out);
    buffer_printf(out, "\nFaults:");
    for (enum sim_fault i = 0; i < SIM_FAULT_COUNT; i++)
        if (totals->faults[i] > 0 || i <= SIM_CROSSED)
            buffer_printf(out, "%s %s %" PRIu64, i > 0 ? "," : "", sim_fault_name(i),
                          totals->faults[i]);
    buffer_printf(out, "\n%s", sim_fault_text(sim));
}
