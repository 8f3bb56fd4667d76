/* Long answers, captures, and clients and cells that behave badly. */
#include "aper/builder.h"
#include "control/wire.h"
#include "tests/cli/rig.h"
#include "tools/cli/pcapng.h"
#include "tools/cli/view.h"

#include <fnmatch.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define MANY_UES 6000 /* their rows fill a socket and a pipe several times over */
#define MANY_CELLS 300

static bool is_readable(int descriptor)
{
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, 0) > 0;
}

static void ping(struct rig *rig, uint32_t count, size_t padding)
{
    ck_assert(sim_ue_ping(rig->sim, 0, count, padding));
    RIG_AWAIT(rig, sim_is_quiet(rig->sim));
    ck_assert_msg(sim_fault_total(rig->sim) == 0, "%s", sim_fault_text(rig->sim));
}

static json_t *parse_output(struct child *child)
{
    json_t *result = json_loads(buffer_text(&child->output), 0, NULL);
    ck_assert_ptr_nonnull(result);
    child_free(child);
    return result;
}

static size_t count_distinct(const json_t *rows)
{
    json_t *ids = json_object();
    for (size_t i = 0; i < json_array_size(rows); i++) {
        char *id = json_dumps(json_object_get(json_array_get(rows, i), "id"), JSON_ENCODE_ANY);
        ck_assert_ptr_null(json_object_get(ids, id));
        json_object_set_new(ids, id, json_null());
        free(id);
    }
    const size_t count = json_object_size(ids);
    json_decref(ids);
    return count;
}

static void start_stalled_listing(struct rig *rig, struct child *child)
{
    rig_start_cli(rig, child, true, "show ues");
    RIG_AWAIT(rig, is_readable(child->pipes[0]));
}

START_TEST(a_listing_waits_for_its_reader_and_the_relay_does_not)
{
    struct rig rig;
    struct error error;
    struct child child;
    rig_open(&rig, "workers: 1");
    sim_add_cells_of(rig.sim, rig.conf, MANY_CELLS - RIG_CELLS, NULL);
    RIG_AWAIT(&rig, sim_totals(rig.sim)->cells_ready == MANY_CELLS);
    sim_add_ues(rig.sim, MANY_UES);
    const struct sim_load load = {.script = "attach", .window = 256, .runs = MANY_UES};
    ck_assert_uint_ne(sim_load_start(rig.sim, &load, &error), SIM_NONE);
    RIG_AWAIT(&rig, sim_is_quiet(rig.sim));

    json_t *result = rig_json(&rig, "show cells", 0);
    ck_assert_uint_eq(count_distinct(json_object_get(result, "cells")), MANY_CELLS);
    json_decref(result);

    start_stalled_listing(&rig, &child);
    ping(&rig, 100, 0);
    ck_assert_int_eq(rig_await_child(&rig, &child), 0);
    result = parse_output(&child);
    ck_assert_uint_eq(count_distinct(json_object_get(result, "ues")), MANY_UES);
    json_decref(result);

    start_stalled_listing(&rig, &child);
    kill(child.pid, SIGKILL);
    rig_await_child(&rig, &child);
    child_free(&child);

    /* That the rest is missing also shows that the gateway had not run ahead of the reader. */
    start_stalled_listing(&rig, &child);
    gateway_kill(rig.gateway, "sessmgr.0", SIGKILL);
    ping(&rig, 1, 0);
    ck_assert_int_eq(rig_await_child(&rig, &child), 1);
    result = parse_output(&child);
    ck_assert_uint_lt(count_distinct(json_object_get(result, "ues")), MANY_UES);
    ck_assert_ptr_nonnull(strstr(member_text(result, "error"), "worker 0 was restarted"));
    json_decref(result);

    start_stalled_listing(&rig, &child);
    const pid_t manager = gateway_kill(rig.gateway, "gwmgr", SIGKILL);
    ck_assert_int_eq(rig_await_child(&rig, &child), 3);
    json_decref(parse_output(&child));
    gateway_wait_successor(rig.gateway, "gwmgr", manager);
    rig_close(&rig);
}
END_TEST

static int connect_and_send(const struct rig *rig, const char *text)
{
    const int client = wire_connect(rig->conf->run_dir, GATEWAY_PATIENCE_MS / 1000);
    ck_assert_int_ge(client, 0);
    ck_assert_int_eq(write(client, text, strlen(text)), (ssize_t)strlen(text));
    return client;
}

static void expect_answer(const struct rig *rig, const char *request, const char *part)
{
    struct child reader = {.pipes = {connect_and_send(rig, request), -1}};
    while (reader.pipes[0] >= 0 && poll(&(struct pollfd){reader.pipes[0], POLLIN, 0}, 1, -1) > 0)
        child_poll(&reader);
    ck_assert_msg(strstr(buffer_text(&reader.output), part), "%s", buffer_text(&reader.output));
    child_free(&reader);
}

START_TEST(bad_and_idle_clients_lock_nobody_out)
{
    struct rig rig;
    struct stat socket;
    rig_open(&rig, "");
    ck_assert_int_eq(stat("run/" WIRE_SOCKET_NAME, &socket), 0);
    ck_assert_uint_eq(socket.st_mode & 0777, 0660);

    char endless[6000] = {0};
    memset(endless, 'a', sizeof endless - 1);
    expect_answer(&rig, endless, "\"status\":2,\"error\":\"a command has at most");
    expect_answer(&rig, "\xff\x1b\n",
                  "\"status\":2,\"error\":\"unknown command \\\"\\\\xff\\\\x1b");
    expect_answer(&rig, "\n", "\"status\":2");
    expect_answer(&rig, "monitor\n", "\"status\":2");

    int idle[100];
    for (size_t i = 0; i < COUNT_OF(idle); i++)
        idle[i] = connect_and_send(&rig, "show");
    ck_assert_uint_eq(rig_number(&rig, "show status", "cells"), RIG_CELLS);
    ck_assert(is_readable(idle[0]) && !is_readable(idle[COUNT_OF(idle) - 1]));

    struct child child;
    const pid_t manager = gateway_kill(rig.gateway, "gwmgr", SIGSTOP);
    child_start(&child,
                (const char *[]){rig_cli_path(), "-c", "henbgw.yaml", "--timeout", "1", "show",
                                 "status", NULL},
                NULL);
    ck_assert_int_eq(rig_await_child(&rig, &child), 3);
    kill(manager, SIGCONT);
    child_free(&child);
    rig_close(&rig);
}
END_TEST

START_TEST(a_refusal_outlasts_a_flood_of_other_errors)
{
    struct rig rig;
    rig_open(&rig, "");
    const struct sim_cell_config stray = {.id = {0x00f110, ENB_HOME, 0x900}, .tai.tac = 7};
    const uint32_t cell = sim_add_cell(rig.sim, &stray);
    RIG_AWAIT(&rig, sim_cell_view(rig.sim, cell).setup_failures > 0);
    sim_cell_stop(rig.sim, cell);
    json_decref(rig_json(&rig, "monitor count 1", 0)); /* lasts several ticks */
    for (int i = 0; i < 200; i++)
        ck_assert(sim_send(rig.sim, 0, 0, text_bytes("\xff")));
    for (size_t count = 0; count < 128;) {
        json_t *result = rig_json(&rig, "show errors peer 0x100", 0);
        count = json_array_size(json_object_get(result, "errors"));
        json_decref(result);
    }
    json_t *result = rig_json(&rig, "show cell 001-01/home/0x900", 0);
    ck_assert_ptr_nonnull(strstr(member_text(result, "diagnosis"), "TAC 7"));
    ck_assert_uint_eq(json_array_size(json_object_get(result, "errors")), 1);
    json_decref(result);
    rig_close(&rig);
}
END_TEST

START_TEST(a_hostile_name_stays_text)
{
    /* NOLINTNEXTLINE(misc-misleading-bidirectional): the override is what is tested */
    static const char name[] = "a\x1b[2J\n\"}\\\xff\xe2\x80\xae%s\0z";
    static const char shown[] = "a\\x1b[2J\\x0a\"}\\\\xff\\xe2\\x80\\xae%s\\x00z";
    struct s1ap_enb_config update = {.name.size = sizeof name - 1};
    struct buffer pdu = {0};
    struct rig rig;
    struct child trace, child;
    rig_open(&rig, "log: {level: debug}");
    rig_start_cli(&rig, &trace, false, "trace cell cell-0 count 2");
    RIG_AWAIT(&rig, is_readable(trace.pipes[1]));
    memcpy(update.name.octets, name, sizeof name);
    s1ap_build_enb_update(&update, &pdu);
    ck_assert(sim_send(rig.sim, 0, 0, buffer_bytes(&pdu)));
    ck_assert_int_eq(rig_await_child(&rig, &trace), 0);
    ck_assert_ptr_null(strpbrk(buffer_text(&trace.output), "\x1b\xff\xae"));

    json_decref(rig_json(&rig, "start overload mme-a", 0));
    static const char *const commands[] = {"show cells", "show overload", "show cell a?",
                                           "show cell \"a\\\\x1b[2J\\\\x0a\\\"}\\\\\\\\xff\\\\xe2"
                                           "\\\\x80\\\\xae%s\\\\x00z\""};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        rig_start_cli(&rig, &child, false, commands[i]);
        ck_assert_int_eq(rig_await_child(&rig, &child), 0);
        ck_assert_msg(strstr(buffer_text(&child.output), shown), "%s", buffer_text(&child.output));
        child_free(&child);
    }
    json_t *cell = rig_json(&rig, "show cell 001-01/home/0x100", 0);
    ck_assert_str_eq(member_text(cell, "name"), shown);
    ck_assert_ptr_null(strpbrk(gateway_log(rig.gateway), "\x1b\xff\xae"));
    json_decref(cell);
    child_free(&trace);
    buffer_free(&pdu);
    rig_close(&rig);
}
END_TEST

/* A line for each message: protocol, procedure, addresses, ports, PPID, checksums and warnings. */
static char *read_capture(const char *path)
{
    struct child tshark;
    /* clang-format off */
    child_start(&tshark, (const char *[]){
        "tshark", "-n", "-r", path, "-o", "sctp.checksum:CRC-32C", "-o", "ip.check_checksum:TRUE",
        "--disable-protocol", "nas-eps", "-Y", "s1ap", "-T", "fields", "-E", "separator=/s",
        "-e", "s1ap.procedureCode", "-e", "_ws.col.Source", "-e", "sctp.srcport",
        "-e", "sctp.dstport", "-e", "sctp.checksum.status", "-e", "_ws.expert", NULL}, NULL);
    /* clang-format on */
    ck_assert_msg(child_wait(&tshark) == 0, "%s", buffer_text(&tshark.errors));
    buffer_free(&tshark.errors);
    return (char *)tshark.output.data;
}

START_TEST(wireshark_reads_both_legs_of_a_capture)
{
    struct rig rig;
    struct child child;
    struct stat file;
    rig_open(&rig, "");
    json_decref(rig_json(&rig, "drain mme mme-b", 0));
    rig_attach(&rig, 0);
    rig_start_cli(&rig, &child, false, "trace cell cell-0 write both.pcapng");
    RIG_AWAIT(&rig, is_readable(child.pipes[1]));
    ping(&rig, 1, 0);
    kill(child.pid, SIGINT);
    ck_assert_int_eq(rig_await_child(&rig, &child), 0);
    child_free(&child);
    ck_assert_int_eq(stat("both.pcapng", &file), 0);
    ck_assert_uint_eq(file.st_mode & 0777, 0600);

    json_t *cell = rig_json(&rig, "show cell cell-0", 0);
    const char *port = strchr(member_text(cell, "address"), ':') + 1;
    char *lines = read_capture("both.pcapng");
    char pattern[256];
    snprintf(pattern, sizeof pattern,
             "13 127.0.0.1 %s 36412 1 \n13 127.0.0.1 +([0-9]) 36413 1 \n"
             "11 127.0.0.1 36413 +([0-9]) 1 \n11 127.0.0.1 36412 %s 1 \n",
             port, port);
    ck_assert_msg(fnmatch(pattern, lines, FNM_EXTMATCH) == 0, "%s", lines);
    free(lines);
    json_decref(cell);
    rig_close(&rig);
}
END_TEST

START_TEST(a_trace_is_bounded_in_its_file_and_in_the_gateway)
{
    struct rig rig;
    struct child slow, limited;
    struct stat file;
    rig_open(&rig, "");
    rig_attach(&rig, 0);
    rig_start_cli(&rig, &slow, false, "trace all hex");
    rig_start_cli(&rig, &limited, false, "trace all write small.pcapng size 1");
    RIG_AWAIT(&rig, is_readable(slow.pipes[1]) && is_readable(limited.pipes[1]));
    for (int i = 0; i < 20; i++)
        ping(&rig, 8, 8000);

    ck_assert_int_eq(rig_await_child(&rig, &limited), 0);
    ck_assert_ptr_nonnull(strstr(buffer_text(&limited.output), "Size limit reached:  yes"));
    ck_assert_int_eq(stat("small.pcapng", &file), 0);
    ck_assert(file.st_size <= 1 << 20 && file.st_size > (1 << 20) - 9000);

    kill(slow.pid, SIGTERM);
    ck_assert_int_eq(rig_await_child(&rig, &slow), 0);
    const char *summary = strstr(buffer_text(&slow.output), "\nCount:");
    ck_assert_ptr_nonnull(summary);
    const unsigned long count = strtoul(summary + strlen("\nCount:"), NULL, 10);
    const unsigned long missed = strtoul(strstr(summary, "Missed:") + strlen("Missed:"), NULL, 10);
    ck_assert_uint_gt(missed, 0);
    ck_assert_uint_eq(count + missed, 20 * 8 * 4);
    child_free(&slow);
    child_free(&limited);
    rig_close(&rig);
}
END_TEST

START_TEST(wireshark_joins_a_message_that_no_ipv6_packet_holds)
{
    static const uint8_t nas[2 + 0x3000] = {0xb0, 0x00}; /* with its length */
    struct buffer pdu = {0}, blocks = {0};
    struct aper_builder builder = aper_begin(
        (struct aper_header){APER_INITIATING, S1AP_DOWNLINK_NAS_TRANSPORT, APER_IGNORE}, &pdu);
    for (int i = 0; i < 6; i++)
        aper_add_value(&builder, S1AP_IE_NAS_PDU, APER_REJECT, (struct bytes){nas, sizeof nas});
    aper_finish(&builder);
    struct captured message = {.source_port = 1, .destination_port = 2, .tag = 3};
    message.ppid = S1AP_PPID;
    message.pdu = buffer_bytes(&pdu);
    ck_assert(net_address_parse("2001:db8::1", &message.source));
    ck_assert(net_address_parse("2001:db8::2", &message.destination));
    pcapng_begin(&blocks);
    pcapng_add(&(struct pcapng){0}, &message, &blocks);

    char path[] = "/tmp/henbgw-capture-XXXXXX";
    const int file = mkstemp(path);
    ck_assert_int_eq(write(file, blocks.data, blocks.size), (ssize_t)blocks.size);
    close(file);
    char *lines = read_capture(path);
    unlink(path);
    ck_assert_str_eq(lines, "11 2001:db8::1 1 2 1 \n");
    free(lines);
    buffer_free(&pdu);
    buffer_free(&blocks);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-streams");
    tcase_add_test(test_case(suite, "listing"),
                   a_listing_waits_for_its_reader_and_the_relay_does_not);
    tcase_add_test(test_case(suite, "clients"), bad_and_idle_clients_lock_nobody_out);
    TCase *cells = test_case(suite, "cells");
    tcase_add_test(cells, a_refusal_outlasts_a_flood_of_other_errors);
    tcase_add_test(cells, a_hostile_name_stays_text);
    TCase *trace = test_case(suite, "trace");
    tcase_add_test(trace, wireshark_reads_both_legs_of_a_capture);
    tcase_add_test(trace, a_trace_is_bounded_in_its_file_and_in_the_gateway);
    tcase_add_test(trace, wireshark_joins_a_message_that_no_ipv6_packet_holds);
    return suite;
}
