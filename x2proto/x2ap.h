/* X2AP (TS 36.423): the numbers that the gateway knows, and the reporting of faulty messages. */
#pragma once

#include "aper/builder.h"
#include "base/identity.h"

#define X2AP_PPID 27

enum x2ap_procedure {
    X2AP_ERROR_INDICATION = 3,
    X2AP_RESET = 7,
    X2AP_PRIVATE_MESSAGE = 11,
    X2AP_X2_RELEASE = 16,
    X2AP_MESSAGE_TRANSFER = 17,
    X2AP_SGNB_ADDITION = 27,
    X2AP_ENDC_SETUP = 36,
    X2AP_GNB_STATUS_INDICATION = 45,
};

enum x2ap_ie {
    X2AP_IE_CAUSE = 5,
    X2AP_IE_CRITICALITY_DIAGNOSTICS = 17,
    X2AP_IE_GLOBAL_ENB_ID = 21,
    X2AP_IE_RNL_HEADER = 101,
    X2AP_IE_MESSAGE = 102,
    X2AP_IE_MENB_UE_ID = 111,
    X2AP_IE_MENB_UE_ID_EXTENSION = 157,
    X2AP_IE_BEARERS_TO_ADD = 205,
    X2AP_IE_SGNB_UE_ID = 207,
    X2AP_IE_BEARER_TO_ADD = 209,
    X2AP_IE_INITIATING_NODE = 244,
    X2AP_IE_RESPONDING_NODE = 246,
    X2AP_IE_SELECTED_PLMN = 269,
    X2AP_IE_GNB_OVERLOAD = 310,
    X2AP_IE_INTERFACE_INSTANCE = 335,
};

/* The index in the Cause choice times 256, plus the value. */
enum x2ap_cause {
    X2AP_TRANSPORT_RESOURCE_UNAVAILABLE = 0x100,
    X2AP_TRANSFER_SYNTAX_ERROR = 0x200,
    X2AP_ABSTRACT_SYNTAX_REJECT = 0x201,
    X2AP_ABSTRACT_SYNTAX_NOTIFY = 0x202,
    X2AP_NOT_COMPATIBLE_WITH_STATE = 0x203,
    X2AP_SEMANTIC_ERROR = 0x204,
    X2AP_FALSELY_CONSTRUCTED = 0x206,
    X2AP_CONTROL_PROCESSING_OVERLOAD = 0x300,
    X2AP_OM_INTERVENTION = 0x302,
};

void x2ap_add_cause(struct aper_builder *builder, enum x2ap_cause cause);

/* False where the PDU has no Cause, or one of a group that a later release added. */
bool x2ap_read_cause(const struct aper_pdu *pdu, enum x2ap_cause *cause);

/* What is wrong with a message. Clause 10 of TS 36.413 applies to X2AP too. */
struct x2ap_fault {
    enum x2ap_cause cause;
    bool has_ie; /* the next three go into the Criticality Diagnostics */
    uint16_t ie;
    enum aper_criticality criticality;
    bool missing;      /* else not understood */
    struct label text; /* for the log: "IE 101 is missing" */
};

/* These fill in `fault` for an IE whose criticality is reject, and return false. */
bool x2ap_fault_missing(struct x2ap_fault *fault, uint16_t ie);
bool x2ap_fault_undecodable(struct x2ap_fault *fault, uint16_t ie);

/* False where one of `ids` is repeated, or they are not in this order. */
bool x2ap_check_order(const struct aper_pdu *pdu, const uint16_t *ids, size_t count,
                      struct x2ap_fault *fault);

/* Finds the gravest IE outside `ids` that may not be ignored in silence. False where none is. */
bool x2ap_find_unknown(const struct aper_pdu *pdu, const uint16_t *ids, size_t count,
                       struct x2ap_fault *fault);

/* Appends an ERROR INDICATION. `about` is the faulty message's header; NULL where it has none. */
void x2ap_build_error(const struct x2ap_fault *fault, const struct aper_header *about,
                      struct buffer *out);

/* "sgNBAdditionPreparation"; NULL for an unknown code. */
const char *x2ap_procedure_name(uint8_t procedure);

/* Appends one line for a trace: the procedure, and what else the codec can read. */
void x2ap_describe(struct bytes octets, struct buffer *text);
