/* The PDCP state in a status transfer or an early one, for display: the relay never decodes it. */
#pragma once

#include "s1proto/procedures.h"

struct s1ap_count {
    uint32_t sn;
    uint32_t hfn;
};

/* The COUNTs are those for a PDCP SN of 15 or 18 bits where the bearer has them. */
struct s1ap_bearer_status {
    uint8_t erab_id;
    bool has_uplink; /* false in an early transfer */
    bool has_receive_status;
    struct s1ap_count uplink;
    struct s1ap_count downlink;
};

struct s1ap_status {
    size_t bearer_count;
    struct s1ap_bearer_status bearers[S1AP_MAX_ERABS];
};

/* False where the container is absent or cannot be decoded. */
bool s1ap_read_status(const struct aper_pdu *pdu, struct s1ap_status *status);
