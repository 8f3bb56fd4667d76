/* A traced PDU in a line of words. */
#pragma once

#include "base/bytes.h"

/* Appends printable text, for any octets and any PPID. */
void describe_pdu(uint32_t ppid, struct bytes pdu, struct buffer *text);
