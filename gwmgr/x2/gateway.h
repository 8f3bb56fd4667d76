/*
 * The X2 gateway (TS 36.423 clauses 8.4 and 8.5): eNBs register, and reach one another through it.
 * Its `core` is a struct x2_gateway.
 */
#pragma once

#include "gwmgr/x2/peers.h"

extern const struct legs_core x2_gateway_core;
