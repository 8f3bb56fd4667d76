#include "conf/conf.h"
#include "control/words.h"
#include "tools/cli/cli.h"
#include "tools/cli/interrupt.h"

#include <getopt.h>
#include <locale.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define DEFAULT_CONF "/etc/henbgw/henbgw.yaml"
#define DEFAULT_TIMEOUT_S 30
#define MAX_TIMEOUT_S 86400

static const char usage[] =
    "Usage: henbgw-cli [-c FILE] [--json] [--timeout SECONDS] [COMMAND...]\n"
    "\n"
    "Runs one command on a henbgw gateway. Without one, it opens the shell, or reads\n"
    "commands from standard input. \"henbgw-cli help\" lists the commands.\n"
    "\n"
    "  -c, --config FILE      the gateway's configuration; by default $HENBGW_CONFIG,\n"
    "                         else " DEFAULT_CONF "\n"
    "      --json             one JSON document for each command\n"
    "      --timeout SECONDS  how long the gateway may be silent; by default 30\n"
    "  -h, --help             print this\n"
    "      --version          print the version\n"
    "\n"
    "Exit status: 0 done, 1 failed, 2 wrong usage, 3 no answer from a gateway.\n";

/* False where the program is to end, with `status`. */
static bool read_options(struct cli *cli, int count, char **arguments, enum reply_status *status)
{
    static const struct option options[] = {
        {"config", required_argument, NULL, 'c'},  {"json", no_argument, NULL, 'j'},
        {"timeout", required_argument, NULL, 't'}, {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},       {0},
    };
    uint64_t seconds;
    for (int option; (option = getopt_long(count, arguments, "c:h", options, NULL)) != -1;) {
        if (option == 'c') {
            cli->conf_path = optarg;
        } else if (option == 'j') {
            cli->json = true;
        } else if (option == 't' && text_parse_number(optarg, MAX_TIMEOUT_S, &seconds) &&
                   seconds > 0) {
            cli->timeout_s = (unsigned)seconds;
        } else if (option == 'h' || option == 'v') {
            fputs(option == 'h' ? usage : "henbgw-cli " HENBGW_VERSION "\n", stdout);
            return false;
        } else {
            if (option == 't')
                fprintf(stderr, "error: --timeout takes 1 to %d seconds\n", MAX_TIMEOUT_S);
            fputs("See henbgw-cli --help.\n", stderr);
            *status = REPLY_USAGE;
            return false;
        }
    }
    return true;
}

/* Each argument is a word, but one alone is a whole line. */
static enum reply_status run_arguments(struct cli *cli, int count, char **arguments)
{
    struct buffer line = {0};
    for (int i = 0; i < count; i++) {
        buffer_printf(&line, "%s", i > 0 ? " " : "");
        if (count == 1 || strcmp(arguments[i], "|") == 0 || strcmp(arguments[i], "?") == 0)
            buffer_printf(&line, "%s", arguments[i]);
        else
            words_quote(&line, arguments[i]);
    }
    const enum reply_status status = cli_execute(cli, buffer_text(&line));
    buffer_free(&line);
    return status;
}

/* Stops at the first failure: later commands may count on earlier ones. */
static enum reply_status run_input(struct cli *cli)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    const size_t mark_size = sizeof byte_order_mark - 1;
    char line[WORDS_MAX_LINE + 2]; /* so that too long a line is seen to be */
    enum reply_status status = REPLY_OK;
    while (status == REPLY_OK && !cli->done && interrupt_count() == 0 &&
           fgets(line, sizeof line, stdin) != NULL)
        status = cli_execute(cli, strncmp(line, byte_order_mark, mark_size) == 0 ? line + mark_size
                                                                                 : line);
    return status;
}

static bool wants_colour(void)
{
    const char *terminal = getenv("TERM"), *no_colour = getenv("NO_COLOR");
    return isatty(STDOUT_FILENO) && terminal != NULL && strcmp(terminal, "dumb") != 0 &&
           (no_colour == NULL || *no_colour == '\0');
}

int main(int count, char **arguments)
{
    const char *conf_path = getenv("HENBGW_CONFIG");
    struct cli cli = {
        .conf_path = conf_path != NULL && *conf_path != '\0' ? conf_path : DEFAULT_CONF,
        .timeout_s = DEFAULT_TIMEOUT_S,
        .colour = wants_colour(),
    };
    enum reply_status status = REPLY_OK;
    setlocale(LC_CTYPE, "");
    if (!read_options(&cli, count, arguments, &status))
        return (int)status;
    cli.run_dir = conf_load_run_dir(cli.conf_path, &cli.conf_error);
    if (optind < count)
        status = run_arguments(&cli, count - optind, arguments + optind);
    else if (isatty(STDIN_FILENO))
        status = cli_interact(&cli);
    else
        status = run_input(&cli);
    free(cli.run_dir);
    return (int)status;
}
