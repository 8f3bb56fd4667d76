#include "tools/sim/replay_plan.h"

#include "s1proto/area.h"
#include "s1proto/ies.h"
#include "s1proto/ue.h"
#include "tools/sim/replay.h"

#define TEST_PLMN 0x00f110
#define SPARE_HOME_ID 0xfff0000

struct survey {
    struct replay_plan *plan;
    VEC(struct enb_id) targets;
    bool has_mme;
    uint8_t mme_code;
    struct aper_pdu pdu;
    struct s1ap_enb_config config;
};

static void add_tai(struct replay_cell *cell, struct s1ap_tai tai)
{
    VEC_EACH (known, cell->tais)
        if (known->plmn == tai.plmn && known->tac == tai.tac)
            return;
    if (cell->tais.count < S1AP_MAX_TAS * S1AP_MAX_BROADCAST_PLMNS)
        VEC_PUSH(cell->tais, tai);
}

static void survey_config(struct survey *survey, struct replay_cell *cell, bool is_first)
{
    const struct s1ap_enb_config *config = &survey->config;
    if (!s1ap_read_enb_config(&survey->pdu, &survey->config))
        return;
    if (is_first && survey->pdu.header.procedure == S1AP_S1_SETUP) {
        cell->id = config->id;
        cell->has_setup = true;
        cell->is_silent = false;
    }
    for (size_t i = 0; i < config->ta_count; i++)
        for (size_t j = 0; j < config->tas[i].plmn_count; j++)
            add_tai(cell, (struct s1ap_tai){config->tas[i].plmns[j], config->tas[i].tac});
}

static void name_by_ecgi(struct replay_cell *cell, struct s1ap_ecgi ecgi)
{
    if (cell->is_silent)
        cell->id = (struct enb_id){ecgi.plmn, ENB_HOME, ecgi.cell};
    cell->is_silent = false;
}

static void survey_uplink(struct survey *survey, struct replay_cell *cell, bool is_first)
{
    const struct aper_pdu *pdu = &survey->pdu;
    struct s1ap_tai tai;
    struct s1ap_s_tmsi s_tmsi;
    struct enb_id target;
    if (pdu->header.kind == APER_INITIATING &&
        (pdu->header.procedure == S1AP_S1_SETUP ||
         pdu->header.procedure == S1AP_ENB_CONFIGURATION_UPDATE))
        survey_config(survey, cell, is_first);
    if (!cell->has_setup && s1ap_read_tai(pdu, &tai))
        add_tai(cell, tai);
    if (s1ap_read_s_tmsi(pdu, &s_tmsi))
        survey->mme_code = s_tmsi.code;
    if (s1ap_read_target_enb(pdu, &target))
        VEC_PUSH(survey->targets, target);
    struct aper_reader reader = aper_read_ie(pdu, S1AP_IE_EUTRAN_CGI);
    const struct s1ap_ecgi ecgi = s1ap_get_ecgi(&reader);
    if (!reader.failed)
        name_by_ecgi(cell, ecgi);
}

static void survey_downlink(struct survey *survey, struct replay_cell *cell)
{
    const struct aper_pdu *pdu = &survey->pdu;
    struct s1ap_ecgi target;
    if (!survey->has_mme && pdu->header.procedure == S1AP_S1_SETUP &&
        pdu->header.kind == APER_SUCCESSFUL)
        survey->has_mme = s1ap_read_mme_config(pdu, &survey->plan->mme);
    if (pdu->header.procedure == S1AP_HANDOVER_RESOURCE_ALLOCATION &&
        s1ap_read_target_cell(pdu, &target))
        name_by_ecgi(cell, target);
}

/* An ECGI does not say how long its eNB ID is; a Target ID does. */
static void refine_id(const struct survey *survey, struct replay_cell *cell)
{
    VEC_EACH (target, survey->targets) {
        if (target->plmn == cell->id.plmn &&
            target->value == cell->id.value >> (S1AP_CELL_BITS - enb_kind_bits(target->kind))) {
            cell->id = *target;
            return;
        }
    }
}

static void add_to_area(struct replay_plan *plan, struct s1ap_tai tai)
{
    bool has_plmn = false;
    bool has_tac = false;
    VEC_EACH (plmn, plan->plmns)
        has_plmn |= *plmn == tai.plmn;
    VEC_EACH (tac, plan->tacs)
        has_tac |= *tac == tai.tac;
    /* One more than fits is enough to say so. */
    if (!has_plmn && plan->plmns.count <= CONF_MAX_PLMNS)
        VEC_PUSH(plan->plmns, tai.plmn);
    if (!has_tac && plan->tacs.count <= CONF_MAX_TACS)
        VEC_PUSH(plan->tacs, tai.tac);
}

static void complete_cell(const struct survey *survey, uint32_t index)
{
    struct replay_plan *plan = survey->plan;
    struct replay_cell *cell = &plan->cells.items[index];
    if (cell->tais.count == 0)
        add_tai(cell, (struct s1ap_tai){plan->plmns.items[0], plan->tacs.items[0]});
    if (cell->is_silent)
        cell->id = (struct enb_id){plan->plmns.items[0], ENB_HOME, SPARE_HOME_ID + index};
    else if (!cell->has_setup)
        refine_id(survey, cell);
    cell->played_by = index;
    for (uint32_t i = 0; i < index && cell->played_by == index; i++) {
        struct replay_cell *other = &plan->cells.items[i];
        if (other->played_by == i && enb_id_key(other->id) == enb_id_key(cell->id) &&
            (other->last_pdu > cell->first_pdu || !cell->has_setup)) {
            cell->played_by = i;
            other->last_pdu = MAX_OF(other->last_pdu, cell->last_pdu);
        }
    }
}

static void complete_mme(const struct survey *survey)
{
    struct s1ap_mme_config *mme = &survey->plan->mme;
    struct s1ap_served_rat *rat = &mme->served.rats[0];
    if (!survey->has_mme) {
        *mme = (struct s1ap_mme_config){.served.rat_count = 1};
        rat->groups[rat->group_count++] = 1;
        rat->codes[rat->code_count++] = survey->mme_code;
    }
    VEC_EACH (plmn, survey->plan->plmns) {
        size_t i = 0;
        while (i < rat->plmn_count && rat->plmns[i] != *plmn)
            i++;
        if (i == rat->plmn_count && i < S1AP_MAX_SERVED_PLMNS)
            rat->plmns[rat->plmn_count++] = *plmn;
    }
    mme->has_capacity = true;
    mme->capacity = MAX_OF(mme->capacity, 1);
    mme->ues_retained = false;
}

static void survey_pdus(struct survey *survey, const struct flow *flow)
{
    for (size_t i = 0; i < flow->pdus.count; i++) {
        const struct flow_pdu *pdu = &flow->pdus.items[i];
        struct replay_cell *cell = &survey->plan->cells.items[pdu->association];
        cell->first_pdu = MIN_OF(cell->first_pdu, i);
        cell->last_pdu = i;
        if (aper_index(&survey->pdu, buffer_bytes(&pdu->octets)) != APER_OK)
            continue;
        if (pdu->uplink)
            survey_uplink(survey, cell, cell->first_pdu == i);
        else
            survey_downlink(survey, cell);
    }
}

struct replay_plan *replay_plan_new(const struct flow *flow)
{
    struct replay_plan *plan = memory_new(1, sizeof *plan);
    struct survey *survey = memory_new(1, sizeof *survey);
    survey->plan = plan;
    survey->mme_code = 1;
    for (size_t i = 0; i < flow->associations.count; i++)
        VEC_PUSH(plan->cells, (struct replay_cell){.is_silent = true, .first_pdu = SIZE_MAX});
    survey_pdus(survey, flow);
    VEC_EACH (cell, plan->cells)
        VEC_EACH (tai, cell->tais)
            add_to_area(plan, *tai);
    if (plan->plmns.count == 0)
        add_to_area(plan, (struct s1ap_tai){TEST_PLMN, 1});
    for (uint32_t i = 0; i < plan->cells.count; i++)
        complete_cell(survey, i);
    complete_mme(survey);
    VEC_FREE(survey->targets);
    aper_pdu_free(&survey->pdu);
    free(survey);
    return plan;
}

void replay_plan_free(struct replay_plan *plan)
{
    VEC_EACH (cell, plan->cells)
        VEC_FREE(cell->tais);
    VEC_FREE(plan->cells);
    VEC_FREE(plan->plmns);
    VEC_FREE(plan->tacs);
    free(plan);
}

void replay_build_setup(const struct replay_cell *cell, struct buffer *out)
{
    struct s1ap_enb_config config = {.id = cell->id, .paging_drx = 128};
    VEC_EACH (tai, cell->tais) {
        size_t i = 0;
        while (i < config.ta_count && config.tas[i].tac != tai->tac)
            i++;
        if (i == S1AP_MAX_TAS || config.tas[i].plmn_count == S1AP_MAX_BROADCAST_PLMNS)
            continue;
        config.ta_count = MAX_OF(config.ta_count, i + 1);
        config.tas[i].tac = tai->tac;
        config.tas[i].plmns[config.tas[i].plmn_count++] = tai->plmn;
    }
    s1ap_build_setup_request(&config, out);
}

static void write_area(const struct replay_plan *plan, struct buffer *yaml)
{
    buffer_printf(yaml, "    plmn: [");
    VEC_EACH (plmn, plan->plmns)
        buffer_printf(yaml, "%s%s", plmn != plan->plmns.items ? ", " : "", plmn_text(*plmn).text);
    buffer_printf(yaml, "]\n    tacs: [");
    VEC_EACH (tac, plan->tacs)
        buffer_printf(yaml, "%s%u", tac != plan->tacs.items ? ", " : "", *tac);
    buffer_printf(yaml, "]\n");
}

/* A macro id that none of the flow's cells lies in. */
static uint32_t spare_macro_id(const struct replay_plan *plan)
{
    for (uint32_t id = 1;; id++) {
        bool taken = false;
        VEC_EACH (cell, plan->cells)
            taken |= cell->id.value << (S1AP_CELL_BITS - enb_kind_bits(cell->id.kind)) >> 8 == id;
        if (!taken)
            return id;
    }
}

bool replay_write_conf(const struct flow *flow, uint16_t access_port, uint16_t mme_port,
                       struct buffer *yaml, struct error *error)
{
    struct replay_plan *plan = replay_plan_new(flow);
    const bool fits = plan->plmns.count <= CONF_MAX_PLMNS && plan->tacs.count <= CONF_MAX_TACS;
    if (fits) {
        buffer_printf(yaml,
                      "state_dir: state\nrun_dir: run\nworkers: 2\nsctp: {stack: udp}\n"
                      "access: {address: 127.0.0.1, port: 36412, udp_port: %u}\n"
                      "logical_enbs:\n  - name: replay\n    enb_id: 0x%x\n",
                      access_port, spare_macro_id(plan));
        write_area(plan, yaml);
        buffer_printf(
            yaml, "    mmes:\n      - {name: mme, address: 127.0.0.1, port: 36412, udp_port: %u}\n",
            mme_port);
    }
    replay_plan_free(plan);
    return fits || error_set(error,
                             "the flow has more than %d PLMNs or %d TACs; write a configuration "
                             "with several logical eNBs",
                             CONF_MAX_PLMNS, CONF_MAX_TACS);
}
