/* The commands about UEs, which only the workers know: they are asked a page at a time. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/lookup.h"
#include "gwmgr/core/actions.h"

#define PAGE_SIZE 256
#define PAGE_TIMEOUT_MS 20000

struct ue_listing {
    struct list node; /* in `control->ue_listings` while a page is awaited */
    struct request *request;
    Ipc__UeQuery query;
    uint32_t worker;
    uint32_t end_worker;
    uint64_t session; /* of that worker, for a cursor means nothing to its successor */
    uint64_t deadline_ms;
    uint32_t mmes[CONF_MAX_LOGICAL_ENBS]; /* keys; none for any */
    size_t mme_count;
    uint64_t found;
};

static void ue_fields(struct reply *reply, const struct ue_listing *listing, const Ipc__UeView *ue)
{
    const struct mme *mme = ue->mme != 0 ? gwmgr_find_mme(listing->request->core, ue->mme) : NULL;
    reply_number(reply, "id", ue->id);
    reply_text(reply, "state", ue->state);
    reply_text(reply, "cell", ue->cell != 0 ? enb_id_text(enb_id_from_key(ue->cell)).text : NULL);
    reply_number_if(reply, "cell_ue_id", ue->has_cell_ue_id, ue->cell_ue_id);
    reply_number(reply, "id_at_cell", ue->id_at_cell);
    reply_text(reply, "mme", mme != NULL ? mme->conf->name : NULL);
    reply_number_if(reply, "mme_ue_id", ue->has_mme_ue_id, ue->mme_ue_id);
    reply_text(reply, "logical_enb", mme != NULL ? mme->enb->conf->name : NULL);
    reply_text(reply, "gummei",
               ue->gummei != 0 ? s1ap_gummei_text(s1ap_gummei_from_key(ue->gummei)).text : NULL);
    reply_number(reply, "worker", listing->worker);
}

static bool is_wanted(const struct ue_listing *listing, const Ipc__UeView *ue)
{
    for (size_t i = 0; i < listing->mme_count; i++)
        if (listing->mmes[i] == ue->mme)
            return true;
    return listing->mme_count == 0;
}

static void take_page(struct ue_listing *listing, const Ipc__UeReply *page)
{
    struct request *request = listing->request;
    for (size_t i = 0; i < page->n_ues; i++) {
        if (!is_wanted(listing, page->ues[i]))
            continue;
        listing->found++;
        if (request->command.id == COMMAND_SHOW_UE) {
            ue_fields(&request->reply, listing, page->ues[i]);
        } else if (request->command.id == COMMAND_SHOW_UES) {
            reply_row(&request->reply);
            ue_fields(&request->reply, listing, page->ues[i]);
            reply_close(&request->reply);
        }
    }
    listing->query.cursor = page->cursor;
    listing->worker += page->cursor == 0;
    list_remove(&listing->node);
    request_wake(request);
}

void ues_replied(struct control *control, const Ipc__UeReply *reply)
{
    struct list *head = &control->ue_listings;
    for (struct list *node = list_next(head, head); node != NULL; node = list_next(head, node)) {
        struct ue_listing *listing = LIST_OWNER(node, struct ue_listing, node);
        if (listing->query.id == reply->id) {
            take_page(listing, reply);
            return;
        }
    }
}

static enum request_step conclude(struct request *request, const struct ue_listing *listing)
{
    const uint32_t id = listing->query.ue_id;
    if (listing->query.by_id && listing->found == 0) {
        request_fail(request, "there is no UE %u; \"show ues\" lists them", id);
    } else if (request->command.id == COMMAND_RELEASE_UE) {
        gwmgr_release_ue(request->core, id);
        reply_printf(&request->reply, "result", "The MME is asked to release UE %u.", id);
    } else if (request->command.id == COMMAND_TRACE_UE) {
        trace_known_ue(request, id);
        return REQUEST_MORE;
    }
    return REQUEST_DONE;
}

static enum request_step step(struct request *request, void *state)
{
    struct ue_listing *listing = state;
    struct control *control = control_of(request->shell);
    struct gwmgr *core = request->core;
    if (listing->worker == listing->end_worker)
        return conclude(request, listing);
    const bool awaited = list_is_linked(&listing->node);
    const uint64_t session = core->workers[listing->worker].session;
    if (!awaited && listing->query.cursor == 0)
        listing->session = session;

    if (session != listing->session) {
        request_fail(request, "worker %u was restarted, so the answer is incomplete; try again",
                     listing->worker);
    } else if (awaited && core->now_ms > listing->deadline_ms) {
        request_fail(request, "worker %u does not answer; see \"show workers\"", listing->worker);
    } else if (!awaited) {
        listing->query.id = ++control->last_query;
        listing->deadline_ms = core->now_ms + PAGE_TIMEOUT_MS;
        list_append(&control->ue_listings, &listing->node);
        if (!gwmgr_query_ues(core, listing->worker, &listing->query))
            request_fail(request, "worker %u is not running; try again", listing->worker);
    }
    return REQUEST_WAIT;
}

static void cleanup(void *state)
{
    list_remove(&((struct ue_listing *)state)->node);
}

static struct ue_listing *begin(struct request *request, uint32_t worker, uint32_t end_worker)
{
    struct ue_listing *listing = request_continue(request, step, sizeof *listing, cleanup);
    listing->request = request;
    listing->worker = worker;
    listing->end_worker = end_worker;
    ipc__ue_query__init(&listing->query);
    listing->query.limit = PAGE_SIZE;
    return listing;
}

void show_ues(struct request *request)
{
    const struct command *command = &request->command;
    const uint32_t workers = request->core->conf->workers;
    const bool by_cell = command_text(command, "CELL") != NULL;
    struct mme_set mmes = {0};
    uint64_t cell = 0;
    uint32_t first;
    if (!lookup_worker(request, &first) || (by_cell && !lookup_cell_key(request, &cell)) ||
        (command_text(command, "MME") != NULL && !lookup_mmes(request, &mmes)))
        return;
    uint32_t end = command_text(command, "WORKER") != NULL ? first + 1 : workers;
    if (by_cell) {
        const uint32_t owner = shard_of_cell(cell) % workers;
        end = owner >= first && owner < end ? owner + 1 : owner;
        first = owner;
    }
    struct ue_listing *listing = begin(request, first, end);
    listing->query.by_cell = by_cell;
    listing->query.cell = cell;
    listing->query.mme = mmes.count == 1 ? mmes.items[0]->key : 0;
    for (; listing->mme_count < mmes.count; listing->mme_count++)
        listing->mmes[listing->mme_count] = mmes.items[listing->mme_count]->key;
    reply_list(&request->reply, "ues", "id state cell cell_ue_id id_at_cell mme mme_ue_id worker",
               "No UEs.");
}

/* "release ue" and "trace ue" begin here too: the operator should hear of an unknown id. */
void show_ue(struct request *request)
{
    const uint32_t id = lookup_ue(request);
    const uint32_t owner = shard_of_ue(id) % request->core->conf->workers;
    struct ue_listing *listing = begin(request, owner, id <= UE_ID_MASK ? owner + 1 : owner);
    listing->query.by_id = true;
    listing->query.ue_id = id;
}
