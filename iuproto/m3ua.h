/* M3UA (RFC 4666): the DATA and SCON messages. What is read points into the message. */
#pragma once

#include "base/bytes.h"

#define M3UA_PPID 3
#define M3UA_SERVICE_SCCP 3

/* The message class times 256, plus the message type. */
enum m3ua_type {
    M3UA_UNREADABLE = -1,
    M3UA_DATA = 0x0101,
    M3UA_SCON = 0x0204,
    M3UA_BEAT = 0x0303,
};

/* Checks the version and the length too. */
enum m3ua_type m3ua_type_of(struct bytes message);

/* Appends a message that has no parameters. */
void m3ua_build_plain(enum m3ua_type type, struct buffer *out);

/* All of a DATA message but its payload. */
struct m3ua_label {
    bool has_appearance;
    bool has_context;
    uint32_t appearance; /* Network Appearance */
    uint32_t context;    /* Routing Context */
    uint32_t opc;
    uint32_t dpc;
    uint8_t service;
    uint8_t network;
    uint8_t priority;
    uint8_t sls;
};

bool m3ua_read_data(struct bytes message, struct m3ua_label *label, struct bytes *payload);

/* Appends a DATA message. `payload` is at most 65,000 octets, and does not lie in `out`. */
void m3ua_build_data(const struct m3ua_label *label, struct bytes payload, struct buffer *out);

/* The label of an answer. */
struct m3ua_label m3ua_label_reversed(struct m3ua_label label);

/* The point codes that equal `code` but for their lowest `wild_bits`. */
struct m3ua_points {
    uint32_t code;
    uint8_t wild_bits; /* at most 32 */
};

#define M3UA_ALL_POINTS ((struct m3ua_points){0, 32})

static inline bool m3ua_points_contain(struct m3ua_points points, uint32_t code)
{
    return (uint64_t)(points.code ^ code) >> points.wild_bits == 0;
}

struct m3ua_scon {
    bool congested; /* false where it states a level of 0, as in the answer to an audit */
    size_t affected_count;
    struct bytes affected;
};

bool m3ua_read_scon(struct bytes message, struct m3ua_scon *scon);
struct m3ua_points m3ua_affected(const struct m3ua_scon *scon, size_t index);

/* Appends an SCON without a level. */
void m3ua_build_scon(struct m3ua_points affected, struct buffer *out);
