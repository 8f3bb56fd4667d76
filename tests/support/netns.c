#include "tests/support/netns.h"

#include "base/memory.h"
#include "tests/support/test.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define OWN_NAMESPACE "/proc/thread-self/ns/net"
/* iproute2 is not on the path of every user. */
#define WITH_SBIN "PATH=$PATH:/usr/sbin:/sbin; "

struct netns {
    int descriptor;
    unsigned number; /* names the host's port on each LAN */
    char path[48];
};

static int wait_status(pid_t child)
{
    int status = -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status;
}

static const char *probe(void)
{
    static const char *const reasons[] = {
        NULL,
        "network namespaces need root (CAP_SYS_ADMIN and CAP_NET_ADMIN)",
        "\"ip link\" cannot make a bridge and a veth pair here",
    };
    const pid_t child = fork();
    if (child == 0) {
        if (unshare(CLONE_NEWNET) != 0)
            _exit(1);
        execl("/bin/sh", "sh", "-c",
              WITH_SBIN "{ ip link add type bridge && ip link add type veth; } 2>&- || exit 2",
              NULL);
        _exit(2);
    }
    const int status = child > 0 ? wait_status(child) : -1;
    return reasons[WIFEXITED(status) ? MIN_OF(WEXITSTATUS(status), 2) : 2];
}

const char *netns_unavailable(void)
{
    static bool probed;
    static const char *reason;
    if (!probed)
        reason = probe();
    probed = true;
    return reason;
}

const char *netns_raw_unavailable(void)
{
    if (access("/proc/net/sctp", F_OK) == 0)
        return "the kernel has SCTP, which rules the raw stack out";
    return netns_unavailable();
}

static int open_own_namespace(void)
{
    const int descriptor = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC);
    ck_assert_msg(descriptor >= 0, OWN_NAMESPACE ": %s", strerror(errno));
    return descriptor;
}

struct netns *netns_new(void)
{
    static unsigned count;
    const int before = open_own_namespace();
    ck_assert_msg(unshare(CLONE_NEWNET) == 0, "unshare: %s", strerror(errno));
    struct netns *netns = memory_new(1, sizeof *netns);
    *netns = (struct netns){.descriptor = open_own_namespace(), .number = ++count};
    snprintf(netns->path, sizeof netns->path, "/proc/%d/fd/%d", getpid(), netns->descriptor);
    ck_assert_int_eq(setns(before, CLONE_NEWNET), 0);
    close(before);
    /* Duplicate address detection would keep IPv6 addresses unusable for a second or two. */
    netns_run(netns, "ip link set lo up; file=/proc/sys/net/ipv6/conf/default/accept_dad; "
                     "if [ -w $file ]; then echo 0 >$file; fi");
    return netns;
}

struct netns *netns_new_lan(void)
{
    struct netns *lan = netns_new();
    netns_run(lan, "ip link add br0 up type bridge forward_delay 0 mcast_snooping 0");
    return lan;
}

void netns_free(struct netns *netns)
{
    close(netns->descriptor);
    free(netns);
}

void netns_join(struct netns *host, struct netns *lan, const char *interface, const char *addresses)
{
    netns_run(lan, "ip link add host%u up master br0 type veth peer name %s netns %s", host->number,
              interface, host->path);
    netns_run(host, "ip link set %s up; for each in %s; do ip addr add $each dev %s; done",
              interface, addresses, interface);
    /* The kernel may take up to a second to act on the new carrier, unless it is asked about it. */
    netns_run(host, "ip link show dev %s >/dev/null", interface);
    netns_run(lan,
              "for try in $(seq 600); do ip -d link show dev host%u | grep -q 'state forwarding' "
              "&& exit; sleep 0.05; done; exit 1",
              host->number);
}

void netns_cut(const struct netns *host, const struct netns *lan, bool cut)
{
    netns_run(lan, "ip link set host%u %s", host->number, cut ? "nomaster" : "master br0");
}

const char *netns_path(const struct netns *netns)
{
    return netns->path;
}

void netns_run(const struct netns *netns, const char *format, ...)
{
    char command[2048] = WITH_SBIN;
    const size_t start = strlen(command);
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(command + start, sizeof command - start, format, arguments);
    va_end(arguments);
    ck_assert_uint_lt((size_t)length, sizeof command - start);
    const pid_t child = netns_spawn(netns, (const char *[]){"sh", "-ec", command, NULL}, -1);
    ck_assert_msg(wait_status(child) == 0, "failed: %s", command + start);
}

pid_t netns_spawn(const struct netns *netns, const char *const argv[], int output)
{
    const pid_t parent = getpid();
    const pid_t child = fork();
    if (child != 0) {
        ck_assert_msg(child > 0, "fork: %s", strerror(errno));
        return child;
    }
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent &&
        (netns == NULL || setns(netns->descriptor, CLONE_NEWNET) == 0) &&
        (output < 0 || dup2(output, STDOUT_FILENO) >= 0))
        execvp(argv[0], (char *const *)argv);
    perror(argv[0]);
    _exit(127);
}

void netns_enter(const struct netns *netns)
{
    static int home = -1;
    if (home < 0)
        home = open_own_namespace();
    ck_assert_int_eq(setns(netns != NULL ? netns->descriptor : home, CLONE_NEWNET), 0);
}
