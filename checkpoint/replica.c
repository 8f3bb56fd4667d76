#include "checkpoint/replica.h"

void replica_drop(struct replica *replica, struct store *store)
{
    if (store != NULL)
        store_abandon(store);
    if (replica->stream != 0)
        replica->lost = replica->stream;
    replica->stream = replica->received = replica->committed = 0;
    replica->whole = false;
}

static void lose(struct replica *replica, struct store *store, uint64_t stream)
{
    replica_drop(replica, store);
    replica->lost = stream;
}

enum store_result replica_commit(struct replica *replica, struct store *store)
{
    if (!replica->whole)
        return STORE_OK;
    replica->whole = false;
    const enum store_result result = store_publish(store, &replica->error);
    if (result != STORE_OK) {
        replica_drop(replica, store);
        return result;
    }
    replica->snapshots += replica->committed == 0;
    replica->committed = replica->received;
    replica->error.text[0] = '\0';
    return STORE_OK;
}

enum store_result replica_take(struct replica *replica, struct store *store, const Ipc__Part *part)
{
    const bool follows = part->stream == replica->stream && part->sequence == replica->received + 1;
    /* Whole parts share a commit. Any other might never be completed. */
    enum store_result result = follows && part->whole ? STORE_OK : replica_commit(replica, store);
    if (result == STORE_OK && part->sequence == 1) {
        replica_drop(replica, store);
        replica->stream = part->stream;
    } else if (result != STORE_OK || !follows) {
        lose(replica, store, part->stream);
        return result;
    }
    result = store_stage(store, part->changes, &replica->error);
    replica->received = part->sequence;
    replica->whole = part->whole;
    if (result != STORE_OK)
        replica_drop(replica, store);
    return result;
}

void replica_check(struct replica *replica, struct store *store, const Ipc__Progress *progress)
{
    if (progress->sent > 0 &&
        (progress->stream != replica->stream || progress->sent > replica->received))
        lose(replica, store, progress->stream);
}

Ipc__Receipt replica_receipt(struct replica *replica)
{
    Ipc__Receipt receipt = IPC__RECEIPT__INIT;
    receipt.stream = replica->stream;
    receipt.received = replica->received;
    receipt.committed = replica->committed;
    receipt.lost = replica->lost;
    receipt.error = replica->error.text;
    return receipt;
}
