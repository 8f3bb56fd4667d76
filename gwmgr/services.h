/* The services that live in the manager. */
#pragma once

#include "gwmgr/shell.h"

/* NULL where an id has no service. */
extern const struct service *const services[SERVICE_COUNT];
