/* The near end of the tests: a stack in the test's own process, with sctp-peer at the far end. */
#pragma once

#include "base/memory.h"
#include "tests/sctp/peer.h"
#include "tests/support/netns.h"
#include "tests/support/test.h"

enum {
    RIG_PPID = 18,
    RIG_PORT = 36412,
    RIG_MAX_MESSAGE_SIZE = 300000,
};

/* Where a test runs. */
struct venue {
    enum assoc_stack_kind kind;
    const char *near;
    const char *far;
    const struct netns *near_host; /* NULL: where the test is */
    const struct netns *far_host;
    bool far_is_running; /* on RIG_PORT, so the rig starts no peer */
};

struct heard {
    struct buffer data;
    uint32_t ppid;
    uint16_t stream;
};

/* One association, and all that happened to it. */
struct probe {
    struct assoc *assoc;
    bool up;
    bool ended;
    enum assoc_end why;
    size_t oversized;
    VEC(struct heard) heard;
    /* Called after each message. May be NULL. */
    void (*then)(struct probe *probe);
};

struct rig {
    struct venue venue;
    struct assoc_stack_options options;
    struct assoc_service service;
    uv_loop_t loop;
    uv_timer_t pulse;
    struct assoc_stack *stack;
    pid_t peer;
    struct net_endpoint near; /* its ports are 0 until it listens */
    struct net_endpoint far;
    VEC(struct probe *) probes;
    struct probe *accepted; /* the latest */
    bool refuses;
};

extern struct rig rig;

/* Sets the rig up, for `options` and `service` to be changed before rig_open(). */
void rig_prepare(const struct venue *venue);
void rig_open(void);
void rig_close(void);

/* Starts the peer: again, on the same ports, after rig_kill_peer(). */
void rig_start_peer(void);
void rig_kill_peer(void);

/* rig_prepare(), rig_open() and rig_start_peer(); and the end of all three. */
void rig_begin(const struct venue *venue);
void rig_end(void);

/* Opens the stack anew, with a short stall timeout. */
void rig_stall_soon(void);

/* For `then`: pauses after the next message. */
void rig_pause(struct probe *probe);

struct probe *rig_new_probe(void);

/* Begins to connect. */
struct probe *rig_dial(const struct net_endpoint *target);

/* Connects to the peer, and waits until that is up. */
struct probe *rig_connect(void);

struct assoc_listener *rig_listen(void);

/* Has the peer connect to our listener, and waits for that. */
struct probe *rig_be_called(struct probe *control, uint16_t from_port);

/* A message is made from its `seed` and its size. */
bool rig_send(struct probe *probe, uint16_t stream, uint32_t seed, size_t size);
bool rig_is_message(const struct heard *heard, uint32_t seed, size_t size);

void rig_order(struct probe *probe, enum peer_order order);
struct peer_report rig_report(struct probe *control);

/* Sends a message, and checks its echo. */
void rig_ping(struct probe *probe);

void rig_expect_end(struct probe *probe, enum assoc_end why);

/* Runs one turn of the loop. Fails the test, naming `what`, after a minute. */
void rig_turn(uint64_t *since_ms, const char *what);

#define RIG_WAIT(condition)                            \
    for (uint64_t waiting_since_ms = 0; !(condition);) \
    rig_turn(&waiting_since_ms, #condition)

/* The tests that hold on every stack; they run at behaviour_venue. In behaviour.c. */
void behaviour_add_tests(TCase *test_case, enum assoc_stack_kind kind);
extern struct venue behaviour_venue;
