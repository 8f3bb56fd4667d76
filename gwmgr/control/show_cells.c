/* The commands that show cells, and say why one is not there. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/errors.h"
#include "gwmgr/control/listing.h"
#include "gwmgr/control/lookup.h"
#include "gwmgr/control/view.h"

#include <string.h>

#define ERRORS_SHOWN 5

static const char *cell_state(const struct cell *cell)
{
    if (!cell->ready)
        return "setting-up";
    return cell->listings.count > 0 ? "throttled" : "up";
}

/* How many of the cell's first `count` TAIs have that TAC. */
static size_t count_tac(const struct cell *cell, size_t count, uint64_t tac)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        found += cell->tais.items[i].tai.tac == tac;
    return found;
}

static void cell_fields(struct reply *reply, const struct cell *cell)
{
    reply_text(reply, "id", enb_id_text(enb_id_from_key(cell->key)).text);
    reply_octets(reply, "name", buffer_bytes(&cell->name));
    reply_text(reply, "state", cell_state(cell));
    reply_text(reply, "address", view_link_address(cell->link).text);
    reply_text(reply, "logical_enb", cell->enb->conf->name);
    reply_array(reply, "tacs");
    for (size_t i = 0; i < cell->tais.count; i++)
        if (count_tac(cell, i, cell->tais.items[i].tai.tac) == 0)
            reply_number(reply, NULL, cell->tais.items[i].tai.tac);
    reply_close(reply);
    reply_number(reply, "worker", cell->worker);
    reply_number(reply, "ues", cell->ues);
    reply_number(reply, "age_s", view_age_s(cell->since_unix_ms));
}

static bool passes_filters(const struct command *command, const struct cell *cell)
{
    const char *name = command_text(command, "TEXT");
    const char *state = command_text(command, "STATE");
    const char *enb = command_text(command, "LOGICAL-ENB");
    return command_number(command, "WORKER", cell->worker) == cell->worker &&
           (command_text(command, "TAC") == NULL ||
            count_tac(cell, cell->tais.count, command_number(command, "TAC", 0)) > 0) &&
           (state == NULL || strcmp(state, cell_state(cell)) == 0) &&
           (enb == NULL || strcmp(enb, cell->enb->conf->name) == 0) &&
           (name == NULL || lookup_contains(buffer_bytes(&cell->name), name));
}

static size_t cell_row(struct request *request, uint64_t key)
{
    const struct cell *cell = gwmgr_find_cell(request->core, key);
    if (cell == NULL || !passes_filters(&request->command, cell))
        return 0;
    reply_row(&request->reply);
    cell_fields(&request->reply, cell);
    reply_close(&request->reply);
    return 1;
}

static bool is_connecting(const struct link *link)
{
    return link->cell == NULL && link->mme == NULL;
}

static size_t connecting_row(struct request *request, uint64_t id)
{
    const uint32_t slot = hashmap_get(&request->core->link_index, id);
    const struct link *link = slot != HASHMAP_NONE ? request->core->links.items[slot] : NULL;
    if (link == NULL || !is_connecting(link))
        return 0;
    reply_row(&request->reply);
    reply_null(&request->reply, "id");
    reply_text(&request->reply, "state", "connecting");
    reply_text(&request->reply, "address", view_link_address(link).text);
    reply_number(&request->reply, "received", link->received);
    reply_bool(&request->reply, "setup_queued", link->request.size > 0);
    reply_close(&request->reply);
    return 1;
}

static void show_connecting(struct request *request)
{
    if (request->command.value_count > 1) {
        request_fail(request, "before S1 Setup a cell has only an address, so \"state "
                              "connecting\" takes no other filter");
        return;
    }
    reply_list(&request->reply, "cells", "address state received setup_queued", "No cells.");
    struct heap *ids = listing_begin(request, connecting_row);
    VEC_EACH (link, request->core->links)
        if (is_connecting(*link))
            heap_push(ids, (*link)->id);
}

static bool check_logical_enb(struct request *request)
{
    const char *name = command_text(&request->command, "LOGICAL-ENB");
    if (name == NULL)
        return true;
    VEC_EACH (enb, request->core->enbs)
        if (strcmp((*enb)->conf->name, name) == 0)
            return true;
    return request_fail(
        request, "there is no logical eNB \"%.100s\"; \"show logical-enbs\" lists them", name);
}

void show_cells(struct request *request)
{
    const char *state = command_text(&request->command, "STATE");
    uint32_t worker;
    if (state != NULL && strcmp(state, "connecting") == 0) {
        show_connecting(request);
    } else if (lookup_worker(request, &worker) && check_logical_enb(request)) {
        reply_list(&request->reply, "cells",
                   "id state address logical_enb tacs worker ues age_s name", "No cells.");
        listing_of_cells(request, cell_row);
    }
}

/* `text` is an address alone, or with a port. */
static bool is_address(const char *text, const struct net_address *address)
{
    const struct label wanted = net_address_text(address);
    const size_t length = strlen(wanted.text);
    const bool bracketed = text[0] == '[';
    if (strncmp(text + bracketed, wanted.text, length) != 0)
        return false;
    const char after = text[bracketed + length];
    return after == '\0' || after == (address->family == AF_INET6 ? ']' : ':');
}

static bool is_of_cell(const struct error_entry *entry, const void *user)
{
    const struct cell_target *target = user;
    if (entry->peer_kind == NULL || strcmp(entry->peer_kind, "cell") != 0)
        return false;
    return (target->has_address && is_address(entry->address.text, &target->address)) ||
           (target->has_key &&
            strcmp(entry->peer.text, enb_id_text(enb_id_from_key(target->key)).text) == 0);
}

static bool is_refusal_of_cell(const struct error_entry *entry, const void *user)
{
    return error_is_refusal(entry) && is_of_cell(entry, user);
}

static bool is_admitted(const struct conf_admission *admission, const struct cell_target *target)
{
    const size_t count = target->has_key ? admission->cells.count : admission->sources.count;
    for (size_t i = 0; i < count; i++)
        if (target->has_key ? target->key >= admission->cells.items[i].first &&
                                  target->key <= admission->cells.items[i].last
                            : net_prefix_contains(&admission->sources.items[i], &target->address))
            return true;
    return count == 0;
}

static bool is_connecting_from(const struct gwmgr *core, const struct net_address *address)
{
    for (size_t i = 0; i < core->links.count; i++)
        if (is_connecting(core->links.items[i]) &&
            net_address_equal(&core->links.items[i]->address, address))
            return true;
    return false;
}

static void explain_absence(struct request *request, const struct cell_target *target,
                            bool connecting)
{
    struct reply *reply = &request->reply;
    const struct gwmgr *core = request->core;
    const char *key = "diagnosis";
    const struct error_entry *refusal = errors_latest(request, is_refusal_of_cell, target);
    if (refusal == NULL)
        refusal = errors_latest(request, is_of_cell, target);
    if (target->has_key && view_is_blocked(core, target->key))
        reply_text(reply, key, "the operator has blocked it; \"unblock cell\" admits it again");
    else if (!is_admitted(&core->conf->admission, target))
        reply_printf(reply, key, "admission.%s does not list it",
                     target->has_key ? "cells" : "sources");
    else if (refusal != NULL)
        reply_printf(reply, key, "%ju s ago: %s", (uintmax_t)view_age_s(refusal->unix_ms),
                     refusal->text);
    else if (connecting)
        reply_text(reply, key, "it has an association, and S1 Setup is not yet done");
    else if (core->cell_links >= core->conf->admission.max_cells)
        reply_text(reply, key, "the gateway has as many cells as admission.max_cells allows");
    else if (target->has_key)
        reply_text(reply, key,
                   "no refusal of this id is on record; a cell that fails before S1 Setup is "
                   "known by its address alone, so try \"show cell ADDRESS\"");
    else
        reply_printf(reply, key,
                     "nothing from this address is on record; check that SCTP from it reaches %s",
                     net_endpoint_text(&core->conf->access).text);
}

static void absent_cell(struct request *request, const struct cell_target *target)
{
    struct reply *reply = &request->reply;
    const struct gwmgr *core = request->core;
    const bool connecting = !target->has_key && is_connecting_from(core, &target->address);
    const bool blocked = target->has_key && view_is_blocked(core, target->key);
    reply_text(reply, "id",
               target->has_key ? enb_id_text(enb_id_from_key(target->key)).text : NULL);
    reply_text(reply, "state", blocked ? "blocked" : connecting ? "connecting" : "not-connected");
    reply_text(reply, "address",
               target->has_address ? net_address_text(&target->address).text : NULL);
    explain_absence(request, target, connecting);
}

/* What keeps new UEs of a connected cell out, or NULL. */
static const char *hindrance(const struct gwmgr *core, const struct cell *cell)
{
    if (view_mmes_up(cell->enb) == 0)
        return "no MME of its logical eNB is up; see \"show mmes\"";
    if (!cell->ready)
        return "its S1 Setup waits for its worker; see \"show workers\"";
    if (cell->ues >= core->conf->admission.max_ues_per_cell)
        return "it has as many UEs as admission.max_ues_per_cell allows";
    if (cell->link->holds & HOLD_RATE)
        return "it is not being read, for it exceeds admission.max_messages_per_second";
    if (core->workers[cell->worker].shedding.cut > 0 || (cell->link->holds & HOLD_BACKLOG))
        return "its worker is behind, so new UEs are shed or wait; see \"show workers\"";
    if (cell->listings.count > 0)
        return "an overloaded MME throttles it; see \"show overload\"";
    return NULL;
}

static void connected_cell(struct reply *reply, const struct gwmgr *core, struct cell *cell)
{
    cell_fields(reply, cell);
    reply_array(reply, "tais");
    VEC_EACH (tai, cell->tais) {
        reply_object(reply, NULL);
        reply_text(reply, "plmn", plmn_text(tai->tai.plmn).text);
        reply_number(reply, "tac", tai->tai.tac);
        reply_bool(reply, "served", tai->position != UINT32_MAX);
        reply_close(reply);
    }
    reply_close(reply);
    reply_array(reply, "csgs");
    VEC_EACH (csg, cell->csgs)
        reply_number(reply, NULL, *csg);
    reply_close(reply);
    reply_array(reply, "throttled_for");
    VEC_EACH (listing, cell->listings)
        reply_text(reply, NULL, listing->mme->conf->name);
    reply_close(reply);
    reply_number(reply, "received", cell->link->received);
    reply_number(reply, "sent", cell->link->sent);
    reply_number(reply, "queued_bytes", view_queued(core, cell->link));
    reply_text(reply, "diagnosis", hindrance(core, cell));
}

void show_cell(struct request *request)
{
    struct cell_target target;
    if (!lookup_cell(request, &target))
        return;
    if (target.cell != NULL)
        connected_cell(&request->reply, request->core, target.cell);
    else
        absent_cell(request, &target);
    errors_reply(request, is_of_cell, &target, ERRORS_SHOWN);
}

static size_t blocked_row(struct request *request, uint64_t key)
{
    if (!view_is_blocked(request->core, key))
        return 0;
    reply_row(&request->reply);
    reply_text(&request->reply, "id", enb_id_text(enb_id_from_key(key)).text);
    reply_close(&request->reply);
    return 1;
}

void show_blocked(struct request *request)
{
    reply_list(&request->reply, "cells", "id", "No cell is blocked.");
    listing_add_blocked(request, listing_begin(request, blocked_row));
}
