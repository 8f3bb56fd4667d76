/* What one en-gNB has said of its S1-U paths. An item with two kinds of address is two paths. */
#pragma once

#include "base/hashmap.h"
#include "gwmgr/pair/pair.h"
#include "x2proto/endc.h"

#define MAX_PATHS 1024

struct path {
    struct net_address sgw;
    struct net_address gnb;
    bool available;
    uint64_t changed_unix_ms;
    uint64_t reported_unix_ms;
};

/* Zeroed to start. */
struct paths {
    VEC(struct path) list;
    struct hashmap by_sgw;
};

/* False where the table is full of paths that are not available. */
bool paths_update(struct paths *paths, const struct x2ap_path *item, uint64_t unix_ms);

/* Whether the S-GW has known paths, and none of them is available. */
bool paths_cut_off(const struct paths *paths, const struct x2ap_address *sgw);

size_t paths_count_down(const struct paths *paths);

/* Forgets the paths last reported before that time. Returns whether there were any. */
bool paths_forget_before(struct paths *paths, uint64_t unix_ms);

void paths_save(const struct paths *paths, struct arena *arena, Kept__Relayed *record);
void paths_load(struct paths *paths, const Kept__Relayed *record);
void paths_free(struct paths *paths);
