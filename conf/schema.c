/* Every key, with its type, range and default. docs/configuration.md says what each means. */
#include "conf/schema.h"

#include <stddef.h>

#define SECOND UINT64_C(1000)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define KIB (UINT64_C(1) << 10)
#define MIB (UINT64_C(1) << 20)
#define GIB (UINT64_C(1) << 30)
#define TIB (UINT64_C(1) << 40)

/* With these, the largest configuration still fits a file when it is written out in full. */
#define MAX_CELL_RANGES 131072
#define MAX_SOURCES 65536
#define MAX_INSTANCES 32

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are members and designators. */

/* Each table defines IN as the struct that it fills. */
#define KEY(name, member, kind)                                     \
    .key = (name), .type = &(kind), .offset = offsetof(IN, member), \
    .size = sizeof(((IN *)NULL)->member)

#define RANGE(name, member, kind, default, low, high) \
    KEY(name, member, kind), .fallback = (default), .min = (low), .max = (high)

#define NUMBER(name, member, ...) RANGE(name, member, conf_number_type, __VA_ARGS__)
#define PERCENT(name, member, default, low) \
    RANGE(name, member, conf_percent_type, default, low, 100)
#define DURATION(name, member, ...) RANGE(name, member, conf_duration_type, __VA_ARGS__)
#define SIZE(name, member, ...) RANGE(name, member, conf_size_type, __VA_ARGS__)
#define PORT(name, member, default) NUMBER(name, member, default, 1, UINT16_MAX)
#define BOOL(name, member, default) KEY(name, member, conf_bool_type), .fallback = (default)
#define CHOICE(name, member, default, table) \
    KEY(name, member, conf_choice_type), .fallback = (default), .choices = (table)
#define NEEDED(name, member, kind) KEY(name, member, kind), .flags = CONF_REQUIRED
#define SECTION(name, member, table) KEY(name, member, conf_section_type), .fields = (table)

#define ELEMENT(...) (&(const struct conf_field){__VA_ARGS__})
#define LIST(name, member, kind, table, low, high)                                       \
    RANGE(name, member, conf_list_type, NULL, low, high),                                \
        .element = ELEMENT(.type = &(kind), .size = sizeof(*((IN *)NULL)->member.items), \
                           .fields = (table))
#define VALUES(name, member, kind, ...) LIST(name, member, kind, NULL, __VA_ARGS__)
#define SECTIONS(name, member, table, ...) LIST(name, member, conf_section_type, table, __VA_ARGS__)

#define SWITCH(flag, member) .flags = (flag), .switch_offset = offsetof(IN, member)

/* NOLINTEND(bugprone-macro-parentheses) */

/* The registered ports: S1AP, X2AP, M3UA, and SCTP over UDP (RFC 6951). */
#define S1_PORT "36412"
#define X2_PORT "36422"
#define IU_PORT "2905"
#define UDP_PORT "9899"

static const struct conf_choice stacks[] = {
    {"auto", CONF_STACK_AUTO},
    {"kernel", CONF_STACK_KERNEL},
    {"raw", CONF_STACK_RAW},
    {"udp", CONF_STACK_UDP},
    {NULL, 0},
};

static const struct conf_choice paging_cycles[] = {
    {"32", 32},  {"64", 64},    {"128", 128},  {"256", 256}, {"v32", 32},
    {"v64", 64}, {"v128", 128}, {"v256", 256}, {NULL, 0},
};

static const struct conf_choice log_levels[] = {
    {"error", LOG_LEVEL_ERROR}, {"warn", LOG_LEVEL_WARN},   {"warning", LOG_LEVEL_WARN},
    {"info", LOG_LEVEL_INFO},   {"debug", LOG_LEVEL_DEBUG}, {NULL, 0},
};

static const struct conf_choice log_formats[] = {
    {"text", LOG_FORMAT_TEXT},
    {"json", LOG_FORMAT_JSON},
    {NULL, 0},
};

#define IN struct net_endpoint
/* The type of `address` takes the whole endpoint, which starts with its addresses. */
#define ENDPOINT(default_port)                                                                   \
    {                                                                                            \
        {NEEDED("address", addresses, conf_addresses_type)}, {PORT("port", port, default_port)}, \
            {PORT("udp_port", udp_port, UDP_PORT)}, {NULL},                                      \
    }
static const struct conf_field s1_endpoint[] = ENDPOINT(S1_PORT);
static const struct conf_field x2_endpoint[] = ENDPOINT(X2_PORT);
static const struct conf_field iu_endpoint[] = ENDPOINT(IU_PORT);

static const struct conf_field local_endpoint[] = {
    {KEY("address", addresses, conf_addresses_type)},
    {NUMBER("port", port, "0", 0, UINT16_MAX)},
    {NUMBER("udp_port", udp_port, "0", 0, UINT16_MAX)},
    {NULL},
};
#undef IN

#define IN struct conf_sctp
static const struct conf_field sctp[] = {
    {CHOICE("stack", stack, "auto", stacks)},
    {NUMBER("streams", streams, "8", 2, 1024)},
    {DURATION("heartbeat", heartbeat_ms, "10s", 10, HOUR)},
    {DURATION("rto_initial", rto_initial_ms, "1s", 10, MINUTE)},
    {DURATION("rto_min", rto_min_ms, "500ms", 10, MINUTE)},
    {DURATION("rto_max", rto_max_ms, "5s", 10, 10 * MINUTE)},
    {NUMBER("max_retransmissions", max_retransmissions, "5", 1, 1000)},
    {DURATION("stall_timeout", stall_timeout_ms, "30s", 10, HOUR)},
    {NUMBER("mtu", mtu, "1400", 576, 9216)},
    {NULL},
};
#undef IN

#define IN struct conf_mme
static const struct conf_field mme[] = {
    {NEEDED("name", name, conf_name_type)},
    {NEEDED("address", endpoint, conf_addresses_type)},
    {PORT("port", endpoint.port, S1_PORT)},
    {PORT("udp_port", endpoint.udp_port, UDP_PORT)},
    {BOOL("retain_ues", retain_ues, "false")},
    {NUMBER("new_ues_per_second", new_ues_per_second, "0", 0, 10000000)},
    {NULL},
};
#undef IN

#define IN struct conf_logical_enb
static const struct conf_field logical_enb[] = {
    {NEEDED("name", name, conf_name_type)},
    {VALUES("plmn", plmns, conf_plmn_type, 1, CONF_MAX_PLMNS), .flags = CONF_REQUIRED},
    {NEEDED("enb_id", enb_id, conf_macro_id_type)},
    {NEEDED("tacs", tacs, conf_tacs_type)},
    {CHOICE("paging_drx", paging_drx, "128", paging_cycles)},
    {BOOL("send_name", send_name, "false")},
    {SECTION("local", local, local_endpoint)},
    {SECTIONS("mmes", mmes, mme, 1, CONF_MAX_MMES), .flags = CONF_REQUIRED},
    {NULL},
};
#undef IN

#define IN struct conf_admission
static const struct conf_field admission[] = {
    {VALUES("cells", cells, conf_cell_range_type, 0, MAX_CELL_RANGES)},
    {VALUES("sources", sources, conf_prefix_type, 0, MAX_SOURCES)},
    {NUMBER("max_cells", max_cells, "100000", 1, 1000000)},
    {NUMBER("max_ues_per_cell", max_ues_per_cell, "4096", 1, 1 << 24)},
    {NUMBER("max_messages_per_second", max_messages_per_second, "0", 0, 10000000)},
    {DURATION("setup_timeout", setup_timeout_ms, "10s", 1, HOUR)},
    {NUMBER("setups_per_second", setups_per_second, "5000", 1, 10000000)},
    {NULL},
};
#undef IN

#define IN struct conf_limits
static const struct conf_field limits[] = {
    {SIZE("pdu_size", pdu_size, "256KiB", KIB, 16 * MIB), .flags = CONF_RESTART},
    {SIZE("cell_queue_size", cell_queue_size, "1MiB", KIB, GIB)},
    {SIZE("mme_queue_size", mme_queue_size, "64MiB", KIB, 16 * GIB)},
    {NUMBER("ues", ues, "2000000", 1, 1 << 24)},
    {NULL},
};
#undef IN

#define IN struct conf_timers
static const struct conf_field timers[] = {
    {DURATION("reconnect_min", reconnect_min_ms, "100ms", 1, HOUR)},
    {DURATION("reconnect_max", reconnect_max_ms, "10s", 1, HOUR)},
    {DURATION("response", response_ms, "5s", 1, HOUR)},
    {DURATION("reset", reset_ms, "3s", 1, HOUR)},
    {DURATION("warning", warning_ms, "5s", 1, HOUR)},
    {DURATION("ue", ue_ms, "30s", 1, HOUR)},
    {NULL},
};
#undef IN

#define IN struct conf_gummei_updates
static const struct conf_field gummei_updates[] = {
    {NUMBER("per_second", per_second, "2000", 1, 10000000)},
    {NULL},
};
#undef IN

#define IN struct conf_csg
static const struct conf_field csg[] = {
    {BOOL("check", check, "true")},
    {BOOL("filter_paging", filter_paging, "true")},
    {NULL},
};
#undef IN

#define IN struct conf_shedding
static const struct conf_field shedding[] = {
    {BOOL("enabled", enabled, "true")},
    {NUMBER("worker_backlog", worker_backlog, "20000", 1, 100000000)},
    {SIZE("mme_queue_size", mme_queue_size, "4MiB", 1, 16 * GIB)},
    {DURATION("input_delay", input_delay_ms, "150ms", 0, HOUR)},
    {NUMBER("steps", steps.count, "8", 1, 100)},
    {DURATION("ignore", steps.ignore_ms, "200ms", 0, HOUR)},
    {DURATION("increase", steps.increase_ms, "500ms", 1, HOUR)},
    {NULL},
};
#undef IN

#define IN struct conf_overload
static const struct conf_field overload[] = {
    {PERCENT("default_percent", default_percent, "100", 1)},
    {BOOL("enforce", enforce, "false")},
    {BOOL("refuse_when_all_congested", refuse_when_all_congested, "false")},
    {DURATION("rotate_every", rotate_every_ms, "0", 0, 7 * DAY)},
    {DURATION("guard", guard_ms, "0", 0, 7 * DAY)},
    {SECTION("shedding", shedding, shedding)},
    {NULL},
};
#undef IN

#define IN struct conf_recovery
static const struct conf_field recovery[] = {
    {DURATION("overload_stop_after", overload_stop_after_ms, "60s", 1, DAY)},
    {BOOL("renew_overload", renew_overload, "false")},
    {DURATION("retain_for", retain_for_ms, "60s", 0, DAY)},
    {DURATION("checkpoint_interval", checkpoint_interval_ms, "50ms", 1, HOUR)},
    {DURATION("hang_timeout", hang_timeout_ms, "3s", 50, HOUR)},
    {SIZE("journal_size", journal_size, "256MiB", KIB, 64 * GIB)},
    {SIZE("store_size", store_size, "16GiB", 64 * KIB, 4 * TIB), .flags = CONF_RESTART},
    {NULL},
};
#undef IN

#define IN struct conf_log
static const struct conf_field logging[] = {
    {CHOICE("level", level, "info", log_levels)},
    {CHOICE("format", format, "text", log_formats)},
    {NULL},
};
#undef IN

#define IN struct conf_metrics
static const struct conf_field metrics[] = {
    {KEY("address", address, conf_address_type), .fallback = "127.0.0.1"},
    {PORT("port", port, "9464")},
    {NULL},
};
#undef IN

#define IN struct conf_proposed_ies
static const struct conf_field proposed_ies[] = {
    {NUMBER("mme_code_list", mme_code_list, "0", 0, UINT16_MAX)},
    {NUMBER("s1u_path_status", s1u_path_status, "0", 0, UINT16_MAX)},
    {NUMBER("s1u_path_status_item", s1u_path_status_item, "0", 0, UINT16_MAX)},
    {NULL},
};
#undef IN

#define IN struct conf_tcp_endpoint
static const struct conf_field cluster_endpoint[] = {
    {NEEDED("address", address, conf_address_type)},
    {PORT("port", port, "9465")},
    {NULL},
};
#undef IN

#define IN struct conf_cluster
static const struct conf_field cluster[] = {
    {NEEDED("name", name, conf_name_type)},
    {SECTION("listen", listen, cluster_endpoint), .flags = CONF_REQUIRED},
    {SECTION("peer", peer, cluster_endpoint), .flags = CONF_REQUIRED},
    {NEEDED("key_file", key_file, conf_path_type)},
    {NEEDED("peer_key", peer_key, conf_public_key_type)},
    {SIZE("buffer_size", buffer_size, "256MiB", KIB, 64 * GIB)},
    {NULL},
};
#undef IN

#define IN struct conf_x2_enb
static const struct conf_field x2_enb[] = {
    {NEEDED("name", name, conf_name_type)},
    {NEEDED("id", id, conf_enb_id_type)},
    {NEEDED("address", endpoint, conf_addresses_type)},
    {PORT("port", endpoint.port, X2_PORT)},
    {PORT("udp_port", endpoint.udp_port, UDP_PORT)},
    {NULL},
};
#undef IN

#define IN struct conf_instance
static const struct conf_field instance[] = {
    {NEEDED("plmn", plmn, conf_plmn_type)},
    {NUMBER("instance", instance, NULL, 0, UINT8_MAX), .flags = CONF_REQUIRED},
    {NULL},
};
#undef IN

#define IN struct conf_en_gnb
static const struct conf_field en_gnb[] = {
    {NEEDED("name", name, conf_name_type)},
    {SECTION("listen", listen, x2_endpoint), .flags = CONF_REQUIRED},
    {SECTION("peer", peer, x2_endpoint), .flags = CONF_REQUIRED},
    {PERCENT("reject_percent", reject_percent, "100", 0)},
    {SECTIONS("instances", instances, instance, 0, MAX_INSTANCES)},
    {NULL},
};
#undef IN

#define IN struct conf_x2
static const struct conf_field x2[] = {
    {KEY("address", endpoint, conf_addresses_type), SWITCH(CONF_SWITCH, enabled)},
    {PORT("port", endpoint.port, X2_PORT), SWITCH(CONF_SWITCHED, enabled)},
    {PORT("udp_port", endpoint.udp_port, UDP_PORT), SWITCH(CONF_SWITCHED, enabled)},
    {SECTIONS("enbs", enbs, x2_enb, 0, CONF_MAX_X2_ENBS), SWITCH(CONF_SWITCHED, enabled)},
    {SECTIONS("en_gnbs", en_gnbs, en_gnb, 0, CONF_MAX_RELAYS)},
    {NULL},
};
#undef IN

#define IN struct conf_iu
static const struct conf_field iu[] = {
    {NEEDED("name", name, conf_name_type)},
    {SECTION("listen", listen, iu_endpoint), .flags = CONF_REQUIRED},
    {SECTION("peer", peer, iu_endpoint), .flags = CONF_REQUIRED},
    {NUMBER("steps", steps, "4", 1, 100)},
    {DURATION("tigor", tigor_ms, "1s", 0, HOUR)},
    {DURATION("tintr", tintr_ms, "5s", 1, HOUR)},
    {DURATION("tigoc", tigoc_ms, "1s", 0, HOUR)},
    {DURATION("tintc", tintc_ms, "5s", 1, HOUR)},
    {BOOL("pass_overload", pass_overload, "false")},
    {NULL},
};
#undef IN

#define IN struct conf
#define OF_THIS_NODE (CONF_RESTART | CONF_PER_NODE)
static const struct conf_field top[] = {
    {KEY("state_dir", state_dir, conf_path_type), .fallback = "state", .flags = OF_THIS_NODE},
    {KEY("run_dir", run_dir, conf_path_type), .fallback = "run", .flags = OF_THIS_NODE},
    {NUMBER("workers", workers, "2", 1, CONF_MAX_WORKERS), .flags = OF_THIS_NODE},
    {SECTION("sctp", sctp, sctp), .flags = CONF_RESTART},
    {SECTION("access", access, s1_endpoint), .flags = CONF_REQUIRED | CONF_RESTART},
    {SECTIONS("logical_enbs", logical_enbs, logical_enb, 1, CONF_MAX_LOGICAL_ENBS),
     .flags = CONF_REQUIRED},
    {SECTION("admission", admission, admission)},
    {SECTION("limits", limits, limits)},
    {SECTION("timers", timers, timers)},
    {SECTION("gummei_updates", gummei_updates, gummei_updates)},
    {SECTION("csg", csg, csg)},
    {SECTION("overload", overload, overload)},
    {SECTION("recovery", recovery, recovery)},
    {SECTION("log", log, logging), .flags = CONF_PER_NODE},
    {SECTION("metrics", metrics, metrics), SWITCH(CONF_SWITCH | CONF_PER_NODE, metrics.enabled)},
    {SECTION("cluster", cluster, cluster), SWITCH(CONF_SWITCH | OF_THIS_NODE, cluster.enabled)},
    {SECTION("x2", x2, x2)},
    {SECTIONS("iu", iu, iu, 0, CONF_MAX_RELAYS)},
    {SECTION("proposed_ies", proposed_ies, proposed_ies)},
    {NULL},
};
#undef IN

const struct conf_field conf_schema = {.type = &conf_section_type, .fields = top};
