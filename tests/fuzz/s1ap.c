/* A PDU through every reader and editor of S1AP. */
#include "aper/builder.h"
#include "s1proto/area.h"
#include "s1proto/management.h"
#include "s1proto/status.h"
#include "s1proto/ue.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/traffic.h"

#define PLMN 0x00f110U

static const struct enb_id long_macro = {PLMN, ENB_LONG_MACRO, 0x1abcde};
static const struct enb_id home = {PLMN, ENB_HOME, 0xabcdef1};

static struct aper_pdu pdu;
static struct aper_pdu result;
static struct buffer out;

/* Indexes what was built, and empties `out` for the next. */
static void require_well_framed(void)
{
    REQUIRE(aper_index(&result, buffer_bytes(&out)) == APER_OK);
    out.size = 0;
}

static void run_ue_readers(void)
{
    static struct s1ap_status status;
    struct s1ap_new_ue ue;
    struct s1ap_ecgi cell;
    struct s1ap_reroute reroute;
    struct enb_id enb;
    uint32_t number = 0;
    s1ap_read_new_ue(&pdu, &ue);
    REQUIRE(ue.rrc_cause < S1AP_RRC_CAUSE_COUNT);
    REQUIRE(!s1ap_read_target_enb(&pdu, &enb) || enb.value >> enb_kind_bits(enb.kind) == 0);
    s1ap_read_target_cell(&pdu, &cell);
    s1ap_read_csg_id(&pdu, &number);
    s1ap_read_reroute(&pdu, &reroute, &out);
    s1ap_read_status(&pdu, &status);
    out.size = 0;
    s1ap_describe(&pdu, &out);
    require_one_line(&out);
}

static void run_ue_editors(void)
{
    static const struct s1ap_gummei gummei = {PLMN, 1, 2};
    struct s1ap_ue_ids before;
    struct s1ap_ue_ids after;
    const bool readable = s1ap_read_ue_ids(&pdu, &before);
    struct s1ap_relay_edit edit = {.ids = {true, true, 70000, 300}};
    for (int round = 0; round < 2; round++) {
        s1ap_rewrite(&pdu, &edit, &out);
        require_well_framed();
        REQUIRE(!readable || s1ap_read_ue_ids(&result, &after));
        REQUIRE(!readable || after.mme_id == (before.has_mme_id ? 70000 : 0));
        REQUIRE(!readable || after.enb_id == (before.has_enb_id ? 300 : 0));
        edit.gummei = &gummei;
        edit.mme_id_2 = &edit.ids.mme_id;
        edit.target = &long_macro;
    }
    s1ap_rewrite_rerouted(&pdu, &pdu, 1, &out);
    require_well_framed();
}

/* Whatever is accepted can be built again, and then read again. */
static void run_management(void)
{
    static struct s1ap_enb_config enb;
    static struct s1ap_mme_config mme;
    static struct s1ap_reset reset;
    static struct s1ap_overload overload;
    if (s1ap_read_enb_config(&pdu, &enb)) {
        s1ap_build_enb_update(&enb, &out);
        require_well_framed();
        REQUIRE(s1ap_read_enb_config(&result, &enb));
    }
    if (s1ap_read_mme_config(&pdu, &mme)) {
        s1ap_build_mme_update(&mme, &out);
        require_well_framed();
        REQUIRE(s1ap_read_mme_config(&result, &mme));
    }
    if (s1ap_read_reset(&pdu, &reset)) {
        s1ap_build_reset(&reset, &out);
        require_well_framed();
        REQUIRE(s1ap_read_reset(&result, &reset) && reset.cause != S1AP_CAUSE_ABSENT);
    }
    if (s1ap_read_overload(&pdu, 65000, &overload)) {
        s1ap_build_overload_start(&overload, 65000, &out);
        require_well_framed();
        REQUIRE(s1ap_read_overload(&result, 65000, &overload));
    }
}

static void run_areas(void)
{
    static struct s1ap_paging paging;
    static struct s1ap_warning warning;
    struct s1ap_transfer transfer;
    s1ap_read_paging(&pdu, &paging);
    s1ap_read_warning(&pdu, &warning);
    s1ap_read_transfer(&pdu, &transfer);
    s1ap_rewrite_transfer(&pdu, &out);
    require_well_framed();
    s1ap_rewrite_pws_indication(&pdu, home, &out);
    require_well_framed();

    const struct enb_id from = {PLMN, ENB_MACRO, 0x200};
    struct s1ap_warning_report *report = s1ap_warning_report_new(
        pdu.header.procedure == S1AP_KILL ? S1AP_KILL : S1AP_WRITE_REPLACE_WARNING, 100);
    s1ap_warning_report_add(report, &pdu, from);
    s1ap_build_warning_response(report, 1, 2, &out);
    require_well_framed();
    REQUIRE(s1ap_warning_report_add(report, &result, from));
    s1ap_warning_report_free(report);
}

void fuzz_s1ap(struct bytes input)
{
    const enum aper_status status = aper_index(&pdu, input);
    if (status != APER_BAD_HEADER) {
        struct s1ap_fault fault;
        s1ap_check(&pdu, 0, &fault);
        s1ap_build_refusal(&pdu, S1AP_CAUSE_TRANSFER_SYNTAX_ERROR, &fault.diagnostics, &out);
        require_well_framed();
        REQUIRE(s1ap_check(&result, 0, &fault));
        run_ue_readers();
    }
    if (status == APER_OK) {
        run_ue_editors();
        run_management();
        run_areas();
    }
}

void seed_s1ap(fuzz_seeds *seeds)
{
    struct traffic *samples = traffic_open_data("s1ap-samples.tsv");
    for (size_t row = 0; row < traffic_rows(samples); row++)
        seeds_add(seeds, traffic_pdu(samples, row));
    traffic_close(samples);
    seeds_add_vectors(seeds, "s1ap");
}
