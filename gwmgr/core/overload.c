#include "gwmgr/core/overload.h"

#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include <string.h>

/* PLMNs times groups times codes. A real MME has a handful. */
#define MAX_GUMMEIS 1024

static u64_vec served_gummeis(const struct s1ap_served_gummeis *served)
{
    u64_vec keys = {0};
    for (const struct s1ap_served_rat *rat = served->rats; rat < served->rats + served->rat_count;
         rat++) {
        const size_t count = rat->plmn_count * rat->group_count * rat->code_count;
        for (size_t i = 0; i < count && keys.count <= MAX_GUMMEIS; i++) {
            const struct s1ap_gummei gummei = {rat->plmns[i / rat->code_count / rat->group_count],
                                               rat->groups[i / rat->code_count % rat->group_count],
                                               rat->codes[i % rat->code_count]};
            VEC_PUSH(keys, s1ap_gummei_key(gummei));
        }
    }
    u64_vec_sort(&keys);
    return keys;
}

static bool any_is_overloaded(const struct overload *overload)
{
    VEC_EACH (entry, overload->entries)
        if (entry->percent > 0)
            return true;
    return false;
}

void overload_end(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    if (!overload->active)
        return;
    VEC_EACH (entry, overload->entries)
        entry->percent = 0;
    overload->whole.percent = 0;
    overload->active = overload->manual = overload->depleted = false;
    overload->ends_ms = overload->rotates_ms = overload->unconfirmed_until_ms = 0;
    overload->recent_until_ms = core->now_ms + OVERLOAD_RECENT_MS;
    ochl_clear(mme);
    journal_post_all(core, (struct record){.kind = EVENT_OVERLOAD_STOP, .tag = mme->key});
    mme_touch(core, mme);
    core->counters.events[COUNTER_OVERLOAD_STOPS]++;
    log_mme(core, mme, LOG_LEVEL_INFO, "is no longer overloaded");
}

static void settle(struct gwmgr *core, struct mme *mme)
{
    if (any_is_overloaded(&mme->overload))
        ochl_touch(core, mme);
    else
        overload_end(core, mme);
    mme_touch(core, mme);
}

void overload_follow_gummeis(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    u64_vec keys = served_gummeis(&mme->served);
    if (keys.count > MAX_GUMMEIS)
        log_mme(core, mme, LOG_LEVEL_WARN,
                "serves more than %d GUMMEIs; cells will hear of an overload for no more",
                MAX_GUMMEIS);
    __typeof__(overload->entries) entries = {0};
    size_t old = 0;
    for (size_t i = 0; i < MIN_OF(keys.count, MAX_GUMMEIS); i++) {
        if (i > 0 && keys.items[i] == keys.items[i - 1])
            continue;
        while (old < overload->entries.count && overload->entries.items[old].gummei < keys.items[i])
            old++;
        const bool known =
            old < overload->entries.count && overload->entries.items[old].gummei == keys.items[i];
        struct overload_entry entry = known ? overload->entries.items[old] : overload->whole;
        entry.gummei = keys.items[i];
        VEC_PUSH(entries, entry);
    }
    VEC_FREE(keys);
    VEC_FREE(overload->entries);
    overload->entries = entries;
    settle(core, mme);
}

static bool names_whole_mme(const struct s1ap_overload *message)
{
    return message->gummei_count == 0 && message->code_count == 0;
}

static bool covers(const struct s1ap_overload *message, uint64_t gummei)
{
    for (size_t i = 0; i < message->gummei_count; i++)
        if (s1ap_gummei_key(message->gummeis[i]) == gummei)
            return true;
    return names_whole_mme(message) ||
           memchr(message->codes, s1ap_gummei_from_key(gummei).code, message->code_count) != NULL;
}

/* Without a percentage, the same action goes on as it is. Returns whether anything changed. */
static bool start_entry(const struct gwmgr *core, struct overload_entry *entry,
                        const struct s1ap_overload *start)
{
    const bool same_action = entry->percent > 0 && entry->action == start->action;
    const uint32_t usual = same_action ? entry->percent : core->conf->overload.default_percent;
    const uint32_t percent = start->percent > 0 ? start->percent : usual;
    const bool changed = !same_action || percent != entry->percent;
    entry->action = start->action;
    entry->percent = percent;
    return changed;
}

static uint64_t after(const struct gwmgr *core, uint32_t duration_ms)
{
    return duration_ms > 0 ? core->now_ms + duration_ms : 0;
}

void overload_follow_settings(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    const struct conf_overload *conf = &core->conf->overload;
    if (!overload->active)
        return;
    const uint64_t rotates_ms = after(core, conf->rotate_every_ms);
    overload->rotates_ms =
        overload->rotates_ms != 0 ? MIN_OF(overload->rotates_ms, rotates_ms) : rotates_ms;
    overload->ends_ms = conf->guard_ms > 0 ? overload->started_us / 1000 + conf->guard_ms : 0;
    if (overload->unconfirmed_until_ms != 0 &&
        (overload->ends_ms == 0 || overload->unconfirmed_until_ms < overload->ends_ms))
        overload->ends_ms = overload->unconfirmed_until_ms;
}

static void start(struct gwmgr *core, struct mme *mme, const struct s1ap_overload *message,
                  bool manual)
{
    struct overload *overload = &mme->overload;
    const struct overload_entry *covered = NULL;
    bool changed = false;
    VEC_EACH (entry, overload->entries) {
        if (covers(message, entry->gummei)) {
            covered = entry;
            changed = start_entry(core, entry, message) || changed;
        }
    }
    if (covered == NULL) {
        report(core, mme->link, DROP_BAD_IES, "OVERLOAD START names no GUMMEI that the MME serves");
        return;
    }
    if (names_whole_mme(message))
        start_entry(core, &overload->whole, message);
    if (!overload->active)
        overload->since_unix_ms = gwmgr_unix_ms(core);
    overload->active = overload->repeat = true;
    overload->manual = manual;
    overload->depleted = false;
    overload->started_us = core->now_us;
    overload->unconfirmed_until_ms = 0;
    overload_follow_settings(core, mme);
    settle(core, mme);
    core->counters.events[changed ? COUNTER_OVERLOAD_STARTS : COUNTER_OVERLOAD_REPEATS]++;
    if (changed)
        log_mme(core, mme, LOG_LEVEL_WARN, "is overloaded: %s at %u%% of the cells",
                s1ap_overload_action_name(message->action), covered->percent);
}

static bool read_message(struct gwmgr *core, struct link *link, struct s1ap_overload *message)
{
    if (s1ap_read_overload(&core->pdu, (uint16_t)core->conf->proposed_ies.mme_code_list, message))
        return true;
    refuse_undecodable(core, link);
    return false;
}

/* Each message takes effect before the next, however many one turn reads. */
void on_overload_start(struct gwmgr *core, struct link *link)
{
    struct s1ap_overload message;
    if (read_message(core, link, &message))
        start(core, link->mme, &message, false);
    ochl_flush(core);
}

void on_overload_stop(struct gwmgr *core, struct link *link)
{
    struct overload *overload = &link->mme->overload;
    struct s1ap_overload message;
    if (!read_message(core, link, &message))
        return;
    VEC_EACH (entry, overload->entries)
        if (covers(&message, entry->gummei))
            entry->percent = 0;
    settle(core, link->mme);
    ochl_flush(core);
}

void gwmgr_start_overload(struct gwmgr *core, struct mme *mme, enum s1ap_overload_action action,
                          uint32_t percent)
{
    if (mme->state == MME_UP)
        start(core, mme, &(struct s1ap_overload){.action = action, .percent = (uint8_t)percent},
              true);
    ochl_flush(core);
}

void gwmgr_stop_overload(struct gwmgr *core, struct mme *mme)
{
    overload_end(core, mme);
}

/* A STOP that a worker had sent may have died with the last manager. A spare one does no harm. */
void overload_stop_others(struct gwmgr *core, const struct mme *mme, const struct cell *cell,
                          const uint64_t *view, size_t count)
{
    const struct overload *overload = &mme->overload;
    struct s1ap_overload stop;
    stop.gummei_count = stop.code_count = 0;
    for (size_t i = 0, at = 0; i < overload->entries.count; i++) {
        const uint64_t gummei = overload->entries.items[i].gummei;
        while (at < count && view[at] >> 8 < gummei)
            at++;
        if (at == count || view[at] >> 8 != gummei)
            stop.gummeis[stop.gummei_count++] = s1ap_gummei_from_key(gummei);
        if (stop.gummei_count == S1AP_MAX_GUMMEIS ||
            (stop.gummei_count > 0 && i + 1 == overload->entries.count)) {
            s1ap_build_overload_stop(&stop, 0, pdu_begin(core));
            pdu_send(core, cell->link);
            stop.gummei_count = 0;
        }
    }
}

void overload_resume(struct gwmgr *core, struct mme *mme)
{
    struct overload *overload = &mme->overload;
    const bool after_crash = !core->predecessor_planned;
    if (after_crash && overload->recent_until_ms != 0)
        VEC_EACH (cell, mme->enb->cells)
            if (listing_find(*cell, mme) == NULL)
                overload_stop_others(core, mme, *cell, NULL, 0);
    if (mme->state != MME_UP)
        overload_end(core, mme);
    if (!overload->active)
        return;
    /* The MME's own STOP may have died with the last manager too. */
    if ((after_crash && !overload->manual) || overload->unconfirmed_until_ms != 0)
        overload->unconfirmed_until_ms = core->now_ms + core->conf->recovery.overload_stop_after_ms;
    overload->started_us = core->now_us;
    overload_follow_settings(core, mme);
    ochl_rank(core, mme, after_crash);
}

void overload_tick(struct gwmgr *core)
{
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        struct overload *overload = &mme->overload;
        if (overload->ends_ms != 0 && overload->ends_ms <= core->now_ms) {
            core->counters.events[COUNTER_OVERLOAD_GUARD_EXPIRIES]++;
            log_mme(core, mme, LOG_LEVEL_WARN, "has sent neither OVERLOAD START nor STOP in time");
            overload_end(core, mme);
        }
        if (overload->rotates_ms != 0 && overload->rotates_ms <= core->now_ms) {
            overload->rotates_ms = after(core, core->conf->overload.rotate_every_ms);
            ochl_rotate(core, mme);
        }
        if (overload->recent_until_ms != 0 && overload->recent_until_ms <= core->now_ms) {
            overload->recent_until_ms = 0;
            mme_touch(core, mme);
        }
    }
}
