#include "gwmgr/pair/pair.h"

#include <string.h>

#define CLOSING_MS 30000
#define UNREACHABLE_MS 60000

static const struct leg_role roles[SIDE_COUNT];

static enum side side_of(const struct leg *leg)
{
    return leg->role == &roles[SIDE_NEAR] ? SIDE_NEAR : SIDE_FAR;
}

static struct pair *pair_of(struct leg *leg)
{
    return LIST_OWNER(leg - side_of(leg), struct pair, legs);
}

static uint64_t key_of_relay(const char *name)
{
    return bytes_digest(text_bytes(name));
}

void relay_keep(struct relay *relay)
{
    struct relays *relays = relay->relays;
    struct label peer = net_endpoint_text(relay->settings.peer);
    Kept__Relayed record = KEPT__RELAYED__INIT;
    record.relay = relay->name;
    record.peer = peer.text;
    relays->rules->save_relay(relay, &relays->arena, &record);
    legs_keep(relays->legs, key_of_relay(relay->name), &record.base);
    arena_reset(&relays->arena);
}

void pair_keep(struct pair *pair)
{
    struct relays *relays = pair->relay->relays;
    struct label peer = net_endpoint_text(pair->relay->settings.peer);
    Kept__Relayed record = KEPT__RELAYED__INIT;
    record.relay = pair->relay->name;
    record.peer = peer.text;
    record.far_link = pair->legs[SIDE_FAR].id;
    record.since_unix_ms = pair->since_unix_ms;
    relays->rules->save_pair(pair, &relays->arena, &record);
    legs_keep(relays->legs, pair->legs[SIDE_NEAR].id, &record.base);
    arena_reset(&relays->arena);
}

static struct pair *add_pair(struct relay *relay, const struct net_endpoint *near)
{
    struct relays *relays = relay->relays;
    struct pair *pair = memory_new(1, relays->rules->pair_size);
    *pair = (struct pair){.relay = relay, .index = relay->pairs.count};
    for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++) {
        struct leg *leg = &pair->legs[side];
        leg_init(leg, relays->legs, &roles[side], relays->rules->kinds[side],
                 side == SIDE_NEAR ? near : relay->settings.peer);
        leg->relay = relay->name;
        leg->accepted = side == SIDE_NEAR;
        leg->partner = &pair->legs[side_opposite(side)];
    }
    pair->legs[SIDE_NEAR].rate_limited = relays->rules->max_pairs == 0;
    VEC_PUSH(relay->pairs, pair);
    relays->pair_count++;
    return pair;
}

static void set_up(struct pair *pair)
{
    pair->up = true;
    pair->relay->pairs_up++;
}

static void set_down(struct pair *pair)
{
    if (!pair->up)
        return;
    pair->up = false;
    pair->relay->pairs_up--;
    legs_keep(pair->relay->relays->legs, pair->legs[SIDE_NEAR].id, NULL);
}

static void free_pair(struct pair *pair)
{
    struct relay *relay = pair->relay;
    leg_close(&pair->legs[SIDE_NEAR]);
    leg_close(&pair->legs[SIDE_FAR]);
    relay->relays->rules->free_pair(pair);
    relay->pairs.items[relay->pairs.count - 1]->index = pair->index;
    VEC_SWAP_OUT(relay->pairs, pair->index);
    relay->relays->pair_count--;
    free(pair);
}

void pair_abort(struct pair *pair)
{
    set_down(pair);
    free_pair(pair);
}

static void fail_to_connect(struct pair *pair, const char *why)
{
    struct relay *relay = pair->relay;
    relay->failed_at_ms = relay->relays->legs->now_ms;
    error_set(&relay->failure, "%s", why);
    leg_drop(&pair->legs[SIDE_FAR], DROP_PEER_AWAY, (struct bytes){0}, "cannot connect for %s: %s",
             pair->legs[SIDE_NEAR].name.text, why);
    free_pair(pair);
}

static void connected(struct leg *far)
{
    struct pair *pair = pair_of(far);
    pair->relay->failure.text[0] = '\0';
    pair->since_unix_ms = legs_unix_ms(far->legs);
    set_up(pair);
    pair_keep(pair);
    leg_hold(far->partner, false);
    leg_log(far->partner, LOG_LEVEL_INFO, "paired with %s", far->name.text);
}

static void received(struct leg *leg, const struct leg_message *message)
{
    struct pair *pair = pair_of(leg);
    if (!pair->relay->relays->rules->inspect(pair, side_of(leg), message))
        return;
    pair->relay->relayed[side_of(leg)]++;
    leg_pass_on(leg, message);
}

/* The other leg ends in order, so that it still gets what this one sent last. */
static void ended(struct leg *leg, const char *why)
{
    struct pair *pair = pair_of(leg);
    if (side_of(leg) == SIDE_FAR && leg->id == 0) {
        fail_to_connect(pair, why);
        return;
    }
    const bool other_is_up = pair->up && leg->partner->up;
    if (other_is_up)
        leg_log(leg, LOG_LEVEL_INFO, "association ended (%s); ending its pair", why);
    set_down(pair);
    if (!other_is_up) {
        free_pair(pair);
        return;
    }
    leg_finish(leg->partner);
    leg_start_timer(leg->partner, CLOSING_MS);
}

static void expired(struct leg *leg)
{
    ended(leg, "no answer within timers.response");
}

static const struct leg_role roles[SIDE_COUNT] = {
    [SIDE_NEAR] = {NULL, received, ended, expired},
    [SIDE_FAR] = {connected, received, ended, expired},
};

static bool is_admitted(struct relays *relays, struct leg *near)
{
    const size_t others = relays->pair_count - 1;
    if (relays->rules->max_pairs == 0)
        return leg_is_admitted(near, others);
    if (others >= relays->rules->max_pairs)
        leg_drop(near, DROP_TABLE_FULL, (struct bytes){0}, "refused: %zu are connected", others);
    return others < relays->rules->max_pairs;
}

struct leg *relays_accept(void *core, size_t door, void *assoc, uint64_t id,
                          const struct net_endpoint *peer)
{
    struct relays *relays = core;
    struct pair *pair = add_pair(relays->relays.items[door], peer);
    struct leg *near = &pair->legs[SIDE_NEAR];
    struct error error;
    if (!is_admitted(relays, near)) {
        free_pair(pair);
        return NULL;
    }
    if (!leg_connect(near->partner, &error)) {
        fail_to_connect(pair, error.text);
        return NULL;
    }
    leg_start_timer(near->partner, relays->legs->conf->timers.response_ms);
    leg_hold(near, true);
    leg_attach(near, assoc, id);
    return near;
}

struct relay *relays_find(const struct relays *relays, const char *name)
{
    VEC_EACH (relay, relays->relays)
        if (*relay != NULL && strcmp((*relay)->name, name) == 0)
            return *relay;
    return NULL;
}

bool relay_is_unreachable(const struct relay *relay)
{
    return relay->failure.text[0] != '\0' &&
           relay->relays->legs->now_ms - relay->failed_at_ms < UNREACHABLE_MS;
}

static void free_relay(struct relay *relay)
{
    for (size_t i = relay->pairs.count; i-- > 0;)
        free_pair(relay->pairs.items[i]);
    relay->relays->rules->free_relay(relay);
    VEC_FREE(relay->pairs);
    free(relay->name);
    free(relay);
}

static void remove_relay(struct relay *relay)
{
    VEC_EACH (pair, relay->pairs)
        set_down(*pair);
    legs_keep(relay->relays->legs, key_of_relay(relay->name), NULL);
    free_relay(relay);
}

/* A relay lives on under the same name and peer. Its associations outlast a change of `listen`. */
static struct relay *take_relay(struct relays *relays, const struct relay_settings *settings)
{
    VEC_EACH (slot, relays->relays) {
        struct relay *relay = *slot;
        if (relay != NULL && strcmp(relay->name, settings->name) == 0 &&
            net_endpoint_equal(relay->settings.peer, settings->peer)) {
            *slot = NULL;
            return relay;
        }
    }
    struct relay *relay = memory_new(1, relays->rules->relay_size);
    *relay = (struct relay){.relays = relays, .name = memory_string(settings->name)};
    return relay;
}

void relays_reconfigure(void *core)
{
    struct relays *relays = core;
    __typeof__(relays->relays) next = {0};
    struct relay_settings settings;
    legs_doubt_all(relays->legs);
    while (relays->rules->settings(relays->legs->conf, next.count, &settings)) {
        struct relay *relay = take_relay(relays, &settings);
        relay->settings = settings;
        VEC_PUSH(next, relay);
    }
    VEC_EACH (relay, relays->relays)
        if (*relay != NULL)
            remove_relay(*relay);
    VEC_FREE(relays->relays);
    relays->relays = next;
}

static void add_orphan(struct relays *relays, struct leg *leg, uint64_t id)
{
    leg->id = id;
    hashmap_add(&relays->orphan_index, id, (uint32_t)relays->orphans.count);
    VEC_PUSH(relays->orphans, leg);
}

static void load_record(void *user, uint64_t key, struct bytes value)
{
    struct relays *relays = user;
    const Kept__Relayed *record = message_unpack(&relays->arena, &kept__relayed__descriptor, value);
    struct relay *relay = record == NULL ? NULL : relays_find(relays, record->relay);
    if (relay == NULL || strcmp(record->peer, net_endpoint_text(relay->settings.peer).text) != 0) {
        legs_keep(relays->legs, key, NULL);
    } else if (record->far_link == 0) {
        relays->rules->load_relay(relay, record);
    } else {
        struct pair *pair = add_pair(relay, relay->settings.listen);
        pair->since_unix_ms = record->since_unix_ms;
        set_up(pair);
        add_orphan(relays, &pair->legs[SIDE_NEAR], key);
        add_orphan(relays, &pair->legs[SIDE_FAR], record->far_link);
        relays->rules->load_pair(pair, record);
    }
    arena_reset(&relays->arena);
}

struct relays *relays_create(struct legs *legs, const struct relay_rules *rules)
{
    struct relays *relays = memory_new(1, sizeof(*relays));
    relays->legs = legs;
    relays->rules = rules;
    relays_reconfigure(relays);
    legs->io->each_kept(legs, load_record, relays);
    return relays;
}

struct leg *relays_inherit(void *core, uint64_t id)
{
    const struct relays *relays = core;
    const uint32_t index = hashmap_get(&relays->orphan_index, id);
    return index == HASHMAP_NONE ? NULL : relays->orphans.items[index];
}

void relays_start(void *core)
{
    struct relays *relays = core;
    for (size_t i = 0; i < relays->orphans.count; i += SIDE_COUNT) {
        struct leg *near = relays->orphans.items[i];
        if (!near->up || !near->partner->up)
            ended(near->up ? near->partner : near, "it did not outlive the manager");
    }
    VEC_FREE(relays->orphans);
    hashmap_free(&relays->orphan_index);
    relays_tick(relays);
}

void relays_tick(void *core)
{
    struct relays *relays = core;
    VEC_EACH (relay, relays->relays)
        relays->rules->tick(*relay);
}

void relays_clear_counters(void *core)
{
    struct relays *relays = core;
    VEC_EACH (relay, relays->relays) {
        memset((*relay)->relayed, 0, sizeof((*relay)->relayed));
        relays->rules->clear_counters(*relay);
    }
}

void relays_destroy(void *core)
{
    struct relays *relays = core;
    VEC_EACH (relay, relays->relays)
        free_relay(*relay);
    VEC_FREE(relays->relays);
    VEC_FREE(relays->orphans);
    hashmap_free(&relays->orphan_index);
    arena_free(&relays->arena);
    aper_pdu_free(&relays->pdu);
    buffer_free(&relays->out);
    free(relays);
}
