/* The commands that show the core network's side: logical eNBs, MMEs and overload. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/errors.h"
#include "gwmgr/control/listing.h"
#include "gwmgr/control/lookup.h"
#include "gwmgr/control/view.h"

#include <string.h>

#define ERRORS_SHOWN 5

static const char *const mme_states[] = {
    [MME_DOWN] = "down",
    [MME_CONNECTING] = "connecting",
    [MME_SETTING_UP] = "setting-up",
    [MME_REFUSED] = "refused",
    [MME_UP] = "up",
};

static void served_gummeis(struct reply *reply, const struct s1ap_served_gummeis *served)
{
    reply_array(reply, "served_gummeis");
    for (const struct s1ap_served_rat *rat = served->rats; rat < served->rats + served->rat_count;
         rat++) {
        reply_object(reply, NULL);
        reply_array(reply, "plmns");
        for (size_t i = 0; i < rat->plmn_count; i++)
            reply_text(reply, NULL, plmn_text(rat->plmns[i]).text);
        reply_close(reply);
        reply_array(reply, "groups");
        for (size_t i = 0; i < rat->group_count; i++)
            reply_number(reply, NULL, rat->groups[i]);
        reply_close(reply);
        reply_array(reply, "codes");
        for (size_t i = 0; i < rat->code_count; i++)
            reply_number(reply, NULL, rat->codes[i]);
        reply_close(reply);
        reply_close(reply);
    }
    reply_close(reply);
}

static void logical_enb_row(struct reply *reply, const struct logical_enb *enb)
{
    const struct conf_logical_enb *conf = enb->conf;
    uint64_t ues = 0;
    for (size_t i = 0; i < enb->mmes.count; i++)
        ues += view_mme_ues(enb->mmes.items[i]);
    reply_row(reply);
    reply_text(reply, "name", conf->name);
    reply_text(reply, "id",
               enb_id_text((struct enb_id){conf->plmns.items[0], ENB_MACRO, conf->enb_id}).text);
    reply_array(reply, "plmns");
    for (size_t i = 0; i < conf->plmns.count; i++)
        reply_text(reply, NULL, plmn_text(conf->plmns.items[i]).text);
    reply_close(reply);
    reply_array(reply, "tacs");
    for (size_t i = 0; i < conf->tacs.count; i++)
        reply_number(reply, NULL, conf->tacs.items[i]);
    reply_close(reply);
    reply_number(reply, "mmes", enb->mmes.count);
    reply_number(reply, "mmes_up", view_mmes_up(enb));
    reply_number(reply, "cells", enb->cells.count);
    reply_number(reply, "ues", ues);
    reply_number(reply, "updates_pending", enb->updates_unfinished);
    served_gummeis(reply, &enb->served);
    reply_close(reply);
}

void show_logical_enbs(struct request *request)
{
    reply_list(&request->reply, "logical_enbs",
               "name id mmes mmes_up cells ues plmns tacs +served_gummeis", NULL);
    VEC_EACH (enb, request->core->enbs)
        logical_enb_row(&request->reply, *enb);
}

static void begin_mme_row(struct reply *reply, const struct mme *mme)
{
    reply_row(reply);
    reply_text(reply, "name", mme->conf->name);
    reply_text(reply, "logical_enb", mme->enb->conf->name);
}

static void mme_fields(struct reply *reply, const struct gwmgr *core, const struct mme *mme)
{
    const bool up = mme->state == MME_UP;
    reply_text(reply, "address", net_endpoint_text(&mme->conf->endpoint).text);
    reply_text(reply, "state", mme_states[mme->state]);
    reply_number(reply, "age_s", view_age_s(mme->since_unix_ms));
    reply_number_if(reply, "capacity", up, mme->capacity);
    reply_number(reply, "ues", view_mme_ues(mme));
    reply_number(reply, "new_ues", mme->selected);
    reply_bool(reply, "drained", mme->drained);
    reply_number_if(reply, "overload_percent", mme->overload.active, view_overload(mme).percent);
    reply_number(reply, "throttled_cells", mme->overload.list.count);
    reply_number(reply, "queued_bytes", view_queued(core, mme->link));
    reply_text(reply, "last_error",
               !up && mme->last_error.text[0] != '\0' ? mme->last_error.text : NULL);
}

/* In the configuration's order. */
static void each_mme(struct request *request,
                     void (*fields)(struct reply *, const struct gwmgr *, const struct mme *))
{
    VEC_EACH (enb, request->core->enbs) {
        VEC_EACH (mme, (*enb)->mmes) {
            begin_mme_row(&request->reply, *mme);
            fields(&request->reply, request->core, *mme);
            reply_close(&request->reply);
        }
    }
}

void show_mmes(struct request *request)
{
    reply_list(&request->reply, "mmes",
               "name logical_enb address state age_s capacity ues drained overload_percent "
               "+last_error",
               NULL);
    each_mme(request, mme_fields);
}

static bool is_of_mme(const struct error_entry *entry, const void *user)
{
    const struct mme *mme = user;
    return entry->peer_kind != NULL && strcmp(entry->peer_kind, "mme") == 0 &&
           strncmp(entry->peer.text, mme->conf->name, sizeof entry->peer.text - 1) == 0;
}

void show_mme(struct request *request)
{
    struct reply *reply = &request->reply;
    struct mme_set mmes;
    if (!lookup_mmes(request, &mmes))
        return;
    reply_list(reply, "mmes", NULL, NULL);
    for (size_t i = 0; i < mmes.count; i++) {
        const struct mme *mme = mmes.items[i];
        const bool waits = mme->state == MME_DOWN || mme->state == MME_REFUSED;
        begin_mme_row(reply, mme);
        mme_fields(reply, request->core, mme);
        reply_number_if(reply, "retry_in_ms", waits,
                        mme->deadline_ms - MIN_OF(mme->deadline_ms, request->core->now_ms));
        reply_octets(reply, "announced_name", (struct bytes){mme->name.octets, mme->name.size});
        served_gummeis(reply, &mme->served);
        reply_number(reply, "received", mme->link != NULL ? mme->link->received : 0);
        reply_number(reply, "sent", mme->link != NULL ? mme->link->sent : 0);
        reply_close(reply);
    }
    errors_reply(request, is_of_mme, mmes.items[0], ERRORS_SHOWN);
}

static void overloaded_gummeis(struct reply *reply, const struct overload *overload)
{
    size_t shown = 0;
    reply_array(reply, "gummeis");
    for (size_t i = 0; i < overload->entries.count && shown < S1AP_MAX_GUMMEIS; i++) {
        const struct overload_entry *entry = &overload->entries.items[i];
        if (entry->percent == 0)
            continue;
        shown++;
        reply_object(reply, NULL);
        reply_text(reply, "gummei", s1ap_gummei_text(s1ap_gummei_from_key(entry->gummei)).text);
        reply_text(reply, "action", s1ap_overload_action_name(entry->action));
        reply_number(reply, "percent", entry->percent);
        reply_close(reply);
    }
    reply_close(reply);
}

static void overload_fields(struct reply *reply, const struct gwmgr *core, const struct mme *mme)
{
    const struct overload *overload = &mme->overload;
    const struct overload_entry worst = view_overload(mme);
    const bool active = overload->active;
    reply_bool(reply, "overloaded", active);
    reply_text(reply, "action", active ? s1ap_overload_action_name(worst.action) : NULL);
    reply_number_if(reply, "percent", active, worst.percent);
    reply_number_if(reply, "age_s", active, view_age_s(overload->since_unix_ms));
    reply_text(reply, "source", !active ? NULL : overload->manual ? "operator" : "mme");
    reply_number(reply, "throttled_cells", overload->list.count);
    reply_number(reply, "cells", mme->enb->cells.count);
    reply_number_if(reply, "guard_ends_in_ms", active && overload->ends_ms != 0,
                    overload->ends_ms - MIN_OF(overload->ends_ms, core->now_ms));
    reply_number(reply, "shedding_steps", mme->shedding.cut);
    overloaded_gummeis(reply, overload);
}

static size_t throttled_rows(struct request *request, uint64_t key)
{
    struct cell *cell = gwmgr_find_cell(request->core, key);
    if (cell == NULL)
        return 0;
    VEC_EACH (listing, cell->listings) {
        reply_row(&request->reply);
        reply_text(&request->reply, "mme", listing->mme->conf->name);
        reply_text(&request->reply, "logical_enb", cell->enb->conf->name);
        reply_text(&request->reply, "cell", enb_id_text(enb_id_from_key(key)).text);
        reply_octets(&request->reply, "name", buffer_bytes(&cell->name));
        reply_close(&request->reply);
    }
    return cell->listings.count;
}

void show_overload(struct request *request)
{
    const struct gwmgr *core = request->core;
    uint32_t steps = 0;
    for (uint32_t i = 0; i < core->conf->workers; i++)
        steps = MAX_OF(steps, core->workers[i].shedding.cut);
    reply_bool(&request->reply, "enforce", core->conf->overload.enforce);
    reply_number(&request->reply, "worker_shedding_steps", steps);
    reply_list(&request->reply, "mmes",
               "name logical_enb percent age_s source throttled_cells cells shedding_steps action",
               NULL);
    each_mme(request, overload_fields);
    reply_list(&request->reply, "throttled", "mme cell name", "No cell is throttled.");
    listing_of_cells(request, throttled_rows);
}
