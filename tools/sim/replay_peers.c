#include "tools/sim/replay_peers.h"

#define NO_PROCEDURE (-1)

static bool on_message(void *user, const struct sim_message *message, bool received)
{
    struct replay_peers *peers = user;
    if (!received)
        return true;
    struct arrival arrival = {.link = message->link};
    buffer_append(&arrival.octets, message->pdu.data, message->pdu.size);
    VEC_PUSH(peers->arrivals, arrival);
    return false;
}

static void forget_arrivals(struct replay_peers *peers)
{
    VEC_EACH (arrival, peers->arrivals)
        buffer_free(&arrival->octets);
    peers->arrivals.count = peers->next_arrival = 0;
}

void replay_peers_close(struct replay_peers *peers)
{
    sim_set_tap(peers->sim, NULL, NULL);
    forget_arrivals(peers);
    VEC_FREE(peers->arrivals);
    aper_pdu_free(&peers->in);
    buffer_free(&peers->out);
}

static bool serves_tai(const struct conf_logical_enb *enb, struct s1ap_tai tai)
{
    bool has_plmn = false;
    bool has_tac = false;
    VEC_EACH (plmn, enb->plmns)
        has_plmn |= *plmn == tai.plmn;
    VEC_EACH (tac, enb->tacs)
        has_tac |= *tac == tai.tac;
    return has_plmn && has_tac;
}

const struct conf_logical_enb *replay_enb_of(const struct replay_peers *peers, uint32_t cell)
{
    VEC_EACH (tai, peers->plan->cells.items[cell].tais)
        VEC_EACH (enb, peers->conf->logical_enbs)
            if (serves_tai(enb, *tai))
                return enb;
    return NULL;
}

uint32_t replay_link(const struct replay_peers *peers, uint32_t cell, bool at_mme)
{
    return at_mme ? peers->mme_links[replay_enb_of(peers, cell) - peers->conf->logical_enbs.items]
                  : cell;
}

bool replay_send(struct replay_peers *peers, uint32_t link, uint16_t stream, struct bytes pdu,
                 struct error *error)
{
    return sim_send(peers->sim, link, stream, pdu) ||
           error_set(error, "the gateway has ended the association");
}

static void accept_gateway(struct replay_peers *peers, uint32_t link)
{
    struct s1ap_enb_config config;
    const struct sim_mme_view *mme = sim_mme_of_link(peers->sim, link);
    if (mme == NULL || !s1ap_read_enb_config(&peers->in, &config))
        return;
    for (size_t i = 0; i < peers->conf->logical_enbs.count; i++) {
        const struct conf_logical_enb *enb = &peers->conf->logical_enbs.items[i];
        if (enb->enb_id == config.id.value && enb->plmns.items[0] == config.id.plmn &&
            net_endpoint_equal(&enb->mmes.items[0].endpoint, &mme->config.endpoint)) {
            peers->mme_links[i] = link;
            s1ap_build_setup_response(&peers->plan->mme, &peers->out);
        }
    }
}

/* True where `peers->in` is a request of the gateway's own, which is now answered. */
static bool answer(struct replay_peers *peers, uint32_t link)
{
    const struct aper_header header = peers->in.header;
    struct s1ap_reset reset;
    peers->out.size = 0;
    if (header.kind != APER_INITIATING)
        return false;
    if (header.procedure == S1AP_S1_SETUP && (link & SIM_MME_LINK) != 0) {
        accept_gateway(peers, link);
    } else if (header.procedure == S1AP_RESET && s1ap_read_reset(&peers->in, &reset)) {
        peers->reset_items[(link & SIM_MME_LINK) != 0] += reset.item_count;
        s1ap_build_reset_acknowledge(&reset, NULL, &peers->out);
    } else if (header.procedure == S1AP_ENB_CONFIGURATION_UPDATE ||
               header.procedure == S1AP_MME_CONFIGURATION_UPDATE) {
        s1ap_build_acknowledge(header.procedure, NULL, &peers->out);
    }
    return peers->out.size > 0 && sim_send(peers->sim, link, 0, buffer_bytes(&peers->out));
}

enum progress {
    PROGRESS_NONE,
    PROGRESS_FOUND,
    PROGRESS_FAILED
};

static enum progress take_arrivals(struct replay_peers *peers, uint32_t link, int procedure,
                                   struct error *error)
{
    while (peers->next_arrival < peers->arrivals.count) {
        const struct arrival *arrival = &peers->arrivals.items[peers->next_arrival++];
        const char *side = (arrival->link & SIM_MME_LINK) != 0 ? "the MME" : "a cell";
        const enum aper_status status = aper_index(&peers->in, buffer_bytes(&arrival->octets));
        if (status != APER_OK) {
            error_set(error, "%s received a PDU in which %s", side, aper_status_text(status));
            return PROGRESS_FAILED;
        }
        if (answer(peers, arrival->link))
            continue;
        if (arrival->link == link && peers->in.header.procedure == procedure)
            return PROGRESS_FOUND;
        struct s1ap_ue_ids ids;
        if (!s1ap_read_ue_ids(&peers->in, &ids) || ids.has_mme_id || ids.has_enb_id) {
            peers->out.size = 0;
            s1ap_describe(&peers->in, &peers->out);
            error_set(error, "%s received instead: %s", side, buffer_text(&peers->out));
            return PROGRESS_FAILED;
        }
    }
    forget_arrivals(peers);
    return PROGRESS_NONE;
}

bool replay_await(struct replay_peers *peers, uint32_t link, uint8_t procedure, struct error *error)
{
    enum progress progress;
    if (!SIM_NET_AWAIT(peers->net,
                       (progress = take_arrivals(peers, link, procedure, error)) != PROGRESS_NONE,
                       peers->timeout_ms))
        return error_set(error, "nothing arrived within %u ms", peers->timeout_ms);
    return progress == PROGRESS_FOUND;
}

/* Keeps answering until the expression holds. False, with `error` set, on a stray PDU. */
#define SERVE_UNTIL(peers, expression, error)                                                    \
    __extension__({                                                                              \
        bool serving = true;                                                                     \
        (void)SIM_NET_AWAIT(                                                                     \
            (peers)->net,                                                                        \
            !(serving = take_arrivals(peers, SIM_NONE, NO_PROCEDURE, error) == PROGRESS_NONE) || \
                (expression),                                                                    \
            (peers)->timeout_ms);                                                                \
        serving;                                                                                 \
    })

bool replay_await_resets(struct replay_peers *peers, bool at_mme, uint64_t count,
                         struct error *error)
{
    return SERVE_UNTIL(peers, peers->reset_items[at_mme] >= count, error) &&
           (peers->reset_items[at_mme] >= count ||
            error_set(error, "the connections were not reset at the other end"));
}

static bool connect_cell(struct replay_peers *peers, uint32_t cell, struct error *error)
{
    const struct replay_cell *cells = peers->plan->cells.items;
    for (uint32_t i = 0; i < peers->plan->cells.count; i++)
        if (i != cell && enb_id_key(cells[i].id) == enb_id_key(cells[cell].id))
            sim_cell_stop(peers->sim, i);
    sim_cell_start(peers->sim, cell);
    return SERVE_UNTIL(peers, sim_cell_view(peers->sim, cell).up, error) &&
           (sim_cell_view(peers->sim, cell).up ||
            error_set(error, "no gateway accepts cells at %s",
                      net_endpoint_text(&peers->conf->access).text));
}

bool replay_set_up(struct replay_peers *peers, uint32_t cell, struct bytes request,
                   struct error *error)
{
    const uint64_t deadline_ms = clock_monotonic_ms() + peers->timeout_ms;
    struct s1ap_failure failure = {.cause = S1AP_CAUSE_ABSENT};
    do {
        sim_net_run_for(peers->net, failure.time_to_wait_ms);
        if (!connect_cell(peers, cell, error) || !replay_send(peers, cell, 0, request, error) ||
            !replay_await(peers, cell, S1AP_S1_SETUP, error))
            return false;
        if (peers->in.header.kind == APER_SUCCESSFUL)
            return true;
    } while (s1ap_read_failure(&peers->in, &failure) && failure.time_to_wait_ms > 0 &&
             clock_monotonic_ms() + failure.time_to_wait_ms < deadline_ms);
    return error_set(error, "the gateway refuses the S1 Setup of %s: %s",
                     enb_id_text(peers->plan->cells.items[cell].id).text,
                     s1ap_cause_text(failure.cause).text);
}

static bool listen_for(struct replay_peers *peers, const struct conf_logical_enb *enb,
                       struct error *error)
{
    const struct sim_mme_config mme = {.endpoint = enb->mmes.items[0].endpoint};
    for (uint32_t i = 0; i < sim_totals(peers->sim)->mmes; i++)
        if (net_endpoint_equal(&sim_mme_view(peers->sim, i)->config.endpoint, &mme.endpoint))
            return true;
    return sim_net_listen(peers->net, sim_add_mme(peers->sim, &mme), error);
}

static bool add_cell(struct replay_peers *peers, uint32_t index, struct error *error)
{
    const struct replay_cell *cell = &peers->plan->cells.items[index];
    const struct conf_logical_enb *enb = replay_enb_of(peers, index);
    if (enb == NULL)
        return error_set(
            error,
            "no logical eNB serves TAC %u of %s, which %s has; --print-config writes a "
            "configuration that fits",
            cell->tais.items[0].tac, plmn_text(cell->tais.items[0].plmn).text,
            enb_id_text(cell->id).text);
    sim_add_cell(peers->sim,
                 &(struct sim_cell_config){.id = cell->id, .quirks = SIM_SILENT, .stopped = true});
    return listen_for(peers, enb, error);
}

static bool prepare_cell(struct replay_peers *peers, uint32_t index, struct error *error)
{
    const struct replay_cell *cell = &peers->plan->cells.items[index];
    if (!SERVE_UNTIL(peers, replay_link(peers, index, true) != SIM_NONE, error))
        return false;
    if (replay_link(peers, index, true) == SIM_NONE)
        return error_set(
            error, "no gateway connected to the MME at %s; is it running with %s?",
            net_endpoint_text(&replay_enb_of(peers, index)->mmes.items[0].endpoint).text,
            peers->conf->path);
    if (cell->has_setup || cell->played_by != index)
        return true;
    struct buffer request = {0};
    replay_build_setup(cell, &request);
    const bool ready = replay_set_up(peers, index, buffer_bytes(&request), error);
    buffer_free(&request);
    return ready;
}

bool replay_peers_open(struct replay_peers *peers, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(peers->mme_links); i++)
        peers->mme_links[i] = SIM_NONE;
    sim_set_tap(peers->sim, on_message, peers);
    for (uint32_t i = 0; i < peers->plan->cells.count; i++)
        if (!add_cell(peers, i, error))
            return false;
    for (uint32_t i = 0; i < peers->plan->cells.count; i++)
        if (!prepare_cell(peers, i, error))
            return false;
    return true;
}
