#include "tests/sim/program.h"

#include "base/memory.h"
#include "tests/support/test.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define READ_SIZE 4096

static _Noreturn void become_simulator(const char *folder, const char *arguments, int output)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/bin/henbgw-sim", test_build_root());
    char *argv[64] = {(char *)path.data};
    char *rest = memory_string(arguments);
    for (size_t i = 1; rest != NULL && i < COUNT_OF(argv) - 1; i++)
        argv[i] = strsep(&rest, "|");
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && chdir(folder) == 0 &&
        dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0)
        execv(argv[0], argv);
    _exit(127);
}

struct program program_start(const char *folder, const char *arguments)
{
    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
    const pid_t pid = fork();
    if (pid == 0)
        become_simulator(folder, arguments, ends[1]);
    ck_assert_int_gt(pid, 0);
    close(ends[1]);
    return (struct program){pid, ends[0]};
}

int program_finish(struct program program, struct buffer *output)
{
    output->size = 0;
    for (ssize_t size;
         (size = read(program.output, buffer_reserve(output, READ_SIZE), READ_SIZE)) > 0;)
        output->size += (size_t)size;
    close(program.output);
    int status;
    ck_assert_int_eq(waitpid(program.pid, &status, 0), program.pid);
    ck_assert_msg(WIFEXITED(status), "henbgw-sim was killed: %s", buffer_text(output));
    return WEXITSTATUS(status);
}
