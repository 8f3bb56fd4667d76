/* show x2 and trace x2. */
#include "gwmgr/control/listing.h"
#include "gwmgr/control/view.h"
#include "gwmgr/x2/endc.h"
#include "gwmgr/x2/gateway.h"
#include "gwmgr/x2/service.h"

static struct x2_gateway *gateway_of(const struct request *request)
{
    return mount_core(request->shell, SERVICE_X2);
}

static struct relays *proxy_of(const struct request *request)
{
    return mount_core(request->shell, SERVICE_PAIRS);
}

static void list_peers(struct request *request, listing_visit *visit)
{
    struct heap *keys = listing_begin(request, visit);
    VEC_EACH (peer, gateway_of(request)->peers)
        if (*peer != NULL && (*peer)->leg.named)
            heap_push(keys, (*peer)->key);
}

static const char *state_of(const struct x2_peer *peer)
{
    if (peer->conf == NULL)
        return "registered";
    if (peer->leg.up)
        return "up";
    return peer->leg.assoc != NULL ? "connecting" : "down";
}

static size_t peer_row(struct request *request, uint64_t key)
{
    struct reply *reply = &request->reply;
    const struct x2_peer *peer = x2_find_peer(gateway_of(request), key);
    if (peer == NULL)
        return 0;
    reply_row(reply);
    reply_text(reply, "id", peer->leg.name.text);
    reply_text(reply, "name", peer->conf != NULL ? peer->conf->name : NULL);
    reply_text(reply, "state", state_of(peer));
    reply_text(reply, "address", net_endpoint_text(&peer->leg.peer).text);
    reply_number_if(reply, "age_s", peer->leg.up, view_age_s(peer->since_unix_ms));
    reply_number(reply, "neighbours", peer->contact_counts[0] + peer->contact_counts[1]);
    reply_number(reply, "received", peer->leg.received);
    reply_number(reply, "sent", peer->leg.sent);
    reply_text(reply, "last_error", peer->failure.text[0] != '\0' ? peer->failure.text : NULL);
    reply_close(reply);
    return 1;
}

void show_x2_peers(struct request *request)
{
    reply_list(&request->reply, "peers",
               "id name state address age_s neighbours received sent +last_error",
               request->shell->conf->x2.enabled ? "No eNB is registered."
                                                : "The X2 gateway is off; x2.address turns it on.");
    list_peers(request, peer_row);
}

static void gnb_row(struct reply *reply, const struct endc_gnb *gnb)
{
    const struct conf_en_gnb *conf = gnb->relay.settings.entry;
    relay_begin_row(reply, &gnb->relay);
    reply_number(reply, "overloaded", gnb->overloaded_pairs);
    reply_number(reply, "paths_down", paths_count_down(&gnb->paths));
    reply_number(reply, "reject_percent", conf->reject_percent);
    reply_number(reply, "status_indications", gnb->counters.status_indications);
    reply_number(reply, "passed", gnb->counters.additions_passed);
    reply_number(reply, "rejected_overload", gnb->counters.rejected_for_overload);
    reply_number(reply, "rejected_path", gnb->counters.rejected_for_path);
    reply_close(reply);
}

/* Lists what each en-gNB has, by its place and theirs. What moves meanwhile may be missed. */
static void list_places(struct request *request, listing_visit *visit, bool of_paths)
{
    const struct relays *proxy = proxy_of(request);
    struct heap *keys = listing_begin(request, visit);
    for (uint64_t gnb = 0; gnb < proxy->relays.count; gnb++) {
        const struct relay *relay = proxy->relays.items[gnb];
        const size_t count = of_paths ? endc_gnb_of(relay)->paths.list.count : relay->pairs.count;
        for (size_t i = 0; i < count; i++)
            heap_push(keys, gnb << 32 | i);
    }
}

static const struct endc_gnb *gnb_at(const struct request *request, uint64_t key)
{
    const struct relays *proxy = proxy_of(request);
    return key >> 32 < proxy->relays.count ? endc_gnb_of(proxy->relays.items[key >> 32]) : NULL;
}

static size_t association_row(struct request *request, uint64_t key)
{
    struct reply *reply = &request->reply;
    const struct endc_gnb *gnb = gnb_at(request, key);
    if (gnb == NULL || (uint32_t)key >= gnb->relay.pairs.count)
        return 0;
    const struct pair *pair = gnb->relay.pairs.items[(uint32_t)key];
    if (!pair->up)
        return 0;
    reply_row(reply);
    reply_text(reply, "gnb", gnb->relay.name);
    reply_text(reply, "cell", pair->legs[SIDE_NEAR].name.text);
    reply_number(reply, "age_s", view_age_s(pair->since_unix_ms));
    reply_array(reply, "overloaded_instances");
    VEC_EACH (instance, endc_pair_of(pair)->overloaded) {
        if (*instance == X2AP_NO_INSTANCE)
            reply_text(reply, NULL, "all");
        else
            reply_number(reply, NULL, *instance);
    }
    reply_close(reply);
    reply_close(reply);
    return 1;
}

void show_x2_gnbs(struct request *request)
{
    reply_list(&request->reply, "gnbs",
               "name peer state associations overloaded paths_down passed rejected_overload "
               "rejected_path +last_error",
               "No en-gNB is configured; see x2.en_gnbs.");
    VEC_EACH (relay, proxy_of(request)->relays)
        gnb_row(&request->reply, endc_gnb_of(*relay));
    reply_list(&request->reply, "associations", "gnb cell age_s overloaded_instances", NULL);
    list_places(request, association_row, false);
}

static size_t path_row(struct request *request, uint64_t key)
{
    struct reply *reply = &request->reply;
    const struct endc_gnb *gnb = gnb_at(request, key);
    if (gnb == NULL || (uint32_t)key >= gnb->paths.list.count)
        return 0;
    const struct path *path = &gnb->paths.list.items[(uint32_t)key];
    reply_row(reply);
    reply_text(reply, "gnb", gnb->relay.name);
    reply_text(reply, "gnb_address", net_address_text(&path->gnb).text);
    reply_text(reply, "sgw_address", net_address_text(&path->sgw).text);
    reply_text(reply, "status", path->available ? "available" : "not-available");
    reply_number(reply, "age_s", view_age_s(path->changed_unix_ms));
    reply_bool(reply, "sgw_cut_off",
               paths_cut_off(&gnb->paths, &(struct x2ap_address){1, {path->sgw}}));
    reply_close(reply);
    return 1;
}

void show_x2_paths(struct request *request)
{
    reply_list(&request->reply, "paths", "gnb gnb_address sgw_address status age_s sgw_cut_off",
               request->shell->conf->proposed_ies.s1u_path_status != 0
                   ? "No en-gNB has reported a path."
                   : "Path status is off; proposed_ies.s1u_path_status turns it on.");
    list_places(request, path_row, true);
}

/* An eNB need not be connected to be traced. */
void trace_x2(struct request *request)
{
    const char *name = command_text(&request->command, "X2-PEER");
    struct enb_id id;
    if (name == NULL || relays_find(proxy_of(request), name) != NULL)
        trace_begin(request, TRACE_X2, name);
    else if (enb_id_parse(name, &id))
        trace_begin(request, TRACE_X2, enb_id_text(id).text);
    else
        request_fail(request,
                     "\"%s\" is neither an en-gNB's name nor an id such as "
                     "001-01/home/0x101",
                     name);
}

static size_t offer_peer(struct request *request, uint64_t key)
{
    return request_offer(request, text_bytes(enb_id_text(enb_id_from_key(key)).text))
               ? 0
               : LISTING_STOP;
}

void complete_x2_peer(struct request *request)
{
    relays_offer_names(request, proxy_of(request));
    list_peers(request, offer_peer);
}
