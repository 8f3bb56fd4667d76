#include "gwmgr/iu/cuts.h"

/* Toward the core runs the UTRAN side's algorithm, and toward an RNC the CN side's. */
static struct steps_settings settings_of(const struct cuts *cuts, enum side toward)
{
    const struct conf_iu *conf = cuts->conf;
    return toward == SIDE_FAR
               ? (struct steps_settings){conf->steps, conf->tigor_ms, conf->tintr_ms}
               : (struct steps_settings){conf->steps, conf->tigoc_ms, conf->tintc_ms};
}

static uint32_t step_of(const struct cuts *cuts, struct cut *cut, enum traffic_class class)
{
    const struct steps_settings settings = settings_of(cuts, cut->scope.toward);
    return steps_advance(&cut->steps[class], &settings, cuts->now_ms);
}

/* A scope has one ignore timer, whichever class started it. */
static bool is_ignoring(const struct cuts *cuts, const struct cut *cut)
{
    return cuts->now_ms < MAX_OF(cut->steps[TRAFFIC_ALL].ignore_until_ms,
                                 cut->steps[TRAFFIC_DELAY_TOLERANT].ignore_until_ms);
}

/* NULL where it is new and there is no room. */
static struct cut *cut_for(struct cuts *cuts, const struct scope *scope)
{
    __typeof__(cuts->toward[0]) *list = &cuts->toward[scope->toward];
    VEC_EACH (cut, *list)
        if (cut->scope.domain == scope->domain && cut->scope.points.code == scope->points.code &&
            cut->scope.points.wild_bits == scope->points.wild_bits)
            return cut;
    if (list->count == MAX_CUTS)
        return NULL;
    VEC_PUSH(*list, (struct cut){.scope = *scope});
    return &list->items[list->count - 1];
}

enum signal_outcome cuts_signal(struct cuts *cuts, const struct signal *signal)
{
    struct cut *cut = cut_for(cuts, &signal->scope);
    if (cut == NULL)
        return SIGNAL_NO_ROOM;
    /* A class is cut only while no "reduction of all traffic" is in progress. */
    if (is_ignoring(cuts, cut) ||
        (signal->class != TRAFFIC_ALL && step_of(cuts, cut, TRAFFIC_ALL) > 0))
        return SIGNAL_IGNORED;
    const struct steps_settings settings = settings_of(cuts, signal->scope.toward);
    steps_signal(&cut->steps[signal->class], &settings, signal->steps, cuts->now_ms);
    if (signal->node.present)
        cut->node = signal->node;
    return SIGNAL_APPLIED;
}

bool cuts_take(struct cuts *cuts, enum side toward, uint32_t point, enum ranap_domain domain,
               enum traffic_class class)
{
    uint32_t deepest = 0;
    struct share *share = NULL;
    VEC_EACH (cut, cuts->toward[toward]) {
        if (!m3ua_points_contain(cut->scope.points, point) ||
            (cut->scope.domain != RANAP_NO_DOMAIN && cut->scope.domain != domain))
            continue;
        for (enum traffic_class covering = TRAFFIC_ALL; covering <= class; covering++) {
            if (step_of(cuts, cut, covering) > deepest) {
                deepest = cut->steps[covering].cut;
                share = &cut->shares[class];
            }
        }
    }
    return share != NULL && share_takes(share, deepest, cuts->conf->steps);
}

bool cuts_advance(struct cuts *cuts)
{
    bool ended = false;
    for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++) {
        for (size_t i = cuts->toward[side].count; i-- > 0;) {
            struct cut *cut = &cuts->toward[side].items[i];
            if (step_of(cuts, cut, TRAFFIC_ALL) + step_of(cuts, cut, TRAFFIC_DELAY_TOLERANT) > 0 ||
                is_ignoring(cuts, cut))
                continue;
            VEC_SWAP_OUT(cuts->toward[side], i);
            ended = true;
        }
    }
    return ended;
}

uint32_t cuts_deepest(const struct cuts *cuts, enum side toward)
{
    uint32_t deepest = 0;
    VEC_EACH (cut, cuts->toward[toward])
        for (enum traffic_class class = TRAFFIC_ALL; class < TRAFFIC_CLASS_COUNT; class ++)
            deepest = MAX_OF(deepest, cut->steps[class].cut);
    return deepest;
}

Kept__Node *node_save(struct ranap_node node, struct arena *arena)
{
    if (!node.present)
        return NULL;
    Kept__Node *saved = arena_new(arena, 1, sizeof(*saved));
    kept__node__init(saved);
    saved->plmn = node.plmn;
    saved->id = node.id;
    return saved;
}

struct ranap_node node_load(const Kept__Node *saved)
{
    return saved == NULL ? (struct ranap_node){0}
                         : (struct ranap_node){true, saved->plmn, (uint16_t)saved->id};
}

static Kept__Steps *save_steps(const struct steps *steps, uint64_t offset_ms, struct arena *arena)
{
    Kept__Steps *saved = arena_new(arena, 1, sizeof(*saved));
    kept__steps__init(saved);
    saved->cut = steps->cut;
    saved->ignore_until_unix_ms = steps->ignore_until_ms + offset_ms;
    saved->increase_at_unix_ms = steps->increase_at_ms + offset_ms;
    return saved;
}

void cuts_save(const struct cuts *cuts, uint64_t unix_offset_ms, struct arena *arena,
               Kept__Relayed *record)
{
    record->cuts = arena_new(arena, cuts->toward[SIDE_NEAR].count + cuts->toward[SIDE_FAR].count,
                             sizeof(*record->cuts));
    for (enum side side = SIDE_NEAR; side < SIDE_COUNT; side++) {
        VEC_EACH (cut, cuts->toward[side]) {
            Kept__Cut *saved = arena_new(arena, 1, sizeof(*saved));
            kept__cut__init(saved);
            saved->toward_core = side == SIDE_FAR;
            saved->point = cut->scope.points.code;
            saved->wild_bits = cut->scope.points.wild_bits;
            saved->domain = cut->scope.domain;
            saved->node = node_save(cut->node, arena);
            saved->all = save_steps(&cut->steps[TRAFFIC_ALL], unix_offset_ms, arena);
            saved->delay_tolerant =
                save_steps(&cut->steps[TRAFFIC_DELAY_TOLERANT], unix_offset_ms, arena);
            record->cuts[record->n_cuts++] = saved;
        }
    }
}

/* However the wall clock has moved, no timer comes back with more than its whole length left. */
static struct steps load_steps(const struct cuts *cuts, enum side toward, uint64_t offset_ms,
                               const Kept__Steps *saved)
{
    if (saved == NULL)
        return (struct steps){0};
    const struct steps_settings settings = settings_of(cuts, toward);
    const uint64_t unix_ms = cuts->now_ms + offset_ms;
    struct steps steps = {saved->cut, MAX_OF(saved->ignore_until_unix_ms, unix_ms),
                          saved->increase_at_unix_ms};
    steps_advance(&steps, &settings, unix_ms);
    steps.ignore_until_ms =
        cuts->now_ms + MIN_OF(steps.ignore_until_ms - unix_ms, settings.ignore_ms);
    steps.increase_at_ms =
        cuts->now_ms + MIN_OF(steps.increase_at_ms - unix_ms, settings.increase_ms);
    return steps;
}

void cuts_load(struct cuts *cuts, uint64_t unix_offset_ms, const Kept__Relayed *record)
{
    for (size_t i = 0; i < record->n_cuts; i++) {
        const Kept__Cut *saved = record->cuts[i];
        if (saved->wild_bits > M3UA_ALL_POINTS.wild_bits || saved->domain > RANAP_PS)
            continue;
        const struct scope scope = {saved->toward_core ? SIDE_FAR : SIDE_NEAR,
                                    {saved->point, (uint8_t)saved->wild_bits},
                                    (enum ranap_domain)saved->domain};
        struct cut *cut = cut_for(cuts, &scope);
        if (cut == NULL)
            continue;
        cut->node = node_load(saved->node);
        cut->steps[TRAFFIC_ALL] = load_steps(cuts, scope.toward, unix_offset_ms, saved->all);
        cut->steps[TRAFFIC_DELAY_TOLERANT] =
            load_steps(cuts, scope.toward, unix_offset_ms, saved->delay_tolerant);
    }
}

void cuts_free(struct cuts *cuts)
{
    VEC_FREE(cuts->toward[SIDE_NEAR]);
    VEC_FREE(cuts->toward[SIDE_FAR]);
}
