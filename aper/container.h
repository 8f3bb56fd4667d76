/*
 * The message container that S1AP, X2AP and RANAP share. Every IE is an open type with a length,
 * so a PDU can be indexed and edited without decoding any value.
 */
#pragma once

#include "base/bytes.h"

#define APER_MAX_IES 256

/* The bits of a message's preamble. */
#define APER_HAS_ADDITIONS 0x80
#define APER_HAS_EXTENSIONS 0x40 /* RANAP only */

enum aper_kind {
    APER_INITIATING,
    APER_SUCCESSFUL,
    APER_UNSUCCESSFUL,
    APER_OUTCOME, /* RANAP only */
};

enum aper_criticality {
    APER_REJECT,
    APER_IGNORE,
    APER_NOTIFY,
};

struct aper_header {
    enum aper_kind kind;
    uint8_t procedure;
    enum aper_criticality criticality;
};

struct aper_ie {
    uint16_t id;
    enum aper_criticality criticality;
    struct bytes value;   /* in one piece, even where its length was fragmented */
    struct bytes encoded; /* id, criticality, length and value, as received */
};

/* Zeroed to start, and used again for each PDU. It points into the octets that it indexed. */
struct aper_pdu {
    struct aper_header header;
    size_t ie_count;
    struct aper_ie ies[APER_MAX_IES];
    uint8_t preamble;      /* the message's extension and presence bits */
    struct bytes tail;     /* what follows the IEs inside the message: its extensions */
    struct buffer scratch; /* joined fragments */
};

enum aper_status {
    APER_OK,
    APER_BAD_HEADER,   /* `header` is not valid; after any other status it is */
    APER_TRUNCATED,    /* a length reaches past the end */
    APER_MALFORMED,    /* a value out of range, or octets left over */
    APER_TOO_MANY_IES, /* more than APER_MAX_IES */
};

/* "a length reaches past the end" */
const char *aper_status_text(enum aper_status status);

/* Reads the first three octets only. */
bool aper_read_header(struct bytes octets, struct aper_header *header);

/*
 * On failure `ies` holds those before the fault. A PRIVATE MESSAGE has a container of another
 * form, so only its header can be trusted.
 */
enum aper_status aper_index(struct aper_pdu *pdu, struct bytes octets);
void aper_pdu_free(struct aper_pdu *pdu);

/* The first IE with that id, or NULL. */
const struct aper_ie *aper_find(const struct aper_pdu *pdu, uint16_t id);
