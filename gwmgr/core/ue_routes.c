/* UE-associated messages: which worker gets each, and with which MME or cell. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/selection.h"
#include "gwmgr/core/workers.h"

static uint32_t worker_of_ue(const struct gwmgr *core, uint32_t id)
{
    return worker_of_shard(core, shard_of_ue(id));
}

/* In a response the ids have criticality ignore, so either will do (clause 10.3.5). */
static bool read_ids(struct gwmgr *core, struct link *link, struct s1ap_ue_ids *ids)
{
    const struct aper_header header = core->pdu.header;
    if (!s1ap_read_ue_ids(&core->pdu, ids)) {
        refuse_undecodable(core, link);
        return false;
    }
    if (ids->has_mme_id && ids->has_enb_id)
        return true;
    const struct s1ap_ue_ids needed = s1ap_mandatory_ids(header.procedure, header.kind);
    const bool lacks_mme_id = needed.has_mme_id && !ids->has_mme_id;
    const bool lacks_enb_id = needed.has_enb_id && !ids->has_enb_id;
    if (header.kind == APER_INITIATING ? !lacks_mme_id && !lacks_enb_id
                                       : ids->has_mme_id || ids->has_enb_id)
        return true;
    report(core, link, DROP_BAD_IES, "%s lacks its %s UE S1AP ID",
           s1ap_message_name(header.procedure, header.kind), lacks_mme_id ? "MME" : "eNB");
    const struct s1ap_fault fault = missing_ies(core);
    refuse(core, link, S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT, &fault.diagnostics);
    return false;
}

static void post_from_cell(struct gwmgr *core, struct link *link, enum event_kind kind,
                           uint32_t tag, uint64_t arg)
{
    journal_post_pdu(core, link, link->cell->worker,
                     (struct record){kind, link->id, tag, arg, {0}});
}

static void route(struct gwmgr *core, struct link *link, struct s1ap_ue_ids ids)
{
    if (link->mme == NULL)
        post_from_cell(core, link, EVENT_FROM_CELL, 0, 0);
    else if (ids.has_enb_id)
        journal_post_pdu(core, link, worker_of_ue(core, ids.enb_id),
                         (struct record){EVENT_FROM_MME, link->id, ids.enb_id, 0, {0}});
    else
        question_ask(core, link, EVENT_BY_MME_ID);
}

void on_ue_message(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    if (read_ids(core, link, &ids))
        route(core, link, ids);
}

void on_error_indication(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    if (link_is_set_up(link) && s1ap_read_ue_ids(&core->pdu, &ids) &&
        (ids.has_mme_id || ids.has_enb_id))
        route(core, link, ids);
    else
        report(core, link, DROP_ERROR_INDICATION, "sent an Error Indication: %s",
               s1ap_cause_text(s1ap_read_cause(&core->pdu)).text);
}

/* TS 36.300 clause 4.6.2: a closed cell cannot claim another group, nor to be open or hybrid. */
static bool csg_is_valid(struct gwmgr *core, struct link *link)
{
    const struct cell *cell = link->cell;
    if (!core->conf->csg.check)
        return true;
    uint32_t csg = 0;
    const bool claims_closed = s1ap_read_csg_id(&core->pdu, &csg) &&
                               aper_find(&core->pdu, S1AP_IE_CELL_ACCESS_MODE) == NULL;
    if (claims_closed ? cell_has_csg(cell, csg) : !cell_is_closed(cell))
        return true;
    if (claims_closed)
        report(core, link, DROP_INVALID_CSG, "UE refused: CSG %u is not in the cell's S1 Setup",
               csg);
    else
        report(core, link, DROP_INVALID_CSG,
               "UE refused: the cell was set up as closed, and now claims open or hybrid access");
    return false;
}

/* The worker never hears of it: the cell's answer bears an id that says so. */
static void refuse_new_ue(struct gwmgr *core, struct link *link, uint32_t id, enum s1ap_cause cause)
{
    s1ap_build_release_command((struct s1ap_ue_ids){true, true, ue_id_refused(id), id}, cause,
                               pdu_begin(core));
    pdu_send_for_ue(core, link, id);
}

void on_new_ue(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    if (!read_ids(core, link, &ids))
        return;
    if (core->pdu.header.procedure == S1AP_INITIAL_UE_MESSAGE && !csg_is_valid(core, link)) {
        refuse_new_ue(core, link, ids.enb_id, S1AP_CAUSE_INVALID_CSG_ID);
        return;
    }
    struct s1ap_new_ue ue;
    s1ap_read_new_ue(&core->pdu, &ue);
    const struct choice choice = select_mme(core, link->cell, &ue);
    if (choice.mme != NULL) {
        post_from_cell(core, link, EVENT_NEW_FROM_CELL, choice.mme->key,
                       gummei_for(choice.mme, &ue));
        return;
    }
    report(core, link, choice.reason, "new UE (%s) refused: %s", s1ap_rrc_cause_name(ue.rrc_cause),
           choice.why);
    refuse_new_ue(core, link, ids.enb_id, choice.cause);
}

/* MMEs know the logical eNB alone, and some find a target by its exact id only. */
void on_handover_required(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    struct enb_id id;
    if (!read_ids(core, link, &ids))
        return;
    const struct cell *target =
        s1ap_read_target_enb(&core->pdu, &id) ? gwmgr_find_cell(core, enb_id_key(id)) : NULL;
    post_from_cell(core, link, EVENT_FROM_CELL, 0,
                   target != NULL ? enb_id_key(logical_enb_id(target->enb)) : 0);
}

void on_handover_request(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    struct s1ap_ecgi ecgi;
    if (!read_ids(core, link, &ids))
        return;
    if (!s1ap_read_target_cell(&core->pdu, &ecgi)) {
        refuse_undecodable(core, link);
        return;
    }
    const struct cell *target = cell_of_ecgi(core, link->mme->enb, ecgi);
    if (target == NULL) {
        report(core, link, DROP_UNKNOWN_TARGET,
               "handover refused: cell %s/0x%x is not connected to logical eNB \"%s\"",
               plmn_text(ecgi.plmn).text, ecgi.cell, link->mme->enb->conf->name);
        refuse(core, link, S1AP_CAUSE_UNKNOWN_TARGET_ID, NULL);
        return;
    }
    const struct s1ap_new_ue ue = {.has_tai = true, .tai.plmn = ecgi.plmn};
    journal_post_pdu(
        core, link, target->worker,
        (struct record){
            EVENT_HANDOVER, target->link->id, link->mme->key, gummei_for(link->mme, &ue), {0}});
}

/* The acknowledge need not say anything of a CSG. What it does say must be true. */
void on_handover_answer(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    if (!read_ids(core, link, &ids))
        return;
    const bool claims = aper_find(&core->pdu, S1AP_IE_CSG_ID) != NULL ||
                        aper_find(&core->pdu, S1AP_IE_CELL_ACCESS_MODE) != NULL;
    const bool invalid =
        core->pdu.header.kind == APER_SUCCESSFUL && claims && !csg_is_valid(core, link);
    post_from_cell(core, link, EVENT_FROM_CELL, invalid, 0);
}

/* Without a GUMMEI, a source outside the gateway can only be found where there is one MME to ask.
 */
static struct mme *sole_mme(const struct logical_enb *enb)
{
    return enb->mmes.count == 1 && enb->mmes.items[0]->state == MME_UP ? enb->mmes.items[0] : NULL;
}

static void switch_to(struct gwmgr *core, struct link *link, enum event_kind kind, struct mme *mme,
                      const struct s1ap_new_ue *ue)
{
    if (mme != NULL) {
        post_from_cell(core, link, kind, mme->key, gummei_for(mme, ue));
        return;
    }
    report(core, link, DROP_NO_MME, "path switch refused: %s",
           ue->has_gummei ? "the UE's MME is not up in this logical eNB"
                          : "it has no GUMMEI, and names no UE of the gateway");
    refuse(core, link, S1AP_CAUSE_UNKNOWN_MME_UE_ID, NULL);
}

void on_path_switch(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    if (!read_ids(core, link, &ids))
        return;
    if (!csg_is_valid(core, link)) {
        refuse(core, link, S1AP_CAUSE_INVALID_CSG_ID, NULL);
        return;
    }
    const struct logical_enb *enb = link->cell->enb;
    struct s1ap_new_ue ue = {0};
    ue.has_tai = s1ap_read_tai(&core->pdu, &ue.tai);
    ue.has_gummei = s1ap_read_gummei(&core->pdu, S1AP_IE_SOURCE_MME_GUMMEI, &ue.gummei);
    if (!ue.has_gummei && ue_id_prefix(ids.mme_id) == UE_PREFIX_LIVE)
        journal_post_pdu(core, link, worker_of_ue(core, ids.mme_id),
                         (struct record){.kind = EVENT_FIND_SOURCE, .key = link->id});
    else
        switch_to(core, link, EVENT_PATH_SWITCH,
                  ue.has_gummei ? mme_named(enb, ue.gummei) : sole_mme(enb), &ue);
}

void path_switch_resume(struct gwmgr *core, struct cell *target, const struct record *source)
{
    const struct s1ap_new_ue ue = {.has_gummei = source->tag != 0,
                                   .gummei = s1ap_gummei_from_key(source->arg)};
    struct mme *mme = gwmgr_find_mme(core, source->tag);
    if (mme == NULL || mme->enb != target->enb || mme->state != MME_UP)
        mme = ue.has_gummei ? mme_named(target->enb, ue.gummei) : sole_mme(target->enb);
    if (take_in_hand(core, source->data))
        switch_to(core, target->link, EVENT_FOUND_PATH_SWITCH, mme, &ue);
    core->octets = (struct bytes){0};
}

/* The source may be in any worker, and behind any logical eNB's association with that MME. */
void path_switch_done(struct gwmgr *core, const struct record *moved)
{
    const struct mme *mme = gwmgr_find_mme(core, (uint32_t)(moved->key >> 32));
    if (mme == NULL)
        return;
    VEC_EACH (other, core->mmes)
        if (*other == mme ||
            ((*other)->enb != mme->enb && (*other)->state == MME_UP &&
             rat_serves(&(*other)->served.rats[0], s1ap_gummei_from_key(moved->arg)) &&
             mmes_share_address(*other, mme)))
            journal_post_all(
                core,
                (struct record){EVENT_MOVED, (uint32_t)moved->key, (*other)->key, moved->tag, {0}});
}

/* TS 23.401 clause 5.19.1: with no MME in that group, the same MME has to serve the UE. */
void on_reroute(struct gwmgr *core, struct link *link)
{
    struct s1ap_ue_ids ids;
    struct s1ap_reroute reroute;
    if (!read_ids(core, link, &ids))
        return;
    struct aper_pdu *initial = memory_new(1, sizeof *initial);
    struct buffer scratch = {0};
    if (s1ap_read_reroute(&core->pdu, &reroute, &scratch) &&
        aper_index(initial, reroute.message) == APER_OK) {
        struct s1ap_new_ue ue;
        s1ap_read_new_ue(initial, &ue);
        const struct logical_enb *enb = link->mme->enb;
        struct mme *mme = reroute.has_gummei && reroute.gummei.group == reroute.group
                              ? mme_named(enb, reroute.gummei)
                              : NULL;
        if (mme == NULL)
            mme = select_in_group(enb, ue.has_tai ? ue.tai.plmn : enb->conf->plmns.items[0],
                                  reroute.group);
        mme = mme != NULL ? mme : link->mme;
        journal_post_pdu(
            core, link, worker_of_ue(core, ids.enb_id),
            (struct record){EVENT_REROUTE, link->id, mme->key, gummei_for(mme, &ue), {0}});
    } else {
        refuse_undecodable(core, link);
    }
    buffer_free(&scratch);
    aper_pdu_free(initial);
    free(initial);
}

void gwmgr_release_ue(struct gwmgr *core, uint32_t id)
{
    journal_post(core, worker_of_ue(core, id),
                 (struct record){.kind = EVENT_RELEASE_UE, .tag = id});
}
