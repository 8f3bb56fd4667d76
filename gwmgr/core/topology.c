/* The logical eNBs and their MMEs, as the configuration has them. Each is known by its name. */
#include "gwmgr/core/actions.h"
#include "gwmgr/core/links.h"
#include "gwmgr/core/overload.h"
#include "gwmgr/core/peers.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include <string.h>

/* Keys are stored, so this never changes. */
static uint32_t key_of(uint32_t parent, const char *name)
{
    return (uint32_t)hashmap_mix(bytes_digest(text_bytes(name)) + parent);
}

struct logical_enb *logical_enb_find(const struct gwmgr *core, uint32_t key)
{
    VEC_EACH (enb, core->enbs)
        if ((*enb)->key == key)
            return *enb;
    return NULL;
}

/* Always a macro id: some MMEs take no other. */
struct enb_id logical_enb_id(const struct logical_enb *enb)
{
    return (struct enb_id){enb->conf->plmns.items[0], ENB_MACRO, enb->conf->enb_id};
}

bool logical_enb_has_mme_up(const struct logical_enb *enb)
{
    VEC_EACH (mme, enb->mmes)
        if ((*mme)->state == MME_UP)
            return true;
    return false;
}

static void disconnect_mme(struct gwmgr *core, struct mme *mme, const char *why)
{
    if (mme->link != NULL)
        mme_lost(core, mme, why);
    overload_end(core, mme);
    mme_release_ues(core, mme);
    mme->backoff_ms = 0;
    mme->deadline_ms = 0;
}

void logical_enb_disconnect(struct gwmgr *core, struct logical_enb *enb, const char *why)
{
    VEC_EACH (mme, enb->mmes)
        disconnect_mme(core, *mme, why);
    for (size_t i = core->cells.count; i-- > 0;)
        if (core->cells.items[i]->enb == enb)
            link_end(core, core->cells.items[i]->link, why);
}

static void index_mmes(struct gwmgr *core)
{
    hashmap_free(&core->mme_index);
    for (uint32_t slot = 0; slot < core->mmes.count; slot++) {
        core->mmes.items[slot]->slot = slot;
        hashmap_add(&core->mme_index, core->mmes.items[slot]->key, slot);
    }
}

static void free_mme(struct mme *mme)
{
    resets_clear(mme);
    VEC_FREE(mme->overload.entries);
    VEC_FREE(mme->overload.list);
    free(mme);
}

static void free_enb(struct logical_enb *enb)
{
    areas_free(enb);
    VEC_FREE(enb->mmes);
    VEC_FREE(enb->cells);
    free(enb);
}

void topology_free(struct gwmgr *core)
{
    VEC_EACH (mme, core->mmes)
        free_mme(*mme);
    VEC_EACH (enb, core->enbs)
        free_enb(*enb);
    VEC_FREE(core->mmes);
    VEC_FREE(core->enbs);
    hashmap_free(&core->mme_index);
}

static void remove_mme(struct gwmgr *core, struct logical_enb *enb, size_t index)
{
    struct mme *mme = enb->mmes.items[index];
    disconnect_mme(core, mme, "it is no longer configured");
    gwmgr_forget(core, TABLE_MMES, mme->key);
    enb->mmes.count--;
    memmove(&enb->mmes.items[index], &enb->mmes.items[index + 1],
            (enb->mmes.count - index) * sizeof(struct mme *));
    VEC_SWAP_OUT(core->mmes, mme->slot);
    index_mmes(core);
    free_mme(mme);
}

static const struct conf_logical_enb *enb_conf(const struct conf *conf, const char *name)
{
    VEC_EACH (enb, conf->logical_enbs)
        if (strcmp(enb->name, name) == 0)
            return enb;
    return NULL;
}

static const struct conf_mme *mme_conf(const struct conf_logical_enb *enb, const char *name)
{
    for (size_t i = 0; enb != NULL && i < enb->mmes.count; i++)
        if (strcmp(enb->mmes.items[i].name, name) == 0)
            return &enb->mmes.items[i];
    return NULL;
}

static void remove_unconfigured(struct gwmgr *core, const struct conf *conf)
{
    for (size_t i = core->enbs.count; i-- > 0;) {
        struct logical_enb *enb = core->enbs.items[i];
        const struct conf_logical_enb *next = enb_conf(conf, enb->conf->name);
        if (next == NULL)
            logical_enb_disconnect(core, enb, "its logical eNB is no longer configured");
        for (size_t j = enb->mmes.count; j-- > 0;)
            if (mme_conf(next, enb->mmes.items[j]->conf->name) == NULL)
                remove_mme(core, enb, j);
        if (next == NULL) {
            gwmgr_forget(core, TABLE_LOGICAL_ENBS, enb->key);
            VEC_SWAP_OUT(core->enbs, i);
            free_enb(enb);
        }
    }
}

#define VEC_EQUAL(a, b) \
    ((a).count == (b).count && memcmp((a).items, (b).items, (a).count * sizeof *(a).items) == 0)

static struct mme *apply_mme(struct gwmgr *core, struct logical_enb *enb,
                             const struct conf_logical_enb *next, const struct conf_mme *conf)
{
    const struct conf_logical_enb *last = enb->conf;
    VEC_EACH (each, enb->mmes) {
        struct mme *mme = *each;
        if (strcmp(mme->conf->name, conf->name) != 0)
            continue;
        if (last->enb_id != next->enb_id || last->plmns.items[0] != next->plmns.items[0] ||
            !net_endpoint_equal(&last->local, &next->local) ||
            !net_endpoint_equal(&mme->conf->endpoint, &conf->endpoint))
            disconnect_mme(core, mme, "its address or the logical eNB's identity has changed");
        else if (!VEC_EQUAL(last->plmns, next->plmns) || !VEC_EQUAL(last->tacs, next->tacs) ||
                 last->paging_drx != next->paging_drx || (next->send_name && !last->send_name))
            mme->update_due = true;
        mme->conf = conf;
        return mme;
    }
    struct mme *mme = memory_new(1, sizeof *mme);
    mme->key = key_of(enb->key, conf->name);
    while (mme->key == 0 || gwmgr_find_mme(core, mme->key) != NULL)
        mme->key++;
    mme->conf = conf;
    mme->enb = enb;
    mme->since_unix_ms = gwmgr_unix_ms(core);
    VEC_PUSH(core->mmes, mme);
    index_mmes(core);
    return mme;
}

static struct logical_enb *find_or_add_enb(struct gwmgr *core, const struct conf_logical_enb *conf)
{
    VEC_EACH (enb, core->enbs)
        if (strcmp((*enb)->conf->name, conf->name) == 0)
            return *enb;
    struct logical_enb *enb = memory_new(1, sizeof *enb);
    enb->key = key_of(0, conf->name);
    while (enb->key == 0 || logical_enb_find(core, enb->key) != NULL)
        enb->key++;
    enb->conf = conf;
    VEC_PUSH(core->enbs, enb);
    return enb;
}

static struct logical_enb *apply_enb(struct gwmgr *core, const struct conf_logical_enb *conf)
{
    struct logical_enb *enb = find_or_add_enb(core, conf);
    __typeof__(enb->mmes) mmes = {0};
    VEC_EACH (mme, conf->mmes) {
        struct mme *applied = apply_mme(core, enb, conf, mme);
        VEC_PUSH(mmes, applied);
    }
    VEC_FREE(enb->mmes);
    enb->mmes = mmes;
    enb->conf = conf;
    areas_rebuild(enb);
    gummeis_combine(core, enb);
    return enb;
}

void topology_apply(struct gwmgr *core, const struct conf *conf)
{
    remove_unconfigured(core, conf);
    core->conf = conf;
    __typeof__(core->enbs) enbs = {0};
    VEC_EACH (enb, conf->logical_enbs) {
        struct logical_enb *applied = apply_enb(core, enb);
        VEC_PUSH(enbs, applied);
    }
    VEC_FREE(core->enbs);
    core->enbs = enbs;
    core->mmes.count = 0;
    VEC_EACH (enb, core->enbs)
        VEC_EACH (mme, (*enb)->mmes)
            VEC_PUSH(core->mmes, *mme);
    index_mmes(core);
    core->unsaved = true;
}

static const char *why_unfit(const struct gwmgr *core, const struct cell *cell)
{
    VEC_EACH (entry, cell->tais)
        if (area_find(cell->enb, entry->tai) != NULL)
            return cell_exclusion(core, cell->link, cell->key);
    return "its logical eNB no longer serves its tracking area";
}

void cells_end_unfit(struct gwmgr *core)
{
    for (size_t i = core->cells.count; i-- > 0;) {
        const char *why = why_unfit(core, core->cells.items[i]);
        if (why != NULL)
            link_end(core, core->cells.items[i]->link, why);
    }
}

void gwmgr_reconfigure(struct gwmgr *core, const struct conf *conf)
{
    topology_apply(core, conf);
    cells_end_unfit(core);
    workers_post_settings(core);
    VEC_EACH (mme, core->mmes)
        overload_follow_settings(core, *mme);
}
