/* The simulator's results as JSON. */
#include "tools/sim/views.h"

static json_t *number(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *attempts_naming(const struct sim *sim, uint32_t mme)
{
    json_t *by_cause = json_object();
    for (enum s1ap_rrc_cause cause = 0; cause < S1AP_RRC_CAUSE_COUNT; cause++) {
        const struct sim_attempts attempts = sim_attempts(sim, mme, cause);
        if (attempts.made > 0)
            json_object_set_new(
                by_cause, s1ap_rrc_cause_name(cause),
                json_pack("{so so so so so}", "made", number(attempts.made), "barred",
                          number(attempts.barred), "refused", number(attempts.refused), "rejected",
                          number(attempts.rejected), "admitted", number(attempts.admitted)));
    }
    return by_cause;
}

static json_t *report_mme(const struct sim *sim, uint32_t mme)
{
    const struct sim_mme_view *view = sim_mme_view(sim, mme);
    json_t *new_ues = json_object();
    for (enum s1ap_rrc_cause cause = 0; cause < S1AP_RRC_CAUSE_COUNT; cause++)
        if (view->new_ues[cause] > 0)
            json_object_set_new(new_ues, s1ap_rrc_cause_name(cause), number(view->new_ues[cause]));
    struct buffer name = {0};
    text_append_printable(&name, text_bytes(view->config.name));
    json_t *report =
        json_pack("{ss ss so so so so}", "name", buffer_text(&name), "gummei",
                  s1ap_gummei_text(view->config.gummei).text, "enbs", number(view->enbs), "ues",
                  number(view->ues), "new_ues", new_ues, "attempts", attempts_naming(sim, mme));
    buffer_free(&name);
    return report;
}

json_t *sim_report(const struct sim *sim)
{
    const struct sim_totals *totals = sim_totals(sim);
    json_t *counts = json_object();
    for (enum sim_count i = 0; i < SIM_COUNT_COUNT; i++)
        json_object_set_new(counts, sim_count_name(i), number(totals->counts[i]));
    json_t *faults = json_object();
    for (enum sim_fault i = 0; i < SIM_FAULT_COUNT; i++)
        json_object_set_new(faults, sim_fault_name(i), number(totals->faults[i]));
    json_t *mmes = json_array();
    for (uint32_t i = 0; i < totals->mmes; i++)
        json_array_append_new(mmes, report_mme(sim, i));
    json_t *waits =
        json_pack("{so so so}", "p50", number(sim_latency_us(sim, 0.5)), "p99",
                  number(sim_latency_us(sim, 0.99)), "longest", number(sim_longest_wait_us(sim)));
    return json_pack("{so so so so so so so so so so}", "cells", number(totals->cells),
                     "cells_ready", number(totals->cells_ready), "cells_overloaded",
                     number(totals->cells_overloaded), "ues_at_cells", number(totals->ues_at_cells),
                     "ues_at_mmes", number(totals->ues_at_mmes), "counts", counts, "faults", faults,
                     "wait_us", waits, "mmes", mmes, "attempts_naming_no_mme",
                     attempts_naming(sim, SIM_NONE));
}
