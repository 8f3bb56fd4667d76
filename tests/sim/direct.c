#include "tests/sim/direct.h"

#include "base/hashmap.h"

#include <string.h>

#define STREAMS 8

static uint32_t far_end(const struct direct *direct, uint32_t link)
{
    if ((link & SIM_MME_LINK) == 0)
        return direct->mme_links[link];
    for (uint32_t cell = 0; cell < DIRECT_MAX_CELLS; cell++)
        if (direct->mme_links[cell] == link)
            return cell;
    return SIM_NONE;
}

static void on_send(void *user, const struct sim_message *message)
{
    struct direct *direct = user;
    struct transit transit = {far_end(direct, message->link), message->stream, message->ppid, {0}};
    buffer_append(&transit.pdu, message->pdu.data, message->pdu.size);
    VEC_PUSH(direct->queue, transit);
}

static void on_connect(void *user, uint32_t cell)
{
    VEC_PUSH(((struct direct *)user)->connecting, cell);
}

static void on_close(void *user, uint32_t link, bool silently)
{
    struct direct *direct = user;
    const uint32_t other = far_end(direct, link);
    if (other == SIM_NONE)
        return;
    VEC_EACH (transit, direct->queue)
        if (transit->link == link || transit->link == other)
            transit->link = SIM_NONE;
    direct->mme_links[MIN_OF(link, other)] = SIM_NONE;
    if (!silently)
        VEC_PUSH(direct->ended, other);
}

void direct_step(struct direct *direct)
{
    struct transit transit = direct->queue.items[0];
    memmove(direct->queue.items, direct->queue.items + 1, --direct->queue.count * sizeof transit);
    const struct sim_message message = {transit.link, transit.stream, transit.ppid,
                                        buffer_bytes(&transit.pdu)};
    direct->digest = hashmap_mix(direct->digest ^ bytes_digest(message.pdu)) + transit.link;
    sim_receive(direct->sim, &message);
    buffer_free(&transit.pdu);
}

void direct_run(struct direct *direct)
{
    while (direct->ended.count > 0)
        sim_link_down(direct->sim, direct->ended.items[--direct->ended.count]);
    VEC_EACH (cell, direct->connecting) {
        direct->mme_links[*cell] = sim_mme_up(direct->sim, 0, STREAMS);
        sim_cell_up(direct->sim, *cell, STREAMS);
    }
    direct->connecting.count = 0;
    while (direct->queue.count > 0)
        direct_step(direct);
}

void direct_wait(struct direct *direct, uint32_t duration_ms)
{
    direct_run(direct);
    for (uint32_t i = 0; i < duration_ms; i++) {
        sim_tick(direct->sim, ++direct->now_ms);
        direct_run(direct);
    }
}

struct direct *direct_new(const struct sim_options *options, uint32_t cell_count,
                          const struct sim_cell_config *cell, const struct sim_mme_config *mme)
{
    static const struct sim_options usual = {.no_gateway = true, .timeout_ms = DIRECT_TIMEOUT_MS};
    struct direct *direct = memory_new(1, sizeof *direct);
    memset(direct->mme_links, 0xff, sizeof direct->mme_links);
    direct->sim = sim_new(options != NULL ? options : &usual,
                          &(struct sim_io){direct, on_send, on_connect, on_close});
    direct->totals = sim_totals(direct->sim);
    struct sim_mme_config mme_config = mme != NULL ? *mme : (struct sim_mme_config){0};
    strcpy(mme_config.name, "mme");
    mme_config.gummei = (struct s1ap_gummei){DIRECT_PLMN, 1, 7};
    sim_add_mme(direct->sim, &mme_config);
    struct sim_cell_config config =
        cell != NULL ? *cell : (struct sim_cell_config){.id.kind = ENB_HOME};
    for (uint32_t i = 0; i < cell_count; i++) {
        config.id = (struct enb_id){DIRECT_PLMN, config.id.kind, 0x100 + i};
        config.tai.tac = (uint16_t)(1 + i % 2);
        sim_add_ue(direct->sim, sim_add_cell(direct->sim, &config));
    }
    direct_wait(direct, 1);
    return direct;
}

struct direct *direct_attached(void)
{
    struct direct *direct = direct_new(NULL, 3, NULL, NULL);
    for (uint32_t ue = 0; ue < 3; ue++)
        ck_assert(sim_ue_attach(direct->sim, ue, NULL));
    direct_run(direct);
    return direct;
}

void direct_free(struct direct *direct)
{
    VEC_EACH (transit, direct->queue)
        buffer_free(&transit->pdu);
    VEC_FREE(direct->queue);
    VEC_FREE(direct->connecting);
    VEC_FREE(direct->ended);
    sim_free(direct->sim);
    free(direct);
}

void direct_finish(struct direct *direct)
{
    direct_run(direct);
    ck_assert_msg(sim_fault_total(direct->sim) == 0, "%s", sim_fault_text(direct->sim));
    ck_assert(sim_is_quiet(direct->sim));
    ck_assert_uint_eq(sim_disagreements(direct->sim), 0);
    direct_free(direct);
}
