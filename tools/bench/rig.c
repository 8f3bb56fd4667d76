#include "tools/bench/rig.h"

#include <arpa/inet.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define AREAS_PER_ENB 250
#define WINDOW_PARTS 10
#define LIFE_CHECK_MS 200
#define PROGRESS_MS 3000
#define ANSWER_TIMEOUT_MS 15000

const char *subject_name(enum subject subject)
{
    return subject == SUBJECT_GATEWAY ? "gateway" : "bare relay";
}

/* Each probe stays bound until both are known, so that they differ. */
static bool find_ports(uint16_t ports[2], struct error *error)
{
    int probes[2] = {-1, -1};
    bool found = true;
    for (size_t i = 0; i < 2 && found; i++) {
        struct sockaddr_in name = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
        socklen_t size = sizeof name;
        probes[i] = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
        found = (bind(probes[i], (struct sockaddr *)&name, size) == 0 &&
                 getsockname(probes[i], (struct sockaddr *)&name, &size) == 0) ||
                error_set(error, "cannot find a free port on loopback: %s", strerror(errno));
        ports[i] = ntohs(name.sin_port);
    }
    for (size_t i = 0; i < 2; i++)
        if (probes[i] >= 0)
            close(probes[i]);
    return found;
}

/* The defaults, but for the two paces, which would hide the costs that `scale` measures. */
static void print_conf(FILE *file, const struct rig_plan *plan, const uint16_t ports[2])
{
    if (plan->workers != 0)
        fprintf(file, "workers: %u\n", plan->workers);
    fprintf(file,
            "sctp: {stack: udp}\n"
            "admission: {setups_per_second: 1000000}\n"
            "gummei_updates: {per_second: 1000000}\n"
            "access: {address: 127.0.0.1, udp_port: %u}\n"
            "logical_enbs:\n",
            ports[0]);
    const uint32_t areas = (plan->cells + plan->cells_per_area - 1) / plan->cells_per_area;
    const uint32_t enbs = (areas + AREAS_PER_ENB - 1) / AREAS_PER_ENB;
    const uint32_t each = (areas + enbs - 1) / enbs;
    for (uint32_t i = 0; i < enbs; i++)
        fprintf(file,
                "  - {name: enb-%u, plmn: 001-01, enb_id: %u, tacs: [%u-%u],\n"
                "     mmes: [{name: mme, address: 127.0.0.1, udp_port: %u}]}\n",
                i, i + 1, i * each + 1, (i + 1) * each, ports[1]);
}

static bool configure(struct rig *rig, struct error *error)
{
    uint16_t ports[2];
    if (!folder_make(&rig->folder, error) || !find_ports(ports, error))
        return false;
    const struct path path = path_in(rig->folder.text, "henbgw.yaml");
    FILE *file = fopen(path.text, "we");
    if (file != NULL)
        print_conf(file, &rig->plan, ports);
    if (file == NULL || fclose(file) != 0)
        return error_set(error, "cannot write %s: %s", path.text, strerror(errno));
    rig->conf = conf_load(path.text, error);
    return rig->conf != NULL;
}

bool rig_open(struct rig *rig, struct bench *bench, struct rig_plan plan)
{
    *rig = (struct rig){.bench = bench, .plan = plan};
    struct error *error = &bench->error;
    if (!configure(rig, error))
        return false;
    const bool bare = plan.subject == SUBJECT_BARE_RELAY;
    struct sim_net_options options = sim_net_options_of(rig->conf);
    options.sim.timeout_ms = ANSWER_TIMEOUT_MS;
    options.sim.no_gateway = options.trunked = bare;
    rig->net = sim_net_open(&options, error);
    if (rig->net == NULL)
        return false;
    rig->sim = sim_net_core(rig->net);
    sim_add_mmes_of(rig->sim, rig->conf, NULL);
    if (!sim_net_listen_all(rig->net, error))
        return false;

    const struct path gateway = path_of_program("henbgw");
    const char *const command[] = {gateway.text, "-c", rig->conf->path, NULL};
    rig->pid = bare ? family_start_role("bare-relay", rig->conf->path, rig->folder.text, error)
                    : family_start(command, rig->folder.text, error);
    const size_t enbs = bare ? 0 : rig->conf->logical_enbs.count;
    return rig->pid != 0 && RIG_AWAIT(rig, sim_totals(rig->sim)->enbs_ready >= enbs);
}

bool rig_add_cells(struct rig *rig)
{
    sim_add_cells_of(rig->sim, rig->conf, rig->plan.cells, NULL);
    rig->first_load_ue = sim_add_ues(rig->sim, bench_sized(rig->bench, RIG_LOAD_UES));
    return RIG_AWAIT(rig, sim_cells_ready(rig->sim));
}

bool rig_close(struct rig *rig, bool good)
{
    if (rig->sim != NULL)
        rig_clear_counts(rig);
    family_end(rig->pid);
    if (!good && rig->pid != 0 && !bench_interrupted())
        family_show_log(rig->folder.text);
    sim_net_close(rig->net);
    conf_free(rig->conf);
    folder_remove(&rig->folder);
    return good;
}

bool rig_turn(struct rig *rig, uint64_t deadline_ms, const char *what)
{
    const char *name = subject_name(rig->plan.subject);
    if (bench_interrupted() || !sim_net_turn(rig->net, deadline_ms))
        return error_set(&rig->bench->error, "with the %s, waited in vain for %s", name, what);
    const uint64_t now_ms = uv_now(sim_net_loop(rig->net));
    if (now_ms < rig->check_due_ms)
        return true;
    rig->check_due_ms = now_ms + LIFE_CHECK_MS;
    return !family_has_ended(rig->pid) || error_set(&rig->bench->error, "the %s has ended", name);
}

bool rig_run_for(struct rig *rig, uint32_t duration_ms)
{
    const uint64_t end_ms = clock_monotonic_ms() + duration_ms;
    return RIG_AWAIT(rig, clock_monotonic_ms() >= end_ms);
}

void rig_clear_counts(struct rig *rig)
{
    const struct sim_totals *totals = sim_totals(rig->sim);
    struct harm *harm = rig->plan.harm;
    harm->lost += totals->faults[SIM_LOST];
    harm->faults += sim_fault_total(rig->sim);
    harm->links_lost += totals->counts[SIM_LINKS_LOST];
    fputs(sim_fault_text(rig->sim), stderr);
    sim_clear_counts(rig->sim);
}

uint32_t rig_start_load(struct rig *rig, const struct sim_load *load)
{
    return sim_load_start(sim_net_core(rig->net), load, &rig->bench->error);
}

bool rig_finish_load(struct rig *rig, uint32_t load)
{
    const uint64_t deadline_ms = clock_monotonic_ms() + RIG_PATIENCE_MS;
    uint64_t progress_ms = clock_monotonic_ms() + PROGRESS_MS;
    while (!sim_load_view(rig->sim, load).done) {
        if (!rig_turn(rig, deadline_ms, "the end of a load"))
            return false;
        if (clock_monotonic_ms() < progress_ms)
            continue;
        progress_ms += PROGRESS_MS;
        bench_progress("    %" PRIu64 " done", sim_load_view(rig->sim, load).completed);
    }
    rig->plan.harm->failed_runs += sim_load_view(rig->sim, load).failed;
    return true;
}

bool rig_run_each(struct rig *rig, const char *script, uint32_t first, uint32_t count)
{
    const struct sim_load settings = {
        .script = script,
        .first_ue = first,
        .ue_count = count,
        .runs = count,
        .window = bench_sized(rig->bench, RIG_WINDOW),
        .mme = &sim_mme_view(rig->sim, 0)->config.gummei,
    };
    const uint32_t load = rig_start_load(rig, &settings);
    return load != SIM_NONE && rig_finish_load(rig, load);
}

uint32_t rig_fill(struct rig *rig, uint32_t count)
{
    bench_progress("  connecting %u UEs", count);
    const uint32_t first = sim_totals(rig->sim)->ues;
    /* Cell by cell, so that SCTP bundles them: this is not measured, and must be quick. */
    for (uint64_t i = 0; i < count; i++)
        sim_add_ue(rig->sim, (uint32_t)(i * rig->plan.cells / count));
    return rig_run_each(rig, "service", first, count) ? first : SIM_NONE;
}

struct parts {
    uint32_t loads[WINDOW_PARTS];
    uint32_t count;
};

/* A window opens part by part: lifetimes that begin together would move in waves for good. */
static bool warm_up(struct rig *rig, struct sim_load load, uint32_t duration_ms,
                    struct parts *parts)
{
    parts->count = load.window >= WINDOW_PARTS ? WINDOW_PARTS : 1;
    load.window /= parts->count;
    load.ue_count = bench_sized(rig->bench, RIG_LOAD_UES) / parts->count;
    for (uint32_t i = 0; i < parts->count; i++) {
        load.first_ue = rig->first_load_ue + i * load.ue_count;
        parts->loads[i] = rig_start_load(rig, &load);
        if (parts->loads[i] == SIM_NONE || !rig_run_for(rig, duration_ms / parts->count))
            return false;
    }
    return true;
}

static bool drain(struct rig *rig, const struct parts *parts)
{
    bool good = true;
    for (uint32_t i = 0; i < parts->count; i++)
        sim_load_stop(rig->sim, parts->loads[i]);
    for (uint32_t i = 0; good && i < parts->count; i++)
        good = rig_finish_load(rig, parts->loads[i]);
    return good && RIG_AWAIT(rig, sim_is_quiet(rig->sim));
}

bool rig_measure(struct rig *rig, struct sim_load load, uint32_t duration_ms,
                 struct measurement *measurement)
{
    struct parts parts = {0};
    if (!warm_up(rig, load, duration_ms / 4, &parts))
        return false;

    const uint64_t *counts = sim_totals(rig->sim)->counts;
    const uint64_t cpu_before_ns = family_cpu_ns(rig->pid);
    const uint64_t began_ns = clock_monotonic_ns();
    rig_clear_counts(rig);
    if (!rig_run_for(rig, duration_ms) || !RIG_AWAIT(rig, counts[SIM_ATTACHES] > 0))
        return false;
    const double seconds = (double)(clock_monotonic_ns() - began_ns) / 1e9;
    const double pdus = (double)(counts[SIM_PDUS_SENT] + counts[SIM_PDUS_RECEIVED]) / 2;
    *measurement = (struct measurement){
        .cpu_us_per_pdu = (double)(family_cpu_ns(rig->pid) - cpu_before_ns) / 1e3 / pdus,
        .pdus_per_second = pdus / seconds,
        .attaches_per_second = (double)counts[SIM_ATTACHES] / seconds,
        .p50_us = (double)sim_latency_us(rig->sim, 0.5) / 2,
        .p99_us = (double)sim_latency_us(rig->sim, 0.99) / 2,
    };
    return drain(rig, &parts);
}

void report_harm(struct bench *bench, const struct harm *harm)
{
    const struct {
        const char *field;
        uint64_t count;
    } rows[] = {
        {"lost", harm->lost},
        {"faults", harm->faults},
        {"failed_runs", harm->failed_runs},
        {"associations_lost", harm->links_lost},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        report_count(bench, rows[i].field, rows[i].count);
        report_target(bench, rows[i].field, 0);
    }
    bench->faulty |= harm->faults > 0;
}
