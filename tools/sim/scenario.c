#include "tools/sim/scenario.h"

#include "tools/sim/options.h"

#include <string.h>

#define CMAS_PRESIDENTIAL_ALERT 4370

struct scenario_action {
    const char *name;
    const char *keys; /* that it takes, each between spaces */
    bool (*of_mme)(const struct scenario_event *event, struct sim_net *net);
    bool (*of_cell)(struct sim *sim, uint32_t cell);
};

static bool overload_start(const struct scenario_event *event, struct sim_net *net)
{
    const struct s1ap_overload overload = {.action = event->overload_action,
                                           .percent = (uint8_t)event->percent};
    return sim_mme_overload_start(sim_net_core(net), event->mme, &overload);
}

static bool overload_stop(const struct scenario_event *event, struct sim_net *net)
{
    return sim_mme_overload_stop(sim_net_core(net), event->mme, NULL);
}

static bool mme_stop(const struct scenario_event *event, struct sim_net *net)
{
    sim_net_stop_mme(net, event->mme);
    return true;
}

static bool mme_start(const struct scenario_event *event, struct sim_net *net)
{
    return sim_net_listen(net, event->mme, &(struct error){0});
}

static bool mme_reset(const struct scenario_event *event, struct sim_net *net)
{
    return sim_mme_reset(sim_net_core(net), event->mme, NULL, 0);
}

static bool mme_update(const struct scenario_event *event, struct sim_net *net)
{
    return sim_mme_update(sim_net_core(net), event->mme, NULL,
                          &(uint8_t){(uint8_t)event->capacity});
}

static bool warn(const struct scenario_event *event, struct sim_net *net)
{
    struct sim *sim = sim_net_core(net);
    const struct s1ap_tai tai = {sim_mme_view(sim, event->mme)->config.gummei.plmn,
                                 (uint16_t)event->tac};
    const struct sim_warning warning = {.kill = strcmp(event->action->name, "kill") == 0,
                                        .message_id = CMAS_PRESIDENTIAL_ALERT,
                                        .tais = &tai,
                                        .tai_count = event->tac != SIM_NONE};
    return sim_mme_warn(sim, event->mme, &warning);
}

static bool cell_stop(struct sim *sim, uint32_t cell)
{
    sim_cell_stop(sim, cell);
    return true;
}

static bool cell_start(struct sim *sim, uint32_t cell)
{
    sim_cell_start(sim, cell);
    return true;
}

static bool cell_reconnect(struct sim *sim, uint32_t cell)
{
    sim_cell_reconnect(sim, cell, true);
    return true;
}

static bool cell_reset(struct sim *sim, uint32_t cell)
{
    return sim_cell_reset(sim, cell, NULL, 0);
}

static const struct scenario_action actions[] = {
    {"overload-start", " mme percent action ", overload_start, NULL},
    {"overload-stop", " mme ", overload_stop, NULL},
    {"mme-stop", " mme ", mme_stop, NULL},
    {"mme-start", " mme ", mme_start, NULL},
    {"mme-reset", " mme ", mme_reset, NULL},
    {"mme-update", " mme capacity ", mme_update, NULL},
    {"warning", " mme tac ", warn, NULL},
    {"kill", " mme tac ", warn, NULL},
    {"cell-stop", " cell count ", NULL, cell_stop},
    {"cell-start", " cell count ", NULL, cell_start},
    {"cell-reconnect", " cell count ", NULL, cell_reconnect},
    {"cell-reset", " cell count ", NULL, cell_reset},
    {"cell-setup", " cell count ", NULL, sim_cell_setup_again},
};

static const struct key {
    const char *name;
    size_t offset;
    uint32_t min;
    uint32_t max;
} keys[] = {
    {"mme", offsetof(struct scenario_event, mme), 0, UINT16_MAX},
    {"cell", offsetof(struct scenario_event, cell), 0, INT32_MAX},
    {"count", offsetof(struct scenario_event, count), 1, INT32_MAX},
    {"percent", offsetof(struct scenario_event, percent), 1, 99},
    {"action", offsetof(struct scenario_event, overload_action), 0, S1AP_OVERLOAD_ACTION_COUNT - 1},
    {"capacity", offsetof(struct scenario_event, capacity), 0, UINT8_MAX},
    {"tac", offsetof(struct scenario_event, tac), 0, UINT16_MAX},
};

void scenario_help(struct buffer *out)
{
    buffer_printf(
        out, "\nEvents, as in --at '2s overload-start mme=mme-a percent=30', and their keys:\n");
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        buffer_printf(out, "  %-15s%.*s\n", actions[i].name, (int)strlen(actions[i].keys) - 1,
                      actions[i].keys);
}

/* An MME and an overload action have names as well as numbers. */
static bool read_name(const struct sim *sim, const char *key, const char *name, uint64_t *value)
{
    if (strcmp(key, "mme") == 0)
        for (*value = 0; *value < sim_totals(sim)->mmes; ++*value)
            if (strcmp(sim_mme_view(sim, (uint32_t)*value)->config.name, name) == 0)
                return true;
    if (strcmp(key, "action") == 0)
        for (*value = 0; *value < S1AP_OVERLOAD_ACTION_COUNT; ++*value)
            if (strcmp(s1ap_overload_action_name((enum s1ap_overload_action) * value), name) == 0)
                return true;
    return false;
}

static const struct key *find_key(const struct scenario_action *action, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (strcmp(keys[i].name, name) == 0 && strstr(action->keys, name) != NULL)
            return &keys[i];
    return NULL;
}

static bool parse_setting(char *word, const struct sim *sim, struct scenario_event *event,
                          struct error *error)
{
    const char *name = strsep(&word, "=");
    const struct key *key = find_key(event->action, name);
    if (key == NULL || word == NULL)
        return error_set(error, "%s takes KEY=VALUE, with the keys%s", event->action->name,
                         event->action->keys);
    uint64_t value;
    if (!read_name(sim, name, word, &value) &&
        (!text_parse_number(word, key->max, &value) || value < key->min))
        return error_set(error, "%s: \"%s\" is neither a known name nor a number from %u to %u",
                         name, word, key->min, key->max);
    *(uint32_t *)((char *)event + key->offset) = (uint32_t)value;
    return true;
}

static bool parse_words(char *text, const struct sim *sim, struct scenario_event *event,
                        struct error *error)
{
    char *rest = NULL;
    const char *time = strtok_r(text, " ", &rest);
    const char *name = strtok_r(NULL, " ", &rest);
    if (name == NULL || !options_duration(time, &event->at_ms))
        return error_set(error, "give a time and an event, as in \"2s overload-start\"");
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        if (strcmp(name, actions[i].name) == 0)
            event->action = &actions[i];
    if (event->action == NULL)
        return error_set(error, "unknown event \"%s\"; --help lists them", name);
    for (char *word; (word = strtok_r(NULL, " ", &rest)) != NULL;)
        if (!parse_setting(word, sim, event, error))
            return false;
    return true;
}

bool scenario_parse(const char *text, const struct sim *sim, bool plays_mmes,
                    struct scenario_event *event, struct error *error)
{
    *event = (struct scenario_event){.text = text,
                                     .count = 1,
                                     .overload_action = S1AP_REJECT_SIGNALLING,
                                     .capacity = 100,
                                     .tac = SIM_NONE};
    char *copy = memory_string(text);
    const bool good = parse_words(copy, sim, event, error);
    free(copy);
    if (!good)
        return false;
    const struct sim_totals *totals = sim_totals(sim);
    if (event->action->of_mme != NULL && (!plays_mmes || event->mme >= totals->mmes))
        return error_set(error, "this process plays no MME %u", event->mme);
    if (event->action->of_cell != NULL && event->cell + event->count > totals->cells)
        return error_set(error, "this process plays no cell %u", event->cell + event->count - 1);
    return true;
}

bool scenario_play(const struct scenario_event *event, struct sim_net *net)
{
    if (event->action->of_mme != NULL)
        return event->action->of_mme(event, net);
    bool played = true;
    for (uint32_t i = 0; i < event->count; i++)
        played &= event->action->of_cell(sim_net_core(net), event->cell + i);
    return played;
}
