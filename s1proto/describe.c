/* A PDU as one line of a trace. NAS messages and keys belong to the subscriber, and never show. */
#include "base/text.h"
#include "s1proto/area.h"
#include "s1proto/ies.h"
#include "s1proto/management.h"
#include "s1proto/status.h"
#include "s1proto/ue.h"

#include <stdio.h>

#define MAX_LISTED 8

typedef void describer(const struct aper_pdu *pdu, struct buffer *text);

struct label s1ap_gummei_text(struct s1ap_gummei gummei)
{
    struct label label;
    snprintf(label.text, sizeof(label.text), "%.7s/%u/%u", plmn_text(gummei.plmn).text,
             gummei.group, gummei.code);
    return label;
}

/* Starts item `i` of a list. False at its end, or where the rest is only counted. */
static bool list_item(struct buffer *text, const char *key, size_t i, size_t count)
{
    if (i >= count)
        return false;
    if (i == 0)
        buffer_printf(text, " %s=", key);
    else if (i < MAX_LISTED)
        buffer_printf(text, ",");
    else
        buffer_printf(text, ",+%zu", count - i);
    return i < MAX_LISTED;
}

static void show_tais(struct buffer *text, const struct s1ap_tai *tais, size_t count)
{
    for (size_t i = 0; list_item(text, "tai", i, count); i++)
        buffer_printf(text, "%s/%u", plmn_text(tais[i].plmn).text, tais[i].tac);
}

static void show_cells(struct buffer *text, const char *key, const struct s1ap_ecgi *cells,
                       size_t count)
{
    for (size_t i = 0; list_item(text, key, i, count); i++)
        buffer_printf(text, "%s/0x%x", plmn_text(cells[i].plmn).text, cells[i].cell);
}

static void show_name(struct buffer *text, const struct s1ap_name *name)
{
    if (name->size == 0)
        return;
    buffer_printf(text, " name=\"");
    size_t start = 0;
    for (size_t i = 0; i < name->size; i++) {
        if (name->octets[i] != '"' && name->octets[i] != '\\')
            continue;
        text_append_printable(text, (struct bytes){name->octets + start, i - start});
        buffer_printf(text, "\\x%02x", name->octets[i]);
        start = i + 1;
    }
    text_append_printable(text, (struct bytes){name->octets + start, name->size - start});
    buffer_printf(text, "\"");
}

static void describe_ids(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_ue_ids ids;
    if (!s1ap_read_ue_ids(pdu, &ids)) {
        buffer_printf(text, " ids=unreadable");
        return;
    }
    if (ids.has_mme_id)
        buffer_printf(text, " mme-ue=%u", ids.mme_id);
    if (ids.has_enb_id)
        buffer_printf(text, " enb-ue=%u", ids.enb_id);
    if (s1ap_read_mme_id_2(pdu, &ids.mme_id))
        buffer_printf(text, " mme-ue-2=%u", ids.mme_id);
}

static void describe_route(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_new_ue ue;
    s1ap_read_new_ue(pdu, &ue);
    show_tais(text, &ue.tai, ue.has_tai ? 1 : 0);
    if (ue.has_gummei)
        buffer_printf(text, " gummei=%s", s1ap_gummei_text(ue.gummei).text);
    if (s1ap_read_gummei(pdu, S1AP_IE_SOURCE_MME_GUMMEI, &ue.gummei))
        buffer_printf(text, " source-gummei=%s", s1ap_gummei_text(ue.gummei).text);
    if (ue.has_s_tmsi)
        buffer_printf(text, " mme-code=%u", ue.s_tmsi.code);
    if (aper_find(pdu, S1AP_IE_RRC_ESTABLISHMENT_CAUSE) != NULL)
        buffer_printf(text, " rrc-cause=%s", s1ap_rrc_cause_name(ue.rrc_cause));
}

static void describe_trouble(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_failure failure;
    const bool readable = s1ap_read_failure(pdu, &failure);
    if (failure.cause != S1AP_CAUSE_ABSENT)
        buffer_printf(text, " cause=%s", s1ap_cause_text(failure.cause).text);
    if (!readable)
        return;
    if (failure.time_to_wait_ms > 0)
        buffer_printf(text, " wait=%us", failure.time_to_wait_ms / 1000);
    const struct s1ap_diagnostics *diagnostics = &failure.diagnostics;
    if (diagnostics->has_header)
        buffer_printf(text, " procedure=%u", diagnostics->header.procedure);
    for (size_t i = 0; i < diagnostics->ie_count; i++)
        buffer_printf(text, " %s-ie=%u", diagnostics->ies[i].missing ? "missing" : "unknown",
                      diagnostics->ies[i].id);
}

static void describe_target_enb(const struct aper_pdu *pdu, struct buffer *text)
{
    struct enb_id target;
    if (s1ap_read_target_enb(pdu, &target))
        buffer_printf(text, " target=%s", enb_id_text(target).text);
}

static void describe_target_cell(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_ecgi target;
    if (s1ap_read_target_cell(pdu, &target))
        show_cells(text, "target-cell", &target, 1);
}

static void describe_enb_config(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_enb_config config;
    if (!s1ap_read_enb_config(pdu, &config))
        return;
    if (pdu->header.procedure == S1AP_S1_SETUP)
        buffer_printf(text, " enb=%s", enb_id_text(config.id).text);
    show_name(text, &config.name);
    for (size_t i = 0; list_item(text, "tac", i, config.ta_count); i++)
        buffer_printf(text, "%u", config.tas[i].tac);
    for (size_t i = 0; list_item(text, "csg", i, config.csg_count); i++)
        buffer_printf(text, "%u", config.csgs[i]);
}

static void describe_mme_config(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_mme_config config;
    if (!s1ap_read_mme_config(pdu, &config))
        return;
    show_name(text, &config.name);
    const struct s1ap_served_rat *lte = &config.served.rats[0];
    for (size_t i = 0; list_item(text, "plmn", i, lte->plmn_count); i++)
        buffer_printf(text, "%s", plmn_text(lte->plmns[i]).text);
    for (size_t i = 0; list_item(text, "group", i, lte->group_count); i++)
        buffer_printf(text, "%u", lte->groups[i]);
    for (size_t i = 0; list_item(text, "code", i, lte->code_count); i++)
        buffer_printf(text, "%u", lte->codes[i]);
    if (config.has_capacity)
        buffer_printf(text, " capacity=%u", config.capacity);
}

static void describe_reset(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_reset reset;
    if (!s1ap_read_reset(pdu, &reset))
        return;
    if (reset.item_count == 0)
        buffer_printf(text, " ues=all");
    else
        buffer_printf(text, " ues=%zu", reset.item_count);
}

static void describe_overload(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_overload overload;
    if (!s1ap_read_overload(pdu, 0, &overload))
        return;
    if (pdu->header.procedure == S1AP_OVERLOAD_START)
        buffer_printf(text, " action=%s", s1ap_overload_action_name(overload.action));
    if (overload.percent > 0)
        buffer_printf(text, " percent=%u", overload.percent);
    for (size_t i = 0; list_item(text, "gummei", i, overload.gummei_count); i++)
        buffer_printf(text, "%s", s1ap_gummei_text(overload.gummeis[i]).text);
}

static void describe_paging(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_paging paging;
    if (s1ap_read_paging(pdu, &paging))
        show_tais(text, paging.tais, paging.tai_count);
}

static void describe_warning(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_warning warning = {0};
    if (s1ap_read_warning(pdu, &warning)) {
        buffer_printf(text, " message=%u serial=%u", warning.message_id, warning.serial_number);
        show_cells(text, "cell", warning.cells.items, warning.cells.count);
        show_tais(text, warning.tais.items, warning.tais.count);
    }
    s1ap_warning_free(&warning);
}

static void describe_transfer(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_transfer transfer;
    if (!s1ap_read_transfer(pdu, &transfer))
        return;
    if (transfer.has_source)
        buffer_printf(text, " source=%s", enb_id_text(transfer.source).text);
    if (transfer.has_target)
        buffer_printf(text, " target=%s", enb_id_text(transfer.target).text);
}

static void describe_status(const struct aper_pdu *pdu, struct buffer *text)
{
    struct s1ap_status status;
    if (!s1ap_read_status(pdu, &status)) {
        buffer_printf(text, " bearers=unreadable");
        return;
    }
    for (size_t i = 0; i < status.bearer_count; i++) {
        const struct s1ap_bearer_status *bearer = &status.bearers[i];
        buffer_printf(text, " [e-rab=%u", bearer->erab_id);
        if (bearer->has_uplink)
            buffer_printf(text, " ul-sn=%u ul-hfn=%u", bearer->uplink.sn, bearer->uplink.hfn);
        buffer_printf(text, " dl-sn=%u dl-hfn=%u%s]", bearer->downlink.sn, bearer->downlink.hfn,
                      bearer->has_receive_status ? " receive-status" : "");
    }
}

/* By procedure, then for its initiating message and its successful outcome. */
static describer *const details[S1AP_PROCEDURE_COUNT][2] = {
    [S1AP_HANDOVER_PREPARATION] = {describe_target_enb},
    [S1AP_HANDOVER_RESOURCE_ALLOCATION] = {describe_target_cell},
    [S1AP_PAGING] = {describe_paging},
    [S1AP_RESET] = {describe_reset, describe_reset},
    [S1AP_S1_SETUP] = {describe_enb_config, describe_mme_config},
    [S1AP_ENB_STATUS_TRANSFER] = {describe_status},
    [S1AP_MME_STATUS_TRANSFER] = {describe_status},
    [S1AP_ENB_CONFIGURATION_UPDATE] = {describe_enb_config},
    [S1AP_MME_CONFIGURATION_UPDATE] = {describe_mme_config},
    [S1AP_OVERLOAD_START] = {describe_overload},
    [S1AP_OVERLOAD_STOP] = {describe_overload},
    [S1AP_WRITE_REPLACE_WARNING] = {describe_warning, describe_warning},
    [S1AP_ENB_CONFIGURATION_TRANSFER] = {describe_transfer},
    [S1AP_MME_CONFIGURATION_TRANSFER] = {describe_transfer},
    [S1AP_KILL] = {describe_warning, describe_warning},
    [S1AP_ENB_EARLY_STATUS_TRANSFER] = {describe_status},
    [S1AP_MME_EARLY_STATUS_TRANSFER] = {describe_status},
};

void s1ap_describe(const struct aper_pdu *pdu, struct buffer *text)
{
    const struct aper_header header = pdu->header;
    const char *name = s1ap_message_name(header.procedure, header.kind);
    if (name == NULL) {
        buffer_printf(text, "Unknown procedure=%u kind=%u", header.procedure, header.kind);
        describe_ids(pdu, text);
        return;
    }
    buffer_printf(text, "%s", name);
    describe_ids(pdu, text);
    describe_route(pdu, text);
    describe_trouble(pdu, text);
    if (header.kind <= APER_SUCCESSFUL && details[header.procedure][header.kind] != NULL)
        details[header.procedure][header.kind](pdu, text);
}
