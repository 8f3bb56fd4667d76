/* The core's life: starting from what the last manager left, each turn's end, and stopping. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/selection.h"
#include "gwmgr/core/workers.h"

#include <string.h>

#define ALIVE_EVERY_MS 1000
#define WAIT_FOR_MMES_MS 1000

/* Numbers that one manager may use for each millisecond before its successor starts. */
#define NUMBERS_PER_MS_BITS 20

void gwmgr_set_time(struct gwmgr *core, uint64_t now_us)
{
    core->now_us = now_us;
    core->now_ms = now_us / 1000;
}

struct gwmgr *gwmgr_new(const struct gwmgr_options *options)
{
    struct gwmgr *core = memory_new(1, sizeof *core);
    core->io = options->io;
    core->run = options->run;
    core->random = hashmap_mix(options->seed);
    core->cell_index.seed = options->seed;
    core->next_number = options->unix_ms << NUMBERS_PER_MS_BITS | 1;
    gwmgr_set_time(core, options->now_us);
    core->started_ms = core->now_ms;
    core->unix_offset_ms = options->unix_ms - core->now_ms;
    core->workers = memory_new(options->conf->workers, sizeof *core->workers);
    for (uint32_t i = 0; i < options->conf->workers; i++)
        core->workers[i] = (struct journal){.index = i, .next_event = 1};
    kept_load(core);
    topology_apply(core, options->conf);
    saved_restore(core);
    return core;
}

void gwmgr_free(struct gwmgr *core)
{
    while (core->cells.count > 0)
        cell_remove(core, core->cells.items[core->cells.count - 1]);
    while (core->links.count > 0) {
        struct link *link = core->links.items[core->links.count - 1];
        link->assoc = NULL;
        link_remove(core, link);
    }
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        journal_clear(&core->workers[i]);
        records_free(&core->workers[i].open);
        held_break(&core->workers[i].held);
    }
    held_break(&core->store.own);
    free(core->workers);
    topology_free(core);
    questions_free(core);
    warnings_free(core);
    kept_free(core);
    VEC_FREE(core->inquiries);
    VEC_FREE(core->cells);
    VEC_FREE(core->links);
    hashmap_free(&core->cell_index);
    hashmap_free(&core->link_index);
    aper_pdu_free(&core->pdu);
    buffer_free(&core->out);
    buffer_free(&core->frame);
    arena_free(&core->arena);
    free(core);
}

struct link *gwmgr_adopt(struct gwmgr *core, void *assoc, const struct net_endpoint *peer,
                         uint64_t id, bool to_mme)
{
    if (id == 0 || link_find(core, id) != NULL)
        return NULL;
    core->next_number = MAX_OF(core->next_number, id + 1);
    if (!to_mme) {
        struct link *link = link_add(core, id, assoc, peer, NULL);
        link->adopted = true;
        return link;
    }
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        if (mme->stored_link == id) {
            mme->link = link_add(core, id, assoc, peer, mme);
            mme->state = MME_UP;
            mme->tried = true;
            return mme->link;
        }
    }
    return NULL;
}

uint32_t gwmgr_retention_ms(const struct gwmgr *core, bool from_store)
{
    const uint32_t limit_ms = core->conf->recovery.retain_for_ms;
    return limit_ms - (uint32_t)MIN_OF(limit_ms, from_store ? core->stored_age_ms : 0);
}

static void resume_mme(struct gwmgr *core, struct mme *mme, uint32_t retain_ms)
{
    overload_resume(core, mme);
    mme_touch(core, mme);
    if (mme->state == MME_UP)
        return;
    mme->since_unix_ms = gwmgr_unix_ms(core);
    if (mme->held && mme->conf->retain_ues && retain_ms > 0)
        mme->retain_until_ms = core->now_ms + retain_ms;
    else
        mme_release_ues(core, mme);
}

static void serve(struct gwmgr *core)
{
    core->phase = GWMGR_SERVING;
    core->final_record_kept = false;
    core->alive_at_ms = core->next_tick_ms = 0;
    for (size_t i = core->links.count; i-- > 0;) {
        struct link *link = core->links.items[i];
        if (link->assoc == NULL || link->adopted)
            link_end(core, link, "it ended while the manager was not serving");
        else
            link_release(core, link, HOLD_CORE);
    }
}

static void begin_serving(struct gwmgr *core)
{
    bool from_store = false;
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        if (!core->workers[i].synced)
            return;
        from_store = from_store || core->workers[i].from_store;
    }
    const uint32_t retain_ms = gwmgr_retention_ms(core, from_store);
    if (core->contexts_stale || (from_store && retain_ms == 0))
        VEC_EACH (enb, core->enbs)
            logical_enb_disconnect(core, *enb, "the stored contexts cannot be trusted");
    core->served = true;
    core->setups_wait_until_ms = core->now_ms + WAIT_FOR_MMES_MS;
    cells_end_unfit(core);
    VEC_EACH (mme, core->mmes)
        resume_mme(core, *mme, retain_ms);
    VEC_EACH (enb, core->enbs)
        gummeis_combine(core, *enb);
    serve(core);
}

static void tick(struct gwmgr *core)
{
    /* A shell that wakes every GWMGR_TICK_MS, a little early, must not miss every other tick. */
    core->next_tick_ms = core->now_ms + GWMGR_TICK_MS / 2;
    mmes_tick(core);
    admission_tick(core);
    links_tick(core);
    gummeis_tick(core);
    overload_tick(core);
    shedding_tick(core);
    resets_tick(core);
    questions_tick(core);
    inquiries_tick(core);
    workers_tick(core);
    if (core->now_ms >= core->alive_at_ms) {
        core->alive_at_ms = core->now_ms + ALIVE_EVERY_MS;
        saved_mark_alive(core, false);
    }
}

static bool held_is_committed(const struct held *held)
{
    return !held->broken && list_is_empty(&held->frames);
}

/* Once a worker has answered all, a last checkpoint empties its journal. */
static void wind_down(struct gwmgr *core)
{
    bool idle = true;
    for (uint32_t i = 0; i < core->conf->workers; i++) {
        const struct journal *journal = &core->workers[i];
        const struct frame *oldest = frame_next(&journal->batches, NULL);
        idle = idle && oldest == NULL && journal_backlog(journal) == 0;
        if (oldest != NULL && journal_backlog(journal) == 0 &&
            journal->last_checkpoint_asked != journal->answered) {
            journal_post(core, i, (struct record){.kind = EVENT_CHECKPOINT});
            core->workers[i].last_checkpoint_asked = journal->next_event - 1;
        }
    }
    if (idle != core->final_record_kept)
        saved_mark_alive(core, idle);
    core->final_record_kept = idle;
}

void gwmgr_flush(struct gwmgr *core)
{
    if (core->phase == GWMGR_STARTING)
        begin_serving(core);
    if (core->phase == GWMGR_SERVING) {
        if (core->now_ms >= core->next_tick_ms)
            tick(core);
        cell_setups_flush(core);
        resets_flush(core);
    }
    warnings_finish(core, core->now_ms);
    ochl_flush(core);
    if (core->served && core->phase == GWMGR_QUIESCING)
        wind_down(core);
    for (uint32_t i = 0; i < core->conf->workers; i++)
        journal_flush(core, &core->workers[i]);
    if (core->served) {
        saved_flush(core);
        kept_flush(core);
    }
}

void gwmgr_quiesce(struct gwmgr *core)
{
    core->phase = GWMGR_QUIESCING;
    VEC_EACH (link, core->links)
        link_hold(core, *link, HOLD_CORE);
    warnings_finish(core, UINT64_MAX);
}

/* A manager that never served has changed nothing. */
bool gwmgr_is_quiet(const struct gwmgr *core)
{
    if (!core->served)
        return true;
    for (uint32_t i = 0; i < core->conf->workers; i++)
        if (!held_is_committed(&core->workers[i].held))
            return false;
    return core->final_record_kept && held_is_committed(&core->store.own);
}

void gwmgr_resume(struct gwmgr *core)
{
    if (core->served)
        serve(core);
    else
        core->phase = GWMGR_STARTING;
}

void gwmgr_set_tapping(struct gwmgr *core, bool on)
{
    core->tapping = on;
    core->untapped.link = NULL;
}

void gwmgr_clear_counters(struct gwmgr *core)
{
    memset(&core->counters, 0, sizeof core->counters);
    core->errors.count = 0;
    VEC_EACH (mme, core->mmes)
        (*mme)->selected = 0;
    VEC_EACH (link, core->links)
        (*link)->received = (*link)->sent = 0;
}
