/*
 * The UE-associated messages that only the two ends build, and the marks in them by which each
 * end knows whose PDU it has: the NAS payload, the stamp in the security key, and tunnel ids.
 */
#pragma once

#include "aper/builder.h"
#include "s1proto/ies.h"
#include "tools/sim/state.h"

/* IEs that the gateway has no need to know. */
enum {
    IE_HANDOVER_TYPE = 1,
    IE_ERABS_ADMITTED = 18,
    IE_ERABS_TO_SWITCH = 22,
    IE_ERABS_TO_SET_UP = 24,
    IE_SECURITY_CONTEXT = 40,
    IE_PAGING_ID = 43,
    IE_ERABS_SET_UP = 51,
    IE_ERABS_TO_HAND_OVER = 53,
    IE_MAXIMUM_BITRATE = 66,
    IE_SECURITY_KEY = 73,
    IE_IDENTITY_INDEX = 80,
    IE_SECURITY_CAPABILITIES = 107,
    IE_CN_DOMAIN = 109,
    IE_REPETITION_PERIOD = 114,
    IE_BROADCASTS_REQUESTED = 115,
    IE_TARGET_TO_SOURCE_CONTAINER = 123,
};

#define OCTETS(...) \
    ((struct bytes){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})})
#define BE16(value) (uint8_t)((value) >> 8), (uint8_t)(value)
#define BE24(value) (uint8_t)((value) >> 16), BE16(value)
#define BE32(value) (uint8_t)((value) >> 24), BE24(value)

static inline uint32_t read_be32(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

/* These begin a message in `sim->out`; the second adds the context's two ids. */
struct aper_builder message_begin(struct sim *sim, enum s1ap_procedure procedure,
                                  enum aper_kind kind);
struct aper_builder message_begin_for(struct sim *sim, const struct context *context,
                                      enum s1ap_procedure procedure, enum aper_kind kind);
void message_send(struct sim *sim, const struct context *context, struct aper_builder *message);

/* A message of the two ids and, unless absent, a cause. */
void message_send_plain(struct sim *sim, const struct context *context,
                        enum s1ap_procedure procedure, enum aper_kind kind, enum s1ap_cause cause);

void message_add_id(struct aper_builder *message, const struct peer *from, uint16_t ie,
                    enum aper_criticality criticality, uint32_t id);
void message_add_cause(struct aper_builder *message, enum s1ap_cause cause);
void message_add_gummei(struct aper_builder *message, uint16_t ie,
                        enum aper_criticality criticality, struct s1ap_gummei gummei);
void message_add_tai(struct aper_builder *message, enum aper_criticality criticality,
                     struct s1ap_tai tai);
void message_add_ecgi(struct aper_builder *message, const struct cell *cell);
void message_add_csg_id(struct aper_builder *message, enum aper_criticality criticality,
                        const struct cell *cell);
void message_add_access_mode(struct aper_builder *message, enum aper_criticality criticality,
                             const struct cell *cell);
void message_add_bitrate(struct aper_builder *message);
void message_add_capabilities(struct aper_builder *message, enum aper_criticality criticality);

/* Counts SIM_MALFORMED unless the received message has that IE with that value. */
bool message_expect(struct sim *sim, const struct peer *peer, uint16_t ie, struct bytes value);

/* Counts SIM_CROSSED unless the received E-RAB list ends in the UE's tunnel id. */
bool message_expect_tunnel(struct sim *sim, const struct context *context, uint16_t ie);

#define DEFAULT_ERAB 5
#define TUNNEL(ue) 192, 0, 2, 1, BE32(ue)

/* The truth about a connection, from its MME, where a gateway does not look. */
struct stamp {
    uint32_t ue;
    uint32_t mme_id;
    struct s1ap_gummei gummei;
};

/* `ie` is Security Key or Security Context. */
void message_add_stamp(struct aper_builder *message, uint16_t ie, const struct context *context);
bool message_read_stamp(struct sim *sim, const struct peer *peer, struct stamp *stamp);

enum nas_kind {
    NAS_ATTACH,
    NAS_SERVICE,
    NAS_CHALLENGE,
    NAS_RESPONSE,
    NAS_PING,
    NAS_PONG,
    NAS_DETACH,
    NAS_DETACH_AND_PAGE,
};

struct nas {
    enum nas_kind kind;
    uint32_t ue;
    uint32_t sequence;
    uint32_t echo; /* of a pong: its ping's sequence number */
    size_t padding;
};

/* Takes the UE and the sequence number from the context. */
void nas_add(struct aper_builder *message, struct context *context, struct nas nas);
void nas_send(struct sim *sim, struct context *context, struct nas nas);

/* A real SERVICE REQUEST, which leaves the UE's identity to the S-TMSI. */
void nas_add_service_request(struct aper_builder *message, struct context *context);

void nas_ping(struct sim *sim, struct context *context, uint32_t count, size_t padding);

/* Reads the received message's NAS PDU; counts a fault if it cannot. */
bool nas_read(struct sim *sim, const struct peer *peer, struct nas *nas);

/* Reads and checks it, and deals with pings. True where it is left to the caller. */
bool nas_receive(struct sim *sim, struct context *context, struct nas *nas);
