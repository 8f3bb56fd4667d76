/* The cores of the X2 gateway, the EN-DC proxy and the Iu relay, on a script of events. */
#include "gwmgr/iu/iu.h"
#include "gwmgr/x2/endc.h"
#include "gwmgr/x2/gateway.h"
#include "tests/fuzz/fuzz.h"
#include "tests/x2/fake.h"

#define MAX_STEPS 100

#define RELAY "name: far, listen: {address: 127.0.0.1}, peer: {address: 192.0.2.9}"

static const struct service {
    const struct legs_core *core;
    uint32_t ppid;
    void (*seed)(fuzz_seeds *seeds);
    const char *conf;
} services[] = {
    {&x2_gateway_core, X2AP_PPID, seed_x2ap,
     "x2: {address: 127.0.0.1, enbs: [{name: hill, id: 001-01/macro/0x7, address: 192.0.2.7}]}\n"},
    {&endc_core, X2AP_PPID, seed_x2ap,
     "proposed_ies: {s1u_path_status: 65001, s1u_path_status_item: 65002}\n"
     "x2: {en_gnbs: [{" RELAY ", instances: [{plmn: 001-01, instance: 1}]}]}\n"},
    {&iu_core, M3UA_PPID, seed_iu, "iu: [{" RELAY "}]\n"},
};

enum step {
    STEP_RECEIVE,
    STEP_ACCEPT,
    STEP_END,
    STEP_WAIT,
    STEP_RELOAD,
    STEP_RESTART,
    STEP_DAMAGE_STORE,
    STEP_COUNT,
};

/* Completes every connection that the core has asked for since `first`. */
static void connect_from(struct fake *fake, size_t first)
{
    for (size_t i = first; i < fake->assocs.count; i++)
        if (fake->assocs.items[i]->leg != NULL)
            fake_connected(fake->assocs.items[i]);
}

static void restart(struct fake *fake, bool associations_survive)
{
    VEC(struct fake_assoc *) survivors = {0};
    VEC_EACH (assoc, fake->assocs)
        if (associations_survive && (*assoc)->leg != NULL)
            VEC_PUSH(survivors, *assoc);
    fake_restart(fake, survivors.items, survivors.count);
    VEC_FREE(survivors);
}

static void step(const struct service *service, struct fake *fake, struct bytes *script)
{
    const enum step kind = take_below(script, STEP_COUNT);
    const uint32_t number = take_below(script, 256);
    struct fake_assoc *assoc = fake->assocs.items[number % fake->assocs.count];
    size_t known = fake->assocs.count;
    if (kind == STEP_RECEIVE) {
        const struct bytes pdu = take_octets(script);
        if (assoc->leg != NULL && !assoc->paused && pdu.size > 0)
            fake_receive(assoc, service->ppid, number % 4, pdu);
    } else if (kind == STEP_ACCEPT) {
        fake_accept(fake, 0, "192.0.2.1");
        known++;
    } else if (kind == STEP_END && assoc->leg != NULL) {
        fake_end(assoc);
    } else if (kind == STEP_WAIT) {
        fake_pass(fake, (uint64_t)number * number);
    } else if (kind == STEP_RELOAD) {
        fake_reload(fake, service->conf);
    } else if (kind == STEP_RESTART) {
        restart(fake, number % 2 == 0);
    } else if (kind == STEP_DAMAGE_STORE && fake->store.count > 0) {
        const struct buffer *value = &fake->store.items[number % fake->store.count].value;
        const size_t at = take_below(script, 256) % value->size;
        value->data[at] = (uint8_t)take_below(script, 256);
    }
    connect_from(fake, known);
}

void fuzz_services(struct bytes input)
{
    const struct service *service = &services[take_below(&input, COUNT_OF(services))];
    struct fake *fake = fake_new(service->core, service->conf);
    connect_from(fake, 0);
    const size_t known = fake->assocs.count;
    fake_accept(fake, 0, "192.0.2.1");
    connect_from(fake, known + 1);
    for (uint32_t i = 0; i < MAX_STEPS && input.size > 0; i++)
        step(service, fake, &input);
    fake_free(fake);
}

void seed_services(fuzz_seeds *seeds)
{
    static const uint8_t ending[] = {STEP_WAIT, 20, STEP_RESTART, 0, STEP_END, 0, STEP_WAIT, 255};
    for (size_t i = 0; i < 2 * COUNT_OF(services); i++) {
        fuzz_seeds pdus = {0};
        struct buffer script = {0};
        services[i / 2].seed(&pdus);
        buffer_append(&script, (const uint8_t[]){(uint8_t)(i / 2), STEP_ACCEPT, 0}, 3);
        for (size_t j = 0; j < pdus.count; j++) {
            buffer_append(&script, (const uint8_t[]){STEP_RECEIVE, (uint8_t)((i + j) % 2)}, 2);
            put_octets(&script, buffer_bytes(&pdus.items[j]));
        }
        buffer_append(&script, ending, sizeof ending);
        VEC_PUSH(*seeds, script);
        seeds_free(&pdus);
    }
}
