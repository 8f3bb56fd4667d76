/* Log lines, and the list of the latest refusals. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/procedures.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define HEADER_SIZE 3

#define FORMAT(text, format)                              \
    do {                                                  \
        va_list arguments;                                \
        va_start(arguments, format);                      \
        vsnprintf(text, sizeof(text), format, arguments); \
        va_end(arguments);                                \
    } while (0)

static void write_line(struct gwmgr *core, struct log_entry entry, struct log_limit *limit)
{
    if (log_limit_admits(limit, core->now_ms, &entry.suppressed))
        core->io.log(core->io.context, &entry);
}

void log_core(struct gwmgr *core, enum log_level level, const char *format, ...)
{
    char text[768];
    FORMAT(text, format);
    core->io.log(core->io.context, &(struct log_entry){.level = level, .message = text});
}

void log_mme(struct gwmgr *core, const struct mme *mme, enum log_level level, const char *format,
             ...)
{
    char text[768];
    FORMAT(text, format);
    char line[sizeof text + 128];
    snprintf(line, sizeof line, "%s (logical eNB \"%s\")", text, mme->enb->conf->name);
    write_line(core, (struct log_entry){level, NULL, "mme", mme->conf->name, line, 0},
               &core->mmes.items[mme->slot]->log_limit);
}

void log_cell(struct gwmgr *core, const struct cell *cell, enum log_level level, const char *format,
              ...)
{
    char text[512];
    FORMAT(text, format);
    const struct label name = enb_id_text(enb_id_from_key(cell->key));
    write_line(core, (struct log_entry){level, NULL, "cell", name.text, text, 0},
               &core->cell_log_limit);
}

static struct label address_of(const struct link *link)
{
    const struct net_endpoint peer = {{link->address}, 1, link->port, 0};
    return net_endpoint_text(&peer);
}

static struct label name_of(const struct link *link)
{
    struct label name = {{0}};
    if (link->mme != NULL)
        snprintf(name.text, sizeof name.text, "%s", link->mme->conf->name);
    else
        name =
            link->cell != NULL ? enb_id_text(enb_id_from_key(link->cell->key)) : address_of(link);
    return name;
}

/* Refusals by policy come by the thousand, and would flush the rare faults out of the list. */
static bool is_routine(enum drop reason)
{
    return reason == DROP_MME_OVERLOAD || reason == DROP_MME_RATE || reason == DROP_SHED;
}

static bool is_anonymous(uint16_t ie)
{
    static const uint16_t ies[] = {S1AP_IE_MME_UE_ID,
                                   S1AP_IE_ENB_UE_ID,
                                   S1AP_IE_SOURCE_MME_UE_ID,
                                   S1AP_IE_UE_IDS,
                                   S1AP_IE_CAUSE,
                                   S1AP_IE_CRITICALITY_DIAGNOSTICS,
                                   S1AP_IE_TAI,
                                   S1AP_IE_TAI_LIST,
                                   S1AP_IE_EUTRAN_CGI,
                                   S1AP_IE_TARGET_ID,
                                   S1AP_IE_GUMMEI,
                                   S1AP_IE_SOURCE_MME_GUMMEI,
                                   S1AP_IE_CSG_ID,
                                   S1AP_IE_CELL_ACCESS_MODE,
                                   S1AP_IE_RRC_ESTABLISHMENT_CAUSE};
    for (size_t i = 0; i < COUNT_OF(ies); i++)
        if (ies[i] == ie)
            return true;
    return false;
}

/* NAS messages, identities and keys are for traces alone. Only a broken PDU cannot be told apart.
 */
static void keep_octets(struct error_entry *entry, struct bytes octets)
{
    const size_t kept = MIN_OF(octets.size, sizeof entry->octets);
    if (kept == 0)
        return;
    memcpy(entry->octets, octets.data, kept);
    struct aper_pdu *pdu = memory_new(1, sizeof *pdu);
    const bool indexed = aper_index(pdu, octets) == APER_OK;
    const bool of_a_ue = procedure_of(pdu->header.procedure)->treatment != TERMINATED ||
                         pdu->header.procedure == S1AP_REROUTE_NAS_REQUEST;
    for (size_t i = 0; indexed && of_a_ue && i < pdu->ie_count; i++) {
        const struct bytes value = pdu->ies[i].value;
        const size_t at = (uintptr_t)value.data - (uintptr_t)octets.data;
        /* A value that was joined from fragments has no place here, so all but the header goes. */
        if (at > octets.size)
            memset(entry->octets + HEADER_SIZE, 0, kept - HEADER_SIZE);
        else if (at < kept && !is_anonymous(pdu->ies[i].id))
            memset(entry->octets + at, 0, MIN_OF(value.size, kept - at));
    }
    aper_pdu_free(pdu);
    free(pdu);
}

static void note(struct gwmgr *core, const struct link *link, const struct label *name,
                 enum drop reason, const char *text)
{
    core->counters.drops[reason]++;
    struct log_entry line = {.level = LOG_LEVEL_WARN, .message = text};
    const bool logged = log_limit_admits(&core->log_limits[reason], core->now_ms, &line.suppressed);
    if (!logged && is_routine(reason))
        return;

    struct error_entry *entry = &core->errors.entries[core->errors.count++ % ERRORS_KEPT];
    *entry = (struct error_entry){
        .unix_ms = gwmgr_unix_ms(core), .reason = reason, .pdu_size = core->octets.size};
    snprintf(entry->text, sizeof entry->text, "%s", text);
    keep_octets(entry, core->octets);
    if (link != NULL) {
        entry->peer_kind = link->mme != NULL ? "mme" : "cell";
        entry->peer = name != NULL ? *name : name_of(link);
        entry->address = address_of(link);
    }
    line.peer_kind = entry->peer_kind;
    line.peer = entry->peer.text;
    if (logged)
        core->io.log(core->io.context, &line);
}

void report(struct gwmgr *core, const struct link *link, enum drop reason, const char *format, ...)
{
    char text[512];
    FORMAT(text, format);
    note(core, link, NULL, reason, text);
}

void report_cell(struct gwmgr *core, const struct link *link, struct enb_id id, enum drop reason,
                 const char *text)
{
    const struct label name = enb_id_text(id);
    note(core, link, &name, reason, text);
}
