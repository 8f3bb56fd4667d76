/* The two folders, and the locks that keep a second gateway out of them. */
#include "supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define FOLDER_MODE 0750
/* The children of a gateway that was just killed need a moment to let go. */
#define LOCK_ATTEMPTS 100
#define LOCK_PAUSE_NS 10000000

void site_set(struct supervisor *supervisor, const Ipc__Site *site)
{
    supervisor->site = (Ipc__Site)IPC__SITE__INIT;
    supervisor->site.conf_path = memory_string(site->conf_path);
    supervisor->site.run_dir = memory_string(site->run_dir);
    supervisor->site.state_dir = memory_string(site->state_dir);
    supervisor->site.workers = site->workers;
    supervisor->site.started_unix_ms = site->started_unix_ms;
}

void site_free(struct supervisor *supervisor)
{
    free(supervisor->site.conf_path);
    free(supervisor->site.run_dir);
    free(supervisor->site.state_dir);
}

/* Returns errno, or 0. */
static int make_folder(const char *path)
{
    char *part = memory_string(path);
    int failure = 0;
    for (char *end = part; end != NULL && failure == 0;) {
        end = strchr(end + 1, '/');
        if (end != NULL)
            *end = '\0';
        if (access(part, F_OK) != 0 && mkdir(part, FOLDER_MODE) != 0 && errno != EEXIST)
            failure = errno;
        if (end != NULL)
            *end = '/';
    }
    free(part);
    return failure;
}

/*
 * The lock is on the folder itself, which needs no room on the disk. Children inherit it, so it
 * lasts until the last of them is gone.
 */
static bool lock_folder(const char *key, const char *path, struct error *error)
{
    const int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || access(path, W_OK) != 0)
        return error_set(error, "cannot use %s %s: %s", key, path, strerror(errno));
    const int lock = fcntl(folder, F_DUPFD, PROCESS_TETHER + 1);
    close(folder);
    for (unsigned attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
        if (flock(lock, LOCK_EX | LOCK_NB) == 0)
            return true;
        if (errno != EWOULDBLOCK)
            return error_set(error, "cannot lock %s %s: %s", key, path, strerror(errno));
        nanosleep(&(struct timespec){.tv_nsec = LOCK_PAUSE_NS}, NULL);
    }
    return error_set(error,
                     "another henbgw is already running with %s %s; stop it, or choose another %s",
                     key, path, key);
}

static bool is_same_folder(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

bool site_occupy(struct supervisor *supervisor, struct error *error)
{
    const Ipc__Site *site = &supervisor->site;
    umask(S_IRWXO);
    int failure = make_folder(site->run_dir);
    if (failure != 0)
        return error_set(error, "cannot create run_dir %s: %s", site->run_dir, strerror(failure));
    if (!lock_folder("run_dir", site->run_dir, error))
        return false;

    failure = make_folder(site->state_dir);
    /* The relay needs no disk. The checkpoint process raises the alarm, and keeps trying. */
    if (failure == ENOSPC || failure == EDQUOT)
        return true;
    if (failure != 0)
        return error_set(error, "cannot create state_dir %s: %s", site->state_dir,
                         strerror(failure));
    return is_same_folder(site->run_dir, site->state_dir) ||
           lock_folder("state_dir", site->state_dir, error);
}
