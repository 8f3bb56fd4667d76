/* The Iu relay's core, on a fake clock. */
#include "gwmgr/iu/iu.h"
#include "tests/x2/fake.h"
#include "tools/sim/iu_messages.h"

#define LINK(more)                                                                \
    "iu: [{name: cs, listen: {address: 127.0.0.1}, peer: {address: 192.0.2.9},\n" \
    "      tigor: 1s, tintr: 5s, tigoc: 2s, tintc: 7s" more "}]\n"

#define STEPS 4
#define CORE true
#define RNC false
#define PLMN 0x00f110

static struct fake *fake;
static struct fake_pair pair;
static struct iu_ends ends;
static struct buffer out;
static struct aper_pdu scratch;

static void start(void)
{
    fake = fake_new(&iu_core, LINK(", steps: 4"));
    pair = fake_pair(fake, 0);
    ends = iu_usual_ends();
}

static void finish(void)
{
    fake_free(fake);
}

/* Sends what is in `out`, and returns whether it came out at the other side. */
static bool passes(bool from_core)
{
    struct fake_assoc *to = from_core ? pair.near : pair.far;
    fake_receive(from_core ? pair.far : pair.near, M3UA_PPID, 2, buffer_bytes(&out));
    const bool passed = fake_pending(to) > 0;
    if (passed)
        fake_expect(to, buffer_bytes(&out));
    out.size = 0;
    return passed;
}

static void overload(bool from_core, struct ranap_ies ies)
{
    iu_build_overload(&ends, from_core, &ies, &out);
    ck_assert(!passes(from_core));
}

static void reset(bool from_core)
{
    iu_build_reset(&ends, from_core, &out);
    ck_assert(passes(from_core));
}

static bool connects(enum nas_class class)
{
    static uint32_t reference = 0xabc000;
    iu_build_connection(&ends, ++reference, iu_nas_example(class, ends.domain), &out);
    if (passes(RNC))
        return true;
    const struct fake_message *answer = fake_take(pair.near);
    struct m3ua_label label;
    struct bytes payload;
    struct sccp_message sccp;
    ck_assert(m3ua_read_data(buffer_bytes(&answer->pdu), &label, &payload) &&
              sccp_read(payload, &sccp));
    ck_assert(label.opc == ends.core_point && label.dpc == ends.rnc_point && label.context == 1);
    ck_assert(sccp.type == SCCP_CREF && sccp.reference == reference && answer->stream == 2);
    return false;
}

/* Evenly spread, any STEPS attempts in a row show the step. */
static int refused(enum nas_class class)
{
    int count = 0;
    for (int i = 0; i < STEPS; i++)
        count += !connects(class);
    return count;
}

static int dropped(void)
{
    int count = 0;
    for (int i = 0; i < STEPS; i++) {
        iu_build_paging(&ends, &out);
        count += !passes(CORE);
    }
    return count;
}

static int step_toward(bool core)
{
    const int first = core ? refused(NAS_ORDINARY) : dropped();
    ck_assert_int_eq(core ? refused(NAS_ORDINARY) : dropped(), first);
    return first;
}

static const struct {
    bool core;
    uint32_t ignore_ms;
    uint32_t increase_ms;
} sides[] = {{CORE, 1000, 5000}, {RNC, 2000, 7000}};

START_TEST(each_algorithm_goes_down_and_up_step_by_step_on_its_own_timers)
{
    const bool core = sides[_i].core;
    ck_assert_int_eq(step_toward(core), 0);
    for (int signal = 1; signal <= STEPS + 1; signal++) {
        overload(core, (struct ranap_ies){0});
        fake_pass(fake, sides[_i].ignore_ms - 1);
        overload(core, (struct ranap_ies){0});
        ck_assert_int_eq(step_toward(core), MIN_OF(signal, STEPS));
        ck_assert_int_eq(step_toward(!core), 0);
        fake_pass(fake, 1);
    }
    fake_pass(fake, sides[_i].increase_ms - sides[_i].ignore_ms - 1);
    for (int step = STEPS; step > 0; step--) {
        ck_assert_int_eq(step_toward(core), step);
        fake_pass(fake, 1);
        ck_assert_int_eq(step_toward(core), step - 1);
        fake_pass(fake, sides[_i].increase_ms - 1);
    }
    const struct iu_link *link = iu_link_of(relays_find(fake->core, "cs"));
    ck_assert_uint_eq(link->cuts.toward[SIDE_NEAR].count + link->cuts.toward[SIDE_FAR].count, 0);
    ck_assert_uint_eq(link->toward[core].signals_ignored, STEPS + 1);
}
END_TEST

START_TEST(number_of_steps_cuts_that_many_up_to_the_last)
{
    const bool core = sides[_i].core;
    overload(core, (struct ranap_ies){.steps = 3});
    ck_assert_int_eq(step_toward(core), 3);
    fake_pass(fake, sides[_i].increase_ms);
    overload(core, (struct ranap_ies){.steps = 16});
    ck_assert_int_eq(step_toward(core), STEPS);
    fake_pass(fake, sides[_i].increase_ms);
    ck_assert_int_eq(step_toward(core), STEPS - 1);
}
END_TEST

START_TEST(scon_counts_as_one_step_for_the_points_that_it_names_and_passes)
{
    const bool core = sides[_i].core;
    m3ua_build_scon((struct m3ua_points){core ? ends.core_point : ends.rnc_point, 0}, &out);
    ck_assert(passes(core));
    overload(core, (struct ranap_ies){0});
    ck_assert_int_eq(step_toward(core), 1);
    ends.core_point = ends.rnc_point = 1001;
    ck_assert_int_eq(step_toward(core), 0);
    m3ua_build_scon((struct m3ua_points){1007, 3}, &out);
    ck_assert(passes(core));
    ck_assert_int_eq(step_toward(core), 1);
}
END_TEST

START_TEST(an_scon_of_level_0_is_no_signal)
{
    ck_assert(buffer_parse_hex(&out, "010002040000001800120008000000b90205000800000000", 48));
    ck_assert(passes(CORE) && step_toward(CORE) == 0);
    ck_assert(buffer_parse_hex(&out, "010002040000001800120008000000b90205000800000002", 48));
    ck_assert(passes(CORE) && step_toward(CORE) == 1);
}
END_TEST

START_TEST(urgent_calls_relocations_and_existing_connections_pass_the_last_step)
{
    overload(CORE, (struct ranap_ies){.steps = STEPS});
    for (ends.domain = RANAP_CS; ends.domain <= RANAP_PS; ends.domain++) {
        ck_assert(refused(NAS_ORDINARY) == STEPS && refused(NAS_DELAY_TOLERANT) == STEPS);
        for (enum nas_class class = NAS_EMERGENCY; class <= NAS_UNREADABLE; class ++)
            ck_assert_int_eq(refused(class), 0);
    }
    overload(RNC, (struct ranap_ies){.steps = STEPS});
    for (int from_core = 0; from_core < 2; from_core++) {
        /* An ENHANCED RELOCATION COMPLETE REQUEST, or a RELOCATION REQUEST. */
        const struct bytes relocation = fake_hex(from_core ? "00030003000000" : "002b0003000000");
        iu_build_carrier(&ends, from_core,
                         (struct sccp_message){.type = SCCP_CR, .data = relocation}, &out);
        ck_assert(passes(from_core));
        iu_build_carrier(&ends, from_core, (struct sccp_message){.type = SCCP_CR}, &out);
        ck_assert(passes(from_core));
        m3ua_build_data(&(struct m3ua_label){.opc = 187, .dpc = 185, .service = M3UA_SERVICE_SCCP},
                        fake_hex("0600000100010700144003000000"), &out);
        ck_assert(passes(from_core));
    }
}
END_TEST

START_TEST(an_empty_request_is_counted_and_an_oversized_one_is_cut)
{
    const struct iu_link *link = iu_link_of(relays_find(fake->core, "cs"));
    overload(CORE, (struct ranap_ies){.steps = STEPS});
    iu_build_carrier(&ends, RNC, (struct sccp_message){.type = SCCP_CR}, &out);
    ck_assert(passes(RNC));
    iu_build_carrier(&ends, RNC, (struct sccp_message){.type = SCCP_CR, .data = fake_hex("ff")},
                     &out);
    ck_assert(passes(RNC));
    ck_assert(link->toward[SIDE_FAR].empty_requests == 1 &&
              link->toward[SIDE_NEAR].empty_requests == 0);

    /* A LOCATION UPDATING REQUEST with a long optional IE. */
    static const uint8_t nas[170] = {0x05, 0x08, [9] = 1, [11] = 0x33, 170 - 13};
    iu_build_connection(&ends, 1, (struct bytes){nas, sizeof nas}, &out);
    ck_assert(!passes(RNC) && link->toward[SIDE_FAR].cut == 1);
}
END_TEST

START_TEST(a_cut_that_names_nothing_applies_to_its_sender)
{
    overload(CORE, (struct ranap_ies){0});
    overload(RNC, (struct ranap_ies){0});
    ends.domain = RANAP_PS;
    ck_assert(step_toward(CORE) == 1 && step_toward(RNC) == 1);
    ends.core_point++;
    ck_assert(step_toward(CORE) == 0 && step_toward(RNC) == 1);
    ends.rnc_point++;
    ck_assert_int_eq(step_toward(RNC), 0);
}
END_TEST

START_TEST(a_cut_that_names_a_domain_applies_to_all_of_it_on_every_association)
{
    overload(CORE, (struct ranap_ies){.steps = 2, .domain = RANAP_PS});
    ck_assert_int_eq(step_toward(CORE), 0);
    pair = fake_pair(fake, 0);
    ends.domain = RANAP_PS;
    ends.core_point++;
    ck_assert_int_eq(step_toward(CORE), 2);
    overload(CORE, (struct ranap_ies){0});
    ck_assert_int_eq(step_toward(CORE), 2);
}
END_TEST

START_TEST(a_cut_that_names_a_cn_node_applies_to_it_alone)
{
    const struct ranap_node first = {true, PLMN, 1}, second = {true, PLMN, 2};
    ends.cn = first;
    overload(CORE, (struct ranap_ies){.domain = RANAP_CS, .cn = first});
    ck_assert_int_eq(step_toward(CORE), 1);
    const struct iu_ends of_first = ends;
    ends.core_point++;
    ends.cn = second;
    reset(CORE);
    ck_assert_int_eq(step_toward(CORE), 0);
    const struct iu_ends of_second = ends;
    ends = of_first;
    overload(CORE, (struct ranap_ies){.steps = 3, .cn = second});
    ck_assert_int_eq(step_toward(CORE), 1);
    ends = of_second;
    ck_assert_int_eq(step_toward(CORE), 3);
}
END_TEST

START_TEST(a_cut_that_names_an_rnc_finds_it_by_its_extended_id)
{
    const struct iu_ends sender = ends;
    ends.rnc_point = 300;
    ends.rnc.id = 4096 + 23;
    reset(RNC);
    const struct iu_ends named = ends;
    struct ranap_ies ies = {.steps = 2};
    ranap_name_rnc(&ies, named.rnc);
    ends = sender;
    reset(RNC);
    overload(RNC, ies);
    ck_assert_int_eq(step_toward(RNC), 0);
    ends = named;
    ck_assert_int_eq(step_toward(RNC), 2);
}
END_TEST

static const struct ranap_ies tolerant = {.has_priority_classes = true,
                                          .priority_classes = RANAP_DELAY_TOLERANT};

START_TEST(a_priority_class_narrows_the_cut_unless_all_traffic_is_being_cut)
{
    overload(CORE, (struct ranap_ies){.has_priority_classes = true, .priority_classes = 0x01});
    ck_assert(refused(NAS_DELAY_TOLERANT) == 0 && refused(NAS_ORDINARY) == 0);
    overload(CORE, tolerant);
    overload(CORE, (struct ranap_ies){0}); /* TigOR runs */
    fake_pass(fake, 1000);
    overload(CORE, tolerant);
    ck_assert(refused(NAS_DELAY_TOLERANT) == 2 && refused(NAS_ORDINARY) == 0);
    fake_pass(fake, 1000);
    overload(CORE, (struct ranap_ies){0});
    fake_pass(fake, 1000);
    overload(CORE, tolerant);
    ck_assert(refused(NAS_DELAY_TOLERANT) == 2 && refused(NAS_ORDINARY) == 1);
    fake_pass(fake, 4000);
    ck_assert(refused(NAS_DELAY_TOLERANT) == 1 && refused(NAS_ORDINARY) == 0);
}
END_TEST

START_TEST(a_priority_class_from_an_rnc_is_ignored)
{
    overload(RNC, tolerant);
    ck_assert_int_eq(step_toward(RNC), 1);
}
END_TEST

START_TEST(a_reload_keeps_the_cut_and_can_pass_overload_on)
{
    overload(CORE, (struct ranap_ies){.steps = 3});
    fake_reload(fake, LINK(", steps: 2, pass_overload: true"));
    ck_assert_int_eq(refused(NAS_ORDINARY), STEPS);
    iu_build_overload(&ends, RNC, &(struct ranap_ies){0}, &out);
    ck_assert(passes(RNC) && dropped() == STEPS / 2);
}
END_TEST

static void expect_own_overload(bool to_core, const char *line)
{
    struct iu_link *link = iu_link_of(relays_find(fake->core, "cs"));
    const struct ranap_ies ies = {.steps = 2};
    ck_assert_uint_eq(iu_send_overload(link, to_core ? SIDE_FAR : SIDE_NEAR, &ies), 1);
    const struct fake_message *message = fake_take(to_core ? pair.far : pair.near);
    struct ranap_packet packet;
    ck_assert(ranap_unwrap(buffer_bytes(&message->pdu), &scratch, &packet));
    const struct sccp_address called = sccp_ranap_address(packet.label.dpc);
    ck_assert(bytes_equal(packet.sccp.called, sccp_address_bytes(&called)));
    ck_assert(packet.label.context == 1 && message->stream == 2 && message->ppid == M3UA_PPID);
    ranap_describe(buffer_bytes(&message->pdu), &out);
    ck_assert_str_eq(buffer_text(&out), line);
    out.size = 0;
}

START_TEST(our_own_overload_goes_in_the_name_of_the_other_end)
{
    struct iu_link *link = iu_link_of(relays_find(fake->core, "cs"));
    ck_assert_uint_eq(iu_send_overload(link, SIDE_FAR, &(struct ranap_ies){0}), 0);
    ends.cn = (struct ranap_node){true, PLMN, 42};
    reset(CORE);
    ck_assert(connects(NAS_ORDINARY));
    for (int round = 0; round < 2; round++) {
        expect_own_overload(
            CORE, "M3UA DATA opc=187 dpc=185 SCCP UDT RANAP Overload steps=2 rnc=001-01/23");
        expect_own_overload(
            RNC, "M3UA DATA opc=185 dpc=187 SCCP UDT RANAP Overload steps=2 cn=001-01/42");
        fake_pass(fake, 20);
        fake_restart(fake, (struct fake_assoc *[]){pair.near, pair.far}, 2);
    }
}
END_TEST

START_TEST(cuts_and_their_timers_outlive_the_manager_on_another_clock)
{
    overload(CORE, (struct ranap_ies){.steps = 3});
    fake_pass(fake, 500);
    fake->legs.unix_offset_ms += fake->legs.now_ms - 10;
    fake->legs.now_ms = 10;
    fake_restart(fake, (struct fake_assoc *[]){pair.near, pair.far}, 2);
    overload(CORE, (struct ranap_ies){0});
    fake_pass(fake, 4499);
    ck_assert_int_eq(step_toward(CORE), 3);
    fake_pass(fake, 1);
    ck_assert_int_eq(step_toward(CORE), 2);
    fake->legs.unix_offset_ms += 5000;
    fake_restart(fake, (struct fake_assoc *[]){pair.near, pair.far}, 2);
    ck_assert_int_eq(step_toward(CORE), 1);
}
END_TEST

START_TEST(the_tables_of_cuts_and_routes_are_bounded)
{
    for (ends.rnc_point = 1; ends.rnc_point <= MAX_CUTS + 1; ends.rnc_point++)
        overload(RNC, (struct ranap_ies){0});
    ck_assert_uint_eq(fake->legs.counters.drops[DROP_TABLE_FULL], 1 + MAX_CUTS + 1 - MAX_ROUTES);
    overload(CORE, (struct ranap_ies){0});
    ck_assert_int_eq(step_toward(CORE), 1);
}
END_TEST

START_TEST(what_cannot_be_read_passes_unchanged_even_at_the_last_step)
{
    struct buffer good[4] = {0};
    iu_build_connection(&ends, 1, iu_nas_example(NAS_EMERGENCY, RANAP_PS), &good[0]);
    iu_build_paging(&ends, &good[1]);
    iu_build_overload(&ends, CORE, &tolerant, &good[2]);
    m3ua_build_scon((struct m3ua_points){185, 0}, &good[3]);
    overload(CORE, (struct ranap_ies){.steps = STEPS});
    overload(RNC, (struct ranap_ies){.steps = STEPS});
    uint64_t seed = 10;
    size_t unreadable = 0;
    for (size_t i = 0; i < 12000; i++) {
        struct ranap_packet packet;
        fake_damage(buffer_bytes(&good[i % 4]), &seed, &out);
        const bool readable = ranap_unwrap(buffer_bytes(&out), &scratch, &packet);
        ck_assert(passes(i % 4 > 0) || readable);
        unreadable += !readable;
        pair.near->taken = pair.near->sent.count;
    }
    ck_assert_uint_gt(unreadable, 4000);
    fake_receive(pair.far, 99, 0, buffer_bytes(&good[1]));
    ck_assert_uint_eq(fake_take(pair.near)->ppid, 99);
    for (size_t i = 0; i < COUNT_OF(good); i++)
        buffer_free(&good[i]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("iu-relay");
    TCase *tests = test_case(suite, "relay");
    tcase_add_checked_fixture(tests, start, finish);
    tcase_add_loop_test(tests, each_algorithm_goes_down_and_up_step_by_step_on_its_own_timers, 0,
                        COUNT_OF(sides));
    tcase_add_loop_test(tests, number_of_steps_cuts_that_many_up_to_the_last, 0, COUNT_OF(sides));
    tcase_add_loop_test(tests, scon_counts_as_one_step_for_the_points_that_it_names_and_passes, 0,
                        COUNT_OF(sides));
    tcase_add_test(tests, an_scon_of_level_0_is_no_signal);
    tcase_add_test(tests, urgent_calls_relocations_and_existing_connections_pass_the_last_step);
    tcase_add_test(tests, an_empty_request_is_counted_and_an_oversized_one_is_cut);
    tcase_add_test(tests, a_cut_that_names_nothing_applies_to_its_sender);
    tcase_add_test(tests, a_cut_that_names_a_domain_applies_to_all_of_it_on_every_association);
    tcase_add_test(tests, a_cut_that_names_a_cn_node_applies_to_it_alone);
    tcase_add_test(tests, a_cut_that_names_an_rnc_finds_it_by_its_extended_id);
    tcase_add_test(tests, a_priority_class_narrows_the_cut_unless_all_traffic_is_being_cut);
    tcase_add_test(tests, a_priority_class_from_an_rnc_is_ignored);
    tcase_add_test(tests, a_reload_keeps_the_cut_and_can_pass_overload_on);
    tcase_add_test(tests, our_own_overload_goes_in_the_name_of_the_other_end);
    tcase_add_test(tests, cuts_and_their_timers_outlive_the_manager_on_another_clock);
    tcase_add_test(tests, the_tables_of_cuts_and_routes_are_bounded);
    tcase_add_test(tests, what_cannot_be_read_passes_unchanged_even_at_the_last_step);
    return suite;
}
