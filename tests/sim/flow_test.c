/* The readers of captures and tables, and what replay makes of a flow without a gateway. */
#include "s1proto/ue.h"
#include "tests/sim/recording.h"
#include "tests/support/test.h"
#include "tests/support/traffic.h"
#include "tools/sim/replay.h"
#include "tools/sim/replay_plan.h"

static const struct capture_form forms[] = {
    {.link_type = 1},
    {.link_type = 1, .pcapng = true, .vlan = true, .bundles = true},
    {.link_type = 113, .ipv6 = true, .retransmits = true},
    {.link_type = 276, .pcapng = true, .udp = true, .retransmits = true},
    {.link_type = 101, .fragments_ip = true, .udp = true},
    {.link_type = 0, .fragments_ip = true, .ipv6 = true, .bundles = true},
};

static struct flow recorded;
static struct flow flow;
static struct buffer file;
static struct error error;

static void free_all(void)
{
    flow_free(&recorded);
    flow_free(&flow);
    buffer_free(&file);
}

static void make_capture(const struct capture_form *form)
{
    recording_make(&recorded);
    recording_write(&recorded, form, &file);
}

static void expect_refusal(struct bytes content, const char *reason)
{
    ck_assert(!flow_parse(content, &flow, &error));
    ck_assert_msg(strstr(error.text, reason) != NULL, "%s", error.text);
    flow_free(&flow);
}

START_TEST(every_form_of_capture_gives_the_flow_that_it_holds)
{
    make_capture(&forms[_i]);
    ck_assert_msg(flow_parse(buffer_bytes(&file), &flow, &error), "%s", error.text);
    ck_assert_uint_eq(flow.pdus.count, recorded.pdus.count);
    ck_assert_uint_eq(flow.incomplete, 0);
    ck_assert_str_eq(flow.associations.items[1].text,
                     forms[_i].ipv6 ? "[2001:db8::b]:36412" : "192.0.2.11:36412");
    for (size_t i = 0; i < flow.pdus.count; i++) {
        const struct flow_pdu *read = &flow.pdus.items[i];
        const struct flow_pdu *written = &recorded.pdus.items[i];
        ck_assert(read->association == written->association && read->uplink == written->uplink &&
                  read->stream == written->stream);
        ck_assert(bytes_equal(buffer_bytes(&read->octets), buffer_bytes(&written->octets)));
    }
}
END_TEST

START_TEST(a_message_that_was_overtaken_on_its_stream_gets_its_place_back)
{
    ck_assert(flow_parse(text_bytes("mme\te\t1\tx\t000b4001\nmme\te\t1\tx\t000b4002\n"), &recorded,
                         &error));
    recording_write(&recorded, &(struct capture_form){.link_type = 101}, &file);
    const size_t size = (file.size - 24) / 2;
    for (size_t i = 24; i < 24 + size; i++) {
        const uint8_t first = file.data[i];
        file.data[i] = file.data[i + size];
        file.data[i + size] = first;
    }
    ck_assert(flow_parse(buffer_bytes(&file), &flow, &error));
    ck_assert_uint_eq(flow.pdus.items[0].octets.data[3], 1);
    ck_assert_str_eq(flow_place(&flow, &flow.pdus.items[0]).text, "frame 2");
    ck_assert(!flow.pdus.items[0].uplink);
}
END_TEST

START_TEST(messages_that_a_capture_cut_short_are_counted)
{
    make_capture(&(struct capture_form){.link_type = 1, .snap_length = 1000});
    ck_assert(flow_parse(buffer_bytes(&file), &flow, &error));
    ck_assert_uint_eq(flow.pdus.count, recorded.pdus.count - 2);
    ck_assert_uint_eq(flow.incomplete, 34);
}
END_TEST

START_TEST(a_bad_file_is_refused_with_its_cause)
{
    expect_refusal(text_bytes(""), "empty");
    expect_refusal(text_bytes("# nothing\n"), "no S1AP");
    expect_refusal(text_bytes("\nenb1 mme 0 x 00\n"), "line 2: neither a capture");
    expect_refusal(text_bytes("enb1\tenb2\t0\tx\t00\n"), "exactly one end");
    expect_refusal(text_bytes("enb1\tmme\t65536\tx\t00\n"), "stream");
    expect_refusal(text_bytes("enb1\tmme\t0\tx\t001\n"), "hex");
    expect_refusal((struct bytes){(const uint8_t *)"a\0b", 3}, "neither pcap");
    make_capture(&forms[0]);
    expect_refusal((struct bytes){file.data, 30}, "frame 1: truncated");
    file.data[23] = 105;
    expect_refusal(buffer_bytes(&file), "802.11");
    ck_assert(!flow_load("/", &flow, &error));
    ck_assert_str_eq(error.text, "/: Is a directory");
}
END_TEST

START_TEST(a_damaged_capture_never_harms_the_reader)
{
    make_capture(&forms[_i]);
    uint64_t random = (uint64_t)_i;
    size_t readable = 0;
    for (int round = 0; round < 40; round++) {
        uint8_t *copy = memory_copy(file.data, file.size);
        for (int i = 0; i < 6; i++)
            copy[64 + test_random(&random, 6000)] = (uint8_t)test_random(&random, 256);
        if (flow_parse((struct bytes){copy, file.size}, &flow, &error)) {
            replay_plan_free(replay_plan_new(&flow));
            readable++;
        }
        flow_free(&flow);
        free(copy);
    }
    ck_assert_uint_gt(readable, 0);
}
END_TEST

START_TEST(the_printed_configuration_serves_the_flows_areas)
{
    recording_make(&recorded);
    ck_assert(replay_write_conf(&recorded, 1001, 1002, &file, &error));
    struct conf *conf = conf_parse(buffer_bytes(&file), "/replay.yaml", &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    const struct conf_logical_enb *enb = &conf->logical_enbs.items[0];
    ck_assert(enb->tacs.count == 2 && enb->tacs.items[1] == 2 && enb->plmns.items[0] == 0x00f110);
    ck_assert_uint_eq(enb->enb_id, 2); /* the cells 0x100 and 0x101 lie in macro id 1 */
    ck_assert(conf->access.udp_port == 1001 && enb->mmes.items[0].endpoint.udp_port == 1002);
    conf_free(conf);
}
END_TEST

START_TEST(cells_of_a_flow_without_setup_are_known_by_their_messages)
{
    char *path = traffic_path("flows/s1-handover.tsv");
    ck_assert(flow_load(path, &flow, &error));
    struct replay_plan *plan = replay_plan_new(&flow);
    ck_assert_str_eq(enb_id_text(plan->cells.items[0].id).text, "001-01/home/0x582");
    ck_assert_str_eq(enb_id_text(plan->cells.items[1].id).text, "001-01/home/0x56e");
    replay_plan_free(plan);
    free(path);
}
END_TEST

/* The first recorded request of a procedure. */
static const struct aper_pdu *request_of(enum s1ap_procedure procedure)
{
    static struct aper_pdu pdu;
    VEC_EACH (each, recorded.pdus)
        if (aper_index(&pdu, buffer_bytes(&each->octets)) == APER_OK &&
            pdu.header.procedure == procedure)
            break;
    ck_assert_uint_eq(pdu.header.procedure, procedure);
    return &pdu;
}

/* What replay says of `sent` after an edit and, unless 0, a flip in the octet so far from its end.
 */
static const char *judge(const struct aper_pdu *sent, struct s1ap_relay_edit edit, size_t flip,
                         const struct enb_id *target)
{
    static const struct s1ap_served_gummeis served = {1, {{1, 1, 1, {0x00f110}, {1}, {7}}}};
    static struct aper_pdu arrived;
    edit.ids = (struct s1ap_ue_ids){true, true, 1000, 2000};
    file.size = 0;
    s1ap_rewrite(sent, &edit, &file);
    if (flip > 0)
        file.data[file.size - flip] ^= 1;
    ck_assert_int_eq(aper_index(&arrived, buffer_bytes(&file)), APER_OK);
    return replay_compare(sent, &arrived, &(struct replay_allowance){&served, 5, target}, &error)
               ? "same"
               : error.text;
}

START_TEST(replay_allows_the_gateways_edits_and_no_others)
{
    recording_make(&recorded);
    const struct s1ap_gummei gummeis[] = {{0x00f110, 1, 7}, {0x00f110, 1, 8}};
    const uint32_t ids[] = {5, 6};
    const struct aper_pdu *sent = request_of(S1AP_INITIAL_CONTEXT_SETUP);
    const struct s1ap_relay_edit right = {.gummei = gummeis, .mme_id_2 = ids};
    ck_assert_str_eq(judge(sent, right, 0, NULL), "same");
    ck_assert_str_eq(judge(sent, right, 20, NULL), "IE 73 is changed");
    ck_assert_ptr_nonnull(
        strstr(judge(sent, (struct s1ap_relay_edit){.mme_id_2 = ids}, 0, NULL), "IE 75"));
    ck_assert_ptr_nonnull(strstr(
        judge(sent, (struct s1ap_relay_edit){.gummei = gummeis + 1, .mme_id_2 = ids}, 0, NULL),
        "IE 75"));
    ck_assert_ptr_nonnull(strstr(
        judge(sent, (struct s1ap_relay_edit){.gummei = gummeis, .mme_id_2 = ids + 1}, 0, NULL),
        "IE 158"));

    const struct enb_id logical = {0x00f110, ENB_MACRO, 9};
    const struct s1ap_relay_edit retarget = {.target = &logical};
    sent = request_of(S1AP_HANDOVER_PREPARATION);
    ck_assert_str_eq(judge(sent, retarget, 0, &logical), "same");
    ck_assert_str_eq(judge(sent, retarget, 0, NULL), "IE 4 is changed");
    ck_assert_ptr_nonnull(
        strstr(judge(sent, (struct s1ap_relay_edit){0}, 0, &logical), "Target ID"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-flow");
    TCase *flows = test_case(suite, "flows");
    tcase_add_checked_fixture(flows, NULL, free_all);
    tcase_add_loop_test(flows, every_form_of_capture_gives_the_flow_that_it_holds, 0,
                        COUNT_OF(forms));
    tcase_add_test(flows, a_message_that_was_overtaken_on_its_stream_gets_its_place_back);
    tcase_add_test(flows, messages_that_a_capture_cut_short_are_counted);
    tcase_add_test(flows, a_bad_file_is_refused_with_its_cause);
    tcase_add_loop_test(flows, a_damaged_capture_never_harms_the_reader, 0, COUNT_OF(forms));
    tcase_add_test(flows, the_printed_configuration_serves_the_flows_areas);
    tcase_add_test(flows, replay_allows_the_gateways_edits_and_no_others);
    if (traffic_available("cells of a captured flow"))
        tcase_add_test(flows, cells_of_a_flow_without_setup_are_known_by_their_messages);
    return suite;
}
