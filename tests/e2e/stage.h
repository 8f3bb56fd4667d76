/*
 * The real gateway between simulated cells and MMEs, which live in the test's process. There is
 * one stage to a test. The peers run only inside the calls below, so wait with STAGE_WAIT().
 */
#pragma once

#include "tests/support/gateway.h"
#include "tests/support/netns.h"
#include "tests/support/test.h"
#include "tools/sim/net.h"

/* The simulator always plays all four. Retention is agreed toward MME_A alone. */
enum stage_mme {
    MME_A,
    MME_B, /* is offered retention, and declines */
    MME_C, /* would agree, and is not offered it */
    MME_D,
    MME_COUNT,
};

/* Zero gives the default. */
struct stage_plan {
    const char *stack;           /* "udp" */
    const char *sctp;            /* more keys of that section */
    const char *gateway_address; /* "127.0.0.1"; several are separated by commas */
    const char *peer_address;    /* likewise */
    uint16_t port; /* the SCTP port for cells, which those of the MMEs follow; free ones */
    const struct netns *gateway_host;
    const struct netns *peer_host;
    const char *mmes;     /* the letters of those that the gateway knows; "abc" */
    const char *settings; /* more lines of the configuration */
    uint32_t workers;     /* 2 */
    uint32_t cells;       /* 12; those with even numbers agree to retention */
    uint32_t cell_quirks;
    size_t mme_queue_size; /* see sim_net_options */
};

struct stage {
    struct stage_plan plan;
    struct gateway *gateway;
    struct sim_net *net; /* NULL while there are no peers */
    struct sim *sim;
    const struct sim_totals *totals;
};

extern struct stage stage;

/* Makes the gateway's folder and configuration, and starts nothing. */
void stage_prepare(struct stage_plan plan);
void stage_start_peers(void);
void stage_start_gateway(void);

/* Until every cell and every MME of the plan is set up. */
void stage_wait_set_up(void);

/* The four above. */
void stage_open(struct stage_plan plan);

/* Writes the configuration again, after a change to `stage.plan`. */
void stage_configure(void);

/* Sends SIGTERM, and expects exit status 0 and no sanitizer's report. */
void stage_stop_gateway(void);
void stage_free(void);

/* stage_expect_agreement(), stage_stop_gateway() and stage_free(). */
void stage_close(void);

/* Runs the peers for a moment. Fails the test, naming `what`, after GATEWAY_PATIENCE_MS. */
void stage_pause(uint64_t *since_ms, const char *what);

#define STAGE_WAIT(condition)                          \
    for (uint64_t waiting_since_ms = 0; !(condition);) \
    stage_pause(&waiting_since_ms, #condition)

/* Runs henbgw-cli --json while the peers go on. Returns a new reference, which may hold "error". */
json_t *stage_ask(const char *command);

/* The command must succeed. */
void stage_command(const char *command);

/* The number at a path such as "events.new_ues". Over a list, the sum; true counts as 1. */
uint64_t stage_number(const char *command, const char *path);

bool stage_has_alarm(const char *alarm);

/* Until every worker is protected, and the store has caught up. */
void stage_wait_stored(void);

/* Signals the process, and waits until its successor runs. */
void stage_kill(const char *process, int signal);

/* A row of UEs. */
struct crowd {
    uint32_t first;
    uint32_t count;
};

/* New idle UEs, dealt out to the cells. */
struct crowd stage_add_ues(uint32_t count);

/* New UEs that have attached. */
struct crowd stage_attach(uint32_t count);

/* Each UE goes through the script once, and none may fail. */
void stage_run(struct crowd crowd, const char *script);

/* Each UE is connected, and exchanges NAS messages with its MME. */
void stage_expect_served(struct crowd crowd);

uint32_t stage_start_load(struct crowd crowd, struct sim_load load);

/* Starts new UEs on endless rounds of attach, NAS, handovers, paging and release. */
uint32_t stage_start_traffic(void);

/* Until the load has completed some more runs. */
void stage_wait_progress(uint32_t load);

/* Stops the load. None of its runs may have failed. */
void stage_finish_load(uint32_t load);

/* No cell or MME has lost an association or a UE. */
void stage_expect_undisturbed(void);

/* The peers found no fault, and they and the gateway come to hold the same UEs by the same ids. */
void stage_expect_agreement(void);

struct s1ap_gummei stage_gummei(enum stage_mme mme);
