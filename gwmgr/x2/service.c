/* The two services, with their alarms and metrics. */
#include "gwmgr/x2/service.h"

#include "gwmgr/x2/endc.h"
#include "gwmgr/x2/gateway.h"

/* Of one en-gNB. Beyond these, `show x2 paths` has the rest. */
#define MAX_PATH_ALARMS 64

static void *open_gateway(struct shell *shell, struct error *error)
{
    static const struct mount_kind kind = {&x2_gateway_core, SERVICE_X2, TABLE_X2, TRACE_X2,
                                           X2AP_PPID};
    (void)error;
    return mount_open(shell, &kind);
}

static void *open_proxy(struct shell *shell, struct error *error)
{
    static const struct mount_kind kind = {&endc_core, SERVICE_PAIRS, TABLE_PAIRS, TRACE_X2,
                                           X2AP_PPID};
    (void)error;
    return mount_open(shell, &kind);
}

const struct service x2_service = MOUNT_SERVICE("X2 gateway", open_gateway);
const struct service endc_service = MOUNT_SERVICE("EN-DC proxy", open_proxy);

static const struct x2_peer *peer_of_enb(const struct x2_gateway *gateway,
                                         const struct conf_x2_enb *enb)
{
    return x2_find_peer(gateway, enb_id_key(enb->id));
}

static void raise_for_gnb(const struct endc_gnb *gnb, struct alarms *alarms)
{
    if (gnb->overloaded_pairs > 0)
        alarm_raise(alarms, "gnb_overloaded", gnb->relay.name,
                    "it reports overload on %zu of %zu associations", gnb->overloaded_pairs,
                    gnb->relay.pairs.count);
    size_t raised = 0;
    struct buffer subject = {0};
    VEC_EACH (path, gnb->paths.list) {
        if (path->available || raised++ >= MAX_PATH_ALARMS)
            continue;
        subject.size = 0;
        buffer_printf(&subject, "%s/%s/%s", gnb->relay.name, net_address_text(&path->gnb).text,
                      net_address_text(&path->sgw).text);
        alarm_raise(alarms, "s1u_path_down", buffer_text(&subject), "S-GW %s has %s path left",
                    net_address_text(&path->sgw).text,
                    paths_cut_off(&gnb->paths, &(struct x2ap_address){1, {path->sgw}}) ? "no"
                                                                                       : "a");
    }
    buffer_free(&subject);
}

void alarms_of_x2(const struct shell *shell, struct alarms *alarms)
{
    const struct x2_gateway *gateway = mount_core(shell, SERVICE_X2);
    const struct relays *proxy = mount_core(shell, SERVICE_PAIRS);
    if (gateway == NULL || proxy == NULL)
        return;
    VEC_EACH (enb, shell->conf->x2.enbs) {
        const struct x2_peer *peer = peer_of_enb(gateway, enb);
        if (peer != NULL && peer->failure.text[0] != '\0')
            alarm_raise(alarms, "x2_enb_down", enb->name, "no X2 association with %s: %s",
                        net_endpoint_text(&enb->endpoint).text, peer->failure.text);
    }
    relays_raise_unreachable(proxy, alarms, "gnb_unreachable");
    VEC_EACH (relay, proxy->relays)
        raise_for_gnb(endc_gnb_of(*relay), alarms);
}

static void write_gateway(const struct x2_gateway *gateway, struct metrics *metrics)
{
    const struct conf_x2 *conf = &gateway->legs->conf->x2;
    metrics_single(metrics, "x2_peers", METRIC_GAUGE, "eNBs that are registered for X2.",
                   (double)(gateway->by_key.count - conf->enbs.count));
    metrics_single(metrics, "x2_registrations_total", METRIC_COUNTER, "X2 registrations.",
                   (double)gateway->counters.registrations);
    metrics_single(metrics, "x2_routed_total", METRIC_COUNTER, "Transfers sent to their target.",
                   (double)gateway->counters.routed);
    metrics_single(metrics, "x2_releases_total", METRIC_COUNTER, "X2 RELEASE messages sent.",
                   (double)gateway->counters.releases);
    if (conf->enbs.count > 0)
        metrics_family(metrics, "x2_enb_up", METRIC_GAUGE,
                       "Whether a configured eNB is connected.");
    VEC_EACH (enb, conf->enbs)
        metrics_sample(metrics, METRIC_LABELS("enb", enb->name), peer_of_enb(gateway, enb)->leg.up);
}

static void write_additions(const struct endc_gnb *gnb, struct metrics *metrics)
{
    static const char *const outcomes[] = {"passed", "rejected_overload", "rejected_path"};
    const uint64_t counts[] = {gnb->counters.additions_passed, gnb->counters.rejected_for_overload,
                               gnb->counters.rejected_for_path};
    for (size_t i = 0; i < COUNT_OF(outcomes); i++)
        metrics_sample(metrics, METRIC_LABELS("gnb", gnb->relay.name, "outcome", outcomes[i]),
                       (double)counts[i]);
}

static void write_proxy(const struct relays *proxy, struct metrics *metrics)
{
    metrics_family(metrics, "gnb_associations", METRIC_GAUGE, "Cells paired with an en-gNB.");
    VEC_EACH (relay, proxy->relays)
        metrics_sample(metrics, METRIC_LABELS("gnb", (*relay)->name), (double)(*relay)->pairs_up);
    metrics_family(metrics, "gnb_overloaded_associations", METRIC_GAUGE,
                   "Those on which it reports overload.");
    VEC_EACH (relay, proxy->relays)
        metrics_sample(metrics, METRIC_LABELS("gnb", (*relay)->name),
                       (double)endc_gnb_of(*relay)->overloaded_pairs);
    metrics_family(metrics, "gnb_paths_down", METRIC_GAUGE, "S1-U paths that are not available.");
    VEC_EACH (relay, proxy->relays)
        metrics_sample(metrics, METRIC_LABELS("gnb", (*relay)->name),
                       (double)paths_count_down(&endc_gnb_of(*relay)->paths));
    metrics_family(metrics, "gnb_additions_total", METRIC_COUNTER, "SgNB addition requests.");
    VEC_EACH (relay, proxy->relays)
        write_additions(endc_gnb_of(*relay), metrics);
}

void metrics_of_x2(const struct shell *shell, struct metrics *metrics)
{
    const struct x2_gateway *gateway = mount_core(shell, SERVICE_X2);
    const struct relays *proxy = mount_core(shell, SERVICE_PAIRS);
    if (gateway != NULL && shell->conf->x2.enabled)
        write_gateway(gateway, metrics);
    if (proxy != NULL && proxy->relays.count > 0)
        write_proxy(proxy, metrics);
}
