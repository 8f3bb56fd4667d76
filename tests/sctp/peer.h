/*
 * The far end of the tests: `sctp-peer STACK ADDRESS[,ADDRESS] PORT UDP_PORT`. It listens, prints
 * "ready PORT UDP_PORT", and echoes each message but those whose PPID is an order.
 */
#pragma once

#include "sctp/assoc.h"

#include <stdio.h>
#include <string.h>

enum peer_order {
    ORDER_STOP_READING = 1000,
    ORDER_SHUT_DOWN,
    ORDER_ABORT,
    ORDER_CALL,   /* connects to the struct peer_call in the message, and serves that too */
    ORDER_REPORT, /* answers with a struct peer_report */
};

struct peer_call {
    struct net_endpoint target;
    uint16_t from_port;
};

struct peer_report {
    uint32_t associations;
    uint32_t ends[ASSOC_END_QUEUE_FULL + 1];
};

enum {
    PEER_STREAMS = 4,
    PEER_MAX_MESSAGE_SIZE = 1024 * 1024,
};

/* Heartbeats are so rare that no test passes thanks to one. */
static inline struct assoc_stack_options peer_stack_options(enum assoc_stack_kind kind)
{
    return (struct assoc_stack_options){
        .kind = kind,
        .streams = PEER_STREAMS,
        .max_message_size = PEER_MAX_MESSAGE_SIZE,
        .heartbeat_ms = 600000,
        .rto_initial_ms = 150,
        .rto_min_ms = 150,
        .rto_max_ms = 1000,
        .max_retransmissions = 100,
        .stall_timeout_ms = 600000,
        .mtu = 1500,
    };
}

/* Addresses separated by commas. False where one is not an address. */
static inline bool peer_parse_addresses(const char *text, struct net_endpoint *endpoint)
{
    char copy[256];
    snprintf(copy, sizeof copy, "%s", text);
    char *rest = copy;
    for (const char *word; (word = strsep(&rest, ",")) != NULL;)
        if (!net_address_parse(word, &endpoint->addresses[endpoint->address_count++]))
            return false;
    return true;
}
