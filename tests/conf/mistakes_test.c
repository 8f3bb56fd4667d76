/* Each mistake gets its place and its cause; what is merely unwise gets a warning. */
#include "tests/conf/fixture.h"

#include <string.h>

struct finding {
    const char *text;
    const char *position;
    const char *cause;
};

#define WITH(plmn, id, tacs) ENBS(CITY(plmn, id, tacs, MME_A))
#define WITH_MMES(mmes) ENBS(CITY("001-01", "1", "1", mmes))
#define SECOND(keys) MINIMAL ENB(keys ", mmes: [" MME_A "]")
#define LINK(name, more) \
    "- {name: " name ", listen: {address: 192.0.2.1" more "}, peer: {address: 192.0.2.99}}\n"

static const struct finding of_form[] = {
    {"", "1:1", "\"access\" is missing"},
    {"just words", "1:1", "write keys here"},
    {ACCESS, "1:1", "\"logical_enbs\" is missing"},
    {"access:\n\taddress: x\n", "2:1", "a tab is used to indent"},
    {"access:\n  port: 1\n\taddress: x\n", "3:1", "a tab is used to indent"},
    {"```yaml\n" MINIMAL, "1:1", "Markdown fence"},
    {"a: 1\nb: \x01\n", "2:4", "control characters"},
    {"a: [1,\nb: 2\n", "3", "begun on line 1"},
    {MINIMAL "access: {}", "4:1", "duplicate key \"access\", also on line 1"},
    {MINIMAL "---\nworkers: 2", "5:1", "a second document"},
    {MINIMAL "run_dir: Z\xfcrich", "4:10", "save the file as UTF-8"},
    {MINIMAL "run_dir: \"a\\0b\"", "4:10", "NUL"},
    {MINIMAL "x2: !include x2.yaml", "4:5", "unknown tag \"!include\""},
    {MINIMAL "x2: &x {enbs: *x}", "4:15", "alias *x has no finished anchor"},
    {MINIMAL "x2: {<<: 1}", "4:5", "merges only mappings"},
    {MINIMAL "[a]: 1", "4:1", "a key must be a word"},
    {ENBS(ENB("tac: 1")), "3:4", "unknown key \"tac\" in logical_enbs[0]; did you mean \"tacs\"?"},
    {MINIMAL "Run-Dir: x", "4:1", "did you mean \"run_dir\"?"},
    {MINIMAL "timers: {ue_ms: 1}", "4:10", "did you mean \"ue\"?"},
    {MINIMAL "log: {colour: 1}", "4:7", "the keys here are level, format"},
    {MINIMAL "\"\\e[2J\": 1", "4:1", "unknown key \"\\x1b[2J\""},
    {MINIMAL "workers:", "4", "workers: the value is missing"},
    {MINIMAL "workers: [1]", "4:10", "give a single value"},
    {WITH_MMES(""), "3", "logical_enbs[0].mmes: the list is empty"},
    {WITH_MMES("{name: a}"), "3", "logical_enbs[0].mmes[0]: \"address\" is missing"},
};

static const struct finding of_value[] = {
    {MINIMAL "workers: 0", "4:10", "from 1 to 64"},
    {MINIMAL "workers: -1", "4:10", "from 1 to 64"},
    {MINIMAL "workers: 18446744073709551618", "4:10", "from 1 to 64"},
    {MINIMAL "sctp: {stack: tcp}", "4:15", "one of auto, kernel, raw, udp"},
    {MINIMAL "csg: {check: maybe}", "4:14", "true or false"},
    {MINIMAL "overload: {default_percent: 0.3}", "4", "from 1 to 100 (percent)"},
    {MINIMAL "timers: {ue: 30}", "4:14", "timers.ue: \"30\" is not a duration"},
    {MINIMAL "timers: {ue: 1m30}", "4:14", "not a duration"},
    {MINIMAL "timers: {ue: 0.5ms}", "4:14", "not a duration"},
    {MINIMAL "timers: {ue: 18446744073709552s}", "4:14", "not a duration"},
    {MINIMAL "timers: {ue: 50d}", "4:14", "give 1ms to 1h"},
    {MINIMAL "limits: {pdu_size: 64 1}", "4", "not a size"},
    {MINIMAL "limits: {pdu_size: 64}", "4", "give 1KiB to 16MiB"},
    {MINIMAL "state_dir: ~/state", "4", "is not expanded"},
    {MINIMAL "state_dir: \"a\\nb\"", "4", "not printable"},
    {WITH("{mcc: 1, mnc: 1}", "1", "1"), "3", "with their leading zeros"},
    {WITH("{mcc: 001}", "1", "1"), "3", "needs both parts"},
    {WITH("[00101, 001-01]", "1", "1"), "3", "PLMN 001-01 is listed twice"},
    {WITH("[00101, 00102, 00103, 00104, 00105, 00106, 00107]", "1", "1"), "3", "at most 6"},
    {WITH("00101", "0x100000", "1"), "3", "not a macro eNB ID"},
    {WITH("00101", "1", "65536"), "3", "not a TAC"},
    {WITH("00101", "1", "9-1"), "3", "rising ranges"},
    {WITH("00101", "1", "'1,2'"), "3", "not a TAC"},
    {WITH("00101", "1", "[1-5, 5]"), "3", "TAC 5 is listed twice"},
    {WITH("00101", "1", "0-256"), "3", "more than the 256 TACs"},
    {WITH_MMES("{name: a b, address: 192.0.2.1}"), "3", "no spaces"},
    {WITH_MMES("{name: a, address: '192.0.2.1:36412'}"), "3", "port under a key of its own"},
    {WITH_MMES("{name: a, address: 192.0.2.010}"), "3", "no leading zeros"},
    {WITH_MMES("{name: a, address: 10.1}"), "3", "no IP address or host name"},
    {WITH_MMES("{name: a, address: 0x7f000001}"), "3", "no IP address or host name"},
    {WITH_MMES("{name: a, address: [192.0.2.1, 192.0.2.1]}"), "3", "listed twice"},
    {MINIMAL "admission: {sources: 10.65.0.0/12}", "4", "write 10.64.0.0/12"},
    {MINIMAL "admission: {sources: 10.0.0.0/33}", "4", "not a prefix"},
    {MINIMAL "admission: {cells: 001-01/macro/0x100000}", "4", "names no cells"},
    {MINIMAL "admission: {cells: 0x101}", "4", "names no cells"},
    {INSTANCES("{plmn: 00101, instance: 256}"), "4", "from 0 to 255"},
    {INSTANCES("[{plmn: 00101, instance: 3}, {plmn: 001-01, instance: 4}]"), "4", "listed twice"},
    {MINIMAL "cluster: {name: n, listen: {address: '::1'}, peer: {address: '::2'}, key_file: k,\n"
             "  peer_key: '#####00000000000000000000000000000000000'}",
     "5", "not a public key"},
};

static const struct finding of_relation[] = {
    {SECOND("name: land, plmn: [00102, 00101], enb_id: 2, tacs: 2-3"), "4",
     "\"city\" (line 3) and \"land\" both serve TAC 2 of PLMN 001-01"},
    {SECOND("name: land, plmn: 00101, enb_id: 257, tacs: 3"), "4", "both have enb_id 0x101"},
    {SECOND("name: city, plmn: 00101, enb_id: 2, tacs: 3"), "4:10", "on line 3 is also named"},
    {SECOND("name: a_b, send_name: on, plmn: 00101, enb_id: 2, tacs: 3"), "4", "cannot carry"},
    {WITH_MMES(MME_A ",\n" MME_A), "4", "the MME on line 3 is also named \"a\""},
    {WITH_MMES("{name: a, address: 0.0.0.0}"), "3", "cannot be reached at 0.0.0.0"},
    {MINIMAL "x2: {address: 0.0.0.0, port: 36412}", "4:30", "x2 and access (line 1) both bind"},
    {MINIMAL "x2: {port: 36422}", "4", "x2.port: has no effect without an \"address\""},
    {MINIMAL "iu:\n" LINK("cs", "") LINK("ps", ", udp_port: 1"), "6",
     "Iu link \"ps\" and Iu link \"cs\" (line 5) both bind 192.0.2.1:2905"},
    {MINIMAL "metrics: {address: 0.0.0.0, port: 9465}\n" CLUSTER("192.0.2.1", "192.0.2.2"), "5",
     "both bind TCP port 9465"},
    {MINIMAL CLUSTER("192.0.2.1", "192.0.2.1"), "4", "peer is this node"},
    {MINIMAL "timers: {reconnect_min: 11s}", "4", "below reconnect_min"},
    {MINIMAL "sctp: {rto_max: 100ms}", "4:17", "below rto_min"},
    {MINIMAL "proposed_ies: {mme_code_list: 154}", "4:31", "that of GUMMEI List"},
    {MINIMAL "proposed_ies: {s1u_path_status: 65001}", "4:33", "both or neither"},
};

static void expect_errors(const struct finding *findings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fixture_expect_error(text_bytes(findings[i].text), findings[i].position, findings[i].cause);
}

START_TEST(a_mistake_of_form_gets_its_place_and_cause)
{
    expect_errors(of_form, COUNT_OF(of_form));
}

START_TEST(a_wrong_or_ambiguous_value_gets_its_place_and_remedy)
{
    expect_errors(of_value, COUNT_OF(of_value));
}

START_TEST(settings_that_contradict_each_other_are_both_named)
{
    expect_errors(of_relation, COUNT_OF(of_relation));
}

/* A NULL cause: the file is just inside a rule, and gets no warning. */
static const struct finding unwise[] = {
    {WITH("[00101, 00102]", "1", "1-129"), FIXTURE_PATH ":3:", "258 (TAC, PLMN) pairs"},
    {WITH("[00101, 00102]", "1", "1-128"), NULL, NULL},
    {SECOND("name: land, plmn: 00102, enb_id: 257, tacs: 1"), NULL, NULL},
    {WITH_MMES(MME_A ", {name: b, address: 198.51.100.1}"), ":3:", "connect twice"},
    {WITH_MMES("{name: a, address: 192.0.2.10}"), ":3:", "the gateway itself listens"},
    {MINIMAL "limits: {mme_queue_size: 1MiB}", ":4:", "before shedding begins"},
    {MINIMAL "sctp: {stack: udp}\nx2: {address: 192.0.2.10, port: 36412, udp_port: 1}", NULL, NULL},
    {MINIMAL "sctp: {stack: raw}\nx2: {address: [192.0.2.1, 192.0.2.2]}", ":5:", "multi-homing"},
};

START_TEST(only_what_is_unwise_gets_a_warning)
{
    struct conf *conf = fixture_parse(unwise[_i].text);
    ck_assert_uint_eq(conf->warnings.count, unwise[_i].cause != NULL);
    VEC_EACH (warning, conf->warnings)
        ck_assert_msg(strstr(*warning, unwise[_i].position) != NULL &&
                          strstr(*warning, unwise[_i].cause) != NULL,
                      "%s", *warning);
    conf_free(conf);
}

void add_mistake_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "mistakes");
    tcase_add_test(tests, a_mistake_of_form_gets_its_place_and_cause);
    tcase_add_test(tests, a_wrong_or_ambiguous_value_gets_its_place_and_remedy);
    tcase_add_test(tests, settings_that_contradict_each_other_are_both_named);
    tcase_add_loop_test(tests, only_what_is_unwise_gets_a_warning, 0, COUNT_OF(unwise));
}
