/* From what the operator typed to what the core holds. Each fails the request where it is false. */
#pragma once

#include "gwmgr/control/request.h"
#include "gwmgr/core/state.h"

/* One name may stand under several logical eNBs. */
struct mme_set {
    size_t count;
    struct mme *items[CONF_MAX_LOGICAL_ENBS];
};

/* The command's MME. */
bool lookup_mmes(struct request *request, struct mme_set *mmes);

/* What a CELL argument stands for: an id, or else an address at which no cell is set up. */
struct cell_target {
    bool has_key;
    uint64_t key;
    struct cell *cell; /* NULL unless it is connected */
    bool has_address;
    struct net_address address;
};

/* The command's CELL. Ids and addresses come before names, which any cell can claim. */
bool lookup_cell(struct request *request, struct cell_target *target);

/* The same where only an id, or only a connected cell, will do. NULL on failure. */
bool lookup_cell_key(struct request *request, uint64_t *key);
struct cell *lookup_connected_cell(struct request *request);

/* The command's WORKER, where it has one. */
bool lookup_worker(struct request *request, uint32_t *worker);

/* The command's UE, by either of the ids that the gateway gave it. */
uint32_t lookup_ue(const struct request *request);

/* Whether a peer's text, as it is shown, has `wanted` in it, in any letter case. */
bool lookup_contains(struct bytes raw, const char *wanted);
