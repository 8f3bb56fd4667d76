#include "control/wire.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define BACKLOG 64

/* An address has room for 107 characters, so a longer path goes by the folder's descriptor. */
static struct sockaddr_un address_in(const char *run_dir, int folder)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int room = sizeof address.sun_path;
    if (snprintf(address.sun_path, (size_t)room, "%s/" WIRE_SOCKET_NAME, run_dir) >= room)
        snprintf(address.sun_path, (size_t)room, "/proc/self/fd/%d/" WIRE_SOCKET_NAME, folder);
    return address;
}

/* Closes the folder, and on failure the socket, keeping errno. */
static int finish(int folder, int descriptor, bool good)
{
    const int cause = errno;
    if (folder >= 0)
        close(folder);
    if (!good && descriptor >= 0)
        close(descriptor);
    errno = cause;
    return good ? descriptor : -1;
}

int wire_listen(const char *run_dir, struct error *error)
{
    const int folder = open(run_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const int listener =
        folder < 0 ? -1 : socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const struct sockaddr_un address = address_in(run_dir, folder);
    /* Nobody can connect before listen(), so the mode is in force from the first. */
    const bool good = listener >= 0 && (unlink(address.sun_path) == 0 || errno == ENOENT) &&
                      bind(listener, (const struct sockaddr *)&address, sizeof address) == 0 &&
                      chmod(address.sun_path, 0660) == 0 && listen(listener, BACKLOG) == 0;
    if (!good)
        error_set(error, "cannot listen on %s/" WIRE_SOCKET_NAME ": %s", run_dir, strerror(errno));
    return finish(folder, listener, good);
}

int wire_connect(const char *run_dir, unsigned timeout_s)
{
    const int folder = open(run_dir, O_PATH | O_DIRECTORY | O_CLOEXEC);
    const int client = folder < 0 ? -1 : socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const struct sockaddr_un address = address_in(run_dir, folder);
    /* connect() waits while the backlog of a hung gateway is full. */
    const struct timeval limit = {.tv_sec = timeout_s};
    const bool good = client >= 0 &&
                      setsockopt(client, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
                      connect(client, (const struct sockaddr *)&address, sizeof address) == 0;
    return finish(folder, client, good);
}
