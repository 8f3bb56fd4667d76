/*
 * The simulator's core: cells, their UEs and MMEs, which check all that they receive. It does no
 * I/O and reads no clock; the same seed and the same inputs give the same outputs. net.h runs it
 * over SCTP, actions.h and load.h make things happen, and views.h tells what came of them.
 *
 * Cells, MMEs and UEs are numbered from 0 in the order added. The two sides share no state that
 * the protocol depends on, so they can be played by different processes.
 */
#pragma once

#include "conf/conf.h"
#include "s1proto/types.h"

#define SIM_NONE UINT32_MAX

/* A link is one association. A cell's is the cell's number; those of MMEs have this bit. */
#define SIM_MME_LINK 0x80000000U

/* What real peers do. A quirk that is not one of its side has no effect on a peer. */
enum sim_quirk {
    /* Either side. */
    SIM_IGNORE_RESET = 1 << 0,
    SIM_IGNORE_UPDATES = 1 << 1, /* never answers a configuration update */
    SIM_REFUSE_UPDATES = 1 << 2, /* fails each one, with a Time To Wait of 1 s */
    SIM_ONE_STREAM = 1 << 3,     /* stream 1 for every UE */
    SIM_PPID_ZERO = 1 << 4,
    SIM_ODD_NAME = 1 << 5, /* a backslash and a quote in its name */
    SIM_LONG_IDS = 1 << 6, /* UE ids in more octets than needed */
    SIM_SILENT = 1 << 7,   /* a cell never sends S1 Setup; an MME never answers it */
    /* Cells. */
    SIM_IGNORE_OVERLOAD = 1 << 8, /* keeps its view of overload, and bars nobody */
    SIM_IGNORE_WARNINGS = 1 << 9,
    SIM_NO_GUMMEI = 1 << 10, /* knows nothing of gateways: no IE 75, 157 or 164 */
    /* MMEs. */
    SIM_ONE_PARTIAL_RESET = 1 << 11,  /* answers after 20 ms, and breaks on another meanwhile */
    SIM_MACRO_IDS_ONLY = 1 << 12,     /* in S1 Setup and as a handover's target */
    SIM_256_TAIS = 1 << 13,           /* pages only an eNB's first 256 (TAC, PLMN) pairs */
    SIM_SIX_TAS = 1 << 14,            /* fails an S1 Setup with more */
    SIM_STRICT_IES = 1 << 15,         /* fails an S1 Setup with an IE later than Release 8 */
    SIM_STRICT_SCTP = 1 << 16,        /* drops PPIDs but 18; fails an S1 Setup off stream 0 */
    SIM_TIME_TO_WAIT = 1 << 17,       /* fails each eNB's first S1 Setup, with 1 s to wait */
    SIM_SLOW_ATTACH = 1 << 18,        /* rejects the sixth new UE within a second */
    SIM_SHARED_HANDOVER_ID = 1 << 19, /* one MME UE S1AP ID for source and target */
    SIM_NEW_ID_ON_SWITCH = 1 << 20,   /* changes its id in PATH SWITCH REQUEST ACKNOWLEDGE */
    SIM_RELEASE_BY_MME_ID = 1 << 21,  /* UE CONTEXT RELEASE COMMAND names its own id alone */
};

/* Reads "ignore-reset,one-stream", or a product's set: "srsenb", "open5gs". Adds to `quirks`. */
bool sim_quirks_parse(const char *text, uint32_t *quirks, struct error *error);

/* Appends every name that sim_quirks_parse() takes, separated by ", ". */
void sim_quirks_list(struct buffer *out);

struct sim_message {
    uint32_t link;
    uint16_t stream;
    uint32_t ppid;
    struct bytes pdu; /* valid during the call */
};

/* None of these may call back into the simulator: queue what they ask for. */
struct sim_io {
    void *user;
    void (*send)(void *user, const struct sim_message *message);
    /* A cell wants an association. Answer with sim_cell_up() or sim_link_down(). */
    void (*connect)(void *user, uint32_t cell);
    /*
     * The simulator has ended the link, and wants no sim_link_down() for it. Abort it; or, if
     * `silently`, leave it looking alive and discard what it brings.
     */
    void (*close)(void *user, uint32_t link, bool silently);
};

/* Zero gives the default. */
struct sim_options {
    uint64_t seed;
    bool no_gateway;         /* peers meet directly or by a bare relay: IEs 75 and 158 are absent */
    uint32_t timeout_ms;     /* an answer that takes longer counts as lost; 30 s */
    uint32_t retry_ms;       /* before a cell connects or sets up again; 100 */
    uint32_t max_connecting; /* cells at once; 128 */
    uint16_t code_list_ie;   /* the id of the proposed MME Code List */
};

enum sim_access_mode {
    SIM_OPEN,
    SIM_CLOSED,
    SIM_HYBRID,
};

struct sim_cell_config {
    struct enb_id id;    /* of a macro id, the cell is number 1 */
    struct s1ap_tai tai; /* a PLMN of 0: that of `id` */
    enum sim_access_mode access;
    uint32_t csg_id;      /* unless open */
    uint32_t first_ue_id; /* eNB UE S1AP IDs count up from here */
    uint32_t quirks;
    bool retain_ues; /* keeps its UEs without an association, and offers UE Retention Information */
    bool stopped;    /* does not connect until sim_cell_start() */
};

struct sim_mme_config {
    char name[64];
    struct s1ap_gummei gummei; /* the one that it gives its UEs */
    uint8_t more_codes;        /* it also serves this many codes after that one */
    size_t more_plmn_count;    /* and these PLMNs */
    uint32_t more_plmns[S1AP_MAX_SERVED_PLMNS - 1];
    uint8_t capacity;
    uint32_t first_ue_id; /* MME UE S1AP IDs count up from here */
    uint32_t quirks;
    bool retain_ues; /* keeps an eNB's UEs without an association, and agrees to retention */
    struct net_endpoint endpoint; /* for net.h */
};

struct sim;

struct sim *sim_new(const struct sim_options *options, const struct sim_io *io);
void sim_free(struct sim *sim);

/* The cell asks to connect at the next tick, and again whenever its association ends. */
uint32_t sim_add_cell(struct sim *sim, const struct sim_cell_config *config);

/* Add an MME too where another process plays it, so that the counts by MME know its GUMMEI. */
uint32_t sim_add_mme(struct sim *sim, const struct sim_mme_config *config);

/* An idle UE that camps on `cell`. */
uint32_t sim_add_ue(struct sim *sim, uint32_t cell);

/* Deals `count` idle UEs out to all cells in turn. Returns the first. */
uint32_t sim_add_ues(struct sim *sim, uint32_t count);

/*
 * Adds `count` cells, dealt out to the logical eNBs of a gateway's configuration and to their TACs
 * in turn. The id of `model` counts up, and its PLMN and TAI are replaced. With no model, or one
 * without an id, they are home cells whose id is 0x100 plus their number. Returns the first.
 */
uint32_t sim_add_cells_of(struct sim *sim, const struct conf *conf, uint32_t count,
                          const struct sim_cell_config *model);

/*
 * Adds an MME for each distinct endpoint in a gateway's configuration, in its order, with the
 * PLMNs of its logical eNBs, group 1 and codes from 1. `model` may be NULL; a capacity of 0 is 100.
 */
void sim_add_mmes_of(struct sim *sim, const struct conf *conf, const struct sim_mme_config *model);

/* The inputs. `streams` is how many the association has in each direction. */
void sim_cell_up(struct sim *sim, uint32_t cell, uint16_t streams);
uint32_t sim_mme_up(struct sim *sim, uint32_t mme, uint16_t streams); /* returns the new link */
void sim_link_down(struct sim *sim, uint32_t link);
void sim_receive(struct sim *sim, const struct sim_message *message);

/* Sets the time, which never goes back, and runs timers and open-loop load. */
void sim_tick(struct sim *sim, uint64_t now_ms);

/* Sets the time alone, more finely, for latencies. */
void sim_set_time_us(struct sim *sim, uint64_t now_us);

/*
 * Shows `tap` every PDU that is sent or received, before anything else happens to it. Where it
 * returns false, the PDU is dropped. NULL removes it.
 */
typedef bool sim_tap(void *user, const struct sim_message *message, bool received);
void sim_set_tap(struct sim *sim, sim_tap *tap, void *user);
