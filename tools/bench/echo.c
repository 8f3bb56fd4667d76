#include "tools/bench/echo.h"

#include "base/clock.h"
#include "base/memory.h"
#include "ipc/channel.h"
#include "tools/bench/family.h"

#include <poll.h>

#define TRIPS 2000
#define FRAME_SIZE 100
#define WAIT_MS 50

int role_echo(const char *folder)
{
    struct channel spoke = {0};
    struct error error;
    if (!channel_open_spoke(&spoke, folder, 0, 1, &error)) {
        bench_progress("echo: %s", error.text);
        channel_close(&spoke);
        return EXIT_FAILURE;
    }
    for (struct bytes frame;;)
        if (spoke_receive(&spoke, WAIT_MS, &frame))
            spoke_send(&spoke, frame.size > 0 ? frame : text_bytes("hello"));
}

static bool await_frame(struct channel *hub, pid_t spoke, struct error *error)
{
    struct pollfd edge = {.fd = hub_descriptor(hub), .events = POLLIN};
    uint32_t place = 0;
    for (struct bytes frame; !hub_receive(hub, &place, &frame);)
        if (poll(&edge, 1, WAIT_MS) <= 0 && (bench_interrupted() || family_has_ended(spoke)))
            return error_set(error, "the other end of the ZeroMQ channel has ended");
    return true;
}

static int by_value(const void *a, const void *b)
{
    const uint64_t left = *(const uint64_t *)a;
    const uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static bool time_trips(struct bench *bench, struct channel *hub, pid_t spoke, double *median_us)
{
    static const uint8_t frame[FRAME_SIZE];
    uint64_t trips_ns[TRIPS];
    const size_t count = bench_sized(bench, TRIPS);
    for (size_t i = 0; i < count; i++) {
        const uint64_t began_ns = clock_monotonic_ns();
        hub_send(hub, 0, (struct bytes){frame, sizeof frame});
        if (!await_frame(hub, spoke, &bench->error))
            return false;
        trips_ns[i] = clock_monotonic_ns() - began_ns;
    }
    qsort(trips_ns, count, sizeof *trips_ns, by_value);
    const size_t middle = count / 2;
    *median_us = (double)trips_ns[middle] / 1e3;
    return true;
}

bool echo_round_trip(struct bench *bench, double *median_us)
{
    struct path folder;
    if (!folder_make(&folder, &bench->error))
        return false;
    struct channel hub = {0};
    const pid_t spoke = family_start_role("echo", folder.text, folder.text, &bench->error);
    const bool good = spoke != 0 && channel_open_hub(&hub, folder.text, &bench->error) &&
                      await_frame(&hub, spoke, &bench->error) &&
                      time_trips(bench, &hub, spoke, median_us);
    family_end(spoke);
    channel_close(&hub);
    folder_remove(&folder);
    return good;
}
