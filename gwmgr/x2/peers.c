#include "gwmgr/x2/peers.h"

#include "gwmgr/pair/kept.pb-c.h"

enum end {
    BEGUN,
    REACHED,
};

struct contact {
    struct list nodes[2];
    struct x2_peer *ends[2];
};

static struct contact *contact_at(struct list *node, enum end end)
{
    return LIST_OWNER(node - end, struct contact, nodes);
}

static uint64_t contact_key(const struct x2_peer *a, const struct x2_peer *b)
{
    return (uint64_t)MIN_OF(a->slot, b->slot) << 32 | MAX_OF(a->slot, b->slot);
}

struct x2_peer *x2_add_peer(struct x2_gateway *gateway)
{
    struct x2_peer *peer = memory_new(1, sizeof(*peer));
    peer->gateway = gateway;
    if (gateway->free_slots.count == 0) {
        VEC_PUSH(gateway->free_slots, (uint32_t)gateway->peers.count);
        VEC_PUSH(gateway->peers, NULL);
    }
    peer->slot = gateway->free_slots.items[--gateway->free_slots.count];
    gateway->peers.items[peer->slot] = peer;
    return peer;
}

void x2_name_peer(struct x2_peer *peer, uint64_t key)
{
    peer->leg.named = true;
    peer->key = key;
    peer->leg.name = enb_id_text(enb_id_from_key(key));
    hashmap_add(&peer->gateway->by_key, key, peer->slot);
}

void x2_free_peer(struct x2_peer *peer)
{
    struct x2_gateway *gateway = peer->gateway;
    leg_close(&peer->leg);
    while (x2_take_contact(peer) != NULL)
        continue;
    list_remove(&peer->in_changed);
    if (peer->leg.named)
        hashmap_remove(&gateway->by_key, peer->key, peer->slot);
    gateway->accepted_count -= peer->conf == NULL;
    gateway->peers.items[peer->slot] = NULL;
    VEC_PUSH(gateway->free_slots, peer->slot);
    free(peer);
}

struct x2_peer *x2_find_peer(const struct x2_gateway *gateway, uint64_t key)
{
    const uint32_t slot = hashmap_get(&gateway->by_key, key);
    return slot == HASHMAP_NONE ? NULL : gateway->peers.items[slot];
}

bool x2_add_contact(struct x2_peer *from, struct x2_peer *to)
{
    struct hashmap *contacts = &from->gateway->contacts;
    if (from == to || hashmap_get(contacts, contact_key(from, to)) != HASHMAP_NONE)
        return true;
    if (from->contact_counts[BEGUN] >= X2_MAX_CONTACTS_BEGUN || contacts->count >= X2_MAX_CONTACTS)
        return false;
    struct contact *contact = memory_new(1, sizeof(*contact));
    *contact = (struct contact){.ends = {from, to}};
    for (enum end end = BEGUN; end <= REACHED; end++) {
        list_append(&contact->ends[end]->contacts[end], &contact->nodes[end]);
        contact->ends[end]->contact_counts[end]++;
    }
    hashmap_add(contacts, contact_key(from, to), 0);
    x2_mark_changed(from);
    return true;
}

struct x2_peer *x2_take_contact(struct x2_peer *peer)
{
    const enum end own = peer->contact_counts[BEGUN] > 0 ? BEGUN : REACHED;
    if (peer->contact_counts[own] == 0)
        return NULL;
    /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): a freed contact has left both lists. */
    struct contact *contact = contact_at(peer->contacts[own].next, own);
    struct x2_peer *other = contact->ends[own == BEGUN ? REACHED : BEGUN];
    for (enum end end = BEGUN; end <= REACHED; end++) {
        list_remove(&contact->nodes[end]);
        contact->ends[end]->contact_counts[end]--;
    }
    hashmap_remove(&peer->gateway->contacts, contact_key(peer, other), 0);
    x2_mark_changed(contact->ends[BEGUN]);
    free(contact);
    return other;
}

void x2_mark_changed(struct x2_peer *peer)
{
    list_append(&peer->gateway->changed, &peer->in_changed);
}

static void keep_peer(struct x2_peer *peer)
{
    Kept__X2Peer record = KEPT__X2_PEER__INIT;
    record.enb = peer->key;
    record.configured = peer->conf != NULL;
    record.since_unix_ms = peer->since_unix_ms;
    record.contacts = memory_new(peer->contact_counts[BEGUN] + 1, sizeof(*record.contacts));
    struct list *head = &peer->contacts[BEGUN];
    for (struct list *node = head; (node = list_next(head, node)) != NULL;)
        record.contacts[record.n_contacts++] = contact_at(node, BEGUN)->ends[REACHED]->key;
    legs_keep(peer->gateway->legs, peer->leg.id, &record.base);
    free(record.contacts);
}

void x2_keep_changed(struct x2_gateway *gateway)
{
    while (!list_is_empty(&gateway->changed)) {
        struct x2_peer *peer = LIST_OWNER(gateway->changed.next, struct x2_peer, in_changed);
        list_remove(&peer->in_changed);
        if (peer->leg.up)
            keep_peer(peer);
    }
}

void x2_load_contacts(void *gateway, uint64_t link, struct bytes value)
{
    Kept__X2Peer *record = kept__x2_peer__unpack(NULL, value.size, value.data);
    if (record == NULL)
        return;
    struct x2_peer *peer = x2_find_peer(gateway, record->enb);
    for (size_t i = 0; peer != NULL && peer->leg.id == link && i < record->n_contacts; i++) {
        struct x2_peer *other = x2_find_peer(gateway, record->contacts[i]);
        if (other != NULL && other->leg.id != 0)
            x2_add_contact(peer, other);
    }
    kept__x2_peer__free_unpacked(record, NULL);
}
