/* `codec`: callgrind counts a loop at two lengths, and the difference leaves out the start-up. */
#include "base/memory.h"
#include "s1proto/ue.h"
#include "tools/bench/bench.h"
#include "tools/bench/family.h"

#include <stdio.h>
#include <sys/wait.h>

#define PDUS 10000
#define MAX_INSTRUCTIONS 500
#define EXIT_NOT_RUN 127

/* clang-format off */
static const uint8_t uplink_nas_transport[63] = {
    0x00, 0x0d, 0x40, 0x3b, 0x00, 0x00, 0x05,
    0x00, 0x00, 0x00, 0x02, 0x00, 0x07,                   /* MME UE S1AP ID */
    0x00, 0x08, 0x00, 0x02, 0x00, 0x09,                   /* eNB UE S1AP ID */
    0x00, 0x1a, 0x00, 0x12, 0x11,                         /* NAS-PDU */
    0x17, 1, 2, 3, 4, 5, 0x07, 0x53, 0x08, 1, 2, 3, 4, 5, 6, 7, 8,
    0x00, 0x64, 0x40, 0x08, 0x00, 0x00, 0xf1, 0x10, 0x00, 0x00, 0x10, 0x10, /* E-UTRAN CGI */
    0x00, 0x43, 0x40, 0x06, 0x00, 0x00, 0xf1, 0x10, 0x00, 0x01,             /* TAI */
};
/* clang-format on */

int role_codec(const char *count)
{
    /* Read anew for each PDU, so that the compiler can work nothing out beforehand. */
    const uint8_t *volatile octets = uplink_nas_transport;
    volatile size_t size = sizeof uplink_nas_transport;
    uint64_t pdus = 0;
    bool good = text_parse_number(count, S1AP_MAX_ENB_UE_ID, &pdus);
    struct aper_pdu pdu = {0};
    struct buffer out = {0};
    struct s1ap_relay_edit edit = {.ids = {true, true, UINT32_MAX, S1AP_MAX_ENB_UE_ID}};
    for (uint64_t i = 0; good && i < pdus; i++) {
        edit.ids.mme_id--;
        edit.ids.enb_id--;
        out.size = 0;
        good = aper_index(&pdu, (struct bytes){octets, size}) == APER_OK;
        s1ap_rewrite(&pdu, &edit, &out);
    }
    struct s1ap_ue_ids ids = {0};
    good = good && aper_index(&pdu, buffer_bytes(&out)) == APER_OK &&
           s1ap_read_ue_ids(&pdu, &ids) && ids.mme_id == edit.ids.mme_id &&
           ids.enb_id == edit.ids.enb_id;
    aper_pdu_free(&pdu);
    buffer_free(&out);
    return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

static enum bench_outcome count_instructions(struct bench *bench, const char *folder, uint32_t pdus,
                                             uint64_t *instructions)
{
    const struct path self = path_of_program("henbgw-bench");
    const struct path profile = path_in(folder, "profile");
    struct buffer option = {0};
    char count[16];
    buffer_printf(&option, "--callgrind-out-file=%s", profile.text);
    snprintf(count, sizeof count, "%u", pdus);
    const char *const command[] = {
        "valgrind", "--tool=callgrind", buffer_text(&option), self.text, "--role", "codec", count,
        NULL};
    const pid_t pid = family_start(command, folder, &bench->error);
    buffer_free(&option);
    int status = 0;
    if (pid == 0 || waitpid(pid, &status, 0) != pid)
        return BENCH_FAILED;
    if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_NOT_RUN) {
        error_set(&bench->error, "it needs valgrind");
        return BENCH_SKIPPED;
    }
    *instructions = file_number(profile.text, "totals:");
    if (status == 0 && *instructions > 0)
        return BENCH_MEASURED;
    family_show_log(folder);
    error_set(&bench->error, "the run under callgrind failed");
    return BENCH_FAILED;
}

enum bench_outcome bench_codec(struct bench *bench)
{
#ifdef __SANITIZE_ADDRESS__
    const bool sanitized = true;
#else
    const bool sanitized = false;
#endif
    if (sanitized) {
        error_set(&bench->error, "valgrind cannot run a sanitized build");
        return BENCH_SKIPPED;
    }
    struct path folder;
    if (!folder_make(&folder, &bench->error))
        return BENCH_FAILED;
    const uint32_t pdus = bench_sized(bench, PDUS);
    uint64_t counts[2] = {0};
    enum bench_outcome outcome = BENCH_MEASURED;
    for (uint32_t i = 0; i < COUNT_OF(counts) && outcome == BENCH_MEASURED; i++)
        outcome = count_instructions(bench, folder.text, (i + 1) * pdus, &counts[i]);
    folder_remove(&folder);
    if (outcome != BENCH_MEASURED)
        return outcome;
    report_count(bench, "pdu_size", sizeof uplink_nas_transport);
    report_number(bench, "instructions_per_pdu", (double)(counts[1] - counts[0]) / pdus);
    report_target(bench, "instructions_per_pdu", MAX_INSTRUCTIONS);
    return BENCH_MEASURED;
}
