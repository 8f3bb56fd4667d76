/* The store as a child of the supervisor reads it. */
#pragma once

#include "ipc/changes.h"
#include "ipc/child.h"

/*
 * Tells the supervisor when a load begins, so that it is patient, and has the store checked if the
 * child crashes meanwhile or meets damage.
 */
struct change_source store_source(struct child *child);
