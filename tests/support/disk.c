#include "tests/support/disk.h"

#include "tests/support/test.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define BALLAST "ballast"

static bool make_mounts_private(void)
{
    return unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0;
}

const char *disk_unavailable(void)
{
    const pid_t pid = fork();
    if (pid == 0)
        _exit(make_mounts_private() ? EXIT_SUCCESS : EXIT_FAILURE);
    int status = 0;
    return pid > 0 && waitpid(pid, &status, 0) == pid && status == 0
               ? NULL
               : "mounting a small disk needs CAP_SYS_ADMIN";
}

void disk_mount(const char *folder, size_t size)
{
    char options[32];
    snprintf(options, sizeof options, "size=%zu", size);
    ck_assert_int_eq(mkdir(folder, 0700), 0);
    ck_assert(make_mounts_private());
    ck_assert_int_eq(mount("none", folder, "tmpfs", 0, options), 0);
}

static int open_folder(const char *folder)
{
    const int descriptor = open(folder, O_PATH | O_CLOEXEC);
    ck_assert_int_ge(descriptor, 0);
    return descriptor;
}

void disk_fill(const char *folder)
{
    static const char block[4096];
    const int place = open_folder(folder);
    const int ballast = openat(place, BALLAST, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    while (write(ballast, block, sizeof block) > 0)
        continue;
    ck_assert_int_eq(errno, ENOSPC);
    close(ballast);
    close(place);
}

void disk_relieve(const char *folder)
{
    const int place = open_folder(folder);
    ck_assert_int_eq(unlinkat(place, BALLAST, 0), 0);
    close(place);
}
