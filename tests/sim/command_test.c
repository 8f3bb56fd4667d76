/* The program, without a gateway: its cells connect straight to its MME. */
#include "base/memory.h"
#include "tests/sim/program.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#include <signal.h>

#define CONFIGURATION                                           \
    "sctp: {stack: udp, rto_initial: 200ms, rto_min: 200ms}\n"  \
    "access: {address: 127.0.0.1, udp_port: %u}\n"              \
    "logical_enbs:\n"                                           \
    "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 2],\n" \
    "     mmes: [{name: mme-a, address: 127.0.0.1, udp_port: %u}]}\n"

static struct gateway *for_cells;
static struct gateway *for_mmes;
static struct buffer output;

static void set_up(void)
{
    for_cells = gateway_new();
    for_mmes = gateway_new();
    const uint16_t meeting = gateway_port(for_mmes, "meeting");
    const uint16_t unused = gateway_port(for_mmes, "unused");
    gateway_configure(for_cells, CONFIGURATION, meeting, unused);
    gateway_configure(for_mmes, CONFIGURATION, unused, meeting);
}

static void tear_down(void)
{
    gateway_free(for_mmes);
    gateway_free(for_cells);
    buffer_free(&output);
}

static const struct {
    const char *arguments;
    int status;
    const char *text;
} invocations[] = {
    {"--version", 0, "henbgw-sim " HENBGW_VERSION},
    {"--help", 0, "replay"},
    {"load|--help", 0, "overload-start"},
    {"replay|-h", 0, "--print-config"},
    {"lode", 2, "unknown command \"lode\""},
    {"load", 2, "-c FILE"},
    {"load|-c", 2, "--config needs a value"},
    {"load|-c|absent.yaml", 2, "absent.yaml"},
    {"load|--cell|3", 2, "unknown option \"--cell\""},
    {"load|--cells=0", 2, "no number from 1 to"},
    {"load|--duration|5", 2, "no duration"},
    {"load|-c|henbgw.yaml|--rate|1|--window|1", 2, "not both"},
    {"load|-c|henbgw.yaml|--script|attach,\033[2J", 2, "unknown step \"\\x1b[2J\""},
    {"load|-c|henbgw.yaml|--causes|data=1", 2, "mo-Data"},
    {"load|-c|henbgw.yaml|--cell-quirks|srsenb,", 2, "unknown quirk \"\""},
    {"load|-c|henbgw.yaml|--macro|--first-cell-id|0xfffff", 2, "do not fit in 20 bits"},
    {"load|-c|henbgw.yaml|--at|1s overload-start mme=mme-z", 2, "\"mme-z\" is neither"},
    {"load|-c|henbgw.yaml|--at|1s overload-stop percent=3", 2, "with the keys mme"},
    {"load|-c|henbgw.yaml|--at|1s cell-stop cell=32", 2, "no cell 32"},
    {"load|-c|henbgw.yaml|--timeout|50ms", 1, "is the gateway running"},
    {"load|-c|henbgw.yaml|--timeout|50ms|--role|cells", 1, "0 of 32 cells are set up"},
    {"replay|henbgw.yaml|--print-config", 2, "line 1: neither a capture"},
    {"replay|henbgw.yaml", 2, "either -c CONFIG or --print-config"},
};

START_TEST(each_command_line_gets_its_answer_and_status)
{
    const int status = program_finish(
        program_start(gateway_folder(for_cells), invocations[_i].arguments), &output);
    ck_assert_msg(status == invocations[_i].status &&
                      strstr(buffer_text(&output), invocations[_i].text) != NULL,
                  "status %d: %.900s", status, buffer_text(&output));
}
END_TEST

static json_int_t number_in(const char *section, const char *key)
{
    json_t *report = json_loads(buffer_text(&output), 0, NULL);
    const json_t *number = json_object_get(json_object_get(report, section), key);
    ck_assert_msg(json_is_integer(number), "%.900s", buffer_text(&output));
    const json_int_t value = json_integer_value(number);
    json_decref(report);
    return value;
}

/* Cells that expect a gateway find IEs 75 and 158 missing. */
START_TEST(cells_and_mmes_can_be_two_processes_and_the_status_tells_of_faults)
{
    const bool expect_gateway = _i != 0;
    const struct program mmes =
        program_start(gateway_folder(for_mmes), "load|-c|henbgw.yaml|--role|mmes|--quiet|--json");
    const struct program cells = program_start(
        gateway_folder(for_cells),
        expect_gateway
            ? "--json|load|-c|henbgw.yaml|--role|cells|--cells|4|--runs|60|--quiet"
            : "--json|load|-c|henbgw.yaml|--role|cells|--cells|4|--runs|60|--quiet|--no-gateway");
    ck_assert_int_eq(program_finish(cells, &output), expect_gateway);
    ck_assert_int_eq(number_in("runs", "completed"), 60);
    ck_assert_int_eq(number_in("counts", "pagings_answered"), 60);
    ck_assert_int_eq(number_in("faults", "wrong_gateway_ie"), expect_gateway ? 60 * 3 * 2 : 0);
    kill(mmes.pid, SIGTERM);
    ck_assert_int_eq(program_finish(mmes, &output), 0);
    ck_assert_int_gt(number_in("counts", "pdus_received"), 600);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("sim-command");
    TCase *program = test_case(suite, "program");
    tcase_add_checked_fixture(program, set_up, tear_down);
    tcase_add_loop_test(program, each_command_line_gets_its_answer_and_status, 0,
                        COUNT_OF(invocations));
    tcase_add_loop_test(program, cells_and_mmes_can_be_two_processes_and_the_status_tells_of_faults,
                        0, 2);
    return suite;
}
