/* tshark reads every kind of PDU that the running gateway makes of its own. */
#include "tests/s1/script.h"

#define SETUP "59!0000f11040abcdef10 64!0000004000f110 "

static struct tshark *tshark;

static void expect(uint32_t link, enum s1ap_procedure procedure, enum aper_kind kind,
                   const char *fields)
{
    const struct world_pdu *pdu = world_last_sent(world, link, procedure, kind);
    ck_assert_msg(pdu != NULL, "no %s was sent", s1ap_message_name((uint8_t)procedure, kind));
    tshark_expect(tshark, TSHARK_S1AP, buffer_bytes(&pdu->octets), "%s", fields);
}

static void toward_mmes(void)
{
    world = world_new(NULL, TWO_ENBS_CONF);
    sim_add_mmes_of(world->sim, world->conf, NULL);
    sim_add_cells_of(world->sim, world->conf, 3, NULL);
    wait_ms(200);
    mme_a = sim_mme_link(world->sim, 0, 0, NULL);
    expect(mme_a, S1AP_S1_SETUP, APER_INITIATING, "s1ap.macroENB_ID=000010;s1ap.tAC=1,2");
    expect(0, S1AP_S1_SETUP, APER_SUCCESSFUL, "s1ap.MME_Code=1,2;s1ap.RelativeMMECapacity=255");
    sim_mme_warn(world->sim, 0, &(struct sim_warning){.message_id = 4370});
    sim_mme_warn(world->sim, 0, &(struct sim_warning){true, 4370, .cells = &(uint32_t){2}, 1});
    sim_mme_overload_start(world->sim, 0,
                           &(struct s1ap_overload){.action = S1AP_REJECT_SIGNALLING});
    wait_ms(100);
    expect(mme_a, S1AP_WRITE_REPLACE_WARNING, APER_SUCCESSFUL, "s1ap.MessageIdentifier=4370");
    expect(2, S1AP_KILL, APER_INITIATING, "s1ap.CellIdentity=0x00000102");
    expect(mme_a, S1AP_KILL, APER_SUCCESSFUL, "s1ap.CellIdentity=0x00000102");
    expect(0, S1AP_OVERLOAD_START, APER_INITIATING, "s1ap.overloadAction=1");
    sim_mme_overload_stop(world->sim, 0, NULL);
    wait_ms(100);
    expect(0, S1AP_OVERLOAD_STOP, APER_INITIATING, "s1ap.procedureCode=35");
    world_reconfigure(world, "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"
                             "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 9], mmes: [\n"
                             "      {name: mme-a, address: 127.0.0.1, udp_port: 9901}]}\n");
    wait_ms(100);
    expect(mme_a, S1AP_ENB_CONFIGURATION_UPDATE, APER_INITIATING, "s1ap.tAC=1,9");
    expect(0, S1AP_MME_CONFIGURATION_UPDATE, APER_INITIATING, "s1ap.MME_Code=1");
    world_free(world);
}

static void answers(uint32_t link)
{
    say(link, S1AP_S1_SETUP, NO_IDS, SETUP "900!00");
    expect(link, S1AP_S1_SETUP, APER_UNSUCCESSFUL, "s1ap.protocol=1;s1ap.iE_ID=900");
    say(link, S1AP_ENB_CONFIGURATION_UPDATE, NO_IDS, "");
    expect(link, S1AP_ENB_CONFIGURATION_UPDATE, APER_UNSUCCESSFUL, "s1ap.protocol=3");
    say(link, S1AP_S1_SETUP, NO_IDS, SETUP);
    say(link, S1AP_ENB_CONFIGURATION_UPDATE, NO_IDS, "900?00");
    expect(link, S1AP_ENB_CONFIGURATION_UPDATE, APER_SUCCESSFUL, "s1ap.iE_ID=900");
    say(mme_a, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "");
    expect(mme_a, S1AP_MME_CONFIGURATION_UPDATE, APER_SUCCESSFUL, "s1ap.procedureCode=30");
    say(mme_a, S1AP_MME_CONFIGURATION_UPDATE, NO_IDS, "900!00");
    expect(mme_a, S1AP_MME_CONFIGURATION_UPDATE, APER_UNSUCCESSFUL, "s1ap.protocol=1");
    say_pdu(link, from_hex("ff"));
    expect(link, S1AP_ERROR_INDICATION, APER_INITIATING, "s1ap.protocol=0");
    say(link, S1AP_UPLINK_NAS_TRANSPORT, both_ids(1, 2), "");
    expect(link, S1AP_ERROR_INDICATION, APER_INITIATING, "s1ap.radioNetwork=13");
    say(link, S1AP_PATH_SWITCH, both_ids(1, 2), "");
    expect(link, S1AP_PATH_SWITCH, APER_UNSUCCESSFUL, "s1ap.ENB_UE_S1AP_ID=2");
    say_pdu(link, sample("pws failure home"));
    expect(mme_a, S1AP_PWS_FAILURE_INDICATION, APER_INITIATING, "s1ap.macroENB_ID=001010");
    say_pdu(0, sample("transfer EN-DC reply"));
    expect(link, S1AP_MME_CONFIGURATION_TRANSFER, APER_INITIATING, "s1ap.id=295,60000");
    say_pdu(mme_a, vector("Reset", "partial"));
    expect(mme_a, S1AP_RESET, APER_SUCCESSFUL, "s1ap.MME_UE_S1AP_ID=1,1,300,300");
}

static void endings(uint32_t link)
{
    const struct call call = open_call(link, 1, 2);
    say_pdu(mme_a, sample("handover request"));
    expect(link, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_INITIATING, "s1ap.mME_Code=1");
    say(link, S1AP_RESET, NO_IDS, "2=43 92!00");
    expect(link, S1AP_RESET, APER_SUCCESSFUL, "s1ap.procedureCode=14");
    expect(mme_a, S1AP_RESET, APER_INITIATING, "s1ap.radioNetwork=3");
    expect(mme_a, S1AP_HANDOVER_RESOURCE_ALLOCATION, APER_UNSUCCESSFUL, "s1ap.radioNetwork=10");
    wait_ms(3100);
    expect(mme_a, S1AP_UE_CONTEXT_RELEASE_REQUEST, APER_INITIATING, "s1ap.radioNetwork=21");
    say(mme_a, S1AP_UE_CONTEXT_RELEASE, call.at_mme, "");
    expect(mme_a, S1AP_UE_CONTEXT_RELEASE, APER_SUCCESSFUL, "s1ap.MME_UE_S1AP_ID=2");
    open_call(link, 3, 4);
    world->unreachable_mmes = 3;
    world_cut(world, mme_a);
    world_cut(world, mme_b);
    wait_ms(3100);
    expect(link, S1AP_RESET, APER_INITIATING, "s1ap.transport=0;s1ap.ENB_UE_S1AP_ID=3,3");
    expect(link, S1AP_UE_CONTEXT_RELEASE, APER_INITIATING, "s1ap.misc=4");
    say(link, S1AP_S1_SETUP, NO_IDS, SETUP);
    expect(link, S1AP_S1_SETUP, APER_UNSUCCESSFUL, "s1ap.transport=0;s1ap.TimeToWait=0");
}

START_TEST(tshark_reads_what_the_gateway_sends_of_its_own)
{
    tshark = tshark_new();
    toward_mmes();
    script(1, NULL, WORLD_CONF);
    const uint32_t link = world_connect_raw(world);
    answers(link);
    endings(link);
    tshark_verify(tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1-tshark");
    TCase *tests = script_case(suite, "tshark");
    tcase_add_test(tests, tshark_reads_what_the_gateway_sends_of_its_own);
    return suite;
}
