#include "gwmgr/x2/endc.h"

#include "gwmgr/x2/input.h"

/* The index in `overloaded`, or its count. */
static size_t place_of(const struct endc_pair *pair, uint32_t instance)
{
    size_t at = 0;
    while (at < pair->overloaded.count && pair->overloaded.items[at] != instance)
        at++;
    return at;
}

static bool is_overloaded(const struct endc_pair *pair, uint32_t instance)
{
    return place_of(pair, instance) < pair->overloaded.count;
}

static void set_overloaded(struct endc_pair *pair, uint32_t instance, bool overloaded)
{
    struct endc_gnb *gnb = endc_gnb_of(pair->pair.relay);
    const size_t at = place_of(pair, instance);
    gnb->overloaded_pairs -= pair->overloaded.count > 0;
    if (overloaded)
        VEC_PUSH(pair->overloaded, instance);
    else
        VEC_SWAP_OUT(pair->overloaded, at);
    gnb->overloaded_pairs += pair->overloaded.count > 0;
}

static void note_load(struct endc_pair *pair, const struct x2ap_status *status, struct bytes pdu)
{
    const bool overloaded = status->load == X2AP_OVERLOADED;
    if (status->load == X2AP_LOAD_UNKNOWN || overloaded == is_overloaded(pair, status->instance))
        return;
    if (overloaded && pair->overloaded.count == ENDC_MAX_INSTANCES) {
        leg_drop(&pair->pair.legs[SIDE_FAR], DROP_TABLE_FULL, pdu,
                 "over %d interface instances are overloaded", ENDC_MAX_INSTANCES);
        return;
    }
    set_overloaded(pair, status->instance, overloaded);
    pair_keep(&pair->pair);
}

static void note_paths(struct leg *far, struct endc_gnb *gnb, const struct x2ap_status *status,
                       struct bytes pdu)
{
    bool fitted = true;
    for (size_t i = 0; i < status->path_count; i++)
        fitted &= paths_update(&gnb->paths, &status->paths[i], legs_unix_ms(far->legs));
    /* The same report comes once for each cell, so it is stored at the next tick. */
    gnb->paths_changed |= status->path_count > 0;
    if (!fitted)
        leg_drop(far, DROP_TABLE_FULL, pdu, "over %d S1-U paths are not available", MAX_PATHS);
    if (status->paths_undecodable)
        leg_drop(far, DROP_BAD_IES, pdu, "S1-U Path Status Information ignored: it is undecodable");
}

static bool read_status(struct pair *pair, const struct leg_message *message)
{
    struct leg *far = &pair->legs[SIDE_FAR];
    const struct conf_proposed_ies *ids = &far->legs->conf->proposed_ies;
    const struct x2ap_path_ies ies = {(uint16_t)ids->s1u_path_status,
                                      (uint16_t)ids->s1u_path_status_item};
    struct x2ap_status status;
    struct x2ap_fault fault;
    if (!x2ap_read_status(&pair->relay->relays->pdu, ies, &status, &fault)) {
        x2_refuse(far, DROP_BAD_IES, message->pdu, &fault);
        return false;
    }
    endc_gnb_of(pair->relay)->counters.status_indications++;
    note_load(endc_pair_of(pair), &status, message->pdu);
    note_paths(far, endc_gnb_of(pair->relay), &status, message->pdu);
    return true;
}

/* An indication that named no instance speaks for the whole association. */
static bool meets_overload(const struct endc_pair *pair, const struct x2ap_addition *addition)
{
    const struct conf_en_gnb *conf = pair->pair.relay->settings.entry;
    VEC_EACH (entry, conf->instances)
        if (addition->has_plmn && entry->plmn == addition->plmn)
            return is_overloaded(pair, entry->instance) || is_overloaded(pair, X2AP_NO_INSTANCE);
    return pair->overloaded.count > 0;
}

static bool lacks_a_path(const struct endc_gnb *gnb, const struct x2ap_addition *addition)
{
    for (size_t i = 0; i < addition->sgw_count; i++)
        if (paths_cut_off(&gnb->paths, &addition->sgws[i]))
            return true;
    return false;
}

static bool must_reject(struct endc_pair *pair, const struct x2ap_addition *addition,
                        enum x2ap_cause *cause)
{
    struct endc_gnb *gnb = endc_gnb_of(pair->pair.relay);
    const struct conf_en_gnb *conf = gnb->relay.settings.entry;
    if (addition->known_to_gnb)
        return false;
    if (lacks_a_path(gnb, addition)) {
        gnb->counters.rejected_for_path++;
        *cause = X2AP_TRANSPORT_RESOURCE_UNAVAILABLE;
        return true;
    }
    if (meets_overload(pair, addition) && share_takes(&gnb->share, conf->reject_percent, 100)) {
        gnb->counters.rejected_for_overload++;
        *cause = X2AP_CONTROL_PROCESSING_OVERLOAD;
        return true;
    }
    return false;
}

static bool admit_addition(struct pair *pair, const struct leg_message *message)
{
    struct relays *relays = pair->relay->relays;
    struct leg *near = &pair->legs[SIDE_NEAR];
    struct x2ap_addition addition;
    struct x2ap_fault fault;
    enum x2ap_cause cause;
    if (!x2ap_read_addition(&relays->pdu, &addition, &fault)) {
        x2_refuse(near, DROP_BAD_IES, message->pdu, &fault);
        return false;
    }
    if (!must_reject(endc_pair_of(pair), &addition, &cause)) {
        endc_gnb_of(pair->relay)->counters.additions_passed++;
        return true;
    }
    relays->out.size = 0;
    x2ap_build_addition_reject(&addition.ue, cause, &relays->out);
    leg_answer(near, &(struct leg_message){buffer_bytes(&relays->out), X2AP_PPID, message->stream});
    return false;
}

static bool inspect(struct pair *pair, enum side from, const struct leg_message *message)
{
    struct aper_pdu *pdu = &pair->relay->relays->pdu;
    if (!x2_index(&pair->legs[from], message, pdu) ||
        (from == SIDE_NEAR && !endc_admit(pair, message->pdu)))
        return false;
    if (pdu->header.kind != APER_INITIATING)
        return true;
    if (from == SIDE_FAR && pdu->header.procedure == X2AP_GNB_STATUS_INDICATION)
        return read_status(pair, message);
    if (from == SIDE_NEAR && pdu->header.procedure == X2AP_SGNB_ADDITION)
        return admit_addition(pair, message);
    return true;
}

/*
 * An en-gNB that restarts does not take its reports back. So a report lasts only while one of the
 * associations that were up at its time does.
 */
static bool forget_stale_paths(struct endc_gnb *gnb)
{
    uint64_t oldest = UINT64_MAX;
    VEC_EACH (pair, gnb->relay.pairs)
        if ((*pair)->up)
            oldest = MIN_OF(oldest, (*pair)->since_unix_ms);
    return paths_forget_before(&gnb->paths, oldest);
}

static void tick(struct relay *relay)
{
    struct endc_gnb *gnb = endc_gnb_of(relay);
    endc_review(gnb);
    if (relay->relays->legs->conf->proposed_ies.s1u_path_status == 0 && gnb->paths.list.count > 0)
        gnb->paths_changed |= paths_forget_before(&gnb->paths, UINT64_MAX);
    if (gnb->paths_suspect && gnb->paths.list.count > 0)
        gnb->paths_changed |= forget_stale_paths(gnb);
    if (gnb->paths_changed)
        relay_keep(relay);
    gnb->paths_suspect = gnb->paths_changed = false;
}

static void clear_counters(struct relay *relay)
{
    endc_gnb_of(relay)->counters = (struct endc_counters){0};
}

static void save_pair(const struct pair *pair, struct arena *arena, Kept__Relayed *record)
{
    (void)arena;
    record->has_cell = pair->legs[SIDE_NEAR].named;
    record->cell = endc_pair_of(pair)->cell;
    record->overloaded_instances = endc_pair_of(pair)->overloaded.items;
    record->n_overloaded_instances = endc_pair_of(pair)->overloaded.count;
}

static void load_pair(struct pair *pair, const Kept__Relayed *record)
{
    if (record->has_cell)
        endc_name_cell(pair, record->cell);
    for (size_t i = 0; i < MIN_OF(record->n_overloaded_instances, ENDC_MAX_INSTANCES); i++)
        set_overloaded(endc_pair_of(pair), record->overloaded_instances[i], true);
}

static void free_pair(struct pair *pair)
{
    struct endc_gnb *gnb = endc_gnb_of(pair->relay);
    gnb->paths_suspect = true;
    gnb->overloaded_pairs -= endc_pair_of(pair)->overloaded.count > 0;
    VEC_FREE(endc_pair_of(pair)->overloaded);
}

static void save_relay(const struct relay *relay, struct arena *arena, Kept__Relayed *record)
{
    paths_save(&endc_gnb_of(relay)->paths, arena, record);
}

static void load_relay(struct relay *relay, const Kept__Relayed *record)
{
    paths_load(&endc_gnb_of(relay)->paths, record);
    endc_gnb_of(relay)->paths_suspect = true;
}

static void free_relay(struct relay *relay)
{
    paths_free(&endc_gnb_of(relay)->paths);
}

static bool settings_at(const struct conf *conf, size_t index, struct relay_settings *settings)
{
    if (index >= conf->x2.en_gnbs.count)
        return false;
    const struct conf_en_gnb *gnb = &conf->x2.en_gnbs.items[index];
    *settings = (struct relay_settings){gnb->name, &gnb->listen, &gnb->peer, gnb};
    return true;
}

static const struct relay_rules rules = {
    .kinds = {"cell", "en-gnb"},
    .relay_size = sizeof(struct endc_gnb),
    .pair_size = sizeof(struct endc_pair),
    .settings = settings_at,
    .inspect = inspect,
    .tick = tick,
    .clear_counters = clear_counters,
    .save_pair = save_pair,
    .load_pair = load_pair,
    .free_pair = free_pair,
    .save_relay = save_relay,
    .load_relay = load_relay,
    .free_relay = free_relay,
};

static const struct net_endpoint *door(const struct conf *conf, size_t index)
{
    return index < conf->x2.en_gnbs.count ? &conf->x2.en_gnbs.items[index].listen : NULL;
}

static void *create(struct legs *legs)
{
    return relays_create(legs, &rules);
}

const struct legs_core endc_core = RELAYS_CORE("endc", door, create);
