/* Faults, counts and latencies, and what the peers hold. */
#include "tools/sim/state.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define MAX_FAULT_LINES 20
#define FINE_BITS 5 /* each power of two has 32 buckets */

const char *sim_fault_name(enum sim_fault fault)
{
    static const char *const names[SIM_FAULT_COUNT] = {
        "lost",      "repeated",     "reordered",        "crossed",
        "wrong_id",  "wrong_stream", "wrong_gateway_ie", "error_indication",
        "malformed", "unexpected",   "peer_upset",
    };
    return names[fault];
}

const char *sim_count_name(enum sim_count count)
{
    static const char *const names[SIM_COUNT_COUNT] = {
        "pdus_sent",
        "pdus_received",
        "attaches",
        "service_requests",
        "pings",
        "releases",
        "pagings_answered",
        "handovers",
        "handovers_failed",
        "handovers_cancelled",
        "status_transfers",
        "path_switches",
        "path_switches_failed",
        "suspends",
        "resumes",
        "redirected",
        "ues_dropped",
        "ues_retained",
        "stale_pdus",
        "links_lost",
    };
    return names[count];
}

void sim_fault(struct sim *sim, const struct peer *peer, enum sim_fault fault, const char *format,
               ...)
{
    sim->totals.faults[fault]++;
    if (sim->fault_lines == MAX_FAULT_LINES)
        return;
    sim->fault_lines++;
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    buffer_printf(&sim->fault_text, "%s: ", sim_fault_name(fault));
    if (peer != NULL && peer->cell != NULL)
        buffer_printf(&sim->fault_text, "cell %u (%s): ", peer->cell->index,
                      enb_id_text(peer->cell->view.config.id).text);
    else if (peer != NULL)
        buffer_printf(&sim->fault_text, "MME %u, from %s: ", peer->mme->index,
                      enb_id_text(peer->id).text);
    buffer_printf(&sim->fault_text, "%s\n", text);
}

const struct sim_totals *sim_totals(const struct sim *sim)
{
    return &sim->totals;
}

uint64_t sim_fault_total(const struct sim *sim)
{
    uint64_t total = 0;
    for (size_t i = 0; i < SIM_FAULT_COUNT; i++)
        total += sim->totals.faults[i];
    return total;
}

const char *sim_fault_text(const struct sim *sim)
{
    return sim->fault_text.size > 0 ? (const char *)sim->fault_text.data : "";
}

void sim_record_wait(struct sim *sim, uint64_t wait_us)
{
    const unsigned width = 64 - (unsigned)__builtin_clzll(wait_us | 1);
    const unsigned shift = width > FINE_BITS + 1 ? width - FINE_BITS - 1 : 0;
    sim->latencies[((uint64_t)shift << FINE_BITS) + (wait_us >> shift)]++;
    sim->totals.longest_wait_us = MAX_OF(sim->totals.longest_wait_us, wait_us);
}

static uint64_t middle_of_bucket(uint64_t bucket)
{
    const uint64_t shift = MAX_OF(bucket >> FINE_BITS, 1) - 1;
    return ((bucket - (shift << FINE_BITS)) << shift) + (1ULL << shift) / 2;
}

uint64_t sim_latency_us(const struct sim *sim, double quantile)
{
    uint64_t total = 0;
    for (size_t i = 0; i < LATENCY_BUCKETS; i++)
        total += sim->latencies[i];
    uint64_t seen = 0;
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        seen += sim->latencies[i];
        if (seen > 0 && (double)seen >= quantile * (double)total)
            return MIN_OF(middle_of_bucket(i), sim->totals.longest_wait_us);
    }
    return 0;
}

uint64_t sim_longest_wait_us(const struct sim *sim)
{
    const struct context *oldest = TAILQ_FIRST(&sim->waiting);
    while (oldest != NULL && oldest->peer->cell == NULL)
        oldest = TAILQ_NEXT(oldest, in_queue);
    return MAX_OF(sim->totals.longest_wait_us, oldest != NULL ? sim->now_us - oldest->since_us : 0);
}

void sim_clear_counts(struct sim *sim)
{
    memset(sim->totals.faults, 0, sizeof sim->totals.faults);
    memset(sim->totals.counts, 0, sizeof sim->totals.counts);
    memset(sim->latencies, 0, sizeof sim->latencies);
    memset(sim->unnamed_attempts, 0, sizeof sim->unnamed_attempts);
    VEC_EACH (mme, sim->mmes)
        memset((*mme)->attempts, 0, sizeof(*mme)->attempts);
    sim->totals.longest_wait_us = 0;
    sim->fault_text.size = 0;
    sim->fault_lines = 0;
}

bool sim_cells_ready(const struct sim *sim)
{
    return sim->totals.cells_ready >= sim->cells_wanted;
}

bool sim_is_quiet(const struct sim *sim)
{
    if (!TAILQ_EMPTY(&sim->waiting) || sim->open_requests > 0 || sim->holding.count > 0)
        return false;
    for (uint32_t i = 0; i < SIM_MAX_LOADS; i++)
        if (!sim_load_view(sim, i).done)
            return false;
    return true;
}

static bool is_agreed(const struct ue *ue)
{
    return ue->context != NULL && ue->at_mme != NULL && ue->context->state == ue->at_mme->state &&
           ue->context->real_mme_id == ue->at_mme->local_id;
}

uint32_t sim_disagreements(const struct sim *sim)
{
    uint32_t agreed = 0;
    uint32_t differing = 0;
    VEC_EACH (ue, sim->ues) {
        agreed += is_agreed(ue);
        differing += !is_agreed(ue) && (ue->context != NULL || ue->at_mme != NULL);
    }
    /* The totals show contexts that are left over from a UE's earlier connections. */
    return MAX_OF(differing, MAX_OF(sim->totals.ues_at_cells, sim->totals.ues_at_mmes) - agreed);
}

struct sim_attempts *sim_attempts_of(struct sim *sim, const struct ue *ue)
{
    return ue->named_mme != SIM_NONE ? &sim->mmes.items[ue->named_mme]->attempts[ue->rrc_cause]
                                     : &sim->unnamed_attempts[ue->rrc_cause];
}

struct sim_attempts sim_attempts(const struct sim *sim, uint32_t mme, enum s1ap_rrc_cause cause)
{
    const struct sim_attempts *by_cause =
        mme != SIM_NONE ? sim->mmes.items[mme]->attempts : sim->unnamed_attempts;
    if (cause < S1AP_RRC_CAUSE_COUNT)
        return by_cause[cause];
    struct sim_attempts sum = {0};
    for (size_t i = 0; i < S1AP_RRC_CAUSE_COUNT; i++) {
        sum.made += by_cause[i].made;
        sum.barred += by_cause[i].barred;
        sum.refused += by_cause[i].refused;
        sum.rejected += by_cause[i].rejected;
        sum.admitted += by_cause[i].admitted;
    }
    return sum;
}

struct sim_ue_view sim_ue_view(const struct sim *sim, uint32_t ue)
{
    const struct ue *self = &sim->ues.items[ue];
    struct sim_ue_view view = {
        .cell = self->cell,
        .outcome = self->busy ? SIM_PENDING : (enum sim_outcome)self->outcome,
        .cause = (enum s1ap_cause)self->cause,
        .mme = SIM_NONE,
        .mme_link = SIM_NONE,
    };
    if (self->context != NULL && self->context->state != PAGED) {
        view.connected = self->context->state != OPENING;
        view.suspended = self->context->state == SUSPENDED;
        view.at_cell = context_ids(self->context);
    }
    if (self->at_mme != NULL) {
        view.at_mme = context_ids(self->at_mme);
        view.mme = self->at_mme->peer->mme->index;
        view.mme_link = self->at_mme->peer->link;
    }
    return view;
}

struct sim_cell_view sim_cell_view(const struct sim *sim, uint32_t cell)
{
    struct sim_cell_view view = sim->cells.items[cell]->view;
    view.ready = sim->cells.items[cell]->peer.ready;
    return view;
}

bool sim_cell_served(const struct sim *sim, uint32_t cell, struct s1ap_served_gummeis *served)
{
    const struct buffer *encoded = &sim->cells.items[cell]->served;
    return encoded->size > 0 && s1ap_decode_served_gummeis(buffer_bytes(encoded), served);
}

const struct sim_mme_view *sim_mme_view(const struct sim *sim, uint32_t mme)
{
    return &sim->mmes.items[mme]->view;
}

const struct sim_mme_view *sim_mme_of_link(const struct sim *sim, uint32_t link)
{
    const struct mme *mme = sim->mme_links.items[link & ~SIM_MME_LINK].mme;
    return mme != NULL ? &mme->view : NULL;
}

uint32_t sim_mme_link(const struct sim *sim, uint32_t mme, uint32_t index, struct enb_id *id)
{
    const peer_list *ready = &sim->mmes.items[mme]->ready;
    if (index >= ready->count)
        return SIM_NONE;
    if (id != NULL)
        *id = ready->items[index]->id;
    return ready->items[index]->link;
}
