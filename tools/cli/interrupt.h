/* Ctrl-C and SIGTERM as requests to finish the running command. */
#pragma once

#include <stdbool.h>

enum interrupt_mode {
    INTERRUPT_RESUMES_CALLS, /* so that no output is torn */
    INTERRUPT_BREAKS_READS,
};

/* Starts the count from zero. Until the first call, either signal ends the program. */
void interrupt_catch(enum interrupt_mode mode);
unsigned interrupt_count(void);

/* After SIGTERM or SIGHUP, no further command is to run. */
bool interrupt_is_final(void);
