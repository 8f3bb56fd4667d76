/*
 * Plays each file of transcripts/ against a gateway of its own:
 *
 *     > show status          a command; $UE stands for the id of the first UE that is listed
 *     State: serving         a line of its output, as a shell pattern; runs of spaces count as one
 *     ...                    any lines
 *     [exit 1]               where it fails
 *     @attach 0              what the peers do, or must come to see: see directives[]
 *
 * Blank lines and comments are skipped. A "show" is repeated until it matches; its JSON must parse,
 * and every key in it must be documented.
 */
#include "control/parse.h"
#include "control/words.h"
#include "tests/cli/rig.h"

#include <fnmatch.h>
#include <glob.h>
#include <stdio.h>
#include <unistd.h>

typedef VEC(char *) lines;

struct player {
    struct rig rig;
    const char *path;
    char *docs;
    const char *meanwhile; /* a directive to play once the next command is tracing */
};

static glob_t transcripts;

/* Cuts `text` up in place. */
static lines split_lines(char *text)
{
    lines all = {0};
    for (char *rest = NULL, *line = strtok_r(text, "\n", &rest); line != NULL;
         line = strtok_r(NULL, "\n", &rest)) {
        char *out = line;
        for (const char *at = line + strspn(line, " "); *at != '\0'; at++)
            if (*at != ' ' || (at[1] != ' ' && at[1] != '\0'))
                *out++ = *at;
        *out = '\0';
        if (*line != '\0' && *line != '#')
            VEC_PUSH(all, line);
    }
    return all;
}

static bool lines_match(char **patterns, size_t pattern_count, char **got, size_t got_count)
{
    if (pattern_count == 0)
        return got_count == 0;
    if (strcmp(patterns[0], "...") == 0)
        return lines_match(patterns + 1, pattern_count - 1, got, got_count) ||
               (got_count > 0 && lines_match(patterns, pattern_count, got + 1, got_count - 1));
    return got_count > 0 &&
           (strcmp(patterns[0], got[0]) == 0 || !fnmatch(patterns[0], got[0], 0)) &&
           lines_match(patterns + 1, pattern_count - 1, got + 1, got_count - 1);
}

static uint32_t number(const char *text)
{
    return (uint32_t)strtoul(text, NULL, 0);
}

static void attach(struct player *player, const char *cell)
{
    rig_attach(&player->rig, number(cell));
}

static void ping(struct player *player, const char *ue)
{
    ck_assert(sim_ue_ping(player->rig.sim, number(ue), 1, 0));
    RIG_AWAIT(&player->rig, sim_is_quiet(player->rig.sim));
}

static void add_cell(struct player *player, const char *tac)
{
    const struct sim_cell_config cell = {.id = {0x00f110, ENB_HOME, 0x900 + number(tac)},
                                         .tai.tac = (uint16_t)number(tac)};
    sim_add_cell(player->rig.sim, &cell);
}

static void add_silent_cell(struct player *player, const char *value)
{
    const struct sim_cell_config cell = {.id = {0x00f110, ENB_HOME, number(value)},
                                         .quirks = SIM_SILENT};
    sim_add_cell(player->rig.sim, &cell);
}

static void send_from_first_cell(struct player *player, const char *hex)
{
    struct buffer pdu = {0};
    ck_assert(buffer_parse_hex(&pdu, hex, strlen(hex)));
    ck_assert(sim_send(player->rig.sim, 0, 0, buffer_bytes(&pdu)));
    buffer_free(&pdu);
}

static void stop_mme(struct player *player, const char *mme)
{
    sim_net_stop_mme(player->rig.net, number(mme));
}

static void start_mme(struct player *player, const char *mme)
{
    struct error error;
    ck_assert_msg(sim_net_listen(player->rig.net, number(mme), &error), "%s", error.text);
}

static void configure(struct player *player, const char *extra)
{
    rig_configure(&player->rig, extra);
}

static void meanwhile(struct player *player, const char *directive)
{
    player->meanwhile = directive;
}

static void await_log(struct player *player, const char *text)
{
    RIG_AWAIT(&player->rig, gateway_log_count(player->rig.gateway, text) > 0);
}

static void await_audit(struct player *player, const char *command)
{
    char text[512];
    snprintf(text, sizeof text, " uid=%u command: %s", getuid(), command);
    await_log(player, text);
}

static void await_ues(struct player *player, const char *count)
{
    const struct sim_totals *totals = sim_totals(player->rig.sim);
    RIG_AWAIT(&player->rig,
              totals->ues_at_cells == number(count) && totals->ues_at_mmes == number(count));
}

static void await_ready(struct player *player, const char *count)
{
    RIG_AWAIT(&player->rig, sim_totals(player->rig.sim)->cells_ready == number(count));
}

static void await_throttled(struct player *player, const char *count)
{
    RIG_AWAIT(&player->rig, sim_totals(player->rig.sim)->cells_overloaded == number(count));
}

static void await_return(struct player *player, const char *cell)
{
    RIG_AWAIT(&player->rig, sim_cell_view(player->rig.sim, number(cell)).connections > 1 &&
                                sim_cell_view(player->rig.sim, number(cell)).ready);
}

static const struct {
    const char *name;
    void (*play)(struct player *player, const char *argument);
} directives[] = {
    {"@attach ", attach},
    {"@ping ", ping},
    {"@cell-with-tac ", add_cell},
    {"@silent-cell ", add_silent_cell},
    {"@send ", send_from_first_cell},
    {"@stop-mme ", stop_mme},
    {"@start-mme ", start_mme},
    {"@configure ", configure},
    {"@meanwhile ", meanwhile},
    {"@logged ", await_log},
    {"@audited ", await_audit},
    {"@peers-hold-ues ", await_ues},
    {"@cells-ready ", await_ready},
    {"@cells-throttled ", await_throttled},
    {"@cell-returns ", await_return},
};

static void play_directive(struct player *player, const char *line)
{
    for (size_t i = 0; i < COUNT_OF(directives); i++) {
        if (strncmp(line, directives[i].name, strlen(directives[i].name)) == 0) {
            directives[i].play(player, line + strlen(directives[i].name));
            return;
        }
    }
    ck_abort_msg("%s: unknown directive %s", player->path, line);
}

static void check_keys(const struct player *player, const char *command, json_t *value)
{
    const char *key;
    json_t *member;
    json_object_foreach(value, key, member)
    {
        char quoted[128];
        snprintf(quoted, sizeof quoted, "`%s`", key);
        ck_assert_msg(strstr(player->docs, quoted) != NULL, "%s: docs/ lacks the key %s", command,
                      quoted);
        if (strcmp(key, "config") != 0)
            check_keys(player, command, member);
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        check_keys(player, command, json_array_get(value, i));
}

static void expand(struct player *player, const char *command, struct buffer *line)
{
    const char *mark = strstr(command, "$UE");
    if (mark == NULL) {
        buffer_printf(line, "%s", command);
        return;
    }
    json_t *listing = rig_json(&player->rig, "show ues", 0);
    json_int_t id;
    ck_assert_int_eq(json_unpack(listing, "{s[{sI}]}", "ues", "id", &id), 0);
    buffer_printf(line, "%.*s%lld%s", (int)(mark - command), command, id, mark + strlen("$UE"));
    json_decref(listing);
}

/* Runs the command, and leaves in `shown` what the transcript is to match. */
static int run(struct player *player, const char *line, struct buffer *shown)
{
    struct child child;
    rig_start_cli(&player->rig, &child, false, line);
    if (player->meanwhile != NULL) {
        RIG_AWAIT(&player->rig, child_poll(&child) || child.errors.size > 0);
        play_directive(player, player->meanwhile);
        player->meanwhile = NULL;
    }
    const int status = rig_await_child(&player->rig, &child);
    shown->size = 0;
    buffer_printf(shown, "%s%s", buffer_text(&child.output), buffer_text(&child.errors));
    if (status != 0)
        buffer_printf(shown, "[exit %d]\n", status);
    child_free(&child);
    return status;
}

static void play_command(struct player *player, const char *command, char **patterns, size_t count)
{
    const bool is_show = strncmp(command, "show ", 5) == 0;
    const uint64_t until_ms = clock_monotonic_ms() + (is_show ? GATEWAY_PATIENCE_MS / 3 : 0);
    struct buffer line = {0}, shown = {0};
    expand(player, command, &line);
    int status;
    for (bool matches = false; !matches;) {
        status = run(player, buffer_text(&line), &shown);
        char *copy = memory_string(buffer_text(&shown));
        lines got = split_lines(copy);
        matches = lines_match(patterns, count, got.items, got.count);
        ck_assert_msg(matches || clock_monotonic_ms() < until_ms, "%s:\n> %s\n%.3000s",
                      player->path, command, buffer_text(&shown));
        VEC_FREE(got);
        free(copy);
    }
    if (is_show) {
        json_t *result = rig_json(&player->rig, buffer_text(&line), status);
        ck_assert((json_object_get(result, "error") != NULL) == (status != 0));
        check_keys(player, command, result);
        json_decref(result);
    }
    buffer_free(&line);
    buffer_free(&shown);
}

static char *read_docs(void)
{
    struct buffer text = {0};
    glob_t pages;
    buffer_printf(&text, "%s/docs/*.md", test_source_root());
    ck_assert_int_eq(glob(buffer_text(&text), 0, NULL, &pages), 0);
    for (size_t i = 0; i < pages.gl_pathc; i++) {
        char *page = rig_read_file(pages.gl_pathv[i]);
        if (strstr(pages.gl_pathv[i], "/configuration.md") == NULL)
            buffer_printf(&text, "%s", page);
        free(page);
    }
    globfree(&pages);
    return (char *)text.data;
}

START_TEST(the_gateway_answers_as_the_transcript_says)
{
    struct player player = {.path = transcripts.gl_pathv[_i], .docs = read_docs()};
    char *text = rig_read_file(player.path);
    lines all = split_lines(text);
    rig_open(&player.rig, "");
    for (size_t at = 0, end; at < all.count; at = end) {
        for (end = at + 1; end < all.count && strchr(">@", all.items[end][0]) == NULL;)
            end++;
        if (all.items[at][0] == '>')
            play_command(&player, all.items[at] + 2, all.items + at + 1, end - at - 1);
        else
            play_directive(&player, all.items[at]);
    }
    rig_close(&player.rig);
    VEC_FREE(all);
    free(text);
    free(player.docs);
}
END_TEST

static void note_commands(char *text, bool *played)
{
    lines all = split_lines(text);
    VEC_EACH (line, all) {
        struct words words;
        struct command command;
        struct error error;
        char *mark = strstr(*line, "$UE");
        if (mark != NULL)
            memset(mark, '0', strlen("$UE"));
        if (**line == '>' && words_split(&words, *line + 1, &error) &&
            command_parse(words.items, words.count, &command, &error)) {
            played[command.id] = true;
            command_free(&command);
        }
    }
    VEC_FREE(all);
}

START_TEST(each_command_is_in_a_transcript)
{
    bool played[COMMAND_COUNT] = {0};
    for (size_t i = 0; i < transcripts.gl_pathc; i++) {
        char *text = rig_read_file(transcripts.gl_pathv[i]);
        note_commands(text, played);
        free(text);
    }
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        ck_assert_msg(played[id], "tests/cli/transcripts lacks \"%s\"", command_spec(id)->syntax);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("cli-transcripts");
    struct buffer pattern = {0};
    buffer_printf(&pattern, "%s/tests/cli/transcripts/*.txt", test_source_root());
    glob(buffer_text(&pattern), 0, NULL, &transcripts);
    buffer_free(&pattern);
    tcase_add_test(test_case(suite, "coverage"), each_command_is_in_a_transcript);
    for (int i = 0; i < (int)transcripts.gl_pathc; i++)
        tcase_add_loop_test(test_case(suite, strrchr(transcripts.gl_pathv[i], '/') + 1),
                            the_gateway_answers_as_the_transcript_says, i, i + 1);
    return suite;
}
