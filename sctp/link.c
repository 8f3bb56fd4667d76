#include "sctp/link.h"

#include "base/memory.h"

#include <string.h>

_Static_assert(LINK_FIRST_NUMBER + LINK_MAX_CONFIRMED + LINK_MAX_TENTATIVE < UINT16_MAX,
               "a number is always free");

static uint64_t mix_address(uint64_t key, const struct net_address *address)
{
    uint64_t halves[2];
    memcpy(halves, address->octets, sizeof halves);
    return hashmap_mix(hashmap_mix(key ^ halves[0]) ^ halves[1]);
}

static uint64_t route_key(const struct links *links, const struct route *route)
{
    const uint64_t key =
        mix_address(mix_address(links->by_route.seed, &route->peer), &route->local);
    return key ^ ((uint64_t)route->local_port << 48 | (uint64_t)route->peer_port << 32 |
                  (uint64_t)route->local_udp_port << 16 | route->peer_udp_port);
}

static bool same_but_for_source(const struct route *a, const struct route *b)
{
    return a->peer_port == b->peer_port && a->local_port == b->local_port &&
           a->local_udp_port == b->local_udp_port && net_address_equal(&a->local, &b->local);
}

void links_init(struct links *links, uint64_t seed)
{
    links->by_route.seed = links->by_tag.seed = seed;
    ring_init(&links->tentative);
}

void links_free(struct links *links)
{
    hashmap_free(&links->by_route);
    hashmap_free(&links->by_tag);
}

struct link *links_find(const struct links *links, const struct route *route)
{
    const uint64_t key = route_key(links, route);
    size_t cursor = 0;
    for (uint32_t number;
         (number = hashmap_next(&links->by_route, key, &cursor)) != HASHMAP_NONE;) {
        struct link *link = links->by_number[number];
        if (same_but_for_source(&link->route, route) &&
            link->route.peer_udp_port == route->peer_udp_port &&
            net_address_equal(&link->route.peer, &route->peer))
            return link;
    }
    return NULL;
}

struct link *links_find_by_tag(const struct links *links, const struct route *route, uint32_t tag)
{
    size_t cursor = 0;
    for (uint32_t number; (number = hashmap_next(&links->by_tag, tag, &cursor)) != HASHMAP_NONE;)
        if (same_but_for_source(&links->by_number[number]->route, route))
            return links->by_number[number];
    return NULL;
}

struct link *links_add(struct links *links, struct carrier *carrier, const struct route *route)
{
    if (links->count - links->tentative_count >= LINK_MAX_CONFIRMED)
        return NULL;
    if (links->tentative_count == LINK_MAX_TENTATIVE)
        links_remove(links, RING_OWNER(links->tentative.next, struct link, tentative));
    /* In rotation, so that what usrsctp still knows of a number is gone when it comes again. */
    do
        links->last_number++;
    while (links->last_number < LINK_FIRST_NUMBER || links->by_number[links->last_number] != NULL);

    struct link *link = memory_new(1, sizeof *link);
    *link = (struct link){.route = *route, .carrier = carrier, .number = links->last_number};
    carrier_hold(carrier);
    links->by_number[link->number] = link;
    hashmap_add(&links->by_route, route_key(links, route), link->number);
    ring_join(&links->tentative, &link->tentative);
    links->count++;
    links->tentative_count++;
    return link;
}

void links_confirm(struct links *links, struct link *link, struct channel *channel)
{
    links->tentative_count -= link->tentative.next != NULL;
    ring_leave(&link->tentative);
    link->channel = channel;
}

void links_remove(struct links *links, struct link *link)
{
    links_confirm(links, link, NULL);
    links_set_local_tag(links, link, 0);
    hashmap_remove(&links->by_route, route_key(links, &link->route), link->number);
    links->by_number[link->number] = NULL;
    links->count--;
    carrier_release(link->carrier);
    free(link);
}

void links_remove_tentative(struct links *links, const struct carrier *carrier, uint16_t port)
{
    struct ring due;
    ring_move(&links->tentative, &due);
    for (struct ring *place; (place = ring_shift(&due)) != NULL;) {
        struct link *link = RING_OWNER(place, struct link, tentative);
        ring_join(&links->tentative, place);
        if (link->carrier == carrier && link->route.local_port == port)
            links_remove(links, link);
    }
}

void links_set_local_tag(struct links *links, struct link *link, uint32_t tag)
{
    if (link->tags.local != 0)
        hashmap_remove(&links->by_tag, link->tags.local, link->number);
    link->tags.local = tag;
    if (tag != 0)
        hashmap_add(&links->by_tag, tag, link->number);
}

void links_set_peer_udp_port(struct links *links, struct link *link, uint16_t port)
{
    hashmap_remove(&links->by_route, route_key(links, &link->route), link->number);
    link->route.peer_udp_port = port;
    hashmap_add(&links->by_route, route_key(links, &link->route), link->number);
}
