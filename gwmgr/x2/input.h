/* Faulty X2AP messages, for the gateway and the EN-DC proxy alike. */
#pragma once

#include "gwmgr/pair/leg.h"
#include "x2proto/x2ap.h"

/* Checks the PPID and indexes the PDU. Where false, it has been counted and answered. */
bool x2_index(struct leg *leg, const struct leg_message *message, struct aper_pdu *pdu);

/* Counts and logs a message, and answers it with an ERROR INDICATION unless it is one itself. */
void x2_refuse(struct leg *leg, enum drop reason, struct bytes pdu, const struct x2ap_fault *fault);

/* Sends that ERROR INDICATION alone. */
void x2_indicate_error(struct leg *leg, struct bytes pdu, const struct x2ap_fault *fault);
