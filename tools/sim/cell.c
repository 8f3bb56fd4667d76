/* A cell's association and its management procedures. */
#include "tools/sim/messages.h"

#include <stdio.h>
#include <string.h>

#define CELL_BITS 24 /* a timer is its time, then its cell */
#define NEVER UINT64_MAX

static void wake_at(struct sim *sim, struct cell *cell, uint64_t due_ms)
{
    cell->due_ms = MAX_OF(due_ms, cell->not_before_ms);
    heap_push(&sim->cell_timers, cell->due_ms << CELL_BITS | cell->index);
}

struct s1ap_ecgi cell_ecgi(const struct cell *cell)
{
    const struct enb_id id = cell->view.config.id;
    const unsigned spare_bits = 28 - enb_kind_bits(id.kind);
    return (struct s1ap_ecgi){id.plmn, id.value << spare_bits | (spare_bits > 0)};
}

uint32_t sim_add_cell(struct sim *sim, const struct sim_cell_config *config)
{
    struct cell *cell = memory_new(1, sizeof *cell);
    cell->peer.cell = cell;
    cell->index = sim->totals.cells++;
    cell->next_id = config->first_ue_id;
    cell->view.config = *config;
    cell->view.config.stopped = true;
    cell->view.failure_cause = S1AP_CAUSE_ABSENT;
    if (config->tai.plmn == 0)
        cell->view.config.tai.plmn = config->id.plmn;
    const struct s1ap_ecgi ecgi = cell_ecgi(cell);
    memcpy(cell->ecgi, OCTETS(0, BE24(ecgi.plmn), BE32(ecgi.cell << 4)).data, sizeof cell->ecgi);
    sim_add_peer(sim, &cell->peer);
    VEC_PUSH(sim->cells, cell);
    if (!config->stopped)
        sim_cell_start(sim, cell->index);
    return cell->index;
}

struct s1ap_name peer_name(const char *name, uint32_t quirks)
{
    struct s1ap_name result = {0};
    snprintf((char *)result.octets, sizeof result.octets, "%s%s", name,
             (quirks & SIM_ODD_NAME) != 0 ? " \"a\\b\"" : "");
    result.size = strlen((const char *)result.octets);
    return result;
}

static void describe(const struct cell *cell, struct s1ap_tai tai, struct s1ap_enb_config *config)
{
    const struct sim_cell_config *own = &cell->view.config;
    char name[32];
    snprintf(name, sizeof name, "cell-%u", cell->index);
    *config = (struct s1ap_enb_config){
        .id = own->id,
        .name = peer_name(name, own->quirks),
        .ta_count = 1,
        .tas = {{.tac = tai.tac, .plmn_count = 1, .plmns = {tai.plmn}}},
        .paging_drx = 128,
        .csg_count = own->access == SIM_CLOSED, /* clause 8.7.3.2: a hybrid cell is no CSG cell */
        .csgs = {own->csg_id},
    };
}

static void send_setup(struct sim *sim, struct cell *cell)
{
    if (peer_has(&cell->peer, SIM_SILENT))
        return;
    struct s1ap_enb_config config;
    describe(cell, cell->view.config.tai, &config);
    config.ues_retained = cell->view.config.retain_ues && cell->view.setups > 0;
    cell->offered_retention = config.ues_retained;
    cell->setting_up = true;
    s1ap_build_setup_request(&config, &sim->out);
    sim_peer_send(sim, &cell->peer, 0);
    wake_at(sim, cell, sim_now_ms(sim) + sim->options.timeout_ms);
}

static void interrupt(struct sim *sim, struct cell *cell)
{
    sim->totals.cells_ready -= cell->peer.ready;
    cell->setting_up = false;
    sim_peer_interrupt(sim, &cell->peer, cell->view.config.retain_ues);
    overload_clear(sim, cell);
}

static void stop_connecting(struct sim *sim, struct cell *cell)
{
    sim->cells_connecting -= cell->connecting;
    cell->connecting = false;
}

void sim_cell_up(struct sim *sim, uint32_t cell, uint16_t streams)
{
    struct cell *self = sim->cells.items[cell];
    stop_connecting(sim, self);
    self->view.up = true;
    self->view.connections++;
    self->peer.link = cell;
    self->peer.streams = streams;
    send_setup(sim, self);
}

void cell_down(struct sim *sim, struct cell *cell)
{
    stop_connecting(sim, cell);
    cell->view.up = false;
    cell->peer.link = SIM_NONE;
    interrupt(sim, cell);
    wake_at(sim, cell, sim_now_ms(sim) + sim->options.retry_ms);
}

static void hang_up(struct sim *sim, struct cell *cell, bool silently)
{
    if (cell->view.up || cell->connecting)
        sim->io.close(sim->io.user, cell->index, silently);
    cell_down(sim, cell);
}

static void wake(struct sim *sim, struct cell *cell)
{
    cell->due_ms = NEVER;
    if (cell->view.config.stopped || cell->connecting || cell->peer.ready)
        return;
    if (cell->setting_up) {
        hang_up(sim, cell, false);
    } else if (cell->view.up) {
        send_setup(sim, cell);
    } else {
        cell->connecting = true;
        sim->cells_connecting++;
        sim->io.connect(sim->io.user, cell->index);
    }
}

void cell_run_timers(struct sim *sim)
{
    const u64_vec *timers = &sim->cell_timers.values;
    while (timers->count > 0 && timers->items[0] >> CELL_BITS <= sim_now_ms(sim) &&
           sim->cells_connecting < sim->options.max_connecting) {
        const uint64_t timer = heap_pop(&sim->cell_timers);
        struct cell *cell = sim->cells.items[timer & ((1U << CELL_BITS) - 1)];
        if (cell->due_ms == timer >> CELL_BITS)
            wake(sim, cell);
    }
}

void sim_cell_start(struct sim *sim, uint32_t cell)
{
    struct cell *self = sim->cells.items[cell];
    if (!self->view.config.stopped)
        return;
    self->view.config.stopped = false;
    sim->cells_wanted++;
    wake_at(sim, self, sim_now_ms(sim));
}

void sim_cell_stop(struct sim *sim, uint32_t cell)
{
    struct cell *self = sim->cells.items[cell];
    sim->cells_wanted -= !self->view.config.stopped;
    self->view.config.stopped = true;
    hang_up(sim, self, false);
    sim_settle(sim);
}

void sim_cell_reconnect(struct sim *sim, uint32_t cell, bool silently)
{
    hang_up(sim, sim->cells.items[cell], silently);
    wake_at(sim, sim->cells.items[cell], sim_now_ms(sim));
    sim_settle(sim);
}

bool sim_cell_setup_again(struct sim *sim, uint32_t cell)
{
    struct cell *self = sim->cells.items[cell];
    if (!self->view.up || self->setting_up)
        return false;
    interrupt(sim, self);
    send_setup(sim, self);
    sim_settle(sim);
    return true;
}

void sim_cell_set_quirks(struct sim *sim, uint32_t cell, uint32_t quirks)
{
    sim->cells.items[cell]->view.config.quirks = quirks;
}

static bool read_mme_config(struct sim *sim, struct cell *cell, struct s1ap_mme_config *config)
{
    if (s1ap_read_mme_config(&sim->in, config))
        return true;
    sim_fault(sim, &cell->peer, SIM_MALFORMED, "the MME's configuration is unreadable");
    return false;
}

static void take_served(struct cell *cell, const struct s1ap_served_gummeis *served)
{
    if (served->rat_count == 0)
        return;
    cell->served.size = 0;
    s1ap_encode_served_gummeis(served, &cell->served);
}

static bool setup_answered(struct sim *sim, struct cell *cell)
{
    const bool awaited = cell->setting_up;
    if (!awaited)
        sim_fault(sim, &cell->peer, SIM_UNEXPECTED, "an answer to no S1 SETUP REQUEST");
    cell->setting_up = false;
    return awaited;
}

void cell_on_setup_response(struct sim *sim, struct peer *peer)
{
    struct cell *cell = peer->cell;
    struct s1ap_mme_config config;
    if (!read_mme_config(sim, cell, &config) || !setup_answered(sim, cell))
        return;
    if (config.ues_retained && !cell->offered_retention)
        sim_fault(sim, peer, SIM_UNEXPECTED, "UEs are said to be retained, with no such offer");
    if (!config.ues_retained)
        context_drop_all(sim, peer);
    take_served(cell, &config.served);
    peer->ready = true;
    cell->view.setups++;
    sim->totals.cells_ready++;
    sim->totals.counts[SIM_UES_RETAINED] += cell->view.ues;
    reset_unsettled(sim, peer);
}

static void note_failure(struct sim *sim, struct cell *cell)
{
    struct s1ap_failure failure;
    if (!s1ap_read_failure(&sim->in, &failure)) {
        sim_fault(sim, &cell->peer, SIM_MALFORMED, "an unreadable failure");
        return;
    }
    cell->view.failure_cause = failure.cause;
    cell->view.time_to_wait_ms = failure.time_to_wait_ms;
}

void cell_on_setup_failure(struct sim *sim, struct peer *peer)
{
    struct cell *cell = peer->cell;
    if (!setup_answered(sim, cell))
        return;
    note_failure(sim, cell);
    cell->view.setup_failures++;
    cell->not_before_ms = sim_now_ms(sim) + cell->view.time_to_wait_ms;
    wake_at(sim, cell, sim_now_ms(sim) + sim->options.retry_ms);
}

bool peer_answer_update(struct sim *sim, struct peer *peer)
{
    static const struct s1ap_failure refusal = {.cause = S1AP_CAUSE_OM_INTERVENTION,
                                                .time_to_wait_ms = QUIRK_WAIT_MS};
    if (peer_has(peer, SIM_IGNORE_UPDATES))
        return false;
    const bool refused = peer_has(peer, SIM_REFUSE_UPDATES);
    if (refused)
        s1ap_build_failure(sim->in.header.procedure, &refusal, &sim->out);
    else
        s1ap_build_acknowledge(sim->in.header.procedure, NULL, &sim->out);
    sim_peer_send(sim, peer, 0);
    return !refused;
}

void cell_on_mme_update(struct sim *sim, struct peer *peer)
{
    struct s1ap_mme_config config;
    peer->cell->view.mme_updates++;
    if (read_mme_config(sim, peer->cell, &config) && peer_answer_update(sim, peer))
        take_served(peer->cell, &config.served);
}

bool sim_cell_update(struct sim *sim, uint32_t cell, struct s1ap_tai tai)
{
    struct cell *self = sim->cells.items[cell];
    if (!self->peer.ready)
        return false;
    struct s1ap_enb_config config;
    describe(self, tai, &config);
    self->next_tai = tai;
    s1ap_build_enb_update(&config, &sim->out);
    sim_peer_request(sim, &self->peer);
    return true;
}

void cell_on_update_outcome(struct sim *sim, struct peer *peer)
{
    if (!sim_peer_answered(sim, peer))
        return;
    if (sim->in.header.kind == APER_SUCCESSFUL)
        peer->cell->view.config.tai = peer->cell->next_tai;
    else
        note_failure(sim, peer->cell);
}
