/* Messages that are addressed to an area or to another eNB, and need no answer. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"

void area_each_cell(struct gwmgr *core, const struct logical_enb *enb, const struct s1ap_tai *tais,
                    size_t count, void (*visit)(struct gwmgr *, struct cell *, void *), void *user)
{
    const uint64_t round = ++core->visit;
    for (size_t i = 0; i < count; i++) {
        const struct tracking_area *area = area_find(enb, tais[i]);
        for (size_t j = 0; area != NULL && j < area->cells.count; j++) {
            struct cell *cell = area->cells.items[j];
            if (cell->visit != round)
                visit(core, cell, user);
            cell->visit = round;
        }
    }
}

static void page(struct gwmgr *core, struct cell *cell, void *user)
{
    const struct s1ap_paging *paging = user;
    bool excluded = core->conf->csg.filter_paging && paging->csg_count > 0 && cell_is_closed(cell);
    for (size_t i = 0; excluded && i < paging->csg_count; i++)
        excluded = !cell_has_csg(cell, paging->csgs[i]);
    if (!excluded)
        link_send(core, cell->link, core->octets, false);
}

void on_paging(struct gwmgr *core, struct link *link)
{
    struct s1ap_paging paging;
    if (s1ap_read_paging(&core->pdu, &paging))
        area_each_cell(core, link->mme->enb, paging.tais, paging.tai_count, page, &paging);
    else if (aper_find(&core->pdu, S1AP_IE_TAI_LIST) == NULL) /* its criticality is ignore */
        report(core, link, DROP_BAD_IES, "Paging dropped: it lists no tracking area");
    else
        refuse_undecodable(core, link);
}

/* One that serves the cell's own PLMN, if there is one. */
struct mme *any_mme(struct gwmgr *core, const struct cell *cell)
{
    struct mme *found = NULL;
    VEC_EACH (mme, cell->enb->mmes) {
        if ((*mme)->state != MME_UP)
            continue;
        if (rat_has_plmn(&(*mme)->served.rats[0], enb_id_from_key(cell->key).plmn))
            return *mme;
        found = found != NULL ? found : *mme;
    }
    if (found == NULL)
        report(core, cell->link, DROP_NO_MME, "%s dropped: no MME is up",
               s1ap_message_name(core->pdu.header.procedure, core->pdu.header.kind));
    return found;
}

/* TS 36.300 clause 4.6.2: the MME, and the broadcast centre behind it, know the logical eNB. */
void on_pws_indication(struct gwmgr *core, struct link *link)
{
    struct mme *mme = any_mme(core, link->cell);
    if (mme == NULL)
        return;
    s1ap_rewrite_pws_indication(&core->pdu, logical_enb_id(mme->enb), pdu_begin(core));
    link_send(core, mme->link, buffer_bytes(&core->out), true);
}

static struct cell *target_of(const struct gwmgr *core, const struct s1ap_transfer *transfer)
{
    struct cell *cell =
        transfer->has_target ? gwmgr_find_cell(core, enb_id_key(transfer->target)) : NULL;
    return cell != NULL && cell->ready ? cell : NULL;
}

/* An MME that matches ids exactly could not bring a transfer back to one of our own cells. */
void on_enb_transfer(struct gwmgr *core, struct link *link)
{
    struct s1ap_transfer transfer;
    if (!s1ap_read_transfer(&core->pdu, &transfer)) {
        refuse_undecodable(core, link);
        return;
    }
    if (transfer.has_source && enb_id_key(transfer.source) != link->cell->key) {
        report(core, link, DROP_BAD_IES, "configuration transfer refused: it claims to be from %s",
               enb_id_text(transfer.source).text);
        refuse(core, link, S1AP_CAUSE_SEMANTIC_ERROR, NULL);
        return;
    }
    const struct cell *target = target_of(core, &transfer);
    if (target != NULL) {
        s1ap_rewrite_transfer(&core->pdu, pdu_begin(core));
        pdu_send(core, target->link);
        return;
    }
    const struct mme *mme = any_mme(core, link->cell);
    if (mme != NULL)
        link_send(core, mme->link, core->octets, false);
}

void on_mme_transfer(struct gwmgr *core, struct link *link)
{
    struct s1ap_transfer transfer;
    if (!s1ap_read_transfer(&core->pdu, &transfer)) {
        refuse_undecodable(core, link);
        return;
    }
    const struct cell *target = target_of(core, &transfer);
    if (target != NULL && target->enb == link->mme->enb)
        link_send(core, target->link, core->octets, false);
    else
        report(core, link, DROP_UNKNOWN_TARGET,
               "configuration transfer dropped: %s is no cell here",
               transfer.has_target ? enb_id_text(transfer.target).text : "its target");
}
