/* What the simulator's peers hold, what they counted, and what they found wrong. */
#pragma once

#include "tools/sim/sim.h"

#include <jansson.h>

enum sim_fault {
    SIM_LOST, /* a gap in a UE's sequence; or no answer in time, at each end that waited */
    SIM_REPEATED,
    SIM_REORDERED,
    SIM_CROSSED,          /* one UE's PDU under another's ids */
    SIM_WRONG_ID,         /* unknown, mismatched, or given out while still in use */
    SIM_WRONG_STREAM,     /* or a PPID other than 18 from a gateway */
    SIM_WRONG_GATEWAY_IE, /* 75 or 158 absent or wrong; 164 at an MME */
    SIM_ERROR_INDICATION, /* one that no reset or lost association explains */
    SIM_MALFORMED,        /* undecodable, or changed on its way */
    SIM_UNEXPECTED,       /* out of state, or at a cell outside its area */
    SIM_PEER_UPSET,       /* what a peer's quirk cannot take */
    SIM_FAULT_COUNT,
};

enum sim_count {
    SIM_PDUS_SENT,
    SIM_PDUS_RECEIVED,
    SIM_ATTACHES,
    SIM_SERVICE_REQUESTS,
    SIM_PINGS, /* NAS messages answered */
    SIM_RELEASES,
    SIM_PAGINGS_ANSWERED,
    SIM_HANDOVERS,
    SIM_HANDOVERS_FAILED,
    SIM_HANDOVERS_CANCELLED,
    SIM_STATUS_TRANSFERS,
    SIM_PATH_SWITCHES,
    SIM_PATH_SWITCHES_FAILED,
    SIM_SUSPENDS,
    SIM_RESUMES,
    SIM_REDIRECTED,   /* UEs that named one MME and reached another */
    SIM_UES_DROPPED,  /* contexts that a cell lost to a reset, an error or a lost association */
    SIM_UES_RETAINED, /* contexts that a cell kept across an S1 Setup */
    SIM_STALE_PDUS,   /* on their way when their context was dropped; no fault */
    SIM_LINKS_LOST,
    SIM_COUNT_COUNT,
};

struct sim_totals {
    uint64_t faults[SIM_FAULT_COUNT];
    uint64_t counts[SIM_COUNT_COUNT];
    uint32_t cells;
    uint32_t mmes;
    uint32_t ues;
    uint32_t cells_ready; /* set up */
    uint32_t cells_overloaded;
    uint32_t enbs_ready; /* over all MMEs */
    uint32_t ues_at_cells;
    uint32_t ues_at_mmes;
    uint64_t longest_wait_us; /* of a UE, from a request to its answer; see sim_longest_wait_us() */
};

/* Stays valid, and up to date. */
const struct sim_totals *sim_totals(const struct sim *sim);

const char *sim_fault_name(enum sim_fault fault);
const char *sim_count_name(enum sim_count count);

/* The sum of all faults, and a line on each of the first twenty. */
uint64_t sim_fault_total(const struct sim *sim);
const char *sim_fault_text(const struct sim *sim);

/* Counts the waits that are not over too. */
uint64_t sim_longest_wait_us(const struct sim *sim);

/* The round trip from a cell's request to the answer, within 3%: 0.5 gives the median. */
uint64_t sim_latency_us(const struct sim *sim, double quantile);

/* Zeroes counts, faults, attempts and latencies, as after a warm-up. Peers' views stay. */
void sim_clear_counts(struct sim *sim);

/* Every cell that is not stopped is set up. */
bool sim_cells_ready(const struct sim *sim);

/* No peer waits for an answer, and every load is done. */
bool sim_is_quiet(const struct sim *sim);

/* UEs that cells and MMEs do not hold alike. It walks all UEs; ask when quiet. */
uint32_t sim_disagreements(const struct sim *sim);

/* Attempts at a connection, as the cells saw them. */
struct sim_attempts {
    uint64_t made;
    uint64_t barred;   /* by the cell, in obedience to OVERLOAD START */
    uint64_t refused;  /* released with control-processing-overload */
    uint64_t rejected; /* released with another cause */
    uint64_t admitted;
};

/* Those that named `mme`, or with SIM_NONE no known MME. S1AP_RRC_CAUSE_COUNT sums all causes. */
struct sim_attempts sim_attempts(const struct sim *sim, uint32_t mme, enum s1ap_rrc_cause cause);

enum sim_outcome {
    SIM_PENDING,
    SIM_DONE,
    SIM_BARRED,
    SIM_REFUSED, /* see `cause` */
    SIM_DROPPED,
    SIM_TIMED_OUT,
};

struct sim_ue_view {
    uint32_t cell;
    bool connected; /* its cell holds a context, past INITIAL CONTEXT SETUP */
    bool suspended;
    enum sim_outcome outcome; /* of its last action */
    enum s1ap_cause cause;    /* of the last release or failure that its cell was sent */
    struct s1ap_ue_ids at_cell;
    struct s1ap_ue_ids at_mme;
    uint32_t mme;      /* that holds it; else SIM_NONE */
    uint32_t mme_link; /* likewise */
};

struct sim_ue_view sim_ue_view(const struct sim *sim, uint32_t ue);

struct sim_cell_view {
    struct sim_cell_config config;
    bool up;
    bool ready;
    uint32_t ues;
    uint32_t connections; /* associations that came up */
    uint32_t setups;
    uint32_t setup_failures;
    enum s1ap_cause failure_cause; /* of the last failed S1 Setup or update */
    uint32_t time_to_wait_ms;      /* likewise */
    uint32_t overloads;            /* GUMMEIs under overload in its view */
    uint32_t overload_starts;
    uint32_t overload_stops;
    uint32_t mme_updates;
    uint32_t whole_resets;
    uint32_t partial_resets;
    uint32_t pagings;
    uint32_t warnings;
    uint32_t kills;
    uint32_t error_indications;
};

struct sim_cell_view sim_cell_view(const struct sim *sim, uint32_t cell);

/* The served GUMMEIs that the cell last heard of; false if none. */
bool sim_cell_served(const struct sim *sim, uint32_t cell, struct s1ap_served_gummeis *served);

/* Whether the list has that GUMMEI for LTE. */
bool sim_serves(const struct s1ap_served_gummeis *served, struct s1ap_gummei gummei);

/* Whether the cell holds that GUMMEI to be overloaded. `action` may be NULL. */
bool sim_cell_overloaded(const struct sim *sim, uint32_t cell, struct s1ap_gummei gummei,
                         enum s1ap_overload_action *action);

/* How many cells do. */
uint32_t sim_cells_overloaded(const struct sim *sim, struct s1ap_gummei gummei);

struct sim_mme_view {
    struct sim_mme_config config;
    uint32_t enbs; /* set up */
    uint32_t ues;
    uint32_t setups;
    uint32_t setup_failures;
    uint32_t enb_updates;
    uint32_t whole_resets;
    uint32_t partial_resets;
    uint32_t error_indications;
    uint32_t warning_responses;
    uint32_t warned_cells;                  /* listed in those */
    uint64_t new_ues[S1AP_RRC_CAUSE_COUNT]; /* INITIAL UE MESSAGEs */
};

/* Stays valid, and up to date. */
const struct sim_mme_view *sim_mme_view(const struct sim *sim, uint32_t mme);

/* The MME that has this link, which sim_mme_up() once returned; NULL if it is down. */
const struct sim_mme_view *sim_mme_of_link(const struct sim *sim, uint32_t link);

/* The link of the MME's `index`th eNB that is set up, or SIM_NONE. `id` may be NULL. */
uint32_t sim_mme_link(const struct sim *sim, uint32_t mme, uint32_t index, struct enb_id *id);

/* All totals, latencies and attempts. */
json_t *sim_report(const struct sim *sim);
