/*
 * What we use of the asn1c runtime: its bit reader and writer. Its aligned numbers and lengths
 * are wrong for ranges that these protocols use, so reader.c and writer.c have their own.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* `count` is at most 32, and the bits lie inside the octets. */
uint32_t aper_runtime_get(const uint8_t *octets, size_t position, unsigned count);
void aper_runtime_put(uint8_t *octets, size_t position, uint32_t value, unsigned count);

/* The number of bits that `value` needs. */
static inline unsigned aper_bit_width(uint32_t value)
{
    return value == 0 ? 0 : 32 - (unsigned)__builtin_clz(value);
}

/* The number of octets that `value` needs: at least one. */
static inline unsigned aper_octet_width(uint32_t value)
{
    return (aper_bit_width(value | 1) + 7) / 8;
}
