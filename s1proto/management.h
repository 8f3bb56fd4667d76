/*
 * The management procedures of TS 36.413 clause 8.7. A reader returns false for an IE that it
 * cannot decode, or that is absent and mandatory with criticality reject. Builders append to
 * `out`, and leave out optional IEs whose field is zero or empty.
 */
#pragma once

#include "s1proto/procedures.h"

/* S1 SETUP REQUEST, and ENB CONFIGURATION UPDATE, which has no id and nothing mandatory. */
struct s1ap_enb_config {
    struct enb_id id;
    struct s1ap_name name;
    size_t ta_count;
    struct s1ap_supported_ta tas[S1AP_MAX_TAS];
    uint16_t paging_drx; /* 32, 64, 128 or 256 */
    size_t csg_count;
    uint32_t csgs[S1AP_MAX_CSGS];
    bool ues_retained;
};

bool s1ap_read_enb_config(const struct aper_pdu *pdu, struct s1ap_enb_config *config);
void s1ap_build_setup_request(const struct s1ap_enb_config *config, struct buffer *out);
void s1ap_build_enb_update(const struct s1ap_enb_config *config, struct buffer *out);

/* S1 SETUP RESPONSE, and MME CONFIGURATION UPDATE, which has nothing mandatory. */
struct s1ap_mme_config {
    struct s1ap_name name;
    struct s1ap_served_gummeis served;
    bool has_capacity;
    uint8_t capacity;
    bool ues_retained;
    struct s1ap_diagnostics diagnostics;
};

bool s1ap_read_mme_config(const struct aper_pdu *pdu, struct s1ap_mme_config *config);
void s1ap_build_setup_response(const struct s1ap_mme_config *config, struct buffer *out);
void s1ap_build_mme_update(const struct s1ap_mme_config *config, struct buffer *out);

/* The value of the Served GUMMEIs IE alone. It needs at least one RAT. */
void s1ap_encode_served_gummeis(const struct s1ap_served_gummeis *served, struct buffer *out);
bool s1ap_decode_served_gummeis(struct bytes value, struct s1ap_served_gummeis *served);

/* The failure of S1 Setup or of either configuration update. */
struct s1ap_failure {
    enum s1ap_cause cause;
    uint32_t time_to_wait_ms; /* built as the next value up that the IE has, 60 s at most */
    struct s1ap_diagnostics diagnostics;
};

bool s1ap_read_failure(const struct aper_pdu *pdu, struct s1ap_failure *failure);
void s1ap_build_failure(enum s1ap_procedure procedure, const struct s1ap_failure *failure,
                        struct buffer *out);

/* The acknowledge of either configuration update. `diagnostics` may be NULL. */
void s1ap_build_acknowledge(enum s1ap_procedure procedure,
                            const struct s1ap_diagnostics *diagnostics, struct buffer *out);

/* RESET and RESET ACKNOWLEDGE. With no items, the whole interface. */
struct s1ap_reset {
    enum s1ap_cause cause;
    size_t item_count;
    struct s1ap_ue_ids items[S1AP_MAX_RESET_ITEMS];
};

bool s1ap_read_reset(const struct aper_pdu *pdu, struct s1ap_reset *reset);
void s1ap_build_reset(const struct s1ap_reset *reset, struct buffer *out);
void s1ap_build_reset_acknowledge(const struct s1ap_reset *reset,
                                  const struct s1ap_diagnostics *diagnostics, struct buffer *out);

/* OVERLOAD START, and OVERLOAD STOP, which has only the lists. */
struct s1ap_overload {
    enum s1ap_overload_action action;
    uint8_t percent; /* Traffic Load Reduction Indication: 1 to 99 */
    size_t gummei_count;
    struct s1ap_gummei gummeis[S1AP_MAX_GUMMEIS];
    size_t code_count; /* the proposed MME Code List */
    uint8_t codes[S1AP_MAX_MME_CODES];
};

/* `code_list_ie` is the id given to MME Code List, or 0 for none. */
bool s1ap_read_overload(const struct aper_pdu *pdu, uint16_t code_list_ie,
                        struct s1ap_overload *overload);
void s1ap_build_overload_start(const struct s1ap_overload *overload, uint16_t code_list_ie,
                               struct buffer *out);
void s1ap_build_overload_stop(const struct s1ap_overload *overload, uint16_t code_list_ie,
                              struct buffer *out);

/*
 * Refuses `request` as clause 10 asks: with its procedure's unsuccessful outcome, where there is
 * one whose mandatory IEs the request can fill; else with an ERROR INDICATION that has the
 * request's UE ids and names its procedure. `diagnostics` may be NULL. It is for the caller never
 * to refuse an ERROR INDICATION (clause 10.5).
 */
void s1ap_build_refusal(const struct aper_pdu *request, enum s1ap_cause cause,
                        const struct s1ap_diagnostics *diagnostics, struct buffer *out);
