#include "gwmgr/core/selection.h"

#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/workers.h"

/* The order in which the gateway's own overload sheds. An emergency is beyond the last class. */
#define SHED_CLASSES 6
static const uint8_t shed_class[S1AP_RRC_CAUSE_COUNT] = {
    [S1AP_RRC_DELAY_TOLERANT] = 0,
    [S1AP_RRC_MO_DATA] = 1,
    [S1AP_RRC_MO_SIGNALLING] = 2,
    [S1AP_RRC_UNKNOWN] = 2,
    [S1AP_RRC_MO_EXCEPTION_DATA] = 3,
    [S1AP_RRC_MO_VOICE_CALL] = 3,
    [S1AP_RRC_MT_ACCESS] = 4,
    [S1AP_RRC_HIGH_PRIORITY] = 5,
    [S1AP_RRC_EMERGENCY] = SHED_CLASSES,
};

/* 2^32 over the golden ratio: its multiples spread evenly, whatever pattern the causes come in. */
#define DITHER_STEP 0x9e3779b9U

struct request {
    struct gwmgr *core;
    const struct cell *cell;
    const struct s1ap_new_ue *ue;
};

/* Step k of n sheds the lowest k/n of the classes, and a share of the class that it ends in. */
static bool sheds(const struct request *request, const struct steps *steps)
{
    const uint64_t position =
        (uint64_t)shed_class[request->ue->rrc_cause] << 32 | request->core->shed_credit;
    return position * request->core->conf->overload.shedding.steps.count <
           ((uint64_t)steps->cut * SHED_CLASSES << 32);
}

static void drive(struct gwmgr *core, struct steps *steps, bool congested)
{
    const struct conf_shedding *conf = &core->conf->overload.shedding;
    if (!conf->enabled)
        *steps = (struct steps){0};
    else if (congested)
        steps_signal(steps, &conf->steps, 1, core->now_ms);
    else
        steps_advance(steps, &conf->steps, core->now_ms);
}

void gwmgr_congested(struct gwmgr *core)
{
    for (uint32_t i = 0; i < core->conf->workers; i++)
        drive(core, &core->workers[i].shedding, true);
}

void shedding_tick(struct gwmgr *core)
{
    const struct conf_shedding *conf = &core->conf->overload.shedding;
    for (struct journal *worker = core->workers; worker < core->workers + core->conf->workers;
         worker++)
        drive(core, &worker->shedding,
              journal_backlog(worker) > conf->worker_backlog ||
                  worker->backlog_size > journal_backlog_limit(core) / 2);
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        drive(core, &mme->shedding,
              mme->state == MME_UP &&
                  core->io.queued(core->io.context, mme->link->assoc) > conf->mme_queue_size);
    }
}

static bool serves_plmn(const struct mme *mme, const struct s1ap_new_ue *ue)
{
    return mme->state == MME_UP &&
           (!ue->has_tai || rat_has_plmn(&mme->served.rats[0], ue->tai.plmn));
}

/* An MME's own GUMMEIs go before those that are mapped from 2G and 3G. */
struct mme *mme_named(const struct logical_enb *enb, struct s1ap_gummei gummei)
{
    for (size_t rat = 0; rat < enb->served.rat_count; rat++)
        VEC_EACH (mme, enb->mmes)
            if ((*mme)->state == MME_UP && rat < (*mme)->served.rat_count &&
                rat_serves(&(*mme)->served.rats[rat], gummei))
                return *mme;
    return NULL;
}

/* Operators that share a cell may use the same code, so the PLMN counts too. */
struct mme *mme_with_code(const struct logical_enb *enb, const struct s1ap_new_ue *ue)
{
    VEC_EACH (mme, enb->mmes)
        if (serves_plmn(*mme, ue) && rat_has_code(&(*mme)->served.rats[0], ue->s_tmsi.code))
            return *mme;
    return NULL;
}

uint64_t gummei_for(const struct mme *mme, const struct s1ap_new_ue *ue)
{
    const struct s1ap_served_rat *lte = &mme->served.rats[0];
    if (ue->has_gummei && rat_serves(lte, ue->gummei))
        return s1ap_gummei_key(ue->gummei);
    const bool own_plmn = ue->has_tai && rat_has_plmn(lte, ue->tai.plmn);
    const bool own_code = ue->has_s_tmsi && rat_has_code(lte, ue->s_tmsi.code);
    return s1ap_gummei_key((struct s1ap_gummei){own_plmn ? ue->tai.plmn : lte->plmns[0],
                                                lte->groups[0],
                                                own_code ? ue->s_tmsi.code : lte->codes[0]});
}

/* How a UE named its MME, which says to which of the MME's GUMMEIs its traffic belongs. */
enum naming {
    BY_GUMMEI,
    BY_CODE,
    UNNAMED,
};

static bool concerns(const struct overload_entry *entry, const struct s1ap_new_ue *ue,
                     enum naming naming)
{
    const struct s1ap_gummei gummei = s1ap_gummei_from_key(entry->gummei);
    if (naming == BY_GUMMEI)
        return entry->percent > 0 && entry->gummei == s1ap_gummei_key(ue->gummei);
    return entry->percent > 0 && (!ue->has_tai || gummei.plmn == ue->tai.plmn) &&
           (naming == UNNAMED || gummei.code == ue->s_tmsi.code);
}

static bool is_congested(const struct mme *mme, const struct s1ap_new_ue *ue)
{
    for (size_t i = 0; mme->overload.active && i < mme->overload.entries.count; i++)
        if (concerns(&mme->overload.entries.items[i], ue, UNNAMED))
            return true;
    return false;
}

/* Whether the cell, had it obeyed what it was told, would have barred this UE. */
static bool forbids(const struct request *request, const struct mme *mme, enum naming naming)
{
    const struct s1ap_new_ue *ue = request->ue;
    const struct listing *listing = listing_find(request->cell, mme);
    for (size_t i = 0; listing != NULL && i < mme->overload.entries.count; i++) {
        const struct overload_entry *entry = &mme->overload.entries.items[i];
        if (concerns(entry, ue, naming) &&
            listing->rank < cells_to_throttle(mme->enb->cells.count, entry->percent) &&
            !s1ap_overload_permits(entry->action, ue->rrc_cause, ue->user_plane_ue))
            return true;
    }
    return false;
}

static struct choice refusal(enum drop reason, const char *why)
{
    return (struct choice){NULL, reason, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD, why};
}

/* A low limit allows no burst, so that no second ever holds more than it says. */
static struct choice admit_to(const struct request *request, struct mme *mme)
{
    const uint32_t limit = mme->conf->new_ues_per_second;
    const uint32_t burst_ms = MIN_OF(limit / 10 + 1, 100);
    if (sheds(request, &mme->shedding))
        return refusal(DROP_SHED, "the send queue to its MME is too long");
    if (request->ue->rrc_cause != S1AP_RRC_EMERGENCY &&
        !rate_allows(&mme->new_ues, limit, burst_ms, request->core->now_ms))
        return refusal(DROP_MME_RATE, "its MME is at its new_ues_per_second");
    return (struct choice){.mme = mme};
}

struct candidates {
    size_t count;
    struct mme *mmes[CONF_MAX_MMES];
};

/* Smooth weighted round robin: exact shares, and no runs. A capacity of 0 counts only among 0s. */
static struct mme *by_capacity(const struct candidates *candidates)
{
    int64_t total = 0;
    for (size_t i = 0; i < candidates->count; i++)
        total += candidates->mmes[i]->capacity;
    struct mme *best = NULL;
    for (size_t i = 0; i < candidates->count; i++) {
        struct mme *mme = candidates->mmes[i];
        const int64_t weight = total > 0 ? mme->capacity : 1;
        mme->credit += weight;
        if (weight > 0 && (best == NULL || mme->credit > best->credit))
            best = mme;
    }
    if (best != NULL)
        best->credit -= total > 0 ? total : (int64_t)candidates->count;
    return best;
}

struct mme *select_in_group(const struct logical_enb *enb, uint32_t plmn, uint16_t group)
{
    struct candidates candidates = {0};
    VEC_EACH (each, enb->mmes) {
        const struct s1ap_served_rat *lte = &(*each)->served.rats[0];
        if ((*each)->state == MME_UP && !(*each)->drained && rat_has_plmn(lte, plmn) &&
            rat_has_group(lte, group))
            candidates.mmes[candidates.count++] = *each;
    }
    return by_capacity(&candidates);
}

/* An emergency goes even to a drained MME, if there is no other. */
static struct choice find_pool(const struct request *request, struct candidates *pool)
{
    struct mme *drained = NULL;
    pool->count = 0;
    VEC_EACH (mme, request->cell->enb->mmes) {
        if (serves_plmn(*mme, request->ue) && (*mme)->drained)
            drained = *mme;
        else if (serves_plmn(*mme, request->ue))
            pool->mmes[pool->count++] = *mme;
    }
    if (pool->count == 0 && drained != NULL && request->ue->rrc_cause == S1AP_RRC_EMERGENCY)
        pool->mmes[pool->count++] = drained;
    if (drained != NULL)
        return (struct choice){NULL, DROP_NO_MME, S1AP_CAUSE_OM_INTERVENTION,
                               "every MME is drained"};
    if (logical_enb_has_mme_up(request->cell->enb))
        return (struct choice){NULL, DROP_NO_MME, S1AP_CAUSE_UNKNOWN_PLMN,
                               "no MME that is up serves its PLMN"};
    return (struct choice){NULL, DROP_NO_MME, S1AP_CAUSE_TRANSPORT_UNAVAILABLE, "no MME is up"};
}

static struct choice select_from_pool(const struct request *request)
{
    struct candidates pool;
    struct choice choice = find_pool(request, &pool);
    bool all_congested = true;
    for (size_t i = 0; i < pool.count; i++)
        all_congested = all_congested && is_congested(pool.mmes[i], request->ue);
    if (pool.count > 0)
        choice = refusal(DROP_MME_OVERLOAD, "every MME is overloaded");
    if (all_congested && request->core->conf->overload.refuse_when_all_congested &&
        request->ue->rrc_cause != S1AP_RRC_EMERGENCY)
        return choice;

    struct candidates willing;
    willing.count = 0;
    for (size_t i = 0; i < pool.count; i++) {
        struct mme *mme = pool.mmes[i];
        if (all_congested ? forbids(request, mme, UNNAMED) : is_congested(mme, request->ue))
            continue;
        choice = admit_to(request, mme);
        if (choice.mme != NULL)
            willing.mmes[willing.count++] = mme;
    }
    return willing.count > 0 ? (struct choice){.mme = by_capacity(&willing)} : choice;
}

static struct choice choose(const struct request *request)
{
    const struct s1ap_new_ue *ue = request->ue;
    if (sheds(request, &request->core->workers[request->cell->worker].shedding))
        return refusal(DROP_SHED, "the gateway is overloaded");
    struct mme *mme = ue->has_gummei ? mme_named(request->cell->enb, ue->gummei) : NULL;
    const enum naming naming = mme != NULL ? BY_GUMMEI : BY_CODE;
    if (mme == NULL && ue->has_s_tmsi)
        mme = mme_with_code(request->cell->enb, ue);
    if (mme == NULL)
        return select_from_pool(request);
    if (request->core->conf->overload.enforce && forbids(request, mme, naming))
        return refusal(DROP_MME_OVERLOAD, "its cell was told to bar it for its MME's overload");
    return admit_to(request, mme);
}

struct choice select_mme(struct gwmgr *core, const struct cell *cell, const struct s1ap_new_ue *ue)
{
    core->shed_credit += DITHER_STEP;
    const struct choice choice = choose(&(struct request){core, cell, ue});
    if (choice.mme != NULL) {
        if (ue->rrc_cause != S1AP_RRC_EMERGENCY)
            rate_count(&choice.mme->new_ues, choice.mme->conf->new_ues_per_second, core->now_ms);
        choice.mme->selected++;
        core->counters.events[COUNTER_NEW_UES]++;
    }
    return choice;
}
