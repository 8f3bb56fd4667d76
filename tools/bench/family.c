#include "tools/bench/family.h"

#include "base/memory.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define EXIT_NOT_RUN 127
#define LOG_TAIL_SIZE 4096
#define FOLDER_DEPTH 8

typedef VEC(pid_t) pid_list;

struct path path_in(const char *folder, const char *name)
{
    struct path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) >= (int)sizeof path.text)
        path.text[0] = '\0';
    return path;
}

static struct path link_target(const char *link)
{
    struct path target = {0};
    if (readlink(link, target.text, sizeof target.text - 1) < 0)
        target.text[0] = '\0';
    return target;
}

struct path path_of_program(const char *name)
{
    struct path self = link_target("/proc/self/exe");
    return path_in(dirname(self.text), name);
}

static struct path path_of_process(pid_t pid, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "/proc/%d/%s", pid, name);
    return path;
}

bool folder_make(struct path *folder, struct error *error)
{
    const char *base = getenv("TMPDIR");
    if (base == NULL || base[0] == '\0')
        base = "/tmp";
    struct path name = path_in(base, "henbgw-bench-XXXXXX");
    if (mkdtemp(name.text) != NULL && realpath(name.text, folder->text) != NULL)
        return true;
    folder->text[0] = '\0';
    return error_set(error, "cannot make a folder in %s: %s", base, strerror(errno));
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    remove(path);
    return 0;
}

void folder_remove(const struct path *folder)
{
    if (folder->text[0] != '\0')
        nftw(folder->text, remove_entry, FOLDER_DEPTH, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static _Noreturn void become(const char *const argv[], const char *folder, pid_t parent)
{
    const int log = open(path_in(folder, "log").text, O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != parent || log < 0)
        _exit(EXIT_FAILURE);
    setpgid(0, 0); /* a terminal's Ctrl-C is for the benchmark, which cleans up */
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    closefrom(STDERR_FILENO + 1);
    execvp(argv[0], (char *const *)argv);
    perror(argv[0]);
    _exit(EXIT_NOT_RUN);
}

pid_t family_start(const char *const argv[], const char *folder, struct error *error)
{
    /* So that family_end() can wait for the head's children too. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    const pid_t parent = getpid();
    const pid_t pid = fork();
    if (pid == 0)
        become(argv, folder, parent);
    if (pid < 0)
        error_set(error, "cannot start %s: %s", argv[0], strerror(errno));
    return MAX_OF(pid, 0);
}

pid_t family_start_role(const char *role, const char *argument, const char *folder,
                        struct error *error)
{
    const struct path self = path_of_program("henbgw-bench");
    return family_start((const char *[]){self.text, "--role", role, argument, NULL}, folder, error);
}

bool family_has_ended(pid_t head)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)head, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

uint64_t file_number(const char *path, const char *key)
{
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return 0;
    char line[256];
    bool found = false;
    while (!found && fgets(line, sizeof line, file) != NULL)
        found = strncmp(line, key, strlen(key)) == 0;
    fclose(file);
    return found ? strtoull(line + strlen(key), NULL, 10) : 0;
}

/* The head comes first. Not every kernel lists a process's children, so all are asked. */
static pid_list members_of(pid_t head)
{
    pid_list members = {0};
    VEC_PUSH(members, head);
    DIR *processes = opendir("/proc");
    if (processes == NULL)
        return members;
    for (const struct dirent *entry; (entry = readdir(processes)) != NULL;) {
        uint64_t pid = 0;
        if (text_parse_number(entry->d_name, INT32_MAX, &pid) &&
            file_number(path_of_process((pid_t)pid, "status").text, "PPid:") == (uint64_t)head)
            VEC_PUSH(members, (pid_t)pid);
    }
    closedir(processes);
    return members;
}

void family_end(pid_t head)
{
    if (head == 0)
        return;
    pid_list members = members_of(head);
    kill(head, SIGKILL);
    VEC_EACH (member, members)
        waitpid(*member, NULL, 0);
    VEC_FREE(members);
}

pid_t family_find(pid_t head, const char *program)
{
    pid_list members = members_of(head);
    pid_t found = 0;
    VEC_EACH (member, members) {
        struct path file = link_target(path_of_process(*member, "exe").text);
        if (strcmp(basename(file.text), program) == 0)
            found = *member;
    }
    VEC_FREE(members);
    return found;
}

uint64_t family_cpu_ns(pid_t head)
{
    pid_list members = members_of(head);
    uint64_t total_ns = 0;
    VEC_EACH (member, members) {
        clockid_t clock = 0;
        struct timespec used;
        if (clock_getcpuclockid(*member, &clock) == 0 && clock_gettime(clock, &used) == 0)
            total_ns += (uint64_t)used.tv_sec * 1000000000 + (uint64_t)used.tv_nsec;
    }
    VEC_FREE(members);
    return total_ns;
}

struct family_memory family_memory(pid_t head)
{
    pid_list members = members_of(head);
    struct family_memory memory = {0};
    VEC_EACH (member, members) {
        const struct path sums = path_of_process(*member, "smaps_rollup");
        memory.private_size += 1024 * (file_number(sums.text, "Private_Clean:") +
                                       file_number(sums.text, "Private_Dirty:"));
        memory.anonymous_size += 1024 * file_number(sums.text, "Anonymous:");
    }
    VEC_FREE(members);
    return memory;
}

void family_show_log(const char *folder)
{
    FILE *log = fopen(path_in(folder, "log").text, "re");
    if (log == NULL)
        return;
    char tail[LOG_TAIL_SIZE];
    fseek(log, -LOG_TAIL_SIZE, SEEK_END); /* fails, and stays at the start, in a shorter file */
    fwrite(tail, 1, fread(tail, 1, sizeof tail, log), stderr);
    fclose(log);
}
