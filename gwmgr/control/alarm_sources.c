/* What counts as an alarm on S1, and in the gateway's own processes. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/view.h"

static void check_mme(const struct mme *mme, struct alarms *alarms)
{
    const struct mme_path path = view_mme_path(mme);
    if (mme->state != MME_UP && mme->tried)
        alarm_raise(alarms, "mme_down", path.text, "%s",
                    mme->last_error.text[0] != '\0' ? mme->last_error.text : "not set up");
    if (mme->overload.active) {
        const struct overload_entry worst = view_overload(mme);
        alarm_raise(alarms, "mme_overloaded", path.text, "%s at %u%% of the cells%s",
                    s1ap_overload_action_name(worst.action), worst.percent,
                    mme->overload.manual ? ", started by the operator" : "");
    }
    if (mme->shedding.cut > 0)
        alarm_raise(alarms, "shedding", path.text,
                    "its send queue is long, so new UEs are shed (step %u)", mme->shedding.cut);
}

void alarms_of_mmes(const struct shell *shell, struct alarms *alarms)
{
    if (shell->core == NULL)
        return;
    VEC_EACH (enb, shell->core->enbs) {
        bool all_tried = true;
        VEC_EACH (mme, (*enb)->mmes) {
            check_mme(*mme, alarms);
            all_tried &= (*mme)->tried;
        }
        if (all_tried && view_mmes_up(*enb) == 0)
            alarm_raise(alarms, "logical_enb_down", (*enb)->conf->name,
                        "none of its MMEs is up, so its cells have no service");
    }
}

static void check_worker(const struct journal *journal, struct alarms *alarms)
{
    const struct label name =
        process_name(&(struct process_view){.kind = PROCESS_WORKER, .index = journal->index});
    if (journal->held.broken)
        alarm_raise(alarms, "worker_unprotected", name.text,
                    "the store is behind it; were it to die now, its UEs would be lost");
    if (journal->shedding.cut > 0)
        alarm_raise(alarms, "shedding", name.text, "it is behind, so new UEs are shed (step %u)",
                    journal->shedding.cut);
}

void alarms_of_recovery(const struct shell *shell, struct alarms *alarms)
{
    const struct gwmgr *core = shell->core;
    if (core == NULL)
        return;
    if (core->store.error.text[0] != '\0')
        alarm_raise(alarms, "store_failing", "store", "%s", core->store.error.text);
    if (view_store_is_silent(core))
        alarm_raise(alarms, "store_silent", "store", "the checkpoint process does not report");
    if (core->store.moved_to.text[0] != '\0')
        alarm_raise(alarms, "store_moved_aside", "store", "it was damaged, and is now at %s",
                    core->store.moved_to.text);
    if (core->counters.drops[DROP_SET_ASIDE] > 0)
        alarm_raise(alarms, "events_set_aside", "workers",
                    "events that made a worker fail twice: %ju; see \"show errors\", then \"clear "
                    "counters\"",
                    (uintmax_t)core->counters.drops[DROP_SET_ASIDE]);
    for (uint32_t i = 0; i < core->conf->workers; i++)
        check_worker(&core->workers[i], alarms);
}

void alarms_of_processes(const struct shell *shell, struct alarms *alarms)
{
    for (size_t i = 0; i < shell->processes.count; i++)
        if (shell->processes.items[i].backing_off)
            alarm_raise(alarms, "restarts_backing_off",
                        process_name(&shell->processes.items[i]).text,
                        "it died within a second of its start");
}

void alarms_of_limits(const struct shell *shell, struct alarms *alarms)
{
    const struct conf *conf = shell->conf;
    if (shell->core == NULL)
        return;
    if (shell->core->cell_links >= conf->admission.max_cells)
        alarm_raise(alarms, "limit_reached", "admission.max_cells", "further cells are refused");
    if (view_totals(shell->core).ues >= conf->limits.ues)
        alarm_raise(alarms, "limit_reached", "limits.ues", "further UEs are refused");
}
