/*
 * What the cores of the X2 and Iu services stand on. A leg is one association, with its flow
 * control and its one timer. Nothing here does I/O or reads a clock: mount.c does that in the
 * manager, and a fake does it in the tests.
 */
#pragma once

#include "base/list.h"
#include "base/rate.h"
#include "conf/conf.h"
#include "ipc/changes.h"
#include "ipc/events.h"
#include "ipc/message.h"

/* How many of its legs a core gives to leg_review() at a tick. */
#define LEG_REVIEWS_PER_TICK 128

struct leg;
struct legs;

struct leg_message {
    struct bytes pdu;
    uint32_t ppid;
    uint16_t stream;
};

typedef void legs_visitor(void *user, uint64_t key, struct bytes value);

/* None of these may call back into the core, but for `each_kept`. */
struct legs_io {
    /* Returns the leg's `assoc`, and ends in leg_connected() or leg_ended(). NULL on failure. */
    void *(*connect)(struct legs *legs, struct leg *leg, struct error *error);
    void (*send)(struct leg *leg, const struct leg_message *message);
    size_t (*queued)(const struct leg *leg);
    void (*pause)(struct leg *leg, bool paused);
    void (*shutdown)(struct leg *leg); /* leg_ended() follows */
    void (*abort)(struct leg *leg);    /* nothing follows */

    /* The service's table in the store. An empty value forgets the record. */
    void (*keep)(struct legs *legs, uint64_t key, struct bytes value);
    void (*each_kept)(struct legs *legs, legs_visitor *visit, void *user);
    bool (*is_blocked)(struct legs *legs, uint64_t cell_key);

    void (*log)(struct legs *legs, const struct log_entry *entry);
    /* For the operator's list of errors. */
    void (*dropped)(const struct leg *leg, enum drop reason, const char *text, struct bytes pdu);
};

struct legs_counters {
    uint64_t received;
    uint64_t sent;
    uint64_t pauses;
    uint64_t drops[DROP_COUNT];
};

/* All the legs of one service. Its owner sets the first five members, and zeroes the rest. */
struct legs {
    const struct legs_io *io;
    const struct conf *conf;
    uint64_t now_ms;
    uint64_t unix_offset_ms; /* added to `now_ms`, modulo 2^64 */
    uint64_t seed;           /* a secret, for hash tables */

    bool stopping;
    struct list all;
    struct list waiting; /* paused until a queue drains or their rate allows more */
    struct list timed;
    struct legs_counters counters;
    struct log_limit drop_limits[DROP_COUNT];
    struct log_limit event_limit;
    struct buffer record;
};

/* A service's core, as its owner drives it. `core` is what `create` returned. */
struct legs_core {
    const char *name; /* its label in the metrics */
    /* The endpoints to listen on, from 0; NULL past the last. */
    const struct net_endpoint *(*door)(const struct conf *conf, size_t index);
    /* Reads what the last manager kept. `inherit` and `start` follow. */
    void *(*create)(struct legs *legs);
    /* The leg that had this id under the last manager, or NULL. leg_adopt() follows. */
    struct leg *(*inherit)(void *core, uint64_t id);
    /* Whatever was not adopted by now has ended. */
    void (*start)(void *core);
    /* A peer connected. Returns its leg, attached to `assoc`; or NULL, and the caller aborts it. */
    struct leg *(*accept)(void *core, size_t door, void *assoc, uint64_t id,
                          const struct net_endpoint *peer);
    /* `legs->conf` has changed. The one before is valid until this returns. */
    void (*reconfigure)(void *core);
    void (*tick)(void *core);
    void (*clear_counters)(void *core);
    /* Aborts every association, and leaves the store as it is. */
    void (*destroy)(void *core);
};

/* Each may free the leg. */
struct leg_role {
    void (*connected)(struct leg *leg);
    void (*received)(struct leg *leg, const struct leg_message *message);
    void (*ended)(struct leg *leg, const char *why);
    void (*expired)(struct leg *leg);
};

/* Why a leg is not being read. */
enum leg_hold {
    LEG_HOLD_OWNER = 1,   /* see leg_hold() */
    LEG_HOLD_PARTNER = 2, /* the queue that it feeds is long */
    LEG_HOLD_ANSWERS = 4, /* it does not read the answers that it asks for */
    LEG_HOLD_RATE = 8,
};

/* Part of a core's own record, which must not move. */
struct leg {
    struct legs *legs;
    const struct leg_role *role;
    const char *kind;  /* "cell", "en-gnb" */
    struct label name; /* its address, unless it is `named` */
    bool named;
    bool accepted;     /* the peer connected to us */
    const char *relay; /* the name of the relay that it belongs to, or NULL */
    struct net_endpoint peer;
    struct leg *partner;
    bool rate_limited; /* by admission.max_messages_per_second */
    bool vetted;       /* by leg_review(), against the lists now in force */

    void *assoc; /* NULL while there is none */
    uint64_t id; /* 0 until it is up; kept across managers */
    bool up;
    bool paused;
    unsigned holds;
    struct rate rate;
    uint64_t expires_ms;
    uint64_t received;
    uint64_t sent;
    struct list in_all;
    struct list in_waiting;
    struct list in_timed;
};

static inline uint64_t legs_unix_ms(const struct legs *legs)
{
    return legs->now_ms + legs->unix_offset_ms;
}

/* For the owner of the legs. */

/* Resumes the legs that may be read again, and runs their timers. */
void legs_tick(struct legs *legs);

/* Pauses every leg for good. */
void legs_quiesce(struct legs *legs);

/* The longest that a send queue gets: a leg is paused once the queue that it feeds is half full. */
size_t legs_queue_limit(const struct conf *conf);

void leg_attach(struct leg *leg, void *assoc, uint64_t id);
void leg_adopt(struct leg *leg, void *assoc, const struct net_endpoint *peer);
void leg_connected(struct leg *leg, uint64_t id);
void leg_received(struct leg *leg, const struct leg_message *message);
void leg_oversized(struct leg *leg);
void leg_ended(struct leg *leg, const char *why);

/* For the cores. */

void leg_init(struct leg *leg, struct legs *legs, const struct leg_role *role, const char *kind,
              const struct net_endpoint *peer);

/* Aborts its association and stops its timer. It may then be freed, or connected again. */
void leg_close(struct leg *leg);

/* Connects to `leg->peer`. */
bool leg_connect(struct leg *leg, struct error *error);

/* Whether the S1 limits on addresses and numbers admit one more beside `count`. Reports if not. */
bool leg_is_admitted(struct leg *leg, size_t count);

/* Why S1 would not admit a cell with this id from the leg's address, or NULL. */
const char *leg_objection(const struct leg *leg, uint64_t key);

/*
 * The same for a leg that was admitted; `key` counts only where it is `named`. Cheap enough for
 * each tick: the lists, which may be long, are searched only once after legs_doubt_all().
 */
const char *leg_review(struct leg *leg, uint64_t key);
void legs_doubt_all(struct legs *legs);

/* Does nothing to a leg that is not up. */
void leg_send(struct leg *leg, const struct leg_message *message);

/* These send to the leg's partner and to the leg itself, and pause it while that queue is long. */
void leg_pass_on(struct leg *leg, const struct leg_message *message);
void leg_answer(struct leg *leg, const struct leg_message *message);

bool leg_is_congested(const struct leg *leg);
void leg_hold(struct leg *leg, bool held);

/* Discards what still arrives, sends what is queued, and shuts down. `ended` follows. */
void leg_finish(struct leg *leg);

void leg_start_timer(struct leg *leg, uint32_t after_ms);
void leg_stop_timer(struct leg *leg);

/* Counts something that was not relayed, and logs it at a limited rate. `pdu` may be empty. */
void leg_drop(struct leg *leg, enum drop reason, struct bytes pdu, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Logs at a limited rate. */
void leg_log(struct leg *leg, enum log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Stores a message of kept.proto. NULL forgets the record. */
void legs_keep(struct legs *legs, uint64_t key, const ProtobufCMessage *message);
