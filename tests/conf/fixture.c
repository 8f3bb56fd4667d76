#include "tests/conf/fixture.h"

#include <stdio.h>
#include <string.h>

const char fixture_everything[] =
    "state_dir: ../store\n"
    "run_dir: /run//gw/./\n"
    "workers: 3\n"
    "sctp: {stack: kernel, streams: 4, heartbeat: 2s, rto_initial: 300ms, rto_min: 200ms,\n"
    "  rto_max: 4s, max_retransmissions: 7, stall_timeout: 9s, mtu: 1500}\n"
    "access: {address: [192.0.2.10, \"2001:db8::10\"], port: 1001, udp_port: 1002}\n"
    "logical_enbs:\n"
    "  - name: city\n"
    "    plmn: [001-01, 315-010]\n"
    "    enb_id: 0xfffff\n"
    "    tacs: [7, 1-3]\n"
    "    paging_drx: v64\n"
    "    send_name: true\n"
    "    local: {address: 192.0.2.11, port: 1003, udp_port: 1004}\n"
    "    mmes:\n"
    "      - {name: a, address: 198.51.100.1, port: 1005, udp_port: 1006, retain_ues: true,\n"
    "         new_ues_per_second: 5}\n"
    "admission:\n"
    "  cells: [001-01/home/0x101, 001-01/home/0x200-0x2ff, 001-01/macro/*]\n"
    "  sources: [10.64.0.0/12, \"2001:db8::1\"]\n"
    "  max_cells: 11\n"
    "  max_ues_per_cell: 12\n"
    "  max_messages_per_second: 13\n"
    "  setup_timeout: 14s\n"
    "  setups_per_second: 15\n"
    "limits: {pdu_size: 16KiB, cell_queue_size: 17KiB, mme_queue_size: 5GiB, ues: 19}\n"
    "timers: {reconnect_min: 21ms, reconnect_max: 22ms, response: 23ms, reset: 24ms,\n"
    "  warning: 25ms, ue: 26ms}\n"
    "gummei_updates: {per_second: 27}\n"
    "csg: {check: false, filter_paging: false}\n"
    "overload:\n"
    "  default_percent: 30\n"
    "  enforce: true\n"
    "  refuse_when_all_congested: true\n"
    "  rotate_every: 31s\n"
    "  guard: 32s\n"
    "  shedding: {enabled: false, worker_backlog: 33, mme_queue_size: 34, steps: 35,\n"
    "    ignore: 36ms, increase: 37ms, input_delay: 38ms}\n"
    "recovery: {overload_stop_after: 41s, renew_overload: true, retain_for: 42s,\n"
    "  checkpoint_interval: 43ms, hang_timeout: 44s, journal_size: 45MiB, store_size: 46GiB}\n"
    "log: {level: debug, format: json}\n"
    "metrics: {address: \"::1\", port: 1007}\n"
    "cluster: {name: node-a, listen: {address: 203.0.113.1, port: 1008},\n"
    "  peer: {address: 203.0.113.2, port: 1009}, key_file: keys/a, buffer_size: 51MiB,\n"
    "  peer_key: \"" PUBLIC_KEY "\"}\n"
    "x2:\n"
    "  address: 192.0.2.12\n"
    "  port: 1010\n"
    "  udp_port: 1011\n"
    "  enbs:\n"
    "    - {name: m, id: 001-01/macro/512, address: 198.51.100.3, port: 1012, udp_port: 1013}\n"
    "  en_gnbs:\n"
    "    - name: g\n"
    "      listen: {address: 192.0.2.13, port: 1014, udp_port: 1015}\n"
    "      peer: {address: 198.51.100.4, port: 1016, udp_port: 1017}\n"
    "      reject_percent: 50%\n"
    "      instances: [{plmn: 001-01, instance: 3}, {plmn: 315010, instance: 0xFf}]\n"
    "iu:\n"
    "  - name: cs\n"
    "    listen: {address: 192.0.2.14, port: 1018, udp_port: 1019}\n"
    "    peer: {address: 198.51.100.5, port: 1020, udp_port: 1021}\n"
    "    steps: 16\n"
    "    tigor: 61s\n"
    "    tintr: 62s\n"
    "    tigoc: 63s\n"
    "    tintc: 64s\n"
    "    pass_overload: true\n"
    "proposed_ies: {mme_code_list: 65000, s1u_path_status: 65001, s1u_path_status_item: 65002}\n";

struct conf *fixture_parse(const char *text)
{
    struct error error = {0};
    struct conf *conf = conf_parse_offline(text_bytes(text), FIXTURE_PATH, &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    struct conf *again = conf_parse_offline(text_bytes(conf->resolved), "/other/file", &error);
    ck_assert_msg(again != NULL, "resolved: %s", error.text);
    ck_assert(strcmp(again->resolved, conf->resolved) == 0);
    conf_free(again);
    return conf;
}

void fixture_expect_error(struct bytes text, const char *position, const char *cause)
{
    struct error error = {0};
    ck_assert_msg(conf_parse_offline(text, "f.yaml", &error) == NULL, "no error \"%s\"", cause);
    char start[32];
    snprintf(start, sizeof start, "f.yaml:%s:", position);
    ck_assert_msg(strncmp(error.text, start, strlen(start)) == 0 &&
                      strstr(error.text, cause) != NULL,
                  "wanted %s \"%s\", got %s", start, cause, error.text);
}

struct buffer fixture_read(const char *relative_path)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s/%s", test_source_root(), relative_path);
    FILE *file = fopen(buffer_text(&text), "re");
    ck_assert_ptr_nonnull(file);
    const size_t limit = 1 << 20;
    text.size = 0;
    text.size = fread(buffer_reserve(&text, limit), 1, limit, file);
    fclose(file);
    buffer_text(&text);
    return text;
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("conf");
    add_syntax_tests(suite);
    add_value_tests(suite);
    add_mistake_tests(suite);
    add_reconcile_tests(suite);
    add_document_tests(suite);
    return suite;
}
