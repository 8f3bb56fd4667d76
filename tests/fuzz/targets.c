#include "tests/fuzz/fuzz.h"

static void seed_container(fuzz_seeds *seeds)
{
    seed_s1ap(seeds);
    seeds_add_vectors(seeds, "x2ap");
    seeds_add_vectors(seeds, "ranap");
}

static const struct fuzz_target targets[] = {
    {"container", fuzz_container, seed_container, 5000},
    {"s1ap", fuzz_s1ap, seed_s1ap, 2000},
    {"x2ap", fuzz_x2ap, seed_x2ap, 3000},
    {"iu", fuzz_iu, seed_iu, 5000},
    {"sctp-packet", fuzz_sctp_packet, seed_sctp_packet, 2000},
    {"conf", fuzz_conf, seed_conf, 150},
    {"command", fuzz_command, seed_command, 300},
    {"capture", fuzz_capture, seed_capture, 500},
    {"records", fuzz_records, seed_records, 40},
    {"worker", fuzz_worker, seed_worker, 200},
    {"cores", fuzz_cores, seed_cores, 60},
    {"services", fuzz_services, seed_services, 150},
};

const struct fuzz_target *fuzz_target_at(size_t index)
{
    return index < COUNT_OF(targets) ? &targets[index] : NULL;
}
