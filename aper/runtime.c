#include "aper/runtime.h"

#include <per_support.h>

/* The runtime takes at most 31 bits at a time, so wider values go in two parts. */
#define PART_BITS 16U

/* The runtime wants its user to define this. Nothing that we call allocates. */
void *talloc_asn1_ctx;

uint32_t aper_runtime_get(const uint8_t *octets, size_t position, unsigned count)
{
    asn_per_data_t stream = {.buffer = octets, .nboff = position, .nbits = position + count};
    if (count <= PART_BITS)
        return (uint32_t)per_get_few_bits(&stream, (int)count);
    const uint32_t high = (uint32_t)per_get_few_bits(&stream, (int)(count - PART_BITS));
    return high << PART_BITS | (uint32_t)per_get_few_bits(&stream, PART_BITS);
}

void aper_runtime_put(uint8_t *octets, size_t position, uint32_t value, unsigned count)
{
    asn_per_outp_t stream = {.nboff = position, .nbits = position + count};
    stream.buffer = octets;
    if (count > PART_BITS) {
        per_put_few_bits(&stream, value >> PART_BITS, (int)(count - PART_BITS));
        count = PART_BITS;
    }
    per_put_few_bits(&stream, value, (int)count);
}
