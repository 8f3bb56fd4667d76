/*
 * S1 Setup and eNB Configuration Update from cells (TS 36.413 clauses 8.7.3 and 8.7.4). The
 * response waits for the cell's worker, so that it follows all that was meant for the cell's former
 * self.
 */
#include "gwmgr/core/links.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/routes.h"

#define SETUP_BURST_MS 50
#define WAIT_FOR_MME_MS 1000
#define WAIT_FOR_ROOM_MS 10000
#define LISTED_AT_MOST 8

/* The gateway stands for the whole pool, so its capacity is relative to nothing. */
#define CAPACITY 255

static bool has_plmn(const struct logical_enb *enb, uint32_t plmn)
{
    VEC_EACH (own, enb->conf->plmns)
        if (*own == plmn)
            return true;
    return false;
}

static bool serves_any(const struct logical_enb *enb, const struct s1ap_enb_config *config)
{
    for (const struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count;
         ta++)
        for (size_t i = 0; i < ta->plmn_count; i++)
            if (area_find(enb, (struct s1ap_tai){ta->plmns[i], ta->tac}) != NULL)
                return true;
    return false;
}

/* That of the first TAI that is served, in the cell's order. */
static struct logical_enb *choose_enb(const struct gwmgr *core,
                                      const struct s1ap_enb_config *config)
{
    for (const struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count;
         ta++)
        for (size_t i = 0; i < ta->plmn_count; i++)
            VEC_EACH (enb, core->enbs)
                if (area_find(*enb, (struct s1ap_tai){ta->plmns[i], ta->tac}) != NULL)
                    return *enb;
    return NULL;
}

/* Starts the next item of a list that is cut short. False once it is. */
static bool list_item(struct buffer *text, size_t *listed)
{
    if (*listed > 0 && *listed <= LISTED_AT_MOST)
        buffer_printf(text, *listed < LISTED_AT_MOST ? ", " : ", ...");
    return (*listed)++ < LISTED_AT_MOST;
}

static void explain_plmns(const struct gwmgr *core, const struct s1ap_enb_config *config,
                          struct buffer *why)
{
    size_t listed = 0;
    buffer_printf(why, "PLMN ");
    for (const struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count;
         ta++)
        for (size_t i = 0; i < ta->plmn_count && list_item(why, &listed); i++)
            buffer_printf(why, "%s", plmn_text(ta->plmns[i]).text);
    buffer_printf(why, " offered, the gateway serves ");
    listed = 0;
    VEC_EACH (enb, core->enbs)
        VEC_EACH (plmn, (*enb)->conf->plmns)
            if (list_item(why, &listed))
                buffer_printf(why, "%s", plmn_text(*plmn).text);
}

static bool shares_plmn(const struct logical_enb *enb, const struct s1ap_enb_config *config)
{
    for (const struct s1ap_supported_ta *ta = config->tas; ta < config->tas + config->ta_count;
         ta++)
        for (size_t i = 0; i < ta->plmn_count; i++)
            if (has_plmn(enb, ta->plmns[i]))
                return true;
    return false;
}

/* Names every logical eNB of the offered PLMNs: any of them may be the one that was meant. */
static void explain_tacs(const struct gwmgr *core, const struct s1ap_enb_config *config,
                         struct buffer *why)
{
    size_t listed = 0;
    buffer_printf(why, "TAC ");
    for (size_t i = 0; i < config->ta_count && list_item(why, &listed); i++)
        buffer_printf(why, "%u", config->tas[i].tac);
    const char *separator = " offered,";
    VEC_EACH (enb, core->enbs) {
        if (!shares_plmn(*enb, config))
            continue;
        buffer_printf(why, "%s logical eNB \"%s\" serves ", separator, (*enb)->conf->name);
        separator = ";";
        listed = 0;
        VEC_EACH (tac, (*enb)->conf->tacs)
            if (list_item(why, &listed))
                buffer_printf(why, "%u", *tac);
    }
}

/* S1AP has no cause for an unknown TAC, and "unknown PLMN" would send the operator astray. */
static enum s1ap_cause explain_areas(const struct gwmgr *core, const struct s1ap_enb_config *config,
                                     struct buffer *why)
{
    VEC_EACH (enb, core->enbs) {
        if (shares_plmn(*enb, config)) {
            explain_tacs(core, config, why);
            return S1AP_CAUSE_MISC_UNSPECIFIED;
        }
    }
    explain_plmns(core, config, why);
    return S1AP_CAUSE_UNKNOWN_PLMN;
}

struct verdict {
    struct logical_enb *enb; /* NULL where it is refused */
    enum drop reason;
    struct s1ap_failure failure;
};

static struct verdict refusal(enum drop reason, enum s1ap_cause cause, uint32_t time_to_wait_ms)
{
    return (struct verdict){NULL, reason, {.cause = cause, .time_to_wait_ms = time_to_wait_ms}};
}

static struct verdict judge(const struct gwmgr *core, const struct link *link,
                            const struct s1ap_enb_config *config, struct buffer *why)
{
    const uint64_t key = enb_id_key(config->id);
    const char *exclusion = cell_exclusion(core, link, key);
    if (exclusion != NULL) {
        buffer_printf(why, "%s", exclusion);
        return refusal(DROP_NOT_ADMITTED, S1AP_CAUSE_OM_INTERVENTION, 0);
    }
    struct logical_enb *enb = choose_enb(core, config);
    if (enb == NULL)
        return refusal(DROP_SETUP_REFUSED, explain_areas(core, config, why), 0);
    if (!logical_enb_has_mme_up(enb)) {
        buffer_printf(why, "no MME of logical eNB \"%s\" is up", enb->conf->name);
        return refusal(DROP_SETUP_REFUSED, S1AP_CAUSE_TRANSPORT_UNAVAILABLE, WAIT_FOR_MME_MS);
    }
    if (link->cell == NULL && gwmgr_find_cell(core, key) == NULL &&
        core->cells.count >= core->conf->admission.max_cells) {
        buffer_printf(why, "admission.max_cells is reached");
        return refusal(DROP_NOT_ADMITTED, S1AP_CAUSE_CONTROL_PROCESSING_OVERLOAD, WAIT_FOR_ROOM_MS);
    }
    return (struct verdict){.enb = enb};
}

/* After a short cut, a cell sets up again while its old association still looks alive. */
static void replace_former_self(struct gwmgr *core, struct link *link, uint64_t key)
{
    if (link->cell != NULL && link->cell->key != key)
        cell_end(core, link->cell);
    struct cell *former = gwmgr_find_cell(core, key);
    if (former == NULL)
        return;
    struct link *old = former->link;
    if (old != link)
        log_cell(core, former, LOG_LEVEL_WARN,
                 "sets up again from %s, which replaces its association from %s",
                 net_address_text(&link->address).text, net_address_text(&old->address).text);
    cell_remove(core, former);
    if (old != link)
        link_remove(core, old);
}

static void admit(struct gwmgr *core, struct link *link, struct logical_enb *enb,
                  const struct s1ap_enb_config *config)
{
    const uint64_t key = enb_id_key(config->id);
    replace_former_self(core, link, key);
    link->refused_until_ms = 0;
    struct cell *cell = cell_add(core, link, enb, key);
    cell_configure(cell, config);
    if (core->notice.diagnostics.ie_count > 0)
        cell->setup_notice = memory_copy(&core->notice.diagnostics, sizeof *cell->setup_notice);
    cell_post_info(core, cell,
                   (struct record){EVENT_CELL_SETUP, key, config->ues_retained, link->id, {0}});
}

static void process_request(struct gwmgr *core, struct link *link)
{
    struct s1ap_enb_config config;
    if (!s1ap_read_enb_config(&core->pdu, &config)) {
        refuse_undecodable(core, link);
        if (link->cell != NULL)
            cell_end(core, link->cell);
        return;
    }
    struct buffer why = {0};
    buffer_printf(&why, "S1 Setup refused: ");
    const struct verdict verdict = judge(core, link, &config, &why);
    if (verdict.enb != NULL) {
        admit(core, link, verdict.enb, &config);
    } else {
        report_cell(core, link, config.id, verdict.reason, buffer_text(&why));
        if (link->cell != NULL)
            cell_end(core, link->cell);
        s1ap_build_failure(S1AP_S1_SETUP, &verdict.failure, pdu_begin(core));
        pdu_send(core, link);
        if (verdict.failure.time_to_wait_ms == 0)
            link_count_refusal(core, link);
    }
    buffer_free(&why);
}

void on_setup_request(struct gwmgr *core, struct link *link)
{
    if (link->request.size == 0)
        list_append(&core->setup_queue, &link->waiting);
    link->request.size = 0;
    buffer_append(&link->request, core->octets.data, core->octets.size);
}

/* Just after a start, a moment's wait spares the cells a refusal, or an update each. */
static bool mmes_are_settled(struct gwmgr *core)
{
    if (core->now_ms < core->setups_wait_until_ms)
        VEC_EACH (mme, core->mmes)
            if (!(*mme)->tried)
                return false;
    core->setups_wait_until_ms = 0;
    return true;
}

void cell_setups_flush(struct gwmgr *core)
{
    const uint32_t pace = core->conf->admission.setups_per_second;
    while (!list_is_empty(&core->setup_queue) && mmes_are_settled(core) &&
           rate_allows(&core->setups, pace, SETUP_BURST_MS, core->now_ms)) {
        rate_count(&core->setups, pace, core->now_ms);
        struct link *link = LIST_OWNER(core->setup_queue.next, struct link, waiting);
        struct buffer request = link->request;
        link->request = (struct buffer){0};
        link_await_setup(core, link);
        if (take_in_hand(core, buffer_bytes(&request)))
            process_request(core, link);
        core->octets = (struct bytes){0};
        buffer_free(&request);
    }
}

void cell_setup_finish(struct gwmgr *core, struct cell *cell, bool retained)
{
    struct s1ap_mme_config response = {.served = cell->enb->served,
                                       .has_capacity = true,
                                       .capacity = CAPACITY,
                                       .ues_retained = retained};
    if (cell->setup_notice != NULL)
        response.diagnostics = *cell->setup_notice;
    s1ap_build_setup_response(&response, pdu_begin(core));
    pdu_send(core, cell->link);
    cell->gummei_digest = cell->enb->gummei_digest;
    cell_join(core, cell);
    core->counters.events[COUNTER_CELL_SETUPS]++;
    log_cell(core, cell, LOG_LEVEL_INFO, "is set up from %s on logical eNB \"%s\"%s",
             net_address_text(&cell->link->address).text, cell->enb->conf->name,
             retained ? ", with its UEs retained" : "");
}

/* Its UEs stand on the logical eNB's associations, so a cell can change that only by S1 Setup. */
static void refuse_update(struct gwmgr *core, struct link *link,
                          const struct s1ap_enb_config *config)
{
    struct buffer why = {0};
    const struct logical_enb *other = choose_enb(core, config);
    enum s1ap_cause cause = S1AP_CAUSE_MISC_UNSPECIFIED;
    if (other != NULL)
        buffer_printf(&why, "only S1 Setup can move a cell to logical eNB \"%s\"",
                      other->conf->name);
    else
        cause = explain_areas(core, config, &why);
    report(core, link, DROP_SETUP_REFUSED, "eNB Configuration Update refused: %s",
           buffer_text(&why));
    buffer_free(&why);
    refuse(core, link, cause, NULL);
}

void on_enb_update(struct gwmgr *core, struct link *link)
{
    struct cell *cell = link->cell;
    struct s1ap_enb_config config;
    if (!s1ap_read_enb_config(&core->pdu, &config)) {
        refuse_undecodable(core, link);
        return;
    }
    if (config.ta_count > 0 && !serves_any(cell->enb, &config)) {
        refuse_update(core, link, &config);
        return;
    }
    cell_configure(cell, &config);
    cell_post_info(core, cell, (struct record){.kind = EVENT_CELL_UPDATE, .key = link->id});
    s1ap_build_acknowledge(S1AP_ENB_CONFIGURATION_UPDATE, &core->notice.diagnostics,
                           pdu_begin(core));
    pdu_send(core, link);
}
