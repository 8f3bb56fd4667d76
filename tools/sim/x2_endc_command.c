/* henbgw-sim endc: a cell and an en-gNB on either side of the EN-DC proxy. */
#include "tools/sim/x2_iu_play.h"
#include "tools/sim/x2_messages.h"

#include <string.h>

#define SGW "198.51.100.1"
#define STREAM 1

struct scene {
    struct play *play;
    const struct conf_en_gnb *conf;
    struct bare *cell;
    struct bare *gnb;
};

static const struct conf_en_gnb *find_gnb(const struct play *play)
{
    VEC_EACH (gnb, play->conf->x2.en_gnbs)
        if (play->name == NULL || strcmp(gnb->name, play->name) == 0)
            return gnb;
    return NULL;
}

static bool indicate(struct scene *scene, const struct x2ap_status *status)
{
    const struct conf_proposed_ies *ids = &scene->play->conf->proposed_ies;
    x2ap_build_status(
        status,
        (struct x2ap_path_ies){(uint16_t)ids->s1u_path_status, (uint16_t)ids->s1u_path_status_item},
        &scene->play->out);
    return bare_relay(scene->gnb, scene->cell, X2AP_PPID, 0, &scene->play->out,
                      "a GNB STATUS INDICATION");
}

/* Sends one addition, which must reach the en-gNB unchanged or be rejected for `cause`. */
static bool add(struct scene *scene, const struct x2ap_addition *addition, enum x2ap_cause cause,
                uint64_t *rejected)
{
    struct play *play = scene->play;
    x2_build_addition(addition, &play->out);
    const struct bytes request = buffer_bytes(&play->out);
    bare_send(scene->cell, X2AP_PPID, STREAM, &play->out);
    if (!BARE_AWAIT(play->net, bare_pending(scene->cell) + bare_pending(scene->gnb) > 0,
                    "an addition or its rejection"))
        return false;
    if (bare_pending(scene->gnb) > 0)
        return bare_expect(scene->gnb, request, "an SGNB ADDITION REQUEST");
    x2ap_build_addition_reject(&addition->ue, cause, &play->out);
    const struct bytes rejection = buffer_bytes(&play->out);
    play->out.size = 0;
    ++*rejected;
    return bare_expect(scene->cell, rejection, "an SGNB ADDITION REQUEST REJECT");
}

/* `mapped` picks the Selected PLMN from `instances`, where that has so many. */
static bool measure(struct scene *scene, const char *stage, size_t mapped, enum x2ap_cause cause,
                    uint32_t percent)
{
    struct play *play = scene->play;
    struct x2ap_addition addition = {.has_plmn = mapped < scene->conf->instances.count,
                                     .sgw_count = 1,
                                     .sgws = {x2_address(SGW, NULL)}};
    if (addition.has_plmn)
        addition.plmn = scene->conf->instances.items[mapped].plmn;
    uint64_t rejected = 0;
    for (uint32_t i = 0; i < play->count; i++) {
        addition.ue = (struct x2ap_ue){i % 4096, i % 2 == 1, i % 4096};
        if (!add(scene, &addition, cause, &rejected))
            return false;
    }
    play_report(play, stage,
                json_pack("{sI sI}", "passed", (json_int_t)(play->count - rejected), "rejected",
                          (json_int_t)rejected));
    const uint64_t due = play->count * percent;
    return (rejected * 100 < due + 100 && due < rejected * 100 + 100) ||
           error_set(&play->net->error, "%s: %u%% should have been rejected", stage, percent);
}

static bool play_overload(struct scene *scene)
{
    const struct conf_en_gnb *conf = scene->conf;
    const enum x2ap_cause cause = X2AP_CONTROL_PROCESSING_OVERLOAD;
    struct x2ap_status status = {.load = X2AP_OVERLOADED, .instance = X2AP_NO_INSTANCE};
    if (conf->instances.count > 0)
        status.instance = conf->instances.items[0].instance;
    size_t other = 0;
    while (other < conf->instances.count &&
           conf->instances.items[other].instance == status.instance)
        other++;
    if (!measure(scene, "normal", 0, cause, 0) || !indicate(scene, &status) ||
        !measure(scene, "overloaded", 0, cause, conf->reject_percent) ||
        (other < conf->instances.count && !measure(scene, "other-instance", other, cause, 0)))
        return false;
    status.load = X2AP_NOT_OVERLOADED;
    return indicate(scene, &status) && measure(scene, "not-overloaded", 0, cause, 0);
}

static bool play_path(struct scene *scene, const char *stage, bool available)
{
    const struct x2ap_status status = {
        X2AP_NOT_OVERLOADED, X2AP_NO_INSTANCE, .path_count = 1,
        .paths = {{x2_address(SGW, NULL), x2_address("192.0.2.10", NULL), available}}};
    return indicate(scene, &status) &&
           measure(scene, stage, 0, X2AP_TRANSPORT_RESOURCE_UNAVAILABLE, available ? 0 : 100);
}

static bool run(struct play *play)
{
    struct scene scene = {.play = play, .conf = find_gnb(play)};
    if (!bare_pair(play->net, &scene.conf->listen, &scene.conf->peer, &scene.cell, &scene.gnb) ||
        !play_overload(&scene))
        return false;
    return play->conf->proposed_ies.s1u_path_status == 0 ||
           (play_path(&scene, "path-failed", false) && play_path(&scene, "path-returned", true));
}

static bool fits(const struct play *play, struct error *error)
{
    return find_gnb(play) != NULL ||
           error_set(error, "%s has no such entry in x2.en_gnbs", play->config);
}

int endc_command(int argc, char **argv)
{
    static const struct option_spec options[] = {
        {"gnb", "NAME", OPTION_TEXT, offsetof(struct play, name), 0, 0,
         "the en-gNB to play (the first)"},
        {"additions", "N", OPTION_NUMBER, offsetof(struct play, count), 1, 1000000,
         "in each stage (100)"},
        PLAY_OPTIONS};
    static const struct play_script script = {
        {"endc -c CONFIG [OPTION...]",
         "Plays an en-gNB and a cell around the EN-DC proxy. The en-gNB's first interface\n"
         "instance is overloaded and recovers; then, where proposed_ies has the ids, an\n"
         "S1-U path fails and returns.",
         options, NULL},
        100,
        fits,
        run};
    return play_command(&script, argc, argv);
}
