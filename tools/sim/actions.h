/*
 * Single actions of the simulator's peers. Each sends its first PDU at once, and the procedure
 * goes on as answers arrive. Each returns false, having sent nothing, where the peer or the UE is
 * in no state for it. A UE does one thing at a time: wait for sim_is_quiet().
 */
#pragma once

#include "s1proto/management.h"
#include "tools/sim/sim.h"

/* How an idle UE asks for a connection. Note that a cause of 0 is an emergency. */
struct sim_access {
    enum s1ap_rrc_cause cause;
    bool by_s_tmsi;
    bool by_gummei;
    const struct s1ap_gummei *mme; /* the MME to name; NULL: where the UE last attached */
};

/*
 * INITIAL UE MESSAGE, NAS both ways, INITIAL CONTEXT SETUP. NULL: mo-Signalling, naming no MME.
 * True too where the cell bars the attempt, which sim_ue_view() then tells.
 */
bool sim_ue_attach(struct sim *sim, uint32_t ue, const struct sim_access *access);

/* INITIAL UE MESSAGE, INITIAL CONTEXT SETUP. NULL: mo-Data, by S-TMSI. */
bool sim_ue_service_request(struct sim *sim, uint32_t ue, const struct sim_access *access);

/* Adds a UE at the cell and attaches it. Returns the UE, or SIM_NONE if the cell is not set up. */
uint32_t sim_attach_at(struct sim *sim, uint32_t cell);

/* `count` NAS messages in a row, each of which the MME answers. `padding` octets lengthen each. */
bool sim_ue_ping(struct sim *sim, uint32_t ue, uint32_t count, size_t padding);

/* UE CONTEXT RELEASE REQUEST. */
bool sim_ue_release(struct sim *sim, uint32_t ue);

/* A NAS message on which the MME releases the UE; with `then_page`, it pages the UE back. */
bool sim_ue_detach(struct sim *sim, uint32_t ue, bool then_page);

bool sim_ue_suspend(struct sim *sim, uint32_t ue);
bool sim_ue_resume(struct sim *sim, uint32_t ue);

enum sim_handover {
    SIM_HANDOVER_COMPLETE,
    SIM_HANDOVER_FAIL,         /* the target sends HANDOVER FAILURE */
    SIM_HANDOVER_CANCEL,       /* the source cancels on HANDOVER COMMAND */
    SIM_HANDOVER_CANCEL_EARLY, /* the source cancels while the target has not yet answered */
};

/* An S1 handover, with status transfer. The target may be a cell that was never started. */
bool sim_ue_handover(struct sim *sim, uint32_t ue, uint32_t target, enum sim_handover outcome);

/*
 * The end of an X2 handover. The request has IE 157 and the id from IE 158, and the source then
 * sends IE 164; unless the target has SIM_NO_GUMMEI. With `fail` the MME refuses, and the UE stays.
 * Let the MME have all that the source sent before, or the request may overtake it.
 */
bool sim_ue_path_switch(struct sim *sim, uint32_t ue, uint32_t target, bool fail);

/* The cell forgets the UE and tells nobody, as a way into clause 10.6. */
bool sim_ue_forget_at_cell(struct sim *sim, uint32_t ue);

/* What the UE's MME does. These need both sides in one simulator. */
bool sim_ue_ping_from_mme(struct sim *sim, uint32_t ue, uint32_t count, size_t padding);
bool sim_ue_release_from_mme(struct sim *sim, uint32_t ue);
bool sim_ue_forget_at_mme(struct sim *sim, uint32_t ue);
bool sim_ue_page(struct sim *sim, uint32_t ue); /* an idle one; it answers with mt-Access */

/* Aborts the association, and stays away until started. */
void sim_cell_stop(struct sim *sim, uint32_t cell);
void sim_cell_start(struct sim *sim, uint32_t cell);

/* Connects anew. With `silently`, the old association is left looking alive. */
void sim_cell_reconnect(struct sim *sim, uint32_t cell, bool silently);

/* Another S1 Setup on the same association. */
bool sim_cell_setup_again(struct sim *sim, uint32_t cell);

/* ENB CONFIGURATION UPDATE. The cell takes the TAI once that is acknowledged. */
bool sim_cell_update(struct sim *sim, uint32_t cell, struct s1ap_tai tai);

/* RESET of those of `ues` that the peer holds (at most 256); with a count of 0, of everything. */
bool sim_cell_reset(struct sim *sim, uint32_t cell, const uint32_t *ues, size_t count);

void sim_cell_set_quirks(struct sim *sim, uint32_t cell, uint32_t quirks);
void sim_mme_set_quirks(struct sim *sim, uint32_t mme, uint32_t quirks);

/* An MME's actions go to every eNB that is set up with it, and are false if there is none. */
bool sim_mme_reset(struct sim *sim, uint32_t mme, const uint32_t *ues, size_t count);
bool sim_mme_overload_start(struct sim *sim, uint32_t mme, const struct s1ap_overload *overload);
bool sim_mme_overload_stop(struct sim *sim, uint32_t mme,
                           const struct s1ap_overload *lists_or_null);

/* MME CONFIGURATION UPDATE with what is not NULL. Later S1 Setups get the same. */
bool sim_mme_update(struct sim *sim, uint32_t mme, const struct s1ap_served_gummeis *served,
                    const uint8_t *capacity);

/* Aborts all its associations. */
void sim_mme_abort(struct sim *sim, uint32_t mme);

/* A paging that no UE answers; cells count it. It goes to the eNBs that serve one of the TAIs. */
struct sim_paging {
    const struct s1ap_tai *tais;
    size_t tai_count; /* 1 to 256 */
    const uint32_t *csgs;
    size_t csg_count; /* 0 to 256 */
};

bool sim_mme_page(struct sim *sim, uint32_t mme, const struct sim_paging *paging);

/* At most one of the lists, of up to 65,535; with none, everywhere. */
struct sim_warning {
    bool kill; /* else WRITE-REPLACE WARNING */
    uint16_t message_id;
    uint16_t serial_number;
    const uint32_t *cells;
    size_t cell_count;
    const struct s1ap_tai *tais;
    size_t tai_count;
    const uint32_t *emergency_areas; /* every cell is in each */
    size_t emergency_area_count;
};

bool sim_mme_warn(struct sim *sim, uint32_t mme, const struct sim_warning *warning);

/* Any octets, on a link that is up. */
bool sim_send(struct sim *sim, uint32_t link, uint16_t stream, struct bytes pdu);
