/* Builds any S1AP message, with the criticalities that TS 36.413 gives it and its IEs. */
#pragma once

#include "aper/builder.h"
#include "s1proto/messages.h"

struct s1ap_builder {
    struct aper_builder pdu;
    const struct s1ap_message *message;
};

struct s1ap_builder s1ap_begin(enum s1ap_procedure procedure, enum aper_kind kind,
                               struct buffer *out);

/* As aper_add_ie(). The caller keeps to the message's order. */
struct aper_writer *s1ap_add_ie(struct s1ap_builder *builder, uint16_t id);

/* IEs 0 and 8, each where `ids` has it and the message can. */
void s1ap_add_ue_ids(struct s1ap_builder *builder, struct s1ap_ue_ids ids);

/* S1AP_CAUSE_ABSENT adds nothing, or misc/unspecified where the message must have a cause. */
void s1ap_add_cause(struct s1ap_builder *builder, enum s1ap_cause cause);

/*
 * Adds nothing where `diagnostics` is NULL or has nothing to say. Only an ERROR INDICATION names
 * the procedure (clause 9.2.1.21).
 */
void s1ap_add_diagnostics(struct s1ap_builder *builder, const struct s1ap_diagnostics *diagnostics);

void s1ap_finish(struct s1ap_builder *builder);
