/* The shell as a person uses it, through a pseudo-terminal. */
#include "tests/cli/rig.h"

#include <poll.h>
#include <pty.h>
#include <sys/wait.h>
#include <unistd.h>

#define PROMPT "henbgw> "
#define ESCAPE "\033"

struct terminal {
    struct rig rig;
    pid_t pid;
    int master;
    struct buffer seen;
    size_t checked; /* how much of it earlier expectations have used */
};

static void start_shell(struct terminal *terminal)
{
    const struct winsize window = {.ws_row = 24, .ws_col = 100};
    terminal->pid = forkpty(&terminal->master, NULL, NULL, &window);
    ck_assert_int_ge(terminal->pid, 0);
    if (terminal->pid > 0)
        return;
    setenv("HOME", gateway_folder(terminal->rig.gateway), 1);
    setenv("HENBGW_CONFIG", gateway_conf_path(terminal->rig.gateway), 1);
    setenv("TERM", "vt100", 1);
    setenv("LC_ALL", "C.UTF-8", 1);
    unsetenv("NO_COLOR");
    execl(rig_cli_path(), "henbgw-cli", NULL);
    _exit(EXIT_FAILURE);
}

static const char *find(struct terminal *terminal, const char *text)
{
    if (poll(&(struct pollfd){terminal->master, POLLIN, 0}, 1, 0) > 0) {
        char octets[4096];
        const ssize_t size = read(terminal->master, octets, sizeof octets);
        for (ssize_t i = 0; i < size; i++)
            buffer_append(&terminal->seen, &octets[i], octets[i] != '\0'); /* padding */
    }
    return strstr(buffer_text(&terminal->seen) + terminal->checked, text);
}

static void expect(struct terminal *terminal, const char *text)
{
    const bool found =
        SIM_NET_AWAIT(terminal->rig.net, find(terminal, text) != NULL, GATEWAY_PATIENCE_MS / 3);
    ck_assert_msg(found, "no \"%s\" in: %.3000s", text,
                  buffer_text(&terminal->seen) + terminal->checked);
    const char *at = find(terminal, text);
    terminal->checked = (size_t)(at - buffer_text(&terminal->seen)) + strlen(text);
}

static void type(struct terminal *terminal, const char *keys, const char *expected)
{
    ck_assert_int_eq(write(terminal->master, keys, strlen(keys)), (ssize_t)strlen(keys));
    expect(terminal, expected);
}

static bool is_editing(const struct terminal *terminal)
{
    struct termios modes;
    return tcgetattr(terminal->master, &modes) == 0 && !(modes.c_lflag & ICANON);
}

/* Keys that come before the editor has the terminal would be echoed and cooked. */
static void expect_prompt(struct terminal *terminal)
{
    expect(terminal, PROMPT);
    RIG_AWAIT(&terminal->rig, is_editing(terminal));
}

static void leave(struct terminal *terminal, const char *keys)
{
    int status;
    type(terminal, keys, "\n");
    RIG_AWAIT(&terminal->rig, waitpid(terminal->pid, &status, WNOHANG) == terminal->pid);
    ck_assert_int_eq(status, 0);
    close(terminal->master);
}

static void finish(struct terminal *terminal)
{
    buffer_free(&terminal->seen);
    rig_close(&terminal->rig);
}

START_TEST(tab_completes_and_the_question_mark_helps)
{
    struct terminal terminal = {0};
    rig_open(&terminal.rig, "");
    sim_add_cell(terminal.rig.sim, &(struct sim_cell_config){.id = {0x00f110, ENB_HOME, 0x200},
                                                             .tai.tac = 1,
                                                             .quirks = SIM_ODD_NAME});
    RIG_AWAIT(&terminal.rig, sim_totals(terminal.rig.sim)->cells_ready == RIG_CELLS + 1);
    start_shell(&terminal);
    expect_prompt(&terminal);

    type(&terminal, "?", "Show the gateway's state");
    expect_prompt(&terminal);
    type(&terminal, "dr\t", "ain");
    type(&terminal, "\t\t\t", "mme-a  mme-b");
    expect(&terminal, PROMPT "drain mme mme-");
    type(&terminal, "b ?", "<Enter>");
    expect(&terminal, PROMPT "drain mme mme-b ");
    type(&terminal, "\r", "MME mme-b is drained");
    expect_prompt(&terminal);

    type(&terminal, "sh cell cell-4\t| i\tID:\r", "001-01/home/0x200");
    expect_prompt(&terminal);
    type(&terminal, "sh cells name \"?\"\r", "No cells.");
    expect_prompt(&terminal);
    type(&terminal, "show mmes\r", ESCAPE "[32mup" ESCAPE "[m");
    expect_prompt(&terminal);
    type(&terminal, "half a line", "half a line");
    type(&terminal, "\003", "\n");
    expect_prompt(&terminal);
    leave(&terminal, "\004");

    start_shell(&terminal);
    expect_prompt(&terminal);
    type(&terminal, ESCAPE "[A", "show mmes");
    type(&terminal, "\r", "LOGICAL_ENB");
    expect_prompt(&terminal);
    leave(&terminal, "exit\r");
    finish(&terminal);
}
END_TEST

START_TEST(live_commands_end_on_a_key_and_the_shell_goes_on)
{
    struct terminal terminal = {0};
    rig_open(&terminal.rig, "");
    start_shell(&terminal);
    expect_prompt(&terminal);
    type(&terminal, "monitor\r", ESCAPE "[?1049h");
    expect(&terminal, "Cells 4   UEs 0");
    expect(&terminal, "▁");
    rig_attach(&terminal.rig, 0);
    expect(&terminal, "█");
    type(&terminal, "q", ESCAPE "[?1049l");
    expect_prompt(&terminal);

    type(&terminal, "trace all\r", "Ctrl-C stops");
    ck_assert(sim_ue_ping(terminal.rig.sim, 0, 1, 0));
    expect(&terminal, "to   cell 001-01/home/0x100");
    type(&terminal, "\003", "Count:   4");
    expect_prompt(&terminal);
    leave(&terminal, "quit\r");
    finish(&terminal);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-terminal");
    tcase_add_test(test_case(suite, "editing"), tab_completes_and_the_question_mark_helps);
    tcase_add_test(test_case(suite, "live"), live_commands_end_on_a_key_and_the_shell_goes_on);
    return suite;
}
