/* Cells, MMEs and logical eNBs, by the file that looks after them. */
#pragma once

#include "gwmgr/core/state.h"

/* Handles the PDU in hand. The link may be gone afterwards. */
typedef void pdu_handler(struct gwmgr *core, struct link *link);

/* cells.c: the table of cells, and the index by tracking area. */

struct cell *cell_add(struct gwmgr *core, struct link *link, struct logical_enb *enb, uint64_t key);

/* Takes the lists and the name that `config` has. */
void cell_configure(struct cell *cell, const struct s1ap_enb_config *config);

/* From now on it is paged, updated and throttled. */
void cell_join(struct gwmgr *core, struct cell *cell);

/* Both leave the link. The first tells the worker nothing. */
void cell_remove(struct gwmgr *core, struct cell *cell);
void cell_end(struct gwmgr *core, struct cell *cell);

/* Posts what the worker keeps of the cell, as the data of `event`. */
void cell_post_info(struct gwmgr *core, const struct cell *cell, struct record event);

/* Rebuilds a cell from a worker's Cell message. */
void cell_restore(struct gwmgr *core, uint32_t worker, struct bytes packed);

/* The ready cell of that logical eNB which has that E-UTRAN cell, or NULL. */
struct cell *cell_of_ecgi(const struct gwmgr *core, const struct logical_enb *enb,
                          struct s1ap_ecgi ecgi);

/* NULL where the logical eNB does not serve it. */
struct tracking_area *area_find(const struct logical_enb *enb, struct s1ap_tai tai);

/* Builds the index anew from the configuration. */
void areas_rebuild(struct logical_enb *enb);
void areas_free(struct logical_enb *enb);

/* A closed HeNB: a macro id may have open cells beside those of its CSGs. */
bool cell_is_closed(const struct cell *cell);
bool cell_has_csg(const struct cell *cell, uint32_t csg);

/* admission.c */

/* NULL, or why that cell may not be connected. */
const char *cell_exclusion(const struct gwmgr *core, const struct link *link, uint64_t key);
bool cell_rate_allows(const struct gwmgr *core, const struct link *link);
void link_await_setup(struct gwmgr *core, struct link *link);

/* After an S1 Setup for which waiting does not help. The link may be gone afterwards. */
void link_count_refusal(struct gwmgr *core, struct link *link);
void admission_tick(struct gwmgr *core);

/* cell_setup.c */

pdu_handler on_setup_request, on_enb_update;

/* Answers the S1 SETUP REQUESTs whose turn has come. */
void cell_setups_flush(struct gwmgr *core);
void cell_setup_finish(struct gwmgr *core, struct cell *cell, bool retained);

/* mmes.c */

pdu_handler on_setup_answer, on_mme_update, on_enb_update_answer;
void mme_lost(struct gwmgr *core, struct mme *mme, const char *why);

/* Has the workers release its UEs. */
void mme_release_ues(struct gwmgr *core, struct mme *mme);

/* Separate cores may use the same GUMMEI, so that alone does not make two entries one MME. */
bool mmes_share_address(const struct mme *a, const struct mme *b);
void mme_touch(struct gwmgr *core, struct mme *mme);
void mmes_tick(struct gwmgr *core);

/* gummeis.c */

pdu_handler on_mme_update_answer;
bool rat_has_plmn(const struct s1ap_served_rat *rat, uint32_t plmn);
bool rat_has_group(const struct s1ap_served_rat *rat, uint16_t group);
bool rat_has_code(const struct s1ap_served_rat *rat, uint8_t code);
bool rat_serves(const struct s1ap_served_rat *rat, struct s1ap_gummei gummei);

/* Combines the lists of the MMEs that are up, and has the cells told of a change. */
void gummeis_combine(struct gwmgr *core, struct logical_enb *enb);

/* Queues an update unless the cell has the current list. */
void gummeis_check_cell(struct gwmgr *core, struct cell *cell);
void gummeis_forget_cell(struct gwmgr *core, struct cell *cell);
void gummeis_tick(struct gwmgr *core);

/* topology.c */

/* Makes the logical eNBs and MMEs match `conf`, and puts it in force. */
void topology_apply(struct gwmgr *core, const struct conf *conf);
void topology_free(struct gwmgr *core);
struct logical_enb *logical_enb_find(const struct gwmgr *core, uint32_t key);
struct enb_id logical_enb_id(const struct logical_enb *enb);
bool logical_enb_has_mme_up(const struct logical_enb *enb);

/* Disconnects the cells that the configuration in force would refuse. */
void cells_end_unfit(struct gwmgr *core);

/* Ends the associations of all its cells and MMEs. */
void logical_enb_disconnect(struct gwmgr *core, struct logical_enb *enb, const char *why);

/* gwmgr.c */

/* How much longer contexts from before this manager may wait for their peers. */
uint32_t gwmgr_retention_ms(const struct gwmgr *core, bool from_store);
