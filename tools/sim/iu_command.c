/* henbgw-sim iu: an RNC and a CN node on either side of the Iu relay. */
#include "tools/sim/iu_messages.h"
#include "tools/sim/x2_iu_play.h"

#include <string.h>

#define STREAM 1
#define MARGIN_MS 2 /* for the rounding of two clocks */

struct scene {
    struct play *play;
    const struct conf_iu *conf;
    struct iu_ends ends;
    struct bare *rnc;
    struct bare *core;
    uint32_t reference;

    /* The staircase being played. The gateway took the latest OVERLOAD between the two times. */
    bool to_core;
    struct steps_settings settings;
    uint64_t signalled_from_ms;
    uint64_t signalled_by_ms;
};

static const struct conf_iu *find_link(const struct play *play)
{
    VEC_EACH (link, play->conf->iu)
        if (play->name == NULL || strcmp(link->name, play->name) == 0)
            return link;
    return NULL;
}

/* Sends a BEAT behind all else, and counts what comes out at the other side before it. */
static bool count_until_beat(struct scene *scene, bool from_core, uint64_t *count)
{
    m3ua_build_plain(M3UA_BEAT, &scene->play->out);
    bare_send(from_core ? scene->core : scene->rnc, M3UA_PPID, STREAM, &scene->play->out);
    for (*count = 0;; ++*count) {
        const struct bare_message *message =
            bare_take(from_core ? scene->rnc : scene->core, "a BEAT");
        if (message == NULL || m3ua_type_of(buffer_bytes(&message->pdu)) == M3UA_BEAT)
            return message != NULL;
    }
}

static bool signal_overload(struct scene *scene)
{
    const struct ranap_ies ies = {.rnc = scene->to_core ? (struct ranap_node){0} : scene->ends.rnc};
    uint64_t passed;
    iu_build_overload(&scene->ends, scene->to_core, &ies, &scene->play->out);
    scene->signalled_from_ms = clock_monotonic_ms();
    bare_send(scene->to_core ? scene->core : scene->rnc, M3UA_PPID, STREAM, &scene->play->out);
    if (!count_until_beat(scene, scene->to_core, &passed))
        return false;
    scene->signalled_by_ms = clock_monotonic_ms();
    return passed == scene->conf->pass_overload ||
           error_set(&scene->play->net->error, "OVERLOAD did not do as pass_overload says");
}

static bool take_refusals(struct scene *scene, uint64_t count)
{
    for (; count > 0; count--) {
        const struct bare_message *message = bare_take(scene->rnc, "a connection refusal");
        struct m3ua_label label;
        struct bytes payload;
        struct sccp_message sccp;
        if (message == NULL)
            return false;
        if (!m3ua_read_data(buffer_bytes(&message->pdu), &label, &payload) ||
            !sccp_read(payload, &sccp) || sccp.type != SCCP_CREF)
            return error_set(&scene->play->net->error, "the RNC got something but a refusal");
    }
    return true;
}

/* Offers connections of that class, or pagings, and counts those that get through. */
static bool offer(struct scene *scene, uint64_t count, enum nas_class class, uint64_t *admitted)
{
    struct buffer *out = &scene->play->out;
    for (uint64_t i = 0; i < count; i++) {
        if (scene->to_core)
            iu_build_connection(&scene->ends, ++scene->reference & 0x7fffff,
                                iu_nas_example(class, scene->ends.domain), out);
        else
            iu_build_paging(&scene->ends, out);
        bare_send(scene->to_core ? scene->rnc : scene->core, M3UA_PPID, STREAM, out);
    }
    return count_until_beat(scene, !scene->to_core, admitted) &&
           (!scene->to_core || take_refusals(scene, count - MIN_OF(*admitted, count)));
}

static bool is_in_time(struct scene *scene, uint64_t limit_ms)
{
    return clock_monotonic_ms() + MARGIN_MS < limit_ms ||
           error_set(&scene->play->net->error,
                     "too slow to measure a step before it ended; lengthen %s or lower --attempts",
                     scene->to_core ? "tintr" : "tintc");
}

static bool measure(struct scene *scene, uint32_t step, uint64_t ends_at_ms)
{
    struct play *play = scene->play;
    uint64_t admitted;
    uint64_t emergencies = 1;
    if (!offer(scene, play->count, NAS_ORDINARY, &admitted) ||
        (scene->to_core && !offer(scene, 1, NAS_EMERGENCY, &emergencies)) ||
        !is_in_time(scene, ends_at_ms))
        return false;
    const double percent = 100.0 * (double)admitted / (double)play->count;
    const double expected = 100 - 100.0 * step / scene->settings.count;
    play_report(play, scene->to_core ? "connections" : "paging",
                json_pack("{si sf sf}", "step", step, "admitted_percent", percent,
                          "expected_percent", expected));
    if (emergencies != 1)
        return error_set(&play->net->error, "an emergency call was refused at step %u", step);
    return (percent >= expected - 3 && percent <= expected + 3) ||
           error_set(&play->net->error, "the share at step %u is off by over 3 points", step);
}

static bool play_staircase(struct scene *scene)
{
    struct bare_net *net = scene->play->net;
    const struct steps_settings *settings = &scene->settings;
    uint64_t ends_at_ms = UINT64_MAX;
    if (!measure(scene, 0, ends_at_ms))
        return false;
    for (uint32_t step = 1; step <= settings->count; step++) {
        if (step > 1)
            bare_run_until(net, scene->signalled_by_ms + settings->ignore_ms + MARGIN_MS);
        if (!signal_overload(scene) || !is_in_time(scene, ends_at_ms))
            return false;
        ends_at_ms = scene->signalled_from_ms + settings->increase_ms;
        if (!measure(scene, step, ends_at_ms))
            return false;
    }
    for (uint64_t back = 1; back <= settings->count; back++) {
        bare_run_until(net, scene->signalled_by_ms + back * settings->increase_ms + MARGIN_MS);
        ends_at_ms = back == settings->count ? UINT64_MAX : ends_at_ms + settings->increase_ms;
        if (!measure(scene, settings->count - (uint32_t)back, ends_at_ms))
            return false;
    }
    return true;
}

static bool run(struct play *play)
{
    const struct conf_iu *conf = find_link(play);
    struct scene scene = {.play = play,
                          .conf = conf,
                          .ends = iu_usual_ends(),
                          .to_core = true,
                          .settings = {conf->steps, conf->tigor_ms, conf->tintr_ms}};
    if (!bare_pair(play->net, &conf->listen, &conf->peer, &scene.rnc, &scene.core))
        return false;
    iu_build_reset(&scene.ends, false, &play->out);
    if (!bare_relay(scene.rnc, scene.core, M3UA_PPID, STREAM, &play->out, "a RESET") ||
        !play_staircase(&scene))
        return false;
    scene.to_core = false;
    scene.settings = (struct steps_settings){conf->steps, conf->tigoc_ms, conf->tintc_ms};
    return play_staircase(&scene);
}

static bool fits(const struct play *play, struct error *error)
{
    return find_link(play) != NULL || error_set(error, "%s has no such entry in iu", play->config);
}

int iu_command(int argc, char **argv)
{
    static const struct option_spec options[] = {
        {"link", "NAME", OPTION_TEXT, offsetof(struct play, name), 0, 0,
         "the Iu link to play (the first)"},
        {"attempts", "N", OPTION_NUMBER, offsetof(struct play, count), 34, 100000,
         "connections or pagings at each step (100)"},
        PLAY_OPTIONS};
    static const struct play_script script = {
        {"iu -c CONFIG [OPTION...]",
         "Plays an RNC and an MSC around the Iu relay. Each in turn signals overload down\n"
         "to the last step and then recovers, and the admitted share is measured at every\n"
         "step. It takes a little over steps * (tintr + tintc).",
         options, NULL},
        100,
        fits,
        run};
    return play_command(&script, argc, argv);
}
