/* The pool's served GUMMEIs, and the MME Configuration Updates that keep the cells' copies right.
 */
#include "gwmgr/core/links.h"
#include "gwmgr/core/peers.h"

#include <string.h>

#define UPDATE_BURST_MS (2 * GWMGR_TICK_MS)

bool rat_has_plmn(const struct s1ap_served_rat *rat, uint32_t plmn)
{
    for (size_t i = 0; i < rat->plmn_count; i++)
        if (rat->plmns[i] == plmn)
            return true;
    return false;
}

bool rat_has_group(const struct s1ap_served_rat *rat, uint16_t group)
{
    for (size_t i = 0; i < rat->group_count; i++)
        if (rat->groups[i] == group)
            return true;
    return false;
}

bool rat_has_code(const struct s1ap_served_rat *rat, uint8_t code)
{
    return memchr(rat->codes, code, rat->code_count) != NULL;
}

bool rat_serves(const struct s1ap_served_rat *rat, struct s1ap_gummei gummei)
{
    return rat_has_code(rat, gummei.code) && rat_has_group(rat, gummei.group) &&
           rat_has_plmn(rat, gummei.plmn);
}

/* False where the lists are full. */
static bool merge_rat(struct s1ap_served_rat *all, const struct s1ap_served_rat *one)
{
    bool fits = true;
    for (size_t i = 0; i < one->plmn_count; i++)
        if (!rat_has_plmn(all, one->plmns[i]) && (fits = all->plmn_count < COUNT_OF(all->plmns)))
            all->plmns[all->plmn_count++] = one->plmns[i];
    for (size_t i = 0; i < one->code_count; i++)
        if (!rat_has_code(all, one->codes[i]))
            all->codes[all->code_count++] = one->codes[i];
    for (size_t i = 0; i < one->group_count; i++) {
        if (rat_has_group(all, one->groups[i]))
            continue;
        if (all->group_count == COUNT_OF(all->groups))
            return false;
        all->groups[all->group_count++] = one->groups[i];
    }
    return fits;
}

/* The IE cannot be empty, so while no MME is up the cells keep the last list. */
void gummeis_combine(struct gwmgr *core, struct logical_enb *enb)
{
    struct s1ap_served_gummeis served = {0};
    VEC_EACH (each, enb->mmes) {
        const struct mme *mme = *each;
        for (size_t rat = 0; mme->state == MME_UP && rat < mme->served.rat_count; rat++) {
            served.rat_count = MAX_OF(served.rat_count, rat + 1);
            if (!merge_rat(&served.rats[rat], &mme->served.rats[rat]))
                log_mme(core, mme, LOG_LEVEL_WARN,
                        "the pool has more than %d PLMNs or %d groups; cells are told of no more",
                        S1AP_MAX_SERVED_PLMNS, S1AP_MAX_SERVED_GROUPS);
        }
    }
    if (served.rat_count == 0)
        return;
    s1ap_encode_served_gummeis(&served, pdu_begin(core));
    const uint64_t digest = bytes_digest(buffer_bytes(&core->out)) | 1;
    if (digest == enb->gummei_digest)
        return;
    enb->served = served;
    enb->gummei_digest = digest;
    core->unsaved = true;
    VEC_EACH (cell, enb->cells)
        gummeis_check_cell(core, *cell);
}

void gummeis_check_cell(struct gwmgr *core, struct cell *cell)
{
    struct logical_enb *enb = cell->enb;
    if (list_is_linked(&cell->update) || enb->gummei_digest == 0 ||
        cell->gummei_digest == enb->gummei_digest)
        return;
    list_append(&enb->update_queue, &cell->update);
    enb->updates_unfinished++;
    core->unsaved = true;
}

void gummeis_forget_cell(struct gwmgr *core, struct cell *cell)
{
    if (!list_is_linked(&cell->update))
        return;
    list_remove(&cell->update);
    cell->update_outstanding = false;
    if (--cell->enb->updates_unfinished == 0)
        core->unsaved = true;
}

static void finish_update(struct gwmgr *core, struct cell *cell, uint32_t time_to_wait_ms)
{
    gummeis_forget_cell(core, cell);
    cell->update_at_ms = time_to_wait_ms > 0 ? core->now_ms + time_to_wait_ms + 1 : 0;
    if (time_to_wait_ms > 0)
        cell->gummei_digest = 0;
    gummeis_check_cell(core, cell);
}

/* An answer that comes late, or that an earlier manager asked for, does no harm. */
void on_mme_update_answer(struct gwmgr *core, struct link *link)
{
    struct s1ap_failure failure = {.cause = S1AP_CAUSE_ABSENT};
    if (!link->cell->update_outstanding)
        return;
    if (core->pdu.header.kind == APER_UNSUCCESSFUL) {
        if (!s1ap_read_failure(&core->pdu, &failure))
            failure = (struct s1ap_failure){.cause = S1AP_CAUSE_ABSENT};
        report(core, link, DROP_NO_ANSWER, "MME Configuration Update failed: %s",
               s1ap_cause_text(failure.cause).text);
    }
    finish_update(core, link->cell, failure.time_to_wait_ms);
}

static void send_updates(struct gwmgr *core, struct logical_enb *enb)
{
    const uint32_t pace = core->conf->gummei_updates.per_second;
    s1ap_build_mme_update(&(struct s1ap_mme_config){.served = enb->served}, pdu_begin(core));
    struct list *next = NULL;
    for (struct list *node = list_next(&enb->update_queue, &enb->update_queue);
         node != NULL && rate_allows(&core->updates, pace, UPDATE_BURST_MS, core->now_ms);
         node = next) {
        next = list_next(&enb->update_queue, node);
        struct cell *cell = LIST_OWNER(node, struct cell, update);
        if (cell->gummei_digest == enb->gummei_digest) {
            gummeis_forget_cell(core, cell);
        } else if (cell->update_at_ms <= core->now_ms) {
            rate_count(&core->updates, pace, core->now_ms);
            core->counters.events[COUNTER_GUMMEI_UPDATES]++;
            pdu_send(core, cell->link);
            cell->gummei_digest = enb->gummei_digest;
            cell->update_outstanding = true;
            cell->update_at_ms = core->now_ms + core->conf->timers.response_ms;
            list_append(&core->updates_sent, &cell->update);
        }
    }
}

void gummeis_tick(struct gwmgr *core)
{
    while (!list_is_empty(&core->updates_sent)) {
        struct cell *cell = LIST_OWNER(core->updates_sent.next, struct cell, update);
        if (cell->update_at_ms > core->now_ms)
            break;
        report(core, cell->link, DROP_NO_ANSWER,
               "MME Configuration Update was not answered; the association stays");
        finish_update(core, cell, 0);
    }
    VEC_EACH (enb, core->enbs)
        if (!list_is_empty(&(*enb)->update_queue))
            send_updates(core, *enb);
}
