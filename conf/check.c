/* The rules that span several fields: what cannot work is an error, what is unwise a warning. */
#include "base/hashmap.h"
#include "conf/reader.h"

#include <stdio.h>
#include <string.h>

#define MAX_WARNINGS 64
#define PAIRS_THAT_OPEN5GS_KEEPS 256

/* Both point at where the field at `value` was written. */
#define FAIL(reader, value, ...) \
    conf_error_at((reader)->error, (reader)->path, conf_origin_of(reader, value), __VA_ARGS__)
#define WARN(reader, value, ...)                                                                 \
    do {                                                                                         \
        if ((reader)->conf->warnings.count < MAX_WARNINGS) {                                     \
            struct error warning;                                                                \
            conf_error_at(&warning, (reader)->path, conf_origin_of(reader, value), __VA_ARGS__); \
            VEC_PUSH((reader)->conf->warnings, memory_string(warning.text));                     \
        }                                                                                        \
    } while (0)

/* Each of these structs starts with its name. */
#define NAMES_DIFFER(reader, what, vec) \
    names_differ(reader, what, (vec).items, (vec).count, sizeof *(vec).items)

static size_t line_of(const struct conf_reader *reader, const void *value)
{
    return conf_origin_of(reader, value).line;
}

static bool names_differ(struct conf_reader *reader, const char *what, const void *items,
                         size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        char *const *name = (const void *)((const char *)items + i * size);
        for (size_t k = 0; k < i; k++) {
            char *const *earlier = (const void *)((const char *)items + k * size);
            if (strcmp(*name, *earlier) == 0)
                return FAIL(reader, name, "the %s on line %zu is also named \"%s\"; rename one",
                            what, line_of(reader, earlier), *name);
        }
    }
    return true;
}

/* eNB Name is a PrintableString, which has no "_". */
static bool is_printable_string(const char *name)
{
    while (*name != '\0' && *name != '_' && (unsigned char)*name < 0x80)
        name++;
    return *name == '\0';
}

static void warn_of_repeated_mmes(struct conf_reader *reader, struct conf_logical_enb *enb)
{
    VEC_EACH (mme, enb->mmes)
        for (const struct conf_mme *earlier = enb->mmes.items; earlier < mme; earlier++)
            if (net_endpoint_equal(&earlier->endpoint, &mme->endpoint))
                WARN(reader, &mme->endpoint,
                     "MMEs \"%s\" and \"%s\" are both at %s, which will see one eNB connect twice; "
                     "remove one",
                     earlier->name, mme->name, net_endpoint_text(&mme->endpoint).text);
}

static bool check_logical_enb(struct conf_reader *reader, struct conf_logical_enb *enb)
{
    VEC_EACH (plmn, enb->plmns)
        for (const uint32_t *earlier = enb->plmns.items; earlier < plmn; earlier++)
            if (*earlier == *plmn)
                return FAIL(reader, &enb->plmns, "PLMN %s is listed twice; remove one",
                            plmn_text(*plmn).text);
    if (enb->send_name && !is_printable_string(enb->name))
        return FAIL(reader, &enb->name,
                    "S1 Setup cannot carry the name \"%s\"; use ASCII letters, digits, \"-\" and "
                    "\".\", or turn send_name off",
                    enb->name);
    const size_t pairs = enb->tacs.count * enb->plmns.count;
    if (pairs > PAIRS_THAT_OPEN5GS_KEEPS)
        WARN(reader, &enb->tacs,
             "logical eNB \"%s\" has %zu (TAC, PLMN) pairs, and Open5GS pages in only the first "
             "%d; split it into several",
             enb->name, pairs, PAIRS_THAT_OPEN5GS_KEEPS);
    warn_of_repeated_mmes(reader, enb);
    return NAMES_DIFFER(reader, "MME", enb->mmes);
}

/* A cell's TAI picks its logical eNB, so each TAI has one owner. */
static bool claim_tais(struct conf_reader *reader, struct conf_logical_enb *enb,
                       struct hashmap *owners)
{
    const struct conf_logical_enb *all = reader->conf->logical_enbs.items;
    VEC_EACH (plmn, enb->plmns) {
        VEC_EACH (tac, enb->tacs) {
            const uint64_t tai = (uint64_t)*plmn << 16 | *tac;
            const uint32_t owner = hashmap_get(owners, tai);
            if (owner != HASHMAP_NONE)
                return FAIL(reader, &enb->tacs,
                            "logical eNBs \"%s\" (line %zu) and \"%s\" both serve TAC %u of PLMN "
                            "%s; give it to one of them",
                            all[owner].name, line_of(reader, &all[owner].tacs), enb->name, *tac,
                            plmn_text(*plmn).text);
            hashmap_add(owners, tai, (uint32_t)(enb - all));
        }
    }
    return true;
}

static bool check_global_id(struct conf_reader *reader, struct conf_logical_enb *enb)
{
    for (const struct conf_logical_enb *earlier = reader->conf->logical_enbs.items; earlier < enb;
         earlier++)
        if (earlier->enb_id == enb->enb_id && earlier->plmns.items[0] == enb->plmns.items[0])
            return FAIL(reader, &enb->enb_id,
                        "logical eNBs \"%s\" and \"%s\" both have enb_id 0x%x in PLMN %s; give "
                        "each its own",
                        earlier->name, enb->name, enb->enb_id, plmn_text(enb->plmns.items[0]).text);
    return true;
}

static bool check_logical_enbs(struct conf_reader *reader)
{
    struct hashmap owners = {0};
    bool valid = NAMES_DIFFER(reader, "logical eNB", reader->conf->logical_enbs);
    VEC_EACH (enb, reader->conf->logical_enbs)
        valid = valid && check_logical_enb(reader, enb) && check_global_id(reader, enb) &&
                claim_tais(reader, enb, &owners);
    hashmap_free(&owners);
    return valid;
}

static bool check_relays(struct conf_reader *reader)
{
    struct conf_x2 *x2 = &reader->conf->x2;
    VEC_EACH (enb, x2->enbs)
        for (const struct conf_x2_enb *earlier = x2->enbs.items; earlier < enb; earlier++)
            if (enb_id_key(earlier->id) == enb_id_key(enb->id))
                return FAIL(reader, &enb->id, "eNBs \"%s\" and \"%s\" are both %s; remove one",
                            earlier->name, enb->name, enb_id_text(enb->id).text);
    VEC_EACH (gnb, x2->en_gnbs)
        VEC_EACH (entry, gnb->instances)
            for (const struct conf_instance *earlier = gnb->instances.items; earlier < entry;
                 earlier++)
                if (earlier->plmn == entry->plmn)
                    return FAIL(reader, &entry->plmn, "PLMN %s is listed twice; remove one",
                                plmn_text(entry->plmn).text);
    return NAMES_DIFFER(reader, "eNB", x2->enbs) && NAMES_DIFFER(reader, "en-gNB", x2->en_gnbs) &&
           NAMES_DIFFER(reader, "Iu link", reader->conf->iu);
}

static bool is_wildcard(const struct net_address *address)
{
    return net_address_equal(address, &(struct net_address){.family = address->family});
}

static bool addresses_overlap(const struct net_address *a, const struct net_address *b)
{
    return a->family == b->family && (is_wildcard(a) || is_wildcard(b) || net_address_equal(a, b));
}

/* Over UDP, each UDP port has SCTP ports of its own. */
static bool endpoints_clash(const struct conf *conf, const struct net_endpoint *a,
                            const struct net_endpoint *b)
{
    if (a->port != b->port || (conf->sctp.stack == CONF_STACK_UDP && a->udp_port != b->udp_port))
        return false;
    for (size_t i = 0; i < a->address_count; i++)
        for (size_t k = 0; k < b->address_count; k++)
            if (addresses_overlap(&a->addresses[i], &b->addresses[k]))
                return true;
    return false;
}

/* An SCTP endpoint of the configuration, and what messages call it. */
struct site {
    const struct net_endpoint *endpoint;
    char title[96];
};

typedef VEC(struct site) sites;

static void add_site(sites *list, const struct net_endpoint *endpoint, const char *kind,
                     const char *name)
{
    struct site site = {.endpoint = endpoint};
    snprintf(site.title, sizeof site.title, "%s", kind);
    if (name != NULL)
        snprintf(site.title, sizeof site.title, "%s \"%s\"", kind, name);
    VEC_PUSH(*list, site);
}

static void list_sites(struct conf *conf, sites *ours, sites *peers)
{
    add_site(ours, &conf->access, "access", NULL);
    VEC_EACH (enb, conf->logical_enbs)
        VEC_EACH (mme, enb->mmes)
            add_site(peers, &mme->endpoint, "MME", mme->name);
    if (conf->x2.enabled)
        add_site(ours, &conf->x2.endpoint, "x2", NULL);
    VEC_EACH (enb, conf->x2.enbs)
        add_site(peers, &enb->endpoint, "eNB", enb->name);
    VEC_EACH (gnb, conf->x2.en_gnbs) {
        add_site(ours, &gnb->listen, "en-gNB", gnb->name);
        add_site(peers, &gnb->peer, "en-gNB", gnb->name);
    }
    VEC_EACH (link, conf->iu) {
        add_site(ours, &link->listen, "Iu link", link->name);
        add_site(peers, &link->peer, "Iu link", link->name);
    }
    VEC_EACH (enb, conf->logical_enbs)
        if (enb->local.port != 0)
            add_site(ours, &enb->local, "logical eNB", enb->name);
}

static bool check_own_site(struct conf_reader *reader, const sites *ours, const struct site *site)
{
    const enum conf_stack stack = reader->conf->sctp.stack;
    for (const struct site *earlier = ours->items; earlier < site; earlier++)
        if (endpoints_clash(reader->conf, earlier->endpoint, site->endpoint))
            return FAIL(reader, &site->endpoint->port,
                        "%s and %s (line %zu) both bind %s; give one of them another port",
                        site->title, earlier->title, line_of(reader, earlier->endpoint),
                        net_endpoint_text(site->endpoint).text);
    if (site->endpoint->address_count > 1 && (stack == CONF_STACK_RAW || stack == CONF_STACK_UDP))
        WARN(reader, site->endpoint,
             "%s has several addresses, but only the kernel stack has multi-homing; set "
             "sctp.stack to kernel",
             site->title);
    return true;
}

static bool check_peer_site(struct conf_reader *reader, sites *ours, const struct site *peer)
{
    for (size_t i = 0; i < peer->endpoint->address_count; i++)
        if (is_wildcard(&peer->endpoint->addresses[i]))
            return FAIL(reader, peer->endpoint, "%s cannot be reached at %s; give its own address",
                        peer->title, net_address_text(&peer->endpoint->addresses[i]).text);
    VEC_EACH (site, *ours)
        if (!is_wildcard(&site->endpoint->addresses[0]) &&
            endpoints_clash(reader->conf, site->endpoint, peer->endpoint))
            WARN(reader, peer->endpoint,
                 "%s is at %s, where the gateway itself listens for %s; move one of them",
                 peer->title, net_endpoint_text(peer->endpoint).text, site->title);
    return true;
}

static bool check_sites(struct conf_reader *reader)
{
    sites ours = {0};
    sites peers = {0};
    list_sites(reader->conf, &ours, &peers);
    bool valid = true;
    VEC_EACH (site, ours)
        valid = valid && check_own_site(reader, &ours, site);
    VEC_EACH (peer, peers)
        valid = valid && check_peer_site(reader, &ours, peer);
    VEC_FREE(ours);
    VEC_FREE(peers);
    return valid;
}

static bool check_cluster(struct conf_reader *reader)
{
    const struct conf_cluster *cluster = &reader->conf->cluster;
    const struct conf_metrics *metrics = &reader->conf->metrics;
    if (!cluster->enabled)
        return true;
    if (metrics->enabled && metrics->port == cluster->listen.port &&
        addresses_overlap(&metrics->address, &cluster->listen.address))
        return FAIL(reader, &cluster->listen.port,
                    "cluster.listen and metrics both bind TCP port %u; give one of them another",
                    metrics->port);
    if (is_wildcard(&cluster->peer.address) ||
        (cluster->peer.port == cluster->listen.port &&
         net_address_equal(&cluster->peer.address, &cluster->listen.address)))
        return FAIL(reader, &cluster->peer,
                    "cluster.peer is this node; give the address of the other one");
    return true;
}

static bool check_bounds(struct conf_reader *reader)
{
    const struct conf *conf = reader->conf;
    if (conf->timers.reconnect_min_ms > conf->timers.reconnect_max_ms)
        return FAIL(reader, &conf->timers.reconnect_max_ms,
                    "timers.reconnect_max (%ums) is below reconnect_min (%ums); raise it",
                    conf->timers.reconnect_max_ms, conf->timers.reconnect_min_ms);
    if (conf->sctp.rto_min_ms > conf->sctp.rto_max_ms)
        return FAIL(reader, &conf->sctp.rto_max_ms,
                    "sctp.rto_max (%ums) is below rto_min (%ums); raise it", conf->sctp.rto_max_ms,
                    conf->sctp.rto_min_ms);
    if (conf->overload.shedding.enabled &&
        conf->overload.shedding.mme_queue_size >= conf->limits.mme_queue_size)
        WARN(reader, &conf->limits.mme_queue_size,
             "an MME's queue overflows before shedding begins; keep limits.mme_queue_size above "
             "overload.shedding.mme_queue_size");
    return true;
}

/* An id that the same message already uses would be read as that IE. */
static bool check_proposed_ies(struct conf_reader *reader)
{
    const struct conf_proposed_ies *ids = &reader->conf->proposed_ies;
    const struct {
        const uint32_t *id;
        uint32_t taken;
        const char *by;
    } conflicts[] = {
        {&ids->mme_code_list, 101, "Overload Response"},
        {&ids->mme_code_list, 154, "GUMMEI List"},
        {&ids->mme_code_list, 161, "Traffic Load Reduction Indication"},
        {&ids->s1u_path_status, 310, "gNB Overload Information"},
        {&ids->s1u_path_status, 335, "Interface Instance Indication"},
        {&ids->s1u_path_status_item, ids->s1u_path_status, "s1u_path_status"},
    };
    for (size_t i = 0; i < COUNT_OF(conflicts); i++)
        if (*conflicts[i].id != 0 && *conflicts[i].id == conflicts[i].taken)
            return FAIL(reader, conflicts[i].id, "IE id %u is that of %s; choose an unused one",
                        conflicts[i].taken, conflicts[i].by);
    if ((ids->s1u_path_status == 0) != (ids->s1u_path_status_item == 0))
        return FAIL(reader,
                    ids->s1u_path_status != 0 ? &ids->s1u_path_status : &ids->s1u_path_status_item,
                    "s1u_path_status and s1u_path_status_item go together; give both or neither");
    return true;
}

bool conf_check(struct conf_reader *reader)
{
    return check_logical_enbs(reader) && check_relays(reader) && check_sites(reader) &&
           check_cluster(reader) && check_bounds(reader) && check_proposed_ies(reader);
}
