#include "tests/support/uml.h"

#include "base/clock.h"
#include "base/memory.h"
#include "tests/support/test.h"

#include <fcntl.h>
#include <limits.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 170000,
    POLL_MS = 20,
    SHOWN_SIZE = 3000, /* Check cannot pass on a much longer message */
};

struct uml {
    pid_t keeper; /* the shell that started the guest, and that cleans up once `leash` closes */
    int leash;
    int life; /* reads as closed once the guest is gone */
    uint64_t deadline_ms;
    char folder[32];
};

const char *uml_unavailable(void)
{
    if (access("/usr/bin/linux.uml", X_OK) != 0)
        return "the kernel has no SCTP, and user-mode-linux is not installed";
    if (access("/sbin/modprobe", X_OK) != 0 || access("/sbin/ip", X_OK) != 0)
        return "a user-mode-linux guest needs the packages kmod and iproute2";
    return NULL;
}

bool uml_kernel_has_sctp(void)
{
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);
    if (probe >= 0)
        close(probe);
    return probe >= 0;
}

static const char *script_path(void)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/tests/support/uml.sh", test_source_root());
    return path;
}

const char *uml_build(const char *targets)
{
#ifdef __SANITIZE_ADDRESS__
    static char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/guest", test_build_root());
    const char *const argv[] = {script_path(), "build", folder, targets, NULL};
    int status = -1;
    waitpid(netns_spawn(NULL, argv, -1), &status, 0);
    ck_assert_msg(status == 0, "cannot build %s in %s", targets, folder);
    return folder;
#else
    (void)targets;
    return test_build_root();
#endif
}

static FILE *open_file(const struct uml *guest, const char *name, const char *mode)
{
    char path[64];
    snprintf(path, sizeof path, "%s/%s", guest->folder, name);
    return fopen(path, mode);
}

/* Appends the file, if there is one. */
static void read_file(const struct uml *guest, const char *name, struct buffer *text)
{
    FILE *file = open_file(guest, name, "re");
    if (file == NULL)
        return;
    for (size_t size = 1; size > 0; text->size += size)
        size = fread(buffer_reserve(text, BUFSIZ), 1, BUFSIZ, file);
    fclose(file);
}

static void start_keeper(struct uml *guest, const struct netns *lan, const char *addresses)
{
    int leash[2];
    int life[2];
    ck_assert(pipe2(leash, O_CLOEXEC) == 0 && pipe2(life, O_CLOEXEC) == 0);
    guest->keeper = fork();
    if (guest->keeper == 0) {
        setsid(); /* Check kills a failed test's process group, and the keeper has work after that
                   */
        if (lan != NULL)
            netns_enter(lan);
        dup2(leash[0], STDIN_FILENO);
        dup2(life[1], STDOUT_FILENO);
        execl(script_path(), script_path(), "keep", guest->folder, lan != NULL ? addresses : "",
              NULL);
        _exit(127);
    }
    ck_assert_int_gt(guest->keeper, 0);
    close(leash[0]);
    close(life[1]);
    guest->leash = leash[1];
    guest->life = life[0];
}

struct uml *uml_start(const struct netns *lan, const char *addresses, const char *format, ...)
{
    struct uml *guest = memory_new(1, sizeof *guest);
    *guest = (struct uml){.folder = "/tmp/henbgw-uml-XXXXXX",
                          .deadline_ms = clock_monotonic_ms() + PATIENCE_MS};
    ck_assert_ptr_nonnull(mkdtemp(guest->folder));
    FILE *command = open_file(guest, "command", "we");
    ck_assert_ptr_nonnull(command);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(command, format, arguments);
    va_end(arguments);
    ck_assert_int_eq(fclose(command), 0);
    start_keeper(guest, lan, addresses);
    return guest;
}

static const char *tail(struct buffer *text)
{
    return buffer_text(text) + (text->size > SHOWN_SIZE ? text->size - SHOWN_SIZE : 0);
}

static void fail_with_output(const struct uml *guest, const char *what)
{
    struct buffer text = {0};
    read_file(guest, "console", &text);
    read_file(guest, "output", &text);
    ck_abort_msg("the guest %s:\n%s", what, tail(&text));
}

/* Waits a moment. */
static bool is_running(const struct uml *guest)
{
    if (clock_monotonic_ms() > guest->deadline_ms)
        fail_with_output(guest, "takes too long");
    return poll(&(struct pollfd){.fd = guest->life}, 1, POLL_MS) <= 0;
}

void uml_wait_output(struct uml *guest, const char *text)
{
    struct buffer output = {0};
    guest->deadline_ms = clock_monotonic_ms() + PATIENCE_MS;
    for (bool running = true; strstr(buffer_text(&output), text) == NULL;) {
        if (!running)
            fail_with_output(guest, "ended early");
        running = is_running(guest);
        output.size = 0;
        read_file(guest, "output", &output);
    }
    buffer_free(&output);
}

int uml_finish(struct uml *guest, struct buffer *output)
{
    guest->deadline_ms = clock_monotonic_ms() + PATIENCE_MS;
    while (is_running(guest))
        continue;
    struct buffer text = {0};
    read_file(guest, "status", &text);
    if (text.size == 0)
        fail_with_output(guest, "did not run the command to its end");
    const int status = (int)strtol(buffer_text(&text), NULL, 10);
    buffer_free(&text);
    read_file(guest, "output", output);
    uml_stop(guest);
    return status;
}

void uml_stop(struct uml *guest)
{
    /* A line, not just the end of the pipe, as a forked child may hold a copy of it. */
    ck_assert_int_eq(write(guest->leash, "\n", 1), 1);
    close(guest->leash);
    close(guest->life);
    waitpid(guest->keeper, NULL, 0);
    free(guest);
}

void uml_run_case(const char *program, const char *test_case, const char *targets)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s %s", program, targets);
    const char *folder = uml_build(buffer_text(&text));
    text.size = 0;
    const int status = uml_finish(
        uml_start(NULL, NULL, "CK_RUN_CASE='%s' '%s/%s'", test_case, folder, program), &text);
    ck_assert_msg(status == 0 && strstr(buffer_text(&text), "RESULT passed=0 ") == NULL,
                  "in the guest:\n%s", tail(&text));
    buffer_free(&text);
}
