/* Which MME gets a new UE, if any does. */
#pragma once

#include "gwmgr/core/state.h"
#include "s1proto/ue.h"

struct choice {
    struct mme *mme; /* NULL where the UE is refused, for the reason below */
    enum drop reason;
    enum s1ap_cause cause;
    const char *why;
};

/* Counts the UE against the chosen MME's rate. */
struct choice select_mme(struct gwmgr *core, const struct cell *cell, const struct s1ap_new_ue *ue);

/* The MME of that logical eNB which is up and serves the GUMMEI, or NULL. */
struct mme *mme_named(const struct logical_enb *enb, struct s1ap_gummei gummei);

/* The same for the MME code of the UE's S-TMSI. */
struct mme *mme_with_code(const struct logical_enb *enb, const struct s1ap_new_ue *ue);

/* By relative capacity among the MMEs of that group which serve the PLMN; NULL if none does. */
struct mme *select_in_group(const struct logical_enb *enb, uint32_t plmn, uint16_t group);

/* The GUMMEI by which a cell should know the MME for this UE: IE 75. */
uint64_t gummei_for(const struct mme *mme, const struct s1ap_new_ue *ue);

/* Drives the stepwise controllers from the workers' backlogs and the MMEs' send queues. */
void shedding_tick(struct gwmgr *core);
