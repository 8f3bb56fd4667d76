#include "tests/e2e/stage.h"

#include "base/hashmap.h"
#include "base/memory.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAUSE_MS 5
#define WINDOW 32
#define TRAFFIC_UES 200
#define TRAFFIC "attach,ping,handover:25,switch:25,release,service,ping,page,release"

struct stage stage;

static int sctp_port(const char *name, int offset)
{
    return stage.plan.port != 0 ? stage.plan.port + offset : gateway_port(stage.gateway, name);
}

static void write_conf(const char *mmes)
{
    const struct stage_plan *plan = &stage.plan;
    struct buffer list = {0};
    for (const char *letter = mmes; *letter != '\0'; letter++)
        buffer_printf(&list,
                      "      - {name: mme-%c, address: [%s], port: %d, udp_port: @%c@,"
                      " retain_ues: %d}\n",
                      *letter, plan->peer_address,
                      sctp_port((char[]){*letter, '\0'}, 1 + *letter - 'a'), *letter,
                      *letter - 'a' <= MME_B);
    gateway_configure(stage.gateway,
                      "workers: %u\n"
                      "sctp: {stack: %s, %s}\n"
                      "access: {address: [%s], port: %d, udp_port: @access@}\n"
                      "logical_enbs:\n"
                      "  - name: city\n"
                      "    plmn: 001-01\n"
                      "    enb_id: 0x101\n"
                      "    tacs: [1, 2]\n"
                      "    local: {address: [%s]}\n"
                      "    mmes:\n%s%s\n",
                      plan->workers, plan->stack, plan->sctp, plan->gateway_address,
                      sctp_port("access", 0), plan->gateway_address, buffer_text(&list),
                      plan->settings);
    buffer_free(&list);
}

void stage_configure(void)
{
    write_conf(stage.plan.mmes);
}

static const char *text_or(const char *text, const char *otherwise)
{
    return text != NULL ? text : otherwise;
}

void stage_prepare(struct stage_plan plan)
{
    plan.stack = text_or(plan.stack, "udp");
    plan.sctp = text_or(plan.sctp, "");
    plan.gateway_address = text_or(plan.gateway_address, "127.0.0.1");
    plan.peer_address = text_or(plan.peer_address, plan.gateway_address);
    plan.mmes = text_or(plan.mmes, "abc");
    plan.settings = text_or(plan.settings, "");
    plan.workers = plan.workers != 0 ? plan.workers : 2;
    plan.cells = plan.cells != 0 ? plan.cells : 12;
    stage = (struct stage){.plan = plan, .gateway = gateway_new()};
    if (plan.gateway_host != NULL)
        gateway_set_netns(stage.gateway, netns_path(plan.gateway_host));
    stage_configure();
}

static void add_peers(const struct conf *conf)
{
    const struct conf_logical_enb *enb = &conf->logical_enbs.items[0];
    for (uint32_t i = 0; i < MME_COUNT; i++) {
        struct sim_mme_config mme = {
            .gummei = {enb->plmns.items[0], 1, (uint8_t)(i + 1)},
            .capacity = 100,
            .retain_ues = i == MME_A || i == MME_C,
            .endpoint = enb->mmes.items[i].endpoint,
        };
        snprintf(mme.name, sizeof mme.name, "%s", enb->mmes.items[i].name);
        sim_add_mme(stage.sim, &mme);
    }
    for (uint32_t i = 0; i < stage.plan.cells; i++)
        sim_add_cell(stage.sim,
                     &(struct sim_cell_config){
                         .id = {.plmn = enb->plmns.items[0], .kind = ENB_HOME, .value = 0x100 + i},
                         .tai.tac = enb->tacs.items[i / 2 % enb->tacs.count],
                         .quirks = stage.plan.cell_quirks,
                         .retain_ues = i % 2 == 0,
                         .stopped = true,
                     });
}

void stage_start_peers(void)
{
    struct error error;
    write_conf("abcd");
    struct conf *conf = conf_load(gateway_conf_path(stage.gateway), &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    stage_configure();
    if (stage.plan.peer_host != NULL)
        netns_enter(stage.plan.peer_host);
    struct sim_net_options options = sim_net_options_of(conf);
    options.local = conf->logical_enbs.items[0].mmes.items[0].endpoint;
    options.local.port = options.local.udp_port = 0;
    options.mme_queue_size = stage.plan.mme_queue_size;
    stage.net = sim_net_open(&options, &error);
    ck_assert_msg(stage.net != NULL, "%s", error.text);
    stage.sim = sim_net_core(stage.net);
    stage.totals = sim_totals(stage.sim);
    add_peers(conf);
    conf_free(conf);
    ck_assert_msg(sim_net_listen_all(stage.net, &error), "%s", error.text);
}

static bool gateway_runs(void)
{
    return gateway_pid(stage.gateway, "henbgw") != 0;
}

void stage_start_gateway(void)
{
    gateway_spawn(stage.gateway);
    STAGE_WAIT(gateway_notified(stage.gateway, "READY=1") || !gateway_runs());
    ck_assert_msg(gateway_runs(), "henbgw did not start");
}

static bool cells_know_all_mmes(void)
{
    static struct s1ap_served_gummeis served;
    for (uint32_t cell = 0; cell < stage.plan.cells; cell++)
        if (!sim_cell_served(stage.sim, cell, &served) ||
            served.rats[0].code_count != strlen(stage.plan.mmes))
            return false;
    return true;
}

void stage_wait_set_up(void)
{
    STAGE_WAIT(stage.totals->enbs_ready == strlen(stage.plan.mmes));
    for (uint32_t cell = 0; cell < stage.plan.cells; cell++)
        if (sim_cell_view(stage.sim, cell).connections == 0)
            sim_cell_start(stage.sim, cell);
    STAGE_WAIT(stage.totals->cells_ready == stage.plan.cells && cells_know_all_mmes());
}

void stage_open(struct stage_plan plan)
{
    stage_prepare(plan);
    stage_start_peers();
    stage_start_gateway();
    stage_wait_set_up();
}

void stage_stop_gateway(void)
{
    ck_assert_msg(gateway_runs(), "henbgw has ended");
    gateway_kill(stage.gateway, "henbgw", SIGTERM);
    STAGE_WAIT(!gateway_runs());
    ck_assert_int_eq(gateway_wait_exit(stage.gateway), 0);
    ck_assert_uint_eq(gateway_log_count(stage.gateway, "Sanitizer"), 0);
    ck_assert_uint_eq(gateway_log_count(stage.gateway, "runtime error:"), 0);
    ck_assert_uint_eq(gateway_log_count(stage.gateway, "crashed with"), 0);
}

void stage_free(void)
{
    sim_net_close(stage.net);
    gateway_free(stage.gateway);
}

void stage_close(void)
{
    stage_expect_agreement();
    stage_stop_gateway();
    stage_free();
}

void stage_pause(uint64_t *since_ms, const char *what)
{
    if (stage.net == NULL) {
        gateway_pause(stage.gateway, since_ms, what);
        return;
    }
    if (*since_ms == 0)
        *since_ms = clock_monotonic_ms();
    if (clock_monotonic_ms() - *since_ms >= GATEWAY_PATIENCE_MS)
        ck_abort_msg("waited in vain for %s; cells hold %u UEs, MMEs %u\n%.2500s", what,
                     stage.totals->ues_at_cells, stage.totals->ues_at_mmes,
                     sim_fault_text(stage.sim));
    sim_net_run_for(stage.net, PAUSE_MS);
}

json_t *stage_ask(const char *command)
{
    struct buffer program = {0};
    buffer_printf(&program, "%s/bin/henbgw-cli", test_build_root());
    const char *argv[16] = {buffer_text(&program), "-c", gateway_conf_path(stage.gateway),
                            "--json"};
    char *words = memory_string(command);
    char *rest = words;
    for (size_t count = 4; rest != NULL && count < COUNT_OF(argv) - 1; count++)
        argv[count] = strsep(&rest, " ");

    const int output = memfd_create("answer", MFD_CLOEXEC);
    const pid_t pid = netns_spawn(NULL, argv, output);
    for (uint64_t since_ms = 0; waitpid(pid, NULL, WNOHANG) != pid;)
        stage_pause(&since_ms, command);
    lseek(output, 0, SEEK_SET);
    FILE *file = fdopen(output, "r");
    json_t *answer = json_loadf(file, 0, NULL);
    ck_assert_msg(answer != NULL, "\"%s\" printed no JSON", command);
    fclose(file);
    free(words);
    buffer_free(&program);
    return answer;
}

static json_t *ask_successfully(const char *command)
{
    json_t *answer = stage_ask(command);
    const char *error = json_string_value(json_object_get(answer, "error"));
    ck_assert_msg(error == NULL, "\"%s\" failed: %s", command, error);
    return answer;
}

void stage_command(const char *command)
{
    json_decref(ask_successfully(command));
}

static uint64_t number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    ck_assert_msg(value != NULL, "the answer has no \"%s\"", key);
    return json_is_true(value) ? 1 : (uint64_t)json_number_value(value);
}

uint64_t stage_number(const char *command, const char *path)
{
    json_t *answer = ask_successfully(command);
    const char *dot = strchr(path, '.');
    const char *key = dot != NULL ? dot + 1 : path;
    const json_t *part =
        dot != NULL ? json_object_getn(answer, path, (size_t)(dot - path)) : answer;
    uint64_t sum = json_is_array(part) ? 0 : number_at(part, key);
    for (size_t i = 0; i < json_array_size(part); i++)
        sum += number_at(json_array_get(part, i), key);
    json_decref(answer);
    return sum;
}

bool stage_has_alarm(const char *alarm)
{
    json_t *answer = ask_successfully("show alarms");
    const json_t *alarms = json_object_get(answer, "alarms");
    bool found = false;
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *name = json_object_get(json_array_get(alarms, i), "alarm");
        found |= strcmp(json_string_value(name), alarm) == 0;
    }
    json_decref(answer);
    return found;
}

void stage_wait_stored(void)
{
    STAGE_WAIT(stage_number("show recovery", "workers.protected") == stage.plan.workers);
    STAGE_WAIT(stage_number("show recovery", "store.checkpoint_lag_ms") == 0);
}

void stage_kill(const char *process, int signal)
{
    char news[64];
    snprintf(news, sizeof news, "%s runs again", process);
    const size_t before = gateway_log_count(stage.gateway, news);
    gateway_kill(stage.gateway, process, signal);
    STAGE_WAIT(gateway_log_count(stage.gateway, news) > before);
}

struct crowd stage_add_ues(uint32_t count)
{
    return (struct crowd){sim_add_ues(stage.sim, count), count};
}

uint32_t stage_start_load(struct crowd crowd, struct sim_load load)
{
    struct error error;
    load.first_ue = crowd.first;
    load.ue_count = crowd.count;
    const uint32_t number = sim_load_start(sim_net_core(stage.net), &load, &error);
    ck_assert_msg(number != SIM_NONE, "%s", error.text);
    return number;
}

static void expect_no_faults(void)
{
    ck_assert_msg(sim_fault_total(stage.sim) == 0, "%.3000s", sim_fault_text(stage.sim));
}

void stage_finish_load(uint32_t load)
{
    sim_load_stop(stage.sim, load);
    STAGE_WAIT(sim_load_view(stage.sim, load).done);
    expect_no_faults();
    ck_assert_uint_gt(sim_load_view(stage.sim, load).completed, 0);
    ck_assert_uint_eq(sim_load_view(stage.sim, load).failed, 0);
}

void stage_run(struct crowd crowd, const char *script)
{
    const uint32_t load = stage_start_load(
        crowd, (struct sim_load){.script = script, .window = WINDOW, .runs = crowd.count});
    STAGE_WAIT(sim_load_view(stage.sim, load).done);
    stage_finish_load(load);
}

struct crowd stage_attach(uint32_t count)
{
    const struct crowd crowd = stage_add_ues(count);
    stage_run(crowd, "attach,ping");
    return crowd;
}

void stage_expect_served(struct crowd crowd)
{
    stage_run(crowd, "ping");
    for (uint32_t ue = crowd.first; ue < crowd.first + crowd.count; ue++)
        ck_assert_msg(sim_ue_view(stage.sim, ue).connected, "UE %u is not connected", ue);
}

uint32_t stage_start_traffic(void)
{
    const uint32_t load =
        stage_start_load(stage_add_ues(TRAFFIC_UES),
                         (struct sim_load){.script = TRAFFIC, .window = WINDOW, .burst = 3});
    stage_wait_progress(load);
    return load;
}

void stage_wait_progress(uint32_t load)
{
    const uint64_t goal = sim_load_view(stage.sim, load).completed + WINDOW + WINDOW;
    STAGE_WAIT(sim_load_view(stage.sim, load).completed >= goal);
}

void stage_expect_undisturbed(void)
{
    ck_assert_uint_eq(stage.totals->counts[SIM_LINKS_LOST], 0);
    ck_assert_uint_eq(stage.totals->counts[SIM_UES_DROPPED], 0);
}

/* Sums of these are equal for equal sets. */
static uint64_t digest_of_ids(uint64_t id, uint64_t mme_ue_id, uint64_t cell_ue_id,
                              uint64_t id_at_cell)
{
    return hashmap_mix(hashmap_mix(id << 32 | mme_ue_id) + (cell_ue_id << 32 | id_at_cell));
}

static bool gateway_agrees(void)
{
    json_t *answer = ask_successfully("show ues");
    const json_t *ues = json_object_get(answer, "ues");
    uint64_t difference = 0;
    for (size_t i = 0; i < json_array_size(ues); i++) {
        const json_t *ue = json_array_get(ues, i);
        difference += digest_of_ids(number_at(ue, "id"), number_at(ue, "mme_ue_id"),
                                    number_at(ue, "cell_ue_id"), number_at(ue, "id_at_cell"));
    }
    for (uint32_t ue = 0; ue < stage.totals->ues; ue++) {
        const struct sim_ue_view view = sim_ue_view(stage.sim, ue);
        if (view.connected)
            difference -= digest_of_ids(view.at_mme.enb_id, view.at_mme.mme_id, view.at_cell.enb_id,
                                        view.at_cell.mme_id);
    }
    const bool agrees = difference == 0 && json_array_size(ues) == stage.totals->ues_at_cells;
    json_decref(answer);
    return agrees;
}

static bool peers_agree(void)
{
    return sim_is_quiet(stage.sim) && stage.totals->ues_at_cells == stage.totals->ues_at_mmes &&
           sim_disagreements(stage.sim) == 0;
}

void stage_expect_agreement(void)
{
    STAGE_WAIT(peers_agree() && gateway_agrees());
    expect_no_faults();
}

struct s1ap_gummei stage_gummei(enum stage_mme mme)
{
    return sim_mme_view(stage.sim, mme)->config.gummei;
}
