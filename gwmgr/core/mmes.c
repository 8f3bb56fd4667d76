/* A logical eNB's association with one MME: connecting, S1 Setup, and configuration updates. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include <string.h>

/* An MME that drops us sooner than this after S1 Setup is still backed off from. */
#define STABLE_MS 1000

struct mme *gwmgr_find_mme(const struct gwmgr *core, uint32_t key)
{
    const uint32_t slot = hashmap_get(&core->mme_index, key);
    return slot != HASHMAP_NONE ? core->mmes.items[slot] : NULL;
}

void mme_touch(struct gwmgr *core, struct mme *mme)
{
    mme->dirty = core->unsaved = true;
}

bool mmes_share_address(const struct mme *a, const struct mme *b)
{
    return net_endpoint_equal(&a->conf->endpoint, &b->conf->endpoint);
}

void gwmgr_drain_mme(struct gwmgr *core, struct mme *mme, bool drained)
{
    mme->drained = drained;
    mme_touch(core, mme);
}

/* Up to a quarter less, so that logical eNBs that lost an MME together do not return together. */
static uint64_t back_off(struct gwmgr *core, struct mme *mme)
{
    const struct conf_timers *timers = &core->conf->timers;
    const uint64_t doubled = MAX_OF((uint64_t)mme->backoff_ms * 2, timers->reconnect_min_ms);
    mme->backoff_ms = (uint32_t)MIN_OF(doubled, timers->reconnect_max_ms);
    return core->now_ms + mme->backoff_ms - hashmap_mix(core->random++) % (mme->backoff_ms / 4 + 1);
}

/* The same failure again and again is logged once. */
static void note_failure(struct gwmgr *core, struct mme *mme, const struct error *error)
{
    if (strcmp(error->text, mme->last_error.text) != 0)
        log_mme(core, mme, LOG_LEVEL_WARN, "%s", error->text);
    mme->last_error = *error;
    mme->tried = true;
}

void mme_release_ues(struct gwmgr *core, struct mme *mme)
{
    mme->retain_until_ms = 0;
    mme->held = false;
    journal_post_all(core, (struct record){.kind = EVENT_MME_DOWN, .tag = mme->key});
}

void mme_lost(struct gwmgr *core, struct mme *mme, const char *why)
{
    const enum mme_state was = mme->state;
    struct link *link = mme->link;
    mme->link = NULL;
    mme->state = MME_DOWN;
    if (link != NULL)
        link_remove(core, link);
    struct error error;
    error_set(&error, "%s %s: %s", was <= MME_CONNECTING ? "cannot connect to" : "lost",
              net_endpoint_text(&mme->conf->endpoint).text, why);
    note_failure(core, mme, &error);

    if (was == MME_UP && gwmgr_unix_ms(core) - mme->since_unix_ms >= STABLE_MS)
        mme->backoff_ms = 0;
    const uint64_t retry_ms = back_off(core, mme);
    mme->deadline_ms = was == MME_REFUSED ? MAX_OF(mme->deadline_ms, retry_ms) : retry_ms;
    if (was != MME_UP)
        return;
    core->counters.events[COUNTER_MMES_LOST]++;
    mme->since_unix_ms = gwmgr_unix_ms(core);
    resets_clear(mme);
    overload_end(core, mme);
    mme_release_ues(core, mme);
    gummeis_combine(core, mme->enb);
    mme_touch(core, mme);
}

static void connect_mme(struct gwmgr *core, struct mme *mme)
{
    struct error error;
    mme->link = link_add(core, core->next_number++, NULL, &mme->conf->endpoint, mme);
    mme->state = MME_CONNECTING;
    mme->deadline_ms = core->now_ms + core->conf->timers.response_ms;
    mme->link->assoc = core->io.connect(core->io.context, mme->link, &mme->enb->conf->local,
                                        &mme->conf->endpoint, &error);
    if (mme->link->assoc == NULL)
        mme_lost(core, mme, error.text);
}

/* The configured tracking areas, whatever cells there are: few MMEs take an update. */
static void describe_enb(const struct logical_enb *enb, struct s1ap_enb_config *config)
{
    const struct conf_logical_enb *conf = enb->conf;
    *config = (struct s1ap_enb_config){.id = logical_enb_id(enb),
                                       .paging_drx = (uint16_t)conf->paging_drx};
    if (conf->send_name) {
        config->name.size = MIN_OF(strlen(conf->name), sizeof config->name.octets);
        memcpy(config->name.octets, conf->name, config->name.size);
    }
    VEC_EACH (tac, conf->tacs) {
        struct s1ap_supported_ta *ta = &config->tas[config->ta_count++];
        ta->tac = *tac;
        VEC_EACH (plmn, conf->plmns)
            ta->plmns[ta->plmn_count++] = *plmn;
    }
}

static void send_setup(struct gwmgr *core, struct mme *mme)
{
    struct s1ap_enb_config config;
    describe_enb(mme->enb, &config);
    config.ues_retained = mme->retain_until_ms != 0;
    s1ap_build_setup_request(&config, pdu_begin(core));
    pdu_send(core, mme->link);
    mme->state = MME_SETTING_UP;
    mme->deadline_ms = core->now_ms + core->conf->timers.response_ms;
    mme->update_due = mme->update_outstanding = false;
}

void gwmgr_connected(struct gwmgr *core, struct link *link)
{
    send_setup(core, link->mme);
}

static void warn_of_shared_gummei(struct gwmgr *core, const struct mme *mme)
{
    const struct s1ap_served_rat *lte = &mme->served.rats[0];
    const struct s1ap_gummei first = {lte->plmns[0], lte->groups[0], lte->codes[0]};
    VEC_EACH (other, mme->enb->mmes)
        if (*other != mme && (*other)->state == MME_UP &&
            rat_serves(&(*other)->served.rats[0], first))
            log_mme(core, mme, LOG_LEVEL_WARN,
                    "serves GUMMEI %s, and so does %s: give each MME its own code, or UEs will "
                    "return to the wrong one",
                    s1ap_gummei_text(first).text, (*other)->conf->name);
}

static void take_config(struct gwmgr *core, struct mme *mme, const struct s1ap_mme_config *config)
{
    if (config->name.size > 0)
        mme->name = config->name;
    if (config->has_capacity)
        mme->capacity = config->capacity;
    if (config->served.rat_count > 0) {
        mme->served = config->served;
        warn_of_shared_gummei(core, mme);
        overload_follow_gummeis(core, mme);
        gummeis_combine(core, mme->enb);
    }
    mme_touch(core, mme);
}

static void come_up(struct gwmgr *core, struct mme *mme, const struct s1ap_mme_config *config)
{
    const bool retained = mme->retain_until_ms != 0 && config->ues_retained;
    mme->state = MME_UP;
    mme->tried = true;
    mme->retain_until_ms = mme->deadline_ms = 0;
    mme->last_error.text[0] = '\0';
    mme->since_unix_ms = gwmgr_unix_ms(core);
    mme->name.size = 0;
    mme->capacity = UINT8_MAX;
    mme->credit = 0;
    take_config(core, mme, config);
    journal_post_all(core, (struct record){EVENT_MME_UP, mme->link->id, mme->key, retained, {0}});
    core->counters.events[COUNTER_MME_SETUPS]++;
    log_mme(core, mme, LOG_LEVEL_INFO, "is up at %s%s",
            net_endpoint_text(&mme->conf->endpoint).text,
            retained ? ", with its UEs retained" : "");
}

static struct s1ap_failure read_failure(const struct gwmgr *core)
{
    struct s1ap_failure failure;
    return s1ap_read_failure(&core->pdu, &failure)
               ? failure
               : (struct s1ap_failure){.cause = S1AP_CAUSE_ABSENT};
}

void on_setup_answer(struct gwmgr *core, struct link *link)
{
    struct mme *mme = link->mme;
    struct s1ap_mme_config config;
    if (mme->state != MME_SETTING_UP) {
        report(core, link, DROP_OUT_OF_STATE, "an answer to no S1 Setup");
    } else if (core->pdu.header.kind == APER_UNSUCCESSFUL) {
        const struct s1ap_failure failure = read_failure(core);
        const uint64_t retry_ms = back_off(core, mme);
        struct error error;
        error_set(&error, "refuses S1 Setup: %s", s1ap_cause_text(failure.cause).text);
        note_failure(core, mme, &error);
        mme->state = MME_REFUSED;
        mme->deadline_ms = MAX_OF(retry_ms, core->now_ms + failure.time_to_wait_ms + 1);
    } else if (s1ap_read_mme_config(&core->pdu, &config) && config.served.rat_count > 0) {
        come_up(core, mme, &config);
    } else {
        refuse_undecodable(core, link);
        mme_lost(core, mme, "its S1 SETUP RESPONSE cannot be decoded");
    }
}

void on_mme_update(struct gwmgr *core, struct link *link)
{
    struct s1ap_mme_config config;
    if (!s1ap_read_mme_config(&core->pdu, &config)) {
        refuse_undecodable(core, link);
        return;
    }
    take_config(core, link->mme, &config);
    s1ap_build_acknowledge(S1AP_MME_CONFIGURATION_UPDATE, &core->notice.diagnostics,
                           pdu_begin(core));
    pdu_send(core, link);
}

static void report_stale_areas(struct gwmgr *core, const struct mme *mme, const char *how)
{
    report(core, mme->link, DROP_NO_ANSWER,
           "eNB Configuration Update %s: the MME keeps the old tracking areas of logical eNB "
           "\"%s\" until its next S1 Setup",
           how, mme->enb->conf->name);
}

void on_enb_update_answer(struct gwmgr *core, struct link *link)
{
    struct mme *mme = link->mme;
    mme->update_outstanding = false;
    mme->deadline_ms = 0;
    if (core->pdu.header.kind != APER_UNSUCCESSFUL)
        return;
    const struct s1ap_failure failure = read_failure(core);
    report_stale_areas(core, mme, "failed");
    mme->update_due = mme->update_due || failure.time_to_wait_ms > 0;
    mme->deadline_ms = core->now_ms + failure.time_to_wait_ms + 1;
}

static void update_mme(struct gwmgr *core, struct mme *mme)
{
    if (mme->update_outstanding)
        report_stale_areas(core, mme, "was not answered");
    mme->update_outstanding = mme->update_due;
    if (!mme->update_due)
        return;
    struct s1ap_enb_config config;
    describe_enb(mme->enb, &config);
    s1ap_build_enb_update(&config, pdu_begin(core));
    pdu_send(core, mme->link);
    mme->update_due = false;
    mme->deadline_ms = core->now_ms + core->conf->timers.response_ms;
}

static void end_retention(struct gwmgr *core, struct mme *mme)
{
    /* An MME that has our offer in hand would keep what we are about to drop. */
    if (mme->state == MME_SETTING_UP)
        return;
    log_mme(core, mme, LOG_LEVEL_WARN, "did not return within recovery.retain_for: its UEs go");
    mme_release_ues(core, mme);
}

static void give_up_connecting(struct gwmgr *core, struct mme *mme)
{
    mme_lost(core, mme, "no answer within timers.response");
}

static void give_up_setup(struct gwmgr *core, struct mme *mme)
{
    mme_lost(core, mme, "S1 Setup was not answered within timers.response");
}

void mmes_tick(struct gwmgr *core)
{
    static void (*const at_deadline[])(struct gwmgr *, struct mme *) = {
        [MME_DOWN] = connect_mme,
        [MME_CONNECTING] = give_up_connecting,
        [MME_SETTING_UP] = give_up_setup,
        [MME_REFUSED] = send_setup,
        [MME_UP] = update_mme,
    };
    VEC_EACH (each, core->mmes) {
        struct mme *mme = *each;
        if (mme->retain_until_ms != 0 && mme->retain_until_ms <= core->now_ms)
            end_retention(core, mme);
        if (mme->deadline_ms <= core->now_ms)
            at_deadline[mme->state](core, mme);
    }
}
