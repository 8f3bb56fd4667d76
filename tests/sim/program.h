/* henbgw-sim as a child process of a test. */
#pragma once

#include "base/bytes.h"

#include <sys/types.h>

struct program {
    pid_t pid;
    int output; /* its standard output and error */
};

/* The arguments are separated by '|'. It runs in `folder`, and ends with the test's process. */
struct program program_start(const char *folder, const char *arguments);

/* Puts all that it wrote in `output`, and returns its exit status. */
int program_finish(struct program program, struct buffer *output);
