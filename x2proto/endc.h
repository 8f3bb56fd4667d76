/* The EN-DC messages that tell of an en-gNB's load, and those that add to it. */
#pragma once

#include "base/net.h"
#include "x2proto/x2ap.h"

#define X2AP_MAX_PATHS 256
#define X2AP_MAX_BEARERS 256
#define X2AP_NO_INSTANCE UINT32_MAX

/* A Transport Layer Address: one address, IPv4 then IPv6, or none where its size fits neither. */
struct x2ap_address {
    size_t count;
    struct net_address ips[2];
};

void x2ap_put_address(struct aper_writer *writer, const struct x2ap_address *address);

/* The ids of the proposed S1-U Path Status Information and of its items; 0 where off. */
struct x2ap_path_ies {
    uint16_t list;
    uint16_t item;
};

struct x2ap_path {
    struct x2ap_address sgw;
    struct x2ap_address gnb;
    bool available;
};

enum x2ap_load {
    X2AP_OVERLOADED,
    X2AP_NOT_OVERLOADED,
    X2AP_LOAD_UNKNOWN, /* absent, or a value of a later release */
};

/* GNB STATUS INDICATION. */
struct x2ap_status {
    enum x2ap_load load;
    uint32_t instance;
    bool paths_undecodable; /* the IE is then ignored whole, as its criticality asks */
    size_t path_count;      /* leaves out items of an unknown id or status */
    struct x2ap_path paths[X2AP_MAX_PATHS];
};

bool x2ap_read_status(const struct aper_pdu *pdu, struct x2ap_path_ies ies,
                      struct x2ap_status *status, struct x2ap_fault *fault);
void x2ap_build_status(const struct x2ap_status *status, struct x2ap_path_ies ies,
                       struct buffer *out);

/* The id in an eNB's EN-DC X2 SETUP REQUEST or RESPONSE. False unless it has exactly one. */
bool x2ap_read_setup_enb(const struct aper_pdu *pdu, struct enb_id *enb);

/* The MeNB UE X2AP ID, and its extension. */
struct x2ap_ue {
    uint32_t id;
    bool has_extension;
    uint32_t extension;
};

bool x2ap_read_ue(const struct aper_pdu *pdu, struct x2ap_ue *ue, struct x2ap_fault *fault);

/* These add one IE each: other IEs stand between them. The second adds none without extension. */
void x2ap_add_ue_id(struct aper_builder *builder, const struct x2ap_ue *ue);
void x2ap_add_ue_extension(struct aper_builder *builder, const struct x2ap_ue *ue);

/* What the gateway needs of an SGNB ADDITION REQUEST. */
struct x2ap_addition {
    struct x2ap_ue ue;
    bool known_to_gnb; /* it has an SgNB UE X2AP ID: the UE changes its MeNB and keeps its SgNB */
    bool has_plmn;
    uint32_t plmn;
    size_t sgw_count; /* one for each SgNB-terminated bearer that could be read */
    struct x2ap_address sgws[X2AP_MAX_BEARERS];
};

/* Fails only for the UE's id, without which nobody can answer. */
bool x2ap_read_addition(const struct aper_pdu *pdu, struct x2ap_addition *addition,
                        struct x2ap_fault *fault);

/* Appends an SGNB ADDITION REQUEST REJECT. */
void x2ap_build_addition_reject(const struct x2ap_ue *ue, enum x2ap_cause cause,
                                struct buffer *out);
