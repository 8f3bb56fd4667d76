/*
 * The records of Events and Outputs, and the UE identifiers that both sides route by.
 *
 * A link is one association. Its number is never used again, so whatever is still on its way to an
 * association that has ended finds nobody. An MME's key is a digest of its name and its logical
 * eNB's, and outlives links. A planned restart mixes versions: append, never renumber.
 */
#pragma once

#include "base/hashmap.h"
#include "ipc/changes.h"

enum event_kind {
    EVENT_NONE,       /* in place of one that was set aside */
    EVENT_TICK,       /* runs the timers */
    EVENT_SETTINGS,   /* data: Settings */
    EVENT_RESYNC,     /* data: Resync. Answered by HOLDS_*, then a full checkpoint */
    EVENT_SNAPSHOT,   /* asks for a full checkpoint */
    EVENT_CHECKPOINT, /* asks for one now */
    EVENT_RECOVERED,  /* arg: 1 after a crash, 0 after a planned restart */

    EVENT_CELL_SETUP,  /* key: cell; arg: link; tag: 1 to retain its UEs; data: CellInfo */
    EVENT_CELL_UPDATE, /* key: link; data: CellInfo */
    EVENT_CELL_DOWN,   /* key: link */
    EVENT_MME_UP,      /* key: link; tag: MME; arg: 1 where its UEs are retained */
    EVENT_MME_DOWN,    /* tag: MME */

    /* Each of these has the link that it came from as key, and a PDU as data. */
    EVENT_FROM_CELL,         /* arg: the eNB for Target ID, or 0; tag: 1 if its CSG is invalid */
    EVENT_NEW_FROM_CELL,     /* tag: MME; arg: GUMMEI */
    EVENT_PATH_SWITCH,       /* tag: MME; arg: GUMMEI */
    EVENT_FIND_SOURCE,       /* a PATH SWITCH REQUEST that names the source by our id */
    EVENT_FOUND_PATH_SWITCH, /* as EVENT_PATH_SWITCH, with the PDU of OUTPUT_SOURCE */
    EVENT_RESET_FROM_CELL,
    EVENT_FROM_MME,       /* tag: the UE */
    EVENT_HANDOVER,       /* HANDOVER REQUEST. key: the target cell's link; tag: MME; arg: GUMMEI */
    EVENT_REROUTE,        /* tag: the new MME; arg: GUMMEI */
    EVENT_BY_MME_ID,      /* a PDU with the MME's id alone. arg: a question's number */
    EVENT_RESET_FROM_MME, /* arg: a question's number */

    EVENT_MOVED,         /* a UE switched paths. tag: MME; key: its old id there; arg: the new UE */
    EVENT_RESET_DONE,    /* tag: MME; data: UEs */
    EVENT_RESET_IGNORED, /* tag: MME; data: UEs */
    EVENT_RESET_CELL,    /* by the operator. key: link */
    EVENT_RELEASE_UE,    /* by the operator. tag: the UE */

    EVENT_OVERLOAD_VIEW, /* key: link; arg: 1 to repeat the START; data: OverloadFlag */
    EVENT_OVERLOAD_STOP, /* tag: MME */
};

/* `arg` is the index of the event that led to it, where nothing else is said. */
enum output_kind {
    OUTPUT_UE_PDU,    /* key: link; tag: the UE; data: a PDU */
    OUTPUT_STRAY_PDU, /* the same for a UE that has no context; tag: picks the stream */
    OUTPUT_PDU,       /* key: link; data: a PDU for stream 0 */
    OUTPUT_DROP,      /* key: link, or 0; tag: enum drop; data: why, as text */

    OUTPUT_CELL_READY, /* key: link; tag: 1 where its UEs are retained */
    OUTPUT_CELL_UES,   /* key: link; tag: how many it has now */
    OUTPUT_MME_UES,    /* key: MME; tag: how many this worker has there now */
    OUTPUT_RESET_MME,  /* key: link; data: UEs to reset there */
    OUTPUT_ANSWER,     /* key: the question's number; tag: enum answer; arg: the UE */
    OUTPUT_SOURCE,     /* key: the target's link; tag: MME or 0; arg: GUMMEI; data: the PDU */
    OUTPUT_MOVED,      /* key: MME << 32 | the UE's old id there; tag: the UE; arg: GUMMEI */
    OUTPUT_UNFLAGGED,  /* key: link; tag: MME; arg: generation */

    OUTPUT_HOLDS_CELL, /* data: Cell */
    OUTPUT_HOLDS_MME,  /* tag: MME */
};

enum answer {
    ANSWER_UNKNOWN,
    ANSWER_PERHAPS, /* it has that id, but the other end of its handover may be meant */
    ANSWER_DONE,
};

/* Why something was not relayed. */
enum drop {
    DROP_UNDECODABLE,
    DROP_OVERSIZED,
    DROP_WRONG_PPID,
    DROP_BAD_IES,
    DROP_OUT_OF_STATE,
    DROP_UNSUPPORTED,
    DROP_UNKNOWN_UE,
    DROP_DUPLICATE_UE,
    DROP_PEER_AWAY,
    DROP_NO_MME,
    DROP_UNKNOWN_TARGET,
    DROP_INVALID_CSG,
    DROP_SETUP_REFUSED,
    DROP_NOT_ADMITTED,
    DROP_SETUP_TIMEOUT,
    DROP_CELL_UE_LIMIT,
    DROP_UE_LIMIT,
    DROP_UE_TIMEOUT,
    DROP_MME_OVERLOAD,
    DROP_MME_RATE,
    DROP_SHED,
    DROP_NO_ANSWER,
    DROP_TABLE_FULL,
    DROP_ERROR_INDICATION,
    DROP_SET_ASIDE,
    DROP_COUNT,
};

/*
 * A UE is named by the eNB UE S1AP ID that we give it: its cell's shard, then a counter. Toward the
 * cell we add a prefix and the counter's lap, which MMEs that count from zero do not reach.
 */
#define UE_COUNTER_BITS 18
#define UE_ID_MASK 0xffffffU
#define UE_LAPS 16U
#define UE_PREFIX_LIVE 0xeU
#define UE_PREFIX_REFUSED 0xfU /* followed by the cell's own id; there is no context */

static inline uint32_t shard_of_cell(uint64_t key)
{
    return (uint32_t)(hashmap_mix(key) % SHARD_COUNT);
}

static inline uint32_t shard_of_ue(uint32_t id)
{
    return (id & UE_ID_MASK) >> UE_COUNTER_BITS;
}

static inline uint32_t ue_id_prefix(uint32_t id_at_cell)
{
    return id_at_cell >> 28;
}

static inline uint32_t ue_id_refused(uint32_t cell_ue_id)
{
    return UE_PREFIX_REFUSED << 28 | cell_ue_id;
}
