/* henbgw-sim load: sets the peers up, runs a load with its timed events, and reports. */
#include "tools/sim/options.h"
#include "tools/sim/scenario.h"
#include "tools/sim/summary.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

#define PROGRESS_MS 1000
#define DEFAULT_DURATION_MS 10000
#define LINGER_MS 200
#define UES_PER_CELL 10

struct settings {
    const char *config;
    const char *role;
    uint64_t cells;
    uint64_t first_cell_id;
    bool macro;
    uint64_t ues;
    const char *script;
    uint64_t window;
    uint64_t rate;
    uint64_t runs;
    uint64_t duration_ms;
    uint64_t burst;
    const char *causes;
    bool by_gummei;
    option_texts events;
    const char *cell_quirks;
    const char *mme_quirks;
    bool retain;
    uint64_t streams;
    const char *local;
    bool no_gateway;
    uint64_t timeout_ms;
    uint64_t seed;
    bool quiet;
    bool json;
};

#define AT(field) offsetof(struct settings, field)

static const struct option_spec options[] = {
    {"config", "FILE", OPTION_TEXT, AT(config), 0, 0, "the gateway's configuration"},
    {"role", "ROLE", OPTION_TEXT, AT(role), 0, 0, "cells, mmes or both (both)"},
    {"cells", "N", OPTION_NUMBER, AT(cells), 1, 1000000, "cells to play (32)"},
    {"first-cell-id", "N", OPTION_NUMBER, AT(first_cell_id), 1, 0xfffffff,
     "their ids count up from here (0x1000)"},
    {"macro", NULL, OPTION_FLAG, AT(macro), 0, 0, "macro eNB IDs in place of home ones"},
    {"ues", "N", OPTION_NUMBER, AT(ues), 1, 50000000, "UEs over all cells (10 a cell)"},
    {"script", "STEPS", OPTION_TEXT, AT(script), 0, 0,
     "what a UE does in one run (a whole lifetime)"},
    {"window", "N", OPTION_NUMBER, AT(window), 1, 50000000,
     "closed loop: runs under way at once (32)"},
    {"rate", "N", OPTION_NUMBER, AT(rate), 1, 10000000, "open loop: runs begun per second"},
    {"runs", "N", OPTION_NUMBER, AT(runs), 1, INT64_MAX, "end after this many runs"},
    {"duration", "TIME", OPTION_DURATION, AT(duration_ms), 0, 0,
     "end after this long (10s; 0s: on a signal)"},
    {"burst", "N", OPTION_NUMBER, AT(burst), 1, 1000, "NAS messages in a ping (1)"},
    {"causes", "MIX", OPTION_TEXT, AT(causes), 0, 0, "RRC causes by weight: mo-Data=9,emergency=1"},
    {"by-gummei", NULL, OPTION_FLAG, AT(by_gummei), 0, 0, "name the MME by GUMMEI, not by S-TMSI"},
    {"at", "EVENT", OPTION_TEXTS, AT(events), 0, 0, "a timed event; may be given again"},
    {"cell-quirks", "LIST", OPTION_TEXT, AT(cell_quirks), 0, 0, "behave like real cells"},
    {"mme-quirks", "LIST", OPTION_TEXT, AT(mme_quirks), 0, 0, "behave like real MMEs"},
    {"retain", NULL, OPTION_FLAG, AT(retain), 0, 0, "agree to UE Retention Information"},
    {"streams", "N", OPTION_NUMBER, AT(streams), 2, UINT16_MAX,
     "SCTP streams to offer (as the gateway)"},
    {"local", "ADDRESS", OPTION_TEXT, AT(local), 0, 0, "where the cells connect from"},
    {"no-gateway", NULL, OPTION_FLAG, AT(no_gateway), 0, 0,
     "a bare relay stands in the gateway's place"},
    {"timeout", "TIME", OPTION_DURATION, AT(timeout_ms), 0, 0,
     "the wait for any answer, or for set-up (30s)"},
    {"seed", "N", OPTION_NUMBER, AT(seed), 0, UINT64_MAX, "of all random choices (0)"},
    {"quiet", NULL, OPTION_FLAG, AT(quiet), 0, 0, "no progress on standard error"},
    {"json", NULL, OPTION_FLAG, AT(json), 0, 0, "the summary as one JSON object"},
    {0},
};

static void more_help(struct buffer *out)
{
    struct buffer names = {0};
    sim_load_list_steps(&names);
    buffer_printf(out, "\nSteps, as in --script attach,handover:10,release (10%% hand over):\n");
    options_wrap(out, buffer_text(&names));
    names.size = 0;
    sim_quirks_list(&names);
    buffer_printf(out, "\nQuirks:\n");
    options_wrap(out, buffer_text(&names));
    buffer_free(&names);
    scenario_help(out);
}

static const struct command_line command_line = {
    "load -c FILE [OPTION...]",
    "Plays cells and MMEs that fit a gateway's configuration, and runs UEs through a\n"
    "script. With --runs, or with --role mmes, there is no time limit unless given.",
    options, more_help};

struct run {
    struct settings settings;
    bool plays_cells;
    bool plays_mmes;
    struct conf *conf;
    struct sim_net *net;
    struct sim *sim;
    struct sim_load load;
    uint32_t load_number;
    VEC(struct scenario_event) events; /* not yet played, in the order given */
    uint32_t failed_events;
    uint64_t began_ms;
    uint64_t reported_ms;
    uint64_t reported_pdus;
};

static volatile sig_atomic_t signals; /* NOLINT(*-avoid-non-const-global-variables): a handler's */

static void on_signal(int number)
{
    (void)number;
    signals = signals + 1;
}

static bool parse_cause(char *word, struct sim_load *load, struct error *error)
{
    const char *name = strsep(&word, "=");
    uint64_t weight = 1;
    if (word != NULL && !text_parse_number(word, UINT16_MAX, &weight))
        return error_set(error, "--causes: a weight is a number from 0 to 65535");
    struct buffer names = {0};
    enum s1ap_rrc_cause cause = 0;
    for (; cause < S1AP_RRC_UNKNOWN && strcasecmp(name, s1ap_rrc_cause_name(cause)) != 0; cause++)
        buffer_printf(&names, " %s", s1ap_rrc_cause_name(cause));
    if (cause < S1AP_RRC_UNKNOWN)
        load->cause_weights[cause] = (uint16_t)weight;
    else
        error_set(error, "--causes: \"%s\" is none of%s", name, buffer_text(&names));
    buffer_free(&names);
    return cause < S1AP_RRC_UNKNOWN;
}

static bool plan_load(struct run *run, struct error *error)
{
    const struct settings *settings = &run->settings;
    if (settings->window > 0 && settings->rate > 0)
        return error_set(error, "give --window or --rate, not both");
    run->load = (struct sim_load){
        .script = settings->script,
        .window = (uint32_t)(settings->window + settings->rate > 0 ? settings->window : 32),
        .rate = (uint32_t)settings->rate,
        .runs = settings->runs,
        .burst = (uint32_t)settings->burst,
        .by_gummei = settings->by_gummei,
    };
    char *copy = settings->causes != NULL ? memory_string(settings->causes) : NULL;
    bool good = sim_load_check_script(settings->script, error);
    for (char *rest = copy; good && rest != NULL;)
        good = parse_cause(strsep(&rest, ","), &run->load, error);
    free(copy);
    return good;
}

static bool add_peers(struct run *run, struct error *error)
{
    const struct settings *settings = &run->settings;
    struct sim_mme_config mme = {.retain_ues = settings->retain};
    struct sim_cell_config cell = {.id = {.kind = settings->macro ? ENB_MACRO : ENB_HOME,
                                          .value = (uint32_t)settings->first_cell_id},
                                   .retain_ues = settings->retain,
                                   .stopped = true};
    if ((settings->mme_quirks != NULL &&
         !sim_quirks_parse(settings->mme_quirks, &mme.quirks, error)) ||
        (settings->cell_quirks != NULL &&
         !sim_quirks_parse(settings->cell_quirks, &cell.quirks, error)))
        return false;
    if (settings->first_cell_id + settings->cells > 1U << enb_kind_bits(cell.id.kind))
        return error_set(error, "the cells' ids do not fit in %u bits; lower --first-cell-id",
                         enb_kind_bits(cell.id.kind));
    sim_add_mmes_of(run->sim, run->conf, &mme);
    if (run->plays_cells) {
        sim_add_cells_of(run->sim, run->conf, (uint32_t)settings->cells, &cell);
        sim_add_ues(run->sim,
                    (uint32_t)(settings->ues > 0 ? settings->ues : settings->cells * UES_PER_CELL));
    }
    VEC_EACH (text, settings->events) {
        struct scenario_event event;
        struct error reason;
        if (!scenario_parse(*text, run->sim, run->plays_mmes, &event, &reason))
            return error_set(error, "--at \"%s\": %s", *text, reason.text);
        VEC_PUSH(run->events, event);
    }
    return true;
}

static bool read_settings(struct run *run, struct sim_net_options *net, struct error *error)
{
    struct settings *settings = &run->settings;
    const bool both = strcmp(settings->role, "both") == 0;
    run->plays_cells = both || strcmp(settings->role, "cells") == 0;
    run->plays_mmes = both || strcmp(settings->role, "mmes") == 0;
    if (!run->plays_cells && !run->plays_mmes)
        return error_set(error, "--role: \"%s\" is none of cells, mmes and both", settings->role);
    if (settings->config == NULL)
        return error_set(error, "name the gateway's configuration with -c FILE");
    if (settings->duration_ms == UINT64_MAX)
        settings->duration_ms = settings->runs > 0 || !run->plays_cells ? 0 : DEFAULT_DURATION_MS;
    run->conf = conf_load(settings->config, error);
    if (run->conf == NULL)
        return false;
    *net = sim_net_options_of(run->conf);
    net->sim.seed = settings->seed;
    net->sim.no_gateway = settings->no_gateway;
    net->sim.timeout_ms = (uint32_t)settings->timeout_ms;
    if (settings->streams > 0)
        net->stack.streams = (uint16_t)settings->streams;
    net->local.address_count = settings->local != NULL;
    if (settings->local != NULL && !net_address_parse(settings->local, &net->local.addresses[0]))
        return error_set(error, "--local: \"%s\" is no IP address", settings->local);
    return plan_load(run, error);
}

static void report_progress(struct run *run)
{
    const uint64_t now_ms = clock_monotonic_ms();
    if (run->settings.quiet || now_ms < run->reported_ms + PROGRESS_MS)
        return;
    const uint64_t pdus = sim_totals(run->sim)->counts[SIM_PDUS_RECEIVED];
    struct buffer line = {0};
    summary_progress(run->sim, now_ms - run->began_ms,
                     (pdus - run->reported_pdus) * 1000 / (now_ms - run->reported_ms), &line);
    fputs(buffer_text(&line), stderr);
    buffer_free(&line);
    run->reported_ms = now_ms;
    run->reported_pdus = pdus;
}

/* Shows progress, and says whether a wait is over: as `holds` says, or by a further signal. */
static bool is_over(struct run *run, bool holds, sig_atomic_t signals_before)
{
    report_progress(run);
    return holds || signals > signals_before;
}

static bool await_gateway(struct run *run, struct error *error)
{
    uint32_t wanted = 0;
    VEC_EACH (enb, run->conf->logical_enbs)
        wanted += (uint32_t)enb->mmes.count;
    const struct sim_totals *totals = sim_totals(run->sim);
    (void)SIM_NET_AWAIT(run->net, is_over(run, totals->enbs_ready >= wanted, 0),
                        run->settings.timeout_ms);
    return totals->enbs_ready >= wanted ||
           error_set(error, "%u of %u S1 Setups reached the MMEs; is the gateway running with %s?",
                     totals->enbs_ready, wanted, run->settings.config);
}

static bool await_cells(struct run *run, struct error *error)
{
    const struct sim_totals *totals = sim_totals(run->sim);
    for (uint32_t cell = 0; cell < totals->cells; cell++)
        sim_cell_start(run->sim, cell);
    (void)SIM_NET_AWAIT(run->net, is_over(run, sim_cells_ready(run->sim), 0),
                        run->settings.timeout_ms);
    for (uint32_t i = 0; i < totals->cells; i++) {
        const struct sim_cell_view cell = sim_cell_view(run->sim, i);
        if (cell.ready)
            continue;
        const char *unreachable = sim_net_connect_error(run->net);
        return error_set(error, "%u of %u cells are set up at %s; %s: %s", totals->cells_ready,
                         totals->cells, net_endpoint_text(&run->conf->access).text,
                         enb_id_text(cell.config.id).text,
                         cell.setup_failures > 0  ? s1ap_cause_text(cell.failure_cause).text
                         : unreachable[0] != '\0' ? unreachable
                                                  : "no answer");
    }
    return true;
}

static bool set_up(struct run *run, struct error *error)
{
    run->began_ms = run->reported_ms = clock_monotonic_ms();
    if (run->plays_mmes && !sim_net_listen_all(run->net, error))
        return false;
    if (!run->plays_cells)
        return true;
    if (run->plays_mmes && !run->settings.no_gateway && !await_gateway(run, error))
        return false;
    if (!await_cells(run, error))
        return false;
    run->load_number = sim_load_start(run->sim, &run->load, error);
    return run->load_number != SIM_NONE;
}

static void play_events(struct run *run, uint64_t elapsed_ms)
{
    size_t kept = 0;
    VEC_EACH (event, run->events) {
        if (event->at_ms > elapsed_ms) {
            run->events.items[kept++] = *event;
        } else if (!scenario_play(event, run->net)) {
            run->failed_events++;
            options_fail(0, "\"%s\": the peer is in no state for it", event->text);
        } else if (!run->settings.quiet) {
            fprintf(stderr, "event: %s\n", event->text);
        }
    }
    run->events.count = kept;
}

static void play(struct run *run)
{
    const uint64_t duration_ms = run->settings.duration_ms;
    run->began_ms = clock_monotonic_ms();
    const uint64_t end_ms = duration_ms > 0 ? run->began_ms + duration_ms : UINT64_MAX;
    bool done = false;
    while (!is_over(run, done, 0) && sim_net_turn(run->net, end_ms)) {
        play_events(run, clock_monotonic_ms() - run->began_ms);
        done = run->plays_cells && run->events.count == 0 &&
               sim_load_view(run->sim, run->load_number).done;
    }
    play_events(run, signals == 0 ? duration_ms : 0);
    VEC_EACH (event, run->events)
        options_fail(0, "\"%s\" was not reached", event->text);
    sim_load_stop(run->sim, run->load_number);
}

static bool has_settled(const struct run *run)
{
    const struct sim_totals *totals = sim_totals(run->sim);
    return sim_is_quiet(run->sim) &&
           (!run->plays_mmes || totals->ues_at_cells == totals->ues_at_mmes);
}

static void print_json(const struct run *run, uint64_t elapsed_ms, uint32_t disagreements,
                       bool held)
{
    const struct sim_load_view load = sim_load_view(run->sim, run->load_number);
    json_t *report = sim_report(run->sim);
    json_object_update_new(
        report, json_pack("{sb sI sI ss s{sI sI sI sI}}", "ok", held, "elapsed_ms",
                          (json_int_t)elapsed_ms, "disagreements", (json_int_t)disagreements,
                          "first_faults", sim_fault_text(run->sim), "runs", "begun",
                          (json_int_t)load.begun, "completed", (json_int_t)load.completed, "failed",
                          (json_int_t)load.failed, "missed", (json_int_t)load.missed));
    json_dumpf(report, stdout, JSON_INDENT(2));
    putchar('\n');
    json_decref(report);
}

static void print_text(const struct run *run, uint64_t elapsed_ms, uint32_t disagreements,
                       bool held)
{
    const struct sim_load_view load = sim_load_view(run->sim, run->load_number);
    struct buffer out = {0};
    if (run->plays_cells)
        buffer_printf(&out,
                      "%ju runs in %.1f s: %ju completed, %ju cut short; %ju more were due with no "
                      "UE free\n\n",
                      (uintmax_t)load.begun, (double)elapsed_ms / 1000, (uintmax_t)load.completed,
                      (uintmax_t)load.failed, (uintmax_t)load.missed);
    summary_text(run->sim, &out);
    if (disagreements > 0)
        buffer_printf(&out, "Cells and MMEs disagree on %u UEs.\n", disagreements);
    if (run->plays_cells && !sim_is_quiet(run->sim))
        buffer_printf(&out, "Some requests were never answered.\n");
    printf("%s%s\n", buffer_text(&out), held ? "All checks held." : "FAILED");
    buffer_free(&out);
}

/* Lets what is under way finish or time out, and judges. */
static int conclude(struct run *run)
{
    const uint64_t elapsed_ms = clock_monotonic_ms() - run->began_ms;
    const sig_atomic_t signals_before = signals;
    if (run->plays_cells)
        (void)SIM_NET_AWAIT(run->net, is_over(run, has_settled(run), signals_before),
                            run->settings.timeout_ms + PROGRESS_MS);
    /* Nothing answers a cell's last PDUs, and its abort would overtake them. */
    if (!run->plays_mmes)
        sim_net_run_for(run->net, LINGER_MS);
    const uint32_t disagreements =
        run->plays_cells && run->plays_mmes ? sim_disagreements(run->sim) : 0;
    const bool held = sim_fault_total(run->sim) == 0 && disagreements == 0 &&
                      run->failed_events == 0 && (!run->plays_cells || sim_is_quiet(run->sim));
    (run->settings.json ? print_json : print_text)(run, elapsed_ms, disagreements, held);
    return held ? SIM_EXIT_HELD : SIM_EXIT_FAILED;
}

static int execute(struct run *run)
{
    struct error error;
    struct sim_net_options net;
    if (!read_settings(run, &net, &error))
        return options_fail(SIM_EXIT_USAGE, "%s", error.text);
    run->net = sim_net_open(&net, &error);
    if (run->net == NULL)
        return options_fail(SIM_EXIT_FAILED, "%s", error.text);
    run->sim = sim_net_core(run->net);
    if (!add_peers(run, &error))
        return options_fail(SIM_EXIT_USAGE, "%s", error.text);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    if (!set_up(run, &error)) {
        fputs(sim_fault_text(run->sim), stderr);
        return options_fail(SIM_EXIT_FAILED, "%s", error.text);
    }
    play(run);
    return conclude(run);
}

int load_command(int argc, char **argv)
{
    struct run run = {.settings = {.role = "both",
                                   .cells = 32,
                                   .first_cell_id = 0x1000,
                                   .duration_ms = UINT64_MAX,
                                   .timeout_ms = 30000},
                      .load_number = SIM_NONE};
    int status;
    if (options_parse(&command_line, argc, argv, &run.settings, NULL, &status))
        status = execute(&run);
    sim_net_close(run.net);
    conf_free(run.conf);
    VEC_FREE(run.events);
    VEC_FREE(run.settings.events);
    return status;
}
