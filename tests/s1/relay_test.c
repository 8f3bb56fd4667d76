/* The table of procedures, and what passes through the gateway unchanged. */
#include "gwmgr/core/procedures.h"
#include "s1proto/ue.h"
#include "tests/s1/script.h"

#include <stdio.h>
#include <string.h>

START_TEST(the_manual_has_the_treatment_of_every_procedure)
{
    static const char *const treatments[] = {"relayed", "terminated", "fanned out", "refused"};
    static const char *const initiators[] = {"", "cell", "MME", "either"};
    struct buffer *path = fresh();
    buffer_printf(path, "%s/docs/procedures.md", test_source_root());
    FILE *file = fopen(buffer_text(path), "re");
    ck_assert_ptr_nonnull(file);
    uint8_t code = 0;
    for (char line[1024]; fgets(line, sizeof line, file) != NULL;) {
        if (line[0] != '|' || line[2] < '0' || line[2] > '9')
            continue;
        const struct procedure *procedure = procedure_of(code);
        struct buffer *row = fresh();
        buffer_printf(row, "| %u | %s | %s | %s |", code, s1ap_procedure_name(code),
                      initiators[procedure->initiator], treatments[procedure->treatment]);
        ck_assert_msg(strncmp(line, buffer_text(row), row->size) == 0, "%s is not %s", line,
                      buffer_text(row));
        ck_assert_msg(procedure->treatment != REFUSED || strlen(line) > row->size + 20,
                      "procedure %u is refused without a reason", code);
        code++;
    }
    fclose(file);
    ck_assert_uint_eq(code, S1AP_PROCEDURE_COUNT);
}
END_TEST

static void check_same_but_for_ids(struct bytes sent, uint32_t link, struct s1ap_ue_ids ids)
{
    const struct aper_pdu *in = indexed(sent);
    const struct aper_pdu *out = indexed(last_pdu(link));
    const struct s1ap_ue_ids found = last_ids(link);
    ck_assert(found.mme_id == ids.mme_id && (!found.has_enb_id || found.enb_id == ids.enb_id));
    ck_assert(in->header.procedure == out->header.procedure && in->header.kind == out->header.kind);
    size_t next = 0;
    for (const struct aper_ie *ie = out->ies; ie < out->ies + out->ie_count; ie++) {
        if (ie->id == S1AP_IE_GUMMEI || ie->id == S1AP_IE_MME_UE_ID_2)
            continue;
        ck_assert_uint_eq(ie->id, in->ies[next].id);
        if (ie->id != S1AP_IE_MME_UE_ID && ie->id != S1AP_IE_ENB_UE_ID && ie->id != S1AP_IE_UE_IDS)
            ck_assert(bytes_equal(ie->encoded, in->ies[next].encoded));
        next++;
    }
    ck_assert_uint_eq(next, in->ie_count);
}

/* Sizes of an IE: on both sides of fragmentation, for the IE and for the message around it. */
static const size_t sizes[] = {1, 16350, 16384, 70000};

START_TEST(every_message_of_a_ue_is_relayed_with_its_unknown_ies)
{
    script(1, NULL, WORLD_CONF);
    struct buffer *ies = fresh();
    buffer_printf(ies, "900!01 901?0203 902=");
    for (size_t i = 0; i < sizes[_i]; i++)
        buffer_append(ies, &"0123456789abcdef"[i % 13], 2);
    uint32_t relayed = 0;
    for (uint32_t i = 0; i < S1AP_PROCEDURE_COUNT * APER_OUTCOME; i++) {
        const uint8_t code = (uint8_t)(i / APER_OUTCOME);
        const enum aper_kind kind = i % APER_OUTCOME;
        const bool opens = kind == APER_INITIATING &&
                           (code == S1AP_PATH_SWITCH || code == S1AP_HANDOVER_RESOURCE_ALLOCATION);
        if (opens || !s1ap_mandatory_ids(code, kind).has_mme_id)
            continue;
        const struct call call = open_call(0, i, 70000 + i);
        const bool up = (procedure_of(code)->initiator == BY_CELL) == (kind == APER_INITIATING);
        const struct bytes pdu =
            message(code, kind, up ? call.at_cell : call.at_mme, buffer_text(ies));
        say_pdu(up ? 0 : mme_a, pdu);
        check_same_but_for_ids(pdu, up ? mme_a : 0, up ? call.at_mme : call.at_cell);
        relayed++;
    }
    ck_assert_uint_eq(relayed, 61);
}
END_TEST

START_TEST(a_status_transfer_arrives_unchanged)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 0xffffff, 0xffffffff);
    const struct bytes original = vector("ENBStatusTransfer", "4096-bit");
    s1ap_rewrite(indexed(original), &(struct s1ap_relay_edit){.ids = call.at_cell}, fresh());
    say_pdu(0, built());
    s1ap_rewrite(indexed(original), &(struct s1ap_relay_edit){.ids = call.at_mme}, fresh());
    const struct bytes expected = built();
    ck_assert(bytes_equal(last_pdu(mme_a), expected));
    check_same_but_for_ids(original, mme_a, call.at_mme);
}
END_TEST

START_TEST(a_context_setup_gains_the_real_mme_and_its_id_in_order)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 0, 0);
    say(mme_a, S1AP_INITIAL_CONTEXT_SETUP, call.at_mme, "73=00 165=00");
    SENT(0, "InitialContextSetupRequest * mme-ue-2=0 gummei=001-01/1/1");
    const struct aper_pdu *pdu = indexed(last_pdu(0));
    ck_assert(pdu->ies[3].id == 75 && pdu->ies[4].id == 158 && pdu->ies[5].id == 165);
}
END_TEST

START_TEST(a_release_command_keeps_its_form)
{
    script(2, NULL, WORLD_CONF);
    const struct call call = open_call(0, 5, 6);
    const struct call other = open_call(1, 5, 7);
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, MME_ID(6), "");
    SENT(SIM_NONE, "UEContextReleaseCommand mme-ue=%u", call.at_cell.mme_id);
    answer(0, S1AP_UE_CONTEXT_RELEASE, call.at_cell, "");
    SENT(mme_a, "UEContextReleaseComplete mme-ue=6 enb-ue=%u", call.at_mme.enb_id);
    ck_assert_uint_eq(world_ues(world), 1);
    check_call(other);
}
END_TEST

START_TEST(a_ue_keeps_one_stream_other_than_0)
{
    simulate(1, NULL, NULL, WORLD_CONF);
    ck_assert(sim_ue_ping(world->sim, attach(1), 5, 0));
    world_run(world);
    uint16_t streams[2] = {0};
    VEC_EACH (pdu, world->captured) {
        uint16_t *stream = &streams[pdu->link == 0];
        if (!pdu->from_gateway)
            continue;
        ck_assert(pdu->stream != 0 && (*stream == 0 || *stream == pdu->stream));
        *stream = pdu->stream;
    }
    ck_assert(streams[0] != 0 && streams[1] != 0);
    agree();
}
END_TEST

START_TEST(an_id_is_not_soon_used_again)
{
    script(1, NULL, WORLD_CONF);
    uint32_t last = 0;
    for (uint32_t i = 0; i < 20; i++) {
        const struct call call = open_call(0, 1, 1);
        ck_assert(i == 0 || call.at_mme.enb_id > last);
        last = call.at_mme.enb_id;
        say(mme_a, S1AP_UE_CONTEXT_RELEASE, call.at_mme, "");
        answer(0, S1AP_UE_CONTEXT_RELEASE, call.at_cell, "");
    }
}
END_TEST

START_TEST(a_ue_goes_to_the_mme_that_it_names)
{
    script(1, NULL, WORLD_CONF);
    for (uint32_t i = 0; i < 12; i += 3) {
        say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(i), TAI "96=008000000001 " NAMES_MME_A);
        SENT(mme_a, "InitialUEMessage * gummei=001-01/1/1 mme-code=2*");
        say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(i + 1), TAI "96=008000000001");
        SENT(mme_b, "InitialUEMessage*");
        say(0, S1AP_ENB_CP_RELOCATION_INDICATION, ENB_ID(i + 2), "96=008000000001");
        SENT(mme_b, "ENBCPRelocationIndication*");
    }
    world->unreachable_mmes = 1;
    world_cut(world, mme_a);
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(20), TAI NAMES_MME_A);
    SENT(mme_b, "InitialUEMessage*");
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(21), "67=001305010001");
    SENT(SIM_NONE, "UEContextReleaseCommand * enb-ue=21 cause=misc/unknown-PLMN");
}
END_TEST

START_TEST(other_ues_are_shared_by_capacity)
{
    simulate(2, NULL, NULL, WORLD_CONF);
    ck_assert(sim_mme_update(world->sim, 1, NULL, &(uint8_t){25}));
    world_run(world);
    attach(100);
    ck_assert_uint_eq(sim_mme_view(world->sim, 0)->ues, 80);
    ck_assert_uint_eq(sim_mme_view(world->sim, 1)->ues, 20);
    agree();
}
END_TEST

START_TEST(a_rerouted_ue_reaches_the_other_group_unnoticed_by_its_cell)
{
    script(1, NULL, WORLD_CONF);
    say(mme_b, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "105!000000f110000000090002");
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(4), NAS TAI NAMES_MME_A);
    const struct bytes initial = last_pdu(mme_a);
    const uint32_t id = last_ids(mme_a).enb_id;
    struct buffer *ies = fresh();
    buffer_printf(ies, "225!%02zx", initial.size);
    buffer_append_hex(ies, initial);
    buffer_printf(ies, " 223!0009");
    say(mme_a, S1AP_REROUTE_NAS_REQUEST, ENB_ID(id), buffer_text(ies));
    SENT(mme_b, "InitialUEMessage enb-ue=%u *", id);
    SILENT(0);
    say(mme_b, S1AP_INITIAL_CONTEXT_SETUP, both_ids(8, id), "");
    SENT(0, "InitialContextSetupRequest * enb-ue=4 mme-ue-2=8 gummei=001-01/9/2");
}
END_TEST

START_TEST(ue_information_goes_to_the_cell_that_asked)
{
    script(2, NULL, WORLD_CONF);
    say(1, S1AP_RETRIEVE_UE_INFORMATION, NO_IDS, "96!008000000001");
    SENT(mme_b, "RetrieveUEInformation*");
    say(0, S1AP_UE_RADIO_CAPABILITY_ID_MAPPING, NO_IDS, "314!0109");
    SENT(mme_a, "UERadioCapabilityIDMappingRequest*");
    say(mme_b, S1AP_UE_INFORMATION_TRANSFER, NO_IDS, "96!008000000002");
    SILENT(SIM_NONE);
    say(mme_b, S1AP_UE_INFORMATION_TRANSFER, NO_IDS, "96!008000000001");
    SENT(1, "UEInformationTransfer*");
    SILENT(0);
    answer(mme_a, S1AP_UE_RADIO_CAPABILITY_ID_MAPPING, NO_IDS, "314!0109");
    SENT(0, "UERadioCapabilityIDMappingResponse*");
}
END_TEST

START_TEST(a_failed_resume_ends_the_ue)
{
    script(1, NULL, WORLD_CONF);
    const struct call call = open_call(0, 1, 2);
    say(0, S1AP_UE_CONTEXT_SUSPEND, call.at_cell, "");
    answer(mme_a, S1AP_UE_CONTEXT_SUSPEND, call.at_mme, "");
    wait_ms(31000);
    ck_assert_uint_eq(world_ues(world), 1);
    say(0, S1AP_UE_CONTEXT_RESUME, call.at_cell, "");
    say_pdu(mme_a, message(S1AP_UE_CONTEXT_RESUME, APER_UNSUCCESSFUL, call.at_mme, ""));
    SENT(0, "UEContextResumeFailure*");
    ck_assert_uint_eq(world_ues(world), 0);
}
END_TEST

START_TEST(connections_that_never_open_or_close_are_collected)
{
    script(1, NULL, WORLD_CONF "timers: {ue: 1s, reset: 200ms}\n");
    const struct call stays = open_call(0, 1, 1);
    const struct call closing = open_call(0, 2, 2);
    const struct call given_up = open_call(0, 3, 3);
    say(0, S1AP_UE_CONTEXT_RELEASE_REQUEST, stays.at_cell, "");
    check_call(stays);
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, closing.at_mme, "");
    say(0, S1AP_UE_CONTEXT_RELEASE_REQUEST, given_up.at_cell, "");
    say(0, S1AP_NAS_NON_DELIVERY_INDICATION, given_up.at_cell, NAS);
    say(0, S1AP_INITIAL_UE_MESSAGE, ENB_ID(4), NAS TAI NAMES_MME_A);
    wait_ms(3000);
    SENT(0, "*Command*enb-ue=2 *Command*enb-ue=3 *Command*enb-ue=4 *");
    SENT(mme_a, "*UEContextReleaseComplete mme-ue=2 *Reset *ues=2*");
    ck_assert_uint_eq(world_ues(world), 1);
    check_call(stays);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-relay");
    TCase *tests = script_case(suite, "relay");
    tcase_add_test(tests, the_manual_has_the_treatment_of_every_procedure);
    tcase_add_loop_test(tests, every_message_of_a_ue_is_relayed_with_its_unknown_ies, 0,
                        COUNT_OF(sizes));
    tcase_add_test(tests, a_status_transfer_arrives_unchanged);
    tcase_add_test(tests, a_context_setup_gains_the_real_mme_and_its_id_in_order);
    tcase_add_test(tests, a_release_command_keeps_its_form);
    tcase_add_test(tests, a_ue_keeps_one_stream_other_than_0);
    tcase_add_test(tests, an_id_is_not_soon_used_again);
    tcase_add_test(tests, a_ue_goes_to_the_mme_that_it_names);
    tcase_add_test(tests, other_ues_are_shared_by_capacity);
    tcase_add_test(tests, a_rerouted_ue_reaches_the_other_group_unnoticed_by_its_cell);
    tcase_add_test(tests, ue_information_goes_to_the_cell_that_asked);
    tcase_add_test(tests, a_failed_resume_ends_the_ue);
    tcase_add_test(tests, connections_that_never_open_or_close_are_collected);
    return suite;
}
