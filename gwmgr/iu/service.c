/* The service, with its alarms and metrics. */
#include "gwmgr/iu/service.h"

#include "gwmgr/iu/iu.h"

static void *open_relay(struct shell *shell, struct error *error)
{
    static const struct mount_kind kind = {&iu_core, SERVICE_IU, TABLE_IU, TRACE_IU, M3UA_PPID};
    (void)error;
    return mount_open(shell, &kind);
}

const struct service iu_service = MOUNT_SERVICE("Iu relay", open_relay);

const char *iu_side_name(enum side side)
{
    return side == SIDE_NEAR ? "rnc" : "core";
}

void alarms_of_iu(const struct shell *shell, struct alarms *alarms)
{
    static const char *const kinds[] = {"iu_rnc_overloaded", "iu_core_overloaded"};
    const struct relays *relays = mount_core(shell, SERVICE_IU);
    relays_raise_unreachable(relays, alarms, "iu_core_unreachable");
    for (size_t i = 0; relays != NULL && i < relays->relays.count; i++) {
        const struct iu_link *link = iu_link_of(relays->relays.items[i]);
        const struct conf_iu *conf = link->relay.settings.entry;
        for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++) {
            const uint32_t step = cuts_deepest(&link->cuts, side);
            if (step > 0)
                alarm_raise(alarms, kinds[side], conf->name, "%s are cut by step %u of %u",
                            side == SIDE_FAR ? "new connections" : "pagings", step, conf->steps);
        }
    }
}

enum figure {
    FIGURE_STEP,
    FIGURE_APPLIED,
    FIGURE_IGNORED,
    FIGURE_PASSED,
    FIGURE_CUT,
    FIGURE_EXEMPT,
    FIGURE_EMPTY,
    FIGURE_SENT,
    FIGURE_COUNT,
};

static const struct {
    const char *name;
    const char *help;
} families[FIGURE_COUNT] = {
    {"iu_step", "The deepest step that is cut toward a side."},
    {"iu_signals_applied_total", "OVERLOADs and SCONs that were acted on."},
    {"iu_signals_ignored_total", "Those that were not, as during the ignore timer."},
    {"iu_passed_total", "New connections and pagings that no cut took."},
    {"iu_cut_total", "New connections refused, and pagings dropped."},
    {"iu_exempt_total", "New connections that no cut applies to."},
    {"iu_empty_requests_total", "Connection requests without data, which are never cut."},
    {"iu_overloads_sent_total", "OVERLOADs that the operator had sent."},
};

static double figure_of(const struct iu_link *link, enum side side, enum figure figure)
{
    const struct iu_counters *counters = &link->toward[side];
    const uint64_t figures[FIGURE_COUNT] = {cuts_deepest(&link->cuts, side),
                                            counters->signals_applied,
                                            counters->signals_ignored,
                                            counters->passed,
                                            counters->cut,
                                            counters->exempt,
                                            counters->empty_requests,
                                            counters->overloads_sent};
    return (double)figures[figure];
}

void metrics_of_iu(const struct shell *shell, struct metrics *metrics)
{
    const struct relays *relays = mount_core(shell, SERVICE_IU);
    if (relays == NULL || relays->relays.count == 0)
        return;
    metrics_family(metrics, "iu_associations", METRIC_GAUGE, "RNCs paired with the core network.");
    VEC_EACH (relay, relays->relays)
        metrics_sample(metrics, METRIC_LABELS("link", (*relay)->name), (double)(*relay)->pairs_up);
    for (enum figure figure = FIGURE_STEP; figure < FIGURE_COUNT; figure++) {
        metrics_family(metrics, families[figure].name,
                       figure == FIGURE_STEP ? METRIC_GAUGE : METRIC_COUNTER,
                       families[figure].help);
        VEC_EACH (relay, relays->relays)
            for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++)
                metrics_sample(metrics,
                               METRIC_LABELS("link", (*relay)->name, "toward", iu_side_name(side)),
                               figure_of(iu_link_of(*relay), side, figure));
    }
}
