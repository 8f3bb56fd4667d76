/*
 * Peers that a test plays PDU by PDU, in the one world of that test. The simulator sets the cells
 * and MMEs up, and is then muted. Each PDU that is said starts a new capture.
 */
#pragma once

#include "tests/s1proto/fixture.h"
#include "tests/support/world.h"

/* Two logical eNBs on one pool. With four cells, 0 and 2 are the city's and 1 and 3 the town's. */
#define TWO_ENBS_CONF                                                         \
    "sctp: {stack: udp}\naccess: {address: 127.0.0.1}\nlogical_enbs:\n"       \
    "  - {name: city, plmn: 001-01, enb_id: 1, tacs: [1, 2], mmes: &pool [\n" \
    "      {name: mme-a, address: 127.0.0.1, udp_port: 9901},\n"              \
    "      {name: mme-b, address: 127.0.0.1, udp_port: 9902}]}\n"             \
    "  - {name: town, plmn: 001-01, enb_id: 2, tacs: [3], mmes: *pool}\n"

/* IEs are written "ID=HEX"; "ID!HEX" has criticality reject and "ID?HEX" notify. */
#define NAS "26=0107 "
#define TAI "67=0000f1100001 "
#define NAMES_MME_A "75=0000f110000101 "
#define FROM_MME_A "157=0000f110000101 "
#define SUCCESSFUL_HANDOVER "2=0040 "
#define HANDOVER_CANCELLED "2=0080 "

#define NO_IDS ((struct s1ap_ue_ids){0})
#define MME_ID(id) ((struct s1ap_ue_ids){.has_mme_id = true, .mme_id = (id)})
#define ENB_ID(id) ((struct s1ap_ue_ids){.has_enb_id = true, .enb_id = (id)})

extern struct world *world;
extern uint32_t mme_a; /* links of the first logical eNB */
extern uint32_t mme_b;

/* A UE's connection, with its ids on each leg. */
struct call {
    uint32_t cell;
    struct s1ap_ue_ids at_cell;
    struct s1ap_ue_ids at_mme;
};

/* Adds a case that frees `world` after each test, where the test has not. */
TCase *script_case(Suite *suite, const char *name);

/* Sets `world` with world_start(). The first leaves the simulator to play. */
void simulate(uint32_t cells, const struct sim_cell_config *cell, const struct sim_mme_config *mme,
              const char *yaml);
void script(uint32_t cells, const struct sim_cell_config *cell, const char *yaml);

/* Attaches that many new UEs, dealt out to the simulated cells. Returns the first. */
uint32_t attach(uint32_t count);

/* world_finish(), for a test that the simulator played. */
void agree(void);

/* A message with those ids, where the procedure has them, followed by `ies`. */
struct bytes message(enum s1ap_procedure procedure, enum aper_kind kind, struct s1ap_ue_ids ids,
                     const char *ies);

void say_pdu(uint32_t link, struct bytes pdu);
void say(uint32_t link, enum s1ap_procedure procedure, struct s1ap_ue_ids ids, const char *ies);
void answer(uint32_t link, enum s1ap_procedure procedure, struct s1ap_ue_ids ids, const char *ies);

/* Starts a new capture, and lets time pass. */
void wait_ms(uint32_t duration_ms);

/* Matches a shell pattern against the traces of all that the link was sent, joined by "; ". */
void check_sent(int line, uint32_t link, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define SENT(...) check_sent(__LINE__, __VA_ARGS__)
#define SILENT(link) check_sent(__LINE__, link, "%s", "")

/* The last PDU that the link was sent, and its ids. */
struct bytes last_pdu(uint32_t link);
struct s1ap_ue_ids last_ids(uint32_t link);

/* A UE of mme-a that has exchanged NAS messages. */
struct call open_call(uint32_t cell, uint32_t cell_id, uint32_t mme_id);

/* Checks that a NAS message passes each way, under the right ids. */
void check_call(struct call call);

uint64_t drops(enum drop reason);
