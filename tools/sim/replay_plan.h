/* What a flow says of its peers, with what it leaves out made up from the rest. */
#pragma once

#include "s1proto/management.h"
#include "tools/sim/flow.h"

/* One for each association. */
struct replay_cell {
    struct enb_id id;
    VEC(struct s1ap_tai) tais; /* the first picks its logical eNB */
    bool has_setup;            /* the flow begins it with S1 Setup */
    bool is_silent;            /* nothing in the flow says who it is */
    size_t first_pdu;
    size_t last_pdu;
    uint32_t played_by; /* itself, or an association of the same eNB that is up at the same time */
};

struct replay_plan {
    VEC(struct replay_cell) cells;
    VEC(uint32_t) plmns;
    VEC(uint16_t) tacs;
    struct s1ap_mme_config mme;
};

struct replay_plan *replay_plan_new(const struct flow *flow);
void replay_plan_free(struct replay_plan *plan);

/* The S1 SETUP REQUEST of a cell for which the flow has none. */
void replay_build_setup(const struct replay_cell *cell, struct buffer *out);

/* What a gateway may change besides the ids. */
struct replay_allowance {
    const struct s1ap_served_gummeis *served; /* IE 75 is one of these */
    uint32_t mme_id;                          /* IE 158 */
    const struct enb_id *target;              /* unless NULL, Target ID must name this eNB */
};

/* Compares all but the values of the ids. */
bool replay_compare(const struct aper_pdu *sent, const struct aper_pdu *arrived,
                    const struct replay_allowance *allowance, struct error *error);
