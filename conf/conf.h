/* The configuration: a YAML file, read whole into one checked, unchanging object. */
#pragma once

#include "base/log.h"
#include "base/memory.h"
#include "base/net.h"
#include "base/steps.h"
#include "base/text.h"

#include <jansson.h>

#define CONF_MAX_WORKERS 64
#define CONF_MAX_LOGICAL_ENBS 64
#define CONF_MAX_MMES 32 /* of one logical eNB */
#define CONF_MAX_TACS 256
#define CONF_MAX_PLMNS 6
#define CONF_MAX_X2_ENBS 1024
#define CONF_MAX_RELAYS 64 /* en-gNBs, and Iu links */

enum conf_stack {
    CONF_STACK_AUTO,
    CONF_STACK_KERNEL,
    CONF_STACK_RAW,
    CONF_STACK_UDP,
};

struct conf_sctp {
    enum conf_stack stack;
    uint32_t streams;
    uint32_t heartbeat_ms;
    uint32_t rto_initial_ms;
    uint32_t rto_min_ms;
    uint32_t rto_max_ms;
    uint32_t max_retransmissions;
    uint32_t stall_timeout_ms;
    uint32_t mtu;
};

struct conf_mme {
    char *name;
    struct net_endpoint endpoint;
    bool retain_ues;             /* offer UE Retention Information after a restart */
    uint32_t new_ues_per_second; /* 0: no limit */
};

struct conf_logical_enb {
    char *name;
    VEC(uint32_t) plmns; /* the first is that of the Global eNB ID */
    uint32_t enb_id;     /* a macro id */
    VEC(uint16_t) tacs;
    uint32_t paging_drx;
    bool send_name;            /* as eNB Name in S1 Setup */
    struct net_endpoint local; /* where its associations start; may have no address */
    VEC(struct conf_mme) mmes;
};

/* Cell ids from `first` to `last`, as enb_id_key() gives them. */
struct conf_cell_range {
    uint64_t first;
    uint64_t last;
};

struct conf_admission {
    VEC(struct conf_cell_range) cells; /* empty: any */
    VEC(struct net_prefix) sources;    /* empty: any */
    uint32_t max_cells;
    uint32_t max_ues_per_cell;
    uint32_t max_messages_per_second; /* of one cell; 0: no limit */
    uint32_t setup_timeout_ms;
    uint32_t setups_per_second; /* the pace at which cells' S1 Setups are answered */
};

struct conf_limits {
    uint64_t pdu_size;
    uint64_t cell_queue_size;
    uint64_t mme_queue_size;
    uint32_t ues; /* of all cells together */
};

struct conf_timers {
    uint32_t reconnect_min_ms;
    uint32_t reconnect_max_ms;
    uint32_t response_ms; /* for the answer to S1 Setup or a configuration update */
    uint32_t reset_ms;    /* for RESET ACKNOWLEDGE, before releasing UE by UE */
    uint32_t warning_ms;  /* for the cells' answers to a public warning */
    uint32_t ue_ms;       /* for a UE's connection to finish opening or closing */
};

struct conf_gummei_updates {
    uint32_t per_second;
};

struct conf_csg {
    bool check;
    bool filter_paging;
};

struct conf_shedding {
    bool enabled;
    uint32_t worker_backlog; /* events */
    uint64_t mme_queue_size;
    uint32_t input_delay_ms; /* 0: no signal */
    struct steps_settings steps;
};

struct conf_overload {
    uint32_t default_percent;
    bool enforce;
    bool refuse_when_all_congested;
    uint32_t rotate_every_ms; /* 0: never */
    uint32_t guard_ms;        /* 0: none */
    struct conf_shedding shedding;
};

struct conf_recovery {
    uint32_t overload_stop_after_ms;
    bool renew_overload;
    uint32_t retain_for_ms;
    uint32_t checkpoint_interval_ms;
    uint32_t hang_timeout_ms;
    uint64_t journal_size; /* of one worker: its events and its uncommitted checkpoints */
    uint64_t store_size;
};

struct conf_log {
    enum log_level level;
    enum log_format format;
};

struct conf_metrics {
    bool enabled;
    struct net_address address;
    uint16_t port;
};

/* Ids for IEs that 3GPP never numbered; 0 where off. */
struct conf_proposed_ies {
    uint32_t mme_code_list;
    uint32_t s1u_path_status; /* this and the next: both or neither */
    uint32_t s1u_path_status_item;
};

struct conf_tcp_endpoint {
    struct net_address address;
    uint16_t port;
};

/* The strings are NULL unless `enabled`. */
struct conf_cluster {
    bool enabled;
    char *name; /* of this node */
    struct conf_tcp_endpoint listen;
    struct conf_tcp_endpoint peer;
    char *key_file;       /* absolute; this node's secret key, which the parser does not open */
    char *peer_key;       /* the other node's public key: 40 characters of Z85 */
    uint64_t buffer_size; /* of changes that wait for the standby */
};

/* A macro eNB that does not register: the gateway connects to it. */
struct conf_x2_enb {
    char *name;
    struct enb_id id;
    struct net_endpoint endpoint;
};

/* The Interface Instance Indication under which an en-gNB serves a PLMN. */
struct conf_instance {
    uint32_t plmn;
    uint32_t instance;
};

struct conf_en_gnb {
    char *name;
    struct net_endpoint listen;
    struct net_endpoint peer;
    uint32_t reject_percent; /* of additions, while it is overloaded */
    VEC(struct conf_instance) instances;
};

struct conf_x2 {
    bool enabled; /* the X2 gateway, at `endpoint`; `en_gnbs` do not depend on it */
    struct net_endpoint endpoint;
    VEC(struct conf_x2_enb) enbs;
    VEC(struct conf_en_gnb) en_gnbs;
};

/* RNCs connect to `listen`; `peer` is the core network. */
struct conf_iu {
    char *name;
    struct net_endpoint listen;
    struct net_endpoint peer;
    uint32_t steps;
    uint32_t tigor_ms;
    uint32_t tintr_ms;
    uint32_t tigoc_ms;
    uint32_t tintc_ms;
    bool pass_overload;
};

struct conf {
    char *path;      /* absolute, as are the next two */
    char *state_dir; /* the store */
    char *run_dir;   /* sockets and lock */
    uint32_t workers;
    struct conf_sctp sctp;
    struct net_endpoint access;
    VEC(struct conf_logical_enb) logical_enbs;
    struct conf_admission admission;
    struct conf_limits limits;
    struct conf_timers timers;
    struct conf_gummei_updates gummei_updates;
    struct conf_csg csg;
    struct conf_overload overload;
    struct conf_recovery recovery;
    struct conf_log log;
    struct conf_metrics metrics;
    struct conf_proposed_ies proposed_ies;
    struct conf_cluster cluster;
    struct conf_x2 x2;
    VEC(struct conf_iu) iu;

    VEC(char *) warnings; /* about what is allowed but unwise, each with file and line */
    /* All of the above as YAML that parses to the same, with host names already resolved. */
    char *resolved;
};

/* NULL on failure, with "FILE:LINE:COLUMN: cause; remedy" in `error`. May look up host names. */
struct conf *conf_load(const char *path, struct error *error);

/* The same for text in memory. `path` names it in messages and anchors relative paths. */
struct conf *conf_parse(struct bytes text, const char *path, struct error *error);

/* The same, but a host name is an error, so that it never waits for a name server. */
struct conf *conf_parse_offline(struct bytes text, const char *path, struct error *error);

void conf_free(struct conf *conf);

/* Reads no more than `run_dir`, so that the CLI finds a gateway whose file is being edited. */
char *conf_load_run_dir(const char *path, struct error *error);

/*
 * A digest of all that the two nodes of a cluster must share: everything but the folders,
 * `workers`, `log`, `metrics` and `cluster`.
 */
uint64_t conf_digest(const struct conf *conf);

/* Every setting in force, under the keys of the file, as a new reference. */
json_t *conf_to_json(const struct conf *conf);

/* One difference between two configurations: "logical_enbs.city.mmes.mme-c", "added". */
struct conf_change {
    char *key;
    char *description; /* "added", "removed", "reordered" or "OLD -> NEW" */
    bool needs_restart;
};

typedef VEC(struct conf_change) conf_changes;

/*
 * Lists the differences, and gives each key of `next` that needs a restart its running value, so
 * that `next` is what a reload puts in force. Where that mixture would be invalid, every change
 * needs a restart. `changes` starts zeroed.
 */
void conf_reconcile(const struct conf *running, struct conf *next, conf_changes *changes);
void conf_changes_free(conf_changes *changes);
