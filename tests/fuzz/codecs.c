/* The container, X2AP, the layers of Iu, and what we read of SCTP packets ourselves. */
#include "sctp/packet.h"
#include "tests/fuzz/fuzz.h"
#include "tools/sim/iu_messages.h"
#include "tools/sim/x2_messages.h"

static const struct x2ap_path_ies path_ies = {65001, 65002};

static struct aper_pdu pdu;
static struct aper_pdu result;
static struct buffer out;

static void index_what_was_built(void)
{
    REQUIRE(aper_index(&result, buffer_bytes(&out)) == APER_OK);
    out.size = 0;
}

static void seed_what_was_built(fuzz_seeds *seeds)
{
    seeds_add(seeds, buffer_bytes(&out));
    out.size = 0;
}

/* A copy has the same IEs, whether they are copied or encoded anew. */
void fuzz_container(struct bytes input)
{
    if (aper_index(&pdu, input) != APER_OK)
        return;
    struct aper_builder builder = aper_begin_edit(&pdu, &out);
    for (size_t i = 0; i < pdu.ie_count; i++) {
        if (i % 2 == 0)
            aper_add_value(&builder, pdu.ies[i].id, pdu.ies[i].criticality, pdu.ies[i].value);
        else
            aper_copy_ie(&builder, &pdu.ies[i]);
    }
    aper_finish(&builder);
    index_what_was_built();
    REQUIRE(result.ie_count == pdu.ie_count && bytes_equal(result.tail, pdu.tail));
    for (size_t i = 0; i < pdu.ie_count; i++)
        REQUIRE(result.ies[i].id == pdu.ies[i].id &&
                (pdu.ies[i].value.size == 0 || bytes_equal(result.ies[i].value, pdu.ies[i].value)));
}

static void run_x2_gateway_readers(void)
{
    static struct buffer scratch;
    struct x2ap_fault fault;
    struct x2ap_transfer transfer;
    struct enb_id lost;
    if (x2ap_read_transfer(&pdu, &transfer, &fault))
        x2ap_build_transfer(&transfer, x2ap_read_carried(&pdu, &scratch), &out);
    else
        x2ap_build_error(&fault, &pdu.header, &out);
    index_what_was_built();
    if (x2ap_find_unknown_in_transfer(&pdu, &fault)) {
        x2ap_build_error(&fault, &pdu.header, &out);
        index_what_was_built();
    }
    if (x2ap_read_release(&pdu, &lost)) {
        x2ap_build_release(lost, &out);
        index_what_was_built();
        REQUIRE(x2ap_read_release(&result, &lost));
    }
}

void fuzz_x2ap(struct bytes input)
{
    static struct x2ap_status status;
    static struct x2ap_addition addition;
    struct x2ap_fault fault;
    enum x2ap_cause cause;
    x2ap_describe(input, &out);
    require_one_line(&out);
    if (aper_index(&pdu, input) != APER_OK)
        return;
    run_x2_gateway_readers();
    x2ap_read_cause(&pdu, &cause);
    if (x2ap_read_status(&pdu, path_ies, &status, &fault))
        REQUIRE(status.path_count <= X2AP_MAX_PATHS);
    if (x2ap_read_addition(&pdu, &addition, &fault)) {
        struct x2ap_ue ue;
        x2ap_build_addition_reject(&addition.ue, X2AP_OM_INTERVENTION, &out);
        index_what_was_built();
        REQUIRE(x2ap_read_ue(&result, &ue, &fault) && ue.id == addition.ue.id);
    }
}

void seed_x2ap(fuzz_seeds *seeds)
{
    const struct x2ap_address sgw = x2_address("192.0.2.1", "2001:db8::1");
    seeds_add_vectors(seeds, "x2ap");
    x2_build_addition(&(struct x2ap_addition){{7, true, 9}, false, true, 0x00f110, 1, {sgw}}, &out);
    seed_what_was_built(seeds);
    x2ap_build_status(&(struct x2ap_status){X2AP_OVERLOADED, 1, false, 1, {{sgw, sgw, false}}},
                      path_ies, &out);
    seed_what_was_built(seeds);
    for (uint32_t i = 0; i < 4; i++) {
        x2ap_build_transfer(&(struct x2ap_transfer){x2_home_enb(i % 2), i > 1, x2_home_enb(3 - i)},
                            i > 1 ? buffer_bytes(&seeds->items[0]) : (struct bytes){0}, &out);
        seed_what_was_built(seeds);
    }
}

/* The input is tried as each layer, so that the inner ones need no valid outer ones. */
void fuzz_iu(struct bytes input)
{
    struct ranap_packet packet;
    struct m3ua_scon scon;
    ranap_describe(input, &out);
    require_one_line(&out);
    if (ranap_unwrap(input, &pdu, &packet))
        nas_classify(packet.ies.nas);
    if (m3ua_read_scon(input, &scon))
        for (size_t i = 0; i < scon.affected_count; i++)
            REQUIRE(m3ua_affected(&scon, i).wild_bits <= 32);
    if (sccp_read(input, &packet.sccp))
        sccp_may_be_ranap(packet.sccp.called);
    nas_classify(input);
    if (aper_index(&pdu, input) == APER_OK && ranap_read(&pdu, &packet.ies)) {
        ranap_build_overload(&packet.ies, &out);
        index_what_was_built();
        REQUIRE(ranap_read(&result, &packet.ies));
    }
}

void seed_iu(fuzz_seeds *seeds)
{
    const struct iu_ends ends = iu_usual_ends();
    for (enum nas_class class = 0; class < NAS_UNREADABLE; class ++) {
        iu_build_connection(&ends, class, iu_nas_example(class, ends.domain), &out);
        seed_what_was_built(seeds);
        seeds_add(seeds, iu_nas_example(class, ends.domain));
    }
    for (int from_core = 0; from_core < 2; from_core++) {
        iu_build_overload(&ends, from_core, &(struct ranap_ies){.steps = 2, .rnc = ends.rnc}, &out);
        seed_what_was_built(seeds);
        iu_build_reset(&ends, from_core, &out);
        seed_what_was_built(seeds);
    }
    iu_build_paging(&ends, &out);
    seed_what_was_built(seeds);
    m3ua_build_scon((struct m3ua_points){ends.core_point, 0}, &out);
    seed_what_was_built(seeds);
    seeds_add_vectors(seeds, "ranap");
}

void fuzz_sctp_packet(struct bytes input)
{
    struct bare_packet answer;
    uint32_t tsn = 0;
    REQUIRE(packet_crc32c(input) == packet_crc32c_portable(input));
    if (input.size < PACKET_MIN_SIZE)
        return;
    packet_initiate_tag(input);
    packet_acknowledges(input, &tsn);
    packet_answer_stray(input, &answer);
}

void seed_sctp_packet(fuzz_seeds *seeds)
{
    for (enum chunk_type type = 0; type <= CHUNK_SHUTDOWN_COMPLETE; type++) {
        const struct bare_packet packet = packet_bare(type, 1, false);
        buffer_append(&out, packet.octets, sizeof packet.octets);
        buffer_append(&out, (const uint8_t[16]){CHUNK_SACK, 0, 0, 16}, 16);
        seed_what_was_built(seeds);
    }
}
