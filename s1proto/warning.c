/* The public warning procedures (TS 36.413 clause 8.12). */
#include "s1proto/area.h"
#include "s1proto/builder.h"
#include "s1proto/ies.h"

#define MAX_LIST UINT16_MAX
#define EMERGENCY_AREA_BITS 24

/* What one response may add, so that one eNB cannot crowd the others out of a report. */
#define MAX_CELLS_PER_RESPONSE 256

/* The lists of requests and of responses have the same three forms. */
enum form {
    BY_CELL,
    BY_TAI,
    BY_EMERGENCY_AREA,
    FORM_COUNT
};

struct entry {
    uint64_t area; /* PLMN and TAC, an emergency area, or 0 */
    struct s1ap_ecgi cell;
    uint16_t broadcasts; /* of a KILL RESPONSE */
};

struct s1ap_warning_report {
    enum s1ap_procedure procedure;
    size_t max_cells;
    enum form form; /* once there are entries */
    VEC(struct entry) entries;
};

/* A form of a later release is ignored, as its criticality says: the cells are its judges. */
static void get_warning_area(struct aper_reader *reader, struct s1ap_warning *warning)
{
    static const enum s1ap_area_kind kinds[FORM_COUNT] = {S1AP_AREA_CELLS, S1AP_AREA_TAIS,
                                                          S1AP_AREA_EMERGENCY_AREAS};
    const uint32_t form = aper_get_index(reader, FORM_COUNT);
    if (form >= FORM_COUNT)
        return;
    warning->area = kinds[form];
    for (uint32_t left = aper_get_number(reader, 1, MAX_LIST); left > 0 && !reader->failed;
         left--) {
        if (form == BY_CELL)
            VEC_PUSH(warning->cells, s1ap_get_ecgi(reader));
        else if (form == BY_TAI)
            VEC_PUSH(warning->tais, s1ap_get_tai(reader));
        else
            aper_get_fixed(reader, EMERGENCY_AREA_BITS);
    }
}

bool s1ap_read_warning(const struct aper_pdu *pdu, struct s1ap_warning *warning)
{
    struct aper_reader message_id = aper_read_ie(pdu, S1AP_IE_MESSAGE_IDENTIFIER);
    struct aper_reader serial_number = aper_read_ie(pdu, S1AP_IE_SERIAL_NUMBER);
    warning->message_id = (uint16_t)aper_get_fixed(&message_id, 16);
    warning->serial_number = (uint16_t)aper_get_fixed(&serial_number, 16);
    warning->area = S1AP_AREA_EVERYWHERE;
    warning->cells.count = 0;
    warning->tais.count = 0;
    struct aper_reader area;
    if (s1ap_open_optional(pdu, S1AP_IE_WARNING_AREA_LIST, &area))
        get_warning_area(&area, warning);
    return !message_id.failed && !serial_number.failed && !area.failed;
}

void s1ap_rewrite_warning_cells(const struct aper_pdu *pdu, const struct s1ap_ecgi *cells,
                                size_t count, struct buffer *out)
{
    struct aper_builder builder = aper_begin_edit(pdu, out);
    for (size_t i = 0; i < pdu->ie_count; i++) {
        const struct aper_ie *ie = &pdu->ies[i];
        if (ie->id != S1AP_IE_WARNING_AREA_LIST) {
            aper_copy_ie(&builder, ie);
            continue;
        }
        struct aper_writer *writer = aper_add_ie(&builder, ie->id, ie->criticality);
        aper_put_index(writer, BY_CELL, FORM_COUNT);
        aper_put_number(writer, (uint32_t)count, 1, MAX_LIST);
        for (size_t j = 0; j < count; j++)
            s1ap_put_ecgi(writer, cells[j]);
    }
    aper_finish(&builder);
}

void s1ap_warning_free(struct s1ap_warning *warning)
{
    VEC_FREE(warning->cells);
    VEC_FREE(warning->tais);
}

struct s1ap_warning_report *s1ap_warning_report_new(enum s1ap_procedure procedure, size_t max_cells)
{
    struct s1ap_warning_report *report = memory_new(1, sizeof(*report));
    report->procedure = procedure;
    report->max_cells = MIN_OF(max_cells, MAX_LIST);
    return report;
}

void s1ap_warning_report_free(struct s1ap_warning_report *report)
{
    if (report != NULL)
        VEC_FREE(report->entries);
    free(report);
}

static uint16_t list_ie(const struct s1ap_warning_report *report)
{
    return report->procedure == S1AP_KILL ? S1AP_IE_BROADCAST_CANCELLED_AREAS
                                          : S1AP_IE_BROADCAST_COMPLETED_AREAS;
}

/* An eNB's id is the leftmost bits of the identity of each of its cells. */
static bool belongs_to(struct s1ap_ecgi cell, struct enb_id enb)
{
    return cell.plmn == enb.plmn &&
           cell.cell >> (S1AP_CELL_BITS - enb_kind_bits(enb.kind)) == enb.value;
}

/* One response on its way into a report. */
struct intake {
    struct aper_reader reader;
    struct s1ap_warning_report *report;
    struct enb_id from;
    size_t limit;
};

static void get_cells(struct intake *intake, uint64_t area)
{
    struct aper_reader *reader = &intake->reader;
    struct s1ap_warning_report *report = intake->report;
    for (uint32_t left = aper_get_number(reader, 1, MAX_LIST); left > 0 && !reader->failed;
         left--) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        struct entry entry = {.area = area, .cell = s1ap_get_ecgi(reader)};
        if (report->procedure == S1AP_KILL)
            entry.broadcasts = (uint16_t)aper_get_number(reader, 0, UINT16_MAX);
        aper_end_sequence(reader, item);
        if (!belongs_to(entry.cell, intake->from))
            continue;
        if (report->entries.count < intake->limit)
            VEC_PUSH(report->entries, entry);
        else
            reader->failed = true;
    }
}

static void get_areas(struct intake *intake, enum form form)
{
    struct aper_reader *reader = &intake->reader;
    for (uint32_t left = aper_get_number(reader, 1, MAX_LIST); left > 0 && !reader->failed;
         left--) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        if (form == BY_TAI) {
            const struct s1ap_tai tai = s1ap_get_tai(reader);
            get_cells(intake, (uint64_t)tai.plmn << 16 | tai.tac);
        } else {
            get_cells(intake, aper_get_fixed(reader, EMERGENCY_AREA_BITS));
        }
        aper_end_sequence(reader, item);
    }
}

bool s1ap_warning_report_add(struct s1ap_warning_report *report, const struct aper_pdu *response,
                             struct enb_id from)
{
    const size_t before = report->entries.count;
    struct intake intake = {.report = report,
                            .from = from,
                            .limit = MIN_OF(report->max_cells, before + MAX_CELLS_PER_RESPONSE)};
    if (!s1ap_open_optional(response, list_ie(report), &intake.reader))
        return true;
    const uint32_t form = aper_get_index(&intake.reader, FORM_COUNT);
    if (form >= FORM_COUNT || (before > 0 && form != report->form))
        return false;
    report->form = (enum form)form;
    if (form == BY_CELL)
        get_cells(&intake, 0);
    else
        get_areas(&intake, report->form);
    if (intake.reader.failed)
        report->entries.count = before;
    return !intake.reader.failed;
}

static int compare(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int compare_places(const struct entry *a, const struct entry *b)
{
    return a->area != b->area ? compare(a->area, b->area)
                              : compare((uint64_t)a->cell.plmn << 32 | a->cell.cell,
                                        (uint64_t)b->cell.plmn << 32 | b->cell.cell);
}

/* A total order, so that the response depends neither on qsort nor on who answered first. */
static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    const int order = compare_places(a, b);
    return order != 0 ? order : compare(b->broadcasts, a->broadcasts);
}

/* Sorts by area, keeps each cell once in each, and returns how many entries are left. */
static size_t merge(struct entry *entries, size_t count)
{
    qsort(entries, count, sizeof(*entries), compare_entries);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++) {
        if (compare_places(&entries[kept - 1], &entries[i]) != 0)
            entries[kept++] = entries[i];
    }
    return kept;
}

static void put_cells(struct aper_writer *writer, const struct s1ap_warning_report *report,
                      const struct entry *entries, size_t count)
{
    aper_put_number(writer, (uint32_t)count, 1, MAX_LIST);
    for (size_t i = 0; i < count; i++) {
        aper_put_sequence(writer, 0, 0);
        s1ap_put_ecgi(writer, entries[i].cell);
        if (report->procedure == S1AP_KILL)
            aper_put_number(writer, entries[i].broadcasts, 0, UINT16_MAX);
    }
}

static void put_areas(struct aper_writer *writer, const struct s1ap_warning_report *report,
                      const struct entry *entries, size_t count)
{
    uint32_t area_count = 1;
    for (size_t i = 1; i < count; i++)
        area_count += entries[i].area != entries[i - 1].area;
    aper_put_number(writer, area_count, 1, MAX_LIST);
    for (size_t first = 0, end = 0; first < count; first = end) {
        const uint64_t area = entries[first].area;
        while (end < count && entries[end].area == area)
            end++;
        aper_put_sequence(writer, 0, 0);
        if (report->form == BY_TAI)
            s1ap_put_tai(writer, (struct s1ap_tai){(uint32_t)(area >> 16), (uint16_t)area});
        else
            aper_put_fixed(writer, (uint32_t)area, EMERGENCY_AREA_BITS);
        put_cells(writer, report, entries + first, end - first);
    }
}

static void put_report(struct aper_writer *writer, const struct s1ap_warning_report *report)
{
    struct entry *entries =
        memory_copy(report->entries.items, report->entries.count * sizeof(*entries));
    const size_t count = merge(entries, report->entries.count);
    aper_put_index(writer, report->form, FORM_COUNT);
    if (report->form == BY_CELL)
        put_cells(writer, report, entries, count);
    else
        put_areas(writer, report, entries, count);
    free(entries);
}

void s1ap_build_warning_response(const struct s1ap_warning_report *report, uint16_t message_id,
                                 uint16_t serial_number, struct buffer *out)
{
    struct s1ap_builder builder = s1ap_begin(report->procedure, APER_SUCCESSFUL, out);
    aper_put_fixed(s1ap_add_ie(&builder, S1AP_IE_MESSAGE_IDENTIFIER), message_id, 16);
    aper_put_fixed(s1ap_add_ie(&builder, S1AP_IE_SERIAL_NUMBER), serial_number, 16);
    if (report->entries.count > 0)
        put_report(s1ap_add_ie(&builder, list_ie(report)), report);
    s1ap_finish(&builder);
}

void s1ap_rewrite_pws_indication(const struct aper_pdu *pdu, struct enb_id id, struct buffer *out)
{
    struct aper_builder builder = aper_begin_edit(pdu, out);
    for (const struct aper_ie *ie = pdu->ies; ie < pdu->ies + pdu->ie_count; ie++) {
        if (ie->id == S1AP_IE_GLOBAL_ENB_ID)
            aper_put_enb_id(aper_add_ie(&builder, ie->id, ie->criticality), id);
        else
            aper_copy_ie(&builder, ie);
    }
    aper_finish(&builder);
}
