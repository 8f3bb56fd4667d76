/* henbgw-bench: the command line, and the table of benchmarks. */
#include "base/clock.h"
#include "base/memory.h"
#include "tools/bench/bench.h"

#include <getopt.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define DEFAULT_ROUNDS 5
#define DEFAULT_SOAK_S 1800
#define MAX_SOAK_S 604800
#define JSON_FORMAT (JSON_INDENT(2) | JSON_REAL_PRECISION(6))

static const struct benchmark {
    const char *name;
    enum bench_outcome (*run)(struct bench *bench);
    const char *summary;
} benchmarks[] = {
    {"codec", bench_codec, "instructions to index a PDU and rewrite its ids"},
    {"relay", bench_relay, "CPU per PDU and throughput at saturation, against a bare relay"},
    {"latency", bench_latency, "delay when idle and at half of saturation, against a bare relay"},
    {"scale", bench_scale, "memory, CPU and fan-out with 10,000 cells and 1,000,000 UEs"},
    {"recovery", bench_recovery, "the pause when a worker with 250,000 UEs is killed"},
    {"failover", bench_failover, "the takeover when a node with 1,000 cells loses power"},
    {"soak", bench_soak, "growth in 30 minutes of churn, reloads and kills; runs only by name"},
};

static const struct {
    const char *name;
    int (*run)(const char *argument);
} roles[] = {
    {"bare-relay", role_bare_relay},
    {"codec", role_codec},
    {"echo", role_echo},
};

struct request {
    struct bench settings;
    const struct benchmark *only; /* NULL: all that can run here */
    bool json;
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = 1;
}

bool bench_interrupted(void)
{
    return interrupted != 0;
}

uint32_t bench_sized(const struct bench *bench, uint32_t full)
{
    return MAX_OF((uint32_t)((uint64_t)full * bench->size_percent / 100), 1);
}

void bench_progress(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

static void print_usage(void)
{
    puts("Usage: henbgw-bench [NAME] [OPTION...]\n\n"
         "Measures the henbgw beside this program. With no NAME, runs all that can run here.\n");
    for (size_t i = 0; i < COUNT_OF(benchmarks); i++)
        printf("  %-10s %s\n", benchmarks[i].name, benchmarks[i].summary);
    printf("\n  --json          one object on standard output\n"
           "  --rounds N      measurements behind each median, 1 to %d; default %d\n"
           "  --size PERCENT  of the cells, UEs and durations, 1 to 100; the targets are for 100\n"
           "  --seconds N     the length of the soak; default %d\n"
           "\nExit status: 0 if measured, even where a target is missed; 1 if a benchmark could\n"
           "not run or a simulated peer found a fault; 2 for a bad command line.\n",
           BENCH_MAX_ROUNDS, DEFAULT_ROUNDS, DEFAULT_SOAK_S);
}

static bool take_number(const char *option, uint32_t max, uint32_t *number, struct error *error)
{
    uint64_t value = 0;
    if (!text_parse_number(optarg, max, &value) || value == 0)
        return error_set(error, "--%s takes a number from 1 to %u", option, max);
    *number = (uint32_t)value;
    return true;
}

static bool take_name(const char *name, struct request *request, struct error *error)
{
    if (request->only != NULL)
        return error_set(error, "name one benchmark, or none for all");
    for (size_t i = 0; i < COUNT_OF(benchmarks); i++)
        if (strcmp(name, benchmarks[i].name) == 0)
            request->only = &benchmarks[i];
    return request->only != NULL || error_set(error, "unknown benchmark \"%s\"", name);
}

static bool take_option(int option, const char *word, struct request *request, struct error *error)
{
    switch (option) {
    case 1:
        return take_name(optarg, request, error);
    case 'j':
        request->json = true;
        return true;
    case 'r':
        return take_number("rounds", BENCH_MAX_ROUNDS, &request->settings.rounds, error);
    case 's':
        return take_number("size", 100, &request->settings.size_percent, error);
    case 't':
        return take_number("seconds", MAX_SOAK_S, &request->settings.seconds, error);
    case 'h':
        print_usage();
        exit(EXIT_SUCCESS);
    case 'v':
        puts("henbgw-bench " HENBGW_VERSION);
        exit(EXIT_SUCCESS);
    case ':':
        return error_set(error, "%s needs a value", word);
    default:
        return error_set(error, "unknown option \"%s\"", word);
    }
}

static bool parse(int argc, char **argv, struct request *request, struct error *error)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'},
        {"rounds", required_argument, NULL, 'r'},
        {"size", required_argument, NULL, 's'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {"seconds", required_argument, NULL, 't'},
        {0},
    };
    for (int word = optind, option; (option = getopt_long(argc, argv, "-:h", options, NULL)) != -1;
         word = optind)
        if (!take_option(option, argv[word], request, error))
            return false;
    return optind == argc || error_set(error, "unexpected \"%s\"", argv[optind]);
}

/* Adds the report to `reports`. False where the exit status must say that something went wrong. */
static bool run(const struct request *request, const struct benchmark *benchmark, json_t *reports)
{
    struct bench bench = request->settings;
    bench.report = json_object();
    json_object_set_new(reports, benchmark->name, bench.report);
    double load = 0;
    getloadavg(&load, 1);
    const uint64_t began_ms = clock_monotonic_ms();
    bench_progress("%s: %s", benchmark->name, benchmark->summary);
    const long cores = sysconf(_SC_NPROCESSORS_ONLN);
    if (load > (double)cores)
        bench_progress("  the load average is %.1f on %ld cores: times and ratios will be off",
                       load, cores);
    const enum bench_outcome outcome = benchmark->run(&bench);
    if (outcome == BENCH_MEASURED) {
        report_count(&bench, "size_percent", bench.size_percent);
        report_count(&bench, "cores", (uint64_t)cores);
        report_number(&bench, "load_average_before", load);
        report_count(&bench, "took_s", (clock_monotonic_ms() - began_ms + 999) / 1000);
    } else {
        struct buffer why = {0};
        text_append_printable(&why, text_bytes(interrupted ? "interrupted" : bench.error.text));
        const char *kind = outcome == BENCH_SKIPPED ? "skipped" : "error";
        bench_progress("henbgw-bench: %s: %s: %s", benchmark->name, kind, buffer_text(&why));
        json_object_set_new(bench.report, kind, json_string(buffer_text(&why)));
        buffer_free(&why);
    }
    if (!request->json) {
        struct buffer table = {0};
        report_render(bench.report, &table);
        printf("%s\n%s", benchmark->name, buffer_text(&table));
        fflush(stdout);
        buffer_free(&table);
    }
    return !bench.faulty &&
           (outcome == BENCH_MEASURED || (outcome == BENCH_SKIPPED && request->only == NULL));
}

int main(int argc, char **argv)
{
    for (size_t i = 0; i < COUNT_OF(roles); i++)
        if (argc == 4 && strcmp(argv[1], "--role") == 0 && strcmp(argv[2], roles[i].name) == 0)
            return roles[i].run(argv[3]);

    struct request request = {
        .settings = {.size_percent = 100, .rounds = DEFAULT_ROUNDS, .seconds = DEFAULT_SOAK_S}};
    struct error error;
    if (!parse(argc, argv, &request, &error)) {
        bench_progress("henbgw-bench: %s; see --help", error.text);
        return EXIT_USAGE;
    }
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        signal(endings[i], on_signal);

    json_t *reports = json_object();
    bool good = true;
    for (size_t i = 0; i < COUNT_OF(benchmarks) && !interrupted; i++)
        if (request.only != NULL ? request.only == &benchmarks[i] : benchmarks[i].run != bench_soak)
            good &= run(&request, &benchmarks[i], reports);
    if (request.json) {
        json_dumpf(request.only != NULL ? json_object_get(reports, request.only->name) : reports,
                   stdout, JSON_FORMAT);
        putchar('\n');
    }
    json_decref(reports);
    return good && !interrupted ? EXIT_SUCCESS : EXIT_FAILURE;
}
