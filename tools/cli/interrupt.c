#include "tools/cli/interrupt.h"

#include <signal.h>
#include <stddef.h>

#define INSISTENT 3

static volatile sig_atomic_t count;
static volatile sig_atomic_t final;

static void on_signal(int number)
{
    final |= number != SIGINT;
    /* Where it is stuck on its output, it cannot finish in order. */
    if (++count >= INSISTENT) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void interrupt_catch(enum interrupt_mode mode)
{
    const struct sigaction action = {.sa_handler = on_signal,
                                     .sa_flags = mode == INTERRUPT_RESUMES_CALLS ? SA_RESTART : 0};
    struct sigaction hangup;
    count = 0;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* nohup */
        sigaction(SIGHUP, &action, NULL);
}

unsigned interrupt_count(void)
{
    return (unsigned)count;
}

bool interrupt_is_final(void)
{
    return final != 0;
}
