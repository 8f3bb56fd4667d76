/* Paging. Its UE Identity Index counts an MME's pagings, so that a cell can tell a repeat. */
#include "tools/sim/messages.h"

#define PAGING_ID_SIZE 6

static void build(struct sim *sim, const struct mme *mme, uint32_t ue,
                  const struct sim_paging *paging)
{
    struct aper_builder message = message_begin(sim, S1AP_PAGING, APER_INITIATING);
    aper_add_value(&message, IE_IDENTITY_INDEX, APER_IGNORE, OCTETS(BE16(mme->pagings << 6)));
    aper_add_value(&message, IE_PAGING_ID, APER_IGNORE,
                   OCTETS(BE16(mme->view.config.gummei.code << 4), BE32(ue)));
    aper_add_value(&message, IE_CN_DOMAIN, APER_IGNORE, OCTETS(0));
    struct aper_writer *writer = aper_add_ie(&message, S1AP_IE_TAI_LIST, APER_IGNORE);
    aper_put_number(writer, (uint32_t)paging->tai_count, 1, S1AP_MAX_TAS);
    for (size_t i = 0; i < paging->tai_count; i++) {
        const struct s1ap_tai tai = paging->tais[i];
        aper_put_octets(writer,
                        OCTETS(0, S1AP_IE_TAI_ITEM, 0x40, 6, 0, BE24(tai.plmn), BE16(tai.tac)));
    }
    if (paging->csg_count > 0)
        s1ap_put_csg_list(aper_add_ie(&message, S1AP_IE_CSG_ID_LIST, APER_IGNORE), paging->csgs,
                          paging->csg_count);
    aper_finish(&message);
}

static bool page(struct sim *sim, struct mme *mme, uint32_t ue, const struct sim_paging *paging)
{
    mme->pagings++;
    build(sim, mme, ue, paging);
    const size_t size = sim->out.size;
    bool sent = false;
    for (size_t i = 0; i < paging->tai_count; i++) {
        const peer_list *enbs = mme_enbs_in(mme, paging->tais[i]);
        for (size_t j = 0; enbs != NULL && j < enbs->count; j++) {
            struct peer *peer = enbs->items[j];
            if (peer->paging_mark == mme->pagings)
                continue;
            peer->paging_mark = mme->pagings;
            sim->out.size = size;
            sim_peer_send(sim, peer, 0);
            sent = true;
        }
    }
    sim->out.size = 0;
    return sent;
}

bool mme_page(struct sim *sim, struct mme *mme, uint32_t ue, struct s1ap_tai tai)
{
    return page(sim, mme, ue, &(struct sim_paging){.tais = &tai, .tai_count = 1});
}

bool sim_mme_page(struct sim *sim, uint32_t mme, const struct sim_paging *paging)
{
    return paging->tai_count > 0 && paging->tai_count <= S1AP_MAX_TAS &&
           paging->csg_count <= S1AP_MAX_CSGS && page(sim, sim->mmes.items[mme], SIM_NONE, paging);
}

bool sim_ue_page(struct sim *sim, uint32_t ue)
{
    struct ue *self = ue_if_idle(sim, ue);
    const uint32_t mme = self != NULL ? mme_of_gummei(sim, self->gummei) : SIM_NONE;
    if (mme == SIM_NONE ||
        !mme_page(sim, sim->mmes.items[mme], ue, sim->cells.items[self->cell]->view.config.tai))
        return false;
    ue_begin(self);
    ue_await_paging(sim, ue);
    return true;
}

static bool lists_cell(const struct sim *sim, const struct cell *cell)
{
    const struct s1ap_tai own = cell->view.config.tai;
    struct s1ap_paging paging;
    if (!s1ap_read_paging(&sim->in, &paging))
        return false;
    for (size_t i = 0; i < paging.tai_count; i++)
        if (paging.tais[i].plmn == own.plmn && paging.tais[i].tac == own.tac)
            return true;
    return false;
}

void cell_on_paging(struct sim *sim, struct peer *peer)
{
    struct cell *cell = peer->cell;
    const struct aper_ie *index = aper_find(&sim->in, IE_IDENTITY_INDEX);
    const struct aper_ie *id = aper_find(&sim->in, IE_PAGING_ID);
    cell->view.pagings++;
    if (index == NULL || id == NULL || id->value.size != PAGING_ID_SIZE) {
        sim_fault(sim, peer, SIM_MALFORMED, "a PAGING without its identities");
        return;
    }
    /* While an update is open, the other end may know the new TAI already. */
    if (peer->open_requests == 0 && !lists_cell(sim, cell))
        sim_fault(sim, peer, SIM_UNEXPECTED, "a PAGING for other tracking areas");
    const uint32_t ue = read_be32(id->value.data + 2);
    const uint64_t digest = bytes_digest(id->value) ^ hashmap_mix(bytes_digest(index->value));
    if (digest == cell->last_paging)
        sim_fault(sim, peer, SIM_REPEATED, "the same PAGING twice");
    cell->last_paging = digest;
    if (ue >= sim->ues.count || sim->ues.items[ue].cell != cell->index)
        return;
    const struct context *context = sim->ues.items[ue].context;
    if (context != NULL && context->state == PAGED)
        ue_answer_paging(sim, ue);
}
