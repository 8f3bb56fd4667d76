/* Cells and MMEs that fit a gateway's configuration. */
#include "tools/sim/views.h"

#include <stdio.h>

uint32_t sim_add_cells_of(struct sim *sim, const struct conf *conf, uint32_t count,
                          const struct sim_cell_config *model)
{
    const uint32_t first = sim_totals(sim)->cells;
    struct sim_cell_config config = model != NULL ? *model : (struct sim_cell_config){0};
    if (model == NULL || (model->id.kind == ENB_MACRO && model->id.value == 0))
        config.id = (struct enb_id){.kind = ENB_HOME, .value = 0x100 + first};
    for (uint32_t i = 0; i < count; i++) {
        const size_t enb_count = conf->logical_enbs.count;
        const struct conf_logical_enb *enb = &conf->logical_enbs.items[i % enb_count];
        config.id.plmn = enb->plmns.items[0];
        config.tai =
            (struct s1ap_tai){config.id.plmn, enb->tacs.items[i / enb_count % enb->tacs.count]};
        sim_add_cell(sim, &config);
        config.id.value++;
    }
    return first;
}

static void add_plmn(struct sim_mme_config *mme, uint32_t plmn)
{
    bool known = mme->gummei.plmn == plmn;
    for (size_t i = 0; i < mme->more_plmn_count; i++)
        known |= mme->more_plmns[i] == plmn;
    if (!known && mme->more_plmn_count < COUNT_OF(mme->more_plmns))
        mme->more_plmns[mme->more_plmn_count++] = plmn;
}

typedef VEC(struct sim_mme_config) mme_configs;

static struct sim_mme_config *mme_at(mme_configs *mmes, const struct conf_mme *listed,
                                     uint32_t plmn, struct sim_mme_config model)
{
    VEC_EACH (mme, *mmes)
        if (net_endpoint_equal(&mme->endpoint, &listed->endpoint))
            return mme;
    const size_t code = mmes->count * (model.more_codes + 1U) + 1;
    snprintf(model.name, sizeof model.name, "%s", listed->name);
    model.endpoint = listed->endpoint;
    model.gummei = (struct s1ap_gummei){plmn, (uint16_t)(1 + code / 256), (uint8_t)code};
    VEC_PUSH(*mmes, model);
    return &mmes->items[mmes->count - 1];
}

void sim_add_mmes_of(struct sim *sim, const struct conf *conf, const struct sim_mme_config *model)
{
    struct sim_mme_config common = model != NULL ? *model : (struct sim_mme_config){0};
    if (common.capacity == 0)
        common.capacity = 100;
    mme_configs mmes = {0};
    VEC_EACH (enb, conf->logical_enbs) {
        VEC_EACH (listed, enb->mmes) {
            struct sim_mme_config *mme = mme_at(&mmes, listed, enb->plmns.items[0], common);
            VEC_EACH (plmn, enb->plmns)
                add_plmn(mme, *plmn);
        }
    }
    VEC_EACH (mme, mmes)
        sim_add_mme(sim, mme);
    VEC_FREE(mmes);
}
