#include "tests/sctp/peer.h"

#include "base/memory.h"

struct served {
    struct assoc *assoc;
};

static struct assoc_stack *stack;
static struct net_endpoint local;
static struct peer_report report;
static const struct assoc_service service;

static void check(bool succeeded, const struct error *error)
{
    if (succeeded)
        return;
    fprintf(stderr, "sctp-peer: %s\n", error->text);
    exit(EXIT_FAILURE);
}

static void *accepted(void *listener_user, struct assoc *assoc)
{
    (void)listener_user;
    report.associations++;
    return memory_copy(&(struct served){assoc}, sizeof(struct served));
}

static void connected(void *user)
{
    (void)user;
}

static void ended(void *user, enum assoc_end why)
{
    report.associations--;
    report.ends[why]++;
    free(user);
}

static void call(struct bytes order)
{
    struct peer_call wanted = {0};
    memcpy(&wanted, order.data, MIN_OF(order.size, sizeof wanted));
    struct net_endpoint from = local;
    from.port = wanted.from_port;
    struct error error;
    struct served *served = accepted(NULL, NULL);
    served->assoc = assoc_connect(stack, &from, &wanted.target, &service, served, &error);
    check(served->assoc != NULL, &error);
}

static void received(void *user, const struct assoc_message *message)
{
    struct assoc *assoc = ((struct served *)user)->assoc;
    switch (message->ppid) {
    case ORDER_STOP_READING:
        assoc_pause(assoc, true);
        break;
    case ORDER_SHUT_DOWN:
        assoc_shutdown(assoc);
        break;
    case ORDER_ABORT:
        assoc_abort(assoc);
        report.associations--;
        free(user);
        break;
    case ORDER_CALL:
        call(message->data);
        break;
    case ORDER_REPORT:
        assoc_send(assoc, &(struct assoc_message){.data = {(uint8_t *)&report, sizeof report}});
        break;
    default:
        assoc_send(assoc, message);
    }
}

static const struct assoc_service service = {
    .max_queue_size = 1024 * 1024, /* and so a window of a quarter of that */
    .accepted = accepted,
    .connected = connected,
    .received = received,
    .ended = ended,
};

int main(int argc, char **argv)
{
    uint64_t port = 0;
    uint64_t udp_port = 0;
    struct error error = {"usage: sctp-peer STACK ADDRESS[,ADDRESS] PORT UDP_PORT"};
    check(argc == 5 && peer_parse_addresses(argv[2], &local) &&
              text_parse_number(argv[3], UINT16_MAX, &port) &&
              text_parse_number(argv[4], UINT16_MAX, &udp_port),
          &error);
    local.port = (uint16_t)port;
    local.udp_port = (uint16_t)udp_port;
    enum assoc_stack_kind kind = ASSOC_STACK_UDP;
    while (kind != ASSOC_STACK_AUTO && strcmp(argv[1], assoc_stack_name(kind)) != 0)
        kind--;

    const struct assoc_stack_options options = peer_stack_options(kind);
    stack = assoc_stack_open(uv_default_loop(), &options, &error);
    check(stack != NULL, &error);
    const struct assoc_listener *listener = assoc_listen(stack, &local, &service, NULL, &error);
    check(listener != NULL, &error);
    local = *assoc_listener_endpoint(listener);
    printf("ready %u %u\n", local.port, local.udp_port);
    fflush(stdout);
    return uv_run(uv_default_loop(), UV_RUN_DEFAULT);
}
