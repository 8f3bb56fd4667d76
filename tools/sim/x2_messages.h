/* What simulated eNBs and en-gNBs send. Each function appends one PDU. */
#pragma once

#include "x2proto/endc.h"
#include "x2proto/transfer.h"

/* An SGNB ADDITION REQUEST with an SgNB-terminated bearer for each S-GW, or one MeNB-terminated. */
void x2_build_addition(const struct x2ap_addition *addition, struct buffer *out);

void x2_build_reset(struct buffer *out);

/* The simulator's eNBs: home eNBs of 001-01, from 0x100. */
struct enb_id x2_home_enb(uint32_t number);

/* `second` is NULL, or an IPv6 address after an IPv4 one. Both must be valid. */
struct x2ap_address x2_address(const char *first, const char *second);
