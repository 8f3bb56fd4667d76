/*
 * Messages that are addressed to an area or to another eNB: paging, public warnings and
 * configuration transfer. Readers and builders behave as in management.h.
 */
#pragma once

#include "base/memory.h"
#include "s1proto/procedures.h"

struct s1ap_paging {
    size_t tai_count;
    struct s1ap_tai tais[S1AP_MAX_TAS];
    size_t csg_count;
    uint32_t csgs[S1AP_MAX_CSGS];
};

/* False too without a TAI list. */
bool s1ap_read_paging(const struct aper_pdu *pdu, struct s1ap_paging *paging);

enum s1ap_area_kind {
    S1AP_AREA_EVERYWHERE,
    S1AP_AREA_CELLS,
    S1AP_AREA_TAIS,
    S1AP_AREA_EMERGENCY_AREAS,
};

/* WRITE-REPLACE WARNING and KILL, request or response. Zeroed to start, and used again. */
struct s1ap_warning {
    uint16_t message_id;
    uint16_t serial_number;
    enum s1ap_area_kind area; /* of a request's Warning Area List */
    VEC(struct s1ap_ecgi) cells;
    VEC(struct s1ap_tai) tais;
};

bool s1ap_read_warning(const struct aper_pdu *pdu, struct s1ap_warning *warning);
void s1ap_warning_free(struct s1ap_warning *warning);

/* Copies a request whose Warning Area List names cells, with only these in it. */
void s1ap_rewrite_warning_cells(const struct aper_pdu *pdu, const struct s1ap_ecgi *cells,
                                size_t count, struct buffer *out);

/* The Broadcast Completed or Cancelled Area Lists of many responses, merged by area. */
struct s1ap_warning_report;

/* `max_cells` bounds what the report holds; a cell counts once for each area that it is in. */
struct s1ap_warning_report *s1ap_warning_report_new(enum s1ap_procedure procedure,
                                                    size_t max_cells);
void s1ap_warning_report_free(struct s1ap_warning_report *report);

/*
 * Adds the cells of a response that belong to the eNB `from`: a peer speaks for no other. A
 * response without a list adds nothing. False where the list is undecodable, is of another form
 * than the report's, or does not fit; one response may add 256 cells at most.
 */
bool s1ap_warning_report_add(struct s1ap_warning_report *report, const struct aper_pdu *response,
                             struct enb_id from);

void s1ap_build_warning_response(const struct s1ap_warning_report *report, uint16_t message_id,
                                 uint16_t serial_number, struct buffer *out);

/* Copies a PWS RESTART or FAILURE INDICATION with another Global eNB ID. */
void s1ap_rewrite_pws_indication(const struct aper_pdu *pdu, struct enb_id id, struct buffer *out);

/* The eNBs that an ENB or MME CONFIGURATION TRANSFER names, in any of its three IEs. */
struct s1ap_transfer {
    bool has_source; /* false for a node that is no eNB */
    bool has_target;
    struct enb_id source;
    struct enb_id target;
};

/* False too where two IEs name different sources, or different targets. */
bool s1ap_read_transfer(const struct aper_pdu *pdu, struct s1ap_transfer *transfer);

/*
 * Turns an ENB CONFIGURATION TRANSFER into the MME CONFIGURATION TRANSFER that delivers it. Only
 * the three known IEs are passed on.
 */
void s1ap_rewrite_transfer(const struct aper_pdu *pdu, struct buffer *out);
