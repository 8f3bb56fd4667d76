/* A service's core on a fake clock, with fake associations and a store that outlives it. */
#pragma once

#include "gwmgr/pair/pair.h"
#include "tests/support/test.h"

struct fake_message {
    struct buffer pdu;
    uint32_t ppid;
    uint16_t stream;
};

struct fake_assoc {
    struct fake *fake;
    struct leg *leg; /* NULL once it has ended */
    uint64_t id;
    struct net_endpoint peer;
    bool paused;
    bool shut_down;
    bool aborted;
    size_t queued; /* what the core is told */
    VEC(struct fake_message) sent;
    size_t taken;
};

struct fake_record {
    uint64_t key;
    struct buffer value;
};

struct fake {
    struct legs legs;
    const struct legs_core *kind;
    void *core;
    struct conf *conf;
    VEC(struct fake_assoc *) assocs;
    VEC(struct fake_record) store;
    uint64_t blocked_key;
    bool refuse_connects;
    struct buffer log;
    size_t error_octets; /* of all PDUs that were given for the list of errors */
};

/* `yaml` is added to the least configuration. */
struct fake *fake_new(const struct legs_core *kind, const char *yaml);
void fake_free(struct fake *fake);
void fake_reload(struct fake *fake, const char *yaml);

/* Moves the clock, and ticks once. */
void fake_pass(struct fake *fake, uint64_t ms);

/* A new core takes over the store, and of the associations only these. */
void fake_restart(struct fake *fake, struct fake_assoc *const *survivors, size_t count);

/* Its `leg` is NULL where the core refused it. */
struct fake_assoc *fake_accept(struct fake *fake, size_t door, const char *address);

/* The association that the core last asked for. */
struct fake_assoc *fake_latest(struct fake *fake);
void fake_connected(struct fake_assoc *assoc);
void fake_end(struct fake_assoc *assoc);

struct fake_pair {
    struct fake_assoc *near;
    struct fake_assoc *far;
};

struct fake_pair fake_pair(struct fake *fake, size_t door);

/* The peer sends a message. Fails the test where the association is paused. */
void fake_receive(struct fake_assoc *assoc, uint32_t ppid, uint16_t stream, struct bytes pdu);

/* How many messages the core has sent on it that fake_take() has not returned. */
size_t fake_pending(const struct fake_assoc *assoc);
const struct fake_message *fake_take(struct fake_assoc *assoc);

/* Takes the one pending message, which must be this. */
void fake_expect(struct fake_assoc *assoc, struct bytes pdu);

/* Valid until the next call. */
struct bytes fake_hex(const char *hex);

/* Appends `pdu` with a few octets changed, and perhaps cut short. */
void fake_damage(struct bytes pdu, uint64_t *seed, struct buffer *out);
