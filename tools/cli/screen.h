/* The terminal as one screen that is drawn anew, and left as it was found. */
#pragma once

#include "base/bytes.h"

#include <termios.h>

struct screen {
    bool active; /* else frames are printed one after another */
    bool has_keys;
    struct termios saved;
};

struct screen_size {
    size_t rows;
    size_t columns;
};

void screen_open(struct screen *screen, bool wanted);
void screen_close(struct screen *screen);
struct screen_size screen_size(const struct screen *screen);

/* Lines that end in a newline. What does not fit is cut. */
void screen_draw(const struct screen *screen, const char *lines);

/* False where "q" or an interrupt ends the wait. */
bool screen_wait(const struct screen *screen, uint64_t until_ms);
