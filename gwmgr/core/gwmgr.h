/*
 * The manager's core: S1 management, MME selection, overload lists, routing and the journals. It
 * does no I/O and reads no clock. One turn of its shell is: gwmgr_set_time(), any number of the
 * calls that report what happened, then gwmgr_flush().
 */
#pragma once

#include "conf/conf.h"
#include "ipc/events.h"

#define GWMGR_TICK_MS 20

struct gwmgr;
struct link;
struct cell;
struct mme;

/* A PDU on either leg, with what it belongs to. */
struct gwmgr_tap {
    const struct link *link;
    bool sent;
    uint16_t stream; /* 0 where it is no longer known */
    struct bytes pdu;
    uint64_t time_us;
    const struct cell *cell; /* these two may be NULL */
    const struct mme *mme;
    bool has_ue;
    uint32_t ue;
};

/* None of these may call back into the core. `assoc` is the shell's own handle. */
struct gwmgr_io {
    void *context;
    /* Ends in gwmgr_connected() or gwmgr_ended(). NULL on failure. */
    void *(*connect)(void *context, struct link *link, const struct net_endpoint *local,
                     const struct net_endpoint *peer, struct error *error);
    void (*send)(void *context, void *assoc, uint16_t stream, struct bytes pdu, bool urgent);
    /* The core has forgotten the link: no gwmgr_ended() follows. */
    void (*abort)(void *context, void *assoc);
    void (*pause)(void *context, void *assoc, bool paused);
    size_t (*queued)(void *context, void *assoc);

    /* Frames are valid during the call. Drop those for a process that is not there. */
    void (*to_worker)(void *context, uint32_t index, struct bytes frame);
    void (*to_store)(void *context, struct bytes checkpoint);
    struct change_source store;

    void (*log)(void *context, const struct log_entry *entry);
    void (*tap)(void *context, const struct gwmgr_tap *tap);   /* see gwmgr_set_tapping() */
    void (*replied)(void *context, const Ipc__UeReply *reply); /* see gwmgr_query_ues() */
};

struct gwmgr_options {
    const struct conf *conf; /* must outlive its use: until gwmgr_reconfigure() or gwmgr_free() */
    struct gwmgr_io io;
    uint64_t now_us; /* monotonic, on a clock that a successor on this host shares */
    uint64_t unix_ms;
    uint64_t run;  /* not 0, and unlike that of any other manager of this store */
    uint64_t seed; /* a secret, for hash tables and for spreading retries */
};

/*
 * Reads what the last manager stored. Adopt what survived it before the first gwmgr_flush(). The
 * core serves once every worker has said hello; until then it keeps all links paused.
 */
struct gwmgr *gwmgr_new(const struct gwmgr_options *options);

/* Makes no call of `io`. */
void gwmgr_free(struct gwmgr *core);

void gwmgr_set_time(struct gwmgr *core, uint64_t now_us);

/* Runs the timers that are due, and sends the turn's events. Call it each GWMGR_TICK_MS too. */
void gwmgr_flush(struct gwmgr *core);

/* The manager itself is behind with reading: a congestion signal for the cells of every worker. */
void gwmgr_congested(struct gwmgr *core);

/* Associations. */

/* A cell connected. NULL to abort it. */
struct link *gwmgr_accept(struct gwmgr *core, void *assoc, const struct net_endpoint *peer);

/* An association of an earlier manager, under the id that it had there. NULL to abort it. */
struct link *gwmgr_adopt(struct gwmgr *core, void *assoc, const struct net_endpoint *peer,
                         uint64_t id, bool to_mme);

uint64_t gwmgr_link_id(const struct link *link);

/* A link id for an association that is none of the core's. */
uint64_t gwmgr_new_link_id(struct gwmgr *core);

void gwmgr_connected(struct gwmgr *core, struct link *link);
void gwmgr_received(struct gwmgr *core, struct link *link, uint16_t stream, uint32_t ppid,
                    struct bytes pdu);
void gwmgr_oversized(struct gwmgr *core, struct link *link);

/* Frees the link. `why` is for the log. */
void gwmgr_ended(struct gwmgr *core, struct link *link, const char *why);

/* The other processes. */

void gwmgr_from_worker(struct gwmgr *core, uint32_t index, struct bytes frame);
void gwmgr_from_store(struct gwmgr *core, struct bytes status);

/* Stopping. */

/*
 * Pauses every link, and finishes what is under way. From now on an association that ends leaves
 * its contexts in the store, for the next start to retain.
 */
void gwmgr_quiesce(struct gwmgr *core);

/* True once all that was received is answered, and all that changed is committed. */
bool gwmgr_is_quiet(const struct gwmgr *core);

/* Takes back gwmgr_quiesce(). */
void gwmgr_resume(struct gwmgr *core);

/* What the shell keeps in the store beside the core's own state: see enum table. */

void gwmgr_keep(struct gwmgr *core, enum table table, uint64_t key, struct bytes value);
void gwmgr_forget(struct gwmgr *core, enum table table, uint64_t key);

/* `value` is valid until the next change. */
bool gwmgr_kept(const struct gwmgr *core, enum table table, uint64_t key, struct bytes *value);

/* In no set order. `visit` may forget the record that it is given, and change no other. */
void gwmgr_each_kept(struct gwmgr *core, enum table table,
                     void (*visit)(void *user, uint64_t key, struct bytes value), void *user);
