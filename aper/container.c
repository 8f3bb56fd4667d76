#include "aper/container.h"

#include "aper/bits.h"
#include "aper/length.h"

#include <endian.h>
#include <string.h>

#define HEADER_SIZE 3
#define MESSAGE_PREFIX_SIZE 3 /* preamble and IE count */
#define IE_PREFIX_SIZE 3      /* id and criticality */

const char *aper_status_text(enum aper_status status)
{
    static const char *const texts[] = {
        [APER_OK] = "no fault",
        [APER_BAD_HEADER] = "the header is not valid",
        [APER_TRUNCATED] = "a length reaches past the end",
        [APER_MALFORMED] = "a value is out of range, or octets are left over",
        [APER_TOO_MANY_IES] = "there are more than 256 IEs",
    };
    return texts[status];
}

bool aper_read_header(struct bytes octets, struct aper_header *header)
{
    if (octets.size < HEADER_SIZE || octets.data[0] >> 5 > APER_OUTCOME ||
        octets.data[2] >> 6 > APER_NOTIFY)
        return false;
    header->kind = (enum aper_kind)(octets.data[0] >> 5);
    header->procedure = octets.data[1];
    header->criticality = (enum aper_criticality)(octets.data[2] >> 6);
    return true;
}

/*
 * Takes a value of any length, and says where it ends. The first one joined is the message, and
 * its IEs together are no larger, so the scratch is sized once and never moves under an IE.
 */
__attribute__((noinline)) static enum aper_status
take_value(struct aper_pdu *pdu, struct bytes rest, struct bytes *value, size_t *taken)
{
    struct aper_extent extent;
    const enum aper_status status = aper_measure(rest, &extent);
    if (status != APER_OK)
        return status;
    *taken = extent.encoded_size;
    if (!extent.fragmented) {
        *value = (struct bytes){rest.data + extent.encoded_size - extent.size, extent.size};
        return APER_OK;
    }
    uint8_t *joined = buffer_reserve(&pdu->scratch, (pdu->scratch.size == 0 ? 2 : 1) * extent.size);
    aper_join(rest.data, joined);
    pdu->scratch.size += extent.size;
    *value = (struct bytes){joined, extent.size};
    return APER_OK;
}

__attribute__((noinline)) static enum aper_status check_tail(const struct aper_pdu *pdu)
{
    struct aper_reader reader = aper_reader_of(pdu->tail);
    aper_end_sequence(&reader, (struct aper_sequence){
                                   .has_additions = (pdu->preamble & APER_HAS_ADDITIONS) != 0,
                                   .has_extensions = (pdu->preamble & APER_HAS_EXTENSIONS) != 0,
                               });
    if (reader.failed)
        return APER_TRUNCATED;
    return (reader.position + 7) / 8 == pdu->tail.size ? APER_OK : APER_MALFORMED;
}

/* Indexes the IE at the start of `rest`, whatever its length and criticality. */
__attribute__((noinline)) static enum aper_status
index_any_ie(struct aper_pdu *pdu, struct aper_ie *ie, struct bytes rest)
{
    const uint8_t *at = rest.data;
    if (rest.size <= IE_PREFIX_SIZE)
        return APER_TRUNCATED;
    if (at[2] >> 6 > APER_NOTIFY)
        return APER_MALFORMED;
    ie->id = (uint16_t)(at[0] << 8 | at[1]);
    ie->criticality = (enum aper_criticality)(at[2] >> 6);
    size_t taken = 0;
    const enum aper_status status = take_value(
        pdu, (struct bytes){at + IE_PREFIX_SIZE, rest.size - IE_PREFIX_SIZE}, &ie->value, &taken);
    ie->encoded = (struct bytes){at, IE_PREFIX_SIZE + taken};
    return status;
}

/* The same for nearly every IE: a short one to reject or ignore. Returns its size, or else 0. */
static size_t index_usual_ie(struct aper_ie *ie, struct bytes rest)
{
    uint32_t prefix = 0;
    if (rest.size < sizeof(prefix))
        return 0;
    memcpy(&prefix, rest.data, sizeof(prefix));
    prefix = be32toh(prefix);
    const size_t length = prefix & 0xff;
    if ((prefix & (APER_NOTIFY << 14 | APER_LONG_FORM)) != 0 || sizeof(prefix) + length > rest.size)
        return 0;
    ie->id = (uint16_t)(prefix >> 16);
    ie->criticality = (enum aper_criticality)(prefix >> 14 & 1);
    ie->value = (struct bytes){rest.data + sizeof(prefix), length};
    ie->encoded = (struct bytes){rest.data, sizeof(prefix) + length};
    return sizeof(prefix) + length;
}

static enum aper_status index_message(struct aper_pdu *pdu, struct bytes message)
{
    if (message.size < MESSAGE_PREFIX_SIZE)
        return APER_TRUNCATED;
    const size_t count = (uint16_t)(message.data[1] << 8 | message.data[2]);
    if (count > APER_MAX_IES)
        return APER_TOO_MANY_IES;
    pdu->preamble = message.data[0];

    struct bytes rest = {message.data + MESSAGE_PREFIX_SIZE, message.size - MESSAGE_PREFIX_SIZE};
    for (struct aper_ie *ie = pdu->ies; ie < pdu->ies + count; ie++) {
        size_t size = index_usual_ie(ie, rest);
        if (size == 0) {
            pdu->ie_count = (size_t)(ie - pdu->ies);
            const enum aper_status status = index_any_ie(pdu, ie, rest);
            if (status != APER_OK)
                return status;
            size = ie->encoded.size;
        }
        rest.data += size;
        rest.size -= size;
    }
    pdu->ie_count = count;
    pdu->tail = rest;
    return rest.size == 0 && pdu->preamble == 0 ? APER_OK : check_tail(pdu);
}

__attribute__((noinline)) static enum aper_status take_message(struct aper_pdu *pdu,
                                                               struct bytes rest)
{
    size_t taken = 0;
    struct bytes message;
    const enum aper_status status = take_value(pdu, rest, &message, &taken);
    if (status != APER_OK)
        return status;
    return taken == rest.size ? index_message(pdu, message) : APER_MALFORMED;
}

enum aper_status aper_index(struct aper_pdu *pdu, struct bytes octets)
{
    pdu->ie_count = 0;
    pdu->preamble = 0;
    pdu->tail.size = 0;
    pdu->scratch.size = 0;
    if (!aper_read_header(octets, &pdu->header))
        return APER_BAD_HEADER;

    const struct bytes rest = {octets.data + HEADER_SIZE, octets.size - HEADER_SIZE};
    const size_t length = rest.size - 1; /* far too large where nothing is left */
    if (length < APER_SHORT_LENGTH && rest.data[0] == length)
        return index_message(pdu, (struct bytes){rest.data + 1, length});
    return take_message(pdu, rest);
}

void aper_pdu_free(struct aper_pdu *pdu)
{
    buffer_free(&pdu->scratch);
    pdu->ie_count = 0;
}

const struct aper_ie *aper_find(const struct aper_pdu *pdu, uint16_t id)
{
    for (size_t i = 0; i < pdu->ie_count; i++) {
        if (pdu->ies[i].id == id)
            return &pdu->ies[i];
    }
    return NULL;
}
