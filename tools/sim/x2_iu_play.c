#include "tools/sim/x2_iu_play.h"

#include <stdio.h>

void play_report(struct play *play, const char *stage, json_t *figures)
{
    if (!play->json) {
        const char *key;
        json_t *value;
        printf("%-16s", stage);
        json_object_foreach(figures, key, value) printf(" %s=%.10g", key, json_number_value(value));
        putchar('\n');
        fflush(stdout);
    }
    json_t *row = json_pack("{ss}", "stage", stage);
    json_object_update_new(row, figures);
    json_array_append_new(play->stages, row);
}

static int run(const struct play_script *script, struct play *play)
{
    struct error error;
    play->net = bare_open(play->conf, (uint32_t)play->timeout_ms, &error);
    play->stages = json_array();
    const bool held = play->net != NULL && script->run(play);
    if (play->net != NULL) {
        error = play->net->error;
        bare_close(play->net);
    }
    json_t *report = json_pack("{sb ss? so}", "ok", held, "error", held ? NULL : error.text,
                               "stages", play->stages);
    if (play->json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
        putchar('\n');
    }
    json_decref(report);
    buffer_free(&play->out);
    return held ? SIM_EXIT_HELD : options_fail(SIM_EXIT_FAILED, "%s", error.text);
}

int play_command(const struct play_script *script, int argc, char **argv)
{
    struct play play = {.count = script->default_count, .timeout_ms = 30000};
    struct error error;
    int status;
    if (!options_parse(&script->line, argc, argv, &play, NULL, &status))
        return status;
    if (play.config == NULL)
        return options_fail(SIM_EXIT_USAGE, "give the gateway's configuration: -c FILE");
    struct conf *conf = conf_load(play.config, &error);
    play.conf = conf;
    status = conf != NULL && script->fits(&play, &error)
                 ? run(script, &play)
                 : options_fail(SIM_EXIT_USAGE, "%s", error.text);
    conf_free(conf);
    return status;
}
