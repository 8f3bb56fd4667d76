/* The command table and its parser, the manuals that follow it, and the CLI without a gateway. */
#include "control/parse.h"
#include "control/words.h"
#include "tests/cli/rig.h"

#include <ctype.h>
#include <stdio.h>

static const struct {
    const char *typed;
    const char *outcome; /* the command spelled out, or the start of the error */
} parses[] = {
    {"SH Stat", "show status"},
    {"sh mme a", "show mme a"},
    {"sh mm", "show mmes"},
    {"sh mm a", "show mme a"},
    {"sh ce tac 0x10", "show cells tac 0x10"},
    {"sh ce t 7", "show cells tac 7"},
    {"sh cells w 1 st thr", "show cells worker 1 state throttled"},
    {"show cell \"a \\\"b\\\" | c?\"", "show cell \"a \\\"b\\\" | c?\""},
    {"show cell tac", "show cell tac"},
    {"show cell \"\"", "show cell \"\""},
    {"trace all hex w f", "trace all hex write f"},
    {"re", "\"re\" is ambiguous; expected resume, reset, release, restart or reload"},
    {"rel", "\"rel\" is ambiguous"},
    {"show c", "\"c\" is ambiguous"},
    {"show cell", "the command is incomplete; expected CELL"},
    {"show cells tac", "the command is incomplete; expected TAC"},
    {"show cells tac 1 tac 2", "unexpected \"tac\"; expected name, state, worker or logical-enb"},
    {"show cells tac 65536", "TAC must be a number from 0 to 65535"},
    {"show cells tac -1", "TAC must be a number"},
    {"start overload a percent 0", "PERCENT must be a number from 1 to 100"},
    {"set log-level loud", "unexpected \"loud\"; expected error, warn, info or debug"},
    {"reload now", "unexpected \"now\""},
    {"\"\"", "unknown command"},
    {"comp MME a", "unknown command"},
};

static bool parse_line(const char *line, struct command *command, struct error *error)
{
    struct words words;
    return words_split(&words, line, error) &&
           command_parse(words.items, words.count, command, error);
}

START_TEST(abbreviations_resolve_and_mistakes_are_named)
{
    struct command command;
    struct error error;
    if (parse_line(parses[_i].typed, &command, &error)) {
        ck_assert_str_eq(command.line, parses[_i].outcome);
        command_free(&command);
    } else {
        error.text[strlen(parses[_i].outcome)] = '\0';
        ck_assert_str_eq(error.text, parses[_i].outcome);
    }
}
END_TEST

/* Appends the syntax with a value for each argument, and with all options or none. */
static void append_example(const char *syntax, bool with_options, struct buffer *line)
{
    char *copy = memory_string(syntax), *rest = NULL;
    if (!with_options)
        copy[strcspn(copy, "[")] = '\0';
    for (char *word = strtok_r(copy, " []", &rest); word != NULL;
         word = strtok_r(NULL, " []", &rest)) {
        const struct argument_spec *argument = argument_spec(word);
        ck_assert_msg((argument != NULL) == (isupper((unsigned char)*word) != 0), "%s", word);
        if (argument == NULL)
            buffer_printf(line, "%s ", word);
        else if (argument->choices != NULL)
            buffer_printf(line, "%.*s ", (int)strcspn(argument->choices, " "), argument->choices);
        else
            buffer_printf(line, "%ju ", (uintmax_t)argument->max);
    }
    free(copy);
}

START_TEST(no_command_hides_another)
{
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        for (int with_options = 0; with_options < 2; with_options++) {
            struct buffer line = {0};
            struct command command;
            struct error error;
            append_example(command_spec(id)->syntax, with_options, &line);
            ck_assert_msg(parse_line(buffer_text(&line), &command, &error), "%s: %s",
                          buffer_text(&line), error.text);
            ck_assert_int_eq(command.id, id);
            command_free(&command);
            buffer_free(&line);
        }
    }
}
END_TEST

START_TEST(any_quoted_word_reads_back)
{
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        char word[8] = {0};
        for (uint32_t i = test_random(&seed, sizeof word); i-- > 0;)
            word[i] = "a \"\\|?#\t\xff"[test_random(&seed, 9)];
        struct buffer line = {0};
        struct words words;
        struct error error;
        words_quote(&line, word);
        ck_assert(words_split(&words, buffer_text(&line), &error));
        ck_assert(words.count == 1 && !words.in_quotes);
        ck_assert_str_eq(words.items[0], word);
        buffer_free(&line);
    }
}
END_TEST

START_TEST(the_overload_actions_are_those_of_the_codec)
{
    struct buffer names = {0};
    for (enum s1ap_overload_action action = 0; action < S1AP_OVERLOAD_ACTION_COUNT; action++)
        buffer_printf(&names, "%s%s", action > 0 ? " " : "", s1ap_overload_action_name(action));
    ck_assert_str_eq(argument_spec("ACTION")->choices, buffer_text(&names));
    buffer_free(&names);
}
END_TEST

START_TEST(each_command_and_option_is_documented)
{
    char *page = rig_read_file("docs/cli.md");
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        const char *syntax = command_spec(id)->syntax;
        const char *options = strstr(syntax, " [");
        char wanted[256];
        snprintf(wanted, sizeof wanted, "`%.*s",
                 (int)(options != NULL ? (size_t)(options - syntax) : strlen(syntax)), syntax);
        ck_assert_msg(command_spec(id)->kind == COMMAND_IS_INTERNAL || strstr(page, wanted) != NULL,
                      "docs/cli.md lacks %s`", wanted);
        for (; options != NULL; options = strstr(options + 1, " [")) {
            snprintf(wanted, sizeof wanted, "%.*s", (int)strcspn(options, "]"), options + 1);
            ck_assert_msg(strstr(page, wanted) != NULL, "docs/cli.md lacks %s", wanted);
        }
    }
    free(page);
}
END_TEST

START_TEST(the_manual_page_has_the_table)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/tools/cli/henbgw-cli.1", test_build_root());
    char *page = rig_read_file(path);
    ck_assert_ptr_nonnull(strstr(page, "\n\\fBset\\fR \\fBlog\\-level\\fR \\fILEVEL\\fR\n"));
    ck_assert_ptr_nonnull(strstr(page, "\nOne of: error, warn, info, debug.\n"));
    ck_assert_ptr_null(strchr(page, '@'));
    free(page);
}
END_TEST

static const struct {
    const char *arguments[5];
    const char *input;
    int status;
    const char *output;
    const char *errors;
} runs[] = {
    {{"show", "status"}, NULL, 3, "", "/run/control.sock, in the run_dir of /"},
    {{"show", "status", "--json"}, NULL, 3, "{\n  \"error\": \"no gateway is running: ", "error: "},
    {{"-c", "/nonexistent.yaml", "reload"}, NULL, 3, "", "/nonexistent.yaml: cannot open"},
    {{"monitor"}, NULL, 3, "", "no gateway is running"},
    {{"show", "nothing"}, NULL, 2, "", "unexpected \"nothing\""},
    {{"show \x1b[2J"}, NULL, 2, "", "unexpected \"\\x1b[2J\""},
    {{"show cell \"a"}, NULL, 2, "", "a closing quote is missing"},
    {{"show", "cell", "a\nreload"}, NULL, 2, "", "line break"},
    {{"show cells | grep a"}, NULL, 2, "", "expected include TEXT"},
    {{"trace all size 1"}, NULL, 2, "", "add \"write FILE\""},
    {{"--timeout", "0", "help"}, NULL, 2, "", "--timeout takes"},
    {{"--frobnicate"}, NULL, 2, "", "--help"},
    {{"--version"}, NULL, 0, "henbgw-cli " HENBGW_VERSION "\n", ""},
    {{"--help"}, NULL, 0, "Usage: henbgw-cli", ""},
    {{"help", "|", "include", "drain mme"}, NULL, 0, "drain mme MME ", ""},
    {{"set", "?"}, NULL, 0, "NEXT       HELP\nlog-level ", ""},
    {{NULL}, "\xef\xbb\xbf# comment\r\n\r\nhelp | i reload\r\nexit\r\nwrong\r\n", 0, "reload ", ""},
    {{NULL}, "wrong\nhelp\n", 2, "", "unknown command \"wrong\""},
};

START_TEST(exit_statuses_tell_usage_from_absence)
{
    struct gateway *gateway = gateway_new();
    gateway_configure(gateway, "workers: 1\n");
    const char *arguments[8] = {rig_cli_path(), "-c", gateway_conf_path(gateway)};
    memcpy(arguments + 3, runs[_i].arguments, sizeof runs[_i].arguments);
    struct child child;
    child_start(&child, arguments, runs[_i].input);
    ck_assert_int_eq(child_wait(&child), runs[_i].status);
    const char *output = buffer_text(&child.output), *errors = buffer_text(&child.errors);
    ck_assert_msg(strncmp(output, runs[_i].output, MAX_OF(strlen(runs[_i].output), 1)) == 0, "%s",
                  output);
    ck_assert_msg(*runs[_i].errors != '\0' ? strstr(errors, runs[_i].errors) != NULL : !*errors,
                  "%s", errors);
    child_free(&child);
    gateway_free(gateway);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-table");
    TCase *table = test_case(suite, "table");
    tcase_add_loop_test(table, abbreviations_resolve_and_mistakes_are_named, 0, COUNT_OF(parses));
    tcase_add_test(table, no_command_hides_another);
    tcase_add_test(table, any_quoted_word_reads_back);
    tcase_add_test(table, the_overload_actions_are_those_of_the_codec);
    tcase_add_test(table, each_command_and_option_is_documented);
    tcase_add_test(table, the_manual_page_has_the_table);
    tcase_add_loop_test(test_case(suite, "alone"), exit_statuses_tell_usage_from_absence, 0,
                        COUNT_OF(runs));
    return suite;
}
