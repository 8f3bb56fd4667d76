/* S1's admission, for the EN-DC proxy: a cell tells its id in EN-DC X2 SETUP. */
#include "gwmgr/x2/endc.h"
#include "gwmgr/x2/input.h"

/* Without a list of cells the proxy stays transparent, and asks nobody for an id. */
static bool needs_ids(const struct leg *near)
{
    return near->legs->conf->admission.cells.count > 0;
}

void endc_name_cell(struct pair *pair, uint64_t key)
{
    endc_pair_of(pair)->cell = key;
    pair->legs[SIDE_NEAR].named = true;
    pair->legs[SIDE_NEAR].name = enb_id_text(enb_id_from_key(key));
}

/* On shared transport each interface instance has a setup; a later one ends no other's traffic. */
static bool admit_id(struct pair *pair, struct enb_id id, struct bytes pdu)
{
    struct leg *near = &pair->legs[SIDE_NEAR];
    const char *objection = leg_objection(near, enb_id_key(id));
    if (objection == NULL) {
        if (!near->named) {
            endc_name_cell(pair, enb_id_key(id));
            pair_keep(pair);
        }
        return true;
    }
    leg_drop(near, DROP_NOT_ADMITTED, pdu, "X2 id %s refused: %s", enb_id_text(id).text, objection);
    if (near->named)
        x2_indicate_error(near, pdu, &(struct x2ap_fault){.cause = X2AP_SEMANTIC_ERROR});
    else
        pair_abort(pair);
    return false;
}

bool endc_admit(struct pair *pair, struct bytes pdu)
{
    struct leg *near = &pair->legs[SIDE_NEAR];
    const struct aper_pdu *indexed = &pair->relay->relays->pdu;
    const uint8_t procedure = indexed->header.procedure;
    struct enb_id id;
    if (procedure == X2AP_ENDC_SETUP && indexed->header.kind != APER_UNSUCCESSFUL) {
        if (x2ap_read_setup_enb(indexed, &id))
            return admit_id(pair, id, pdu);
        if (needs_ids(near))
            x2_refuse(near, DROP_BAD_IES, pdu,
                      &(struct x2ap_fault){X2AP_SEMANTIC_ERROR,
                                           .text = {"its setup does not name one eNB"}});
        return !needs_ids(near);
    }
    if (near->named || !needs_ids(near) || procedure == X2AP_ENDC_SETUP ||
        procedure == X2AP_ERROR_INDICATION)
        return true;
    x2_refuse(near, DROP_OUT_OF_STATE, pdu,
              &(struct x2ap_fault){X2AP_NOT_COMPATIBLE_WITH_STATE,
                                   .text = {"it came before EN-DC X2 Setup"}});
    return false;
}

static void review(struct pair *pair)
{
    struct leg *near = &pair->legs[SIDE_NEAR];
    const uint64_t due_ms = pair->since_unix_ms + near->legs->conf->admission.setup_timeout_ms;
    const char *objection = leg_review(near, endc_pair_of(pair)->cell);
    if (objection != NULL)
        leg_drop(near, DROP_NOT_ADMITTED, (struct bytes){0}, "no longer admitted: %s", objection);
    else if (!near->named && needs_ids(near) && legs_unix_ms(near->legs) >= due_ms)
        leg_drop(near, DROP_SETUP_TIMEOUT, (struct bytes){0},
                 "no EN-DC X2 Setup within admission.setup_timeout");
    else
        return;
    pair_abort(pair);
}

void endc_review(struct endc_gnb *gnb)
{
    for (size_t i = 0; i < MIN_OF(gnb->relay.pairs.count, LEG_REVIEWS_PER_TICK); i++) {
        struct pair *pair = gnb->relay.pairs.items[gnb->next_review++ % gnb->relay.pairs.count];
        if (pair->up)
            review(pair);
    }
}
