#include "tests/s1/script.h"

#include "s1proto/builder.h"
#include "s1proto/ies.h"
#include "s1proto/ue.h"

#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct world *world;
uint32_t mme_a;
uint32_t mme_b;

static void tear_down(void)
{
    if (world != NULL)
        world_free(world);
    world = NULL;
}

TCase *script_case(Suite *suite, const char *name)
{
    TCase *tests = fixture_case(suite, name);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    return tests;
}

void simulate(uint32_t cells, const struct sim_cell_config *cell, const struct sim_mme_config *mme,
              const char *yaml)
{
    world = world_start(cells, cell, mme, yaml);
    mme_a = sim_mme_link(world->sim, 0, 0, NULL);
    mme_b = sim_totals(world->sim)->mmes > 1 ? sim_mme_link(world->sim, 1, 0, NULL) : SIM_NONE;
    world_capture(world);
}

void script(uint32_t cells, const struct sim_cell_config *cell, const char *yaml)
{
    simulate(cells, cell, NULL, yaml);
    for (uint32_t i = 0; i < cells; i++)
        world_mute(world, i, true);
    world_mute(world, mme_a, true);
    world_mute(world, mme_b, true);
}

uint32_t attach(uint32_t count)
{
    const uint32_t first = sim_add_ues(world->sim, count);
    for (uint32_t ue = first; ue < first + count; ue++)
        ck_assert(sim_ue_attach(world->sim, ue, NULL));
    world_run(world);
    return first;
}

void agree(void)
{
    world_finish(world);
    world = NULL;
}

static void add_ids(struct s1ap_builder *builder, struct s1ap_ue_ids ids)
{
    if (ids.has_mme_id && s1ap_rank(builder->message, S1AP_IE_SOURCE_MME_UE_ID) != S1AP_NO_RANK) {
        s1ap_put_enb_ue_id(s1ap_add_ie(builder, S1AP_IE_ENB_UE_ID), ids.enb_id);
        s1ap_put_mme_id(s1ap_add_ie(builder, S1AP_IE_SOURCE_MME_UE_ID), ids.mme_id);
    } else if (ids.has_mme_id && s1ap_rank(builder->message, S1AP_IE_UE_IDS) != S1AP_NO_RANK) {
        struct buffer *command = fresh();
        s1ap_build_release_command(ids, S1AP_CAUSE_DETACH, command);
        aper_copy_ie(&builder->pdu, &indexed(buffer_bytes(command))->ies[0]);
    } else {
        s1ap_add_ue_ids(builder, ids);
    }
}

struct bytes message(enum s1ap_procedure procedure, enum aper_kind kind, struct s1ap_ue_ids ids,
                     const char *ies)
{
    struct buffer *out = fresh();
    struct s1ap_builder builder = s1ap_begin(procedure, kind, out);
    add_ids(&builder, ids);
    while (*ies != '\0') {
        char *sign = NULL;
        const uint16_t id = (uint16_t)strtoul(ies, &sign, 10);
        const size_t length = strcspn(sign + 1, " ");
        ck_assert(buffer_parse_hex(fresh(), sign + 1, length));
        aper_add_value(&builder.pdu, id,
                       *sign == '!' ? APER_REJECT : (*sign == '?' ? APER_NOTIFY : APER_IGNORE),
                       built());
        ies = sign + 1 + length;
        ies += strspn(ies, " ");
    }
    s1ap_finish(&builder);
    return buffer_bytes(out);
}

void say_pdu(uint32_t link, struct bytes pdu)
{
    world_send(world, link, 0, S1AP_PPID, pdu);
    wait_ms(0);
}

void say(uint32_t link, enum s1ap_procedure procedure, struct s1ap_ue_ids ids, const char *ies)
{
    say_pdu(link, message(procedure, APER_INITIATING, ids, ies));
}

void answer(uint32_t link, enum s1ap_procedure procedure, struct s1ap_ue_ids ids, const char *ies)
{
    say_pdu(link, message(procedure, APER_SUCCESSFUL, ids, ies));
}

void wait_ms(uint32_t duration_ms)
{
    world_capture(world);
    world_wait(world, duration_ms);
}

void check_sent(int line, uint32_t link, const char *format, ...)
{
    char pattern[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(pattern, sizeof pattern, format, arguments);
    va_end(arguments);
    struct buffer *text = fresh();
    VEC_EACH (pdu, world->captured)
        if (pdu->from_gateway && (pdu->link == link || link == SIM_NONE))
            buffer_printf(text, "%s%s", text->size > 0 ? "; " : "",
                          described(buffer_bytes(&pdu->octets)));
    ck_assert_msg(fnmatch(pattern, buffer_text(text), 0) == 0,
                  "line %d: sent \"%.600s\", not \"%s\"", line, buffer_text(text), pattern);
}

struct bytes last_pdu(uint32_t link)
{
    for (size_t i = world->captured.count; i-- > 0;) {
        const struct world_pdu *pdu = &world->captured.items[i];
        if (pdu->from_gateway && pdu->link == link) {
            buffer_append(fresh(), pdu->octets.data, pdu->octets.size);
            return built();
        }
    }
    ck_abort_msg("link 0x%x was sent nothing", link);
    return (struct bytes){0};
}

struct s1ap_ue_ids last_ids(uint32_t link)
{
    struct s1ap_ue_ids ids;
    ck_assert(s1ap_read_ue_ids(indexed(last_pdu(link)), &ids));
    return ids;
}

struct call open_call(uint32_t cell, uint32_t cell_id, uint32_t mme_id)
{
    say(cell, S1AP_INITIAL_UE_MESSAGE, ENB_ID(cell_id), NAS TAI NAMES_MME_A);
    struct call call = {.cell = cell, .at_mme = both_ids(mme_id, last_ids(mme_a).enb_id)};
    say(mme_a, S1AP_DOWNLINK_NAS_TRANSPORT, call.at_mme, NAS);
    call.at_cell = both_ids(last_ids(cell).mme_id, cell_id);
    check_call(call);
    return call;
}

void check_call(struct call call)
{
    say(mme_a, S1AP_DOWNLINK_NAS_TRANSPORT, call.at_mme, NAS);
    SENT(call.cell, "DownlinkNASTransport mme-ue=%u enb-ue=%u", call.at_cell.mme_id,
         call.at_cell.enb_id);
    say(call.cell, S1AP_UPLINK_NAS_TRANSPORT, call.at_cell, NAS);
    SENT(mme_a, "UplinkNASTransport mme-ue=%u enb-ue=%u", call.at_mme.mme_id, call.at_mme.enb_id);
}

uint64_t drops(enum drop reason)
{
    return world->core->counters.drops[reason];
}
