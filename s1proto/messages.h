/* The IEs of each S1AP message, in their specified order. */
#pragma once

#include "s1proto/procedures.h"

#define S1AP_NO_RANK SIZE_MAX

struct s1ap_message {
    const char *name;
    const uint16_t *ies; /* read through s1ap_rule_at() */
    size_t ie_count;     /* below 64 */
};

struct s1ap_ie_rule {
    uint16_t id;
    enum aper_criticality criticality;
    bool mandatory;
};

/* A message that does not exist has no name and no IEs. */
const struct s1ap_message *s1ap_message(uint8_t procedure, enum aper_kind kind);

/* The IE's place in the message's order, or S1AP_NO_RANK where the message has no such IE. */
size_t s1ap_rank(const struct s1ap_message *message, uint16_t id);

/* S1AP_NO_RANK gives an optional IE with criticality ignore. */
struct s1ap_ie_rule s1ap_rule_at(const struct s1ap_message *message, size_t rank);
