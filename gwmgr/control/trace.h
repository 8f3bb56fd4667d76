/*
 * Tracing. The gateway only copies PDUs to the clients that asked for them. The CLI decodes them
 * (tools/cli/describe.c, by PPID) and writes the capture file.
 */
#pragma once

#include "gwmgr/control/request.h"

enum trace_protocol {
    TRACE_S1 = 1,
    TRACE_X2 = 2,
    TRACE_IU = 4,
};

struct traced_pdu {
    enum trace_protocol protocol;
    bool sent;             /* by the gateway */
    const char *peer_kind; /* "cell", "mme", "en-gnb", "rnc" */
    const char *peer;      /* its id or name; NULL gives its address */
    const char *relay;     /* the name of the configured relay that it crosses, or NULL */
    const struct assoc_info *assoc;
    uint64_t link; /* tells associations apart */
    uint32_t ppid;
    uint16_t stream;
    struct bytes pdu;
};

/* Cheap. Ask before filling in a traced_pdu. */
bool trace_is_on(const struct shell *shell, enum trace_protocol protocol);

/* Calls nothing back. */
void trace_pdu(struct shell *shell, const struct traced_pdu *pdu);

/* From a handler: traces that protocol, all of it or where `peer` or `relay` is `name`. */
void trace_begin(struct request *request, enum trace_protocol protocol, const char *name);
