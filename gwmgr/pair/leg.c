#include "gwmgr/pair/leg.h"

#include <stdarg.h>
#include <stdio.h>

#define BURST_MS 1000

static void apply_holds(struct leg *leg)
{
    struct legs *legs = leg->legs;
    const bool paused = leg->up && (leg->holds != 0 || legs->stopping);
    if (leg->up && paused != leg->paused)
        legs->io->pause(leg, paused);
    leg->paused = paused;
    if ((leg->holds & ~(unsigned)LEG_HOLD_OWNER) == 0) {
        list_remove(&leg->in_waiting);
    } else if (!list_is_linked(&leg->in_waiting)) {
        list_append(&legs->waiting, &leg->in_waiting);
        legs->counters.pauses++;
    }
}

static void set_hold(struct leg *leg, enum leg_hold hold, bool held)
{
    leg->holds = held ? leg->holds | hold : leg->holds & ~(unsigned)hold;
    apply_holds(leg);
}

static bool exceeds_rate(const struct leg *leg)
{
    const struct legs *legs = leg->legs;
    return !rate_allows(&leg->rate, legs->conf->admission.max_messages_per_second, BURST_MS,
                        legs->now_ms);
}

static void review_holds(struct leg *leg)
{
    if (leg->partner == NULL || !leg_is_congested(leg->partner))
        set_hold(leg, LEG_HOLD_PARTNER, false);
    if (!leg_is_congested(leg))
        set_hold(leg, LEG_HOLD_ANSWERS, false);
    if (!exceeds_rate(leg))
        set_hold(leg, LEG_HOLD_RATE, false);
}

void legs_tick(struct legs *legs)
{
    struct list *next;
    for (struct list *node = list_next(&legs->waiting, &legs->waiting); node != NULL; node = next) {
        next = list_next(&legs->waiting, node);
        review_holds(LIST_OWNER(node, struct leg, in_waiting));
    }
    /* An expiry may free other legs, so those that are due are set apart first. */
    struct list due = {0};
    for (struct list *node = list_next(&legs->timed, &legs->timed); node != NULL; node = next) {
        next = list_next(&legs->timed, node);
        if (!legs->stopping && LIST_OWNER(node, struct leg, in_timed)->expires_ms <= legs->now_ms)
            list_append(&due, node);
    }
    while (!list_is_empty(&due)) {
        struct leg *leg = LIST_OWNER(due.next, struct leg, in_timed);
        leg_stop_timer(leg);
        leg->role->expired(leg);
    }
}

void legs_quiesce(struct legs *legs)
{
    legs->stopping = true;
    for (struct list *node = &legs->all; (node = list_next(&legs->all, node)) != NULL;)
        apply_holds(LIST_OWNER(node, struct leg, in_all));
}

/* Past the mark come at most one relayed PDU and one answer. */
size_t legs_queue_limit(const struct conf *conf)
{
    return conf->limits.cell_queue_size + 2 * conf->limits.pdu_size;
}

bool leg_is_congested(const struct leg *leg)
{
    return leg->up && leg->legs->io->queued(leg) > leg->legs->conf->limits.cell_queue_size / 2;
}

void leg_attach(struct leg *leg, void *assoc, uint64_t id)
{
    leg->assoc = assoc;
    leg->id = id;
    leg->up = true;
    list_append(&leg->legs->all, &leg->in_all);
    apply_holds(leg);
}

void leg_adopt(struct leg *leg, void *assoc, const struct net_endpoint *peer)
{
    if (leg->accepted)
        leg->peer = *peer;
    if (!leg->named)
        leg->name = net_endpoint_text(&leg->peer);
    leg_attach(leg, assoc, leg->id);
}

void leg_connected(struct leg *leg, uint64_t id)
{
    leg_attach(leg, leg->assoc, id);
    leg_stop_timer(leg);
    leg->role->connected(leg);
}

static void count_arrival(struct leg *leg)
{
    struct legs *legs = leg->legs;
    leg->received++;
    legs->counters.received++;
    if (!leg->rate_limited)
        return;
    rate_count(&leg->rate, legs->conf->admission.max_messages_per_second, legs->now_ms);
    if (exceeds_rate(leg))
        set_hold(leg, LEG_HOLD_RATE, true);
}

void leg_received(struct leg *leg, const struct leg_message *message)
{
    if (!leg->up)
        return;
    count_arrival(leg);
    leg->role->received(leg, message);
}

void leg_oversized(struct leg *leg)
{
    count_arrival(leg);
    leg_drop(leg, DROP_OVERSIZED, (struct bytes){0}, "a message is longer than limits.pdu_size");
}

void leg_ended(struct leg *leg, const char *why)
{
    leg->assoc = NULL;
    leg_close(leg);
    leg->role->ended(leg, why);
}

void leg_init(struct leg *leg, struct legs *legs, const struct leg_role *role, const char *kind,
              const struct net_endpoint *peer)
{
    *leg = (struct leg){
        .legs = legs, .role = role, .kind = kind, .name = net_endpoint_text(peer), .peer = *peer};
}

void leg_close(struct leg *leg)
{
    if (leg->assoc != NULL)
        leg->legs->io->abort(leg);
    leg->assoc = NULL;
    leg->up = leg->paused = false;
    leg->holds = 0;
    list_remove(&leg->in_all);
    list_remove(&leg->in_waiting);
    leg_stop_timer(leg);
}

bool leg_connect(struct leg *leg, struct error *error)
{
    leg->id = 0;
    leg->assoc = leg->legs->io->connect(leg->legs, leg, error);
    return leg->assoc != NULL;
}

static const char *objection_to_source(const struct leg *leg)
{
    const struct conf_admission *admission = &leg->legs->conf->admission;
    VEC_EACH (prefix, admission->sources)
        if (net_prefix_contains(prefix, &leg->peer.addresses[0]))
            return NULL;
    return admission->sources.count == 0 ? NULL : "its address is not in admission.sources";
}

static const char *objection_to_block(const struct leg *leg, uint64_t key)
{
    return leg->legs->io->is_blocked(leg->legs, key) ? "it is blocked" : NULL;
}

const char *leg_objection(const struct leg *leg, uint64_t key)
{
    const struct conf_admission *admission = &leg->legs->conf->admission;
    bool listed = admission->cells.count == 0;
    VEC_EACH (range, admission->cells)
        listed |= key >= range->first && key <= range->last;
    const char *objection = listed ? objection_to_source(leg) : "it is not in admission.cells";
    return objection != NULL ? objection : objection_to_block(leg, key);
}

const char *leg_review(struct leg *leg, uint64_t key)
{
    if (leg->vetted)
        return leg->named ? objection_to_block(leg, key) : NULL;
    leg->vetted = true;
    return leg->named ? leg_objection(leg, key) : objection_to_source(leg);
}

void legs_doubt_all(struct legs *legs)
{
    for (struct list *node = &legs->all; (node = list_next(&legs->all, node)) != NULL;)
        LIST_OWNER(node, struct leg, in_all)->vetted = false;
}

bool leg_is_admitted(struct leg *leg, size_t count)
{
    const struct conf_admission *admission = &leg->legs->conf->admission;
    const char *objection = objection_to_source(leg);
    if (objection != NULL)
        leg_drop(leg, DROP_NOT_ADMITTED, (struct bytes){0}, "refused: %s", objection);
    else if (count >= admission->max_cells)
        leg_drop(leg, DROP_NOT_ADMITTED, (struct bytes){0},
                 "refused: admission.max_cells (%u) are connected", admission->max_cells);
    return objection == NULL && count < admission->max_cells;
}

void leg_send(struct leg *leg, const struct leg_message *message)
{
    if (!leg->up)
        return;
    leg->sent++;
    leg->legs->counters.sent++;
    leg->legs->io->send(leg, message);
}

void leg_pass_on(struct leg *leg, const struct leg_message *message)
{
    leg_send(leg->partner, message);
    if (leg_is_congested(leg->partner))
        set_hold(leg, LEG_HOLD_PARTNER, true);
}

void leg_answer(struct leg *leg, const struct leg_message *message)
{
    leg_send(leg, message);
    if (leg_is_congested(leg))
        set_hold(leg, LEG_HOLD_ANSWERS, true);
}

void leg_hold(struct leg *leg, bool held)
{
    set_hold(leg, LEG_HOLD_OWNER, held);
}

void leg_finish(struct leg *leg)
{
    leg->holds = 0;
    apply_holds(leg);
    leg->up = false;
    leg->legs->io->shutdown(leg);
}

void leg_start_timer(struct leg *leg, uint32_t after_ms)
{
    leg->expires_ms = leg->legs->now_ms + after_ms;
    list_append(&leg->legs->timed, &leg->in_timed);
}

void leg_stop_timer(struct leg *leg)
{
    list_remove(&leg->in_timed);
}

static bool write_log(struct leg *leg, enum log_level level, struct log_limit *limit,
                      const char *text)
{
    struct log_entry entry = {.level = level, .peer_kind = leg->kind, .peer = leg->name.text};
    if (!log_limit_admits(limit, leg->legs->now_ms, &entry.suppressed))
        return false;
    struct buffer message = {0};
    if (leg->relay != NULL)
        buffer_printf(&message, "%s: ", leg->relay);
    buffer_printf(&message, "%s", text);
    entry.message = buffer_text(&message);
    leg->legs->io->log(leg->legs, &entry);
    buffer_free(&message);
    return true;
}

void leg_drop(struct leg *leg, enum drop reason, struct bytes pdu, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    leg->legs->counters.drops[reason]++;
    /* These come by the thousand, and would flush the rare faults out of the operator's list. */
    const bool routine =
        reason == DROP_UNKNOWN_TARGET || reason == DROP_PEER_AWAY || reason == DROP_TABLE_FULL;
    if (write_log(leg, LOG_LEVEL_WARN, &leg->legs->drop_limits[reason], text) || !routine)
        leg->legs->io->dropped(leg, reason, text, pdu);
}

void leg_log(struct leg *leg, enum log_level level, const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    write_log(leg, level, &leg->legs->event_limit, text);
}

void legs_keep(struct legs *legs, uint64_t key, const ProtobufCMessage *message)
{
    legs->record.size = 0;
    legs->io->keep(legs, key,
                   message == NULL ? (struct bytes){0} : message_pack(message, &legs->record));
}
