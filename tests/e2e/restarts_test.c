/* The manager dies, the whole gateway restarts, and the operator restarts and reloads it. */
#include "tests/e2e/stage.h"

#include <signal.h>

#define UES 120
/* With this, an idle peer learns that its association is gone only from an ABORT. */
#define NO_HEARTBEATS "heartbeat: 5m"

static void note_retainable(bool *retainable)
{
    uint32_t count = 0;
    for (uint32_t ue = 0; ue < UES; ue++) {
        const struct sim_ue_view view = sim_ue_view(stage.sim, ue);
        retainable[ue] = view.mme == MME_A && sim_cell_view(stage.sim, view.cell).config.retain_ues;
        count += retainable[ue];
    }
    ck_assert(count > 0 && count < UES);
}

static void open_with_ues(const char *settings, bool *retainable)
{
    stage_open((struct stage_plan){.sctp = NO_HEARTBEATS, .settings = settings});
    const struct crowd crowd = stage_add_ues(UES);
    /* One MME for each round of the cells, so that every cell has UEs at every MME. */
    for (uint32_t ue = 0; ue < crowd.count; ue++) {
        const struct s1ap_gummei mme = stage_gummei(ue / stage.plan.cells % MME_D);
        ck_assert(sim_ue_attach(
            stage.sim, ue,
            &(struct sim_access){.cause = S1AP_RRC_MO_DATA, .by_gummei = true, .mme = &mme}));
    }
    stage_expect_agreement();
    stage_expect_served(crowd);
    note_retainable(retainable);
    stage_wait_stored();
}

static void wait_all_associations_ended(void)
{
    STAGE_WAIT(stage.totals->counts[SIM_LINKS_LOST] >= stage.plan.cells + MME_D);
}

/* Exactly the retainable UEs are left, they work, and the others can come back. */
static void expect_retained(const bool *retainable)
{
    stage_wait_set_up();
    stage_expect_agreement();
    for (uint32_t ue = 0; ue < UES; ue++)
        ck_assert_msg(sim_ue_view(stage.sim, ue).connected == retainable[ue], "UE %u was %s", ue,
                      retainable[ue] ? "released" : "kept");
    stage_run((struct crowd){0, UES}, "attach,ping");
    stage_expect_served((struct crowd){0, UES});
}

START_TEST(a_killed_manager_aborts_its_peers_and_retains_the_ues_that_both_sides_agree_on)
{
    bool retainable[UES];
    open_with_ues(NULL, retainable);
    stage_kill("gwmgr", SIGKILL);
    wait_all_associations_ended();
    ck_assert_uint_eq(sim_net_ends(stage.net, ASSOC_END_CLOSED), 0);
    expect_retained(retainable);
    stage_close();
}
END_TEST

START_TEST(a_planned_restart_on_a_user_space_stack_retains_them_too)
{
    bool retainable[UES];
    open_with_ues(NULL, retainable);
    stage_command(_i == 0 ? "restart manager" : "restart all");
    wait_all_associations_ended();
    expect_retained(retainable);
    stage_close();
}
END_TEST

static const struct {
    int signal;
    uint32_t workers;
} whole_restarts[] = {{SIGTERM, 2}, {SIGTERM, 1}, {SIGKILL, 3}};

START_TEST(a_restart_of_the_whole_gateway_retains_them_under_any_worker_count)
{
    bool retainable[UES];
    open_with_ues(NULL, retainable);
    if (whole_restarts[_i].signal == SIGTERM) {
        stage_stop_gateway();
    } else {
        sim_net_run_for(stage.net, 200); /* for the workers' next checkpoints */
        stage_wait_stored();
        gateway_kill(stage.gateway, "henbgw", SIGKILL);
        gateway_wait_exit(stage.gateway);
    }
    stage.plan.workers = whole_restarts[_i].workers;
    stage_configure();
    stage_start_gateway();
    wait_all_associations_ended();
    expect_retained(retainable);
    stage_kill("sessmgr.0", SIGKILL);
    stage_expect_served((struct crowd){0, UES});
    stage_close();
}
END_TEST

START_TEST(no_ue_is_retained_beyond_retain_for)
{
    bool retainable[UES];
    open_with_ues("recovery: {retain_for: 300ms}", retainable);
    stage_stop_gateway();
    sim_net_run_for(stage.net, 400);
    stage_start_gateway();
    expect_retained((const bool[UES]){0});
    stage_close();
}
END_TEST

START_TEST(planned_restarts_of_workers_and_the_checkpoint_process_lose_nothing)
{
    static const char *const commands[] = {"restart worker 0", "restart checkpoint",
                                           "restart worker 1", "restart worker 0"};
    stage_open((struct stage_plan){0});
    const struct crowd standing = stage_attach(UES);
    const uint32_t traffic = stage_start_traffic();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        stage_command(commands[i]);
        stage_wait_progress(traffic);
    }
    stage_finish_load(traffic);
    stage_expect_served(standing);
    stage_expect_undisturbed();
    ck_assert_uint_eq(stage_number("show recovery", "processes.restarts"), COUNT_OF(commands));
    stage_close();
}
END_TEST

START_TEST(a_reload_that_adds_one_mme_and_removes_another_disturbs_no_ue_of_a_third)
{
    stage_open((struct stage_plan){.mmes = "ab"});
    const struct s1ap_gummei third = stage_gummei(MME_A);
    stage_attach(UES);
    const uint32_t staying = sim_mme_view(stage.sim, MME_A)->ues;
    ck_assert(staying > 0 && staying < UES);
    const uint32_t traffic = stage_start_load(
        stage_add_ues(UES), (struct sim_load){.window = 32, .burst = 3, .mme = &third});
    stage_wait_progress(traffic);

    stage.plan.mmes = "ad";
    stage_configure();
    stage_command("reload");
    STAGE_WAIT(sim_mme_view(stage.sim, MME_B)->enbs == 0);
    stage_wait_set_up();
    stage_wait_progress(traffic);
    stage_finish_load(traffic);
    stage_run((struct crowd){0, UES}, "ping");
    stage_expect_agreement();
    ck_assert_uint_eq(stage.totals->ues_at_cells, staying);
    ck_assert_uint_eq(sim_mme_view(stage.sim, MME_A)->ues, staying);
    ck_assert_uint_eq(sim_mme_view(stage.sim, MME_A)->setups, 1);
    ck_assert_uint_eq(stage.totals->counts[SIM_LINKS_LOST], 1);

    stage_attach(UES);
    ck_assert_uint_gt(sim_mme_view(stage.sim, MME_D)->ues, 0);
    stage_close();
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("restarts");
    TCase *retention = test_case(suite, "retention");
    tcase_add_test(retention,
                   a_killed_manager_aborts_its_peers_and_retains_the_ues_that_both_sides_agree_on);
    tcase_add_loop_test(retention, a_planned_restart_on_a_user_space_stack_retains_them_too, 0, 2);
    tcase_add_loop_test(retention,
                        a_restart_of_the_whole_gateway_retains_them_under_any_worker_count, 0,
                        COUNT_OF(whole_restarts));
    tcase_add_test(retention, no_ue_is_retained_beyond_retain_for);

    TCase *planned = test_case(suite, "planned");
    tcase_add_test(planned, planned_restarts_of_workers_and_the_checkpoint_process_lose_nothing);
    tcase_add_test(planned,
                   a_reload_that_adds_one_mme_and_removes_another_disturbs_no_ue_of_a_third);
    return suite;
}
