/* henbgw-sim load holds through the real processes: every step, every event, real peers' quirks. */
#include "base/memory.h"
#include "tests/sim/program.h"
#include "tests/support/gateway.h"
#include "tests/support/test.h"

#define EVERY_STEP                                                                              \
    "attach,ping,handover,switch,handover-fail,handover-cancel,suspend,resume,release,service," \
    "page,detach"
#define LOAD "load|-c|henbgw.yaml|--cells|8|--timeout|60s|--quiet|--json|"

static const struct {
    const char *arguments;
    const char *counted; /* must be above 0 */
} loads[] = {
    {LOAD "--runs|200|--script|" EVERY_STEP, "path_switches"},
    {LOAD "--runs|200|--script|" EVERY_STEP
          "|--macro|--streams|2|--cell-quirks|srsenb,long-ids,ppid-zero,odd-name"
          "|--mme-quirks|open5gs,strict-sctp,shared-handover-id,new-id-on-switch",
     "handovers"},
    {LOAD
     "--rate|200|--duration|1s|--script|attach,ping,release:50|--mme-quirks|release-by-mme-id"
     "|--at|100ms overload-start percent=30|--at|200ms overload-stop|--at|250ms mme-update "
     "capacity=5"
     "|--at|300ms warning tac=1|--at|350ms kill|--at|400ms cell-reset count=2"
     "|--at|450ms cell-setup cell=2|--at|500ms cell-reconnect cell=3|--at|550ms cell-stop cell=4"
     "|--at|600ms cell-start cell=4|--at|650ms mme-reset mme=mme-b|--at|700ms mme-stop"
     "|--at|750ms mme-start",
     "pings"},
};

START_TEST(a_load_holds_through_the_gateway)
{
    struct gateway *gateway =
        gateway_start("workers: 2\nsctp: {stack: udp}\n"
                      "access: {address: 127.0.0.1, udp_port: @access@}\n"
                      "timers: {reconnect_min: 50ms, reconnect_max: 100ms}\n"
                      "logical_enbs:\n"
                      "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 2], mmes: &pool [\n"
                      "      {name: mme-a, address: 127.0.0.1, udp_port: @a@},\n"
                      "      {name: mme-b, address: 127.0.0.1, udp_port: @b@}]}\n"
                      "  - {name: town, plmn: 001-01, enb_id: 2, tacs: [3], mmes: *pool}\n");
    struct buffer output = {0};
    const int status =
        program_finish(program_start(gateway_folder(gateway), loads[_i].arguments), &output);
    json_t *report = json_loads(buffer_text(&output), 0, NULL);
    const char *faults = json_string_value(json_object_get(report, "first_faults"));
    ck_assert_msg(status == 0, "%.1500s",
                  faults != NULL && faults[0] != '\0' ? faults : buffer_text(&output));
    ck_assert_int_gt(
        json_integer_value(json_object_get(json_object_get(report, "counts"), loads[_i].counted)),
        0);
    json_decref(report);
    buffer_free(&output);
    gateway_finish(gateway);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("e2e-simulator");
    tcase_add_loop_test(test_case(suite, "load"), a_load_holds_through_the_gateway, 0,
                        COUNT_OF(loads));
    return suite;
}
