/* systemd's notification protocol: a datagram to the socket that the environment names. */
#include "supervisor/supervisor.h"

#include <string.h>
#include <sys/un.h>
#include <unistd.h>

void notify_send(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (path == NULL || (path[0] != '/' && path[0] != '@') ||
        strlen(path) >= sizeof address.sun_path)
        return;
    const size_t length = strlen(path);
    memcpy(address.sun_path, path, length + 1);
    if (path[0] == '@')
        address.sun_path[0] = '\0';
    const int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (sender < 0)
        return;
    sendto(sender, state, strlen(state), MSG_DONTWAIT | MSG_NOSIGNAL, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(sender);
}

uint64_t notify_watchdog_ms(void)
{
    const char *period = getenv("WATCHDOG_USEC");
    const char *owner = getenv("WATCHDOG_PID");
    uint64_t period_us = 0;
    uint64_t pid = 0;
    if (period == NULL || !text_parse_number(period, UINT64_MAX, &period_us) || period_us == 0)
        return 0;
    if (owner != NULL && (!text_parse_number(owner, INT32_MAX, &pid) || (pid_t)pid != getpid()))
        return 0;
    return MAX_OF(period_us / 2000, 1);
}
