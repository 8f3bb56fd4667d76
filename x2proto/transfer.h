/* The messages of an X2 gateway: X2AP MESSAGE TRANSFER and X2 RELEASE (clauses 8.4 and 8.5). */
#pragma once

#include "x2proto/x2ap.h"

struct x2ap_transfer {
    struct enb_id source;
    bool has_target; /* without one it is a registration */
    struct enb_id target;
};

/* Reads the RNL Header. */
bool x2ap_read_transfer(const struct aper_pdu *pdu, struct x2ap_transfer *transfer,
                        struct x2ap_fault *fault);

/* As x2ap_find_unknown(), for a transfer that ends here. */
bool x2ap_find_unknown_in_transfer(const struct aper_pdu *pdu, struct x2ap_fault *fault);

/* The message that a transfer carries; empty where there is none. `scratch` may hold it. */
struct bytes x2ap_read_carried(const struct aper_pdu *pdu, struct buffer *scratch);

/* Appends a transfer, which carries `message` unless that is empty. */
void x2ap_build_transfer(const struct x2ap_transfer *transfer, struct bytes message,
                         struct buffer *out);

/* X2 RELEASE names the eNB that can no longer be reached. */
bool x2ap_read_release(const struct aper_pdu *pdu, struct enb_id *lost);
void x2ap_build_release(struct enb_id lost, struct buffer *out);
