#include "tests/sctp/rig.h"

#include "base/clock.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 60000,
    PULSE_MS = 20,
};

struct rig rig;

struct probe *rig_new_probe(void)
{
    struct probe *probe = memory_new(1, sizeof *probe);
    VEC_PUSH(rig.probes, probe);
    return probe;
}

static void *accepted(void *listener_user, struct assoc *assoc)
{
    ck_assert_ptr_eq(listener_user, &rig);
    if (rig.refuses)
        return NULL;
    rig.accepted = rig_new_probe();
    *rig.accepted = (struct probe){.assoc = assoc, .up = true};
    return rig.accepted;
}

static void connected(void *user)
{
    ((struct probe *)user)->up = true;
}

static void received(void *user, const struct assoc_message *message)
{
    struct probe *probe = user;
    if (!probe->up || probe->ended)
        ck_abort_msg("a message outside the life of its association");
    struct heard heard = {.ppid = message->ppid, .stream = message->stream};
    buffer_append(&heard.data, message->data.data, message->data.size);
    VEC_PUSH(probe->heard, heard);
    if (probe->then != NULL)
        probe->then(probe);
}

static void oversized(void *user)
{
    ((struct probe *)user)->oversized++;
}

static void ended(void *user, enum assoc_end why)
{
    struct probe *probe = user;
    ck_assert(!probe->ended);
    probe->ended = true;
    probe->why = why;
    probe->assoc = NULL;
}

void rig_prepare(const struct venue *venue)
{
    rig = (struct rig){
        .venue = *venue,
        .options = peer_stack_options(venue->kind),
        .service = {.max_queue_size = 16 * 1024 * 1024,
                    .accepted = accepted,
                    .connected = connected,
                    .received = received,
                    .oversized = oversized,
                    .ended = ended},
    };
    rig.options.streams = 2 * PEER_STREAMS;
    rig.options.max_message_size = RIG_MAX_MESSAGE_SIZE;
    ck_assert(peer_parse_addresses(venue->near, &rig.near));
    ck_assert(peer_parse_addresses(venue->far, &rig.far));
    /* The kernel picks a free port, as it may be the host's. */
    rig.far.port = venue->kind == ASSOC_STACK_KERNEL ? 0 : RIG_PORT;
    if (venue->near_host != NULL)
        netns_enter(venue->near_host);
}

static void on_pulse(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

void rig_open(void)
{
    struct error error;
    ck_assert_int_eq(uv_loop_init(&rig.loop), 0);
    uv_timer_init(&rig.loop, &rig.pulse);
    uv_timer_start(&rig.pulse, on_pulse, PULSE_MS, PULSE_MS);
    rig.stack = assoc_stack_open(&rig.loop, &rig.options, &error);
    ck_assert_msg(rig.stack != NULL, "%s", error.text);
}

void rig_close(void)
{
    assoc_stack_close(rig.stack);
    uv_close((uv_handle_t *)&rig.pulse, NULL);
    uv_run(&rig.loop, UV_RUN_DEFAULT);
    ck_assert_int_eq(uv_loop_close(&rig.loop), 0);
}

void rig_stall_soon(void)
{
    rig_close();
    rig.options.stall_timeout_ms = 400;
    rig_open();
}

void rig_pause(struct probe *probe)
{
    assoc_pause(probe->assoc, true);
    probe->then = NULL;
}

void rig_start_peer(void)
{
    if (rig.venue.far_is_running)
        return;
    struct buffer program = {0};
    buffer_printf(&program, "%s/tests/sctp/sctp-peer", test_build_root());
    char port[8];
    char udp_port[8];
    snprintf(port, sizeof port, "%u", rig.far.port);
    snprintf(udp_port, sizeof udp_port, "%u", rig.far.udp_port);
    const char *const argv[] = {buffer_text(&program),
                                assoc_stack_name(rig.venue.kind),
                                rig.venue.far,
                                port,
                                udp_port,
                                NULL};
    int output[2];
    ck_assert_int_eq(pipe2(output, O_CLOEXEC), 0);
    rig.peer = netns_spawn(rig.venue.far_host, argv, output[1]);
    close(output[1]);
    char line[64] = "";
    ck_assert_msg(read(output[0], line, sizeof line - 1) > 0, "the peer did not start");
    close(output[0]);
    char *rest = line + strlen("ready");
    rig.far.port = (uint16_t)strtoul(rest, &rest, 10);
    rig.far.udp_port = (uint16_t)strtoul(rest, &rest, 10);
    buffer_free(&program);
}

void rig_kill_peer(void)
{
    if (rig.peer == 0)
        return;
    int status = 0;
    kill(rig.peer, SIGKILL);
    waitpid(rig.peer, &status, 0);
    ck_assert_msg(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL, "the peer ended by itself");
    rig.peer = 0;
}

void rig_begin(const struct venue *venue)
{
    rig_prepare(venue);
    rig_start_peer();
    rig_open();
}

void rig_end(void)
{
    rig_close();
    rig_kill_peer();
    VEC_EACH (probe, rig.probes) {
        VEC_EACH (heard, (*probe)->heard)
            buffer_free(&heard->data);
        VEC_FREE((*probe)->heard);
        free(*probe);
    }
    VEC_FREE(rig.probes);
}

void rig_turn(uint64_t *since_ms, const char *what)
{
    if (*since_ms == 0)
        *since_ms = clock_monotonic_ms();
    if (clock_monotonic_ms() - *since_ms > PATIENCE_MS)
        ck_abort_msg("waited in vain for %s", what);
    uv_run(&rig.loop, UV_RUN_ONCE);
}

struct probe *rig_dial(const struct net_endpoint *target)
{
    struct net_endpoint local = rig.near;
    local.port = 0;
    struct error error;
    struct probe *probe = rig_new_probe();
    probe->assoc = assoc_connect(rig.stack, &local, target, &rig.service, probe, &error);
    ck_assert_msg(probe->assoc != NULL, "%s", error.text);
    return probe;
}

struct probe *rig_connect(void)
{
    struct probe *probe = rig_dial(&rig.far);
    RIG_WAIT(probe->up || probe->ended);
    ck_assert(!probe->ended);
    return probe;
}

struct assoc_listener *rig_listen(void)
{
    if (rig.near.port == 0 && rig.venue.kind != ASSOC_STACK_KERNEL)
        rig.near.port = RIG_PORT;
    struct error error;
    struct assoc_listener *listener =
        assoc_listen(rig.stack, &rig.near, &rig.service, &rig, &error);
    ck_assert_msg(listener != NULL, "%s", error.text);
    rig.near = *assoc_listener_endpoint(listener);
    return listener;
}

struct probe *rig_be_called(struct probe *control, uint16_t from_port)
{
    const struct peer_call call = {rig.near, from_port};
    rig.accepted = NULL;
    assoc_send(
        control->assoc,
        &(struct assoc_message){.data = {(const uint8_t *)&call, sizeof call}, .ppid = ORDER_CALL});
    RIG_WAIT(rig.accepted != NULL || rig.refuses);
    return rig.accepted;
}

static struct buffer make_message(uint32_t seed, size_t size)
{
    struct buffer message = {0};
    uint8_t *octets = buffer_reserve(&message, size);
    for (size_t i = 0; i < size; i++)
        octets[i] = (uint8_t)((seed >> i % 4 * 8) + i % 251);
    message.size = size;
    return message;
}

bool rig_send(struct probe *probe, uint16_t stream, uint32_t seed, size_t size)
{
    struct buffer data = make_message(seed, size);
    const struct assoc_message message = {buffer_bytes(&data), RIG_PPID, stream, false};
    const bool taken = assoc_send(probe->assoc, &message);
    buffer_free(&data);
    return taken;
}

bool rig_is_message(const struct heard *heard, uint32_t seed, size_t size)
{
    struct buffer expected = make_message(seed, size);
    const bool same = bytes_equal(buffer_bytes(&heard->data), buffer_bytes(&expected));
    buffer_free(&expected);
    return same && heard->ppid == RIG_PPID;
}

void rig_order(struct probe *probe, enum peer_order order)
{
    ck_assert(assoc_send(probe->assoc, &(struct assoc_message){text_bytes("!"), order, 0, false}));
}

static const struct heard *await_answer(struct probe *probe)
{
    const size_t before = probe->heard.count;
    RIG_WAIT(probe->heard.count > before || probe->ended);
    ck_assert_msg(!probe->ended, "%s", assoc_end_text(probe->why));
    return &probe->heard.items[before];
}

struct peer_report rig_report(struct probe *control)
{
    struct peer_report report;
    rig_order(control, ORDER_REPORT);
    const struct heard *answer = await_answer(control);
    ck_assert_uint_eq(answer->data.size, sizeof report);
    memcpy(&report, answer->data.data, sizeof report);
    return report;
}

void rig_ping(struct probe *probe)
{
    const uint32_t seed = (uint32_t)probe->heard.count;
    ck_assert(rig_send(probe, 0, seed, 40));
    ck_assert(rig_is_message(await_answer(probe), seed, 40));
}

void rig_expect_end(struct probe *probe, enum assoc_end why)
{
    RIG_WAIT(probe->ended);
    ck_assert_str_eq(assoc_end_text(probe->why), assoc_end_text(why));
}
