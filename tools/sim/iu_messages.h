/* What a simulated RNC and CN node send each other. Each function appends one M3UA message. */
#pragma once

#include "iuproto/nas.h"
#include "iuproto/ranap.h"

struct iu_ends {
    uint32_t rnc_point;
    uint32_t core_point;
    struct ranap_node rnc;
    struct ranap_node cn; /* absent from messages unless present */
    enum ranap_domain domain;
};

/* RNC 001-01/23 at point code 187, and an MSC at 185. */
struct iu_ends iu_usual_ends(void);

/* A UE's first message of that class, in that domain. Its octets are static. */
struct bytes iu_nas_example(enum nas_class class, enum ranap_domain domain);

/* A connection request with an INITIAL UE MESSAGE. */
void iu_build_connection(const struct iu_ends *ends, uint32_t reference, struct bytes nas,
                         struct buffer *out);

void iu_build_paging(const struct iu_ends *ends, struct buffer *out);
void iu_build_reset(const struct iu_ends *ends, bool from_core, struct buffer *out);
void iu_build_overload(const struct iu_ends *ends, bool from_core, const struct ranap_ies *ies,
                       struct buffer *out);

/* Any RANAP PDU of up to SCCP_MAX_DATA octets, as unit data or in a connection request. */
void iu_build_carrier(const struct iu_ends *ends, bool from_core, struct sccp_message sccp,
                      struct buffer *out);
