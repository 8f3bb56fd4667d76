/* henbgw-sim replay. */
#include "tools/sim/options.h"
#include "tools/sim/replay.h"

#include <inttypes.h>
#include <stdio.h>

struct settings {
    const char *config;
    bool print_config;
    uint64_t access_port;
    uint64_t mme_port;
    uint64_t timeout_ms;
    bool quiet;
    bool json;
};

#define AT(field) offsetof(struct settings, field)

static const struct option_spec options[] = {
    {"config", "FILE", OPTION_TEXT, AT(config), 0, 0, "the running gateway's configuration"},
    {"print-config", NULL, OPTION_FLAG, AT(print_config), 0, 0,
     "print one that fits the flow, and exit"},
    {"access-port", "N", OPTION_NUMBER, AT(access_port), 1, UINT16_MAX,
     "its UDP port for cells (9899)"},
    {"mme-port", "N", OPTION_NUMBER, AT(mme_port), 1, UINT16_MAX, "its MME's UDP port (9901)"},
    {"timeout", "TIME", OPTION_DURATION, AT(timeout_ms), 0, 0,
     "the wait for each PDU, and for the gateway (30s)"},
    {"quiet", NULL, OPTION_FLAG, AT(quiet), 0, 0, "list only the PDUs that are skipped or fail"},
    {"json", NULL, OPTION_FLAG, AT(json), 0, 0, "the result as one JSON object"},
    {0},
};

static const struct command_line command_line = {
    "replay FILE -c CONFIG [OPTION...]",
    "Plays both ends of the S1AP in FILE through a gateway, and checks that only the\n"
    "ids, IEs 75 and 158, and Target ID change. FILE is pcap, pcapng, or rows of\n"
    "from, to, stream, message and hex between tabs.\n\n"
    "  henbgw-sim replay FILE --print-config > replay.yaml\n"
    "  henbgw -c replay.yaml &\n"
    "  henbgw-sim replay FILE -c replay.yaml",
    options, NULL};

struct listing {
    const struct settings *settings;
    const struct flow *flow;
    json_t *steps;
};

static json_t *printable(const char *text)
{
    struct buffer safe = {0};
    text_append_printable(&safe, text_bytes(text));
    json_t *string = json_string(buffer_text(&safe));
    buffer_free(&safe);
    return string;
}

static void list_step(void *user, const struct replay_step *step)
{
    const struct listing *listing = user;
    if (listing->settings->quiet && step->verdict < REPLAY_SKIPPED)
        return;
    const struct label place = flow_place(listing->flow, step->pdu);
    json_t *enb = printable(listing->flow->associations.items[step->pdu->association].text);
    if (listing->settings->json)
        json_array_append_new(listing->steps,
                              json_pack("{ss sO sb ss ss so}", "place", place.text, "enb", enb,
                                        "uplink", step->pdu->uplink, "message", step->message,
                                        "verdict", replay_verdict_name(step->verdict), "reason",
                                        printable(step->reason)));
    else
        printf("%-10s %s %s MME  %-29s %s%s%s\n", place.text, json_string_value(enb),
               step->pdu->uplink ? "->" : "<-", step->message, replay_verdict_name(step->verdict),
               step->reason[0] != '\0' ? ": " : "", step->reason);
    json_decref(enb);
}

static void print_result(const struct listing *listing, const struct replay_result *result,
                         const struct error *failure)
{
    json_t *report =
        json_pack("{sb sI}", "ok", failure == NULL, "pdus", (json_int_t)listing->flow->pdus.count);
    struct buffer text = {0};
    for (enum replay_verdict i = 0; i < REPLAY_VERDICT_COUNT; i++) {
        json_object_set_new(report, replay_verdict_name(i),
                            json_integer((json_int_t)result->verdicts[i]));
        buffer_printf(&text, "%s %" PRIu64 " %s", i > 0 ? "," : "", result->verdicts[i],
                      replay_verdict_name(i));
    }
    json_object_set_new(report, "error", failure != NULL ? printable(failure->text) : json_null());
    json_object_set(report, "steps", listing->steps);
    if (listing->settings->json)
        json_dumpf(report, stdout, JSON_INDENT(2));
    else
        printf("%zu PDUs:%s", listing->flow->pdus.count, buffer_text(&text));
    putchar('\n');
    fflush(stdout);
    buffer_free(&text);
    json_decref(report);
}

static int play(const struct settings *settings, const struct flow *flow)
{
    struct error error;
    struct conf *conf = conf_load(settings->config, &error);
    if (conf == NULL)
        return options_fail(SIM_EXIT_USAGE, "%s", error.text);
    struct listing listing = {settings, flow, json_array()};
    const struct replay_options how = {(uint32_t)settings->timeout_ms, list_step, &listing};
    struct replay_result result = {0};
    struct sim_net *net = sim_net_open_for(conf, NULL, &error);
    bool held = net != NULL && replay_run(net, conf, flow, &how, &result, &error);
    if (held && result.verdicts[REPLAY_SKIPPED] == flow->pdus.count)
        held = error_set(&error, "no PDU could be played");
    print_result(&listing, &result, held ? NULL : &error);
    sim_net_close(net);
    conf_free(conf);
    json_decref(listing.steps);
    return held ? SIM_EXIT_HELD : options_fail(SIM_EXIT_FAILED, "%s", error.text);
}

static int print_config(const struct settings *settings, const struct flow *flow)
{
    struct error error;
    struct buffer yaml = {0};
    const bool fits = replay_write_conf(flow, (uint16_t)settings->access_port,
                                        (uint16_t)settings->mme_port, &yaml, &error);
    fputs(buffer_text(&yaml), stdout);
    buffer_free(&yaml);
    return fits ? SIM_EXIT_HELD : options_fail(SIM_EXIT_USAGE, "%s", error.text);
}

int replay_command(int argc, char **argv)
{
    struct settings settings = {.access_port = 9899, .mme_port = 9901, .timeout_ms = 30000};
    const char *path = NULL;
    int status;
    if (!options_parse(&command_line, argc, argv, &settings, &path, &status))
        return status;
    if (path == NULL || (settings.config != NULL) == settings.print_config)
        return options_fail(SIM_EXIT_USAGE, "give a FILE, and either -c CONFIG or --print-config");
    struct flow flow = {0};
    struct error error;
    if (!flow_load(path, &flow, &error)) {
        flow_free(&flow);
        return options_fail(SIM_EXIT_USAGE, "%s", error.text);
    }
    if (flow.incomplete > 0)
        options_fail(0, "%s: %" PRIu64 " DATA chunks are of messages that it does not hold whole",
                     path, flow.incomplete);
    status = (settings.print_config ? print_config : play)(&settings, &flow);
    flow_free(&flow);
    return status;
}
