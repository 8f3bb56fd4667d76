/* tshark reads what the simulator builds, and finds the intended values. */
#include "s1proto/procedures.h"
#include "tests/sim/direct.h"
#include "tests/support/tshark.h"

/* What the first message of each kind must show, in the scenario below. */
static const struct {
    const char *message;
    const char *fields;
} intended[] = {
    {"InitialUEMessage", "s1ap.ENB_UE_S1AP_ID=70000;s1ap.RRC_Establishment_Cause=6;s1ap.mMEC=7;"
                         "s1ap.m_TMSI=1;s1ap.mME_Code=7;s1ap.tAC=2;s1ap.CellAccessMode=0"},
    {"InitialContextSetupRequest", "s1ap.MME_UE_S1AP_ID=4000000000;s1ap.e_RAB_ID=5;s1ap.qCI=9;"
                                   "s1ap.priorityLevel=9;s1ap.gTP_TEID=00000001"},
    {"InitialContextSetupResponse", "s1ap.e_RAB_ID=5;s1ap.transportLayerAddressIPv4=192.0.2.1"},
    {"HandoverRequired", "s1ap.CellIdentity=0x00000100,0x00000101;s1ap.tAC=1"},
    {"HandoverRequest", "s1ap.CellIdentity=0x00000100,0x00000101;s1ap.qCI=9"},
    {"HandoverRequestAcknowledge", "s1ap.e_RAB_ID=5;s1ap.gTP_TEID=00000001"},
    {"MMEStatusTransfer", "s1ap.pDCP_SN=1,0;s1ap.hFN=0,1"},
    {"PathSwitchRequest", "s1ap.MME_UE_S1AP_ID=4000000001;s1ap.mME_Code=7"},
    {"Paging", "s1ap.mMEC=7;s1ap.m_TMSI=1;s1ap.tAC=2"},
    {"KillResponse", "s1ap.numberOfBroadcasts=1;s1ap.CellIdentity=0x00000101"},
};

struct judge {
    struct tshark *tshark;
    bool seen[COUNT_OF(intended)];
};

static bool collect(void *user, const struct sim_message *message, bool received)
{
    static struct aper_pdu pdu;
    struct judge *judge = user;
    if (received)
        return true;
    struct s1ap_fault fault;
    ck_assert_int_eq(aper_index(&pdu, message->pdu), APER_OK);
    const char *name = s1ap_message_name(pdu.header.procedure, pdu.header.kind);
    ck_assert_msg(s1ap_check(&pdu, 0, &fault), "%s: %s", name, fault.text.text);
    for (size_t i = 0; i < COUNT_OF(intended); i++) {
        if (!judge->seen[i] && strcmp(name, intended[i].message) == 0) {
            judge->seen[i] = true;
            tshark_expect(judge->tshark, TSHARK_S1AP, message->pdu, "%s", intended[i].fields);
            return true;
        }
    }
    tshark_add(judge->tshark, TSHARK_S1AP, message->pdu);
    return true;
}

static void play_ues(struct direct *direct)
{
    struct sim *sim = direct->sim;
    const struct s1ap_gummei gummei = {DIRECT_PLMN, 1, 7};
    DIRECT_PLAY(
        direct,
        sim_ue_attach(sim, 1, &(struct sim_access){S1AP_RRC_MO_VOICE_CALL, true, true, &gummei}));
    DIRECT_PLAY(direct, sim_ue_ping(sim, 1, 1, 300));
    DIRECT_PLAY(direct, sim_ue_handover(sim, 1, 0, SIM_HANDOVER_COMPLETE));
    DIRECT_PLAY(direct, sim_ue_path_switch(sim, 1, 1, false));
    DIRECT_PLAY(direct, sim_ue_path_switch(sim, 1, 0, true));
    for (enum sim_handover plan = SIM_HANDOVER_FAIL; plan <= SIM_HANDOVER_CANCEL_EARLY; plan++)
        DIRECT_PLAY(direct, sim_ue_handover(sim, 1, 0, plan));
    for (enum enb_kind kind = 0; kind < ENB_KIND_COUNT; kind++) {
        const struct sim_cell_config absent = {.id = {DIRECT_PLMN, kind, 9}, .stopped = true};
        DIRECT_PLAY(direct,
                    sim_ue_handover(sim, 1, sim_add_cell(sim, &absent), SIM_HANDOVER_COMPLETE));
    }
    DIRECT_PLAY(direct, sim_ue_suspend(sim, 1));
    DIRECT_PLAY(direct, sim_ue_resume(sim, 1));
    DIRECT_PLAY(direct, sim_ue_detach(sim, 1, true));
    DIRECT_PLAY(direct, sim_ue_release(sim, 1));
}

static void play_management(struct direct *direct)
{
    struct sim *sim = direct->sim;
    const struct s1ap_tai tais[] = {{DIRECT_PLMN, 1}, {DIRECT_PLMN, 2}};
    const uint32_t numbers[] = {0, 1};
    DIRECT_PLAY(direct, sim_cell_setup_again(sim, 0));
    DIRECT_PLAY(direct, sim_cell_update(sim, 0, tais[0]));
    DIRECT_PLAY(direct, sim_mme_update(sim, 0, NULL, &(uint8_t){5}));
    DIRECT_PLAY(direct, sim_mme_page(sim, 0, &(struct sim_paging){tais, 2, numbers, 2}));
    const struct sim_warning warnings[] = {
        {.cells = numbers, .cell_count = 2},
        {.tais = tais, .tai_count = 2},
        {.emergency_areas = numbers, .emergency_area_count = 2},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(warnings); i++) {
        struct sim_warning warning = warnings[i / 2];
        warning.kill = i % 2 != 0;
        warning.message_id = 4370;
        DIRECT_PLAY(direct, sim_mme_warn(sim, 0, &warning));
    }
}

START_TEST(tshark_reads_every_message_without_a_warning)
{
    struct judge judge = {.tshark = tshark_new()};
    const struct sim_cell_config cell = {
        .id.kind = ENB_HOME, .access = SIM_HYBRID, .csg_id = 5, .first_ue_id = 70000};
    struct direct *direct =
        direct_new(NULL, 2, &cell, &(struct sim_mme_config){.first_ue_id = 4000000000});
    sim_set_tap(direct->sim, collect, &judge);
    play_ues(direct);
    play_management(direct);
    direct_finish(direct);
    for (size_t i = 0; i < COUNT_OF(intended); i++)
        ck_assert_msg(judge.seen[i], "no %s was sent", intended[i].message);
    tshark_verify(judge.tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-encoding");
    tcase_add_test(test_case(suite, "tshark"), tshark_reads_every_message_without_a_warning);
    return suite;
}
