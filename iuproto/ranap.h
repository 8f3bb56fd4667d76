/* RANAP (TS 25.413): OVERLOAD, and what overload control needs to know of other messages. */
#pragma once

#include "aper/builder.h"
#include "base/identity.h"
#include "iuproto/m3ua.h"
#include "iuproto/sccp.h"

#define RANAP_MAX_STEPS 16
#define RANAP_MAX_NODE_ID 4095    /* above it, an RNC needs the Extended RNC-ID */
#define RANAP_DELAY_TOLERANT 0x80 /* bit 0 of the Priority Class Indicator */

enum ranap_procedure {
    RANAP_RESET = 9,
    RANAP_PAGING = 14,
    RANAP_INITIAL_UE_MESSAGE = 19,
    RANAP_OVERLOAD = 21,
};

enum ranap_ie {
    RANAP_IE_CN_DOMAIN = 3,
    RANAP_IE_NAS_PDU = 16,
    RANAP_IE_NUMBER_OF_STEPS = 18,
    RANAP_IE_GLOBAL_RNC_ID = 86,
    RANAP_IE_GLOBAL_CN_ID = 96,
    RANAP_IE_EXTENDED_RNC_ID = 171,
    RANAP_IE_PRIORITY_CLASS = 245,
};

enum ranap_domain {
    RANAP_NO_DOMAIN,
    RANAP_CS,
    RANAP_PS,
};

/* A Global RNC-ID or a Global CN-ID. */
struct ranap_node {
    bool present;
    uint32_t plmn;
    uint16_t id;
};

static inline bool ranap_node_equal(struct ranap_node a, struct ranap_node b)
{
    return a.present == b.present && a.plmn == b.plmn && a.id == b.id;
}

/* The IEs that the gateway knows, from any message. Zero stands for an absent one. */
struct ranap_ies {
    uint32_t steps;
    struct ranap_node rnc;
    enum ranap_domain domain;
    struct ranap_node cn;
    uint16_t extended_rnc_id;
    bool has_priority_classes;
    uint8_t priority_classes;
    struct bytes nas;
};

/* Reads the IEs and the protocol extensions. False where one that is known cannot be decoded. */
bool ranap_read(const struct aper_pdu *pdu, struct ranap_ies *ies);

/* Ends a message with the Global RNC-ID, and with those of `ies` that OVERLOAD has as extensions.
 */
void ranap_finish(struct aper_builder *builder, const struct ranap_ies *ies);

/* Appends an OVERLOAD with all of `ies` but `nas`. */
void ranap_build_overload(const struct ranap_ies *ies, struct buffer *out);

/* The RNC that a message names: an Extended RNC-ID replaces the id in the Global RNC-ID. */
struct ranap_node ranap_named_rnc(const struct ranap_ies *ies);
void ranap_name_rnc(struct ranap_ies *ies, struct ranap_node rnc);

/* "001-01/23"; "" where it is absent. */
struct label ranap_node_text(struct ranap_node node);

/* "cs", "ps" or "any". */
const char *ranap_domain_name(enum ranap_domain domain);

/* A RANAP message with the layers beneath it. It points into the octets that were read. */
struct ranap_packet {
    struct m3ua_label label;
    struct sccp_message sccp;
    struct aper_header header;
    struct ranap_ies ies;
};

/*
 * Reads an M3UA message up to the RANAP in a connection request or in unit data. False for
 * anything else. `scratch` is used again for each.
 */
bool ranap_unwrap(struct bytes message, struct aper_pdu *scratch, struct ranap_packet *packet);

/* Whether it is a connection request for RANAP without data, as precedes a long first message. */
bool ranap_is_empty_request(struct bytes message);

/* Appends an M3UA message that carries `sccp`. */
void ranap_wrap(const struct m3ua_label *label, const struct sccp_message *sccp,
                struct buffer *out);

/* Appends one line for a trace of an M3UA message, as far up as it can be read. */
void ranap_describe(struct bytes message, struct buffer *text);
