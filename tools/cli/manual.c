/* At build time: copies henbgw-cli(1) from its template, filling in the command table. */
#include "control/commands.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static void put_escaped(const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        printf("%s%c", text[i] == '-' ? "\\" : "", text[i]);
}

static void put_sentence(const char *text)
{
    put_escaped(text, strlen(text));
    puts(".");
}

/* Keywords in bold, arguments in italics. */
static void put_syntax(const char *syntax)
{
    while (*syntax != '\0') {
        const size_t length = strcspn(syntax, " []");
        if (length == 0) {
            putchar(*syntax++);
            continue;
        }
        fputs(isupper((unsigned char)*syntax) ? "\\fI" : "\\fB", stdout);
        put_escaped(syntax, length);
        fputs("\\fR", stdout);
        syntax += length;
    }
    putchar('\n');
}

static void put_commands(void)
{
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        if (command_spec(id)->kind == COMMAND_IS_INTERNAL)
            continue;
        puts(".TP");
        put_syntax(command_spec(id)->syntax);
        put_sentence(command_spec(id)->summary);
    }
}

static bool is_public(const struct argument_spec *argument)
{
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        if (command_spec(id)->kind != COMMAND_IS_INTERNAL &&
            strstr(command_spec(id)->syntax, argument->name) != NULL)
            return true;
    return false;
}

static void put_arguments(void)
{
    const struct argument_spec *argument;
    for (size_t i = 0; (argument = argument_spec_at(i)) != NULL; i++) {
        if (!is_public(argument))
            continue;
        puts(".TP");
        put_syntax(argument->name);
        put_sentence(argument->help);
        if (argument->choices == NULL)
            continue;
        fputs("One of: ", stdout);
        for (const char *at = argument->choices; *at != '\0'; at++)
            fputs(*at == ' ' ? ", " : *at == '-' ? "\\-\\:" : (char[]){*at, '\0'}, stdout);
        puts(".");
    }
}

int main(void)
{
    char line[1024];
    printf(".TH HENBGW\\-CLI 1 \"\" \"henbgw %s\" \"User Commands\"\n", HENBGW_VERSION);
    while (fgets(line, sizeof line, stdin) != NULL) {
        if (strcmp(line, "@COMMANDS@\n") == 0)
            put_commands();
        else if (strcmp(line, "@ARGUMENTS@\n") == 0)
            put_arguments();
        else
            fputs(line, stdout);
    }
    return fflush(stdout) == 0 ? 0 : 1;
}
