#include "gwmgr/x2/gateway.h"

#include "gwmgr/pair/kept.pb-c.h"
#include "gwmgr/x2/input.h"
#include "x2proto/transfer.h"

#include <stdio.h>

#define PEER_KIND "x2-peer"

static struct x2_peer *peer_of(struct leg *leg)
{
    return LIST_OWNER(leg, struct x2_peer, leg);
}

static struct leg_message release_of(struct x2_gateway *gateway, struct enb_id lost)
{
    gateway->out.size = 0;
    gateway->counters.releases++;
    x2ap_build_release(lost, &gateway->out);
    return (struct leg_message){buffer_bytes(&gateway->out), X2AP_PPID, 0};
}

/* Ends the association, and tells those that the peer exchanged messages with. */
static void lose(struct x2_peer *peer)
{
    leg_close(&peer->leg);
    for (struct x2_peer *other; (other = x2_take_contact(peer)) != NULL;) {
        if (!other->leg.up)
            continue;
        const struct leg_message release = release_of(peer->gateway, enb_id_from_key(peer->key));
        leg_send(&other->leg, &release);
    }
    if (peer->leg.named && peer->leg.id != 0)
        legs_keep(peer->gateway->legs, peer->leg.id, NULL);
    peer->leg.id = 0;
}

static void remove_peer(struct x2_peer *peer)
{
    lose(peer);
    x2_free_peer(peer);
}

static void ended(struct leg *leg, const char *why)
{
    struct x2_peer *peer = peer_of(leg);
    if (peer->conf == NULL) {
        if (peer->leg.named)
            leg_log(leg, LOG_LEVEL_INFO, "X2 association ended: %s", why);
        remove_peer(peer);
        return;
    }
    if (peer->failure.text[0] == '\0')
        leg_log(leg, LOG_LEVEL_WARN, "no X2 association with %s: %s", peer->conf->name, why);
    error_set(&peer->failure, "%s", why);
    lose(peer);
    const struct conf_timers *timers = &leg->legs->conf->timers;
    peer->retry_ms = (uint32_t)MAX_OF(
        MIN_OF(2 * (uint64_t)peer->retry_ms, timers->reconnect_max_ms), timers->reconnect_min_ms);
    leg_start_timer(leg, peer->retry_ms);
}

static void connect_to(struct x2_peer *peer)
{
    struct error error;
    if (leg_connect(&peer->leg, &error))
        leg_start_timer(&peer->leg, peer->leg.legs->conf->timers.response_ms);
    else
        ended(&peer->leg, error.text);
}

static void connected(struct leg *leg)
{
    struct x2_peer *peer = peer_of(leg);
    peer->retry_ms = 0;
    peer->failure.text[0] = '\0';
    peer->since_unix_ms = legs_unix_ms(leg->legs);
    x2_mark_changed(peer);
    leg_log(leg, LOG_LEVEL_INFO, "X2 association with %s is up", peer->conf->name);
}

static void expired(struct leg *leg)
{
    struct x2_peer *peer = peer_of(leg);
    if (peer->conf == NULL) {
        leg_drop(leg, DROP_SETUP_TIMEOUT, (struct bytes){0},
                 "no X2 registration within admission.setup_timeout");
        remove_peer(peer);
    } else if (leg->assoc != NULL) {
        ended(leg, "no answer within timers.response");
    } else {
        connect_to(peer);
    }
}

/* Why a peer that connected to us may not have this id, or NULL. */
static const char *objection_to(const struct x2_peer *peer, uint64_t key)
{
    const struct x2_peer *holder = x2_find_peer(peer->gateway, key);
    return holder != NULL && holder->conf != NULL ? "it belongs to an eNB in x2.enbs"
                                                  : leg_objection(&peer->leg, key);
}

static void refuse_id(struct x2_peer *peer, uint64_t key, struct bytes pdu, const char *objection)
{
    leg_drop(&peer->leg, DROP_NOT_ADMITTED, pdu, "X2 id %s refused: %s",
             enb_id_text(enb_id_from_key(key)).text, objection);
    remove_peer(peer);
}

static void register_peer(struct x2_peer *peer, uint64_t key, struct bytes pdu)
{
    struct x2_gateway *gateway = peer->gateway;
    struct x2ap_fault fault;
    if (x2ap_find_unknown_in_transfer(&gateway->pdu, &fault)) {
        if (fault.criticality == APER_REJECT) {
            x2_refuse(&peer->leg, DROP_BAD_IES, pdu, &fault);
            return;
        }
        x2_indicate_error(&peer->leg, pdu, &fault);
    }
    if (peer->leg.named)
        return;
    const char *objection = objection_to(peer, key);
    if (objection != NULL) {
        refuse_id(peer, key, pdu, objection);
        return;
    }
    /* As on S1: after a short cut, an eNB comes back while its old association looks alive. */
    struct x2_peer *earlier = x2_find_peer(gateway, key);
    if (earlier != NULL)
        ended(&earlier->leg, "replaced by a new registration");
    x2_name_peer(peer, key);
    peer->leg.vetted = true;
    peer->since_unix_ms = legs_unix_ms(gateway->legs);
    leg_stop_timer(&peer->leg);
    x2_mark_changed(peer);
    gateway->counters.registrations++;
    leg_log(&peer->leg, LOG_LEVEL_INFO, "registered for X2 from %s",
            net_endpoint_text(&peer->leg.peer).text);
}

/* A sound transfer may hold a UE's keys, so its octets stay out of the operator's list of errors.
 */
static void route(struct x2_peer *peer, struct enb_id target_id, const struct leg_message *message)
{
    struct x2_gateway *gateway = peer->gateway;
    struct x2_peer *target = x2_find_peer(gateway, enb_id_key(target_id));
    if (target == NULL || !target->leg.up) {
        leg_drop(&peer->leg, DROP_UNKNOWN_TARGET, (struct bytes){0},
                 "X2 target %s is not connected", enb_id_text(target_id).text);
        const struct leg_message release = release_of(gateway, target_id);
        leg_answer(&peer->leg, &release);
        return;
    }
    /* Pausing the sender would stall its other neighbours; an overflow would abort the target. */
    if (leg_is_congested(&target->leg)) {
        leg_drop(&peer->leg, DROP_PEER_AWAY, (struct bytes){0}, "X2 target %s reads too slowly",
                 target->leg.name.text);
        return;
    }
    if (!x2_add_contact(peer, target))
        leg_drop(&peer->leg, DROP_TABLE_FULL, (struct bytes){0},
                 "too many X2 neighbours: no X2 RELEASE will tell of %s", target->leg.name.text);
    gateway->counters.routed++;
    leg_send(&target->leg, &(struct leg_message){message->pdu, X2AP_PPID, message->stream});
}

static void transfer(struct x2_peer *peer, const struct leg_message *message)
{
    struct x2ap_transfer header;
    struct x2ap_fault fault;
    if (!x2ap_read_transfer(&peer->gateway->pdu, &header, &fault)) {
        x2_refuse(&peer->leg, DROP_BAD_IES, message->pdu, &fault);
    } else if (peer->leg.named && enb_id_key(header.source) != peer->key) {
        fault = (struct x2ap_fault){.cause = X2AP_SEMANTIC_ERROR};
        snprintf(fault.text.text, sizeof(fault.text.text), "source %.32s is not its own id",
                 enb_id_text(header.source).text);
        x2_refuse(&peer->leg, DROP_NOT_ADMITTED, message->pdu, &fault);
    } else if (!header.has_target) {
        register_peer(peer, enb_id_key(header.source), message->pdu);
    } else if (!peer->leg.named) {
        fault = (struct x2ap_fault){X2AP_NOT_COMPATIBLE_WITH_STATE,
                                    .text = {"its sender has not registered"}};
        x2_refuse(&peer->leg, DROP_OUT_OF_STATE, message->pdu, &fault);
    } else {
        route(peer, header.target, message);
    }
}

static void received(struct leg *leg, const struct leg_message *message)
{
    struct x2_peer *peer = peer_of(leg);
    const struct aper_header *header = &peer->gateway->pdu.header;
    if (!x2_index(leg, message, &peer->gateway->pdu))
        return;
    if (header->procedure == X2AP_MESSAGE_TRANSFER && header->kind == APER_INITIATING) {
        transfer(peer, message);
    } else if (header->procedure == X2AP_ERROR_INDICATION) {
        leg_drop(leg, DROP_ERROR_INDICATION, message->pdu, "it sent an X2AP ERROR INDICATION");
    } else {
        leg_drop(leg, DROP_UNSUPPORTED, message->pdu,
                 "X2AP procedure %u came outside an X2AP MESSAGE TRANSFER", header->procedure);
        const struct x2ap_fault fault = {.cause = header->criticality == APER_REJECT
                                                      ? X2AP_ABSTRACT_SYNTAX_REJECT
                                                      : X2AP_ABSTRACT_SYNTAX_NOTIFY};
        if (header->criticality != APER_IGNORE)
            x2_indicate_error(leg, message->pdu, &fault);
    }
}

static const struct leg_role role = {connected, received, ended, expired};

static struct x2_peer *add_accepted(struct x2_gateway *gateway, const struct net_endpoint *from)
{
    struct x2_peer *peer = x2_add_peer(gateway);
    leg_init(&peer->leg, gateway->legs, &role, PEER_KIND, from);
    peer->leg.accepted = peer->leg.rate_limited = true;
    gateway->accepted_count++;
    return peer;
}

/* As on S1, peers that connect and say nothing must not keep real ones out: the oldest goes. */
static void make_room(struct x2_gateway *gateway)
{
    struct list *head = &gateway->legs->timed;
    for (struct list *node = head; (node = list_next(head, node)) != NULL;) {
        struct leg *leg = LIST_OWNER(node, struct leg, in_timed);
        if (leg->named)
            continue;
        leg_drop(leg, DROP_NOT_ADMITTED, (struct bytes){0},
                 "aborted: it has not registered, and admission.max_cells is reached");
        remove_peer(peer_of(leg));
        return;
    }
}

static struct leg *accept_peer(void *core, size_t door, void *assoc, uint64_t id,
                               const struct net_endpoint *from)
{
    (void)door;
    struct x2_gateway *gateway = core;
    struct x2_peer *peer = add_accepted(gateway, from);
    if (gateway->accepted_count > gateway->legs->conf->admission.max_cells &&
        leg_review(&peer->leg, 0) == NULL)
        make_room(gateway);
    if (!leg_is_admitted(&peer->leg, gateway->accepted_count - 1)) {
        x2_free_peer(peer);
        return NULL;
    }
    leg_attach(&peer->leg, assoc, id);
    leg_start_timer(&peer->leg, gateway->legs->conf->admission.setup_timeout_ms);
    return &peer->leg;
}

static const struct conf_x2_enb *find_configured(const struct conf *conf,
                                                 const struct x2_peer *peer)
{
    VEC_EACH (enb, conf->x2.enbs)
        if (conf->x2.enabled && enb_id_key(enb->id) == peer->key &&
            net_endpoint_equal(&enb->endpoint, &peer->leg.peer))
            return enb;
    return NULL;
}

static void add_configured(struct x2_gateway *gateway, const struct conf_x2_enb *enb)
{
    struct x2_peer *peer = x2_find_peer(gateway, enb_id_key(enb->id));
    if (peer != NULL && peer->conf != NULL)
        return;
    if (peer != NULL)
        refuse_id(peer, peer->key, (struct bytes){0}, "it belongs to an eNB in x2.enbs");
    peer = x2_add_peer(gateway);
    peer->conf = enb;
    leg_init(&peer->leg, gateway->legs, &role, PEER_KIND, &enb->endpoint);
    x2_name_peer(peer, enb_id_key(enb->id));
    leg_start_timer(&peer->leg, 0);
}

/* Ends an accepted association that a reload or a block no longer admits. */
static void review(struct x2_peer *peer)
{
    if (peer == NULL || peer->conf != NULL || !peer->leg.named)
        return;
    const char *objection = leg_review(&peer->leg, peer->key);
    if (objection != NULL)
        refuse_id(peer, peer->key, (struct bytes){0}, objection);
}

static void reconfigure(void *core)
{
    struct x2_gateway *gateway = core;
    const struct conf *conf = gateway->legs->conf;
    legs_doubt_all(gateway->legs);
    VEC_EACH (slot, gateway->peers) {
        struct x2_peer *peer = *slot;
        if (peer == NULL)
            continue;
        const struct conf_x2_enb *enb = peer->conf == NULL ? NULL : find_configured(conf, peer);
        if (!conf->x2.enabled || (peer->conf != NULL && enb == NULL))
            remove_peer(peer);
        else
            peer->conf = enb;
    }
    VEC_EACH (enb, conf->x2.enbs)
        if (conf->x2.enabled)
            add_configured(gateway, enb);
}

static void load_peer(void *core, uint64_t link, struct bytes value)
{
    struct x2_gateway *gateway = core;
    const struct conf_x2 *x2 = &gateway->legs->conf->x2;
    Kept__X2Peer *record = kept__x2_peer__unpack(NULL, value.size, value.data);
    struct x2_peer *peer = record == NULL ? NULL : x2_find_peer(gateway, record->enb);
    if (record != NULL && peer == NULL && !record->configured && x2->enabled) {
        peer = add_accepted(gateway, &x2->endpoint);
        x2_name_peer(peer, record->enb);
    }
    if (peer != NULL && peer->leg.id == 0 && record->configured == (peer->conf != NULL)) {
        peer->leg.id = link;
        peer->since_unix_ms = record->since_unix_ms;
        leg_stop_timer(&peer->leg);
        hashmap_add(&gateway->by_link, link, peer->slot);
    } else {
        legs_keep(gateway->legs, link, NULL);
    }
    kept__x2_peer__free_unpacked(record, NULL);
}

static void *create(struct legs *legs)
{
    struct x2_gateway *gateway = memory_new(1, sizeof(*gateway));
    gateway->legs = legs;
    gateway->by_key.seed = gateway->contacts.seed = legs->seed;
    reconfigure(gateway);
    legs->io->each_kept(legs, load_peer, gateway);
    legs->io->each_kept(legs, x2_load_contacts, gateway);
    return gateway;
}

static struct leg *inherit(void *core, uint64_t id)
{
    const struct x2_gateway *gateway = core;
    const uint32_t slot = hashmap_get(&gateway->by_link, id);
    return slot == HASHMAP_NONE ? NULL : &gateway->peers.items[slot]->leg;
}

static void start(void *core)
{
    struct x2_gateway *gateway = core;
    hashmap_free(&gateway->by_link);
    VEC_EACH (slot, gateway->peers) {
        struct x2_peer *peer = *slot;
        if (peer != NULL && peer->leg.id != 0 && !peer->leg.up)
            ended(&peer->leg, "it did not outlive the manager");
    }
}

static void tick(void *core)
{
    struct x2_gateway *gateway = core;
    for (size_t i = 0; i < MIN_OF(gateway->peers.count, LEG_REVIEWS_PER_TICK); i++)
        review(gateway->peers.items[gateway->next_review++ % gateway->peers.count]);
    x2_keep_changed(gateway);
}

static void clear_counters(void *core)
{
    ((struct x2_gateway *)core)->counters = (struct x2_counters){0};
}

static void destroy(void *core)
{
    struct x2_gateway *gateway = core;
    VEC_EACH (peer, gateway->peers)
        if (*peer != NULL)
            x2_free_peer(*peer);
    VEC_FREE(gateway->peers);
    VEC_FREE(gateway->free_slots);
    hashmap_free(&gateway->by_key);
    hashmap_free(&gateway->by_link);
    hashmap_free(&gateway->contacts);
    aper_pdu_free(&gateway->pdu);
    buffer_free(&gateway->out);
    free(gateway);
}

static const struct net_endpoint *door(const struct conf *conf, size_t index)
{
    return conf->x2.enabled && index == 0 ? &conf->x2.endpoint : NULL;
}

const struct legs_core x2_gateway_core = {
    "x2", door, create, inherit, start, accept_peer, reconfigure, tick, clear_counters, destroy,
};
