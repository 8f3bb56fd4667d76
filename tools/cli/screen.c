#include "tools/cli/screen.h"

#include "base/clock.h"
#include "base/memory.h"
#include "tools/cli/interrupt.h"

#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* The alternate screen, no cursor and no wrapping; and back. */
#define ENTER "\033[?1049h\033[?25l\033[?7l"
#define LEAVE "\033[?7h\033[?25h\033[?1049l"
#define POLL_MS 100

void screen_open(struct screen *screen, bool wanted)
{
    const char *terminal = getenv("TERM");
    *screen = (struct screen){.active = wanted && isatty(STDOUT_FILENO) && terminal != NULL &&
                                        strcmp(terminal, "dumb") != 0};
    if (!screen->active)
        return;
    fputs(ENTER, stdout);
    screen->has_keys = tcgetattr(STDIN_FILENO, &screen->saved) == 0;
    struct termios keys = screen->saved;
    keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    keys.c_cc[VMIN] = 1;
    keys.c_cc[VSUSP] = keys.c_cc[VQUIT] = _POSIX_VDISABLE; /* they would leave it like this */
    if (screen->has_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
}

void screen_close(struct screen *screen)
{
    if (screen->has_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &screen->saved);
    if (screen->active)
        fputs(LEAVE, stdout);
}

struct screen_size screen_size(const struct screen *screen)
{
    struct winsize window;
    if (!screen->active)
        return (struct screen_size){SIZE_MAX, 80};
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &window) != 0 || window.ws_row == 0)
        return (struct screen_size){24, 80};
    return (struct screen_size){window.ws_row, window.ws_col};
}

void screen_draw(const struct screen *screen, const char *lines)
{
    const size_t rows = screen_size(screen).rows;
    if (!screen->active)
        puts(lines);
    size_t row = 0;
    for (; screen->active && row < rows && *lines != '\0'; row++) {
        const size_t length = strcspn(lines, "\n");
        printf("\033[%zuH\033[K%.*s", row + 1, (int)length, lines);
        lines += length + (lines[length] != '\0');
    }
    if (screen->active && row < rows)
        printf("\033[%zuH\033[J", row + 1);
    fflush(stdout);
}

bool screen_wait(const struct screen *screen, uint64_t until_ms)
{
    for (uint64_t now_ms; interrupt_count() == 0 && (now_ms = clock_monotonic_ms()) < until_ms;) {
        struct pollfd keys = {screen->has_keys ? STDIN_FILENO : -1, POLLIN, 0};
        char key;
        if (poll(&keys, 1, (int)MIN_OF(until_ms - now_ms, POLL_MS)) > 0 &&
            (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q'))
            return false;
    }
    return interrupt_count() == 0;
}
