#include "s1proto/builder.h"
#include "s1proto/management.h"
#include "s1proto/ue.h"
#include "tests/s1proto/fixture.h"

#define PRIVATE_IE 65000

/* An S1 SETUP REQUEST with IEs such as "59r 64r 999n": an id, and reject, ignore or notify. */
static const struct aper_pdu *setup_with(const char *ies)
{
    struct s1ap_builder builder = s1ap_begin(S1AP_S1_SETUP, APER_INITIATING, fresh());
    while (*ies != '\0') {
        char *end = NULL;
        const uint16_t id = (uint16_t)strtoul(ies, &end, 10);
        aper_add_ie(&builder.pdu, id,
                    *end == 'r'   ? APER_REJECT
                    : *end == 'i' ? APER_IGNORE
                                  : APER_NOTIFY);
        ies = end + 1;
    }
    s1ap_finish(&builder);
    return indexed(built());
}

static const struct {
    const char *ies;
    enum s1ap_cause cause;
    size_t diagnosed;
    const char *text;
} cases[] = {
    {"59r 60i 64r 137i", S1AP_CAUSE_ABSENT, 0, ""},
    {"59r 64r", S1AP_CAUSE_ABSENT, 0, ""}, /* 137 is mandatory, but to be ignored */
    {"999i 59r 999i 64r", S1AP_CAUSE_ABSENT, 0, ""},
    {"65000r 59r 64r", S1AP_CAUSE_ABSENT, 0, ""},
    {"59r 64r 999n", S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY, 1, "IE 999 is not understood"},
    {"59r 64r 998n 999r", S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT, 2, "IE 999 is not understood"},
    {"0r 59r 64r", S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT, 1, "IE 0 is not understood"},
    {"", S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT, 2, "IE 59 is missing"},
    {"64r 59r", S1AP_CAUSE_FALSELY_CONSTRUCTED, 0, "IE 59 is out of order"},
    {"59r 59r 64r", S1AP_CAUSE_FALSELY_CONSTRUCTED, 0, "IE 59 is repeated"},
    {"59r 64r 65000i 65000i", S1AP_CAUSE_FALSELY_CONSTRUCTED, 0, "IE 65000 is repeated"},
};

START_TEST(ies_are_judged_as_clause_10_3_says)
{
    struct s1ap_fault fault;
    const bool accepted = s1ap_check(setup_with(cases[_i].ies), PRIVATE_IE, &fault);
    ck_assert(accepted == (cases[_i].cause == S1AP_CAUSE_ABSENT ||
                           cases[_i].cause == S1AP_CAUSE_ABSTRACT_SYNTAX_NOTIFY));
    ck_assert_int_eq(fault.cause, cases[_i].cause);
    ck_assert_uint_eq(fault.diagnostics.ie_count, cases[_i].diagnosed);
    ck_assert_str_eq(fault.text.text, cases[_i].text);
}
END_TEST

START_TEST(the_ie_that_rejects_is_reported_even_after_many_others)
{
    struct buffer *ies = fresh();
    for (unsigned id = 1000; id < 1040; id++)
        buffer_printf(ies, "%un ", id);
    buffer_printf(ies, "59r");
    struct s1ap_fault fault;
    ck_assert(!s1ap_check(setup_with(buffer_text(ies)), 0, &fault));
    ck_assert_uint_eq(fault.diagnostics.ie_count, S1AP_MAX_DIAGNOSED_IES);
    ck_assert_uint_eq(fault.diagnostics.ies[S1AP_MAX_DIAGNOSED_IES - 1].id, 64);
}
END_TEST

START_TEST(a_message_that_does_not_exist_has_no_name_and_is_rejected)
{
    ck_assert_ptr_null(s1ap_procedure_name(S1AP_PROCEDURE_COUNT));
    ck_assert_ptr_null(s1ap_message_name(S1AP_PAGING, APER_SUCCESSFUL));
    ck_assert_ptr_null(s1ap_message_name(S1AP_S1_SETUP, APER_OUTCOME));
    struct s1ap_fault fault;
    ck_assert(!s1ap_check(indexed(from_hex("00c80003000000")), 0, &fault));
    ck_assert_int_eq(fault.cause, S1AP_CAUSE_ABSTRACT_SYNTAX_REJECT);
    ck_assert_str_eq(described(from_hex("00c80003000000")), "Unknown procedure=200 kind=0");
}
END_TEST

static bool is_mandatory(const struct s1ap_message *message, uint16_t id)
{
    return s1ap_rule_at(message, s1ap_rank(message, id)).mandatory;
}

/* s1ap_check() keeps ranks in 64 bits, and the other two cut their work short. */
START_TEST(the_table_has_the_shape_that_its_users_count_on)
{
    for (unsigned i = 0; i < S1AP_PROCEDURE_COUNT * 3; i++) {
        const uint8_t procedure = (uint8_t)(i / 3);
        const struct s1ap_message *message = s1ap_message(procedure, i % 3);
        ck_assert_ptr_nonnull(s1ap_procedure_name(procedure));
        ck_assert_uint_lt(message->ie_count, 64);
        const struct s1ap_ue_ids ids = s1ap_mandatory_ids(procedure, i % 3);
        ck_assert(ids.has_enb_id == is_mandatory(message, 8));
        ck_assert(ids.has_mme_id == (is_mandatory(message, 0) || is_mandatory(message, 88) ||
                                     is_mandatory(message, 99)));
        for (size_t rank = 0; i % 3 == APER_UNSUCCESSFUL && rank < message->ie_count; rank++) {
            const struct s1ap_ie_rule rule = s1ap_rule_at(message, rank);
            ck_assert(!rule.mandatory || rule.id == 0 || rule.id == 8 || rule.id == 2);
        }
    }
    const struct s1ap_ue_ids release = s1ap_mandatory_ids(S1AP_UE_CONTEXT_RELEASE, APER_INITIATING);
    const struct s1ap_ue_ids path = s1ap_mandatory_ids(S1AP_PATH_SWITCH, APER_INITIATING);
    ck_assert(release.has_mme_id && !release.has_enb_id && path.has_mme_id && path.has_enb_id);
}
END_TEST

START_TEST(no_cause_text_is_cut_short)
{
    for (unsigned cause = 0; cause < 0x600; cause++)
        ck_assert_int_eq(s1ap_cause_text(cause).text[sizeof(struct label) - 2], '\0');
    ck_assert_str_eq(s1ap_cause_text(0x4c8).text, "misc/200");
    ck_assert_str_eq(s1ap_cause_text(S1AP_CAUSE_ABSENT).text, "none");
}
END_TEST

static void refuse(struct bytes request, const struct s1ap_diagnostics *diagnostics)
{
    s1ap_build_refusal(indexed(request), S1AP_CAUSE_SEMANTIC_ERROR, diagnostics, fresh());
}

/* Without IE 88 a path switch has no MME id to fail with. tshark 4.0 lacks S1 Removal. */
static void expect_every_failure(struct tshark *tshark)
{
    for (unsigned code = 0; code < S1AP_S1_REMOVAL; code++) {
        struct s1ap_builder builder = s1ap_begin(code, APER_INITIATING, fresh());
        s1ap_add_ue_ids(&builder, both_ids(1, 2));
        s1ap_finish(&builder);
        refuse(built(), NULL);
        if (s1ap_message_name((uint8_t)code, APER_UNSUCCESSFUL) != NULL && code != S1AP_PATH_SWITCH)
            EXPECT(tshark, "s1ap.S1AP_PDU=2;s1ap.procedureCode=%u;s1ap.protocol=4", code);
        else
            EXPECT(tshark, "s1ap.S1AP_PDU=0;s1ap.procedureCode=15,%u;s1ap.triggeringMessage=0",
                   code);
    }
}

START_TEST(a_refusal_is_the_failure_where_its_ids_are_known_and_else_an_error_indication)
{
    struct tshark *tshark = tshark_new();
    expect_every_failure(tshark);
    refuse(sample("path switch"), NULL);
    EXPECT(tshark,
           "s1ap.procedureCode=3;s1ap.id=0,8,2;s1ap.MME_UE_S1AP_ID=1;s1ap.ENB_UE_S1AP_ID=2");
    refuse(sample("pair with extensions"), NULL);
    EXPECT(tshark, "s1ap.procedureCode=15,23;s1ap.id=0,8,2,58;s1ap.procedureCriticality=0");
    refuse(sample("path switch acknowledge"), NULL);
    EXPECT(tshark, "s1ap.procedureCode=15,3;s1ap.triggeringMessage=1");
    refuse(from_hex("60c88003000000"), NULL);
    EXPECT(tshark, "s1ap.procedureCode=15,200;s1ap.triggeringMessage=;s1ap.procedureCriticality=2");

    struct s1ap_fault fault;
    ck_assert(!s1ap_check(setup_with("64r 999n"), 0, &fault));
    refuse(built(), &fault.diagnostics);
    EXPECT(tshark,
           "s1ap.S1AP_PDU=2;s1ap.procedureCode=17;s1ap.triggeringMessage=;s1ap.iE_ID=999,59;"
           "s1ap.iECriticality=2,0;s1ap.typeOfError=0,1");
    s1ap_build_error_indication((struct s1ap_ue_ids){0}, fault.cause, &fault.diagnostics, fresh());
    EXPECT(tshark, "s1ap.procedureCode=15,17;s1ap.protocol=1;s1ap.iE_ID=999,59");
    tshark_verify(tshark);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("s1proto checks");
    TCase *tests = fixture_case(suite, "check");
    tcase_add_loop_test(tests, ies_are_judged_as_clause_10_3_says, 0, COUNT_OF(cases));
    tcase_add_test(tests, the_ie_that_rejects_is_reported_even_after_many_others);
    tcase_add_test(tests, a_message_that_does_not_exist_has_no_name_and_is_rejected);
    tcase_add_test(tests, the_table_has_the_shape_that_its_users_count_on);
    tcase_add_test(tests, no_cause_text_is_cut_short);
    tcase_add_test(tests,
                   a_refusal_is_the_failure_where_its_ids_are_known_and_else_an_error_indication);
    return suite;
}
