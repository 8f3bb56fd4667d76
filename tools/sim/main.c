/* henbgw-sim: the peers of a gateway, played over real SCTP. */
#include "tools/sim/options.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} subcommands[] = {
    {"load", load_command, "play cells and MMEs, with load and timed events"},
    {"replay", replay_command, "play both ends of a capture through a gateway"},
    {"x2", x2_command, "play eNBs at the X2 gateway"},
    {"endc", endc_command, "play a cell and an en-gNB around the EN-DC proxy"},
    {"iu", iu_command, "play an RNC and an MSC around the Iu relay"},
};

static void print_usage(FILE *to)
{
    fputs("Usage: henbgw-sim COMMAND [OPTION...]\n\n"
          "Plays the peers of a gateway, and checks all that they receive.\n\nCommands:\n",
          to);
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        fprintf(to, "  %-10s %s\n", subcommands[i].name, subcommands[i].summary);
    fputs("\nhenbgw-sim COMMAND --help lists its options; --version prints the version.\n"
          "Exit status: 0 if all checks held, 1 if not, 2 for a bad command line or file.\n",
          to);
}

int main(int argc, char **argv)
{
    /* "--json" may stand before the command too, as it does for henbgw-cli. */
    if (argc > 2 && strcmp(argv[1], "--json") == 0) {
        char *option = argv[1];
        argv[1] = argv[2];
        argv[2] = option;
    }
    if (argc < 2) {
        print_usage(stderr);
        return SIM_EXIT_USAGE;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
        print_usage(stdout);
        return SIM_EXIT_HELD;
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("henbgw-sim " HENBGW_VERSION);
        return SIM_EXIT_HELD;
    }
    signal(SIGPIPE, SIG_IGN);
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        if (strcmp(argv[1], subcommands[i].name) == 0)
            return subcommands[i].run(argc - 1, argv + 1);
    return options_fail(SIM_EXIT_USAGE, "unknown command \"%s\"; see henbgw-sim --help", argv[1]);
}
