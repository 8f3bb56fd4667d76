/* Public warnings: WRITE-REPLACE WARNING and KILL (TS 36.413 clause 8.12). */
#include "tools/sim/messages.h"

#define MAX_AREAS 65535

/* The order of the choices in the lists of requests and responses alike. */
enum form {
    BY_CELL,
    BY_TAI,
    BY_EMERGENCY_AREA,
    FORM_COUNT,
};

static void add_areas(const struct sim *sim, struct aper_builder *message,
                      const struct sim_warning *warning, size_t count)
{
    struct aper_writer *writer = aper_add_ie(message, S1AP_IE_WARNING_AREA_LIST, APER_IGNORE);
    const enum form form = warning->cell_count > 0  ? BY_CELL
                           : warning->tai_count > 0 ? BY_TAI
                                                    : BY_EMERGENCY_AREA;
    aper_put_index(writer, form, FORM_COUNT);
    aper_put_number(writer, (uint32_t)count, 1, MAX_AREAS);
    for (size_t i = 0; i < warning->cell_count; i++)
        s1ap_put_ecgi(writer, cell_ecgi(sim->cells.items[warning->cells[i]]));
    for (size_t i = 0; i < warning->tai_count; i++)
        s1ap_put_tai(writer, warning->tais[i]);
    for (size_t i = 0; i < warning->emergency_area_count; i++)
        aper_put_fixed(writer, warning->emergency_areas[i], 24);
}

static struct aper_builder begin(struct sim *sim, bool kill, enum aper_kind kind,
                                 uint16_t message_id, uint16_t serial_number)
{
    struct aper_builder message =
        message_begin(sim, kill ? S1AP_KILL : S1AP_WRITE_REPLACE_WARNING, kind);
    aper_add_value(&message, S1AP_IE_MESSAGE_IDENTIFIER, APER_REJECT, OCTETS(BE16(message_id)));
    aper_add_value(&message, S1AP_IE_SERIAL_NUMBER, APER_REJECT, OCTETS(BE16(serial_number)));
    return message;
}

bool sim_mme_warn(struct sim *sim, uint32_t mme, const struct sim_warning *warning)
{
    const size_t count = warning->cell_count + warning->tai_count + warning->emergency_area_count;
    if (count > MAX_AREAS || (count != warning->cell_count && count != warning->tai_count &&
                              count != warning->emergency_area_count))
        return false;
    struct aper_builder message =
        begin(sim, warning->kill, APER_INITIATING, warning->message_id, warning->serial_number);
    if (count > 0)
        add_areas(sim, &message, warning, count);
    if (!warning->kill) {
        aper_add_value(&message, IE_REPETITION_PERIOD, APER_REJECT, OCTETS(BE16(10)));
        aper_add_value(&message, IE_BROADCASTS_REQUESTED, APER_REJECT, OCTETS(BE16(1)));
    }
    aper_finish(&message);
    return mme_broadcast(sim, sim->mmes.items[mme], true);
}

static bool covers(const struct s1ap_warning *warning, const struct cell *cell)
{
    const struct s1ap_ecgi ecgi = cell_ecgi(cell);
    const struct s1ap_tai own = cell->view.config.tai;
    if (warning->area == S1AP_AREA_CELLS) {
        VEC_EACH (listed, warning->cells)
            if (listed->plmn == ecgi.plmn && listed->cell == ecgi.cell)
                return true;
    } else if (warning->area == S1AP_AREA_TAIS) {
        VEC_EACH (tai, warning->tais)
            if (tai->plmn == own.plmn && tai->tac == own.tac)
                return true;
    }
    return warning->area == S1AP_AREA_EVERYWHERE || warning->area == S1AP_AREA_EMERGENCY_AREAS;
}

static uint32_t first_emergency_area(const struct aper_pdu *request)
{
    struct aper_reader reader = aper_read_ie(request, S1AP_IE_WARNING_AREA_LIST);
    aper_get_index(&reader, FORM_COUNT);
    aper_get_number(&reader, 1, MAX_AREAS);
    return aper_get_fixed(&reader, 24);
}

/* Reports the one cell, in the form of the request's list. */
static void add_report(struct sim *sim, struct aper_builder *message, const struct cell *cell,
                       bool kill)
{
    static const enum form forms[] = {
        [S1AP_AREA_TAIS] = BY_TAI, [S1AP_AREA_EMERGENCY_AREAS] = BY_EMERGENCY_AREA};
    const enum form form = forms[sim->warning.area];
    struct aper_writer *writer = aper_add_ie(
        message, kill ? S1AP_IE_BROADCAST_CANCELLED_AREAS : S1AP_IE_BROADCAST_COMPLETED_AREAS,
        APER_IGNORE);
    aper_put_index(writer, form, FORM_COUNT);
    if (form != BY_CELL) {
        aper_put_number(writer, 1, 1, MAX_AREAS);
        aper_put_sequence(writer, 0, 0);
        if (form == BY_TAI)
            s1ap_put_tai(writer, cell->view.config.tai);
        else
            aper_put_fixed(writer, first_emergency_area(&sim->in), 24);
    }
    aper_put_number(writer, 1, 1, MAX_AREAS);
    aper_put_sequence(writer, 0, 0);
    s1ap_put_ecgi(writer, cell_ecgi(cell));
    if (kill)
        aper_put_number(writer, 1, 0, UINT16_MAX);
}

void cell_on_warning(struct sim *sim, struct peer *peer)
{
    struct cell *cell = peer->cell;
    const bool kill = sim->in.header.procedure == S1AP_KILL;
    if (!s1ap_read_warning(&sim->in, &sim->warning)) {
        sim_fault(sim, peer, SIM_MALFORMED, "an unreadable warning");
        return;
    }
    cell->view.kills += kill;
    cell->view.warnings += !kill;
    const bool covered = covers(&sim->warning, cell);
    if (!covered && !sim->options.no_gateway)
        sim_fault(sim, peer, SIM_UNEXPECTED, "a warning for another area");
    if (peer_has(peer, SIM_IGNORE_WARNINGS))
        return;
    struct aper_builder message =
        begin(sim, kill, APER_SUCCESSFUL, sim->warning.message_id, sim->warning.serial_number);
    if (covered)
        add_report(sim, &message, cell, kill);
    aper_finish(&message);
    sim_peer_send(sim, peer, 0);
}

static uint32_t count_cells(struct aper_reader *reader, bool kill)
{
    const uint32_t count = aper_get_number(reader, 1, MAX_AREAS);
    for (uint32_t i = 0; i < count && !reader->failed; i++) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        s1ap_get_ecgi(reader);
        if (kill)
            aper_get_number(reader, 0, UINT16_MAX);
        aper_end_sequence(reader, item);
    }
    return count;
}

static uint32_t count_reported(struct aper_reader *reader, bool kill)
{
    const uint32_t form = aper_get_index(reader, FORM_COUNT);
    if (form == BY_CELL)
        return count_cells(reader, kill);
    uint32_t cells = 0;
    for (uint32_t left = aper_get_number(reader, 1, MAX_AREAS); left > 0 && !reader->failed;
         left--) {
        const struct aper_sequence item = aper_get_sequence(reader, 0);
        if (form == BY_TAI)
            s1ap_get_tai(reader);
        else
            aper_get_fixed(reader, 24);
        cells += count_cells(reader, kill);
        aper_end_sequence(reader, item);
    }
    return cells;
}

void mme_on_warning_response(struct sim *sim, struct peer *peer)
{
    if (!sim_peer_answered(sim, peer))
        return;
    const bool kill = sim->in.header.procedure == S1AP_KILL;
    peer->mme->view.warning_responses++;
    struct aper_reader reader = aper_read_ie(&sim->in, kill ? S1AP_IE_BROADCAST_CANCELLED_AREAS
                                                            : S1AP_IE_BROADCAST_COMPLETED_AREAS);
    if (reader.failed)
        return;
    const uint32_t cells = count_reported(&reader, kill);
    if (reader.failed)
        sim_fault(sim, peer, SIM_MALFORMED, "an unreadable list in a warning's response");
    else
        peer->mme->view.warned_cells += cells;
}
