#include "base/clock.h"
#include "gwmgr/control/control.h"
#include "gwmgr/control/lookup.h"
#include "gwmgr/control/view.h"
#include "gwmgr/core/actions.h"

#include <string.h>

#define MAX_TRACES 8
/* What may wait for a slow client. Beyond it messages are counted as missed: no peer waits. */
#define MAX_BACKLOG (4U << 20)

struct trace {
    struct list node; /* in `control->traces` */
    struct request *request;
    unsigned protocols;
    char *name;                                                      /* see trace_begin() */
    bool (*wants)(struct trace *trace, const struct gwmgr_tap *tap); /* NULL: all of S1 */
    struct cell_target cell;
    uint64_t setup_link; /* where that cell last asked for S1 Setup */
    struct aper_pdu pdu;
    uint32_t mmes[CONF_MAX_LOGICAL_ENBS];
    size_t mme_count;
    uint32_t ue;

    uint64_t max_count;
    uint64_t until_ms;
    uint64_t count;
    uint64_t missed;
};

static struct trace *next_trace(const struct control *control, const struct trace *after)
{
    struct list *node =
        list_next(&control->traces, after != NULL ? &after->node : &control->traces);
    return node != NULL ? LIST_OWNER(node, struct trace, node) : NULL;
}

/* Returns how many traces there are. */
static size_t survey(struct control *control)
{
    size_t count = 0;
    control->traced = 0;
    for (struct trace *trace = NULL; (trace = next_trace(control, trace)) != NULL; count++)
        control->traced |= trace->protocols;
    return count;
}

void trace_sync_tapping(struct control *control)
{
    const bool wanted = (control->traced & TRACE_S1) != 0;
    if (wanted == control->tapping || control->shell->core == NULL)
        return;
    control->tapping = wanted;
    gwmgr_set_tapping(control->shell->core, wanted);
}

bool trace_is_on(const struct shell *shell, enum trace_protocol protocol)
{
    return control_of(shell) != NULL && (control_of(shell)->traced & protocol) != 0;
}

/* `tap` is NULL for a PDU that is not the core's. */
static void emit(struct trace *trace, const struct traced_pdu *pdu, const struct gwmgr_tap *tap)
{
    struct reply *reply = &trace->request->reply;
    if (trace->count == trace->max_count)
        return;
    if (reply->lines.size > MAX_BACKLOG) {
        trace->missed++;
        return;
    }
    trace->count++;
    const struct shell *shell = trace->request->shell;
    const struct assoc_info *ends = pdu->assoc;
    const uint64_t time_us = tap != NULL ? tap->time_us : clock_monotonic_ns() / 1000;
    reply_row(reply);
    reply_number(reply, "unix_us", time_us + shell->core->unix_offset_ms * 1000);
    reply_bool(reply, "sent", pdu->sent);
    reply_text(reply, "peer_kind", pdu->peer_kind);
    reply_text(reply, "peer", pdu->peer != NULL ? pdu->peer : net_endpoint_text(&ends->peer).text);
    reply_text(reply, "relay", pdu->relay);
    reply_number_if(reply, "ue", tap != NULL && tap->has_ue, tap != NULL ? tap->ue : 0);
    reply_number(reply, "association", pdu->link & INT64_MAX);
    reply_text(reply, "local_address", net_address_text(&ends->local.addresses[0]).text);
    reply_number(reply, "local_port", ends->local.port);
    reply_text(reply, "peer_address", net_address_text(&ends->peer.addresses[0]).text);
    reply_number(reply, "peer_port", ends->peer.port);
    reply_number(reply, "ppid", pdu->ppid);
    reply_number(reply, "stream", pdu->stream);
    reply_number(reply, "missed", trace->missed);
    reply_hex(reply, "octets", pdu->pdu);
    reply_close(reply);
    request_wake(trace->request);
}

static bool is_named(const char *wanted, const char *name)
{
    return name != NULL && strcmp(wanted, name) == 0;
}

void trace_pdu(struct shell *shell, const struct traced_pdu *pdu)
{
    const struct control *control = control_of(shell);
    for (struct trace *trace = NULL; (trace = next_trace(control, trace)) != NULL;)
        if ((trace->protocols & pdu->protocol) != 0 &&
            (trace->name == NULL || is_named(trace->name, pdu->peer) ||
             is_named(trace->name, pdu->relay)))
            emit(trace, pdu, NULL);
}

static void emit_tap(struct trace *trace, const struct gwmgr_tap *tap)
{
    const struct link *link = tap->link;
    struct traced_pdu pdu = {
        .protocol = TRACE_S1,
        .sent = tap->sent,
        .peer_kind = link->mme != NULL ? "mme" : "cell",
        .assoc = shell_link_info(link),
        .link = link->id,
        .ppid = S1AP_PPID,
        .stream = tap->stream,
        .pdu = tap->pdu,
    };
    struct label id;
    if (link->mme != NULL) {
        pdu.peer = link->mme->conf->name;
    } else if (link->cell != NULL) {
        id = enb_id_text(enb_id_from_key(link->cell->key));
        pdu.peer = id.text;
    }
    emit(trace, &pdu, tap);
}

void trace_tap(struct control *control, const struct gwmgr_tap *tap)
{
    for (struct trace *trace = NULL; (trace = next_trace(control, trace)) != NULL;)
        if ((trace->protocols & TRACE_S1) != 0 &&
            (trace->wants == NULL || trace->wants(trace, tap)))
            emit_tap(trace, tap);
}

/* A cell that is refused never has an id in the core, so look into its request. */
static bool asks_for_setup(struct trace *trace, struct bytes octets)
{
    struct aper_header header;
    struct s1ap_enb_config config;
    return aper_read_header(octets, &header) && header.procedure == S1AP_S1_SETUP &&
           header.kind == APER_INITIATING && aper_index(&trace->pdu, octets) == APER_OK &&
           s1ap_read_enb_config(&trace->pdu, &config) && enb_id_key(config.id) == trace->cell.key;
}

static bool wants_cell(struct trace *trace, const struct gwmgr_tap *tap)
{
    const struct cell_target *target = &trace->cell;
    const struct link *link = tap->link;
    const struct cell *cell = link->cell != NULL ? link->cell : tap->cell;
    if (target->has_address)
        return link->mme == NULL
                   ? net_address_equal(&link->address, &target->address)
                   : cell != NULL && net_address_equal(&cell->link->address, &target->address);
    if (cell != NULL || link->mme != NULL)
        return cell != NULL && cell->key == target->key;
    if (!tap->sent && asks_for_setup(trace, tap->pdu))
        trace->setup_link = link->id;
    return link->id == trace->setup_link;
}

static bool wants_mme(struct trace *trace, const struct gwmgr_tap *tap)
{
    const struct mme *mme = tap->link->mme != NULL ? tap->link->mme : tap->mme;
    for (size_t i = 0; mme != NULL && i < trace->mme_count; i++)
        if (trace->mmes[i] == mme->key)
            return true;
    return false;
}

static bool wants_ue(struct trace *trace, const struct gwmgr_tap *tap)
{
    return tap->has_ue && tap->ue == trace->ue;
}

static enum request_step step(struct request *request, void *state)
{
    const struct trace *trace = state;
    if (!request->hung_up && trace->count < trace->max_count &&
        request->core->now_ms < trace->until_ms)
        return REQUEST_WAIT;
    reply_number(&request->reply, "count", trace->count);
    reply_number(&request->reply, "missed", trace->missed);
    return REQUEST_DONE;
}

static void cleanup(void *state)
{
    struct trace *trace = state;
    list_remove(&trace->node);
    survey(control_of(trace->request->shell));
    aper_pdu_free(&trace->pdu);
    free(trace->name);
}

/* NULL where there are too many. */
static struct trace *begin(struct request *request, unsigned protocols)
{
    struct control *control = control_of(request->shell);
    if (survey(control) >= MAX_TRACES) {
        request_fail(request, "%d traces are running, which is the most; end one", MAX_TRACES);
        return NULL;
    }
    struct trace *trace = request_continue(request, step, sizeof *trace, cleanup);
    const uint64_t seconds = command_number(&request->command, "SECONDS", 0);
    trace->request = request;
    trace->protocols = protocols;
    trace->max_count = command_number(&request->command, "COUNT", UINT64_MAX);
    trace->until_ms = seconds > 0 ? request->core->now_ms + seconds * 1000 : UINT64_MAX;
    list_append(&control->traces, &trace->node);
    survey(control);
    trace_sync_tapping(control);
    reply_list(&request->reply, "messages", NULL, NULL);
    return trace;
}

void trace_begin(struct request *request, enum trace_protocol protocol, const char *name)
{
    struct trace *trace = begin(request, protocol);
    if (trace != NULL && name != NULL)
        trace->name = memory_string(name);
}

void trace_all(struct request *request)
{
    begin(request, TRACE_S1 | TRACE_X2 | TRACE_IU);
}

void trace_cell(struct request *request)
{
    struct cell_target target;
    struct trace *trace = lookup_cell(request, &target) ? begin(request, TRACE_S1) : NULL;
    if (trace == NULL)
        return;
    trace->wants = wants_cell;
    trace->cell = target;
    trace->cell.cell = NULL;
}

void trace_mme(struct request *request)
{
    struct mme_set mmes;
    struct trace *trace = lookup_mmes(request, &mmes) ? begin(request, TRACE_S1) : NULL;
    if (trace == NULL)
        return;
    trace->wants = wants_mme;
    for (; trace->mme_count < mmes.count; trace->mme_count++)
        trace->mmes[trace->mme_count] = mmes.items[trace->mme_count]->key;
}

void trace_known_ue(struct request *request, uint32_t id)
{
    struct trace *trace = begin(request, TRACE_S1);
    if (trace == NULL)
        return;
    trace->wants = wants_ue;
    trace->ue = id;
}
