/* The round trip of a small frame over the gateway's own kind of ZeroMQ channel. */
#pragma once

#include "tools/bench/bench.h"

/* The median, between this process as the hub and a child as a spoke. */
bool echo_round_trip(struct bench *bench, double *median_us);
