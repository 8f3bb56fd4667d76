/* What the gateway does with each procedure of TS 36.413 clause 8.1. */
#pragma once

#include "gwmgr/core/peers.h"

enum treatment {
    RELAYED,    /* checked for framing and ids only */
    TERMINATED, /* checked as clause 10.3 asks */
    FANNED_OUT,
    REFUSED, /* by its criticality, as one that is not comprehended */
};

enum initiator {
    BY_CELL = 1,
    BY_MME = 2,
    BY_EITHER = BY_CELL | BY_MME,
};

struct procedure {
    enum treatment treatment;
    enum initiator initiator; /* the side from which the gateway takes the first message */
    pdu_handler *on_request;
    pdu_handler *on_outcome;
};

/* An unknown code is REFUSED. */
const struct procedure *procedure_of(uint8_t code);
