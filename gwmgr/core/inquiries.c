/*
 * Retrieve UE Information and UE Radio Capability ID Mapping. They have no UE ids, so the answer
 * goes to the cell that asked with the same S-TMSI or capability id.
 */
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/selection.h"

#define MAX_INQUIRIES 4096
#define MAX_INQUIRIES_OF_CELL 32

static const struct aper_ie *subject(const struct gwmgr *core)
{
    return aper_find(&core->pdu, core->pdu.header.procedure == S1AP_UE_RADIO_CAPABILITY_ID_MAPPING
                                     ? S1AP_IE_UE_RADIO_CAPABILITY_ID
                                     : S1AP_IE_S_TMSI);
}

void on_inquiry(struct gwmgr *core, struct link *link)
{
    const struct aper_ie *ie = subject(core);
    if (ie == NULL) {
        refuse_undecodable(core, link);
        return;
    }
    if (core->inquiries.count >= MAX_INQUIRIES || link->inquiries >= MAX_INQUIRIES_OF_CELL) {
        report(core, link, DROP_TABLE_FULL, "too many requests for UE information are unanswered");
        return;
    }
    struct s1ap_new_ue ue = {0};
    struct mme *mme =
        s1ap_read_s_tmsi(&core->pdu, &ue.s_tmsi) ? mme_with_code(link->cell->enb, &ue) : NULL;
    if (mme == NULL && (mme = any_mme(core, link->cell)) == NULL)
        return;
    VEC_PUSH(core->inquiries, (struct inquiry){link->id, mme->link->id, bytes_digest(ie->value),
                                               core->now_ms + core->conf->timers.response_ms});
    link->inquiries++;
    link_send(core, mme->link, core->octets, false);
}

/* Returns the cell's link, if it is still there. */
static struct link *close_inquiry(struct gwmgr *core, size_t index)
{
    struct link *asker = link_find(core, core->inquiries.items[index].cell_link);
    if (asker != NULL)
        asker->inquiries--;
    VEC_SWAP_OUT(core->inquiries, index);
    return asker;
}

void on_inquiry_answer(struct gwmgr *core, struct link *link)
{
    const struct aper_ie *ie = subject(core);
    const uint64_t digest = ie != NULL ? bytes_digest(ie->value) : 0;
    for (size_t i = 0; ie != NULL && i < core->inquiries.count; i++) {
        if (core->inquiries.items[i].mme_link == link->id &&
            core->inquiries.items[i].digest == digest) {
            struct link *asker = close_inquiry(core, i);
            if (asker != NULL && link_is_set_up(asker))
                link_send(core, asker, core->octets, false);
            return;
        }
    }
    report(core, link, DROP_UNKNOWN_TARGET, "%s dropped: no cell waits for it",
           s1ap_message_name(core->pdu.header.procedure, core->pdu.header.kind));
}

void inquiries_tick(struct gwmgr *core)
{
    for (size_t i = core->inquiries.count; i-- > 0;)
        if (core->inquiries.items[i].deadline_ms <= core->now_ms)
            close_inquiry(core, i);
}
