#include "tests/x2/live.h"

#include "tests/sim/program.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

struct live live;

void live_configure(const char *yaml)
{
    gateway_configure(live.gateway,
                      "workers: 1\nsctp: {stack: %s}\nmetrics: {address: 127.0.0.1, port: @http@}\n"
                      "access: {" LIVE_AT(
                          "s1") "}\n"
                                "logical_enbs: [{name: city, plmn: 001-01, enb_id: 1, tacs: [1],\n"
                                "                mmes: [{name: mme, " LIVE_AT(
                                    "mme") "}]}]\n"
                                           "proposed_ies: {s1u_path_status: 65001, "
                                           "s1u_path_status_item: 65002}\n%s",
                      live.stack, yaml);
    struct error error;
    conf_free(live.conf);
    live.conf = conf_load(gateway_conf_path(live.gateway), &error);
    ck_assert_msg(live.conf != NULL, "%s", error.text);
}

void live_start(const char *stack, const char *yaml)
{
    struct error error;
    live = (struct live){.stack = stack, .gateway = gateway_new()};
    live_configure(yaml);
    gateway_spawn(live.gateway);
    gateway_wait_ready(live.gateway);
    live.net = bare_open(live.conf, GATEWAY_PATIENCE_MS, &error);
    ck_assert_msg(live.net != NULL, "%s", error.text);
}

void live_finish(void)
{
    bare_close(live.net);
    gateway_finish(live.gateway);
    conf_free(live.conf);
    buffer_free(&live.out);
    buffer_free(&live.text);
}

void live_reload(const char *yaml)
{
    live_configure(yaml);
    live_cli("reload", 0);
}

static void append_value(const json_t *value)
{
    char *dumped = json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
    ck_assert_ptr_nonnull(dumped);
    buffer_printf(&live.text, "%s", json_is_string(value) ? json_string_value(value) : dumped);
    free(dumped);
}

const char *live_rows(const char *command, const char *list, const char *keys)
{
    json_t *reply = gateway_cli(live.gateway, "%s", command);
    const json_t *rows = json_object_get(reply, list);
    ck_assert(json_is_array(rows));
    live.text.size = 0;
    for (size_t i = 0; i < json_array_size(rows); i++) {
        for (const char *key = keys; *key != '\0'; key += *key == ' ') {
            const size_t length = strcspn(key, " ");
            append_value(json_object_getn(json_array_get(rows, i), key, length));
            key += length;
            buffer_printf(&live.text, *key == '\0' ? "|" : " ");
        }
    }
    json_decref(reply);
    return buffer_text(&live.text);
}

void live_await_rows(const char *command, const char *list, const char *keys, const char *expected)
{
    ck_assert_msg(BARE_AWAIT(live.net, strcmp(live_rows(command, list, keys), expected) == 0, "it"),
                  "%s gives \"%s\", not \"%s\"", command, buffer_text(&live.text), expected);
}

const char *live_alarms(void)
{
    return live_rows("show alarms", "alarms", "alarm subject");
}

const char *live_metrics(void)
{
    static const char get[] = "GET /metrics HTTP/1.0\r\n\r\n";
    struct sockaddr_storage address;
    const socklen_t size =
        net_address_to_socket(&live.conf->metrics.address, live.conf->metrics.port, &address);
    const int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(connect(descriptor, (struct sockaddr *)&address, size), 0);
    ck_assert_int_eq(write(descriptor, get, sizeof(get) - 1), sizeof(get) - 1);
    live.text.size = 0;
    for (ssize_t got; (got = read(descriptor, buffer_reserve(&live.text, 4096), 4096)) > 0;)
        live.text.size += (size_t)got;
    close(descriptor);
    return buffer_text(&live.text);
}

const char *live_cli(const char *command, int status)
{
    live.text.size = 0;
    const int result = gateway_cli_run(live.gateway, command, &live.text);
    ck_assert_msg(result == status, "%s: %d: %.500s", command, result, buffer_text(&live.text));
    return buffer_text(&live.text);
}

struct tracing {
    const char *command;
    atomic_bool done;
};

static void *run_trace(void *argument)
{
    struct tracing *tracing = argument;
    live_cli(tracing->command, 0);
    tracing->done = true;
    return NULL;
}

const char *live_trace(const char *command, void (*stir)(void))
{
    struct tracing tracing = {command, false};
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, run_trace, &tracing), 0);
    for (uint64_t since_ms = 0; !tracing.done; gateway_pause(live.gateway, &since_ms, command))
        stir();
    pthread_join(thread, NULL);
    return buffer_text(&live.text);
}

int live_simulate(const char *arguments, const char **output)
{
    live.text.size = 0;
    const int status =
        program_finish(program_start(gateway_folder(live.gateway), arguments), &live.text);
    *output = buffer_text(&live.text);
    return status;
}

struct buffer *live_transfer(uint32_t from, uint32_t to, struct bytes carried)
{
    x2ap_build_transfer(&(struct x2ap_transfer){x2_home_enb(from), true, x2_home_enb(to)}, carried,
                        &live.out);
    return &live.out;
}

struct bare *live_register(uint32_t number)
{
    struct bare *peer = bare_connect(live.net, &live.conf->x2.endpoint);
    LIVE_CHECK(peer != NULL);
    x2ap_build_transfer(&(struct x2ap_transfer){.source = x2_home_enb(number)}, (struct bytes){0},
                        &live.out);
    bare_send(peer, X2AP_PPID, 0, &live.out);
    LIVE_CHECK(bare_relay(peer, peer, X2AP_PPID, 0,
                          live_transfer(number, number, (struct bytes){0}),
                          "a transfer to itself"));
    return peer;
}

int live_add(struct bare *cell, struct bare *gnb, const struct x2ap_addition *addition)
{
    static struct aper_pdu pdu;
    enum x2ap_cause cause = 0;
    x2_build_addition(addition, &live.out);
    bare_send(cell, X2AP_PPID, 1, &live.out);
    LIVE_AWAIT(bare_pending(cell) + bare_pending(gnb) > 0);
    const bool passed = bare_pending(gnb) > 0;
    const struct bare_message *message = bare_take(passed ? gnb : cell, "an outcome");
    ck_assert(aper_index(&pdu, buffer_bytes(&message->pdu)) == APER_OK &&
              pdu.header.procedure == X2AP_SGNB_ADDITION &&
              x2ap_read_cause(&pdu, &cause) != passed);
    return passed ? 0 : (int)cause;
}

void live_indicate(struct bare *gnb, struct bare *cell, const struct x2ap_status *status)
{
    x2ap_build_status(status, (struct x2ap_path_ies){65001, 65002}, &live.out);
    LIVE_CHECK(bare_relay(gnb, cell, X2AP_PPID, 0, &live.out, "the indication"));
}
