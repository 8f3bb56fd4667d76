/* henbgw: reads the configuration, and runs the gateway's processes. */
#include "base/clock.h"
#include "supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

#define EXIT_USAGE 2

static const char usage[] =
    "Usage: henbgw -c FILE [--check]\n"
    "Run an LTE Home eNodeB gateway in the foreground.\n"
    "\n"
    "  -c, --config FILE  the configuration, in YAML\n"
    "      --check        check the configuration and exit\n"
    "  -h, --help         show this help\n"
    "  -V, --version      show the version\n"
    "\n"
    "SIGHUP reloads the configuration. SIGTERM and SIGINT stop the gateway in order.\n"
    "Exit status: 0 after a stop, 1 if it cannot start, 2 for a bad configuration or usage.\n";

struct arguments {
    const char *path;
    bool check;
};

static _Noreturn void refuse_usage(const char *why)
{
    fprintf(stderr, "%sTry henbgw --help.\n", why);
    exit(EXIT_USAGE);
}

static struct arguments read_arguments(int argc, char **argv)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
        {0},
    };
    struct arguments arguments = {0};
    for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
        if (option == 'c') {
            arguments.path = optarg;
        } else if (option == 'k') {
            arguments.check = true;
        } else if (option == 'h' || option == 'V') {
            fputs(option == 'h' ? usage : "henbgw " HENBGW_VERSION "\n", stdout);
            exit(EXIT_SUCCESS);
        } else {
            refuse_usage("");
        }
    }
    if (optind < argc || arguments.path == NULL)
        refuse_usage("henbgw: name the configuration with -c FILE, and nothing else\n");
    return arguments;
}

static char *own_path(void)
{
    const char *named = (const char *)getauxval(AT_EXECFN);
    char *folder = named[0] == '/' ? NULL : getcwd(NULL, 0);
    struct buffer path = {0};
    buffer_printf(&path, "%s%s%s", folder != NULL ? folder : "", folder != NULL ? "/" : "", named);
    free(folder);
    return (char *)path.data;
}

static void prepare_descriptors(void)
{
    /* Were one of the standard three closed, a socket would take its number and get the log. */
    int spare = 0;
    while ((spare = open("/dev/null", O_RDWR)) >= 0 && spare <= STDERR_FILENO)
        continue;
    if (spare >= 0)
        close(spare);
    /* On the kernel stack, each association is a descriptor here and in the manager. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool set_up(struct supervisor *supervisor, const struct conf *conf, struct error *error)
{
    site_set(supervisor, &(Ipc__Site){.conf_path = conf->path,
                                      .run_dir = conf->run_dir,
                                      .state_dir = conf->state_dir,
                                      .workers = conf->workers,
                                      .started_unix_ms = clock_unix_ms()});
    const Ipc__Tuning tuning = process_tuning(conf);
    process_copy_tuning(&supervisor->tuning, &tuning, &supervisor->log);
    supervisor->active = !conf->cluster.enabled;
    /* Nobody reads the store before the first checkpoint process has checked it. */
    supervisor->inspection.by_incarnation = 1;
    wards_create(supervisor);
    prepare_descriptors();
    if (!site_occupy(supervisor, error))
        return false;
    supervisor->conf = tether_pack_file(text_bytes(conf->resolved));
    if (supervisor->conf < 0)
        return error_set(error, "cannot keep the configuration in memory: %s", strerror(errno));
    log_printf(&supervisor->log, LOG_LEVEL_INFO, "henbgw %s starting with %s", HENBGW_VERSION,
               conf->path);
    VEC_EACH (warning, conf->warnings)
        log_printf(&supervisor->log, LOG_LEVEL_WARN, "%s", *warning);
    return true;
}

/* Exits where the configuration is bad, or was only to be checked. */
static struct conf *load(struct arguments arguments)
{
    struct error error;
    struct conf *conf = conf_load(arguments.path, &error);
    if (conf == NULL) {
        fprintf(stderr, "%s\n", error.text);
        exit(EXIT_USAGE);
    }
    if (!arguments.check)
        return conf;
    VEC_EACH (warning, conf->warnings)
        fprintf(stderr, "warning: %s\n", *warning);
    printf("%s: OK\n", arguments.path);
    conf_free(conf);
    exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    struct supervisor supervisor = {.argv = argv, .log.process = "henbgw"};
    const struct arguments arguments = read_arguments(argc, argv);
    struct error error;
    if (!arguments.check)
        loop_block_signals();
    bool good = false;
    if (handover_is_offered() && !arguments.check) {
        good = handover_accept(&supervisor, &error);
    } else {
        struct conf *conf = load(arguments);
        good = set_up(&supervisor, conf, &error);
        conf_free(conf);
    }
    if (!good)
        log_printf(&supervisor.log, LOG_LEVEL_ERROR, "%s", error.text);
    supervisor.executable = own_path();
    const int status = good ? loop_run(&supervisor) : EXIT_FAILURE;

    wards_free(&supervisor);
    site_free(&supervisor);
    free(supervisor.executable);
    return status;
}
