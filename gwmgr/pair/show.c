#include "gwmgr/pair/show.h"

#include "gwmgr/core/counters.h"

typedef VEC(struct mount *) mounts;

/* Those that are active and configured. */
static mounts mounts_of(const struct shell *shell)
{
    static const enum service_id ids[] = {SERVICE_X2, SERVICE_PAIRS, SERVICE_IU};
    mounts found = {0};
    for (size_t i = 0; i < COUNT_OF(ids); i++) {
        struct mount *mount = shell->services[ids[i]];
        if (mount_core(shell, ids[i]) != NULL && mount->doors.count > 0)
            VEC_PUSH(found, mount);
    }
    return found;
}

void relay_begin_row(struct reply *reply, const struct relay *relay)
{
    const bool unreachable = relay_is_unreachable(relay);
    reply_row(reply);
    reply_text(reply, "name", relay->name);
    reply_text(reply, "listen", net_endpoint_text(relay->settings.listen).text);
    reply_text(reply, "peer", net_endpoint_text(relay->settings.peer).text);
    reply_text(reply, "state", unreachable ? "unreachable" : relay->pairs_up > 0 ? "up" : "idle");
    reply_number(reply, "associations", relay->pairs_up);
    reply_number(reply, "to_peer", relay->relayed[SIDE_NEAR]);
    reply_number(reply, "from_peer", relay->relayed[SIDE_FAR]);
    reply_text(reply, "last_error", relay->failure.text[0] != '\0' ? relay->failure.text : NULL);
}

void relays_raise_unreachable(const struct relays *relays, struct alarms *alarms, const char *alarm)
{
    for (size_t i = 0; relays != NULL && i < relays->relays.count; i++) {
        const struct relay *relay = relays->relays.items[i];
        if (relay_is_unreachable(relay))
            alarm_raise(alarms, alarm, relay->name, "cannot connect to %s: %s",
                        net_endpoint_text(relay->settings.peer).text, relay->failure.text);
    }
}

void relays_offer_names(struct request *request, const struct relays *relays)
{
    VEC_EACH (relay, relays->relays)
        request_offer(request, text_bytes((*relay)->name));
}

void metrics_of_legs(const struct shell *shell, struct metrics *metrics)
{
    mounts all = mounts_of(shell);
    if (all.count == 0)
        return;
    metrics_family(metrics, "service_messages_total", METRIC_COUNTER, "X2AP and M3UA messages.");
    VEC_EACH (mount, all) {
        const char *name = (*mount)->kind->core->name;
        metrics_sample(metrics, METRIC_LABELS("service", name, "direction", "received"),
                       (double)(*mount)->legs.counters.received);
        metrics_sample(metrics, METRIC_LABELS("service", name, "direction", "sent"),
                       (double)(*mount)->legs.counters.sent);
    }
    metrics_family(metrics, "service_pauses_total", METRIC_COUNTER,
                   "Times that an X2 or Iu peer had to wait for a queue or its rate.");
    VEC_EACH (mount, all)
        metrics_sample(metrics, METRIC_LABELS("service", (*mount)->kind->core->name),
                       (double)(*mount)->legs.counters.pauses);
    metrics_family(metrics, "service_drops_total", METRIC_COUNTER,
                   "What X2 and Iu refused or did not relay.");
    VEC_EACH (mount, all)
        for (enum drop reason = 0; reason < DROP_COUNT; reason++)
            metrics_sample(metrics,
                           METRIC_LABELS("service", (*mount)->kind->core->name, "reason",
                                         drop_name(reason).name),
                           (double)(*mount)->legs.counters.drops[reason]);
    VEC_FREE(all);
}

void legs_clear_counters(const struct shell *shell)
{
    mounts all = mounts_of(shell);
    VEC_EACH (mount, all) {
        (*mount)->legs.counters = (struct legs_counters){0};
        (*mount)->kind->core->clear_counters((*mount)->core);
    }
    VEC_FREE(all);
}
