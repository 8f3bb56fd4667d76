/*
 * SCTP associations on a libuv loop, over the kernel's stack or usrsctp.
 *
 * Nothing here blocks. Each association has its own bounded send queue, so a slow peer delays
 * nobody else. Handlers run from the loop, never from inside a call of this interface, and may
 * call any function of it but assoc_stack_close().
 */
#pragma once

#include "base/bytes.h"
#include "base/net.h"
#include "base/text.h"

#include <uv.h>

enum assoc_stack_kind {
    ASSOC_STACK_AUTO,
    ASSOC_STACK_KERNEL,
    ASSOC_STACK_RAW,
    ASSOC_STACK_UDP,
};

/* A number left at 0 gets a default. */
struct assoc_stack_options {
    enum assoc_stack_kind kind;
    uint16_t streams;        /* offered in each direction */
    size_t max_message_size; /* a longer message is discarded and reported */
    uint32_t heartbeat_ms;
    uint32_t rto_initial_ms;
    uint32_t rto_min_ms;
    uint32_t rto_max_ms;
    uint16_t max_retransmissions;
    uint32_t stall_timeout_ms; /* how long sent data may go unacknowledged with no progress */
    uint16_t mtu;              /* of the IP packets of the user-space stacks */
};

/* After ASSOC_END_RESTARTED, the listener on that address and port gets the new association. */
enum assoc_end {
    ASSOC_END_CLOSED,     /* an orderly shutdown, begun by either side */
    ASSOC_END_LOST,       /* aborted by the peer, or timed out */
    ASSOC_END_RESTARTED,  /* the peer began a new association from the same address and port */
    ASSOC_END_FAILED,     /* a connection that never came up */
    ASSOC_END_STALLED,    /* aborted by us: see stall_timeout_ms */
    ASSOC_END_QUEUE_FULL, /* aborted by us: see max_queue_size */
};

struct assoc_message {
    struct bytes data;
    uint32_t ppid; /* in host order */
    uint16_t stream;
    bool urgent; /* sending: goes ahead of all queued messages that are not urgent */
};

struct assoc_info {
    struct net_endpoint local;
    struct net_endpoint peer;
    uint16_t out_streams;
    uint16_t in_streams;
};

struct assoc_stack;
struct assoc_listener;
struct assoc;

/* How associations of one kind are served. It must outlive them. */
struct assoc_service {
    size_t max_queue_size; /* in octets; the SCTP windows are a quarter, from 64 KiB to 4 MiB */
    bool trusted; /* what waits unread from such a peer counts as the stack's input delay */

    /* A peer connected. Returns the association's `user`, or NULL to abort it. */
    void *(*accepted)(void *listener_user, struct assoc *assoc);
    /* assoc_connect() succeeded. */
    void (*connected)(void *user);
    /* A whole message, valid during the call. */
    void (*received)(void *user, const struct assoc_message *message);
    /* A message over max_message_size was discarded. May be NULL. */
    void (*oversized)(void *user);
    /* The last call for this association, which is freed afterwards. */
    void (*ended)(void *user, enum assoc_end why);
};

/* One per process: usrsctp has global state. NULL on failure. */
struct assoc_stack *assoc_stack_open(uv_loop_t *loop, const struct assoc_stack_options *options,
                                     struct error *error);

/* Never ASSOC_STACK_AUTO. */
enum assoc_stack_kind assoc_stack_kind(const struct assoc_stack *stack);
const char *assoc_stack_name(enum assoc_stack_kind kind);
const char *assoc_end_text(enum assoc_end why);

/*
 * The longest that input has waited since the last call, where there was more of it than a turn of
 * the loop reads. Being busy is no delay: it is 0 while each turn takes all that there is.
 */
uint64_t assoc_stack_take_input_delay_ms(struct assoc_stack *stack);

/* Aborts what is left, without calling handlers. Run the loop afterwards to free its handles. */
void assoc_stack_close(struct assoc_stack *stack);

/* Binds exactly the given addresses. NULL on failure. */
struct assoc_listener *assoc_listen(struct assoc_stack *stack, const struct net_endpoint *local,
                                    const struct assoc_service *service, void *listener_user,
                                    struct error *error);

/* What it is bound to, with the udp_port that was chosen where 0 was asked for. */
const struct net_endpoint *assoc_listener_endpoint(const struct assoc_listener *listener);

/* Associations that it accepted go on. */
void assoc_listener_close(struct assoc_listener *listener);

/*
 * Ends in `connected` or `ended`. In `local`, no address means the one that routes to the peer,
 * and a port of 0 any free one. NULL on failure.
 */
struct assoc *assoc_connect(struct assoc_stack *stack, const struct net_endpoint *local,
                            const struct net_endpoint *peer, const struct assoc_service *service,
                            void *user, struct error *error);

/* Valid once the association is up. */
const struct assoc_info *assoc_info(const struct assoc *assoc);

/*
 * Copies the message. What one turn of the loop sends leaves before the loop next waits, bundled.
 * A stream that the association lacks is folded onto one that it has (never onto 0, given a
 * choice). Returns false where the association is ending, as it is once its queue overflows.
 */
bool assoc_send(struct assoc *assoc, const struct assoc_message *message);

/* Octets that wait because the stack's own buffer for this association is full. */
size_t assoc_queued(const struct assoc *assoc);

/*
 * Stops delivery at once; SCTP's flow control then holds the peer back. Nothing is lost: an end
 * that comes from the peer waits behind its messages. assoc_shutdown() resumes delivery.
 */
void assoc_pause(struct assoc *assoc, bool paused);

/* Sends what is queued, then SHUTDOWN. `ended` follows. */
void assoc_shutdown(struct assoc *assoc);

/* Sends ABORT and frees the association. No handler is called for it afterwards. */
void assoc_abort(struct assoc *assoc);

/*
 * Outliving the process. On the kernel stack, another process that holds a copy of a descriptor
 * keeps the association up, and a successor adopts it. On any stack, a ticket lets a successor
 * abort an association that is gone, so that the peer need not wait for a heartbeat to notice.
 *
 * The kernel sends an ABORT, and stops listening, only when the last copy is closed: have the
 * holder drop its copy after `ended`, assoc_abort() and assoc_listener_close().
 */

/* The descriptor, still owned by the stack; -1 on the user-space stacks. */
int assoc_descriptor(const struct assoc *assoc);
int assoc_listener_descriptor(const struct assoc_listener *listener);

/* These take over `descriptor`, also when they fail. An association that has ended gives NULL. */
struct assoc *assoc_adopt(struct assoc_stack *stack, int descriptor,
                          const struct assoc_service *service, void *user);
struct assoc_listener *assoc_listener_adopt(struct assoc_stack *stack, int descriptor,
                                            const struct assoc_service *service,
                                            void *listener_user, struct error *error);

/* True once the stack holds nothing in this process: no queued and no half-read message. */
bool assoc_stack_is_idle(const struct assoc_stack *stack);

/* Appends the addresses, ports and verification tags, in a versioned form fit for storing. */
bool assoc_ticket(const struct assoc *assoc, struct buffer *ticket);

/* Sends the ABORT for a ticket's association. Call it after listening. False if it cannot. */
bool assoc_abort_ticket(struct assoc_stack *stack, struct bytes ticket);
