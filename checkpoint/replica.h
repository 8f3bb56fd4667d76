/*
 * The standby's end of a feed. Parts are staged in one transaction, which is committed only where
 * the active node says that the copy is whole. So the store is always one that the active node had.
 */
#pragma once

#include "ipc/cluster.pb-c.h"
#include "store/store.h"

/* Zeroed to start. */
struct replica {
    uint64_t stream; /* 0 while it follows none */
    uint64_t received;
    uint64_t committed;
    uint64_t lost;
    bool whole;         /* what is staged may be committed */
    struct error error; /* why the store last failed; empty once it works */
    uint64_t snapshots;
};

/* These two return what the store said. After a failure or a gap, the stream is lost. */
enum store_result replica_take(struct replica *replica, struct store *store, const Ipc__Part *part);

/* Commits what is staged, if that is whole. */
enum store_result replica_commit(struct replica *replica, struct store *store);

/* Notices a gap that no later part shows. `progress` came behind all the parts that it counts. */
void replica_check(struct replica *replica, struct store *store, const Ipc__Progress *progress);

/* Gives the stream up, with all that is not committed. `store` may be NULL here and above. */
void replica_drop(struct replica *replica, struct store *store);

/* Valid until `replica` changes. */
Ipc__Receipt replica_receipt(struct replica *replica);
