/*
 * A small disk that a test can fill. Only the test's process and those that it starts afterwards
 * see it, and it goes with them. A call that cannot do its job fails the test.
 */
#pragma once

#include <stddef.h>

/* NULL where these tests can run, else the reason to give test_skipped(). */
const char *disk_unavailable(void);

/* Creates the folder and mounts the disk there. */
void disk_mount(const char *folder, size_t size);

/* Takes all the room that is left, and gives it back. */
void disk_fill(const char *folder);
void disk_relieve(const char *folder);
