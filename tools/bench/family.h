/* A process that a benchmark starts, with its children: their folder, their cost and their end. */
#pragma once

#include "base/text.h"

#include <limits.h>
#include <sys/types.h>

struct path {
    char text[PATH_MAX];
};

struct path path_in(const char *folder, const char *name);

/* A program in the folder of this one. */
struct path path_of_program(const char *name);

/* A new folder under $TMPDIR. */
bool folder_make(struct path *folder, struct error *error);

/* With all that is in it. An empty path is no folder. */
void folder_remove(const struct path *folder);

/*
 * Runs argv[0], found by PATH unless it has a slash. Its output is appended to the folder's "log",
 * and it does not outlive this process. 0 on failure. A program that cannot be run exits 127.
 */
pid_t family_start(const char *const argv[], const char *folder, struct error *error);

/* Starts this program in a role. */
pid_t family_start_role(const char *role, const char *argument, const char *folder,
                        struct error *error);

/* It stays to be collected by family_end(). */
bool family_has_ended(pid_t head);

/* Kills the head, with which henbgw's children die, and waits for them all. 0 is no process. */
void family_end(pid_t head);

/* A child that runs that program, or 0. */
pid_t family_find(pid_t head, const char *program);

/* User and system time of all threads of the processes that live now. */
uint64_t family_cpu_ns(pid_t head);

/* In octets: resident pages that only one process maps, and all that have no file behind them. */
struct family_memory {
    uint64_t private_size;
    uint64_t anonymous_size;
};

struct family_memory family_memory(pid_t head);

/* Copies the end of the folder's log to standard error. */
void family_show_log(const char *folder);

/* The number after the first `key` that begins a line of the file; 0 if there is none. */
uint64_t file_number(const char *path, const char *key);
