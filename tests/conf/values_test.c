/* Each key reaches its field, and each way of writing a value gives the right one. */
#include "tests/conf/fixture.h"

#include <string.h>

/* Takes a field, its expected value, the next field, and so on. */
#define EXPECT_ALL(...)                           \
    expect_pairs((const uint64_t[]){__VA_ARGS__}, \
                 sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t), __LINE__)

static void expect_pairs(const uint64_t *values, size_t count, int line)
{
    for (size_t i = 0; i + 1 < count; i += 2)
        ck_assert_msg(values[i] == values[i + 1], "line %d, pair %zu: %ju, not %ju", line, i / 2,
                      (uintmax_t)values[i], (uintmax_t)values[i + 1]);
}

static void expect_endpoint(const struct net_endpoint *endpoint, const char *text,
                            uint16_t udp_port)
{
    const struct label label = net_endpoint_text(endpoint);
    ck_assert_str_eq(label.text, text);
    ck_assert_uint_eq(endpoint->udp_port, udp_port);
}

START_TEST(the_keys_of_s1_reach_their_fields)
{
    struct conf *conf = fixture_parse(fixture_everything);
    const struct conf_logical_enb *enb = conf->logical_enbs.items;
    expect_endpoint(&conf->access, "192.0.2.10:1001", 1002);
    expect_endpoint(&enb->local, "192.0.2.11:1003", 1004);
    expect_endpoint(&enb->mmes.items->endpoint, "198.51.100.1:1005", 1006);
    EXPECT_ALL(conf->access.address_count, 2, conf->access.addresses[1].family, AF_INET6);
    EXPECT_ALL(enb->plmns.items[0], 0x00f110, enb->plmns.items[1], 0x130501, enb->enb_id, 0xfffff);
    EXPECT_ALL(enb->tacs.count, 4, enb->tacs.items[0], 7, enb->tacs.items[3], 3);
    EXPECT_ALL(enb->paging_drx, 64, enb->send_name, true);
    EXPECT_ALL(enb->mmes.items->retain_ues, true, enb->mmes.items->new_ues_per_second, 5);

    const struct conf_admission *admission = &conf->admission;
    const struct conf_cell_range *cells = admission->cells.items;
    EXPECT_ALL(cells[0].first, 0xf11010000101, cells[0].last, 0xf11010000101);
    EXPECT_ALL(cells[1].first, 0xf11010000200, cells[1].last, 0xf110100002ff);
    EXPECT_ALL(cells[2].first, 0xf11000000000, cells[2].last, 0xf110000fffff);
    EXPECT_ALL(admission->sources.items[0].bits, 12, admission->sources.items[1].bits, 128);
    EXPECT_ALL(admission->max_cells, 11, admission->max_ues_per_cell, 12,
               admission->max_messages_per_second, 13, admission->setup_timeout_ms, 14000,
               admission->setups_per_second, 15);
    EXPECT_ALL(conf->gummei_updates.per_second, 27, conf->csg.check, false);
    conf_free(conf);
}

START_TEST(the_limits_and_timers_reach_their_fields)
{
    struct conf *conf = fixture_parse(fixture_everything);
    const struct conf_sctp *sctp = &conf->sctp;
    EXPECT_ALL(sctp->stack, CONF_STACK_KERNEL, sctp->streams, 4, sctp->heartbeat_ms, 2000,
               sctp->rto_initial_ms, 300, sctp->rto_min_ms, 200, sctp->rto_max_ms, 4000,
               sctp->max_retransmissions, 7, sctp->stall_timeout_ms, 9000, sctp->mtu, 1500);
    EXPECT_ALL(conf->limits.pdu_size, 16384, conf->limits.cell_queue_size, 17408,
               conf->limits.mme_queue_size, 5368709120, conf->limits.ues, 19);
    const struct conf_timers *timers = &conf->timers;
    EXPECT_ALL(timers->reconnect_min_ms, 21, timers->reconnect_max_ms, 22, timers->response_ms, 23,
               timers->reset_ms, 24, timers->warning_ms, 25, timers->ue_ms, 26);
    const struct conf_overload *overload = &conf->overload;
    EXPECT_ALL(overload->default_percent, 30, overload->rotate_every_ms, 31000, overload->guard_ms,
               32000, overload->enforce, true, overload->refuse_when_all_congested, true);
    const struct conf_shedding *shedding = &overload->shedding;
    EXPECT_ALL(shedding->worker_backlog, 33, shedding->mme_queue_size, 34, shedding->steps.count,
               35, shedding->steps.ignore_ms, 36, shedding->steps.increase_ms, 37,
               shedding->input_delay_ms, 38);
    const struct conf_recovery *recovery = &conf->recovery;
    EXPECT_ALL(recovery->overload_stop_after_ms, 41000, recovery->retain_for_ms, 42000,
               recovery->checkpoint_interval_ms, 43, recovery->hang_timeout_ms, 44000,
               recovery->journal_size, 47185920, recovery->store_size, 49392123904);
    conf_free(conf);
}

START_TEST(the_keys_of_a_node_reach_their_fields)
{
    struct conf *conf = fixture_parse(fixture_everything);
    ck_assert_str_eq(conf->path, FIXTURE_PATH);
    ck_assert_str_eq(conf->state_dir, "/etc/gw/../store");
    ck_assert_str_eq(conf->run_dir, "/run/gw");
    ck_assert_str_eq(conf->cluster.key_file, "/etc/gw/keys/a");
    ck_assert_str_eq(conf->cluster.peer_key, PUBLIC_KEY);
    EXPECT_ALL(conf->workers, 3, conf->log.level, LOG_LEVEL_DEBUG, conf->log.format,
               LOG_FORMAT_JSON, conf->metrics.enabled, true, conf->metrics.port, 1007);
    EXPECT_ALL(conf->cluster.enabled, true, conf->cluster.listen.port, 1008,
               conf->cluster.peer.port, 1009, conf->cluster.buffer_size, 53477376);
    conf_free(conf);
}

START_TEST(the_keys_of_x2_and_iu_reach_their_fields)
{
    struct conf *conf = fixture_parse(fixture_everything);
    const struct conf_en_gnb *gnb = conf->x2.en_gnbs.items;
    const struct conf_iu *iu = conf->iu.items;
    expect_endpoint(&conf->x2.endpoint, "192.0.2.12:1010", 1011);
    expect_endpoint(&conf->x2.enbs.items->endpoint, "198.51.100.3:1012", 1013);
    expect_endpoint(&gnb->listen, "192.0.2.13:1014", 1015);
    expect_endpoint(&gnb->peer, "198.51.100.4:1016", 1017);
    expect_endpoint(&iu->listen, "192.0.2.14:1018", 1019);
    expect_endpoint(&iu->peer, "198.51.100.5:1020", 1021);
    const struct conf_instance *instances = gnb->instances.items;
    EXPECT_ALL(conf->x2.enabled, true, conf->x2.enbs.items->id.value, 512, gnb->reject_percent, 50);
    EXPECT_ALL(instances[0].plmn, 0x00f110, instances[0].instance, 3);
    EXPECT_ALL(instances[1].plmn, 0x130501, instances[1].instance, 255);
    EXPECT_ALL(iu->steps, 16, iu->tigor_ms, 61000, iu->tintr_ms, 62000, iu->tigoc_ms, 63000,
               iu->tintc_ms, 64000, iu->pass_overload, true);
    EXPECT_ALL(conf->proposed_ies.mme_code_list, 65000, conf->proposed_ies.s1u_path_status, 65001,
               conf->proposed_ies.s1u_path_status_item, 65002);
    conf_free(conf);
}

START_TEST(what_is_left_out_is_off_or_has_its_default)
{
    struct conf *conf = fixture_parse(MINIMAL);
    ck_assert_str_eq(conf->state_dir, "/etc/gw/state");
    expect_endpoint(&conf->access, "192.0.2.10:36412", 9899);
    EXPECT_ALL(conf->metrics.enabled, false, conf->cluster.enabled, false, conf->x2.enabled, false,
               conf->warnings.count, 0, conf->overload.shedding.steps.increase_ms, 500);
    conf_free(conf);

    conf = fixture_parse(MINIMAL "metrics: {}\nx2: {en_gnbs: [{name: g, listen: {address: "
                                 "192.0.2.1}, peer: {address: 192.0.2.2}}]}");
    EXPECT_ALL(conf->metrics.enabled, true, conf->metrics.port, 9464, conf->x2.enabled, false,
               conf->x2.en_gnbs.count, 1);
    conf_free(conf);
}

#define WITH_PLMN(plmn) ENBS(CITY(plmn, "1", "1", MME_A))
#define WITH_TACS(tacs) ENBS(CITY("001-01", "1", tacs, MME_A))

static const struct {
    const char *text;
    const char *resolved;
} spellings[] = {
    {WITH_PLMN("00101"), "\"plmn\": [\"001-01\"]"},
    {WITH_PLMN("001001"), "\"plmn\": [\"001-001\"]"},
    {WITH_PLMN("{mcc: 001, mnc: 01}"), "\"plmn\": [\"001-01\"]"},
    {WITH_PLMN("[{mnc: '010', mcc: 315}, 999/70]"), "\"plmn\": [\"315-010\", \"999-70\"]"},
    {WITH_TACS("[010, 0X1f, 3 - 4, 0xfe..0x100, 0]"), "[10, 31, 3, 4, 254, 255, 256, 0]"},
    {WITH_TACS("65534-65535"), "\"tacs\": [65534, 65535]"},
    {ENBS(CITY("001-01", "257", "1", MME_A)), "\"enb_id\": \"0x101\""},
    {MINIMAL "sctp: {stack: UDP}", "\"stack\": \"udp\""},
    {MINIMAL "log: {level: Warning}", "\"level\": \"warn\""},
    {MINIMAL "overload: {enforce: YES}", "\"enforce\": true"},
    {MINIMAL "limits: {ues: 1_000}", "\"ues\": 1000}"},
    {MINIMAL "timers: {ue: 1.5s}", "\"ue\": \"1500ms\""},
    {MINIMAL "timers: {ue: 1m30s}", "\"ue\": \"90s\""},
    {MINIMAL "timers: {ue: 300 Seconds}", "\"ue\": \"5m\""},
    {MINIMAL "recovery: {retain_for: off}", "\"retain_for\": \"0\""},
    {MINIMAL "limits: {pdu_size: 65536}", "\"pdu_size\": \"64KiB\""},
    {MINIMAL "limits: {pdu_size: 1.5 mib}", "\"pdu_size\": \"1536KiB\""},
    {MINIMAL "limits: {pdu_size: 2M}", "\"pdu_size\": \"2MiB\""},
    {MINIMAL "limits: {pdu_size: 2MB}", "\"pdu_size\": \"2000000B\""},
    {MINIMAL "metrics: {address: '::ffff:192.0.2.1'}", "\"address\": \"192.0.2.1\""},
    {MINIMAL "run_dir: 'Z\xc3\xbcrich \"a\" #\\ '", "/etc/gw/Z\xc3\xbcrich \\\"a\\\" #\\\\ \""},
};

START_TEST(each_spelling_gives_its_value)
{
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        struct conf *conf = fixture_parse(spellings[i].text);
        ck_assert_msg(strstr(conf->resolved, spellings[i].resolved) != NULL, "no %s in %s",
                      spellings[i].resolved, conf->resolved);
        conf_free(conf);
    }
}

START_TEST(a_host_name_is_resolved_once_and_to_ipv4_first)
{
    struct error error = {0};
    struct conf *conf =
        conf_parse(text_bytes(MINIMAL "metrics: {address: localhost}"), FIXTURE_PATH, &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    struct conf *resolved = fixture_parse(conf->resolved);
    const struct label address = net_address_text(&resolved->metrics.address);
    ck_assert_str_eq(address.text, "127.0.0.1");
    conf_free(resolved);
    conf_free(conf);
}

void add_value_tests(Suite *suite)
{
    TCase *tests = test_case(suite, "values");
    tcase_add_test(tests, the_keys_of_s1_reach_their_fields);
    tcase_add_test(tests, the_limits_and_timers_reach_their_fields);
    tcase_add_test(tests, the_keys_of_a_node_reach_their_fields);
    tcase_add_test(tests, the_keys_of_x2_and_iu_reach_their_fields);
    tcase_add_test(tests, what_is_left_out_is_off_or_has_its_default);
    tcase_add_test(tests, each_spelling_gives_its_value);
    tcase_add_test(tests, a_host_name_is_resolved_once_and_to_ipv4_first);
}
