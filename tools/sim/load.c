/* The load generator. Free UEs stand in a ring; a run's next step follows as its last settles. */
#include "tools/sim/state.h"

#include <string.h>

/* A closed loop gives up for this turn after so many runs that sent nothing. */
#define MAX_IDLE_RUNS 64

typedef bool step_function(struct sim *sim, const struct load *load, uint32_t ue);

struct step {
    step_function *take;
    uint8_t percent;
};

struct load {
    struct sim_load settings;
    struct s1ap_gummei mme;
    struct step steps[SIM_MAX_SCRIPT_STEPS];
    size_t step_count;
    uint32_t total_weight;
    struct sim_load_view view;
    bool stopped;
    uint64_t began_us;
    uint32_t under_way;
    uint32_t *ring;
    uint32_t ring_head;
};

static struct sim_access access_of(struct sim *sim, const struct load *load, uint32_t ue,
                                   enum s1ap_rrc_cause usual, bool names_mme)
{
    struct sim_access access = {
        .cause = usual,
        .by_s_tmsi = names_mme && !load->settings.by_gummei,
        .by_gummei = names_mme && load->settings.by_gummei,
        .mme = load->settings.mme,
    };
    if (load->total_weight == 0)
        return access;
    uint32_t pick = sim_draw(sim, ue, load->total_weight);
    for (access.cause = 0; pick >= load->settings.cause_weights[access.cause]; access.cause++)
        pick -= load->settings.cause_weights[access.cause];
    return access;
}

static bool attach(struct sim *sim, const struct load *load, uint32_t ue)
{
    const struct sim_access access =
        access_of(sim, load, ue, S1AP_RRC_MO_SIGNALLING, load->settings.mme != NULL);
    return sim_ue_attach(sim, ue, &access);
}

static bool service(struct sim *sim, const struct load *load, uint32_t ue)
{
    const struct sim_access access = access_of(sim, load, ue, S1AP_RRC_MO_DATA, true);
    return sim_ue_service_request(sim, ue, &access);
}

static uint32_t other_cell(struct sim *sim, uint32_t ue)
{
    const uint32_t count = sim->totals.cells;
    return (sim->ues.items[ue].cell + 1 + sim_draw(sim, ue, MAX_OF(count - 1, 1))) % count;
}

#define STEP(name, action)                                                  \
    static bool name(struct sim *sim, const struct load *load, uint32_t ue) \
    {                                                                       \
        (void)load;                                                         \
        return (action);                                                    \
    }

STEP(ping, sim_ue_ping(sim, ue, load->settings.burst, 0))
STEP(release, sim_ue_release(sim, ue))
STEP(detach, sim_ue_detach(sim, ue, false))
STEP(page, sim_ue_detach(sim, ue, true))
STEP(handover, sim_ue_handover(sim, ue, other_cell(sim, ue), SIM_HANDOVER_COMPLETE))
STEP(handover_fail, sim_ue_handover(sim, ue, other_cell(sim, ue), SIM_HANDOVER_FAIL))
STEP(handover_cancel, sim_ue_handover(sim, ue, other_cell(sim, ue), SIM_HANDOVER_CANCEL))

STEP(suspend, sim_ue_suspend(sim, ue))
STEP(resume, sim_ue_resume(sim, ue))

/* Another cell's request could overtake what the source sent last, so a ping goes first. */
static bool path_switch(struct sim *sim, const struct load *load, uint32_t ue)
{
    struct ue *self = &sim->ues.items[ue];
    if (self->confirmed)
        return sim_ue_path_switch(sim, ue, other_cell(sim, ue), false);
    self->repeats_step = ping(sim, load, ue);
    return self->repeats_step;
}

static const struct {
    const char *name;
    step_function *take;
} known_steps[] = {
    {"attach", attach},
    {"service", service},
    {"ping", ping},
    {"release", release},
    {"detach", detach},
    {"page", page},
    {"handover", handover},
    {"handover-fail", handover_fail},
    {"handover-cancel", handover_cancel},
    {"switch", path_switch},
    {"suspend", suspend},
    {"resume", resume},
};

void sim_load_list_steps(struct buffer *out)
{
    for (size_t i = 0; i < COUNT_OF(known_steps); i++)
        buffer_printf(out, "%s%s", i > 0 ? ", " : "", known_steps[i].name);
}

static bool parse_step(char *word, struct step *step, struct error *error)
{
    uint64_t percent = 100;
    char *colon = strchr(word, ':');
    if (colon != NULL) {
        *colon = '\0';
        if (!text_parse_number(colon + 1, 100, &percent))
            return error_set(error, "step \"%s\": the share is a number from 0 to 100", word);
    }
    for (size_t i = 0; i < COUNT_OF(known_steps); i++) {
        if (strcmp(word, known_steps[i].name) == 0) {
            *step = (struct step){known_steps[i].take, (uint8_t)percent};
            return true;
        }
    }
    struct buffer names = {0};
    sim_load_list_steps(&names);
    error_set(error, "unknown step \"%s\"; the steps are %s", word, buffer_text(&names));
    buffer_free(&names);
    return false;
}

static bool parse_script(struct load *load, const char *script, struct error *error)
{
    char *copy = memory_string(script != NULL ? script : SIM_LIFETIME);
    bool good = true;
    for (char *rest = copy, *word; good && (word = strsep(&rest, ",")) != NULL;)
        good = load->step_count < SIM_MAX_SCRIPT_STEPS
                   ? parse_step(word, &load->steps[load->step_count++], error)
                   : error_set(error, "a script has at most %d steps", SIM_MAX_SCRIPT_STEPS);
    free(copy);
    return good;
}

bool sim_load_check_script(const char *script, struct error *error)
{
    return parse_script(&(struct load){0}, script, error);
}

static bool is_done(const struct load *load)
{
    return load == NULL || (load->stopped && load->under_way == 0);
}

/* Returns a free number for the load, or SIM_NONE. */
static uint32_t find_place(const struct sim *sim, const struct sim_load *load, struct error *error)
{
    uint32_t place = SIM_NONE;
    for (uint32_t i = SIM_MAX_LOADS; i-- > 0;) {
        const struct load *other = sim->loads[i];
        if (is_done(other)) {
            place = i;
        } else if (other->settings.first_ue < load->first_ue + load->ue_count &&
                   load->first_ue < other->settings.first_ue + other->settings.ue_count) {
            error_set(error, "the load shares UEs with one that is running");
            return SIM_NONE;
        }
    }
    if (place == SIM_NONE)
        error_set(error, "%d loads are running already", SIM_MAX_LOADS);
    return place;
}

static bool configure(struct sim *sim, struct load *load, struct error *error)
{
    struct sim_load *settings = &load->settings;
    if (settings->first_ue >= sim->totals.ues ||
        settings->ue_count > sim->totals.ues - settings->first_ue)
        return error_set(error, "the load needs more UEs than the %u there are", sim->totals.ues);
    if (settings->window == 0 && settings->rate == 0)
        return error_set(error, "a load needs a window or a rate");
    if (settings->ue_count == 0)
        settings->ue_count = sim->totals.ues - settings->first_ue;
    if (settings->mme != NULL) {
        load->mme = *settings->mme;
        settings->mme = &load->mme;
    }
    for (size_t i = 0; i < S1AP_RRC_CAUSE_COUNT; i++)
        load->total_weight += settings->cause_weights[i];
    load->began_us = sim->now_us;
    load->ring = memory_new(settings->ue_count, sizeof *load->ring);
    for (uint32_t i = 0; i < settings->ue_count; i++)
        load->ring[i] = settings->first_ue + i;
    return parse_script(load, settings->script, error);
}

uint32_t sim_load_start(struct sim *sim, const struct sim_load *load, struct error *error)
{
    struct load *self = memory_new(1, sizeof *self);
    self->settings = *load;
    const uint32_t place =
        configure(sim, self, error) ? find_place(sim, &self->settings, error) : SIM_NONE;
    if (place == SIM_NONE) {
        load_free(self);
        return SIM_NONE;
    }
    load_free(sim->loads[place]);
    sim->loads[place] = self;
    load_advance(sim);
    return place;
}

void load_free(struct load *load)
{
    if (load != NULL)
        free(load->ring);
    free(load);
}

void sim_load_stop(struct sim *sim, uint32_t load)
{
    if (load < SIM_MAX_LOADS && sim->loads[load] != NULL)
        sim->loads[load]->stopped = true;
}

struct sim_load_view sim_load_view(const struct sim *sim, uint32_t load)
{
    const struct load *self = load < SIM_MAX_LOADS ? sim->loads[load] : NULL;
    struct sim_load_view view = self != NULL ? self->view : (struct sim_load_view){0};
    view.done = is_done(self);
    return view;
}

static void end_run(struct load *load, struct ue *self, uint32_t ue, bool completed)
{
    const uint64_t free_count = load->settings.ue_count - load->under_way--;
    load->ring[(load->ring_head + free_count) % load->settings.ue_count] = ue;
    self->load = 0;
    load->view.completed += completed;
    load->view.failed += !completed;
}

/* Takes the run's next step that fits, or ends it. True if a step is now under way. */
static bool take_step(struct sim *sim, uint32_t ue)
{
    struct ue *self = &sim->ues.items[ue];
    struct load *load = sim->loads[self->load - 1];
    if (self->repeats_step) {
        self->repeats_step = false;
        if (load->steps[self->step - 1].take(sim, load, ue))
            return self->busy;
    }
    while (self->step < load->step_count) {
        const struct step *step = &load->steps[self->step++];
        if ((step->percent == 100 || sim_draw(sim, ue, 100) < step->percent) &&
            step->take(sim, load, ue))
            return self->busy;
    }
    end_run(load, self, ue, true);
    return false;
}

static void continue_runs(struct sim *sim)
{
    for (size_t i = 0; i < sim->settled.count; i++) {
        const uint32_t ue = sim->settled.items[i];
        struct ue *self = &sim->ues.items[ue];
        if (self->outcome == SIM_DONE)
            take_step(sim, ue);
        else
            end_run(sim->loads[self->load - 1], self, ue, false);
    }
    sim->settled.count = 0;
}

enum start {
    START_UNDER_WAY,
    START_OVER, /* it sent nothing */
    START_PUT_OFF,
};

static enum start start_run(struct sim *sim, uint8_t number)
{
    struct load *load = sim->loads[number];
    const uint32_t ue = load->ring[load->ring_head];
    struct ue *self = &sim->ues.items[ue];
    const struct peer *cell = &sim->cells.items[self->cell]->peer;
    const uint64_t free_count = load->settings.ue_count - load->under_way;
    load->ring[(load->ring_head + free_count) % load->settings.ue_count] = ue;
    load->ring_head = (load->ring_head + 1) % load->settings.ue_count;
    if (self->busy || !cell->ready || cell->resetting)
        return START_PUT_OFF;
    load->under_way++;
    load->stopped = ++load->view.begun == load->settings.runs;
    self->load = number + 1;
    self->step = 0;
    self->repeats_step = false;
    if (take_step(sim, ue))
        return START_UNDER_WAY;
    continue_runs(sim);
    return START_OVER;
}

static bool has_free_ue(const struct load *load)
{
    return !load->stopped && load->under_way < load->settings.ue_count;
}

static void fill_window(struct sim *sim, uint8_t number)
{
    const struct load *load = sim->loads[number];
    for (unsigned idle = 0;
         idle < MAX_IDLE_RUNS && has_free_ue(load) && load->under_way < load->settings.window;)
        idle += start_run(sim, number) != START_UNDER_WAY;
}

static void keep_rate(struct sim *sim, uint8_t number)
{
    struct load *load = sim->loads[number];
    const uint64_t elapsed_us = sim->now_us - load->began_us;
    const uint64_t due = elapsed_us / 1000000 * load->settings.rate +
                         elapsed_us % 1000000 * load->settings.rate / 1000000;
    for (unsigned put_off = 0; !load->stopped && load->view.begun + load->view.missed < due;) {
        if (has_free_ue(load) && put_off < MAX_IDLE_RUNS)
            put_off += start_run(sim, number) == START_PUT_OFF;
        else
            load->view.missed = due - load->view.begun;
    }
}

void load_advance(struct sim *sim)
{
    continue_runs(sim);
    for (uint8_t i = 0; i < SIM_MAX_LOADS && sim->loads[i] != NULL; i++) {
        if (sim->loads[i]->settings.window > 0)
            fill_window(sim, i);
        else
            keep_rate(sim, i);
    }
}
