#include "tests/support/gateway.h"

#include "base/clock.h"
#include "base/memory.h"
#include "tests/support/test.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Below the ports that the kernel hands out by itself. */
#define FIRST_PORT 10000
#define PORT_COUNT 20000
#define PAUSE_NS 10000000
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

struct port {
    char *name;
    uint16_t number;
    int claim;
};

struct gateway {
    char folder[32];
    char conf_path[64];
    char log_path[64];
    char *netns;
    char *binaries;
    VEC(struct port) ports;
    pid_t pid;
    int exit_status;
    pid_t janitor;
    int janitor_pipe;
    struct sockaddr_un notify_address;
    int notify;
    struct buffer notified;
    struct buffer log;
};

/* Outside the test's process group, it outlives a failed test, to show the log and clean up. */
static void start_janitor(struct gateway *gateway)
{
    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
    gateway->janitor = fork();
    ck_assert_int_ge(gateway->janitor, 0);
    if (gateway->janitor == 0) {
        setsid();
        dup2(ends[0], STDIN_FILENO);
        closefrom(STDERR_FILENO + 1);
        execl("/bin/sh", "sh", "-c",
              "read -r freed || { echo \"-- $0/log\"; tail -n 80 \"$0/log\"; sleep 0.2; } >&2; "
              "rm -rf \"$0\"",
              gateway->folder, NULL);
        _exit(EXIT_FAILURE);
    }
    close(ends[0]);
    gateway->janitor_pipe = ends[1];
}

struct gateway *gateway_new(void)
{
    struct gateway *gateway = memory_new(1, sizeof *gateway);
    /* A user-mode-linux guest has its own $TMPDIR. A long one leaves no room for sockets' names. */
    const char *parent = getenv("TMPDIR");
    if (parent == NULL || strlen(parent) + sizeof "/henbgw-XXXXXX" > sizeof gateway->folder)
        parent = "/tmp";
    snprintf(gateway->folder, sizeof gateway->folder, "%s/henbgw-XXXXXX", parent);
    ck_assert_ptr_nonnull(mkdtemp(gateway->folder));
    snprintf(gateway->conf_path, sizeof gateway->conf_path, "%s/henbgw.yaml", gateway->folder);
    snprintf(gateway->log_path, sizeof gateway->log_path, "%s/log", gateway->folder);
    close(creat(gateway->log_path, 0600));
    start_janitor(gateway);

    struct sockaddr_un *address = &gateway->notify_address;
    address->sun_family = AF_UNIX;
    snprintf(address->sun_path, sizeof address->sun_path, "%s/notify", gateway->folder);
    gateway->notify = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    ck_assert_int_eq(bind(gateway->notify, (struct sockaddr *)address, sizeof *address), 0);
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    if (gateway->pid != 0) {
        kill(gateway->pid, SIGKILL);
        waitpid(gateway->pid, NULL, 0);
    }
    ck_assert_int_eq(write(gateway->janitor_pipe, "\n", 1), 1);
    close(gateway->janitor_pipe);
    waitpid(gateway->janitor, NULL, 0);
    VEC_EACH (port, gateway->ports) {
        close(port->claim);
        free(port->name);
    }
    VEC_FREE(gateway->ports);
    close(gateway->notify);
    buffer_free(&gateway->notified);
    buffer_free(&gateway->log);
    free(gateway->netns);
    free(gateway->binaries);
    free(gateway);
}

static bool is_free(uint16_t number, int type)
{
    const struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(number)};
    const int probe = socket(AF_INET, type | SOCK_CLOEXEC, 0);
    const bool bound = bind(probe, (const struct sockaddr *)&address, sizeof address) == 0;
    close(probe);
    return bound;
}

/* A name in the abstract namespace keeps other tests off the port while this process lives. */
static int claim_port(uint16_t number)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    snprintf(name.sun_path + 1, sizeof name.sun_path - 1, "henbgw-test-port-%u", number);
    const int claim = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (bind(claim, (struct sockaddr *)&name, sizeof name) == 0 && is_free(number, SOCK_DGRAM) &&
        is_free(number, SOCK_STREAM))
        return claim;
    close(claim);
    return -1;
}

uint16_t gateway_port(struct gateway *gateway, const char *name)
{
    VEC_EACH (port, gateway->ports) {
        if (strcmp(port->name, name) == 0)
            return port->number;
    }
    uint64_t seed = clock_monotonic_ns();
    struct port port = {.name = memory_string(name), .claim = -1};
    for (unsigned attempt = 0; port.claim < 0; attempt++) {
        ck_assert_msg(attempt < PORT_COUNT, "no free port");
        port.number = (uint16_t)(FIRST_PORT + test_random(&seed, PORT_COUNT));
        port.claim = claim_port(port.number);
    }
    VEC_PUSH(gateway->ports, port);
    return port.number;
}

static void write_with_ports(struct gateway *gateway, const char *text, FILE *file)
{
    while (*text != '\0') {
        const size_t length = *text == '@' ? strspn(text + 1, NAME_CHARACTERS) : 0;
        if (length == 0 || text[length + 1] != '@') {
            fputc(*text++, file);
            continue;
        }
        char *name = strndup(text + 1, length);
        fprintf(file, "%u", gateway_port(gateway, name));
        free(name);
        text += length + 2;
    }
}

__attribute__((format(printf, 1, 0))) static char *format_text(const char *format,
                                                               va_list arguments)
{
    char *text = NULL;
    ck_assert_int_ge(vasprintf(&text, format, arguments), 0);
    return text;
}

static void write_conf(struct gateway *gateway, char *text)
{
    FILE *file = fopen(gateway->conf_path, "we");
    ck_assert_ptr_nonnull(file);
    write_with_ports(gateway, text, file);
    if (strstr(text, "state_dir") == NULL)
        fputs("\nstate_dir: state\n", file);
    if (strstr(text, "run_dir") == NULL)
        fputs("\nrun_dir: run\n", file);
    if (strstr(text, "overload:") == NULL)
        fputs("\noverload: {shedding: {input_delay: 0}}\n", file);
    ck_assert_int_eq(fclose(file), 0);
    free(text);
}

void gateway_configure(struct gateway *gateway, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_conf(gateway, format_text(format, arguments));
    va_end(arguments);
}

void gateway_set_netns(struct gateway *gateway, const char *path)
{
    free(gateway->netns);
    gateway->netns = memory_string(path);
}

void gateway_set_binaries(struct gateway *gateway, const char *folder)
{
    free(gateway->binaries);
    gateway->binaries = memory_string(folder);
}

static _Noreturn void execute(const char *folder, char *const argv[], int output, int errors)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(output, STDOUT_FILENO);
    dup2(errors, STDERR_FILENO);
    closefrom(STDERR_FILENO + 1);
    struct buffer path = {0};
    if (folder != NULL)
        buffer_printf(&path, "%s/%s", folder, argv[0]);
    else
        buffer_printf(&path, "%s/bin/%s", test_build_root(), argv[0]);
    execv(buffer_text(&path), argv);
    perror(buffer_text(&path));
    _exit(EXIT_FAILURE);
}

static void read_notifications(struct gateway *gateway)
{
    char line[256];
    for (ssize_t size; (size = recv(gateway->notify, line, sizeof line, 0)) > 0;)
        buffer_printf(&gateway->notified, "%.*s\n", (int)size, line);
}

bool gateway_notified(struct gateway *gateway, const char *line)
{
    read_notifications(gateway);
    return strstr(buffer_text(&gateway->notified), line) != NULL;
}

static int open_log(const struct gateway *gateway)
{
    return open(gateway->log_path, O_WRONLY | O_APPEND | O_CLOEXEC);
}

void gateway_spawn(struct gateway *gateway)
{
    ck_assert_msg(gateway->pid == 0, "the gateway still runs");
    read_notifications(gateway);
    buffer_free(&gateway->notified);
    gateway->pid = fork();
    ck_assert_int_ge(gateway->pid, 0);
    if (gateway->pid > 0)
        return;
    const int log = open_log(gateway);
    if (gateway->netns != NULL &&
        setns(open(gateway->netns, O_RDONLY | O_CLOEXEC), CLONE_NEWNET) != 0) {
        dprintf(log, "cannot enter %s\n", gateway->netns);
        _exit(EXIT_FAILURE);
    }
    setenv("NOTIFY_SOCKET", gateway->notify_address.sun_path, 1);
    setenv("WATCHDOG_USEC", "120000000", 1);
    unsetenv("WATCHDOG_PID");
    execute(gateway->binaries, (char *const[]){"henbgw", "-c", gateway->conf_path, NULL}, log, log);
}

static int exit_status_of(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static bool has_ended(struct gateway *gateway)
{
    int status = 0;
    if (gateway->pid != 0 && waitpid(gateway->pid, &status, WNOHANG) == gateway->pid) {
        gateway->pid = 0;
        gateway->exit_status = exit_status_of(status);
    }
    return gateway->pid == 0;
}

void gateway_pause(struct gateway *gateway, uint64_t *since_ms, const char *what)
{
    const uint64_t now_ms = clock_monotonic_ms();
    if (*since_ms == 0)
        *since_ms = now_ms;
    if (now_ms - *since_ms >= GATEWAY_PATIENCE_MS)
        ck_abort_msg("waited in vain for %s", what);
    read_notifications(gateway);
    nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
}

void gateway_wait_ready(struct gateway *gateway)
{
    GATEWAY_WAIT(gateway, gateway_notified(gateway, "READY=1") || has_ended(gateway));
    ck_assert_msg(!has_ended(gateway), "henbgw ended with status %d", gateway->exit_status);
}

struct gateway *gateway_start(const char *format, ...)
{
    struct gateway *gateway = gateway_new();
    va_list arguments;
    va_start(arguments, format);
    write_conf(gateway, format_text(format, arguments));
    va_end(arguments);
    gateway_spawn(gateway);
    gateway_wait_ready(gateway);
    return gateway;
}

int gateway_wait_exit(struct gateway *gateway)
{
    GATEWAY_WAIT(gateway, has_ended(gateway));
    return gateway->exit_status;
}

void gateway_stop(struct gateway *gateway)
{
    ck_assert_msg(!has_ended(gateway), "henbgw had ended with status %d", gateway->exit_status);
    read_notifications(gateway);
    kill(gateway->pid, SIGTERM);
    ck_assert_int_eq(gateway_wait_exit(gateway), 0);
    const char *log = gateway_log(gateway);
    const char *report = strstr(log, "Sanitizer");
    if (report == NULL)
        report = strstr(log, "runtime error:");
    ck_assert_msg(report == NULL, "a sanitizer's report: %.1500s", report);
}

void gateway_finish(struct gateway *gateway)
{
    gateway_stop(gateway);
    gateway_free(gateway);
}

const char *gateway_folder(const struct gateway *gateway)
{
    return gateway->folder;
}

const char *gateway_conf_path(const struct gateway *gateway)
{
    return gateway->conf_path;
}

static void read_all(int descriptor, struct buffer *text)
{
    char chunk[16384];
    for (ssize_t size; (size = read(descriptor, chunk, sizeof chunk)) > 0;) {
        /* As between the words of a command line. */
        for (char *end; (end = memchr(chunk, '\0', (size_t)size)) != NULL;)
            *end = ' ';
        buffer_printf(text, "%.*s", (int)size, chunk);
    }
    close(descriptor);
}

static const char *read_proc(pid_t pid, const char *name, struct buffer *text)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", pid, name);
    buffer_free(text);
    read_all(open(path, O_RDONLY | O_CLOEXEC), text);
    return buffer_text(text);
}

static bool is_child(pid_t pid, pid_t parent, const char *command)
{
    struct buffer text = {0};
    const char *name_end = strrchr(read_proc(pid, "stat", &text), ')');
    const bool found = name_end != NULL && strtol(name_end + strlen(") S"), NULL, 10) == parent &&
                       strcmp(read_proc(pid, "cmdline", &text), command) == 0;
    buffer_free(&text);
    return found;
}

pid_t gateway_pid(struct gateway *gateway, const char *process)
{
    if (has_ended(gateway) || strcmp(process, "henbgw") == 0)
        return gateway->pid;
    char command[64];
    snprintf(command, sizeof command, "henbgw-%s ", process);
    char *dot = strchr(command, '.');
    if (dot != NULL)
        *dot = ' ';
    DIR *proc = opendir("/proc");
    pid_t found = 0;
    for (const struct dirent *entry; proc != NULL && found == 0 && (entry = readdir(proc));) {
        const pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && is_child(pid, gateway->pid, command))
            found = pid;
    }
    if (proc != NULL)
        closedir(proc);
    return found;
}

pid_t gateway_wait_successor(struct gateway *gateway, const char *process, pid_t old)
{
    pid_t pid = 0;
    for (uint64_t since_ms = 0; (pid = gateway_pid(gateway, process)) == 0 || pid == old;)
        gateway_pause(gateway, &since_ms, process);
    return pid;
}

pid_t gateway_kill(struct gateway *gateway, const char *process, int signal)
{
    const pid_t pid = gateway_wait_successor(gateway, process, 0);
    kill(pid, signal);
    return pid;
}

const char *gateway_log(struct gateway *gateway)
{
    const int log = open(gateway->log_path, O_RDONLY | O_CLOEXEC);
    lseek(log, (off_t)gateway->log.size, SEEK_SET);
    read_all(log, &gateway->log);
    return buffer_text(&gateway->log);
}

size_t gateway_log_count(struct gateway *gateway, const char *text)
{
    size_t count = 0;
    for (const char *at = gateway_log(gateway); (at = strstr(at, text)) != NULL; at++)
        count++;
    return count;
}

void gateway_wait_log(struct gateway *gateway, const char *text)
{
    for (uint64_t since_ms = 0; strstr(gateway_log(gateway), text) == NULL;)
        gateway_pause(gateway, &since_ms, text);
}

/* With `json`, standard error goes to the log. */
static int run_cli(struct gateway *gateway, const char *command, bool json, struct buffer *output)
{
    char *words = memory_string(command);
    VEC(char *) argv = {0};
    VEC_PUSH(argv, "henbgw-cli");
    VEC_PUSH(argv, "-c");
    VEC_PUSH(argv, gateway->conf_path);
    if (json)
        VEC_PUSH(argv, "--json");
    for (char *rest = words, *word; (word = strtok_r(rest, " ", &rest)) != NULL;)
        VEC_PUSH(argv, word);
    VEC_PUSH(argv, NULL);

    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
    const pid_t pid = fork();
    ck_assert_int_ge(pid, 0);
    if (pid == 0)
        execute(NULL, argv.items, ends[1], json ? open_log(gateway) : ends[1]);
    close(ends[1]);
    read_all(ends[0], output);
    int status = 0;
    waitpid(pid, &status, 0);
    VEC_FREE(argv);
    free(words);
    return exit_status_of(status);
}

int gateway_cli_run(struct gateway *gateway, const char *command, struct buffer *output)
{
    return run_cli(gateway, command, false, output);
}

json_t *gateway_cli(struct gateway *gateway, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *command = format_text(format, arguments);
    va_end(arguments);
    struct buffer output = {0};
    const int status = run_cli(gateway, command, true, &output);
    json_t *result = json_loads(buffer_text(&output), JSON_DECODE_ANY, NULL);
    ck_assert_msg(status == 0 && result != NULL, "\"%s\" exited with %d: %.1500s", command, status,
                  buffer_text(&output));
    buffer_free(&output);
    free(command);
    return result;
}
