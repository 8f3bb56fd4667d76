/* What the operator sees of legs and relays, whatever their protocol. */
#pragma once

#include "gwmgr/control/alarms.h"
#include "gwmgr/control/metrics.h"
#include "gwmgr/pair/mount.h"
#include "gwmgr/pair/pair.h"

/* Begins a row with the relay's name, endpoints, state and counts. */
void relay_begin_row(struct reply *reply, const struct relay *relay);

/* Raises `alarm` for each relay whose peer cannot be reached. `relays` may be NULL. */
void relays_raise_unreachable(const struct relays *relays, struct alarms *alarms,
                              const char *alarm);

void relays_offer_names(struct request *request, const struct relays *relays);

/* Both are about the X2 gateway, the EN-DC proxy and the Iu relay. */
metrics_source metrics_of_legs;
void legs_clear_counters(const struct shell *shell);
