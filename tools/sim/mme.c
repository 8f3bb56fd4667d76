/* An MME's associations, its eNBs and its management procedures. */
#include "tools/sim/state.h"

#define OPEN5GS_MAX_TAIS 256
#define SRSEPC_MAX_TAS 6

uint32_t sim_add_mme(struct sim *sim, const struct sim_mme_config *config)
{
    struct mme *mme = memory_new(1, sizeof *mme);
    mme->index = sim->totals.mmes++;
    mme->next_id = config->first_ue_id;
    mme->view.config = *config;
    mme->former_gummei = config->gummei;
    mme->config.has_capacity = true;
    mme->config.capacity = config->capacity;
    mme->config.served.rat_count = 1;
    struct s1ap_served_rat *rat = &mme->config.served.rats[0];
    rat->plmns[rat->plmn_count++] = config->gummei.plmn;
    for (size_t i = 0; i < MIN_OF(config->more_plmn_count, COUNT_OF(config->more_plmns)); i++)
        rat->plmns[rat->plmn_count++] = config->more_plmns[i];
    rat->groups[rat->group_count++] = config->gummei.group;
    for (unsigned i = 0; i <= config->more_codes; i++)
        rat->codes[rat->code_count++] = (uint8_t)(config->gummei.code + i);
    VEC_PUSH(sim->mmes, mme);
    return mme->index;
}

void sim_mme_set_quirks(struct sim *sim, uint32_t mme, uint32_t quirks)
{
    sim->mmes.items[mme]->view.config.quirks = quirks;
}

bool sim_serves(const struct s1ap_served_gummeis *served, struct s1ap_gummei gummei)
{
    const struct s1ap_served_rat *rat = &served->rats[0];
    bool plmn = false;
    bool group = false;
    bool code = false;
    for (size_t i = 0; i < rat->plmn_count; i++)
        plmn |= rat->plmns[i] == gummei.plmn;
    for (size_t i = 0; i < rat->group_count; i++)
        group |= rat->groups[i] == gummei.group;
    for (size_t i = 0; i < rat->code_count; i++)
        code |= rat->codes[i] == gummei.code;
    return plmn && group && code;
}

uint32_t mme_of_gummei(const struct sim *sim, struct s1ap_gummei gummei)
{
    uint32_t former = SIM_NONE;
    VEC_EACH (mme, sim->mmes) {
        if (sim_serves(&(*mme)->config.served, gummei))
            return (*mme)->index;
        if (s1ap_gummei_key((*mme)->former_gummei) == s1ap_gummei_key(gummei))
            former = (*mme)->index;
    }
    return former;
}

static uint64_t tai_key(struct s1ap_tai tai)
{
    return (uint64_t)tai.plmn << 16 | tai.tac;
}

const peer_list *mme_enbs_in(const struct mme *mme, struct s1ap_tai tai)
{
    const uint32_t area = hashmap_get(&mme->area_of_tai, tai_key(tai));
    return area != HASHMAP_NONE ? &mme->areas.items[area] : NULL;
}

static void remove_from(peer_list *list, const struct peer *peer)
{
    for (size_t i = list->count; i-- > 0;) {
        if (list->items[i] == peer) {
            VEC_SWAP_OUT(*list, i);
            return;
        }
    }
}

static void leave_areas(struct peer *peer)
{
    VEC_EACH (area, peer->areas)
        remove_from(&peer->mme->areas.items[*area], peer);
    peer->areas.count = 0;
}

static void join_area(struct peer *peer, struct s1ap_tai tai)
{
    struct mme *mme = peer->mme;
    if (peer_has(peer, SIM_256_TAIS) && peer->areas.count == OPEN5GS_MAX_TAIS)
        return;
    uint32_t area = hashmap_get(&mme->area_of_tai, tai_key(tai));
    if (area == HASHMAP_NONE) {
        area = (uint32_t)mme->areas.count;
        VEC_PUSH(mme->areas, (peer_list){0});
        hashmap_add(&mme->area_of_tai, tai_key(tai), area);
    }
    VEC_PUSH(mme->areas.items[area], peer);
    VEC_PUSH(peer->areas, area);
}

static void take_areas(struct peer *peer, const struct s1ap_enb_config *config)
{
    leave_areas(peer);
    for (size_t i = 0; i < config->ta_count; i++)
        for (size_t j = 0; j < config->tas[i].plmn_count; j++)
            join_area(peer, (struct s1ap_tai){config->tas[i].plmns[j], config->tas[i].tac});
}

static struct mme_link *link_at(struct sim *sim, uint32_t link)
{
    return &sim->mme_links.items[link & ~SIM_MME_LINK];
}

uint32_t sim_mme_up(struct sim *sim, uint32_t mme, uint16_t streams)
{
    uint32_t link = SIM_MME_LINK | (uint32_t)sim->mme_links.count;
    if (sim->free_mme_links.count > 0)
        link = sim->free_mme_links.items[--sim->free_mme_links.count];
    else
        VEC_PUSH(sim->mme_links, (struct mme_link){0});
    *link_at(sim, link) = (struct mme_link){.mme = sim->mmes.items[mme], .streams = streams};
    return link;
}

/* Parts the link from its eNB, if it has one. */
static void unbind(struct sim *sim, struct mme_link *link)
{
    struct peer *peer = link->peer;
    if (peer == NULL)
        return;
    link->peer = NULL;
    peer->link = SIM_NONE;
    leave_areas(peer);
    remove_from(&peer->mme->ready, peer);
    peer->mme->view.enbs--;
    sim->totals.enbs_ready--;
    sim_peer_interrupt(sim, peer, peer->mme->view.config.retain_ues);
}

void mme_link_down(struct sim *sim, uint32_t link)
{
    unbind(sim, link_at(sim, link));
    link_at(sim, link)->mme = NULL;
    VEC_PUSH(sim->free_mme_links, link);
}

static void abort_link(struct sim *sim, uint32_t link)
{
    sim->io.close(sim->io.user, link, false);
    mme_link_down(sim, link);
}

void sim_mme_abort(struct sim *sim, uint32_t mme)
{
    for (uint32_t i = (uint32_t)sim->mme_links.count; i-- > 0;)
        if (sim->mme_links.items[i].mme == sim->mmes.items[mme])
            abort_link(sim, SIM_MME_LINK | i);
    sim_settle(sim);
}

struct peer *mme_find_enb(struct sim *sim, const struct mme *mme, struct enb_id id)
{
    const uint32_t index = hashmap_get(&mme->enbs, enb_id_key(id));
    return index != HASHMAP_NONE && sim->peers.items[index]->ready ? sim->peers.items[index] : NULL;
}

/* An eNB's record outlives its associations: retained UEs and Time To Wait hang on it. */
static struct peer *enb_of(struct sim *sim, struct mme *mme, struct enb_id id)
{
    const uint32_t index = hashmap_get(&mme->enbs, enb_id_key(id));
    if (index != HASHMAP_NONE)
        return sim->peers.items[index];
    struct peer *peer = memory_new(1, sizeof *peer);
    peer->mme = mme;
    peer->id = id;
    sim_add_peer(sim, peer);
    hashmap_add(&mme->enbs, enb_id_key(id), peer->index);
    return peer;
}

static bool has_later_ie(const struct aper_pdu *pdu)
{
    /* Global eNB ID, eNB Name, Supported TAs, CSG Id List, Default Paging DRX. */
    static const uint16_t release_8[] = {59, 60, 64, 128, 137};
    size_t known = 0;
    for (size_t i = 0; i < COUNT_OF(release_8); i++)
        known += aper_find(pdu, release_8[i]) != NULL;
    return known < pdu->ie_count;
}

/* Why a quirk cannot take the S1 Setup, or NULL. */
static const char *objection(const struct sim *sim, const struct peer *peer,
                             const struct s1ap_enb_config *config)
{
    if (peer_has(peer, SIM_STRICT_SCTP) && sim->in_stream != 0)
        return "off stream 0";
    if (peer_has(peer, SIM_STRICT_IES) && has_later_ie(&sim->in))
        return "with an unknown IE";
    if (peer_has(peer, SIM_SIX_TAS) && config->ta_count > SRSEPC_MAX_TAS)
        return "with more than 6 TAs";
    if (peer_has(peer, SIM_MACRO_IDS_ONLY) && config->id.kind != ENB_MACRO)
        return "of an eNB without a macro id";
    if (sim_now_ms(sim) < peer->not_before_ms)
        return "before its Time To Wait is over";
    return NULL;
}

static bool refuses_setup(struct sim *sim, uint32_t link, struct peer *peer,
                          const struct s1ap_enb_config *config)
{
    struct s1ap_failure failure = {.cause = S1AP_CAUSE_MISC_UNSPECIFIED};
    const char *reason = objection(sim, peer, config);
    if (reason != NULL) {
        sim_fault(sim, peer, SIM_PEER_UPSET, "an S1 Setup %s", reason);
    } else if (peer_has(peer, SIM_TIME_TO_WAIT) && peer->not_before_ms == 0) {
        failure.time_to_wait_ms = QUIRK_WAIT_MS;
        /* The two ends round their clocks differently. */
        peer->not_before_ms = sim_now_ms(sim) + QUIRK_WAIT_MS * 9 / 10;
    } else {
        return false;
    }
    peer->mme->view.setup_failures++;
    s1ap_build_failure(S1AP_S1_SETUP, &failure, &sim->out);
    sim_link_send(sim, link, peer->mme->view.config.quirks, 0);
    return true;
}

static void accept_setup(struct sim *sim, uint32_t link, struct peer *peer,
                         const struct s1ap_enb_config *config)
{
    struct mme *mme = peer->mme;
    if (peer->link != SIM_NONE)
        abort_link(sim, peer->link);
    mme->config.ues_retained = config->ues_retained && mme->view.config.retain_ues;
    if (!mme->config.ues_retained)
        context_drop_all(sim, peer);
    link_at(sim, link)->peer = peer;
    peer->link = link;
    peer->streams = link_at(sim, link)->streams;
    peer->ready = true;
    take_areas(peer, config);
    VEC_PUSH(mme->ready, peer);
    mme->view.enbs++;
    mme->view.setups++;
    sim->totals.enbs_ready++;
    mme->config.name = peer_name(mme->view.config.name, mme->view.config.quirks);
    s1ap_build_setup_response(&mme->config, &sim->out);
    sim_peer_send(sim, peer, 0);
    reset_unsettled(sim, peer);
}

void mme_on_setup(struct sim *sim, uint32_t link)
{
    struct mme *mme = link_at(sim, link)->mme;
    struct s1ap_enb_config config;
    if ((mme->view.config.quirks & SIM_SILENT) != 0)
        return;
    if (!s1ap_read_enb_config(&sim->in, &config)) {
        sim_fault(sim, NULL, SIM_MALFORMED, "an MME has an unreadable S1 SETUP REQUEST");
        return;
    }
    unbind(sim, link_at(sim, link));
    struct peer *peer = enb_of(sim, mme, config.id);
    if (sim->in_stream != 0)
        sim_fault(sim, peer, SIM_WRONG_STREAM, "S1 Setup on stream %u", sim->in_stream);
    if (!refuses_setup(sim, link, peer, &config))
        accept_setup(sim, link, peer, &config);
}

void mme_on_enb_update(struct sim *sim, struct peer *peer)
{
    struct s1ap_enb_config config;
    peer->mme->view.enb_updates++;
    if (!s1ap_read_enb_config(&sim->in, &config))
        sim_fault(sim, peer, SIM_MALFORMED, "an unreadable ENB CONFIGURATION UPDATE");
    else if (peer_answer_update(sim, peer) && config.ta_count > 0)
        take_areas(peer, &config);
}

bool mme_broadcast(struct sim *sim, struct mme *mme, bool is_request)
{
    const size_t size = sim->out.size;
    VEC_EACH (peer, mme->ready) {
        sim->out.size = size;
        if (is_request)
            sim_peer_request(sim, *peer);
        else
            sim_peer_send(sim, *peer, 0);
    }
    sim->out.size = 0;
    return mme->ready.count > 0;
}

static void take_served(struct mme *mme, const struct s1ap_served_gummeis *served)
{
    const struct s1ap_served_rat *rat = &served->rats[0];
    mme->config.served = *served;
    if (sim_serves(served, mme->view.config.gummei))
        return;
    mme->former_gummei = mme->view.config.gummei;
    mme->view.config.gummei = (struct s1ap_gummei){rat->plmns[0], rat->groups[0], rat->codes[0]};
}

bool sim_mme_update(struct sim *sim, uint32_t mme, const struct s1ap_served_gummeis *served,
                    const uint8_t *capacity)
{
    struct mme *self = sim->mmes.items[mme];
    struct s1ap_mme_config update = {.has_capacity = capacity != NULL};
    if (served != NULL && served->rat_count > 0) {
        update.served = *served;
        take_served(self, served);
    }
    if (capacity != NULL)
        update.capacity = self->config.capacity = self->view.config.capacity = *capacity;
    s1ap_build_mme_update(&update, &sim->out);
    return mme_broadcast(sim, self, true);
}

void mme_on_update_outcome(struct sim *sim, struct peer *peer)
{
    sim_peer_answered(sim, peer);
}
