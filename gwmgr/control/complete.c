/* The values that the CLI offers for Tab and "?". */
#include "gwmgr/control/control.h"
#include "gwmgr/control/listing.h"
#include "gwmgr/control/view.h"

#include <stdio.h>
#include <string.h>

bool request_offer(struct request *request, struct bytes value)
{
    const char *typed = command_text(&request->command, "TEXT");
    struct buffer shown = {0};
    text_append_printable(&shown, value);
    if (shown.size > 0 && strncmp(buffer_text(&shown), typed, strlen(typed)) == 0 &&
        request->offered++ < COMMAND_MAX_OFFERS) {
        reply_row(&request->reply);
        reply_text(&request->reply, "value", buffer_text(&shown));
        reply_close(&request->reply);
    }
    buffer_free(&shown);
    return request->offered < COMMAND_MAX_OFFERS;
}

void complete_argument(struct request *request)
{
    request_handler *completer = tables_completer(command_text(&request->command, "ARGUMENT"));
    reply_list(&request->reply, "values", "value", NULL);
    if (completer != NULL)
        completer(request);
}

static size_t offer_cell(struct request *request, uint64_t key)
{
    const struct cell *cell = gwmgr_find_cell(request->core, key);
    bool more = request_offer(request, text_bytes(enb_id_text(enb_id_from_key(key)).text));
    if (cell != NULL)
        more = request_offer(request, buffer_bytes(&cell->name));
    return more ? 0 : LISTING_STOP;
}

void complete_cell(struct request *request)
{
    listing_add_blocked(request, listing_of_cells(request, offer_cell));
}

void complete_mme(struct request *request)
{
    VEC_EACH (mme, request->core->mmes)
        request_offer(request, text_bytes((*mme)->conf->name));
    /* The long form only for those who have begun it: it would double the list. */
    if (request->offered == 0) {
        VEC_EACH (mme, request->core->mmes)
            request_offer(request, text_bytes(view_mme_path(*mme).text));
    }
}

void complete_logical_enb(struct request *request)
{
    VEC_EACH (enb, request->core->enbs)
        request_offer(request, text_bytes((*enb)->conf->name));
}

void complete_worker(struct request *request)
{
    for (uint32_t i = 0; i < request->shell->conf->workers; i++) {
        char number[16];
        snprintf(number, sizeof number, "%u", i);
        request_offer(request, text_bytes(number));
    }
}
