/* henbgw-sim x2: eNBs that register at the X2 gateway and talk through it. */
#include "tools/sim/x2_iu_play.h"
#include "tools/sim/x2_messages.h"

#define BATCH 64U /* of peers that connect or send at once */
#define NEIGHBOURS 3U

struct mesh {
    struct play *play;
    struct bare **peers;
    uint32_t count;
    struct buffer reset;
};

static struct enb_id id_of(const struct mesh *mesh, uint32_t number)
{
    const struct conf_admission *admission = &mesh->play->conf->admission;
    if (admission->cells.count == 0)
        return x2_home_enb(number);
    uint64_t key = admission->cells.items[0].first + number;
    for (size_t i = 1; i < admission->cells.count && key > admission->cells.items[i - 1].last; i++)
        key += admission->cells.items[i].first - admission->cells.items[i - 1].last - 1;
    return enb_id_from_key(key);
}

static struct buffer *transfer(struct mesh *mesh, uint32_t from, uint32_t to)
{
    mesh->play->out.size = 0;
    x2ap_build_transfer(&(struct x2ap_transfer){id_of(mesh, from), true, id_of(mesh, to)},
                        buffer_bytes(&mesh->reset), &mesh->play->out);
    return &mesh->play->out;
}

static bool expect_release(struct mesh *mesh, uint32_t at, uint32_t lost)
{
    mesh->play->out.size = 0;
    x2ap_build_release(id_of(mesh, lost), &mesh->play->out);
    return bare_expect(mesh->peers[at], buffer_bytes(&mesh->play->out), "an X2 RELEASE");
}

/* Each peer of a batch sends to the one `distance` after it. */
static bool exchange(struct mesh *mesh, uint32_t first, uint32_t distance)
{
    const uint32_t end = MIN_OF(first + BATCH, mesh->count);
    for (uint32_t i = first; i < end; i++)
        bare_send(mesh->peers[i], X2AP_PPID, 0, transfer(mesh, i, (i + distance) % mesh->count));
    for (uint32_t i = first; i < end; i++) {
        const uint32_t to = (i + distance) % mesh->count;
        if (!bare_expect(mesh->peers[to], buffer_bytes(transfer(mesh, i, to)), "a transfer"))
            return false;
    }
    return true;
}

/* Registration has no answer: a transfer to oneself shows that it took. */
static bool register_batch(struct mesh *mesh, uint32_t first)
{
    struct play *play = mesh->play;
    for (uint32_t i = first; i < MIN_OF(first + BATCH, mesh->count); i++) {
        mesh->peers[i] =
            (i == 0 ? bare_connect : bare_begin_connect)(play->net, &play->conf->x2.endpoint);
        if (mesh->peers[i] == NULL)
            return false;
        play->out.size = 0;
        x2ap_build_transfer(&(struct x2ap_transfer){.source = id_of(mesh, i)}, (struct bytes){0},
                            &play->out);
        bare_send(mesh->peers[i], X2AP_PPID, 0, &play->out);
    }
    return exchange(mesh, first, 0);
}

static bool register_and_route(struct mesh *mesh)
{
    for (uint32_t first = 0; first < mesh->count; first += BATCH)
        if (!register_batch(mesh, first))
            return false;
    play_report(mesh->play, "registration", json_pack("{si}", "peers", mesh->count));
    for (uint32_t distance = 1; distance <= NEIGHBOURS; distance++)
        for (uint32_t first = 0; first < mesh->count; first += BATCH)
            if (!exchange(mesh, first, distance))
                return false;
    play_report(mesh->play, "routing", json_pack("{si}", "delivered", NEIGHBOURS * mesh->count));
    return true;
}

static bool forge(struct mesh *mesh)
{
    bare_send(mesh->peers[0], X2AP_PPID, 0, transfer(mesh, 1, 2));
    const struct bare_message *answer = bare_take(mesh->peers[0], "an ERROR INDICATION");
    struct aper_header header;
    if (answer == NULL)
        return false;
    if (!aper_read_header(buffer_bytes(&answer->pdu), &header) ||
        header.procedure != X2AP_ERROR_INDICATION)
        return error_set(&mesh->play->net->error, "a forged source got no ERROR INDICATION");
    if (!bare_relay(mesh->peers[0], mesh->peers[2], X2AP_PPID, 0, transfer(mesh, 0, 2),
                    "the transfer behind a forged one"))
        return false;
    play_report(mesh->play, "forged-source", json_pack("{si}", "refused", 1));
    return true;
}

static bool release(struct mesh *mesh)
{
    uint32_t told = 0;
    bare_abort(mesh->peers[0]);
    for (uint32_t i = 1; i < mesh->count; i++) {
        const bool neighbour = MIN_OF(i, mesh->count - i) <= NEIGHBOURS;
        if (neighbour && !expect_release(mesh, i, 0))
            return false;
        told += neighbour;
    }
    bare_send(mesh->peers[1], X2AP_PPID, 0, transfer(mesh, 1, 0));
    if (!expect_release(mesh, 1, 0))
        return false;
    for (uint32_t i = 1; i < mesh->count; i++)
        if (bare_pending(mesh->peers[i]) > 0 || !mesh->peers[i]->up)
            return error_set(&mesh->play->net->error,
                             "%s got a stray message or lost its association",
                             enb_id_text(id_of(mesh, i)).text);
    play_report(mesh->play, "release",
                json_pack("{si si}", "neighbours_told", told, "unknown_target", 1));
    return true;
}

static bool run(struct play *play)
{
    struct mesh mesh = {play, memory_new(play->count, sizeof(struct bare *)),
                        .count = (uint32_t)play->count};
    x2_build_reset(&mesh.reset);
    const bool held = register_and_route(&mesh) && forge(&mesh) && release(&mesh);
    buffer_free(&mesh.reset);
    free(mesh.peers);
    return held;
}

static bool fits(const struct play *play, struct error *error)
{
    uint64_t admitted = 0;
    VEC_EACH (range, play->conf->admission.cells)
        admitted += range->last - range->first + 1;
    if (admitted > 0 && admitted < play->count)
        return error_set(error, "admission.cells has too few ids; lower --peers");
    return play->conf->x2.enabled ||
           error_set(error, "%s has no X2 gateway; set x2.address", play->config);
}

int x2_command(int argc, char **argv)
{
    static const struct option_spec options[] = {{"peers", "N", OPTION_NUMBER,
                                                  offsetof(struct play, count), NEIGHBOURS + 1,
                                                  50000, "how many eNBs to play (20)"},
                                                 PLAY_OPTIONS};
    static const struct play_script script = {
        {"x2 -c CONFIG [OPTION...]",
         "Plays eNBs at the X2 gateway. They register, each sends to three neighbours,\n"
         "one forges its source, and one is lost.",
         options, NULL},
        20,
        fits,
        run};
    return play_command(&script, argc, argv);
}
