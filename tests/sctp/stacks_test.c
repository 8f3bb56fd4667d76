/* The same behaviour on each stack, over IPv4 and IPv6, and between ours and the kernel's. */
#include "tests/sctp/rig.h"
#include "tests/support/uml.h"

#include <unistd.h>

#define NEAR_ADDRESSES "192.0.2.1/24 2001:db8::1/64"
#define FAR_ADDRESSES "192.0.2.2/24 2001:db8::2/64"

static struct netns *lan;
static struct netns *near_host;
static struct netns *far_host;
static struct uml *guest;

static void udp_ipv4(void)
{
    behaviour_venue =
        (struct venue){.kind = ASSOC_STACK_UDP, .near = "127.0.0.1", .far = "127.0.0.2"};
}

static void udp_ipv6(void)
{
    behaviour_venue = (struct venue){.kind = ASSOC_STACK_UDP, .near = "::1", .far = "::1"};
}

static void kernel_ipv4(void)
{
    udp_ipv4();
    behaviour_venue.kind = ASSOC_STACK_KERNEL;
}

static void kernel_ipv6(void)
{
    udp_ipv6();
    behaviour_venue.kind = ASSOC_STACK_KERNEL;
}

static void build_lan(const char *near, const char *far)
{
    lan = netns_new_lan();
    near_host = netns_new();
    far_host = netns_new();
    netns_join(near_host, lan, "eth0", NEAR_ADDRESSES);
    behaviour_venue = (struct venue){ASSOC_STACK_RAW, near, far, near_host, far_host, false};
}

static void raw_ipv4(void)
{
    build_lan("192.0.2.1", "192.0.2.2");
    netns_join(far_host, lan, "eth0", FAR_ADDRESSES);
}

static void raw_ipv6(void)
{
    build_lan("2001:db8::1", "2001:db8::2");
    netns_join(far_host, lan, "eth0", FAR_ADDRESSES);
}

static void raw_against_kernel(void)
{
    build_lan("192.0.2.1", "192.0.2.2");
    behaviour_venue.far_is_running = true;
    guest = uml_start(lan, FAR_ADDRESSES, "'%s/tests/sctp/sctp-peer' kernel 192.0.2.2 %d 0",
                      uml_build("tests/sctp/sctp-peer"), RIG_PORT);
    uml_wait_output(guest, "ready");
}

static void clear_venue(void)
{
    if (guest != NULL)
        uml_stop(guest);
    if (lan != NULL) {
        netns_free(lan);
        netns_free(near_host);
        netns_free(far_host);
    }
    guest = NULL;
    lan = NULL;
}

static void add_venue(Suite *suite, const char *name, enum assoc_stack_kind kind,
                      void (*set_up)(void), const char *unavailable)
{
    if (unavailable != NULL) {
        test_skipped(name, unavailable);
        return;
    }
    TCase *added = test_case(suite, name);
    tcase_add_unchecked_fixture(added, set_up, clear_venue);
    behaviour_add_tests(added, kind);
}

START_TEST(the_kernel_stack_passes_in_a_guest)
{
    uml_run_case("tests/test-sctp-stacks", _i == 0 ? "kernel-ipv4" : "kernel-ipv6",
                 "tests/sctp/sctp-peer");
}
END_TEST

static const char *ipv6_unavailable(void)
{
    const struct sockaddr_in6 loopback = {.sin6_family = AF_INET6, .sin6_addr = in6addr_loopback};
    const int probe = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool bound =
        probe >= 0 && bind(probe, (struct sockaddr *)&loopback, sizeof loopback) == 0;
    if (probe >= 0)
        close(probe);
    return bound ? NULL : "the host has no IPv6";
}

static const char *either(const char *reason, const char *other)
{
    return reason != NULL ? reason : other;
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("sctp-stacks");
    const bool has_kernel = uml_kernel_has_sctp(); /* first, as asking may load the module */
    const char *no_raw = netns_raw_unavailable();
    add_venue(suite, "udp-ipv4", ASSOC_STACK_UDP, udp_ipv4, NULL);
    add_venue(suite, "udp-ipv6", ASSOC_STACK_UDP, udp_ipv6, ipv6_unavailable());
    add_venue(suite, "raw-ipv4", ASSOC_STACK_RAW, raw_ipv4, no_raw);
    add_venue(suite, "raw-ipv6", ASSOC_STACK_RAW, raw_ipv6, either(no_raw, ipv6_unavailable()));
    add_venue(suite, "raw-against-kernel", ASSOC_STACK_RAW, raw_against_kernel,
              either(no_raw, uml_unavailable()));
    if (has_kernel) {
        add_venue(suite, "kernel-ipv4", ASSOC_STACK_KERNEL, kernel_ipv4, NULL);
        add_venue(suite, "kernel-ipv6", ASSOC_STACK_KERNEL, kernel_ipv6, ipv6_unavailable());
    } else if (uml_unavailable() == NULL) {
        tcase_add_loop_test(test_case(suite, "guest"), the_kernel_stack_passes_in_a_guest, 0, 2);
    } else {
        test_skipped("kernel", uml_unavailable());
    }
    return suite;
}
