/*
 * UE contexts of both sides: their pool, their ids, and their waits. All waits have one length,
 * so a queue in order of beginning is the only timer that they need.
 */
#include "tools/sim/state.h"

#define BLOCK_SIZE 1024

static struct context *context_at(const struct sim *sim, uint32_t index)
{
    return &sim->blocks.items[index / BLOCK_SIZE][index % BLOCK_SIZE];
}

/* An MME's ids are its own across all its eNBs. */
static uint64_t local_key(const struct peer *peer, uint32_t id)
{
    const uint32_t owner = peer->cell != NULL ? peer->cell->index : SIM_MME_LINK | peer->mme->index;
    return (uint64_t)owner << 32 | id;
}

static uint64_t remote_key(const struct peer *peer, uint32_t id)
{
    return (uint64_t)peer->index << 32 | id;
}

static uint32_t *total_of(struct sim *sim, const struct peer *peer)
{
    return peer->cell != NULL ? &sim->totals.ues_at_cells : &sim->totals.ues_at_mmes;
}

uint32_t context_new_id(struct sim *sim, struct peer *peer)
{
    for (;;) {
        const uint32_t id =
            peer->cell != NULL ? peer->cell->next_id++ & S1AP_MAX_ENB_UE_ID : peer->mme->next_id++;
        if (hashmap_get(&sim->by_local_id, local_key(peer, id)) == HASHMAP_NONE)
            return id;
    }
}

static void add_block(struct sim *sim)
{
    struct context *block = memory_new(BLOCK_SIZE, sizeof *block);
    for (uint32_t i = 0; i < BLOCK_SIZE; i++) {
        block[i].index = (uint32_t)sim->blocks.count * BLOCK_SIZE + i;
        TAILQ_INSERT_TAIL(&sim->spare, &block[i], in_queue);
    }
    VEC_PUSH(sim->blocks, block);
}

struct context *context_open(struct sim *sim, struct peer *peer, uint32_t ue, uint32_t local_id)
{
    if (TAILQ_EMPTY(&sim->spare))
        add_block(sim);
    struct context *context = TAILQ_FIRST(&sim->spare);
    TAILQ_REMOVE(&sim->spare, context, in_queue);
    *context = (struct context){.peer = peer,
                                .index = context->index,
                                .ue = ue,
                                .local_id = local_id,
                                .in_stream = NO_STREAM,
                                .doubtful = peer->resetting};
    hashmap_add(&sim->by_local_id, local_key(peer, local_id), context->index);
    LIST_INSERT_HEAD(&peer->contexts, context, of_peer);
    PEER_VIEW(peer, ues)++;
    (*total_of(sim, peer))++;
    return context;
}

void context_bind(struct sim *sim, struct context *context, uint32_t remote_id)
{
    const uint64_t key = remote_key(context->peer, remote_id);
    const uint32_t holder = hashmap_get(&sim->by_remote_id, key);
    if (holder != HASHMAP_NONE) {
        struct context *old = context_at(sim, holder);
        if (!context_is_disturbed(sim, old))
            sim_fault(sim, context->peer, SIM_WRONG_ID, "UE %u is given id %u, which UE %u has",
                      context->ue, remote_id, old->ue);
        context_drop(sim, old, SIM_DROPPED);
    }
    context->remote_id = remote_id;
    context->has_remote_id = true;
    hashmap_add(&sim->by_remote_id, key, context->index);
}

static void stop_waiting(struct sim *sim, struct context *context, bool answered)
{
    if (!context->waiting)
        return;
    context->waiting = false;
    TAILQ_REMOVE(&sim->waiting, context, in_queue);
    if (answered && context->peer->cell != NULL)
        sim_record_wait(sim, sim->now_us - context->since_us);
}

void context_enter(struct sim *sim, struct context *context, enum context_state state)
{
    stop_waiting(sim, context, true);
    context->state = (uint8_t)state;
    if (context->pinging || (state != CONNECTED && state != SUSPENDED)) {
        context->waiting = true;
        context->since_us = sim->now_us;
        TAILQ_INSERT_TAIL(&sim->waiting, context, in_queue);
    }
}

static void leave_ue(struct ue *ue, const struct context *context)
{
    if (ue->context == context)
        ue->context = NULL;
    if (ue->other == context)
        ue->other = NULL;
    if (ue->at_mme == context)
        ue->at_mme = NULL;
}

/* Takes the context out of all but the map of local ids. */
static void detach(struct sim *sim, struct context *context)
{
    struct peer *peer = context->peer;
    if (context->has_remote_id)
        hashmap_remove(&sim->by_remote_id, remote_key(peer, context->remote_id), context->index);
    LIST_REMOVE(context, of_peer);
    PEER_VIEW(peer, ues)--;
    (*total_of(sim, peer))--;
    if (context->partner != NULL) {
        VEC_PUSH(sim->orphans, context->partner);
        context->partner->partner = NULL;
        context->partner = NULL;
    }
    if (context->ue < sim->ues.count)
        leave_ue(&sim->ues.items[context->ue], context);
}

static void recycle(struct sim *sim, struct context *context)
{
    hashmap_remove(&sim->by_local_id, local_key(context->peer, context->local_id), context->index);
    context->state = DROPPED;
    TAILQ_INSERT_HEAD(&sim->spare, context, in_queue);
}

void context_close(struct sim *sim, struct context *context)
{
    stop_waiting(sim, context, true);
    detach(sim, context);
    recycle(sim, context);
}

void context_disturb(struct sim *sim, struct context *context)
{
    sim->disturbed_until_us = sim->now_us + (uint64_t)sim->options.timeout_ms * 2000;
    if (context->ue < sim->ues.count)
        sim->ues.items[context->ue].disturbed_until_s =
            (uint32_t)(sim->disturbed_until_us / 1000000) + 1;
}

bool context_is_disturbed(const struct sim *sim, const struct context *context)
{
    if (context == NULL)
        return sim->now_us < sim->disturbed_until_us;
    return context->doubtful ||
           (context->ue < sim->ues.count &&
            sim->now_us / 1000000 < sim->ues.items[context->ue].disturbed_until_s);
}

void context_retire(struct sim *sim, struct context *context)
{
    stop_waiting(sim, context, false);
    detach(sim, context);
    context->state = DROPPED;
    context->since_us = sim->now_us;
    TAILQ_INSERT_TAIL(&sim->dropped, context, in_queue);
}

void context_drop(struct sim *sim, struct context *context, enum sim_outcome outcome)
{
    if (outcome != SIM_TIMED_OUT)
        context_disturb(sim, context);
    stop_waiting(sim, context, outcome == SIM_TIMED_OUT);
    const bool was_switching = context->state == SWITCHING;
    context->doubtful = true;
    context_retire(sim, context);
    if (context->peer->cell == NULL)
        return;
    sim->totals.counts[SIM_UES_DROPPED]++;
    struct ue *ue = &sim->ues.items[context->ue];
    ue->outcome = (uint8_t)outcome;
    ue->expects_paging = false;
    if (was_switching && ue->context != NULL)
        VEC_PUSH(sim->orphans, ue->context);
    ue_settle(sim, context->ue);
}

void context_drop_all(struct sim *sim, struct peer *peer)
{
    while (!LIST_EMPTY(&peer->contexts))
        context_drop(sim, LIST_FIRST(&peer->contexts), SIM_DROPPED);
    peer->unsettled.count = 0;
}

/* 0 for no match. Source and target of a handover may have the same local id. */
static unsigned match_of(const struct context *context, bool has_remote_id, uint32_t remote_id)
{
    const bool both = has_remote_id && context->has_remote_id;
    if (both && context->remote_id != remote_id)
        return 0;
    return 1U + (has_remote_id == context->has_remote_id ? 1U + both : 0U) +
           (context->state != DROPPED && (both || !has_remote_id) ? 4U : 0U) +
           (context->state != DROPPED);
}

struct context *context_find(struct sim *sim, const struct peer *peer, struct s1ap_ue_ids ids)
{
    const bool at_cell = peer->cell != NULL;
    const bool has_remote_id = at_cell ? ids.has_mme_id : ids.has_enb_id;
    const uint32_t remote_id = at_cell ? ids.mme_id : ids.enb_id;
    if (!(at_cell ? ids.has_enb_id : ids.has_mme_id)) {
        const uint32_t index = hashmap_get(&sim->by_remote_id, remote_key(peer, remote_id));
        return has_remote_id && index != HASHMAP_NONE ? context_at(sim, index) : NULL;
    }
    const uint64_t key = local_key(peer, at_cell ? ids.enb_id : ids.mme_id);
    struct context *best = NULL;
    unsigned best_match = 0;
    size_t cursor = 0;
    for (uint32_t i; (i = hashmap_next(&sim->by_local_id, key, &cursor)) != HASHMAP_NONE;) {
        struct context *context = context_at(sim, i);
        const unsigned match =
            context->peer == peer ? match_of(context, has_remote_id, remote_id) : 0;
        if (match > best_match) {
            best = context;
            best_match = match;
        }
    }
    return best;
}

struct context *context_find_at_mme(struct sim *sim, const struct peer *any, uint32_t id)
{
    const uint64_t key = local_key(any, id);
    size_t cursor = 0;
    for (uint32_t i; (i = hashmap_next(&sim->by_local_id, key, &cursor)) != HASHMAP_NONE;) {
        struct context *context = context_at(sim, i);
        if (context->state == CONNECTED || context->state == SETTING_UP)
            return context;
    }
    return NULL;
}

struct s1ap_ue_ids context_ids(const struct context *context)
{
    if (context->peer->cell != NULL)
        return (struct s1ap_ue_ids){context->has_remote_id, true, context->remote_id,
                                    context->local_id};
    return (struct s1ap_ue_ids){true, context->has_remote_id, context->local_id,
                                context->remote_id};
}

void context_carry_over(struct context *to, const struct context *from)
{
    to->sent = from->sent;
    to->expected = from->expected;
    to->missing = from->missing;
    to->resync = from->resync;
}

void context_send(struct sim *sim, const struct context *context)
{
    struct peer *peer = context->peer;
    const uint32_t choices = peer_has(peer, SIM_ONE_STREAM) ? 1 : peer->streams - 1U;
    sim_peer_send(sim, peer, (uint16_t)(peer->streams < 2 ? 0 : 1 + context->local_id % choices));
}

/* Resets the connection, so that one loss does not leave the two ends at odds for good. */
static void time_out(struct sim *sim, struct context *context)
{
    const bool paged = context->state == PAGED;
    if (!context_is_disturbed(sim, paged ? NULL : context))
        sim_fault(sim, context->peer, SIM_LOST, "UE %u had no %s in %u ms", context->ue,
                  paged ? "paging" : "answer", sim->options.timeout_ms);
    if (paged)
        context_drop(sim, context, SIM_TIMED_OUT);
    else
        reset_context(sim, context, SIM_TIMED_OUT);
}

static struct context *overdue(const struct sim *sim, const struct context_queue *queue)
{
    struct context *first = TAILQ_FIRST(queue);
    const uint64_t limit_us = (uint64_t)sim->options.timeout_ms * 1000;
    return first != NULL && sim->now_us - first->since_us >= limit_us ? first : NULL;
}

void context_expire(struct sim *sim)
{
    for (struct context *context; (context = overdue(sim, &sim->dropped)) != NULL;) {
        TAILQ_REMOVE(&sim->dropped, context, in_queue);
        recycle(sim, context);
    }
    for (struct context *context; (context = overdue(sim, &sim->waiting)) != NULL;)
        time_out(sim, context);
}
