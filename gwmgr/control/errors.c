#include "gwmgr/control/errors.h"

#include "gwmgr/control/control.h"
#include "gwmgr/control/lookup.h"

static const struct error_entry *latest_refusal(const struct request *request, error_filter *filter,
                                                const void *user)
{
    const struct error_entry *latest = NULL;
    VEC_EACH (refusal, control_of(request->shell)->refusals.all)
        if ((latest == NULL || refusal->entry.unix_ms > latest->unix_ms) &&
            filter(&refusal->entry, user))
            latest = &refusal->entry;
    return latest;
}

/* Newest first. Where the ring has none that passes, a refusal that has left it may. */
static size_t collect(const struct request *request, error_filter *filter, const void *user,
                      const struct error_entry **found, size_t wanted)
{
    const struct errors *errors = &request->core->errors;
    size_t count = 0;
    for (uint64_t age = 1; age <= MIN_OF(errors->count, ERRORS_KEPT) && count < wanted; age++) {
        const struct error_entry *entry = &errors->entries[(errors->count - age) % ERRORS_KEPT];
        if (filter(entry, user))
            found[count++] = entry;
    }
    if (count > 0)
        return count;
    found[0] = latest_refusal(request, filter, user);
    return found[0] != NULL;
}

const struct error_entry *errors_latest(const struct request *request, error_filter *filter,
                                        const void *user)
{
    const struct error_entry *entry = NULL;
    collect(request, filter, user, &entry, 1);
    return entry;
}

static void error_row(struct reply *reply, const struct error_entry *entry)
{
    reply_row(reply);
    reply_time(reply, "time", entry->unix_ms);
    reply_text(reply, "reason", drop_name(entry->reason).name);
    reply_text(reply, "peer_kind", entry->peer_kind);
    reply_text(reply, "peer", entry->peer_kind != NULL ? entry->peer.text : NULL);
    reply_text(reply, "address", entry->address.text[0] != '\0' ? entry->address.text : NULL);
    reply_text(reply, "text", entry->text);
    reply_number(reply, "pdu_bytes", entry->pdu_size);
    reply_hex(reply, "octets",
              (struct bytes){entry->octets, MIN_OF(entry->pdu_size, ERROR_OCTETS_KEPT)});
    reply_close(reply);
}

void errors_reply(struct request *request, error_filter *filter, const void *user, size_t count)
{
    const struct error_entry *found[ERRORS_KEPT];
    reply_list(&request->reply, "errors", "time reason peer address +text +octets",
               "No recent errors.");
    for (size_t left = collect(request, filter, user, found, count); left > 0;)
        error_row(&request->reply, found[--left]);
}

static bool mentions(const struct error_entry *entry, const void *text)
{
    return text == NULL || lookup_contains(text_bytes(entry->peer.text), text) ||
           lookup_contains(text_bytes(entry->address.text), text);
}

void show_errors(struct request *request)
{
    errors_reply(request, mentions, command_text(&request->command, "TEXT"),
                 command_number(&request->command, "COUNT", ERRORS_KEPT));
}
