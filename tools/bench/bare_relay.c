/*
 * The yardstick: one process that copies PDUs between associations and never reads them. It takes
 * a gateway's configuration, and so has the gateway's associations: one with each cell, and one
 * trunk for each logical eNB, on which PDUs are bundled as well as the gateway's. On a trunk, the
 * PPID is the cell's number.
 */
#include "tools/bench/bench.h"
#include "tools/sim/net.h"

struct relay;

struct leg {
    struct relay *relay;
    struct assoc *assoc;
    const struct leg *trunk; /* of a cell */
    uint32_t number;         /* likewise */
};

struct relay {
    struct conf *conf;
    struct assoc_stack *stack;
    struct assoc_service cell_service;
    struct assoc_service trunk_service;
    struct leg trunks[CONF_MAX_LOGICAL_ENBS];
    size_t trunks_up;
    VEC(struct leg *) cells; /* NULL once ended */
};

static _Noreturn void fail(const char *why)
{
    bench_progress("bare relay: %s", why);
    _Exit(EXIT_FAILURE);
}

static void from_cell(void *user, const struct assoc_message *message)
{
    const struct leg *cell = user;
    assoc_send(cell->trunk->assoc,
               &(struct assoc_message){message->data, cell->number, message->stream, false});
}

static void from_trunk(void *user, const struct assoc_message *message)
{
    const struct relay *relay = ((const struct leg *)user)->relay;
    if (message->ppid < relay->cells.count && relay->cells.items[message->ppid] != NULL)
        assoc_send(relay->cells.items[message->ppid]->assoc,
                   &(struct assoc_message){message->data, S1AP_PPID, message->stream, false});
}

static void *on_cell(void *user, struct assoc *assoc)
{
    struct relay *relay = user;
    if (relay->cells.count == SIM_NET_MAX_TRUNKED)
        return NULL;
    struct leg *cell = memory_new(1, sizeof *cell);
    const uint32_t number = (uint32_t)relay->cells.count;
    *cell = (struct leg){relay, assoc, &relay->trunks[number % relay->trunks_up], number};
    VEC_PUSH(relay->cells, cell);
    return cell;
}

static void on_cell_ended(void *user, enum assoc_end why)
{
    (void)why;
    struct leg *cell = user;
    cell->relay->cells.items[cell->number] = NULL;
    free(cell);
}

static void on_trunk_up(void *user)
{
    struct relay *relay = ((struct leg *)user)->relay;
    struct error error;
    if (++relay->trunks_up == relay->conf->logical_enbs.count &&
        assoc_listen(relay->stack, &relay->conf->access, &relay->cell_service, relay, &error) ==
            NULL)
        fail(error.text);
}

static void on_trunk_ended(void *user, enum assoc_end why)
{
    (void)user;
    fail(assoc_end_text(why));
}

int role_bare_relay(const char *conf_path)
{
    struct error error;
    struct relay relay = {.conf = conf_load(conf_path, &error)};
    if (relay.conf == NULL)
        fail(error.text);
    const struct sim_net_options options = sim_net_options_of(relay.conf);
    relay.stack = assoc_stack_open(uv_default_loop(), &options.stack, &error);
    if (relay.stack == NULL)
        fail(error.text);
    relay.cell_service = (struct assoc_service){
        .max_queue_size = relay.conf->limits.cell_queue_size,
        .accepted = on_cell,
        .received = from_cell,
        .ended = on_cell_ended,
    };
    relay.trunk_service = (struct assoc_service){
        .max_queue_size = relay.conf->limits.mme_queue_size,
        .connected = on_trunk_up,
        .received = from_trunk,
        .ended = on_trunk_ended,
    };
    for (size_t i = 0; i < relay.conf->logical_enbs.count; i++) {
        const struct conf_logical_enb *enb = &relay.conf->logical_enbs.items[i];
        struct leg *trunk = &relay.trunks[i];
        trunk->relay = &relay;
        trunk->assoc = assoc_connect(relay.stack, &enb->local, &enb->mmes.items[0].endpoint,
                                     &relay.trunk_service, trunk, &error);
        if (trunk->assoc == NULL)
            fail(error.text);
    }
    uv_run(uv_default_loop(), UV_RUN_DEFAULT);
    fail("nothing is left to wait for");
}
