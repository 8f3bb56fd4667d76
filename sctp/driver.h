/*
 * Between the part that all stacks share (stack.c, assoc.c: queues, reassembly, stalls, handlers)
 * and the two drivers under it (kernel.c, user.c), which only move messages through a socket.
 */
#pragma once

#include "sctp/assoc.h"
#include "sctp/queue.h"
#include "sctp/ring.h"

/* One association's socket. Each driver has its own kind, which starts with this. */
struct channel {
    struct assoc *assoc;
};

enum send_result {
    SEND_DONE,
    SEND_BLOCKED,
    SEND_BROKEN, /* as a rule the association is ending, and reading tells why */
};

enum reading_kind {
    READ_NOTHING, /* for now */
    READ_IGNORED,
    READ_DATA,
    READ_UP,
    READ_RESTARTED,
    READ_CLOSED,
    READ_LOST,
};

struct reading {
    enum reading_kind kind;
    struct assoc_message part; /* READ_DATA */
    bool is_last_part;
};

enum progress {
    PROGRESS_COMPLETE, /* all is acknowledged */
    PROGRESS_SOME,
    PROGRESS_NONE,
};

struct tags {
    uint32_t local;
    uint32_t peer;
};

struct driver {
    /* These four may be NULL. */
    bool (*open)(struct assoc_stack *stack, struct error *error);
    void (*close)(struct assoc_stack *stack);
    /* The end of a turn. */
    void (*flush)(struct assoc_stack *stack);
    /* Whether flush() has work left. */
    bool (*is_busy)(const struct assoc_stack *stack);

    bool (*listen)(struct assoc_listener *listener, struct error *error);
    void (*unlisten)(struct assoc_listener *listener);
    struct channel *(*connect)(struct assoc_stack *stack, const struct net_endpoint *local,
                               const struct net_endpoint *peer, size_t window_size,
                               struct error *error);

    /* False once the association is gone. */
    bool (*describe)(struct channel *channel, struct assoc_info *info);
    /* `more`: another message follows at once, so this one may wait for its company. */
    enum send_result (*send)(struct channel *channel, const struct assoc_message *message,
                             bool more);
    struct reading (*read)(struct channel *channel, uint8_t *room, size_t size);
    /* Which changes to report through assoc_wake(). May be NULL: all of them. */
    void (*watch)(struct channel *channel, bool readable, bool writable);
    /* What has become of sent data since the last call. */
    enum progress (*progress)(struct channel *channel);
    bool (*tags)(const struct channel *channel, struct tags *tags);
    void (*shutdown)(struct channel *channel);
    /* Frees the channel. */
    void (*release)(struct channel *channel, bool abort);
};

extern const struct driver kernel_driver;
extern const struct driver user_driver;

struct assoc_stack {
    uv_loop_t *loop;
    struct assoc_stack_options options;
    const struct driver *driver;
    struct wire *wire; /* the user-space stacks */

    uv_idle_t turn;
    uv_timer_t stall_timer;
    unsigned open_handles;
    uint8_t *read_room;
    uint64_t input_delay_ms; /* see assoc_stack_take_input_delay_ms() */

    struct ring listeners;
    struct ring assocs;
    struct ring readable;
    struct ring unsent;
    struct ring unacknowledged;
    struct ring dead;
};

/* What a listener of the user-space stacks holds for one address. */
struct foothold {
    struct carrier *carrier;
    int claim; /* a descriptor that marks the port as taken, or -1 */
};

struct assoc_listener {
    struct assoc_stack *stack;
    struct ring place;
    struct net_endpoint local;
    const struct assoc_service *service;
    void *user;
    struct acceptor *acceptor;                    /* the kernel stack */
    struct foothold footholds[NET_MAX_ADDRESSES]; /* the user-space stacks */
};

enum assoc_state {
    ASSOC_CONNECTING,
    ASSOC_UP,
    ASSOC_DOOMED, /* to be ended from the loop, for the reason in `doom` */
    ASSOC_DEAD,   /* to be freed at the end of the turn */
};

struct assoc {
    struct assoc_stack *stack;
    struct channel *channel;
    const struct assoc_service *service;
    void *user;

    enum assoc_state state;
    enum assoc_end doom;
    bool paused;
    bool blocked;
    bool closing;      /* takes no more messages */
    bool shutdown_due; /* once the queues are empty */
    bool discarding;   /* the rest of an oversized message */
    uint8_t checks_without_progress;
    uint64_t behind_since_ms; /* 0 unless its last turn left messages unread */

    struct ring place; /* in `assocs`, then in `dead` */
    struct ring readable;
    struct ring unsent;
    struct ring unacknowledged;

    struct queue urgent;
    struct queue ordinary;
    struct buffer partial;
    struct assoc_info info;
};

enum {
    READ_ROOM_SIZE = 128 * 1024,
    STALL_CHECKS = 4, /* within stall_timeout_ms */
};

/* For the drivers. */

/* The size of the stack's send buffer and of its receive window for a service. */
size_t stack_window_size(const struct assoc_service *service);

/* How long an acknowledgement may wait: well within a retransmission timeout like our own. */
uint32_t stack_sack_delay_ms(const struct assoc_stack *stack);

/* Has the loop end a turn before it next waits. */
void stack_schedule(struct assoc_stack *stack);

/* Reads from the associations that were woken, and calls their handlers. */
void stack_serve(struct assoc_stack *stack);

/* A listener that is not yet listening. */
struct assoc_listener *stack_add_listener(struct assoc_stack *stack,
                                          const struct net_endpoint *local,
                                          const struct assoc_service *service, void *user);

/* The listener for an address and ports, or NULL. */
struct assoc_listener *stack_find_listener(const struct assoc_stack *stack,
                                           const struct net_address *address, uint16_t port,
                                           uint16_t udp_port);

/* The association may have something to read, or room to send. Calls no handler. */
void assoc_wake(struct assoc *assoc, bool readable, bool writable);

/* Makes an association of a channel that is up. NULL, with the channel released, if it is not. */
struct assoc *assoc_establish(struct assoc_stack *stack, struct channel *channel,
                              const struct assoc_service *service, void *user);

/* Offers a new channel to a listener's handler. */
void assoc_accept(struct assoc_listener *listener, struct channel *channel);

/* For stack.c. */

void assoc_read(struct assoc *assoc);
void assoc_write(struct assoc *assoc);
void assoc_check_progress(struct assoc *assoc);
void assoc_free(struct assoc *assoc);
