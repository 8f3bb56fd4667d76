/* The machine's clocks. Only shells read them; cores are told the time. */
#pragma once

#include <stdint.h>

uint64_t clock_monotonic_ns(void);
uint64_t clock_monotonic_ms(void);
uint64_t clock_unix_ms(void);
