/*
 * Codecs of the values that several S1AP messages share (TS 36.413 clause 9.2). A getter skips
 * extensions, and leaves a fault in the reader's `failed`.
 */
#pragma once

#include "aper/bits.h"
#include "aper/enb_id.h"
#include "s1proto/types.h"

#define S1AP_PLMN_BITS 24
#define S1AP_CELL_BITS 28
#define S1AP_CSG_ID_BITS 27
#define S1AP_TARGET_FORMS 3 /* of Target ID; the first is an eNB */

uint32_t s1ap_get_mme_id(struct aper_reader *reader);
void s1ap_put_mme_id(struct aper_writer *writer, uint32_t id);

uint32_t s1ap_get_enb_ue_id(struct aper_reader *reader);
void s1ap_put_enb_ue_id(struct aper_writer *writer, uint32_t id);

struct s1ap_tai s1ap_get_tai(struct aper_reader *reader);
void s1ap_put_tai(struct aper_writer *writer, struct s1ap_tai tai);

struct s1ap_ecgi s1ap_get_ecgi(struct aper_reader *reader);
void s1ap_put_ecgi(struct aper_writer *writer, struct s1ap_ecgi ecgi);

struct s1ap_gummei s1ap_get_gummei(struct aper_reader *reader);
void s1ap_put_gummei(struct aper_writer *writer, struct s1ap_gummei gummei);

struct s1ap_s_tmsi s1ap_get_s_tmsi(struct aper_reader *reader);

/* A Global eNB ID with its Selected TAI, as in Target eNB-ID. */
struct enb_id s1ap_get_located_enb(struct aper_reader *reader);

/* Returns the count. */
size_t s1ap_get_csg_list(struct aper_reader *reader, uint32_t csgs[S1AP_MAX_CSGS]);
void s1ap_put_csg_list(struct aper_writer *writer, const uint32_t *csgs, size_t count);

/* Returns the count. */
size_t s1ap_get_mme_codes(struct aper_reader *reader, uint8_t codes[S1AP_MAX_MME_CODES]);
void s1ap_put_mme_codes(struct aper_writer *writer, const uint8_t *codes, size_t count);

/* A cause of a group that we do not know is written as misc/unspecified. */
enum s1ap_cause s1ap_get_cause(struct aper_reader *reader);
void s1ap_put_cause(struct aper_writer *writer, enum s1ap_cause cause);

void s1ap_get_diagnostics(struct aper_reader *reader, struct s1ap_diagnostics *diagnostics);
void s1ap_put_diagnostics(struct aper_writer *writer, const struct s1ap_diagnostics *diagnostics);

/* Starts `reader` on an IE. False where the PDU lacks it; `reader` has not failed then. */
bool s1ap_open_optional(const struct aper_pdu *pdu, uint16_t id, struct aper_reader *reader);

/* A reader of the next item of a list of single containers. Another IE than `id` is a fault. */
struct aper_reader s1ap_get_item(struct aper_reader *list, uint16_t id, struct buffer *scratch);
