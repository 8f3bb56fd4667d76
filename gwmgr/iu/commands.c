/* show iu, trace iu, and the operator's own OVERLOAD. */
#include "gwmgr/control/listing.h"
#include "gwmgr/iu/iu.h"
#include "gwmgr/iu/service.h"

#include <string.h>

static struct relays *relays_of(const struct request *request)
{
    return mount_core(request->shell, SERVICE_IU);
}

static void link_row(struct reply *reply, const struct iu_link *link)
{
    const struct conf_iu *conf = link->relay.settings.entry;
    const struct iu_counters *core = &link->toward[SIDE_FAR];
    const struct iu_counters *rnc = &link->toward[SIDE_NEAR];
    size_t route_count = 0;
    VEC_EACH (pair, link->relay.pairs)
        route_count += iu_pair_of(*pair)->routes.count;
    relay_begin_row(reply, &link->relay);
    reply_number(reply, "routes", route_count);
    reply_number(reply, "steps", conf->steps);
    reply_number(reply, "core_step", cuts_deepest(&link->cuts, SIDE_FAR));
    reply_number(reply, "rnc_step", cuts_deepest(&link->cuts, SIDE_NEAR));
    reply_number(reply, "signals_applied", core->signals_applied + rnc->signals_applied);
    reply_number(reply, "signals_ignored", core->signals_ignored + rnc->signals_ignored);
    reply_number(reply, "admitted", core->passed);
    reply_number(reply, "exempt", core->exempt);
    reply_number(reply, "empty_requests", core->empty_requests);
    reply_number(reply, "refused", core->cut);
    reply_number(reply, "pagings_passed", rnc->passed);
    reply_number(reply, "pagings_dropped", rnc->cut);
    reply_close(reply);
}

static void reply_points(struct reply *reply, struct m3ua_points points)
{
    if (points.wild_bits == M3UA_ALL_POINTS.wild_bits)
        reply_text(reply, "point_code", "any");
    else if (points.wild_bits == 0)
        reply_printf(reply, "point_code", "%u", points.code);
    else
        reply_printf(reply, "point_code", "%u-%u", points.code,
                     points.code + (1U << points.wild_bits) - 1);
}

static void cut_row(struct reply *reply, const struct iu_link *link, const struct cut *cut,
                    enum traffic_class class)
{
    const struct conf_iu *conf = link->relay.settings.entry;
    const struct steps *steps = &cut->steps[class];
    const uint64_t now_ms = link->relay.relays->legs->now_ms;
    reply_row(reply);
    reply_text(reply, "link", conf->name);
    reply_text(reply, "toward", iu_side_name(cut->scope.toward));
    reply_points(reply, cut->scope.points);
    reply_text(reply, "node", cut->node.present ? ranap_node_text(cut->node).text : NULL);
    reply_text(reply, "domain", ranap_domain_name(cut->scope.domain));
    reply_text(reply, "class", class == TRAFFIC_ALL ? "all" : "delay-tolerant");
    reply_number(reply, "step", steps->cut);
    reply_number(reply, "cut_percent", 100 * steps->cut / conf->steps);
    reply_number(reply, "ignore_ms", MAX_OF(steps->ignore_until_ms, now_ms) - now_ms);
    reply_number(reply, "increase_in_ms", MAX_OF(steps->increase_at_ms, now_ms) - now_ms);
    reply_close(reply);
}

/* A key is the places of the link, of the side and of the cut. One that moves may be missed. */
static size_t cut_rows(struct request *request, uint64_t key)
{
    const struct relays *relays = relays_of(request);
    const uint64_t table = key / MAX_CUTS;
    if (table / SIDE_COUNT >= relays->relays.count)
        return 0;
    const struct iu_link *link = iu_link_of(relays->relays.items[table / SIDE_COUNT]);
    if (key % MAX_CUTS >= link->cuts.toward[table % SIDE_COUNT].count)
        return 0;
    const struct cut *cut = &link->cuts.toward[table % SIDE_COUNT].items[key % MAX_CUTS];
    for (enum traffic_class class = TRAFFIC_ALL; class < TRAFFIC_CLASS_COUNT; class ++)
        if (cut->steps[class].cut > 0)
            cut_row(&request->reply, link, cut, class);
    return 1;
}

void show_iu(struct request *request)
{
    const struct relays *relays = relays_of(request);
    reply_list(&request->reply, "links",
               "name peer state associations core_step rnc_step admitted exempt refused "
               "pagings_dropped +last_error",
               "No Iu link is configured; see iu.");
    VEC_EACH (relay, relays->relays)
        link_row(&request->reply, iu_link_of(*relay));
    reply_list(&request->reply, "cuts",
               "link toward point_code node domain class step cut_percent increase_in_ms", NULL);
    struct heap *keys = listing_begin(request, cut_rows);
    for (size_t table = 0; table < relays->relays.count * SIDE_COUNT; table++) {
        const struct iu_link *link = iu_link_of(relays->relays.items[table / SIDE_COUNT]);
        for (size_t i = 0; i < link->cuts.toward[table % SIDE_COUNT].count; i++)
            heap_push(keys, table * MAX_CUTS + i);
    }
}

/* Fails the request where there is none. */
static struct relay *named_link(struct request *request)
{
    const char *name = command_text(&request->command, "IU-LINK");
    struct relay *relay = relays_find(relays_of(request), name);
    if (relay == NULL)
        request_fail(request, "there is no Iu link \"%s\"; see show iu", name);
    return relay;
}

void act_send_iu_overload(struct request *request)
{
    const struct command *command = &request->command;
    struct relay *relay = named_link(request);
    if (relay == NULL)
        return;
    const enum side toward =
        strcmp(command_text(command, "SIDE"), "core") == 0 ? SIDE_FAR : SIDE_NEAR;
    const char *domain = command_text(command, "DOMAIN");
    struct ranap_ies ies = {.steps = (uint32_t)command_number(command, "STEPS", 0),
                            .has_priority_classes = command_text(command, "delay-tolerant") != NULL,
                            .priority_classes = RANAP_DELAY_TOLERANT};
    if (domain != NULL)
        ies.domain = strcmp(domain, "ps") == 0 ? RANAP_PS : RANAP_CS;
    if (ies.has_priority_classes && toward == SIDE_FAR) {
        request_fail(request, "the core ignores a priority class, and would cut all paging");
        return;
    }
    const size_t sent = iu_send_overload(iu_link_of(relay), toward, &ies);
    if (sent == 0) {
        request_fail(request,
                     "no RANAP has crossed \"%s\" since its associations came up, so "
                     "there is no address to send to",
                     relay->name);
        return;
    }
    reply_printf(&request->reply, "result", "OVERLOAD is sent on %zu %s.", sent,
                 sent == 1 ? "route" : "routes");
}

void trace_iu(struct request *request)
{
    const char *name = command_text(&request->command, "IU-LINK");
    if (name == NULL || named_link(request) != NULL)
        trace_begin(request, TRACE_IU, name);
}

void complete_iu_link(struct request *request)
{
    relays_offer_names(request, relays_of(request));
}
