/*
 * Public warnings (TS 36.413 clause 8.12). They go straight from the manager, ahead of what is
 * queued, so that neither a busy worker nor an overload can hold one up.
 */
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"

#include <string.h>

#define MAX_WARNINGS 64

/* The longest list that a response can have. */
#define MAX_REPORTED_CELLS 65535

static void discard(struct gwmgr *core, size_t index)
{
    struct warning *warning = &core->warnings.items[index];
    hashmap_free(&warning->awaited);
    s1ap_warning_report_free(warning->report);
    core->warnings.count--;
    memmove(warning, warning + 1, (core->warnings.count - index) * sizeof *warning);
}

static void answer(struct gwmgr *core, size_t index)
{
    const struct warning *warning = &core->warnings.items[index];
    struct link *link = link_find(core, warning->link);
    if (link != NULL) {
        if (warning->awaited.count > 0)
            report(core, link, DROP_NO_ANSWER, "%zu cells did not answer warning %u in time",
                   warning->awaited.count, warning->message_id);
        s1ap_build_warning_response(warning->report, warning->message_id, warning->serial_number,
                                    pdu_begin(core));
        link_send(core, link, buffer_bytes(&core->out), true);
    }
    discard(core, index);
}

void warnings_finish(struct gwmgr *core, uint64_t due_ms)
{
    for (size_t i = 0; i < core->warnings.count;) {
        const struct warning *warning = &core->warnings.items[i];
        if (warning->awaited.count == 0 || warning->deadline_ms <= due_ms)
            answer(core, i);
        else
            i++;
    }
}

void warnings_free(struct gwmgr *core)
{
    while (core->warnings.count > 0)
        discard(core, 0);
    VEC_FREE(core->warnings);
    s1ap_warning_free(&core->warning);
}

void warnings_forget_cell(struct gwmgr *core, const struct cell *cell)
{
    VEC_EACH (warning, core->warnings)
        hashmap_remove(&warning->awaited, cell->link->id, 0);
}

static void warn(struct gwmgr *core, struct warning *warning, struct cell *cell, struct bytes pdu)
{
    hashmap_add(&warning->awaited, cell->link->id, 0);
    link_send(core, cell->link, pdu, true);
}

static void warn_unchanged(struct gwmgr *core, struct cell *cell, void *warning)
{
    warn(core, warning, cell, core->octets);
}

static int compare_ecgis(const void *a, const void *b)
{
    const struct s1ap_ecgi *left = a;
    const struct s1ap_ecgi *right = b;
    if (left->plmn != right->plmn)
        return left->plmn < right->plmn ? -1 : 1;
    return (left->cell > right->cell) - (left->cell < right->cell);
}

/* Each gets its own part of the list: the whole, sent to all, would grow with the square. */
static void warn_listed_cells(struct gwmgr *core, const struct logical_enb *enb,
                              struct warning *warning)
{
    struct s1ap_ecgi *ecgis = core->warning.cells.items;
    const size_t count = core->warning.cells.count;
    qsort(ecgis, count, sizeof *ecgis, compare_ecgis);
    for (size_t first = 0, end = 0; first < count; first = end) {
        struct cell *cell = cell_of_ecgi(core, enb, ecgis[first]);
        for (end = first + 1; end < count && cell_of_ecgi(core, enb, ecgis[end]) == cell;)
            end++;
        if (cell != NULL) {
            s1ap_rewrite_warning_cells(&core->pdu, ecgis + first, end - first, pdu_begin(core));
            warn(core, warning, cell, buffer_bytes(&core->out));
        }
    }
}

/* Only a cell knows its emergency areas, so such a list goes to all. */
void on_warning(struct gwmgr *core, struct link *link)
{
    const struct logical_enb *enb = link->mme->enb;
    const struct s1ap_warning *request = &core->warning;
    if (!s1ap_read_warning(&core->pdu, &core->warning)) {
        refuse_undecodable(core, link);
        return;
    }
    if (core->warnings.count == MAX_WARNINGS)
        answer(core, 0);
    const enum s1ap_procedure procedure = core->pdu.header.procedure;
    struct warning warning = {.link = link->id,
                              .procedure = procedure,
                              .message_id = request->message_id,
                              .serial_number = request->serial_number,
                              .deadline_ms = core->now_ms + core->conf->timers.warning_ms,
                              .report = s1ap_warning_report_new(procedure, MAX_REPORTED_CELLS)};
    if (request->area == S1AP_AREA_CELLS)
        warn_listed_cells(core, enb, &warning);
    else if (request->area == S1AP_AREA_TAIS)
        area_each_cell(core, enb, request->tais.items, request->tais.count, warn_unchanged,
                       &warning);
    else
        VEC_EACH (cell, enb->cells)
            warn_unchanged(core, *cell, &warning);
    log_mme(core, link->mme, LOG_LEVEL_INFO, "%s warning %u, serial number %u, at %zu cells",
            procedure == S1AP_KILL ? "cancels" : "broadcasts", warning.message_id,
            warning.serial_number, warning.awaited.count);
    VEC_PUSH(core->warnings, warning);
}

/* Each MME of a pool may send the same warning. A cell answers them in turn. */
void on_warning_answer(struct gwmgr *core, struct link *link)
{
    const struct s1ap_warning *response = &core->warning;
    if (!s1ap_read_warning(&core->pdu, &core->warning)) {
        refuse_undecodable(core, link);
        return;
    }
    VEC_EACH (warning, core->warnings) {
        if (warning->procedure != core->pdu.header.procedure ||
            warning->message_id != response->message_id ||
            warning->serial_number != response->serial_number ||
            hashmap_get(&warning->awaited, link->id) == HASHMAP_NONE)
            continue;
        hashmap_remove(&warning->awaited, link->id, 0);
        if (!s1ap_warning_report_add(warning->report, &core->pdu, enb_id_from_key(link->cell->key)))
            report(core, link, DROP_BAD_IES, "its list of areas for warning %u cannot be merged",
                   warning->message_id);
        return;
    }
    report(core, link, DROP_OUT_OF_STATE, "its answer to warning %u is late or unasked",
           response->message_id);
}
