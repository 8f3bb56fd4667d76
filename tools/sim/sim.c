/* The core's life, its links and its inputs. */
#include "tools/sim/state.h"

static uint32_t or_default(uint32_t value, uint32_t fallback)
{
    return value != 0 ? value : fallback;
}

struct sim *sim_new(const struct sim_options *options, const struct sim_io *io)
{
    struct sim *sim = memory_new(1, sizeof *sim);
    if (options != NULL)
        sim->options = *options;
    sim->options.timeout_ms = or_default(sim->options.timeout_ms, 30000);
    sim->options.retry_ms = or_default(sim->options.retry_ms, 100);
    sim->options.max_connecting = or_default(sim->options.max_connecting, 128);
    sim->io = *io;
    TAILQ_INIT(&sim->waiting);
    TAILQ_INIT(&sim->dropped);
    TAILQ_INIT(&sim->spare);
    return sim;
}

static void free_peer(struct peer *peer)
{
    VEC_FREE(peer->resets);
    VEC_FREE(peer->unsettled);
    VEC_FREE(peer->areas);
    buffer_free(&peer->held_acknowledge);
    if (peer->cell == NULL) {
        free(peer);
        return;
    }
    VEC_FREE(peer->cell->overloads);
    buffer_free(&peer->cell->served);
    free(peer->cell);
}

static void free_mme(struct mme *mme)
{
    VEC_EACH (area, mme->areas)
        VEC_FREE(*area);
    VEC_FREE(mme->areas);
    VEC_FREE(mme->ready);
    hashmap_free(&mme->enbs);
    hashmap_free(&mme->area_of_tai);
    free(mme);
}

void sim_free(struct sim *sim)
{
    if (sim == NULL)
        return;
    VEC_EACH (peer, sim->peers)
        free_peer(*peer);
    VEC_EACH (mme, sim->mmes)
        free_mme(*mme);
    VEC_EACH (block, sim->blocks)
        free(*block);
    for (size_t i = 0; i < SIM_MAX_LOADS; i++)
        load_free(sim->loads[i]);
    VEC_FREE(sim->cells);
    VEC_FREE(sim->mmes);
    VEC_FREE(sim->ues);
    VEC_FREE(sim->peers);
    VEC_FREE(sim->mme_links);
    VEC_FREE(sim->free_mme_links);
    VEC_FREE(sim->cell_timers.values);
    VEC_FREE(sim->holding);
    VEC_FREE(sim->blocks);
    VEC_FREE(sim->orphans);
    VEC_FREE(sim->settled);
    hashmap_free(&sim->by_local_id);
    hashmap_free(&sim->by_remote_id);
    buffer_free(&sim->fault_text);
    buffer_free(&sim->out);
    aper_pdu_free(&sim->in);
    s1ap_warning_free(&sim->warning);
    free(sim);
}

void sim_add_peer(struct sim *sim, struct peer *peer)
{
    peer->index = (uint32_t)sim->peers.count;
    peer->link = SIM_NONE;
    VEC_PUSH(sim->peers, peer);
}

uint32_t sim_add_ue(struct sim *sim, uint32_t cell)
{
    VEC_PUSH(sim->ues, (struct ue){.cell = cell, .outcome = SIM_DONE, .cause = S1AP_CAUSE_ABSENT});
    return sim->totals.ues++;
}

uint32_t sim_add_ues(struct sim *sim, uint32_t count)
{
    const uint32_t first = sim->totals.ues;
    for (uint32_t i = 0; i < count && sim->totals.cells > 0; i++)
        sim_add_ue(sim, i % sim->totals.cells);
    return first;
}

uint32_t sim_draw(struct sim *sim, uint32_t ue, uint32_t bound)
{
    const uint64_t place = (uint64_t)ue << 32 | sim->ues.items[ue].draws++;
    return (uint32_t)(hashmap_mix(hashmap_mix(sim->options.seed + 1) ^ place) % bound);
}

void sim_set_tap(struct sim *sim, sim_tap *tap, void *user)
{
    sim->tap = tap;
    sim->tap_user = user;
}

static void emit(struct sim *sim, const struct sim_message *message)
{
    sim->totals.counts[SIM_PDUS_SENT]++;
    if (sim->tap == NULL || sim->tap(sim->tap_user, message, false))
        sim->io.send(sim->io.user, message);
}

void sim_link_send(struct sim *sim, uint32_t link, uint32_t quirks, uint16_t stream)
{
    const uint32_t ppid = (quirks & SIM_PPID_ZERO) != 0 ? 0 : S1AP_PPID;
    if (link != SIM_NONE)
        emit(sim, &(struct sim_message){link, stream, ppid, buffer_bytes(&sim->out)});
    sim->out.size = 0;
}

void sim_peer_send(struct sim *sim, struct peer *peer, uint16_t stream)
{
    sim_link_send(sim, peer->link, PEER_VIEW(peer, config.quirks), stream);
}

void sim_peer_request(struct sim *sim, struct peer *peer)
{
    peer->open_requests++;
    sim->open_requests++;
    sim_peer_send(sim, peer, 0);
}

bool sim_peer_answered(struct sim *sim, struct peer *peer)
{
    if (peer->open_requests == 0) {
        sim_fault(sim, peer, SIM_UNEXPECTED, "an answer to procedure %u, which is not open",
                  sim->in.header.procedure);
        return false;
    }
    peer->open_requests--;
    sim->open_requests--;
    return true;
}

/* What was in mid-procedure cannot go on, since any PDU of it may be lost. */
static void retain_settled(struct sim *sim, struct peer *peer)
{
    for (struct context *next = LIST_FIRST(&peer->contexts); next != NULL;) {
        struct context *context = next;
        next = LIST_NEXT(context, of_peer);
        context->in_stream = NO_STREAM;
        context->resync = true;
        context_disturb(sim, context);
        if (context->waiting)
            reset_context(sim, context, SIM_DROPPED);
    }
}

void sim_peer_interrupt(struct sim *sim, struct peer *peer, bool retain)
{
    peer->ready = false;
    peer->resetting = false;
    peer->resets.count = 0;
    peer->held_acknowledge.size = 0;
    sim->open_requests -= peer->open_requests;
    peer->open_requests = 0;
    if (retain)
        retain_settled(sim, peer);
    else
        context_drop_all(sim, peer);
}

void sim_settle(struct sim *sim)
{
    while (sim->orphans.count > 0) {
        struct context *orphan = sim->orphans.items[--sim->orphans.count];
        if (orphan->state == DROPPED)
            continue;
        /* At a cell it is the source of a path switch, which the MME may have carried out. */
        if (orphan->peer->cell != NULL)
            reset_context(sim, orphan, SIM_DROPPED);
        else
            mme_end_orphan(sim, orphan);
    }
    load_advance(sim);
}

static bool is_up(const struct sim *sim, uint32_t link)
{
    const uint32_t index = link & ~SIM_MME_LINK;
    if (link == index)
        return index < sim->cells.count && sim->cells.items[index]->view.up;
    return index < sim->mme_links.count && sim->mme_links.items[index].mme != NULL;
}

bool sim_send(struct sim *sim, uint32_t link, uint16_t stream, struct bytes pdu)
{
    if (!is_up(sim, link))
        return false;
    emit(sim, &(struct sim_message){link, stream, S1AP_PPID, pdu});
    return true;
}

void sim_link_down(struct sim *sim, uint32_t link)
{
    sim->totals.counts[SIM_LINKS_LOST] += is_up(sim, link);
    if (link < sim->cells.count)
        cell_down(sim, sim->cells.items[link]);
    else if (is_up(sim, link))
        mme_link_down(sim, link);
    sim_settle(sim);
}

static void receive_at_mme(struct sim *sim, uint32_t link)
{
    struct peer *peer = sim->mme_links.items[link & ~SIM_MME_LINK].peer;
    if (sim->in.header.procedure == S1AP_S1_SETUP && sim->in.header.kind == APER_INITIATING)
        mme_on_setup(sim, link);
    else if (peer != NULL)
        sim_dispatch(sim, peer);
    else
        sim_fault(sim, NULL, SIM_UNEXPECTED, "an MME has procedure %u before S1 Setup",
                  sim->in.header.procedure);
}

void sim_receive(struct sim *sim, const struct sim_message *message)
{
    if (!is_up(sim, message->link) || (sim->tap != NULL && !sim->tap(sim->tap_user, message, true)))
        return;
    sim->totals.counts[SIM_PDUS_RECEIVED]++;
    const uint32_t index = message->link & ~SIM_MME_LINK;
    const struct mme_link *link = index != message->link ? &sim->mme_links.items[index] : NULL;
    struct peer *peer = link != NULL ? link->peer : &sim->cells.items[index]->peer;
    const uint32_t quirks = link != NULL ? link->mme->view.config.quirks : 0;
    if (message->ppid != S1AP_PPID && (!sim->options.no_gateway || (quirks & SIM_STRICT_SCTP))) {
        sim_fault(sim, peer, SIM_WRONG_STREAM, "PPID %u", message->ppid);
        if (quirks & SIM_STRICT_SCTP)
            return;
    }
    const enum aper_status status = aper_index(&sim->in, message->pdu);
    sim->in_stream = message->stream;
    if (status != APER_OK) {
        sim_fault(sim, peer, SIM_MALFORMED, "%s", aper_status_text(status));
        s1ap_build_error_indication((struct s1ap_ue_ids){0}, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, NULL,
                                    &sim->out);
        sim_link_send(sim, message->link, quirks, 0);
    } else if (link != NULL) {
        receive_at_mme(sim, message->link);
    } else {
        sim_dispatch(sim, peer);
    }
    sim_settle(sim);
}

void sim_set_time_us(struct sim *sim, uint64_t now_us)
{
    sim->now_us = MAX_OF(sim->now_us, now_us);
}

void sim_tick(struct sim *sim, uint64_t now_ms)
{
    sim_set_time_us(sim, now_ms * 1000);
    context_expire(sim);
    cell_run_timers(sim);
    reset_release_held(sim);
    sim_settle(sim);
}
